"""From the stop times of GTFS trips to hops: what can be mended is, and the rest is left out."""

import re
from typing import NamedTuple

import numpy as np
import pandas as pd

from ..._checks import require_memory
from ..notes import short, warn
from .feed import SHIFTED, SURPLUS, Feed, numbers

STOP_TIMES = "stop_times.txt"
FREQUENCIES = "frequencies.txt"
_HOUR = 3600
_DAY = 86400
# A hop is absurd if it differs from its link's median by this factor, and by so many seconds. The
# second is below an hour, the smallest slip in that digit.
_ABSURD_FACTOR = 4
_ABSURD_SECONDS = 45 * 60
_NOT_A_TIME = "must be a time written as HH:MM:SS."
# The second spelling is that of the GTFS-Flex drafts.
_WINDOWS = [
    f"{edge}_pickup_{word}_window" for edge in ("start", "end") for word in ("drop_off", "dropoff")
]


class _Fault(NamedTuple):
    """In the order of its fields, the least is the one to show."""

    idle: bool
    file: str
    line: int
    problem: str


class Faults:
    """The trips that are left out, and for each kind of fault the first line that has it."""

    def __init__(self) -> None:
        self.trips: set[str] = set()
        self._broken: set[str] = set()
        self._firsts: list[_Fault] = []

    def add(
        self,
        file: str,
        rows: pd.DataFrame,
        column: str,
        bad: pd.Series,
        problem: str,
        idle: bool = False,
    ) -> None:
        """Leave out the trips of the bad rows. An `idle` trip is not known to run that day."""
        rows = rows[bad]
        rows = rows[~rows["trip_id"].isin(self.trips)].sort_index()
        if len(rows):
            what = f"{short(rows[column].iloc[0])} in {column}"
            if column != "trip_id":
                what += f" of trip {short(rows['trip_id'].iloc[0])}"
            self._firsts.append(_Fault(idle, file, rows.index[0], f"{what} {problem}"))
            self.trips.update(rows["trip_id"])
            if not idle:
                self._broken.update(rows["trip_id"])

    def report(self, runs: pd.Series) -> None:
        """Warn once, or refuse if much of the day is lost. `runs` counts each trip's departures."""
        if not self.trips:
            return
        fault = min(self._firsts)
        first = f"{fault.file}, line {fault.line}: {fault.problem}"
        lost = runs[runs.index.isin(self._broken)].sum()
        total = runs.sum()
        if lost > total / 2 or (lost > total / 4 and len(self._broken) > 10):
            raise ValueError(
                f"{lost:,.0f} of the day's {total:,.0f} trips are broken, too many to leave out; "
                f"mend the feed, or choose another date or mode. The first is in {first}"
            )
        count = (
            "1 broken trip was"
            if len(self.trips) == 1
            else f"{len(self.trips):,} broken trips were"
        )
        warn(
            f"{count} left out, and {runs[~runs.index.isin(self.trips)].sum():,.0f} read. "
            f"The first is in {first}"
        )


def _seconds(column: pd.Series) -> pd.Series:
    """Seconds into the service day, or NaN. Hours may pass 24."""
    known = {}
    for text in column.unique():
        if match := re.fullmatch(r"(\d{1,3}):([0-5]\d)(?::([0-5]\d))?", text):
            hours, minutes, seconds = map(int, match.groups(default="0"))
            known[text] = _HOUR * hours + 60 * minutes + seconds
    return column.map(known).astype(float)


def read_headways(feed: Feed) -> pd.DataFrame:
    """The rows of frequencies.txt, with the `first` departure, the `headway` and the `runs`."""
    columns = ["trip_id", "start_time", "end_time", "headway_secs"]
    rows = feed.read(FREQUENCIES, columns, required=False)
    first = _seconds(rows["start_time"])
    until = _seconds(rows["end_time"])
    wraps = (until < first) & ((until <= 4 * _HOUR) | (first - until > _DAY / 2))
    until = until.mask(wraps, until + _DAY)
    headway = numbers(rows["headway_secs"])
    headway = headway.where((headway >= 1) & (headway % 1 == 0))  # 1.200 may mean 1200
    runs = np.ceil((until - first) / headway)  # the end is excluded
    runs = runs.where(headway.notna() & (until >= first), 1)  # a broken row counts as one lost run
    return rows.assign(first=first, until=until, headway=headway, runs=runs)


