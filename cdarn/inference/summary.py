"""A fit in words and a table, as plain text and as HTML."""

from __future__ import annotations

import html
import textwrap
from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from .._types import Floats
from ..core.coupling import NAMES, Mixture
from ..core.timestep import TimeStep
from .cautions import Caution
from .design import Design
from .errors import Errors

if TYPE_CHECKING:
    from .results import Fit

_WIDTH = 92
_MAIN_LAGS = 6
SOURCES_IN_WORDS = {"own": "the link's own past", "fresh": "fresh draws"}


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
    error, _ = _errors(lags)
    return weights[(weights > 3.5 * error) & (weights >= 0.01)].nlargest(_MAIN_LAGS)


def describe_kernel(lags: pd.DataFrame, step: TimeStep | None) -> Iterator[str]:
    """The main lags of a learned kernel, from the table `Fit.lags`."""
    if len(lags) == 1:
        yield "With p = 1 there is no kernel to learn. Give the longest lag to consider as p."
        return
    error, kind = _errors(lags)
    main = main_lags(lags)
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


def describe_sources(sources: pd.DataFrame, tied: bool) -> Iterator[str]:
    """The table `Fit.sources` in words. If `tied`, some of its rows hold several sources."""
    error, kind = _errors(sources)
    used = sources[sources["weight"] > 0].sort_values("weight", ascending=False, kind="stable")
    named = [
        f"{SOURCES_IN_WORDS.get(name, name)}: {weight:.3f} +/- {error[name]:.3f}, and {share:.0%}"
        for name, weight, share in used[["weight", "share"]].itertuples()
    ]
    text = (
        f"Sources, with their weights, {kind} errors and shares of the events: {'; '.join(named)}."
    )
    if unused := [
        SOURCES_IN_WORDS.get(name, name) for name in sources.index if name not in used.index
    ]:
        text += f" No weight goes to {', '.join(unused)}."
    yield text + " A link that lacks a kind copies itself, so a share is not a weight."
    if tied:
        yield (
            'The data cannot tell apart the sources that are joined by "or", so only their sum is '
            "known. Leave one of them out of kinds, or use more data."
        )


def describe_presence(design: Design, p: int) -> Iterator[str]:
    """What ``present=`` left out of the likelihood."""
    attendance = design.attendance
    if attendance is None or design.presence is None:
        return
    times = design.net.times
    gaps = attendance.gaps[attendance.gaps < len(times)]
    parts = []
    if len(gaps):
        runs = np.split(gaps, np.flatnonzero(np.diff(gaps) > 1) + 1)
        longest = max(runs, key=len)
        which = "a gap in the recording" if len(runs) == 1 else f"{len(runs)} gaps in the recording"
        parts.append(
            f"{len(gaps):,} snapshots in {which}, {'the longest ' if len(runs) > 1 else ''}from "
            f"{times[longest[0]]} to {times[longest[-1]]}"
        )
    recorded = np.ones(len(times), bool) if design.where is None else design.where.copy()
    recorded[:p] = False
    recorded[gaps] = False
    everything = int(recorded.sum()) * design.net.backbone.n_links
    if away := everything - design.n_link_steps(p):
        parts.append(
            f"{away:,} link-steps ({away / everything:.1%}) at which a node had not yet joined, or "
            "had left"
        )
    how = "as given" if design.presence.record is None else "as the events show it"
    yield f"Presence is taken {how}. Left out: {'; and '.join(parts) or 'nothing'}."
    hidden = design.net.sparse.nnz - design.visible.sparse.nnz
    if hidden and design.presence.record is None:
        yield f"{hidden:,} events lie outside the presence, and were left out too."


def summarise(
    fit: Fit, design: Design, errors: Errors, spell: Callable[[Caution], str] = str
) -> Summary:
    """See `Fit.summary`. `spell` words each caution, for Python or for the command line."""
    heading = _heading(fit, design)
    table = _table(fit, design, errors)
    notes = list(_notes(fit, design, errors))
    rows = [line.rstrip() for line in table.to_string().splitlines()]
    parts = [heading, rows, list(map(_wrap, notes))]
    above, below = ("<br>".join(map(html.escape, lines)) for lines in (heading, notes))
    markup = f"<p>{above}</p>{table.to_html(border=0)}<p>{below}</p>"
    if cautions := list(map(spell, fit.cautions)):
        title = "Caution: do not take this fit at face value."
        parts.append([title, *(_wrap(caution, "- ") for caution in cautions)])
        items = "".join(f"<li>{html.escape(caution)}</li>" for caution in cautions)
        markup += f"<p><strong>{title}</strong></p><ul>{items}</ul>"
    summary = Summary("\n\n".join("\n".join(lines) for lines in parts if lines))
    summary._html = markup
    return summary


