"""The catalogue's entries: a name, its files, its recipe and its relation to the paper's data."""

from collections.abc import Callable
from functools import partial
from typing import Generic, NamedTuple, TypeVar

from ..core.backbone import Backbone
from ..core.network import TemporalNetwork
from ..readers.gtfs.timetable import MODES
from . import recipes
from .files import EMBEDDED

Built = TypeVar("Built", TemporalNetwork, Backbone)


class Entry(NamedTuple, Generic[Built]):
    """`build` takes the paths of the `files` and, for a network, a resolution and `directed`."""

    files: tuple[str, ...]
    build: Callable[..., Built]
    relation: str
    resolution: str = ""


class City(NamedTuple):
    timezone: str
    modes: tuple[str, ...]


# The paper's cities. Its "rail" is our metro, and its "train" our rail.
CITIES = {
    "berlin": City("Europe/Berlin", ("bus", "metro", "rail", "tram", "ferry")),
    "dublin": City("Europe/Dublin", ("bus", "rail", "tram")),
    "helsinki": City("Europe/Helsinki", ("bus", "metro", "rail", "tram", "ferry")),
    "paris": City("Europe/Paris", ("bus", "metro", "rail", "tram")),
    "rome": City("Europe/Rome", ("bus", "metro", "rail", "tram")),
    "sydney": City("Australia/Sydney", ("bus", "rail", "tram", "ferry")),
    "venice": City("Europe/Rome", ("bus", "tram", "ferry")),
    "winnipeg": City("America/Winnipeg", ("bus",)),
}
_PAPER_WORDS = {"bus": "bus", "metro": "rail", "rail": "train"}


def _city(city: str, mode: str | None) -> Entry[TemporalNetwork]:
    relation = f'its "{_PAPER_WORDS[mode]}" in this city' if mode in _PAPER_WORDS else None
    return Entry(
        (f"{city}/network_temporal_day.csv",),
        partial(recipes.city_day, mode=mode, timezone=CITIES[city].timezone),
        f"{relation or 'one of its cities'}; the full file has not been run",
        "1min",
    )


def _feed(city: str, mode: str, date: str) -> Entry[TemporalNetwork]:
    build = partial(recipes.timetable, date=date, mode=mode)
    return Entry(
        (f"{city}/week.gtfs.zip",), build, "stand-in: same collection, another city", "1min"
    )


def _tromso(substitutes: dict[str, set[int]]) -> Entry[TemporalNetwork]:
    files = tuple(f"football/posiciones_2013-11-{name}.json" for name in substitutes)
    build = partial(recipes.tromso, substitutes=list(substitutes.values()))
    return Entry(files, build, "stand-in: another match", "10s")


NETWORKS = {
    "messages": Entry(
        (EMBEDDED,), recipes.busiest_pairs, "inferred: 101 nodes, like its MSG", "1h"
    ),
    "messages-full": Entry((EMBEDDED,), recipes.event_log, "beyond the paper", "1h"),
    "email": Entry(
        ("email/manufacturing_elist_comp_res_60_links_100.txt",),
        partial(recipes.event_log, unit="min"),
        "very likely its EM",
        "1h",
    ),
    "contacts": Entry(
        ("contacts/download.tsv.mit.tar.bz2",),
        recipes.event_log,
        "its CN, with 96 nodes for 94",
        "30min",
    ),
    "kuopio-bus": _feed("kuopio", "bus", "2016-12-12"),
    "rennes-metro": _feed("rennes", "metro", "2016-12-19"),
    "rennes-bus": _feed("rennes", "bus", "2016-12-19"),
    "luxembourg-rail": _feed("luxembourg", "rail", "2016-11-28"),
    "luxembourg-bus": _feed("luxembourg", "bus", "2016-11-28"),
    "belfast-bus": _feed("belfast", "bus", "2016-09-05"),
    "grenoble-tram": _feed("grenoble", "tram", "2016-11-14"),
    "grenoble-bus": _feed("grenoble", "bus", "2016-11-14"),
    "nantes-tram": _feed("nantes", "tram", "2016-12-12"),
    "nantes-bus": _feed("nantes", "bus", "2016-12-12"),
    "palermo-bus": _feed("palermo", "bus", "2014-09-22"),
    "turku-bus": _feed("turku", "bus", "2016-12-12"),
    "football": _tromso(
        {
            "03_tromso_stromsgodset_first": {3, 6, 11, 12},
            "03_tromso_stromsgodset_second": {1, 4, 11, 12},
        }
    ),
    "football-2": _tromso({"28_tromso_tottenham": {3, 7, 9, 10, 13}}),
}
NETWORKS |= {city: _city(city, None) for city in CITIES}
NETWORKS |= {
    f"metrica-{game}-{side.lower()}": Entry(
        (f"metrica/Sample_Game_{game}_RawTrackingData_{side}_Team.csv",),
        recipes.metrica,
        "fits its description of the football; the full file has not been run",
        "10s",
    )
    for game in (1, 2)
    for side in ("Home", "Away")
}
CITY_MODES = {f"{city}-{mode}": _city(city, mode) for city in CITIES for mode in CITIES[city].modes}
# Such as "dublin-metro": names that are well formed, but that no timetable stands behind.
ABSENT_MODES = {f"{city}-{mode}" for city in CITIES for mode in MODES} - CITY_MODES.keys()

BACKBONES = {
    "tube": Entry(("tube/london.connections.csv",), recipes.tube, "matches its Table I"),
    "email": Entry(("email/ia-radoslaw-email.edges",), recipes.email, "matches its Table I"),
    "airport": Entry(
        ("airport/flights-airport.csv",),
        recipes.airport,
        "stand-in: same N, built from 2008 flights",
    ),
}
