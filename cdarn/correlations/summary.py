"""Averages of the correlations over links, and the UCC model that matches them."""

from .._checks import instance
from ..core.coupling import make_coupling
from ..core.model import CDARN, rule_of
from .closed_forms import ucc_plateau
from .matrices import require_homogeneous


def mean_correlations(model: CDARN, method: str = "exact") -> tuple[float, float]:
    r"""The mean lag-1 correlation of a link with itself, and with its neighbours.

    .. math:: \rho_{ac} = \frac1L \sum_\ell \rho^{\ell\ell}, \qquad \rho_{ncc} = \frac1L \sum_\ell
              \frac{1}{|\partial\ell|} \sum_{m \in \partial\ell} \rho^{\ell m}

    A link with no neighbour stands in for it. `method` is as for `CDARN.correlations`.

    Examples
    --------
    >>> model = cdarn.CDARN(cdarn.Backbone.complete(4), q=0.9, y=0.1, c=0.3)
    >>> np.round(mean_correlations(model), 2).tolist()
    [0.71, 0.32]
    """
    instance("model", model, CDARN)
    rho = model.correlations(1, method)[1]
    with_neighbours = make_coupling(model.backbone, "lcc").average(rho)
    return float(rho.diagonal().mean()), float(with_neighbours.diagonal().mean())


def matched_ucc(model: CDARN, rho_ac: float | None = None) -> CDARN:
    r"""The UCC model with the same q, y and p whose c gives it the same :math:`\rho_{ac}`.

    The two then differ only in how their links correlate with each other. Pass `rho_ac` if you
    have it already, or want the paper's value and not the exact one.

    Examples
    --------
    >>> model = cdarn.CDARN(cdarn.Backbone.complete(3), q=0.9, y=0.1, c=0.3)
    >>> round(matched_ucc(model).c, 6)  # on a triangle, every other link is a neighbour
    0.3
    """
    from scipy.optimize import brentq

    require_homogeneous(rule_of(model), "Matching a UCC model")
    if rho_ac is None:
        rho_ac, _ = mean_correlations(model)

    def excess(c: float) -> float:
        own, _ = ucc_plateau(float(model.q), c, model.p, model.backbone.n_links)
        return own - rho_ac

    if abs(excess(0)) < 1e-9:
        return model.replace(coupling="ucc", c=0.0)
    # Past even shares, 1 - 1/L, the autocorrelation may rise again; prefer the smaller c.
    for top in (1 - 1 / model.backbone.n_links, 1.0):
        if excess(0) * excess(top) <= 0:
            return model.replace(coupling="ucc", c=brentq(excess, 0, top, xtol=1e-14))
    raise ValueError(
        f"No UCC model has rho_ac = {rho_ac:.6g}; with this q and p it runs from "
        f"{excess(1) + rho_ac:.6g} to {excess(0) + rho_ac:.6g}."
    )
