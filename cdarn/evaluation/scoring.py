"""`score`: how well an estimate forecasts snapshots that it has not seen."""

from __future__ import annotations

import contextlib
import datetime
import numbers
from collections.abc import Hashable, Iterable, Mapping
from functools import partial, reduce
from typing import TypeAlias

import numpy as np
import pandas as pd

from .._checks import instance, warn, whole_number
from .._machine import progress
from .._types import Duration, Floats, Integers, Labels
from ..core.baseline import Attendance
from ..core.model import CDARN, rule_of
from ..core.network import TemporalNetwork
from ..core.rule import chances
from ..core.timeline import snapshots_in
from ..inference.blocks import BLOCKS, MIN_BLOCK_SNAPSHOTS, MIN_BLOCKS
from ..inference.forecasting import rule_for
from ..inference.results import Fit, design_of
from .ranks import count_ranks, scores
from .rules_of_thumb import Forecaster, likeliest_period, rules_of_thumb, spans

Contestant: TypeAlias = CDARN | Fit | pd.DataFrame | Floats
Time: TypeAlias = str | float | datetime.date | np.datetime64 | Duration

_SCORES = {"auc": 1, "average_precision": 1, "log_loss": -1}  # the sign of an improvement


def score(
    estimate: Contestant | Mapping[Hashable, Contestant],
    net: TemporalNetwork,
    start: int | Time,
    *,
    period: int | Duration | None = None,
    seasons: Labels | None = None,
) -> pd.DataFrame:
    r"""Score forecasts of ``net[start:]``, each made one snapshot ahead, beside rules of thumb.

    The AUC is the chance that an on state had a higher forecast than an off one, with ties counted
    as half. Average precision is the share of on states among the forecasts at least as high as an
    on state's, averaged over the on states. The log-loss is the mean of :math:`-\ln` of the
    probability given to what happened, after each forecast P is moved to

    .. math:: (n P + 1/2) / (n + 1),

    with n the link-steps before `start`. So it stays finite if P was 0 and the link came on.

    Parameters
    ----------
    estimate : CDARN, Fit, or a table from ``fit_local(net, causal=True)``
        Fit it on ``net[:start]``; a warning says so if it has seen the rest. Another method's
        probabilities can be given as an array shaped like ``net[start:].states``. To score
        several, give a dict from names to estimates.
    net : TemporalNetwork
        The whole record. The snapshots before `start` serve as the past, and tune the rules.
    start : int or time
        The first snapshot to forecast: a position, or a time such as ``"2024-03-01"``.
    period : int or duration, optional
        For the rule "one period ago". By default it is whichever of an hour, a day, a week and a
        seasonal fit's own period best forecasts ``net[:start]``, if any fits in there twice.
    seasons : sequence of T labels, optional
        For a fit with your own season labels, those of the snapshots of `net`.

    Returns
    -------
    pandas.DataFrame
        Rows: ``"model"``, or the names given, and then the rules of thumb.

        - ``"last snapshot"`` and ``"one period ago"``: how often, before `start`, a link was on if
          it had been in the same state so long before.
        - ``"past frequency"``: the share of all earlier snapshots in which the link was on.
        - ``"fading average"``: an exponential average of its past, mixed with the overall density.
          The rate and the mixture are those with the least log-loss before `start`.
        - ``"link and season"``, if a day, a week or the `period` fits twice before `start`: the
          link's rate so far, times the relative density of this hour of the week, times
          (n + a) / (e + a). Here n counts the link's events so far at this hour of the day, e those
          expected of it, and a has the least log-loss before `start`. Daily data use the weekday
          for both, and others the place in the period. The counts are updated up to 100 times.

        Columns: `auc`, `average_precision`, `log_loss`, and `impossible`, the number of states
        that were given probability 0. Then, for each score, `auc_gain`, `auc_gain_low` and
        `auc_gain_high` and so on: by how much the first row *beats* this one, with a 95% interval.
        ``attrs`` holds `start` as a position, `period` in snapshots, and the number of `blocks`.

    Notes
    -----
    If a fit was given `present`, link-steps outside it are left out for every row alike. A presence
    that was ``"observed"`` is known only for the fit's own data, so all link-steps are scored, and
    the first event of a node that the model takes to be away counts as impossible.

    The intervals come from the jackknife: the held-out part is cut into up to 30 blocks of time,
    and each is left out in turn. They are NaN, with a warning, if fewer than 10 blocks of 5
    snapshots hold an event. Memory does not grow with T x L. Past 100,000 distinct forecasts of on
    states, close ones are pooled, which moves the rank scores by about 0.00001.

    Examples
    --------
    >>> net = cdarn.CDARN(cdarn.Backbone.complete(9), q=0.8, y=0.2, c=0.5).simulate(2000, rng=0)
    >>> table = cdarn.score(cdarn.fit(net[:1000]), net, 1000)
    >>> table["auc"].idxmax(), bool(table.loc["last snapshot", "auc_gain_low"] > 0)
    ('model', True)
    """
    instance("net", net, TemporalNetwork)
    first = _position(start, net)
    named = dict(estimate) if isinstance(estimate, Mapping) else {"model": estimate}
    if not named:
        raise ValueError("estimate is an empty dict; give at least one name and estimate.")
    forecasters = {name: _forecaster(name, one, net, first, seasons) for name, one in named.items()}
    lag = _period(period, net, first, list(named.values()))
    rules = rules_of_thumb(net, first, lag)
    if taken := [name for name in rules if name in named]:
        raise ValueError(f"{taken[0]!r} is the name of a rule of thumb; choose another.")
    forecasters.update(rules.items())

    attendance = _given_attendance(named.values(), net)
    edges = _blocks(net, first)
    values = []
    impossible = []
    for forecaster in progress(forecasters.values(), "scoring"):
        n = first * net.backbone.n_links
        counted = count_ranks(forecaster, net.sparse, edges, n, attendance)
        values.append(scores(counted))
        impossible.append(int(counted.impossible.sum()))
    index = pd.Index(forecasters, tupleize_cols=False)
    table = pd.DataFrame([value[0] for value in values], index, list(_SCORES))
    table = table.assign(impossible=impossible, **_gains(np.array(values)))
    table.attrs.update(start=first, period=lag, blocks=len(edges) - 1)
    return table


