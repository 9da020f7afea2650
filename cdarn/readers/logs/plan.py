"""Which column is which: by the caller's choice, by name, or by layout."""

import re
from collections.abc import Hashable

import pandas as pd

from ..._messages import Message, Option
from ..columns import (
    UNUSUAL,
    by_name,
    chosen_columns,
    listed,
    named_like,
    paired_ends,
    plain,
    position,
    require,
    speaks_of_time,
    usual_rank,
)
from ..files.layout import by_layout, doubt_ends
from ..files.sources import InputPart
from ..notes import short, warn
from ..periods import names_a_period
from .cells import BARE_LIST
from .chosen_time import chosen_time
from .options import LogOptions
from .switches import looks_like_switch, word_for_on, words_in
from .time_columns import DATED, FILENAME, TimeColumns, TimeParts, extends, kind_of

_ENDS = ("source", "target")
_LABELS = ("text", "number", "list")  # the kinds of column that may name nodes
_MOST_TOGGLES = 3


class Plan:
    """What to read from some files, judged from their first rows.

    Attributes
    ----------
    header, kinds
        The name of each column, and the kind of its values.
    roles
        The positions of the source and the target, and of any duration, weight or switch.
    label_columns
        For the source and the target, the columns that name the node, if any end has several.
    starts, end
        The parts of every time that may be the events', with the surest first; and of their ends.
    periods, toggles
        Columns with which the clock may start again, and others that may make and end ties.
    konect
        The first comment if it starts with %, such as "sym positive".
    stamps
        Each file's value in the column `FILENAME`, which stands at `width`.
    weight_guessed
        Whether the weight and the time might be the other way round.
    """

    def __init__(self, files: list[InputPart], options: LogOptions) -> None:
        first = next((file for file in files if isinstance(file.header[0], str)), files[0])
        self.header: list[Hashable] = list(first.header)
        self.width = len(self.header)
        self.weight_guessed = False
        rows = [row for file in files if file.header == self.header for row in file.sample]
        self._sample = pd.DataFrame(rows[:: len(rows) // 4000 + 1], dtype=object)
        self.kinds = [kind_of(values[:500].tolist()) for _, values in self._sample.items()]
        headed = self.header != list(range(self.width))
        self.konect = next((r[1:].strip() for r in first.remarks if r.startswith("%")), None)
        self.stamps = [] if FILENAME in self.header else _stamps([file.name for file in files])
        if self.stamps:
            self.header.append(FILENAME)
            self.kinds.append(kind_of(self.stamps))

        self.label_columns: dict[str, list[int]] = {}
        self.roles = self._chosen_roles(options)
        self._find_switch(options)
        self.starts: list[TimeParts] = []
        if options.time is not None:
            self.starts = [chosen_time(self._free(), self._sample, "time", options.time)]
        self.end: TimeParts | None = None
        if not (options.end is None or options.end is False or "switch" in self.roles):
            self.end = chosen_time(self._free(), self._sample, "end", options.end)

        if headed:
            self._find_ends()
        else:
            self._find_layout()
        self._find_starts()
        self._find_end(options, headed)
        self._find_weight(options)
        if headed and not self.label_columns:
            self._doubt_labels()
        self.periods = self._periods()
        has_ends = self.end or "switch" in self.roles or options.duration is not None
        self.toggles = [] if has_ends or options.end is False else self._toggles(options)

    def wanted(self) -> list[int]:
        """The columns to read, with the source and the target first."""
        ends = [self.roles[role] for role in _ENDS]
        others = self._taken() | _columns(*self.starts, self.end) | {*self.periods, *self.toggles}
        return ends + sorted(others.difference(ends))

    def has_several_times(self, i: int) -> bool:
        """Whether the cells of a column are lists, with brackets or without."""
        if self.kinds[i] in ("spans", "list"):
            return True
        return i < self.width and bool(BARE_LIST.search("\n".join(self._sample[i])))

    def _taken(self) -> set[int]:
        """The columns that have a role other than the time."""
        return set(self.roles.values()).union(*self.label_columns.values())

    def _free(self) -> TimeColumns:
        taken = self._taken()
        free = [i for i in range(self.width) if i not in taken]
        return TimeColumns(self.header, self.kinds, free)

    def _chosen_roles(self, options: LogOptions) -> dict[str, int]:
        """The roles that the caller chose, and the ends if they have usual names."""
        choices = {role: getattr(options, role) for role in _ENDS}
        chosen = {
            role: chosen_columns(self.header, role, choice)
            for role, choice in choices.items()
            if choice is not None and choice is not False
        }
        self._ends_chosen = bool(chosen)
        if options.weight is not None:
            choices["weight"] = options.weight
        if self._names_a_column(options.duration):
            choices["duration"] = options.duration
        for role, columns in chosen.items():
            if isinstance(choices[role], list | tuple):
                # Both ends may share a column, such as the household; the role goes to another.
                own = [i for i in columns if sum(i in some for some in chosen.values()) == 1]
                if not own:
                    raise ValueError(Message(Option(role), " needs a column of its own."))
                choices[role] = self.header[own[-1]]
                self.label_columns[role] = columns
        roles = by_name(self.header, choices)
        if "weight" in roles and self.kinds[roles["weight"]] == "spans":
            del roles["weight"]  # Gephi's changing weight holds times too
        return roles

    def _names_a_column(self, duration: object) -> bool:
        """Whether duration= is a column, and not one length such as "20s" for every event."""
        if isinstance(duration, str):
            return duration in self.header or not re.match(r"[\d.]+ ?[A-Za-z]", duration)
        return pd.api.types.is_integer(duration)

    def _find_switch(self, options: LogOptions) -> None:
        """Look for a column that says whether a row switches its link on or off."""
        if options.duration is not None or isinstance(options.end, bool | list | tuple):
            return
        free = self._free().free
        if options.end is not None:
            i = position(self.header, "end", options.end)
            said = self._said(i) - {""} if i in free else set()
            if said and word_for_on(said):
                self.roles["switch"] = i
            return
        if re.match(r"\w+ dynamic", self.konect or "") and len(free) == 4:
            found = [2] if word_for_on(self._said(2)) else []
        else:
            remark = self.konect or ""
            found = [i for i in free if looks_like_switch(self._said(i), self.header[i], remark)]
        if found:
            self.roles["switch"] = found[0]

    def _said(self, i: int) -> set[str]:
        """Some of the words in the sample of a column: all, if they are few."""
        return set(words_in(self._sample[i].unique()[:20]))

    def _toggles(self, options: LogOptions) -> list[int]:
        """Columns such as 1 and 0, unless the sample shows that they do not take turns."""
        guessed_weight = self.roles.get("weight") if options.weight is None else None
        taken = self._taken() - {guessed_weight}
        links = [self._sample[self.roles[role]] for role in _ENDS]
        found = []
        for i in sorted(set(range(self.width)) - taken):
            said = self._said(i)
            if word_for_on(said) in said:
                before = self._sample[i].groupby(links, sort=False).shift()
                repeats = (before == self._sample[i]).sum()
                if repeats < max(10, before.notna().sum() / 2):
                    found.append(i)
            if len(found) == _MOST_TOGGLES:
                break
        return found

    def _periods(self) -> list[int]:
        """Columns such as "half". With dates or Unix times, only a count from midnight restarts."""
        i = self.starts[0].get("time")
        longer = any(extends(parts, self.starts[0]) for parts in self.starts)
        if i is not None and i < self.width and not longer:
            first = self._sample[i].iloc[0]
            by_day = self.kinds[i] in DATED and not re.search(r"[ T]0[0-2]:", first)
            if by_day or re.match(r"\d{9}", first):
                return []
        return [i for i in self._free().free if names_a_period(self.header[i])]

    def _find_layout(self) -> None:
        """Give the roles that are left to columns that have no names."""
        sample = self._sample
        roles = self.roles
        given = {roles[role] for role in _ENDS if role in roles}
        if "switch" in roles and self.width == 5 and (sample[1] == "CONN").all():  # ONE's traces
            sample = sample.drop(columns=1)
            self.starts = self.starts or [{"time": 0}]
        if not self.starts and not (self.stamps and self.width == 2):
            others = (self._taken() | _columns(self.end)) - given
            layout = by_layout(sample.drop(columns=list(others)), given, self.konect is not None)
            time = layout.pop("time")
            self.starts = [self._free().completed(time)]
            self.end = self.end or ({"time": layout.pop("end")} if "end" in layout else None)
            small = self.kinds[time] == "number" and len(sample[time][0].partition(".")[0]) < 9
            self.weight_guessed = small and "weight" in layout.keys() - roles and not self.konect
            roles = layout | roles
            self.roles = roles
            if small and self.width == 3 and re.fullmatch(r"(a?sym|bip) \w+", self.konect or ""):
                warn(
                    Message(
                        "In KONECT's layout the third column is a weight, and this file has no "
                        "fourth; the third was read as the time. If that is right, set ",
                        Option("time", 2),
                        ".",
                    )
                )
        taken = self._taken() | _columns(self.end, *self.starts)
        rest = [i for i in sample if i not in taken and sample[i].any()]
        roles.update(zip([role for role in _ENDS if role not in roles], rest, strict=False))
        if not given and len(rest) >= 2 and not self.konect:
            untimed = [i for i in sample if i not in _columns(self.end, *self.starts)]
            doubt_ends(sample[untimed], roles["source"], roles["target"])

    def _find_ends(self) -> None:
        """Find the source and the target where they have none of the usual names."""
        header = self.header
        times = self._free()
        known = {role: self.roles[role] for role in _ENDS if role in self.roles}
        missing = [role for role in _ENDS if role not in known]
        timed = set()
        if not missing:
            return
        if starts := self.starts or times.starts():
            timed = _columns(starts[0], self.end or times.end(starts[0]))
        rest = [i for i in times.free if plain(header[i]) and i not in timed]
        nodes = [i for i in rest if self.kinds[i] in _LABELS and not speaks_of_time(header[i])]
        pair = paired_ends(header, [*known.values(), *nodes])
        if known or len(rest) > 2:  # the last ones left are the ends only if they share labels
            rest = [i for i in nodes if usual_rank(header[i], "weight") == UNUSUAL]
            sides = [set(self._sample[i]) for i in (*known.values(), *rest) if i < self.width]
            shared = len(sides) == 2 and len(sides[0] & sides[1]) >= max(map(len, sides)) / 2
            rest = rest if shared else []
        # By itself v is a target, but beside w it is the source.
        turned = not self._ends_chosen and set(known.values()) <= set(pair.values())
        if pair and (known.items() <= pair.items() or turned):
            self.roles |= pair
        elif timed and len(rest) == len(missing):
            self.roles.update(zip(missing, rest, strict=True))

    def _doubt_labels(self) -> None:
        """Warn if members of two households, say, share a number, and so seem to be one node."""
        sample = self._sample
        source, target = (self.roles[role] for role in _ENDS)
        if max(source, target) >= self.width:
            return
        loops = sample[source] == sample[target]
        for i, j in named_like(self.header, source, target) if loops.mean() >= 0.05 else []:
            groups = self.kinds[i] in ("text", "number") and sample[i].nunique() <= len(sample) / 2
            if (
                groups
                and not speaks_of_time(self.header[i])
                and (sample[i] != sample[j])[loops].all()
            ):
                warn(
                    Message(
                        f"Rows that join a node to itself all differ in {short(self.header[i])} "
                        f"and {short(self.header[j])}. If it takes two columns to name a node, "
                        "set ",
                        Option("source", [self.header[i], self.header[source]]),
                        " and ",
                        Option("target", [self.header[j], self.header[target]]),
                        ".",
                    )
                )
                return

    def _find_starts(self) -> None:
        self.starts = self.starts or self._free().starts()
        if self.stamps and not self.starts:
            self.starts = [{"time": self.width}]
        elif self.stamps and self.kinds[-1] == "date":
            if [self.kinds[i] for i in self.starts[0].values()] == ["clock"]:
                self.starts = [{"date": self.width} | self.starts[0]]
        elif not self.starts and self.roles.keys() >= set(_ENDS):
            raise ValueError(
                Message(
                    f"Found no time column among {listed(self.header)}. Name it with ",
                    Option("time"),
                    "; a network with no times can only be a cdarn.Backbone.",
                )
            )
        for parts in self.starts or [{}]:
            require(self.roles | parts, [*_ENDS, *([] if parts else ["time"])], self.header)

    def _find_end(self, options: LogOptions, headed: bool) -> None:
        if options.end is False or options.duration is not None:
            self.end = None
        elif options.end is not None and self._switch_is_an_end():
            self.end = {"time": self.roles.pop("switch")}
        elif headed and options.end is None:
            first = self.starts[0]
            longer = [parts for parts in self.starts if extends(parts, first)]
            ends = map(self._free().end, [first, *longer])
            if end := next(filter(None, ends), None):
                self.end = end
                self.roles.pop("switch", None)
        if self.end and (self.end == self.starts[0] or _columns(self.end) & self._taken()):
            problem = "Each role needs a column of its own; the end shares one. Check "
            raise ValueError(Message(problem, Option("end"), "."))

    def _switch_is_an_end(self) -> bool:
        """Whether the 0s and 1s that end= names are times, because none precedes its start."""
        i = self.roles.get("switch")
        start = self.starts[0].get("time", self.width)
        if i is None or start >= self.width or not self._said(i) <= {"0", "1", ""}:
            return False
        starts, ends = (pd.to_numeric(self._sample[k], errors="coerce") for k in (start, i))
        return bool(starts.notna().any() and not (starts > ends).any())

    def _find_weight(self, options: LogOptions) -> None:
        numbers = [i for i in range(self.width) if self.kinds[i] == "number"]
        taken = self._taken() | _columns(*self.starts, self.end)
        ranks = {i: usual_rank(self.header[i], "weight") for i in numbers if i not in taken}
        if options.weight is None and min(ranks.values(), default=UNUSUAL) < UNUSUAL:
            self.roles["weight"] = min(ranks, key=ranks.__getitem__)


def _columns(*times: TimeParts | None) -> set[int]:
    return {i for parts in times if parts for i in parts.values()}


def _stamps(names: list[str]) -> list[str]:
    """The date in the name of each of several files, or else the number in which they differ."""
    pattern = r"(?<!\d)((?:19|20)\d\d)[-_./]?(0[1-9]|1[012])(?:[-_./]?([0-3]\d))?(?!\d)"
    dates = [re.findall(pattern, name) for name in names]
    stamps = ["-".join(filter(None, found[-1])) for found in dates if found]
    if len(stamps) < len(names) or len(set(stamps)) == 1:
        numbers = zip(*(re.findall(r"\d+", name) for name in names), strict=False)
        varying = [list(found) for found in numbers if len(set(found)) > 1]
        stamps = varying[0] if len(varying) == 1 else []
    return stamps if len(set(stamps)) > 1 else []
