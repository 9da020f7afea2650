"""Which column is which: by the caller's choice, by name, or by layout."""

import re
from collections.abc import Hashable

import pandas as pd

from ..columns import (
    UNUSUAL,
    by_name,
    listed,
    paired_ends,
    plain,
    position,
    require,
    speaks_of_time,
    usual_rank,
)
from ..files.layout import by_layout, doubt_ends
from ..files.sources import InputPart
from ..notes import warn
from .intervals import SWITCHES
from .options import LogOptions
from .time_columns import TimeColumns, TimeParts, kind_of

FILENAME = "filename"  # a last column, made of the date or number in each file's name
_ENDS = ("source", "target")


class Plan:
    """What to read from some files, judged from their first rows.

    Attributes
    ----------
    header, kinds
        The name of each column, and the kind of its values.
    roles
        The positions of the source and the target, and of any duration, weight or switch.
    clocks, end
        Every clock that may be the time, with the surest first; and that of the intervals' ends.
    konect
        The first comment if it starts with %, such as "sym positive".
    stamps
        Each file's value in the column `FILENAME`, which stands at `width`.
    weight_guessed
        Whether the weight and the time might be the other way round.
    """

    def __init__(self, parts: list[InputPart], options: LogOptions) -> None:
        first = next((part for part in parts if isinstance(part.header[0], str)), parts[0])
        self.header: list[Hashable] = list(first.header)
        self.width = len(self.header)
        self.weight_guessed = False
        rows = [row for part in parts if part.header == self.header for row in part.sample]
        self._sample = pd.DataFrame(rows[:: len(rows) // 4000 + 1], dtype=object)
        self.kinds = [kind_of(values[:500].tolist()) for _, values in self._sample.items()]
        headed = self.header != list(range(self.width))
        self.konect = next((r[1:].strip() for r in first.remarks if r.startswith("%")), None)
        self.stamps = [] if FILENAME in self.header else _stamps([part.name for part in parts])
        if self.stamps:
            self.header.append(FILENAME)
            self.kinds.append(kind_of(self.stamps))

        choices = {role: getattr(options, role) for role in _ENDS}
        choices |= {} if options.weight is None else {"weight": options.weight}
        choices |= {"duration": options.duration} if self._names_a_column(options.duration) else {}
        self.roles = by_name(self.header, choices)
        self._find_switch(options)
        self.clocks = [] if options.time is None else [self._free().chosen("time", options.time)]
        self.end: TimeParts | None = None
        if not (options.end is None or options.end is False or "switch" in self.roles):
            self.end = self._free().chosen("end", options.end)

        if headed:
            self._find_ends()
        else:
            self._find_layout()
        self._find_clocks()
        if options.end is False or options.duration is not None:
            self.end = None
        elif headed and options.end is None and (end := self._free().end(self.clocks[0])):
            self.end = end
            self.roles.pop("switch", None)
        if self.end and (self.end == self.clocks[0] or self._taken(self.end) & self._taken()):
            raise ValueError("Each role needs a column of its own; the end shares one. Check end=.")
        self._find_weight(options)

    def wanted(self) -> list[int]:
        """The columns to read, with the source and the target first."""
        parts = [i for clock in (*self.clocks, self.end or {}) for i in clock.values()]
        return list(
            dict.fromkeys([*map(self.roles.__getitem__, _ENDS), *self.roles.values(), *parts])
        )

    def _taken(self, *clocks: TimeParts | None) -> set[int]:
        """The columns of some clocks, or else those that have a role."""
        return {i for found in clocks or [self.roles] for i in (found or {}).values()}

    def _free(self) -> TimeColumns:
        free = [i for i in range(self.width) if i not in self._taken()]
        return TimeColumns(self.header, self.kinds, free)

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
        sure = options.end is not None
        if sure:
            free = [i for i in free if i == position(self.header, "end", options.end)]
        elif re.match(r"\w+ dynamic", self.konect or "") and len(free) == 4:
            free = [2]
            sure = True
        for i in (i for i in free if self.kinds[i] in ("text", "number")):
            said = set(self._sample[i].str.lower())
            if sure and ("-1" in said or " dynamic" in str(self.konect)):
                said = {"+1" if word == "1" else word for word in said}
            signs = re.search("sign|vote", f"{plain(self.header[i])} {self.konect}") or said == {
                "-1"
            }
            if (sure or not signs) and any(said <= set(pair) for pair in SWITCHES):
                self.roles["switch"] = i
                return

    def _find_layout(self) -> None:
        """Give the roles that are left to columns that have no names."""
        sample = self._sample
        roles = self.roles
        given = {roles[role] for role in _ENDS if role in roles}
        if "switch" in roles and self.width == 5 and (sample[1] == "CONN").all():  # ONE's traces
            sample = sample.drop(columns=1)
            self.clocks = self.clocks or [{"time": 0}]
        if not self.clocks and not (self.stamps and self.width == 2):
            others = (self._taken() | self._taken(self.end)) - given
            layout = by_layout(sample.drop(columns=list(others)), given, self.konect is not None)
            time = layout.pop("time")
            self.clocks = [self._free().completed(time)]
            self.end = self.end or ({"time": layout.pop("end")} if "end" in layout else None)
            small = self.kinds[time] == "number" and len(sample[time][0].partition(".")[0]) < 9
            self.weight_guessed = small and "weight" in layout.keys() - roles and not self.konect
            self.roles = roles = layout | roles
            if small and self.width == 3 and re.fullmatch(r"(a?sym|bip) \w+", self.konect or ""):
                warn(
                    "In KONECT's layout the third column is a weight, and this file has no fourth; "
                    "the third was read as the time. If that is right, set time=2."
                )
        taken = self._taken() | self._taken(self.end, *self.clocks)
        rest = [i for i in sample if i not in taken and sample[i].any()]
        roles.update(zip([role for role in _ENDS if role not in roles], rest, strict=False))
        if not given and len(rest) >= 2 and not self.konect:
            untimed = [i for i in sample if i not in self._taken(self.end, *self.clocks)]
            doubt_ends(sample[untimed], roles["source"], roles["target"])

    def _find_ends(self) -> None:
        """Find the source and the target where they have none of the usual names."""
        header = self.header
        clocks = self._free()
        known = {role: self.roles[role] for role in _ENDS if role in self.roles}
        missing = [role for role in _ENDS if role not in known]
        timed = set()
        if not missing:
            return
        if starts := self.clocks or clocks.starts():
            timed = self._taken(starts[0], self.end or clocks.end(starts[0]))
        rest = [i for i in clocks.free if plain(header[i]) and i not in timed]
        nodes = [
            i for i in rest if self.kinds[i] in ("text", "number") and not speaks_of_time(header[i])
        ]
        pair = paired_ends(header, [*known.values(), *nodes])
        if known or len(rest) > 2:  # the last ones left are the ends only if they share labels
            rest = [i for i in nodes if usual_rank(header[i], "weight") == UNUSUAL]
            sides = [set(self._sample[i]) for i in (*known.values(), *rest) if i < self.width]
            shared = len(sides) == 2 and len(sides[0] & sides[1]) >= max(map(len, sides)) / 2
            rest = rest if shared else []
        if pair and known.items() <= pair.items():
            self.roles |= pair
        elif timed and len(rest) == len(missing):
            self.roles.update(zip(missing, rest, strict=True))

    def _find_clocks(self) -> None:
        self.clocks = self.clocks or self._free().starts()
        if self.stamps and not self.clocks:
            self.clocks = [{"time": self.width}]
        elif self.stamps and self.kinds[-1] == "date":
            if [self.kinds[i] for i in self.clocks[0].values()] == ["clock"]:
                self.clocks = [{"date": self.width} | self.clocks[0]]
        elif not self.clocks and self.roles.keys() >= set(_ENDS):
            raise ValueError(
                f"Found no time column among {listed(self.header)}. Name it with time=; a network "
                "with no times can only be a cdarn.Backbone."
            )
        for clock in self.clocks or [{}]:
            require(self.roles | clock, [*_ENDS, *([] if clock else ["time"])], self.header)

    def _find_weight(self, options: LogOptions) -> None:
        numbers = [i for i in range(self.width) if self.kinds[i] == "number"]
        ranks = {i: usual_rank(self.header[i], "weight") for i in set(numbers) - set(self.wanted())}
        if options.weight is None and min(ranks.values(), default=UNUSUAL) < UNUSUAL:
            self.roles["weight"] = min(ranks, key=ranks.__getitem__)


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
