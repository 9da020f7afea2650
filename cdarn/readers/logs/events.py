"""Event logs: who was linked to whom, and when."""

from __future__ import annotations

import contextlib
import dataclasses
from collections.abc import Iterable, Sequence
from typing import Any, Literal

import numpy as np
import pandas as pd

from ..._messages import Message, Option
from ..._types import Duration, FilePath, Resolution
from ...core.backbone import Backbone
from ...core.network import TemporalNetwork
from ...core.timestep import TimeStep, parse_step
from ..binning import bin_events, pair_keys
from ..columns import plain
from ..files.sources import FramePart, expand, open_parts
from ..frames import as_frame, graph_edges, is_graph, with_time_index
from ..grid import Events, Grid, Moment
from ..notes import BadRows, keeps_warnings, warn
from ..resolution import suggest_resolution
from ..times import EPOCH_LIKE, MONTHLY, Zone, digit_dates, typical_size, usual_unit
from .interpret import events_of
from .options import LogOptions

_COUNTERS = ("frame", "step", "timestep", "snapshot", "round", "period", "wave", "year", "month")


@keeps_warnings
def read_events(
    path: FilePath | Iterable[FilePath],
    resolution: Resolution,
    *,
    source: str | int | Sequence[str | int] | None = None,
    target: str | int | Sequence[str | int] | None = None,
    time: str | int | Sequence[str | int] | None = None,
    end: str | int | Sequence[str | int] | None = None,
    duration: int | Duration | None = None,
    closed: Literal["both", "left"] | None = None,
    weight: str | int | None = None,
    directed: bool = False,
    bipartite: bool | None = None,
    skip_bad: bool = False,
    unit: str | None = None,
    dayfirst: bool | None = None,
    timezone: Zone = None,
    start: Moment | None = None,
    stop: Moment | None = None,
    backbone: Backbone | None = None,
    delimiter: str | None = None,
    encoding: str | None = None,
    comments: str = "#%",
    member: str | None = None,
) -> TemporalNetwork:
    r"""Read files of events, and bin them into snapshots.

    Snapshot k covers :math:`[t_0 + kr,\ t_0 + (k + 1) r)`, where :math:`t_0` is the first event and
    r the resolution. An interval is on in every snapshot that it touches. Self-loops are dropped,
    and repeats count once. The packing, encoding, delimiter, columns and spelling of times are
    detected; where they are in doubt, a warning or an error names the option that settles it.

    Parameters
    ----------
    path : str, Path, or a list of them
        Delimited text, JSON records, Parquet or xlsx, plain or in a gz, bz2, xz, zip or tar file.
        Several files, or those that match a pattern such as ``"logs/*.csv"``, are read as one.
    resolution : str, timedelta or number
        A duration such as ``"10min"``, or a number in the file's own unit. Days, weeks, months,
        quarters and years (``"1d"``, ``"1 month"``) follow the calendar and the wall clock.
        ``"auto"`` picks a round value from the gaps between events. More than ten million
        snapshots are refused.
    source, target : str, int or a list of them, optional
        Columns, by name or by position from 0. Several, such as ``["household", "member"]``, give
        labels such as ``"A:1"``.
    time, end : str, int or a list of them, optional
        A time in parts is a list, such as ``["date", "hour"]`` or ``["half", "minute", "second"]``.
        `end` may also be a column of + and -, 1 and -1, or 1 and 0, which make and end ties.
        ``end=False`` reads intervals as instants.
    duration : str, int or timedelta, optional
        The column that holds each event's length, or one length for all, such as ``"20s"``.
    closed : {"both", "left"}, optional
        Whether an interval includes its end. By default it does, except for columns called onset
        and terminus, rows of + and -, and Gephi's round brackets.
    weight : str or int, optional
        A column in which zero means no event. Other weights are ignored. By default, zeros in a
        column that looks like a weight draw a warning, which ``weight=False`` silences.
    directed : bool
    bipartite : bool, optional
        Whether sources and targets are two kinds of node, such as users and items. If so, the
        labels become ``"source:7"`` and ``"target:7"``.
    skip_bad : bool
        Leave out, and count, the rows that lack a node or a time or have the wrong number of
        fields, and those whose node is a marker such as -1 or "unknown".
    unit : {"ns", "us", "ms", "s", "min", "h", "d", "w"}, optional
        Of numeric times. By default the unit in the column's name, or else seconds, or a finer
        unit if they are too large for that.
    dayfirst : bool, optional
        How to read 01/02/2024, if no other date in the file settles it.
    timezone : str, optional
        Such as ``"Europe/Rome"``: the zone of dates with no offset, and of ``net.times``. By
        default such dates are taken as written, and all others are given in UTC.
    start, stop : optional
        The period, with `stop` excluded. Events outside it are left out, and counted.
    backbone : Backbone, optional
        By default, every pair that is linked at least once, in sorted order.
    delimiter, encoding : str, optional
        Overrule the detection. ``" "`` means runs of spaces.
    comments : str
        The characters that start a comment line.
    member : str, optional
        The file of an archive or the sheet of a workbook, or a pattern that matches several.

    Returns
    -------
    TemporalNetwork
        Its `source` says how the file was read, and lists any warnings. Labels are integers if all
        are written as such, and otherwise text.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> path = pathlib.Path(tempfile.mkdtemp(), "calls.csv")
    >>> _ = path.write_text("from;to;time\nann;bo;2024-03-01 09:00\nbo;cy;2024-03-01 09:25\n")
    >>> net = cdarn.read_events(path, resolution="10min")
    >>> net, net.source["delimiter"]
    (TemporalNetwork(N=3, L=2, T=3, on=2, undirected), ';')
    """
    options = LogOptions(
        _step(resolution), source, target, time, end, duration, weight, closed, bipartite,
        skip_bad, unit, dayfirst, timezone,
    )  # fmt: skip
    choices = (source, target, time, end, duration)
    chosen = [choice if isinstance(choice, list | tuple) else [choice] for choice in choices]
    names = [name for some in chosen for name in some if isinstance(name, str)]
    files = open_parts(expand(path), names, member, encoding, delimiter, comments)
    return _network(*events_of(files, options), resolution, directed, start, stop, backbone)


