"""The ways in which a file says how long a link stays on."""

import dataclasses
import re
from collections.abc import Hashable

import numpy as np
import pandas as pd

from ..._types import Flags, Integers
from ...core.timestep import TimeStep, unit_length
from ..binning import pair_keys
from ..columns import unit_in_name
from ..files.sources import EventRows
from ..frames import Column, as_text
from ..grid import Events
from ..notes import Locate, reject, short, warn
from ..times import Times, parse_times, usual_unit

SWITCHES = [
    *(("+", "-"), ("+1", "-1"), ("up", "down"), ("on", "off"), ("add", "remove")),
    *(("add", "delete"), ("start", "end"), ("start", "stop"), ("connect", "disconnect")),
]
_NO_END = ["", "na", "nan", "nat", "n/a", "null", "none", "\\n", "inf", "+inf", "infinity"]
_NO_END += ["+infinity", "present", "ongoing", "current", "open"]


def has_no_end(column: Column) -> Flags:
    """Where a column of ends says that the link is still on."""
    if column.dtype.kind == "T":
        text = np.strings.strip(column)
        found = np.strings.startswith(text, "9999-12-31")
        brief = np.flatnonzero(np.strings.str_len(text) <= max(map(len, _NO_END)))
        found[brief] = pd.Series(text[brief].astype(object), dtype=object).str.lower().isin(_NO_END)
        return found
    return np.isnan(column) | (column == np.inf) if column.dtype.kind == "f" else pd.isna(column)


def has_no_start(column: Column) -> Flags:
    """Where a column of starts says that the link was on before the record began."""
    if column.dtype.kind == "T":
        return np.strings.startswith(column, "-Inf") | np.strings.startswith(column, "-inf")
    return column == -np.inf if column.dtype.kind == "f" else np.zeros(len(column), bool)


def warn_of_long_open_ends(events: Events) -> None:
    """Among short trips or calls, a blank end is more likely lost than still to come."""
    if events.end is None or events.endless is None:
        return
    if events.endless.all():
        warn("No row has an end, so each link stays on from its start. If not, set end=False.")
    if (~events.endless).sum() < 10:
        return
    row = np.flatnonzero(events.endless)[events.time[events.endless].argmin()]
    if (events.end.max() - events.time[row]) / 10 > (events.end - events.time).max():
        warn(
            f"{events.locate(row)} has no end ({events.endless.sum():,} such rows in all), so its "
            "link stays on far longer than any other. If the end is merely missing, remove the "
            "row, or set end=False."
        )


def split_spans(rows: EventRows, spans: int, end: int) -> tuple[EventRows, Flags]:
    """A row for each interval of Gephi's ``<[1, 3]; [5, 8)>``, or each time of its ``<[1, 2, 5]>``.

    The column `spans` becomes the starts, and `end` the ends. The flags mark round brackets.
    """
    cells = as_text(rows.columns[spans]).tolist()
    groups = [re.findall(r"[\[(]([^\[\]()]*)([\])])", cell) or [(cell, "]")] for cell in cells]
    found = [
        (row, [time.strip(" '\"") for time in inside.split(",")], bracket)
        for row, group in enumerate(groups)
        for inside, bracket in group
    ]
    instants = sum(len(times) != 2 for _, times, _ in found) > len(found) / 10
    pieces = [
        (row, *pair, bracket == ")")
        for row, times, bracket in found
        for pair in (
            zip(times, times, strict=True)
            if instants
            else [times if len(times) == 2 else [cells[row]] * 2]
        )
    ]
    owners, starts, ends, round_bracket = zip(*pieces, strict=True)
    rows = rows.take(np.array(owners))
    rows.columns |= {spans: np.array(starts, "T"), end: np.array(ends, "T")}
    return rows, np.array(round_bracket)


