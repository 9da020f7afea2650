"""From the rows of a log to events, with a word about whatever was in doubt."""

import dataclasses
from collections.abc import Hashable

import numpy as np
import pandas as pd

from ..._messages import Message, Option, message_of
from ..._types import Flags, Integers
from ..columns import plain
from ..files.sources import EventRows, InputPart, TextPart, read_parts
from ..frames import Column, as_text
from ..grid import Events
from ..labels import (
    check_comments,
    join_labels,
    markers,
    merge_labels,
    separate_sides,
    warn_of_lists,
    warn_of_lookalikes,
)
from ..notes import BadRows, short, warn
from ..periods import as_match_clock, restart_warning
from ..times import EPOCH_LIKE, Times, typical_size
from .cells import spread_cells
from .date_parts import warn_of_no_year, without_idle_lead
from .event_times import event_times
from .intervals import warn_of_long_open_ends
from .options import LogOptions
from .plan import Plan
from .switches import pair_if_in_turn, pair_switches
from .time_choice import choose, time_and_weight
from .time_columns import (
    DAY_PARTS,
    FILENAME,
    TimeParts,
    end_like,
    names_of,
    part_named,
    periods_of,
    without_periods,
)

# The positions of columns that we add.
_EXCLUDES_END = -1
_SPAN_END = -2
_FILE = -3
_ENDS = ("source", "target")
_SKIP_BAD = Option("skip_bad", True)


class _Skipped:
    """Counts the bad rows that are left out, with an example of each kind, or refuses the first."""

    def __init__(self, allowed: bool) -> None:
        self.allowed = allowed
        self.count = 0
        self.examples: dict[str, str] = {}

    def add(self, message: str, count: int = 1, kind: str = "ragged") -> None:
        if not self.allowed:
            raise ValueError(
                Message(message, " Or set ", _SKIP_BAD, " to leave out such rows.")
            ) from None
        self.count += count
        self.examples.setdefault(kind, message)

    def without(self, rows: EventRows, bad: Integers, message: str) -> EventRows:
        if len(bad) == len(rows):
            raise ValueError(message) from None
        self.add(message, len(bad), message)
        return rows.take(np.delete(np.arange(len(rows)), bad))

    def report(self) -> int:
        if self.count:
            examples = [Message(" ", example) for example in list(self.examples.values())[:3]]
            rows = "1 bad row" if self.count == 1 else f"{self.count:,} bad rows"
            warn(Message(f"Skipped {rows}.", *examples))
        return self.count


def events_of(files: list[InputPart], options: LogOptions) -> tuple[Events, str | None]:
    """The events of some files or of a table, and the unit of their times if it is known."""
    plan = Plan(files, options)
    skipped = _Skipped(options.skip_bad)
    rows = _with_nodes(_read(files, plan, skipped), files, plan, options, skipped)
    start, end = _time_parts(rows, plan, options)
    notes = _origin(files) | {"columns": _names(plan, start, end)}
    if "weight" in plan.roles and options.weight is not None:
        rows = _without_zeros(rows, _is_zero(rows.columns[plan.roles["weight"]]), notes)
    if "time" in start and plan.has_several_times(start["time"]):
        rows, end = _with_a_time_to_a_row(rows, start["time"], plan, options, notes)
    elif end:
        end = end_like(start, end, plan.header, plan.kinds)

    while True:
        try:
            times = event_times(rows, plan.header, start, plan.roles.get("duration", end), options)
            break
        except BadRows as error:
            rows = skipped.without(rows, error.rows, message_of(error))
    events = Events(
        rows.labels,
        rows.source,
        rows.target,
        times.time,
        times.end,
        rows.locate,
        notes,
        times.zone,
        endless=times.endless,
        dayfirst=options.dayfirst,
    )

    if _FILE in rows.columns and options.time is None:
        _warn_of_overlap(events.time, rows.columns[_FILE], [plan.header[i] for i in start.values()])
    _warn_of_restarts(events.time, rows, plan, start)
    warn_of_long_open_ends(events)
    events, switch = _with_switches(events, rows, plan, start, options)
    if switch is not None:
        events.notes["columns"]["end"] = plan.header[switch]
    if options.weight is None and plan.roles.get("weight") not in (None, switch):
        _warn_of_zero_weights(rows, plan)
    if options.skip_bad:
        notes["skipped"] = skipped.report()
    return _with_closure(events, rows, options.closed, switched=switch is not None), times.unit


