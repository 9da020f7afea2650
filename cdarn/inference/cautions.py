"""When a fit should not be taken at face value, in plain words, with what to try."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Literal, TypeAlias

from .._messages import Message, Option, Part, Phrase, Unanswerable
from ..core.rule import Rule, relaxation_time
from ..core.timeline import SEASONS, Timeline
from .design import Design
from .residuals import FALSE_ALARMS, links_differ, pattern_in_time
from .together import together

RHYTHMS = {"hour": "a daily", "weekday": "a weekly", "hour-of-week": "a daily and weekly"}
_SAME_SCORE = 3.0  # a likelihood ratio of 20
_FAR_ODDS = 2.0
_LISTED = 12
# The least correlation within a snapshot that is named. A poor y alone leaves a small one.
_TOGETHER = 0.01
_TOGETHER_UNDER_A_POOR_Y = 0.05
_FROM_THE_DATA = (
    "It can forecast, but a simulated twin must start from the data: simulate(steps, initial=net)."
)

# "advice" names no new fault, and so has no finding.
CautionKind: TypeAlias = Literal[
    "drift", "rhythm", "unequal links", "together", "steady state", "order", "advice"
]


class Caution(Message):
    """A text in two parts: the `finding`, which is one sentence, and its `cure`."""

    kind: CautionKind
    finding: str
    cure: Message


def caution(kind: CautionKind, finding: str, *cure: Part) -> Caution:
    whole = Caution(finding, " " if finding and cure else "", *cure)
    whole.kind = kind
    whole.finding = finding
    whole.cure = Message(*cure)
    return whole


def of_the_data(design: Design, rule: Rule) -> Iterator[Caution]:
    """Patterns that the model leaves in the data, and that pass for memory or coupling."""
    net = design.visible
    scored = design.scored(rule.p)
    inflates = "can pass for memory"
    if "c" not in design.held:
        inflates += " and for coupling, and so inflate q and c"
    pattern = None if design.y == "observed" else pattern_in_time(rule, net, scored)
    unequal = not design.y_by_link and links_differ(rule, net, scored)
    seasons = pattern.seasons if pattern else None
    if seasons is not None and _is_followed(seasons, design.timeline):
        pattern = None
        seasons = None
    if pattern and seasons is None:
        finding = "The activity drifts over the record, which the model's y does not."
        cure = "Follow it with fit_local(net), or fit a shorter period."
        yield caution("drift", finding, f"A drift {inflates}. {cure}")
    elif seasons is not None:
        step = design.timeline.step
        if isinstance(seasons, str):
            rhythm = f"{RHYTHMS[seasons]} rhythm"
        else:
            rhythm = f"a rhythm of about {seasons} snapshots"
            rhythm += f" ({seasons * step})" if step and step.timed else ""
        yield caution(
            "rhythm",
            f"The activity has {rhythm}, which the model's y does not follow.",
            f"A rhythm {inflates}. Fit with ",
            Option("y", "link-seasonal" if unequal or design.y_by_link else "seasonal"),
            Phrase(", ", " "),
            Option("seasons", seasons),
            ".",
        )
    if unequal:
        yield caution(
            "unequal links",
            "The links are unequal: some are lastingly busier than one shared y allows.",
            f"That {inflates}. Fit with ",
            Option("y", "link-seasonal" if seasons or design.y_by_season else "per-link"),
            ".",
        )
    poor_y = unequal or pattern is not None
    at_once = together(rule, net, scored)
    least = _TOGETHER_UNDER_A_POOR_Y if poor_y else _TOGETHER
    dependent = at_once.pvalue < FALSE_ALARMS and abs(at_once.value) > least
    if dependent:
        yield of_one_snapshot(at_once.value)
    if (poor_y or dependent) and design.coupling.name not in ("ncc", "ucc") and rule.c:
        test = Phrase('report(net), or with surrogate_test(net, "c")', "'cdarn report'")
        yield caution("advice", "", "Before you read c as coupling, test it with ", test, ".")


def _is_followed(seasons: str | int, fitted: Timeline) -> bool:
    """Whether the fitted seasons already hold this rhythm, so that naming it would cure nothing."""
    if isinstance(seasons, str) or fitted.seasons is None:
        return seasons == fitted.seasons
    if isinstance(fitted.seasons, int):
        return fitted.seasons % seasons == 0
    if fitted.step is None or not fitted.step.timed:
        return False
    length, count = SEASONS[fitted.seasons]
    # Seasons that last several snapshots cannot follow what happens within one of them.
    return fitted.step.length >= length and not count * length % (seasons * fitted.step.length)


def of_one_snapshot(correlation: float) -> Caution:
    """For neighbours whose residuals have this correlation within a snapshot."""
    if correlation > 0:
        how = "more"
        cause = "Group events do that, and so do nodes with hours or busy spells of their own"
    else:
        how = "less"
        cause = "Nodes that have one partner at a time do that"
    return caution(
        "together",
        f"Neighbours are on together, within a snapshot, {how} often than the model allows.",
        f"Their residuals have a correlation of {correlation:.2g}. {cause}. The model takes links "
        "to be independent given the past, so quote the robust errors, and do not expect "
        "simulations to show it.",
    )


def of_the_steady_state(design: Design, rule: Rule, y_error: float = 0) -> Iterator[Caution]:
    """A model that, left to itself, would not look like the data, given the error of its y."""
    link, _ = design.events(rule.p)
    observed = len(link) / design.n_link_steps(rule.p)
    if observed in (0, 1):
        state = "on" if observed else "off"
        yield caution(
            "steady state", f"Every link is {state} throughout, so there is nothing to fit."
        )
        return
    try:
        settling = relaxation_time(rule.survival(), rule.kernel)
        if rule.n_rows:  # then the links' mean follows that of y, if they copy each other evenly
            steady = rule.mean_y()[design.scored(rule.p)].mean()
        else:
            steady = rule.steady_means().mean()
    except Unanswerable:
        finding = "With q at 1, links never draw afresh, so the model has no steady state."
        yield caution("steady state", finding, _FROM_THE_DATA)
        return
    if settling > len(design.net):
        yield caution(
            "steady state",
            f"q is so near 1 that the model has no usable steady state: it needs {settling:,.0f} "
            f"snapshots to forget its start, and the record has {len(design.net):,}.",
            _FROM_THE_DATA,
        )
        if design.q == "constant":  # the density's caution would only repeat this cure
            return
    odds = steady * (1 - observed), observed * (1 - steady)
    far = max(odds) > _FAR_ODDS * min(odds) and not abs(steady - observed) < 4 * y_error
    # Links that are there for unequal times weigh unequally in the observed density.
    if far and not (design.attendance and design.y_by_link):
        fewer = Message("Try ", Option("q", "constant"), ", or shrinkage=.")
        yield caution(
            "steady state",
            f"The model's steady-state density is {steady:.2g}, far from the observed "
            f"{observed:.2g}.",
            "So y is not a typical activity, and long simulations will not look like the data. ",
            fewer if design.q == "per-link" else _FROM_THE_DATA,
        )


def of_the_order(p: int, scores: dict[int, float], inflation: float) -> Iterator[Caution]:
    """`inflation` is how many times the plain variance understates the robust one."""
    if len(scores) < 2:
        return
    margin = _SAME_SCORE * max(inflation, 1)
    close = [str(order) for order, score in scores.items() if score > scores[p] - margin]
    if len(close) > 1:
        listed = ", ".join(close if len(close) <= _LISTED else [*close[:_LISTED], "..."])
        finding = f"The scores do not determine p: the candidates {listed} fit about equally well."
        yield caution("order", finding, "Report them all, or use more data.")
    elif p == max(scores):
        finding = "p is at the edge of the candidates, the largest: a longer memory may fit better."
        yield caution("order", finding, "Try larger ones, or ", Option("kernel", "learned"), ".")
    elif p == min(scores) > 1:
        finding = (
            "p is at the edge of the candidates, the smallest: a shorter memory may fit better."
        )
        yield caution("order", finding, "Start them at 1.")
