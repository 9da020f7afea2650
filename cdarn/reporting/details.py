"""The lower part of the page: the tables that the findings rest on."""

from __future__ import annotations

from collections.abc import Iterator

import pandas as pd

from ..evaluation.copying import Result, lags_in_words
from ..inference.results import Fit
from .analysis import Analysis, Chosen
from .findings import STATISTICS, absences_in_words, misfits
from .markup import bullets, folded, table, tag
from .selection import AIC_MARGIN
from .words import lag_in_words, listed, number, time_in_words

TESTS = {
    "remembers": "a link's own past foretells it. It is negative if links rest after use.",
    "predicts": "its neighbours' past foretells it too. Copying gives that, and so does a shared "
    "cause that lasts.",
    "follows": "neighbours are more alike one after the other than at once. A cause that acts on "
    "both at once cannot give that, but a node that has one partner at a time can.",
    "flow": "a directed link comes on after those upstream of it, more often than before them.",
    "together": "what the model misses of neighbours is alike within a snapshot. It is zero if the "
    "model is right, and negative if neighbours shut each other out.",
}


def details(found: Analysis) -> Iterator[str]:
    if found.chosen is None:
        return
    yield from _tests(found, found.chosen)
    yield from _surrogates(found)
    yield from _models(found, found.chosen)
    if found.scores is not None:
        yield from _forecasts(found.scores)
    if found.check is not None:
        yield tag("h3", "The data against simulations of the model")
        yield table(_check(found.check), ["statistic", "data", "simulated", "their spread", ""])
    if found.warnings:
        yield tag("h3", "Warnings from the analysis") + bullets(found.warnings)


def name_of(result: Result) -> str:
    """Such as "predicts, reply, lag 1"."""
    parts = [result.test]
    if result.test != "flow" and result.kind not in ("any", "own"):
        parts.append(result.kind)
    if result.test != "together":
        parts.append(f"{'lag' if len(result.lags) == 1 else 'lags'} {lags_in_words(result.lags)}")
    return ", ".join(parts)


def _tests(found: Analysis, chosen: Chosen) -> Iterator[str]:
    results = chosen.tests.results
    shifts = sorted({one.shift for one in results if one.shift})
    apart = listed(lag_in_words(found.net, shift) for shift in shifts)
    yield tag("h2", "The tests of memory and coupling")
    yield tag("p", "Each test gives a correlation, which is positive if its statement holds.")
    used = {one.test for one in results}
    yield bullets(f"{name.capitalize()}: {text}" for name, text in TESTS.items() if name in used)
    yield tag(
        "p",
        f"The first two compare pairs of snapshots, here {apart} apart, in which a link is on just "
        "once, and ask which of the two had the busier past. So how busy the link is, anything "
        "that repeats over that time, and anything that all links share, cancel out. A result is "
        'clear at a p-value below 0.002, or 0.05 for "follows", which only confirms "predicts". '
        "Copying can hide under strong group events, and a shared cause that reaches links with "
        "different delays looks like copying.",
    )
    rows = [
        [name_of(one), *map(number, (one.evidence.value, one.evidence.t, one.evidence.pvalue))]
        for one in results
    ]
    yield folded("The results of each test", table(rows, ["test", "correlation", "t", "p-value"]))


def _surrogates(found: Analysis) -> Iterator[str]:
    refusals = [found.unanswered[name] for name in "qc" if name in found.unanswered]
    if not (found.surrogates or refusals):
        return
    yield tag("h3", "Surrogates")
    yield tag(
        "p",
        "A surrogate is the data shuffled so that copying is broken, while shared rhythms and busy "
        "links are kept. A small p-value says that the plain model, with p = 1, fits the data "
        "better than the surrogates. Links' own hours and shared causes give that too, so the "
        "findings do not rest on it.",
    )
    lines = [
        f"Test of {name}: p-value {test.pvalue:.2g}, from {len(test.null)} surrogates."
        for name, test in found.surrogates.items()
    ]
    yield bullets(lines + refusals)


def _models(found: Analysis, chosen: Chosen) -> Iterator[str]:
    net = found.net
    selection = chosen.selection
    held_out = (
        f"The last {len(net) - found.start:,} snapshots, from {time_in_words(net, found.start)}, "
        "were held out, and the models were compared on the rest."
    )
    among = "" if chosen.name == selection.best() else ", among those with the coupling found"
    yield tag("h2", "The models compared")
    yield bullets(
        [
            held_out if found.holds_out else "The models were compared on the whole record.",
            *absences_in_words(net, chosen.absences),
            *selection.reasons,
            f"The chosen model is the simplest with an AIC within {AIC_MARGIN} of the lowest"
            f"{among}: {chosen.name}.",
            "To overrule these choices, give seasons, p or holdout to report() or to the command.",
        ]
    )
    titles = ["with even memory", "the best of those, against a learned kernel"]
    for title, comparison in zip(titles, selection.tables, strict=False):
        header = [title, *"pqc", "parameters", "log-likelihood", "ΔAIC", "ΔBIC"]
        yield table(_compared(comparison, selection.fits), header)
    yield tag(
        "p",
        "AIC and BIC weigh a model's fit against its number of parameters, and ΔAIC and ΔBIC say "
        "how much worse than the best it is. A table's log-likelihoods are of the same snapshots.",
    )
    yield tag("h3", "The chosen model, on the whole record")
    yield f'<div class="numbers summary">{chosen.fit.summary()._repr_html_()}</div>'


def _compared(comparison: pd.DataFrame, fits: dict[str, Fit]) -> Iterator[list[object]]:
    for name, row in comparison.sort_values("aic").iterrows():
        one = fits[str(name)]
        totals = [f"{row[key]:,.0f}" for key in ("parameters", "loglik", "delta_aic", "delta_bic")]
        yield [name, one.p, f"{one.q:.2f}", f"{one.c:.2f}", *totals]


def _forecasts(scores: pd.DataFrame) -> Iterator[str]:
    columns = scores[["log_loss", "auc", "average_precision", "impossible"]]
    yield tag("h3", "Forecasts of the held-out part")
    yield table(
        ([name, *map(number, row)] for name, row in columns.iterrows()),
        ["forecast", "log-loss", "AUC", "average precision", "states given no chance"],
    )
    yield tag(
        "p",
        "The finding rests on the log-loss, on which no forecast can expect to beat the true "
        "chances. AUC (0.5 is chance, and 1 is perfect) and average precision judge only the order "
        "of the forecasts, and average precision punishes ties, even true ones.",
    )


def _check(check: pd.DataFrame) -> Iterator[list[str]]:
    missed = misfits(check).index
    for name, row in check.iterrows():
        values = map(number, row[["observed", "simulated", "sd"]])
        yield [STATISTICS[str(name)].meaning, *values, "missed" if name in missed else ""]
