"""The learned kernel's maximum, in the form that `Fit` presents."""

from __future__ import annotations

import functools
from dataclasses import dataclass
from statistics import NormalDist

import numpy as np

from ..._types import Floats, Integers
from ..counted.likelihood import Point
from ..design import Design
from .errors import Information, Values
from .search import highest_point
from .surface import Surface, Weights


@dataclass(frozen=True, eq=False)
class LearnedMaximum:
    """A `Maximum` at which the kernel, too, is an estimate."""

    design: Design
    weights: Weights
    loglik: float

    def __reduce__(self) -> tuple[type[LearnedMaximum], tuple[Design, Weights, float]]:
        return LearnedMaximum, (self.design, self.weights, self.loglik)  # the rest is bulky

    @property
    def point(self) -> Point:
        q = min(self.weights.a.sum(), 1.0) if self.weights.fresh else 1.0
        return Point(np.array([q]), np.array([self.weights.c]), self.weights.y)

    @property
    def kernel(self) -> Floats:
        a = self.weights.a if self.weights.a.any() else np.ones(len(self.weights.a))
        return a / a.sum()

    @property
    def n_parameters(self) -> float:
        """A weight counts even if it came out as zero, because it was free not to."""
        design, p = self.design, len(self.weights.a)
        n_y = len(self.weights.y)
        if design.seasons is not None:
            n_y = len(np.unique(design.seasons[design.scored(p)]))
        return p + ("c" not in design.held) + n_y

    @functools.cached_property
    def _information(self) -> Information:
        return Information(_surface(self.design, len(self.weights.a)), self.weights)

    def errors(self) -> Values:
        return self._without_held(self._information.plain())

    def robust_errors(self, design: Design, edges: Integers) -> Values:
        return self._without_held(self._information.robust(edges))

    def _without_held(self, errors: Values) -> Values:
        return errors._replace(c=np.full(1, np.nan)) if "c" in self.design.held else errors

    def limits(self, name: str, reach: Floats) -> tuple[Floats, Floats]:
        """An interval that reaches beyond both the estimate and its value without the bias."""
        estimate = self.kernel if name == "kernel" else getattr(self.point, name)
        both = estimate, getattr(self._information.released(), name)
        return (np.minimum(*both) - reach).clip(0, 1), (np.maximum(*both) + reach).clip(0, 1)

    def interval(self, name: str, level: float) -> tuple[float, float]:
        reach = NormalDist().inv_cdf((1 + level) / 2) * getattr(self.errors(), name)
        low, high = self.limits(name, reach)
        return float(low[0]), float(high[0])


def maximise(design: Design, p: int, start: Weights | None = None) -> LearnedMaximum:
    """The maximum over q, c, y and p weights. A `start` near it only saves time."""
    surface = _surface(design, p)
    top = highest_point(surface, start)
    a, c, y = top.point
    # Where a parameter has no effect at all, give it a plain value, not the search's last.
    y = np.where(top.point.fresh * top.b_curve > 0, y, design.net.density().mean())
    return LearnedMaximum(design, Weights(a, c if a.any() else 0.0, y), top.loglik)


def _surface(design: Design, p: int) -> Surface:
    by_link = design.y == "per-link"
    return Surface(design.net, design.coupling, p, design.scored(p), design.seasons, by_link)
