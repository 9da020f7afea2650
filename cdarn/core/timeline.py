"""Real time: how snapshots are spaced, which season each falls in, and a fitted model's clock."""

from __future__ import annotations

import contextlib
import re
from dataclasses import dataclass
from typing import Literal, NamedTuple, TypeAlias

import numpy as np
import pandas as pd

from .._checks import one_of, warn, whole_number
from .._types import Duration, Integers
from .network import TemporalNetwork

DAY, HOUR = pd.Timedelta(days=1), pd.Timedelta(hours=1)
# The length of one season, and how many make a cycle.
SEASONS = {"hour": (HOUR, 24), "weekday": (DAY, 7), "hour-of-week": (HOUR, 168)}
_NAME = (
    'To follow the clock, fit with named seasons, such as seasons="hour" or a period in snapshots; '
    "or give the labels to forecast(seasons=)."
)

Step: TypeAlias = pd.Timedelta | float
Scale: TypeAlias = Literal["plain", "wall clock", "months"]


class Spacing(NamedTuple):
    """Times `step` apart on some scale, from `origin`. Days and months need not be equally long."""

    origin: pd.Index
    step: Step
    scale: Scale

    def offsets(self, times: pd.Index) -> Integers | None:
        """How many steps each time lies after the origin, or None if any lies between steps."""
        if not _comparable(times, self.origin):
            return None
        since = _on_scale(_in_zone(times, self.origin), self.scale)
        steps = np.asarray((since - _on_scale(self.origin, self.scale)[0]) / self.step, dtype=float)
        whole = steps.round()
        return whole.astype(np.int64) if np.abs(steps - whole).max() < 1e-3 else None

    def times(self, offsets: Integers) -> pd.Index:
        if self.scale == "months":
            months = offsets * int(self.step)
            return pd.Index([self.origin[0] + pd.DateOffset(months=int(k)) for k in months])
        times = pd.Index(_on_scale(self.origin, self.scale)[0] + pd.Index(offsets) * self.step)
        if self.scale == "wall clock":
            earlier = np.ones(len(times), dtype=bool)
            return times.tz_localize(self.origin.tz, earlier, nonexistent="shift_forward")
        return times


def spacing_of(times: pd.Index) -> Spacing | None:
    """The even spacing of these times, if they have one."""
    if len(times) < 2 or times.dtype.kind not in "iufmM":
        return None
    scales: list[Scale] = ["plain"]
    if isinstance(times, pd.DatetimeIndex):
        if times.tz is not None:
            scales.insert(0 if times[1] - times[0] >= DAY - HOUR else 1, "wall clock")
        if times[1] - times[0] >= 27 * DAY and times.day.nunique() == 1:
            scales.insert(0, "months")
    for scale in scales:
        values = _on_scale(times, scale)
        step = values[1] - values[0]
        if values.dtype.kind == "f":  # one difference carries the rounding of large numbers
            step = (values[-1] - values[0]) / (len(values) - 1)
        if values[1] > values[0]:
            offsets = (spacing := Spacing(times[:1], step, scale)).offsets(times)
            if offsets is not None and (np.diff(offsets) == 1).all():
                return spacing
    return None


def resolution_of(net: TemporalNetwork) -> Step | None:
    """The length of a snapshot: a duration, a number in the data's own unit, or None if unknown."""
    times, stated = net.times[:9], net.source.get("resolution")
    numbered = isinstance(times, pd.RangeIndex) and times.step == 1
    spacing = None if numbered else spacing_of(times)
    if spacing and times.dtype.kind in "mM":
        return (
            float(spacing.step) * 365.25 / 12 * DAY if spacing.scale == "months" else spacing.step
        )
    if stated is not None:  # numbered snapshots may still know how long they are
        with contextlib.suppress(ValueError):
            return float(stated)
        with contextlib.suppress(ValueError):
            return _duration(stated)
    return float(spacing.step) if spacing else None


def _duration(length: Duration) -> pd.Timedelta:
    if isinstance(length, str):  # pandas wants capitals for days and weeks
        length = re.sub(r"(?<=[\d ])(d|w)(?:eeks?)?(?![a-z])", lambda m: m[1].upper(), length)
    return pd.Timedelta(length)


