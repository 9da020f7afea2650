"""Which columns could tell the time: alone, or together as its parts."""

import re
from collections import defaultdict
from collections.abc import Callable, Hashable, Sequence
from typing import TypeAlias

from ..columns import (
    COUNTER_WORDS,
    UNUSUAL,
    Header,
    is_no_time,
    plain,
    speaks_of_time,
    usual_rank,
    words,
)
from ..files.layout import is_time
from ..periods import names_a_period
from ..times import ELAPSED, looks_like_date

# The position of each part: {"time": 2}, {"date": 0, "time": 1}, {"year": 0, "month": 1}, ...
# Columns with which the clock starts again are "period", "period 2" and so on.
TimeParts: TypeAlias = dict[str, int]

FILENAME = "filename"  # a last column, made of the date or number in each file's name
DAY_PARTS = ("date", "year", "quarter", "month", "week", "day", "weekday")
CLOCK_PARTS = ("hour", "minute", "second", "millisecond", "microsecond", "nanosecond")
_BY_SIZE = (*DAY_PARTS, "time", *CLOCK_PARTS)
_PART_WORDS = {part: part for part in (*DAY_PARTS, *CLOCK_PARTS) if part != "date"} | {
    **{"yr": "year", "qtr": "quarter", "mon": "month", "wk": "week", "doy": "day"},
    **{"dow": "weekday", "hr": "hour", "min": "minute", "sec": "second", "ms": "millisecond"},
    **{"msec": "millisecond", "milli": "millisecond", "usec": "microsecond"},
    **{"micro": "microsecond", "nsec": "nanosecond", "nano": "nanosecond"},
}
_NAMED = ("month", "weekday")  # which may be given by name
_RANK_OF_DAY = usual_rank("day", "time")  # surer names are those of a whole time

_STARTS = re.compile(r"(start|begin)(ed|date|time)?|onset|dep(arture)?|pickup|from|first|since")
_ENDS = re.compile(r"(end|stop|finish)(ed|date|time)?|arr(ival)?|dropoff|to|last|until")
_OF_EVENTS = re.compile(f"{_STARTS.pattern}|{_ENDS.pattern}|event|game|match|clock")
TIME_OF_DAY = ("hour", "clock", "hora", "heure", "ora", "uhrzeit", "zeit", "tijd", "timeofday")
DATED = ("date", "moment")
_KINDS: dict[str, Callable[[str], object]] = {
    "spans": lambda text: text.startswith(("<[", "<(")),
    "list": re.compile(r"[\[({] ?['\"]?-?\d[^\])}]*.").fullmatch,
    "clock": re.compile(rf"\d+:\d\d\S*( ?[A-Za-z]{{2,3}})?|{ELAPSED}").fullmatch,
    "date": looks_like_date,
    "number": is_time,
}


def kind_of(values: Sequence[str]) -> str:
    """What most of some values are: one of `_KINDS`, a "moment" (a date and a time), or "text"."""
    filled = [value[:60] for value in values if value not in ("", "[]", "<empty>")][:50]
    filled = [re.sub(r"[ T]00:00(:00)?$", "", value) for value in filled]
    for kind, test in _KINDS.items():
        if filled and sum(bool(test(value)) for value in filled) >= len(filled) / 2:
            timed = kind == "date" and any(re.search(r"\d:\d\d|T\d", value) for value in filled)
            return "moment" if timed else kind
    return "text"


def part_named(name: Hashable, plural: bool = True) -> tuple[str | None, str]:
    """The part that a name such as "start_hour" or "DayOfYear" gives, and its other words.

    A `plural`, such as "minutes", is as likely to be a duration.
    """
    text = re.sub(r"day ?of ?(the )?week|week day", "weekday", " ".join(words(name)))
    text = re.sub(r"(day|hour|minute|second|week|month)(s?) ?(of|since|after) ?.*", r"\1\2", text)
    found = [word for word in text.split() if word not in COUNTER_WORDS]
    for word in found[-1:] + found[:1]:
        singular = word.removesuffix("s") if plural and word not in _PART_WORDS else word
        if singular in _PART_WORDS:
            found.remove(word)
            return _PART_WORDS[singular], " ".join(found)
    return None, ""


