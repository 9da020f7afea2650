"""Parameter sweeps: independent, seeded tasks that run anywhere and resume where they stopped."""

import contextlib
import functools
import inspect
import json
from collections.abc import Callable, Generator, Iterable, Mapping
from concurrent.futures import Executor, as_completed
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from ._fingerprint import digest, fingerprint
from ._machine import Workers, as_executor, progress, replacing
from ._types import FilePath, Seed

Row: TypeAlias = Mapping[str, Any]
PointFunction: TypeAlias = Callable[..., Row | pd.DataFrame | pd.Series]


def sweep(
    function: PointFunction,
    points: Iterable[Row],
    *,
    rng: Seed = None,
    executor: Workers | None = None,
    checkpoints: FilePath | None = None,
    inputs: object = None,
) -> pd.DataFrame:
    """Call ``function(**point)`` for each point, and gather the results in one table.

    Parameters
    ----------
    function : callable
        Returns a dict (one row) or a DataFrame, of numbers and text. If it has an argument `rng`,
        it gets a generator that depends on the sweep's seed and on the point alone. So neither
        the executor, the order nor the other points change a result.
    points : iterable of dicts
        Of numbers, text and None.
    rng : seed or numpy.random.Generator, optional
    executor : concurrent.futures.Executor, multiprocessing.Pool or Dask client, optional
        By default the points run one after another; diffusion uses all cores by itself.
    checkpoints : path, optional
        A folder in which each finished point is saved. A point is taken from there only if the
        seed, the `inputs`, cdarn's source, and all that the function reaches are unchanged: its
        variables, helpers, objects and their classes, and the whole of each module or installed
        package that it uses. Resuming therefore needs a seed.
    inputs : optional
        Whatever else the results depend on, such as the hashes of data files, environment
        variables, or a module that is imported by a computed name.

    Returns
    -------
    pandas.DataFrame
        Each point's values and then its results, in the order of `points`.

    Examples
    --------
    >>> def wait(p):
    ...     return {"steps": round(cdarn.two_node_time(p, q=0.95, y=0.1, n=6))}
    >>> cdarn.sweep(wait, [{"p": 1}, {"p": 2}])
       p  steps
    0  1    231
    1  2    306
    """
    pool = as_executor(executor)
    points = list(points)
    texts = [_to_json(dict(sorted(point.items()))) for point in points]
    seed = int(np.random.default_rng(rng).integers(2**63))
    paths: dict[str, Path] = {}
    done: dict[str, list[Row]] = {}
    if checkpoints is not None:
        Path(checkpoints).mkdir(parents=True, exist_ok=True)
        used_seed = seed if _takes_rng(function) else None
        context = fingerprint((sweep, function, used_seed, inputs))  # `sweep` brings in all cdarn
        paths = {text: Path(checkpoints, f"{digest(context, text)}.json") for text in texts}
        done = {text: rows for text, path in paths.items() if (rows := _load(path)) is not None}

    todo = {text: point for text, point in zip(texts, points, strict=True) if text not in done}
    tasks = {
        text: functools.partial(_run, function, point, [seed, int(digest(text), 16)])
        for text, point in todo.items()
    }
    label = getattr(function, "__name__", "sweep")
    with contextlib.closing(_finished(tasks, pool)) as finished:
        for text, result in progress(
            finished, label, total=len(done) + len(todo), initial=len(done)
        ):
            done[text] = json.loads(result)
            if paths:
                with replacing(paths[text]) as stream:
                    stream.write(result)
    return pd.DataFrame(
        [{**point, **row} for text, point in zip(texts, points, strict=True) for row in done[text]]
    )


def _finished(
    tasks: Mapping[str, Callable[[], str]], pool: Executor | None
) -> Generator[tuple[str, str], None, None]:
    """Each task's name and result, as it ends. Closing this cancels those that have not begun."""
    if pool is None:
        for name, task in tasks.items():
            yield name, task()
        return
    names = {}
    try:
        for name, task in tasks.items():
            names[pool.submit(task)] = name
        for future in as_completed(names):
            yield names[future], future.result()
    finally:
        for future in names:
            future.cancel()


def _takes_rng(function: PointFunction) -> bool:
    return "rng" in inspect.signature(function).parameters


def _run(function: PointFunction, point: Row, seed: list[int]) -> str:
    arguments = dict(point)
    if _takes_rng(function):
        arguments.setdefault("rng", np.random.default_rng(seed))
    result = function(**arguments)
    if not isinstance(result, pd.DataFrame | pd.Series | Mapping):
        raise TypeError(
            f"The function must return a dict or a DataFrame; got {type(result).__name__}."
        )
    return _to_json(
        result.to_dict("records") if isinstance(result, pd.DataFrame) else [dict(result)]
    )


def _to_json(value: object) -> str:
    def plain(item: object) -> object:
        if isinstance(item, np.generic | np.ndarray):
            return item.tolist()
        raise TypeError(
            f"A sweep's points and results must be numbers or text; got {type(item).__name__}."
        )

    return json.dumps(value, default=plain)


def _load(path: Path) -> list[Row] | None:
    try:
        return json.loads(path.read_text())
    except (FileNotFoundError, ValueError):  # not yet computed, or damaged by something else
        return None
