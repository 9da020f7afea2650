"""Timetables in the General Transit Feed Specification: one service day as a temporal network."""

import datetime
import re
from collections.abc import Iterable
from typing import TypeAlias
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ..._checks import one_of, require_memory, whole_number
from ..._messages import Message, Option, Part
from ..._types import FilePath, Resolution
from ...core.network import TemporalNetwork
from ...core.timestep import parse_step
from ..binning import bin_events
from ..grid import Events
from ..notes import keeps_warnings, warn
from .feed import SHIFTED, SURPLUS, Calendar, Feed, numbers
from .trips import (
    STOP_TIMES,
    Faults,
    departures,
    doubt_absurd_hops,
    find_hops,
    read_calls,
    read_headways,
)

Day: TypeAlias = str | int | datetime.date | np.datetime64
Modes: TypeAlias = str | int | Iterable[str | int]

# The basic route types, and then the extended ones.
MODES = {
    "bus": {3, 11, *range(200, 300), *range(700, 900)},
    "metro": {1, 12, *range(400, 700)},
    "rail": {2, *range(100, 200), *range(300, 400)},
    "tram": {0, 5, *range(900, 1000)},
    "ferry": {4, *range(1000, 1100), *range(1200, 1300)},
}
_TRIPS = "trips.txt"
_HALF_DAY = np.timedelta64(12, "h")


@keeps_warnings
def read_gtfs(
    path: FilePath,
    date: Day | None = None,
    mode: Modes | None = None,
    resolution: Resolution = "1min",
    *,
    directed: bool = False,
    encoding: str | None = None,
) -> TemporalNetwork:
    r"""Read one service day of a timetable.

    Nodes are stop ids. A vehicle's hop switches on the link between two successive stops in the
    snapshots :math:`\lfloor (t_\text{dep} - t_0)/r \rfloor` to
    :math:`\lfloor (t_\text{arr} - t_0)/r \rfloor`. Blank times are interpolated, by
    ``shape_dist_traveled`` where it is given and evenly elsewhere. A trip in ``frequencies.txt``
    runs once per headway. Rows with a pick-up window are not stops.

    Times that wrap at midnight are mended. Other broken trips are left out with one warning, and
    the feed is refused if they are over half of the day's trips, or a quarter if more than ten.
    A hop whose length is absurd for its link is kept, with a warning.

    Parameters
    ----------
    path : str or Path
        A zip file or a folder.
    date : str or date, optional
        The service day, as ``"2016-12-12"``; its trips may run past midnight. By default it is
        the day with the most trips, and a warning says which.
    mode : str, int or a list of them, optional
        ``"bus"``, ``"metro"``, ``"rail"``, ``"tram"``, ``"ferry"``, or route types. Default: all.
    resolution : str, timedelta or seconds
    directed : bool
    encoding : str, optional
        Overrules the detection.

    Returns
    -------
    TemporalNetwork
        Its times are the local wall clock's. They carry the feed's time zone only if the service
        runs across a clock change. Its `source` has the date, and counts the trips that were read,
        broken, on demand and wrapped.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> feed = pathlib.Path(tempfile.mkdtemp())
    >>> for name, text in {
    ...     "routes": "route_id,route_type\nr,3",
    ...     "trips": "trip_id,route_id,service_id\nt,r,s",
    ...     "calendar_dates": "service_id,date,exception_type\ns,20240301,1",
    ...     "stop_times": "trip_id,stop_sequence,stop_id,arrival_time,departure_time\n"
    ...     "t,1,A,8:00:00,8:00:00\nt,2,B,8:02:00,8:02:00",
    ... }.items():
    ...     _ = (feed / f"{name}.txt").write_text(text)
    >>> cdarn.read_gtfs(feed, date="2024-03-01", mode="bus")
    TemporalNetwork(N=2, L=1, T=3, on=3, undirected)
    """
    step = parse_step(resolution)
    events = gtfs_events(path, date, mode, encoding)
    return bin_events(events, resolution if step.timed else f"{step.length:f}s", directed)


