"""From the rows of a log to events, with a word about whatever was in doubt."""

import dataclasses

import numpy as np
import pandas as pd

from ..._types import Integers
from ..columns import plain
from ..files.sources import EventRows, InputPart, TextPart, read_parts
from ..frames import as_text
from ..grid import Events
from ..labels import (
    check_comments,
    markers,
    merge_labels,
    separate_sides,
    warn_of_lists,
    warn_of_lookalikes,
)
from ..notes import BadRows, short, warn
from ..times import EPOCH_LIKE, Times, typical_size
from .event_times import event_times
from .intervals import pair_switches, split_spans, warn_of_long_open_ends
from .options import LogOptions
from .plan import FILENAME, Plan
from .time_choice import choose, time_and_weight
from .time_columns import names_of

_ROUND_BRACKET = -1
_SPAN_END = -2
_FILE = -3


class _Skipped:
    """Counts the bad rows that are left out, with an example of each kind, or refuses the first."""

    def __init__(self, allowed: bool) -> None:
        self.allowed = allowed
        self.count = 0
        self.examples: dict[str, str] = {}

    def add(self, message: str, count: int = 1, kind: str = "ragged") -> None:
        if not self.allowed:
            raise ValueError(f"{message} Or set skip_bad=True to leave out such rows.") from None
        self.count += count
        self.examples.setdefault(kind, message)

    def without(self, rows: EventRows, bad: Integers, message: str) -> EventRows:
        if len(bad) == len(rows):
            raise ValueError(message) from None
        self.add(message, len(bad), message)
        return rows.take(np.delete(np.arange(len(rows)), bad))

    def report(self) -> int:
        if self.count:
            examples = " ".join(list(self.examples.values())[:3])
            warn(f"Skipped {self.count:,} bad row{'s' * (self.count > 1)}. {examples}")
        return self.count


def events_of(parts: list[InputPart], options: LogOptions) -> tuple[Events, str | None]:
    """The events of some files or of a table, and the unit of their times if it is known."""
    plan = Plan(parts, options)
    skipped = _Skipped(options.skip_bad)
    rows = _with_nodes(_read(parts, plan, skipped), parts, plan, options, skipped)
    header = plan.header
    roles = plan.roles
    if plan.weight_guessed:
        time, roles["weight"] = time_and_weight(plan.clocks[0]["time"], roles["weight"], rows)
        plan.clocks = [{"time": time}]
    start = choose(plan.clocks, rows, header, options)
    end = plan.end
    columns: dict[str, object] = {
        role: header[i] for role, i in (roles | start).items() if role not in ("weight", "switch")
    }
    columns |= {"end": names_of(end, header)} if end else {}
    notes = _origin(parts) | {"columns": columns}
    rows = _with_weight(rows, plan, options, notes)

    time = start.get("time", 0)
    if plan.kinds[time] == "spans":
        rows, rows_round = split_spans(rows, time, _SPAN_END)
        rows.columns[_ROUND_BRACKET] = rows_round
        end = None if options.end is False else {"time": _SPAN_END}
    elif end and list(end) == ["time"] and plan.kinds[end["time"]] == plan.kinds[time]:
        end = start | end  # a time of day takes the start's date
    while True:
        try:
            timing = event_times(rows, header, start, roles.get("duration", end), options)
            break
        except BadRows as error:
            rows = skipped.without(rows, error.rows, str(error))
    events = Events(
        rows.labels, rows.source, rows.target, timing.time, timing.end, rows.locate, notes,
        timing.zone, endless=timing.endless, dayfirst=options.dayfirst,
    )  # fmt: skip
    if _FILE in rows.columns and options.time is None:
        _warn_of_overlap(events.time, rows.columns[_FILE])
    warn_of_long_open_ends(events)
    if "switch" in roles:
        sure = options.end is not None or " dynamic" in str(plan.konect)
        events = pair_switches(events, rows.columns[roles["switch"]], header[roles["switch"]], sure)
        columns |= {} if events.end is None else {"end": header[roles["switch"]]}
    if options.skip_bad:
        notes["skipped"] = skipped.report()
    return _with_closure(events, rows, plan, options.closed), timing.unit


def _with_closure(events: Events, rows: EventRows, plan: Plan, closed: str | None) -> Events:
    """Say which intervals exclude their end."""
    if events.end is None:
        return events
    names = {plain(events.notes["columns"].get(role)) for role in ("time", "end")}
    half_open = "switch" in plan.roles or names & {"onset", "terminus"}
    if closed is None and _ROUND_BRACKET in rows.columns:
        closed = "by their brackets"
        excludes = rows.columns[_ROUND_BRACKET]
    else:
        closed = closed or ("left" if half_open else "both")
        excludes = np.full(len(events.time), closed == "left")
    events.notes["closed"] = closed
    if events.endless is not None:
        events.notes["open_ends"] = int(events.endless.sum())
    return dataclasses.replace(events, excludes_end=excludes if excludes.any() else None)


