"""Cells far from the data, and rows with thousands of fields."""

import json
import re
import zipfile

import openpyxl
import pytest
from openpyxl.styles import Font

import cdarn
from cdarn.readers.files.workbooks import sheets

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

ROWS = [["source", "target", "time"], *([k % 3, 3 + k % 2, k] for k in range(40))]
LINES = [",".join(map(str, row)) for row in ROWS]
WIDE = list(map(str, range(30_000)))


def assert_right(net):
    assert net.to_events().to_numpy().tolist() == ROWS[1:]


def workbook(path, **cells):
    book = openpyxl.Workbook()
    for row in ROWS:
        book.active.append(row)
    for place, value in cells.items():
        book.active[place] = value
        book.active[place].font = Font(bold=True)
    book.save(path)
    return path


def edited(path, pattern, replacement):
    with zipfile.ZipFile(path) as archive:
        files = {name: archive.read(name) for name in archive.namelist()}
    sheet = "xl/worksheets/sheet1.xml"
    files[sheet], n_changes = re.subn(pattern, replacement, files[sheet])
    assert n_changes
    with zipfile.ZipFile(path, "w") as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return path


@pytest.mark.parametrize(
    "cells",
    [{"XFD5": None}, {"XFD1": " "}, {"B200000": None}, {f"XFD{k}": None for k in range(1, 50)}],
)
def test_empty_cells_add_nothing_to_a_sheet(tmp_path, cells):
    path = workbook(tmp_path / "log.xlsx", **cells)
    [(_, text)] = sheets(path.read_bytes(), "log.xlsx", None)
    assert text.decode().splitlines() == LINES
    assert_right(cdarn.read_events(path, 1))


@pytest.mark.parametrize("stated", [b"A1", b"A1:XFD1048576"])
def test_the_stated_size_of_a_sheet_is_ignored(tmp_path, stated):
    assert_right(cdarn.read_events(edited(workbook(tmp_path / "log.xlsx"), b"A1:C41", stated), 1))


def test_a_stray_cell_is_named(tmp_path):
    path = tmp_path / "log.xlsx"
    with pytest.raises(ValueError, match="'x' in cell XFD7, past the limit of 5,000 columns"):
        cdarn.read_events(workbook(path, XFD7="x"), 1)
    with pytest.raises(ValueError, match="line 9000: the target is missing"):
        cdarn.read_events(workbook(path, A9000="x"), 1)
    with pytest.raises(ValueError, match="past the end of the sheet"):
        cdarn.read_events(edited(workbook(path), b'row r="41"', b'row r="2000000000"'), 1)


@pytest.mark.parametrize("delimiter", ",;\t")
def test_an_export_with_thousands_of_empty_columns(read, delimiter):
    text = "".join(line + "," * 16381 + "\r\n" for line in LINES)
    assert_right(read(text.replace(",", delimiter), 1))


@pytest.mark.parametrize(
    "text",
    [
        *(delimiter.join(WIDE) for delimiter in ",\t "),
        "\n".join([*LINES[:3], ",".join(WIDE), *LINES[3:]]),
        "1," * 2**22 + "1",
        json.dumps([WIDE]),
        json.dumps([{key: 1} for key in WIDE]),
        json.dumps([{"from": dict.fromkeys(WIDE)}]),
        json.dumps({key: [1] for key in WIDE}),
        json.dumps({"columns": WIDE, "data": [WIDE]}),
    ],
    ids=range(10),
)
def test_too_many_fields_are_refused(read, text):
    with pytest.raises(ValueError, match="log.csv.*more than 5,000 fields"):
        read(text, 1)


def test_a_wide_line_among_the_data_can_be_skipped(read):
    text = "\n".join([*LINES, ",".join(WIDE)])
    with pytest.raises(ValueError, match="line 42: got 30000 fields"):
        read(text, 1)
    with pytest.warns(UserWarning, match="line 42"):
        assert_right(read(text, 1, skip_bad=True))


def test_a_long_text_is_one_field(read):
    quoted = '"' + ", ".join(WIDE[:9000]) + '"'
    assert_right(read("\n".join([f"{LINES[0]},body", f"{LINES[1]},{quoted}", *LINES[2:]]), 1))
