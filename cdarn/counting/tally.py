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
`phases` gives their columns. In the shapes below, there are L links and K orders.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._machine import compiled, inlined
from .._types import Floats
from .phases import (
    ALL,
    KINDS,
    NODE,
    OFF,
    PAIR,
    TAG,
    Active,
    Memory,
    X,
    Y,
    Z,
    find_pairs,
    forget_nodes,
    mark_on,
    pass_to_copiers,
    recall,
    sum_at_nodes,
    sum_over_links,
    write_links,
    write_nodes,
    write_pairs,
)
from .table import KEY, CountTable
from .wiring import LISTED_GROUP, Indices, Wiring

_PLACE, _STATE, _OWN, _OTHER = range(KEY)  # the columns of a cell, before its counts
_ROWS_PER_CALL = 2**13  # few enough to stay in the processor's cache
_SMALL_PAIRS = 2**22  # the most entries in their array
_SMALL_PAST = 32  # and its longest side


class Block(NamedTuple):
    """Snapshots to count, after those that they remember. One whose season is -1 is passed over."""

    starts: NDArray[np.int64]  # (remembered + counted + 1,): where each one's `links` start
    links: Indices  # (events,)
    seasons: NDArray[np.int32]  # (counted,)


def tally(block: Block, memory: Memory, wiring: Wiring) -> Floats:
    """The distinct rows of a block, with their counts. This is the task that a worker is sent."""
    orders = memory.n_orders
    several = orders if orders > 1 else None
    whole = bool(np.all(memory.weights == 1))
    table = CountTable(orders)
    small = _room_for_small_pairs(block, memory, wiring, whole)
    t = 0
    room = _ROWS_PER_CALL
    while t < len(block.seasons):
        links = _none_active(len(wiring.links), 2 * orders + 1)
        nodes = _none_active(len(wiring.upward.starts), orders)
        pairs = np.empty((len(wiring.upward.links) + 1, 3), np.uint32)
        work = links, nodes, np.zeros(orders), pairs
        rows = np.zeros((_ROWS_PER_CALL + room, KEY + orders))
        lacking = 0
        while t < len(block.seasons) and not lacking:
            used, t, lacking = _tally(
                rows, small, block, t, memory, wiring, *work, _n_items(wiring), several
            )
            table.add(rows[:used])
            rows[:used] = 0
        room = 2 * lacking
    table.add(_rows_of_small_pairs(small, wiring))
    return table.rows


def _n_items(wiring: Wiring) -> int:
    """A bound on the number of any node or group."""
    return max(len(wiring.links), len(wiring.upward.starts)) + 1


def _none_active(size: int, width: int) -> Active:
    slot, item = np.zeros((2, size + 1), np.uint32)
    return Active(slot, item, np.zeros((size + 1, width)))


