"""Parsed events, and the edges of the snapshots that cover them."""

from __future__ import annotations

import dataclasses
import datetime
import math
from collections.abc import Hashable, Sequence
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from .._checks import TooLarge
from .._messages import Message, Option
from .._types import Flags, Integers, Resolution
from ..core.timestep import parse_step
from .notes import Locate, reject, short, warn
from .strays import find_strays
from .times import (
    EPOCH_LIKE,
    YEARLY,
    Times,
    Zone,
    digit_dates,
    first_instants,
    numbers_as_times,
    parse_times,
    typical_size,
    without_drift,
)

# A point in time, spelled in any way that a file might spell it.
Moment: TypeAlias = (
    str | float | datetime.date | np.datetime64 | datetime.timedelta | np.timedelta64
)

MAX_SNAPSHOTS = 10_000_000
_START_AND_STOP = Message(Option("start"), " and ", Option("stop"))
_MEND_OR_BOUND = Message("Mend what is mistyped, or give the period with ", _START_AND_STOP, ".")
_DECADE_SECONDS = 10 * 365 * 86400
_FEWEST_ROWS = 8  # in which one can be called a stray
_PER_ROW = ("source", "target", "time", "end", "excludes_end", "endless")


@dataclasses.dataclass(frozen=True)
class Events:
    """Parsed rows. `source` and `target` index `labels`, and `locate` names a row for an error.

    An interval includes its `end`, unless it `excludes_end`, or is `endless` and so stays on.
    `timezone` and `dayfirst` also say how to read a bound of the period.
    """

    labels: Sequence[Hashable]
    source: Integers
    target: Integers
    time: Times
    end: Times | None = None
    locate: Locate = lambda row: f"row {row}"
    notes: dict[str, Any] = dataclasses.field(default_factory=dict)
    timezone: Zone = None
    excludes_end: Flags | None = None
    endless: Flags | None = None
    dayfirst: bool | None = None

    def select(self, keep: Flags) -> Events:
        if keep.all():
            return self
        locate = self.locate
        columns = {name: getattr(self, name) for name in _PER_ROW}
        kept = {name: column[keep] for name, column in columns.items() if column is not None}
        return dataclasses.replace(self, locate=lambda i: locate(np.flatnonzero(keep)[i]), **kept)


