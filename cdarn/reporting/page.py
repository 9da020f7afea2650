"""The report as HTML. Every text goes through `_tag` or `_table`, which escape it."""

from __future__ import annotations

import html
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path

import pandas as pd

from .._version import __version__
from ..core.timeline import step_of
from .analysis import Analysis
from .findings import STATISTICS, Finding, misfits, number

GENERATOR = '<meta name="generator" content="cdarn report">'
_TERMS = (
    "Time is cut into snapshots, and in each a link is on or off. In the CDARN(p) model, a link "
    "copies an earlier state with probability q, and is otherwise drawn afresh, on with "
    "probability y. The lag is how many snapshots back a copy looks, up to p, and the kernel gives "
    "each lag's share: even, or learned from the data. With probability c, the copy is of another "
    "link: a neighbour, which shares a node, under local coupling, or any link under uniform "
    "coupling. A surrogate is the data rearranged so that copying is broken, while rhythms and "
    "busy links are kept. The p-value is the share of surrogates that fit as well as the data."
)


def document(name: str, body: str) -> str:
    return (
        f'<!DOCTYPE html>\n<html lang="en"><head><meta charset="utf-8">{GENERATOR}'
        '<meta name="viewport" content="width=device-width, initial-scale=1">'
        '<meta name="color-scheme" content="light dark"><link rel="icon" href="data:,">'
        f"{_tag('title', f'cdarn report on {name}')}</head>\n<body>{body}</body></html>\n"
    )


def article(name: str, found: Analysis, findings: Mapping[str, Finding], code: str) -> str:
    from .pictures import pictures  # which loads matplotlib

    parts = [
        f"<style>{Path(__file__).with_name('page.css').read_text('utf-8')}</style>",
        _tag("h1", f"Memory and coupling in {name}"),
        _tag("p", _size(found)),
        _tag("h2", "Findings"),
        *_findings(found, findings),
        f"<details><summary>What the terms mean</summary>{_tag('p', _TERMS)}</details>",
        _tag("h2", "How the data were read"),
        *_reading(found),
        _tag("h2", "Pictures"),
        *pictures(found),
        *_models(found),
        _tag("h2", "The same numbers in Python"),
        _tag("pre", code),
        _tag(
            "footer",
            f"Made by cdarn {__version__}. The model is that of Williams, Mazzarisi, Lillo and "
            "Latora, arXiv:1909.08134.",
        ),
    ]
    # The last two classes keep a notebook from reading dollar signs in labels as mathematics.
    return '<div class="cdarn-report tex2jax_ignore mathjax_ignore">\n{}\n</div>'.format(
        "\n".join(parts)
    )


def _tag(name: str, text: str) -> str:
    printable = text.encode("utf-8", "replace").decode()  # a file's name may not be valid text
    return f"<{name}>{html.escape(printable, quote=False)}</{name}>"


def _list(items: Iterable[str]) -> str:
    return f"<ul>{''.join(_tag('li', item) for item in items)}</ul>"


def _table(
    rows: Iterable[Iterable[object]], header: Iterable[str] = (), kind: str = "numbers"
) -> str:
    lines = ["".join(_tag("th", name) for name in header)]
    lines += ["".join(_tag("td", str(cell)) for cell in row) for row in rows]
    body = "".join(f"<tr>{line}</tr>" for line in lines if line)
    return f'<div class="{kind}"><table>{body}</table></div>'


def _size(found: Analysis) -> str:
    net, step = found.net, step_of(found.net)
    length = "" if step is None else f" of {step}"
    return (
        f"{net.backbone.n_nodes:,} nodes and {net.backbone.n_links:,} "
        f"{'directed ' * net.backbone.directed}links, in {len(net):,} snapshots{length}, from "
        f"{net.times[0]} to {net.times[-1]}. Links are on {net.sparse.nnz:,} times."
    )


def _findings(found: Analysis, findings: Mapping[str, Finding]) -> Iterator[str]:
    if said := found.net.source.get("warnings"):
        count = f"{len(said)} warning{'s' * (len(said) > 1)}"
        yield f'<div class="note">{_tag("p", f"Reading the data gave {count}; see below.")}</div>'
    for finding in findings.values():
        answer, details = _tag("strong", finding.answer), _tag("span", " ".join(finding.details))
        yield f'<div class="finding">{_tag("h3", finding.question)}<p>{answer} {details}</p></div>'
    yield from (_tag("p", limit) for limit in found.limits)


def _reading(found: Analysis) -> Iterator[str]:
    source = dict(found.net.source)
    if said := source.pop("warnings", None):
        yield f'<div class="note">{_list(said)}</div>'
    if not source:
        yield _tag("p", "The network was not read from a file, or is a part of one that was.")
    if reason := source.pop("suggested", None):
        yield _tag("p", f"The resolution was chosen for you, because {reason}.")
    yield _table(((key.replace("_", " "), _shown(v)) for key, v in source.items()), kind="facts")


def _shown(value: object) -> str:
    if isinstance(value, Mapping):
        return "; ".join(f"{key}: {_shown(item)}" for key, item in value.items())
    if isinstance(value, int) and not isinstance(value, bool):
        return f"{value:,}"
    return repr(value) if isinstance(value, str) and len(value.strip()) < 2 else str(value)


def _models(found: Analysis) -> Iterator[str]:
    if found.choice is None or found.fit is None:
        return
    choice, net = found.choice, found.net
    yield _tag("h2", "The models compared")
    yield _list(
        [
            f"The last {len(net) - found.start:,} snapshots, from {net.times[found.start]}, were "
            "held out, and no choice of model saw them.",
            *choice.reasons,
            f"The chosen model has the lowest AIC: {choice.best}.",
            "To overrule these choices, give seasons, p or holdout to report() or to the command.",
        ]
    )
    rows = [
        [name, choice.fits[name].p, *(f"{getattr(choice.fits[name], key):.2f}" for key in "qc")]
        + [f"{row[key]:,.0f}" for key in ("parameters", "loglik", "delta_aic", "delta_bic")]
        for name, row in choice.table.sort_values("aic").iterrows()
    ]
    yield _table(rows, ["model", *"pqc", "parameters", "log-likelihood", "ΔAIC", "ΔBIC"])
    yield _tag(
        "p",
        "AIC and BIC weigh a model's fit against its number of parameters, and ΔAIC and ΔBIC say "
        "how much worse than the best it is. The log-likelihoods are of the same snapshots.",
    )
    yield _tag("h3", "The chosen model, on the whole record")
    yield f'<div class="numbers summary">{found.fit.summary()._repr_html_()}</div>'
    if found.scores is not None:
        yield _tag("h3", "Forecasts of the held-out part")
        scores = found.scores[["log_loss", "auc", "average_precision", "impossible"]]
        yield _table(
            ([name, *map("{:.4g}".format, row)] for name, row in scores.iterrows()),
            ["forecast", "log-loss", "AUC", "average precision", "states given no chance"],
        ).replace(">nan<", ">–<")
    if found.check is not None:
        yield _tag("h3", "The data against simulations of the model")
        yield _table(_check(found.check), ["statistic", "data", "simulated", "their spread", ""])
    if found.warnings:
        yield _tag("h3", "Warnings from the analysis") + _list(found.warnings)


def _check(check: pd.DataFrame) -> Iterator[list[str]]:
    missed = misfits(check).index
    for name, row in check.iterrows():
        values = map(number, row[["observed", "simulated", "sd"]])
        yield [STATISTICS[str(name)], *values, "missed" * (name in missed)]
