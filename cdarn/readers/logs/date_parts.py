"""From the parts of a time, each in its own column and its own unit, to one column of times."""

from collections.abc import Hashable, Mapping

import numpy as np
import pandas as pd

from ..._messages import Message, Option
from ..._types import Floats, Integers
from ...core.timestep import MICROSECONDS, unit_length
from ..columns import Header, unit_in_name
from ..frames import Column
from ..notes import Locate, reject, short, warn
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
from .time_columns import CLOCK_PARTS, DAY_PARTS, TimeParts, without_periods

_RANGES = {"year": (0, 9999), "quarter": (1, 4), "month": (1, 12), "week": (1, 53)}
_RANGES |= {"day": (1, 366), "weekday": (0, 7)}
_NAMES = {
    "month": MONTH_NAMES.split("|"),
    "weekday": ["mon", "tue", "wed", "thu", "fri", "sat", "sun"],
}
_DAYS_IN = {"year": 366, "quarter": 92, "month": 31, "week": 7}
_DAYS_IN |= dict.fromkeys(("date", "day", "weekday"), 2)  # a night's hours may run past 24
_MOST_WITHIN = {"day": 31, "minute": 60, "second": 61, "millisecond": 1000}  # of the part before
# Years that begin on a Monday, as elapsed times do, for dates that have none.
_PLAIN_YEAR = 2001
_LEAP_YEAR = 1996


def assemble(
    parts: TimeParts,
    columns: Mapping[int, Column],
    header: Header,
    locate: Locate,
    options: LogOptions,
) -> Column:
    """The `parts` of a time added up, ready for `parse_times`. Periods are left to `run_on`."""
    values = {part: columns[i] for part, i in without_periods(parts).items()}
    if list(values) == ["time"]:
        return values["time"]
    total = _days(values, locate, options.dayfirst)
    rooms = [_DAYS_IN[part] * MICROSECONDS["d"] for part in values if part in DAY_PARTS]
    room = min(rooms, default=np.inf)  # how much the next part may add

    if (time := values.get("time")) is not None:
        room = MICROSECONDS["min"]
        name = header[parts["time"]]
        is_text = time.dtype.kind == "T" and ":" in "".join(time[:50]) and not _passes_24(time)
        if is_text and total is not None and total.dtype.kind == "M":
            time = np.strings.strip(time)
            reject(time == "", time, locate, MISSING)
            written = total.astype("M8[D]").astype("T") + " " + time  # with any PM, or offset
            if not values.keys() & set(CLOCK_PARTS):
                return written
            total = parse_times(written, locate, None, None)
        elif total is None:
            total = parse_times(time, locate, options.dayfirst, None)
            if total.dtype.kind in "if":
                total = numbers_as_times(total, options.unit or unit_in_name(name), total)
        else:
            total = total + _time_of_day(parse_times(time, locate, None, None), name, options.unit)

    for part in (part for part in CLOCK_PARTS if part in values):
        length = unit_length(part)
        most = room / length + (1 if part == "second" else 0)  # a leap second
        counts = _counts(values[part], part, 0, most, locate)
        if total is None:
            total = numbers_as_times(counts, part, counts)
        else:
            total = total + _microseconds(counts, length)
        room = length
    assert total is not None
    return total


