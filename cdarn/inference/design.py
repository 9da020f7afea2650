"""What a fit was asked for: the data, the form of the model, and the snapshots to be scored."""

from __future__ import annotations

import numbers
from dataclasses import dataclass
from typing import Protocol

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from .._moved import renamed
from .._types import Flags, Floats, Integers, KernelChoice, Labels
from ..core.coupling import Coupling
from ..core.network import TemporalNetwork
from ..core.timeline import Timeline, cycle_of, named_seasons, step_of
from .counted.likelihood import Point
from .learned.errors import Values


@dataclass(frozen=True, eq=False)
class Design:
    """`q` and `y` say how those are shared, in the words of `fit`.

    `seasons` numbers the snapshots that share a y, if y varies in time, and `labels` names each
    number. For the plug-in, the labels are the densities.
    """

    net: TemporalNetwork
    coupling: Coupling
    kernel: KernelChoice
    q: str
    y: str
    seasons: Integers | None
    labels: pd.Index
    timeline: Timeline
    where: Flags | None = None

    def __setstate__(self, state: dict[str, object]) -> None:
        vars(self).update(renamed(state, clock="timeline"))

    @property
    def held(self) -> frozenset[str]:
        """The parameters that are not estimated."""
        return frozenset("c" * (self.coupling.name == "ncc") + "y" * (self.y == "observed"))

    def scored(self, p: int) -> Flags:
        """For each snapshot, whether it enters the likelihood of a memory of p."""
        scored = np.ones(len(self.net), dtype=bool) if self.where is None else self.where.copy()
        scored[:p] = False
        return scored

    def codes(self, start: int, stop: int | None = None) -> Integers:
        """The season of each of these snapshots, or -1 for one that `where` leaves out."""
        span = slice(start, stop)
        codes = np.zeros(len(self.net), np.int32) if self.seasons is None else self.seasons
        return codes[span] if self.where is None else np.where(self.where[span], codes[span], -1)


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

    def errors(self) -> Point | Values:
        """Plain standard errors: NaN if a parameter is held, inf if it is not identified."""

    def robust_errors(self, design: Design, edges: Integers) -> Point | Values:
        """The same from the scores of blocks of time, ``edges[b]:edges[b + 1]``."""

    def interval(self, name: str, level: float) -> tuple[float, float]:
        """A confidence interval for a shared parameter, if the model is true."""


def with_seasons(
    net: TemporalNetwork, y: str, seasons: Labels | str | int | None
) -> tuple[Integers | None, pd.Index, Timeline]:
    """The `seasons`, `labels` and `timeline` of a design."""
    if (y == "seasonal") != (seasons is not None):
        raise ValueError(
            'y="seasonal" and seasons= go together, as in fit(net, y="seasonal", '
            f'seasons="hour"); got y={y!r} with{"out" * (seasons is None)} seasons.'
        )
    times, step, name = net.times, step_of(net), None
    if y == "observed":
        densities, codes = np.unique(net.density(), return_inverse=True)
        return codes, pd.Index(densities), Timeline(times, step, timed=True)
    if seasons is None:
        return None, pd.RangeIndex(1), Timeline(times, step)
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
