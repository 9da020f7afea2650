"""Counting a block of snapshots, at a cost that follows its events and not T x L.

Call a node active if one of its links was on within the memory. Visiting every link of an active
node would cost its degree, which is ruinous for hubs. So a block is first tallied as four kinds
of row, each of which corrects those before it:

``ALL``
    Every link is off, and so was everything that it could copy.
``NODE``
    But the links of this node had its weighted count of events to copy.
``PAIR``
    But this link had two active ends, and so the sum of their counts.
``OFF``, ``ON``
    But this link has a past of its own, or is on.

The same rows recur from snapshot to snapshot. Each is expanded into cells once, at the very end.
A row has a count for each of several orders p, so that one pass serves them all.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._machine import compiled
from .._types import Floats
from .prefetch import prefetch
from .table import KEY, Table
from .wiring import Wiring

OFF, ON, PAIR, NODE, ALL = range(5)
_KINDS = 8
_AHEAD = 8
_ROWS_PER_CALL = 2**13  # few enough to stay in the processor's cache
_SMALL_PAIRS = 2**22  # the most entries in their array


class Memory(NamedTuple):
    """The lags that have a weight, and for each the first of the `n_orders` that reaches it."""

    lags: NDArray[np.int64]
    weights: Floats
    first_order: NDArray[np.int64]
    n_orders: int


class Block(NamedTuple):
    """Snapshots to count, after those that they remember. One whose season is -1 is passed over."""

    starts: NDArray[np.int64]
    links: NDArray[np.uint32]
    seasons: NDArray[np.int32]


class Active(NamedTuple):
    """A few of many items, each with a row of sums. Slot 0, for all others, stays zero."""

    slot: NDArray[np.uint32]
    item: NDArray[np.uint32]
    sums: Floats


def tally(block: Block, memory: Memory, wiring: Wiring) -> Floats:
    """The distinct rows of a block, with their counts. This is the task that a worker is sent."""

    def active(size: int, width: int) -> Active:
        slot, item = np.zeros((2, size + 1), np.uint32)
        return Active(slot, item, np.zeros((size + 1, width)))

    table, t, room = Table(memory.n_orders), 0, _ROWS_PER_CALL
    small = _room_for_small_pairs(block, memory, wiring)
    several = memory.n_orders if memory.n_orders > 1 else None
    while t < len(block.seasons):
        links = active(len(wiring.links), 2 * memory.n_orders + 1)
        nodes = active(len(wiring.upward.starts), memory.n_orders)
        pairs = np.empty((len(wiring.upward.links) + 1, 3), np.uint32)
        rows, lacking = np.zeros((_ROWS_PER_CALL + room, KEY + memory.n_orders)), 0
        while t < len(block.seasons) and not lacking:
            used, t, lacking = _tally(
                rows, block, t, memory, wiring, links, nodes, pairs, small, _span(wiring), several
            )
            table.add(rows[:used])
            rows[:used] = 0
        room = 2 * lacking
    table.add(_rows_of_small_pairs(small, wiring))
    return table.rows


def _room_for_small_pairs(block: Block, memory: Memory, wiring: Wiring) -> NDArray[np.uint32]:
    """Counts by season, a, b, group and order, for PAIR rows whose a and b are small and whole.

    Among hubs these are most of all rows, and an array counts them faster than a table.
    """
    n_seasons, n_groups = block.seasons.max(initial=0) + 1, len(wiring.group_size)
    entries = min(_SMALL_PAIRS, 4 * len(block.links)) * wiring.local
    side = min(math.isqrt(entries // (int(n_seasons) * n_groups * memory.n_orders)), 32)
    return np.zeros((n_seasons, side, side, n_groups, memory.n_orders), np.uint32)


def _rows_of_small_pairs(small: NDArray[np.uint32], wiring: Wiring) -> Floats:
    season, a, b, group = seen = np.nonzero(small.any(axis=-1))
    tag = (season * _span(wiring) + group) * _KINDS + PAIR
    return np.column_stack([tag, a, b, np.zeros(len(tag)), small[seen]])


def _span(wiring: Wiring) -> int:
    """A row's tag is ``(season * span + item) * _KINDS + kind``, and an item is below the span."""
    return max(len(wiring.links), len(wiring.upward.starts)) + 1