def departures(rows: pd.DataFrame, faults: Faults) -> pd.DataFrame:
    """When each run of a frequency-based trip `leaves` its first stop."""
    for column, bad, problem in (
        (SURPLUS, rows[SURPLUS] != "", SHIFTED),
        ("start_time", rows["first"].isna(), _NOT_A_TIME),
        ("end_time", rows["until"].isna(), _NOT_A_TIME),
        ("headway_secs", rows["headway"].isna(), "must be a whole number of at least 1."),
        ("end_time", rows["until"] < rows["first"], "is before start_time."),
        ("end_time", rows["until"] > 3 * _DAY, "lies days after the service day."),
    ):
        faults.add(FREQUENCIES, rows, column, bad, problem)
    never = rows.groupby("trip_id")["runs"].transform("sum") == 0
    faults.add(FREQUENCIES, rows, "end_time", never, "leaves no time for a run.", idle=True)
    rows = rows[~rows["trip_id"].isin(faults.trips)]
    total = rows["runs"].sum()
    require_memory(100 * total, f"{total:,.0f} departures", "Choose one mode.")
    runs = rows.loc[rows.index.repeat(rows["runs"].astype(int)), ["trip_id", "first", "headway"]]
    leaves = runs["first"] + runs["headway"] * runs.groupby(level=0).cumcount()
    return runs[["trip_id"]].assign(leaves=leaves)


def read_calls(feed: Feed, skip: set[str]) -> tuple[pd.DataFrame, set[str]]:
    """The timed stops of all trips but those in `skip`, and the trips that have pick-up windows."""
    columns = ["trip_id", "stop_sequence", "arrival_time", "departure_time"]
    calls = feed.read(
        STOP_TIMES, [*columns, "stop_id"], ["shape_dist_traveled", *_WINDOWS], skip=skip
    )
    on_demand = (calls[_WINDOWS] != "").any(axis=1) & (calls[SURPLUS] == "")
    return calls[~on_demand].drop(columns=_WINDOWS), set(calls["trip_id"][on_demand])


def find_hops(calls: pd.DataFrame, faults: Faults) -> pd.DataFrame:
    """Each pair of successive stops of a sound trip, indexed by the line of the second."""
    calls = calls.assign(
        trip=pd.factorize(calls["trip_id"])[0],
        order=numbers(calls["stop_sequence"]),
        arrive=_seconds(calls["arrival_time"]),
        leave=_seconds(calls["departure_time"]),
    ).sort_values(["trip", "order"])
    first = calls["trip"] != calls["trip"].shift(1)
    last = calls["trip"] != calls["trip"].shift(-1)
    untimed = calls["arrive"].isna() & calls["leave"].isna()
    for column, bad, problem in (
        (SURPLUS, calls[SURPLUS] != "", SHIFTED),
        ("stop_id", calls["stop_id"] == "", "must name a stop."),
        ("stop_sequence", calls["order"].isna(), "must be a number."),
        ("stop_sequence", calls.duplicated(["trip", "order"]), "occurs twice."),
        ("arrival_time", calls["arrive"].isna() & (calls["arrival_time"] != ""), _NOT_A_TIME),
        ("departure_time", calls["leave"].isna() & (calls["departure_time"] != ""), _NOT_A_TIME),
        (
            "arrival_time",
            untimed & (first | last),
            "may not be blank at a trip's first or last stop.",
        ),
    ):
        faults.add(STOP_TIMES, calls, column, bad, problem)

    # No hop uses the first arrival or the last departure, which some feeds fill with anything.
    arrive = calls["arrive"].fillna(calls["leave"])
    leave = calls["leave"].fillna(calls["arrive"])
    arrive = arrive.mask(first & (arrive - leave < _DAY / 2), leave)
    timed = calls.assign(arrive=arrive, leave=leave.mask(last, arrive))[~untimed]
    calls[["arrive", "leave", "wrapped"]] = _in_order(timed, faults)
    calls = _interpolated(calls[~calls["trip_id"].isin(faults.trips)])
    return pd.DataFrame(
        {
            "trip_id": calls["trip_id"],
            "source": calls["stop_id"].shift(),
            "target": calls["stop_id"],
            "start": calls["leave"].shift(),
            "end": calls["arrive"],
            "trip_start": calls.groupby("trip")["leave"].transform("first"),
            "wrapped": calls["wrapped"],
        }
    )[~first[calls.index]]


