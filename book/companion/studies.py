"""The one mechanism that joins live runs and stored results. See the page on reproducing."""

import dataclasses
import hashlib
import html
import itertools
import json
import numbers
import os
import platform
import sys
import time
from collections.abc import Callable, Iterable, Mapping, Sequence
from concurrent.futures import Executor, ThreadPoolExecutor
from importlib.metadata import version
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from IPython.display import display

import cdarn
from cdarn._machine import cores, replacing

ROOT = Path(__file__).resolve().parents[2]
RESULTS = ROOT / "data" / "results"
SEED = 2019
TIMING = "processor seconds"  # a column that differs from run to run
SIGMAS = (
    4.5  # with some fifty live points, a false alarm comes in one build in 3,000
)

Point = dict[str, Any]
Points = Sequence[Point]
Analysis = Callable[..., Mapping[str, object] | pd.DataFrame | pd.Series]


@dataclasses.dataclass
class Recompute:
    """How `make results` wants the stored tables made."""

    checkpoints: Path
    executor: Executor | None = None
    precision: float | None = None


class Outcome(NamedTuple):
    """How many rows of an analysis ran live, how many are stored, and how they compare."""

    live: int
    stored: int
    remark: str
    agrees: bool = False


recompute: Recompute | None = None
_outcomes: dict[str, Outcome] = {}


class Disagreement(AssertionError):
    """A live result differs from the stored one by more than it may."""


def grid(**axes: object) -> list[Point]:
    """Every combination of the values. A value that is not a list or tuple is the same for all."""
    lists = [
        value if isinstance(value, list | tuple) else [value]
        for value in axes.values()
    ]
    return [
        dict(zip(axes, values, strict=True)) for values in itertools.product(*lists)
    ]


def average(runs: Iterable[float], name: str) -> dict[str, float]:
    """The mean of independent runs under `name`, and its standard error under "error"."""
    values = pd.Series(list(runs))
    return {name: values.mean(), "error": values.sem()}


def stored(name: str) -> pd.DataFrame:
    """The table that `make results` last wrote for an analysis."""
    return pd.read_csv(
        RESULTS / f"{name}.csv", keep_default_na=False, na_values=[""]
    )


def available(*data: str) -> bool:
    """Whether these catalogued data can be had. With CDARN_REQUIRE_DATA=1, they must."""
    try:
        for name in data:
            cdarn.datasets.fetch(name)
    except cdarn.DataUnavailable:
        if recompute or os.environ.get("CDARN_REQUIRE_DATA") == "1":
            raise
        return False
    return True


def study(
    function: Analysis,
    points: Points = ({},),
    data: Sequence[str] = (),
    tolerance: float = 1e-5,
) -> pd.DataFrame:
    """Run an analysis at each point, check it against the stored table, and return its table."""
    whole, live = long_study(function, points, points, data, tolerance)
    return whole if live.empty else live


