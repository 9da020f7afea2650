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

import copy
import math
from typing import Any, NamedTuple

import numpy as np
from llvmlite import ir
from numba import types
from numba.core.base import BaseContext
from numba.core.typing import Context, Signature
from numpy.typing import NDArray
from scipy import sparse

from .._checks import require_memory
from .._machine import SparseRows, compiled, inlined, intrinsic, progress, sparse_rows
from .._types import Floats, Integers, Labels, Seed
from .coupling import Coupling, indicator
from .kinds import SOURCE, TARGET
from .network import TemporalNetwork, from_rows
from .rule import Rule

BLOCK_LINK_STEPS = 2**19
_BITS_AT_ONCE = 12
_GOLDEN = 0x9E3779B97F4A7C15
_FRESH, _OWN, _OTHER = range(3)  # the coefficients of a link's chance

U: Any = np.uint64  # numba turns a sum of signed and unsigned integers into a float


class Whom(NamedTuple):
    """The terms of the coupling that need a running sum.

    If `pooled`, each link's past is also added to the node sums at its two `ends`, and if `local`
    it copies those same two. A column of `extra` is a link or, past the links, a node sum.
    """

    pooled: bool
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
    sums: NDArray[np.int32]  # each link's weighted past, padded, and then each node sum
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
    density = rule.mean_y().mean()
    if history is not None:
        slow = np.min(rule.q) > 0.99  # fresh draws are rare, so y matters slowly
        gained = steps * (1 - np.min(rule.q)) * rule.mean_y().max() if slow else np.inf
        density = min(max(density, history.mean()), history.mean() + gained)
    expected = steps * float(density) * size
    what = f"A network of {steps:,} snapshots of {size:,} links"
    require_memory(24 * steps + 6 * expected, what, "Simulate fewer steps.")
    stream = Stream(rule, rng, history)
    starts = np.zeros(steps + 1, dtype=np.int64)
    links = np.empty(int(1.1 * expected), np.int32)
    for t in progress(range(0, steps, stream.block), "simulating"):
        offsets, active = stream.advance(steps - t)
        first = starts[t]
        last = first + len(active)
        if last > len(links):
            require_memory(16 * last, what, "Simulate fewer steps.")
            links = np.concatenate([links[:first], np.empty(last, np.int32)])
        starts[t : t + len(offsets)] = first + offsets
        links[first:last] = active
    return from_rows(copy.copy(rule.backbone), starts, links[: starts[-1]], times)


class RunningSums:
    """A rule's conditional probability, as arrays for a loop that keeps running sums."""

    def __init__(self, rule: Rule) -> None:
        self.rule = rule
        self.padded = 32 * math.ceil(rule.backbone.n_links / 32)  # no slow remainder of a vector
        coupling = rule.coupling
        if isinstance(coupling, Coupling) and coupling.is_plain:
            local = coupling.local and bool(np.any(rule.q) and np.any(rule.c))
            ends = rule.backbone.links.astype(np.uint32)
            self.whom = Whom(local, local, coupling.uniform, ends, sparse_rows(coupling.extra))
            self.n = coupling.n
            self.own = coupling.own
        else:
            self.whom, self.n, self.own = _as_one_sum(rule, self.padded)
        self.weights = np.ones(rule.p, dtype=np.int32)
        if np.ptp(rule.kernel):  # as many digits as the sums at two nodes can hold in 32 bits
            largest = int(np.bincount(self.whom.ends.ravel()).max()) if self.whom.pooled else 1
            scale = (2**30 - 1) // largest - rule.p
            self.weights = np.round(rule.kernel * scale).astype(np.int32)
        change = np.diff(self.weights, prepend=0, append=0)
        self.ageing = Ageing(np.flatnonzero(change), change[change != 0].astype(np.int32))
        self.first = self.coefficients(0, 1)

    def coefficients(self, start: int, stop: int) -> Floats:
        """Shape (snapshots, 3, links): the constant, and the factors on the two running sums."""
        q, c, y = self.rule.parameters(start, stop)
        scale = self.weights.sum()
        other = q * c / (self.n * scale)
        own = q * (1 - c) / scale + other * self.own
        terms = np.stack(np.broadcast_arrays((1 - q) * y, own, other), axis=1)
        padded = np.zeros((len(terms), 3, self.padded))
        padded[..., : self.rule.backbone.n_links] = terms
        return padded

    def at_nodes(self, own: Integers) -> Integers:
        """The node sums of the links' weighted pasts, which lie along the first axis of `own`."""
        ends = self.whom.ends
        sums = indicator(ends, int(ends.max()) + 1).T @ own[: len(ends)]
        return sums.astype(own.dtype) if self.whom.pooled else np.zeros_like(sums, own.dtype)


