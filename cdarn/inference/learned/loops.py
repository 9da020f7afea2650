"""The compiled loops, each one phase of a pass over a block of links and a stretch of time.

A row's weighted past is found by spreading each of its events over the next p snapshots. The slope
in the weights is the same sum backwards: each event collects the next p residuals. The residual r
is 1 / P for an on state, and -1 / (1 - P) for an off one.

Arrays of shape (rows, stretch) have a column for each snapshot from `first` on.
"""

from typing import NamedTuple

import numpy as np

from ..._machine import SparseRows, compiled, inlined
from ..._types import Floats, Integers
from .values import IMPOSSIBLE

_ROWS_PER_LOG = 16  # a product of this many chances cannot underflow
_GOLDEN = 0.6180339887498949


class Stretch(NamedTuple):
    """The snapshots from `first` on: whether each is `scored`, as 0 or 1, and its `season`."""

    first: int
    scored: Floats
    season: Integers


class Sums(NamedTuple):
    """Totals over the link-steps that were visited, in tables shaped like b."""

    visited: Floats  # their number
    on: Floats  # r, over on states
    net: Floats  # r
    square: Floats  # r squared


@inlined
def _entries(rows: SparseRows, row: int, first: int, stop: int) -> range:
    """The entries of a row whose columns lie from `first` to `stop` - 1."""
    low = rows.starts[row]
    end = rows.starts[row + 1]
    high = end
    while low < high:
        middle = (low + high) // 2
        if rows.columns[middle] < first:
            low = middle + 1
        else:
            high = middle
    while high < end and rows.columns[high] < stop:
        high += 1
    return range(low, high)


@compiled
def spread(
    events: SparseRows,
    rows: Integers,
    places: Integers,
    first: int,
    factors: Floats,
    weights: Floats,
    past: Floats,
) -> None:
    """Add ``factors[i]`` times the weighted past of ``rows[i]`` to ``past[places[i]]``."""
    p = len(weights)
    length = past.shape[1]
    for i in range(len(rows)):
        if not factors[i]:
            continue
        place = np.uint64(places[i])
        for k in _entries(events, rows[i], first - p, first + length - 1):
            after = int(events.columns[k]) + 1 - first
            t = np.uint64(max(after, 0))
            lag = np.uint64(max(-after, 0))
            value = factors[i] * events.values[k]
            for j in range(min(np.uint64(length) - t, np.uint64(p) - lag)):
                past[place, t + j] += value * weights[lag + j]


@compiled
def collect(
    events: SparseRows, rows: Integers, places: Integers, first: int, residual: Floats, out: Floats
) -> None:
    """The transpose of `spread`. Add to ``out[i]``, of length p, the residuals after each event."""
    p = out.shape[1]
    length = residual.shape[1]
    for i in range(len(rows)):
        place = np.uint64(places[i])
        for k in _entries(events, rows[i], first - p, first + length - 1):
            after = int(events.columns[k]) + 1 - first
            t = np.uint64(max(after, 0))
            lag = np.uint64(max(-after, 0))
            value = events.values[k]
            for j in range(min(np.uint64(length) - t, np.uint64(p) - lag)):
                out[i, lag + j] += value * residual[place, t + j]


@compiled
def add_rows(out: Floats, to: Integers, factors: Floats, values: Floats, of: Integers) -> None:
    """Add ``factors[i] * values[of[i]]`` to ``out[to[i]]``, unless either index is negative."""
    for i in range(len(factors)):
        if to[i] >= 0 and of[i] >= 0:
            target = np.uint64(to[i])
            source = np.uint64(of[i])
            factor = factors[i]
            for t in range(out.shape[1]):
                out[target, t] += factor * values[source, t]


