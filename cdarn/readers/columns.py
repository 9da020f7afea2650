"""What the name of a column says about its role."""

import itertools
import re
from collections.abc import Hashable, Mapping, Sequence
from typing import TypeAlias

import numpy as np

from .._messages import Message, Option, Phrase
from ..core.timestep import unit_named
from .notes import short

Header: TypeAlias = Sequence[Hashable]
# A column's name or position. None leaves it to be found, and False says that there is none.
ColumnChoice: TypeAlias = Hashable | None

UNUSUAL = 100

# Pairs, because "id1" means something only beside "id2". Earlier names win.
_ENDS = """
    source:target source:destination src:dst src:dest src:tgt src:trg sender:receiver
    sender:recipient from:to origin:destination caller:callee caller:receiver ego:alter u:v i:j
    node1:node2 nodea:nodeb nodei:nodej id1:id2 ida:idb user1:user2 usera:userb person1:person2
    persona:personb actor1:actor2 tail:head
"""
# These also count within longer names, such as from_address and to_address.
_END_WORDS = f"""{_ENDS}
    source:dest origin:dest orig:dest actor:recipient actor:receiver actor:target initiator:receiver
    initiator:recipient focal:partner reporter:partner exporter:importer payer:payee lender:borrower
    seller:buyer winner:loser citing:cited caller:called calling:called user:target user:item u:i
    user:movie user:product customer:product start:end start:stop pickup:dropoff pu:do
    departure:arrival dep:arr home:away 1:2 a:b v:w
"""
_NOT_NODES = """
    lat latitude lon long lng longitude x y port age sex gender class type status role group count
    score weight size bytes balance censored
"""
_NAMES = {
    "time": "time timestamp datetime t ts unixtime epoch times start starttime begin onset tstart "
    "deptime departure departuretime sent sentat createdat when date day frame step snapshot",
    "end": "end endtime tend finish until terminus stoptime arrtime arrival arrivaltime",
    "weight": "weight w value count amount volume flow strength frequency",
    "id": "id player tag tagid agent individual track node name",
    "x": "x xpos posx",
    "y": "y ypos posy",
}
_TIME_WORD = re.compile(
    r"(?!(?:up|candi|man)date$)\w*(time|date|stamp)s?|t|(unix)?ts|epoch|utc|clock|timeset|interval|"
    r"year|yr|quarter|month|week|days?|hours?|minutes?|seconds?|period|round|wave|timestep"
)
COUNTER_WORDS = {"id", "no", "nr", "num", "number", "index", "idx", "key", "code"}
_LABEL_WORDS = COUNTER_WORDS | {"name", "type", "ref", "uuid", "flag", "status", "category"}
_NEVER_COUNTED = {"t", "ts", "utc", "second", "stamp"}  # "second_id" is that of a second node
_NOT_TIME = re.compile(r"duration|birth|travel|delay|total|wait|response|(air|run|life)time|zone")
_AFFIXES = re.compile(r"\(.*\)|\[.*\]|[\W_]+")
_SUFFIXES = re.compile(r"(stop|node|user)?(id|i|name)?$|(utc?|ms|s)$")


def plain(name: object) -> str:
    return _AFFIXES.sub("", str(name).lower())


def words(name: Hashable) -> list[str]:
    """The words of a name such as "start_time", "startTime" or "node1", in lower case."""
    text = re.sub(r"(?<=[A-Za-z]{4})(ID|id)$", " id", str(name)[:80])
    return [word.lower() for word in re.findall(r"[A-Z]+(?![a-z])|[A-Z]?[a-z]+|\d+", text)]


def listed(header: Sequence[object]) -> str:
    return short(list(header), 200)


def _is_called(name: Hashable, word: str) -> bool:
    """Whether the name is `word`, perhaps with a suffix such as _id or _utc."""
    name = plain(name)
    longer = len(word) > 1 and name.startswith(word) and _SUFFIXES.fullmatch(name[len(word) :])
    return name == word or bool(longer)


def _named(names: list[str], word: str) -> list[int]:
    exact = [i for i, name in enumerate(names) if name == word]
    return exact or [i for i, name in enumerate(names) if word in name and _is_called(name, word)]


def usual_rank(name: Hashable, role: str) -> int:
    """The name's place among the usual names of a role, where 0 is the surest; or `UNUSUAL`."""
    usual = _NAMES[role].split()
    return next((rank for rank, word in enumerate(usual) if _is_called(name, word)), UNUSUAL)


def is_no_time(name: Hashable) -> bool:
    """Whether a name, such as "travel_time" or "birth_year", is surely not an event's time."""
    return bool(_NOT_TIME.search(plain(name)))


def speaks_of_time(name: Hashable) -> bool:
    """Whether a name is that of a time. "week_id" numbers weeks, but "round_trip_id" trips."""
    found = words(name)
    if is_no_time(name) or not found:
        return False
    if usual_rank(name, "time") < UNUSUAL:
        return True
    if found[-1] in _LABEL_WORDS:
        labelled = "".join(found[-2:-1])
        return bool(_TIME_WORD.fullmatch(labelled)) and labelled not in _NEVER_COUNTED
    text = re.sub(r"\bsecond (?!of|since)", "", " ".join(found))  # as in "second_author"
    says_when = re.search(r"\bat$|ed at ", text)  # as in "created_at_local"
    return bool(says_when) or any(map(_TIME_WORD.fullmatch, text.split()))