def snapshots_in(name: str, length: Duration, net: TemporalNetwork) -> int:
    """How many whole snapshots fit in a length of time."""
    try:
        duration = _duration(length) if re.search("[a-zA-Z:]", str(length)) else pd.NaT
    except ValueError:
        duration = pd.NaT
    if duration is pd.NaT:
        raise ValueError(
            f'{name} must be a whole number, or a duration such as "8d"; got {length!r}.'
        )
    resolution = resolution_of(net)
    if not isinstance(resolution, pd.Timedelta):
        raise ValueError(
            f"{name}={length!r} is a duration, and this network does not say how long a snapshot "
            f'lasts. Give {name} in snapshots, or read the data with a resolution such as "1h".'
        )
    if duration < resolution:
        raise ValueError(
            f"{name}={length!r} is shorter than a snapshot, {in_words(resolution)}; make it longer."
        )
    return int(duration // resolution)


def in_words(length: Step) -> str:
    """A length of time such as "90 min" or "7 days". A plain number stays one."""
    if not isinstance(length, pd.Timedelta):
        return f"{length:g}"
    seconds = length.total_seconds()
    for unit, size in (("month", 2629800), ("day", 86400), ("h", 3600), ("min", 60)):
        if size == 60 and seconds > 3 * 3600 and seconds % 60 == 0:
            return f"{seconds // 3600:g} h {seconds % 3600 / 60:g} min"
        if seconds >= size and seconds % size == 0:
            return f"{seconds / size:g} {unit}{'s' * (size > 3600 and seconds > size)}"
    return f"{seconds:g} s"


def season_labels(times: pd.Index, name: str) -> Integers:
    """The hour, weekday or hour of the week. Elapsed times count from the start of a Monday."""
    length, count = SEASONS[name]
    if isinstance(times, pd.DatetimeIndex):
        times = times.tz_localize(None) - pd.Timestamp("1970-01-05")  # a Monday
    if not isinstance(times, pd.TimedeltaIndex):
        raise ValueError(
            f"seasons={name!r} needs dates or elapsed times, and this network's times are plain "
            f'labels such as {times[0]}. Read it with a duration such as "1h" for the resolution, '
            "or give seasons= a period in snapshots, such as 24."
        )
    return np.asarray(times // length % count, dtype=np.int64)


def named_seasons(net: TemporalNetwork, seasons: object) -> tuple[str | int, Integers]:
    """Check a name or a period in snapshots, and label the snapshots with it."""
    if not isinstance(seasons, str):
        period = whole_number("seasons, as a period in snapshots,", seasons)
        return period, np.arange(len(net)) % period
    name = one_of("seasons, unless a period or labels,", seasons, SEASONS)
    labels, resolution = season_labels(net.times, name), resolution_of(net)
    cycle = SEASONS[name][0] * SEASONS[name][1]
    if isinstance(resolution, pd.Timedelta) and resolution >= cycle:
        raise ValueError(
            f"seasons={name!r} repeats every {in_words(cycle)}, and a snapshot lasts "
            f"{in_words(resolution)}. Use a finer resolution, or longer seasons."
        )
    return name, labels


@dataclass(frozen=True, eq=False)
class Timeline:
    """The snapshots that a model was fitted on.

    If `timed`, row t of a time-varying parameter belongs to ``times[t]``. `seasons`, a name or a
    period, says which row serves any other time. So does `cycle`, but that is only a period that
    the labels were seen to have.
    """

    times: pd.Index
    resolution: Step | None
    timed: bool = False
    seasons: str | int | None = None
    cycle: int | None = None

    def check_resolution(self, net: TemporalNetwork) -> None:
        ours, theirs = self.resolution, resolution_of(net)
        if ours is None or theirs is None:
            return
        alike = isinstance(ours, pd.Timedelta) == isinstance(theirs, pd.Timedelta)
        if alike and abs(ours / theirs - 1) > 1e-3:
            warn(
                f"The model was fitted at a resolution of {in_words(ours)}, and this network has "
                f"{in_words(theirs)}. q, y and p are per snapshot, so they do not carry over. "
                "Read the network at the same resolution, or fit again."
            )

    def following(self, past: pd.Index | None, steps: int) -> pd.Index | None:
        """The times of the snapshots after `past`, or else from the first that was fitted."""
        spacing = spacing_of(self.times)
        if spacing and past is None:
            return spacing.times(np.arange(steps))
        if spacing and past is not None and past.dtype.kind == self.times.dtype.kind == "M":
            last = _in_zone(past[-1:], self.times)
            scale = "plain" if last.tz is None and spacing.scale == "wall clock" else spacing.scale
            return _in_zone(Spacing(last, spacing.step, scale).times(np.arange(steps) + 1), past)
        if spacing and past is not None and _comparable(past, self.times):
            return spacing._replace(origin=past[-1:]).times(np.arange(steps) + 1)
        offsets = [-1] if past is None else self._offsets(past[-1:])
        known = self.times[offsets[0] + 1 :][:steps] if offsets is not None else []
        return known if len(known) == steps else None

    def rows(self, times: pd.Index | None, size: int) -> Integers:
        """The row for each of `size` successive snapshots, of which the first are at `times`.

        It is -1 for a season that was never fitted.
        """
        if isinstance(self.seasons, str):
            return self._rows_by_name(self.seasons, times, size)
        fitted, period = len(self.times), self.seasons or self.cycle
        offsets = None if times is None else self._offsets(times)
        if offsets is None or not (period or 0 <= offsets.min() <= offsets.max() < fitted):
            if size > fitted and not period and (times is None or len(times) > fitted):
                raise ValueError(
                    f"The time-varying parameters cover {fitted} snapshots; got {size}. {_NAME}"
                )
            warn(
                f"The model's y varies in time, from {self.times[0]} to {self.times[-1]}, and "
                "these snapshots cannot be placed on that clock. So they are taken to start at "
                f"its first snapshot. {_NAME}"
            )
            offsets = np.zeros(1, dtype=np.int64)
        rows = np.concatenate([offsets, offsets[-1] + 1 + np.arange(size - len(offsets))])
        if not self.seasons and not 0 <= rows.min() <= rows.max() < fitted:
            guess = f"go on repeating every {period} snapshots" if period else "stay at the last"
            warn(
                f"The seasons were given as labels from {self.times[0]} to {self.times[-1]}. "
                f"Outside that time they are taken to {guess}. {_NAME}"
            )
        if not period:
            return rows.clip(max=fitted - 1)
        return np.where(rows % period < fitted, rows % period, -1)

    def _rows_by_name(self, name: str, times: pd.Index | None, size: int) -> Integers:
        if times is not None and len(times) < size:
            ahead = self.following(times, size - len(times))
            times = None if ahead is None else times.append(ahead)
        if times is None or times.dtype.kind != self.times.dtype.kind:
            raise ValueError(
                f"The model has a y for each {name}, so it needs snapshots with evenly spaced "
                f"times such as {self.times[0]}. Give them with TemporalNetwork(..., times=)."
            )
        labels, first = np.unique(season_labels(self.times, name), return_index=True)
        row_of = np.full(SEASONS[name][1], -1)
        row_of[labels] = first
        return row_of[season_labels(_in_zone(times, self.times), name)]

    def _offsets(self, times: pd.Index) -> Integers | None:
        """How many snapshots after the first fitted one each time lies, if that can be told."""
        if spacing := spacing_of(self.times):
            return spacing.offsets(times)
        if not (self.times.is_unique and _comparable(times, self.times)):
            return np.arange(len(times)) if times.equals(self.times) else None
        found = self.times.get_indexer(times)
        return found if found.min() >= 0 else None


def cycle_of(codes: Integers) -> int | None:
    """The shortest period that these codes go through at least twice."""
    text = codes.astype(">u4").tobytes()
    period = text.find(text[: 4 * ((len(codes) + 1) // 2)], 4) // 4
    return period if period > 0 and np.array_equal(codes[period:], codes[:-period]) else None


def _on_scale(times: pd.Index, scale: Scale) -> pd.Index:
    if scale == "months":
        return 12 * times.year + times.month
    return times.tz_localize(None) if scale == "wall clock" else times


def _comparable(a: pd.Index, b: pd.Index) -> bool:
    kinds = [
        ("f" if times.dtype.kind in "iu" else times.dtype.kind, getattr(times, "tz", None) is None)
        for times in (a, b)
    ]
    return kinds[0] == kinds[1]


def _in_zone(times: pd.Index, like: pd.Index) -> pd.Index:
    both = getattr(times, "tz", None) is not None and getattr(like, "tz", None) is not None
    return times.tz_convert(like.tz) if both else times
