"""From the fields at the ends of events to the labels of nodes."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Hashable, Mapping, Sequence
from decimal import Decimal

import numpy as np
import pandas as pd

from .._messages import Message, Option
from .._types import Flags, Integers
from .columns import words
from .files.sources import EventRows
from .files.table import SHEET_ERRORS, DelimitedText, clean
from .frames import Column
from .notes import short, warn

_NOBODY = {"unknown", "unk", "null", "none", "nan", "n/a", "<na>", "\\n", "?", "-", "undefined"}
_TYPOGRAPHY = str.maketrans("‘’“”–—", "''\"\"--")
_SEPARATOR = re.compile(r"[,;|] ?")
_ACTORS = {"user", "customer", "reviewer", "editor"}
_THINGS = {"item", "product", "movie", "page", "track", "book", "business", "target"}


def merge_labels(rows: EventRows, from_text: bool) -> None:
    """Give each distinct label one number, and a missing one -1."""
    labels = _typed(rows.labels) if from_text else rows.labels
    objects = np.fromiter((None if label == "" else label for label in labels), object, len(labels))
    codes, distinct = pd.factorize(objects)
    codes = codes.astype(np.int32)
    rows.labels = distinct.tolist()
    rows.source = codes[rows.source]
    rows.target = codes[rows.target]


def join_labels(rows: EventRows, ends: Mapping[str, Sequence[int | None]]) -> None:
    """Name nodes by several columns, as in "A:1". None stands for the column that names them now.

    `ends` lists the columns of the source and of the target. A node that lacks a piece is missing.
    """
    labels: list[Hashable] = []
    for role, columns in ends.items():
        pieces = [
            (getattr(rows, role), rows.labels) if i is None else _labels_in(rows.columns[i])
            for i in columns
        ]
        distinct, node = np.unique([codes for codes, _ in pieces], axis=1, return_inverse=True)
        setattr(rows, role, node.ravel() + len(labels))
        for codes in distinct.T:
            names = [known[code] for code, (_, known) in zip(codes, pieces, strict=True)]
            # Doubling a piece's own colons keeps "a:b" and "c" apart from "a" and "b:c".
            joined = ":".join(str(name).replace(":", "::") for name in names)
            labels.append("" if "" in names else joined if len(names) > 1 else names[0])
    rows.labels = labels
    merge_labels(rows, from_text=False)


def _labels_in(column: Column) -> tuple[Integers, Sequence[Hashable]]:
    codes, fields = pd.factorize(column.astype(object), use_na_sentinel=False)
    return codes, _typed(["" if pd.isna(field) else field for field in fields])


def _typed(fields: list[Hashable]) -> Sequence[Hashable]:
    """Integers if all fields are whole numbers, and otherwise cleaned text."""
    # A spreadsheet keeps "=x" as text if it is saved with an apostrophe in front.
    texts = {
        field: re.sub(r"^'(?=[-=+@])", "", clean(str(field)))
        for field in fields
        if field is not None and not (type(field) is int and -(10**18) < field < 10**18)
    }
    texts = {field: "" if text.startswith(SHEET_ERRORS) else text for field, text in texts.items()}
    named = {text for text in texts.values() if text and not _is_whole(text)}
    if not named:  # numbers have several spellings, and 7.0 is 7
        numbers = {field: text and int(Decimal(text)) for field, text in texts.items()}
        return [numbers.get(field, field) for field in fields]
    if len(set(fields)) > 20 * len(named) and not any(text.isdigit() for text in named):
        warn(f"Most labels are numbers; {short(sorted(named)[:5])} were taken to be nodes as well.")
    return [None if field is None else texts.get(field, str(field)) for field in fields]


def _is_whole(text: str) -> bool:
    """Whether the text is a whole number, with no leading zero that would be lost."""
    match = re.fullmatch(r"(?:0|-?(?!0)\d{1,18})(?:\.00?|(\.\d+[eE]\+[01]?\d|E\+[01]?\d))?", text)
    return bool(match and (not match[1] or Decimal(text) == int(Decimal(text))))


def _present(side: Integers, labels: Sequence[Hashable]) -> Flags:
    present = np.zeros(len(labels), bool)
    present[side] = True
    return present


def markers(rows: EventRows) -> list[int]:
    """The labels that seem to stand for nobody: a few negative ids, or words such as "unknown"."""
    labels = rows.labels
    numbers = {k: label for k, label in enumerate(labels) if isinstance(label, int | float)}
    negative = [k for k, number in numbers.items() if number < 0]
    found = negative if len(negative) <= min(3, len(numbers) / 2) else []
    for k, label in enumerate(labels):
        if isinstance(label, str) and (label.lower() in _NOBODY or label in ("-1", "NA")):
            # NA is R's missing value, but also Namibia, or someone's initials.
            codes = label == "NA" and all(len(str(other)) == 2 for other in labels)
            on_both_sides = label == "NA" and k in rows.source and k in rows.target
            found += [] if codes or on_both_sides else [k]
    return found


def warn_of_lookalikes(labels: Sequence[Hashable]) -> None:
    """Point out labels such as "Ann", "ann" and "Ann."."""
    spellings = defaultdict(list)
    for label in labels:
        if isinstance(label, str):
            form = unicodedata.normalize("NFKC", label).translate(_TYPOGRAPHY).casefold()
            spellings[" ".join(form.split()).removesuffix(".")].append(label)
    if alike := [sorted(group) for group in spellings.values() if len(group) > 1]:
        more = f", as do {len(alike) - 1:,} more groups" if len(alike) > 1 else ""
        warn(
            f"The labels {short(alike[0], 100)} differ only in case, spacing or punctuation"
            f"{more}, and were read as different nodes. If they are one, spell them alike."
        )


def warn_of_lists(labels: Sequence[Hashable]) -> None:
    """Point out labels that list several nodes, as the recipients of a mail do."""
    texts = {label for label in labels if isinstance(label, str)}
    lists = [
        label
        for label in texts
        if len(parts := _SEPARATOR.split(label)) > 1
        and all(part in texts or "@" in part for part in parts)
    ]
    if lists:
        warn(
            f"Labels such as {short(min(lists), 100)} ({len(lists):,} in all) look like lists of "
            "nodes, but were each read as one node. If they are lists, give each pair a row of "
            "its own, as pandas' explode does."
        )


def separate_sides(
    rows: EventRows, bipartite: bool | None, names: Sequence[Hashable], konect: str
) -> None:
    """Make sources and targets different nodes if they are of two kinds, or warn if they may be."""
    labels = rows.labels
    (left, right) = (set(words(name)) for name in names)
    declared = bipartite is None and konect.startswith("bip")
    if bipartite or declared:
        rows.labels = [f"{side}:{label}" for side in ("source", "target") for label in labels]
        rows.target = rows.target + np.int32(len(labels))
        if declared:
            warn(
                Message(
                    "The file says that it is bipartite, so it was read with ",
                    Option("bipartite", True),
                    ".",
                )
            )
    elif bipartite is None and left & _ACTORS and right & _THINGS and not right & _ACTORS:
        shared = np.flatnonzero(_present(rows.source, labels) & _present(rows.target, labels))
        if len(shared):
            warn(
                Message(
                    f"{short(labels[shared[0]])} is both a {short(names[0])} and a "
                    f"{short(names[1])}, and was read as one node. Set ",
                    Option("bipartite", True),
                    " if the columns hold two kinds of node, or ",
                    Option("bipartite", False),
                    " if one.",
                )
            )


def check_comments(table: DelimitedText, labels: Sequence[Hashable], width: int) -> None:
    """Where labels such as #tag exist, a line that starts with one is not surely a comment."""
    for remark in table.remarks:
        if remark[1:2].strip() and len(table.split("x" + remark)) == width:
            for label in labels:
                if isinstance(label, str) and label.startswith(remark[0]):
                    raise ValueError(
                        Message(
                            f"{table.name} has the label {short(label)}, so the line "
                            f"{short(remark.strip())} may be an event and not a comment. Set ",
                            Option("comments", ""),
                            " to read it as one.",
                        )
                    )
