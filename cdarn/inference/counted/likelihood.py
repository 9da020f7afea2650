"""The likelihood of a table of cells, and its maximum, however q and y are shared."""

from __future__ import annotations

import itertools
from dataclasses import dataclass, field

import numpy as np

from ..._machine import progress
from ..._types import Floats, Integers
from ...counting.cells import Cells
from ..design import Point
from .newton import Free, climb

Q, C, Y = range(3)  # the places of the parameters in a `Point`
_MAX_LOGIT = 30.0
_FEW_CELLS = 5000


@dataclass
class Likelihood:
    """`y_by` is "nothing", "link" or "season". Parameters in `held` keep their given values."""

    cells: Cells
    q_by_link: bool = False
    y_by: str = "nothing"
    held: frozenset[str] = frozenset()
    priors: Floats = field(default_factory=lambda: np.zeros((2, 2)))

    def __post_init__(self) -> None:
        link = self.cells.link
        season = self.cells.season
        shared = np.zeros(len(link), dtype=np.int64)
        y_index = {"nothing": shared, "link": link, "season": season}[self.y_by]
        self.index: tuple[Integers, ...] = (link if self.q_by_link else shared, shared, y_index)
        self._runs = _boundaries(link * (season.max() + 1) + season)
        self._blocks = _boundaries(self.index[Q][self._runs[:-1]])

    def start(self, y: Floats) -> Point:
        """A neutral point with these values of y."""
        c = 0.0 if "c" in self.held else 0.25
        return Point(np.full(len(self._blocks) - 1, 0.5), np.array([c]), y)

    def per_cell(self, point: Point) -> list[Floats]:
        return [v[i] if len(v) > 1 else v for v, i in zip(point, self.index, strict=True)]

    def loglik(self, point: Point) -> float:
        return self.cells.loglik(*self.per_cell(point))

    def objective(self, point: Point) -> float:
        """The log-likelihood, plus the log-prior if there is shrinkage."""
        total = self.loglik(point)
        for (a, b), x in zip(self.priors, (point.q, point.y), strict=True):
            if a or b:
                inside = x.clip(1e-300, 1 - 1e-16)  # a mode this near the edge can round onto it
                total += float(np.sum(a * np.log(inside) + b * np.log1p(-inside)))
        return total

    def scores(self, point: Point) -> list[Floats]:
        """The derivatives of each cell's log-probability with respect to its q, c and y."""
        cells = self.cells
        q, c, y = self.per_cell(point)
        inverse = 1 / np.maximum(cells.chance(q, c, y), 1e-100)
        copied = (1 - c) * cells.own + c * cells.other
        drawn = np.where(cells.on, y, 1 - y)
        changes = (copied - drawn, q * (cells.other - cells.own), (1 - q) * (2 * cells.on - 1))
        return [change * inverse for change in changes]

    def total(self, which: int, values: Floats, size: int) -> Floats:
        """Sum `values` over the link-steps that share each q, c or y: `which` is Q, C or Y."""
        return np.bincount(self.index[which], self.cells.n * values, size).astype(float, copy=False)

    def maximise(self, start: Point, hold: str = "", search: bool = True) -> Point:
        """The maximum, with `hold` held too. `search` looks beyond the nearest peak."""
        held = self.held | {hold}
        if not self.q_by_link:
            return self._climb(start, held)
        # Links with their own q are tied by c and a shared y, and the likelihood need not be
        # concave in those. So scan them on a grid, and refine the promising points.
        ties = {"c"} if self.y_by == "link" else {"c", "y"}
        starts = [start, *self._scan(start, held, ties)] if search and ties - held else [start]
        peaks = [self._refine(point, held, ties) for point in progress(starts, "refining")]
        return max(peaks, key=self.objective)

    def _scan(self, start: Point, held: frozenset[str], ties: set[str]) -> list[Point]:
        """The best points of a grid in c and the shared y, and the tops of its separate hills."""
        from scipy.ndimage import maximum_filter

        fine = len(self.cells.n) < _FEW_CELLS  # little data makes a bumpy likelihood, and is cheap
        shifts = [0.0]
        if "y" in ties - held:
            shifts = [-8, -5, *np.arange(-3, 3.1, 0.5), 5, 8] if fine else [-4, -2, 0, 2, 4, 7]
        n_values = 21 if len(shifts) == 1 else 11 if fine else 6
        cs = start.c if "c" in held else np.linspace(0, 1, n_values)
        grid = [
            Point(start.q, np.array([c]), _expit(_logit(start.y) + shift) if shift else start.y)
            for c, shift in itertools.product(cs, shifts)
        ]
        points = [self._climb(point, held | ties) for point in progress(grid, "scanning")]
        heights = np.reshape([self.objective(point) for point in points], (len(cs), -1))
        ranked = np.argsort(-heights, axis=None, kind="stable")
        tops = ranked[(heights == maximum_filter(heights, 3)).ravel()[ranked]]
        return [points[k] for k in dict.fromkeys([*ranked[:3], *tops[:5]])]

    def _climb(self, start: Point, held: frozenset[str]) -> Point:
        slots = self.index[Y][self._runs[:-1]]
        q = start.q.copy()
        y = start.y.copy()
        y_of_run = start.y[slots]
        free = Free(*(name not in held for name in "qcy"))
        c = climb(self.cells, self._runs, self._blocks, q, start.c[0], y_of_run, free, self.priors)
        y[slots] = y_of_run
        return Point(q, np.array([c]), y)

    def _refine(self, start: Point, held: frozenset[str], ties: set[str]) -> Point:
        """Climb in c and the shared y, with each link's own parameters at their best throughout."""
        from scipy.optimize import minimize

        move_y = "y" in ties - held
        point = start

        def downhill(x: Floats) -> tuple[float, Floats]:
            nonlocal point
            trial = Point(point.q, x[:1].copy(), _expit(x[1:]) if move_y else point.y)
            point = self._climb(trial, held | ties)
            _, by_c, by_y = self.scores(point)
            slopes = [self.total(C, by_c, 1)]
            if move_y:
                slopes.append(self.total(Y, by_y, len(point.y)) * point.y * (1 - point.y))
            return -self.objective(point), -np.concatenate(slopes)

        x = np.concatenate([start.c, _logit(start.y) if move_y else []])
        bounds = [(x[0], x[0]) if "c" in held else (0, 1)]
        bounds += [(-_MAX_LOGIT, _MAX_LOGIT)] * (len(x) - 1)
        if move_y or "c" not in held:
            options = {"ftol": 1e-14, "gtol": 1e-8, "maxcor": 30}
            x = minimize(downhill, x, jac=True, method="L-BFGS-B", bounds=bounds, options=options).x
        downhill(x)
        if move_y:  # a logit never quite reaches the boundary
            edges = np.where(np.minimum(point.y, 1 - point.y) < 1e-7, point.y.round(), point.y)
            return max(self._climb(point._replace(y=edges), held | ties), point, key=self.objective)
        return point


def _boundaries(labels: Integers) -> Integers:
    """Where each run of equal labels starts, and then the length."""
    return np.concatenate([[0], np.flatnonzero(labels[1:] != labels[:-1]) + 1, [len(labels)]])


def _logit(y: Floats) -> Floats:
    y = y.clip(1e-9, 1 - 1e-9)
    return np.log(y / (1 - y))


def _expit(x: Floats) -> Floats:
    return 1 / (1 + np.exp(-x))
