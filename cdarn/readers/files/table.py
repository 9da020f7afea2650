"""From lines of text to columns of fields, with the line number of each row.

pandas splits a block of lines at once. A block that needs judgement (a comment, a blank or ragged
row, a line break within quotes) goes through the csv module, a row at a time.
"""

import csv
import functools
import io
import itertools
import re
import unicodedata
from collections import Counter
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ..._machine import progress
from ..._types import Integers
from ..notes import short
from .text import MAX_FIELDS, decode, too_wide

SPACES = " "
SHEET_ERRORS = ("#N/A", "#REF!", "#VALUE!", "#DIV/0!", "#NAME?", "#NUM!", "#NULL!")
_DELIMITERS = ("\t", ";", ",", "|", SPACES)
HEADER_ROWS = 30  # a header is looked for among so many
_SAMPLE_LINES = 2000
_SAMPLE_CHARACTERS = 2**22
_SAMPLE_FIELDS = 2**20
_MOST_REMARKS = 100
_BLOCK_CHARACTERS = 2**20
_DATE_AND_CLOCK = re.compile(
    r'(?<!\S)\d+[-/.]\d+[-/.]\d+ \d\d?:\d\d[^\s"]*( [AaPp][Mm]| UTC| [+-]\d\d:?\d\d)?(?!\S)'
)
_INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b\u200e\u200f\x1a"))

NumberedRow = tuple[int, list[str]]  # the line on which a row starts, and its fields


def clean(field: str) -> str:
    """A field without padding or invisible marks, and with its accents in one form."""
    if not field.isascii():
        field = unicodedata.normalize("NFC", field.translate(_INVISIBLE))
    return field.strip()


