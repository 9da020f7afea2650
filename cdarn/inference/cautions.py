"""When a fit should not be taken at face value, in plain words, with what to try."""

from collections.abc import Iterator

import numpy as np

from ..core.rule import Rule, relaxation_time
from .design import Design
from .residuals import links_differ, pattern_in_time

RHYTHMS = {"hour": "a daily", "weekday": "a weekly", "hour-of-week": "a daily and weekly"}
_SAME_SCORE = 3.0  # a likelihood ratio of 20
_FAR_ODDS = 2.0
ADVICE = ("One fit cannot", "Before you read")  # how the cautions that name no new fault start


def of_the_data(design: Design, rule: Rule) -> Iterator[str]:
    """Patterns that the model leaves in the data, and that pass for memory or coupling."""
    net, scored = design.net, design.scored(rule.p)
    learned = isinstance(design.kernel, str) and design.kernel.lower() == "learned"
    coupled = "c" not in design.held
    inflates = "can pass for memory" + " and for coupling, and so inflate q and c" * coupled
    pattern = None if design.y == "observed" else pattern_in_time(rule, net, scored)
    if pattern and pattern.seasons is None:
        yield (
            f"The activity drifts over the record, which the model's y does not. A drift "
            f"{inflates}. Follow it with fit_local(net), or fit a shorter period."
        )
    elif pattern:
        seasons, step = pattern.seasons, design.timeline.step
        if isinstance(seasons, str):
            rhythm, option = f"{RHYTHMS[seasons]} rhythm", f'"{seasons}"'
        else:
            rhythm, option = f"a rhythm of about {seasons} snapshots", str(seasons)
            rhythm += f" ({seasons * step})" if seasons and step and step.timed else ""
        if seasons != design.timeline.seasons:
            yield (
                f"The activity has {rhythm}, which the model's y does not follow. A rhythm "
                f'{inflates}. Fit with y="seasonal", seasons={option}.'
            )
    unequal = design.y != "per-link" and links_differ(rule, net, scored)
    if unequal:
        yield (
            "The links are unequal: some are lastingly busier than one shared y allows. That "
            f'{inflates}. Fit with y="per-link".'
        )
    in_time, by_link = pattern or design.y == "seasonal", unequal or design.y == "per-link"
    if in_time and by_link and not learned:
        yield (
            'One fit cannot vary y both by link and in time. kernel="learned", with a p that spans '
            "the rhythm, lets each link's own past stand for both."
        )
    if (pattern or unequal) and design.coupling.name in ("lcc", "matrix") and rule.c:
        yield 'Before you read c as coupling, test it with surrogate_test(net, "c").'


def of_the_steady_state(design: Design, rule: Rule, y_error: float = 0) -> Iterator[str]:
    """A model that, left to itself, would not look like the data, given the error of its y."""
    observed = design.net.density()[design.scored(rule.p)].mean()
    if observed in (0, 1):
        yield f"Every link is {'on' if observed else 'off'} throughout, so there is nothing to fit."
        return
    cure = (
        "It can forecast, but a simulated twin must start from the data: simulate(steps, "
        "initial=net)."
    )
    try:
        settling = relaxation_time(rule.survival(), rule.kernel)
        if rule.n_rows:  # then all links share y, and their mean is its mean
            steady = np.mean(np.asarray(rule.y)[design.scored(rule.p)])
        else:
            steady = rule.steady_means().mean()
    except ValueError:
        yield f"With q at 1, links never draw afresh, so the model has no steady state. {cure}"
        return
    if settling > len(design.net):
        yield (
            f"q is so near 1 that the model has no usable steady state: it needs {settling:,.0f} "
            f"snapshots to forget its start, and the record has {len(design.net):,}. {cure}"
        )
        if design.q == "constant":  # the density's caution would only repeat this cure
            return
    odds = steady * (1 - observed), observed * (1 - steady)
    if max(odds) > _FAR_ODDS * min(odds) and not abs(steady - observed) < 4 * y_error:
        advice = 'Try q="constant", or shrinkage=.' if design.q == "per-link" else cure
        yield (
            f"The model's steady-state density is {steady:.2g}, far from the observed "
            f"{observed:.2g}. So y is not a typical activity, and long simulations will not look "
            f"like the data. {advice}"
        )


def of_the_order(p: int, scores: dict[int, float], inflation: float) -> Iterator[str]:
    """`inflation` is how many times the plain variance understates the robust one."""
    if len(scores) < 2:
        return
    margin = _SAME_SCORE * max(inflation, 1)
    close = [order for order, score in scores.items() if score > scores[p] - margin]
    if len(close) > 1:
        listed = ", ".join(map(str, close[:12])) + ", ..." * (len(close) > 12)
        yield (
            f"The scores do not determine p: the candidates {listed} fit about equally well. "
            "Report them all, or use more data."
        )
    elif p == max(scores):
        yield (
            "p is at the edge of the candidates, the largest: a longer memory may fit better. Try "
            'larger ones, or kernel="learned".'
        )
    elif p == min(scores) > 1:
        yield (
            "p is at the edge of the candidates, the smallest: a shorter memory may fit better. "
            "Start them at 1."
        )