def route_types(mode: Modes) -> set[int]:
    """The values of route_type that a mode, or several, stand for."""
    if isinstance(mode, str) and not mode.isdigit():
        return MODES[one_of("mode", mode, MODES)]
    if isinstance(mode, Iterable) and not isinstance(mode, str):
        return set().union(*map(route_types, mode))
    return {whole_number("A route type", int(mode) if isinstance(mode, str) else mode, 0)}


def gtfs_events(
    path: FilePath,
    date: Day | None,
    mode: Modes | None,
    encoding: str | None = None,
    doubt_hops: bool = True,
) -> Events:
    """The hops of one service day. See `read_gtfs`."""
    feed = Feed(path, encoding)
    faults = Faults()
    listed = _trips(feed)
    headways = read_headways(feed)
    calendar = Calendar(feed)
    listed["runs"] = listed["trip_id"].map(headways.groupby("trip_id")["runs"].sum()).fillna(1)
    trips = listed if mode is None else _of_mode(listed, mode)
    day = _service_day(calendar, trips.groupby("service_id")["runs"].sum().to_dict(), date)
    trips = _running(trips, calendar, day, faults, mode)
    runs = trips.groupby("trip_id")["runs"].first()
    leaving = departures(headways[headways["trip_id"].isin(runs.index)], faults)

    calls, on_demand = read_calls(feed, skip=set(listed["trip_id"]) - set(runs.index))
    unlisted = ~calls["trip_id"].isin(runs.index)
    faults.add(STOP_TIMES, calls, "trip_id", unlisted, "is not in trips.txt.", idle=True)
    hops = find_hops(calls[~unlisted], faults)
    on_demand = on_demand.intersection(runs.index).difference(hops["trip_id"], faults.trips)
    still = ~trips["trip_id"].isin(on_demand.union(hops["trip_id"]))
    faults.add(_TRIPS, trips, "trip_id", still, f"has no hop in {STOP_TIMES}.", idle=True)
    faults.report(runs.drop(list(on_demand)))
    if hops.empty:
        raise ValueError(f"Got no links: {STOP_TIMES} has no trip with two timed stops on {day}.")
    if doubt_hops:
        doubt_absurd_hops(hops)

    notes = {
        "file": feed.path.name,
        "date": str(day),
        "mode": mode,
        "trips": int(runs[hops["trip_id"].unique()].sum()),
        "broken_trips": len(faults.trips),
        "on_demand_trips": len(on_demand),
        "wrapped_trips": hops["trip_id"][hops["wrapped"] > 0].nunique(),
    }
    n_hops = hops["trip_id"].map(runs).sum()
    require_memory(200 * n_hops, f"{n_hops:,.0f} hops", "Choose one mode.")
    hops = hops.reset_index(names="line").merge(leaving, how="left", on="trip_id")
    shift = (hops["leaves"] - hops["trip_start"]).fillna(0)
    start = (hops["start"] + shift).round().to_numpy(np.int64).astype("m8[s]")
    end = (hops["end"] + shift).round().to_numpy(np.int64).astype("m8[s]")
    origin, zone = _origin(day, feed.timezone(), np.array([start.min(), end.max()]))
    codes, stops = pd.factorize(pd.concat([hops["source"], hops["target"]]))
    lines = hops["line"].to_numpy()
    return Events(
        stops.tolist(),
        codes[: len(hops)],
        codes[len(hops) :],
        origin + start,
        origin + end,
        locate=lambda row: f"{STOP_TIMES}, line {lines[row]}",
        notes=notes,
        timezone=zone,
    )


def _origin(
    day: np.datetime64, zone: ZoneInfo | None, span: NDArray[np.timedelta64]
) -> tuple[np.datetime64, ZoneInfo | None]:
    """The moment that times count from, which is noon less 12 hours, and the zone to show them in.

    Unless the clocks change between noon and an end of the `span`, a time is simply the wall
    clock's, and needs no zone.
    """
    midnight = day.astype("M8[us]")
    if zone is not None:
        noon = pd.Timestamp(midnight + _HALF_DAY).tz_localize(zone)
        origin = noon.tz_convert(None).to_datetime64() - _HALF_DAY
        ends = pd.DatetimeIndex(origin + span, tz="UTC").tz_convert(zone)
        if any(end.utcoffset() != noon.utcoffset() for end in ends):
            return origin.astype("M8[us]"), zone
    return midnight, None


