"""From a column of times, in any usual spelling, to numbers or dates."""

import contextlib
import datetime
import re
import zoneinfo
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from .._messages import Message, Option
from .._types import Flags
from ..core.timestep import MICROSECONDS, TimeStep, parse_step, unit_length, usable_zone
from .frames import Column, as_column
from .notes import Locate, reject, renumbered, short

# Numbers, dates as datetime64 (in UTC if their zone is known), or elapsed times as timedelta64.
Times: TypeAlias = NDArray[Any]
Zone: TypeAlias = str | datetime.tzinfo | None

HOURLY = parse_step("1h")
MONTHLY = parse_step("1 month")
YEARLY = parse_step("1 year")

EPOCH_LIKE = 1e8  # Unix seconds from 1973 on
_SPREADSHEET_DAYS = 25_569  # from a spreadsheet's day 0 to 1970
MONTH_NAMES = "jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec"
OFFSET = r"(?:Z|UTC|GMT|(?:UTC|GMT)?[+-]\d\d?:?(?:\d\d)?)$"
ELAPSED = r"-?\d+ days?(?:,? \+?\d+:\d\d:\d\d(?:\.\d+)?)?"
_MONTH = rf"(?:{MONTH_NAMES})[a-z]*\.?"
_PERIOD = re.compile(
    rf"(?:1[5-9]|2[01])\d\d(?:[-/M](?:0[1-9]|1[012])|[- ]?Q[1-4]|-?W\d\d|[- ]{_MONTH})|"
    rf"(?:{_MONTH}[- ]|\d\d?/|Q[1-4][- ])\d{{4}}",
    re.IGNORECASE,
)
_DATE = re.compile(
    rf"\d{{4}}[-/.]\d\d?[-/.]\d|\d\d?[-/.]\d\d?[-/.]\d\d|\d{{8}}[T ]\d|"
    rf"\d[a-z.]*[- /]?{_MONTH}[-, /]*\d\d|{_MONTH} +\d\d?\w*,? .*\d{{4}}|\d{{4}}[- ]{_MONTH}[- ]\d",
    re.IGNORECASE,
)
_ISO = r"\d{4}-\d\d-\d\d(?:[T ]\d\d:\d\d(?::\d\d(?:\.\d+)?)?(Z|[+-]\d\d:\d\d)?)?"
_DAY_AND_MONTH = (
    r"^(?P<first>\d\d?)(?P<mark>[-/.])(?P<second>\d\d?)[-/.]"
    r"(?P<year>\d{4}|\d\d)(?!\d),?(?P<rest>.*)"
)
_ZONED = rf"(?i)\d:?\d\d(?:\.\d+)? ?(?:[ap]m ?)?{OFFSET}"
_CLOCK = r"\d+:[0-5]\d(?::[0-5]\d(?:\.\d+)?)?"
_TWELVE_HOURS = ("%Y-%m-%d %I:%M %p", "%Y-%m-%d %I:%M:%S %p")  # pandas does not guess these
_DIGIT_STYLES = {4: "%Y", 6: "%Y%m", 8: "%Y%m%d", 10: "%Y%m%d%H", 12: "%Y%m%d%H%M"}
_DIGIT_STYLES |= {14: "%Y%m%d%H%M%S"}

MISSING = "is not a time; fill it in or remove the row."
_AMBIGUOUS_NUMBER = (
    "may have a decimal comma or point, or a thousands separator; write all times without "
    "grouping, and with the same number of digits after a point."
)


def looks_like_date(text: str) -> bool:
    if re.fullmatch(r"(\d{1,3}\.){3}\d{1,3}(:\d+)?", text):  # an internet address
        return False
    return bool(_DATE.search(text[:40]) or _PERIOD.fullmatch(text))


def check_timezone(timezone: Zone) -> datetime.tzinfo | None:
    try:
        if isinstance(timezone, str):  # pandas allows the prefix
            return zoneinfo.ZoneInfo(timezone.removeprefix("dateutil/"))
        return None if timezone is None else usable_zone(timezone)
    except (KeyError, ValueError, OSError):
        raise ValueError(
            f'timezone must be a name such as "Europe/Rome"; got {short(timezone)}.'
        ) from None


def parse_times(
    values: Column | pd.Series, locate: Locate, dayfirst: bool | None, timezone: Zone
) -> Times:
    """Read a column as numbers, dates or elapsed times. `timezone` places dates with no offset."""
    values = as_column(values) if isinstance(values, pd.Series) else values
    if values.dtype.kind == "T":
        values = _parse_text(values, locate, dayfirst, timezone)
    elif values.dtype.kind in "Mm":
        reject(pd.isna(values), values, locate, MISSING)
        if not isinstance(values, np.ndarray):
            return values.tz_convert(None).to_numpy("datetime64[us]")
        if values.dtype.kind == "M":
            return to_utc(values, locate, timezone)
    if values.dtype.kind == "f":
        reject(~np.isfinite(values), values, locate, MISSING)
    return values


