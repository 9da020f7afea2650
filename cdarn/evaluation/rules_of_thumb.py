"""Forecasts that anyone would try first. Each is tuned on the snapshots before `start` alone."""

from collections.abc import Callable, Iterable, Iterator
from functools import partial
from typing import NamedTuple, TypeAlias

import numpy as np
from scipy import sparse
from scipy.special import xlogy

from .._types import Flags, Floats, Integers
from ..core.network import TemporalNetwork
from ..core.timeline import DAY, HOUR, duration_of, season_labels

# Each call yields (t, P) in order of time: P[k] holds every link's chance of being on at t + k.
Forecaster: TypeAlias = Callable[[], Iterator[tuple[int, Floats]]]

_RATES = (0.003, 0.01, 0.03, 0.06, 0.1, 0.2, 0.3, 0.5, 0.7)
_FLOORS = (0.003, 0.03, 0.1, 0.3, 0.6)
_PRIORS = (0.3, 1, 3, 10, 30, 300)  # events
_MOST_UPDATES = 100
_FADING_AT_ONCE = 32  # snapshots
_LINK_STEPS_AT_ONCE = 2**19
_LINK_STEPS_TO_TUNE_ON = 2**22


class _Seasons(NamedTuple):
    """For each snapshot: the season that all links share, and that in which each has a habit."""

    shared: Integers
    own: Integers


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
    if seasons := _seasons(net, start, period):
        prior = _tune_prior(states[:start], seasons)
        rules["link and season"] = partial(_link_and_season, states, start, seasons, prior)
    return rules


