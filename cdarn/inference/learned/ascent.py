"""Newton's method in the weights and the baseline.

Each step maximises a quadratic over the allowed set, so weights land on zero exactly. The slopes
are exact. The curvature only steers: it comes from a sample of the link-steps, covers the weights
that are in use or look promising, and is kept for as long as it serves.
"""

from typing import NamedTuple

import numpy as np

from ..._checks import warn
from ..._machine import progress
from ..._types import Floats, Integers
from .simplex import peak_on_simplices
from .surface import Surface
from .values import Curvature, Quadratic, Slopes, Weights

_MAX_STEPS = 500
_ROWS = 4000
_LEAST_RATE = 0.1
_ROUGH_SHARE = 0.3  # of the sample, while c is only being scanned
_NEW_WEIGHTS = 40
_NOISE = 1e-13  # the relative rounding error of a log-likelihood
_NEGLIGIBLE = 1e-5


class _Move(NamedTuple):
    """Where the quadratic peaks, and by how much it rises on the way."""

    target: Weights
    gain: float


def ascend(
    surface: Surface,
    start: Weights,
    tolerance: float,
    to_beat: float = -np.inf,
    hold_c: bool = False,
) -> Slopes:
    """Climb until less than `tolerance` is left, or little beside the shortfall from `to_beat`."""
    rate = max(_ROWS / (surface.n_events + 1), _LEAST_RATE)
    rate *= _ROUGH_SHARE if hold_c else 1
    here = surface.slopes(start, rate)
    if here.height == -np.inf:
        y = surface.baseline.inside(start.y)
        here = surface.slopes(Weights(0.99 * start.a, start.c, y), rate)
    curvature = _curvature(surface, here, hold_c)
    last_gain = np.inf
    for _ in progress(iter(range(_MAX_STEPS)), "fitting the weights", unit=" steps"):
        move = _newton_move(surface, here, curvature, hold_c)
        enough = max(tolerance, _NOISE * abs(here.height), 0.01 * (to_beat - here.height))
        if move.gain < enough:  # finished, unless the next lag in line has not had its chance
            refresh = not np.isin(_promising(here, 1), curvature.chosen).all()
            if hold_c and not refresh:
                return here
        else:
            refresh = move.gain > 3 or move.gain > last_gain / 4
        reached = _advance(surface, here, move, rate if refresh else 0)
        if reached is None and move.gain < _NEGLIGIBLE:
            return here
        if reached is None:
            break
        here = reached
        last_gain = move.gain
        if refresh:
            curvature = _curvature(surface, here, hold_c)
            last_gain = np.inf
        elif move.gain < enough:
            return here
    warn("The search for the weights stopped short of the maximum; try a smaller p or fewer kinds.")
    return here


def _advance(surface: Surface, here: Slopes, move: _Move, rate: float) -> Slopes | None:
    """Take as much of the move as gives a fair part of the promised gain, if any does."""
    start = here.point
    end = move.target
    for share in 0.3 ** np.arange(18):
        a = (1 - share) * start.a + share * end.a
        c = np.where(start.c == end.c, end.c, (1 - share) * start.c + share * end.c)
        reached = surface.slopes(Weights(a, c, surface.baseline.between(start, end, share)), rate)
        if reached.height >= here.height + 0.1 * share * move.gain - _NOISE * abs(here.height):
            return reached
    return None


def _curvature(surface: Surface, at: Slopes, hold_c: bool) -> Curvature:
    new = max(_NEW_WEIGHTS, int(np.count_nonzero(at.point.a)) // 2)
    return surface.curvature(at, _promising(at, new), hold_c)


def _promising(at: Slopes, new: int) -> Integers:
    """The entries of a that are in use, and so many `new` ones: those with the steepest slopes."""
    used = np.flatnonzero(at.point.a)
    unused = np.flatnonzero(at.point.a == 0)
    steepest = unused[np.argsort(-at.a[unused], kind="stable")]
    return np.sort(np.concatenate([used, steepest[:new]]))


def _newton_move(surface: Surface, at: Slopes, curvature: Curvature, hold_c: bool) -> _Move:
    point = at.point
    chosen, matrix, means = curvature
    width = len(matrix)
    start = np.append(point.a[chosen], point.c)[:width]
    slope = np.append(at.a[chosen], at.c)[:width]
    in_q = np.arange(width) < len(chosen)

    def peak(bend: Floats, pull: Floats, guess: Floats, top: float) -> Floats:
        sums = np.stack([in_q, ~in_q])  # that of a is q, and that of c is at most one
        return peak_on_simplices(bend, pull, start, guess > 0, sums, np.array([top, 1.0]))

    quadratic = Quadratic(start, slope, in_q.astype(float), matrix, means, peak)
    weights, y, gain = surface.baseline.step(at, quadratic)
    a = np.zeros(len(point.a))
    a[chosen] = weights[in_q]
    return _Move(Weights(a, point.c if hold_c else weights[~in_q], y), gain)
