r"""Correlations in the steady state: exact, as the paper closes them, and in closed form.

Less its mean, the model is a vector autoregression, :math:`X_t = A \sum_k z_k X_{t-k} + e_t` with
:math:`A = \mathrm{diag}(q) C`. Links are drawn independently given the past, so the noise e is
uncorrelated between links and between times. `CDARN.correlations` gives the full matrices; this
package also offers their averages and special cases.

`matrices` checks a request, takes the first p lags from `exact` or from the paper's closure, and
finds the later ones by recursion. `summary` averages the matrices over links, and `closed_forms`
needs no matrix at all. `interruptible` lets Ctrl-C end a long call to the linear algebra library.
"""

from .closed_forms import large_ucc_limit, symmetric_plateau, ucc_plateau
from .summary import matched_ucc, mean_correlations

__all__ = [
    "large_ucc_limit",
    "matched_ucc",
    "mean_correlations",
    "symmetric_plateau",
    "ucc_plateau",
]
