"""Counting link by link, for what the tally cannot do: kinds of neighbour, and absent nodes.

The cost follows T x L and not the events, but no matrix of the coupling is built.
"""

from collections.abc import Iterator

import numpy as np

from .._machine import progress
from .._types import Floats, Integers
from ..core.baseline import Attendance
from ..core.coupling import AnyCoupling
from ..core.network import TemporalNetwork
from ..core.rule import weighted_past

_LINK_STEPS_AT_ONCE = 2**18


def rows_of_link_steps(
    net: TemporalNetwork,
    coupling: AnyCoupling,
    attendance: Attendance | None,
    weights: Floats,
    seasons: Integers,
    start: int,
    by_link: bool,
) -> Iterator[Floats]:
    """Rows as from `expand`, for the snapshots from `start` on whose season is not -1."""
    size = net.backbone.n_links
    n_seasons = int(seasons.max(initial=0)) + 1
    links = np.arange(size) if by_link else np.zeros(size, int)
    block = max(_LINK_STEPS_AT_ONCE // size, 1)
    for offset in progress(range(0, len(seasons), block), "counting", unit=" blocks"):
        season = seasons[offset : offset + block, None]
        first = start + offset
        stop = first + len(season)
        own = weighted_past(net.sparse[first - len(weights) : stop - 1], weights, len(season))
        other = coupling.average(own).clip(0)
        on = net.sparse[first:stop].toarray()
        scored = np.broadcast_to(season >= 0, on.shape)
        if attendance:
            scored = scored & attendance.rows(first, stop)
        group = links * n_seasons + season
        silent = on + own + other == 0
        busy = scored & ~silent
        yield np.column_stack([group[busy], on[busy], own[busy], other[busy], np.ones(busy.sum())])
        counts = np.bincount(group[scored & silent])
        groups = np.flatnonzero(counts)
        yield np.column_stack([groups, np.zeros((len(groups), 3)), counts[groups]])
