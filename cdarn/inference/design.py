"""What a fit was asked for: the data, the form of the model, and the link-steps to be scored."""

from __future__ import annotations

import functools
import numbers
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from .._messages import Message, Option
from .._moved import renamed
from .._types import Flags, Floats, Integers, KernelChoice, Labels, Matrix
from ..core.baseline import Attendance, Presence
from ..core.coupling import AnyCoupling, Coupling, KindMaker, Mixture
from ..core.kinds import DIRECTED, UNDIRECTED
from ..core.network import TemporalNetwork, from_rows
from ..core.timeline import Timeline, cycle_of, named_seasons, step_of

Y_FORMS = ("constant", "observed", "per-link", "seasonal", "link-seasonal")


class Point(NamedTuple):
    """Values of the parameters. Each is an array, of length one if it is shared."""

    q: Floats
    c: Floats
    y: Floats


@dataclass(frozen=True, eq=False)
class Design:
    """`q` and `y` say how those are shared, in the words of `fit`.

    `seasons` numbers the snapshots that share a y, if y varies in time, and `labels` names each
    number. For the plug-in, the labels are the densities. If `learns_kinds`, the shares of the
    `coupling` are to be estimated, and `lacking` names the kinds that no link turned out to have.
    Only link-steps within the `attendance` are scored; it is that of the `presence`, or narrower.
    """

    net: TemporalNetwork
    coupling: AnyCoupling
    kernel: KernelChoice
    q: str
    y: str
    seasons: Integers | None
    labels: pd.Index
    timeline: Timeline
    where: Flags | None = None
    learns_kinds: bool = False
    lacking: tuple[str, ...] = ()
    presence: Presence | None = None
    attendance: Attendance | None = None

    def __setstate__(self, state: dict[str, object]) -> None:
        vars(self).update(renamed(state, clock="timeline"))

    @property
    def held(self) -> frozenset[str]:
        """The parameters that are not estimated."""
        fixed = {"c": self.coupling.name == "ncc", "y": self.y == "observed"}
        return frozenset(name for name, is_fixed in fixed.items() if is_fixed)

    @property
    def learns_kernel(self) -> bool:
        return isinstance(self.kernel, str) and self.kernel.lower() == "learned"

    @property
    def is_countable(self) -> bool:
        """Whether a table of cells is enough, so that the general estimator is not needed."""
        return not (self.learns_kernel or self.learns_kinds or self.y == "link-seasonal")

    @property
    def y_by_link(self) -> bool:
        return self.y in ("per-link", "link-seasonal")

    @property
    def y_by_season(self) -> bool:
        return self.y in ("seasonal", "link-seasonal")

    @property
    def kinds(self) -> dict[str, Coupling]:
        """The kinds of neighbour that may be copied, by name."""
        if isinstance(self.coupling, Mixture):
            return self.coupling.kinds
        return {} if "c" in self.held else {self.coupling.name: self.coupling}

    @property
    def shares(self) -> Floats:
        return np.array([*self.coupling.values()] if isinstance(self.coupling, Mixture) else [1.0])

    @functools.cached_property
    def visible(self) -> TemporalNetwork:
        """The network, with each link off outside its presence."""
        net = self.net
        if self.presence is None:
            return net
        attendance = self.presence.over(net.backbone, self.timeline, net.times, states=net.sparse)
        states = attendance.visible(net.sparse) if attendance else net.sparse
        visible = from_rows(net.backbone, states.indptr, states.indices, net.times)
        visible.source = net.source
        return visible

    @functools.cached_property
    def _links_there(self) -> Integers:
        if self.attendance:
            return self.attendance.counts(np.arange(len(self.net)))
        return np.full(len(self.net), self.net.backbone.n_links)

    def scored(self, p: int) -> Flags:
        """For each snapshot, whether it enters the likelihood of a memory of p."""
        scored = np.ones(len(self.net), dtype=bool) if self.where is None else self.where.copy()
        scored[:p] = False
        return scored & (self._links_there > 0) if self.attendance else scored

    def n_link_steps(self, p: int) -> int:
        return int(self._links_there[self.scored(p)].sum())

    def events(self, p: int) -> tuple[Integers, Integers]:
        """The links and the times of the on states that are scored."""
        time, link = (index.astype(np.int64) for index in self.net.sparse.nonzero())
        kept = self.scored(p)[time]
        if self.attendance:
            kept &= self.attendance.there(time, link)
        return link[kept], time[kept]

    def codes(self, start: int, stop: int | None = None) -> Integers:
        """The season of each of these snapshots, or -1 for one that is left out."""
        span = slice(start, stop)
        codes = np.zeros(len(self.net), np.int32) if self.seasons is None else self.seasons
        return np.where(self.scored(0)[span], codes[span], -1)


