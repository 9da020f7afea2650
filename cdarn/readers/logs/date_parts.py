"""From the parts of a date, each in its own column, to one column of times."""

from collections.abc import Hashable

import numpy as np
import pandas as pd

from ..._types import Integers
from ...core.timestep import MICROSECONDS, unit_length
from ..columns import Header, unit_in_name
from ..files.sources import EventRows
from ..frames import Column
from ..notes import Locate, reject, short
from ..times import (
    HOURLY,
    MISSING,
    MONTH_NAMES,
    Times,
    digit_dates,
    numbers_as_times,
    parse_times,
    typical_size,
)
from .options import LogOptions
from .time_columns import TimeParts

_LARGEST = {"year": 9999, "quarter": 4, "month": 12, "week": 53, "day": 366}
_LARGEST |= {"hour": 24, "minute": 60, "second": 61}


def assemble(clock: TimeParts, rows: EventRows, header: Header, options: LogOptions) -> Column:
    """A clock's columns as one, ready for `parse_times`."""
    parts = {part: rows.columns[i] for part, i in clock.items()}
    locate = rows.locate
    if list(parts) == ["time"]:
        return parts["time"]
    if "year" in parts:
        day = _calendar_day(parts, locate)
    else:
        day = _day(parts["date" if "date" in parts else "day"], locate, options.dayfirst)
    offset = np.zeros(len(day), np.int64)
    for part, unit in (("hour", "h"), ("minute", "min"), ("second", "s")):
        if part in parts:
            offset += np.round(_number(parts, part, locate) * MICROSECONDS[unit]).astype(np.int64)
    if (time := parts.get("time")) is not None:
        if time.dtype.kind == "T" and day.dtype.kind == "M" and ":" in "".join(time[:50]):
            time = np.strings.strip(time)
            reject(time == "", time, locate, MISSING)
            return day.astype("M8[D]").astype("T") + " " + time  # it may have PM, or an offset
        name = header[clock["time"]]
        offset += _time_of_day(parse_times(time, locate, None, None), name, options.unit)
    return day + offset.astype("m8[us]")


def _number(parts: dict[str, Column], part: str, locate: Locate) -> Times:
    values = parse_times(parts[part], locate, None, None)
    least = int(part in ("quarter", "month", "week", "day"))
    bad = np.ones(len(values), bool)
    if values.dtype.kind in "if":
        bad = (values < least) | (values > _LARGEST[part])
    reject(bad, values, locate, f"cannot be the {part} of a date; mend or remove the row.")
    return values


def _calendar_day(parts: dict[str, Column], locate: Locate) -> Times:
    if "month" in parts and parts["month"].dtype.kind == "T":
        codes, names = pd.factorize(parts["month"].astype(object))
        months = {name: str(k + 1) for k, name in enumerate(MONTH_NAMES.split("|"))}
        numbers = [months.get(name.strip().lower()[:3], name) for name in names]
        parts["month"] = np.array(numbers, "T")[codes]

    def past(part: str) -> Integers | int:
        return _number(parts, part, locate).astype(np.int64) - 1 if part in parts else 0

    year = np.datetime64("0001") + past("year")
    month = year.astype("M8[M]") + (past("month") if "month" in parts else 3 * past("quarter"))
    first = month.astype("M8[D]")
    if "week" in parts:  # ISO weeks, of which the first holds 4 January
        return np.busday_offset(first + 3, 0, "backward", weekmask="Mon") + 7 * past("week")
    day = first + past("day")
    within = month if "month" in parts else year
    if "day" in parts:
        problem = "is not a day of its month; mend or remove the row."
        reject(day >= within + 1, parts["day"], locate, problem)
    return day


def _day(column: Column, locate: Locate, dayfirst: bool | None) -> Times:
    """Dates as they are written, or the elapsed time to a numbered day."""
    column = column if isinstance(column, np.ndarray) else column.tz_localize(None).to_numpy()
    day = digit_dates(parse_times(column, locate, dayfirst, None), HOURLY, locate)
    if day.dtype.kind in "if":
        return numbers_as_times(day, "d" if typical_size(day) < 1e6 else None, day)
    return day


def _time_of_day(times: Times, name: Hashable, unit: str | None) -> Integers:
    """Microseconds after midnight. Numbers of no known unit are hours, 0930 or seconds."""
    if times.dtype.kind == "M":
        raise ValueError(f"The column {short(name)} holds dates; set time= to it alone.")
    if times.dtype.kind == "m":
        return times.astype(np.int64)
    unit = unit or unit_in_name(name)
    top = times.max()
    if not unit and 24 < top <= 2400 and (times % 100 < 60).all():
        times = times // 100 * 60 + times % 100
        unit = "min"
    elif not unit and not (top <= 24 or 1440 < top <= 86400):
        raise ValueError(f"Cannot tell the unit of times of day that reach {top}; set unit=.")
    return np.round(times * unit_length(unit or ("h" if top <= 24 else "s"))).astype(np.int64)
