"""The findings on memory and on coupling: the tests' verdict, the model's size, and the ground."""

from __future__ import annotations

from typing import NamedTuple

from ..core.network import TemporalNetwork
from ..evaluation.copying import HINT, CopyingTests, Result
from ..inference.results import Fit, design_of, errors_of
from ..inference.summary import main_lags
from .analysis import Chosen
from .words import lag_in_words, listed, with_interval

YES = "Yes."
NO_EVIDENCE = "No evidence."
CANNOT_TELL = "Cannot tell."
_NOTABLE = 0.05  # a smaller share of the states needs no explaining
_SIZEABLE = 0.2
_NOT_AT_ONCE = "Nor are neighbours on at the same time more than other links are."
_KINDS = {
    "reply": "replies (i to j follows j to i)",
    "upstream": "flow from upstream (i to j follows a link into i)",
    "downstream": "spread from downstream (i to j follows a link out of j)",
    "sender": "runs by one sender (i to j follows another link out of i)",
    "receiver": "runs to one receiver (i to j follows another link into j)",
}
_PARTNERS = {
    "reply": "a link and its reverse (as with replies)",
    "upstream": "a link and those upstream of it",
    "downstream": "a link and those downstream of it",
    "sender": "the links of one sender",
    "receiver": "the links to one receiver",
}


class Answer(NamedTuple):
    short: str
    sentences: list[str]


def memory(net: TemporalNetwork, chosen: Chosen) -> Answer:
    tests = chosen.tests
    results = tests.of("remembers")
    if tests.memory == "untested":
        return Answer(
            CANNOT_TELL,
            [
                "The test compares links that change in different ways, and too few do so between "
                "their first and last events.",
                f"The fit gives {_estimate(chosen.fit, 'q')}, but a rhythm or short-lived links "
                "could give that too.",
            ],
        )
    if tests.memory == "memory":
        return Answer(YES, _remembered(net, chosen))
    if tests.memory == "rest":
        rest = results[-1]
        return Answer(
            "Not as copying.",
            [
                f"Links rest after use: one that was on {_when(net, rest.lags)} is less likely "
                f"to be on now, with a correlation of {_correlation(rest)}.",
                "The model can only copy, so it cannot express that.",
                *_unless_memory(chosen),
            ],
        )
    if _is_open(chosen):
        return Answer(
            CANNOT_TELL,
            [
                f"The fit gives {_estimate(chosen.fit, 'q')}, but short-lived links or a rhythm "
                "could give that too.",
                f"Once {_allowed_for(tests)} are allowed for, too few changes are left to decide: "
                f"its correlation with its own past is {_correlation(results[0])}.",
            ],
        )
    reach = lag_in_words(net, chosen.selection.longest)
    return Answer(
        NO_EVIDENCE,
        [
            f"Once {_allowed_for(tests)} are allowed for, its correlation with its own past is "
            f"{_correlation(results[0])}.",
            *_unless_memory(chosen),
            f"Memory shorter than a snapshot, or longer than {reach}, was not looked for.",
        ],
    )


def _allowed_for(tests: CopyingTests) -> str:
    life = "its nodes' life spans" if tests.unbroken else "its life span"
    return f"a link's own {'hours' if tests.cycles else 'level'}, {life} and its neighbours"


def _remembered(net: TemporalNetwork, chosen: Chosen) -> list[str]:
    fit = chosen.fit
    results = chosen.tests.of("remembers")
    clear = [one for one in results if one.sign > 0]
    doubts = [one for one in results if one.sign <= 0 and one.lags[0] in _peaks(fit)]
    sentences = [
        _lags(net, fit, clear),
        f"In the chosen model, the share of states that are copies is {_estimate(fit, 'q')}.",
        f"A link's past foretells it even when {_allowed_for(chosen.tests)} are allowed for "
        f"(t = {clear[0].evidence.t:.1f}).",
    ]
    if rests_after_use(chosen.tests):
        return ["Links first rest after use, which the model cannot express.", *sentences]
    if doubts:
        lags = listed(lag_in_words(net, lag) for lag in sorted(one.lags[0] for one in doubts))
        sentences.append(
            f"That is not shown for the model's copies from {lags} back, which may stand for "
            "links' own timetables or busy spells, so q may overstate the memory."
        )
    return sentences


