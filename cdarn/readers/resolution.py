"""The length of a snapshot that the gaps between events suggest."""

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from .._types import Integers
from ..core.timestep import MICROSECONDS, parse_step

_ROUND = [
    *(f"{n}{unit}" for unit in ("us", "ms") for n in (1, 2, 5, 10, 20, 50, 100, 200, 500)),
    *(f"{n}{unit}" for unit in ("s", "min") for n in (1, 2, 5, 10, 15, 20, 30)),
    *("1h", "2h", "3h", "4h", "6h", "12h", "1d", "1 week", "1 month", "1 quarter", "1 year"),
]
_FEWEST = 100
_MOST = 10_000


def tick_of(times: NDArray[Any]) -> float:
    """The finest step of the times: the largest number that divides every gap."""
    if times.dtype.kind != "f":
        return int(np.gcd.reduce((times - times.min()).astype(np.int64)))
    gaps = np.diff(np.unique(times))
    regular = len(gaps) and np.abs(gaps / gaps.min() - np.round(gaps / gaps.min())).max() < 1e-3
    return float(f"{gaps.min():.9g}") if regular else 0


def suggest_resolution(
    link: Integers, time: NDArray[Any], end: NDArray[Any] | None
) -> tuple[str | float, str]:
    """A round resolution for some events, and the reason for it.

    The aim is the median gap between one link's successive events (or the median length of an
    interval, if less), but at most an hour, so that a daily rhythm shows, and at most a hundredth
    of the period. It is coarsened until it is a multiple of the times' tick, and until there are
    no more snapshots than events, nor than 10,000. Numbers of no known unit that take at most
    10,000 steps, or fill half of theirs, are snapshots already.
    """
    plain = time.dtype.kind in "if"
    stamps = time if end is None else np.concatenate([time, end])
    span = float(np.ptp(stamps).astype(float))
    tick = tick_of(stamps)
    if not span:
        raise ValueError("All events are at one time, so there are no snapshots to tell apart.")
    if plain and tick and span / tick <= max(_MOST, 2 * len(pd.unique(stamps))):
        return tick, "the times are numbers that go up in steps of that size"

    order = np.lexsort((time, link))
    waits = [
        np.diff(time[order])[np.diff(link[order]) == 0],
        *([] if end is None else [end - time]),
    ]
    positives = [wait[wait > 0] for wait in (wait.astype(float) for wait in waits)]
    gap = min((float(np.median(wait)) for wait in positives if len(wait)), default=np.inf)
    limits = {
        "it is near the median gap between a link's events": gap,
        f"it gives about {_FEWEST} snapshots or more": span / _FEWEST,
        "a longer one would hide a daily rhythm": np.inf if plain else MICROSECONDS["h"],
    }
    reason = min(limits, key=limits.__getitem__)

    sizes = _round_numbers(tick) if plain else _round_durations(tick, stamps)
    aim = max((size for size in sizes.values() if size <= limits[reason]), default=0)
    most = int(np.clip(len(time), _FEWEST, _MOST))
    fitting = (name for name, size in sizes.items() if size >= max(aim, span / most))
    chosen = next(fitting, list(sizes)[-1])
    if sizes[chosen] > max(aim, min(sizes.values())):
        reason = f"a shorter one would give over {most:,} snapshots for {len(time):,} events"
    elif not aim:
        reason = "the times are recorded no more finely"
    return chosen, reason


def _round_numbers(tick: float) -> dict[str | float, float]:
    sizes = [(tick or 1) * n * 10**k for k in range(0 if tick else -9, 18) for n in (1, 2, 5)]
    return {size if isinstance(size, int) else float(f"{size:.9g}"): size for size in sizes}


def _round_durations(tick: float, stamps: NDArray[Any]) -> dict[str | float, float]:
    """The round durations that suit the tick, each with its length in microseconds."""
    sizes: dict[str | float, float] = {name: parse_step(name).microseconds for name in _ROUND}
    day = sizes["1d"]
    week = sizes["1 week"]
    if tick >= MICROSECONDS["h"]:
        # Months differ in length, and so do days at a clock change: the shortest gap shows them.
        shortest = np.diff(np.unique(stamps)).min().astype(float)
        if shortest > 0.9 * day:
            last = sizes["1 year"] if stamps.dtype.kind == "M" else week
            tick = max(size for size in sizes.values() if 0.9 * size < shortest and size <= last)
    suited = {
        name: size
        for name, size in sizes.items()
        if size >= tick and (size % tick == 0 or size >= day)
        if size <= week or stamps.dtype.kind == "M"
    }
    if min(suited.values(), default=np.inf) > 6 * tick:  # an odd tick, such as one of 7 s
        return {f"{tick * 2**k / 1e6:.12g}s": tick * 2**k for k in range(30)}
    return suited