def unit_in_name(name: Hashable) -> str | None:
    """The unit in a name such as "day", "time_ms", "hour_of_day" or "Duration (minutes)"."""
    found = words(name)
    if found[1:] in (["number"], ["index"], ["id"]):
        found = found[:1]
    if subject := re.match(r"(.+?) (of|since|after) ", " ".join(found)):
        head = subject[1].split()[-1]
        if head == "time" or unit_named(head):
            return unit_named(head)
    word = "".join(found[-1:])
    return unit_named(word) if len(word) > 1 or len(found) > 1 else None


def by_name(header: Header, choices: Mapping[str, ColumnChoice]) -> dict[str, int]:
    """The position of each role in `choices` that the caller chose or that has a usual name."""
    found = {
        role: position(header, role, choice)
        for role, choice in choices.items()
        if choice is not None and choice is not False
    }
    names = [plain(name) for name in header]
    pairs = [[_named(names, word) for word in pair.split(":")] for pair in _ENDS.split()]
    singles: list[list[int]] = [next(filter(None, side), []) for side in zip(*pairs, strict=True)]
    ends = dict(zip(("source", "target"), next(filter(all, pairs), singles), strict=True))
    for role in (role for role, choice in choices.items() if choice is None):
        usual = (_named(names, word) for word in _NAMES.get(role, "").split())
        free = [i for i in ends.get(role, next(filter(None, usual), [])) if i not in found.values()]
        if role in ends:  # source_id is surer than source_name
            free = [i for i in free if names[i].endswith("id")] or free
        if len(free) > 1:
            raise ValueError(
                Message(
                    f"Columns {listed([header[i] for i in free])} could each be the {role}; ",
                    "choose one with ",
                    Option(role),
                    ".",
                )
            )
        if free:
            found[role] = free[0]
    return found


def paired_ends(header: Header, free: Sequence[int]) -> dict[str, int]:
    """The two columns whose names differ as those of a source and a target do, if just two do."""
    opposites = {tuple(pair.split(":")) for pair in _END_WORDS.split()}
    spelled = {i: words(header[i]) for i in free[:200]}
    found: dict[int, list[dict[str, int]]] = {}
    for (i, one), (j, other) in itertools.permutations(spelled.items(), 2):
        differ = [pair for pair in zip(one, other, strict=False) if pair[0] != pair[1]]
        shared = set(one) & set(other)
        opposite = len(one) == len(other) and len(differ) == 1 and differ[0] in opposites
        if opposite and shared.isdisjoint(_NOT_NODES.split()):
            sureness = int("id" in shared) - int("name" in shared)
            found.setdefault(sureness, []).append({"source": i, "target": j})
    return found[max(found)][0] if found and len(found[max(found)]) == 1 else {}


def named_like(header: Header, source: int, target: int) -> list[tuple[int, int]]:
    """Other pairs of columns whose names differ as those of the two ends do."""
    spelled = {tuple(words(name)): i for i, name in enumerate(header)}
    ends = zip(words(header[source]), words(header[target]), strict=False)
    swap = {one: other for one, other in ends if one != other}
    pairs = []
    for name, i in spelled.items():
        j = spelled.get(tuple(swap.get(word, word) for word in name), i)
        if i not in (j, source) and set(name).isdisjoint(_NOT_NODES.split()):
            pairs.append((i, j))
    return pairs


def position(header: Header, role: str, choice: ColumnChoice) -> int:
    """The column that the caller chose, by name or by position."""
    for same in (lambda name: name == choice, lambda name: plain(name) == plain(choice) != ""):
        if matches := [i for i, name in enumerate(header) if same(name)]:
            return matches[0]
        if isinstance(choice, int | np.integer) and 0 <= choice < len(header):
            return int(choice)
    raise ValueError(
        Message(
            Option(role),
            Phrase("", " "),
            f"{short(choice)} names no column. The columns are {listed(header)}; give one of "
            "them, or its position from 0.",
        )
    )


def chosen_columns(
    header: Header, role: str, choice: ColumnChoice | Sequence[ColumnChoice]
) -> list[int]:
    """The one column, or the several, that the caller chose. A tuple may be one column's name."""
    if isinstance(choice, list | tuple) and choice not in header:
        return [position(header, role, name) for name in choice]
    return [position(header, role, choice)]


def cannot_tell(roles: Sequence[str], header: Header) -> ValueError:
    first, *others = roles
    return ValueError(
        Message(
            f"Cannot tell which of the columns {listed(header)} is the {' or '.join(roles)}; "
            "name it with ",
            Option(first),
            *(Message(", ", Option(role)) for role in others),
            ". A list of columns may name a node, or be the parts of a time.",
        )
    )


def require(found: Mapping[str, int], roles: Sequence[str], header: Header) -> None:
    if missing := [role for role in roles if role not in found]:
        raise cannot_tell(missing, header)
    if len(set(found.values())) < len(found):
        raise ValueError(f"Each role needs a column of its own; got the positions {dict(found)}.")
