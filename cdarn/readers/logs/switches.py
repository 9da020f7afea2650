"""Rows that make a tie and rows that end it, such as + and -, or 1 and 0."""

import dataclasses
import re
from collections.abc import Hashable, Iterable
from typing import NamedTuple

import numpy as np
import pandas as pd

from ..._messages import Message, Option
from ..._types import Flags, Integers
from ..binning import pair_keys
from ..columns import UNUSUAL, plain, usual_rank
from ..frames import Column, as_text
from ..grid import Events
from ..notes import short, warn


def _pairs(text: str) -> list[list[str]]:
    return [pair.split("/") for pair in text.split()]


# The words for on and off. The first kind hardly means anything else.
_TELLING = _pairs(
    "+/- +1/-1 up/down on/off add/remove add/delete start/end start/stop connect/disconnect"
)
_DOUBTFUL = _pairs("""
    1/-1 1/0 +1/0 true/false yes/no begin/end started/ended onset/terminus open/close opened/closed
    added/removed added/deleted add/drop create/delete created/deleted insert/delete form/dissolve
    formed/dissolved join/leave follow/unfollow active/inactive connected/disconnected
""")
_CHANGES = ("increment", "replace")  # the names that goldfish gives to such a column
_STATES = re.compile(r"direction|stat(e|us)|acti(on|ve)|change|delta|toggle|switch|event|op$")
_SIGNS = re.compile(r"sign|vote|rating|sentiment")
_ROWS_TO_JUDGE = 50_000
_AS_INSTANTS = Option("end", False)


def words_in(values: Iterable[object]) -> list[str]:
    """Values in lower case, with one spelling for 1.0 and 1, and one for (1), 1- and -1."""
    texts = (re.sub(r"(?<=\d)[.,]0+\b", "", str(value).strip().lower()) for value in values)
    return ["-1" if text in ("\N{MINUS SIGN}1", "(1)", "1-") else text for text in texts]


def word_for_on(said: set[str]) -> str | None:
    """The word that makes a tie, if all that a column says is on or off."""
    return next((on for on, off in _TELLING + _DOUBTFUL if said <= {on, off}), None)


def looks_like_switch(said: set[str], name: Hashable, remark: str) -> bool:
    """Whether a column's words or its name leave little doubt, whatever the order of the rows."""
    if _SIGNS.search(f"{plain(name)} {remark}") or said == {"-1"}:
        return False
    if plain(name) in _CHANGES:
        return word_for_on(said) is not None or not said.isdisjoint(("-1", "0"))
    return any(said <= set(pair) for pair in _TELLING)


def _switched_on(column: Column) -> Flags | None:
    """Which rows switch a link on, if each says on or off in one of the usual ways."""
    codes, distinct = pd.factorize(
        column if column.dtype.kind in "if" else as_text(column).astype(object),
        use_na_sentinel=False,
    )
    said = ["+1" if word == "1" else word for word in words_in(distinct[:20])]
    on = word_for_on(set(said))
    if on is None or len(distinct) > len(said):
        return None
    return np.array([word == on for word in said])[codes]


class _History(NamedTuple):
    """The rows in `order` of link and time: which are a link's `first`, and are or follow an on."""

    order: Integers
    first: Flags
    is_on: Flags
    was_on: Flags

    @property
    def ended(self) -> int:
        """How many rows end a tie that the row before them made."""
        return int(np.count_nonzero(self.was_on & ~self.is_on))

    @property
    def takes_turns(self) -> bool:
        made_twice = (self.is_on & self.was_on).mean()
        return bool(self.ended >= 0.6 * np.count_nonzero(~self.is_on) and made_twice <= 0.1)

    def alternates(self, name: Hashable) -> bool:
        """A stricter test, which signs and flags do not pass by chance. A telling `name` helps."""
        changes = (self.is_on != self.was_on)[~self.first]
        named = _STATES.search(plain(name)) or plain(name) in _CHANGES
        if self.ended < (1 if named else 2):
            return False
        if len(changes) >= (4 if named else 12) and changes.mean() >= 0.95:
            return True  # however many ties predate the record, and so begin with their end
        return bool(self.takes_turns and changes.mean() >= 0.8)


def _history(events: Events, on: Flags) -> _History:
    """Many logs name a pair in either order; take the reading under which more rows take turns."""
    readings = []
    for directed in (True, False):
        link = pair_keys(events.source, events.target, len(events.labels), directed)
        order = np.lexsort((events.time, link))
        first = np.r_[True, np.diff(link[order]) != 0]
        was_on = np.r_[False, on[order][:-1]] & ~first
        readings.append(_History(order, first, on[order], was_on))
    return min(readings, key=lambda history: np.count_nonzero(history.is_on == history.was_on))


def pair_switches(events: Events, column: Column, name: Hashable, sure: bool) -> Events:
    """Intervals from each row that switches a link on to the next that switches it off.

    Unless the caller is `sure`, the rows must mostly take turns, or they are signs or votes.
    """
    on = _switched_on(column)
    if on is None:
        problem = f"The column {short(name)} says on or off in only some rows"
        if sure:
            raise ValueError(f"{problem}; mend the others.")
        cure = Message("If that is right, set ", _AS_INSTANTS, ".")
        warn(Message(f"{problem}, so all were read as instants. ", cure))
        return events
    if not sure and on.all():
        return events
    history = _history(events, on)
    if sure or history.takes_turns or history.alternates(name):
        return _intervals(events, history)
    doubt = f"The column {short(name)} does not switch links on and off in turn, so each row was "
    warn(Message(doubt, "read as an instant. ", _either(name)))
    return events


def pair_if_in_turn(events: Events, column: Column, name: Hashable, remark: str) -> Events:
    """As `pair_switches`, for a column that may as well be a sign, a flag or a weight."""
    on = _switched_on(column)
    if on is None or on.all():
        return events
    some = (events.source + events.target) % (len(on) // _ROWS_TO_JUDGE + 1) == 0  # whole links
    some = some if some.any() else ~some
    history = _history(events.select(some), on[some])
    if not history.alternates(name):
        return events
    doubt = f"The values of the column {short(name)} take turns on each link, "
    if _SIGNS.search(f"{plain(name)} {remark}") or usual_rank(name, "weight") < UNUSUAL:
        warn(Message(doubt, "but each row was read as an instant. ", _either(name)))
        return events
    warn(Message(doubt, "and were read as making and ending ties. ", _either(name)))
    return _intervals(events, history if some.all() else _history(events, on))


def _either(name: Hashable) -> Message:
    return Message(
        "Set ", Option("end", name), " if it switches links, or ", _AS_INSTANTS, " if not."
    )


def _intervals(events: Events, history: _History) -> Events:
    changes = np.flatnonzero((history.is_on != history.was_on) | history.first)
    rows = history.order[changes]
    opens = history.is_on[changes]
    first = history.first[changes]
    endless = opens & np.r_[first[1:], True]
    closing_rows = np.where(opens & ~endless, np.roll(rows, -1), rows)
    # A link whose first row switches it off has been on from the start.
    time = np.where(opens, events.time[rows], events.time.min())
    keep = opens | first
    rows = rows[keep]
    closing_rows = closing_rows[keep]
    locate_row = events.locate

    def locate(k: int) -> str:
        return " to ".join(map(locate_row, dict.fromkeys([rows[k], closing_rows[k]])))

    return dataclasses.replace(
        events,
        source=events.source[rows],
        target=events.target[rows],
        time=time[keep],
        end=events.time[closing_rows],
        endless=endless[keep],
        locate=locate,
    )