def long_study(
    function: Analysis,
    points: Points,
    live: Points,
    data: Sequence[str] = (),
    tolerance: float = 1e-5,
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The stored table for all `points`, and a checked table for the few that run `live`."""
    name = function.__name__
    if recompute:
        _write(function, points, data, recompute)
        return stored(name), stored(name)[:0]
    # Stop at the first that is missing, since each failed download may wait for a time-out.
    if missing := next((item for item in data if not available(item)), None):
        whole = stored(name)
        _outcomes[name] = Outcome(
            0, len(whole), f"the {missing} data could not be had"
        )
        _notice(
            "warning",
            f"Stored results are shown for {name}, because the {missing} data could not be had.",
        )
        return whole, whole[:0]
    with ThreadPoolExecutor(cores()) as pool:
        table = cdarn.sweep(
            function, live, rng=SEED, executor=pool if cores() > 1 else None
        )
    whole = stored(name) if (RESULTS / f"{name}.csv").exists() else table[:0]
    try:
        _compare(name, table, whole, live[0], tolerance)
    except Disagreement as difference:
        if os.environ.get("CDARN_STRICT") == "1":
            difference.add_note(
                "If that is meant, store it anew with `make results`."
            )
            raise
        _outcomes[name] = Outcome(len(table), len(whole), "differs from the book's")
        shown = "" if points is live else " The stored curves are still the book's."
        _notice(
            "changed",
            f"This result is your own. {difference}{shown} The text describes the book's run.",
        )
        return whole, table
    margin = (
        f"{SIGMAS} standard errors"
        if "precision" in live[0]
        else f"a relative {tolerance:g}"
    )
    _outcomes[name] = Outcome(len(table), len(whole), f"agrees to {margin}", True)
    return whole, table


def status() -> None:
    """The line that closes a chapter: how much ran live, and how much was only read."""
    outcomes = _outcomes.values()
    checked = sum(outcome.live for outcome in outcomes if outcome.agrees)
    own = sum(outcome.live for outcome in outcomes if not outcome.agrees)
    read = sum(max(outcome.stored - outcome.live, 0) for outcome in outcomes)
    parts = {
        "ran live and agree with the stored tables": checked,
        "ran live in analyses that differ from the book's": own,
        "were read from the stored tables and not run": read,
    }
    line = "; ".join(f"{rows:,} {what}" for what, rows in parts.items() if rows)
    items = "".join(
        f"<li><code>{html.escape(name)}</code>: {outcome.live:,} live, "
        f"{outcome.stored:,} stored; {html.escape(outcome.remark)}.</li>"
        for name, outcome in _outcomes.items()
    )
    _show(
        f'<details class="study"><summary><small>Rows of results in this chapter: '
        f"{line or 'none'}.</small></summary><ul>{items}</ul></details>"
    )


def _notice(kind: str, text: str) -> None:
    # The style is inline because JupyterLab does not have the site's style sheet.
    style = "border-left: 4px solid #d55e00; padding: 0.3em 0.7em"
    _show(f'<div class="study {kind}" style="{style}">{html.escape(text)}</div>')


def _show(markup: str) -> None:
    display({"text/html": markup}, raw=True)


def _by_point(table: pd.DataFrame, keys: list[str]) -> dict[str, pd.DataFrame]:
    labels = [
        ", ".join(
            f"{key}={row[key]:.6g}"
            if isinstance(row[key], numbers.Real)
            else f"{key}={row[key]}"
            for key in keys
        )
        for row in table.to_dict("records")
    ]
    return dict(iter(table.groupby(np.array(labels), sort=False)))


def _compare(
    name: str,
    live: pd.DataFrame,
    whole: pd.DataFrame,
    settings: Iterable[str],
    tolerance: float,
) -> None:
    """Raise unless every live point is in the stored table, with the same result."""
    keys = [key for key in settings if key != "precision"]
    if set(live) != set(whole):
        raise _disagreement(
            name, "", f"the columns are {list(live)}, not {list(whole)}"
        )
    compared = (
        ["value"]
        if "precision" in live
        else live.columns.drop(TIMING, errors="ignore")
    )
    known = _by_point(whole, keys)
    for point, new in _by_point(live, keys).items():
        if (old := known.get(point)) is None:
            raise _disagreement(name, point, "that point is not stored")
        if len(new) != len(old):
            raise _disagreement(
                name, point, f"there are {len(new)} rows, not {len(old)}"
            )
        for column in compared:
            a = new[column].to_numpy()
            b = old[column].to_numpy()
            if "precision" in live:
                # A short run's own error is rough, so the stored one, scaled up, is its floor.
                error = old["stderr"].to_numpy()
                n = old["realisations"].to_numpy()
                short = np.maximum(
                    new["stderr"], error * np.sqrt(n / new["realisations"])
                )
                same = np.abs(a - b) <= SIGMAS * np.hypot(short, error)
            elif a.dtype.kind in "iuf" and b.dtype.kind in "iuf":
                same = np.isclose(
                    a, b, rtol=tolerance, atol=tolerance / 100, equal_nan=True
                )
            else:
                same = np.where(pd.isna(a), "", a).astype(str) == np.where(
                    pd.isna(b), "", b
                ).astype(str)
            if not np.all(same):
                row = np.argmin(same)
                raise _disagreement(
                    name, point, f"{column} is {a[row]}, not {b[row]}"
                )


def _disagreement(name: str, point: str, what: str) -> Disagreement:
    return Disagreement(f"{name}({point}) differs from its stored table: {what}.")


def _write(
    function: Analysis,
    points: Points,
    data: Sequence[str],
    how: Recompute,
) -> None:
    name = function.__name__
    if how.precision:
        points = [
            point | {"precision": how.precision} if "precision" in point else point
            for point in points
        ]
    paths = [path for item in data for path in cdarn.datasets.fetch(item)]
    inputs = {
        f"{path.parent.name}/{path.name}": hashlib.sha256(
            path.read_bytes()
        ).hexdigest()
        for path in paths
    }
    folder = how.checkpoints / name
    started = time.time()
    table = cdarn.sweep(
        function,
        points,
        rng=SEED,
        executor=how.executor,
        checkpoints=folder,
        inputs=inputs,
    )
    record = {
        "seed": SEED,
        "points": len(points),
        "points_computed": sum(
            path.stat().st_mtime > started - 0.05 for path in folder.glob("*.json")
        ),
        "seconds": round(time.time() - started, 1),
        "cores": cores(),
        "precision": sorted(
            {point["precision"] for point in points if "precision" in point}
        ),
        "versions": {
            "python": platform.python_version(),
            "cdarn": cdarn.__version__,
        }
        | {p: version(p) for p in ("numpy", "scipy", "numba", "pandas")},
        "inputs": inputs,
    }
    with replacing(RESULTS / f"{name}.csv") as stream:
        table.to_csv(stream, index=False, float_format="%.8g", lineterminator="\n")
    with replacing(RESULTS / f"{name}.json") as stream:
        stream.write(json.dumps(record, indent=1) + "\n")
    print(f"  {name}: {len(points)} points, {record['seconds']} s", file=sys.stderr)
