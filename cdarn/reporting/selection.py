"""The choice of a model: its rhythm, baseline, coupling and kernel, in that order, by AIC."""

from __future__ import annotations

from collections.abc import Callable
from typing import Literal, NamedTuple, TypeAlias

import pandas as pd

from ..core.network import TemporalNetwork
from ..core.timeline import DAY, HOUR, duration_of
from ..evaluation.compare import compare
from ..inference.estimate import fit
from ..inference.residuals import pattern_in_time
from ..inference.results import Fit, design_of, rule_on_its_data
from .absences import absences_of
from .script import Call, Named, Script
from .words import lag_in_words, rhythm_in_words

_USUAL_ORDERS = 8
_MOST_ORDERS = 24
_USUAL_LAGS = 30
_MOST_LAGS = 340  # a week of half hours is 336
_MOST_OWN_YS = 200_000
_NOTABLE_COUPLING = 0.05  # the share of states that are copies of a neighbour
# In the units of `work`:
LARGE = 1e7
_LEARNING_WORK = 6e7

AIC_MARGIN = 6  # a richer model often leads by less through chance

# From the simplest to the richest.
_BASELINES = ["constant", "seasonal", "per-link", "link-seasonal"]
_COUPLINGS = {"ncc": "no", "lcc": "local", "ucc": "uniform", "learned": "learned"}

FitOptions: TypeAlias = dict[str, object]
SeasonsAsked: TypeAlias = str | int | Literal[False] | None


class Selection(NamedTuple):
    """The `fits` that were tried, and the `options` of each, but for its absences.

    The first of the `tables` compares the models with even memory. A second, if there is one, sets
    the best of those against learned kernels, on the fewer snapshots that those can score.
    """

    longest: int
    fits: dict[str, Fit]
    options: dict[str, FitOptions]
    tables: list[pd.DataFrame]
    reasons: list[str]

    def best(self, local: bool = False) -> str:
        """The name of the winner; if `local`, among the models in which neighbours are copied."""
        table = self.tables[-1]
        return _winner(_local(table, self.options) if local else table, self.options)


def is_local(options: FitOptions) -> bool:
    return options.get("coupling") not in ("ncc", "ucc")


def _local(table: pd.DataFrame, options: dict[str, FitOptions]) -> pd.DataFrame:
    return table.loc[[is_local(options[name]) for name in table.index]]


class _Contest:
    """The models tried so far. Each round varies one thing about the leader."""

    def __init__(self, train: Named[TemporalNetwork], script: Script) -> None:
        self.presence = absences_of(train.value).options
        self.fits: dict[str, Fit] = {}
        self.options: dict[str, FitOptions] = {}
        self.leader = ""
        self._train = train
        self._script = script

    def enter(self, *entrants: FitOptions, meanwhile: Call[Fit] | None = None) -> list[str]:
        names = [_name(options) for options in entrants]
        calls = [
            Call(f"fits[{name!r}]", fit, self._train, **options, **self.presence)
            for name, options in zip(names, entrants, strict=True)
        ]
        self._script.prepare(*calls, *([meanwhile] if meanwhile else []))
        for name, options, call in zip(names, entrants, calls, strict=True):
            self.fits[name] = self._script.run(call)
            self.options[name] = options | {"p": self.fits[name].p}
        return names

    def play(self, *entrants: FitOptions) -> None:
        rivals = [self.leader, *self.enter(*entrants)]
        table = compare({name: self.fits[name] for name in rivals})
        self.leader = _winner(table, self.options)


def _winner(table: pd.DataFrame, options: dict[str, FitOptions]) -> str:
    """The simplest of the models whose AIC is near the lowest."""

    def complexity(name: str) -> tuple[bool, int, int]:
        given = options[name]
        coupling = str(given.get("coupling", "lcc"))
        return "kernel" in given, _BASELINES.index(_baseline(given)), [*_COUPLINGS].index(coupling)

    return str(min(table.index[table["aic"] <= table["aic"].min() + AIC_MARGIN], key=complexity))


def select(
    train: Named[TemporalNetwork],
    orders: list[int] | None,
    seasons: SeasonsAsked,
    script: Script,
    final_fit: Callable[[FitOptions], Call[Fit]],
) -> Selection:
    """`final_fit` is the call that will follow for the winner. A likely one is started early."""
    net = train.value
    contest = _Contest(train, script)
    rhythm, about_rhythm = _rhythm(net, seasons, contest.presence)
    reasons = [about_rhythm]
    longest = orders[-1] if orders else _longest_lag(net, rhythm)
    script.lines.append("fits = {}")

    _choose_baseline(contest, net, _candidates(net, orders, longest), rhythm)
    if net.backbone.n_links > 1:
        contest.enter(*_other_couplings(contest, net))
    even = script.run(Call("comparison", compare, Named("fits", dict(contest.fits))))
    tables = [even]
    if longest > 1 and work(net, longest) <= _LEARNING_WORK:
        finalists = [
            _winner(table, contest.options) for table in (even, _local(even, contest.options))
        ]
        forms = _with_learned_kernel(contest.options[finalists[0]], longest, net)
        likely = rhythm and len(forms) == 1
        finalists += contest.enter(*forms, meanwhile=final_fit(forms[0]) if likely else None)
        final = {name: contest.fits[name] for name in finalists}
        script.lines += ["finalists = [", *(f"    {name!r}," for name in final), "]"]
        written = Named("{name: fits[name] for name in finalists}", final)
        tables.append(script.run(Call("final", compare, written)))
    elif longest > 1:
        reasons.append("The network is too large for a learned kernel to be tried here.")
        longest = max(max(one.scores.index) for one in contest.fits.values())
    reasons.append(f"Lags up to {lag_in_words(net, longest)} were considered.")
    return Selection(longest, contest.fits, contest.options, tables, reasons)


