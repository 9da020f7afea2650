"""Patterns in what a fitted rule gets wrong: in time, and from link to link.

A residual is a state less its forecast. If the model is right, no residual can be foretold from
the past. Each test here weighs sums of residuals by their own squares, so it needs no formula for
their variance. The forecasts are linear in the past, so the sums cost by events and not by T x L.
"""

import itertools
from typing import NamedTuple

import numpy as np
import pandas as pd

from .._types import Flags, Floats, Integers
from ..core.baseline import LinkSeasonal
from ..core.network import TemporalNetwork
from ..core.rule import Rule, chances
from ..core.timeline import DAY, duration_of, season_labels

# A summary makes several tests, and is read by people who make many fits.
FALSE_ALARMS = 1e-4
_LINK_BLOCKS = 40
_MIN_CYCLES = 6  # fewer humps than this, such as rush hours, are a drift
_MAX_HARMONIC = 12
_STEADY = 0.05


class Pattern(NamedTuple):
    """A rhythm, as a value for ``seasons=``, or None for a drift."""

    seasons: str | int | None


def by_snapshot(rule: Rule, net: TemporalNetwork, scored: Flags) -> Floats:
    """The links that are on, less the number expected, or 0 if a snapshot is not scored."""
    length = len(net)
    if rule.attendance or isinstance(rule.y, LinkSeasonal):  # then forecasts are not sums of events
        blocks = [chance.sum(axis=1) for _, chance in chances(rule, net, rule.p, length)]
        expected = np.concatenate([np.zeros(rule.p), *blocks])
    else:
        q = np.broadcast_to(rule.q, net.backbone.n_links)
        y = rule.parameters(0, length).y
        copies = (1 - rule.c) * q + rule.c * rule.coupling.shared_out(q)  # of each link, next step
        expected = np.convolve(net.sparse @ copies, np.r_[0, rule.kernel])[:length]
        expected += y[:, 0] * (1 - q).sum() if y.shape[1] == 1 else y @ (1 - q)
    return np.where(scored, np.diff(net.sparse.indptr) - expected, 0.0)


