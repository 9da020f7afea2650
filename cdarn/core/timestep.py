"""The time step: how long a snapshot or a lag lasts, and the one parser of durations."""

from __future__ import annotations

import datetime
import numbers
import re
import zoneinfo
from dataclasses import dataclass
from typing import Literal, TypeAlias

import numpy as np
import pandas as pd

from .._checks import positive
from .._messages import Message, Option
from .._types import Resolution

# What a step is counted on. On the wall clock a day may have 23 hours, and months differ too.
Scale: TypeAlias = Literal["plain", "wall clock", "months"]

MICROSECONDS = {"ns": 1e-3, "us": 1, "ms": 10**3, "s": 10**6, "min": 60 * 10**6}
MICROSECONDS |= {"h": 3600 * 10**6, "d": 86400 * 10**6, "w": 7 * 86400 * 10**6}
_MEAN_MONTH = 2_629_800 * 10**6  # microseconds: a twelfth of 365.25 days
_UNIT_WORDS = {"sec": "s", "second": "s", "minute": "min", "hr": "h", "hour": "h", "day": "d"}
_UNIT_WORDS |= {"week": "w", "millisecond": "ms", "msec": "ms", "milli": "ms"}
_UNIT_WORDS |= {"microsecond": "us", "micro": "us", "nanosecond": "ns", "nano": "ns"}
_MONTHS = {"mo": 1, "month": 1, "q": 3, "quarter": 3, "y": 12, "yr": 12, "year": 12}
_TERM = r"\s*(\d+\.?\d*(?:e-?\d+)?|\.\d+|)\s*([A-Za-z]*)"
_LONGEST_TEXT = 60


