"""Which columns could tell the time: alone, or together as the parts of a date."""

import re
from collections.abc import Callable, Hashable, Sequence
from typing import TypeAlias

from ..columns import (
    UNUSUAL,
    ColumnChoice,
    Header,
    plain,
    position,
    speaks_of_time,
    usual_rank,
    words,
)
from ..files.layout import is_time
from ..notes import short
from ..times import ELAPSED, looks_like_date

# The position of each part: {"time": 2}, {"date": 0, "time": 1}, {"year": 0, "month": 1}, ...
TimeParts: TypeAlias = dict[str, int]

PARTS = ("year", "quarter", "month", "week", "day", "hour", "minute", "second")
_ALIASES = {"yr": "year", "mon": "month", "dayofmonth": "day", "min": "minute", "sec": "second"}
_STARTS = re.compile(r"(start|begin)(ed|date|time)?|onset|dep(arture)?|pickup|from|first|since")
_ENDS = re.compile(r"(end|stop|finish)(ed|date|time)?|arr(ival)?|dropoff|to|last|until")
_TIME_OF_DAY = ("hour", "clock", "hora", "heure", "ora", "uhrzeit", "zeit", "tijd")
_DATED = ("date", "moment")
_KINDS: dict[str, Callable[[str], object]] = {
    "spans": lambda text: text.startswith(("<[", "<(")),
    "clock": re.compile(rf"\d+:\d\d\S*( ?[A-Za-z]{{2,3}})?|{ELAPSED}").fullmatch,
    "date": looks_like_date,
    "number": is_time,
}


def kind_of(values: Sequence[str]) -> str:
    """What most of some values are: one of `_KINDS`, a "moment" (a date and a time), or "text"."""
    filled = [re.sub(r"[ T]00:00(:00)?$", "", value[:60]) for value in values if value][:50]
    for kind, test in _KINDS.items():
        if filled and sum(bool(test(value)) for value in filled) >= len(filled) / 2:
            timed = kind == "date" and any(re.search(r"\d:\d\d|T\d", value) for value in filled)
            return "moment" if timed else kind
    return "text"


def names_of(clock: TimeParts, header: Header) -> Hashable | list[Hashable]:
    names = [header[i] for i in clock.values()]
    return names if len(names) > 1 else names[0]


def extends(longer: TimeParts, shorter: TimeParts) -> bool:
    return set(shorter.values()) < set(longer.values())


