"""From files of any kind, or a table in memory, to the columns that are wanted."""

from __future__ import annotations

import contextlib
import dataclasses
import glob
import io
import itertools
import os
import re
from collections import defaultdict
from collections.abc import Callable, Collection, Hashable, Iterable, Sequence
from pathlib import Path
from typing import TypeAlias

import numpy as np
import pandas as pd

from ..._machine import progress
from ..._messages import Message, Option
from ..._types import FilePath, Flags, Integers
from ..columns import listed, plain
from ..frames import Column, as_column, as_text, joined, row_locator
from ..notes import Locate, short
from .formats import arrow_table, is_arrow, is_json, json_table
from .layout import find_header
from .table import DelimitedText
from .text import max_bytes, members, read_bytes, too_much_text
from .workbooks import sheets

_WHOLE = re.compile(r"0|-?[1-9]\d{0,17}")
_SAMPLE_ROWS = 2000
_N_ENDS = 2  # the wanted columns start with the source and the target
_FIRST_TEXT_KEY = int(np.iinfo(np.int64).min)


@dataclasses.dataclass
class EventRows:
    """Columns by position, not yet understood. `source` and `target` index the `labels`."""

    labels: list[Hashable]
    source: Integers
    target: Integers
    columns: dict[int, Column]
    locate: Locate

    def __len__(self) -> int:
        return len(self.source)

    def take(self, which: Integers | Flags) -> EventRows:
        """Some of the rows, which still know where they came from."""
        rows = np.flatnonzero(which) if which.dtype == bool else which
        locate = self.locate  # and not `self`, whose columns can then be freed
        columns = {i: column[rows] for i, column in self.columns.items()}
        return EventRows(
            self.labels, self.source[rows], self.target[rows], columns, lambda k: locate(rows[k])
        )


class TextPart:
    """Delimited text: its `header`, a `sample` of its first rows, and the `remarks` above them."""

    textual = True  # so its labels are cleaned, and become integers where they can

    def __init__(self, table: DelimitedText, given: Collection[str]) -> None:
        self.table = table
        self.name = table.name
        self.remarks = table.remarks
        self._after, self.header, rows = find_header(table, given)
        width = len(self.header)
        self.sample = [row[:width] + [""] * (width - len(row)) for row in rows]
        table.sample.clear()

    def read(self, wanted: Sequence[int], on_ragged: Callable[[str], None]) -> EventRows:
        """The columns `wanted`, of which the first two are the ends."""
        name = self.name
        header = [field for field in self.header if isinstance(field, str)]
        whole = {i for i in wanted if all(_WHOLE.fullmatch(row[i]) for row in self.sample)}
        # An integer label is its own key. Text takes the next key from the far end of the range.
        keys: dict[str, int] = defaultdict(itertools.count(_FIRST_TEXT_KEY).__next__)
        pieces: list[list[Column]] = [[] for _ in wanted]
        numbers = []
        for lines, fields in self.table.chunks(
            wanted, self._after, len(self.header), header or None, whole, on_ragged
        ):
            numbers.append(lines)
            for k, column in enumerate(fields):
                if column.dtype != object:
                    small = column.astype(np.int32)
                    column = small if k < _N_ENDS and (small == column).all() else column
                elif k < _N_ENDS:
                    column = np.fromiter(map(keys.__getitem__, column), np.int64, len(column))
                else:
                    column = column.astype("T")
                    with contextlib.suppress(ValueError, OverflowError):
                        column = column.astype(np.int64) if wanted[k] in whole else column
                pieces[k].append(column)
        if not numbers:
            raise ValueError(f"{name} has no row with the {len(self.header)} fields of its header.")
        texts = dict(zip(keys.values(), keys, strict=True))
        ends = []
        labels: list[Hashable] = []
        for side in pieces[:_N_ENDS]:
            codes, distinct = pd.factorize(joined(side), size_hint=2**16)
            ends.append(codes.astype(np.int32) + len(labels))
            labels += [texts.get(key, key) for key in distinct.tolist()]
        source, target = ends
        columns = dict(zip(wanted[_N_ENDS:], map(joined, pieces[_N_ENDS:]), strict=True))
        line = np.concatenate(numbers)
        return EventRows(labels, source, target, columns, lambda row: f"{name}, line {line[row]}")


class FramePart:
    """A table whose columns have types, with the attributes of a `TextPart`."""

    def __init__(self, frame: pd.DataFrame, name: str = "", textual: bool = False) -> None:
        self.frame = frame
        self.name = name
        self.header = list(frame.columns)
        self.remarks: list[str] = []
        self.textual = textual
        head = frame.head(_SAMPLE_ROWS if list(frame.columns[:1]) == [0] else 200)
        columns = (as_text(as_column(column)).tolist() for _, column in head.items())
        self.sample = [list(row) for row in zip(*columns, strict=True)]

    def read(self, wanted: Sequence[int], on_ragged: Callable[[str], None]) -> EventRows:
        """The columns `wanted`, of which the first two are the ends. No row here is ragged."""
        labels: list[Hashable] = []
        ends = []
        for i in wanted[:_N_ENDS]:
            try:
                codes, distinct = pd.factorize(self.frame.iloc[:, i], use_na_sentinel=False)
            except TypeError:
                raise ValueError(
                    f"The column {short(self.header[i])} holds lists or records; an event has one "
                    "label at each end. Give each its own row, as DataFrame.explode does."
                ) from None
            ends.append(codes.astype(np.int32) + len(labels))
            labels += distinct.astype(object).where(distinct.notna(), None).tolist()
        columns = {i: as_column(self.frame.iloc[:, i]) for i in wanted[_N_ENDS:]}
        source, target = ends
        locate = row_locator(self.frame)
        prefix = f"{self.name}, " if self.name else ""
        return EventRows(labels, source, target, columns, lambda row: prefix + locate(row))