@dataclass(frozen=True)
class TimeStep:
    """A `length` of time: a duration, or a number in the data's own unit.

    Where the `scale` makes it vary, `length` is its mean.

    Examples
    --------
    >>> step = parse_step("1 quarter")
    >>> step.scale, str(2 * step), parse_step("1 year") // step
    ('months', '6 months', 4)
    """

    length: pd.Timedelta | float
    scale: Scale = "plain"

    @classmethod
    def of_months(cls, count: int) -> TimeStep:
        return cls(pd.Timedelta(np.timedelta64(count * _MEAN_MONTH, "us")), "months")

    @property
    def timed(self) -> bool:
        """Whether this is a duration, and not a plain number."""
        return isinstance(self.length, pd.Timedelta)

    @property
    def span(self) -> np.timedelta64 | float:
        """The length for NumPy: whole microseconds, or the plain number."""
        if isinstance(self.length, pd.Timedelta):
            return self.length.to_timedelta64().astype("m8[us]")
        return self.length

    @property
    def microseconds(self) -> int:
        return int(np.asarray(self.span).astype(np.int64))

    @property
    def months(self) -> int:
        return self.microseconds // _MEAN_MONTH

    def __rmul__(self, count: int) -> TimeStep:
        return TimeStep(count * self.length, self.scale)

    def __floordiv__(self, other: TimeStep) -> int:
        return int(self.length // other.length)

    def __str__(self) -> str:
        """Such as "90 min" or "7 days". A plain number stays one."""
        if not isinstance(self.length, pd.Timedelta):
            return f"{self.length:g}"
        seconds = self.length.total_seconds()
        for unit, size in (("month", _MEAN_MONTH / 1e6), ("day", 86400)):
            if seconds >= size and seconds % size == 0:
                return f"1 {unit}" if seconds == size else f"{seconds / size:g} {unit}s"
        if seconds < 60 or seconds % 60:
            return f"{seconds:g} s"
        hours, minutes = divmod(seconds / 60, 60)
        if not minutes:
            return f"{hours:g} h"
        return f"{hours:g} h {minutes:g} min" if hours >= 3 else f"{seconds / 60:g} min"


def usable_zone(zone: datetime.tzinfo) -> datetime.tzinfo:
    """The zone, or the standard library's twin of one of dateutil 4, which pandas 2 cannot read."""
    try:
        pd.DatetimeIndex(["2024-01-15 12:00"]).tz_localize(zone)
    except AttributeError:
        name = re.search(r"'(?:.*zoneinfo/)?(.+)'", repr(zone))
        if name is None:
            raise
        return zoneinfo.ZoneInfo(name[1])
    return zone


def in_usable_zone(times: pd.Index) -> pd.Index:
    zone = getattr(times, "tz", None)
    return times if zone is None else times.tz_convert(usable_zone(zone))


def unit_named(word: str) -> str | None:
    """The key of `MICROSECONDS` for a word such as "hours", if it has one."""
    word = word if word in MICROSECONDS else word.removesuffix("s")
    return word if word in MICROSECONDS else _UNIT_WORDS.get(word)


def unit_length(unit: str) -> float:
    """Microseconds in a unit such as "ms" or "hours"."""
    known = "min" if unit == "m" else unit_named(str(unit).lower())
    if not known:
        raise ValueError(
            f"The unit of time must be one of {', '.join(MICROSECONDS)}; got {unit!r:.60}."
        )
    return MICROSECONDS[known]


def parse_step(value: Resolution, name: str = "resolution") -> TimeStep:
    """A duration in any usual spelling, or a plain number, given as the option `name`.

    Text in whole days, weeks or months follows the calendar. Any other duration is a fixed length.
    """
    if isinstance(value, np.timedelta64):  # NumPy counts it among the numbers
        unit, _ = np.datetime_data(value.dtype)
        if unit in ("M", "Y"):
            return _parse_terms(str(value), name)
    elif isinstance(value, numbers.Real):
        return TimeStep(positive(name, value))
    if isinstance(value, datetime.timedelta | np.timedelta64):
        return _of_microseconds(pd.Timedelta(value) / np.timedelta64(1, "us"), name, value)
    if not isinstance(value, str) or len(value) > _LONGEST_TEXT:
        raise _no_duration(name, value)
    return _parse_terms(value, name)


def _parse_terms(text: str, name: str) -> TimeStep:
    """Text that is a sum of counts with units, such as "1h 30min"."""
    terms = [term for term in re.findall(_TERM, _as_terms(text)) if any(term)]
    if not terms or re.sub(_TERM, "", _as_terms(text)):
        raise _no_duration(name, text)
    count, word = terms[0]
    if len(terms) == 1 and not word:
        return TimeStep(positive(name, float(count)))
    months = float(count or 1) * _MONTHS.get(word.lower().removesuffix("s"), 0)
    if len(terms) == 1 and 1 <= months < 1e6 and months.is_integer():
        return TimeStep.of_months(int(months))
    try:
        length = sum(float(count or 1) * unit_length(word) for count, word in terms)
    except ValueError:
        raise ValueError(
            Message(
                Option(name, text),
                ' is not a duration such as "10min", "2h", "1d", "1 week", or a whole number of '
                "months, quarters or years.",
            )
        ) from None
    step = _of_microseconds(length, name, text)
    in_days = all(unit_named(word.lower()) in ("d", "w") for _, word in terms)
    if in_days and length % MICROSECONDS["d"] == 0:
        return TimeStep(step.length, "wall clock")
    return step


def _as_terms(text: str) -> str:
    """Rewrite "1 day, 2:30:00", as Python prints it, and ISO 8601's "P1DT2H30M"."""
    if iso := re.fullmatch(r"P((?:[\d.]+[YMWD])*)(?:T((?:[\d.]+[HMS])+))?", text):
        days, time = iso.groups("")
        return days.replace("M", "mo") + time.replace("M", "min")
    text = re.sub(r"(?<=[a-z]),", " ", text)
    return re.sub(r"(\d+):(\d\d):(\d\d(?:\.\d+)?)$", r"\1h \2min \3s", text)


def _of_microseconds(length: float, name: str, given: object) -> TimeStep:
    if not MICROSECONDS["ns"] <= length < 2**62:
        raise ValueError(f"{name} must be from a nanosecond to 1e5 years; got {given!r}.")
    if length < 1000 and length % 1:
        return TimeStep(pd.Timedelta(round(1000 * length), "ns"))
    return TimeStep(pd.Timedelta(np.timedelta64(round(length), "us")))


def _no_duration(name: str, given: object) -> ValueError:
    return ValueError(
        f'{name} must be a positive duration such as "10min", or a number in the data\'s own '
        f"unit; got {given!r:.60}."
    )
