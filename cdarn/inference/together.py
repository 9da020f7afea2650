r"""Do neighbours move together within a snapshot? The model says that, given the past, they do not.

With E a link's state less its forecast, the statistic is the sum over snapshots of

.. math:: \sum_\ell E_\ell \Big[(W E)_\ell - \kappa_\ell \sum_{m \ne \ell} E_m\Big],

where W averages over the links that share a node. The second term takes out a swing that all links
share in proportion to their activity a, so
:math:`\kappa_\ell = (W a)_\ell / \sum_{m \ne \ell} a_m`.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from .._types import Flags, Floats, Integers
from ..core.coupling import make_coupling
from ..core.network import TemporalNetwork
from ..core.rule import Rule, chances
from .blocks import BLOCKS, MIN_BLOCKS

_MOST_LINK_STEPS = 2**21  # forecasts are dense, so a larger network is sampled


class Evidence(NamedTuple):
    """An estimate and its standard error, which rests on so many independent `groups`."""

    value: float = math.nan
    error: float = math.nan
    groups: int = 0

    @property
    def t(self) -> float:
        return self.value / self.error

    @property
    def pvalue(self) -> float:
        """The chance of a value so far from zero, on either side, if the truth is zero."""
        from scipy.special import stdtr

        return float(2 * stdtr(self.groups - 1, -abs(self.t)))

    def interval(self, level: float = 0.95) -> tuple[float, float]:
        from scipy.special import stdtrit

        reach = float(stdtrit(self.groups - 1, (1 + level) / 2)) * self.error
        return self.value - reach, self.value + reach

    def of_pairs(self) -> Evidence:
        """The same, if each term is shared by two of the groups, which doubles the variance."""
        return self._replace(error=self.error * math.sqrt(2))


def t_test(terms: Floats, sizes: Floats, groups: Integers) -> Evidence:
    """The ratio of the sums of `terms` and `sizes`, with an error from how the groups differ."""
    group_sizes = np.bincount(groups, sizes)
    used = group_sizes > 1e-12
    count = int(used.sum())
    if count < MIN_BLOCKS:
        return Evidence()
    total = group_sizes.sum()
    value = terms.sum() / total
    misses = np.bincount(groups, terms) - value * group_sizes
    error = math.sqrt(misses @ misses * count / (count - 1)) / total
    # The floor keeps rounding from passing for evidence, and a perfect pattern from giving 0 / 0.
    return Evidence(float(value), max(float(error), 1e-9), count)


def weakest(evidence: Iterable[Evidence]) -> Evidence:
    """The least clear of those that could be computed."""
    usable = [one for one in evidence if one.groups]
    return max(usable, key=lambda one: (one.pvalue, -abs(one.t)), default=Evidence())


def together(rule: Rule, net: TemporalNetwork, scored: Flags) -> Evidence:
    """The correlation of neighbours' residuals in one snapshot, beyond that of any two links.

    It must hold both from one block of time to another, and from one link to another.
    """
    coupling = make_coupling(net.backbone, "lcc")
    degrees = np.bincount(net.backbone.links.ravel())
    has_neighbours = degrees[net.backbone.links].sum(axis=1) > 2
    activity = scored.astype(float) @ net.sparse
    activity *= 1 - activity / scored.sum()  # a link that is always on cannot swing
    too_large = MIN_BLOCKS * len(activity) > 2 * _MOST_LINK_STEPS
    if too_large or not has_neighbours.any() or np.count_nonzero(activity) < 2:
        return Evidence()
    kappa = coupling.average(activity) / (activity.sum() - activity)

    residuals = _residuals(rule, net, scored)
    others = residuals.sum(axis=1, keepdims=True) - residuals
    products = (residuals * (coupling.average(residuals) - kappa * others))[:, has_neighbours]
    squares = residuals[:, has_neighbours] ** 2
    n_steps, n_links = squares.shape
    blocks = np.arange(n_steps) * BLOCKS // n_steps
    by_time = t_test(products.sum(axis=1), squares.sum(axis=1), blocks)
    by_link = t_test(products.sum(axis=0), squares.sum(axis=0), np.arange(n_links))
    return weakest([by_time, by_link.of_pairs()])


def _residuals(rule: Rule, net: TemporalNetwork, scored: Flags) -> Floats:
    """States less forecasts, less each link's own level and its own response to a shared rhythm.

    A model may miss those two, but that is no dependence within a snapshot.
    """
    misses = []
    densities = []
    present = []
    for start, stop in _stretches(scored, net.backbone.n_links):
        for t, forecast in chances(rule, net, start, stop):
            rows = slice(t, t + len(forecast))
            misses.append((net.sparse[rows].toarray() - forecast)[scored[rows]])
            densities.append(forecast.mean(axis=1)[scored[rows]])
            if rule.attendance:
                present.append(rule.attendance.rows(rows.start, rows.stop)[scored[rows]])
    residuals = np.concatenate(misses)
    expected = np.concatenate(densities)
    known = np.column_stack([np.ones_like(expected), expected])
    residuals -= known @ (np.linalg.pinv(known, rcond=1e-9) @ residuals)
    return residuals * np.concatenate(present) if present else residuals


def _stretches(scored: Flags, n_links: int) -> Iterator[tuple[int, int]]:
    """All the scored snapshots, or if they are too many, evenly spaced runs of them."""
    steps = np.flatnonzero(scored)
    affordable = max(_MOST_LINK_STEPS // n_links, MIN_BLOCKS)
    if len(steps) <= affordable:
        yield int(steps[0]), int(steps[-1]) + 1
        return
    n_runs = min(BLOCKS, affordable)
    for block in np.array_split(steps, n_runs):
        yield int(block[0]), int(block[0]) + affordable // n_runs
