"""A fit: its sources, its kernel or the scores of p, and its values by season and by link."""

import warnings
from functools import partial

import numpy as np
import pandas as pd
from matplotlib import ticker
from matplotlib.axes import Axes

from .._types import Floats
from ..inference.results import Fit, design_of
from .axes import MAX_LABELS, Drawn, Panel, Where, as_text, draw, in_units, label_ticks, link_names

_WEEKDAYS = ("Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun")
_MAX_POINTS = 1000
_MEANING = {"q": "q, the chance of copying", "y": "y, the chance that a\nfresh draw is on"}


def plot_fit(fit: Fit, ax: Where) -> Drawn:
    """See `Fit.plot`."""
    return draw(panels_of(fit), ax)


def panels_of(fit: Fit) -> list[Panel]:
    design = design_of(fit)
    panels: list[Panel] = []
    if design.learns_kinds:
        panels.append(partial(_sources, fit))
    by_link = [name for name in "qy" if getattr(design, name) == "per-link"]
    if len(fit.scores) > 1:
        panels.append(partial(_scores, fit))
    elif fit.p > 1 or not (panels or by_link or design.y_by_season):
        panels.append(partial(_kernel, fit))
    if design.y_by_season:
        panels.append(partial(_seasons, fit))
    if design.y == "link-seasonal":
        by_link.append("y")
    return panels + [partial(_links, fit, name) for name in by_link]


def _sources(fit: Fit, ax: Axes) -> None:
    sources = fit.sources
    kind = "plain" if sources["robust_stderr"].isna().all() else "robust"
    reach = 2 * sources["stderr" if kind == "plain" else "robust_stderr"]
    weight = sources["weight"]
    bars = [np.minimum(reach, weight), np.minimum(reach, 1 - weight)]
    x = np.arange(len(sources), dtype=float)
    ax.bar(x - 0.2, weight, 0.4, yerr=bars, color="C0", label=f"weight, ± 2 {kind} errors")
    ax.bar(x + 0.2, sources["share"], 0.4, color="C1", label="share of the events")
    label_ticks(ax.xaxis, x, map(as_text, sources.index), rotation=90 if len(x) > 4 else 0)
    ax.set(xlabel="source of a link's state", ylabel="part of the whole")
    ax.set_ylim(0, 1.4 * ax.get_ylim()[1])  # room for the legend
    ax.legend()


def _lag_axis(fit: Fit, longest: int, ax: Axes, name: str) -> float:
    """Label an axis of lags, and return the length of one on it."""
    step, unit = in_units(longest, design_of(fit).timeline.step)
    ax.set_xlabel(f"{name} ({unit})")
    ax.set_xlim(0, step * (longest + max(1, longest / 40)))
    steps = [1, 2, 3, 6, 10] if unit != "snapshots" else None  # so that 24 and 60 get a tick
    ax.xaxis.set_major_locator(ticker.MaxNLocator(9, steps=steps, integer=True))
    return step


def _kernel(fit: Fit, ax: Axes) -> None:
    lags = fit.lags
    x = lags.index.to_numpy() * _lag_axis(fit, fit.p, ax, "lag")
    shown = (lags["weight"] > 0.02 * lags["weight"].max()).to_numpy()
    ax.vlines(x, 0, lags["weight"], color="C0")
    x = x[shown]
    lags = lags[shown]
    if "upper" in lags:
        bars = np.abs(lags[["lower", "upper"]].to_numpy().T - lags["weight"].to_numpy())
        ax.errorbar(
            x, lags["weight"], bars, fmt="C0o", ecolor="C1", ms=3, label="with 95% interval"
        )
        ax.legend()
    else:
        ax.plot(x, lags["weight"], "o", color="C0")
    ax.set_ylim(bottom=0)
    ax.set_ylabel("share of the copies")


def _scores(fit: Fit, ax: Axes) -> None:
    scores = fit.scores - fit.scores.max()
    step = _lag_axis(fit, scores.index.max(), ax, "length of the memory")
    ax.plot(scores.index * step, scores, "o-", color="C0")
    ax.plot(fit.p * step, 0, "D", color="C1", markersize=8, label=f"best: p = {fit.p}")
    ax.set_ylabel("log-likelihood, less the best")
    ax.legend()


