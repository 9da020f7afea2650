"""Contacts: two fixes of different ids, less than the radius and at most the tolerance apart."""

from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np
import pandas as pd

from ..._checks import positive, require_memory
from ..._machine import progress
from ..._types import Floats, Resolution
from ...core.network import TemporalNetwork
from ...core.timestep import parse_step
from ..binning import bin_events
from ..frames import as_column, as_frame, row_locator
from ..grid import Events
from ..logs.options import LogOptions
from ..logs.time_columns import DAY_PARTS, names_of, periods_of
from ..notes import keeps_warnings, reject, warn
from ..periods import names_a_period, restart_warning, run_on
from ..times import check_timezone, parse_times
from . import tracks
from .fix_times import FixTimes
from .time_column import time_parts, written_times

_ROWS_PER_TREE = 50_000


@keeps_warnings
def from_positions(
    frame: Any,
    radius: float,
    resolution: Resolution,
    *,
    time: Hashable | Sequence[Hashable] = None,
    id: Hashable = None,
    x: Hashable = None,
    y: Hashable = None,
    z: Hashable = None,
    lon: Hashable = None,
    lat: Hashable = None,
    tolerance: Resolution | None = None,
    rate: float | None = None,
    unit: str | None = None,
    dayfirst: bool | None = None,
    timezone: str | None = None,
) -> TemporalNetwork:
    """See `TemporalNetwork.from_positions`."""
    frame = as_frame(frame).dropna(how="all")
    radius = positive("radius", radius)
    zone = check_timezone(timezone)
    header = list(frame.columns)
    locate = row_locator(frame)
    step = parse_step(resolution)
    choices = {"time": time, "id": id, "x": x, "y": y, "z": z, "lon": lon, "lat": lat}
    columns = tracks.track_columns(header, choices, framed=rate is not None)
    parts = time_parts(frame, columns, time)
    names = {role: header[i] for role, i in columns.items()}
    ids = frame.iloc[:, columns["id"]]

    written = written_times(frame, parts, locate, LogOptions(step, unit=unit, dayfirst=dayfirst))
    times = parse_times(written, locate, dayfirst, zone)
    if periods := [as_column(frame.iloc[:, i]) for i in periods_of(parts)]:
        times, _ = run_on(times, None, periods, not parts.keys().isdisjoint(DAY_PARTS), locate)
    clock_name = header[parts["time"]] if "time" in parts else ""
    numeric = times.dtype.kind in "if"
    if rate is not None:
        if unit is not None or not numeric:
            raise ValueError(
                "rate= turns frame numbers into seconds; it takes no dates and no unit=."
            )
        times = times / positive("rate", rate)
        unit = "s"
    if numeric and step.timed and not unit and tracks.is_named(clock_name, "frame"):
        warn(f"Each frame in {clock_name!r} was taken as a second; set rate= to frames a second.")

    who, labels = tracks.ids(ids, locate)
    place = tracks.coordinates(frame, columns, locate)
    fixes = place.assign(time=times, who=who).dropna().drop_duplicates()
    fixes = fixes.sort_values("time", kind="stable")
    if fixes.empty:
        raise ValueError("Got no links: no row has a whole position.")
    twice = fixes.duplicated(["time", "who"]).reindex(range(len(who)), fill_value=False)
    unused = [i for i in range(len(header)) if i not in (*columns.values(), *parts.values())]
    others = {header[i]: as_column(frame.iloc[:, i]) for i in unused if names_a_period(header[i])}
    restart = restart_warning(times, others, [header[i] for i in parts.values()])
    if restart or not tolerance:
        cure = restart or "Keep one row, or give exact times and set tolerance=."
        reject(twice, ids, locate, f"is in two places at one time. {cure}")
    if restart:
        warn(restart)
    if len(labels) == len(who) > 20 and fixes["time"].nunique() > 1:
        warn(f"No value of {names['id']!r} occurs twice, so it may number the rows; set id=.")
    tracks.warn_of_places(fixes[place.columns], names, radius, len(labels))
    if z is None and "lon" not in place:
        tracks.warn_of_height(frame, radius)

    zone = zone or getattr(written.dtype, "tz", None)
    events = Events(labels, who, who, times, None, locate, timezone=zone)
    taken = FixTimes(events, resolution, unit, tolerance, fixes.index.to_numpy())
    taken.grid.warn_of_strays()
    taken.warn_of_gaps()
    contacts = _contacts(*tracks.in_space(fixes[place.columns], radius), taken)
    if contacts.empty:
        raise ValueError(
            f"Got no links: no two ids are within radius = {radius:g} at one time. Check the unit "
            "of the radius, and set or raise tolerance= if the ids do not share their time stamps."
        )
    source, target, snapshot = (contacts[c].to_numpy() for c in ("source", "target", "snapshot"))
    net = bin_events(Events(labels, source, target, snapshot), 1, start=0, stop=taken.grid.length)
    net.times = taken.grid.times()
    net.source = {
        "columns": {"time": names_of(parts, header)} | names,
        "resolution": str(resolution),
        "radius": radius,
        **({} if tolerance is None else {"tolerance": str(tolerance)}),
        **({} if rate is None else {"rate": rate}),
        "rows": len(frame),
        "gaps_and_repeats": len(frame) - len(fixes),
    }
    return net


