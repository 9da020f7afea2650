"""Forecasts from a model, a fit or a local fit: of every link, and of the likeliest."""

import numpy as np
import pandas as pd

from .._checks import instance, whole_number
from .._types import Floats, Labels
from ..core.backbone import link_index
from ..core.model import CDARN, forecasting_rule
from ..core.network import TemporalNetwork
from ..core.rule import Rule, chances, forecasts
from .local import GivenMatrix
from .results import Fit, design_of


def forecast(
    estimate: CDARN | Fit | pd.DataFrame,
    net: TemporalNetwork,
    horizon: int = 1,
    *,
    seasons: Labels | None = None,
) -> Floats:
    r"""The probability that each link is on, `horizon` snapshots ahead.

    .. math:: S_{t+h}^\ell = P(X_{t+h}^\ell = 1 \mid X_t, \dots, X_{t-p+1})

    Parameters
    ----------
    estimate : CDARN, Fit, or a table from ``fit_local(net, causal=True)``
        To test forecasts, fit on an earlier part of `net`. A table's row t serves the forecasts
        made at t; where its q is not identified, they repeat the recent past. Plug-in and
        two-sided fits have seen what they would predict, and are refused.
    net : TemporalNetwork
    horizon : int
    seasons : sequence of T + horizon labels
        For a fit with your own season labels: those of the snapshots of `net`, and of the ones
        that follow. A fit with named seasons reads them from ``net.times``.

    Returns
    -------
    ndarray of shape (T - p + 1, L)
        Laid out as by `CDARN.predict`.

    Examples
    --------
    >>> net = cdarn.CDARN(cdarn.Backbone.complete(5), q=0.8, y=0.3).simulate(200, rng=0)
    >>> cdarn.forecast(cdarn.fit(net[:100]), net[99:]).shape
    (101, 10)
    """
    horizon = whole_number("horizon", horizon)
    rule = rule_for(estimate, net, horizon, seasons)
    return forecasts(rule, net, horizon, held=isinstance(estimate, pd.DataFrame))


def next_links(
    estimate: CDARN | Fit | pd.DataFrame, net: TemporalNetwork, top: int = 20, new: bool = False
) -> pd.DataFrame:
    r"""The links that are likeliest to be on in the snapshot after the last of `net`.

    .. math:: \text{chance} = P(X_{T+1}^\ell = 1 \mid X_T, \dots, X_{T-p+1})

    Parameters
    ----------
    estimate : CDARN, Fit, or a table from ``fit_local(net, causal=True)``
        It can forecast only the links of its backbone. For pairs that have not met yet, fit it on
        ``net.all_pairs()``.
    net : TemporalNetwork
        The record so far. It need not be on all pairs, even if the estimate is.
    top : int
        How many links to list. Equally likely ones keep the backbone's order.
    new : bool
        List only links that are never on in `net`, nor in the data of a fit.

    Returns
    -------
    pandas.DataFrame
        With the columns `source`, `target`, `chance` and `last_seen`, the time of the link's latest
        event in `net`, which is missing if it has none. The likeliest link comes first.

    Examples
    --------
    >>> mail = [(a, b, t + k) for t in range(0, 60, 5) for k, (a, b) in enumerate(["ab", "ba"])]
    >>> net = cdarn.TemporalNetwork.from_events([*mail, ("c", "a", 60)], 1, directed=True)
    >>> result = cdarn.fit(net.all_pairs(), coupling="reply")
    >>> cdarn.next_links(result, net, top=1, new=True).round(1)
      source target  chance  last_seen
    0      a      c     0.5        NaN
    """
    instance("net", net, TemporalNetwork)
    top = whole_number("top", top)
    model = estimate.model if isinstance(estimate, Fit) else estimate
    if isinstance(model, CDARN) and model.backbone != net.backbone:
        net = net.align(model.backbone)
    rule = rule_for(estimate, net, ahead=1)
    ((_, (chance,)),) = chances(rule, net, len(net), len(net) + 1)
    latest = np.full(len(chance), -1)
    time, link = net.sparse.nonzero()
    np.maximum.at(latest, link, time)

    listed = latest < 0 if new else np.ones(len(chance), bool)
    if new and isinstance(estimate, Fit):
        listed[design_of(estimate).net.sparse.indices] = False
    if not listed.any():
        raise ValueError(
            "Every link of the model's backbone has been on already, so none would be new. To "
            "forecast other pairs, fit the model on net.all_pairs()."
        )
    links = np.flatnonzero(listed)
    links = links[np.argsort(-chance[links], kind="stable")[:top]]
    table = link_index(net.backbone, links).to_frame(index=False)
    last_seen = pd.Series(net.times).reindex(latest[links]).reset_index(drop=True)
    return table.assign(chance=chance[links], last_seen=last_seen)


