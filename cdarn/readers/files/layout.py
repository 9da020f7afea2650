"""Where the data of a text file start, and what the columns are if it has no header."""

import re
import statistics
from collections import Counter
from collections.abc import Callable, Collection, Hashable

import pandas as pd

from ..._messages import Message, Option
from ..columns import by_name, paired_ends, plain, speaks_of_time
from ..notes import short, warn
from ..times import ELAPSED, EPOCH_LIKE, looks_like_date
from .table import HEADER_ROWS, SPACES, DelimitedText

_ENOUGH_ROWS = 50  # to judge a column by how its values repeat


def is_time(field: str) -> bool:
    """Whether a field could be a time: a number, a length of time or a date."""
    number = re.fullmatch(rf"[-+]?[\d.,:]*\d([eE][-+]?\d+)?|{ELAPSED}", field[:60])
    return bool(number) or looks_like_date(field)


def find_header(
    table: DelimitedText, given: Collection[str]
) -> tuple[int, list[Hashable], list[list[str]]]:
    """The last line before the data, the column names (or numbers), and the first rows of data.

    `given` holds the names of columns that the caller chose.
    """
    rows = [row for _, row in table.sample]
    usual = statistics.mode(len(row) for row in reversed(rows))  # a tie goes to the later rows
    least = min(3, max(2, usual))

    def known_names(row: list[str]) -> int:
        """How many of a row's fields are usual names of columns, or were named by the caller."""
        if any(map(is_time, row)):
            return 0
        ends = by_name(list(dict.fromkeys(map(plain, row))), dict.fromkeys(("source", "target")))
        chosen = sum(plain(field) in map(plain, given) for field in row)
        if not any(map(speaks_of_time, row)):
            return len(ends) + chosen
        return max(len(ends), len(paired_ends(row, range(len(row))))) + 1 + chosen

    # First, a row with names that we know.
    for k, (number, row) in enumerate(table.sample[:HEADER_ROWS]):
        if sum(map(bool, row)) >= least and known_names(row) >= 2:
            header = _widened(row, rows[k + 1 :])
            if len(header) >= usual or table.delimiter != SPACES:
                return number, list(header), rows[k + 1 :]
    # Next, a full row of words that is unlike the data.
    seen = Counter(field for row in rows for field in set(row))
    for k, (number, row) in enumerate(table.sample[:HEADER_ROWS]):
        filled = [field for field in row if field]
        if filled and (is_time(filled[0]) or any(seen[field] > 1 for field in filled[:2])):
            break  # it shares a label with other rows, so it is data, even if it is bad data
        if len(row) == usual and len(filled) >= least:
            if usual > 2 and not any(is_time(field) or field.startswith("<") for field in row):
                return number, list(row), rows[k + 1 :]
            break
    else:
        k = 0
        number, _ = table.sample[0]
    # Last, a comment with names that we know. The data start at row k.
    for remark in table.remarks[:HEADER_ROWS]:
        row = table.split(remark.lstrip("".join(table.marks)))
        if len(row) == usual and known_names(row) >= least:
            return number - 1, list(row), rows[k:]
    return number - 1, list(range(usual)), rows[k:]


def _widened(header: list[str], rows: list[list[str]]) -> list[str]:
    """A header with blank names for the fields that all rows have beyond it, if we know why."""
    extra = min(map(len, rows), default=0) - len(header)
    if extra > 0 and re.search("list|features", header[-1].lower()):  # as in JODIE
        return header + [""] * (max(map(len, rows)) - len(header))
    if extra == 1 and len(rows) > 1 and all(row[0] == str(k + 1) for k, row in enumerate(rows)):
        return ["", *header]  # R writes the row numbers without a name
    return header


