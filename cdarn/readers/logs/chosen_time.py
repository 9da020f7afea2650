"""The columns that the caller gave as a time, and which part of it each one is."""

from collections.abc import Sequence
from typing import NamedTuple

import pandas as pd

from ..._messages import Message, Option
from ..columns import UNUSUAL, ColumnChoice, Header, chosen_columns, usual_rank, words
from ..notes import short, warn
from ..periods import names_a_period
from .time_columns import (
    DATED,
    DAY_PARTS,
    FILENAME,
    TIME_OF_DAY,
    TimeColumns,
    TimeParts,
    part_named,
)

# These say too little to be looked for, but enough once the caller has chosen the column.
_PART_LETTERS = {"y": "year", "yy": "year", "yyyy": "year", "mo": "month", "d": "day", "dd": "day"}
_PART_LETTERS |= {"h": "hour", "hh": "hour", "s": "second", "ss": "second"}
_PART_LETTERS |= {"us": "microsecond", "ns": "nanosecond"}
_NEXT_PART = {"year": "month", "month": "day", "week": "weekday"}
_NEXT_PART |= {"date": "hour", "day": "hour", "weekday": "hour"}
_NEXT_PART |= {"hour": "minute", "minute": "second"}
_MOST_COLUMNS = 8


class _Table(NamedTuple):
    """The columns. `names` are plain, and `sample` holds their first values, as text."""

    header: Header
    names: list[str]
    kinds: list[str]
    sample: pd.DataFrame


def chosen_time(
    times: TimeColumns,
    sample: pd.DataFrame,
    role: str,
    choice: ColumnChoice | Sequence[ColumnChoice],
) -> TimeParts:
    """The time in the one column, or the several, that the caller chose.

    Each column is the part that its name or its kind says, or else the part that follows the
    one before. A column that cannot count is refused.
    """
    table = _Table(times.header, times.names, times.kinds, sample)
    columns = chosen_columns(table.header, role, choice)
    if not 1 <= len(columns) <= _MOST_COLUMNS:
        raise ValueError(f"{role} takes from one to eight columns; got {short(choice)}.")
    if len(columns) == 1:
        return times.completed(columns[0], role == "end")
    if len(set(columns)) < len(columns):
        raise _refusal(table, role, max(columns, key=columns.count), "is given twice")
    known = [_part_of(table, i, columns) for i in columns]
    if set(known) == {"period"}:  # such as the scenes of episodes
        known[-1] = "time"
    periods = [i for i, part in zip(columns, known, strict=True) if part == "period"]
    named = {i: part for i, part in zip(columns, known, strict=True) if i not in periods}
    only_days = all(part in DAY_PARTS and table.kinds[i] != "moment" for i, part in named.items())
    if periods and only_days and (known[-1] == "period" or "date" in known):
        raise _refusal(table, role, periods[-1], "needs a clock that runs within it")
    parts = {"period" if k == 0 else f"period {k + 1}": i for k, i in enumerate(periods)}
    if len(named) == 1:
        return parts | times.completed(min(named), role == "end")
    return parts | _in_order(table, role, named)


def _part_of(table: _Table, i: int, chosen: list[int]) -> str | None:
    """The part that a chosen column is, if its name or its kind tells."""
    name = table.header[i]
    kind = table.kinds[i]
    others = {table.names[j] for j in chosen}
    part = part_named(name)[0] or _PART_LETTERS.get("".join(words(name)[-1:]))
    if table.names[i] in ("m", "mm"):
        part = "minute" if others & {"h", "hh", "s", "ss"} else "month"
    of_a_year = part == "quarter" and any(_holds_years(table, j) for j in chosen)
    if kind in DATED:
        return "date"
    if kind == "clock":
        return "time"
    if names_a_period(name) and not of_a_year:
        return "period"
    if part:
        return part
    if "date" in words(name) or name == FILENAME:
        return "date"
    if kind == "text" and i == chosen[0]:
        return "period"
    timely = usual_rank(name, "time") < UNUSUAL or table.names[i] in TIME_OF_DAY
    return "time" if timely else None


def _holds_years(table: _Table, i: int) -> bool:
    return _matches(table, i, r"(1[5-9]|2[01])\d\d(\.0)?") or table.names[i] in ("year", "yr")


def _matches(table: _Table, i: int, pattern: str) -> bool:
    return i in table.sample and table.sample[i].head(50).str.fullmatch(pattern).mean() > 0.5


def _in_order(table: _Table, role: str, named: dict[int, str | None]) -> TimeParts:
    """Give each column that has no part the one that follows the part before it."""
    parts: TimeParts = {}
    guessed = False
    for k, (i, part) in enumerate(named.items()):
        if part is None and k == 0:
            part, guessed = _first_part(table, i, following=list(named.values())[1:])
        elif part is None:
            part = _NEXT_PART.get(list(parts)[-1])
            part = "time" if part == "hour" and k == len(named) - 1 else part
        if part is None:
            raise _refusal(table, role, i, "has no name, such as 'second', that gives its unit")
        if part in parts:
            other = short(table.header[parts[part]])
            raise _refusal(table, role, i, f"would be the {part}, which {other} is already")
        parts[part] = i
    if (idle := _idle_part(parts)) is not None:
        raise _refusal(table, role, parts[idle], f"is a {idle}, which the others leave no room for")
    if guessed:
        reading = ", ".join(f"{short(table.header[i])} as the {part}" for part, i in parts.items())
        warn(
            f"The names do not give the parts of the time, which were read in order: "
            f"{reading.replace('the date', 'the day')}. If that is wrong, give the columns "
            "names such as 'period', 'minute' and 'second'."
        )
    return parts


def _first_part(table: _Table, i: int, following: list[str | None]) -> tuple[str, bool]:
    """Whether numbers with no name are years or days, and whether that is a mere guess."""
    if _matches(table, i, r"\d{5,}(\.0)?"):  # such as 20240131
        return "date", False
    if _holds_years(table, i) and following[0] not in ("time", "hour"):
        return "year", following == [None]  # which may be a month, a quarter or a week
    return "year" if len(following) > 1 and not any(following) else "date", True


def _refusal(table: _Table, role: str, i: int, problem: str) -> ValueError:
    return ValueError(
        Message(
            f"The column {short(table.header[i])} {problem}. Leave it out of ",
            Option(role),
            ", or name it for what it counts.",
        )
    )


def _idle_part(parts: TimeParts) -> str | None:
    """A part that could not count, because others fix the same stretch of time in another way."""
    if "time" in parts and (clash := parts.keys() & {"hour", "minute"}):
        return min(clash)
    if "date" in parts:
        allowed = {"date"}
    elif parts.keys() >= {"month", "day"}:  # which imply the quarter, the week and the weekday
        allowed = set(DAY_PARTS)
    elif "month" in parts:
        allowed = {"year", "quarter", "month"}
    elif "week" in parts:
        allowed = {"year", "week", "day" if "day" in parts else "weekday"}
    elif "day" in parts:
        allowed = {"year", "day"}
    else:
        allowed = {"year", "quarter"} if "year" in parts else {"weekday"}
    return next((part for part in parts if part in DAY_PARTS and part not in allowed), None)
