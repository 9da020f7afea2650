"""Clocks that start again in each period: the halves of a match, or the sessions of a study."""

import re
from collections.abc import Hashable, Mapping, Sequence

import numpy as np
import pandas as pd

from .._messages import Message, Option
from .._types import Integers
from ..core.timestep import MICROSECONDS, TimeStep
from .columns import COUNTER_WORDS, words
from .frames import Column, as_text
from .notes import Locate, reject, short, warn
from .resolution import tick_of
from .times import EPOCH_LIKE, Times, typical_size

_SUCCESSIVE = {"period", "half", "quarter", "qtr", "inning", "leg", "lap"}
_MAYBE_PARALLEL = {"session", "trial", "game", "match", "round", "heat", "run", "episode"}
_MAYBE_PARALLEL |= {"recording", "video"}
# These often mean something else, so they count only if each value has one block of rows.
_VAGUE = {"season", "set", "part", "block", "stage", "phase", "segment", "shift", "scene", "wave"}
_VAGUE |= {"halftime", "halbzeit", "periode", "periodo", "tiempo", "sitting", "meeting", "lesson"}
_TWO_FIELDS = re.compile(r"\s*(\d+):([0-5]\d(?:\.\d+)?)\s*")
_DAY = np.timedelta64(1, "D")
_LONGEST_MATCH = np.timedelta64(3, "h")


def _subject(name: Hashable) -> str:
    """What a name such as "match_period_id" counts."""
    found = [word for word in words(name) if word not in COUNTER_WORDS and word != "name"]
    return found[-1] if found else ""


def names_a_period(name: Hashable) -> bool:
    return _subject(name) in _SUCCESSIVE | _MAYBE_PARALLEL | _VAGUE


def as_match_clock(
    columns: Sequence[Column], step: TimeStep | None, by_period: bool
) -> Sequence[Column]:
    """Columns of times such as 45:10, with hours put in front if those are minutes and seconds.

    They are if they have decimals, or if a snapshot is shorter than a minute. The first column
    decides for all.
    """
    first = columns[0]
    if first.dtype.kind != "T" or not any(map(_TWO_FIELDS.fullmatch, first[:50])):
        return columns
    spellings = [text for text in pd.unique(first.astype(object)) if ":" in text]
    fields = [match for match in map(_TWO_FIELDS.fullmatch, spellings) if match]
    if len(fields) < len(spellings):
        return columns
    example = f"Times such as {short(spellings[-1].strip())} were read as"
    sub_minute = step is not None and step.timed and step.microseconds < MICROSECONDS["min"]
    if sub_minute or any("." in text for text in spellings):
        warn(f"{example} minutes and seconds. To mean hours and minutes, add ':00'.")
        return [_with_hours(column) for column in columns]
    if by_period or max(int(match[1]) for match in fields) > 24:
        warn(f"{example} hours and minutes. To mean minutes and seconds, put '0:' in front.")
    return columns


def _with_hours(column: Column) -> Column:
    codes, spellings = pd.factorize(as_text(column).astype(object))
    longer = []
    for text in spellings:
        if match := _TWO_FIELDS.fullmatch(text):
            hours, minutes = divmod(int(match[1]), 60)
            text = f"{hours}:{minutes:02}:{match[2]}"
        longer.append(text)
    return np.array(longer, "T")[codes]


def run_on(
    time: Times, end: Times | None, periods: Sequence[Column], by_day: bool, locate: Locate
) -> tuple[Times, Times | None]:
    """The times, with each period put off until the tick after the last event of the one before.

    `periods` holds the coarsest column first. They count within each day if the times are dates,
    or are `by_day`.
    """
    keys = [_ranks(column, locate) for column in periods]
    clock = time
    if by_day or time.dtype.kind == "M":
        days = time.astype(f"{time.dtype.kind}8[D]")
        keys.insert(0, days.astype(np.int64))
        clock = time - days
    period = pd.Series(keys[0]).groupby(keys).ngroup().to_numpy()
    if end is None and _counts_down(time, period):
        warn("The clock counts down within each period, and was read as the time that is left.")
        time = time.min() + (time.max() - time)
    starts = pd.Series(time).groupby(period).min().to_numpy()
    ends = pd.Series(time if end is None else end).groupby(period).max().to_numpy()
    gaps = np.diff(np.unique(clock))
    tick = np.array(tick_of(clock) or (gaps.min() if len(gaps) else 1)).astype(gaps.dtype)
    delays = np.zeros(len(starts), (ends - starts).dtype)
    for k in range(1, len(starts)):
        delays[k] = max(delays[k], ends[k - 1] + delays[k - 1] + tick - starts[k])
    return time + delays[period], None if end is None else end + delays[period]


