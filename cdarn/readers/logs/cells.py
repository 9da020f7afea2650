"""Cells that hold several times: a list such as ``[1, 2, 4]``, or Gephi's ``<[1, 3]; [5, 8)>``."""

import re
from collections.abc import Hashable
from typing import Literal, NamedTuple, TypeAlias

import numpy as np
import pandas as pd

from ..._types import Flags
from ..columns import UNUSUAL, plain, speaks_of_time, usual_rank
from ..files.layout import is_time
from ..files.sources import EventRows
from ..frames import Column, as_text
from ..notes import short, warn

# What the numbers between two brackets are. With "values", the last is a weight or the like.
_Meaning: TypeAlias = Literal["instants", "intervals", "values"]
BARE_LIST = re.compile(r"\d ?[;|] ?\d")
_EMPTY = ("()", "[]", "{}", "<empty>")
_SPAN_NAMES = re.compile("span|spell|range|during|active|presence")
_ZERO = re.compile(r"-?0(\.0*)?|false")


class _Group(NamedTuple):
    """The `items` between two brackets in a `row`."""

    row: int
    items: list[str]
    excludes_end: bool


class Spread(NamedTuple):
    """A row for each time or interval, the `ends` of any intervals, and those of value zero."""

    rows: EventRows
    ends: Column | None
    excludes_end: Flags
    zero: Flags


def spread_cells(rows: EventRows, i: int, name: Hashable) -> Spread:
    """Give each time in column `i` a row of its own. The column then holds the starts."""
    cells = as_text(rows.columns[i]).tolist()
    groups = [group for row, cell in enumerate(cells) for group in _groups(row, cell)]
    if not groups:
        raise ValueError(f"Got no links: the column {short(name)} lists no time in any row.")
    meaning = _meaning(groups, name, gephi=cells[groups[0].row].startswith("<"))
    pieces = []
    for row, items, excludes_end in groups:
        zero = meaning == "values" and bool(_ZERO.fullmatch(items[-1]))
        times = items[:-1] if meaning == "values" else items
        if meaning == "instants" or (meaning == "values" and len(times) == 1):
            pieces += [(row, time, time, False, zero) for time in times]
        elif len(times) == 2:
            pieces.append((row, times[0], times[1], excludes_end, zero))
        else:  # the parser of times will refuse it
            pieces.append((row, cells[row], cells[row], False, False))
    owners, starts, ends, excluded, zeros = zip(*pieces, strict=True)
    rows = rows.take(np.array(owners))
    rows.columns[i] = np.array(starts, "T")
    lasting = meaning == "intervals" or starts != ends
    return Spread(
        rows, np.array(ends, "T") if lasting else None, np.array(excluded), np.array(zeros)
    )


def _groups(row: int, cell: str) -> list[_Group]:
    if cell.replace(" ", "") in _EMPTY:
        return []
    found = re.findall(r"[\[({]([^\[\](){}]*)([\])}])", cell) or [(cell, "]")]
    is_tuple = cell.startswith("(")
    return [
        _Group(row, _items(inside), bracket == ")" and not is_tuple) for inside, bracket in found
    ]


def _items(text: str) -> list[str]:
    if re.fullmatch(r"[-+\d.e\s]+", text):  # as NumPy prints an array
        return text.split()
    return [item.strip(" '\"") for item in re.split("[,;|]", text.rstrip(", "))]


def _meaning(groups: list[_Group], name: Hashable, gephi: bool) -> _Meaning:
    pairs = [group.items for group in groups if len(group.items) == 2]
    several = len({group.row for group in groups}) < len(groups)
    timely = not isinstance(name, str) or speaks_of_time(name) or _SPAN_NAMES.search(plain(name))
    if gephi and not timely:  # perhaps an attribute that changes
        lasts = {group.items[-1] for group in groups}
        wordy = any(not (is_time(item) or item.endswith("Infinity")) for item in lasts)
        numbers = pd.DataFrame(pairs, columns=["first", "last"]).apply(
            pd.to_numeric, errors="coerce"
        )
        backwards = (numbers["last"] < numbers["first"]).mean() > 0.1
        if usual_rank(name, "weight") < UNUSUAL or wordy or backwards or (several and not pairs):
            return "values"
        warn(
            f"The cells of {short(name)} were read as times. If the last number in each bracket "
            "is a value, call the column 'weight'; if not, call it 'timeset'."
        )
    if len(pairs) < 0.9 * len(groups):
        return "instants"
    if gephi or several or any(group.excludes_end for group in groups):
        return "intervals"
    if len(pairs) < len(groups):
        return "instants"
    warn(
        f"Each cell of {short(name)} lists two times, which were read as two events. If they are "
        "a start and an end, give each a column."
    )
    return "instants"