def _given_attendance(estimates: Iterable[Contestant], net: TemporalNetwork) -> Attendance | None:
    """The link-steps within every presence that a user gave. An inferred one leaves none out."""
    attendances = []
    for estimate in estimates:
        model = estimate.model if isinstance(estimate, Fit) else estimate
        rule = rule_of(model) if isinstance(model, CDARN) else None
        if rule and rule.timeline and rule.presence and rule.presence.record is None:
            attendances.append(rule.presence.over(rule.backbone, rule.timeline, net.times))
    placed = [attendance for attendance in attendances if attendance]
    return reduce(Attendance.shared_with, placed) if placed else None


def _position(start: int | Time, net: TemporalNetwork) -> int:
    if isinstance(start, np.timedelta64):  # NumPy counts it among the whole numbers
        start = pd.Timedelta(start)
    if isinstance(start, numbers.Integral):
        first = int(start) if int(start) >= 0 else len(net) + int(start)
    elif isinstance(start, numbers.Real) and not (net.times.dtype.kind == "f" or start % 1 == 0):
        raise ValueError(
            f"start must be a position or one of the network's times; got {start!r}. For the "
            "second half, give len(net) // 2."
        )
    else:
        first = len(net) - len(net[start:])  # type: ignore[misc]
    if not 2 <= first < len(net):
        raise ValueError(
            f"start must leave at least 2 snapshots before it and 1 to forecast; got {start!r}, "
            f"and the {len(net):,} snapshots run from {net.times[0]} to {net.times[-1]}. A whole "
            "number is a position, and any other value a time."
        )
    return first