def _room_for_small_pairs(block: Block, memory: Memory, wiring: Wiring, whole: bool) -> Indices:
    """Counts by season, x, y, group and order, for PAIR rows whose x and y are small and `whole`.

    Among hubs these are most of all rows, and an array counts them faster than a table.
    """
    n_seasons = int(block.seasons.max(initial=0)) + 1
    n_groups = len(wiring.group_size)
    entries = min(_SMALL_PAIRS, 4 * len(block.links)) if wiring.local and whole else 0
    side = min(math.isqrt(entries // (n_seasons * n_groups * memory.n_orders)), _SMALL_PAST)
    return np.zeros((n_seasons, side, side, n_groups, memory.n_orders), np.uint32)


def _rows_of_small_pairs(small: Indices, wiring: Wiring) -> Floats:
    seen = np.nonzero(small.any(axis=-1))
    season, x, y, group = seen
    tag = (season * _n_items(wiring) + group) * KINDS + PAIR
    return np.column_stack([tag, x, y, np.zeros(len(tag)), small[seen]])


@compiled
def _tally(
    out: Floats,
    small: Indices,
    block: Block,
    t: int,
    memory: Memory,
    wiring: Wiring,
    links: Active,
    nodes: Active,
    total: Floats,
    pairs: Indices,
    n_items: int,
    several: int | None,
) -> tuple[int, int, int]:
    """Count some snapshots from t on.

    Parameters
    ----------
    out : (rows, KEY + K)
        Zeros, to be filled.
    small : (seasons, side, side, groups, K)
        Counts of the PAIR rows that fit in it.
    links, nodes, total : (K,)
        The weighted past of the active links and nodes, and of all links together. Each snapshot
        finds them zero, and leaves them so.
    pairs : (L + 1, 3)
        Room for the links that have two active ends.
    several
        K, or None for one order, which is compiled apart and without the loops over orders.

    Returns
    -------
    used, t, lacking
        The rows filled, the next snapshot, and 0 or else the rows that it needs and did not find.
    """
    starts, events, seasons = block
    orders = 1 if several is None else several
    facts = wiring.links
    remembered = len(starts) - 1 - len(seasons)
    used = 0
    while t < len(seasons) and used < _ROWS_PER_CALL:
        season = seasons[t]
        now = remembered + t
        if season < 0:
            t += 1
            continue

        # Gather the pasts.
        n_links = recall(links, starts, events, now, memory, orders)
        n_nodes = 0
        if wiring.uniform:
            sum_over_links(total, links.sums, n_links, orders)
        if wiring.local:
            n_nodes = sum_at_nodes(nodes, links, n_links, facts, wiring.upward.starts, orders)
        if len(wiring.copied_by.columns):
            n_links = pass_to_copiers(links, n_links, wiring.copied_by, orders)
        n_links = mark_on(links, n_links, events, starts[now], starts[now + 1], facts, orders)
        n_pairs = find_pairs(pairs, nodes.slot, nodes.item, n_nodes, wiring.upward)

        # Write them as rows.
        most = (1 + n_nodes + n_pairs + n_links) * orders
        if used + most > len(out):
            return used, t, most
        base = float(season) * n_items * KINDS
        used = write_nodes(out, used, base, total, nodes, n_nodes, orders)
        used = write_pairs(out, used, base, small, season, pairs, n_pairs, nodes.sums, orders)
        used = write_links(out, used, base, total, links, n_links, nodes, facts, orders)
        forget_nodes(total, nodes, n_nodes, orders)
        t += 1
    return used, t, 0


def expand(rows: Floats, wiring: Wiring, n_seasons: int) -> Floats:
    """Rows of ``link * n_seasons + season``, state, own past, mean past of others, and counts."""
    degree = np.diff(wiring.upward.starts + wiring.downward.starts).max()
    most_from_one_row = max(len(wiring.group_size), 2 * int(degree), 4)
    cells = np.empty((_ROWS_PER_CALL + most_from_one_row, rows.shape[1]))
    table = CountTable(rows.shape[1] - KEY)
    done = 0
    while done < len(rows):
        used, done = _expand(cells, rows, done, wiring, n_seasons, _n_items(wiring))
        table.add(cells[:used])
    return table.rows


def cells_of_every_link(rows: Floats, wiring: Wiring) -> int:
    """How many cells the ALL rows alone will make."""
    return int(np.sum(rows[:, TAG] % KINDS == ALL)) * len(wiring.group_size)


class _Expanding(NamedTuple):
    """What the cells of ``rows[j]`` have in common."""

    out: Floats
    rows: Floats
    j: int
    divisors: Floats
    stride: int  # between the places of two groups; 0 if they are not told apart
    season: int


@compiled
def _expand(
    out: Floats, rows: Floats, j: int, wiring: Wiring, n_seasons: int, n_items: int
) -> tuple[int, int]:
    """Write cells for some rows from j on. Return how many, and the first row that is left.

    Both `rows` and `out` have KEY + K columns.
    """
    used = 0
    while j < len(rows) and used < _ROWS_PER_CALL:
        used = _expand_row(out, used, rows, j, wiring, n_seasons, n_items)
        j += 1
    return used, j


@inlined
def _expand_row(
    out: Floats, used: int, rows: Floats, j: int, wiring: Wiring, n_seasons: int, n_items: int
) -> int:
    """Add a row's link-steps to their cells, and take them from where earlier rows put them."""
    divisors = wiring.group_divisor
    stride = n_seasons if wiring.by_link else 0
    tag = int(rows[j, TAG])
    kind = tag % KINDS
    item = tag // KINDS % n_items
    season = tag // KINDS // n_items
    x = rows[j, X]
    y = rows[j, Y]
    row = _Expanding(out, rows, j, divisors, stride, season)
    if kind == ALL:
        for group in range(len(divisors)):
            used = _put_cell(row, used, group, OFF, 0.0, x, wiring.group_size[group])
    elif kind == NODE:
        for starts, listed in (wiring.upward, wiring.downward):
            stop = starts[item + 1]
            run = 0.0  # of links in one group
            for e in range(starts[item], stop):
                group = int(listed[e, LISTED_GROUP])
                run += 1
                if e + 1 == stop or listed[e + 1, LISTED_GROUP] != group:
                    used = _put_cell(row, used, group, OFF, 0.0, x, run)
                    used = _put_cell(row, used, group, OFF, 0.0, 0.0, -run)
                    run = 0.0
    elif kind == PAIR:
        for other, times in ((x + y, 1.0), (x, -1.0), (y, -1.0), (0.0, 1.0)):
            used = _put_cell(row, used, item, OFF, 0.0, other, times)
    else:
        used = _put_cell(row, used, item, kind, x, y, 1.0)
        used = _put_cell(row, used, item, OFF, 0.0, rows[j, Z], -1.0)
    return used


@inlined
def _put_cell(
    row: _Expanding, used: int, group: int, state: int, own: float, other: float, times: float
) -> int:
    """Write a cell in which `times` links of a group stand. Return the number of cells."""
    out, rows, j, divisors, stride, season = row
    cell = np.uint64(used)
    out[cell, _PLACE] = group * stride + season
    out[cell, _STATE] = state
    out[cell, _OWN] = own
    out[cell, _OTHER] = other / divisors[np.uint64(group)]
    for k in range(KEY, rows.shape[1]):
        out[cell, k] = times * rows[np.uint64(j), k]
    return used + 1