def rests_after_use(tests: CopyingTests) -> bool:
    return any(one.sign < 0 and one.lags[0] == 1 for one in tests.of("remembers"))


def _is_open(chosen: Chosen) -> bool:
    """Whether the model has memory that the test neither finds nor is precise enough to deny."""
    fit = chosen.fit
    found = [one.evidence for one in chosen.tests.of("remembers")]
    highest = max(evidence.interval()[1] for evidence in found)
    hinted = found[0].t > HINT and highest > _SIZEABLE / 2
    imprecise = min(fit.q * (1 - fit.c), highest) > _SIZEABLE
    return chosen.tests.memory == "none" and fit.q > _SIZEABLE and (hinted or imprecise)


def q_stands_in(chosen: Chosen) -> bool:
    """Whether the model has a large q that is neither memory nor copies of neighbours."""
    fit = chosen.fit
    if fit.q < _NOTABLE or chosen.tests.memory in ("memory", "untested") or _is_open(chosen):
        return False
    return chosen.tests.coupling != "copying" or fit.q * (1 - fit.c) > max(_NOTABLE, fit.q / 4)


def _peaks(fit: Fit) -> dict[int, float]:
    """The main lags of a learned kernel, with their weights."""
    return main_lags(fit.lags).to_dict() if design_of(fit).learns_kernel else {}


def _lags(net: TemporalNetwork, fit: Fit, clear: list[Result]) -> str:
    weights = _peaks(fit)
    peaks = [lag for lag in weights if any(one.lags == range(lag, lag + 1) for one in clear)]
    if peaks:
        lags = (f"{lag_in_words(net, k)} (lag {k}, {weights[k]:.0%} of the copies)" for k in peaks)
        return f"Links repeat themselves mainly after {listed(lags)}."
    reach = max(one.lags[-1] for one in clear)
    if reach == 1:
        return f"Links remember the last snapshot, {lag_in_words(net, 1)} earlier (lag 1)."
    return f"Links remember about the last {lag_in_words(net, reach)} (lags 1 to {reach})."


def _unless_memory(chosen: Chosen) -> list[str]:
    """What the model's q stands for, if it is large and links do not remember."""
    fit = chosen.fit
    if fit.q < _NOTABLE:
        return []
    if not q_stands_in(chosen):
        return [f"The chosen model's q = {fit.q:.2f} counts the copies of neighbours."]
    return [
        f"The chosen model has q = {fit.q:.2f}, because it books as copying whatever its y cannot "
        "follow, such as a link's own timetable or a node's busy spells; that is not memory."
    ]


def coupling(net: TemporalNetwork, chosen: Chosen) -> Answer:
    tests = chosen.tests
    if tests.coupling == "copying":
        return Answer(YES, _copied(chosen))
    if tests.coupling == "together":
        return Answer("Not shown.", [*_moving_together(net, tests), *_unless_copying(chosen.fit)])
    fit = chosen.fit
    hints = [one for one in tests.of("predicts") if one.evidence.t > HINT]
    if hints and fit.q * fit.c > _NOTABLE:
        return Answer(
            CANNOT_TELL,
            [
                "In the chosen model, the share of copies that come from other links is "
                f"{_estimate(fit, 'c')}, but a cause that they share could give that too.",
                f"The test that would tell finds only a hint (t = {hints[0].evidence.t:.1f}), and "
                "needs more links or a longer record.",
            ],
        )
    if tests.coupling == "none":
        return Answer(
            NO_EVIDENCE,
            [
                "Given its own past, a link's correlation with its neighbours' past is "
                f"{_correlation(tests.of('predicts')[0])}.",
                *([_NOT_AT_ONCE] if tests.of("together") else []),
                *_unless_copying(fit),
            ],
        )
    return Answer(
        CANNOT_TELL,
        [
            "The test needs links whose neighbours differ in what they have just done. Here too "
            "few links change, or have neighbours, or their neighbours are always equally busy.",
            *_unless_copying(fit),
        ],
    )


