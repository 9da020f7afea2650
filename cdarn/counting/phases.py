"""The phases in which one snapshot is counted. `tally` runs them in the order of this file.

The first six gather the weighted past of the links and nodes that matter. The rest write rows.
A row is a tag, three numbers x, y and z, and a count for each of several orders p, so that one
pass serves them all. The tag packs the row's kind, its season, and the item that it is about.

========  =====  ==================  =================  ==============================
kind      item   x                   y                  z
========  =====  ==================  =================  ==============================
ALL              past of all links
NODE      node   the node's past
PAIR      group  smaller end's past  larger end's past
OFF, ON   group  the link's past     past it may copy   what the rows above took y for
========  =====  ==================  =================  ==============================

In the shapes below, there are L links and K orders.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._machine import SparseRows, inlined
from .._types import Floats
from .prefetch import prefetch
from .table import KEY
from .wiring import FAR_END, GROUP, LISTED_GROUP, REPEATS, SOURCE, TARGET, Indices, LinksByNode

OFF, ON, PAIR, NODE, ALL = range(5)
KINDS = 8  # a tag is (season * n_items + item) * KINDS + kind
TAG, X, Y, Z = range(KEY)  # the columns of a row, before its counts

_NEAR, _FAR, _PAIR_GROUP = range(3)  # the columns of `pairs`: two slots of nodes, and a group
_AHEAD = 8  # how many turns of a loop before its use memory is fetched
_LISTED_PER_LINE = 8  # of a node's links, in a line of the processor's cache


class Memory(NamedTuple):
    """The lags that have a weight, and for each the first of the `n_orders` that reaches it."""

    lags: NDArray[np.int64]
    weights: Floats
    first_order: NDArray[np.int64]
    n_orders: int


class Active(NamedTuple):
    """The few links or nodes that matter to a snapshot. They fill the slots from 1 on.

    Slot 0 stands for all the others, and its sums stay zero. A node's sums are its past for each
    order. A link's are its own past for each order, then what `Wiring.copied_by` adds to the past
    that it may copy for each order, and last its state.
    """

    slot: Indices  # of each item
    item: Indices  # in each slot
    sums: Floats  # (slots, K) for nodes, and (slots, 2K + 1) for links


@inlined
def _enter(slot: Indices, item: Indices, n: int, new: int) -> int:
    """Give an item a slot, unless it is among the n that have one. Return how many now do."""
    if not slot[new]:
        n += 1
        slot[new] = n
        item[n] = new
    return n


@inlined
def recall(
    links: Active,
    starts: NDArray[np.int64],
    events: Indices,
    now: int,
    memory: Memory,
    orders: int,
) -> int:
    """Sum the own past of each link that was on within the memory. Return how many there are."""
    slot, item, sums = links
    lags, weights, first_order, _ = memory
    n_links = 0
    for j in range(len(lags)):
        then = now - lags[j]
        for e in range(starts[then], starts[then + 1]):
            link = events[e]
            n_links = _enter(slot, item, n_links, link)
            sums[slot[link], first_order[j]] += weights[j]
    for s in range(1, n_links + 1):  # each order reaches all that those below it do
        for k in range(1, orders):
            sums[s, k] += sums[s, k - 1]
    return n_links


@inlined
def sum_over_links(total: Floats, sums: Floats, n_links: int, orders: int) -> None:
    for s in range(1, n_links + 1):
        for k in range(orders):
            total[k] += sums[s, k]


@inlined
def sum_at_nodes(
    nodes: Active, links: Active, n_links: int, facts: Indices, starts: Indices, orders: int
) -> int:
    """Add each link's past to both of its ends. Return the number of active nodes."""
    slot, item, sums = nodes
    n_nodes = 0
    for s in range(1, n_links + 1):
        link = links.item[s]
        for end in range(SOURCE, TARGET + 1):
            node = facts[link, end]
            prefetch(starts, node)  # for `find_pairs`
            n_nodes = _enter(slot, item, n_nodes, node)
            at = slot[node]
            for k in range(orders):
                sums[at, k] += links.sums[s, k]
    return n_nodes


@inlined
def pass_to_copiers(links: Active, n_links: int, copied_by: SparseRows, orders: int) -> int:
    """Add each link's past to those that copy it by name. Return the new number of links."""
    slot, item, sums = links
    starts, copiers, weights = copied_by
    for s in range(1, n_links + 1):
        link = item[s]
        for e in range(starts[link], starts[link + 1]):
            copier = copiers[e]
            n_links = _enter(slot, item, n_links, copier)
            at = slot[copier]
            for k in range(orders):
                sums[at, orders + k] += weights[e] * sums[s, k]
    return n_links


@inlined
def mark_on(
    links: Active,
    n_links: int,
    events: Indices,
    first: int,
    stop: int,
    facts: Indices,
    orders: int,
) -> int:
    """Note that the links ``events[first:stop]`` are on. Return the new number of links."""
    slot, item, sums = links
    state = 2 * orders
    for e in range(first, stop):
        link = events[e]
        prefetch(slot, events[min(e + _AHEAD, len(events) - 1)])
        prefetch(facts, link)  # for `write_links`
        n_links = _enter(slot, item, n_links, link)
        sums[slot[link], state] = ON
    return n_links


