r"""Diffusion across one DAR(p) link: the mean time until it has been on n times.

The link's last p states, read as a binary number :math:`\alpha` with the newest as the top bit,
form a Markov chain. An off step takes :math:`\alpha` to :math:`\lfloor \alpha/2 \rfloor`, so the
paper's matrix :math:`I - T^L` is triangular with one entry beside the diagonal, and solving with
it is one sweep over the states. The steady state is that of a Pólya urn, a beta-binomial.
"""

import numpy as np
from numpy.typing import NDArray

from .._checks import positive, probabilities, require_memory, whole_number
from .._machine import compiled, progress
from .._types import Floats, Seed
from ..core.backbone import Backbone
from ..core.model import CDARN, rule_of
from ..core.simulation import Snapshots, Stream
from .estimate import Estimate

MAX_EXACT_P = 22
MAX_WORK = 1e11


def two_node_time(
    p: int, q: float, y: float, n: int, *, realisations: int | None = None, rng: Seed = None
) -> Estimate:
    r"""The mean number of steps until a DAR(p) link in its steady state has been on n times.

    .. math:: \langle \tau^p \rangle = \omega^T \sum_{j=0}^{n-1} h^j k, \qquad
              k = (I - T^L)^{-1} 1, \quad h = (I - T^L)^{-1} T^R

    With no memory it is n / y. The time to equilibrium of two nodes is this with
    :math:`n = \lceil -\ln(\sqrt2\,\epsilon) / 2\mu \rceil`.

    Parameters
    ----------
    p, q, y
        As for `CDARN`, with the uniform kernel.
    n : int
    realisations : int, optional
        Simulate this many links. By default the result is exact up to p = 22, and comes from
        20,000 simulated links beyond. Jobs past 1e11 elementary steps are refused.
    rng : seed or numpy.random.Generator, optional

    Returns
    -------
    Estimate
        A float, whose `stderr` is zero if it is exact.

    Examples
    --------
    >>> round(cdarn.two_node_time(p=1, q=0.95, y=0.1, n=34), 6)
    511.0
    """
    p = whole_number("p", p)
    n = whole_number("n", n)
    y = positive("y", y)
    for name, value in (("q", q), ("y", y)):
        if probabilities(name, value).ndim:
            raise ValueError(f"{name} must be a single number; got {value!r}.")
    if q == 1:
        raise ValueError("With q = 1 the link has no unique steady state; use q below 1.")
    if realisations is None and p <= MAX_EXACT_P:
        _require_work(n * (2**p + 1000))
        return Estimate(_exact(p, float(q), y, n))
    size = 20_000 if realisations is None else whole_number("realisations", realisations, 2)
    _require_work((size + 30) * (n / y + 1 / ((1 - q) * y)))
    times = _simulate(p, q, y, n, size, np.random.default_rng(rng))
    return Estimate(times.mean(), times.std(ddof=1) / np.sqrt(size), size)


def _require_work(steps: float) -> None:
    if steps > MAX_WORK:
        raise ValueError(
            f"This would take about {steps:.0e} steps, past the limit of {MAX_WORK:.0e}. "
            "Lower n, p or realisations, or raise y."
        )


def _exact(p: int, q: float, y: float, n: int) -> float:
    # In the urn, after j states of which h are on, the next is on with chance
    # (q h + p (1 - q) y) / (q j + p (1 - q)). At j = p this is the model's own rule.
    steady = np.ones(1)
    for j in range(p + 1):
        n_on = np.bitwise_count(np.arange(2**j))
        chance = (q * n_on + p * (1 - q) * y) / (q * j + p * (1 - q))
        if j < p:
            steady = np.concatenate([steady * (1 - chance), steady * chance])
    times = np.zeros(2**p)
    later = np.zeros(2**p)
    for _ in progress(range(n), "activations"):
        times, later = later, times
        _one_more(times, later, chance)
    return float(steady @ times)


@compiled
def _one_more(times: Floats, later: Floats, chance: Floats) -> None:
    """times = k + h later: the wait for the next activation, and then for those after it."""
    top = len(times) // 2
    times[0] = 1 / chance[0] + later[top]
    for state in range(1, len(times)):
        older = state >> 1
        times[state] = 1 + chance[state] * later[top + older] + (1 - chance[state]) * times[older]


def _simulate(p: int, q: float, y: float, n: int, size: int, rng: np.random.Generator) -> Floats:
    require_memory(20 * (p + 20) * size, f"{size:,} links with p = {p:,}", "Lower realisations.")
    links = Backbone((0, i + 1) for i in range(size))
    mixing = p * (1 - q) / q if q and y < 1 else 0
    rates = rng.beta(mixing * y, mixing * (1 - y), size) if mixing else y
    history = rng.random((p, size)) < rates  # the urn's steady state, so no burn-in is needed
    stream = Stream(rule_of(CDARN(links, q, y, p=p, coupling="ncc")), rng, history)
    counts = np.zeros(size, dtype=np.int64)
    times = np.zeros(size)
    t = 0
    with progress(None, "simulating", total=size, unit=" links") as bar:
        while not times.all():
            bar.update(_note_arrivals(counts, times, n, t, stream.advance(stream.block)))
            t += stream.block
    return times


@compiled
def _note_arrivals(
    counts: NDArray[np.int64], times: Floats, n: int, t: int, snapshots: Snapshots
) -> int:
    """Count the links' activations from step t on. Return how many reached their nth."""
    starts, active = snapshots
    finished = 0
    for step in range(len(starts) - 1):
        for link in active[starts[step] : starts[step + 1]]:
            counts[link] += 1
            if counts[link] == n:
                times[link] = t + step + 1
                finished += 1
    return finished
