"""Cutting a network into blocks of time, having them tallied, and adding up the tables."""

import contextlib
import itertools
import math
from collections import deque
from collections.abc import Iterator, Sequence
from concurrent.futures import Executor, Future, ThreadPoolExecutor

import numpy as np

from .._checks import require_memory
from .._machine import cores, progress
from .._messages import Unanswerable
from .._types import Floats, Integers
from ..core.baseline import Attendance
from ..core.coupling import AnyCoupling, Coupling
from ..core.model import CDARN, require_network, rule_of
from ..core.network import TemporalNetwork
from ..core.rule import Parameters, Rule, chances
from .cells import Cells
from .direct import rows_of_link_steps
from .table import KEY, CountTable
from .tally import Block, Memory, cells_of_every_link, expand, tally
from .wiring import Wiring, wire

# Work is in visits to a link, of a few nanoseconds each.
_WORK_PER_BLOCK = 3e7
_WORK_FOR_THREADS = 2e6
_BLOCKS_FOR_AN_EXECUTOR = 16
_BLOCKS_IN_FLIGHT = 256
_MAX_COUNTED_LAGS = 24


class Counter:
    """Counts the cells of a network, for each link if `by_link`, on threads or on an executor.

    With an `attendance`, a link is counted only while it is there.
    """

    def __init__(
        self,
        net: TemporalNetwork,
        coupling: AnyCoupling,
        by_link: bool = False,
        executor: Executor | None = None,
        attendance: Attendance | None = None,
    ) -> None:
        self.net = net
        self.coupling = coupling
        self.by_link = by_link
        self.executor = executor
        self.attendance = attendance
        self.wiring = None
        all_stay = not attendance or (
            attendance.first.max() <= 0 < len(net) <= attendance.stop.min()
        )
        if isinstance(coupling, Coupling) and coupling.is_plain and all_stay:
            self.wiring = wire(net.backbone, coupling, by_link)

    def cells(self, weights: Floats, seasons: Integers | None = None, start: int = 0) -> Cells:
        """The table for one kernel. See `by_order`."""
        return self.by_order(weights, [len(weights)], seasons, start)[0]

    def by_order(
        self,
        weights: Floats,
        orders: Sequence[int],
        seasons: Integers | None = None,
        start: int = 0,
    ) -> list[Cells]:
        """A table for the kernel cut short at each of the rising `orders`, from one pass.

        `seasons` numbers the snapshots from `start` on, and is -1 for any that is to be left out.
        Snapshots that the longest memory does not fit before are always left out.
        """
        p = orders[-1]
        length = len(self.net)
        if length <= p:
            raise Unanswerable(
                f"A memory of p = {p} needs more than {p} snapshots; got T = {length}. "
                "Lower p, or use a finer resolution."
            )
        seasons = np.zeros(length - start, np.int32) if seasons is None else seasons
        seasons = seasons[max(p - start, 0) :]
        start = max(start, p)
        weights = weights[:p] / weights.max()  # ones, if the kernel is uniform: sums are then exact
        n_seasons = int(seasons.max(initial=0)) + 1
        if self.wiring is None:
            return [self._link_by_link(weights[:order], seasons, start) for order in orders]

        lags = np.flatnonzero(weights) + 1
        memory = Memory(lags, weights[lags - 1], np.searchsorted(orders, lags), len(orders))
        table = CountTable(len(orders))
        for rows in self._tallies(self.wiring, memory, seasons, start):
            table.add(rows)
        if self.by_link:
            n_cells = cells_of_every_link(table.rows, self.wiring)
            require_memory(
                200 * n_cells,
                f"A table of {n_cells:,} kinds of link-step",
                "Use local coupling, fewer seasons or a coarser resolution.",
            )
        keys, counts = _in_order(expand(table.rows, self.wiring, n_seasons))
        return [
            _cells(keys, n, weights[:order].sum(), n_seasons)
            for n, order in zip(counts, orders, strict=True)
        ]

    def _link_by_link(self, weights: Floats, seasons: Integers, start: int) -> Cells:
        table = CountTable(1)
        model = (self.coupling, self.attendance, weights)
        for rows in rows_of_link_steps(self.net, *model, seasons, start, self.by_link):
            table.add(rows)
        keys, (n,) = _in_order(table.rows)
        cells = _cells(keys, n, weights.sum(), int(seasons.max(initial=0)) + 1)
        absent = np.setdiff1d(
            np.arange(self.net.backbone.n_links if self.by_link else 1), cells.link
        )
        none = np.zeros(len(absent))  # a link that is never there still needs its place
        return cells.plus(Cells(absent, 0 * absent, none, none + 1, none + 1, none))

    def _edges(self, n_lags: int, local: bool, start: int, stop: int) -> list[int]:
        """Cut these snapshots into blocks with about equally many events."""
        starts = self.net.sparse.indptr
        backbone = self.net.backbone
        visits = n_lags * float(starts[stop] - starts[start])
        around = 2 * visits * backbone.n_links / backbone.n_nodes if local else 0
        work = visits + min(visits + around, 4.0 * (stop - start) * backbone.n_links)
        if self.executor:
            least = _BLOCKS_FOR_AN_EXECUTOR
        else:
            least = cores() if work > _WORK_FOR_THREADS else 1
        n_blocks = least * max(1, math.ceil(work / _WORK_PER_BLOCK / least))
        if n_blocks == 1:
            return [start, stop]
        shares = np.linspace(starts[start], starts[stop], n_blocks + 1)[1:-1].astype(starts.dtype)
        return sorted({start, stop, *np.searchsorted(starts, shares).clip(start, stop).tolist()})

    def _tallies(
        self, wiring: Wiring, memory: Memory, seasons: Integers, start: int
    ) -> Iterator[Floats]:
        states = self.net.sparse
        reach = int(memory.lags.max())
        edges = self._edges(len(memory.lags), wiring.local, start, start + len(seasons))

        def block(first: int, stop: int) -> Block:
            starts = states.indptr[first - reach : stop + 1].astype(np.int64)
            links = states.indices[starts[0] : starts[-1]].astype(np.uint32)
            return Block(
                starts - starts[0], links, seasons[first - start : stop - start].astype(np.int32)
            )

        if len(edges) == 2 and not self.executor:
            yield tally(block(*edges), memory, wiring)
            return
        waiting: deque[Future[Floats]] = deque()
        in_flight = _BLOCKS_IN_FLIGHT if self.executor else 2 * cores()
        with contextlib.ExitStack() as stack:
            pool = self.executor or stack.enter_context(ThreadPoolExecutor(cores()))
            stack.callback(lambda: [future.cancel() for future in waiting])  # on Ctrl-C
            tasks = (
                pool.submit(tally, block(*span), memory, wiring)
                for span in itertools.pairwise(edges)
            )
            for _ in progress(range(len(edges) - 1), "counting", unit=" blocks"):
                waiting.extend(itertools.islice(tasks, in_flight - len(waiting)))
                yield waiting.popleft().result()


