"""From the columns that hold them to the start and the end of each event."""

import re
from collections.abc import Hashable
from typing import NamedTuple

import numpy as np

from ..._types import Flags
from ...core.timestep import MICROSECONDS, parse_step, unit_length
from ..columns import Header, unit_in_name
from ..files.sources import EventRows
from ..frames import Column, joined
from ..notes import BadRows, Locate, reject, renumbered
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
from .time_columns import TimeParts

# Larger numbers are Unix times or dates such as 20240131, whatever their column is called.
_LARGEST_COUNT = {"w": 1e5, "d": 1e5, "h": 1e6, "min": 1e8, "s": 1e7}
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
    """Parse the times. `end` is a clock, or the column of durations. This may raise `BadRows`."""
    column = assemble(start, rows, header, options)
    zone = options.timezone or getattr(column.dtype, "tz", None)
    name = header[start["time"]] if list(start) == ["time"] else ""
    if not isinstance(end, dict):
        time, unit = _parsed(column, name, rows.locate, options)
        ends = None
        if end is not None:
            ends = end_after(time, rows.columns[end], header[end], unit, rows.locate)
        elif options.duration is not None:
            length = parse_step(options.duration, "duration")  # type: ignore[arg-type]
            ends = end_after(time, length, "", unit, rows.locate)
        return EventTimes(time, ends, None, zone, unit)

    endless = np.zeros(len(rows), bool)
    for i in set(end.values()) - set(start.values()):
        endless |= has_no_end(rows.columns[i])
    started = np.flatnonzero(~has_no_start(column))
    ended = np.flatnonzero(~endless)
    if not len(owners := np.r_[started, ended]):
        raise ValueError("Every interval is open at both ends, so there are no times.")
    pieces = [column[started]]
    with renumbered(ended.__getitem__):
        pieces += [assemble(end, rows.take(ended), header, options)] if len(ended) else []
    # Starts and ends are parsed together, so that they agree on day and month.
    with renumbered(lambda bad: np.unique(owners[bad])):
        times, unit = _parsed(joined(pieces), name, lambda k: rows.locate(owners[k]), options)
    time = np.full(len(rows), times.min())
    time[started] = times[: len(started)]
    ends = time.copy()
    ends[ended] = times[len(started) :]
    reject(ends < time, ends, rows.locate, "ends before it starts; mend or remove the row.")
    return EventTimes(time, ends, endless if endless.any() else None, zone, unit)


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
        times = _on_own_clock(column, times, locate, options)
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


def _on_own_clock(text: Column, utc: Times, locate: Locate, options: LogOptions) -> Times:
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