def _as_one_sum(rule: Rule, padded: int) -> tuple[Whom, Floats, Floats]:
    """The terms, `n` and `own` of any kinds, from a sum at each node's way out and its way in."""
    size = rule.backbone.n_links
    n_nodes = rule.backbone.n_nodes
    ends = rule.backbone.links + np.array([0, n_nodes])
    listed = sparse.csr_array((size, size))
    pooled = sparse.csr_array((size, 2 * n_nodes))
    own = np.zeros(size)
    everyone = 0.0
    for share, kind in rule.coupling.parts():
        scale = sparse.diags_array(share / kind.n)
        own += share * kind.own / kind.n
        everyone += share / kind.n[0] if kind.uniform else 0.0
        listed += scale @ kind.listed(sparse.eye_array(size, format="csr")).T
        for copier, copied in kind.meetings():
            sums = rule.backbone.links[:, [copier]] + copied * n_nodes
            pooled += scale @ indicator(sums, 2 * n_nodes)
    unit = everyone or 1.0  # the loop adds the sum of all links with a weight of one
    extra = sparse.hstack([listed, sparse.csr_array((size, padded - size)), pooled], format="csr")
    extra.sort_indices()
    rows = sparse_rows(extra / unit)
    whom = Whom(bool(pooled.nnz), False, bool(everyone), ends.astype(np.uint32), rows)
    return whom, np.full(size, 1 / unit), own / unit


