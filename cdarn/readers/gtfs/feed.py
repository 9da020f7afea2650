"""The files of a GTFS feed, and which services run on which days."""

import csv
import io
import itertools
import zipfile
import zoneinfo
from collections.abc import Collection, Iterator, Sequence
from pathlib import Path, PurePosixPath

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ..._machine import progress
from ..._types import FilePath
from ..files.table import clean, without_empty_tail
from ..files.text import DAMAGED, MAX_FIELDS, decode, is_clutter, read_all, read_bytes, too_wide
from ..notes import reject, warn

SURPLUS = "a surplus field"
SHIFTED = "has shifted the row; put quotes round text that holds a comma."
_BLOCK_LINES = 200_000
_FIELD_LINES = 1000  # the most that one quoted field may span
_LONG_LINE = 200  # characters
_WEEKDAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")


class Feed:
    """A zip file or a folder, with the feed's files at its top or in one subfolder."""

    def __init__(self, path: FilePath, encoding: str | None) -> None:
        self.path = Path(path).expanduser()
        self.encoding = encoding
        if not self.path.exists():
            raise FileNotFoundError(f"There is no file or folder {path}; check the path.")
        if self.path.is_dir():
            found = (file for depth in range(3) for file in self.path.glob("*/" * depth + "*.*"))
            names = [file.relative_to(self.path).as_posix() for file in found]
        elif zipfile.is_zipfile(self.path):
            with zipfile.ZipFile(self.path) as archive:
                names = archive.namelist()
        else:
            raise ValueError(
                f"{self.path.name} is not a GTFS feed, which is a zip file or a folder."
            )
        files = [PurePosixPath(name) for name in names if not is_clutter(name)]
        folders = [file.parent for file in files if file.name.lower() == "stop_times.txt"]
        if len(folders) != 1:
            raise ValueError(
                f"{self.path.name} must hold one stop_times.txt; it has {len(folders)}. Give one "
                "GTFS feed."
            )
        self.files = {file.name.lower(): str(file) for file in files if file.parent == folders[0]}

    def _bytes(self, name: str) -> bytes:
        if self.path.is_dir():
            return read_bytes(self.path / self.files[name])
        try:
            with zipfile.ZipFile(self.path) as archive, archive.open(self.files[name]) as stream:
                return read_all(stream, name, archive.getinfo(self.files[name]).file_size)
        except DAMAGED as error:
            raise ValueError(f"{name} cannot be unpacked ({error}); get a fresh copy.") from None

    def read(
        self,
        name: str,
        columns: Sequence[str],
        optional: Sequence[str] = (),
        required: bool = True,
        skip: Collection[str] = (),
    ) -> pd.DataFrame:
        """Distinct rows of text by line number, less those whose first column is in `skip`.

        The added column `SURPLUS` holds whatever follows the header's last field.
        """
        wanted = [*columns, *optional, SURPLUS]
        data = self._bytes(name) if name in self.files else b""
        if not data.strip(b"\xef\xbb\xbf\xff\xfe\0 \r\n"):
            if required:
                raise ValueError(f"{self.path.name} lacks {name}, which a GTFS feed needs.")
            return pd.DataFrame(columns=wanted, dtype=object)
        text, _ = decode(data, name, self.encoding)
        parts = []
        try:
            for block in _blocks(text, name, columns, wanted):
                key = _cleaned(block[columns[0]])
                block = block[~key.isin({*skip, columns[0]})].apply(_cleaned)  # or a header again
                parts.append(block[(block != "").any(axis=1)])
        except (csv.Error, pd.errors.ParserError) as error:
            raise ValueError(
                f"{name} cannot be cut into rows ({error}); check its quotes."
            ) from None
        rows = pd.concat(parts).drop_duplicates() if parts else pd.DataFrame()
        return rows.reindex(columns=wanted, fill_value="").astype(object)

    def timezone(self) -> zoneinfo.ZoneInfo | None:
        """The zone that all of a feed's agencies share, if it names a known one."""
        try:
            zones = self.read("agency.txt", ["agency_timezone"])["agency_timezone"]
            return zoneinfo.ZoneInfo(zones.iloc[0])
        except (LookupError, OSError, ValueError):
            return None