class DelimitedText:
    """Delimited text. `sample` holds its first rows, and `remarks` its first comments."""

    def __init__(
        self,
        data: bytes,
        name: str,
        encoding: str | None = None,
        delimiter: str | None = None,
        comments: str = "#%",
    ) -> None:
        self.name = name
        self.marks = tuple(comments)
        self.n_comments = 0
        self.remarks: list[str] = []
        self._text, self.encoding = decode(data, name, encoding)
        head = self._first_lines()
        # With spaces as the delimiter, a date and its clock are one field, unless headed apart.
        apart = any(re.search(r"(?i)\b(date|day)\s+time\b", line) for line in head[:HEADER_ROWS])
        self._joins_dates = not apart and any(_DATE_AND_CLOCK.search(line) for line in head)
        if delimiter is not None and len(delimiter) != 1:
            raise ValueError(f"delimiter must be one character; got {delimiter!r}.")
        self.delimiter = delimiter or self._sniff(head)
        self.sample = list(self._first_rows())

    def split(self, line: str) -> list[str]:
        """The clean fields of one line."""
        return next((list(map(clean, row)) for _, row in self._parse([line], self.delimiter)), [])

    def _first_lines(self) -> list[str]:
        """Enough lines to judge the delimiter by, and fewer if they are very long."""
        lines: list[str] = []
        room = _SAMPLE_CHARACTERS
        while len(lines) < _SAMPLE_LINES and (line := self._text.readline(room)):
            room -= len(line)
            if room or not lines:  # or else the line was cut short
                lines.append(line)
        return lines

    def _first_rows(self) -> Iterator[NumberedRow]:
        """Rows to judge the layout by. Below any header, one that is too wide is merely ragged."""
        rows = itertools.islice(self._parse(self._rewind(), self.delimiter), _SAMPLE_LINES)
        n_fields = 0
        for k, (number, row) in enumerate(rows):
            if n_fields > _SAMPLE_FIELDS:
                return
            if len(row) <= MAX_FIELDS:
                n_fields += len(row)
                yield number, [clean(field) for field in row]
            elif k < HEADER_ROWS:
                raise too_wide(f"{self.name}, line {number}")

    def _sniff(self, head: list[str]) -> str:
        """The delimiter that cuts the most lines into equally many fields, and enough of them."""
        for line in head[:3]:
            if hint := re.fullmatch(r'"?sep=(.)"?\s*', line):
                return hint[1]
        lines = [line for line in head if line.strip() and not line.lstrip().startswith(self.marks)]

        def regularity(delimiter: str) -> tuple[float, float]:
            if delimiter != SPACES and not any(delimiter in line for line in lines):
                return 0, 0
            widths = Counter(len(row) for _, row in self._parse(lines, delimiter, strict=False))
            best = max((count for width, count in widths.items() if width >= 3), default=0)
            if best < len(lines) / 10:
                best = 0
            trust = 0.45 if delimiter == SPACES else 1  # names and dates hold spaces too
            n_pairs = widths[2]  # which settle a tie
            return trust * best, trust * n_pairs

        chosen = max(_DELIMITERS, key=regularity)
        return SPACES if chosen == "\t" and lines and _tabs_are_spaces(lines) else chosen

    def _rewind(self) -> io.TextIOWrapper:
        self._text.seek(0)
        self.n_comments = 0
        self.remarks = []
        return self._text

    def _parse(
        self, lines: Iterable[str], delimiter: str, skipped: int = 0, strict: bool = True
    ) -> Iterator[NumberedRow]:
        """Rows that are neither empty nor comments, with the line on which each starts."""
        first = 0  # zero between rows; a quoted field may span lines

        def feed() -> Iterator[str]:
            nonlocal first
            for number, line in enumerate(lines, start=skipped + 1):
                self._lines_read = number
                if not first:
                    bare = line.lstrip("\ufeff \t")
                    if bare.startswith(self.marks) and not bare.startswith(SHEET_ERRORS):
                        self.n_comments += 1
                        if len(self.remarks) < _MOST_REMARKS:
                            self.remarks.append(bare)
                        continue
                    first = number
                    if delimiter == SPACES:
                        line = self._with_plain_spaces(bare)
                    elif len(line) > MAX_FIELDS:
                        line = without_empty_tail(line, delimiter)
                if len(line) > _SAMPLE_CHARACTERS and line.count(delimiter) > 100 * MAX_FIELDS:
                    raise too_wide(f"{self.name}, line {number}")  # before it is split
                yield line

        try:
            for row in csv.reader(feed(), delimiter=delimiter, skipinitialspace=True):
                if row and (len(row[0]) > 1 or "".join(row).strip(" \t\xa0\x1a")):
                    if strict and "\n" in row[-1] and row[-1].endswith("\n"):
                        raise csv.Error("a quotation mark is never closed")
                    yield first, row
                first = 0
        except csv.Error as error:
            if strict:
                raise ValueError(f"{self.name}, line {first}: {error}; check its quotes.") from None

    def _with_plain_spaces(self, line: str) -> str:
        """A line without its closing comment, and with only spaces between its fields."""
        line, _, _ = line.replace("\t", " ").replace("\xa0", " ").partition(" # ")
        return _DATE_AND_CLOCK.sub(r'"\g<0>"', line.strip()) if self._joins_dates else line.strip()

    def chunks(
        self,
        wanted: Sequence[int],
        after: int,
        width: int,
        header: list[str] | None,
        whole: Collection[int],
        on_ragged: Callable[[str], None],
    ) -> Iterator[tuple[Integers, list[NDArray[Any]]]]:
        """The line numbers and the `wanted` columns of the rows below line `after`.

        Fields are strings, but those of the columns `whole` come as integers where nothing is lost
        by it. A row with the wrong number of fields is left out, and described to `on_ragged`.
        """
        text = self._rewind()
        for _ in self._parse(itertools.islice(text, after), self.delimiter, strict=False):
            pass  # this counts the comments above the data
        with progress(None, f"reading {self.name}", unit=" lines", unit_scale=True) as bar:
            while block := text.read(_BLOCK_CHARACTERS) + text.readline():
                last = after + block.count("\n", 0, -1) + 1  # the last line may have no ending
                bar.update(last - after)
                if columns := self._split_at_once(
                    block, last - after, wanted, width, header, whole
                ):
                    yield np.arange(after, last, dtype=np.uint32) + 1, columns
                    after = last
                    continue
                numbers = []
                rows = []
                lines = itertools.chain(io.StringIO(block), text)  # a quote may run past the block
                for number, row in self._parse(lines, self.delimiter, after):
                    if len(row) != width and not self._even_out(row, width):
                        on_ragged(
                            f"{self.name}, line {number}: got {len(row)} fields where the "
                            f"{'header has' if header else 'other rows have'} {width}, in "
                            f"{short(self.delimiter.join(row))}. Mend or remove the line."
                        )
                    elif row != header:  # files that were joined repeat it
                        numbers.append(number)
                        rows.append([row[i] for i in wanted])
                    if self._lines_read >= last:
                        break
                after = self._lines_read
                if rows:
                    yield np.array(numbers, np.uint32), list(np.array(rows, object).T)
        text.close()  # frees the file's bytes

    def _split_at_once(
        self,
        block: str,
        n_lines: int,
        wanted: Sequence[int],
        width: int,
        header: list[str] | None,
        whole: Collection[int],
    ) -> list[NDArray[Any]] | None:
        """The `wanted` columns, if each line of the block is a regular row."""
        spaced = self.delimiter == SPACES
        for mark in filter(block.__contains__, self.marks):
            if spaced or re.search(rf"\n[\ufeff \t]*{re.escape(mark)}", "\n" + block):
                return None
        if not self.delimiter.isascii() or (spaced and ("\xa0" in block or self._joins_dates)):
            return None
        first_line, _, _ = block.partition("\n")
        if len(first_line.split(None if spaced else self.delimiter, MAX_FIELDS)) > MAX_FIELDS:
            return None  # pandas would make a column of each field of the first line
        data = block.encode()
        if whole and _has_padded_number(data, self.delimiter):
            whole = ()
        kinds = {i: object if i in wanted else "S1" for i in range(width) if i not in whole}
        try:
            frame = pd.read_csv(
                io.BytesIO(data),
                sep=r"\s+" if spaced else self.delimiter,
                header=None,
                dtype=kinds,
                na_filter=False,
                skip_blank_lines=False,
                skipinitialspace=True,
                low_memory=False,
            )
        except ValueError:
            return None
        if frame.shape != (n_lines, width) or any(frame[i].dtype != np.int64 for i in whole):
            return None
        # pandas fills short rows with empty fields, and cannot tell a repeated header.
        first = wanted[0]
        signs: dict[int, list[object]] = {first: ["", *(header or [])[first : first + 1]]}
        if spaced:
            signs.setdefault(width - 1, []).extend(["", b""])
        for i in signs.keys() - set(whole):
            if not set(frame[i].to_numpy().tolist()).isdisjoint(signs[i]):
                return None
        return [frame[i].to_numpy(copy=True) for i in wanted]  # a view would hold every column

    def _even_out(self, row: list[str], width: int) -> bool:
        """Add or drop empty fields at the end of a row, if no column can have shifted."""
        if "".join(row[width:]).strip() or (len(row) < width and self.delimiter == SPACES):
            return False
        row[:] = row[:width] + [""] * (width - len(row))
        return True