def _coded(column: Column) -> tuple[Integers, list[str]]:
    """Each row's position among the distinct labels, and those."""
    values = column if column.dtype.kind in "if" else as_text(column).astype(object)
    codes, written = pd.factorize(values, use_na_sentinel=False)
    merged, labels = pd.factorize(np.array([str(label).strip() for label in written], object))
    return merged[codes], labels.tolist()


def _ranks(column: Column, locate: Locate) -> Integers:
    """Each row's period: by its number if the labels differ only in that, or else as they come."""
    codes, labels = _coded(column)
    missing = np.isin(labels, ["", "nan", "NA"])
    reject(missing[codes], column, locate, "is not a period; fill it in or remove the row.")
    number = r"\d+(?:\.\d+)?"
    if len({re.sub(number, "#", label) for label in labels}) > 1:
        return codes
    numbers = [tuple(map(float, re.findall(number, label))) for label in labels]
    rank = {value: k for k, value in enumerate(sorted(set(numbers)))}
    return np.array([rank[value] for value in numbers])[codes]


def _counts_down(time: Times, period: Integers) -> bool:
    """Whether the rows go forwards through the periods, but backwards on the clock of each."""
    onward = np.diff(period)
    falls = np.count_nonzero((time[1:] < time[:-1]) & (onward == 0))
    rises = np.count_nonzero((time[1:] > time[:-1]) & (onward == 0))
    return bool(onward.any() and (onward >= 0).all() and falls >= 3 and falls >= 9 * rises)


def restart_warning(
    time: Times,
    periods: Mapping[Hashable, Column],
    time_names: Sequence[Hashable],
    in_days: bool = False,
) -> Message | None:
    """What to say if the clock starts again with some columns of `periods`, given by name.

    Times `in_days`, or in longer units, may well have several periods each.
    """
    if not periods or not _is_stopwatch(time):
        return None
    if time.dtype.kind == "M":
        time = time - time.astype("M8[D]")
    changes = {}
    for name, column in periods.items():
        codes, labels = _coded(column)
        if _restarts(time, codes, labels, _subject(name), in_days):
            changes[name] = np.count_nonzero(np.diff(codes))
    if not changes:
        return None
    names = sorted(changes, key=changes.__getitem__)  # a match changes less often than its halves
    return Message(
        f"The clock starts again with each value of the column {' and '.join(map(short, names))}, "
        "so different periods share times. Set ",
        Option("time", [*names, *time_names]),
        " to let each follow the one before, or read each by itself.",
    )


def _is_stopwatch(time: Times) -> bool:
    """Whether the times may count from the start of something. Dates do if all are in the night."""
    if time.dtype.kind != "M":
        return time.dtype.kind == "m" or typical_size(time) < EPOCH_LIKE
    since_midnight = (time - np.datetime64(0, "D")) % _DAY
    return bool(since_midnight.any() and since_midnight.max() < _LONGEST_MATCH)


def _restarts(
    time: Times, period: Integers, labels: Sequence[str], subject: str, in_days: bool
) -> bool:
    """Whether periods overlap in time, and not because they recur, or run side by side."""
    successive = subject in _SUCCESSIVE and not in_days
    elapsed = (time - time.min()).astype(float)
    spans = pd.Series(elapsed).groupby(period).agg(["min", "max"]).sort_values(["min", "max"])
    starts, ends = spans.to_numpy().T
    if not ((starts[1:] < ends[:-1]) | (starts[1:] == starts[:-1])).any():
        return False
    if not successive and np.median(starts[1:]) > elapsed.max() / 4:
        return False
    if np.count_nonzero(np.diff(period)) < len(labels):  # each has one block of rows
        return True
    if in_days or subject in _VAGUE:
        return False
    if not successive and not any(re.search("[2-9]", label) for label in labels):
        return False  # a kind of game, or a flag
    # In order of time, periods that recur come in long runs, and overlaid ones are shuffled.
    visits = pd.DataFrame({"time": elapsed, "period": period}).drop_duplicates()
    in_order = visits.sort_values("time", kind="stable")["period"].to_numpy()
    shares = np.bincount(in_order) / len(in_order)
    return bool(np.mean(np.diff(in_order) != 0) > (1 - shares @ shares) / 2)