class Maximum(Protocol):
    """The top of a design's likelihood, however it was found. `Fit` presents it."""

    @property
    def point(self) -> Point: ...

    @property
    def kernel(self) -> Floats: ...

    @property
    def loglik(self) -> float: ...

    @property
    def n_parameters(self) -> float:
        """How many were free to move; fewer, in effect, if they were shrunk."""

    def errors(self) -> dict[str, Floats]:
        """Plain standard errors: NaN if a parameter is held, inf if it is not identified."""

    def robust_errors(self, design: Design, edges: Integers) -> dict[str, Floats]:
        """The same from the scores of blocks of time, ``edges[b]:edges[b + 1]``."""

    def interval(self, name: str, level: float) -> tuple[float, float]:
        """A confidence interval for a shared parameter, if the model is true."""


def best_order(scores: dict[int, float]) -> int:
    """The p with the highest score, or the first of those that differ only by rounding."""
    best = next(iter(scores))
    for order, score in scores.items():
        if score > scores[best] + 1e-11 * (1 + abs(score)):
            best = order
    return best


def with_seasons(
    net: TemporalNetwork, y: str, seasons: Labels | str | int | None
) -> tuple[Integers | None, pd.Index, Timeline]:
    """The `seasons`, `labels` and `timeline` of a design."""
    if y.endswith("seasonal") != (seasons is not None):
        form = Option("y", y if seasons is None else "seasonal")
        example = Message(form, " with ", Option("seasons", "hour"))
        got = Message(Option("y", y), " without seasons" if seasons is None else " with seasons")
        both = Message(form, " and ", Option("seasons"))
        raise ValueError(Message(both, " go together, as in ", example, "; got ", got, "."))
    times = net.times
    step = step_of(net)
    if y == "observed":
        densities, codes = np.unique(net.density(), return_inverse=True)
        return codes, pd.Index(densities), Timeline(times, step, timed=True)
    if seasons is None:
        return None, pd.RangeIndex(1), Timeline(times, step)
    name = None
    if isinstance(seasons, str | numbers.Number):
        name, seasons = named_seasons(net, seasons)
    if not hasattr(seasons, "__len__") or len(seasons) != len(net):
        given = f"{len(seasons)} labels" if hasattr(seasons, "__len__") else repr(seasons)
        raise ValueError(f"seasons needs one label for each of {len(net)} snapshots; got {given}.")
    codes, labels = pd.Index(seasons, tupleize_cols=False).factorize(sort=True)
    if codes.min() < 0:
        raise ValueError(f"seasons is missing at snapshot {codes.argmin()}; each needs a label.")
    return codes, labels, Timeline(times, step, True, name, None if name else cycle_of(codes))


def snapshot_mask(net: TemporalNetwork, where: ArrayLike | None) -> Flags | None:
    if where is None:
        return None
    mask = np.array(where)
    if mask.shape != (len(net),) or mask.dtype != bool:
        raise ValueError(
            f"where needs True or False for each of {len(net)} snapshots, such as "
            f"net.times.day_of_week < 5; got {mask.dtype} values of shape {mask.shape}."
        )
    return mask


def kinds_to_learn(
    maker: KindMaker, kinds: Iterable[str] | Mapping[str, Matrix | str] | None
) -> tuple[AnyCoupling, tuple[str, ...]]:
    """Even shares of the kinds that some link has, and the names of those that none has."""
    backbone = maker.backbone
    if kinds is None:
        kinds = list(DIRECTED if backbone.directed else UNDIRECTED)
        if 2 * len(maker.known) < backbone.n_links:  # friends matter where most links are new
            kinds.append("friends")
    if not isinstance(kinds, Mapping):
        names = [kinds] if isinstance(kinds, str) or not np.iterable(kinds) else list(kinds)
        if not all(isinstance(name, str) for name in names):
            raise ValueError(
                'kinds must be names, such as ["reply", "sender"], or a dict from names to '
                f"matrices; got {kinds!r:.60}."
            )
        kinds = {name.lower(): name for name in names}
    if not kinds or {"own", "fresh"} & kinds.keys():
        raise ValueError(
            'kinds needs at least one kind, and none called "own" or "fresh": every fit has those '
            f"two sources. Got {list(kinds)}."
        )
    made = {
        str(name): maker.named(kind) if isinstance(kind, str) else maker.from_matrix(kind, True)
        for name, kind in kinds.items()
    }
    useful = {name: kind for name, kind in made.items() if kind.diagonal().min() < 1 - 1e-12}
    lacking = tuple(name for name in made if name not in useful)
    if not useful:
        return maker.named("ncc"), lacking
    return Mixture(useful, np.full(len(useful), 1 / len(useful))), lacking
