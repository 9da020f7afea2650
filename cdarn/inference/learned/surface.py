"""A design's log-likelihood as a function of the weights: its height, slopes and curvature."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from scipy.linalg import block_diag

from ..._checks import require_memory
from ..._machine import progress
from ..._types import Floats, Integers
from ...core.rule import memory_weights
from ..design import Design
from . import loops
from .free_y import FreeY
from .link_seasonal import LinkSeasonalY
from .series import Copies, StretchOfCopies
from .values import IMPOSSIBLE, Baseline, Curvature, LinkSteps, Slopes, Weights

_NUMBERS_AT_ONCE = 2**22
_LINK_STEPS_AT_ONCE = 2**17  # a block of these stays in the processor's cache
_ALWAYS = slice(0, None)
NO_SAMPLE = LinkSteps(np.empty(0, int), np.empty(0, int), np.empty(0))


def copies_of(design: Design) -> Copies:
    return Copies(design.visible.sparse, list(design.kinds.values()))


class Surface:
    """The log-likelihood with a memory of p. Surfaces of one design may share their `copies`.

    `mix` has a row for each source whose weight is free, and a column for each term of `copies`.
    """

    def __init__(self, design: Design, p: int, copies: Copies | None = None) -> None:
        net = design.visible
        self.p = p
        self.n_links = net.backbone.n_links
        self.kernel = None if design.learns_kernel else memory_weights(design.kernel, p)
        self.scored = design.scored(p)
        self.attendance = design.attendance
        self.season = np.zeros(len(net), np.int64)
        if design.seasons is not None:
            self.season[:] = design.seasons
        self.baseline = baseline_of(design)
        self._alike = not (design.y_by_link or design.attendance)
        width = p if self.kernel is None else len(design.kinds) + 1
        n_cells = np.prod(self.baseline.shape)
        require_memory(
            100 * net.sparse.nnz + 40 * (width + sum(self.baseline.shape)) * width + 200 * n_cells,
            f"Learning {width:,} weights and {n_cells:,} y from {net.sparse.nnz:,} events",
            "Use a smaller p, a coarser resolution or a constant y.",
        )
        self.copies = copies or copies_of(design)
        self.mix = np.eye(len(design.kinds) + 1)
        if design.kinds and not design.learns_kinds:
            self.mix = block_diag(1.0, design.shares)
        self.exposure = self._exposure(np.flatnonzero(self.scored))
        self.events = LinkSteps(*design.events(p), np.empty(0))
        self.n_events = len(self.events.link)
        self.density = self.n_events / self.exposure.sum()
        # Longer stretches are quicker, but take memory for each pool and visit more silent links.
        n_pools = sum(int(pools.series.active(0, len(net)).sum()) for pools in self.copies.pools)
        wanted = max(4 * p + 128, _LINK_STEPS_AT_ONCE // 2 // self.n_links)
        self._stretch = max(min(wanted, _NUMBERS_AT_ONCE // (n_pools + 1)), 16)

    def start(self) -> Weights:
        """A point to climb from, with q at one half."""
        on = np.bincount(self._cells(self.events), minlength=self.exposure.size)
        y = self.baseline.start(on.reshape(self.baseline.shape).astype(float), self.exposure)
        n_sources = len(self.mix)
        if self.kernel is not None:
            return Weights(np.full(n_sources, 0.5 / n_sources), np.empty(0), y)
        return Weights(0.5 * np.eye(1, self.p)[0], np.zeros(n_sources - 1), y)

    def factors(self, point: Weights) -> tuple[Floats, Floats]:
        """The weights of the lags and of the terms. Between them they carry a factor q."""
        if self.kernel is not None:
            return self.kernel, point.a @ self.mix
        return point.a, np.append(1 - point.c.sum(), point.c) @ self.mix

    def sources(self, point: Weights) -> Floats:
        """The chance of copying through each term, and then that of a fresh draw."""
        lag_weights, term_weights = self.factors(point)
        return np.append(lag_weights.sum() * term_weights, point.fresh)

    def total_c(self, point: Weights) -> float:
        """The share of all copies that comes from other links."""
        if self.kernel is None:
            return float(point.c.sum())
        return float(point.a[1:].sum() / point.a.sum()) if point.a.any() else 0.0

    def _in_weights(self, by_lag: Floats, by_term: Floats) -> tuple[Floats, Floats]:
        """Derivatives in a and c, from those in the `factors`, along the last axis."""
        by_source = by_term @ self.mix.T
        if self.kernel is not None:
            return by_source, by_source[..., :0]
        own, kinds = np.split(by_source, [1], axis=-1)
        return by_lag, kinds - own

    def slopes(self, point: Weights, rate: float = 0, span: slice = _ALWAYS) -> Slopes:
        """One pass over the scored snapshots, or over those of them in `span`.

        If a `rate` is given, a sample of link-steps is kept for `curvature`: all that were
        unlikely, and of the rest about so many for each event.
        """
        b = point.fresh * self.baseline.table(point.y)
        lag_weights, term_weights = self.factors(point)
        times = span.start + np.flatnonzero(self.scored[span])
        sums = loops.Sums(*np.zeros((4, *b.shape)))
        slopes = np.zeros((len(term_weights), self.p))
        samples = [NO_SAMPLE]
        loglik = 0.0
        for stretch in self._stretches(times):
            length = len(stretch.scored)
            stop = stretch.first + length
            part = StretchOfCopies(
                self.copies, stretch.first, stop, lag_weights, term_weights, self._alike
            )
            for links, repeats, values in part.blocks(max(_LINK_STEPS_AT_ONCE // length, 1)):
                whom = (self.copies.own.rows, links, repeats, self._spans(links, stretch))
                loglik += loops.to_residuals(values, *whom, stretch, b, sums, np.zeros((6, length)))
                if rate:
                    sample = self._sample(values, links, stretch.first, rate * repeats)
                    samples.append(sample._replace(weight=sample.weight * repeats))
            slopes += part.slopes

        # The link-steps that were not visited are off, and had nothing to copy.
        silent = (self.exposure if span is _ALWAYS else self._exposure(times)) - sums.visited
        stay = np.maximum(1 - b, IMPOSSIBLE)
        curve = sums.square + silent / stay**2
        loglik += float(np.sum(silent * np.log(stay)))
        if curve.max() > 0.5 / IMPOSSIBLE**2:
            loglik = -np.inf
        return Slopes(
            point,
            loglik,
            loglik + self.baseline.log_prior(point.y),
            *self._in_weights(term_weights @ slopes, slopes @ lag_weights),
            b=sums.net - silent / stay,
            b_on=sums.on,
            b_curve=curve,
            b_silent=silent / stay**2,
            sample=LinkSteps(*map(np.concatenate, zip(*samples, strict=True))),
        )

    def curvature(self, at: Slopes, chosen: Integers, hold_c: bool = False) -> Curvature:
        """The information about the `chosen` entries of a, and c unless it is held.

        It is the sum, over the sample in `at`, of r squared times the outer product of the
        derivatives of P. That is minus the Hessian wherever P is linear.
        """
        point = at.point
        width = len(chosen) if hold_c else len(chosen) + len(point.c)
        lags = chosen if self.kernel is None else chosen[:0]
        matrix = np.zeros((width, width))
        cross = np.zeros((len(point.y), width))
        cells = self._cells(at.sample)
        step = max(_LINK_STEPS_AT_ONCE * 2 // width, 1024, len(point.y) // 8)
        for start in progress(range(0, len(cells), step), "curvature"):
            some = slice(start, start + step)
            sample = LinkSteps._make(column[some] for column in at.sample)
            root = np.sqrt(sample.weight)
            rows = np.zeros((len(root), width))  # the derivatives of P, times the root
            by_term = self.copies.look_back(sample, *self.factors(point), lags, rows, hold_c)
            by_a, by_c = self._in_weights(rows, by_term * root[:, None])
            if self.kernel is not None:
                rows[:] = by_a[:, chosen]
            elif not hold_c:
                rows[:, len(chosen) :] = by_c
            by_q, parameters, by_y = self.baseline.derivatives(point, cells[some])
            if by_q.any():
                rows[:, : len(chosen)] += (root * by_q)[:, None]
            matrix += rows.T @ rows
            for parameter in parameters:
                loops.add_rows(cross, parameter, root * by_y, rows, np.arange(len(rows)))
        seen = np.bincount(cells, at.sample.weight, at.b.size).reshape(at.b.shape).astype(float)
        matrix[np.diag_indices(width)] *= 1 + 1e-12  # rounding must not leave it negative
        return self.baseline.eliminate(at, Curvature(chosen, matrix, cross), seen)

    def _stretches(self, times: Integers) -> Iterator[loops.Stretch]:
        done = 0
        while done < len(times):
            first = int(times[done])
            done = int(np.searchsorted(times, first + self._stretch))
            span = slice(first, times[done - 1] + 1)
            yield loops.Stretch(first, self.scored[span].astype(float), self.season[span])

    def _spans(self, links: Integers, stretch: loops.Stretch) -> Integers:
        """Shape (2, links): the columns of the stretch at which each link comes, and goes."""
        length = len(stretch.scored)
        if self.attendance is None:
            return np.repeat([[0], [length]], len(links), axis=1)
        first = self.attendance.first[links]
        stop = np.maximum(self.attendance.stop[links], first)
        return (np.stack([first, stop]) - stretch.first).clip(0, length)

    def _sample(self, residual: Floats, links: Integers, first: int, rate: float) -> LinkSteps:
        places = np.empty(residual.size, np.int64)
        weights = np.empty(residual.size)
        rule = (float(rate), self.density + IMPOSSIBLE, first + int(links[0]))
        count = loops.draw_sample(residual.ravel(), *rule, places, weights)
        row, column = np.divmod(places[:count], residual.shape[1])
        return LinkSteps(links[row], first + column, weights[:count].copy())

    def _cells(self, steps: LinkSteps) -> Integers:
        """Where each link-step's b lies in the flattened table."""
        n_groups, n_seasons = self.baseline.shape
        season = self.season[steps.time]
        return steps.link * n_seasons + season if n_groups > 1 else season

    def _exposure(self, times: Integers) -> Floats:
        """How many of the link-steps at these times are scored, in a table shaped like b."""
        n_groups, n_seasons = self.baseline.shape
        season = self.season[times]
        if self.attendance is None:
            counts = np.bincount(season, minlength=n_seasons) * (self.n_links / n_groups)
            return np.tile(counts, (n_groups, 1))
        if n_groups == 1:
            return np.bincount(season, self.attendance.counts(times), n_seasons)[None].astype(float)
        by_season = [self.attendance.totals(times[season == k]) for k in range(n_seasons)]
        return np.column_stack(by_season).astype(float)


def baseline_of(design: Design) -> Baseline:
    n_groups = design.net.backbone.n_links if design.y_by_link else 1
    shape = (n_groups, len(design.labels))
    return LinkSeasonalY(shape) if design.y == "link-seasonal" else FreeY(shape)