def end_after(
    time: Times, lengths: Column | TimeStep, name: Hashable, unit: str | None, locate: Locate
) -> Times:
    """The ends of intervals, from a column of `lengths` called `name`, or from one length.

    Numbers are in the unit that the name gives, or else in that of the times, or else in seconds.
    """
    numeric = time.dtype.kind in "if"
    if isinstance(lengths, TimeStep) and not lengths.timed:
        if not numeric:
            raise ValueError(f'The times are dates, so duration needs a unit, as in "{lengths}s".')
        return time + lengths.span
    if isinstance(lengths, TimeStep):
        if lengths.scale == "months":
            raise ValueError('Months differ in length; give a duration such as "30d".')
        values = np.full(len(time), lengths.span, "m8[us]")
    else:
        values = parse_times(lengths, locate, None, None)
        bad = np.ones(len(time), bool) if values.dtype.kind == "M" else values.astype(float) < 0
        reject(bad, values, locate, "is not a duration; mend or remove the row.")
    time_unit = unit or (usual_unit(time) if numeric else "s")
    if values.dtype.kind == "m":
        ticks = values.astype(np.int64)
    else:
        own_unit = unit_in_name(name)
        guessed = not (own_unit or unit)
        if guessed and time_unit != "s":
            warn(
                f"The times are in {time_unit}, so {short(name)} was read in {time_unit} too. If "
                'it is in seconds, call it "duration_s".'
            )
        elif guessed and time.dtype.kind == "M" and (time == time.astype("M8[D]")).all():
            warn(f"The times are whole days, but {short(name)} was read in seconds. Set unit=.")
        if numeric and own_unit in (None, time_unit):
            return time + values
        ticks = values * float(unit_length(own_unit or time_unit))
    reject(ticks > 2**61, values, locate, "is too long for a duration; mend or remove the row.")
    if not numeric:
        return time + np.round(ticks).astype(np.int64).astype("m8[us]")
    steps = ticks / unit_length(time_unit)
    return time + (steps if np.any(steps % 1) else steps.astype(np.int64))


def _switched_on(column: Column) -> Flags | None:
    """Which rows switch a link on, if each says on or off in one of the usual ways."""
    if column.dtype.kind in "if":
        return column > 0 if (np.abs(column) == 1).all() else None
    codes, distinct = pd.factorize(as_text(column).astype(object))
    said = np.array([word.strip().lower() for word in distinct])
    said[said == "1"] = "+1"
    return next(((said == on)[codes] for on, off in SWITCHES if set(said) <= {on, off}), None)


def pair_switches(events: Events, column: Column, name: Hashable, sure: bool) -> Events:
    """Intervals from each row that switches a link on to the next that switches it off.

    Unless the caller is `sure`, the rows must mostly take turns, or they are signs or votes.
    """
    on = _switched_on(column)
    if on is None:
        problem = f"The column {short(name)} says on or off in only some rows"
        if sure:
            raise ValueError(f"{problem}; mend the others.")
        warn(f"{problem}, so all were read as instants. If that is right, set end=False.")
        return events

    def in_order(directed: bool) -> tuple[Integers, Flags, Flags]:
        link = pair_keys(events.source, events.target, len(events.labels), directed)
        order = np.lexsort((events.time, link))
        first = np.r_[True, np.diff(link[order]) != 0]
        return order, first, np.r_[False, on[order][:-1]] & ~first

    # Many logs name a pair in either order; take the reading under which more rows take turns.
    order, first, was_on = min(map(in_order, (True, False)), key=lambda r: (on[r[0]] == r[2]).sum())
    is_on = on[order]
    turns = (~is_on & was_on).sum() >= 0.6 * (~on).sum() and (is_on & was_on).mean() <= 0.1
    if not sure and (on.all() or not turns):
        if not on.all():
            warn(
                f"The column {short(name)} does not switch links on and off in turn, so each row "
                f"was read as an instant. Set end={short(name)} if it does, or end=False if not."
            )
        return events

    changes = np.flatnonzero((is_on != was_on) | first)
    rows = order[changes]
    opens = is_on[changes]
    first = first[changes]
    endless = opens & np.r_[first[1:], True]
    # A link whose first row switches it off has been on from the start.
    time = np.where(opens, events.time[rows], events.time.min())
    end = np.where(opens & ~endless, np.roll(events.time[rows], -1), events.time[rows])
    keep = opens | first
    rows = rows[keep]
    locate = events.locate
    return dataclasses.replace(
        events,
        source=events.source[rows],
        target=events.target[rows],
        time=time[keep],
        end=end[keep],
        endless=endless[keep],
        locate=lambda row: locate(rows[row]),
    )
