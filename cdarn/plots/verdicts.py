"""A result beside its yardstick: data against surrogates, and a model against rules of thumb."""

from functools import partial

import numpy as np
import pandas as pd
from matplotlib import ticker
from matplotlib.axes import Axes

from .._types import Floats
from ..evaluation.surrogates import SurrogateTest
from .axes import Drawn, Where, draw, label_ticks

_GAINS = {"auc": "AUC", "average_precision": "average precision", "log_loss": "log-loss"}


def plot_test(test: SurrogateTest, ax: Where) -> Drawn:
    """See `SurrogateTest.plot`."""
    centre, verdict = test.null_loglik.mean(), f"the data (p-value {test.pvalue:.2g})"
    fit_label = "log-likelihood, less the surrogates' mean"
    panels = [
        partial(_against, test.estimate, test.null, f"fitted {test.parameter}", "the data"),
        partial(_against, test.loglik - centre, test.null_loglik - centre, fit_label, verdict),
    ]
    return draw(panels, ax)


def _against(observed: float, null: Floats, label: str, name: str, ax: Axes) -> None:
    low, high = min(null.min(), observed), max(null.max(), observed)
    span = (low, high) if high - low > 1e-9 else (low - 0.005, high + 0.005)
    ax.hist(null, 40, range=span, color="C0", label=f"{len(null):,} surrogates")
    ax.axvline(observed, ymax=0.75, color="C1", linewidth=2, linestyle="--", label=name)
    ax.set(xlabel=label, ylabel="number of surrogates", ylim=(0, 1.35 * ax.get_ylim()[1]))
    ax.xaxis.set_major_locator(ticker.MaxNLocator(5))
    ax.yaxis.set_major_locator(ticker.MaxNLocator(5, integer=True))
    ax.legend(loc="upper center")


def plot_gains(scores: pd.DataFrame, ax: Where) -> Drawn:
    """By how much the first row of a table from `score` beats each of the others."""
    return draw([partial(_gain, scores.iloc[1:], name) for name in _GAINS], ax)


def _gain(rivals: pd.DataFrame, name: str, ax: Axes) -> None:
    gain, rows = rivals[f"{name}_gain"], -np.arange(len(rivals))
    ax.axvline(0, color="grey", linewidth=1)
    ax.errorbar(gain, rows, xerr=rivals[f"{name}_gain_high"] - gain, fmt="o", color="C0", capsize=3)
    ax.set(xlabel=f"the model's gain in\n{_GAINS[name]}", ylim=(rows[-1] - 0.5, 0.5))
    ax.xaxis.set_major_locator(ticker.MaxNLocator(3))
    label_ticks(ax.yaxis, rows, map(str, rivals.index))
