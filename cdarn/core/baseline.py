"""What a link does when it does not copy, beyond a plain y: a level and a rhythm, and absence.

Outside its presence a link is off, and is not scored. A `Presence` says when nodes were there, in
the data's own times. Laid over the snapshots of a network, it gives each link's `Attendance`.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import DTypeLike
from scipy import sparse

from .._checks import require_memory, warn
from .._types import Flags, Floats, Integers
from .backbone import Backbone
from .timeline import Timeline, comparable

NEVER = 2**40  # a snapshot beyond any record


@dataclass(frozen=True, eq=False)
class LinkSeasonal:
    r"""The (T, L) array :math:`y = 1 - \exp(-e^{u + s})`, kept as its two factors.

    `level` is each link's u, and `rhythm` each snapshot's s. While y is small, it is their
    exponentials' product. Index it like an array, or pass it to ``np.asarray``.
    """

    level: Floats
    rhythm: Floats
    ndim = 2

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.rhythm), len(self.level)

    def __getitem__(self, key: Any) -> Floats:
        level, rhythm = np.broadcast_arrays(self.level, self.rhythm[:, None])
        return -np.expm1(-np.exp(level[key] + rhythm[key]))

    def __array__(self, dtype: DTypeLike | None = None, copy: bool | None = None) -> Floats:
        n_bytes = 24 * len(self.rhythm) * len(self.level)
        require_memory(n_bytes, "Every link's y at every time", "Take some rows.")
        return np.asarray(self[:], dtype)


class Attendance(NamedTuple):
    """Link l is there from snapshot ``first[l]`` to ``stop[l] - 1``, but for the `gaps`.

    If that was read off a `record`, it says nothing of other snapshots. Before the record every
    link is there, and after it each one from snapshot ``back[l]`` on.
    """

    first: Integers
    stop: Integers
    gaps: Integers
    back: Integers
    record: tuple[int, int] = (-NEVER, NEVER)

    def there(self, t: Integers, links: Integers | slice = slice(None), ahead: int = 0) -> Flags:
        """Whether `links` are there at times `t`, as far as is known `ahead` snapshots earlier."""
        start, end = self.record
        within = (self.first[links] <= t) & (t < self.stop[links])
        there = np.where(t < end, within | (t < start), self.back[links] <= t - ahead)
        return there & ~np.isin(t, self.gaps)

    def rows(self, start: int, stop: int, ahead: int = 0) -> Flags:
        """`there` for every link, with a row for each of these snapshots."""
        return self.there(np.arange(start, stop)[:, None], ahead=ahead)

    def counts(self, times: Integers) -> Integers:
        """How many links are there at each of these times of the record."""
        come = np.sort(self.first).searchsorted(times, side="right")
        gone = np.sort(np.maximum(self.stop, self.first)).searchsorted(times, side="right")
        return np.where(np.isin(times, self.gaps), 0, come - gone)

    def totals(self, times: Integers) -> Integers:
        """At how many of these rising times, none in a gap, each link is there."""
        return (times.searchsorted(self.stop) - times.searchsorted(self.first)).clip(0)

    def shared_with(self, other: Attendance) -> Attendance:
        """The link-steps of the record that both hold."""
        first = np.maximum(self.first, other.first)
        gaps = np.union1d(self.gaps, other.gaps)
        return Attendance(first, np.minimum(self.stop, other.stop), gaps, back=first)

    def visible(self, states: sparse.csr_array, start: int = 0) -> sparse.csr_array:
        """The snapshots from `start` on, with every link off while it is away."""
        t = start + np.repeat(np.arange(states.shape[0]), np.diff(states.indptr))
        kept = states.copy()
        kept.data[~self.there(t, states.indices)] = 0
        kept.eliminate_zeros()
        return kept

    def from_row(self, row: int) -> Attendance:
        start, end = self.record
        first, stop, gaps, back = (t - row for t in (self.first, self.stop, self.gaps, self.back))
        return Attendance(first, stop, gaps, back, (start - row, end - row))


@dataclass(frozen=True, eq=False)
class Presence:
    """`joins` and `leaves` give the first and last times of those nodes, by number, that have one.

    If they were read off the data, `record` holds its first and last time. Later on every node is
    there, but for those that had `gone` by then, which are away until they are next seen.
    """

    joins: pd.Series
    leaves: pd.Series
    gaps: pd.Index
    record: pd.Index | None = None
    gone: Flags | None = None

    def over(
        self,
        backbone: Backbone,
        timeline: Timeline,
        times: pd.Index | None,
        ahead: int = 0,
        states: sparse.csr_array | None = None,
    ) -> Attendance | None:
        """For snapshots at `times`, and `ahead` more. The `states` show who has come back."""
        if times is None or not (
            comparable(times, timeline.times) and times.is_monotonic_increasing
        ):
            warn(
                f"The model knows when nodes were present, in times such as {timeline.times[0]}. "
                "These snapshots have no such times, so every node is taken to be there."
            )
            return None
        later = timeline.following(times, ahead + 1)  # the next time ends the last snapshot
        times = times if later is None else times.append(later)
        ends = backbone.links
        first = _snapshots_of(self.joins, times, backbone, -NEVER)[ends].max(axis=1)
        stop = _snapshots_of(self.leaves, times, backbone, NEVER)[ends].min(axis=1) + 1
        gaps = np.flatnonzero(times.isin(self.gaps))
        if self.record is None or self.gone is None:
            return Attendance(first, stop, gaps, back=first)
        start = int(times.searchsorted(self.record[0]))
        end = int(times.searchsorted(self.record[-1], side="right"))
        back = np.where(self.gone, NEVER, -NEVER)
        if states is not None:
            t, link = states[end:].nonzero()
            np.minimum.at(back, ends[link], end + t[:, None] + 1)
        return Attendance(first, stop, gaps, back[ends].max(axis=1), (start, end))


def _snapshots_of(moments: pd.Series, times: pd.Index, backbone: Backbone, other: int) -> Integers:
    """For each node, the snapshot that holds its moment, or `other` if it has none."""
    snapshots = np.full(backbone.n_nodes, other)
    if len(moments):
        holders = times.searchsorted(pd.Index(moments), side="right") - 1
        snapshots[moments.index] = np.where(moments > times[-1], NEVER, holders)
    return snapshots
