"""Numbers, lists, lags and rhythms, as the report writes them."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np

from ..core.network import TemporalNetwork
from ..core.timeline import step_of
from ..inference.cautions import RHYTHMS


def number(value: float) -> str:
    """Three digits, with no exponent for a large number, and a dash for none."""
    if np.isnan(value):
        return "–"
    return f"{value:,.0f}" if abs(value) >= 1000 else f"{value:.3g}"


def with_interval(value: float, low: float, high: float, level: float = 0.95) -> str:
    """Such as "0.52 (95% interval 0.48 to 0.55)", with the decimals that the interval needs."""
    width = max(high - low, 1e-4)
    decimals = 2 if np.isnan(width) else max(2, int(np.ceil(-np.log10(width / 2))))
    middle, lower, upper = (f"{x:z.{decimals}f}" for x in (value, low, high))
    return middle if np.isnan(width) else f"{middle} ({100 * level:g}% interval {lower} to {upper})"


def listed(items: Iterable[str]) -> str:
    *first, last = items
    return f"{', '.join(first)} and {last}" if first else last


def counted(count: int, noun: str) -> str:
    return f"1 {noun}" if count == 1 else f"{count:,} {noun}s"


def lag_in_words(net: TemporalNetwork, lag: int) -> str:
    step = step_of(net)
    return str(lag * step) if step and step.timed else counted(lag, "snapshot")


def rhythm_in_words(net: TemporalNetwork, seasons: str | int) -> str:
    if isinstance(seasons, str):
        return f"{RHYTHMS[seasons]} rhythm"
    return f"a rhythm of {lag_in_words(net, seasons)}"


def time_in_words(net: TemporalNetwork, snapshot: int) -> str:
    """A snapshot's time, without a time of day that is midnight."""
    return str(net.times[snapshot]).removesuffix(" 00:00:00")