def _time_parts(
    rows: EventRows, plan: Plan, options: LogOptions
) -> tuple[TimeParts, TimeParts | None]:
    """The parts of the start and of any end, now that all the values can have their say."""
    starts = plan.starts
    if plan.weight_guessed:
        time, plan.roles["weight"] = time_and_weight(starts[0]["time"], plan.roles["weight"], rows)
        starts = [{"time": time}]
    if options.time is None:
        starts = [without_idle_lead(parts, rows.columns) for parts in starts]
    if list(without_periods(starts[0])) == ["time"]:
        clocks = [parts["time"] for parts in (starts[0], plan.end or {}) if "time" in parts]
        by_period = bool(periods_of(starts[0]))
        read = as_match_clock([rows.columns[i] for i in clocks], options.step, by_period)
        rows.columns.update(zip(clocks, read, strict=True))
    start = choose(starts, rows, plan.header, options)
    warn_of_no_year(start, plan.header)
    return start, plan.end


def _names(plan: Plan, start: TimeParts, end: TimeParts | None) -> dict[str, object]:
    """The columns that were used, for ``net.source``."""
    header = plan.header
    used = {role: i for role, i in plan.roles.items() if role not in ("weight", "switch")} | start
    names: dict[str, object] = {role: header[i] for role, i in used.items()}
    names |= {role: [header[i] for i in some] for role, some in plan.label_columns.items()}
    return names | ({"end": names_of(end, header)} if end else {})


def _with_a_time_to_a_row(
    rows: EventRows, i: int, plan: Plan, options: LogOptions, notes: dict[str, object]
) -> tuple[EventRows, TimeParts | None]:
    """The rows with the cells of column `i` spread out, and the parts of their ends."""
    spread = spread_cells(rows, i, plan.header[i])
    rows = spread.rows
    end = None
    if spread.ends is not None and options.end is not False:
        rows.columns[_SPAN_END] = spread.ends
        rows.columns[_EXCLUDES_END] = spread.excludes_end
        end = {"time": _SPAN_END}
    if spread.zero.any() and options.weight is not False:  # the weight says when the tie is off
        rows = _without_zeros(rows, spread.zero, notes)
    return rows, end


def _with_switches(
    events: Events, rows: EventRows, plan: Plan, start: TimeParts, options: LogOptions
) -> tuple[Events, int | None]:
    """The events as intervals if a column makes and ends ties, and that column."""
    if events.end is not None:
        return events, None
    remark = plan.konect or ""
    if (i := plan.roles.get("switch")) is not None:
        sure = options.end is not None or " dynamic" in remark
        events = pair_switches(events, rows.columns[i], plan.header[i], sure)
        return events, None if events.end is None else i
    for i in plan.toggles:
        if i not in start.values():
            events = pair_if_in_turn(events, rows.columns[i], plan.header[i], remark)
        if events.end is not None:
            return events, i
    return events, None


def _with_closure(events: Events, rows: EventRows, closed: str | None, switched: bool) -> Events:
    """Say which intervals exclude their end."""
    if events.end is None:
        return events
    names = {plain(events.notes["columns"].get(role)) for role in ("time", "end")}
    half_open = switched or names & {"onset", "terminus"}
    if closed is None and _EXCLUDES_END in rows.columns:
        closed = "by their brackets"
        excludes = rows.columns[_EXCLUDES_END]
    else:
        closed = closed or ("left" if half_open else "both")
        excludes = np.full(len(events.time), closed == "left")
    events.notes["closed"] = closed
    if events.endless is not None:
        events.notes["open_ends"] = int(events.endless.sum())
    return dataclasses.replace(events, excludes_end=excludes if excludes.any() else None)


def _origin(files: list[InputPart]) -> dict[str, object]:
    names = [file.name for file in files]
    notes: dict[str, object] = {"file": names[0]} if names[0] else {}
    if len(names) > 1:
        notes = {"file": f"{names[0]} and {len(names) - 1:,} more", "files": len(names)}
    if tables := [file.table for file in files if isinstance(file, TextPart)]:
        notes |= {"encoding": tables[0].encoding, "delimiter": tables[0].delimiter}
        notes["comments"] = sum(table.n_comments for table in tables)
    return notes


def _read(files: list[InputPart], plan: Plan, skipped: _Skipped) -> EventRows:
    wanted = [i for i in plan.wanted() if i < plan.width]
    rows, starts = read_parts(files, plan.header[: plan.width], wanted, skipped.add)
    if len(files) > 1:
        rows.columns[_FILE] = np.arange(len(files), dtype=np.int32).repeat(np.diff(starts))
    if plan.width in plan.wanted():
        rows.columns[plan.width] = np.array(plan.stamps, "T")[rows.columns[_FILE]]
    return rows


