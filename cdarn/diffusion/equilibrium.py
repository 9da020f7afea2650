"""Times to equilibrium on simulated networks, by Monte Carlo."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Hashable

import numpy as np
from numpy.typing import NDArray

from .._checks import positive, require_memory, whole_number
from .._types import Seed
from ..core.model import CDARN, rule_of
from .estimate import Estimate
from .propagator import node_index
from .runner import Runner, draw_seeds
from .simd.lanes import WIDTH
from .starts import by_slowness, relative_times, stratified, stratified_pairs

MAX_REALISATIONS = 10**7
_STRATA = 32  # in a round of `mean_time`, which starts two runs in each


def equilibrium_times(
    model: CDARN,
    mu: float,
    realisations: int = 1000,
    eps: float = 1e-3,
    rng: Seed = None,
    *,
    start: Hashable | None = None,
    max_steps: int = 10**7,
) -> NDArray[np.int64]:
    r"""How many steps diffusion takes to even out, in independent runs of a model.

    .. math:: \tau = \min\{t : \lVert d_t - 1/N \rVert_2 < \epsilon\}

    Each run starts in the model's steady state, with all material on one node. Its network is
    drawn as it goes and never stored. Runs go sixteen at a time, so multiples of 16 cost least.
    All cores are used, and their number does not change the result.

    Parameters
    ----------
    model : CDARN
        Constant in time, on a connected, undirected backbone. Any kernel will do, but q must be
        far enough below 1 for the steady state to be reached.
    mu : float
        The diffusion coefficient, per snapshot.
    realisations : int
    eps : float
    rng : seed or numpy.random.Generator, optional
    start : node label, optional
        By default each run's start is uniform over the nodes, and the runs are spread evenly
        over them. So ``std / sqrt(realisations)`` overstates the error of the mean.
    max_steps : int
        A run that takes longer raises ``RuntimeError``, so that no mean is cut short.

    Examples
    --------
    >>> always_on = cdarn.CDARN(cdarn.Backbone([(0, 1)]), q=0, y=1)
    >>> cdarn.equilibrium_times(always_on, mu=0.1, realisations=3)
    array([33, 33, 33])
    """
    rule = rule_of(model)
    rng = np.random.default_rng(rng)
    runner = Runner(rule, mu, eps, max_steps)
    n = _count(realisations, least=1)
    if start is not None:
        starts = np.full(n, node_index(model.backbone, start))
        return runner.times([rule], starts, draw_seeds(rng, 1, n))[0]
    spread_out = stratified(by_slowness(model.backbone), n, rng)
    return rng.permutation(runner.times([rule], spread_out, draw_seeds(rng, 1, n))[0])


def mean_time(
    model: CDARN,
    mu: float,
    realisations: int = 128,
    rng: Seed = None,
    *,
    rtol: float | None = None,
    eps: float = 1e-3,
    max_steps: int = 10**7,
) -> Estimate:
    r"""The mean time to equilibrium, made for comparing many models on one backbone.

    .. math:: \langle \tau \rangle \approx \sum_i \tau_i \Big/ \sum_i g_i

    Here :math:`g_i` is the time from run i's start node with all links on, over the mean of that
    time. It corrects for starts that happen to be slow or fast. The runs go in rounds of 64: the
    nodes are sorted by g and cut into 32 strata, and two starts are drawn from each.

    Calls with the same backbone, `eps` and seed use the same starts and the same random numbers.
    Their errors are then partly shared, and cancel in a comparison. The standard error of
    ``a - b`` is ``numpy.linalg.norm(numpy.subtract(a.parts, b.parts))``.

    Parameters
    ----------
    model, mu, rng, eps, max_steps
        As for `equilibrium_times`.
    realisations : int
        Rounded up to a multiple of 64.
    rtol : float, optional
        Go on past `realisations` until the standard error is at most this share of the value.

    Returns
    -------
    Estimate
        With `value`, `stderr`, `realisations` and 32 `parts`.

    Examples
    --------
    >>> model = cdarn.CDARN(cdarn.Backbone([(0, 1)]), q=0.9, y=0.1)
    >>> a, b = (cdarn.mean_time(model.replace(p=p), mu=0.1, rng=0) for p in (1, 5))
    >>> error = np.linalg.norm(np.subtract(a.parts, b.parts))
    >>> print(f"{b - a:.0f} ± {error:.0f}")
    106 ± 32
    """
    rule = rule_of(model)
    rng = np.random.default_rng(rng)
    runner = Runner(rule, mu, eps, max_steps, aligned=True)
    wanted = math.inf if rtol is None else positive("rtol", rtol)
    more = float(_count(realisations, least=1))
    size = 2 * _STRATA
    guide = relative_times(model.backbone, eps)
    order = np.argsort(guide, kind="stable")
    times = np.empty(0)
    expected = np.empty(0)
    while True:
        # Drawn round by round, so that a round is the same however many are run with it.
        rounds = [
            (stratified_pairs(order, _STRATA, rng), draw_seeds(rng, 1, size))
            for _ in range(math.ceil(more / size))
        ]
        starts, seeds = map(np.hstack, zip(*rounds, strict=True))
        times = np.r_[times, runner.times([rule], starts, seeds)[0]]
        expected = np.r_[expected, guide[starts]]
        n = len(times)
        mean = times.sum() / expected.sum()
        gaps = np.diff((times - mean * expected).reshape(-1, 2)).ravel() / expected.sum()
        stderr = float(np.linalg.norm(gaps))
        if stderr <= wanted * mean:
            pair = np.arange(len(gaps))  # rotate, or one noisy stratum would fill one part
            return Estimate(mean, stderr, n, np.bincount((pair + pair // _STRATA) % _STRATA, gaps))
        more = min((_needed(n, stderr / mean, wanted) - n) / 2, 4 * n)


def rescaled_time(
    model: CDARN,
    mu: float,
    realisations: int = 64,
    rng: Seed = None,
    *,
    rtol: float | None = None,
    eps: float = 1e-3,
    max_steps: int = 10**7,
) -> Estimate:
    r"""The mean time to equilibrium, relative to links that are as active but have no memory.

    .. math:: \mathfrak{T}^p = \langle \tau^p \rangle / \langle \tau^0 \rangle

    The baseline has q = 0, and keeps each link's share of time on. If links share one y, that is
    y. If not, copying moves activity between them, and the baseline's y is the steady state's,

    .. math:: m = (I - \mathrm{diag}(q)\,C)^{-1} (1 - q)\,y.

    Much of the spread of :math:`\tau` comes from the start node. So nodes are sorted by how slowly
    they drain and cut into strata, two starts are drawn from each, and every start is run with
    memory and without. The differences within the pairs give the standard error.
    For many models with one baseline, `mean_time` costs less.

    Parameters
    ----------
    model, mu, rng, eps, max_steps
        As for `equilibrium_times`.
    realisations : int
        Runs with memory, rounded up to an even number. As many again are run without.
    rtol : float, optional
        Go on past `realisations` until the standard error is at most this share of the value.

    Returns
    -------
    Estimate
        With `value`, `stderr` and `realisations`.

    Examples
    --------
    >>> model = cdarn.CDARN(cdarn.Backbone([(0, 1)]), q=0.95, y=0.1)
    >>> round(cdarn.rescaled_time(model, mu=0.1, rtol=0.01, rng=0), 1)
    1.5
    """
    rule = rule_of(model)
    rng = np.random.default_rng(rng)
    runner = Runner(rule, mu, eps, max_steps)
    wanted = math.inf if rtol is None else positive("rtol", rtol)
    rules = [rule, dataclasses.replace(rule, q=0.0, y=rule.steady_means())]
    order = by_slowness(model.backbone)
    times = np.empty((2, 0, 2))  # by rule, stratum, and start within the stratum
    more = _count(realisations, least=2)
    while True:
        starts = stratified_pairs(order, (more + 1) // 2, rng)
        batch = runner.times(rules, starts, draw_seeds(rng, 2, len(starts)))
        times = np.concatenate([times, batch.reshape(2, -1, 2)], axis=1)
        with_memory, without = times
        n = with_memory.size
        ratio = with_memory.sum() / without.sum()
        stderr = np.linalg.norm(np.diff(with_memory - ratio * without)) / without.sum()
        if stderr <= wanted * ratio:
            return Estimate(ratio, stderr, n)
        # An early error is itself too rough to justify more than a fivefold step.
        more = WIDTH * math.ceil(min(1.1 * _needed(n, stderr / ratio, wanted) - n, 4 * n) / WIDTH)


def _needed(n: int, reached: float, wanted: float) -> float:
    """The runs that a relative error would take, given the one that n runs have reached."""
    needed = n * (reached / wanted) ** 2
    if needed > MAX_REALISATIONS:
        raise ValueError(
            f"rtol = {wanted:g} would take about {needed:.1e} realisations, past the limit of "
            f"{MAX_REALISATIONS:.0e}. Ask for less precision."
        )
    return needed


def _count(realisations: int, least: int) -> int:
    if whole_number("realisations", realisations, least) > MAX_REALISATIONS:
        raise ValueError(
            f"realisations must be at most {MAX_REALISATIONS:,}; got {realisations:,}."
        )
    require_memory(100 * realisations, f"{realisations:,} realisations", "Ask for fewer.")
    return int(realisations)
