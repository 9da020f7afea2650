"""The maximum for a given kernel, found from tables of cells."""

from __future__ import annotations

import functools
import itertools
from collections.abc import Iterator, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass

import numpy as np

from ..._machine import progress
from ..._messages import Unanswerable
from ..._types import Floats, Integers
from ...core.rule import memory_weights
from ...counting import Counter
from ...counting.cells import Cells
from ..design import Design, Point, best_order
from .likelihood import Likelihood, Q, Y
from .shrinkage import Strengths, choose_strengths, shrink
from .uncertainty import Information, profile_interval

_Y_BY = {"constant": "nothing", "observed": "season", "per-link": "link", "seasonal": "season"}
_ORDERS_PER_PASS = 8


@dataclass(frozen=True, eq=False)
class CountedMaximum:
    """A `Maximum`. `strengths` are those of the shrinkage of q and y."""

    likelihood: Likelihood
    point: Point
    kernel: Floats
    strengths: Strengths

    @functools.cached_property
    def loglik(self) -> float:
        return self.likelihood.loglik(self.point)

    @property
    def n_parameters(self) -> float:
        return Information(self.likelihood, self.point).n_parameters()

    @functools.cached_property
    def _errors(self) -> Point:
        return Information(self.likelihood, self.point).errors()

    def errors(self) -> dict[str, Floats]:
        return self._errors._asdict()

    def robust_errors(self, design: Design, edges: Integers) -> dict[str, Floats]:
        counter = _counter(design)
        codes = design.codes(0)
        spans = progress(list(itertools.pairwise(edges.tolist())), "robust errors")
        blocks = (counter.cells(self.kernel, codes[start:stop], start) for start, stop in spans)
        return Information(self.likelihood, self.point).robust_errors(blocks)._asdict()

    def interval(self, name: str, level: float) -> tuple[float, float]:
        error = self.errors()[name].item()
        return profile_interval(self.likelihood, self.point, name, error, level)


def maximise(
    design: Design, orders: Sequence[int], strengths: Strengths | None, executor: Executor | None
) -> tuple[CountedMaximum, dict[int, float]]:
    """The maximum at the best of the rising `orders`, and each one's score if there are several.

    `strengths` is None if they are to be chosen.
    """
    counter = _counter(design, executor)
    longest = orders[-1]

    def count(order: int, start: int, stop: int | None = None) -> Cells:
        return counter.cells(memory_weights(design.kernel, order), design.codes(start, stop), start)

    order = longest
    scores = {}
    warm = None
    if len(orders) == 1:
        cells = count(order, order)
    else:
        tables = progress(_tables(design, counter, orders), "choosing p", total=len(orders))
        for candidate, table in zip(orders, tables, strict=True):
            likelihood, point = _solve(design, table, strengths or (0, 0), warm)
            scores[candidate] = likelihood.loglik(point)
            if best_order(scores) == candidate:
                order = candidate
                cells = table
            warm = point
        if design.scored(order)[:longest].any():  # add what the longer memories could not score
            cells = cells.plus(count(order, order, longest))
    if strengths is None:
        scored = np.flatnonzero(design.scored(order))
        if len(scored) < 2:
            raise Unanswerable(
                f'shrinkage="auto" needs T > p + 1 to hold data out; got T = {len(design.net)}.'
            )
        split = int(scored[2 * len(scored) // 3])
        training, start = _likelihood(design, count(order, order, split))
        strengths = choose_strengths(training, start, _likelihood(design, count(order, split))[0])
    likelihood, point = _solve(design, cells, strengths)
    point = _settle(likelihood, point, design.net.density().mean())
    kernel = memory_weights(design.kernel, order)
    return CountedMaximum(likelihood, point, kernel, strengths), scores


def _counter(design: Design, executor: Executor | None = None) -> Counter:
    by_link = "per-link" in (design.q, design.y)
    return Counter(design.visible, design.coupling, by_link, executor, design.attendance)


def _tables(design: Design, counter: Counter, orders: Sequence[int]) -> Iterator[Cells]:
    """Each order's table, of the snapshots that all can score."""
    memory_weights(design.kernel, orders[0])  # given weights fit one order alone
    weights = memory_weights(design.kernel, orders[-1])
    codes = design.codes(orders[-1])
    for k in range(0, len(orders), _ORDERS_PER_PASS):
        yield from counter.by_order(weights, orders[k : k + _ORDERS_PER_PASS], codes, orders[-1])


def _likelihood(design: Design, cells: Cells) -> tuple[Likelihood, Point]:
    """The likelihood of a table, and a point to start from."""
    if design.y == "observed":
        y = design.labels.to_numpy(copy=True)
    else:
        size = design.net.backbone.n_links if design.y == "per-link" else len(design.labels)
        y = np.full(size, cells.n @ cells.on / cells.n.sum())
    likelihood = Likelihood(cells, design.q == "per-link", _Y_BY[design.y], design.held)
    return likelihood, likelihood.start(y)


def _solve(
    design: Design, cells: Cells, strengths: Strengths, warm: Point | None = None
) -> tuple[Likelihood, Point]:
    likelihood, start = _likelihood(design, cells)
    if any(strengths):
        return shrink(likelihood, start, strengths)
    # With one q there is one peak, so a start near it saves time and changes nothing.
    return likelihood, likelihood.maximise(start if warm is None or likelihood.q_by_link else warm)


def _settle(likelihood: Likelihood, point: Point, density: float) -> Point:
    """Where a parameter has no effect at all, give it a plain value, not the search's last."""
    if not point.q.any():
        point = point._replace(c=np.zeros(1))
    if "y" in likelihood.held:
        return point
    draws = likelihood.total(Y, 1 - likelihood.per_cell(point)[Q], len(point.y))
    return point._replace(y=np.where(draws > 0, point.y, density))
