"""Errors for q, c, y and the kernel, from the information matrix or from blocks of time.

A lag that plays no part still gets a small weight whenever noise favours it, and never a negative
one. Over many such lags this adds up: q comes out too high and the true peaks too low, by several
standard errors. So the errors are those of weights that are free to go below zero, and one Newton
step shows where the estimates would then lie.

The other bounds are kept. A parameter that presses on one with slope s is known to about 1 / s
from that alone, so s squared is added to its information.
"""

import itertools
from typing import NamedTuple

import numpy as np

from ..._machine import progress
from ..._types import Floats, Integers
from .surface import Slopes, Surface, Weights

_ROWS = 200_000  # keeps the errors of large networks within about 1% of their exact values
_FLAT = 1e-9
_TINY = 1e-100


class Values(NamedTuple):
    """A number for each parameter. An infinite error marks one that the data do not determine."""

    q: Floats
    c: Floats
    y: Floats
    kernel: Floats


class Information:
    """The information at the maximum `point`, about the weights a and then c.

    The y are eliminated, so the cost is linear in their number: a step d in a and c moves the best
    y by ``-y_moves @ d / (1 - q)``. The inverse of the information is ``root @ root.T``.
    """

    def __init__(self, surface: Surface, point: Weights) -> None:
        at = surface.slopes(point, _ROWS)
        _, matrix, means = surface.curvature(at, np.arange(surface.p))
        self.surface, self.point, self.at = surface, point, at._replace(sample=np.empty((0, 4)))

        in_q, slope = np.append(np.ones(surface.p), 0.0), self._slope(at)
        on_q = max(slope[:-1].max(), 0.0) if point.fresh == 0 else 0.0
        on_c, on_y = at.c * (point.c in (0, 1)), at.b * np.isin(point.y, (0, 1))
        self.y_curve = np.maximum(at.b_curve + on_y**2, _TINY)
        tied = means - np.outer(point.y, in_q)
        self.y_moves = tied * (at.b_curve / self.y_curve)[:, None]
        matrix += on_q**2 * np.outer(in_q, in_q) + (self.y_moves.T * on_y**2) @ tied
        matrix[-1, -1] += on_c**2

        scale = np.sqrt(np.abs(np.diag(matrix)) + at.b_curve @ means**2)
        scale[scale < 1e-6] = 1.0
        curves, axes = np.linalg.eigh(matrix / np.outer(scale, scale))
        axes, curved = axes / scale[:, None], curves > _FLAT
        self.root = axes[:, curved] / np.sqrt(curves[curved])
        flat, whole = self._spread(axes[:, ~curved]), self._spread(axes)
        self.open = [part > 1e-5 * total for part, total in zip(flat, whole, strict=True)]
        self.pull = np.append((point.a == 0) * (slope[:-1] - on_q), 0.0)

    def _slope(self, at: Slopes) -> Floats:
        """The slope in a and c, with y held and not b."""
        return np.append(at.a - at.b @ self.point.y, at.c)

    def _spread(self, moves: Floats, own: Floats | float = 0.0) -> Values:
        """The root sum of squares of what the columns of `moves` and `own` do to each value."""
        a, q = self.point.a, max(self.point.a.sum(), _TINY)
        by_q = moves[:-1].sum(axis=0, keepdims=True)
        by_y = (own - self.y_moves @ moves) / (self.point.fresh or 1)
        by_kernel = (moves[:-1] - np.outer(a / q, by_q)) / q
        return Values(*(np.linalg.norm(by, axis=1) for by in (by_q, moves[-1:], by_y, by_kernel)))

    def plain(self) -> Values:
        """Errors that take the model to be true."""
        q, c, y, kernel = (
            np.where(unknown, np.inf, error)
            for unknown, error in zip(self.open, self._spread(self.root), strict=True)
        )
        y = np.hypot(y, 1 / np.sqrt(self.y_curve) / max(self.point.fresh, _TINY))
        y[(y > 1) | np.isinf(q)] = np.inf  # near q = 1, y hardly matters
        return Values(q, c, y, kernel if self.point.a.any() else np.full(len(kernel), np.inf))

    def robust(self, edges: Integers) -> Values:
        """Sandwich errors, from the scores summed over each block ``edges[b]:edges[b + 1]``."""
        scored, moves, own = self.surface.scored, [], []
        for start, stop in progress(list(itertools.pairwise(edges)), "robust errors"):
            part = self.surface.slopes(self.point, span=slice(start, stop))
            share = scored[start:stop].sum() / scored.sum()  # at a bound, scores do not sum to zero
            by_y = part.b - share * self.at.b
            score = self._slope(part) - share * self._slope(self.at) - by_y @ self.y_moves
            moves.append(self.root @ (score @ self.root))
            own.append(by_y / self.y_curve)
        sandwich = self._spread(np.transpose(moves), np.transpose(own))
        factor = np.sqrt(len(moves) / (len(moves) - 1))
        # Scores say nothing of how far an estimate might move off its bound.
        _, c, y = self.point
        bounds = (self.point.fresh == 0, c in (0, 1), np.isin(y, (0, 1)), False)
        return Values(
            *(
                np.maximum(factor * robust, np.where(bound | np.isinf(plain), plain, 0))
                for bound, plain, robust in zip(bounds, self.plain(), sandwich, strict=True)
            )
        )

    def released(self) -> Values:
        """The estimates after one Newton step in which weights may go below zero."""
        whitened = self.pull @ self.root
        # Noise gives each weight at zero about one unit of this. More is a real push on the bound.
        allowed = 2 * np.count_nonzero(self.pull)
        step = self.root @ whitened * min(np.sqrt(allowed / (whitened @ whitened + _TINY)), 1)
        a, c = self.point.a + step[:-1], self.point.c + step[-1:]
        y = self.point.y - self.y_moves @ step / max(1 - a.sum(), self.point.fresh, _TINY)
        return Values(a.sum(keepdims=True), c, y, a / max(a.sum(), _TINY))
