"""When nodes were there and the recorder was on: as the user says, or as the events show."""

from __future__ import annotations

import contextlib
import datetime
import math
import numbers
from collections.abc import Hashable, Mapping
from typing import Literal, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from .._checks import one_of
from .._types import Duration, Flags, Floats, Integers
from ..core.backbone import find_nodes
from ..core.baseline import Presence
from ..core.network import TemporalNetwork
from ..core.timeline import DAY, Timeline, duration_of, season_labels

Bound: TypeAlias = str | float | datetime.date | np.datetime64 | Duration | None
Spans: TypeAlias = Mapping[Hashable, tuple[Bound, Bound]]
Present: TypeAlias = Literal["observed"] | Spans | ArrayLike | tuple[Spans, ArrayLike]

_BY_CHANCE = 1e-3  # a silence that is less likely than this is an absence
_SHIFTS = np.array([-3, -2, -1, 1, 2, 3])
_GENTLE = 2  # links that come on at once
_SATURDAY = 5
_DAWN = 5


def presence_of(net: TemporalNetwork, present: Present, timeline: Timeline, stop: int) -> Presence:
    """Check ``present=``. What is to be inferred is read off the snapshots before `stop` alone."""
    if not (net.times.is_unique and net.times.is_monotonic_increasing):
        raise ValueError(
            "present= needs snapshots whose times rise. Give them such times with "
            "TemporalNetwork(net.backbone, net.sparse, times), or leave the times out."
        )
    if isinstance(present, str):
        one_of("present, unless a dict or flags,", present, ("observed",))
        return _observed(net[:stop], timeline)
    match present:
        case Mapping():
            return _given(net, present, None)
        case (Mapping() as spans, recorded):
            return _given(net, spans, recorded)
    return _given(net, {}, present)


def _given(net: TemporalNetwork, spans: Spans, recorded: object) -> Presence:
    flags = np.ones(len(net), bool) if recorded is None else np.asarray(recorded)
    if flags.shape != (len(net),) or flags.dtype != bool:
        raise ValueError(
            'present must be "observed", a dict from nodes to (first, last) times, True or False '
            f"for each of the {len(net)} snapshots, or a pair of those two; got {recorded!r:.60}."
        )
    joins = {}
    leaves = {}
    for node, (label, span) in zip(find_nodes(net.backbone, spans), spans.items(), strict=True):
        if node < 0:
            raise ValueError(
                f"present names the node {label!r}, which the network lacks; it has labels like "
                f"{net.backbone.nodes[0]!r}. Leave it out."
            )
        if isinstance(span, str) or not hasattr(span, "__len__") or len(span) != 2:
            raise ValueError(
                f"present needs a pair (first, last) for each node, with None for an open end; "
                f"got {span!r:.60} for {label!r}."
            )
        first, last = span
        if not pd.isna(first):
            joins[node] = _as_time(first, net.times, "start_time")
        if not pd.isna(last):
            leaves[node] = _as_time(last, net.times, "end_time")
        if node in joins and node in leaves and leaves[node] < joins[node]:
            raise ValueError(f"The node {label!r} leaves before it joins, {span}; swap the two.")
    return Presence(pd.Series(joins), pd.Series(leaves), net.times[~flags])


def _as_time(moment: Bound, times: pd.Index, side: str) -> pd.Timestamp:
    """A value like `times`. A date stands for the `side` of its day, as it does in a slice."""
    kind = times.dtype.kind
    is_number = isinstance(moment, numbers.Real) and not isinstance(moment, np.timedelta64)
    if is_number and kind in "iuf":
        return moment
    if is_number and isinstance(moment, numbers.Integral) and 0 <= int(moment) < len(times):
        return times[moment]
    with contextlib.suppress(TypeError, ValueError):
        if kind == "m" and not is_number:
            return pd.Timedelta(moment)
        if kind == "M" and not is_number:
            stamp = pd.Timestamp(moment)
            if stamp.tz is not None:
                return stamp.tz_localize(None) if times.tz is None else stamp.tz_convert(times.tz)
            if isinstance(moment, str) or type(moment) is datetime.date:
                stamp = getattr(pd.Period(str(moment)), side).floor(times.unit)
            return stamp.tz_localize(times.tz, ambiguous=True, nonexistent="shift_forward")
        if kind == "O" and moment in times:
            return times[times.get_loc(moment)]
    raise ValueError(
        f"present needs times like this network's, which start at {times[0]}, or positions of "
        f"its {len(times):,} snapshots; got {moment!r}."
    )


def _observed(net: TemporalNetwork, timeline: Timeline) -> Presence:
    """Each node is there from its first event to its last."""
    t, link = net.sparse.nonzero()
    seen = pd.DataFrame({"node": net.backbone.links[link].ravel(), "t": t.repeat(2)})
    seen = seen.drop_duplicates()
    by_node = seen.groupby("node")["t"]
    nodes = pd.RangeIndex(net.backbone.n_nodes)
    # A node with no event leaves before it joins.
    first = by_node.min().reindex(nodes, fill_value=len(net) - 1)
    last = by_node.max().reindex(nodes, fill_value=0)

    # Silences are measured in the network's own events, so that nights and gaps count for nothing.
    elapsed = net.sparse.indptr.astype(float)
    pauses = pd.Series(elapsed[seen["t"]], seen.index).groupby(seen["node"]).diff()
    longest = pauses.groupby(seen["node"]).max().reindex(nodes).fillna(0)
    silence = elapsed[-1] - elapsed[last + 1]
    share = 1 - silence / (elapsed[-1] - elapsed[first]).clip(1)
    n_events = by_node.size().reindex(nodes, fill_value=0)
    unlikely = share.clip(0) ** (n_events - 1).clip(0) < _BY_CHANCE
    gone = (n_events == 0) | (unlikely & (silence > 2 * longest))

    period = timeline.seasons if isinstance(timeline.seasons, int) else timeline.cycle
    return Presence(
        pd.Series(net.times[first]),
        pd.Series(net.times[last]),
        net.times[recording_gaps(net, period)],
        net.times[[0, -1]],
        gone.to_numpy(),
    )