def _origin(parts: list[InputPart]) -> dict[str, object]:
    names = [part.name for part in parts]
    notes: dict[str, object] = {"file": names[0]} if names[0] else {}
    if len(names) > 1:
        notes = {"file": f"{names[0]} and {len(names) - 1:,} more", "files": len(names)}
    if tables := [part.table for part in parts if isinstance(part, TextPart)]:
        notes |= {"encoding": tables[0].encoding, "delimiter": tables[0].delimiter}
        notes["comments"] = sum(table.n_comments for table in tables)
    return notes


def _read(parts: list[InputPart], plan: Plan, skipped: _Skipped) -> EventRows:
    wanted = [i for i in plan.wanted() if i < plan.width]
    rows, starts = read_parts(parts, plan.header[: plan.width], wanted, skipped.add)
    if len(parts) > 1:
        rows.columns[_FILE] = np.arange(len(parts), dtype=np.int32).repeat(np.diff(starts))
    if plan.width in plan.wanted():
        rows.columns[plan.width] = np.array(plan.stamps, "T")[rows.columns[_FILE]]
    return rows


def _with_nodes(
    rows: EventRows, parts: list[InputPart], plan: Plan, options: LogOptions, skipped: _Skipped
) -> EventRows:
    """The rows with their labels settled, less any that are skipped for want of a node."""
    merge_labels(rows, from_text=any(part.textual for part in parts))
    for part in parts:
        if isinstance(part, TextPart):
            check_comments(part.table, rows.labels, len(part.header))
    for role in ("source", "target"):
        if len(bad := np.flatnonzero(getattr(rows, role) < 0)):
            problem = f"{rows.locate(bad[0])}: the {role} is missing; fill it in or remove the row."
            rows = skipped.without(rows, bad, problem)
    nobody = markers(rows)
    if len(bad := np.flatnonzero(np.isin(rows.source, nobody) | np.isin(rows.target, nobody))):
        doubt = f"{rows.locate(bad[0])}: the labels {short([rows.labels[k] for k in nobody])}"
        if options.skip_bad:
            rows = skipped.without(rows, bad, f"{doubt} stand for nobody.")
        else:
            warn(
                f"{doubt} may stand for nobody, but were read as nodes. Set skip_bad=True to "
                f"leave out their rows ({len(bad):,} in all)."
            )
    warn_of_lookalikes(rows.labels)
    warn_of_lists(rows.labels)
    names = [plan.header[plan.roles[role]] for role in ("source", "target")]
    separate_sides(rows, options.bipartite, names, plan.konect or "")
    return rows


def _with_weight(
    rows: EventRows, plan: Plan, options: LogOptions, notes: dict[str, object]
) -> EventRows:
    """Leave out the rows of weight zero if the caller named the weight, or else warn of them."""
    if "weight" not in plan.roles or options.weight is False:
        return rows
    name = plan.header[plan.roles["weight"]]
    weights = rows.columns.pop(plan.roles["weight"])
    if weights.dtype.kind in "if":
        zero = weights == 0
    else:
        text = np.strings.strip(as_text(weights))
        zero = (np.strings.strip(text, "0.,-") == "") & (np.strings.find(text, "0") >= 0)
        zero |= (text == "False") | (text == "FALSE") | (text == "false")
    if options.weight is not None:
        if zero.all():
            raise ValueError(f"Got no links: the weight {short(name)} is zero in every row.")
        notes["zero_weights"] = int(zero.sum())
        return rows.take(~zero)
    if zero.any() and not zero.all():
        warn(
            f"{rows.locate(zero.argmax())}: the weight in column {short(name)} is zero. Such rows "
            f"({zero.sum():,} in all) were read as events. Set weight={short(name)} "
            "to leave them out, or weight=False to keep them."
        )
    return rows


def _warn_of_overlap(time: Times, file: Integers) -> None:
    """Daily files often each count from their own midnight."""
    if time.dtype.kind == "M" or (time.dtype.kind != "m" and typical_size(time) >= EPOCH_LIKE):
        return
    spans = pd.Series(time.astype(float)).groupby(file).agg(["min", "max"])
    if len(spans) > 1 and (spans["max"] - spans["min"]).sum() > 1.2 * np.ptp(time.astype(float)):
        warn(
            "The files cover the same times, and were read as one period. If each counts from its "
            f'own day, set time=["{FILENAME}", column]; if each is a snapshot, time="{FILENAME}".'
        )
