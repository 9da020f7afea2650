"""One snapshot's diffusion in sixteen runs, as sweeps along the row of nodes.

Each function is one short loop or two, so that the compiler can keep all it needs in registers.
Successive sweeps go to and fro, since the rows last used are the ones still in the fastest cache.
"""

from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from ..._machine import compiled
from ..._types import Floats
from .lanes import EVERY_LANE, Masks, larger, like, load, multiply_add, smaller, store, where

Reals: TypeAlias = NDArray[np.floating[Any]]  # single or double
CHORD = np.dtype([("on", np.uint32), ("u", np.uint32), ("v", np.uint32)])


class Rows(NamedTuple):
    """The recurrence's x, s and g, with a row for each place and a column for each run."""

    excess: Reals  # over the final share
    total: Reals
    change: Reals  # between steps, what rounding has left over
    flows: Reals  # room for a row for each chord


@compiled
def by_powers(rows: Rows, back: Masks, chords: NDArray[np.void], powers: Floats) -> Reals:
    """Horner's rule, s <- a x + L s. It needs no g, so its rows nearly fit in the cache.

    Returns s, such that the change in x is L s times the last of the `powers`.
    """
    excess, total, _, flows = rows
    n, source = len(excess), excess
    for k in range(len(powers) - 2, -1, -1):
        for j in range(len(chords)):
            chord = chords[j]
            store(flows, j, where(chord.on, load(source, chord.u) - load(source, chord.v)))
        power, forwards = like(total, powers[k] / powers[-1]), k % 2 == 1
        at = last = np.uint64(0 if forwards else n - 1)
        stride, entry = np.uint64(1 if forwards else -1), np.uint64(not forwards)
        last_level = partial = like(total, 0)
        for _ in range(n):
            level = load(source, at)
            gap = where(back[at + entry], level - last_level)
            store(total, last, partial - gap)
            last, last_level, partial = at, level, multiply_add(load(excess, at), power, gap)
            at += stride
        store(total, last, partial)
        for j in range(len(chords)):
            u, v, flow = chords[j].u, chords[j].v, load(flows, j)
            store(total, u, load(total, u) + flow)
            store(total, v, load(total, v) - flow)
        source = total
    return source


@compiled
def by_chebyshev(
    rows: Rows, back: Masks, chords: NDArray[np.void], tails: Floats, bound: float
) -> None:
    """The recurrence of `series`, which adds the whole change in x to g."""
    excess, total, change, _ = rows
    n, zero = len(excess), like(total, 0)
    for k in range(len(tails) - 1, -1, -1):
        tail, gain = like(total, tails[k]), like(total, (4 if k else 2) / bound)
        loss, started, forwards = zero - gain, EVERY_LANE * (k < len(tails) - 1), k % 2 == 1
        at = last = np.uint64(0 if forwards else n - 1)
        stride, entry = np.uint64(1 if forwards else -1), np.uint64(not forwards)
        last_total = last_change = zero
        for _ in range(n):
            here = load(change, at)
            level = multiply_add(load(excess, at), tail, where(started, load(total, at)) + here)
            store(total, at, level)
            gap = where(back[at + entry], level - last_total)
            store(change, last, multiply_add(gap, gain, last_change))
            last, last_total, last_change = at, level, multiply_add(gap, loss, here)
            at += stride
        store(change, last, last_change)
        along_chords(change, total, chords, -(4 if k else 2) / bound)


@compiled
def along_chords(change: Reals, source: Reals, chords: NDArray[np.void], factor: float) -> None:
    """Add the chords' part of L s, times `factor`, to g."""
    gain, loss = like(change, factor), like(change, -factor)
    for j in range(len(chords)):
        u, v = chords[j].u, chords[j].v
        gap = where(chords[j].on, load(source, u) - load(source, v))
        store(change, u, multiply_add(gap, gain, load(change, u)))
        store(change, v, multiply_add(gap, loss, load(change, v)))


@compiled
def settle(rows: Rows, source: Reals, back: Masks, factor: float, drift: Reals, eps: float) -> int:
    """Add g and the paths' part of L s, times `factor`, to x. Returns the runs that are even.

    Rounding must not add mass, so the mean of x is kept in `drift`, and taken off at the next step.
    """
    excess, _, change, _ = rows
    n, gain, shift = len(excess), like(excess, factor), load(drift, 0)
    mass = distance = inflow = like(excess, 0)
    level = load(source, 0)
    for i in range(n):
        ahead = load(source, min(i + 1, n - 1))
        outflow = where(back[i + 1], level - ahead)
        before, step = (
            load(excess, i),
            multiply_add(outflow - inflow, gain, load(change, i) - shift),
        )
        amount = before + step
        store(excess, i, amount)
        store(change, i, step - (amount - before))
        mass, distance = mass + amount, multiply_add(amount, amount, distance)
        level, inflow = ahead, outflow
    store(drift, 0, mass * (1 / n))
    return distance - mass * load(drift, 0) < eps * eps


@compiled
def eigenvalue_bound(back: Masks, chords: NDArray[np.void], degrees: Reals) -> float:
    """No eigenvalue exceeds the sum of a run's two largest degrees. `degrees` is overwritten."""
    one = like(degrees, 1)
    for i in range(len(degrees)):
        store(degrees, i, where(back[i], one) + where(back[i + 1], one))
    for j in range(len(chords)):
        on, u, v = where(chords[j].on, one), chords[j].u, chords[j].v
        store(degrees, u, load(degrees, u) + on)
        store(degrees, v, load(degrees, v) + on)
    first = second = like(degrees, 0)
    for i in range(len(degrees)):
        degree = load(degrees, i)
        first, second = larger(first, degree), larger(second, smaller(first, degree))
    store(degrees, 0, first + second)
    return float(degrees[0].max())