def _with_errors(fit: Fit, name: str, along: str) -> tuple[Floats, Floats, Floats, str]:
    """The values, NaN if not identified; their distances to either end of an interval; its name.

    Of a link-seasonal y, they are those of the median link, or of the busiest season.
    """
    value = np.asarray(getattr(fit, name))
    some: tuple[slice | int, ...] = (slice(None),)
    if value.ndim == 2 and along == "seasons":
        some = (slice(None), int(np.argsort(value.mean(axis=0))[value.shape[1] // 2]))
    elif value.ndim == 2:
        some = (int(value.mean(axis=1).argmax()),)
    plain = np.asarray(fit.stderr[name])[some]
    with warnings.catch_warnings(action="ignore"):  # the legend says which error is shown
        robust = np.asarray(fit.robust_stderr[name])[some]
    kind = "robust" if (np.isnan(robust) == np.isnan(plain)).all() else "plain"
    legend = f"± 2 {kind} errors"
    if value.ndim == 2:
        legend = f"{'the median link' if along == 'seasons' else 'in the busiest season'}, {legend}"
    value = value[some] + 0 * plain
    reach = 2 * (robust if kind == "robust" else plain)
    return value, np.minimum(reach, value), np.minimum(reach, 1 - value), legend


def _seasons(fit: Fit, ax: Axes) -> None:
    value, down, up, legend = _with_errors(fit, "y", "seasons")
    labels = fit.y.index
    timeline = design_of(fit).timeline
    numbered = pd.api.types.is_numeric_dtype(labels) and labels.dtype != bool
    x = labels.to_numpy(float) if numbered else np.arange(len(labels), dtype=float)
    if timeline.seasons == "hour":
        ax.set(xlabel="hour of the day", xticks=range(0, 25, 6))
    elif timeline.seasons in ("weekday", "hour-of-week"):
        days = np.arange(7) * (1 if timeline.seasons == "weekday" else 24)
        dated = isinstance(timeline.times, pd.DatetimeIndex)
        ax.set_xlabel("day of the week" if dated else "day of the week, counted from time 0")
        label_ticks(ax.xaxis, days, _WEEKDAYS if dated else map(str, range(7)))
    elif isinstance(timeline.seasons, int):
        step, unit = in_units(timeline.seasons, timeline.step)
        ax.set_xlabel(f"time within the period ({unit})")
        x = x * step
    else:
        ax.set_xlabel("season")
        if not numbered:
            stride = -(-len(x) // 12)
            label_ticks(ax.xaxis, x[::stride], map(as_text, labels[::stride]), rotation=45)
    _points(ax, x, value, down, up, legend)
    ax.set_ylabel(_MEANING["y"])


def _links(fit: Fit, name: str, ax: Axes) -> None:
    value, down, up, legend = _with_errors(fit, name, "links")
    order = np.argsort(-value, kind="stable")[: np.count_nonzero(~np.isnan(value))]
    ranks = np.arange(1, len(order) + 1, dtype=float)
    backbone = fit.model.backbone
    _points(ax, ranks, value[order], down[order], up[order], legend)
    left_out = f"\n({n:,} not identified)" if (n := len(value) - len(order)) else ""
    ax.set(xlabel=f"links, in order of {name}{left_out}", ylabel=_MEANING[name])
    if len(value) <= MAX_LABELS:
        names = np.array(link_names(backbone.edges, backbone.directed))
        label_ticks(ax.xaxis, ranks, names[order], rotation=90)


def _points(ax: Axes, x: Floats, value: Floats, down: Floats, up: Floats, legend: str) -> None:
    """Points with bars if there are few, and otherwise a line in a band."""
    if len(x) <= 2 * MAX_LABELS:
        ax.errorbar(x, value, [down, up], fmt="C0o", ecolor="C1", ms=3, label=legend)
    else:
        some = np.unique(np.linspace(0, len(x) - 1, _MAX_POINTS).round().astype(int))
        low = (value - down)[some]
        high = (value + up)[some]
        ax.fill_between(x[some], low, high, color="C1", alpha=0.35, linewidth=0, label=legend)
        ax.plot(x[some], value[some], color="C0")
    ax.set_ylim(0, min(1.15 * ax.get_ylim()[1], 1.05))  # room for the legend
    ax.legend()