def by_layout(sample: pd.DataFrame, given: Collection[int], konect: bool) -> dict[str, int]:
    """The time, and any end or weight, in `u v t`, `u v weight t`, `u v start end` or `t i j ...`.

    The caller has `given` some columns to the source and the target.
    """
    text = sample.loc[:, (sample != "").any()]
    example = short(sample.iloc[0].tolist(), 80)
    if text.shape[1] < 3:
        raise ValueError(
            Message(
                f"An event needs a source, a target and a time column; got {text.shape[1]} "
                f"columns, as in {example}. If the columns were not told apart, set ",
                Option("delimiter"),
                ".",
            )
        )
    numbers = text.apply(
        lambda column: pd.to_numeric(column.str.replace(",", "."), errors="coerce")
    )
    candidates, absolute = _time_columns(text, numbers)
    layout = {"time": candidates[0]} if len(candidates) == 1 else {}
    if len(candidates) == 2 and candidates == list(text.columns[2:4]):
        third, fourth = candidates
        few_weights = text[third].nunique() <= max(1, text[fourth].nunique() / 3)
        if absolute and (numbers[fourth] < numbers[third]).mean() < 0.5:
            layout = {"time": third, "end": fourth}
        elif not absolute and (konect or few_weights):
            layout = {"time": fourth, "weight": third}
        elif not absolute and (numbers[fourth] == 1).all():
            layout = {"time": third}
    elif candidates == list(text.columns[3:]) and numbers.iloc[:, 2].notna().all() and layout:
        layout["weight"] = text.columns[2]
    if not layout:
        raise ValueError(
            Message(
                f"There is no header, and in rows such as {example} it is not clear which column "
                "is the time. Give positions from 0, such as ",
                *(Option("source", 0), ", ", Option("target", 1), ", ", Option("time", 2), "."),
            )
        )
    return {role: i for role, i in layout.items() if role == "time" or i not in given}


def doubt_ends(sample: pd.DataFrame, source: int, target: int) -> None:
    """Warn if the ends, which were taken by position, look less like nodes than another column.

    `sample` holds every column but the times.
    """
    others = [i for i in sample if i not in (source, target) and sample[i].nunique() > 1]
    if len(sample) < _ENOUGH_ROWS or not others:
        return
    for end, partner in ((source, target), (target, source)):
        named = not sample[partner].map(is_time).any()  # among numbers, a weight could match too
        rival = max(others, key=lambda i: _overlap(sample, partner, i))
        if sample[end].is_unique and sample[partner].nunique() < 0.9 * len(sample):
            reason = "differs in every row, like the id of a row"
        elif sample[end].str.fullmatch(r"-?\d+\.\d*[1-9]\d*").mean() > 0.5:
            reason = "holds decimals"
        elif named and _overlap(sample, partner, rival) > 0.2 + 3 * _overlap(sample, partner, end):
            reason = f"shares far fewer labels with column {partner} than column {rival} does"
        else:
            continue
        warn(
            Message(
                f"There is no header. Columns {source} and {target} (from 0) were read as the "
                f"nodes, but column {end} {reason}. Set ",
                *(Option("source"), " and ", Option("target"), " to confirm or to change them."),
            )
        )
        return


def _overlap(text: pd.DataFrame, a: int, b: int) -> float:
    """The share of their values that two columns have in common, which is large for nodes."""
    return len(set(text[a]) & set(text[b])) / len(set(text[a]) | set(text[b]))


def _time_columns(text: pd.DataFrame, numbers: pd.DataFrame) -> tuple[list[int], bool]:
    """The columns that could be the time, and whether they hold dates or Unix times."""
    first, second, third = text.columns[:3]

    def mostly(test: Callable[[str], bool]) -> list[int]:
        return [i for i in text if text[i].head(50).map(test).mean() >= 0.5]

    if dates := mostly(looks_like_date):
        return dates, True
    timed = mostly(is_time)
    before = _overlap(text, first, second)
    after = _overlap(text, second, third)
    large = [i for i in timed if numbers[i].median() >= EPOCH_LIKE]
    if second in large:  # never the time, so ids are long too, as phone numbers are
        large = [i for i in large if i not in (second, first if before >= after else third)]
    if large:
        return large, True

    later = [i for i in timed if i not in (first, second)]
    if first not in timed:
        return later, False
    on_grid = (numbers[[first, second]] % 20 == 0).all().tolist() == [True, False]  # SocioPatterns
    ids_follow = after > 2 * before and (text[second] == text[third]).mean() < 0.2
    outgrows = numbers[first].max() > 2 * numbers[[second, third]].max(axis=None)
    if (
        not later
        or (on_grid and numbers[first].nunique() > 1)
        or (ids_follow and outgrows and after > 0.5)
    ):
        return [first], False
    return [first, *later] if ids_follow and len(text) >= 20 else later, False