def likeliest_period(net: TemporalNetwork, start: int, others: Iterable[int]) -> int | None:
    """Of an hour, a day, a week and `others`, the lag that best forecasts ``net[:start]``."""
    resolution = duration_of(net)
    periods = set(others)
    if resolution is not None:
        periods |= {span // resolution for span in (HOUR, DAY, 7 * DAY) if not span % resolution}
    periods = {period for period in periods if 2 <= period <= start / 2}

    def loglik(period: int) -> float:
        pairs = _pairs(net.sparse[max(periods) - period : start], period)
        return float(xlogy(pairs, pairs / pairs.sum(axis=1, keepdims=True).clip(1)).sum())

    return max(sorted(periods), key=loglik, default=None)


def spans(
    states: sparse.csr_array, start: int, stop: int | None = None
) -> Iterator[tuple[int, int]]:
    """Stretches of time, from `start` on, that are small enough to hold as dense arrays."""
    length, size = states.shape
    length = length if stop is None else min(stop, length)
    step = max(_LINK_STEPS_AT_ONCE // size, 1)
    return ((t, min(t + step, length)) for t in range(start, length, step))


def _pairs(states: sparse.csr_array, lag: int) -> Floats:
    """How often a state (row) is followed, `lag` snapshots later, by each state (column)."""
    before = states[:-lag]
    after = states[lag:]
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
    """The average follows a_t = (1 - rate) a_(t-1) + rate X_(t-1), some snapshots at a time."""
    ages = np.arange(start - 1, 0, -1)
    latest = rate * (1 - rate) ** (ages - 1) @ states[: start - 1]
    lags = np.arange(_FADING_AT_ONCE)
    weights = np.tril(rate * (1 - rate) ** np.abs(lags[:, None] - lags))
    kept = (1 - rate) ** (lags[:, None] + 1)
    for t, stop in spans(states, start):
        average = states[t - 1 : stop - 1].toarray().astype(float)
        for row in range(0, len(average), _FADING_AT_ONCE):
            part = average[row : row + _FADING_AT_ONCE]
            n = len(part)
            latest[latest < 1e-30] = 0.0  # arithmetic on numbers near underflow is slow
            part[:] = weights[:n, :n] @ part + kept[:n] * latest
            latest = part[-1].copy()
        yield t, (1 - floor) * average + floor * density


def _sample(states: sparse.csr_array) -> sparse.csr_array:
    """Evenly spaced links, few enough to tune on."""
    return states[:, :: -(-states.shape[0] * states.shape[1] // _LINK_STEPS_TO_TUNE_ON)]


def _loss(chance: Floats, off: Flags) -> float:
    return -float(np.log(np.abs(off - chance) + 1e-300).sum())


def _tune(states: sparse.csr_array, density: float) -> tuple[float, float]:
    """The fading average's rate, and its weight on the density, with the least log-loss."""
    states = _sample(states[-_LINK_STEPS_TO_TUNE_ON // 100 :])
    losses = np.zeros((len(_RATES), len(_FLOORS)))
    for row, rate in zip(losses, _RATES, strict=True):
        for t, average in _fading(states, 1, density, rate, 0.0):
            off = states[t : t + len(average)].toarray() == 0
            for k, floor in enumerate(_FLOORS):
                row[k] += _loss((1 - floor) * average + floor * density, off)
    best_rate, best_floor = np.unravel_index(losses.argmin(), losses.shape)
    return _RATES[best_rate], _FLOORS[best_floor]


def _seasons(net: TemporalNetwork, start: int, period: int | None) -> _Seasons | None:
    """Those of the calendar that come round twice before `start`, or else the `period`'s."""
    resolution = duration_of(net)
    if resolution is not None and net.times.dtype.kind in "mM":
        daily = resolution < DAY <= start * resolution / 2
        weekly = resolution < 7 * DAY <= start * resolution / 2
        if daily or weekly:
            own = "hour" if daily else "weekday"
            shared = "hour-of-week" if daily and weekly else own
            return _Seasons(season_labels(net.times, shared), season_labels(net.times, own))
    if period is None:
        return None
    phases = np.arange(len(net)) % period
    return _Seasons(phases, phases)


def _link_and_season(
    states: sparse.csr_array, start: int, seasons: _Seasons, prior: float
) -> Iterator[tuple[int, Floats]]:
    for t, plain, seen, expected in _habits(states, start, seasons):
        yield t, _with_habit(plain, seen, expected, prior)


def _with_habit(plain: Floats, seen: Floats, expected: Floats, prior: float) -> Floats:
    return np.minimum(plain * (seen + prior) / (expected + prior), 0.999)


def _habits(
    states: sparse.csr_array, start: int, seasons: _Seasons
) -> Iterator[tuple[int, Floats, Floats, Floats]]:
    """Stretches of (t, plain, seen, expected), of which the last three are snapshots by links.

    `plain` is a link's rate times the season's relative density. `seen` counts its earlier events
    in its own season, and `expected` those of an average link that is as busy. The counts are
    brought up to date now and then, and never hold a snapshot that they forecast.
    """
    length, size = states.shape
    events = np.diff(states.indptr)
    n_shared = int(seasons.shared.max()) + 1
    n_own = int(seasons.own.max()) + 1
    by_season = sparse.csc_array((np.ones(length), (seasons.own, np.arange(length))))
    counts = by_season[:, :start] @ states[:start]  # own seasons by links
    every = max(n_own, length // _MOST_UPDATES)
    for now in range(start, length, every):
        total = max(events[:now].sum(), 1)
        by_link = counts.sum(axis=0)
        rate = (by_link + total / (now * size)) / (now + 1)
        visits = np.bincount(seasons.shared[:now], minlength=n_shared)
        shared = np.bincount(seasons.shared[:now], events[:now], n_shared)
        relative = (shared + 1) / (visits * total / now + 1)
        share = counts.sum(axis=1) / total
        for t, stop in spans(states, now, now + every):
            own = seasons.own[t:stop]
            plain = np.outer(relative[seasons.shared[t:stop]], rate)
            yield t, plain, counts[own].toarray(), np.outer(share[own], by_link)
        counts = counts + by_season[:, now : now + every] @ states[now : now + every]


def _tune_prior(states: sparse.csr_array, seasons: _Seasons) -> float:
    """How far to trust a link's habits: the prior that best forecasts the second half."""
    states = _sample(states)
    length = states.shape[0]
    seasons = _Seasons(seasons.shared[:length], seasons.own[:length])
    losses = np.zeros(len(_PRIORS))
    for t, plain, seen, expected in _habits(states, length // 2, seasons):
        off = states[t : t + len(plain)].toarray() == 0
        losses += [_loss(_with_habit(plain, seen, expected, prior), off) for prior in _PRIORS]
    return _PRIORS[losses.argmin()]
