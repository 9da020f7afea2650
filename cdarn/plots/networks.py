"""A network over time: its raster, and its density."""

from functools import partial

import numpy as np
import pandas as pd
from matplotlib import colors, dates, ticker
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from .._types import Floats, Integers
from ..core.network import TemporalNetwork
from ..core.timeline import spacing_of, step_of
from .axes import MAX_LABELS, Drawn, Where, draw, in_units, label_ticks, link_names

_FAINTEST = 0.3  # a pixel with any event stays visible


def plot_network(net: TemporalNetwork, ax: Where) -> Drawn:
    """See `TemporalNetwork.plot`."""
    return draw([partial(_raster, net), partial(_density, net)], ax, stacked)


def stacked(figure: Figure) -> Where:
    figure.set_figwidth(1.25 * figure.get_figwidth())
    above, below = figure.subplots(2, sharex=True, height_ratios=[1, 2.5])
    return [below, above]


def _time_axis(net: TemporalNetwork, ax: Axes) -> tuple[float, float]:
    """Label the axis, and return where the first snapshot starts and how long each is."""
    times = net.times
    spacing = spacing_of(net.times)
    step, unit = in_units(len(net), step_of(net))
    start = 0.0
    label = "snapshot" if unit == "snapshots" else f"time ({unit})"
    if spacing and isinstance(times, pd.DatetimeIndex):
        start, stop = dates.date2num(spacing.times(np.array([0, len(net)])).to_pydatetime())
        step = (stop - start) / len(net)
        label = f"time ({times.tz})" if times.tz else "time"
        ax.xaxis_date(times.tz)
        locator = dates.AutoDateLocator(times.tz, minticks=3, maxticks=8)
        ax.xaxis.set_major_locator(locator)
        ax.xaxis.set_major_formatter(dates.ConciseDateFormatter(locator, times.tz))
    elif spacing and isinstance(times, pd.TimedeltaIndex):
        start = times[0] / spacing.step.length * step
    elif spacing and unit == "snapshots":
        start = float(times[0])
        step = float(spacing.step.length)
        label = label if isinstance(times, pd.RangeIndex) else "time (in the data's own unit)"
    if ax.xaxis.get_tick_params().get("labelleft", True) and ax.get_xticklabels():
        ax.set_xlabel(label)  # unless it shares the axis of a panel below
    ax.set_xlim(start, start + step * len(net))
    return start, step


def _bins(size: int, pixels: float) -> Integers:
    """Edges of equal bins, no more of them than there are pixels."""
    return np.r_[0 : size : -(-size // max(int(0.8 * pixels), MAX_LABELS)), size]


def _density(net: TemporalNetwork, ax: Axes) -> None:
    (start, step) = _time_axis(net, ax)
    density = net.density()
    edges = _bins(len(net), ax.bbox.width / 2)
    x = start + step * edges
    first = edges[:-1]
    if len(first) < len(net):  # the band spans the snapshots that a step of the line averages
        low, high = (extreme.reduceat(density, first) for extreme in (np.minimum, np.maximum))
        ax.stairs(high, x, baseline=low, fill=True, color="C0", alpha=0.25, linewidth=0)
    ax.stairs(np.add.reduceat(density, first) / np.diff(edges), x, baseline=None, color="C0")
    ax.set_ylim(bottom=0)
    ax.set_ylabel("share of\nlinks on")


def _raster(net: TemporalNetwork, ax: Axes) -> None:
    size = net.backbone.n_links
    (start, step) = _time_axis(net, ax)
    place = np.arange(size)
    if size > MAX_LABELS:
        activity = np.bincount(net.sparse.indices, minlength=size)
        place[np.argsort(-activity, kind="stable")] = np.arange(size)
    columns = _bins(len(net), ax.bbox.width)
    rows = _bins(size, ax.bbox.height)
    share = _events_by_pixel(net, place // rows[1], columns[1]) / np.outer(
        np.diff(rows), np.diff(columns)
    )
    full = np.quantile(share[share > 0], 0.98) if share.any() else 1.0
    image = np.tile(colors.to_rgba("C0"), (*share.shape, 1))
    image[..., 3] = np.where(share > 0, _FAINTEST + (1 - _FAINTEST) * (share / full).clip(0, 1), 0)
    width = columns[1] * share.shape[1]
    height = rows[1] * share.shape[0]
    extent = (start, start + step * width, height + 0.5, 0.5)
    ax.imshow(image, aspect="auto", interpolation="nearest", extent=extent)
    ax.set(xlim=(start, start + step * len(net)), ylim=(size + 0.5, 0.5))
    if size > MAX_LABELS:
        ax.set_ylabel("links, busiest first")
        ax.yaxis.set_major_formatter(ticker.StrMethodFormatter("{x:,.0f}"))
    else:
        ax.set_ylabel("link")
        label_ticks(ax.yaxis, place + 1, link_names(net.backbone.edges, net.backbone.directed))


def _events_by_pixel(net: TemporalNetwork, row_of: Integers, width: int) -> Floats:
    """The number of events in each pixel, which is `width` snapshots wide."""
    starts = net.sparse.indptr[np.r_[0 : len(net) : width, len(net)]]
    n_rows = row_of.max() + 1
    counts = [
        np.bincount(row_of[links], minlength=n_rows)
        for links in np.split(net.sparse.indices, starts[1:-1])
    ]
    return np.array(counts, dtype=float).T
