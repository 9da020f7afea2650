"""The simulator: an endless stream of snapshots, delivered a block at a time.

A link needs one random number per step, which is compared with its conditional probability.
That probability is linear in two running sums: the link's own weighted past, and the same
summed over the links at each node. Only links that enter or leave the memory window change them.

The sums are whole numbers, so they never drift; unequal kernel weights are rounded for this, to
about 1e-9 times the largest degree. The random number is SplitMix64 (Steele, Lea and
Flood, 2014) evaluated at a counter, which vectorises. Together they make a seed give the same
network on every machine, however the run is cut into blocks.
"""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np
from llvmlite import ir
from numba import types
from numba.core.base import BaseContext
from numba.core.typing import Context, Signature
from numpy.typing import NDArray

from .._checks import require_memory
from .._machine import SparseRows, compiled, intrinsic, progress, sparse_rows
from .._types import Floats, Labels, Seed
from .network import TemporalNetwork, from_rows
from .rule import Rule

BLOCK_LINK_STEPS = 2**19
_BITS_AT_ONCE = 12
_GOLDEN = 0x9E3779B97F4A7C15

U: Any = np.uint64  # numba turns a sum of signed and unsigned integers into a float


class Whom(NamedTuple):
    """The terms of the coupling that need a running sum."""

    local: bool
    uniform: bool
    ends: NDArray[np.uint32]
    extra: SparseRows


class Ageing(NamedTuple):
    """A state's weight changes by ``change[j]`` when it is ``ages[j]`` steps old."""

    ages: NDArray[np.intp]
    change: NDArray[np.int32]


class Snapshots(NamedTuple):
    """``links[starts[t]:starts[t + 1]]`` are on at step t."""

    starts: NDArray[np.int64]
    links: NDArray[np.uint32]


class _State(NamedTuple):
    own: NDArray[np.int32]
    at_node: NDArray[np.int32]
    recent: NDArray[np.uint32]  # a ring of lists of active links
    n_recent: NDArray[np.int64]


def simulate(
    rule: Rule,
    steps: int,
    rng: Seed,
    history: NDArray[np.uint8] | None,
    times: Labels | None = None,
) -> TemporalNetwork:
    """See `CDARN.simulate`. The rule has a row for each snapshot."""
    size = rule.backbone.n_links
    density = np.mean(rule.y) if history is None else max(np.mean(rule.y), history.mean())
    if history is not None and np.min(rule.q) > 0.99:  # fresh draws are rare, so y matters slowly
        density = min(density, history.mean() + steps * (1 - np.min(rule.q)) * np.max(rule.y))
    expected = steps * float(density) * size
    what = f"A network of {steps:,} snapshots of {size:,} links"
    require_memory(24 * steps + 6 * expected, what, "Simulate fewer steps.")
    stream = Stream(rule, rng, history)
    starts, links = np.zeros(steps + 1, dtype=np.int64), np.empty(int(1.1 * expected), np.int32)
    for t in progress(range(0, steps, stream.block), "simulating"):
        offsets, active = stream.advance(steps - t)
        first, last = starts[t], starts[t] + len(active)
        if last > len(links):
            require_memory(16 * last, what, "Simulate fewer steps.")
            links = np.concatenate([links[:first], np.empty(last, np.int32)])
        starts[t : t + len(offsets)], links[first:last] = first + offsets, active
    return from_rows(rule.backbone, starts, links[: starts[-1]], times)