@keeps_warnings
def from_frame(
    frame: object,
    resolution: Resolution,
    *,
    directed: bool | None = None,
    start: Moment | None = None,
    stop: Moment | None = None,
    backbone: Backbone | None = None,
    **choices: Any,
) -> TemporalNetwork:
    """See `TemporalNetwork.from_events`."""
    known = [field.name for field in dataclasses.fields(LogOptions)[1:]]
    if unknown := [name for name in choices if name not in known]:
        raise TypeError(f"from_events has no option {unknown[0]}=; see its help for those it has.")
    if is_graph(frame):
        directed = frame.is_directed() if directed is None else directed
        frame = graph_edges(frame, bool(directed or getattr(backbone, "directed", False)))
    options = LogOptions(_step(resolution), **choices)
    events, unit = events_of([FramePart(with_time_index(as_frame(frame)))], options)
    return _network(events, unit, resolution, bool(directed), start, stop, backbone)


def log_events(path: FilePath) -> Events:
    """The events of a file that needs no options, to be binned at several resolutions."""
    return events_of(open_parts(expand(path)), LogOptions())[0]


def _step(resolution: Resolution) -> TimeStep | None:
    automatic = isinstance(resolution, str) and resolution == "auto"
    return None if automatic else parse_step(resolution)


def _network(
    events: Events,
    unit: str | None,
    resolution: Resolution,
    directed: bool,
    start: Moment | None,
    stop: Moment | None,
    backbone: Backbone | None,
) -> TemporalNetwork:
    if _step(resolution) is None:
        resolution, events.notes["suggested"] = _suggestion(events, unit, directed, start, stop)
    numeric = events.time.dtype.kind in "if"
    timed = parse_step(resolution).timed
    if numeric and timed:
        events.notes["unit"] = unit or usual_unit(events.time)
    elif numeric and not unit:
        _warn_of_digit_dates(events)
    net = bin_events(events, resolution, directed, unit, start, stop, backbone, doubt_strays=True)
    _warn_of_misreading(net, unit_guessed=numeric and timed and not unit)
    return net


def _warn_of_misreading(net: TemporalNetwork, unit_guessed: bool) -> None:
    notes = net.source
    name = net.source["columns"].get("time")
    if len(net) == 1 and not notes["outside"]:
        cure = "Check the time column,"
        if unit_guessed:
            read = f"The times were read in {notes['unit']}; set "
            cure = Message(read, Option("unit"), " if that is wrong,")
        warn(Message("All events fall in one snapshot. ", cure, " or use a finer resolution."))
    elif unit_guessed and isinstance(net.times, pd.TimedeltaIndex) and plain(name) in _COUNTERS:
        warn(
            Message(
                f"The column {name!r} was read as seconds. Set ",
                Option("unit"),
                " to confirm or change that, or give the resolution as a number of its steps.",
            )
        )
    gaps = np.diff(np.flatnonzero(np.diff(net.sparse.indptr)))
    spaced = len(gaps) >= 10 and gaps.min() > 1
    if spaced and (np.gcd.reduce(gaps) > 1 or gaps.max() <= 1.5 * gaps.min()):
        warn(
            Message(
                f"Events come only every {gaps.min():,} snapshots or so: the times are coarser "
                "than the resolution, and the empty snapshots will hide any memory. Set a coarser ",
                Option("resolution"),
                ".",
            )
        )
    if notes["self_loops"] > max(10, notes["rows"] / 2):
        warn(
            Message(
                "Most events join a node to itself, and were dropped. Check ",
                Option("source"),
                " and ",
                Option("target"),
                ".",
            )
        )


def _warn_of_digit_dates(events: Events) -> None:
    """As a number, 202401 comes 89 after 202312."""
    some = np.unique(events.time[:: len(events.time) // 10**4 + 1])
    with contextlib.suppress(BadRows):
        dated = digit_dates(some, MONTHLY, events.locate).dtype.kind == "M"
        if dated and some[0] // 100 != some[-1] // 100:
            warn(
                f"Times such as {some[0]:.0f} look like dates, but were read as plain numbers. For "
                'dates, give a resolution with a unit, such as "1d" or "1 month".'
            )


def _suggestion(
    events: Events, unit: str | None, directed: bool, start: Moment | None, stop: Moment | None
) -> tuple[str | float, str]:
    """A resolution for the events of the period, and the reason for it."""
    timed = events.time.dtype.kind in "Mm" or unit or typical_size(events.time) >= EPOCH_LIKE
    # A coarse grid gives numbers their unit, and refuses a stray date that would mislead us.
    grid = Grid(events, "24h" if timed else max(1.0, float(np.ptp(events.time))), unit, start, stop)
    keep = grid.end >= grid.origin
    keep &= True if grid.stop is None else grid.time < grid.stop
    keep = keep if keep.any() else ~keep  # binning then says that the period is empty
    link = pair_keys(events.source[keep], events.target[keep], len(events.labels), directed)
    return suggest_resolution(link, grid.time[keep], None if events.end is None else grid.end[keep])