def _in_order(rows: Floats) -> tuple[Floats, Floats]:
    """The keys and the counts, by column. One fixed order makes every later sum the same."""
    rows = rows[rows[:, KEY:].any(axis=1)]
    place, on, own, other = rows[:, :KEY].T
    columns = rows[np.lexsort((other, own, 2 * place + on))].T
    return columns[:KEY], columns[KEY:]


def _cells(keys: Floats, n: Floats, full: float, n_seasons: int) -> Cells:
    seen = np.flatnonzero(n)
    place, on, own, other = (column[seen] for column in keys)
    own = np.minimum(own / full, 1)
    other = np.minimum(other / full, 1)
    link, season = np.divmod(place.astype(np.int64), n_seasons)
    return Cells(
        link, season, on, np.where(on, own, 1 - own), np.where(on, other, 1 - other), n[seen]
    )


def loglik(model: CDARN, net: TemporalNetwork) -> float:
    """See `CDARN.loglik`."""
    require_network(model, net, model.p + 1)
    rule = rule_of(model).over(net)
    by_link = any(values.shape[1] > 1 for values in rule.parameters())
    long_kernel = np.ptp(rule.kernel) and np.count_nonzero(rule.kernel) > _MAX_COUNTED_LAGS
    plain = isinstance(rule.coupling, Coupling) and rule.coupling.is_plain
    if (by_link and rule.n_rows) or long_kernel or rule.attendance or not plain:
        return _loglik_of_forecasts(rule, net)  # hardly two link-steps are alike
    values = rule.parameters(0, len(net) if rule.n_rows else 1)
    seasons = None
    if rule.n_rows:  # snapshots with the same parameters are counted together
        rows = np.hstack(np.broadcast_arrays(*values))
        _, first, seasons = np.unique(rows, axis=0, return_index=True, return_inverse=True)
        values = Parameters(*rows[first].T[..., None])
        seasons = seasons.ravel()
    cells = Counter(net, rule.coupling, by_link).cells(rule.kernel, seasons)
    shape = (len(values.y), net.backbone.n_links)
    return cells.loglik(*(np.broadcast_to(v, shape)[cells.season, cells.link] for v in values))


def _loglik_of_forecasts(rule: Rule, net: TemporalNetwork) -> float:
    # A link that is away is off, and forecast to be off, so it adds nothing.
    states = rule.attendance.visible(net.sparse) if rule.attendance else net.sparse
    total = 0.0
    for t, chance in chances(rule, net, rule.p, len(net)):
        seen = np.where(states[t : t + len(chance)].toarray(), chance, 1 - chance)
        with np.errstate(divide="ignore"):
            total += float(np.log(seen).sum())
    return total
