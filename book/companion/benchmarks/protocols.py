"""The two published ways to score a forecaster, and the error of a mean score.

A forecaster is handed the snapshots before the one that it forecasts, and no other. It returns an
N x N array, in which a likelier link has a higher number. Both protocols give a table with a row
for each link that then appears: its `snapshot`, `source` and `target`, whether it is `new`, its
`score`, and its `weight` in the mean.
"""

from collections.abc import Callable, Iterator

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy import sparse

from .recipes import Benchmark

Floats = NDArray[np.float64]
Flags = NDArray[np.bool_]
Forecaster = Callable[[list[sparse.csr_array]], Floats]

RIVALS = 1000
_DECIMALS = 12  # forecasts that differ only by rounding are ties


def reciprocal_ranks(
    forecaster: Forecaster, data: Benchmark, steps: range, rivals: int = RIVALS
) -> pd.DataFrame:
    """Score each link by 1 / the rank of its target among `rivals` false ones (Huang et al.).

    Ties count half. The false targets are the same for every forecaster.
    """
    rng = np.random.default_rng(0)
    partners = _ever_linked(data, data.training.stop)
    rows = []
    for t, forecast, on, seen in _rounds(forecaster, data, steps):
        for source, target in np.argwhere(on):
            false = _false_targets(on[source], partners[source], rivals, rng)
            ours = forecast[source, target]
            theirs = forecast[source, false]
            rank = 1 + np.sum(theirs > ours) + np.sum(theirs == ours) / 2
            rows.append((t, source, target, not seen[source, target], 1 / rank))
    columns = ["snapshot", "source", "target", "new", "score"]
    return pd.DataFrame(rows, columns=columns).assign(weight=1.0)


def aucs(
    forecaster: Forecaster, data: Benchmark, steps: range, only_new: bool = False
) -> pd.DataFrame:
    """Score each link by the share of absent pairs that it outranks (King and Huang).

    Ties count half, and each snapshot has the same weight, so the mean is that of the snapshots'
    AUCs. With `only_new`, the pairs that were ever linked before take no part on either side.
    """
    tables = []
    for t, forecast, on, seen in _rounds(forecaster, data, steps):
        pairs = ~np.eye(len(on), dtype=bool)
        if not data.directed:
            pairs = np.triu(pairs)
        if only_new:
            pairs &= ~seen
        links = pairs & on
        absent = np.sort(forecast[pairs & ~on])
        below = np.searchsorted(absent, forecast[links], side="left")
        not_above = np.searchsorted(absent, forecast[links], side="right")
        source, target = np.nonzero(links)
        columns = {
            "snapshot": t,
            "source": source,
            "target": target,
            "new": ~seen[links],
            "score": (below + not_above) / (2 * len(absent)),
            "weight": 1 / len(source),
        }
        tables.append(pd.DataFrame(columns))
    return pd.concat(tables, ignore_index=True)


def mean_score(links: pd.DataFrame) -> tuple[float, float]:
    """The weighted mean of a protocol's scores, and its standard error.

    Links that share a node are not independent. So the error is the jackknife's, with each node
    left out in turn together with all of its links. As a link is left out twice, once for each
    end, the error is too large by up to a factor of 1.4 if the links are independent after all.
    """
    mean = np.average(links.score, weights=links.weight)
    nodes = np.union1d(links.source, links.target)[:, None]
    kept = (links.source.to_numpy() != nodes) & (links.target.to_numpy() != nodes)
    weights = kept * links.weight.to_numpy()
    without = weights @ links.score.to_numpy() / weights.sum(axis=1)
    return float(mean), float(np.sqrt((len(nodes) - 1) * without.var()))


def _rounds(
    forecaster: Forecaster, data: Benchmark, steps: range
) -> Iterator[tuple[int, Floats, Flags, Flags]]:
    """Each step, with its forecast, the links that are on, and those that were on before."""
    for t in steps:
        forecast = np.round(forecaster(data.snapshots[:t]), _DECIMALS)
        if not np.isfinite(forecast).all():
            raise ValueError(f"The forecast of snapshot {t} is not finite.")
        yield t, forecast, data.snapshots[t].toarray() > 0, _ever_linked(data, t)


def _ever_linked(data: Benchmark, before: int) -> Flags:
    first, *rest = data.snapshots[:before]
    return sum(rest, first).toarray() > 0


def _false_targets(
    true: Flags, partners: Flags, rivals: int, rng: np.random.Generator
) -> NDArray[np.intp]:
    """Up to half are the source's partners in training, and the rest are other nodes."""
    known = rng.permutation(np.flatnonzero(partners & ~true))[: rivals // 2]
    others = rng.permutation(np.flatnonzero(~partners & ~true))
    return np.concatenate([known, others])[:rivals]