def expand(rows: Floats, wiring: Wiring, n_seasons: int) -> Floats:
    """Rows of ``link * n_seasons + season``, state, own past, mean past of others, and counts."""
    degree = np.diff(wiring.upward.starts + wiring.downward.starts).max()
    room = max(len(wiring.group_size), 2 * int(degree), 4)
    table, done = Table(rows.shape[1] - KEY), 0
    cells = np.empty((_ROWS_PER_CALL + room, rows.shape[1]))
    while done < len(rows):
        used, done = _expand(cells, rows, done, wiring, n_seasons, _span(wiring))
        table.add(cells[:used])
    return table.rows


def cells_of_every_link(rows: Floats, wiring: Wiring) -> int:
    """How many cells the ALL rows alone will make."""
    return int(np.sum(rows[:, 0] % _KINDS == ALL)) * len(wiring.group_size)


@compiled
def _tally(
    out: Floats,
    block: Block,
    t: int,
    memory: Memory,
    wiring: Wiring,
    links: Active,
    nodes: Active,
    pairs: NDArray[np.uint32],
    small: NDArray[np.uint32],
    span: int,
    several: int | None,
) -> tuple[int, int, int]:
    """Fill rows of zeros for some snapshots from t on. Return how many, and the next t.

    The last number is 0, or else the room that this snapshot needs and did not find. `several`
    is the number of orders, or None for one, which is compiled apart and without their loops.
    """
    starts, events, seasons = block
    lags, weights, first_order, _ = memory
    orders = 1 if several is None else several
    facts, (up_starts, up_links) = wiring.links, wiring.upward
    copier_starts, copiers, copier_weights = wiring.copied_by
    link_slot, link_in, link_sums = links  # own past, then what `copied_by` adds, then the state
    node_slot, node_in, node_sums = nodes
    remembered = len(starts) - 1 - len(seasons)
    used, total, whole = 0, np.zeros(orders), (weights == 1).all()

    def enter_link(n: int, link: int) -> int:
        if not link_slot[link]:
            n += 1
            link_slot[link], link_in[n] = n, link
        return n

    def put(n: int, tag: float, x: float, y: float, z: float, order: int) -> int:
        # Successive orders mostly give the same row, which is then written once.
        last = np.uint64(max(n - 1, 0))
        if not (order and n) or (
            (out[last, 0] != tag) | (out[last, 1] != x) | (out[last, 2] != y) | (out[last, 3] != z)
        ):
            last, n = np.uint64(n), n + 1
            out[last, 0], out[last, 1], out[last, 2], out[last, 3] = tag, x, y, z
        out[last, np.uint64(KEY + order)] += 1.0
        return n

    while t < len(seasons) and used < _ROWS_PER_CALL:
        now, season, n_links, n_nodes = remembered + t, seasons[t], 0, 0
        n_seen = n_pairs = 0
        t += 1
        if season < 0:
            continue
        for j in range(len(lags)):
            for e in range(starts[now - lags[j]], starts[now - lags[j] + 1]):
                n_links = enter_link(n_links, events[e])
                link_sums[link_slot[events[e]], first_order[j]] += weights[j]
        for s in range(1, n_links + 1):
            link = link_in[s]
            for k in range(1, orders):
                link_sums[s, k] += link_sums[s, k - 1]
            for k in range(orders * wiring.uniform):
                total[k] += link_sums[s, k]
            for side in range(2 * wiring.local):
                node = facts[link, side]
                prefetch(up_starts, node)
                if not node_slot[node]:
                    n_nodes += 1
                    node_slot[node], node_in[n_nodes] = n_nodes, node
                for k in range(orders):
                    node_sums[node_slot[node], k] += link_sums[s, k]
            if len(copiers):
                for e in range(copier_starts[link], copier_starts[link + 1]):
                    n_links = enter_link(n_links, copiers[e])
                    copier = link_slot[copiers[e]]
                    for k in range(orders):
                        link_sums[copier, orders + k] += copier_weights[e] * link_sums[s, k]
        for e in range(starts[now], starts[now + 1]):
            prefetch(link_slot, events[min(e + _AHEAD, len(events) - 1)])
            prefetch(facts, events[e])
            n_links = enter_link(n_links, events[e])
            link_sums[link_slot[events[e]], 2 * orders] = ON
        for s in range(1, n_nodes + 1):
            ahead = up_starts[node_in[min(s + _AHEAD, n_nodes)]]
            for line in range(4):
                prefetch(up_links, ahead + 8 * line)
            for e in range(up_starts[node_in[s]], up_starts[node_in[s] + 1]):
                n, n_seen = np.uint64(n_seen), n_seen + 1
                pairs[n, 0], pairs[n, 1], pairs[n, 2] = s, node_slot[up_links[e, 0]], up_links[e, 1]
        # Sifted apart, so that no look-up above has to wait for the one before it.
        for j in range(n_seen):
            near, far, group, n = pairs[j, 0], pairs[j, 1], pairs[j, 2], np.uint64(n_pairs)
            pairs[n, 0], pairs[n, 1], pairs[n, 2] = near, far, group
            n_pairs += far > 0

        most = (1 + n_nodes + n_pairs + n_links) * orders
        if used + most > len(out):
            return used, t - 1, most
        base = float(season) * span * _KINDS
        for k in range(orders):
            used = put(used, base + ALL, total[k], 0.0, 0.0, k)
        for s in range(1, n_nodes + 1):
            tag = base + node_in[s] * _KINDS + NODE
            for k in range(orders):
                if node_sums[s, k]:
                    used = put(used, tag, node_sums[s, k], 0.0, 0.0, k)
        for j in range(n_pairs):
            group = pairs[j, 2]
            for k in range(orders):
                a, b = node_sums[pairs[j, 0], np.uint64(k)], node_sums[pairs[j, 1], np.uint64(k)]
                a, b = min(a, b), max(a, b)
                if a and whole and b < small.shape[1]:
                    small[np.uint32(season), np.uint32(a), np.uint32(b), group, np.uint64(k)] += 1
                elif a:
                    used = put(used, base + group * _KINDS + PAIR, a, b, 0.0, k)
        for s in range(1, n_links + 1):
            link, on = link_in[s], link_sums[s, 2 * orders]
            tag = base + facts[link, 2] * _KINDS + on
            u, v = node_slot[facts[link, 0]], node_slot[facts[link, 1]]
            for k in range(orders):
                own, extra = link_sums[s, k], link_sums[s, orders + k]
                if on or own or extra:
                    assumed = total[k] + (node_sums[u, k] + node_sums[v, k])
                    other = max(assumed + (1.0 - facts[link, 3]) * own + extra, 0.0)
                    used = put(used, tag, own, other, assumed, k)
            link_slot[link] = 0
            for k in range(2 * orders + 1):
                link_sums[s, k] = 0.0
        for s in range(1, n_nodes + 1):
            node_slot[node_in[s]] = 0
            for k in range(orders):
                node_sums[s, k] = 0.0
        for k in range(orders):
            total[k] = 0.0
    return used, t, 0