class Grid:
    """Snapshots that cover some events: of one length, or the days or months of a calendar.

    `time` and `end` are the events' times as the grid counts them. `stride` is the length of a
    snapshot, or its mean length where the calendar makes it vary.
    """

    def __init__(
        self,
        events: Events,
        resolution: Resolution,
        unit: str | None,
        start: Moment | None = None,
        stop: Moment | None = None,
    ) -> None:
        self.events = events
        self.unit = unit
        self.resolution = resolution
        self.step = parse_step(resolution)
        self.stride: Any = self.step.span  # of the same kind as a difference of two times
        if self.step.timed and not self.step.microseconds:
            raise ValueError(f"resolution must be at least a microsecond; got {resolution!r}.")
        if not self.step.timed and events.time.dtype.kind not in "if":
            raise ValueError(
                f'The times are dates, so resolution needs a unit, as in "{self.step}s", '
                f'"{self.step}d" or "{self.step} month".'
            )
        if not self.step.timed and events.time.dtype.kind == "i" and self.stride.is_integer():
            self.stride = int(self.step.length)
        self.time = self._placed(events.time, events.locate)
        self.end = self.time if events.end is None else self._placed(events.end, events.locate)
        problem = "ends before it starts; mend or remove the row."
        reject(self.end < self.time, self.end, events.locate, problem)

        self._start_given = start is not None
        self.origin = self.time.min() if start is None else self._bound("start", start)
        self.stop = None if stop is None else self._bound("stop", stop)
        last: Any = self.end.max() if stop is None else self.stop
        # Decimal fractions are inexact: 0.3 / 0.1 must not fall short of 3.
        inexact = any(np.asarray(x).dtype.kind == "f" for x in (self.time, self.end, self.stride))
        self.slack = 1e-15 * max(abs(float(self.origin)), abs(float(last))) if inexact else 0
        span = (last - self.origin) / self.stride
        self._check_span(span, last, bounded=start is not None or stop is not None)
        if self.step.timed and events.time.dtype.kind in "if" and not unit:
            self._check_unit(span)

        self._edges = self._calendar(span, aligned=start is None)
        if stop is None:
            self.length = int(self.index(last)) + 1
        else:
            regular = self._edges is None
            self.length = math.ceil(span - 1e-9) if regular else int(self.index_before(last)) + 1

    def _placed(self, values: Times, locate: Locate) -> Times:
        values = without_drift(values, self.step)
        if not self.unit:
            values = digit_dates(values, self.step, locate, self.events.timezone)
        if values.dtype.kind in "if" and self.step.timed:
            return numbers_as_times(values, self.unit, self.events.time)
        return values

    def _bound(self, name: str, value: Moment) -> Any:
        def locate(_: int) -> str:
            return name

        zone = self.events.timezone
        bounds = parse_times(pd.Series([value]), locate, self.events.dayfirst, zone)
        if self.time.dtype.kind == "M" and not self.unit:  # such as 2020 or 20200301
            bounds = digit_dates(bounds, YEARLY, locate, zone)
        if self.events.time.dtype.kind in "if" and bounds.dtype.kind in "if":
            converts = self.step.timed
            bounds = numbers_as_times(bounds, self.unit, self.events.time) if converts else bounds
        if bounds.dtype.kind.replace("f", "i") != self.time.dtype.kind.replace("f", "i"):
            raise ValueError(f"{name} must be a time like {self.time[0]}; got {short(value)}.")
        return bounds[0]

    def _check_unit(self, span: float) -> None:
        numbers = self.events.time
        if span < 1 and 2e4 < numbers.min() < numbers.max() < 6e4:
            raise ValueError(
                Message(
                    f"Times such as {numbers[0]} all fall in one snapshot as seconds, and may be a "
                    "spreadsheet's days; set ",
                    Option("unit", "d"),
                    " or ",
                    Option("unit", "s"),
                    ".",
                )
            )

    def _check_span(self, span: float, last: Any, bounded: bool) -> None:
        """Refuse a stray date, or else too many snapshots."""
        if span < 0:
            raise ValueError(
                Message(
                    f"There is no time from {self.origin} to {last}; check ", _START_AND_STOP, "."
                )
            )
        decade: Any = np.inf
        if self.time.dtype.kind == "M":
            decade = np.timedelta64(_DECADE_SECONDS, "s") / self.stride
        elif self.time.dtype.kind != "m" and typical_size(self.time) > EPOCH_LIKE:
            decade = _DECADE_SECONDS / self.stride
        if span >= MAX_SNAPSHOTS or (not bounded and span > max(1000, decade)):
            self._refuse_stray(span, decade)
        if span >= MAX_SNAPSHOTS:
            raise TooLarge(
                Message(
                    f"From {self.origin} to {last}, ",
                    Option("resolution", self.resolution),
                    f" makes {span:,.0f} snapshots, past the limit of {MAX_SNAPSHOTS:,}. Use a "
                    "coarser resolution, or a shorter period with ",
                    _START_AND_STOP,
                    ".",
                )
            )

    def _refuse_stray(self, span: float, decade: float) -> None:
        """Raise if a few events lie far from the rest. `span` and `decade` count snapshots."""
        strays = find_strays(self.time, None if self.events.end is None else self.end, self.stride)
        if strays is None or len(strays.rows) > max(1, len(self.time) / 20):
            return
        most = strays.gap > (self.end.max() - self.time.min()) / self.stride / 2
        if most and (strays.gap > decade or span >= MAX_SNAPSHOTS > span - strays.gap):
            raise TooLarge(
                Message(
                    f"{strays.describe(self.events.locate)} That would make {span:,.0f} "
                    f"snapshots, most of them empty (the limit is {MAX_SNAPSHOTS:,}, or a stray "
                    "gap of ten years). ",
                    _MEND_OR_BOUND,
                )
            )

    def warn_of_strays(self) -> None:
        """Warn if a few events stretch the record, at an end that the caller left open."""
        events = self.events
        time = self.time
        end = self.end
        if self._start_given or self.stop is not None:
            stop = end.max() if self.stop is None else self.stop
            inside = (end >= self.origin) & (time <= stop)
            events = events.select(inside)
            time = np.maximum(time[inside], self.origin)
            end = np.minimum(end[inside], stop)
        if len(time) < _FEWEST_ROWS:
            return
        strays = find_strays(time, None if events.end is None else end, self.stride)
        if strays is None:
            return
        early = not self._start_given and strays.first > time.min()
        late = self.stop is None and strays.last < end.max()
        if early or late:
            needed = int((strays.last - strays.first) / self.stride) + 1
            warn(
                Message(
                    f"{strays.describe(events.locate)} That stretches the record to "
                    f"{self.length:,} snapshots, where the rest need about {needed:,}. The others "
                    "are all but empty, which distorts every estimate. ",
                    _MEND_OR_BOUND,
                )
            )

    def _calendar(self, span: float, aligned: bool) -> Times | None:
        """The snapshots' edges, or None if all snapshots are equally long."""
        scale = self.step.scale
        zone = self.events.timezone
        if scale == "months" and self.time.dtype.kind != "M":
            raise ValueError(
                Message(
                    Option("resolution", self.resolution),
                    f" follows the calendar, but times such as {self.events.time[0]} are not "
                    'dates. Give a length such as "30d" (with ',
                    Option("unit"),
                    " for numbers), or a number in the data's own unit.",
                )
            )
        if not (
            scale == "months" or (scale == "wall clock" and zone and self.time.dtype.kind == "M")
        ):
            return None
        wall = pd.Timestamp(self.origin, tz="UTC").tz_convert(zone).tz_localize(None).to_numpy()
        stride = np.timedelta64(self.step.months, "M") if scale == "months" else self.stride
        steps = np.arange(int(1.001 * span) + 4) * stride
        if scale == "wall clock":
            edges = wall + steps
        elif aligned:  # on a month, or on a quarter or a year if the step is a multiple of one
            month = wall.astype("M8[M]").astype(int)
            edges = np.datetime64("1970-01") + (month - month % math.gcd(self.step.months, 12))
            edges = edges + steps
        else:  # from the 31st, shorter months turn on their last day
            month = wall.astype("M8[M]")
            day = wall.astype("M8[D]")
            last_days = (month + steps + 1).astype("M8[D]") - 1
            edges = np.minimum(month + steps + (day - month), last_days) + (wall - day)
        edges = first_instants(edges.astype("M8[us]"), zone) if zone else edges.astype("M8[us]")
        self.origin = edges[0]
        return edges

    def index(self, times: Times) -> Integers:
        """The snapshot in which each time falls."""
        if self._edges is not None:
            return np.searchsorted(self._edges, times, "right") - 1
        elapsed = times - self.origin
        if self.step.timed:  # integers divide several times faster
            return elapsed.view(np.int64) // self.stride.view(np.int64)
        return ((elapsed + self.slack if self.slack else elapsed) // self.stride).astype(np.int64)

    def index_before(self, times: Times) -> Integers:
        """The snapshot of the last instant before each time."""
        if self._edges is not None:
            return np.searchsorted(self._edges, times) - 1
        ahead = self.origin - times
        return -((ahead + self.slack if self.slack else ahead) // self.stride).astype(np.int64) - 1

    def times(self) -> pd.Index:
        """When each snapshot starts, in local time if the zone is known."""
        if self._edges is None:
            times = pd.Index(self.origin + np.arange(self.length) * self.stride)
        else:
            times = pd.Index(self._edges[: self.length])
        zone = self.events.timezone if self.time.dtype.kind == "M" else None
        return times.tz_localize("UTC").tz_convert(zone) if zone else times
