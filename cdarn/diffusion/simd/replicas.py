"""Sixteen independent realisations of a network, side by side in vector lanes.

The maths is that of `cdarn.core.simulation`, with probabilities in single precision. A snapshot is
a 16-bit mask for each link, which says in which of the runs it is on.
"""

from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from ..._checks import require_memory
from ..._machine import compiled
from ...core.simulation import Ageing, RunningSums, Whom
from .lanes import WIDTH, Masks, like, load, store, where, zero_rows

_Sums: TypeAlias = NDArray[np.signedinteger[Any]]
# A link's ends, and the three coefficients of its chance, in units of 2^-31.
_LINK = np.dtype([("u", "u4"), ("v", "u4"), ("coin", "f4"), ("own", "f4"), ("other", "f4")])


class _ReplicaState(NamedTuple):
    own: _Sums  # each link's weighted past, and then the rows of `at_node`
    at_node: _Sums  # that past, summed over the links at each node
    ring: Masks  # the last p + 1 snapshots
    generator: NDArray[np.uint32]
    others: NDArray[np.float32]  # room for the past of links that are not copied through a node


class Replicas:
    """Sixteen runs of a model that is constant in time, from independent random histories."""

    def __init__(self, sums: RunningSums, rng: np.random.Generator) -> None:
        ends = sums.whom.ends
        size = len(ends)
        p = len(sums.weights)
        require_memory(
            (4 * p + 500) * size, f"A memory of {p:,} x {size:,} states", "Use a smaller p."
        )
        self.sums = sums
        self.steps_done = 0
        y = sums.rule.parameters().y.T
        self.links = np.empty(size, _LINK)
        self.links[:] = list(zip(*ends.T, *sums.first[0, :, :size] * 2.0**31, strict=True))
        # Half-size sums, where they cannot overflow, halve the work of keeping them.
        largest = 2 * int(sums.weights.sum()) * np.bincount(ends.ravel()).max()
        whole: type[np.signedinteger[Any]] = np.int16 if largest < 2**15 else np.int32
        own = zero_rows(sums.padded + int(ends.max()) + 1, whole)
        at_node = own[sums.padded :]
        ring = np.zeros((p + 1, size), dtype=np.uint16)
        self.state = _ReplicaState(
            own, at_node, ring, zero_rows(4, np.uint32), zero_rows(size, np.float32)
        )
        self.reseed(rng)
        for slot in range(1, p + 1):
            on = rng.random((size, WIDTH)) < y
            ring[slot] = np.packbits(on, axis=1, bitorder="little").view(np.uint16)[:, 0]
            own[:size] += np.where(on, sums.weights[p - slot], 0)
        at_node[:] = sums.at_nodes(own)

    def reseed(self, rng: np.random.Generator) -> None:
        """Fix the random numbers from here on. Each link takes one a step, whatever the model."""
        self.state.generator[:] = rng.integers(2**32, size=(4, WIDTH), dtype=np.uint32)

    def advance(self, steps: int) -> Masks:
        """The next snapshots: bit r of ``masks[t, l]`` is the state of link l in run r."""
        masks = np.empty((steps, len(self.links)), dtype=np.uint16)
        _draw(masks, self.state, self.steps_done, self.sums.ageing, self.sums.whom, self.links)
        self.steps_done += steps
        return masks


@compiled
def _draw(
    masks: Masks,
    state: _ReplicaState,
    steps_done: int,
    ageing: Ageing,
    whom: Whom,
    links: NDArray[np.void],
) -> None:
    """Fill `masks`, of shape (steps, L), with the next snapshots."""
    own, at_node, ring, _, others = state
    ages, change = ageing
    extra_starts, extra_links, extra_weights = whom.extra

    for t in range(len(masks)):
        everyone = like(others, 0)
        for link in range(len(links) if whom.uniform else 0):
            everyone = everyone + load(own, link)
        store(others, 0, everyone)
        for link in range(len(links) if len(extra_links) else 0):
            other = everyone
            for k in range(extra_starts[link], extra_starts[link + 1]):
                other = other + like(others, load(own, extra_links[k])) * extra_weights[k]
            store(others, link, other)
        now = ring[(steps_done + t) % len(ring)]
        _toss(now, state, links, whom.local, len(extra_links) > 0)
        for link in range(len(links)):
            masks[t, link] = now[link]

        # Only the ages at which the weight changes cost time. The uniform one has just two.
        for j in range(0, len(ages), 2):
            k = min(j + 1, len(ages) - 1)
            young = ring[(steps_done + t - ages[j]) % len(ring)]
            old = ring[(steps_done + t - ages[k]) % len(ring)]
            old_change = change[k] if k > j else 0
            _age(own, at_node, links, whom.pooled, young, old, change[j], old_change)


# The two loops below are compiled apart, so that all they need fits in registers.
@compiled
def _toss(
    now: Masks, state: _ReplicaState, links: NDArray[np.void], local: bool, by_link: bool
) -> None:
    """Draw a snapshot. `state.others` has a row for each link if `by_link`, or else one for all."""
    own, at_node, _, generator, others = state
    a = load(generator, 0)
    b = load(generator, 1)
    c = load(generator, 2)
    d = load(generator, 3)
    for i in range(len(links)):
        link = links[i]
        other = load(others, i if by_link else 0)
        if local:
            around = like(others, load(at_node, link.u) + load(at_node, link.v))
            other = other + around if by_link else around
        copied = like(others, load(own, i)) * link.own + other * link.other
        # The generator xoshiro128+ (Blackman and Vigna, 2021), with a state for each lane.
        random = like(others, (a + d) >> 1)
        shifted = b << 9
        c = c ^ a
        d = d ^ b
        b = b ^ c
        a = a ^ d
        c = c ^ shifted
        d = (d << 11) | (d >> 21)
        now[i] = random < copied + link.coin
    for row, value in enumerate((a, b, c, d)):
        store(generator, row, value)


@compiled
def _age(
    own: _Sums,
    at_node: _Sums,
    links: NDArray[np.void],
    pooled: bool,
    young: Masks,
    old: Masks,
    young_change: int,
    old_change: int,
) -> None:
    """Change the weights of two snapshots in the running sums."""
    first = like(own, young_change)
    second = like(own, old_change)
    for i in range(len(links)):
        u = links[i].u
        v = links[i].v
        step = where(young[i], first) + where(old[i], second)
        store(own, i, load(own, i) + step)
        if pooled:
            store(at_node, u, load(at_node, u) + step)
            store(at_node, v, load(at_node, v) + step)
