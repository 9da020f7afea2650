"""AUC, average precision and log-loss, from counts that are gathered a stretch of time at a time.

Both rank scores depend only on where each off state's forecast falls among those of the on states.
So a first pass collects the forecasts of the on states, which are few, and a second counts every
link-step into the bins that they mark out, separately for each block of time.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from .._machine import compiled
from .._types import Floats, Integers
from ..core.baseline import Attendance
from .rules_of_thumb import Forecaster

MAX_LEVELS = 100_000
_AWAY = 2  # a state that is neither off nor on
_GRAIN = 1e12  # forecasts that differ only by rounding are ties


class RankCounts(NamedTuple):
    """By block of time: link-steps by state and rank, their loss, and the impossible ones.

    `counts` is blocks x 2 states x ranks. Rank 2k + 1 is a tie with level k, and rank 2k lies just
    below it.
    """

    counts: Floats
    loss: Floats
    impossible: Floats


def count_ranks(
    forecaster: Forecaster,
    states: sparse.csr_array,
    edges: Integers,
    n: int,
    attendance: Attendance | None = None,
) -> RankCounts:
    """Count the blocks ``edges[b]:edges[b + 1]``. Forecasts rest on `n` link-steps of data.

    Link-steps outside the `attendance` are not counted.
    """
    found = [chance[states[t : t + len(chance)].nonzero()] for t, chance in forecaster()]
    levels = np.sort(np.rint(np.concatenate(found) * _GRAIN))
    if len(np.unique(levels)) > MAX_LEVELS:
        levels = levels[:: len(levels) // MAX_LEVELS + 1]
    levels = np.append(np.unique(levels), np.inf)
    n_blocks = len(edges) - 1
    counts = np.zeros((n_blocks, 2, 2 * len(levels)))
    result = RankCounts(counts, np.zeros(n_blocks), np.zeros(n_blocks))
    for t, chance in forecaster():
        blocks = np.searchsorted(edges, np.arange(t, t + len(chance)), side="right") - 1
        on = states[t : t + len(chance)].toarray()
        if attendance:
            on[~attendance.rows(t, t + len(chance))] = _AWAY
        _count(np.ascontiguousarray(chance), on, blocks, levels, float(n), result)
    return result


@compiled
def _count(
    chances: Floats, states: Integers, blocks: Integers, levels: Floats, n: float, into: RankCounts
) -> None:
    last_chance = -1.0
    last_state = -1
    rank = 0
    loss = 0.0
    impossible = False
    for t, block in enumerate(blocks):
        total = 0.0
        for link in range(chances.shape[1]):
            chance = chances[t, link]
            state = int(states[t, link])
            if state == _AWAY:
                continue
            # Silent links often share a forecast, and then share its rank and loss too.
            if chance != last_chance or state != last_state:
                last_chance = chance
                last_state = state
                value = np.rint(chance * _GRAIN)
                below = np.searchsorted(levels, value)
                rank = 2 * below + 1 if levels[below] == value else 2 * below
                impossible = value == (0 if state else _GRAIN)
                loss = -np.log((n * (chance if state else 1 - chance) + 0.5) / (n + 1))
            into.counts[block, state, rank] += 1
            total += loss
            if impossible:
                into.impossible[block] += 1
        into.loss[block] += total


def scores(counted: RankCounts) -> Floats:
    """The three scores: of all the blocks in row 0, and without block b in row b + 1."""
    counts = counted.counts.sum(axis=0)
    loss = counted.loss.sum()
    rows = [_scores(counts, loss)]
    for block_counts, block_loss in zip(counted.counts, counted.loss, strict=True):
        rows.append(_scores(counts - block_counts, loss - block_loss))
    return np.array(rows)


def _scores(counts: Floats, loss: float) -> tuple[float, float, float]:
    off, on = counts[:, ::-1]  # the likeliest first
    hits = on.cumsum()
    flagged = (on + off).cumsum()
    with np.errstate(invalid="ignore", divide="ignore"):
        auc = off @ (hits - on / 2) / (on.sum() * off.sum())
        precision = on @ (hits / flagged.clip(1)) / on.sum()
        return auc, precision, loss / flagged[-1]
