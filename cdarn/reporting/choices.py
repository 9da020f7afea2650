"""The report's choices: a rhythm, the lags, and a model. They see the training part alone."""

from __future__ import annotations

from typing import Literal, NamedTuple

import pandas as pd

from .._machine import progress
from ..core.model import rule_of
from ..core.network import TemporalNetwork
from ..core.timeline import DAY, HOUR, duration_of, step_of
from ..evaluation.compare import compare
from ..inference.cautions import RHYTHMS
from ..inference.estimate import fit
from ..inference.residuals import pattern_in_time
from ..inference.results import Fit, design_of
from .script import Named, Script

_USUAL_ORDERS, _MOST_ORDERS = 8, 24
_USUAL_LAGS, _MOST_LAGS = 30, 340  # a week of half hours is 336
LARGE, _LEARNING_WORK = 1e7, 6e7  # in the units of `work`
_MOST_OWN_YS = 200_000

Options = dict[str, object]


class Choice(NamedTuple):
    """`options` are those of `fit` for the best model, which is `fits[best]`."""

    seasons: str | int | None
    longest: int
    fits: dict[str, Fit]
    table: pd.DataFrame
    best: str
    options: Options
    reasons: list[str]


def choose(
    train: Named[TemporalNetwork],
    orders: list[int] | None,
    seasons: str | int | Literal[False] | None,
    script: Script,
) -> Choice:
    net, fits, given = train.value, {}, {}
    rhythm, about_rhythm = _rhythm(net, seasons)
    longest = orders[-1] if orders else _longest_lag(net, rhythm)
    reasons = [about_rhythm]
    script.lines.append("fits = {}")

    def add(options: Options) -> None:
        name = _name(options)
        fits[name] = script.call(f"fits[{name!r}]", fit, train, **options).value
        given[name] = options

    def best() -> str:
        return str(compare(fits)["aic"].idxmin())

    add({"p": (candidates := _candidates(net, orders, longest))})
    forms: list[Options] = []
    if rhythm:
        forms.append({"y": "seasonal", "seasons": rhythm})
    if 1 < net.backbone.n_links <= _MOST_OWN_YS:
        forms.append({"y": "per-link", "shrinkage": 1})  # so that no quiet link gets y = 0
    p = fits[best()].p if work(net) > LARGE else candidates
    for form in progress(forms, "fitting"):
        add({"p": p, **form})

    if longest > 1 and work(net, longest) <= _LEARNING_WORK:
        form = {name: value for name, value in given[best()].items() if name in ("y", "seasons")}
        for y in progress([form, {}] if form else [form], "learning the kernel"):
            add({"p": longest, "kernel": "learned", **y})
    elif longest > 1:
        reasons.append("The network is too large for a learned kernel to be tried here.")
        longest = candidates[-1]
    reasons.append(f"Lags up to {lag_in_words(net, longest)} were considered.")
    if net.backbone.n_links > 1:
        leader = best()
        options = given[leader] | {"p": fits[leader].p}
        add(options | {"coupling": "ncc"})
        if "kernel" not in options and work(net, 1, everyone=True) <= _LEARNING_WORK:
            add(options | {"coupling": "ucc"})
    table = script.call("comparison", compare, Named("fits", fits)).value
    name = str(table["aic"].idxmin())
    return Choice(rhythm, longest, fits, table, name, given[name] | {"p": fits[name].p}, reasons)


def lag_in_words(net: TemporalNetwork, lag: int) -> str:
    step = step_of(net)
    if step and step.timed:
        return str(lag * step)
    return "1 snapshot" if lag == 1 else f"{lag} snapshots"


def rhythm_in_words(net: TemporalNetwork, seasons: str | int) -> str:
    return (
        f"{RHYTHMS[seasons]} rhythm"
        if isinstance(seasons, str)
        else f"a rhythm of {lag_in_words(net, seasons)}"
    )


def _name(options: Options) -> str:
    coupling = {"ncc": "no", "ucc": "uniform"}.get(str(options.get("coupling")), "local")
    memory = "learned kernel" if "kernel" in options else "even memory"
    return f"{memory}, {options.get('y', 'constant')} y, {coupling} coupling"


def _rhythm(
    net: TemporalNetwork, wish: str | int | Literal[False] | None
) -> tuple[str | int | None, str]:
    if wish is False:
        return None, "No rhythm was allowed for, as you asked."
    if wish is not None:
        return wish, f"Models with {rhythm_in_words(net, wish)} were tried, as you asked."
    plain = fit(net, coupling="ncc")  # coupling would soak up much of a rhythm
    pattern = pattern_in_time(rule_of(plain.model), net, design_of(plain).scored(1))
    if pattern is None or pattern.seasons is None:
        return None, "No daily, weekly or other rhythm was found, so no seasonal model was tried."
    found = rhythm_in_words(net, pattern.seasons)
    return pattern.seasons, f"The activity has {found}, so seasonal models were tried too."


def _longest_lag(net: TemporalNetwork, rhythm: str | int | None) -> int:
    """Just past the longest cycle that the record can show, and that is affordable."""
    step, cycles = duration_of(net), [rhythm] if isinstance(rhythm, int) else []
    if step is not None:
        cycles += [int(cycle // step) for cycle in (HOUR, 2 * HOUR, DAY, 7 * DAY)]
    most = max(min(len(net) // 4, _MOST_LAGS), 1)
    spans = [cycle + 2 for cycle in cycles if cycle + 2 <= most]
    affordable = [lags for lags in spans if work(net, lags) <= _LEARNING_WORK]
    return max([min(_USUAL_LAGS, most), *affordable])


def work(net: TemporalNetwork, lags: int = _USUAL_ORDERS, everyone: bool = False) -> float:
    """A fit's rough cost: events times lags, and link-steps that have something to copy."""
    size, visits = net.backbone.n_links, net.sparse.nnz * lags
    around = size if everyone else 4 * size / net.backbone.n_nodes
    return visits + 8 * min(len(net) * size, visits * around)


def _candidates(net: TemporalNetwork, orders: list[int] | None, longest: int) -> range | list[int]:
    """The user's candidates; or 1 to 8, and some longer ones if the best is at that edge."""
    if orders and len(orders) > 1:
        return orders
    short = range(1, min(longest, _USUAL_ORDERS) + 1)
    if longest > short[-1] and work(net) <= LARGE and fit(net, short).p == short[-1]:
        return range(1, min(longest, _MOST_ORDERS) + 1)
    return short
