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
from .rules_of_thumb import Forecaster

MAX_LEVELS = 100_000
_GRAIN = 1e12  # forecasts that differ only by rounding are ties


class Tally(NamedTuple):
    """By block of time: link-steps by state and rank, their loss, and the impossible ones."""

    counts: Floats
    loss: Floats
    impossible: Floats


def tally(forecaster: Forecaster, states: sparse.csr_array, edges: Integers, n: int) -> Tally:
    """Count the blocks ``edges[b]:edges[b + 1]``. Forecasts rest on `n` link-steps of data."""
    found = [chance[states[t : t + len(chance)].nonzero()] for t, chance in forecaster()]
    levels = np.sort(np.rint(np.concatenate(found) * _GRAIN))
    if len(np.unique(levels)) > MAX_LEVELS:
        levels = levels[:: len(levels) // MAX_LEVELS + 1]
    levels, n_blocks = np.append(np.unique(levels), np.inf), len(edges) - 1
    counts = np.zeros((n_blocks, 2, 2 * len(levels)))
    result = Tally(counts, np.zeros(n_blocks), np.zeros(n_blocks))
    for t, chance in forecaster():
        blocks = np.searchsorted(edges, np.arange(t, t + len(chance)), side="right") - 1
        on = states[t : t + len(chance)].toarray()
        _count(np.ascontiguousarray(chance), on, blocks, levels, float(n), result)
    return result


@compiled
def _count(
    chances: Floats, states: Integers, blocks: Integers, levels: Floats, n: float, into: Tally
) -> None:
    last, last_state, rank, loss, impossible = -1.0, -1, 0, 0.0, False
    for t, block in enumerate(blocks):
        total = 0.0
        for link in range(chances.shape[1]):
            chance, state = chances[t, link], int(states[t, link])
            if chance != last or state != last_state:  # silent links often share a forecast
                last, last_state, value = chance, state, np.rint(chance * _GRAIN)
                below = np.searchsorted(levels, value)
                rank = 2 * below + (levels[below] == value)
                impossible = value == (0 if state else _GRAIN)
                loss = -np.log((n * (chance if state else 1 - chance) + 0.5) / (n + 1))
            into.counts[block, state, rank] += 1
            total += loss
            if impossible:
                into.impossible[block] += 1
        into.loss[block] += total


def scores(counted: Tally) -> Floats:
    """The three scores: of all the blocks in row 0, and without block b in row b + 1."""
    counts, loss = counted.counts.sum(axis=0), counted.loss.sum()
    rows = [_scores(counts, loss)]
    rows += [_scores(counts - c, loss - part) for c, part in zip(*counted[:2], strict=True)]
    return np.array(rows)


def _scores(counts: Floats, loss: float) -> tuple[float, float, float]:
    off, on = counts[:, ::-1]  # the likeliest first
    hits, flagged = on.cumsum(), (on + off).cumsum()
    with np.errstate(invalid="ignore", divide="ignore"):
        auc = off @ (hits - on / 2) / (on.sum() * off.sum())
        return auc, on @ (hits / flagged.clip(1)) / on.sum(), loss / flagged[-1]
