"""Files whose columns have types: Parquet, Arrow and JSON."""

import importlib.util
import io
import json
import re
from typing import TypeGuard

import pandas as pd

from ..._checks import require_memory
from ..frames import with_time_index
from ..notes import short
from .text import MAX_FIELDS, decode, too_wide

_NOT_SPACE = re.compile(r"\S")


def require_package(package: str, what: str) -> None:
    """Refuse a kind of file whose optional library is not installed."""
    if importlib.util.find_spec(package) is None:
        raise ImportError(f"{what}, which needs {package}: pip install {package}")


def is_arrow(data: bytes) -> bool:
    """Whether the bytes start as a Parquet or an Arrow file does."""
    return data.startswith((b"PAR1\x15", b"ARROW1\0"))


def arrow_table(data: bytes, name: str) -> pd.DataFrame:
    """The table in a Parquet or Arrow file."""
    require_package("pyarrow", f"{name} is a Parquet or Arrow file")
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
    text, _ = decode(data, name, encoding)
    content = _events_within(_json_content(text.read(), name))
    if _width(content) > MAX_FIELDS:
        raise too_wide(name)
    try:
        if isinstance(content, dict) and {"columns", "data"} <= content.keys():
            return pd.DataFrame(content["data"], columns=content["columns"], dtype=object)
        if _is_nested(content):
            return pd.json_normalize(content)  # {"from": {"id": 1}} makes the column "from.id"
        return pd.DataFrame(content, dtype=object)
    except (ValueError, TypeError, AttributeError):
        raise ValueError(
            f'{name} holds no table; write a list of records such as {{"source": "a", "target": '
            '"b", "time": 0}.'
        ) from None


def _json_content(text: str, name: str) -> object:
    """The one value in a text, or a list of the values that follow one another in it."""
    decoder = json.JSONDecoder()
    values = []
    end = 0
    try:
        while start := _NOT_SPACE.search(text, end):
            value, end = decoder.raw_decode(text, start.start())
            values.append(value)
    except json.JSONDecodeError as error:
        raise ValueError(f"{name}, line {error.lineno}: this is not JSON ({error.msg}).") from None
    except RecursionError:
        raise ValueError(f"{name} is nested too deeply to be a list of events.") from None
    return values[0] if len(values) == 1 else values


def _events_within(content: object) -> object:
    """An object's only list of records, or the one that is named for links; or else the whole."""
    if not isinstance(content, dict) or {"columns", "data"} <= content.keys():
        return content
    keys = [key for key, value in content.items() if _is_records(value)]
    if len(keys) > 1:
        keys = [key for key in keys if key in ("links", "edges", "events")]
    return content[keys[0]] if len(keys) == 1 else content


def _is_records(value: object) -> TypeGuard[list[dict[str, object]]]:
    return isinstance(value, list) and bool(value) and isinstance(value[0], dict)


def _is_nested(value: object) -> bool:
    return _is_records(value) and any(isinstance(field, dict) for field in value[0].values())


def _width(content: object) -> int:
    """How many columns a table would have, found before it is built."""
    if isinstance(content, dict):
        names = content.get("columns")
        return len(names if isinstance(names, list) else content)
    if not isinstance(content, list):
        return 0
    if not _is_records(content):
        return max((len(row) for row in content if isinstance(row, list)), default=0)
    records = [row for row in content if isinstance(row, dict)]
    keys = set().union(*records)
    if not _is_nested(content) or len(keys) > MAX_FIELDS:
        return len(keys)
    inner = ([row[key] for row in records if isinstance(row.get(key), dict)] for key in keys)
    return sum(max(1, _width(rows)) for rows in inner)
