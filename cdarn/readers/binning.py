"""From events to snapshots."""

import numbers
from collections.abc import Callable, Hashable, Sequence
from typing import Any

import numpy as np
import pandas as pd

from .._checks import instance, require_memory
from .._types import Integers, Resolution
from ..core.backbone import Backbone, find_links, find_nodes, from_indices
from ..core.network import TemporalNetwork, from_rows
from .grid import Events, Grid, Moment
from .notes import short
from .times import Times

_BLOCK = 2**18  # events


def bin_events(
    events: Events,
    resolution: Resolution,
    directed: bool = False,
    unit: str | None = None,
    start: Moment | None = None,
    stop: Moment | None = None,
    backbone: Backbone | None = None,
    doubt_strays: bool = False,
) -> TemporalNetwork:
    """See `read_events`. With `doubt_strays`, warn of a few events that lie far from the rest."""
    loops = events.source == events.target
    counts = {"rows": len(loops), "self_loops": int(loops.sum())}
    if loops.all():
        raise ValueError(
            f"Got no links: of {len(loops)} events, none is between two different nodes."
        )
    events = events.select(~loops)
    grid = Grid(events, resolution, unit, start, stop)
    first, last = _snapshots_of(events, grid)
    inside = (last >= 0) & (first < grid.length)
    if grid.stop is not None:
        inside &= grid.time < grid.stop
    if not inside.any():
        raise ValueError(
            f"No event falls from start to stop; they run from {grid.time.min()} to "
            f"{grid.end.max()}."
        )
    if doubt_strays:
        grid.warn_of_strays()
    times = grid.times()
    del grid
    if not inside.all():
        events = events.select(inside)
        first = first[inside]
        last = last[inside]
    backbone, link = _links(events, directed, backbone)

    notes = events.notes
    instants = events.end is None
    del events  # like the grid, it holds a copy of every time

    size = backbone.n_links
    cells = first.clip(0) * np.int64(size)
    cells += link
    if not instants and (last > first).any():
        lengths = last.clip(0, len(times) - 1) - first.clip(0) + 1
        distinct = pd.DataFrame({"cell": cells, "length": lengths}).drop_duplicates()
        cells, lengths = distinct.to_numpy().T
        n_distinct = len(cells)
        total = lengths.sum()
        require_memory(
            40 * total, f"Intervals that cover {total:,} link-steps", "Use a coarser resolution."
        )
        within = np.arange(total) - (lengths.cumsum() - lengths).repeat(lengths)
        cells = _sorted_distinct(cells.repeat(lengths) + within * size)
    else:
        cells = _sorted_distinct(cells)
        n_distinct = len(cells)
    starts = np.searchsorted(cells, np.arange(len(times) + 1) * size)
    cells %= size
    net = from_rows(backbone, starts, cells.astype(np.int32), times)
    counts |= {"repeats": len(link) - n_distinct, "outside": int((~inside).sum())}
    net.source = notes | {"resolution": str(resolution)} | counts
    return net


def _snapshots_of(events: Events, grid: Grid) -> tuple[Integers, Integers]:
    """Each event's first and last snapshot: -1 if before the grid, and its length if after."""

    def find(index: Callable[[Times], Integers], times: Times) -> Integers:
        return _by_blocks(lambda block: index(times[block]).clip(-1, grid.length), len(times))

    first = find(grid.index, grid.time)
    if events.end is None:
        return first, first
    last = find(grid.index, grid.end)
    if events.excludes_end is not None:  # an interval of no length is an instant, and still counts
        before = np.maximum(first, find(grid.index_before, grid.end))
        last = np.where(events.excludes_end, before, last)
        if grid.stop is None:
            grid.length = max(1, int(last.max()) + 1)
    if events.endless is not None:
        last[events.endless] = grid.length - 1
    return first, last


def _sorted_distinct(values: Integers) -> Integers:
    values.sort()  # several times faster than np.unique, which hashes first
    return values[np.r_[True, values[1:] != values[:-1]]]


def pair_keys(source: Integers, target: Integers, n_nodes: int, directed: bool) -> Integers:
    """One number for each pair of nodes, in the pairs' sorted order."""
    keys = (source if directed else np.minimum(source, target)).astype(np.int64)
    keys *= n_nodes
    keys += target if directed else np.maximum(source, target)
    return keys


def _links(events: Events, directed: bool, backbone: Backbone | None) -> tuple[Backbone, Integers]:
    """The backbone, in an order that does not depend on that of the rows, and each event's link."""
    labels = events.labels
    if backbone is not None:
        instance("backbone", backbone, Backbone)
        return backbone, _known_links(events, backbone)
    used = np.zeros(len(labels), bool)
    used[events.source] = True
    used[events.target] = True
    order = np.flatnonzero(used).tolist()
    alike = set(map(type, labels)) in ({int}, {str})
    sortable: Sequence[Any] = labels if alike else list(map(_label_order, labels))
    order.sort(key=sortable.__getitem__)
    rank = np.zeros(len(labels), np.int32)
    rank[order] = np.arange(len(order))

    def keys_of(block: slice) -> Integers:
        ends = rank[events.source[block]], rank[events.target[block]]
        return pair_keys(*ends, len(order), directed)

    codes, keys = pd.factorize(_by_blocks(keys_of, len(events.source), np.int64))
    by_key = np.argsort(keys)
    place = np.empty(len(keys), np.int32)
    place[by_key] = np.arange(len(keys))
    links = np.column_stack(np.divmod(keys[by_key], len(order)))
    return from_indices([labels[i] for i in order], links, directed), place[codes]


def _by_blocks(function: Callable[[slice], Integers], size: int, kind: type = np.int32) -> Integers:
    """Fill an array a block at a time, so that the steps on the way take little memory."""
    result: Integers = np.empty(size, kind)
    for start in range(0, size, _BLOCK):
        result[start : start + _BLOCK] = function(slice(start, start + _BLOCK))
    return result


def _known_links(events: Events, backbone: Backbone) -> Integers:
    node = find_nodes(backbone, events.labels)
    link = find_links(backbone, node[events.source], node[events.target])
    if link.min() < 0:
        row = int(link.argmin())
        pair = events.labels[events.source[row]], events.labels[events.target[row]]
        raise ValueError(
            f"{events.locate(row)}: the backbone has no link {short(pair)}. Add it; or, to drop "
            "such links, read without a backbone and call net.align(backbone)."
        )
    return link


def _label_order(label: Hashable) -> tuple[int, object, str]:
    return (0, label, "") if isinstance(label, int | numbers.Real) else (1, 0, str(label))