def _blocks(
    text: Iterator[str], name: str, needed: Sequence[str], wanted: Sequence[str]
) -> Iterator[pd.DataFrame]:
    """The wanted columns that a file has, a block of lines at a time."""
    line, delimiter, header = _header(text, name, needed)
    names = [*header, SURPLUS]
    present = {names.index(column): column for column in wanted if column in names}
    numbered = delimiter.join(map(str, range(len(names))))
    slips = []
    with progress(None, f"reading {name}", unit=" lines", unit_scale=True) as bar:
        while lines := [*itertools.islice(text, _BLOCK_LINES)]:
            slips += [line + 1 + k for k in _close_quotes(lines, text, delimiter)]
            _cut_surplus(lines, delimiter, len(names))
            block = pd.read_csv(
                io.StringIO("".join([numbered, "\n", *lines])),
                sep=delimiter,
                usecols=list(present),
                index_col=False,
                dtype=object,
                na_filter=False,
                skip_blank_lines=False,
                skipinitialspace=True,
                low_memory=False,
            )
            if len(block) != len(lines):
                raise csv.Error(f"a quote below line {line} hides rows")
            block.index += line + 1
            yield block.rename(columns=lambda position: present[int(position)])
            line += len(lines)
            bar.update(len(lines))
    if slips:
        message = f"{name}, line {slips[0]}: a quote is never closed, and was ignored"
        warn(f"{message} ({len(slips):,} in all).")


def _cut_surplus(lines: list[str], delimiter: str, width: int) -> None:
    """Cut long lines to `width` fields, or pandas would pad every later row to their length."""
    for k, line in enumerate(lines):
        if len(line) > _LONG_LINE and line.count(delimiter) >= width:
            text = io.StringIO()
            writer = csv.writer(text, delimiter=delimiter, lineterminator="\n")
            writer.writerow(_fields(line, delimiter)[:width])
            lines[k] = text.getvalue()


def _cleaned(column: pd.Series) -> pd.Series:
    """The column's fields, each distinct one cleaned once."""
    codes, distinct = pd.factorize(column.to_numpy())
    return pd.Series(np.array([*map(clean, distinct)], object)[codes], column.index, object)


def _fields(line: str, delimiter: str) -> list[str]:
    return next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))


def _header(text: Iterator[str], name: str, needed: Sequence[str]) -> tuple[int, str, list[str]]:
    """The header's line number, delimiter and names. A title may stand above it."""
    tried = []
    for number, line in enumerate(itertools.islice(text, 100), start=1):
        for delimiter in ",;\t| ":
            fields = _fields(without_empty_tail(line, delimiter), delimiter)
            if len(fields) > MAX_FIELDS:
                raise too_wide(f"{name}, line {number}")
            tried.append([clean(field).lower() for field in fields])
            if set(needed) <= set(tried[-1]):
                return number, delimiter, tried[-1]
    best = max(tried, key=lambda names: len(set(needed) & set(names)))
    missing = [column for column in needed if column not in best]
    raise ValueError(f"{name} needs the columns {missing}; it has {', '.join(best)[:120]!r}.")


