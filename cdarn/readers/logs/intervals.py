"""How long a link stays on: open ends, and durations."""

from collections.abc import Hashable

import numpy as np
import pandas as pd

from ..._messages import Message, Option
from ..._types import Flags
from ...core.timestep import TimeStep, unit_length
from ..columns import unit_in_name
from ..frames import Column
from ..grid import Events
from ..notes import Locate, reject, short, warn
from ..times import Times, parse_times, usual_unit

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
    cure = Message("set ", Option("end", False), ".")
    if events.endless.all():
        warn(Message("No row has an end, so each link stays on from its start. If not, ", cure))
    if (~events.endless).sum() < 10:
        return
    row = np.flatnonzero(events.endless)[events.time[events.endless].argmin()]
    if (events.end.max() - events.time[row]) / 10 > (events.end - events.time).max():
        warn(
            Message(
                f"{events.locate(row)} has no end ({events.endless.sum():,} such rows in all), so "
                "its link stays on far longer than any other. If the end is merely missing, "
                "remove the row, or ",
                cure,
            )
        )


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
            warn(
                Message(
                    f"The times are whole days, but {short(name)} was read in seconds. Set ",
                    Option("unit"),
                    ".",
                )
            )
        if numeric and own_unit in (None, time_unit):
            return time + values
        ticks = values * float(unit_length(own_unit or time_unit))
    reject(ticks > 2**61, values, locate, "is too long for a duration; mend or remove the row.")
    if not numeric:
        return time + np.round(ticks).astype(np.int64).astype("m8[us]")
    steps = ticks / unit_length(time_unit)
    return time + (steps if np.any(steps % 1) else steps.astype(np.int64))
