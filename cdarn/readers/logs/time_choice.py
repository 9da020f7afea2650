"""Which of several columns of times to believe, going by their values."""

import contextlib
import dataclasses
from collections.abc import Hashable
from typing import NamedTuple

import numpy as np
import pandas as pd

from ..._messages import Message, Option
from ..._types import Floats
from ...core.timestep import MICROSECONDS, TimeStep
from ..columns import UNUSUAL, Header, listed, plain, usual_rank
from ..files.sources import EventRows
from ..frames import Column
from ..notes import BadRows, short, warn
from ..periods import names_a_period
from ..times import EPOCH_LIKE, HOURLY, digit_dates, numbers_as_times, parse_times, typical_size
from .date_parts import assemble, is_fraction_of_day
from .options import LogOptions
from .time_columns import CLOCK_PARTS, DAY_PARTS, TimeParts, extends, names_of

_GENERAL = ("time", "timestamp", "datetime", "t", "ts", "date")
_PARTS = (*DAY_PARTS, *CLOCK_PARTS)
_HOUR = int(MICROSECONDS["h"])
_DAY = int(MICROSECONDS["d"])
_SAMPLE_ROWS = 2000


class _Reading(NamedTuple):
    """The times in `parts` on some rows: in microseconds if `dated`, and NaN where unreadable."""

    parts: TimeParts
    name: Hashable | list[Hashable]
    values: Floats
    dated: bool

    @property
    def tick(self) -> int:
        """To what the dates are rounded, up to a day."""
        values = self.values[np.isfinite(self.values)].astype(np.int64)
        return int(np.gcd.reduce(values, initial=_DAY))

    @property
    def is_period(self) -> bool:
        return not isinstance(self.name, list) and names_a_period(self.name)

    @property
    def usual(self) -> bool:
        return isinstance(self.name, list) or usual_rank(self.name, "time") < UNUSUAL


def choose(
    candidates: list[TimeParts], rows: EventRows, header: Header, options: LogOptions
) -> TimeParts:
    """The time with the surest name, unless the values show that another is the better one."""
    if len(candidates) == 1:
        return candidates[0]
    spread = np.linspace(0, len(rows) - 1, _SAMPLE_ROWS).astype(int)
    rows = rows.take(np.union1d(np.arange(min(len(rows), _SAMPLE_ROWS)), spread))
    readings = [_reading(parts, rows, header, options) for parts in candidates]
    best, *others = [r for r in readings if np.isfinite(r.values).any()] or readings[:1]
    said = "" if best is readings[0] else f"{short(readings[0].name)} holds no times"
    for other in others:
        both = np.isfinite(best.values) & np.isfinite(other.values)
        a = best.values[both]
        b = other.values[both]
        if not both.any():
            continue
        agree = _agree(best, other, a, b)
        timed = not options.numbered
        needed = _splits_days(options.step) and _is_time_of_day(other, b)
        if timed and _restarts_daily(best, other, a, b, agree):
            doubt = f"{short(best.name)} starts again each day"
            best = _reading(_as_day(other) | best.parts, rows, header, options)
        elif needed and _restarts_daily(other, best, b, a, agree):
            doubt = f"{short(other.name)} starts again each day"
            best = _reading(_as_day(best) | other.parts, rows, header, options)
        elif agree:
            best, doubt = _finer(best, other, a, b, options.step)
        else:
            best, doubt = _surer(best, other)
        said = doubt or said
    if said:
        warn(
            Message(
                f"The time was read from {short(best.name)}; {said}. To choose yourself, set ",
                Option("time"),
                ".",
            )
        )
    return best.parts


def _reading(parts: TimeParts, rows: EventRows, header: Header, options: LogOptions) -> _Reading:
    values = np.full(len(rows), np.nan)
    good = np.arange(len(rows))
    dated = False
    options = dataclasses.replace(options)
    while len(good) > len(rows) / 2:
        some = rows.take(good)
        try:
            column = assemble(parts, some.columns, header, some.locate, options)
            times = parse_times(column, some.locate, options.dayfirst, None)
            times = digit_dates(times, HOURLY, some.locate)
        except BadRows as error:
            good = np.delete(good, error.rows)
        except ValueError:
            if options.dayfirst is not None:
                break
            options.dayfirst = True  # a guess will do for comparing; the chosen column still asks
        else:
            if times.dtype.kind in "if" and typical_size(times) >= EPOCH_LIKE:
                times = numbers_as_times(times, None, times)
            values[good] = times.astype(float)
            dated = times.dtype.kind == "M"
            break
    return _Reading(parts, names_of(parts, header), values, dated)


def _agree(best: _Reading, other: _Reading, a: Floats, b: Floats) -> bool:
    """Whether two readings tell one time, of which one may be rounded."""
    in_step = len(a) < 2 or np.mean(np.diff(b[np.lexsort((b, a))]) < 0) <= 0.002
    if not (best.dated and other.dated):
        return bool(in_step)
    tick = max(best.tick, other.tick)  # and one may be in local time, the other in UTC
    near = np.ptp(a - b) <= tick + _HOUR and np.abs(a - b).max() <= tick + _DAY
    return bool(near and (in_step or tick < _DAY))


