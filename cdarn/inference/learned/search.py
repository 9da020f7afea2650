"""The search in c, along the best height that a and y can reach for each c.

That profile can have several peaks, as when a link copies itself from one lag and its neighbours
from another. So it is scanned from 0 to 1. Its slope comes free with each height, and a cubic
through the two ends of an interval says where to look next.
"""

import itertools

import numpy as np
from numpy.polynomial import Polynomial

from ..._machine import progress
from .ascent import ascend
from .surface import Slopes, Surface, Weights

_FINE = 1e-8
_ROUGH = 1e-4  # for each event
_FEW_EVENTS = 2000
_MAX_VISITS = 60


def highest_point(surface: Surface, start: Weights | None = None) -> Slopes:
    """The highest point. A `start`, such as the fit of a similar network, only saves time."""
    if start is None:
        a = np.zeros(surface.p)
        a[0] = 0.5
        start = Weights(a, 0.0, np.full(surface.n_groups, surface.density))
    if not surface.coupled:
        return ascend(surface, start._replace(c=0.0), _FINE)
    # Little data makes a bumpy profile, and is cheap to scan.
    grid = np.linspace(0, 1, 21 if surface.n_events < _FEW_EVENTS else 6).tolist()
    rough = _ROUGH * surface.n_events * (1 - surface.density)
    known: dict[float, Slopes] = {}
    polished, best = set(), -np.inf
    with progress(None, "learning the kernel", total=len(grid) + 3, unit=" values of c") as bar:

        def visit(c: float, tolerance: float) -> float:
            near = known[min(known, key=lambda other: abs(other - c))].point if known else start
            known[c] = ascend(surface, near._replace(c=c), tolerance, best)
            bar.total = max(bar.total, bar.n + 2)
            bar.update()
            return max(best, known[c].loglik)

        for c in sorted(grid, key=lambda c: abs(c - start.c)):
            best = visit(c, max(rough, _FINE))
        for _ in range(_MAX_VISITS):
            contenders = [c for c in known if known[c].loglik >= best - 10 * rough]
            pending = [c for c in contenders if c not in polished]
            pending += _peaks_between([known[c] for c in sorted(known)], best - 10 * rough)
            if not pending:
                break
            polished.add(pending[0])
            best = visit(pending[0], _FINE)
    return max(known.values(), key=lambda at: at.loglik)


def _peaks_between(known: list[Slopes], height: float) -> list[float]:
    """The tops of the cubics, highest first, in intervals whose tangents rise above `height`."""
    tops = []
    for left, right in itertools.pairwise(known):
        width, rise = right.point.c - left.point.c, right.loglik - left.loglik
        first, last = left.c * width, right.c * width
        if width < 1e-6 or max(left.loglik + first, right.loglik - last) < height:
            continue
        cubic = Polynomial([0, first, 3 * rise - 2 * first - last, first + last - 2 * rise])
        for root in cubic.deriv().roots().tolist():
            if not root.imag and 0 < root.real < 1 and cubic(root.real) > max(rise, 0) + 10 * _FINE:
                tops.append((left.loglik + cubic(root.real), left.point.c + root.real * width))
    return [float(c) for _, c in sorted(tops, reverse=True)]
