"""A few times that lie far from all the others, as one with a mistyped year or month does."""

from typing import Any, NamedTuple

import numpy as np

from .._types import Integers
from .notes import Locate
from .times import Times

_SAMPLE = 4000  # times. No gap is narrower in a sample, so a record that passes on one is sound.
_NAMED = 5  # rows, in a message


class Strays(NamedTuple):
    """The stray `rows`, with a time of each. The other times run from `first` to `last`.

    `gap` is the longest stretch with no time in it, in snapshots.
    """

    rows: Integers
    times: Times
    first: Any
    last: Any
    gap: float

    def describe(self, locate: Locate) -> str:
        text = (
            f"{locate(self.rows[0])}: the time {_spelled(self.times[0])} lies far from the rest, "
            f"which run from {_spelled(self.first)} to {_spelled(self.last)}."
        )
        others = [locate(row) for row in self.rows[1:_NAMED]]
        if len(self.rows) > _NAMED:
            others.append(f"{len(self.rows) - _NAMED:,} more")
        return f"{text} So it is in {'; '.join(others)}." if others else text


def find_strays(time: Times, end: Times | None, stride: Any) -> Strays | None:
    """The rows that a wide gap parts from the bulk of the record. A snapshot lasts `stride`.

    The bulk is the shortest stretch that holds all but a few rows: a twentieth, or up to three
    in a short record. A gap is wide if it passes half of the bulk's length, twenty of its mean
    gaps, and ten snapshots.
    """
    columns = [time] if end is None else [time, end]
    if len(time) > 3 * _SAMPLE:
        every = len(time) // _SAMPLE
        extremes = [time.argmin(), columns[-1].argmax()]
        some = np.r_[np.arange(0, len(time), every), extremes]
        if find_strays(time[some], None if end is None else end[some], stride) is None:
            return None
    times = np.concatenate(columns)
    ordered = np.sort(times)
    few = len(columns) * max(1, min(3, len(time) // 6), len(time) // 20)
    bulk = len(times) - few
    if bulk < 2:
        return None
    widths = (ordered[bulk - 1 :] - ordered[: few + 1]) / stride
    begins = int(widths.argmin())
    gaps = np.diff(ordered) / stride
    wide = np.flatnonzero(gaps > max(widths[begins] / 2, 20 * widths[begins] / (bulk - 1), 10))
    before = wide[wide < begins]
    after = wide[wide >= begins + bulk - 1]
    if not len(before) and not len(after):
        return None
    first = ordered[before[-1] + 1 if len(before) else 0]
    last = ordered[after[0] if len(after) else -1]
    far = np.flatnonzero((times < first) | (times > last))
    rows, once = np.unique(far % len(time), return_index=True)
    return Strays(rows, times[far[once]], first, last, float(gaps.max()))


def _spelled(time: Any) -> str:
    if isinstance(time, np.datetime64):
        return np.datetime_as_string(time, "auto").replace("T", " ")
    return str(time.item())
