"""Where to climb from, when both the kernel and the shares c are learned.

The log-likelihood can then have several peaks, as when a link copies itself from one lag and its
neighbours from another. So it is first climbed roughly with c held, at the points of a grid. Then c
is let go at every point that does not slope up towards a higher one beside it.
"""

import numpy as np

from ..._machine import progress
from ..._types import Floats
from .ascent import ascend
from .surface import Surface
from .values import Slopes, Weights

_FINE = 1e-8
_ROUGH = 1e-4  # for each event
_FEW_EVENTS = 2000
_FAR = 0.5  # in the units of `_distance`
_SAME = 0.02


def highest_point(surface: Surface, start: Weights | None = None) -> Slopes:
    """The highest point. A `start`, such as the fit of a similar network, only saves time."""
    start = start or surface.start()
    if not len(start.c):
        return ascend(surface, start, _FINE)
    rough = max(_ROUGH * surface.n_events * (1 - surface.density), _FINE)
    grid = _grid(len(start.c), fine=surface.n_events < _FEW_EVENTS)
    known: list[Slopes] = []
    best = -np.inf
    for c in progress(sorted(grid, key=lambda c: _distance(c, start.c)), "learning the kernel"):
        near = min((at.point for at in known), key=lambda at: _distance(at.c, c), default=start)
        if known and _distance(near.c, c) > _FAR:  # many events would start out impossible
            near = Weights(near.a / 2, c, surface.start().y)
        known.append(ascend(surface, near._replace(c=c), rough, best, hold_c=True))
        best = max(best, known[-1].height)

    hills = [at.point for at in known if not _leads_higher(at, known)]
    if len(hills) == 1:
        return ascend(surface, hills[0], _FINE)
    tops = [ascend(surface, hill, rough, best) for hill in progress(hills, "refining")]
    first, *others = sorted(tops, key=lambda at: -round(at.height, 6))
    top = ascend(surface, first.point, _FINE)
    for other in others:
        if other.height > top.height - 10 * rough and _distance(other.point.c, top.point.c) > _SAME:
            rival = ascend(surface, other.point, _FINE, top.height)
            top = rival if rival.height > top.height + _FINE else top
    return top


def _grid(n_kinds: int, fine: bool) -> list[Floats]:
    """Values of c. Little data makes a bumpy surface, and is cheap to scan."""
    if n_kinds == 1:
        return list(np.linspace(0, 1, 21 if fine else 6)[:, None])
    corners = np.vstack([np.zeros(n_kinds), np.eye(n_kinds)])  # each source on its own
    centre = corners.mean(axis=0)
    halfway = list((corners + centre) / 2) if fine else []
    return [*corners, centre, *halfway]


def _distance(a: Floats, b: Floats) -> float:
    """The share of the copies that must change its source."""
    return float(np.abs(a - b).sum() + abs(a.sum() - b.sum())) / 2


def _leads_higher(at: Slopes, known: list[Slopes]) -> bool:
    others = [other for other in known if other is not at]
    distances = np.array([_distance(at.point.c, other.point.c) for other in others])
    return any(
        other.height > at.height and at.c @ (other.point.c - at.point.c) >= 0
        for other, distance in zip(others, distances, strict=True)
        if distance < distances.min() + 1e-9
    )