class TimeColumns:
    """The clocks that the `free` columns make, going by their names and `kinds`."""

    def __init__(self, header: Header, kinds: list[str], free: list[int]) -> None:
        self.header = header
        self.kinds = kinds
        self.free = free
        self.names = [_ALIASES.get(plain(name), plain(name)) for name in header]
        self.ending = [i for i in free if self._says(i, _ENDS) or self._rank(i, "end") < UNUSUAL]
        self.parts = {
            self.names[i]: i for i in free if kinds[i] == "number" or self.names[i] == "month"
        }
        ways = (self._parts("year", *rest) for rest in (("month", "day"), ("week",), ("quarter",)))
        self.calendar = next((clock for clock in ways if len(clock) > 1), {})

    def _says(self, i: int, pattern: re.Pattern[str]) -> bool:
        return any(map(pattern.fullmatch, words(self.header[i])))

    def _rank(self, i: int, role: str = "time") -> int:
        return usual_rank(self.header[i], role)

    def _parts(self, *names: str) -> TimeParts:
        """The parts with these names, as far as the first that is missing."""
        present = [name in self.parts for name in names] + [False]
        return {name: self.parts[name] for name in names[: present.index(False)]}

    def completed(self, i: int, ends: bool = False) -> TimeParts:
        """Column `i`, with the date that a time of day lacks, or the time beside a date."""
        kinds = self.kinds
        names = self.names
        if kinds[i] == "date" and i + 1 in self.free and kinds[i + 1] == "clock":
            unnamed = names[i + 1] == str(i + 1)
            if unnamed or names[i + 1] in _TIME_OF_DAY or names[i + 1].endswith("time"):
                return (
                    {"date": i, "time": i + 1} if i + 1 not in self.ending or ends else {"time": i}
                )
        if kinds[i] != "clock":
            return {"time": i}
        dates = [
            j
            for j in self.free
            if kinds[j] == "date" or (kinds[j] == "number" and "date" in words(self.header[j]))
            if "birth" not in names[j] and (ends or j not in self.ending)
        ]
        if dates:
            fits = min(dates, key=lambda j: ((j in self.ending) != ends, self._rank(j), abs(i - j)))
            return {"date": fits, "time": i}
        return (self.calendar if "day" in self.calendar else self._parts("day")) | {"time": i}

    def chosen(self, role: str, choice: ColumnChoice | Sequence[ColumnChoice]) -> TimeParts:
        """The clock of the one column, or the several, that the caller chose."""
        several = isinstance(choice, list | tuple) and choice not in self.header
        listed: Sequence[ColumnChoice] = choice if several else [choice]  # type: ignore[assignment]
        columns = [position(self.header, role, name) for name in listed]
        if not 1 <= len(columns) <= 6:
            raise ValueError(f"{role} takes from one to six columns; got {short(choice)}.")
        if len(columns) == 1:
            return self.completed(columns[0], role == "end")
        parts = [self.names[i] for i in columns]
        if not (set(parts) <= set(PARTS) and {"year", "day"} & set(parts)):  # so go by the order
            parts = ["year", "month", "day", "hour", "minute", "second"]
            if self.kinds[columns[0]] != "number" or len(columns) == 2:
                parts = ["date", *parts[3:]]
            if self.kinds[columns[-1]] == "clock" or len(columns) == 2:
                parts = [*parts[: len(columns) - 1], "time"]
        return dict(zip(parts, columns, strict=False))

    def starts(self) -> list[TimeParts]:
        """Every clock that could be the events' time, with the surest name first."""
        kinds = self.kinds
        free = [i for i in self.free if i not in self.ending]
        named = [
            i
            for i in free
            if speaks_of_time(self.header[i]) or (kinds[i] in _DATED and self._says(i, _STARTS))
        ]
        timely = (
            [i for i in named if kinds[i] != "text"]
            or [i for i in free if kinds[i] in (*_DATED, "spans")]
            or [i for i in named if self._rank(i) < UNUSUAL]  # so that its bad value is reported
        )
        found = [self.completed(i) for i in sorted(timely, key=self._rank)]
        if self.calendar:
            surer = sum(self._rank(i) < usual_rank("day", "time") for i in timely)
            found.insert(surer, self.calendar)
        clocks = [
            clock
            for k, clock in enumerate(found)
            if clock not in found[:k] and not any(extends(other, clock) for other in found)
        ]
        return self._with_hours(clocks)

    def _with_hours(self, clocks: list[TimeParts]) -> list[TimeParts]:
        """Add, after the first clock that counts days, the same with a column of hours."""
        hours = self._parts("hour", "minute", "second")
        for k, clock in enumerate(clocks if hours else []):
            i = clock.get("time")
            if i is None and "day" in clock:
                day = clock
            elif i is not None and len(clock) == 1 and self._counts_days(i):
                day = {"date": i}
            else:
                continue
            rest = [other for other in clocks[k + 1 :] if not extends(day | hours, other)]
            return [*clocks[: k + 1], day | hours, *rest]
        return clocks

    def _counts_days(self, i: int) -> bool:
        return self.kinds[i] == "date" or self.names[i] in ("date", "day")

    def end(self, start: TimeParts) -> TimeParts | None:
        """The clock of the intervals' ends, if a column is named as one."""
        opens = any(self._says(i, _STARTS) for i in start.values())
        names = {self.names[i] for i in start.values()}

        def closes(i: int) -> bool:
            if self._rank(i, "end") < UNUSUAL or (self.names[i] == "stop" and "start" in names):
                return True
            return opens and (self.kinds[i] in _DATED or speaks_of_time(self.header[i]))

        ends = [i for i in self.ending if i not in start.values() and closes(i)]
        ends.sort(key=lambda i: self._rank(i, "end"))
        return max((self.completed(i, ends=True) for i in ends), key=len, default=None)
