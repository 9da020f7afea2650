"""Does the model look like the data? Statistics to compare, observed against simulated."""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from ._checks import instance, probabilities, whole_number
from ._machine import progress
from ._types import Floats, Seed
from .core.coupling import make_coupling
from .core.model import CDARN, require_network, rule_of
from .core.network import TemporalNetwork
from .core.simulation import simulate
from .counting import Counter
from .inference.results import Fit

__all__ = ["goodness_of_fit", "inter_event_law", "inter_event_times", "statistics"]


def inter_event_times(net: TemporalNetwork) -> NDArray[np.int64]:
    r"""The length :math:`\tau \ge 1` of each run of off states between two on states of a link.

    Examples
    --------
    >>> net = cdarn.TemporalNetwork(cdarn.Backbone([(0, 1)]), [[1], [1], [0], [0], [1], [0]])
    >>> inter_event_times(net).tolist()
    [2]
    """
    instance("net", net, TemporalNetwork)
    by_link = net.sparse.tocsc()
    link = np.repeat(np.arange(net.backbone.n_links), np.diff(by_link.indptr))
    gaps = np.diff(by_link.indices).astype(np.int64) - 1
    return gaps[(gaps > 0) & (np.diff(link) == 0)]


def inter_event_law(tau: ArrayLike, q: float, y: float, survival: bool = False) -> Floats:
    r"""The distribution of inter-event times in DARN(1).

    A link that is off stays off with probability :math:`r = 1 - (1 - q) y`, so

    .. math:: P(\tau) = (1 - r)\, r^{\tau - 1}, \qquad P(\text{at least } \tau) = r^{\tau - 1}.

    The second, given with ``survival=True``, is the paper's :math:`e^{-(\tau - 1)/\sigma}`.

    Examples
    --------
    >>> inter_event_law([1, 2], q=0.5, y=0.2)
    array([0.1 , 0.09])
    """
    tau = np.asarray(tau, dtype=float)
    if not np.all((tau >= 1) & (tau == tau.round())):
        raise ValueError(f"tau must be whole numbers of at least 1; got {tau}.")
    wakes = (1 - probabilities("q", q)) * probabilities("y", y)
    return (1 - wakes) ** (tau - 1) * (1 if survival else wakes)


def statistics(net: TemporalNetwork) -> pd.Series:
    r"""Density, lag-1 correlations, and the mean and 99th percentile of inter-event times.

    The correlations are Pearson's, pooled over all links and times: of :math:`X_t^\ell` with
    :math:`X_{t-1}^\ell`, and with :math:`X_{t-1}^m` for a random neighbour m. (A link with no
    neighbour stands in for it.) A statistic that the network does not define is NaN.

    Examples
    --------
    >>> net = cdarn.TemporalNetwork(cdarn.Backbone([(0, 1)]), [[1], [0], [1], [0], [1]])
    >>> statistics(net)[["density", "autocorrelation"]].tolist()
    [0.6, -1.0]
    """
    gaps = inter_event_times(net)
    cells = Counter(net, make_coupling(net.backbone, "lcc")).cells(np.ones(1))

    def correlation(agrees: Floats) -> float:
        past = np.where(cells.on, agrees, 1 - agrees)
        a, b, both = (np.average(x, weights=cells.n) for x in (cells.on, past, cells.on * past))
        spread = a * (1 - a) * b * (1 - b)
        return (both - a * b) / np.sqrt(spread) if spread > 0 else np.nan

    return pd.Series(
        {
            "density": net.density().mean(),
            "autocorrelation": correlation(cells.own),
            "neighbour_correlation": correlation(cells.other),
            "inter_event_mean": gaps.mean() if len(gaps) else np.nan,
            "inter_event_p99": np.quantile(gaps, 0.99) if len(gaps) else np.nan,
        }
    )


def goodness_of_fit(
    model: CDARN | Fit, net: TemporalNetwork, simulations: int = 20, rng: Seed = None
) -> pd.DataFrame:
    r"""Compare the `statistics` of a network with those of simulations of the same length.

    Each simulation continues from the first p snapshots of `net`, as the likelihood does. So it
    needs no steady state, and q may be 1. These few statistics can pass a model that misses a
    rhythm or unequal links: `Fit.cautions` looks for those. If the fit knows when nodes were
    present, links are off at other times, in the data and the simulations alike.

    Returns
    -------
    pandas.DataFrame
        For each statistic: `observed`, the mean of the `simulated` values, their standard
        deviation `sd`, and :math:`z = (\text{observed} - \text{simulated}) / \text{sd}`.

    Examples
    --------
    >>> net = cdarn.CDARN(cdarn.Backbone.complete(8), q=0.8, y=0.2, c=0.3).simulate(2000, rng=0)
    >>> check = cdarn.goodness_of_fit(cdarn.fit(net), net, rng=1)
    >>> bool((check["z"].abs() < 4).all())
    True
    """
    model = model.model if isinstance(model, Fit) else model
    rule = rule_of(model)
    require_network(model, net, model.p + 1)
    rng = np.random.default_rng(rng)
    runs = range(whole_number("simulations", simulations, 2))
    rule = rule.over(net)
    if rule.attendance:
        net = TemporalNetwork(net.backbone, rule.attendance.visible(net.sparse))
    history = net[: rule.p].states
    steps = len(net) - rule.p if rule.n_rows or rule.attendance else len(net)
    rule = rule.from_row(rule.p)
    simulated = pd.DataFrame(
        statistics(simulate(rule, steps, rng, history)) for _ in progress(runs, "checking")
    )
    table = pd.DataFrame(
        {"observed": statistics(net), "simulated": simulated.mean(), "sd": simulated.std()}
    )
    return table.assign(z=(table["observed"] - table["simulated"]) / table["sd"])
