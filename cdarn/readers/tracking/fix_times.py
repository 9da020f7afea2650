"""The times of tracking data: which snapshot a fix belongs to, and when contacts would be lost."""

import re
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ..._types import Floats, Integers, Resolution
from ...core.timestep import parse_step
from ..grid import Events, Grid
from ..notes import short, warn

_NEXT = 1.5  # intervals: a shorter gap leads to the next fix, and a longer one has missed a fix
_SAMPLE = 50_000


class FixTimes:
    """When the fixes in `rows` were taken, in order, and which snapshot a moment belongs to.

    Lengths of time are floats: microseconds, or the data's own unit if the resolution is a number.
    """

    def __init__(
        self,
        events: Events,
        resolution: Resolution,
        unit: str | None,
        tolerance: Resolution | None,
        rows: Integers,
    ) -> None:
        self.grid = grid = Grid(events, resolution, unit)
        self.who = events.source[rows]
        self.time = grid.time[rows]
        self.timed = self.time.dtype.kind in "mM"
        self.elapsed = self._length(self.time - self.time[0])
        self.stride = self._length(grid.stride)
        self.stated = tolerance is not None
        self.tolerance = self._tolerance(tolerance, events.time)
        self.window = self.tolerance * (1 + 1e-6)  # 0.4 - 0.1 must not exceed 0.3
        self.gaps = pd.Series(self.elapsed).groupby(self.who).diff().to_numpy()
        # The interval is the gap in which a typical moment falls, so that a burst of fixes counts
        # as one. Pauses that are much longer than a snapshot are left out.
        gaps = np.sort(self.gaps[(self.gaps > 0) & (self.gaps < _NEXT * self.stride)])
        self.interval = self.stride
        if len(gaps):
            self.interval = min(self.stride, gaps[np.searchsorted(gaps.cumsum(), gaps.sum() / 2)])
        # A fix that comes a little early belongs to the snapshot that is about to start.
        self.lead = min(self.tolerance, self.interval / 2)
        if self.snapshot(np.array([-1]))[0] >= grid.length:
            ends = self._later(grid.time, self.lead)
            longer = Events(
                events.labels,
                events.source,
                events.target,
                grid.time,
                ends,
                timezone=events.timezone,
            )
            self.grid = Grid(longer, resolution, unit)

    def _length(self, span: Any) -> Any:
        return span / (np.timedelta64(1, "us") if self.timed else 1.0)

    def _later(self, times: NDArray[Any], by: Floats | float) -> NDArray[Any]:
        return times + np.asarray(by).astype("m8[us]" if self.timed else times.dtype)

    def _tolerance(self, tolerance: Resolution | None, written: NDArray[Any]) -> float:
        if not tolerance or re.fullmatch(r"0 *[a-z]*", str(tolerance)):
            return 0.0
        try:
            length = parse_step(tolerance)
        except ValueError:
            length = None
        if length and length.timed and self.timed:
            return self._length(length.span)
        if length and not length.timed and written.dtype.kind in "if":
            converted = self.timed and np.ptp(written) > 0
            return length.length * (
                self._length(np.ptp(self.grid.time)) / np.ptp(written) if converted else 1
            )
        needed = 'a duration such as "30s"' if self.timed else "a number, as the resolution is"
        raise ValueError(f"tolerance must be {needed}, and not negative; got {short(tolerance)}.")

    def snapshot(self, fixes: Integers, after: Floats | float = 0) -> Integers:
        """The snapshots of the moments that lie `after` some fixes."""
        return self.grid.index(self._later(self.time[fixes], after + self.lead))

    def skips(self, snapshots: NDArray[Any], gaps: Floats) -> NDArray[np.bool_]:
        """Where two successive fixes lie `snapshots` apart only because their times jitter."""
        return (snapshots == 2) & (gaps < _NEXT * self.interval)

    def _spelled(self, length: float) -> str:
        digits = np.format_float_positional(
            length / (1e6 if self.timed else 1), 3, fractional=False, trim="-"
        )
        return f'"{digits}s"' if self.timed else digits

    def warn_of_gaps(self) -> None:
        """Warn where the times will lose contacts."""
        frames, first = np.unique(self.elapsed, return_index=True)
        own = self.gaps[self.gaps > 0]
        usual = np.median(own) if len(own) else self.stride
        if usual >= _NEXT * self.stride:
            warn(
                f"An id's fixes are usually {self._spelled(usual)} apart, so it is absent from "
                "many snapshots, which breaks up its contacts. Use a resolution of at least that."
            )
        if self.grid.length == 1 and len(frames) > 20:
            warn(f"All {len(frames):,} times fall in one snapshot; check the resolution and unit=.")
        if self.stated and not self.tolerance:  # the user insists on equal times
            return
        who, offsets = self._offsets(reach=max(usual, self.interval) / 2)
        # On a shared clock, dropouts and unequal rates leave offsets of one tick.
        ticks = np.isclose(offsets, np.quantile(own, 0.1) if len(own) else 0, rtol=0.1, atol=0)
        lost = (offsets > self.window) & ~ticks
        by_id = np.bincount(who, lost) > np.bincount(who) / 2 + 2
        if lost.sum() > 0.05 * len(lost) or by_id.any():
            apart = "by more than the tolerance" if self.tolerance else "in time"
            warn(
                f"The ids do not share a clock: {lost.mean():.0%} of the nearest fixes of two ids "
                f"differ {apart}, mostly by up to "
                f"{self._spelled(np.quantile(offsets[lost], 0.95))}. Those were not compared, so "
                "contacts are lost. Set tolerance= to the most that their times may differ."
            )
        elif not self.stated and (
            skipped := self.skips(np.diff(self.snapshot(first)), np.diff(frames)).sum()
        ):
            warn(
                f"{skipped:,} snapshots hold no fix because the times jitter about their edges, "
                "which breaks up contacts. Set tolerance= to the width of the jitter."
            )

    def _offsets(self, reach: float) -> tuple[Integers, Floats]:
        """For a sample of fixes, the id, and how far off in time another id's matching fix is.

        Two fixes match if they are within `reach`, and each is its id's nearest to the other.
        """
        rng = np.random.default_rng(0)
        time = self.elapsed
        who = self.who
        mine = np.sort(rng.choice(len(time), min(len(time), _SAMPLE), replace=False))
        start = np.searchsorted(time, time[mine] - reach)
        others = who[rng.integers(start, np.searchsorted(time, time[mine] + reach, side="right"))]
        theirs = self._nearest(time[mine], others)
        offsets = np.abs(theirs - time[mine])
        mutual = np.abs(self._nearest(theirs, who[mine]) - theirs) >= offsets
        matched = mutual & (others != who[mine])
        return who[mine][matched], offsets[matched]

    def _nearest(self, times: Floats, ids: Integers) -> Floats:
        """The time of each id's fix that is nearest to the time given with it."""
        fixes = pd.DataFrame({"near": self.elapsed, "who": self.who, "time": self.elapsed})
        asked = pd.DataFrame({"near": times, "who": ids}).sort_values("near")
        found = pd.merge_asof(asked, fixes, on="near", by="who", direction="nearest")
        return found["time"].to_numpy()[np.argsort(asked.index)]