@compiled
def _expand(
    out: Floats, rows: Floats, j: int, wiring: Wiring, n_seasons: int, span: int
) -> tuple[int, int]:
    """Write cells for some rows from j on. Return how many, and the first row that is left."""
    upward, downward, divisor = wiring.upward, wiring.downward, wiring.group_divisor
    used = season = 0

    def put(n: int, group: int, on: int, own: float, other: float, times: float) -> int:
        out[n, 0], out[n, 1] = group * wiring.by_link * n_seasons + season, on
        out[n, 2], out[n, 3] = own, other / divisor[group]
        for k in range(KEY, rows.shape[1]):
            out[n, k] = times * rows[j, k]
        return n + 1

    while j < len(rows) and used < _ROWS_PER_CALL:
        tag, x, y, z = int(rows[j, 0]), rows[j, 1], rows[j, 2], rows[j, 3]
        kind, item, season = tag % _KINDS, tag // _KINDS % span, tag // _KINDS // span
        if kind == ALL:
            for group in range(len(divisor)):
                used = put(used, group, OFF, 0.0, x, wiring.group_size[group])
        elif kind == NODE:
            for lists in (upward, downward):
                times, stop = 0.0, lists.starts[item + 1]
                for e in range(lists.starts[item], stop):
                    group, times = lists.links[e, 1], times + 1
                    if e + 1 == stop or lists.links[e + 1, 1] != group:  # the end of a run
                        used = put(used, group, OFF, 0.0, x, times)
                        used, times = put(used, group, OFF, 0.0, 0.0, -times), 0.0
        elif kind == PAIR:
            for other, times in ((x + y, 1.0), (x, -1.0), (y, -1.0), (0.0, 1.0)):
                used = put(used, item, OFF, 0.0, other, times)
        else:
            used = put(used, item, kind, x, y, 1.0)
            used = put(used, item, OFF, 0.0, z, -1.0)
        j += 1
    return used, j