class Stream:
    """A run of `rule`, from its steady state or from the (p, L) array `history`."""

    def __init__(
        self, rule: Rule, rng: Seed, history: NDArray[np.uint8 | np.bool_] | None = None
    ) -> None:
        size = rule.backbone.n_links
        p = rule.p
        rng = np.random.default_rng(rng)
        require_memory(16 * p * size, f"A memory of {p:,} x {size:,} states", "Use a smaller p.")
        self.sums = RunningSums(rule)
        self.block = max(1, BLOCK_LINK_STEPS // size)
        self.counter = rng.integers(2**64, dtype=np.uint64)
        self.steps_done = 0
        self.origin = rule.burn_in() if history is None else 0
        if history is None:
            history = rng.random((p, size)) < rule.parameters().y
        own = np.zeros(self.sums.padded, dtype=np.int32)
        recent = np.zeros((p + 1, size), np.uint32)
        n_recent = np.zeros(p + 1, np.int64)
        for slot, row in enumerate(history, start=1):
            active = np.flatnonzero(row)
            n_recent[slot] = len(active)
            recent[slot, : len(active)] = active
            own[active] += self.sums.weights[p - slot]
        self.state = _State(np.concatenate([own, self.sums.at_nodes(own)]), recent, n_recent)
        self.buffer = np.empty(self.block * size + _BITS_AT_ONCE, np.uint32)
        for done in progress(range(0, self.origin, self.block), "burn-in"):
            self._run(min(self.block, self.origin - done), self.sums.first)

    def advance(self, steps: int) -> Snapshots:
        """The next snapshots, at most `block` of them. The next call overwrites the result."""
        steps = min(steps, self.block)
        rule = self.sums.rule
        if rule.n_rows is None and rule.attendance is None:
            return self._run(steps, self.sums.first)
        now = self.steps_done - self.origin
        return self._run(steps, self.sums.coefficients(now, now + steps))

    def _run(self, steps: int, coefficients: Floats) -> Snapshots:
        out = Snapshots(np.zeros(steps + 1, dtype=np.int64), self.buffer)
        terms = (self.sums.ageing, self.sums.whom, coefficients)
        self.counter = U(_fill(out, self.state, self.steps_done, *terms, self.counter))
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


@inlined
def _mix(counter: np.uint64) -> np.uint64:
    z = (counter ^ (counter >> U(30))) * U(0xBF58476D1CE4E5B9)
    z = (z ^ (z >> U(27))) * U(0x94D049BB133111EB)
    return z ^ (z >> U(31))


@inlined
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
    sums, recent, n_recent = state
    ages, change = ageing
    pooled, local, uniform, ends, (extra_starts, extra_columns, extra_weights) = whom
    size = len(ends)
    padded = coefficients.shape[-1]
    slots = len(recent)
    own = sums[:padded]
    at_node = sums[padded:]
    source = ends[:, SOURCE].copy()
    target = ends[:, TARGET].copy()
    on = np.zeros((size + 63) // 64 * 64, np.uint8)
    flags = on.view(np.uint64)
    random = np.empty(padded // 2, np.uint64)
    halves = random.view(np.int32)
    around = np.zeros(padded, np.int32)
    extra = np.zeros(padded)
    total = np.int64(own.sum())
    now = U(steps_done % slots)

    for t in range(len(starts) - 1):
        # Gather what each link may copy from others.
        if local:
            for link in range(size):
                around[link] = at_node[source[link]] + at_node[target[link]]
        for link in range(size if len(extra_columns) else 0):
            extra[link] = 0.0
            for k in range(extra_starts[link], extra_starts[link + 1]):
                extra[link] += extra_weights[k] * sums[extra_columns[k]]
        everyone = float(total) if uniform else 0.0

        # Each link gets 32 bits. A shared dither fills the gaps, so tiny probabilities stay exact.
        for k in range(len(random)):
            random[k] = _mix(counter + U(k) * U(_GOLDEN))
        counter += U(len(random) + 1) * U(_GOLDEN)
        offset = 0.5 + np.int64(_mix(counter - U(_GOLDEN)) >> U(43)) * 2.0**-53
        row = U(min(t, len(coefficients) - 1))
        for link in range(padded):
            chance = coefficients[row, _FRESH, link] + coefficients[row, _OWN, link] * own[link]
            chance += coefficients[row, _OTHER, link] * (around[link] + everyone + extra[link])
            on[link] = halves[link] * 2.0**-32 + offset < chance

        # List the links that are on.
        first = U(starts[t])
        count = first
        for w in range(len(flags) // 8):
            word = U(0)
            for k in range(8):  # the product gathers eight bytes' flags in its top byte
                word |= (flags[U(8 * w + k)] * U(0x0102040810204080) >> U(56)) << U(8 * k)
            count = _list_bits(word, U(64 * w), links, count)
        starts[t + 1] = count
        n_recent[now] = count - first
        for k in range(count - first):
            recent[now, k] = links[first + k]

        # Every remembered snapshot grows a step older, which may change its weight.
        for j in range(len(ages)):
            then = np.int64(now) - ages[j]
            slot = U(then + slots if then < 0 else then)
            step = change[j]
            total += step * n_recent[slot]
            for k in range(n_recent[slot]):
                link = recent[slot, k]
                own[link] += step
                if pooled:
                    at_node[source[link]] += step
                    at_node[target[link]] += step
        now = U(now + U(1)) if now + U(1) < slots else U(0)
    return counter
