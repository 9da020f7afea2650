"""The report as HTML: the findings first, and then what they rest on."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from pathlib import Path

from .._version import __version__
from ..core.timeline import step_of
from .analysis import Analysis
from .copying_findings import Answer
from .details import details
from .findings import QUESTIONS
from .markup import bullets, folded, table, tag
from .words import counted, time_in_words

GENERATOR = '<meta name="generator" content="cdarn report">'
_TERMS = (
    "Time is cut into snapshots, and in each a link is on or off. In the CDARN(p) model, a link "
    "copies an earlier state with probability q, and is otherwise drawn afresh, on with "
    "probability y. The lag is how many snapshots back a copy looks, up to p, and the kernel gives "
    "each lag's share: even, or learned from the data. With probability c, the copy is of another "
    "link: a neighbour, which shares a node, under local coupling, or any link under uniform "
    "coupling; a learned coupling weighs several kinds of neighbour. A test's t is its estimate "
    "divided by its error, and beyond about 3 it is unlikely to be chance. The log-loss of a "
    "forecast is the mean of minus the logarithm of the chance that it gave to what happened."
)


def document(name: str, body: str) -> str:
    return (
        f'<!DOCTYPE html>\n<html lang="en"><head><meta charset="utf-8">{GENERATOR}'
        '<meta name="viewport" content="width=device-width, initial-scale=1">'
        '<meta name="color-scheme" content="light dark"><link rel="icon" href="data:,">'
        f"{tag('title', f'cdarn report on {name}')}</head>\n<body>{body}</body></html>\n"
    )


def article(name: str, found: Analysis, findings: Mapping[str, Answer], code: str) -> str:
    from .pictures import pictures  # which loads matplotlib

    parts = [
        f"<style>{Path(__file__).with_name('page.css').read_text('utf-8')}</style>",
        tag("h1", f"Memory and coupling in {name}"),
        tag("p", _size(found)),
        tag("h2", "Findings"),
        *_findings(found, findings),
        folded("What the terms mean", tag("p", _TERMS)),
        tag("h2", "How the data were read"),
        *_reading(found),
        tag("h2", "Pictures"),
        *pictures(found),
        *details(found),
        tag("h2", "The same numbers in Python"),
        tag("pre", code),
        tag(
            "footer",
            f"Made by cdarn {__version__}. The model is that of Williams, Mazzarisi, Lillo and "
            "Latora, arXiv:1909.08134.",
        ),
    ]
    # The last two classes keep a notebook from reading dollar signs in labels as mathematics.
    return '<div class="cdarn-report tex2jax_ignore mathjax_ignore">\n{}\n</div>'.format(
        "\n".join(parts)
    )


def _size(found: Analysis) -> str:
    net = found.net
    step = step_of(net)
    kind = "directed link" if net.backbone.directed else "link"
    length = "" if step is None else f" of {step}"
    return (
        f"{net.backbone.n_nodes:,} nodes and {counted(net.backbone.n_links, kind)}, in "
        f"{counted(len(net), 'snapshot')}{length}, from {time_in_words(net, 0)} to "
        f"{time_in_words(net, -1)}. Links are on {counted(net.sparse.nnz, 'time')}."
    )


def _findings(found: Analysis, findings: Mapping[str, Answer]) -> Iterator[str]:
    if said := found.net.source.get("warnings"):
        count = counted(len(said), "warning")
        yield f'<div class="note">{tag("p", f"Reading the data gave {count}; see below.")}</div>'
    for key, answer in findings.items():
        text = f"{tag('strong', answer.short)} {tag('span', ' '.join(answer.sentences))}"
        yield f'<div class="finding">{tag("h3", QUESTIONS[key])}<p>{text}</p></div>'
    yield from (tag("p", limit) for limit in found.limits)


def _reading(found: Analysis) -> Iterator[str]:
    source = dict(found.net.source)
    if said := source.pop("warnings", None):
        yield f'<div class="note">{bullets(said)}</div>'
    if not source:
        yield tag("p", "The network was not read from a file, or is a part of one that was.")
    if reason := source.pop("suggested", None):
        yield tag("p", f"The resolution was chosen for you, because {reason}.")
    yield table(((key.replace("_", " "), _shown(v)) for key, v in source.items()), kind="facts")


def _shown(value: object) -> str:
    if isinstance(value, Mapping):
        return "; ".join(f"{key}: {_shown(item)}" for key, item in value.items())
    if isinstance(value, int) and not isinstance(value, bool):
        return f"{value:,}"
    return repr(value) if isinstance(value, str) and len(value.strip()) < 2 else str(value)