@inlined
def find_pairs(
    pairs: Indices, slot: Indices, item: Indices, n_nodes: int, upward: LinksByNode
) -> int:
    """List the links with two active ends in `pairs`. Return how many there are."""
    starts, listed = upward
    one = np.uint64(1)  # unsigned indices spare a check for negative ones
    n_seen = np.uint64(0)
    for s in range(1, n_nodes + 1):
        ahead = starts[item[min(s + _AHEAD, n_nodes)]]
        for line in range(4):
            prefetch(listed, ahead + _LISTED_PER_LINE * line)
        node = item[s]
        for e in range(starts[node], starts[node + 1]):
            pairs[n_seen, _NEAR] = s
            pairs[n_seen, _FAR] = slot[listed[e, FAR_END]]
            pairs[n_seen, _PAIR_GROUP] = listed[e, LISTED_GROUP]
            n_seen += one
    # Sifted apart, so that no look-up above has to wait for the one before it.
    n_pairs = np.uint64(0)
    for j in range(int(n_seen)):
        near = pairs[j, _NEAR]
        far = pairs[j, _FAR]
        group = pairs[j, _PAIR_GROUP]
        pairs[n_pairs, _NEAR] = near
        pairs[n_pairs, _FAR] = far
        pairs[n_pairs, _PAIR_GROUP] = group
        if far:
            n_pairs += one
    return int(n_pairs)


@inlined
def _put(out: Floats, used: int, tag: float, x: float, y: float, z: float, order: int) -> int:
    """Count a row for one order. Return the number of rows in use."""
    row = np.uint64(used - 1)
    # Successive orders mostly give the same row, which is then written once.
    if (order == 0) | (used == 0) or (
        (out[row, TAG] != tag) | (out[row, X] != x) | (out[row, Y] != y) | (out[row, Z] != z)
    ):
        row = np.uint64(used)
        used += 1
        out[row, TAG] = tag
        out[row, X] = x
        out[row, Y] = y
        out[row, Z] = z
    out[row, np.uint64(KEY + order)] += 1.0
    return used


@inlined
def write_nodes(
    out: Floats, used: int, base: float, total: Floats, nodes: Active, n_nodes: int, orders: int
) -> int:
    """Write the ALL row and the NODE rows. `base` is the season's part of a tag."""
    for k in range(orders):
        used = _put(out, used, base + ALL, total[k], 0.0, 0.0, k)
    for s in range(1, n_nodes + 1):
        tag = base + nodes.item[s] * KINDS + NODE
        for k in range(orders):
            past = nodes.sums[s, k]
            if past:
                used = _put(out, used, tag, past, 0.0, 0.0, k)
    return used


@inlined
def write_pairs(
    out: Floats,
    used: int,
    base: float,
    small: Indices,
    season: int,
    pairs: Indices,
    n_pairs: int,
    node_sums: Floats,
    orders: int,
) -> int:
    """Write the PAIR rows, or count them in `small`."""
    _, side, _, _, _ = small.shape
    for j in range(n_pairs):
        near_slot = pairs[j, _NEAR]
        far_slot = pairs[j, _FAR]
        group = pairs[j, _PAIR_GROUP]
        for k in range(orders):
            order = np.uint64(k)
            near = node_sums[near_slot, order]
            far = node_sums[far_slot, order]
            x = min(near, far)
            y = max(near, far)
            if x and y < side:
                small[np.uint32(season), np.uint32(x), np.uint32(y), group, order] += 1
            elif x:
                used = _put(out, used, base + group * KINDS + PAIR, x, y, 0.0, k)
    return used


@inlined
def write_links(
    out: Floats,
    used: int,
    base: float,
    total: Floats,
    links: Active,
    n_links: int,
    nodes: Active,
    facts: Indices,
    orders: int,
) -> int:
    """Write the OFF and ON rows, and clear each link's slot while it is at hand."""
    slot, item, sums = links
    state = 2 * orders
    for s in range(1, n_links + 1):
        link = item[s]
        on = sums[s, state]
        tag = base + facts[link, GROUP] * KINDS + on
        source = nodes.slot[facts[link, SOURCE]]
        target = nodes.slot[facts[link, TARGET]]
        correction = 1.0 - facts[link, REPEATS]  # for a sum that has counted the link itself
        for k in range(orders):
            own = sums[s, k]
            named = sums[s, np.uint64(orders + k)]
            if on or own or named:
                assumed = total[k] + (nodes.sums[source, k] + nodes.sums[target, k])
                other = max(assumed + correction * own + named, 0.0)
                used = _put(out, used, tag, own, other, assumed, k)
        slot[link] = 0
        for k in range(state + 1):
            sums[s, k] = 0.0
    return used


@inlined
def forget_nodes(total: Floats, nodes: Active, n_nodes: int, orders: int) -> None:
    slot, item, sums = nodes
    for s in range(1, n_nodes + 1):
        slot[item[s]] = 0
        for k in range(orders):
            sums[s, k] = 0.0
    for k in range(orders):
        total[k] = 0.0