def _forecaster(
    name: Hashable, estimate: Contestant, net: TemporalNetwork, first: int, seasons: Labels | None
) -> Forecaster:
    if isinstance(estimate, np.ndarray):
        shape = (len(net) - first, net.backbone.n_links)
        if estimate.shape != shape or not 0 <= estimate.min() <= estimate.max() <= 1:
            raise ValueError(
                f"As an array, {name!r} needs a probability from 0 to 1 for each link-step of "
                f"net[start:], shape {shape}; got shape {estimate.shape}, or other values."
            )
        return lambda: (
            (t, estimate[t - first : stop - first].astype(float))
            for t, stop in spans(net.sparse, first)
        )
    seasonal = isinstance(estimate, Fit) and design_of(estimate).y_by_season
    rule = rule_for(estimate, net, 0, seasons if seasonal else None)
    if first < rule.p:
        raise ValueError(
            f"{name!r} looks back p = {rule.p} snapshots, and only {first} come before start. "
            "Pass the whole record as net, or start later."
        )
    if isinstance(estimate, pd.DataFrame):
        if estimate.attrs.get("scores"):
            warn(
                f"The bandwidth of {name!r} was chosen with the held-out snapshots, which flatters "
                "its scores. Choose it on net[:start], and give that number to fit_local."
            )
    elif seen := _seen(estimate, net, first):
        warn(
            f"Going by its times, {name!r} was fitted on {seen:,} of the {len(net) - first:,} "
            "snapshots that it is to forecast, which flatters its scores. Fit it on net[:start]."
        )
    return partial(chances, rule, net, first, len(net))


def _seen(estimate: CDARN | Fit, net: TemporalNetwork, first: int) -> int:
    """How many of the held-out snapshots the estimate was fitted on."""
    timeline = rule_of(estimate.model if isinstance(estimate, Fit) else estimate).timeline
    if timeline is None:
        return 0
    places = np.arange(len(timeline.times))
    if net.times.is_unique and timeline.times.dtype.kind == net.times.dtype.kind:
        with contextlib.suppress(TypeError):
            places = net.times.get_indexer(timeline.times)
    held_out = (places >= first) & (places < len(net))
    if isinstance(estimate, Fit):  # another record may have the same times
        design = design_of(estimate)
        held_out &= design.scored(estimate.p)
        if (design.net.sparse[held_out] != net.sparse[places[held_out]]).nnz:
            return 0
    return int(held_out.sum())


def _period(
    period: int | Duration | None, net: TemporalNetwork, first: int, estimates: list[Contestant]
) -> int | None:
    if period is None:
        models = [one.model if isinstance(one, Fit) else one for one in estimates]
        timelines = [rule_of(model).timeline for model in models if isinstance(model, CDARN)]
        cycles = [timeline.seasons or timeline.cycle for timeline in timelines if timeline]
        return likeliest_period(net, first, [cycle for cycle in cycles if isinstance(cycle, int)])
    if isinstance(period, str | datetime.timedelta | np.timedelta64):
        lag = snapshots_in("period", period, net)
    else:
        lag = whole_number("period", period)
    if lag >= first:
        raise ValueError(
            f"period is {lag} snapshots, and only {first} come before start. Use a shorter one, "
            "or start later."
        )
    return lag


def _blocks(net: TemporalNetwork, first: int) -> Integers:
    """Edges that cut the held-out snapshots into equal blocks, or into one if there are too few."""
    length = len(net) - first
    n_blocks = max(min(BLOCKS, length // MIN_BLOCK_SNAPSHOTS), 1)
    edges = first + np.arange(n_blocks + 1) * length // n_blocks
    events = np.diff(net.sparse.indptr[edges])
    if events.sum() in (0, length * net.backbone.n_links):
        warn(
            f"Every link is {'on' if events.any() else 'off'} from start onwards, so there is "
            "nothing to rank, and only the log-loss means anything. Start earlier."
        )
    elif (busy := np.count_nonzero(events)) < MIN_BLOCKS:
        warn(
            f"There are no intervals: they need {MIN_BLOCKS} blocks of {MIN_BLOCK_SNAPSHOTS} "
            f"snapshots with events, and the {length:,} held out give {busy}. Start earlier."
        )
    else:
        return edges
    return edges[[0, -1]]


def _gains(values: Floats) -> dict[str, Floats]:
    """The first method's lead over each. `values` is laid out by method, then as by `scores`."""
    from scipy.special import stdtrit

    columns: dict[str, Floats] = {}
    n_blocks = values.shape[1] - 1
    for (name, sign), value in zip(_SCORES.items(), values.transpose(2, 1, 0), strict=True):
        gain = sign * (value[:, :1] - value) + 0.0
        reach = stdtrit(n_blocks - 1, 0.975) * np.sqrt((n_blocks - 1) * gain[1:].var(axis=0))
        ends = {"": gain[0], "_low": gain[0] - reach, "_high": gain[0] + reach}
        columns |= {f"{name}_gain{end}": column for end, column in ends.items()}
    return columns
