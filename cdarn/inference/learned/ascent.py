"""Newton's method in a and y, for a given c.

Each step maximises a quadratic over the allowed set, so weights land on zero exactly. The slopes
are exact. The curvature only steers: it comes from a sample of the link-steps, covers the lags
that are in use or look promising, and is kept for as long as it serves.
"""

from typing import NamedTuple

import numpy as np
from scipy.linalg import cho_factor, cho_solve

from ..._checks import warn
from ..._machine import progress
from ..._types import Flags, Floats, Integers
from .surface import Curvature, Slopes, Surface, Weights

_MAX_STEPS = 500
_ROWS = 4000
_NEW_LAGS = 40
_NOISE = 1e-13  # the relative rounding error of a log-likelihood
_NEGLIGIBLE = 1e-5


class Step(NamedTuple):
    """Where the quadratic peaks, and by how much it rises on the way."""

    target: Weights
    gain: float


def ascend(surface: Surface, start: Weights, tolerance: float, to_beat: float = -np.inf) -> Slopes:
    """Climb until less than `tolerance` is left, or little beside the shortfall from `to_beat`."""
    here = surface.slopes(start, _ROWS)
    if here.loglik == -np.inf:
        inside = Weights(0.99 * start.a, start.c, 0.99 * start.y + 0.005)
        here = surface.slopes(inside, _ROWS)
    curvature, last_gain = _curvature(surface, here), np.inf
    for _ in progress(iter(range(_MAX_STEPS)), "fitting the weights", unit=" steps"):
        target, gain = _newton_step(here, curvature)
        enough = max(tolerance, _NOISE * abs(here.loglik), 0.01 * (to_beat - here.loglik))
        if gain < enough:  # finished, unless the next lag in line has not had its chance
            refresh = not np.isin(_promising(here, 1), curvature.lags).all()
        else:
            refresh = gain > 3 or gain > last_gain / 4
        reached = _advance(surface, here, Step(target, gain), _ROWS * refresh)
        if reached is None and gain < _NEGLIGIBLE:
            return here
        if reached is None:
            break
        here, last_gain = reached, gain
        if refresh:
            curvature, last_gain = _curvature(surface, here), np.inf
        elif gain < enough:
            return here
    warn("The search for the kernel stopped short of the maximum; try a smaller p.")
    return here


def _advance(surface: Surface, here: Slopes, step: Step, rows: int) -> Slopes | None:
    """Take as much of the step as gives a fair part of the promised gain, if any does."""
    for share in 0.3 ** np.arange(18):
        reached = surface.slopes(_between(here.point, step.target, share), rows)
        if reached.loglik >= here.loglik + 0.1 * share * step.gain - _NOISE * abs(here.loglik):
            return reached
    return None


def _curvature(surface: Surface, at: Slopes) -> Curvature:
    new = max(_NEW_LAGS, int(np.count_nonzero(at.point.a)) // 2)
    return surface.curvature(at, _promising(at, new))


def _promising(at: Slopes, new: int) -> Integers:
    """The lags in use, and so many `new` ones: those with the steepest slopes."""
    used, unused = np.flatnonzero(at.point.a), np.flatnonzero(at.point.a == 0)
    steepest = unused[np.argsort(-at.a[unused], kind="stable")]
    return np.sort(np.concatenate([used, steepest[:new]]))


def _between(start: Weights, end: Weights, share: float) -> Weights:
    """A point on the line from `start` to `end`, which is straight in a and b."""
    if share == 1:
        return end
    old, new = (1 - share) * start.fresh, share * end.fresh
    y = (old * start.y + new * end.y) / (old + new) if old + new else end.y
    return Weights((1 - share) * start.a + share * end.a, start.c, y)


def _newton_step(at: Slopes, curvature: Curvature) -> Step:
    """Maximise the quadratic, with each b at its best for the weights, or else at a limit."""
    point, lags = at.point, curvature.lags
    matrix, means = curvature.matrix[:-1, :-1], curvature.means[:, :-1]
    start, b, curve = point.a[lags], point.fresh * point.y, np.maximum(at.b_curve, 1e-300)
    slope, free_b = at.a[lags] - at.b @ means, b + at.b / curve

    # A quadratic does not see the pole where a state becomes impossible. So while fresh draws
    # account for some states, their chance may fall only tenfold in a step.
    needs_on = b * at.b_on > 0.5
    needs_off = (point.fresh - b) * (at.b_on - at.b) > 0.5
    low, high = needs_on * point.y / 10, 1 - needs_off * (1 - point.y) / 10
    top = 1 - point.fresh / 10 * (needs_on | needs_off).any()

    def best_y(a: Floats) -> tuple[Floats, Flags, float]:
        """The best y for these weights, where it is at a limit, and the quadratic's height."""
        fresh, move = max(1 - a.sum(), 1e-100), a - start
        wanted = free_b - means @ move
        y = np.clip(wanted, low * fresh, high * fresh) / fresh
        held = (wanted <= low * fresh) | (wanted >= high * fresh)
        change = y * fresh - b + means @ move
        height = move @ (slope - matrix @ move / 2) + change @ (at.b - curve * change / 2)
        return y, held, float(height)

    a = start
    y, held, gain = best_y(a)
    for _ in range(30):
        tied = means[held] - y[held, None]
        gap = y[held] * point.fresh - free_b[held]
        bend = matrix + (tied.T * curve[held]) @ tied
        bend[np.diag_indices(len(lags))] *= 1 + 1e-10
        bend[np.diag_indices(len(lags))] += 1e-10
        pull = slope - (curve[held] * gap) @ tied
        goal, was = _peak_on_simplex(bend, pull, start, a > 0, top), (y, held)
        for share in 0.3 ** np.arange(12):
            trial = best_y(moved := (1 - share) * a + share * goal)
            if trial[2] >= gain - 1e-12:
                a, (y, held, gain) = moved, trial
                break
        else:
            break
        if share == 1 and (held == was[1]).all() and np.allclose(y[held], was[0][held]):
            break
    weights = np.zeros(len(point.a))
    weights[lags] = a
    return Step(Weights(weights, point.c, y), gain)


def _peak_on_simplex(bend: Floats, pull: Floats, start: Floats, free: Flags, top: float) -> Floats:
    """Maximise ``pull @ d - d @ bend @ d / 2`` for ``x = start + d >= 0`` with ``sum(x) <= top``.

    This is block principal pivoting: guess which x are `free`, solve, and change the guess for all
    that come out wrong, or for the last one alone if that has stopped helping.
    """
    fewest, patience, noise = len(free) + 1, 3, 1e-9 * np.sqrt(np.diag(bend))
    for _ in range(100 + 10 * len(free)):
        x, price = start * free, 0.0
        if free.any():
            sides = np.column_stack([(pull - bend @ (x - start))[free], np.ones(free.sum())])
            factor = cho_factor(bend[np.ix_(free, free)], check_finite=False)
            move, per_price = cho_solve(factor, sides, check_finite=False).T
            price = max((x.sum() + move.sum() - top) / per_price.sum(), 0.0)
            x[free] += move - price * per_price
        wrong = np.flatnonzero(np.where(free, x < 0, pull - bend @ (x - start) - price > noise))
        if not len(wrong):
            break
        fewest, patience = (len(wrong), 3) if len(wrong) < fewest else (fewest, patience - 1)
        free[wrong if patience >= 0 else wrong[-1]] ^= True
    x = np.maximum(x, 0)
    return x * (top / x.sum()) if price or x.sum() > top else x
