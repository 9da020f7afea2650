"""The L x L correlation matrices at each lag: checks, the paper's closure and the later lags."""

import numpy as np

from .._checks import TooLarge, one_of, require_memory, whole_number
from .._machine import progress
from .._types import Floats
from ..core.rule import Rule
from .exact import early_covariances
from .interruptible import interruptibly

MAX_LINKS = 6000
BY_SIMULATION = "Estimate them by simulation: cdarn.diagnostics.statistics(model.simulate(steps))."


def correlations(rule: Rule, max_lag: int, method: str) -> Floats:
    """See `CDARN.correlations`."""
    rule.require_steady("A correlation matrix")
    max_lag = whole_number("max_lag", max_lag, least=0)
    size = rule.backbone.n_links
    p = rule.p
    method = one_of("method", method, ("exact", "paper"))
    if size > MAX_LINKS:
        raise TooLarge(
            f"Correlations are solved for up to {MAX_LINKS:,} links; got {size:,}. {BY_SIMULATION}"
        )
    what = f"The correlations of {size:,} links at {max_lag + 1:,} lags"
    require_memory(8 * size**2 * (max_lag + 8), what, f"Lower max_lag. {BY_SIMULATION}")
    rule.survival()  # refuses a model with no steady state

    result = np.empty((max_lag + 1, size, size))
    if method == "paper":
        require_homogeneous(rule, 'method="paper"')
        result[0], result[1:p] = interruptibly(size, _paper_closure, rule)
    else:
        early_covariances(rule, result[:p])
    for lag in progress(range(p, max_lag + 1), "lags"):  # the Yule-Walker equations
        past = np.tensordot(rule.kernel[::-1], result[lag - p : lag], 1)
        result[lag] = (rule.q * rule.copied(past.T, rule.c)).T

    spread = np.sqrt(result[0].diagonal().clip(0))
    spread[spread < 1e-7 * spread.max() + 1e-150] = np.nan
    result /= np.outer(spread, spread)
    return result


def require_homogeneous(rule: Rule, what: str) -> None:
    unequal = [name for name in "qcy" if np.ndim(getattr(rule, name))]
    if np.ptp(rule.kernel):
        unequal.append("kernel weights")
    if unequal:
        raise ValueError(
            f"{what} needs one q, one y, one c and the uniform kernel, as in the paper; got "
            f"unequal {' and '.join(unequal)}. Exact correlations have no such limit."
        )


def _paper_closure(rule: Rule) -> tuple[Floats, Floats]:
    """The paper's lag-0 matrix and its plateau.

    Its tensor differs from one matrix only by leaving out one term for each column. So all the
    columns share one linear solve, and the term left out merely rescales each.
    """
    a = rule.q * rule.coupling_matrix()
    p = rule.p
    plateau = np.linalg.solve(p * np.eye(len(a)) - (p - 1) * a - a @ a, a)
    plateau /= 1 + np.einsum("lm,ml->l", a, plateau)
    same_time = a @ plateau
    np.fill_diagonal(same_time, 1)
    return same_time, np.asarray(plateau, float)
