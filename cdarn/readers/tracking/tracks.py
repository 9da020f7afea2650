"""A table of tracking data: which column is which, and the usual traps in their values."""

import re
from collections.abc import Hashable, Mapping, Sequence

import numpy as np
import pandas as pd

from ..._types import Floats, Integers
from ..columns import by_name, require
from ..files.table import clean
from ..labels import warn_of_lookalikes
from ..notes import Locate, reject, short, warn

EARTH_METRES = 6_371_008.8  # the mean radius

# Patterns for a name in lower case, without its punctuation or a unit in brackets.
_NAMES = {
    "lon": "(location|gps|decimal)?(longitude|long|lon|lng)(dd|deg)?",
    "lat": "(location|gps|decimal)?(latitude|lat)(dd|deg)?",
    "z": "z|zpos|posz",
    "frame": "frames?(id|idx|index|no|nr|num|number)?",
    "animal": "individuallocalidentifier|individualid|animal(id|name)?",
    "device": "taglocalidentifier|(collar|device|phone|user)(id)?",
    "visible": "visible",
}


def is_named(name: Hashable, kind: str) -> bool:
    return bool(re.fullmatch(_NAMES[kind], re.sub(r"\(.*\)|\[.*\]|[\W_]", "", str(name).lower())))


def named(header: Sequence[Hashable], kind: str) -> list[int]:
    return [i for i, name in enumerate(header) if is_named(name, kind)]


def _position(header: Sequence[Hashable], role: str, choice: Hashable) -> int:
    """The one column that the caller chose for a role, or that has its usual name."""
    if choice is None:
        found = named(header, role)
    else:
        found = [i for i, name in enumerate(header) if name == choice][:1]
        found = found or [i for i, name in enumerate(header) if i == choice]
        found = found or [
            i for i, name in enumerate(header) if str(name).lower() == str(choice).lower()
        ]
    if len(found) != 1:
        raise ValueError(
            f"Cannot tell which of the columns {short(list(header), 300)} is "
            f"{f'the {role}' if choice is None else f'{role}={choice!r}'}; name it with {role}=."
        )
    return found[0]


def track_columns(
    header: Sequence[Hashable], choices: Mapping[str, Hashable], framed: bool
) -> dict[str, int]:
    """Positions of the id, of x and y or else lon and lat, and of any chosen z or usual time."""
    given = {role for role, choice in choices.items() if choice is not None and choice is not False}
    if given & {"x", "y"} and given & {"lon", "lat"}:
        raise ValueError("Give x= and y= for a plane, or lon= and lat= for degrees, but not both.")
    usual = {role: choices[role] for role in ("time", "id", "x", "y")}
    if isinstance(usual["time"], list | tuple) and usual["time"] not in header:  # it is in parts
        del usual["time"]
    if framed and "time" not in given and (frames := named(header, "frame")):
        usual["time"] = header[frames[0]]
    if "id" not in given and (animals := named(header, "animal")) and named(header, "lon"):
        usual["id"] = header[animals[0]]  # and not its tag, which another may wear later
    columns = by_name(header, usual)
    if "id" not in columns and (wearers := named(header, "animal") or named(header, "device")):
        columns["id"] = wearers[0]
    planar = columns.keys() & {"x", "y"} or not (named(header, "lon") or named(header, "lat"))
    if given & {"lon", "lat"} or not planar:
        columns = {role: i for role, i in columns.items() if role in ("time", "id")}
        columns |= {role: _position(header, role, choices[role]) for role in ("lon", "lat")}
    if "z" in given:
        columns["z"] = _position(header, "z", choices["z"])
    require(columns, ["id", *([] if "lon" in columns else "xy")], header)
    return columns


def ids(column: pd.Series, locate: Locate) -> tuple[Integers, list[Hashable]]:
    """Each row's position among the distinct ids, and those. Padding makes no new id."""
    codes, written = pd.factorize(column, use_na_sentinel=False)
    tidy = [clean(label) or None if isinstance(label, str) else label for label in written.tolist()]
    merged, labels = pd.factorize(pd.Series(tidy, dtype=object))
    reject(merged[codes] < 0, column, locate, "is not an id; fill it in or remove the row.")
    warn_of_lookalikes(labels.tolist())
    return merged[codes], labels.tolist()


def coordinates(frame: pd.DataFrame, columns: Mapping[str, int], locate: Locate) -> pd.DataFrame:
    """The columns that say where, as numbers. NaN is a gap."""
    limits = {"x": np.inf, "y": np.inf, "lon": 360, "lat": 90, "z": np.inf}
    place = pd.DataFrame()
    for axis in (axis for axis in limits if axis in columns):
        column = frame.iloc[:, columns[axis]]
        values = pd.to_numeric(column, errors="coerce").to_numpy(float, na_value=np.nan)
        unreadable = (np.isnan(values) & column.notna().to_numpy()) | np.isinf(values)
        reject(unreadable, column, locate, "is not a position; use a number, or NaN for a gap.")
        wild = f"is not a {axis} in degrees; check lon= and lat=, or use x= and y= for a plane."
        reject(np.abs(values) > limits[axis], column, locate, wild)
        place[axis] = values
    if "lon" in place and (flags := named(list(frame.columns), "visible")):  # Movebank's outliers
        place[(frame.iloc[:, flags[0]].astype(str).str.lower() == "false").to_numpy()] = np.nan
    return place


def in_space(place: pd.DataFrame, radius: float) -> tuple[Floats, float]:
    """Points and a radius between which distance is Euclidean: on the globe, that of the chord."""
    if "lon" not in place:
        return place.to_numpy(), radius
    lon, lat = np.radians(place[["lon", "lat"]].to_numpy()).T
    globe = np.column_stack([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)])
    points = np.column_stack([EARTH_METRES * globe, place.drop(columns=["lon", "lat"])])
    return points, 2 * EARTH_METRES * np.sin(min(radius / EARTH_METRES, np.pi) / 2)


def warn_of_places(
    place: pd.DataFrame, names: Mapping[str, Hashable], radius: float, ids: int
) -> None:
    """Warn where positions do not seem to be in the unit of the radius."""
    points, reach = in_space(place, radius)
    width = np.linalg.norm(np.ptp(np.quantile(points, [0.02, 0.98], axis=0), axis=0))
    if "lon" in place:
        offset = place[["lon", "lat"]].abs().max(axis=1)
        if 1 < (offset == 0).sum() == (offset < 1).sum() < len(place):
            warn(
                f"{(offset == 0).sum():,} fixes lie at longitude 0 and latitude 0, far from the "
                "rest, and count as contacts there. If they are failed fixes, set them to NaN."
            )
    elif any(is_named(names[axis], kind) for axis in "xy" for kind in ("lon", "lat")):
        warn(
            f"{names['x']!r} and {names['y']!r} were read as a plane, with the radius in degrees. "
            "For a radius in metres, name them with lon= and lat=."
        )
    elif width < reach and (ids > 2 or len(place.drop_duplicates()) > 20):
        warn(
            f"radius = {radius:g} covers nearly all positions, which span {width:.3g}, so nearly "
            "every pair is linked. Give it in the unit of x and y; for degrees, use lon= and lat=."
        )


def warn_of_height(frame: pd.DataFrame, radius: float) -> None:
    """Warn of a column z that was not asked for, if it varies enough to matter."""
    for i in named(list(frame.columns), "z"):
        height = pd.to_numeric(frame.iloc[:, i], errors="coerce").dropna()
        if len(height) and height.max() - height.min() > radius / 10:
            name = frame.columns[i]
            warn(f"The column {name!r} was not used. Set z={name!r} to count it, or z=False.")