def _finer(
    best: _Reading, other: _Reading, a: Floats, b: Floats, step: TimeStep | None
) -> tuple[_Reading, str]:
    """Of two readings that agree, the finer where that matters; and a word about it."""
    if best.dated and other.dated:
        finer = other.tick < best.tick
    elif extends(other.parts, best.parts):
        finer = _splits_days(step) or len(set(b)) > len(set(a))
    else:
        finer = len(set(b)) > len(set(a))
    if best.dated and step and step.timed:
        finer &= step.scale != "months" and step.microseconds % best.tick != 0
    if not finer:
        return best, ""
    counts = plain(best.name) in _PARTS or best.is_period
    if (step and not step.timed) or not (best.dated or counts):
        return best, f"{short(other.name)} is finer"  # its numbers may be the snapshots
    if best.dated and not other.dated and np.ptp(a - 1e6 * b) > best.tick:
        return best, f"{short(other.name)} is finer, but does not count seconds"
    if extends(other.parts, best.parts) or _is_period_of(best, other):
        return other, ""
    return other, f"{short(best.name)} agrees with it but is coarser"


def _restarts_daily(time: _Reading, day: _Reading, a: Floats, b: Floats, agree: bool) -> bool:
    """Whether the first reading is a time of day, and the second its day."""
    if time.dated or list(time.parts) != ["time"] or day.parts.keys() & set(CLOCK_PARTS):
        return False
    sure = _is_time_of_day(time, a)
    if day.dated:
        return day.tick == _DAY and (sure or not agree)
    if sure:
        return plain(day.name) in ("day", "date")
    in_order = (np.diff(np.lexsort((a, b))) == 1).all()
    return plain(day.name) == "day" and not agree and bool(in_order)


def _is_time_of_day(reading: _Reading, values: Floats) -> bool:
    """Whether numbers are times of day by their name or their size, even if they seem to run on."""
    if reading.dated or plain(reading.name) in _PARTS:
        return False
    name = plain(reading.name)
    like_0930 = 100 <= values.max() <= 2400 and ((values >= 0) & (values % 100 < 60)).all()
    no_accident = len(set(values)) >= 15 or "dep" in name
    return name.endswith("ofday") or is_fraction_of_day(values) or bool(like_0930 and no_accident)


def _splits_days(step: TimeStep | None) -> bool:
    """Whether the time of day may decide an event's snapshot."""
    return step is None or (step.timed and step.scale != "months" and step.microseconds % _DAY != 0)


def _as_day(reading: _Reading) -> TimeParts:
    return {"date": reading.parts["time"]} if "time" in reading.parts else reading.parts


def _is_period_of(period: _Reading, time: _Reading) -> bool:
    """Whether the first reading numbers the halves, say, in which the second may start again."""
    return period.is_period and plain(time.name) not in DAY_PARTS


def _surer(best: _Reading, other: _Reading) -> tuple[_Reading, str]:
    """Of two readings that differ, the one with the surer name; and any doubt about it."""
    if _is_period_of(other, best):
        return best, ""
    if _is_period_of(best, other):
        return other, f"{short(best.name)} tells another time" if other.dated else ""
    beyond_doubt = not other.dated or (plain(best.name) in _GENERAL and not other.usual)
    if extends(other.parts, best.parts) or (best.dated and beyond_doubt):
        return best, ""
    if (not best.usual and best.dated == other.dated) or plain(best.name) == plain(other.name):
        raise ValueError(
            Message(
                f"Columns {listed([best.name, other.name])} could each be the time; choose one, or "
                "several that are its parts, with ",
                Option("time"),
                ".",
            )
        )
    if not best.usual:
        return other, f"{short(best.name)} holds no dates"
    doubt = other.usual or other.dated or plain(other.name) in _PARTS
    return best, f"{short(other.name)} tells another time" if doubt else ""


def time_and_weight(time: int, weight: int, rows: EventRows) -> tuple[int, int]:
    """Where `u v weight t` was a guess, see if the whole file is more like `u v t weight`."""

    def in_order(column: Column) -> bool:
        with contextlib.suppress(ValueError):
            numbers = pd.Index(column.astype(float))
            return numbers.is_monotonic_increasing and numbers[0] < numbers[-1]
        return False

    times = rows.columns[time]
    weights = rows.columns[weight]
    if in_order(times) or (weights == weights[0]).all():
        return time, weight
    if in_order(weights):
        time, weight = weight, time
    warn(
        Message(
            f"There is no header; column {time} (from 0) was read as the time, and {weight} as a "
            "weight. Set ",
            Option("time", int(time)),
            " if that is right, or ",
            Option("time", int(weight)),
            ".",
        )
    )
    return time, weight
