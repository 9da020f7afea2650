"""A result beside its yardstick: data against surrogates or zero, and a model against rules."""

from collections.abc import Mapping
from functools import partial

import numpy as np
import pandas as pd
from matplotlib import ticker
from matplotlib.axes import Axes

from .._types import Floats, Integers
from ..evaluation.copying import Result
from ..evaluation.surrogates import SurrogateTest
from .axes import Drawn, Where, draw, label_ticks


def plot_test(test: SurrogateTest, ax: Where) -> Drawn:
    """See `SurrogateTest.plot`."""
    centre = test.null_loglik.mean()
    verdict = f"the data (p-value {test.pvalue:.2g})"
    fit_label = "log-likelihood, less the surrogates' mean"
    panels = [
        partial(_against, test.estimate, test.null, f"fitted {test.parameter}", "the data"),
        partial(_against, test.loglik - centre, test.null_loglik - centre, fit_label, verdict),
    ]
    return draw(panels, ax)


def _against(observed: float, null: Floats, label: str, name: str, ax: Axes) -> None:
    low = min(null.min(), observed)
    high = max(null.max(), observed)
    span = (low, high) if high - low > 1e-9 else (low - 0.005, high + 0.005)
    ax.hist(null, 40, range=span, color="C0", label=f"{len(null):,} surrogates")
    ax.axvline(observed, ymax=0.75, color="C1", linewidth=2, linestyle="--", label=name)
    ax.set(xlabel=label, ylabel="number of surrogates", ylim=(0, 1.35 * ax.get_ylim()[1]))
    ax.xaxis.set_major_locator(ticker.MaxNLocator(5))
    ax.yaxis.set_major_locator(ticker.MaxNLocator(5, integer=True))
    ax.legend(loc="upper center")


def plot_gains(scores: pd.DataFrame, ax: Axes) -> None:
    """By how much the first row of a table from `score` beats each of the others in log-loss."""
    rivals = scores.iloc[1:]
    gain = rivals["log_loss_gain"]
    rows = _rows(ax, [str(name) for name in rivals.index])
    ax.errorbar(gain, rows, xerr=rivals["log_loss_gain_high"] - gain, fmt="C0o", capsize=3)
    ax.set_xlabel("the model's gain in log-loss (nats per link and snapshot)")
    ax.xaxis.set_major_locator(ticker.MaxNLocator(6))


def plot_evidence(results: Mapping[str, Result], ax: Axes) -> None:
    """Each named result of the tests of copying, with the interval on which it is judged."""
    for row, result in zip(_rows(ax, list(results)), results.values(), strict=True):
        value = result.evidence.value
        _, high = result.evidence.interval(1 - result.level)
        colour = "C0" if result.sign else "grey"
        fill = colour if result.sign else "white"
        ax.errorbar(value, row, xerr=high - value, fmt="o", capsize=3, color=colour, mfc=fill)
    ax.set_xlabel("correlation")


def _rows(ax: Axes, names: list[str]) -> Integers:
    """Lay out a named row for each, from the top, beside a line at zero."""
    rows = -np.arange(len(names))
    ax.axvline(0, color="grey", linewidth=1)
    ax.set_ylim(rows[-1] - 0.5, 0.5)
    label_ticks(ax.yaxis, rows, names)
    return rows