def _trips(feed: Feed) -> pd.DataFrame:
    """The rows of trips.txt, once for each `route_type` that routes.txt gives their route."""
    routes = feed.read("routes.txt", ["route_id", "route_type"])
    trips = feed.read(_TRIPS, ["trip_id", "route_id", "service_id"])
    trips["twice"] = trips["trip_id"].duplicated(keep=False)
    trips["routed"] = trips["route_id"].isin(routes["route_id"])
    types = numbers(routes["route_type"]).where(routes[SURPLUS] == "")
    return trips.join(types.set_axis(routes["route_id"]).rename("route_type"), on="route_id")


def _of_mode(trips: pd.DataFrame, mode: Modes) -> pd.DataFrame:
    """The trips of a mode, and those whose mode is unknown, which `_running` reports."""
    types = trips["route_type"]
    chosen = types.isin(route_types(mode))
    if not chosen.any():
        present = set(types.dropna().astype(int))
        named = [name for name, members in MODES.items() if members & present]
        others = sorted(present.difference(*MODES.values()))
        parts: list[Part] = ["The feed has no trips for ", Option("mode", mode)]
        parts.append(f"; it has {named}, the route types {sorted(present)}.")
        for other in others:
            parts += [f" Type {other} has no name; read it with ", Option("mode", other), "."]
        if types.hasnans:
            parts.append(" Some routes have no number as their route_type.")
        raise ValueError(Message(*parts))
    return trips[chosen | types.isna()]


def _running(
    trips: pd.DataFrame, calendar: Calendar, day: np.datetime64, faults: Faults, mode: Modes | None
) -> pd.DataFrame:
    """The trips of one day. A fault in a trip of another day does no harm, and is passed over."""
    dated = trips["service_id"].isin({*calendar.weekly, *calendar.extra})
    today = trips[trips["service_id"].isin(calendar.services(day))]
    untyped = today["route_type"].isna() & (mode is not None)
    for column, bad, problem in (
        (SURPLUS, today[SURPLUS] != "", SHIFTED),
        ("trip_id", today["twice"], "is defined twice."),
        ("route_id", ~today["routed"], "is not in routes.txt."),
        ("route_id", untyped, "has no number as its route_type in routes.txt."),
    ):
        faults.add(_TRIPS, today, column, bad, problem)
    lost = ~dated & ~trips["trip_id"].isin(today["trip_id"])
    faults.add(_TRIPS, trips, "service_id", lost, "is in neither calendar.", idle=True)
    return today


def _service_day(calendar: Calendar, runs: dict[str, float], date: Day | None) -> np.datetime64:
    """The day that was asked for, or else the busiest. `runs` counts each service's departures."""

    def n_trips(day: np.datetime64) -> int:
        return int(sum(runs.get(service, 0) for service in calendar.services(day)))

    if date is not None:
        match = re.match(r"(\d{4})-?(\d\d)-?(\d\d)(?!\d)", str(date).strip())
        parsed = pd.to_datetime(
            "-".join(match.groups()) if match else None, format="%Y-%m-%d", errors="coerce"
        )
        if pd.isna(parsed):
            raise ValueError(f'date must be a day such as "2016-12-12"; got {date!r}.')
        day = np.datetime64(parsed.date())
        if n_trips(day):
            return day
    counts = {day: n for day in calendar.landmarks() if (n := n_trips(day))}
    if not counts:
        raise ValueError(
            "No trip runs on any date; check that the calendars name the trips' service_id."
        )
    busiest = max(counts, key=counts.__getitem__)
    if date is not None:
        raise ValueError(
            f"There is no service on {day}. The feed runs from {min(counts)} to {max(counts)}, "
            f"and its busiest day is {busiest}."
        )
    warn(f"No date was given, so the busiest was read: {busiest}, with {counts[busiest]:,} trips.")
    return busiest
