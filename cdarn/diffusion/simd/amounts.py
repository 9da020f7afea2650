"""Diffusion in sixteen runs side by side, until each has evened out.

One run spends its time looking up nodes, an instruction or more for each link. Runs on one backbone
look up the same nodes, so they share that cost. The nodes are numbered along the backbone's paths,
so that on a sparse one most links join a node to the next, and need no looking up at all.

The sum is that of `series`, by the sweeps of `step`, in single precision, which doubles the lanes
per instruction. What an amount loses to rounding is carried into its next change (Kahan's
summation), so errors do not build up. With the shorter series that goes with it, this changes the
distance from equilibrium by less than one part in ten thousand, which moves a time by a step or
two at most.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.sparse.csgraph import depth_first_order

from ..._machine import compiled
from ..._types import Integers
from ...core.backbone import Backbone
from ..series import ChebyshevSeries
from .lanes import EVERY_LANE, Masks, zero_rows
from .step import (
    CHORD,
    Reals,
    Recurrence,
    along_chords,
    by_chebyshev,
    by_powers,
    eigenvalue_bound,
    settle,
)

TOLERANCE = 1e-5
_LINK, _LOW, _HIGH = range(3)  # the columns of `NodeOrder.chords`
_GOLDEN = 0.6180339887  # its multiples spread most evenly over the unit interval


class NodeOrder(NamedTuple):
    """A connected backbone as a row of nodes. A link joins two successive ones, or is a chord."""

    place: Integers  # of each node in the row
    back: NDArray[np.uint32]  # the link from each place to the one before
    joined: Masks  # a mask that is zero where there is no such link
    chords: NDArray[np.uint32]  # rows of (link, place, place)


def lay_out(backbone: Backbone) -> NodeOrder:
    """Place the nodes in the order of a depth-first walk, which follows each path to its end."""
    adjacency = backbone.to_adjacency()
    # Turning to the neighbour with the fewest links strands fewer nodes, and so makes fewer chords.
    by_degree = np.argsort(adjacency.sum(axis=1), kind="stable")
    ranked = adjacency[by_degree][:, by_degree].sorted_indices()
    walk = by_degree[depth_first_order(ranked, 0, return_predecessors=False)]
    place = np.argsort(walk)
    low, high = np.sort(place[backbone.links], axis=1).T
    successive = high == low + 1
    back = np.zeros(backbone.n_nodes, np.uint32)
    back[high[successive]] = np.flatnonzero(successive)
    joined = np.zeros(backbone.n_nodes, np.uint16)
    joined[high[successive]] = EVERY_LANE
    chords = np.column_stack([np.arange(len(low)), low, high])[~successive]
    # Neighbouring chords are taken far apart, or each would wait for the last one's result.
    apart = np.argsort(np.arange(len(chords)) * _GOLDEN % 1)
    return NodeOrder(place, back, joined, chords[apart].astype(np.uint32))


def _precision(series: ChebyshevSeries, n_nodes: int) -> type[np.floating[Any]]:
    """Rounding would tell in a long series, a sum over many nodes, or a step with mu < 0.002."""
    single = series.lengths.max() <= 64 and n_nodes <= 3000 and series.tails[0, 0] > 1e-3
    return np.float32 if single else np.float64


class Amounts:
    """Material that starts on one node in each run, and when it first came within eps of even."""

    def __init__(
        self, layout: NodeOrder, series: ChebyshevSeries, starts: Integers, eps: float
    ) -> None:
        n = len(layout.place)
        runs = len(starts)
        # A third of a page apart, or the processor mistakes a row of one array for another's.
        gap = n + (21 - n) % 64
        block = zero_rows(3 * gap, _precision(series, n))
        excess, total, change = block.reshape(3, gap, -1)[:, :n]
        self.rows = Recurrence(
            excess, total, change, zero_rows(len(layout.chords), block.dtype.type)
        )
        self.drift = zero_rows(1, block.dtype.type)
        self.rows.excess[:, :runs] = -1 / n
        self.rows.excess[layout.place[starts], np.arange(runs)] = 1 - 1 / n
        self.layout = layout
        self.series = series
        self.eps = eps
        self.steps_done = 0
        self.times = np.zeros(runs, dtype=np.int64)
        self.running = 2**runs - 1  # a mask, with a bit for each run

    def advance(self, masks: Masks) -> None:
        """Apply snapshots: bit r of ``masks[t, l]`` is the state of link l in run r."""
        problem = (self.drift, self.layout, self.series, self.eps)
        self.running = _spread(
            self.rows, masks, *problem, self.times, self.steps_done, self.running
        )
        self.steps_done += len(masks)


@compiled
def _spread(
    rows: Recurrence,
    masks: Masks,
    drift: Reals,
    layout: NodeOrder,
    series: ChebyshevSeries,
    eps: float,
    times: NDArray[np.int64],
    steps_done: int,
    running: int,
) -> int:
    """Apply the snapshots, note the arrivals, and return the mask of the runs still going."""
    bounds, lengths, tails, powers = series
    back = np.zeros(len(rows.excess) + 1, np.uint16)
    room = np.empty(len(layout.chords) + 1, CHORD)
    # Counting degrees costs as much as a term, and on a sparse backbone it cannot save more.
    row = len(bounds) - 1
    count_degrees = lengths[row] > lengths[min(row, 4)] + 1

    for t in range(len(masks)):
        chords = room[: _look_up(masks[t], layout, running, back, room)]
        if count_degrees:
            row = int(np.searchsorted(bounds[:-1], eigenvalue_bound(back, chords, rows.total)))
        source = rows.total
        factor = 0.0
        if row < len(powers):
            source = by_powers(rows, back, chords, powers[row, : lengths[row]])
            factor = powers[row, lengths[row] - 1]
            along_chords(rows.change, source, chords, factor)
        else:
            by_chebyshev(rows, back, chords, tails[row, : lengths[row]], bounds[row])
        arrived = settle(rows, source, back, factor, drift, eps) & running
        if arrived:
            for lane in range(len(times)):
                if arrived >> lane & 1:
                    times[lane] = steps_done + t + 1
            running ^= arrived
            if not running:
                break
    return running


@compiled
def _look_up(
    snapshot: Masks, layout: NodeOrder, running: int, back: Masks, chords: NDArray[np.void]
) -> int:
    """Fill in the mask of the link back from each place, and list the chords that are on at all."""
    count = np.uint64(0)
    for j in range(len(layout.chords)):
        on = snapshot[layout.chords[j, _LINK]] & running
        chord = chords[count]  # written always and kept if on, which spares a branch
        chord.on = on
        chord.u = layout.chords[j, _LOW]
        chord.v = layout.chords[j, _HIGH]
        count += np.uint64(on != 0)
    for i in range(len(layout.back)):
        back[i] = snapshot[layout.back[i]] & layout.joined[i] & running
    return int(count)
