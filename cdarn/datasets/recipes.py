"""How each catalogued file becomes events or a backbone."""

import functools
import json
from collections.abc import Iterable
from pathlib import Path

import numpy as np
import pandas as pd

from .._types import Resolution
from ..core.backbone import Backbone
from ..core.network import TemporalNetwork
from ..readers.binning import bin_events
from ..readers.gtfs.timetable import MODES, gtfs_events
from ..readers.logs.events import log_events

CONTACT_METRES = 10
_PITCH_LENGTH = 105  # metres
_PITCH_WIDTH = 68
_N_AIRPORTS = 143
_EXTRA_ROUTES = 3


# The book bins the same few files at many resolutions.
_log = functools.lru_cache(maxsize=4)(log_events)
_service_day = functools.lru_cache(maxsize=8)(gtfs_events)


def event_log(
    paths: list[Path], resolution: Resolution, directed: bool, unit: str | None = None
) -> TemporalNetwork:
    """A log that `read_events` understands as it is."""
    return bin_events(_log(paths[0]), resolution, directed, unit)


def busiest_pairs(paths: list[Path], resolution: Resolution, directed: bool) -> TemporalNetwork:
    """The messages of the 100 sender-receiver pairs that have the most."""
    events = _log(paths[0])
    pair = pd.Series(events.source.astype(np.int64) * len(events.labels) + events.target)
    busiest = pair.value_counts(sort=False).sort_values(ascending=False, kind="stable").index[:100]
    return bin_events(events.select(pair.isin(busiest).to_numpy()), resolution, directed)


def timetable(
    paths: list[Path], resolution: Resolution, directed: bool, date: str, mode: str
) -> TemporalNetwork:
    """One service day of a feed, as published: a slip in its times is not the user's to mend."""
    return bin_events(_service_day(paths[0], date, mode, doubt_hops=False), resolution, directed)


def city_day(
    paths: list[Path],
    resolution: Resolution,
    directed: bool,
    mode: str | None,
    timezone: str | None = None,
) -> TemporalNetwork:
    """One mode of a network_temporal_day.csv of Kujala and others, whose times are Unix times."""
    hops = pd.read_csv(paths[0], sep=";")
    chosen = hops if mode is None else hops[hops["route_type"].isin(MODES[mode])]
    if chosen.empty:
        present = [name for name, types in MODES.items() if hops["route_type"].isin(types).any()]
        raise ValueError(f"This city has no {mode}; its modes are {', '.join(present)}.")
    return TemporalNetwork.from_events(chosen, resolution, directed=directed, timezone=timezone)


def tromso(
    paths: list[Path], resolution: Resolution, directed: bool, substitutes: list[set[int]]
) -> TemporalNetwork:
    """A match from Tromsø: a file for each half, with a track for each player's tag."""
    halves = []
    for path, benched in zip(paths, substitutes, strict=True):
        tracks = json.loads(path.read_text())
        playing = [tag for tag in tracks if int(tag) not in benched]
        halves.append(
            pd.concat(
                [pd.DataFrame(tracks[tag]).assign(id=int(tag)) for tag in playing],
                ignore_index=True,
            )
        )
    return _match(halves, resolution, directed)


def metrica(paths: list[Path], resolution: Resolution, directed: bool) -> TemporalNetwork:
    """Metrica's tracking files have a pair of columns for each player, scaled to the pitch."""
    wide = pd.read_csv(paths[0], header=2)
    players = [
        pd.DataFrame({"period": wide["Period"], "time": wide["Time [s]"], "id": name}).assign(
            x=wide.iloc[:, k] * _PITCH_LENGTH, y=wide.iloc[:, k + 1] * _PITCH_WIDTH
        )
        for k, name in enumerate(wide.columns)
        if name.startswith("Player")
    ]
    positions = pd.concat(players, ignore_index=True)
    return _match([half for _, half in positions.groupby("period")], resolution, directed)


def _match(halves: list[pd.DataFrame], resolution: Resolution, directed: bool) -> TemporalNetwork:
    """Bin each half by itself and join them, so that the interval leaves no snapshots."""
    if directed:
        raise ValueError("Being close has no direction; load football with directed=False.")
    nets = [TemporalNetwork.from_positions(half, CONTACT_METRES, resolution) for half in halves]
    lengths = [len(net) for net in nets]
    events = []
    for k, net in enumerate(nets):
        steps = sum(lengths[:k]) + np.arange(len(net))
        events.append(TemporalNetwork(net.backbone, net.sparse, steps).to_events())
    match = TemporalNetwork.from_events(pd.concat(events), 1, start=0, stop=sum(lengths))
    match.source = {"resolution": str(resolution), "radius": CONTACT_METRES, "halves": lengths}
    return match


def _aggregate(source: Iterable[int | str], target: Iterable[int | str]) -> Backbone:
    """The undirected backbone of some pairs, sorted, with no self-loops."""
    pairs = {(min(u, v), max(u, v)) for u, v in zip(source, target, strict=True) if u != v}
    return Backbone(sorted(pairs), nodes=sorted({node for pair in pairs for node in pair}))


def tube(paths: list[Path]) -> Backbone:
    """The stations of the London Underground, linked where a line runs between them."""
    connections = pd.read_csv(paths[0])
    return _aggregate(connections["station1"], connections["station2"])


def email(paths: list[Path]) -> Backbone:
    """The staff of a manufacturer, linked if either ever wrote to the other."""
    mails = pd.read_csv(paths[0], sep=r"\s+", comment="%", header=None)
    return _aggregate(mails[0], mails[1])


def airport(paths: list[Path]) -> Backbone:
    """The 143 busiest airports, on their maximum spanning tree and the 3 busiest other routes."""
    import networkx as nx

    flights = pd.read_csv(paths[0]).itertuples(index=False)
    graph = nx.Graph()
    for origin, destination, count in flights:
        before = graph.get_edge_data(origin, destination, {"weight": 0})["weight"]
        graph.add_edge(origin, destination, weight=before + count)
    traffic = dict(graph.degree(weight="weight"))
    graph.remove_nodes_from(sorted(traffic, key=lambda code: (-traffic[code], code))[_N_AIRPORTS:])
    tree = nx.maximum_spanning_tree(graph)
    others = sorted((-w, u, v) for u, v, w in graph.edges(data="weight") if not tree.has_edge(u, v))
    routes = [*tree.edges, *((u, v) for _, u, v in others[:_EXTRA_ROUTES])]
    return _aggregate(*zip(*routes, strict=True))