def _wrap(text: str, bullet: str = "") -> str:
    indent = " " * len(bullet)
    return textwrap.fill(
        text, _WIDTH, initial_indent=bullet, subsequent_indent=indent, break_on_hyphens=False
    )


def _heading(fit: Fit, design: Design) -> list[str]:
    net = design.net
    name = design.coupling.name
    coupling = name.upper() if name in NAMES else name
    if design.learns_kinds:
        coupling = "learned"
    elif name in ("matrix", "mixture"):
        coupling = "given"
    kernel = "weighted" if np.ptp(fit.kernel) else "uniform"
    return [
        f"CDARN({fit.p}), {coupling} coupling, "
        f"{'learned' if design.learns_kernel else kernel} kernel",
        f"N = {net.backbone.n_nodes}, L = {net.backbone.n_links}, T = {len(net)}, "
        f"log-likelihood = {fit.loglik:.2f}",
    ]


def _notes(fit: Fit, design: Design, errors: Errors) -> Iterator[str]:
    if design.learns_kinds:
        yield from describe_sources(fit.sources, tied=len(fit.sources) < len(design.kinds) + 2)
    if design.lacking:
        yield f"Kinds that no link has were left out: {', '.join(design.lacking)}."
    if isinstance(design.coupling, Mixture) and "friends" in design.kinds:
        yield (
            "Friends were chosen on the same data, which flatters their weight. Judge it on "
            "held-out snapshots, with score()."
        )
    if design.learns_kernel:
        yield from describe_kernel(fit.lags, design.timeline.step)
    plain = "The plain error and interval take the model to be true."
    if errors.robust:
        yield (
            f"{plain} The robust ones, from {errors.robust.n_blocks} blocks of time, do not: quote "
            "those for real data."
        )
    else:
        yield f"{plain} {errors.why_not_robust}"
    if design.where is not None:
        yield f"Only {design.scored(fit.p).sum():,} snapshots were scored."
    yield from describe_presence(design, fit.p)
    if design.y == "observed":
        yield "The plug-in y biases q and c downwards, and most of all c under UCC."
    for name, strength in fit.shrinkage.items():
        if strength:
            yield f"Per-link {name} is shrunk with strength {strength:g}."
    if len(fit.scores) > 1:
        yield f"p is the best of {len(fit.scores)} candidates up to {fit.scores.index.max()}."


def _table(fit: Fit, design: Design, errors: Errors) -> pd.DataFrame:
    intervals = fit.conf_int()
    columns = ["estimate", "plain error", "plain 95% interval"]
    if errors.robust:
        columns += ["robust error", "robust 95% interval"]
    fixed = {"c": {"estimate": "0", "note": "fixed by NCC"}, "y": {"note": "observed density"}}
    rows = []
    for name in "qcy":
        if name in design.held:
            rows.append(fixed[name])
        elif np.ndim(getattr(fit, name)):
            rows.append(_row_of_many(getattr(fit, name), name, errors))
        else:
            rows.append(_row_of_one(getattr(fit, name), name, errors, intervals.loc[name]))
    return pd.DataFrame(rows, list("qcy"), [*columns, "note"], dtype=object).fillna("")


def _row_of_many(values: Floats | pd.Series, name: str, errors: Errors) -> dict[str, str]:
    counts = {
        "on the boundary": errors.on_boundary(name).sum(),
        "not identified": np.isinf(errors.plain[name]).sum(),
    }
    among = f"{len(values)} {'links' if isinstance(values, np.ndarray) else 'seasons'}"
    if isinstance(values, pd.DataFrame):
        among = f"{len(values.columns)} links in {among}"
    notes = [f"median of {among}", *(f"{count} {what}" for what, count in counts.items() if count)]
    return {"estimate": f"{np.median(values):#.4g}", "note": ", ".join(notes)}


def _row_of_one(value: float, name: str, errors: Errors, interval: pd.Series) -> dict[str, str]:
    span = "{:#.4g} to {:#.4g}".format
    row = {"plain 95% interval": span(*interval)}
    if np.isinf(error := errors.plain[name].item()):
        return row | {"note": "not identified"}
    row |= {"estimate": f"{value:#.4g}", "plain error": f"{error:#.2g}"}
    if robust := errors.robust:
        low, high = errors.robust_limits(name, robust)
        row["robust error"] = f"{robust.errors[name].item():#.2g}"
        row["robust 95% interval"] = span(low.item(), high.item())
    return row | {"note": "on the boundary" if errors.on_boundary(name).any() else ""}
