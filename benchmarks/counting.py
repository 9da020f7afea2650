"""Fits of large networks: hubs, a choice of p, and a second thread."""

from functools import partial

import numpy as np

import cdarn
from cdarn._types import Integers
from cdarn.core.backbone import from_indices
from cdarn.core.network import from_rows

from .measure import Rows, against, in_new_process, take_turns, threads

NODES, SNAPSHOTS = 100_000, 8760


def hub_links(n_links: int, rng: np.random.Generator) -> Integers:
    """Distinct pairs of nodes, each end drawn with the weight rank ** -0.6."""
    weights = np.arange(1, NODES + 1) ** -0.6
    ends = np.sort(rng.choice(NODES, (int(1.1 * n_links), 2), p=weights / weights.sum()), axis=1)
    ends = ends[ends[:, 0] < ends[:, 1]]
    first = np.sort(np.unique(ends @ [NODES, 1], return_index=True)[1])
    return rng.permutation(NODES)[ends[first[:n_links]]]


def hubs(n_events: int) -> cdarn.TemporalNetwork:
    """A year of hourly snapshots, with the events spread evenly over a tenth as many links."""
    rng, size = np.random.default_rng(0), n_events // 10
    links = np.sort(hub_links(size, rng), axis=1)
    backbone = from_indices(range(NODES), links[np.lexsort(links.T[::-1])], directed=False)
    steps = np.sort(rng.integers(SNAPSHOTS * size, size=n_events))
    steps = steps[np.r_[True, np.diff(steps) > 0]]
    starts = np.searchsorted(steps, np.arange(SNAPSHOTS + 1) * size)
    return from_rows(backbone, starts, (steps % size).astype(np.int32))


def fit_hubs() -> Rows:
    small, large = take_turns(*(partial(cdarn.fit, hubs(n)) for n in (10**6, 10**7)), turns=3)
    time, ratio = np.median(large), np.median(large / small)
    yield "Fit a million events on hubs", f"{np.median(small):.2f} s"
    yield (
        "Fit ten million events on hubs",
        f"{time:.1f} s: **{ratio:.0f}×** the time of a million",
        against("7 s, 20×", time <= 7 and ratio <= 20),
    )


def choose_order() -> Rows:
    net = cdarn.datasets.load("messages-full", "1min")
    one, eight = take_turns(partial(cdarn.fit, net, 8), partial(cdarn.fit, net, range(1, 9)))
    ratio = np.median(eight / one)
    yield (
        "Choose p from 1 to 8 for `messages-full` at 1 minute",
        f"{np.median(eight):.2f} s: **{ratio:.1f}×** the time of one fit at p = 8",
        against("3×", ratio <= 3),
    )


def second_thread() -> Rows:
    setup = "import cdarn, benchmarks.counting as b; net = b.hubs(10**7); cdarn.fit(net[:9])"
    times = [
        [in_new_process(setup, "cdarn.fit(net)", **threads(n))[0] for n in (1, 2)] for _ in range(3)
    ]
    gain = np.median([one / two for one, two in times])
    yield "Fit ten million events on hubs, two threads against one", f"{gain:.2f}× as fast"