def _close_quotes(lines: list[str], below: Iterator[str], delimiter: str) -> list[int]:
    """Leave no quote open at the end of a line, where it would hide the rows below it.

    A field that runs on and is duly closed moves up into its first line, and blank lines keep the
    count. Any other open quote is a slip, and is dropped. Returns the positions of those.
    """
    slips = []
    for k, line in enumerate(lines):
        if line.count('"') % 2 and _fields(line.rstrip() + "\n", delimiter)[-1].endswith("\n"):
            lines += itertools.islice(below, max(0, k + _FIELD_LINES - len(lines)))
            rest = lines[k : k + _FIELD_LINES]
            reader = csv.reader(rest, delimiter=delimiter, skipinitialspace=True, strict=True)
            try:
                next(reader)
            except csv.Error:
                lines[k] = "".join(line.rsplit('"', 1))
                slips.append(k)
            else:
                row = "".join(rest[: reader.line_num]).replace("\n", " ")
                blanks = ["\n"] * (reader.line_num - 1)
                lines[k : k + reader.line_num] = [row + "\n", *blanks]
    return slips


def numbers(column: pd.Series) -> pd.Series:
    """A column as finite numbers, with NaN for anything else."""
    codes, distinct = pd.factorize(column)
    values = pd.to_numeric(distinct, errors="coerce").to_numpy(float, na_value=np.nan)
    return pd.Series(np.where(np.isfinite(values), values, np.nan)[codes], column.index)


def _check(name: str, column: pd.Series, bad: pd.Series, problem: str) -> None:
    reject(
        bad, column, lambda row: f"{name}, line {column.index[row]}", f"in {column.name} {problem}"
    )


def _choices(name: str, column: pd.Series, allowed: tuple[int, int]) -> NDArray[np.float64]:
    values = numbers(column)
    _check(name, column, ~values.isin(allowed), f"must be one of {allowed}.")
    return values.to_numpy()


def _days(name: str, column: pd.Series) -> NDArray[np.datetime64]:
    digits = column.astype(str).str.replace("-", "").str.removesuffix(".0")
    dates = pd.to_datetime(digits.where(digits.str.len() == 8), format="%Y%m%d", errors="coerce")
    _check(name, column, dates.isna(), "must be a date written as YYYYMMDD.")
    return dates.to_numpy("datetime64[D]")


class Calendar:
    """Weekly patterns from calendar.txt, and exceptions from calendar_dates.txt."""

    def __init__(self, feed: Feed) -> None:
        weekly = feed.read(
            "calendar.txt", ["service_id", "start_date", "end_date", *_WEEKDAYS], required=False
        )
        extra = feed.read(
            "calendar_dates.txt", ["service_id", "date", "exception_type"], required=False
        )
        if weekly.empty and extra.empty:
            raise ValueError(f"{feed.path.name} needs rows in calendar.txt or calendar_dates.txt.")
        for name, rows in (("calendar.txt", weekly), ("calendar_dates.txt", extra)):
            _check(name, rows[SURPLUS], rows[SURPLUS] != "", SHIFTED)
        self.weekly = weekly["service_id"].to_numpy()
        self.extra = extra["service_id"].to_numpy()
        self.first = _days("calendar.txt", weekly["start_date"])
        self.last = _days("calendar.txt", weekly["end_date"])
        self.runs = np.array(
            [_choices("calendar.txt", weekly[day], (0, 1)) == 1 for day in _WEEKDAYS]
        )
        self.dates = _days("calendar_dates.txt", extra["date"])
        self.added = _choices("calendar_dates.txt", extra["exception_type"], (1, 2)) == 1

    def services(self, day: np.datetime64) -> set[str]:
        """The ids of the services that run on a day."""
        weekday = (day.astype(np.int64) + 3) % 7  # 1 January 1970 was a Thursday
        usual = self.weekly[self.runs[weekday] & (self.first <= day) & (day <= self.last)]
        today = self.dates == day
        added = self.extra[today & self.added]
        removed = self.extra[today & ~self.added]
        return {*usual, *added}.difference(removed)

    def landmarks(self) -> NDArray[np.datetime64]:
        """Days within a week of a change. Any other day repeats one of these."""
        changes = np.unique(np.concatenate([self.first, self.last, self.dates]))
        return np.unique(changes[:, None] + np.arange(-7, 8))
