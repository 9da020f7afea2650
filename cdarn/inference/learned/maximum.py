"""The general estimator's maximum, in the form that `Fit` presents."""

from __future__ import annotations

import dataclasses
import functools
from collections.abc import Sequence
from statistics import NormalDist

import numpy as np

from ..._machine import one_blas_thread, progress
from ..._types import Floats, Integers
from ...core.baseline import LinkSeasonal
from ...core.coupling import AnyCoupling, Mixture
from ...core.rule import memory_weights
from ..design import Design, Point, best_order
from .errors import ByParameter, Uncertainty
from .free_y import FreeY
from .search import highest_point
from .surface import Surface, baseline_of, copies_of
from .values import Slopes, Weights


class LearnedMaximum:
    """A `Maximum` with free weights for the lags or the kinds, or with a link-seasonal y.

    Earlier releases stored the first three arguments alone, and c as a number.
    """

    def __init__(
        self,
        design: Design,
        weights: Weights,
        loglik: float,
        p: int | None = None,
        y_parameters: float | None = None,
    ) -> None:
        if not np.ndim(weights.c):
            weights = weights._replace(c=np.full(len(design.kinds), weights.c))
        self.design = design
        self.weights = weights
        self.loglik = loglik
        self.p = p or len(weights.a)
        self._y_parameters = y_parameters

    def __reduce__(self) -> tuple[object, ...]:
        kept = (self.design, self.weights, self.loglik, self.p, self._y_parameters)
        return LearnedMaximum, kept  # the rest is bulky

    @property
    def _shares(self) -> Floats:
        """Each kind's share of all copies."""
        a, c, _ = self.weights
        if self.design.learns_kernel:
            return c
        return a[1:] / a.sum() if a.any() else a[1:]

    @functools.cached_property
    def point(self) -> Point:
        a, c, y = self.weights
        q = min(a.sum(), 1.0) if self.weights.fresh else 1.0
        own = 1 - c.sum() if self.design.learns_kernel or not q else a[0] / a.sum()
        coupled = min(self._shares.sum(), 1.0) if own > 1e-13 else 1.0
        return Point(np.array([q]), np.array([coupled]), baseline_of(self.design).table(y).ravel())

    @property
    def kernel(self) -> Floats:
        if not self.design.learns_kernel:
            return memory_weights(self.design.kernel, self.p)
        a = self.weights.a if self.weights.a.any() else np.ones(self.p)
        return a / a.sum()

    @property
    def coupling(self) -> AnyCoupling:
        shares = self._shares
        if self.design.learns_kinds and shares.any():
            return Mixture(self.design.kinds, shares / shares.sum())
        return self.design.coupling

    @property
    def link_seasonal(self) -> LinkSeasonal:
        """The y of a link-seasonal design, with a row for each of its snapshots."""
        level, rhythm = np.split(self.weights.y, [self.design.net.backbone.n_links])
        return LinkSeasonal(level, rhythm[self.design.seasons])

    @property
    def n_parameters(self) -> float:
        """A weight counts even if it came out as zero, because it was free not to."""
        if self._y_parameters is None:
            self._y_parameters = int(np.count_nonzero(Surface(self.design, self.p).exposure))
        return len(self.weights.a) + len(self.weights.c) + self._y_parameters

    @functools.cached_property
    def uncertainty(self) -> Uncertainty:
        return Uncertainty(Surface(self.design, self.p), self.weights)

    def errors(self) -> dict[str, Floats]:
        return self._estimated(self.uncertainty.plain())

    def robust_errors(self, design: Design, edges: Integers) -> dict[str, Floats]:
        return self._estimated(self.uncertainty.robust(edges))

    def _estimated(self, errors: ByParameter) -> dict[str, Floats]:
        found = errors._asdict()
        del found["sources"]  # they have a table of their own
        if not self.design.learns_kernel:
            del found["kernel"]
        return found | {name: np.full(1, np.nan) for name in self.design.held}

    def limits(self, name: str, reach: Floats) -> tuple[Floats, Floats]:
        """An interval that reaches beyond both the estimate and its value without the bias."""
        estimate = self.kernel if name == "kernel" else getattr(self.point, name)
        unbiased = getattr(self.uncertainty.released(), name)
        low = np.minimum(estimate, unbiased) - reach
        high = np.maximum(estimate, unbiased) + reach
        return low.clip(0, 1), high.clip(0, 1)

    def interval(self, name: str, level: float) -> tuple[float, float]:
        low, high = self.limits(name, NormalDist().inv_cdf((1 + level) / 2) * self.errors()[name])
        return low.item(), high.item()


@one_blas_thread()
def maximise(
    design: Design, orders: Sequence[int], start: Weights | None = None
) -> tuple[LearnedMaximum, dict[int, float]]:
    """The maximum at the best of the rising `orders`, and each one's score if there are several.

    A `start` near it only saves time.
    """
    copies = copies_of(design)
    order = orders[-1]
    tops: dict[int, Slopes] = {}
    if len(orders) > 1:
        common = dataclasses.replace(design, where=design.scored(order))
        for candidate in progress(orders, "choosing p"):
            tops[candidate] = highest_point(Surface(common, candidate, copies), start)
            start = tops[candidate].point
    scores = {candidate: top.loglik for candidate, top in tops.items()}
    if scores:
        order = best_order(scores)
        start = tops[order].point
    surface = Surface(design, order, copies)
    top = highest_point(surface, start)
    a, c, y = top.point
    # Where a parameter has no effect at all, give it a plain value, not the search's last.
    if isinstance(surface.baseline, FreeY):
        y = np.where(top.point.fresh * top.b_curve.ravel() > 0, y, design.net.density().mean())
    weights = Weights(a, c if a.any() else 0 * c, y)
    y_parameters = surface.baseline.n_parameters(top, surface.exposure)
    return LearnedMaximum(design, weights, top.loglik, order, y_parameters), scores