class RunningSums:
    """A rule's conditional probability, as arrays for a kernel that keeps running sums."""

    def __init__(self, rule: Rule) -> None:
        size, p, coupling = rule.backbone.n_links, rule.p, rule.coupling
        self.rule, self.ends = rule, rule.backbone.links.astype(np.uint32)
        self.padded = 32 * math.ceil(size / 32)  # whole vectors leave no slow remainder
        self.local = coupling.local and bool(np.any(rule.q) and np.any(rule.c))
        self.whom = Whom(self.local, coupling.uniform, self.ends, sparse_rows(coupling.extra))
        self.weights = np.ones(p, dtype=np.int32)
        if np.ptp(rule.kernel):  # as many digits as the sums at two nodes can hold in 32 bits
            largest = int(np.bincount(self.ends.ravel()).max()) if self.local else 1
            self.weights = np.round(rule.kernel * ((2**30 - 1) // largest - p)).astype(np.int32)
        change = np.diff(self.weights, prepend=0, append=0)
        self.ageing = Ageing(np.flatnonzero(change), change[change != 0].astype(np.int32))
        self.first = self.coefficients(0, 1)

    def coefficients(self, start: int, stop: int) -> Floats:
        """For each snapshot: the constant, and the factors on the two running sums."""
        q, c, y = self.rule.parameters(start, stop)
        coupling, scale = self.rule.coupling, self.weights.sum()
        other = q * c / (coupling.n * scale)
        own = q * (1 - c) / scale + other * coupling.own
        terms = np.stack(np.broadcast_arrays((1 - q) * y, own, other), axis=1)
        padded = np.zeros((len(terms), 3, self.padded))
        padded[..., : len(self.ends)] = terms
        return padded


class Stream:
    """A run of `rule`, from its steady state or from the (p, L) array `history`."""

    def __init__(
        self, rule: Rule, rng: Seed, history: NDArray[np.uint8 | np.bool_] | None = None
    ) -> None:
        size, p, rng = rule.backbone.n_links, rule.p, np.random.default_rng(rng)
        require_memory(16 * p * size, f"A memory of {p:,} x {size:,} states", "Use a smaller p.")
        self.sums, self.block = RunningSums(rule), max(1, BLOCK_LINK_STEPS // size)
        self.counter, self.steps_done = rng.integers(2**64, dtype=np.uint64), 0
        self.origin = rule.burn_in() if history is None else 0
        if history is None:
            history = rng.random((p, size)) < rule.parameters().y
        own = np.zeros(self.sums.padded, dtype=np.int32)
        recent, n_recent = np.zeros((p + 1, size), np.uint32), np.zeros(p + 1, np.int64)
        for slot, row in enumerate(history, start=1):
            active = np.flatnonzero(row)
            n_recent[slot], recent[slot, : len(active)] = len(active), active
            own[active] += self.sums.weights[p - slot]
        at_node = np.bincount(self.sums.ends.ravel(), own[:size].repeat(2)) * self.sums.local
        self.state = _State(own, at_node.astype(np.int32), recent, n_recent)
        self.buffer = np.empty(self.block * size + _BITS_AT_ONCE, np.uint32)
        for done in progress(range(0, self.origin, self.block), "burn-in"):
            self._run(min(self.block, self.origin - done), self.sums.first)

    def advance(self, steps: int) -> Snapshots:
        """The next snapshots, at most `block` of them. The next call overwrites the result."""
        steps, now, sums = min(steps, self.block), self.steps_done - self.origin, self.sums
        constant = sums.rule.n_rows is None
        return self._run(steps, sums.first if constant else sums.coefficients(now, now + steps))

    def _run(self, steps: int, coefficients: Floats) -> Snapshots:
        out, sums = Snapshots(np.zeros(steps + 1, dtype=np.int64), self.buffer), self.sums
        self.counter = U(
            _fill(
                out, self.state, self.steps_done, sums.ageing, sums.whom, coefficients, self.counter
            )
        )
        self.steps_done += steps
        return Snapshots(out.starts, self.buffer[: out.starts[-1]])


@intrinsic
def _trailing_zeros(context: Context, word: types.Integer) -> tuple[Signature, object]:
    def build(
        context: BaseContext, builder: ir.IRBuilder, signature: Signature, args: list[ir.Value]
    ) -> ir.Value:
        return builder.cttz(args[0], context.get_constant(types.boolean, False))

    return types.uint64(types.uint64), build


@intrinsic
def _count_ones(context: Context, word: types.Integer) -> tuple[Signature, object]:
    return types.uint64(types.uint64), lambda context, builder, _, args: builder.ctpop(args[0])


@compiled
def _mix(counter: np.uint64) -> np.uint64:
    z = (counter ^ (counter >> U(30))) * U(0xBF58476D1CE4E5B9)
    z = (z ^ (z >> U(27))) * U(0x94D049BB133111EB)
    return z ^ (z >> U(31))


@compiled
def _list_bits(
    word: np.uint64, base: np.uint64, out: NDArray[np.uint32], count: np.uint64
) -> np.uint64:
    """Append the positions of a word's ones. A fixed batch makes the branch predictable."""
    end = count + _count_ones(word)
    while count < end:
        for k in range(_BITS_AT_ONCE):
            out[count + U(k)] = base + _trailing_zeros(word)
            word &= word - U(1)
        count += U(_BITS_AT_ONCE)
    return end


@compiled
def _fill(
    out: Snapshots,
    state: _State,
    steps_done: int,
    ageing: Ageing,
    whom: Whom,
    coefficients: Floats,
    counter: np.uint64,
) -> np.uint64:
    """Draw snapshots into `out`, and return the generator's counter."""
    starts, links = out
    own, at_node, recent, n_recent = state
    ages, change = ageing
    local, uniform, ends, (extra_starts, extra_links, extra_weights) = whom
    size, padded, slots = len(ends), len(own), len(recent)
    source, target = ends[:, 0].copy(), ends[:, 1].copy()
    on, random = np.zeros((size + 63) // 64 * 64, np.uint8), np.empty(padded // 2, np.uint64)
    flags, halves = on.view(np.uint64), random.view(np.int32)
    around, extra = np.zeros(padded, np.int32), np.zeros(padded)
    total, now = np.int64(own.sum()), U(steps_done % slots)

    for t in range(len(starts) - 1):
        if local:
            for link in range(size):
                around[link] = at_node[source[link]] + at_node[target[link]]
        for k in range(len(random)):
            random[k] = _mix(counter + U(k) * U(_GOLDEN))
        counter += U(len(random) + 1) * U(_GOLDEN)
        # Each link gets 32 bits. A shared dither fills the gaps, so tiny probabilities stay exact.
        offset = 0.5 + np.int64(_mix(counter - U(_GOLDEN)) >> U(43)) * 2.0**-53
        row, everyone = U(min(t, len(coefficients) - 1)), float(total * uniform)
        for link in range(size if len(extra_links) else 0):
            extra[link] = 0.0
            for k in range(extra_starts[link], extra_starts[link + 1]):
                extra[link] += extra_weights[k] * own[extra_links[k]]
        for link in range(padded):
            chance = coefficients[row, 0, link] + coefficients[row, 1, link] * own[link]
            chance += coefficients[row, 2, link] * (around[link] + everyone + extra[link])
            on[link] = halves[link] * 2.0**-32 + offset < chance

        first = count = U(starts[t])
        for w in range(len(flags) // 8):
            word = U(0)
            for k in range(8):  # the product gathers eight bytes' flags in its top byte
                word |= (flags[U(8 * w + k)] * U(0x0102040810204080) >> U(56)) << U(8 * k)
            count = _list_bits(word, U(64 * w), links, count)
        starts[t + 1], n_recent[now] = count, count - first
        for k in range(count - first):
            recent[now, k] = links[first + k]

        for j in range(len(ages)):
            slot, step = np.int64(now) - ages[j], change[j]
            slot = U(slot + slots * (slot < 0))
            total += step * n_recent[slot]
            for k in range(n_recent[slot]):
                link = recent[slot, k]
                own[link] += step
                if local:
                    at_node[source[link]] += step
                    at_node[target[link]] += step
        now = U(now + U(1)) if now + U(1) < slots else U(0)
    return counter
