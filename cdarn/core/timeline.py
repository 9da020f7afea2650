"""Real time: how snapshots are spaced, which season each falls in, and a fitted model's times."""

from __future__ import annotations

import contextlib
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from .._checks import one_of, warn, whole_number
from .._messages import Message, Option
from .._types import Duration, Integers
from .network import TemporalNetwork
from .timestep import Scale, TimeStep, parse_step

HOUR = pd.Timedelta(hours=1)
DAY = pd.Timedelta(days=1)
# The length of one season, and how many make a cycle.
SEASONS = {"hour": (HOUR, 24), "weekday": (DAY, 7), "hour-of-week": (HOUR, 168)}
_NAME = (
    'To follow the clock, fit with named seasons, such as seasons="hour" or a period in snapshots; '
    "or give the labels to forecast(seasons=)."
)
_GAPS_PER_BREAK = 500  # with fewer breaks than this, a lag still means one length of time


class Spacing(NamedTuple):
    """Times `step` apart, from `origin`. With `month_ends`, each is the last day of its month."""

    origin: pd.Index
    step: TimeStep
    month_ends: bool = False

    def offsets(self, times: pd.Index) -> Integers | None:
        """How many steps each time lies after the origin, or None if any lies between steps."""
        if not comparable(times, self.origin):
            return None
        scale = self.step.scale
        since = _on_scale(_in_zone(times, self.origin), scale) - _on_scale(self.origin, scale)[0]
        steps = np.asarray(since / _stride(self.step), dtype=float)
        whole = steps.round()
        return whole.astype(np.int64) if np.abs(steps - whole).max() < 1e-3 else None

    def times(self, offsets: Integers) -> pd.Index:
        scale = self.step.scale
        if scale == "months":
            day = 31 if self.month_ends else self.origin[0].day  # a shorter month gives its last
            shifts = [pd.DateOffset(months=int(k) * self.step.months, day=day) for k in offsets]
            return pd.Index([self.origin[0] + shift for shift in shifts])
        times = pd.Index(_on_scale(self.origin, scale)[0] + pd.Index(offsets) * self.step.length)
        if scale == "wall clock" and self.origin.tz is not None:
            earlier = np.ones(len(times), dtype=bool)
            return times.tz_localize(self.origin.tz, earlier, nonexistent="shift_forward")
        return times


def spacing_of(times: pd.Index) -> Spacing | None:
    """The even spacing of these times, if they have one."""
    for step, breaks in _usual_steps(times):
        if breaks:
            continue
        if times.dtype.kind == "f":  # one difference carries the rounding of large numbers
            step = TimeStep(float(times[-1] - times[0]) / (len(times) - 1))
        month_ends = step.scale == "months" and times.day.nunique() > 1
        return Spacing(times[:1], step, month_ends)
    return None


def _usual_steps(times: pd.Index) -> Iterator[tuple[TimeStep, int]]:
    """On each scale that may suit the times, their median gap, and how many gaps differ from it."""
    if len(times) < 2 or times.dtype.kind not in "iufmM" or times.hasnans:
        return
    for scale in _scales(times):
        values = _on_scale(times, scale)
        ticks = values.asi8 if values.dtype.kind in "mM" else values.to_numpy()
        gaps = np.diff(ticks.astype(np.int64) if ticks.dtype.kind == "u" else ticks)
        middle = (len(gaps) - 1) // 2
        gap = np.partition(gaps, middle)[middle]
        if gap <= 0:
            continue
        breaks = int(np.count_nonzero(np.abs(gaps - gap) >= 1e-3 * gap))
        if scale == "months":
            yield TimeStep.of_months(int(gap)), breaks
        elif values.dtype.kind in "mM":
            yield TimeStep(pd.Timedelta(np.timedelta64(gap, values.unit)), scale), breaks
        else:
            yield TimeStep(float(gap)), breaks


def _scales(times: pd.Index) -> list[Scale]:
    """The scales on which the times may be evenly spaced, with the likeliest first."""
    if not isinstance(times, pd.DatetimeIndex):
        return ["plain"]
    gap = times[1] - times[0]
    scales: list[Scale] = ["plain"]
    if times.tz is not None:
        scales.insert(0 if gap >= DAY - HOUR else 1, "wall clock")
    if gap >= 27 * DAY and (times.day.nunique() == 1 or times.is_month_end.all()):
        scales.insert(0, "months")
    return scales


