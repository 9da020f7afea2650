"""Which of several columns of times to believe, going by their values."""

import contextlib
import dataclasses
from collections.abc import Hashable
from typing import NamedTuple

import numpy as np
import pandas as pd

from ..._types import Floats
from ...core.timestep import MICROSECONDS, TimeStep
from ..columns import UNUSUAL, Header, listed, plain, usual_rank
from ..files.sources import EventRows
from ..frames import Column
from ..notes import BadRows, short, warn
from ..times import EPOCH_LIKE, HOURLY, digit_dates, numbers_as_times, parse_times, typical_size
from .date_parts import assemble
from .options import LogOptions
from .time_columns import PARTS, TimeParts, extends, names_of

_GENERAL = ("time", "timestamp", "datetime", "t", "ts", "date")
_HOUR = int(MICROSECONDS["h"])
_DAY = int(MICROSECONDS["d"])
_SAMPLE_ROWS = 2000


class _Reading(NamedTuple):
    """A clock's times on some rows: in microseconds if `dated`, and NaN where unreadable."""

    clock: TimeParts
    name: Hashable | list[Hashable]
    values: Floats
    dated: bool

    @property
    def tick(self) -> int:
        """To what the dates are rounded, up to a day."""
        values = self.values[np.isfinite(self.values)].astype(np.int64)
        return int(np.gcd.reduce(values, initial=_DAY))

    @property
    def usual(self) -> bool:
        return isinstance(self.name, list) or usual_rank(self.name, "time") < UNUSUAL


def choose(
    clocks: list[TimeParts], rows: EventRows, header: Header, options: LogOptions
) -> TimeParts:
    """The clock with the surest name, unless the values show that another is the better one."""
    if len(clocks) == 1:
        return clocks[0]
    spread = np.linspace(0, len(rows) - 1, _SAMPLE_ROWS).astype(int)
    rows = rows.take(np.union1d(np.arange(min(len(rows), _SAMPLE_ROWS)), spread))
    readings = [_reading(clock, rows, header, options) for clock in clocks]
    best, *others = [r for r in readings if np.isfinite(r.values).any()] or readings[:1]
    said = "" if best is readings[0] else f"{short(readings[0].name)} holds no times"
    for other in others:
        both = np.isfinite(best.values) & np.isfinite(other.values)
        a = best.values[both]
        b = other.values[both]
        if not both.any():
            continue
        if _agree(best, other, a, b):
            best, doubt = _finer(best, other, a, b, options.step)
        elif _restarts_daily(best, other, a, b) and not options.numbered:
            date = {"date": other.clock["time"]} if "time" in other.clock else other.clock
            doubt = f"{short(best.name)} starts again each day"
            best = _reading(date | best.clock, rows, header, options)
        else:
            best, doubt = _surer(best, other)
        said = doubt or said
    if said:
        warn(f"The time was read from {short(best.name)}; {said}. To choose yourself, set time=.")
    return best.clock


def _reading(clock: TimeParts, rows: EventRows, header: Header, options: LogOptions) -> _Reading:
    values = np.full(len(rows), np.nan)
    good = np.arange(len(rows))
    dated = False
    options = dataclasses.replace(options)
    while len(good) > len(rows) / 2:
        some = rows.take(good)
        try:
            column = assemble(clock, some, header, options)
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
    return _Reading(clock, names_of(clock, header), values, dated)


def _agree(best: _Reading, other: _Reading, a: Floats, b: Floats) -> bool:
    """Whether two clocks tell one time, of which one may be rounded."""
    in_step = len(a) < 2 or np.mean(np.diff(b[np.lexsort((b, a))]) < 0) <= 0.002
    if not (best.dated and other.dated):
        return bool(in_step)
    tick = max(best.tick, other.tick)  # and one may be in local time, the other in UTC
    near = np.ptp(a - b) <= tick + _HOUR and np.abs(a - b).max() <= tick + _DAY
    return bool(near and (in_step or tick < _DAY))


def _finer(
    best: _Reading, other: _Reading, a: Floats, b: Floats, step: TimeStep | None
) -> tuple[_Reading, str]:
    """Of two clocks that agree, the finer where that matters; and a word about it."""
    finer = other.tick < best.tick if best.dated and other.dated else len(set(b)) > len(set(a))
    if best.dated and step and step.timed:
        finer &= step.scale != "months" and step.microseconds % best.tick != 0
    if not finer:
        return best, ""
    if (step and not step.timed) or not (best.dated or plain(best.name) in (*PARTS, "date")):
        return best, f"{short(other.name)} is finer"  # its numbers may be the snapshots
    if best.dated and not other.dated and np.ptp(a - 1e6 * b) > best.tick:
        return best, f"{short(other.name)} is finer, but does not count seconds"
    if extends(other.clock, best.clock):
        return other, ""
    return other, f"{short(best.name)} agrees with it but is coarser"


def _restarts_daily(best: _Reading, other: _Reading, a: Floats, b: Floats) -> bool:
    """Whether the first clock is a time of day, and the second its day."""
    if best.dated or len(best.clock) > 1:
        return False
    if other.dated:
        return other.tick == _DAY
    return plain(other.name) == "day" and bool((np.diff(np.lexsort((a, b))) == 1).all())


def _surer(best: _Reading, other: _Reading) -> tuple[_Reading, str]:
    """Of two clocks that differ, the one with the surer name; and any doubt about it."""
    unrivalled = not other.dated or (plain(best.name) in _GENERAL and not other.usual)
    if extends(other.clock, best.clock) or (best.dated and unrivalled):
        return best, ""
    if (not best.usual and best.dated == other.dated) or plain(best.name) == plain(other.name):
        raise ValueError(
            f"Columns {listed([best.name, other.name])} could each be the time; choose one with "
            "time=."
        )
    if not best.usual:
        return other, f"{short(best.name)} holds no dates"
    doubt = other.usual or other.dated or plain(other.name) in PARTS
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
        f"There is no header; column {time} (from 0) was read as the time, and {weight} as a "
        f"weight. Set time={time} if that is right, or time={weight}."
    )
    return time, weight