def pattern_in_time(rule: Rule, net: TemporalNetwork, scored: Flags) -> Pattern | None:
    """A rhythm or a drift that the rule misses, if there clearly is one."""
    residuals = by_snapshot(rule, net, scored)
    resolution = duration_of(net)
    if np.abs(residuals).max() < 1e-6 or _is_steady(net, scored):
        return None
    if resolution is not None and net.times.dtype.kind in "mM":
        daily, weekly = (
            resolution < cycle <= len(net) * resolution / 2 for cycle in (DAY, 7 * DAY)
        )
        by_hour = daily and _differs(residuals, season_labels(net.times, "hour"))
        by_day = weekly and _differs(residuals, season_labels(net.times, "weekday"))
        if by_hour or by_day:
            # Name all that y must follow, though memory or fitted seasons may hide one part.
            by_hour |= daily and rule.timeline is not None and rule.timeline.seasons == "hour"
            by_day |= weekly and _weekdays_differ(net)
            return Pattern(
                "hour-of-week" if by_hour and by_day else "hour" if by_hour else "weekday"
            )

    # Fisher's test: the periodogram of noise has exponential heights.
    power = np.abs(np.fft.rfft(residuals)[1 : (len(net) + 1) // 2]) ** 2 / (residuals @ residuals)
    alternating = (residuals[::2].sum() - residuals[1::2].sum()) ** 2 / (residuals @ residuals)
    threshold = np.log(len(net) / FALSE_ALARMS)
    if power.max(initial=0) > threshold and power.argmax() + 1 >= _MIN_CYCLES:
        return Pattern(_period(residuals, power.argmax() + 1))
    if alternating > 2 * threshold:
        return Pattern(2)
    stretches = np.arange(len(net)) * 12 // len(net)
    drifts = power.max(initial=0) > threshold or _differs(residuals, stretches)
    return Pattern(None) if drifts else None


def _is_steady(net: TemporalNetwork, scored: Flags) -> bool:
    """Whether the density varies far less than by chance, as when a league plays every week.

    Any residuals are then the forecasts' own wobble, and no pattern of the data.
    """
    density = net.density()[scored]
    rates = scored.astype(float) @ net.sparse / len(density)
    by_chance = rates @ (1 - rates) / len(rates) ** 2
    return bool(density.var() < _STEADY * by_chance)


def _differs(residuals: Floats, labels: Integers) -> bool:
    """Whether the residuals' mean depends on the label."""
    from scipy.special import chdtrc

    sums = np.bincount(labels, residuals)
    squares = np.bincount(labels, residuals**2)
    # A label with no event has tiny residuals of one sign, which must not count as evidence.
    squares = np.maximum(squares, np.bincount(labels, residuals != 0) * np.mean(residuals**2))
    seen = squares > 0
    return bool(chdtrc(seen.sum(), np.sum(sums[seen] ** 2 / squares[seen])) < FALSE_ALARMS)


def _weekdays_differ(net: TemporalNetwork) -> bool:
    """An analysis of variance of the days' mean densities."""
    from scipy.special import fdtrc

    weekday = season_labels(net.times, "weekday")
    day = np.r_[0, np.cumsum(np.diff(weekday) != 0)]
    days = pd.DataFrame({"weekday": weekday, "density": net.density()}).groupby(day).mean()
    between = days.groupby("weekday")["density"].transform("mean")
    within = np.sum((days["density"] - between) ** 2) / (len(days) - 7)
    ratio = between.var(ddof=0) * len(days) / 6 / max(within, 1e-300)
    return bool(fdtrc(6, len(days) - 7, ratio) < 10 * FALSE_ALARMS)


def _period(residuals: Floats, cycles: int) -> int | None:
    """The period, in whole snapshots, of which a peak at so many cycles is a harmonic.

    None if no such period fits better than a slow change does.
    """
    length = len(residuals)

    def gain(labels: Integers) -> float:  # the fall in AIC from a mean for each label
        counts = np.bincount(labels)
        explained = np.sum(np.bincount(labels, residuals) ** 2 / counts) / np.mean(residuals**2)
        return float(explained - 2 * len(counts))

    near = length / (cycles + np.linspace(-0.5, 0.5, 9))
    multiples = np.outer(np.arange(1, _MAX_HARMONIC + 1), near).round().astype(int)
    periods = set(multiples[(multiples >= 2) & (multiples <= length / 2)].tolist())
    gains = {period: gain(np.arange(length) % period) for period in sorted(periods)}
    return max(gains, key=gains.__getitem__, default=None)


def links_differ(rule: Rule, net: TemporalNetwork, scored: Flags) -> bool:
    """Whether links that have so far been busier than forecast go on being so."""
    from scipy.special import ndtr

    steps = np.flatnonzero(scored)
    edges = np.r_[steps[:: -(-len(steps) // _LINK_BLOCKS)], steps[-1] + 1]
    so_far = np.zeros(net.backbone.n_links)
    evidence = 0.0
    spread = 0.0
    for k, (start, stop) in enumerate(itertools.pairwise(edges), start=1):
        residuals = _by_link(rule, net, scored[start:stop].astype(float), start)
        there = rule.attendance.rows(start, stop).any(axis=0) if rule.attendance else slice(None)
        # A swing that all links share is another matter.
        residuals[there] -= residuals[there].mean()
        terms = residuals * so_far / k
        evidence += terms.sum()
        spread += float(terms @ terms)
        so_far += residuals
    return bool(spread > 1e-12 and ndtr(-evidence / np.sqrt(spread)) < FALSE_ALARMS / 10)


def _by_link(rule: Rule, net: TemporalNetwork, counted: Floats, start: int) -> Floats:
    """Each link's residuals, summed over the snapshots from `start` on that are `counted`."""
    stop = start + len(counted)
    seen = counted @ net.sparse[start:stop]
    if rule.attendance:
        for t, chance in chances(rule, net, start, stop):
            seen -= counted[t - start :][: len(chance)] @ chance
        return seen
    (q,), (c,), y = rule.parameters(start, stop)
    window = net.sparse[start - rule.p : stop]
    past = np.convolve(counted, np.r_[rule.kernel[::-1], 0]) @ window
    fresh = counted @ y if len(y) == len(counted) else counted.sum() * y[0]
    return seen - (q * rule.copied(past, c) + (1 - q) * fresh)