def step_of(net: TemporalNetwork) -> TimeStep | None:
    """The time from one snapshot to the next, or None if it is unknown or keeps changing.

    One break, such as half-time, is overlooked, and so are a few in a long record. Nights or
    weekends that are left out are not: a lag is then no fixed length of time.
    """
    times = _as_dates(net.times)
    stated = None
    with contextlib.suppress(ValueError):
        stated = parse_step(net.source.get("resolution", ""))
    numbered = isinstance(times, pd.RangeIndex) and times.step == 1
    if numbered or len(times) < 2 or times.dtype.kind not in "iufmM":
        return stated
    allowed = max(1, len(times) // _GAPS_PER_BREAK) if len(times) > 3 else 0
    step = None
    for usual, breaks in _usual_steps(times):
        if breaks <= allowed:
            step = usual
            allowed = breaks - 1  # another scale must do better
        if allowed < 0:
            break
    if step is None or step.timed:
        return step
    # Plain numbers may still know how long a snapshot is, and know it without rounding.
    if stated and (stated.timed or abs(stated.length / step.length - 1) < 1e-3):
        return stated
    spacing = spacing_of(times)
    return spacing.step if spacing else step


def duration_of(net: TemporalNetwork) -> pd.Timedelta | None:
    """The length of the network's step, if that is a duration."""
    step = step_of(net)
    return step.length if step and step.timed else None


def snapshots_in(name: str, length: Duration, net: TemporalNetwork) -> int:
    """How many whole snapshots fit in a length of time, given as the option `name`."""
    duration = None
    with contextlib.suppress(ValueError):
        duration = parse_step(length, name)
    if duration is None or not duration.timed:
        raise ValueError(
            f'{name} must be a whole number, or a duration such as "8d"; got {length!r}.'
        )
    given = Option(name, length if isinstance(length, str) else str(duration))
    times = _as_dates(net.times)
    step = step_of(net)
    count = None
    if step and step.timed:
        count = duration // step
    elif times.dtype.kind in "mM" and times.is_monotonic_increasing:
        usual = (step for step, breaks in _usual_steps(times) if breaks < (len(times) - 1) / 2)
        if step := next(usual, None):
            count = _snapshots_across_breaks(given, duration, times)
    if count is None:
        raise ValueError(
            Message(
                given,
                " is a duration, and this network does not say how long a snapshot lasts. Give "
                f'{name} in snapshots, or read the data with a resolution such as "1h".',
            )
        )
    if count < 1:
        raise ValueError(Message(given, f" is shorter than a snapshot, {step}; make it longer."))
    return count


def _snapshots_across_breaks(given: Option, duration: TimeStep, times: pd.Index) -> int:
    """The most snapshots that lie within `duration` before any one. Warns if their reach varies."""
    if duration.scale != "plain" and isinstance(times, pd.DatetimeIndex):
        times = times.tz_localize(None).sort_values()
    earliest = times.searchsorted(times - duration.length)
    count = int((np.arange(len(times)) - earliest).max())
    if count == 0:
        return 0
    reach = times[count:] - times[:-count]
    shortest = TimeStep(reach.min())
    longest = TimeStep(reach.max())
    if not shortest.length == longest.length == duration.length:
        how_far = str(longest) if shortest == longest else f"from {shortest} to {longest}"
        warn(
            Message(
                "The snapshots are not evenly spaced. ",
                given,
                f" was taken as {count:,} of them, which reach back {how_far}. To choose "
                "yourself, give ",
                Option(given.name),
                " in snapshots.",
            )
        )
    return count


def season_labels(times: pd.Index, name: str) -> Integers:
    """The hour, weekday or hour of the week. Elapsed times count from the start of a Monday."""
    length, count = SEASONS[name]
    if isinstance(times, pd.DatetimeIndex):
        times = times.tz_localize(None) - pd.Timestamp("1970-01-05")  # a Monday
    if not isinstance(times, pd.TimedeltaIndex):
        raise ValueError(
            Message(
                Option("seasons", name),
                " needs dates or elapsed times, and this network's times are plain labels such as "
                f'{times[0]}. Read it with a duration such as "1h" for the resolution, or give ',
                Option("seasons"),
                " a period in snapshots, such as 24.",
            )
        )
    return np.asarray(times // length % count, dtype=np.int64)


def named_seasons(net: TemporalNetwork, seasons: object) -> tuple[str | int, Integers]:
    """Check a name or a period in snapshots, and label the snapshots with it."""
    if not isinstance(seasons, str):
        period = whole_number("seasons, as a period in snapshots,", seasons)
        return period, np.arange(len(net)) % period
    name = one_of("seasons, unless a period or labels,", seasons, SEASONS)
    labels = season_labels(net.times, name)
    season, count = SEASONS[name]
    cycle = count * TimeStep(season)
    step = step_of(net)
    if step and step.timed and step.length >= cycle.length:
        raise ValueError(
            Message(
                Option("seasons", name),
                f" repeats every {cycle}, and a snapshot lasts {step}. Use a finer resolution, or "
                "longer seasons.",
            )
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
    step: TimeStep | None
    timed: bool = False
    seasons: str | int | None = None
    cycle: int | None = None

    def __setstate__(self, state: dict[str, object]) -> None:
        if "resolution" in state:  # earlier releases stored the bare length
            length = state.pop("resolution")
            state["step"] = None if length is None else TimeStep(length)
        vars(self).update(state)

    def check_resolution(self, net: TemporalNetwork) -> None:
        ours = self.step
        theirs = step_of(net)
        if ours is None or theirs is None:
            return
        if ours.timed == theirs.timed and abs(ours.length / theirs.length - 1) > 1e-3:
            warn(
                f"The model was fitted at a resolution of {ours}, and this network has "
                f"{theirs}. q, y and p are per snapshot, so they do not carry over. "
                "Read the network at the same resolution, or fit again."
            )

    def following(self, past: pd.Index | None, steps: int) -> pd.Index | None:
        """The times of the snapshots after `past`, or else from the first that was fitted."""
        spacing = spacing_of(self.times)
        if spacing and past is None:
            return spacing.times(np.arange(steps))
        if spacing and past is not None and past.dtype.kind == self.times.dtype.kind == "M":
            last = _in_zone(past[-1:], self.times)
            return _in_zone(spacing._replace(origin=last).times(np.arange(steps) + 1), past)
        if spacing and past is not None and comparable(past, self.times):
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
        fitted = len(self.times)
        period = self.seasons or self.cycle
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
        if not (self.times.is_unique and comparable(times, self.times)):
            return np.arange(len(times)) if times.equals(self.times) else None
        found = self.times.get_indexer(times)
        return found if found.min() >= 0 else None


def cycle_of(codes: Integers) -> int | None:
    """The shortest period that these codes go through at least twice."""
    text = codes.astype(">u4").tobytes()
    period = text.find(text[: 4 * ((len(codes) + 1) // 2)], 4) // 4
    return period if period > 0 and np.array_equal(codes[period:], codes[:-period]) else None


def _as_dates(times: pd.Index) -> pd.Index:
    return times.to_timestamp() if isinstance(times, pd.PeriodIndex) else times


def _stride(step: TimeStep) -> pd.Timedelta | float:
    """The step as a difference of two values of `_on_scale`."""
    return step.months if step.scale == "months" else step.length


def _on_scale(times: pd.Index, scale: Scale) -> pd.Index:
    if scale == "months":
        return 12 * times.year + times.month
    return times.tz_localize(None) if scale == "wall clock" else times


def comparable(a: pd.Index, b: pd.Index) -> bool:
    kinds = [
        ("f" if times.dtype.kind in "iu" else times.dtype.kind, getattr(times, "tz", None) is None)
        for times in (a, b)
    ]
    return kinds[0] == kinds[1]


def _in_zone(times: pd.Index, like: pd.Index) -> pd.Index:
    both = getattr(times, "tz", None) is not None and getattr(like, "tz", None) is not None
    return times.tz_convert(like.tz) if both else times