def recording_gaps(net: TemporalNetwork, period: int | None = None) -> Flags:
    """The runs of empty snapshots that no rhythm explains.

    A run is compared with the stretches just before and after it, and with the same stretch of
    other days, other weeks and any other cycle. It is a gap if links come on so often in all of
    them that its silence cannot be chance. Numbered snapshots need a few nights or weekends to
    show that they recur, and a small network with q near one may die out for long enough to pass.
    """
    states = net.sparse
    empty = np.diff(states.indptr) == 0
    gaps = np.zeros(len(net), bool)
    if empty.all() or not empty.any() or len(net) < 4:
        return gaps
    runs = np.flatnonzero(np.diff(empty, prepend=False, append=False)).reshape(-1, 2)
    lengths = np.ptp(runs, axis=1)
    onsets = np.r_[0, np.diff(states.indptr)[1:] - states[1:].multiply(states[:-1]).sum(axis=1)]
    onsets = onsets.astype(float)

    expected = _elsewhere(onsets, runs, 1)
    if period:
        expected = np.fmin(expected, _elsewhere(onsets, runs, period))
    cycles = _likeliest_cycles(empty, lengths)
    expected = np.fmin(expected, _elsewhere(onsets, runs, cycles, confirmed=True))
    for cycle, restful in _calendar(net):
        # With no other night or weekend to go by, a short run that holds one is taken for one.
        rests = np.diff(np.r_[0, restful.cumsum()][runs]).ravel() > 0
        unmatched = np.where(rests & (lengths < 0.7 * cycle), 0, np.nan)
        matched = _elsewhere(onsets, runs, cycle)
        expected = np.fmin(expected, np.where(np.isnan(matched), unmatched, matched))

    # Silence is likelier than the onsets suggest if links come on in bunches, or wake each other.
    # The second shows in the other runs, of those that end as a chance silence does: gently.
    bunching = max(np.mean(np.diff(onsets) ** 2) / max(2 * onsets.mean(), 1e-300), 1)
    gentle = np.append(onsets, 0)[runs.max(axis=1)] <= _GENTLE
    usual = np.where(gentle, np.nan_to_num(expected), 0)
    others = (usual.sum() - usual) / np.maximum(gentle.sum() - gentle, 1)
    surprise = expected / np.maximum(bunching, others)
    for start, stop in runs[surprise > math.log(len(net) / _BY_CHANCE)]:
        gaps[start:stop] = True
    return gaps


def _elsewhere(
    onsets: Floats, runs: Integers, cycle: int | Integers, confirmed: bool = False
) -> Floats:
    """The upper median of the onsets in each run's copies, a whole number of cycles away.

    It is NaN if there is no copy. A cycle that was picked from the data must be `confirmed` by at
    least two.
    """
    lengths = np.ptp(runs, axis=1)
    stride = -(-lengths // cycle) * cycle
    copies = runs[:, None, :] + np.outer(stride, _SHIFTS)[..., None]
    inside = copies.clip(0, len(onsets))
    totals = np.diff(np.r_[0, onsets.cumsum()][inside])[..., 0]
    whole = (inside == copies).all(axis=-1)
    n_whole = whole.sum(axis=1)
    ranked = np.sort(np.where(whole, totals, np.inf), axis=1)
    median = ranked[np.arange(len(runs)), n_whole // 2]
    if confirmed:
        return np.where(n_whole > 1, median, np.nan)
    overlap = np.ptp(inside, axis=-1).max(axis=1)
    # A scrap of another day or week may be all night.
    in_part = np.where((2 * overlap > lengths) | (cycle == 1), totals.max(axis=1), np.nan)
    return np.where(n_whole > 0, median, in_part)


def _likeliest_cycles(empty: Flags, lengths: Integers) -> Integers:
    """For each length, the longer lag at which empty snapshots most often recur."""
    spectrum = np.fft.rfft(empty - empty.mean(), 2 * len(empty))
    covariance = np.fft.irfft(np.abs(spectrum) ** 2)[: len(empty) // 2 + 1]
    best = {
        n: n + 1 + covariance[n + 1 :].argmax() for n in set(lengths) if n + 1 < len(covariance)
    }
    return np.array([best.get(n, len(empty)) for n in lengths])


def _calendar(net: TemporalNetwork) -> list[tuple[int, Flags]]:
    """A day and a week in snapshots, each with the snapshots of its usual rest."""
    step = duration_of(net)
    if step is None:
        return []
    night = weekend = np.zeros(len(net), bool)
    if isinstance(net.times, pd.DatetimeIndex):
        night = season_labels(net.times, "hour") < _DAWN
        weekend = season_labels(net.times, "weekday") >= _SATURDAY
    cycles = [(round(DAY / step), night), (round(7 * DAY / step), weekend)]
    return [(cycle, restful) for cycle, restful in cycles if cycle > 1]
