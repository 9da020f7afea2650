"""From the columns that hold them to the start and the end of each event."""

import re
from collections.abc import Hashable
from typing import NamedTuple

import numpy as np
import pandas as pd

from ..._messages import Message, Option
from ..._types import Flags, Integers
from ...core.timestep import MICROSECONDS, parse_step, unit_length
from ..columns import Header, unit_in_name
from ..files.sources import EventRows
from ..frames import Column, joined
from ..notes import BadRows, Locate, reject, renumbered, warn
from ..periods import run_on
from ..times import (
    HOURLY,
    MONTHLY,
    OFFSET,
    Times,
    Zone,
    digit_dates,
    first_instants,
    parse_times,
    typical_size,
    without_drift,
)
from .date_parts import assemble
from .intervals import end_after, has_no_end, has_no_start
from .options import LogOptions
from .time_columns import DAY_PARTS, TimeParts, periods_of, without_periods

# Larger numbers are Unix times or dates such as 20240131, whatever their column is called.
_LARGEST_COUNT = {"w": 1e5, "d": 1e5, "h": 1e6, "min": 1e8, "s": 1e7}
_DAY = np.timedelta64(1, "D")
_OFFSET_AFTER_TIME = rf"(:\d\d(?:\.\d+)?(?: ?[APap][Mm])?) ?{OFFSET}"


class EventTimes(NamedTuple):
    """The fields of `Events` that concern time, and the unit of numbers if it is known."""

    time: Times
    end: Times | None
    endless: Flags | None
    zone: Zone
    unit: str | None


def event_times(
    rows: EventRows,
    header: Header,
    start: TimeParts,
    end: TimeParts | int | None,
    options: LogOptions,
) -> EventTimes:
    """Parse the times. `end` has parts too, or is the column of durations. May raise `BadRows`."""
    column = assemble(start, rows.columns, header, rows.locate, options)
    zone = options.timezone or getattr(column.dtype, "tz", None)
    name = header[start["time"]] if list(without_periods(start)) == ["time"] else ""
    ends = None
    endless = None
    if isinstance(end, dict):
        endless = np.zeros(len(rows), bool)
        for i in set(end.values()) - set(start.values()):
            endless |= has_no_end(rows.columns[i])
        ended = np.flatnonzero(~endless)
        end_column = None
        if len(ended):
            some = rows.take(ended)
            with renumbered(ended.__getitem__):
                end_column = assemble(end, some.columns, header, some.locate, options)
        time, ends, unit = _parsed_together(column, end_column, ended, name, rows.locate, options)
        if _ends_lack_a_day(start, end, time, ends):
            ends = _past_midnight(time, ends, rows.locate, options.timezone)
        reject(ends < time, ends, rows.locate, "ends before it starts; mend or remove the row.")
        endless = endless if endless.any() else None
    else:
        time, unit = _parsed(column, name, rows.locate, options)
        if end is not None:
            ends = end_after(time, rows.columns[end], header[end], unit, rows.locate)
        elif options.duration is not None:
            length = parse_step(options.duration, "duration")  # type: ignore[arg-type]
            ends = end_after(time, length, "", unit, rows.locate)
    if periods := [rows.columns[i] for i in periods_of(start)]:
        by_day = not start.keys().isdisjoint(DAY_PARTS)
        time, ends = run_on(time, ends, periods, by_day, rows.locate)
    return EventTimes(time, ends, endless, zone, unit)


def _parsed_together(
    starts: Column,
    ends: Column | None,
    ended: Integers,
    name: Hashable,
    locate: Locate,
    options: LogOptions,
) -> tuple[Times, Times, str | None]:
    """Starts and ends that agree on day and month, and their unit. The ends are of rows `ended`."""
    started = np.flatnonzero(~has_no_start(starts))
    owners = np.r_[started, ended]
    if not len(owners):
        raise ValueError("Every interval is open at both ends, so there are no times.")
    both = joined([starts[started]] if ends is None else [starts[started], ends])
    with renumbered(lambda bad: np.unique(owners[bad])):
        times, unit = _parsed(both, name, lambda k: locate(owners[k]), options)
    time = np.full(len(starts), times.min())
    time[started] = times[: len(started)]
    end = time.copy()
    end[ended] = times[len(started) :]
    return time, end, unit