@compiled
def to_residuals(
    copied: Floats,
    states: SparseRows,
    links: Integers,
    repeats: int,
    spans: Integers,
    stretch: Stretch,
    b: Floats,
    sums: Sums,
    scratch: Floats,
) -> float:
    """Turn each chance of copying an on state into a residual, and return the log-likelihood.

    `copied` has shape (links, stretch). ``links[i]`` is there from column ``spans[0, i]`` to
    ``spans[1, i] - 1``, and has a residual of zero elsewhere. Its totals are added to `sums`,
    `repeats` times over. `scratch` is six rows of zeros, as long as the stretch.
    """
    first, scored, season = stretch
    length = len(scored)
    by_link = len(b) > 1
    fresh = scratch[0]
    chance = scratch[1]  # that of the state seen, with a minus sign if it is off
    product = scratch[2]  # of the chances, since a logarithm for each would be slow
    visited = scratch[3]
    net = scratch[4]
    square = scratch[5]
    for t in range(length):
        product[t] = 1.0
    loglik = 0.0
    for i in range(len(links)):
        group = links[i] if by_link else 0
        if by_link or i == 0:
            for t in range(length):
                fresh[t] = b[group, np.uint64(season[t])]

        # Take every state to be off, which vectorises, and then mend the few that are on.
        start = np.uint64(spans[0, i])
        stop = np.uint64(spans[1, i])
        on = _entries(states, links[i], first + spans[0, i], first + spans[1, i])
        for t in range(start, stop):
            chance[t] = -max(1 - (fresh[t] + copied[i, t]), IMPOSSIBLE)
        for k in on:
            t = int(states.columns[k]) - first
            chance[t] = max(fresh[t] + copied[i, t], IMPOSSIBLE)
            sums.on[group, season[t]] += scored[t] / chance[t]
        for t in range(start):
            copied[i, t] = 0.0
        for t in range(stop, np.uint64(length)):
            copied[i, t] = 0.0
        for t in range(start, stop):
            copied[i, t] = scored[t] / chance[t]
            product[t] *= abs(chance[t])
        for t in range(start, stop):
            visited[t] += scored[t]
            net[t] += copied[i, t]
            square[t] += copied[i, t] ** 2

        last = i == len(links) - 1
        if last or (i + 1) % _ROWS_PER_LOG == 0:
            for t in range(length):
                if last or product[t] < 1e-50:
                    loglik += scored[t] * np.log(product[t])
                    product[t] = 1.0
        if last or by_link:
            for t in range(length):
                column = np.uint64(season[t])
                sums.visited[group, column] += repeats * visited[t]
                sums.net[group, column] += repeats * net[t]
                sums.square[group, column] += repeats * square[t]
            for t in range(length):
                visited[t] = 0.0
                net[t] = 0.0
                square[t] = 0.0
    return repeats * loglik


@compiled
def draw_sample(
    residual: Floats, rate: float, floor: float, seed: int, places: Integers, weights: Floats
) -> int:
    """Keep a link-step with the chance ``rate * (floor + the odds against its state)``.

    `residual` is flat. Each one kept gets an entry in `places` and `weights`. Returns their number.
    """
    count = 0
    credit = 0.0
    due = (seed * _GOLDEN) % 1
    for place in range(len(residual)):
        r = abs(residual[place])
        keep = min(rate * (floor + r - 1), 1.0) if r else 0.0
        if keep < 1:
            credit += keep
            if credit <= due or not keep:
                continue
            credit -= 1
            due = (due + _GOLDEN) % 1  # a fixed threshold could lock on to a period of the data
        places[count] = place
        weights[count] = r * r / keep
        count += 1
    return count


@compiled
def look_back(
    events: SparseRows,
    rows: Integers,
    times: Integers,
    factors: Floats,
    weights: Floats,
    columns: Integers,
    by_lag: Floats,
    past: Floats,
) -> None:
    """Set ``past[i]`` to the weighted past of ``rows[i]`` at ``times[i]``.

    ``factors[i]`` times its value k + 1 steps earlier is also added to ``by_lag[i, columns[k]]``,
    unless that column is negative.
    """
    for i in range(len(rows)):
        total = 0.0
        for k in _entries(events, rows[i], times[i] - len(weights), times[i]):
            lag = np.uint64(times[i] - 1 - events.columns[k])
            total += weights[lag] * events.values[k]
            if columns[lag] >= 0:
                by_lag[i, np.uint64(columns[lag])] += factors[i] * events.values[k]
        past[i] = total
