"""A baseline with a free y for each link, for each season, or one for all.

Each y has its own b = (1 - q) y, in which the chance is linear. So the best b for any weights is
found apart from the others, and the cost is linear in their number.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..._types import Flags, Floats, Integers
from .values import IMPOSSIBLE, TINY, Curvature, Derivatives, Quadratic, Slopes, Weights


class _Trial(NamedTuple):
    """The best y for some weights, where it is `held` at a limit, and the quadratic's height."""

    weights: Floats
    y: Floats
    held: Flags
    gain: float


@dataclass
class FreeY:
    """A `Baseline` whose parameters are the table of y itself."""

    shape: tuple[int, int]

    def start(self, on: Floats, exposure: Floats) -> Floats:
        return np.full(exposure.size, on.sum() / exposure.sum())

    def inside(self, y: Floats) -> Floats:
        return 0.99 * y + 0.005

    def table(self, y: Floats) -> Floats:
        return y.reshape(self.shape)

    def log_prior(self, y: Floats) -> float:
        return 0.0

    def n_parameters(self, at: Slopes, exposure: Floats) -> float:
        return int(np.count_nonzero(exposure))

    def derivatives(self, point: Weights, cells: Integers) -> Derivatives:
        return Derivatives(np.zeros(len(cells)), [cells], np.ones(len(cells)))

    def eliminate(self, at: Slopes, sampled: Curvature, seen: Floats) -> Curvature:
        chosen, matrix, shared = sampled
        means = shared / np.maximum(seen, at.b_curve).clip(IMPOSSIBLE).reshape(-1, 1)
        return Curvature(chosen, matrix - shared.T @ means, means)

    def between(self, start: Weights, end: Weights, share: float) -> Floats:
        """On the line that is straight in b."""
        old = (1 - share) * start.fresh
        new = share * end.fresh
        return (old * start.y + new * end.y) / (old + new) if old and share < 1 else end.y

    def step(self, at: Slopes, quadratic: Quadratic) -> tuple[Floats, Floats, float]:
        """Each b is at its best for the weights, or else at a limit."""
        start, slope, in_q, matrix, means, peak = quadratic
        point = at.point
        b = point.fresh * point.y
        by_b = at.b.ravel()
        by_on = at.b_on.ravel()
        curve = at.b_curve.ravel().clip(1e-300)
        slope = slope - by_b @ means
        free_b = b + by_b / curve

        # A quadratic does not see the pole where a state becomes impossible. So while fresh draws
        # account for some states, their chance may fall only tenfold in a step.
        needs_on = b * by_on > 0.5
        needs_off = (point.fresh - b) * (by_on - by_b) > 0.5
        low = np.where(needs_on, point.y / 10, 0.0)
        high = np.where(needs_off, 1 - (1 - point.y) / 10, 1.0)
        top = 1 - point.fresh / 10 if (needs_on | needs_off).any() else 1.0

        def attempt(weights: Floats) -> _Trial:
            fresh = max(1 - weights @ in_q, TINY)
            move = weights - start
            wanted = free_b - means @ move
            y = np.clip(wanted, low * fresh, high * fresh) / fresh
            held = (wanted <= low * fresh) | (wanted >= high * fresh)
            change = y * fresh - b + means @ move
            gain = move @ (slope - matrix @ move / 2) + change @ (by_b - curve * change / 2)
            return _Trial(weights, y, held, float(gain))

        best = attempt(start)
        for _ in range(30):
            last = best
            held = last.held
            tied = means[held] - np.outer(last.y[held], in_q)
            gap = last.y[held] * point.fresh - free_b[held]
            bend = matrix + (tied.T * curve[held]) @ tied
            goal = peak(bend, slope - (curve[held] * gap) @ tied, last.weights, top)
            for share in 0.3 ** np.arange(12):
                trial = attempt((1 - share) * last.weights + share * goal)
                if trial.gain >= last.gain - 1e-12:
                    best = trial
                    break
            settled = (best.held == held).all() and np.allclose(best.y[held], last.y[held])
            if best is last or (share == 1 and settled):
                break
        return best.weights, best.y, best.gain

    def explained(self, at: Slopes, curvature: Curvature) -> Floats:
        return at.b_curve.ravel() @ curvature.means**2

    def response(self, at: Slopes, curvature: Curvature, in_q: Floats) -> _FreeResponse:
        return _FreeResponse(at, curvature, in_q)


class _FreeResponse:
    """The parameters are 1 - q times each y, with that factor held."""

    def __init__(self, at: Slopes, curvature: Curvature, in_q: Floats) -> None:
        y = at.point.y
        self.fresh = at.point.fresh
        pressure = np.where(np.isin(y, (0, 1)), self.slope(at), 0.0)
        self.curve = np.maximum(at.b_curve.ravel() + pressure**2, TINY)
        tied = curvature.means - np.outer(y, in_q)
        self.moves = tied * (at.b_curve.ravel() / self.curve)[:, None]
        self.matrix = curvature.matrix + (self.moves.T * pressure**2) @ tied

    def slope(self, at: Slopes) -> Floats:
        return at.b.ravel()

    def solve(self, slope: Floats) -> Floats:
        return slope / self.curve

    def spread(self, moves: Floats) -> Floats:
        return np.linalg.norm(moves, axis=1) / (self.fresh or 1)

    def errors(self) -> Floats:
        return 1 / np.sqrt(self.curve) / max(self.fresh, TINY)

    def shifted(self, y: Floats, move: Floats, fresh: float) -> Floats:
        return y + move / max(fresh, self.fresh, TINY)