def without_empty_tail(line: str, delimiter: str) -> str:
    """A line less the thousands of empty fields that one far, formatted cell adds to an export."""
    if line.count(delimiter) < MAX_FIELDS:
        return line
    return line.rstrip(f"{delimiter}\n") + "\n"


def _tabs_are_spaces(lines: list[str]) -> bool:
    """Whether tabs are mere spacing, as in KONECT's files and in columns aligned by hand."""
    body = [line.split() for line in lines[1:] or lines]
    if {len(row) for row in body} != {len(lines[0].split())}:
        return False
    doubled = all("\t\t" in line.strip() for line in lines)
    uneven = len({line.strip().count("\t") for line in lines}) > 1
    fields = itertools.chain.from_iterable(body)
    return doubled or uneven or all(re.fullmatch(r"[-+.\deE]+", field) for field in fields)


def _has_padded_number(data: bytes, delimiter: str) -> bool:
    """Whether a field starts like 007, -07 or +44, which as an integer would be another label."""
    marks = f"\n{delimiter}"  # what a field may follow
    if b'"' in data:
        marks += '"'
    if delimiter == SPACES:
        marks += "\t"
    text = np.frombuffer(b"\n" + data + b"\n\n", np.uint8)
    previous = text[: len(data)]
    current = text[1 : len(data) + 1]
    opens = functools.reduce(np.logical_or, (previous == mark for mark in marks.encode()))
    if b" " in data and (opens & (current == ord(" "))).any():  # fields are padded
        opens |= previous == ord(" ")
    starts = np.flatnonzero(opens & (current <= ord("0"))) + 1  # the signs come before 0
    starts[text[starts] == ord("-")] += 1
    padded = np.isin(text[starts], list(b"0+")) & np.isin(text[starts + 1], list(b"0123456789"))
    return bool(padded.any())
