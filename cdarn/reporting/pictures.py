"""The report's figures, as markup that holds its own image."""

from __future__ import annotations

import base64
import html
import io
import warnings
from collections.abc import Callable, Iterator

import matplotlib.style
from matplotlib.figure import Figure
from matplotlib.rcsetup import cycler

from ..evaluation.copying import CopyingTests, Result
from ..plots.axes import draw
from ..plots.fits import panels_of
from ..plots.networks import plot_network, stacked
from ..plots.verdicts import plot_evidence, plot_gains
from .analysis import Analysis
from .details import TESTS, name_of

# Okabe and Ito's colours. Text stays text, so the browser has a font for any label.
_STYLE = {
    "axes.prop_cycle": cycler(color=["#0072B2", "#D55E00"]),
    "axes.spines.right": False,
    "axes.spines.top": False,
    "font.size": 10,
    "legend.frameon": False,
    "svg.fonttype": "none",
    "svg.hashsalt": "cdarn",
}


def pictures(found: Analysis) -> Iterator[str]:
    yield _figure(
        (6.4, 4.4),
        lambda figure: plot_network(found.net, stacked(figure)),
        "The share of links that are on over time, above a raster with a row for each link.",
        "The data. Above is the share of links that are on; where snapshots are too many to show, "
        "the line is their mean and the band their range. Below, each row is a link, coloured when "
        "it is on.",
    )
    if found.chosen is None:
        return
    if results := _clearest(found.chosen.tests):
        yield _figure(
            (7, 1 + 0.3 * len(results)),
            lambda figure: plot_evidence(results, figure.subplots()),
            "The correlation that each test of copying found, as a point with an interval.",
            "The tests behind the first two findings. A point is filled if its interval leaves out "
            'zero. Memory needs "remembers" to the right of zero. Copying needs "predicts" and '
            '"follows" there for one kind of neighbour, or "flow". The tests are explained below.',
        )
    panels = panels_of(found.chosen.fit)
    n_columns = min(len(panels), 2)
    n_rows = -(-len(panels) // n_columns)
    yield _figure(
        (8, 3 * n_rows),
        lambda figure: draw(
            panels, [figure.add_subplot(n_rows, n_columns, k + 1) for k in range(len(panels))]
        ),
        "The estimates of the chosen model, by lag, by source, by season or by link.",
        "The chosen model, fitted to the whole record. It books as copying whatever its y cannot "
        "follow, so its weights are memory or coupling only if the findings say so.",
    )
    if (scores := found.scores) is not None and scores["auc"].notna().all():
        yield _figure(
            (7, 2.4),
            lambda figure: plot_gains(scores, figure.subplots()),
            "The model's gain in log-loss over each rule of thumb, as points with intervals.",
            "Forecasts of the held-out part, with 95% intervals where there is enough of it. A "
            "point to the right of zero means that the model beats that rule.",
        )


def _clearest(tests: CopyingTests) -> dict[str, Result]:
    """The results to draw, by name: every lag of `remembers`, and one set of lags for the rest."""
    leading = [*tests.copied, *tests.of("predicts"), *tests.results]
    shown = [
        one
        for one in tests.results
        if one.evidence.groups
        and (one.test in ("remembers", "together") or one.lags == leading[0].lags)
    ]
    shown.sort(key=lambda one: list(TESTS).index(one.test))
    return {name_of(one): one for one in shown}


def _figure(
    size: tuple[float, float], plot: Callable[[Figure], object], alt: str, caption: str
) -> str:
    with matplotlib.style.context(["default", _STYLE]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        figure = Figure(size, layout="constrained")
        image = io.BytesIO()
        plot(figure)
        figure.savefig(image, format="svg", dpi=150, metadata={"Date": None, "Creator": None})
    source = f"data:image/svg+xml;base64,{base64.b64encode(image.getvalue()).decode()}"
    return (
        f'<figure><img src="{source}" alt="{html.escape(alt)}">'
        f"<figcaption>{html.escape(caption)}</figcaption></figure>"
    )
