"""Files that are not delimited text: Parquet, Arrow, JSON and workbooks."""

import csv
import importlib.util
import io
import json
import re
import warnings
import zipfile
from collections.abc import Iterator
from typing import TYPE_CHECKING

import pandas as pd

from ..._checks import require_memory
from ..._machine import progress
from ..frames import with_time_index
from ..notes import short
from .text import choose_members, decode, max_bytes, too_much_text

if TYPE_CHECKING:
    from openpyxl.worksheet.worksheet import Worksheet


def _need(package: str, what: str) -> None:
    if importlib.util.find_spec(package) is None:
        raise ImportError(f"{what}, which needs {package}: pip install {package}")


def is_arrow(data: bytes) -> bool:
    return data.startswith((b"PAR1\x15", b"ARROW1\0"))


def arrow_table(data: bytes, name: str) -> pd.DataFrame:
    """The table in a Parquet or Arrow file."""
    _need("pyarrow", f"{name} is a Parquet or Arrow file")
    import pyarrow.ipc
    import pyarrow.parquet

    try:
        if data.startswith(b"PAR1"):
            file = pyarrow.parquet.ParquetFile(io.BytesIO(data))
            cells = file.metadata.num_rows * file.metadata.num_columns
            require_memory(24 * cells, f"The {cells:,} values of {name}", "Split the file.")
            table = file.read()
        else:
            table = pyarrow.ipc.open_file(data).read_all()
    except (pyarrow.ArrowException, OSError) as error:
        raise ValueError(f"{name} is damaged ({short(str(error))}); get a fresh copy.") from None
    return with_time_index(table.to_pandas(integer_object_nulls=True))


def is_json(data: bytes) -> bool:
    """Whether the text, in any form of Unicode, starts as a list of rows or an object does."""
    start = data[:1000].replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xfe\xff")
    return bool(re.match(rb'\s*(\[\s*[\[{\]]|\{\s*")', start))


def json_table(data: bytes, name: str, encoding: str | None) -> pd.DataFrame:
    """Records in a list or one to a line, an object that holds such a list, or columns."""
    text = decode(data, name, encoding)[0].read()
    decoder, spaces = json.JSONDecoder(), re.compile(r"\s*")
    values, at = [], len(text) - len(text.lstrip())
    try:
        while at < len(text):
            value, at = decoder.raw_decode(text, at)
            values.append(value)
            at += len(spaces.match(text, at)[0])  # type: ignore[index]
    except json.JSONDecodeError as error:
        raise ValueError(f"{name}, line {error.lineno}: this is not JSON ({error.msg}).") from None
    except RecursionError:
        raise ValueError(f"{name} is nested too deeply to be a list of events.") from None
    content = values[0] if len(values) == 1 else values
    try:
        if isinstance(content, dict) and {"columns", "data"} <= content.keys():
            return pd.DataFrame(content["data"], columns=content["columns"], dtype=object)
        if isinstance(content, dict):
            lists = {k: v for k, v in content.items() if v and isinstance(v, list)}
            lists = {k: v for k, v in lists.items() if isinstance(v[0], dict)}
            links = [
                lists[k] for k in lists if k in ("links", "edges", "events") or len(lists) == 1
            ]
            content = links[0] if len(links) == 1 else content
        first = content[0] if content and isinstance(content, list) else None
        if isinstance(first, dict) and any(isinstance(value, dict) for value in first.values()):
            return pd.json_normalize(content)  # {"from": {"id": 1}} makes the column "from.id"
        return pd.DataFrame(content, dtype=object)
    except (ValueError, TypeError, AttributeError):
        raise ValueError(
            f'{name} holds no table; write a list of records such as {{"source": "a", "target": '
            '"b", "time": 0}.'
        ) from None


def sheets(data: bytes, name: str, member: str | None) -> Iterator[tuple[str, bytes]]:
    """The chosen sheets of a workbook as CSV, with a line for each row, to be judged as text is."""
    _need("openpyxl", f"{name} is a spreadsheet")
    import openpyxl

    try:
        if (
            sum(entry.file_size for entry in zipfile.ZipFile(io.BytesIO(data)).infolist())
            > max_bytes()
        ):
            raise too_much_text(name)
        with warnings.catch_warnings(action="ignore"):  # of styles and other things that we skip
            book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
            cells = {sheet.title: _cells(sheet) for sheet in book.worksheets}
    except MemoryError:
        raise
    except Exception as error:  # openpyxl lets through whatever its parsers raise
        raise ValueError(
            f"{name} cannot be read as a spreadsheet ({short(str(error))}); save it as xlsx or CSV."
        ) from None
    tables = (
        [
            title  # a sheet of notes has no row with three cells in use
            for title, rows in cells.items()
            if any(sum(map(bool, row)) >= 3 for row in rows)
        ]
        or list(cells)[:1]
    )
    if len(tables) > 1 and not member:
        raise ValueError(
            f'{name} has the sheets {short(tables, 200)}; name one with member=, or all with "*".'
        )
    for title in choose_members(name, tables, member or tables[0]):
        width, text = max(map(len, cells[title]), default=0), io.StringIO()
        csv.writer(text).writerows(row + [""] * (width - len(row)) for row in cells[title])
        yield f"{name}/{title}" if len(tables) > 1 else name, text.getvalue().encode()


def _cells(sheet: "Worksheet") -> list[list[str]]:
    sheet.reset_dimensions()  # some programs write wrong ones
    return [
        ["" if cell is None else " ".join(str(cell).splitlines()) for cell in row]
        for row in progress(sheet.iter_rows(values_only=True), sheet.title, unit=" rows")
    ]
