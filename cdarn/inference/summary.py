"""A fit in words and a table, as plain text and as HTML."""

from __future__ import annotations

import html
import textwrap
from collections.abc import Iterator, Sequence

import pandas as pd

from ..core.timestep import TimeStep

_WIDTH = 92
_MAIN_LAGS = 6


class Summary(str):
    """Text that a notebook shows as a table."""

    __slots__ = ("_html",)
    _html: str

    def __repr__(self) -> str:
        return str(self)

    def _repr_html_(self) -> str:
        return self._html


def _errors(lags: pd.DataFrame) -> tuple[pd.Series, str]:
    if lags["robust_stderr"].isna().all():
        return lags["stderr"], "plain"
    return lags["robust_stderr"], "robust"


def main_lags(lags: pd.DataFrame) -> pd.Series:
    """The heaviest weights of a learned kernel that stand clear of their errors."""
    weights = lags["weight"]
    return weights[(weights > 3.5 * _errors(lags)[0]) & (weights >= 0.01)].nlargest(_MAIN_LAGS)


def describe_kernel(lags: pd.DataFrame, step: TimeStep | None) -> Iterator[str]:
    """The main lags of a learned kernel, from the table `Fit.lags`."""
    if len(lags) == 1:
        yield "With p = 1 there is no kernel to learn. Give the longest lag to consider as p."
        return
    (error, kind), main = _errors(lags), main_lags(lags)
    named = []
    for lag, weight in main.items():
        when = f"lag {lag}" if step is None else f"{lag * step} (lag {lag})"
        named.append(f"{when}: {weight:.3f} +/- {error[lag]:.3f}")
    if not named:
        yield "No lag has a weight that stands clear of its error; see fit.lags."
        return
    rest = max(1 - main.sum(), 0)
    yield (
        f"Main lags, with their weights and {kind} errors: {'; '.join(named)}. The others share "
        f"{rest:.3f}; see fit.lags. Lags that play no part gain a little by chance, which raises q "
        "and lowers the main weights. The intervals allow for that."
    )


def summarise(
    heading: Sequence[str], table: pd.DataFrame, notes: Sequence[str], cautions: Sequence[str]
) -> Summary:
    def wrap(text: str, bullet: str = "") -> str:
        return textwrap.fill(
            text,
            _WIDTH,
            initial_indent=bullet,
            subsequent_indent=" " * len(bullet),
            break_on_hyphens=False,
        )

    rows = [line.rstrip() for line in table.to_string().splitlines()]
    parts = [heading, rows, list(map(wrap, notes))]
    above, below = ("<br>".join(map(html.escape, lines)) for lines in (heading, notes))
    markup = f"<p>{above}</p>{table.to_html(border=0)}<p>{below}</p>"
    if cautions:
        title = "Caution: do not take this fit at face value."
        parts.append([title, *(wrap(caution, "- ") for caution in cautions)])
        items = "".join(f"<li>{html.escape(caution)}</li>" for caution in cautions)
        markup += f"<p><strong>{title}</strong></p><ul>{items}</ul>"
    summary = Summary("\n\n".join("\n".join(lines) for lines in parts if lines))
    summary._html = markup
    return summary
