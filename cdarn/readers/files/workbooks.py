"""From the sheets of an xlsx workbook to CSV, so that they are judged as any text is.

Only cells that hold something count. A spreadsheet also stores those that were merely formatted,
and they may lie a million rows or 16,000 columns from the data.
"""

import csv
import io
import warnings
import zipfile
from collections.abc import Iterator
from typing import TYPE_CHECKING, TypeAlias

from ..._checks import TooLarge
from ..._machine import progress
from ..._messages import Message, Option
from ..notes import short
from .formats import require_package
from .text import MAX_FIELDS, choose_members, max_bytes, too_much_text

if TYPE_CHECKING:
    from openpyxl.worksheet.worksheet import Worksheet

_Cells: TypeAlias = dict[int, dict[int, str]]  # by row and then by column, both from 1
_SHEET_ROWS = 2**20  # the most that a sheet can have


def sheets(data: bytes, name: str, member: str | None) -> Iterator[tuple[str, bytes]]:
    """The name and the text of each chosen sheet. Its row k is line k."""
    book = _read_book(data, name)
    # A sheet of notes has no row with three cells in use.
    tables = [title for title in book if any(len(row) >= 3 for row in book[title].values())]
    tables = tables or list(book)[:1]
    if len(tables) > 1 and not member:
        raise ValueError(
            Message(
                f"{name} has the sheets {short(tables, 200)}; name one with ",
                Option("member"),
                ', or all with "*".',
            )
        )
    for title in choose_members(name, tables, member or tables[0]):
        full_name = f"{name}/{title}" if len(tables) > 1 else name
        yield full_name, _as_csv(book[title], full_name)


def _read_book(data: bytes, name: str) -> dict[str, _Cells]:
    require_package("openpyxl", f"{name} is a spreadsheet")
    import openpyxl

    try:
        entries = zipfile.ZipFile(io.BytesIO(data)).infolist()
        if sum(entry.file_size for entry in entries) > max_bytes():
            raise too_much_text(name)
        with warnings.catch_warnings(action="ignore"):  # of styles and other things that we skip
            book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
            return {sheet.title: _filled_cells(sheet) for sheet in book.worksheets}
    except MemoryError:
        raise
    except Exception as error:  # openpyxl lets through whatever its parsers raise
        raise ValueError(
            f"{name} cannot be read as a spreadsheet ({short(str(error))}); save it as xlsx or CSV."
        ) from None


def _filled_cells(sheet: "Worksheet") -> _Cells:
    sheet.reset_dimensions()  # some programs write wrong ones
    cells = {}
    last_stored = 0
    rows = progress(sheet.iter_rows(values_only=True), sheet.title, unit=" rows")
    for number, row in enumerate(rows, start=1):
        if not row:
            if number - last_stored > _SHEET_ROWS:
                raise ValueError("a row lies past the end of the sheet")
            continue
        last_stored = number
        filled = {}
        remaining = len(row) - row.count(None)
        for column, value in enumerate(row, start=1):
            if not remaining:  # a far cell that is only formatted is never reached
                break
            if value is not None:
                remaining -= 1
                if (text := str(value)).strip():
                    filled[column] = " ".join(text.splitlines())
        if filled:
            cells[number] = filled
    return cells


def _as_csv(cells: _Cells, name: str) -> bytes:
    from openpyxl.utils import get_column_letter

    width, widest = max(((max(row), number) for number, row in cells.items()), default=(0, 0))
    if width > MAX_FIELDS:
        raise TooLarge(
            f"{name} has {short(cells[widest][width])} in cell {get_column_letter(width)}{widest}, "
            f"past the limit of {MAX_FIELDS:,} columns. Clear the cells that are not data."
        )
    if width * len(cells) > max_bytes():
        raise too_much_text(name)
    text = io.StringIO()
    writer = csv.writer(text)
    written = 0
    for number, row in cells.items():
        text.write("\n" * (number - written - 1))
        fields = [""] * width
        for column, field in row.items():
            fields[column - 1] = field
        writer.writerow(fields)
        written = number
    return text.getvalue().encode()