def doubt_absurd_hops(hops: pd.DataFrame) -> None:
    """Warn once of the hops that take far longer, or far less long, than is usual on their link.

    Both directions of a link count together. Of two middle values, the shorter is the usual one.
    """
    seconds = hops["end"] - hops["start"]
    stops, _ = pd.factorize(pd.concat([hops["source"], hops["target"]]))
    source, target = stops.reshape(2, -1)
    link = np.minimum(source, target) * len(stops) + np.maximum(source, target)
    usual = seconds.groupby(link).transform("quantile", 0.5, interpolation="lower")
    shorter = np.minimum(seconds, usual)
    longer = np.maximum(seconds, usual)
    absurd = (longer > _ABSURD_FACTOR * shorter) & (longer - shorter >= _ABSURD_SECONDS)
    absurd &= (source != target) & (seconds <= _DAY)  # a longer one has had its own warning
    if not absurd.any():
        return
    line = (longer - shorter)[absurd].idxmax()
    hop = hops.loc[line]
    others = hops.index[absurd].drop(line).sort_values()
    more = f" See also the lines {short(others.tolist())} ({len(others):,} in all)."
    warn(
        f"{STOP_TIMES}, line {line}: trip {short(hop['trip_id'])} takes {seconds[line] / 60:,.0f} "
        f"min from {short(hop['source'])} to {short(hop['target'])}, where the usual time is "
        f"{usual[line] / 60:,.0f} min. The trip was kept; mend its times if that is a slip."
        + (more if len(others) else "")
    )


def _in_order(calls: pd.DataFrame, faults: Faults) -> pd.DataFrame:
    """Times with 00:02 after 23:58 made 24:02. A trip that still runs backwards is broken."""
    written = pd.Series(calls[["arrive", "leave"]].to_numpy().ravel())
    trip = calls["trip"].to_numpy().repeat(2)
    step = written.groupby(trip).diff()
    filler = (written == 0) & (step > _HOUR - _DAY)  # 00:00:00 long before midnight is a blank
    turns = pd.Series(np.select([(step < -_DAY / 2) & ~filler, step > _DAY / 2], [1, -1]))
    days = turns.groupby(trip).cumsum().clip(lower=0)  # 24:05 after 00:02 undoes the turn
    seconds = written + _DAY * days
    step = seconds.groupby(trip).diff()
    for k, column in enumerate(("arrival_time", "departure_time")):
        gap = step[k::2].set_axis(calls.index)
        stray = gap.fillna(calls["arrive"]) > 2 * _DAY
        faults.add(STOP_TIMES, calls, column, gap < 0, "is earlier than the time before it.")
        faults.add(STOP_TIMES, calls, column, stray, "lies days after the time before it.")
        if len(long := calls[column][(gap > _DAY) & ~calls["trip_id"].isin(faults.trips)]):
            warn(
                f"{STOP_TIMES}, line {long.index[0]}: {long.iloc[0]!r} is over a day after the "
                "time before it. The trip was kept; mend the time if it is a slip."
            )
    times = pd.DataFrame(seconds.to_numpy().reshape(-1, 2), calls.index, ["arrive", "leave"])
    return times.assign(wrapped=days[::2].to_numpy())


def _interpolated(calls: pd.DataFrame) -> pd.DataFrame:
    """Blank times filled in between two timed stops: by distance if that is sound, or evenly."""
    blank = calls["arrive"].isna().to_numpy()
    row = np.arange(len(calls))
    # The nearest timed row on each side, which is the row itself if it has a time.
    before = np.maximum.accumulate(np.where(blank, 0, row))
    after = np.minimum.accumulate(np.where(blank, len(row), row)[::-1])[::-1]
    written = calls["shape_dist_traveled"]
    distance = numbers(written).to_numpy()
    if len(odd := written[blank & np.isnan(distance) & ~written.isin(["", "NA", "NaN", "nan"])]):
        warn(
            f"{STOP_TIMES}, line {odd.index[0]}: {short(odd.iloc[0])} in shape_dist_traveled is "
            "not a plain number, so blank times there were spaced evenly."
        )
    slips = np.cumsum(~(np.diff(distance, prepend=np.nan) >= 0))
    measured = (slips[before] == slips[after]) & (distance[before] < distance[after])
    done = np.where(measured, distance - distance[before], row - before)
    whole = np.where(measured, distance[after] - distance[before], after - before)
    leave = calls["leave"].to_numpy()[before]
    arrive = calls["arrive"].to_numpy()[after]
    between = leave + (arrive - leave) * done / np.where(blank, whole, 1)
    return calls.assign(**{time: calls[time].mask(blank, between) for time in ("arrive", "leave")})