InputPart: TypeAlias = TextPart | FramePart


def expand(paths: FilePath | Iterable[FilePath]) -> list[Path]:
    """The files that a path, a pattern such as ``logs/*.csv``, or several of them stand for."""
    if (
        isinstance(paths, io.IOBase)
        or hasattr(paths, "columns")
        or not isinstance(paths, os.PathLike | Iterable)
    ):
        raise TypeError(
            f"Got a {type(paths).__name__}; a path or a list of paths is needed. For a table in "
            "memory, use TemporalNetwork.from_events."
        )
    files = []
    for path in [paths] if isinstance(paths, str | os.PathLike) else paths:
        file = Path(path).expanduser()
        matches = [] if file.exists() else sorted(glob.glob(str(file), recursive=True))
        files += [Path(match) for match in matches if os.path.isfile(match)] or [file]
    if not files:
        raise ValueError("Got an empty list of files; at least one is needed.")
    return list(dict.fromkeys(files))


def open_parts(
    files: list[Path],
    given: Collection[str] = (),
    member: str | None = None,
    encoding: str | None = None,
    delimiter: str | None = None,
    comments: str = "#%",
) -> list[InputPart]:
    """A part for each file, member of an archive or sheet that has rows. See `read_events`."""
    parts: list[InputPart] = []
    size = 0
    limit = max_bytes()
    problem = ""
    alike = len({file.name for file in files}) < len(files)
    for file in progress(files, "opening"):
        for name, data in members(read_bytes(file), str(file) if alike else file.name, member):
            if (size := size + len(data)) > limit:
                raise too_much_text(f"With the files before it, {name}")
            problem = f"{name} has no rows of data; it is empty, or all comments."
            if (textual := is_json(data)) or is_arrow(data):
                frame = json_table(data, name, encoding) if textual else arrow_table(data, name)
                parts.append(FramePart(frame.set_axis(range(1, len(frame) + 1)), name, textual))
                continue
            if data.startswith(b"PK\x03\x04"):
                sheet = member if name == file.name and file.suffix != ".zip" else None
                tables = [
                    DelimitedText(text, at, "utf-8", ",", comments)
                    for at, text in sheets(data, name, sheet)
                ]
            else:
                tables = [DelimitedText(data, name, encoding, delimiter, comments)]
            parts += [TextPart(table, given) for table in tables if table.sample]
    if parts:
        problem = f"{parts[0].name} has a header and no events below it."
    if not (parts := [part for part in parts if part.sample]):  # a quiet day's file may be empty
        raise ValueError(problem)
    return parts


def read_parts(
    parts: list[InputPart],
    header: Sequence[Hashable],
    wanted: list[int],
    on_ragged: Callable[[str], None],
) -> tuple[EventRows, Integers]:
    """The `wanted` columns of a header from all parts, and the row at which each part starts."""
    read = []
    for part in parts:
        own = [_same_column(part, header, i, parts[0].name) for i in wanted]
        rows = part.read(own, on_ragged)
        rows.columns = dict(zip(wanted[_N_ENDS:], rows.columns.values(), strict=True))
        read.append(rows)
    starts = np.cumsum([0, *map(len, read)])
    if len(read) == 1:
        return read[0], starts
    labels: list[Hashable] = []
    for rows in read:
        rows.source += len(labels)
        rows.target += len(labels)
        labels += rows.labels
    locators = [rows.locate for rows in read]

    def locate(row: int) -> str:
        k = np.searchsorted(starts, row, "right") - 1
        return locators[k](row - starts[k])

    source = np.concatenate([rows.source for rows in read])
    target = np.concatenate([rows.target for rows in read])
    columns = {i: joined([rows.columns.pop(i) for rows in read]) for i in wanted[_N_ENDS:]}
    return EventRows(labels, source, target, columns, locate), starts


def _same_column(part: InputPart, header: Sequence[Hashable], i: int, first: str) -> int:
    """Where a part has column `i` of the first part's header."""
    unnamed = part.header == list(range(len(header)))
    if unnamed or part.header == header:
        return i
    names = [plain(name) for name in part.header]
    if plain(header[i]) not in names:
        raise ValueError(
            Message(
                f"{part.name} has the columns {listed(part.header)}, but {first} has "
                f"{listed(header)}. Read only files that are alike; in an archive, choose them "
                "with ",
                Option("member"),
                ".",
            )
        )
    return names.index(plain(header[i]))