# A y for each link, held back by a prior so that no quiet link gets y = 0. The first is counted,
# and so is quicker. The second goes with a learned kernel or coupling.
_SHRUNK: FitOptions = {"y": "per-link", "shrinkage": 1}
_OWN_LEVELS: FitOptions = {"y": "link-seasonal", "seasons": 1}


def _choose_baseline(
    contest: _Contest,
    net: TemporalNetwork,
    candidates: range | list[int],
    rhythm: str | int | None,
) -> None:
    (contest.leader,) = contest.enter({"p": candidates})
    if work(net) > LARGE:
        candidates = [contest.fits[contest.leader].p]
    if rhythm:
        contest.play({"p": candidates, "y": "seasonal", "seasons": rhythm})
    if not 1 < net.backbone.n_links <= _MOST_OWN_YS:
        return
    # A richer baseline leaves less to pass for memory, so it will not need a longer one.
    shorter = [p for p in candidates if p <= contest.fits[contest.leader].p]
    forms = [_SHRUNK]
    if rhythm:
        forms.append({"y": "link-seasonal", "seasons": rhythm})
    contest.play(*({"p": shorter, **form} for form in forms))


def _other_couplings(contest: _Contest, net: TemporalNetwork) -> list[FitOptions]:
    leader = contest.fits[contest.leader]
    options = contest.options[contest.leader]
    others = [options | {"coupling": "ncc"}]
    # Under uniform coupling every link-step has something to copy, which only counting makes quick.
    if design_of(leader).is_countable and work(net, 1, everyone=True) <= _LEARNING_WORK:
        others.append(options | {"coupling": "ucc"})
    # Local coupling can miss one kind of directed neighbour among many, so those are always tried.
    promising = net.backbone.directed or leader.q * leader.c > _NOTABLE_COUPLING
    if promising and work(net, leader.p) <= _LEARNING_WORK:
        others.append(_learnable(options) | {"coupling": "learned"})
    return others


def _with_learned_kernel(leader: FitOptions, p: int, net: TemporalNetwork) -> list[FitOptions]:
    """Always one that copies neighbours, since it may do so at lags that even memory missed."""
    form = _learnable(leader) | {"p": p, "kernel": "learned"}
    coupling = form.pop("coupling", "lcc")
    if coupling == "ncc":
        return [form, form | {"coupling": "ncc"}]
    # The kinds of an undirected link differ too little to be worth the time at many lags.
    if coupling == "learned" and net.backbone.directed:
        return [form | {"coupling": "learned"}]
    return [form]


def _learnable(options: FitOptions) -> FitOptions:
    if "shrinkage" not in options:
        return options
    return {name: value for name, value in options.items() if name != "shrinkage"} | _OWN_LEVELS


def _baseline(options: FitOptions) -> str:
    own_levels = _OWN_LEVELS.items() <= options.items()
    return "per-link" if own_levels else str(options.get("y", "constant"))


def _name(options: FitOptions) -> str:
    memory = "learned kernel" if "kernel" in options else "even memory"
    coupling = _COUPLINGS[str(options.get("coupling", "lcc"))]
    return f"{memory}, {_baseline(options)} y, {coupling} coupling"


def _rhythm(
    net: TemporalNetwork, asked: SeasonsAsked, presence: FitOptions
) -> tuple[str | int | None, str]:
    if asked is False:
        return None, "No rhythm was allowed for, as you asked."
    if asked is not None:
        return asked, f"Models with {rhythm_in_words(net, asked)} were tried, as you asked."
    # Coupling would soak up much of a rhythm.
    plain = fit(net, coupling="ncc", present="observed" if presence else None)
    pattern = pattern_in_time(rule_on_its_data(plain), net, design_of(plain).scored(1))
    if pattern is None or pattern.seasons is None:
        return None, "No daily, weekly or other rhythm was found, so no seasonal model was tried."
    found = rhythm_in_words(net, pattern.seasons)
    return pattern.seasons, f"The activity has {found}, so seasonal models were tried too."


def _longest_lag(net: TemporalNetwork, rhythm: str | int | None) -> int:
    """Just past the longest cycle that the record can show, and that is affordable."""
    step = duration_of(net)
    cycles = [rhythm] if isinstance(rhythm, int) else []
    if step is not None:
        cycles += [int(cycle // step) for cycle in (HOUR, 2 * HOUR, DAY, 7 * DAY)]
    most = max(min(len(net) // 4, _MOST_LAGS), 1)
    spans = [cycle + 2 for cycle in cycles if cycle + 2 <= most]
    affordable = [lags for lags in spans if work(net, lags) <= _LEARNING_WORK]
    return max([min(_USUAL_LAGS, most), *affordable])


def work(net: TemporalNetwork, lags: int = _USUAL_ORDERS, everyone: bool = False) -> float:
    """A fit's rough cost: events times lags, and link-steps that have something to copy."""
    size = net.backbone.n_links
    visits = net.sparse.nnz * lags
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