def rule_for(
    estimate: CDARN | Fit | pd.DataFrame,
    net: TemporalNetwork,
    ahead: int = 0,
    seasons: Labels | None = None,
) -> Rule:
    """The rule that forecasts each snapshot of `net`, and `ahead` more. See `chances`."""
    instance("net", net, TemporalNetwork)
    if not isinstance(estimate, CDARN | Fit | pd.DataFrame):
        raise TypeError(
            f"estimate must be a CDARN, a Fit or a local fit; got {type(estimate).__name__}."
        )
    if seasons is not None:
        model = _model_in_seasons(estimate, seasons, len(net), ahead)
    elif isinstance(estimate, pd.DataFrame):
        model = _local_model(estimate, net)
    else:
        model = estimate.model if isinstance(estimate, Fit) else estimate
    return forecasting_rule(model, net, ahead)


def _model_in_seasons(estimate: object, seasons: Labels, steps: int, ahead: int) -> CDARN:
    if not (isinstance(estimate, Fit) and design_of(estimate).y_by_season):
        raise ValueError('seasons= serves a fit made with y="seasonal"; leave it out for others.')
    if isinstance(seasons, str) or not hasattr(seasons, "__len__"):
        raise ValueError(f"Give seasons={seasons!r} to fit(); its forecasts then need no seasons=.")
    if len(seasons) != steps + ahead:
        raise ValueError(
            f"A seasonal forecast needs seasons= with {steps + ahead} labels: one for each "
            f"snapshot, and {ahead} for the future; got {len(seasons)}."
        )
    y = estimate.y.reindex(pd.Index(seasons, tupleize_cols=False))
    rows = y.to_numpy().reshape(len(y), -1)
    if (unseen := np.isnan(rows).any(axis=1)).any():
        raise ValueError(f"The fit has no y for the season {y.index[unseen][0]}; fit on more data.")
    return estimate.model.replace(y=rows)


def _local_model(table: pd.DataFrame, net: TemporalNetwork) -> CDARN:
    if not table.attrs.get("causal"):
        raise ValueError(
            "A two-sided local fit has seen the snapshots that it would predict, so it cannot "
            "forecast. Pass the table from fit_local(net, causal=True)."
        )
    if not table.index.equals(net.times):
        raise ValueError(
            f"The local fit ({len(table)} rows) needs a row for each of the network's {len(net)} "
            "snapshots, at the same times. Fit this network, or slice both alike."
        )
    q, c, y = table[list("qcy")].to_numpy().T
    values = np.nan_to_num([np.nan_to_num(q, nan=1.0), np.where(np.isnan(q), 0, c), y])
    q, c, y = np.pad(values, ((0, 0), (1, 0)))[..., None]  # row t governs snapshot t + 1
    settings = {
        name: value.matrix if isinstance(value, GivenMatrix) else value
        for name, value in table.attrs["settings"].items()
    }
    return CDARN(net.backbone, q=q, y=y, c=c, **settings)
