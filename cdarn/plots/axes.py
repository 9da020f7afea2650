"""What the plots share: finding axes to draw on, units of time, and labels that stay text."""

from collections.abc import Callable, Hashable, Iterable, Sequence
from typing import TypeAlias

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from numpy.typing import NDArray

from ..core.timestep import TimeStep

MAX_LABELS = 25
_LABEL_LENGTH = 18
_UNITS = {name: pd.Timedelta(1, name) for name in ("days", "hours", "minutes", "seconds")}

Where: TypeAlias = Axes | Sequence[Axes] | NDArray[np.object_] | None
Drawn: TypeAlias = Axes | NDArray[np.object_]
Panel: TypeAlias = Callable[[Axes], None]


def draw(
    panels: Sequence[Panel], ax: Where, layout: Callable[[Figure], Where] | None = None
) -> Drawn:
    """Draw as many of the panels as there are axes; with none, all of them on a new figure."""
    if ax is None:
        import matplotlib.pyplot as plt

        figure = plt.figure(layout="constrained")
        ax = layout(figure) if layout else side_by_side(figure, len(panels))
    axes = np.array(ax, dtype=object).ravel()
    if not (0 < len(axes) <= len(panels) and all(isinstance(one, Axes) for one in axes)):
        raise ValueError(
            f"ax must be matplotlib Axes, one for each of up to {len(panels)} panels; got {ax!r}."
        )
    for panel, one in zip(panels, axes, strict=False):
        panel(one)
    return axes if len(axes) > 1 else axes[0]


def side_by_side(figure: Figure, n_panels: int) -> Where:
    width, height = figure.get_size_inches()
    figure.set_size_inches(width * (0.45 + 0.55 * n_panels), 0.7 * height)
    return figure.subplots(1, n_panels)


def in_units(count: int, step: TimeStep | None) -> tuple[float, str]:
    """The length of a snapshot in a unit that suits `count` of them, and that unit's name."""
    if step is None or not step.timed:
        return 1.0, "snapshots"
    whole = count * step.length
    fitting = (name for name, unit in _UNITS.items() if whole >= 3 * unit)
    name = next(fitting, "seconds")
    return step.length / _UNITS[name], name


def as_text(label: Hashable) -> str:
    text = "".join(letter if letter.isprintable() else " " for letter in str(label))
    return text if len(text) <= _LABEL_LENGTH else text[: _LABEL_LENGTH - 1] + "…"


def link_names(edges: Iterable[tuple[Hashable, Hashable]], directed: bool) -> list[str]:
    return [("→" if directed else "–").join(map(as_text, edge)) for edge in edges]


def label_ticks(
    axis: Axis, places: Iterable[float], labels: Iterable[str], rotation: float = 0
) -> None:
    """A user's labels, in which a dollar sign must not start mathematics."""
    axis.set_ticks(list(places))
    axis.set_ticklabels(
        list(labels), parse_math=False, usetex=False, fontsize="small", rotation=rotation
    )