def _copied(chosen: Chosen) -> list[str]:
    fit = chosen.fit
    copied = chosen.tests.copied
    kinds = dict.fromkeys(_KINDS[one.kind] for one in copied if one.kind != "any")
    how = f", through {listed(kinds)}" if kinds else ", the links that share a node with them"
    sentences = [
        f"Links copy their neighbours{how}.",
        f"In the chosen model, the share of copies that come from them is {_estimate(fit, 'c')}.",
    ]
    best = copied[0]
    if best.test == "flow" or best.kind == "downstream":
        flow = max(chosen.tests.of("flow"), key=lambda one: abs(one.evidence.t))
        sentences.append(
            f"A link comes on after those {best.kind} of it more often than before them "
            f"(t = {abs(flow.evidence.t):.1f}), which no cause that acts on both at once can give."
        )
    else:
        follows = next(
            one for one in chosen.tests.of("follows", best.kind) if one.lags == best.lags
        )
        sentences.append(
            f"Their past foretells a link's state (t = {best.evidence.t:.1f}), and they are more "
            f"alike one after the other than at once (t = {follows.evidence.t:.1f}), which no "
            "cause that acts on both at once can give."
        )
    if fit.c < _NOTABLE and any(lag > 1 for lag in _peaks(fit)):
        sentences.append("That c is small because a link's own timetable already tells as much.")
    return sentences


def _moving_together(net: TemporalNetwork, tests: CopyingTests) -> list[str]:
    at_once = [one for one in tests.of("together") if one.sign > 0]
    if at_once:
        size = (
            "Within a snapshot, the correlation between them that the model does not explain is "
            f"{_correlation(at_once[0])}."
        )
        causes = (
            "A shared cause can give that, such as a node's own hours, its busy spells or a group "
            "event; and so can copying that is quicker than a snapshot."
        )
    else:
        lagged = tests.of("predicts")[0]
        size = (
            f"A link's correlation with their states {_when(net, lagged.lags)} is "
            f"{_correlation(lagged)}."
        )
        causes = (
            "Copying gives that, but so do a node's busy spells, and these data do not tell the "
            "two apart."
        )
    kinds = dict.fromkeys(one.kind for one in tests.of("predicts") if one.sign > 0)
    named = [_PARTNERS[kind] for kind in kinds if kind != "any"]
    which = f", above all {listed(named)}" if named else ""
    return [
        f"Neighbours move together{which}, but copying is neither shown nor ruled out.",
        size,
        causes,
    ]


def _unless_copying(fit: Fit) -> list[str]:
    """What the model's c stands for, if it is large and no neighbour is shown to be copied."""
    if fit.q * fit.c < _NOTABLE / 2:
        return []
    if design_of(fit).coupling.name == "ucc":
        return [
            f"The chosen model copies from all links alike, with c = {fit.c:.2f}, but anything "
            "that acts on all links at once looks the same."
        ]
    return [f"So the chosen model's c = {fit.c:.2f} is no proof of copying."]


def _estimate(fit: Fit, name: str) -> str:
    """With the summary's interval: robust if possible, and allowing for a learned kernel's bias."""
    errors = errors_of(fit)
    if errors.robust is None:
        low, high = errors.maximum.interval(name, 0.95)
    else:
        low, high = (float(end[0]) for end in errors.robust_limits(name, errors.robust))
    return f"{name} = {with_interval(getattr(fit, name), low, high)}"


def _correlation(result: Result) -> str:
    """With the interval that leaves out zero just when the test is passed."""
    level = 1 - result.level
    return with_interval(result.evidence.value, *result.evidence.interval(level), level)


def _when(net: TemporalNetwork, lags: range) -> str:
    reach = lag_in_words(net, lags[-1])
    return f"{reach} earlier" if len(lags) == 1 else f"in the last {reach}"
