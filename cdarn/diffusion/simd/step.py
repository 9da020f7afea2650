"""One snapshot's diffusion in sixteen runs, as sweeps along the row of nodes.

Each function is one short loop or two, so that the compiler can keep all it needs in registers.
Successive sweeps go to and fro, since the rows last used are the ones still in the fastest cache.
"""

from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from ..._machine import compiled, inlined
from ..._types import Floats
from .lanes import EVERY_LANE, Masks, larger, like, load, multiply_add, smaller, store, where

Reals: TypeAlias = NDArray[np.floating[Any]]  # single or double
CHORD = np.dtype([("on", np.uint32), ("u", np.uint32), ("v", np.uint32)])


class Recurrence(NamedTuple):
    """The recurrence's x, s and g, with a row for each place and a column for each run."""

    excess: Reals  # over the final share
    total: Reals
    change: Reals  # between steps, what rounding has left over
    flows: Reals  # room for a row for each chord


@inlined
def _sweep(k: int, n: int) -> tuple[np.uint64, np.uint64, np.uint64]:
    """Sweep k's first place, its stride, and the offset in `back` of the link into a place.

    That link is at the place itself going forwards, and at the next one going backwards.
    """
    forwards = k % 2 == 1
    first = 0 if forwards else n - 1
    stride = 1 if forwards else -1
    entry = 0 if forwards else 1
    return np.uint64(first), np.uint64(stride), np.uint64(entry)


@compiled
def by_powers(rows: Recurrence, back: Masks, chords: NDArray[np.void], powers: Floats) -> Reals:
    """Horner's rule, s <- a x + L s. It needs no g, so its rows nearly fit in the cache.

    Returns s, such that the change in x is L s times the last of the `powers`.
    """
    excess, total, _, flows = rows
    n = len(excess)
    source = excess
    for k in range(len(powers) - 2, -1, -1):
        for j in range(len(chords)):
            chord = chords[j]
            store(flows, j, where(chord.on, load(source, chord.u) - load(source, chord.v)))
        power = like(total, powers[k] / powers[-1])
        at, stride, entry = _sweep(k, n)
        last = at
        last_level = like(total, 0)
        partial = like(total, 0)
        for _ in range(n):
            level = load(source, at)
            gap = where(back[at + entry], level - last_level)
            store(total, last, partial - gap)
            partial = multiply_add(load(excess, at), power, gap)
            last = at
            last_level = level
            at += stride
        store(total, last, partial)
        for j in range(len(chords)):
            u = chords[j].u
            v = chords[j].v
            flow = load(flows, j)
            store(total, u, load(total, u) + flow)
            store(total, v, load(total, v) - flow)
        source = total
    return source


@compiled
def by_chebyshev(
    rows: Recurrence, back: Masks, chords: NDArray[np.void], tails: Floats, bound: float
) -> None:
    """The recurrence of `series`, which adds the whole change in x to g."""
    excess, total, change, _ = rows
    n = len(excess)
    zero = like(total, 0)
    for k in range(len(tails) - 1, -1, -1):
        tail = like(total, tails[k])
        gain = like(total, (4 if k else 2) / bound)
        loss = zero - gain
        started = EVERY_LANE if k < len(tails) - 1 else 0  # s begins at zero, whatever it holds
        at, stride, entry = _sweep(k, n)
        last = at
        last_total = zero
        last_change = zero
        for _ in range(n):
            here = load(change, at)
            level = multiply_add(load(excess, at), tail, where(started, load(total, at)) + here)
            store(total, at, level)
            gap = where(back[at + entry], level - last_total)
            store(change, last, multiply_add(gap, gain, last_change))
            last_change = multiply_add(gap, loss, here)
            last = at
            last_total = level
            at += stride
        store(change, last, last_change)
        along_chords(change, total, chords, -(4 if k else 2) / bound)


@compiled
def along_chords(change: Reals, source: Reals, chords: NDArray[np.void], factor: float) -> None:
    """Add the chords' part of L s, times `factor`, to g."""
    gain = like(change, factor)
    loss = like(change, -factor)
    for j in range(len(chords)):
        u = chords[j].u
        v = chords[j].v
        gap = where(chords[j].on, load(source, u) - load(source, v))
        store(change, u, multiply_add(gap, gain, load(change, u)))
        store(change, v, multiply_add(gap, loss, load(change, v)))


@compiled
def settle(
    rows: Recurrence, source: Reals, back: Masks, factor: float, drift: Reals, eps: float
) -> int:
    """Add g and the paths' part of L s, times `factor`, to x. Returns the runs that are even.

    Rounding must not add mass, so the mean of x is kept in `drift`, and taken off at the next step.
    """
    excess, _, change, _ = rows
    n = len(excess)
    gain = like(excess, factor)
    shift = load(drift, 0)
    mass = like(excess, 0)
    distance = like(excess, 0)
    inflow = like(excess, 0)
    level = load(source, 0)
    for i in range(n):
        ahead = load(source, min(i + 1, n - 1))
        outflow = where(back[i + 1], level - ahead)
        before = load(excess, i)
        step = multiply_add(outflow - inflow, gain, load(change, i) - shift)
        amount = before + step
        store(excess, i, amount)
        store(change, i, step - (amount - before))
        mass = mass + amount
        distance = multiply_add(amount, amount, distance)
        level = ahead
        inflow = outflow
    store(drift, 0, mass * (1 / n))
    return distance - mass * load(drift, 0) < eps * eps


@compiled
def eigenvalue_bound(back: Masks, chords: NDArray[np.void], degrees: Reals) -> float:
    """No eigenvalue exceeds the sum of a run's two largest degrees. `degrees` is overwritten."""
    one = like(degrees, 1)
    for i in range(len(degrees)):
        store(degrees, i, where(back[i], one) + where(back[i + 1], one))
    for j in range(len(chords)):
        on = where(chords[j].on, one)
        u = chords[j].u
        v = chords[j].v
        store(degrees, u, load(degrees, u) + on)
        store(degrees, v, load(degrees, v) + on)
    first = like(degrees, 0)
    second = like(degrees, 0)
    for i in range(len(degrees)):
        degree = load(degrees, i)
        second = larger(second, smaller(first, degree))
        first = larger(first, degree)
    store(degrees, 0, first + second)
    return float(degrees[0].max())
