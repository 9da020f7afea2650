"""The options that say how a file is read, for every command that reads one."""

import argparse
import re
import shlex
import zipfile
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import pandas as pd

from .. import TemporalNetwork, datasets, read_events, read_gtfs
from .._checks import warn
from .._messages import Option
from ..datasets.entries import ABSENT_MODES, CITY_MODES, NETWORKS

_VALUES = {
    "source": "column, by name or by position from 0; or several, such as household+member",
    "target": "column, or several",
    "time": "column, or its parts, such as date+hour",
    "end": "column in which an interval ends, a column that makes and ends ties, or 'none'",
    "duration": "column of the events' lengths, or one length such as 20s",
    "closed": "'left' if an interval excludes its end, or 'both'",
    "weight": "column in which zero means no event, or 'none'",
    "unit": "of numeric times: ns, us, ms, s, min, h, d or w",
    "timezone": "of dates without an offset, such as Europe/Rome",
    "start": "leave out earlier events",
    "stop": "leave out events from this time on",
    "delimiter": "one character, or 'tab'",
    "encoding": "such as cp1252",
    "comments": "characters that start a comment line",
    "member": "file of an archive or sheet of a workbook, or a pattern",
}
_SWITCHES = {
    "dayfirst": "how to read 01/02/2024",
    "bipartite": "whether sources and targets are two kinds of node",
    "skip_bad": "leave out bad rows, and count them",
}
_COLUMNS = ("source", "target", "time", "end", "duration", "weight")
_FEED_OPTIONS = ("date", "mode")
_FIT_OPTIONS = ("y", "q", "p", "kernel", "seasons", "coupling", "kinds", "present")


class _Call(NamedTuple):
    name: str
    reader: Callable[..., TemporalNetwork]
    what: str | list[str]
    options: dict[str, object]


def add_reading_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "file", nargs="+", help="event logs, a GTFS feed, or a name from 'cdarn data'"
    )
    parser.add_argument(
        "-r",
        "--resolution",
        help="such as 10min or '1 month', or a number in the file's unit (default for an event "
        "log: chosen from the gaps between events)",
    )
    logs = parser.add_argument_group("event logs")
    for name, text in _VALUES.items():
        logs.add_argument(f"--{name}", help=text)
    for name, text in _SWITCHES.items():
        logs.add_argument(_dashed(name), action=argparse.BooleanOptionalAction, help=text)
    feeds = parser.add_argument_group("GTFS feeds")
    feeds.add_argument("--date", help="service day, such as 2016-12-12")
    feeds.add_argument("--mode", help="bus, metro, rail, tram, ferry, or a route type")


def _dashed(name: str) -> str:
    return "--" + name.replace("_", "-")


def flag(option: Option) -> str:
    """An option as it is typed in a shell. One that the command line lacks stays in Python's words.

    Examples
    --------
    >>> flag(Option("time", ["date", "hour"])), flag(Option("dayfirst", False))
    ('--time date+hour', '--no-dayfirst')
    >>> flag(Option("resolution", "1 month")), flag(Option("backbone"))
    ("--resolution '1 month'", 'backbone=')
    """
    name, value = option
    if name in _SWITCHES or (name == "directed" and value is not False):
        return _dashed(f"no_{name}" if value is False else name)
    if name not in (*_VALUES, *_FEED_OPTIONS, *_FIT_OPTIONS, "resolution"):
        return str(option)
    if value is None:
        return _dashed(name)
    if value is False:
        value = "none"
    elif value == "\t":
        value = "tab"
    elif isinstance(value, list | tuple):
        value = ("+" if name in _COLUMNS else ",").join(map(str, value))
    return f"{_dashed(name)} {shlex.quote(str(value))}"


def read(args: argparse.Namespace) -> TemporalNetwork:
    """The network that the arguments describe."""
    call = _call(args)
    net = call.reader(call.what, **call.options)
    if "suggested" in net.source:
        timed = isinstance(net.times, pd.DatetimeIndex | pd.TimedeltaIndex)
        unit = "" if timed else ", in the file's own unit (give --unit if you know it)"
        warn(
            f"Using a resolution of {net.source['resolution']}{unit}, because "
            f"{net.source['suggested']}. Choose another with --resolution."
        )
    return net


def python_call(args: argparse.Namespace, net: TemporalNetwork) -> str:
    """The Python expression that gives `net`, which `read` made from these arguments."""
    call = _call(args)
    if "suggested" in net.source:
        call.options["resolution"] = net.source["resolution"]
    keywords = [f"{name}={value!r}" for name, value in call.options.items()]
    return f"cdarn.{call.name}({', '.join([repr(call.what), *keywords])})"


def _call(args: argparse.Namespace) -> _Call:
    given = {name: getattr(args, name) for name in (*_VALUES, *_SWITCHES, *_FEED_OPTIONS)}
    options = {name: value for name, value in given.items() if value is not None}
    common: dict[str, object] = {"resolution": args.resolution} if args.resolution else {}
    common |= {"directed": True} if args.directed else {}

    def allow(kind: str, *names: str) -> None:
        if extra := [name for name in options if name not in names]:
            raise ValueError(f"{_dashed(extra[0])} does not apply to {kind}; leave it out.")

    first, *others = args.file
    if (
        not others
        and not Path(first).is_file()
        and first in {*NETWORKS, *CITY_MODES, *ABSENT_MODES}
    ):
        allow("a data set of the catalogue")
        return _Call("datasets.load", datasets.load, first, common)
    if not others and _is_feed(Path(first)):
        allow("a GTFS feed", *_FEED_OPTIONS, "encoding")
        return _Call("read_gtfs", read_gtfs, first, {"resolution": "1min"} | common | options)
    allow("an event log", *_VALUES, *_SWITCHES)
    options |= {role: _column(role, options[role]) for role in _COLUMNS if role in options}
    if options.get("delimiter") == "tab":
        options["delimiter"] = "\t"
    what = args.file if others else first
    return _Call("read_events", read_events, what, {"resolution": "auto"} | common | options)


def _column(role: str, text: str) -> object:
    if text == "none" and role in ("end", "weight"):
        return False
    if role in ("source", "target", "time", "end") and re.fullmatch(r"[^+()]+(\+[^+()]+)+", text):
        return [_column("", part) for part in text.split("+")]
    return int(text) if text.isdigit() else text


def _is_feed(path: Path) -> bool:
    if not zipfile.is_zipfile(path):
        return path.is_dir() and any(
            file.name.lower() == "stop_times.txt"
            for depth in range(3)
            for file in path.glob("*/" * depth + "*.*")
        )
    with zipfile.ZipFile(path) as archive:
        return any(name.lower().endswith("stop_times.txt") for name in archive.namelist())
