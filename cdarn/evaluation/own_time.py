"""What each link may have of its own without remembering anything: hours, and a life span."""

from __future__ import annotations

import numpy as np
from scipy import sparse

from ..core.network import TemporalNetwork
from ..core.timeline import DAY, duration_of
from .changes import Lives

_CALENDAR = (DAY, 7 * DAY, 365.25 * DAY)
_FEWEST_CYCLES = 3
_CLEAR_RISE = 7  # standard errors, since the best of many lags is taken
_MOST_SNAPSHOTS = 2**14
_MOST_LINK_STEPS = 2**19
_UNBROKEN = 2 / 3


def cycles_of(net: TemporalNetwork) -> list[int]:
    """The periods, in snapshots, over which links may keep a timetable of their own."""
    step = duration_of(net)
    cycles = set()
    if step is not None:
        cycles = {round(cycle / step) for cycle in _CALENDAR}
    cycles.add(own_period(net) or 0)
    return sorted(cycle for cycle in cycles if 2 <= cycle <= len(net) / _FEWEST_CYCLES)


def own_period(net: TemporalNetwork) -> int | None:
    """The lag at which the busiest links' autocorrelation clearly rises again, if it does."""
    states = net.sparse[-_MOST_SNAPSHOTS:]
    length = states.shape[0]
    totals = np.bincount(states.indices, minlength=states.shape[1])
    busiest = np.argsort(-totals * (length - totals), kind="stable")[: _MOST_LINK_STEPS // length]
    dense = states[:, busiest].toarray().astype(float)
    residuals = dense - np.outer(dense.sum(axis=1), dense.sum(axis=0)) / max(dense.sum(), 1)
    squares = (residuals**2).sum(axis=0)
    lags = np.arange(length // _FEWEST_CYCLES + 2)
    if len(lags) < 5 or squares.sum() < 1e-9:
        return None

    power = (np.abs(np.fft.rfft(residuals, 2 * length, axis=0)) ** 2).sum(axis=1)
    correlation = np.fft.irfft(power)[lags] / squares.sum() * length / (length - lags)
    # Links and snapshots are unequally busy, so in effect there are fewer of each.
    n_links = squares.sum() ** 2 / (squares @ squares)
    by_time = (residuals**2).sum(axis=1)
    n_steps = by_time.sum() ** 2 / (by_time @ by_time)
    lowest = np.minimum.accumulate(correlation)
    # Bartlett's error, from the lags over which the correlation first falls.
    falling = correlation[1 : np.argmax(correlation > lowest)] - np.median(correlation)
    error = np.sqrt((1 + 2 * falling @ falling) / (n_links * n_steps))
    rise = (correlation - lowest)[:-1]
    if rise.max() < _CLEAR_RISE * error:
        return None
    # Multiples of a period rise as far as it does, so take the top of the first high peak.
    first = int(np.argmax(rise > 0.8 * rise.max()))
    return first + int(rise[first : first + first // 2 + 1].argmax())


def lives_of(net: TemporalNetwork) -> tuple[Lives, bool]:
    """Each link's first and last event; and whether, instead, those of its nodes were taken.

    They are if links are on for most of their lives. A life span that is one unbroken spell is
    no rival to memory, but the same thing under another name.
    """
    links = _first_and_last(net.sparse)
    events = np.bincount(net.sparse.indices, minlength=net.backbone.n_links)
    passing = (events >= 2) & (events < 0.9 * len(net))  # so leave out links that are always on
    on_within = (events - 2)[passing].sum()
    steps_within = (links.last - links.first - 1)[passing].sum()
    if on_within <= _UNBROKEN * steps_within:
        return links, False
    ends = net.backbone.links
    first = np.full(net.backbone.n_nodes, len(net))
    last = np.full(net.backbone.n_nodes, -1)
    np.minimum.at(first, ends, links.first[:, None])
    np.maximum.at(last, ends, links.last[:, None])
    return Lives(first[ends].max(axis=1), last[ends].min(axis=1)), True


def _first_and_last(states: sparse.csr_array) -> Lives:
    length, size = states.shape
    time, link = states.tocoo().coords
    first = np.full(size, length, dtype=time.dtype)
    last = np.full(size, -1, dtype=time.dtype)
    np.minimum.at(first, link, time)
    np.maximum.at(last, link, time)
    return Lives(first, last)