def without_idle_lead(parts: TimeParts, columns: Mapping[int, Column]) -> TimeParts:
    """Parts that we found ourselves, less a first one that adds nothing to the second.

    Seconds that pass 60 need no minutes, and days that pass 31, or lie in one month, no month.
    """
    if len(parts) < 2:
        return parts
    (lead, i), (second, j), *_ = parts.items()
    if lead in ("date", "year") or second not in _MOST_WITHIN:
        return parts
    some = columns[j][:: len(columns[j]) // 10**4 + 1].astype(object)
    runs_on = (pd.to_numeric(some, errors="coerce") > _MOST_WITHIN[second]).mean() > 0.1
    if not (runs_on or (lead == "month" and (columns[i] == columns[i][0]).all())):
        return parts
    return {"time": j} if len(parts) == 2 else dict(list(parts.items())[1:])


def warn_of_no_year(parts: TimeParts, header: Header) -> None:
    if "month" in parts and "year" not in parts:
        warn(
            f"The months in {short(header[parts['month']])} have no year. They were all put in "
            f"{_PLAIN_YEAR} (or {_LEAP_YEAR}, if there is a 29 February), so the weekdays are "
            "arbitrary, and January comes before December. To mend that, add a column of years."
        )


def _days(values: Mapping[str, Column], locate: Locate, dayfirst: bool | None) -> Times | None:
    """The day of each row: a date, or the time since day 0. None if no part counts days."""
    if "year" in values or "month" in values:
        return _calendar_days(values, locate)
    if "week" in values:
        weeks = _counts(values["week"], "week", 0, np.inf, locate)
        return _microseconds(7 * weeks + _days_into_week(values, locate), MICROSECONDS["d"])
    if "weekday" in values:
        return _microseconds(_days_into_week(values, locate), MICROSECONDS["d"])
    if not values.keys() & set(DAY_PARTS):
        return None
    column = values["date" if "date" in values else "day"]
    column = column if isinstance(column, np.ndarray) else column.tz_localize(None).to_numpy()
    days = digit_dates(parse_times(column, locate, dayfirst, None), HOURLY, locate)
    if days.dtype.kind in "if":
        return numbers_as_times(days, "d" if typical_size(days) < 1e6 else None, days)
    return days


def _calendar_days(values: Mapping[str, Column], locate: Locate) -> Times:
    def past(part: str) -> Integers:
        """How many whole ones of a part have passed."""
        if part not in values:
            return np.zeros(1, np.int64)
        return _counts(values[part], part, *_RANGES[part], locate).astype(np.int64) - 1

    months = past("month") if "month" in values else 3 * past("quarter")
    by_week = "week" in values and "month" not in values
    days = _days_into_week(values, locate) if by_week else past("day")
    if "year" in values:
        year = np.datetime64("0001") + past("year")
    else:
        leaps = ((months == 1) & (days == 28)).any()
        year = np.array([str(_LEAP_YEAR if leaps else _PLAIN_YEAR)], "M8[Y]")
    month = year.astype("M8[M]") + months
    first = month.astype("M8[D]")
    if by_week:  # ISO weeks, of which the first holds 4 January
        return np.busday_offset(first + 3, 0, "backward", weekmask="Mon") + 7 * past("week") + days
    if "day" in values:
        within = "month" if "month" in values else "year"
        limit = (month if within == "month" else year) + 1
        problem = f"is not a day of its {within}; mend or remove the row."
        reject(first + days >= limit, values["day"], locate, problem)
    return first + days


def _days_into_week(values: Mapping[str, Column], locate: Locate) -> Integers:
    """Weekdays count from 1, or from 0 if that occurs."""
    column = values.get("weekday", values.get("day"))
    if column is None:
        return np.zeros(1, np.int64)
    days = _counts(column, "weekday", *_RANGES["weekday"], locate).astype(np.int64)
    return days - min(days.min(), 1)


def _counts(column: Column, part: str, least: float, most: float, locate: Locate) -> Times:
    """The numbers in the column of a part. Months and weekdays may be given by name."""
    if part in _NAMES and column.dtype.kind == "T":
        codes, spellings = pd.factorize(column.astype(object))
        number = {name: str(k + 1) for k, name in enumerate(_NAMES[part])}
        numbers = [number.get(text.strip().lower()[:3], text) for text in spellings]
        column = np.array(numbers, "T")[codes]
    counts = parse_times(column, locate, None, None)
    bad = np.ones(len(counts), bool)
    if counts.dtype.kind in "if":
        bad = (counts < least) | (counts > most)
    reject(bad, counts, locate, f"cannot be the {part} of a time; mend or remove the row.")
    return counts


def _passes_24(clock: Column) -> bool:
    """Whether any time of day is like 24:00 or 25:30, which no parser of dates takes."""
    return bool(((clock >= "24") & (clock < "49") & (np.strings.find(clock, ":") == 2)).any())


def _time_of_day(times: Times, name: Hashable, unit: str | None) -> Times:
    """The time since midnight. Numbers of no known unit are days, hours, 0930 or seconds."""
    if times.dtype.kind == "M":
        raise ValueError(
            Message(f"The column {short(name)} holds dates; set ", Option("time"), " to it alone.")
        )
    if times.dtype.kind == "m":
        return times
    top = times.max()
    if unit := unit or unit_in_name(name):
        return _microseconds(times, unit_length(unit))
    if is_fraction_of_day(times):
        return _microseconds(times, MICROSECONDS["d"])
    if top <= 24:
        return _microseconds(times, MICROSECONDS["h"])
    if top <= 2400 and (times % 100 < 60).all():
        return _microseconds(times // 100 * 60 + times % 100, MICROSECONDS["min"])
    if 1440 < top <= 86400:
        return _microseconds(times, MICROSECONDS["s"])
    raise ValueError(
        Message(
            f"Cannot tell the unit of the times of day in {short(name)}, which reach {top}; set ",
            Option("unit"),
            ".",
        )
    )


def is_fraction_of_day(numbers: Floats) -> bool:
    """Whether numbers are like a spreadsheet's times of day, of which a few may pass midnight."""
    below_one = np.mean(numbers < 1) > 0.5
    return bool(below_one and 0 <= numbers.min() <= numbers.max() < 2 and (numbers % 1).any())


def _microseconds(counts: Times, length: float) -> Times:
    """Counts of a unit as elapsed times. Of a day, 0.3333 is 8:00, and not three seconds before."""
    exact = counts * float(length)
    if counts.dtype.kind == "f" and length >= MICROSECONDS["h"]:
        decimals = next((k for k in range(12) if (counts.round(k) == counts).all()), 12)
        error = 0.51 * length / 10**decimals
        for tick in (MICROSECONDS["min"], MICROSECONDS["s"], MICROSECONDS["ms"]):
            rounded = (exact / tick).round() * tick
            if np.abs(rounded - exact).max() <= max(error, 1):
                exact = rounded
                break
    return exact.round().astype(np.int64).astype("m8[us]")