def _contacts(points: Floats, radius: float, taken: FixTimes) -> pd.DataFrame:
    """The source, target and snapshot of the contacts among fixes that are sorted by time."""
    from scipy.spatial import KDTree

    window = taken.window
    # Time is one more axis, scaled so that the window is one radius, and one tree serves many
    # frames. With no window it counts the frames, which are then too far apart to touch.
    when = (
        taken.elapsed / window if window else 2.0 * np.unique(taken.elapsed, return_inverse=True)[1]
    )
    found = []
    kept = 0
    for start in progress(range(0, len(when), _ROWS_PER_TREE), "finding contacts"):
        size = min(_ROWS_PER_TREE, len(when) - start)
        part = slice(start, np.searchsorted(when, when[start + size - 1] + 1, side="right"))
        tree = KDTree(np.column_stack([points[part], radius * (when[part] - when[start])]))
        later = np.searchsorted(when[part], when[part] + 1, side="right") - np.arange(tree.n)
        if later.sum() + kept > 5e6:
            pairs = kept + tree.count_neighbors(tree, radius, p=np.inf) // 2
            require_memory(150 * pairs, f"{pairs:,} contacts", "Use a smaller radius or tolerance.")
        a, b = start + tree.query_pairs(radius, p=np.inf, output_type="ndarray").T  # a < b
        close = np.linalg.norm(points[a] - points[b], axis=1) < radius
        a, b = (fix[close & (a < start + size) & (taken.who[a] != taken.who[b])] for fix in (a, b))
        half = (taken.elapsed[b] - taken.elapsed[a]) / 2
        rows = pd.DataFrame(
            np.sort(taken.who[np.column_stack([a, b])]), columns=["source", "target"]
        )
        rows["snapshot"] = taken.snapshot(a, half)
        moments = pd.Series(taken.elapsed[a] + half).groupby([rows[c] for c in rows])
        found.append(moments.agg(["min", "max"]).reset_index())
        kept += len(found[-1])
    contacts = pd.concat(found, ignore_index=True)
    if not window:
        return contacts
    # A pair that is close at two successive fixes stays linked in a snapshot that they skip.
    contacts = contacts.sort_values(["source", "target", "snapshot", "min"])
    before = contacts.groupby(["source", "target"]).shift()
    skips = taken.skips(contacts["snapshot"] - before["snapshot"], contacts["min"] - before["max"])
    return pd.concat([contacts, contacts[skips].assign(snapshot=contacts["snapshot"][skips] - 1)])