def _ends_lack_a_day(start: TimeParts, end: TimeParts, time: Times, ends: Times) -> bool:
    """Whether the ends are times of day, on the start's date or on none."""
    day = {part: i for part, i in end.items() if part in DAY_PARTS}
    if day:
        return day.items() <= start.items() and not end.keys().isdisjoint(("time", "hour"))
    if time.dtype.kind != "m" or end.keys().isdisjoint(("time", "hour")):
        return False
    # With no date the times may be a stopwatch's, so the night must be the shorter way round.
    backwards = (time - ends)[ends < time]
    return bool(time.max() <= _DAY and (2 * backwards > _DAY).all())


def _past_midnight(time: Times, ends: Times, locate: Locate, timezone: Zone) -> Times:
    """Move each end that comes before its start to the same time on the next day."""
    rows = np.flatnonzero(ends < time)
    if not len(rows):
        return ends
    ends = ends.copy()
    if timezone and ends.dtype.kind == "M":
        wall = pd.DatetimeIndex(ends[rows], tz="UTC").tz_convert(timezone).tz_localize(None)
        ends[rows] = first_instants(wall.to_numpy() + _DAY, timezone)
    else:
        ends[rows] += _DAY
    warn(
        Message(
            f"{locate(rows[0])}: the end is at an earlier time of day than the start. Such ends "
            f"({len(rows):,} in all) were read as past midnight, on the next day. If that is "
            "wrong, mend them, or set ",
            Option("end", False),
            ".",
        )
    )
    return ends


def _parsed(
    column: Column, name: Hashable, locate: Locate, options: LogOptions
) -> tuple[Times, str | None]:
    """A column's times, and their unit if the caller or the column's name gives it."""
    times = _in_zone(column, locate, options)
    unit = options.unit
    if times.dtype.kind in "if" and unit and unit_length(unit) >= MICROSECONDS["d"]:
        # No one counts 20240131 days; the unit is then that of the durations.
        return digit_dates(times, HOURLY, locate, options.timezone), unit
    if times.dtype.kind in "if" and not unit:
        if (unit := unit_in_name(name)) and typical_size(times) <= _LARGEST_COUNT.get(unit, 1e11):
            return times, unit
        step = options.step or MONTHLY
        return digit_dates(without_drift(times, step), step, locate, options.timezone), None
    by_days = options.step is None or options.scale != "plain"
    if column.dtype.kind == "T" and times.dtype.kind == "M" and by_days and not options.timezone:
        times = _on_wall_clock(column, times, locate, options)
    return times, unit


def _in_zone(column: Column, locate: Locate, options: LogOptions) -> Times:
    """Parse times. To a snapshot of whole days, an hour that the clocks repeat is no matter."""
    try:
        return parse_times(column, locate, options.dayfirst, options.timezone)
    except BadRows:
        has_offset = re.search(_OFFSET_AFTER_TIME, str(column[0]).strip())
        if has_offset or not (options.timezone and options.scale != "plain"):
            raise
    return first_instants(parse_times(column, locate, options.dayfirst, None), options.timezone)


def _on_wall_clock(text: Column, utc: Times, locate: Locate, options: LogOptions) -> Times:
    """Dates with the offsets of one place as its wall clock shows them, where days depend on it."""
    first = text[0].strip()
    if first.endswith("Z") or not re.search(_OFFSET_AFTER_TIME, first):
        return utc
    if options.step is None and not re.search(r"[ T]00:00", first):  # it will not be by days
        return utc
    bare = [re.sub(_OFFSET_AFTER_TIME, r"\1", field.strip()) for field in text]
    wall = parse_times(np.array(bare, "T"), locate, options.dayfirst, None)
    spread = np.ptp(wall - utc)
    matters = bool(spread) or options.scale == "months"
    if options.step is None:
        matters = bool((wall == wall.astype("M8[D]")).all()) and matters
    return wall if matters and spread <= np.timedelta64(1, "h") else utc
