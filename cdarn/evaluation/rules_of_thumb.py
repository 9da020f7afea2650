"""Forecasts that anyone would try first. Each is tuned on the snapshots before `start` alone."""

from collections.abc import Callable, Iterable, Iterator
from functools import partial
from typing import TypeAlias

import numpy as np
from scipy import sparse
from scipy.special import xlogy

from .._types import Floats
from ..core.network import TemporalNetwork
from ..core.timeline import DAY, HOUR, duration_of

# Each call yields (t, P) in order of time: P[k] holds every link's chance of being on at t + k.
Forecaster: TypeAlias = Callable[[], Iterator[tuple[int, Floats]]]

_RATES = (0.003, 0.01, 0.03, 0.06, 0.1, 0.2, 0.3, 0.5, 0.7)
_FLOORS = (0.003, 0.03, 0.1, 0.3, 0.6)
_LINK_STEPS_AT_ONCE = 2**19
_LINK_STEPS_TO_TUNE_ON = 2**22


def rules_of_thumb(net: TemporalNetwork, start: int, period: int | None) -> dict[str, Forecaster]:
    """Forecasters of the snapshots from `start` on, by name."""
    states = net.sparse
    density = states[:start].nnz / (start * states.shape[1])
    rules: dict[str, Forecaster] = {
        "last snapshot": partial(_as_before, states, start, 1),
        "past frequency": partial(_past_frequency, states, start, density),
        "fading average": partial(_fading, states, start, density, *_tune(states[:start], density)),
    }
    if period is not None:
        rules["one period ago"] = partial(_as_before, states, start, period)
    return rules


def likeliest_period(net: TemporalNetwork, start: int, others: Iterable[int]) -> int | None:
    """Of an hour, a day, a week and `others`, the lag that best forecasts ``net[:start]``."""
    resolution, periods = duration_of(net), set(others)
    if resolution is not None:
        periods |= {span // resolution for span in (HOUR, DAY, 7 * DAY) if not span % resolution}
    periods = {period for period in periods if 2 <= period <= start / 2}

    def loglik(period: int) -> float:
        pairs = _pairs(net.sparse[max(periods) - period : start], period)
        return float(xlogy(pairs, pairs / pairs.sum(axis=1, keepdims=True).clip(1)).sum())

    return max(sorted(periods), key=loglik, default=None)


def spans(states: sparse.csr_array, start: int) -> Iterator[tuple[int, int]]:
    """Stretches of time, from `start` on, that are small enough to hold as dense arrays."""
    length, size = states.shape
    step = max(_LINK_STEPS_AT_ONCE // size, 1)
    return ((t, min(t + step, length)) for t in range(start, length, step))


def _pairs(states: sparse.csr_array, lag: int) -> Floats:
    """How often a state (row) is followed, `lag` snapshots later, by each state (column)."""
    before, after = states[:-lag], states[lag:]
    both = before.multiply(after).nnz
    neither = before.shape[0] * before.shape[1] - before.nnz - after.nnz + both
    return np.array([[neither, after.nnz - both], [before.nnz - both, both]], dtype=float)


def _as_before(states: sparse.csr_array, start: int, lag: int) -> Iterator[tuple[int, Floats]]:
    pairs = _pairs(states[:start], lag)
    chance = (pairs[:, 1] + 0.5) / (pairs.sum(axis=1) + 1)
    for t, stop in spans(states, start):
        yield t, chance[states[t - lag : stop - lag].toarray()]


def _past_frequency(
    states: sparse.csr_array, start: int, density: float
) -> Iterator[tuple[int, Floats]]:
    seen = np.bincount(states[: start - 1].indices, minlength=states.shape[1])
    for t, stop in spans(states, start):
        counts = seen + states[t - 1 : stop - 1].toarray().cumsum(axis=0, dtype=np.int64)
        seen = counts[-1]
        yield t, (counts + density) / np.arange(t + 1, stop + 1)[:, None]


def _fading(
    states: sparse.csr_array, start: int, density: float, rate: float, floor: float
) -> Iterator[tuple[int, Floats]]:
    from scipy.signal import lfilter

    ages = np.arange(start - 1, 0, -1)
    carried = (rate * (1 - rate) ** ages @ states[: start - 1])[None]
    for t, stop in spans(states, start):
        past = states[t - 1 : stop - 1].toarray()
        carried[carried < 1e-30] = 0.0  # arithmetic on numbers near underflow is slow
        average, carried = lfilter([rate], [1, rate - 1], past, axis=0, zi=carried)
        yield t, (1 - floor) * average + floor * density


def _tune(states: sparse.csr_array, density: float) -> tuple[float, float]:
    """The fading average's rate, and its weight on the density, with the least log-loss."""
    states = states[-_LINK_STEPS_TO_TUNE_ON // 100 :]
    states = states[:, :: -(-states.shape[0] * states.shape[1] // _LINK_STEPS_TO_TUNE_ON)]
    losses = np.zeros((len(_RATES), len(_FLOORS)))
    for row, rate in zip(losses, _RATES, strict=True):
        for t, average in _fading(states, 1, density, rate, 0.0):
            off = states[t : t + len(average)].toarray() == 0
            for k, floor in enumerate(_FLOORS):
                chance = np.abs(off - ((1 - floor) * average + floor * density))
                row[k] -= np.log(chance + 1e-300).sum()
    best = np.unravel_index(losses.argmin(), losses.shape)
    return _RATES[best[0]], _FLOORS[best[1]]
