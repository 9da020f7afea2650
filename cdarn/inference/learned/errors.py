"""Errors for q, c, y, the kernel and the sources, from the information or from blocks of time.

A lag that plays no part still gets a small weight whenever noise favours it, and never a negative
one. Over many such lags this adds up: q comes out too high and the true peaks too low, by several
standard errors. So the errors are those of lags' weights that are free to go below zero, and one
Newton step shows where the estimates would then lie.

The other bounds are kept. A parameter that presses on one with slope s is known to about 1 / s
from that alone, so s squared is added to its information.
"""

import itertools
from typing import NamedTuple

import numpy as np
from scipy.linalg import orth
from scipy.sparse.csgraph import connected_components

from ..._machine import one_blas_thread, progress
from ..._types import Flags, Floats, Integers
from .surface import NO_SAMPLE, Surface
from .values import TINY, Slopes, Weights

_ROWS = 200_000  # keeps the errors of large networks within about 1% of their exact values
_FLAT = 1e-9
_MOVES = 1e-5  # a direction that changes a value by less than this share leaves it alone


class ByParameter(NamedTuple):
    """A number for each parameter. An infinite error marks one that the data do not determine."""

    q: Floats
    c: Floats
    y: Floats
    kernel: Floats
    sources: Floats


class Uncertainty:
    """The information at the maximum `point`, about the weights a and then c.

    The baseline is eliminated, and the inverse of what is left is ``root @ root.T``. The sources
    are the link itself, each kind, and fresh draws. Those that the data cannot tell apart have one
    number in `groups`, and only their sum has an error.
    """

    @one_blas_thread()
    def __init__(self, surface: Surface, point: Weights) -> None:
        at = surface.slopes(point, max(_ROWS / (surface.n_events + 1), 0.1))
        curvature = surface.curvature(at, np.arange(len(point.a)))
        self.surface = surface
        self.point = point
        self.at = at._replace(sample=NO_SAMPLE)
        self.in_q = np.append(np.ones(len(point.a)), np.zeros(len(point.c)))
        self.y = surface.baseline.table(point.y).ravel()
        self.response = surface.baseline.response(at, curvature, self.in_q)

        pressure, self.pull = self._bounds(self._slope(at))
        matrix = self.response.matrix + pressure
        scale = np.sqrt(np.abs(np.diag(matrix)) + surface.baseline.explained(at, curvature))
        scale[scale < 1e-6] = 1.0
        curves, axes = np.linalg.eigh(matrix / np.outer(scale, scale))
        axes /= scale[:, None]
        curved = curves > _FLAT
        self.root = axes[:, curved] / np.sqrt(curves[curved])
        self.groups = _tied(self._by_source(axes), ~curved)
        flat = self._spread(axes[:, ~curved])
        whole = self._spread(axes)
        self.open = [part > _MOVES * total for part, total in zip(flat, whole, strict=True)]

    def _slope(self, at: Slopes) -> Floats:
        """The slope in a and c, with y held and not b."""
        return np.append(at.a - at.b.ravel() @ self.y, at.c)

    def _bounds(self, slope: Floats) -> tuple[Floats, Floats]:
        """The information that bounds add, and the slope of each lag that is held at zero."""
        weights = np.append(self.point.a, self.point.c)
        pressure = np.zeros((len(slope), len(slope)))
        slope = slope.copy()
        for member in (self.in_q == 1, self.in_q == 0):
            if weights[member].sum() >= 1 - 1e-13:
                price = max(slope[member].max(), 0.0)
                pressure += price**2 * np.outer(member, member)
                slope[member] -= price
        slope[weights > 0] = 0
        is_lag = (self.in_q == 1) & (self.surface.kernel is None)
        return pressure + np.diag(np.where(is_lag, 0, slope) ** 2), np.where(is_lag, slope, 0)

    def _by_source(self, moves: Floats) -> Floats:
        """What the columns of `moves` do to the weight of each source."""
        a, c, _ = self.point
        by_q = self.in_q @ moves
        if self.surface.kernel is None:
            by_c = moves[len(a) :]
            moves = a.sum() * np.vstack([-by_c.sum(axis=0), by_c])
            moves += np.outer(np.append(1 - c.sum(), c), by_q)
        return np.vstack([self.surface.mix.T @ moves, -by_q])

    def _changes(self, moves: Floats) -> tuple[Floats, Floats, Floats]:
        """What the columns of `moves` do to q, to the whole of c, and to the kernel."""
        a = self.point.a
        q = max(a.sum(), TINY)
        by_a, by_c = np.vsplit(moves, [len(a)])
        by_q = by_a.sum(axis=0, keepdims=True)
        by_share = (by_a - np.outer(a / q, by_q)) / q
        if self.surface.kernel is None:
            return by_q, by_c.sum(axis=0, keepdims=True), by_share
        return by_q, -by_share[:1], np.zeros((self.surface.p, moves.shape[1]))

    def _spread(self, moves: Floats, own: Floats | float = 0.0) -> ByParameter:
        """The root sum of squares of what the columns of `moves` and `own` do to each value."""
        by_group = np.eye(self.groups.max() + 1)[self.groups].T @ self._by_source(moves)
        q, c, kernel, sources = (
            np.linalg.norm(by, axis=1) for by in (*self._changes(moves), by_group)
        )
        y = self.response.spread(own - self.response.moves @ moves)
        return ByParameter(q, c, y, kernel, sources)

    def plain(self) -> ByParameter:
        """Errors that take the model to be true."""
        spread = self._spread(self.root)
        q, c, y, kernel, _ = (
            np.where(unknown, np.inf, error)
            for unknown, error in zip(self.open, spread, strict=True)
        )
        y = np.hypot(y, self.response.errors())
        y[(y > 1) | np.isinf(q)] = np.inf  # near q = 1, y hardly matters
        if not self.point.a.any():  # nothing is copied, so from where is an empty question
            c[:] = np.inf
            kernel[:] = np.inf
        return ByParameter(q, c, y, kernel, spread.sources)

    @one_blas_thread()
    def robust(self, edges: Integers) -> ByParameter:
        """Sandwich errors, from the scores summed over each block ``edges[b]:edges[b + 1]``."""
        scored = self.surface.scored
        response = self.response
        moves = []
        own = []
        for start, stop in progress(list(itertools.pairwise(edges)), "robust errors"):
            part = self.surface.slopes(self.point, span=slice(start, stop))
            share = scored[start:stop].sum() / scored.sum()  # at a bound, scores do not sum to zero
            by_y = response.slope(part) - share * response.slope(self.at)
            score = self._slope(part) - share * self._slope(self.at) - by_y @ response.moves
            moves.append(self.root @ (score @ self.root))
            own.append(response.solve(by_y))
        sandwich = self._spread(np.transpose(moves), np.transpose(own))
        factor = np.sqrt(len(moves) / (len(moves) - 1))
        # Scores say nothing of how far an estimate might move off its bound.
        sources = np.bincount(self.groups, self.surface.sources(self.point))
        bounds = (
            self.point.fresh == 0,
            self.surface.total_c(self.point) in (0, 1),
            np.isin(self.y, (0, 1)),
            False,
            np.isin(sources, (0, 1)),
        )
        return ByParameter(
            *(
                np.maximum(factor * robust, np.where(bound | np.isinf(plain), plain, 0))
                for bound, plain, robust in zip(bounds, self.plain(), sandwich, strict=True)
            )
        )

    def released(self) -> ByParameter:
        """The estimates after one Newton step in which the lags' weights may go below zero."""
        whitened = self.pull @ self.root
        # Noise gives each weight at zero about one unit of this. More is a real push on the bound.
        allowed = 2 * np.count_nonzero(self.pull)
        step = self.root @ whitened * min(np.sqrt(allowed / (whitened @ whitened + TINY)), 1)
        by_a, by_c = np.split(step, [len(self.point.a)])
        point = self.point._replace(a=self.point.a + by_a, c=self.point.c + by_c)
        q = point.a.sum(keepdims=True)
        y = self.response.shifted(point.y, -self.response.moves @ step, 1 - q.item())
        kernel, _ = self.surface.factors(point)
        c = np.array([self.surface.total_c(point)])
        sources = np.bincount(self.groups, self.surface.sources(point)).astype(float)
        return ByParameter(q, c, y, kernel / max(kernel.sum(), TINY), sources)


def _tied(changes: Floats, flat: Flags) -> Integers:
    """Number the rows so that those which the `flat` columns trade against each other are alike."""
    size = np.linalg.norm(changes, axis=1, keepdims=True)
    trades = np.where(np.abs(changes[:, flat]) > _MOVES * size, changes[:, flat], 0.0)
    if not trades.any():
        return np.arange(len(changes))
    basis = orth(trades, rcond=_MOVES)
    return connected_components(np.abs(basis @ basis.T) > _MOVES)[1]