def names_of(parts: TimeParts, header: Header) -> Hashable | list[Hashable]:
    names = [header[i] for i in parts.values()]
    return names if len(names) > 1 else names[0]


def extends(longer: TimeParts, shorter: TimeParts) -> bool:
    return set(shorter.values()) < set(longer.values())


def periods_of(parts: TimeParts) -> list[int]:
    return [i for part, i in parts.items() if part.startswith("period")]


def without_periods(parts: TimeParts) -> TimeParts:
    return {part: i for part, i in parts.items() if not part.startswith("period")}


def end_like(start: TimeParts, end: TimeParts, header: Header, kinds: Sequence[str]) -> TimeParts:
    """The parts of an end, with the larger ones that it lacks, such as the date, from its start."""
    start = without_periods(start)
    end = without_periods(end)
    if list(end) == ["time"]:
        i = end["time"]
        part, _ = part_named(header[i])
        if part in start:
            end = {part: i}
        elif kinds[i] != (kinds[start["time"]] if "time" in start else "clock"):
            return end
    if "date" in end:
        return end
    largest = min(map(_BY_SIZE.index, end))
    return {part: i for part, i in start.items() if _BY_SIZE.index(part) < largest} | end


class TimeColumns:
    """The times that the `free` columns make, going by their names and `kinds`."""

    def __init__(self, header: Header, kinds: list[str], free: list[int]) -> None:
        self.header = header
        self.kinds = kinds
        self.free = free
        self.names = [plain(name) for name in header]
        self.ending = [i for i in free if self._says(i, _ENDS) or self._rank(i, "end") < UNUSUAL]
        self.parts = self._named_parts([i for i in free if i not in self.ending])
        ways = [("year", "month", "day"), ("year", "week", "weekday"), ("year", "quarter")]
        ways += [("year", "day")] if self._counts_days_of_year() else []
        ways += [("month", "day"), ("week", "weekday")]
        runs = (self._run(*way) for way in ways)
        self.calendar = next((run for run in runs if len(run) > 1), {})

    def _says(self, i: int, pattern: re.Pattern[str]) -> bool:
        return any(map(pattern.fullmatch, words(self.header[i])))

    def _rank(self, i: int, role: str = "time") -> int:
        return usual_rank(self.header[i], role)

    def _counts_days_of_year(self) -> bool:
        return "day" in self.parts and self.names[self.parts["day"]].endswith(("doy", "ofyear"))

    def _named_parts(self, columns: list[int]) -> TimeParts:
        """The columns that are named as parts: barely, or with the same other words."""
        whole = {i for i in columns if self.kinds[i] in DATED or self._rank(i) < _RANK_OF_DAY}
        groups: dict[str, TimeParts] = defaultdict(dict)
        for i in columns:
            part, rest = part_named(self.header[i], plural=not whole)
            readable = self.kinds[i] == "number" or (self.kinds[i] == "text" and part in _NAMED)
            # Beside a whole time, "expiry_year" and "expiry_month" date something else.
            foreign = is_no_time(self.header[i]) or (rest and whole and part in DAY_PARTS)
            if part and readable and not foreign:
                groups[rest].setdefault(part, i)
        bare = groups.pop("", {})
        telling = (
            group
            for rest, group in groups.items()
            if _OF_EVENTS.fullmatch(rest) or (len(group) > 1 and group.keys() & {"year", "hour"})
        )
        return max(telling, key=len, default={}) | bare

    def _run(self, *parts: str) -> TimeParts:
        """These parts, as far as the first that no column is named as."""
        present = [part in self.parts for part in parts] + [False]
        return {part: self.parts[part] for part in parts[: present.index(False)]}

    def completed(self, i: int, ends: bool = False) -> TimeParts:
        """Column `i`, with the date that a time of day lacks, or the time beside a date."""
        kinds = self.kinds
        names = self.names
        beside = i + 1
        if kinds[i] == "date" and beside in self.free and kinds[beside] == "clock":
            timely = names[beside] in (str(beside), *TIME_OF_DAY) or names[beside].endswith("time")
            if timely and (ends or beside not in self.ending):
                return {"date": i, "time": beside}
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
        return (self.calendar if _gives_a_day(self.calendar) else self._run("day")) | {"time": i}

    def starts(self) -> list[TimeParts]:
        """Every time that could be the events' own, with the surest name first."""
        kinds = self.kinds
        free = [i for i in self.free if i not in self.ending]
        named = [
            i
            for i in free
            if speaks_of_time(self.header[i]) or (kinds[i] in DATED and self._says(i, _STARTS))
        ]
        timely = (
            [i for i in named if kinds[i] != "text"]
            or [i for i in free if kinds[i] in (*DATED, "spans")]
            or [i for i in free if kinds[i] == "list" and "history" in self.names[i]]
            or [i for i in named if self._rank(i) < UNUSUAL]  # so that its bad value is reported
        )
        found = [self.completed(i) for i in sorted(timely, key=self._rank)]
        largest = next((k for k, part in enumerate(CLOCK_PARTS) if part in self.parts), 0)
        clock = self._run(*CLOCK_PARTS[largest:])
        if len(clock) > 1:
            found.insert(sum(self._rank(i) < UNUSUAL or kinds[i] in DATED for i in timely), clock)
        elif clock and all(names_a_period(self.header[i]) for i in timely):
            found += [{"time": i} for i in clock.values()]
        if self.calendar:
            found.insert(sum(self._rank(i) < _RANK_OF_DAY for i in timely), self.calendar)
        distinct = [
            parts
            for k, parts in enumerate(found)
            if parts not in found[:k] and not any(extends(other, parts) for other in found)
        ]
        # Alone, "min" may be a minimum.
        minutes = "minute" in clock and (len(clock) > 1 or self.names[clock["minute"]] != "min")
        return self._with_clock(distinct, clock) if minutes or "hour" in clock else distinct

    def _with_clock(self, found: list[TimeParts], clock: TimeParts) -> list[TimeParts]:
        """Add, after the first time that counts days, the same with the `clock` of the day."""
        for k, parts in enumerate(found):
            if "time" not in parts and _gives_a_day(parts):
                longer = parts | clock
            elif list(parts) == ["time"] and self._counts_days(parts["time"]):
                longer = {"date": parts["time"]} | clock
            else:
                continue
            rest = [other for other in found[k + 1 :] if not extends(longer, other)]
            return [*found[: k + 1], longer, *rest]
        return found

    def _counts_days(self, i: int) -> bool:
        return self.kinds[i] == "date" or self.names[i] == "date" or i == self.parts.get("day")

    def end(self, start: TimeParts) -> TimeParts | None:
        """The parts of the intervals' ends, if columns are named as such."""
        opens = any(self._says(i, _STARTS) for i in start.values())
        names = {self.names[i] for i in start.values()}
        ending = [i for i in self.ending if i not in start.values()]
        parts = self._named_parts(ending)
        if opens and len(parts) > 1 and parts.keys() <= start.keys():
            return parts

        def closes(i: int) -> bool:
            if self._rank(i, "end") < UNUSUAL or (self.names[i] == "stop" and "start" in names):
                return True
            return opens and (self.kinds[i] in DATED or speaks_of_time(self.header[i]))

        ends = sorted(filter(closes, ending), key=lambda i: self._rank(i, "end"))
        return max((self.completed(i, ends=True) for i in ends), key=len, default=None)


def _gives_a_day(parts: TimeParts) -> bool:
    return "day" in parts or "weekday" in parts
