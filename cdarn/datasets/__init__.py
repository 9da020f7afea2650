"""Public data sets, by name.

The package holds a catalogue and no data. A file is looked for under ``$CDARN_DATA``, then in the
user's cache (``$CDARN_CACHE`` moves it), and is then downloaded, unless ``CDARN_OFFLINE=1``. Every
copy is checked against the catalogue's hash. The two message sets need no download.

`entries` lists the names, each with its files and its recipe. `files` turns a file's name into a
checked path. `recipes` turns those paths into a network or a backbone, through the same readers
that serve users' own data.
"""

from collections.abc import Collection
from pathlib import Path

import pandas as pd

from .._types import Resolution
from ..core.backbone import Backbone
from ..core.network import TemporalNetwork
from .entries import ABSENT_MODES, BACKBONES, CITIES, CITY_MODES, NETWORKS
from .files import FILES, DataUnavailable, locate, places

__all__ = ["DataUnavailable", "backbone", "catalogue", "fetch", "load"]


def load(
    name: str = "messages", resolution: Resolution | None = None, *, directed: bool = False
) -> TemporalNetwork:
    """Load a temporal network of the `catalogue`.

    Parameters
    ----------
    name : str
        One of the paper's cities may be followed by a mode, as in ``"berlin-bus"``. The paper's
        "rail" is our ``metro``, and its "train" our ``rail``. Timetables are in local time.
    resolution : str or timedelta, optional
        The length of a snapshot. The default is in the catalogue.
    directed : bool

    Raises
    ------
    DataUnavailable
        With the missing file's name, its URL, and where to put it.

    Examples
    --------
    >>> cdarn.datasets.load("messages", resolution="1h")
    TemporalNetwork(N=101, L=73, T=4438, on=1669, undirected)
    """
    if name in ABSENT_MODES:
        city, mode = name.split("-")
        raise ValueError(
            f"The timetable of {city.title()} has no {mode}; choose from "
            f"{', '.join(f'{city}-{other}' for other in CITIES[city].modes)}. The paper's "
            '"rail" is our metro, and its "train" our rail.'
        )
    entry = CITY_MODES.get(name) or NETWORKS[_known(name, NETWORKS, "data set")]
    paths = [locate(file) for file in entry.files]
    net = entry.build(paths, entry.resolution if resolution is None else resolution, directed)
    net.source["dataset"] = name
    return net


def backbone(name: str) -> Backbone:
    """Load the backbone ``"tube"``, ``"email"`` or ``"airport"``.

    Examples
    --------
    >>> cdarn.datasets.backbone("tube")
    Backbone(N=302, L=349, undirected)
    """
    entry = BACKBONES[_known(name, BACKBONES, "backbone")]
    return entry.build([locate(file) for file in entry.files])


def fetch(name: str) -> list[Path]:
    """The paths of the files behind a name of the `catalogue`, downloaded if need be.

    A file's own name in the catalogue, such as ``"tube/london.stations.csv"``, works too.

    Examples
    --------
    >>> [path.name for path in cdarn.datasets.fetch("messages")]
    ['collegemsg.csv.gz']
    """
    if name in FILES:
        return [locate(name)]
    if name in CITY_MODES or name in ABSENT_MODES:
        name, _ = name.split("-")  # one file holds all of a city's modes
    _known(name, dict.fromkeys([*NETWORKS, *BACKBONES]), "name")
    return [
        locate(file)
        for group in (NETWORKS, BACKBONES)
        if name in group
        for file in group[name].files
    ]


def catalogue() -> pd.DataFrame:
    """Every network and backbone, with its relation to the paper's data, credit, terms and files.

    Examples
    --------
    >>> cdarn.datasets.catalogue().loc[0, ["name", "kind", "resolution"]].tolist()
    ['messages', 'network', '1h']
    """
    return pd.DataFrame(
        {
            "name": name,
            "kind": kind,
            "resolution": entry.resolution,
            "local": all(any(path.is_file() for path in places(file)) for file in entry.files),
            "relation": entry.relation,
            **{key: FILES[entry.files[0]][key] for key in ("credit", "terms")},
            "files": entry.files,
            "urls": tuple(FILES[file]["url"] for file in entry.files),
        }
        for kind, group in (("network", NETWORKS | CITY_MODES), ("backbone", BACKBONES))
        for name, entry in group.items()
    )


def _known(name: str, group: Collection[str], kind: str) -> str:
    if name not in group:
        raise ValueError(f"Unknown {kind} {name!r}; choose from {', '.join(group)}.")
    return name