def _parse_text(text: NDArray[Any], locate: Locate, dayfirst: bool | None, timezone: Zone) -> Times:
    for kind in (np.int64, float):
        try:
            values: Times = text.astype(kind)
        except (ValueError, OverflowError):
            continue
        if kind is float:
            _check_decimals(text, values, locate)
        return values

    if iso := re.fullmatch(_ISO, text[0]):  # the usual case, quickly
        with contextlib.suppress(ValueError):
            blocks = np.array_split(text, len(text) // 10**5 + 1)
            dates = np.concatenate([_parse_iso(block, text[0], iso[1]) for block in blocks])
            return to_utc(dates, locate, None if iso[1] else timezone)

    # Each spelling is parsed once, and reported at the first row that has it.
    codes, spellings = pd.factorize(text.astype(object))
    column = pd.Series(spellings, dtype=object).str.replace(r"\s+", " ", regex=True).str.strip()

    def place(spelling: int) -> str:
        return locate(int(np.argmax(codes == spelling)))

    head = column[column != ""].head(200)
    with renumbered(lambda bad: np.flatnonzero(np.isin(codes, bad))):
        if head.str.fullmatch(f"{_CLOCK}|{ELAPSED}").mean() >= 0.5:
            problem = "is not a time of day, or an elapsed time, like the others."
            reject(~column.str.fullmatch(f"{_CLOCK}|{ELAPSED}"), column, place, problem)
            full = column.where(column.str.count(":") != 1, column + ":00")
            return pd.to_timedelta(full).to_numpy("timedelta64[us]")[codes]
        if not sum(map(looks_like_date, head)) >= len(head) / 2 > 0:
            return _parse_numbers(column, place)[codes]
        dates, zoned = _parse_dates(column, place, dayfirst, timezone)
    local = np.flatnonzero(~zoned)
    with renumbered(lambda bad: np.flatnonzero(np.isin(codes, local[bad]))):
        dates[local] = to_utc(dates[local], lambda i: place(local[i]), timezone)
    return dates[codes]


def _parse_iso(text: NDArray[Any], first: str, offset: str | None) -> Times:
    """Dates that all have the shape of the `first`, or else a ValueError."""
    width = len(first) + 10  # room for more decimals
    raw = text.astype(f"S{width}")
    letters = raw.view(np.uint8).reshape(-1, width)
    model = np.frombuffer(first.encode(), np.uint8)
    if "." in first and not offset:  # the decimals may be more or fewer
        model = model[: first.index(".")]
        rest = letters[:, len(model) :]
        alike = ((rest - np.uint8(ord("0")) < 10) | (rest == 0) | (rest == ord("."))).all()
    else:
        alike = not letters[:, len(model)].any()
    marks = np.flatnonzero(np.isin(model, list(b"-:+Z")))
    if not (alike and (letters[:, marks] == model[marks]).all()):
        raise ValueError
    if offset in (None, "Z"):
        if offset:
            letters[:, len(model) - 1] = 0  # cut off the Z
        # Not straight from bytes, where an impossible date crashes NumPy.
        return (raw.astype("T") if offset else text).astype("datetime64[us]")
    dates = pd.to_datetime(text.astype(object), format="ISO8601", utc=True)
    return dates.tz_convert(None).to_numpy("datetime64[us]")


def _check_decimals(text: NDArray[Any], values: Times, locate: Locate) -> None:
    rounded = [bool(re.fullmatch(r"\d\.\d{1,5}E\+(09|1\d)", field)) for field in text[:50]]
    if np.mean(rounded) > 0.5:
        problem = "has lost digits in a spreadsheet; export the times as whole numbers."
        reject(rounded, text, locate, problem, ambiguous=True)
    if values.max() < 1000:  # in a column like 950, 1.020, 1.100 the point groups the digits
        point = np.strings.find(text, ".")
        plain = point < 0
        grouped = np.strings.str_len(text) - point == 4
        if plain.any() and (~plain).sum() >= 5 and np.all(plain | grouped):
            reject(~plain, text, locate, _AMBIGUOUS_NUMBER, ambiguous=True)


def _parse_numbers(column: pd.Series, locate: Locate) -> Times:
    """Numbers with a decimal comma, or with their digits in groups."""
    bare = column.str.replace(r"(?<=\d)[ '’](?=\d{3}(?!\d))|^'", "", regex=True).str.replace(
        "−", "-"
    )
    readings = []
    for group, point in (",.", ".,"):
        valid = bare.str.fullmatch(
            rf"[-+]?([1-9]\d{{0,2}}([{group}]\d{{3}})+|\d+)([{point}]\d*)?([eE][-+]?\d+)?"
        )
        plain = bare.str.replace(group, "").str.replace(point, ".").where(valid)
        readings.append(pd.to_numeric(plain, errors="coerce"))
    best, other = sorted(readings, key=lambda reading: reading.isna().sum())
    reject(best.isna(), column, locate, "is not a time like the others; mend or remove the row.")
    if other.notna().all():
        reject(best != other, column, locate, _AMBIGUOUS_NUMBER, ambiguous=True)
    return best.to_numpy()


def _parse_dates(
    column: pd.Series, locate: Locate, dayfirst: bool | None, timezone: Zone
) -> tuple[Times, Flags]:
    """The dates, and which of them had an offset and so are in UTC."""
    invalid = "cannot be read as a date; write it like 2024-01-31 14:05 or 2024-01-31T14:05+01:00."
    reject(~column.map(looks_like_date), column, locate, invalid)
    if _PERIOD.fullmatch(column.iloc[0]) or column.str.len().min() < 9:
        column = column.map(_first_day).astype(object)
    text = _year_first(column, locate, dayfirst)
    zoned = text.str.contains(_ZONED) & text.str.contains(r":|\dT\d")
    if not timezone and zoned.any() and not zoned.all():
        problem = Message(
            "is among dates with and without a UTC offset; set ",
            Option("timezone"),
            " for those without.",
        )
        reject(zoned != (zoned.mean() > 0.5), column, locate, problem, ambiguous=True)
    # Left in, "GMT+1" would be read with the sign flipped.
    text[zoned] = text[zoned].str.replace(r"(?:UTC|GMT)(?=[+-])", "", regex=True)

    dates = pd.Series(pd.NaT, column.index, dtype="datetime64[us]")
    for group in (text[zoned], text[~zoned]):
        for style in ("ISO8601", *_TWELVE_HOURS, "guess", "guess", "mixed"):
            if len(left := group[dates[group.index].isna()]):
                if style == "guess":
                    style = pd.tseries.api.guess_datetime_format(left.iloc[0]) or "ISO8601"
                    style = "ISO8601" if re.search("%d.*%m|%Z", style) else style
                parsed = pd.to_datetime(left, format=style, errors="coerce", utc=True)
                dates[left.index] = parsed.dt.tz_convert(None).dt.as_unit("us")
    for i in dates.index[dates.isna() & ~zoned][:1000]:  # pandas 2 knows only 1677 to 2262
        with contextlib.suppress(ValueError):
            dates[i] = np.datetime64(datetime.datetime.fromisoformat(text[i]))
    month_13 = text.str.match(r"\d{4}[-/.](1[3-9]|[2-9]\d)")  # a lenient parser would swap it
    reject(dates.isna() | month_13, column, locate, invalid)
    return dates.to_numpy(copy=True), zoned.to_numpy(bool)


def _first_day(text: str) -> str:
    """The day on which a month, a quarter or an ISO week starts. Other text is left as it is."""
    if not _PERIOD.fullmatch(text):
        return text
    before, year, after = re.split(r"(\d{4})", text.lower(), maxsplit=1)
    mark = (before or after).strip("-/ ")[:3]
    number = int(re.sub(r"\D", "", before + after) or 0)
    if mark.startswith("w"):
        with contextlib.suppress(ValueError):
            return str(datetime.date.fromisocalendar(int(year), number, 1))
        return "no such week"
    month = 3 * number - 2 if mark.startswith("q") else number or MONTH_NAMES.index(mark) // 4 + 1
    return f"{year}-{month:02}-01"


def _year_first(column: pd.Series, locate: Locate, dayfirst: bool | None) -> pd.Series:
    """Rewrite 31/01/2024 or 1/31/24 as 2024-01-31, with one order for the whole column."""
    fields = column.str.extract(_DAY_AND_MONTH).dropna()
    if fields.empty:
        return column.copy()
    first = fields["first"].astype(int)
    second = fields["second"].astype(int)
    if dayfirst is None:
        votes = (first > 12).sum() - (second > 12).sum()
        if not votes and (fields["mark"] != ".").any():  # dates with dots put the day first
            problem = Message(
                "could have the day or the month first; set ",
                Option("dayfirst", True),
                " or ",
                Option("dayfirst", False),
                ".",
            )
            differ = (first != second).reindex(column.index, fill_value=False)
            reject(differ, column, locate, problem, ambiguous=True)
        dayfirst = votes >= 0
    day = fields["first" if dayfirst else "second"].str.zfill(2)
    month = fields["second" if dayfirst else "first"].str.zfill(2)
    year = fields["year"]
    century = np.where(year.str.len() == 4, "", np.where(year >= "69", "19", "20"))
    rewritten = century.astype(object) + year + "-" + month + "-" + day + fields["rest"]
    return rewritten.reindex(column.index).fillna(column)


def to_utc(dates: Times, locate: Locate, timezone: Zone) -> Times:
    """Dates on the wall clock of a zone, in UTC. With no zone, they are taken as written."""
    dates = dates.astype("datetime64[us]", copy=False)
    if not timezone:
        return dates
    placed = pd.DatetimeIndex(dates).tz_localize(timezone, ambiguous="NaT", nonexistent="NaT")
    # Where clocks change at midnight, a plain date still means the start of its day.
    unclear = placed.isna() & (dates != dates.astype("datetime64[D]"))
    problem = Message(
        f"falls in a clock change in {timezone}; give it a UTC offset, or drop ",
        Option("timezone"),
        ".",
    )
    reject(unclear, dates, locate, problem)
    return first_instants(dates, timezone)


def first_instants(wall: Times, timezone: Zone) -> Times:
    """When, in UTC, the wall clock first reaches each of some dates."""
    placed = pd.DatetimeIndex(wall).tz_localize(
        timezone, ambiguous=np.ones(len(wall), bool), nonexistent="shift_forward"
    )
    return placed.tz_convert(None).to_numpy("datetime64[us]")


def typical_size(numbers: Times) -> float:
    return float(np.median(np.abs(numbers[:: len(numbers) // 10**4 + 1])))


def usual_unit(numbers: Times) -> str:
    """Seconds, or a finer unit if the numbers are too large for Unix seconds."""
    return ("s", "ms", "us", "ns")[int(np.searchsorted([1e11, 1e14, 1e17], typical_size(numbers)))]


def digit_dates(numbers: Times, step: TimeStep, locate: Locate, timezone: Zone = None) -> Times:
    """Numbers such as 20240131 as dates, and any others as they are.

    202401 and 2024 could be seconds too, and are dates only if `step` is a day, or a year, long.
    """
    if numbers.dtype.kind not in "if" or not step.timed:
        return numbers
    digits = len(str(int(size := typical_size(numbers))))
    days = step.microseconds / MICROSECONDS["d"]
    if (
        digits not in _DIGIT_STYLES
        or not {4: 10, 6: 15, 8: 15}.get(digits, 19) <= size / 10 ** (digits - 2) < 21
        or days < {4: 365, 6: 1}.get(digits, 0)
        or (numbers % 1).any()
    ):
        return numbers
    codes, distinct = pd.factorize(numbers.astype(np.int64))
    text = pd.Series(distinct.astype(str), dtype=object)
    text = text.where(text.str.len() == digits)
    dates = pd.to_datetime(text, format=_DIGIT_STYLES[digits], errors="coerce")
    # Over a third of all numbers end like an hour or a minute, so a few misfits are not enough.
    wrong = dates.isna().to_numpy()
    if wrong.sum() > (0 if digits in (4, 6, 10) else len(wrong) // 10):
        return numbers
    problem = Message(
        "is not a date like the others; mend or remove the row, or set ", Option("unit"), "."
    )
    reject(wrong[codes], numbers, locate, problem)
    return to_utc(dates.to_numpy("datetime64[us]")[codes], locate, timezone)


def without_drift(times: Times, step: TimeStep) -> Times:
    """Undo the rounding errors of times that were made by adding 0.1, say, over and over."""
    if times.dtype.kind != "f":
        return times
    lattices = [(0.0, 10.0**decimals) for decimals in range(7)]
    lattices += [] if step.timed else [(times.min(), 1 / step.length)]
    error = 2e-7 * np.abs(times).max()  # enough for single precision, and for a billion sums
    for origin, scale in lattices:
        for some in (times[:1000], times):
            snapped = origin + np.round((some - origin) * scale) / scale
            if np.abs(snapped - some).max() > min(error, 1e-3 / scale):
                break
        else:
            return snapped
    return times


def numbers_as_times(values: Times, unit: str | None, like: Times) -> Times:
    """Numbers as dates, or as elapsed times if they are too small to be Unix times.

    The size of the numbers `like` decides between the two, and the unit if it is not given.
    """
    length = unit_length(unit or usual_unit(like))
    size = typical_size(like)
    limit = 2**61 / length  # wilder values stay wild, and are then refused for their span
    if values.dtype.kind == "f":
        ticks = (values.clip(-limit, limit) * float(length)).round().astype(np.int64)
    elif length < 1:
        ticks = values.astype(np.int64, copy=False) // 1000
    else:
        ticks = values.astype(np.int64, copy=False).clip(-int(limit), int(limit))
        ticks *= int(length)
    if length == MICROSECONDS["d"] and 3e4 < size < 6e4:  # a spreadsheet's dates, from 1982 on
        ticks = (ticks + 500) // 1000 * 1000 - _SPREADSHEET_DAYS * int(length)
    dated = size * length >= EPOCH_LIKE * 1e6
    return ticks.view("datetime64[us]" if dated else "timedelta64[us]")
