"""A network's log-likelihood as a function of a, c and y: its height, slopes and curvature."""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from ..._checks import require_memory
from ..._machine import progress
from ..._types import Flags, Floats, Integers
from ...core.coupling import Coupling
from ...core.network import TemporalNetwork
from .passes import IMPOSSIBLE, Sampling, Sums, Terms, lay_out, one_stretch, past_states

_NUMBERS_AT_ONCE = 2**22
_ALWAYS = slice(0, None)
_NO_SAMPLE = Sampling(0.0, 0.0)


class Weights(NamedTuple):
    """Values of the parameters: `a` is q times the kernel, and `y` has one value for each group."""

    a: Floats
    c: float
    y: Floats

    @property
    def fresh(self) -> float:
        """1 - q, the chance of a fresh draw. Rounding does not keep it from zero."""
        rest = 1 - float(self.a.sum())
        return rest if rest > 1e-13 else 0.0


class Slopes(NamedTuple):
    """The log-likelihood at `point`, and its derivatives in a, c and each b = (1 - q) y."""

    point: Weights
    loglik: float
    a: Floats
    c: float
    b: Floats
    b_on: Floats  # the part of the slope in b that comes from on states
    b_curve: Floats  # minus the second derivative
    sample: Floats  # rows as from `one_stretch`


class Curvature(NamedTuple):
    """The information about the weights of some `lags` and then c, with every b at its best.

    A step d in those moves the best b of group g by ``-means[g] @ d``.
    """

    lags: Integers  # counted from zero
    matrix: Floats
    means: Floats


class Surface:
    """The log-likelihood of the snapshots in the mask `scored`, with a memory of p.

    There is one y for each link if `by_link`, one for each number in `seasons` (which gives each
    snapshot a number from zero up), or else one for all.
    """

    def __init__(
        self,
        net: TemporalNetwork,
        coupling: Coupling,
        p: int,
        scored: Flags,
        seasons: Integers | None = None,
        by_link: bool = False,
    ) -> None:
        size = net.backbone.n_links
        self.p, self.by_link, self.n_links = p, by_link, size
        self.scored = scored
        self.group = np.zeros(len(net), np.int64) if seasons is None else seasons.astype(np.int64)
        self.n_groups = size if by_link else int(self.group.max()) + 1
        require_memory(
            100 * net.sparse.nnz + 40 * (p + self.n_groups) * p,
            f"Learning {p:,} weights and {self.n_groups:,} y from {net.sparse.nnz:,} events",
            "Use a smaller p, a coarser resolution or a constant y.",
        )
        self.series = lay_out(net.sparse, coupling, by_link)
        self.coupled = bool(len(self.series.reads.values))
        self.n_events = int(np.diff(net.sparse.indptr) @ self.scored)
        self.density = self.n_events / (size * int(self.scored.sum()))
        # Longer stretches are quicker, but take memory for each pool and delay Ctrl-C.
        active_pools = np.count_nonzero(np.diff(self.series.pools.starts))
        self._stretch = max(
            min(4 * p + 128, _NUMBERS_AT_ONCE // (active_pools + size // 32 + 1)), 16
        )

    def slopes(self, point: Weights, rows: int = 0, span: slice = _ALWAYS) -> Slopes:
        """One pass over the scored snapshots, or over those of them in `span`.

        If `rows` is given, a sample of link-steps is kept for `curvature`: all that were unlikely,
        and of the rest about so many, or more if the network is large.
        """
        b, sampling = point.fresh * point.y, _NO_SAMPLE
        if rows:
            sampling = Sampling(max(rows / (self.n_events + 1), 0.1), self.density + IMPOSSIBLE)
        terms = Terms(point.a, float(point.c), b, self.group, self.by_link)
        sums = Sums(np.zeros(2), np.zeros(self.p), *np.zeros((4, self.n_groups)))
        times = span.start + np.flatnonzero(self.scored[span])
        samples, done = [np.empty((0, 4))], 0
        while done < len(times):
            first = times[done]
            done = int(np.searchsorted(times, first + self._stretch))
            stretch = self.scored[first : times[done - 1] + 1].astype(float)
            samples.append(one_stretch(self.series, terms, first, stretch, sums, sampling))

        # The link-steps that were not visited are off, and had nothing to copy.
        in_group = self.n_links * np.bincount(self.group[times], minlength=self.n_groups)
        silent = (len(times) if self.by_link else in_group) - sums.visited
        stay = np.maximum(1 - b, IMPOSSIBLE)
        net, curve = sums.net - silent / stay, sums.square + silent / stay**2
        loglik, by_c = float(sums.overall[0] + silent @ np.log(stay)), float(sums.overall[1])
        if curve.max() > 0.5 / IMPOSSIBLE**2:
            loglik = -np.inf
        return Slopes(point, loglik, sums.by_lag, by_c, net, sums.on, curve, np.vstack(samples))

    def curvature(self, at: Slopes, lags: Integers) -> Curvature:
        """The information, from the link-steps sampled in `at`.

        P is linear in a and b, so minus the Hessian is the sum over link-steps of r squared times
        the outer product of the derivatives of P.
        """
        width = len(lags) + 1
        matrix, cross = np.zeros((width, width)), np.zeros((self.n_groups, width))
        seen, step = np.zeros(self.n_groups), max(_NUMBERS_AT_ONCE // 32 // width, 1024)
        for start in progress(range(0, len(at.sample), step), "curvature"):
            sample = at.sample[start : start + step]
            rows = past_states(self.series, float(at.point.c), self.p, sample, lags)
            link, now, _, square = sample.T
            root = np.sqrt(square)
            matrix += rows.T @ rows
            group = link.astype(int) if self.by_link else self.group[now.astype(int)]
            present, group = np.unique(group, return_inverse=True)
            cross[present] += sparse.csc_array((root, group, np.arange(len(root) + 1))) @ rows
            seen[present] += np.bincount(group, square)
        means = cross / np.maximum(np.maximum(seen, at.b_curve), IMPOSSIBLE)[:, None]
        matrix = matrix - cross.T @ means + 1e-12 * np.diag(np.diag(matrix))
        return Curvature(lags, matrix, means)