def _with_nodes(
    rows: EventRows, files: list[InputPart], plan: Plan, options: LogOptions, skipped: _Skipped
) -> EventRows:
    """The rows with their labels settled, less any that are skipped for want of a node."""
    merge_labels(rows, from_text=any(file.textual for file in files))
    for file in files:
        if isinstance(file, TextPart):
            check_comments(file.table, rows.labels, len(file.header))
    rows = _without_missing_nodes(rows, skipped)
    nobody = markers(rows)
    if len(bad := np.flatnonzero(np.isin(rows.source, nobody) | np.isin(rows.target, nobody))):
        doubt = f"{rows.locate(bad[0])}: the labels {short([rows.labels[k] for k in nobody])}"
        if options.skip_bad:
            rows = skipped.without(rows, bad, f"{doubt} stand for nobody.")
        else:
            warn(
                Message(
                    f"{doubt} may stand for nobody, but were read as nodes. Set ",
                    _SKIP_BAD,
                    f" to leave out their rows ({len(bad):,} in all).",
                )
            )
    if plan.label_columns:
        ends = {role: plan.label_columns.get(role, [plan.roles[role]]) for role in _ENDS}
        join_labels(
            rows,
            {
                role: [None if i == plan.roles[role] else i for i in columns]
                for role, columns in ends.items()
            },
        )
        rows = _without_missing_nodes(rows, skipped)
    warn_of_lookalikes(rows.labels)
    warn_of_lists(rows.labels)
    names = [plan.header[plan.roles[role]] for role in _ENDS]
    separate_sides(rows, options.bipartite, names, plan.konect or "")
    return rows


def _without_missing_nodes(rows: EventRows, skipped: _Skipped) -> EventRows:
    for role in _ENDS:
        if len(bad := np.flatnonzero(getattr(rows, role) < 0)):
            problem = f"{rows.locate(bad[0])}: the {role} is missing; fill it in or remove the row."
            rows = skipped.without(rows, bad, problem)
    return rows


def _is_zero(weights: Column) -> Flags:
    if weights.dtype.kind in "if":
        return weights == 0
    text = np.strings.strip(as_text(weights))
    zero = (np.strings.strip(text, "0.,-") == "") & (np.strings.find(text, "0") >= 0)
    return zero | (text == "False") | (text == "FALSE") | (text == "false")


def _without_zeros(rows: EventRows, zero: Flags, notes: dict[str, object]) -> EventRows:
    if zero.all():
        raise ValueError("Got no links: the weight is zero in every row.")
    notes["zero_weights"] = int(zero.sum())
    return rows.take(~zero)


def _warn_of_zero_weights(rows: EventRows, plan: Plan) -> None:
    name = plan.header[plan.roles["weight"]]
    zero = _is_zero(rows.columns[plan.roles["weight"]])
    if zero.any() and not zero.all():
        warn(
            Message(
                f"{rows.locate(int(zero.argmax()))}: the weight in column {short(name)} is zero. "
                f"Such rows ({zero.sum():,} in all) were read as events. Set ",
                Option("weight", name),
                " to leave them out, or ",
                Option("weight", False),
                " to keep them.",
            )
        )


def _warn_of_restarts(time: Times, rows: EventRows, plan: Plan, start: TimeParts) -> None:
    names = [plan.header[i] for i in start.values()]
    in_days = all(part_named(name)[0] in DAY_PARTS for name in names)
    periods = {plan.header[i]: rows.columns[i] for i in plan.periods if i not in start.values()}
    if message := restart_warning(time, periods, names, in_days):
        warn(message)


def _warn_of_overlap(time: Times, file: Integers, names: list[Hashable]) -> None:
    """Daily files often each count from their own midnight."""
    if time.dtype.kind == "M" or (time.dtype.kind != "m" and typical_size(time) >= EPOCH_LIKE):
        return
    spans = pd.Series(time.astype(float)).groupby(file).agg(["min", "max"])
    if len(spans) > 1 and (spans["max"] - spans["min"]).sum() > 1.2 * np.ptp(time.astype(float)):
        warn(
            Message(
                "The files cover the same times, and were read as one period. If each counts from "
                "its own day, set ",
                Option("time", [FILENAME, *names]),
                "; if each is a snapshot, ",
                Option("time", FILENAME),
                ".",
            )
        )
