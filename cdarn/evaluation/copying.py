"""Do links copy, or do they only share a cause? Five tests that need no surrogates, and a verdict.

=========  =========================================================================================
remembers  A link's own past foretells it, beyond its own hours and life span.
predicts   Its neighbours' past foretells it too. Copying does that, and so does a lasting cause.
follows    Neighbours are more alike a lag apart than at once. No cause that acts on both at once
           does that, but a node that has one partner at a time does.
flow       On directed links: a link comes on after those upstream of it, rather than before them.
together   Neighbours' residuals are correlated within a snapshot, which the model rules out.
=========  =========================================================================================

Copying is shown by *predicts* and *follows* at once, or by *flow*.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np
import pandas as pd

from .._checks import instance, whole_number
from ..core.network import TemporalNetwork
from ..inference.estimate import fit
from ..inference.results import Fit, design_of, rule_on_its_data
from ..inference.summary import main_lags
from ..inference.together import Evidence, together, weakest
from .changes import Neighbours, Pasts, flow, follows
from .own_time import cycles_of, lives_of

_LEVEL = 0.002  # two-sided; a report makes many tests
_SECOND_LEVEL = 0.05  # for `follows`, which only has to confirm `predicts`
HINT = 2  # a t that is no finding, but too large to be passed over
_MAIN_LAGS = 3
_POOLED_LAGS = 8
_USUAL_SHIFT = 24


class Result(NamedTuple):
    """One test, of one kind of neighbour, at some lags. `shift` is between matched snapshots."""

    test: str
    kind: str
    lags: range
    evidence: Evidence
    shift: int = 0

    @property
    def level(self) -> float:
        """The p-value below which the result is clear."""
        return _SECOND_LEVEL if self.test == "follows" else _LEVEL

    @property
    def sign(self) -> int:
        """1 or -1 if the value is clearly above or below zero, and otherwise 0."""
        if not self.evidence.pvalue < self.level:
            return 0
        return 1 if self.evidence.value > 0 else -1


@dataclass(frozen=True, repr=False)
class CopyingTests:
    """What `copying_tests` found. `copied` holds the results that show copying, strongest first.

    Links were allowed a timetable of their own over each of `cycles`. `unbroken` says that they
    are on for most of their lives, so that only their nodes' life spans were allowed for.
    """

    results: list[Result]
    copied: list[Result]
    cycles: list[int]
    unbroken: bool

    def of(self, test: str, kind: str | None = None) -> list[Result]:
        """The results of one test that could be computed, from the highest t to the lowest."""
        found = [one for one in self.results if one.test == test and kind in (None, one.kind)]
        return _strongest_first(one for one in found if one.evidence.groups)

    @property
    def memory(self) -> Literal["memory", "rest", "none", "untested"]:
        """Whether a link's own past makes it likelier to be on, only less likely, or neither."""
        signs = {one.sign for one in self.of("remembers")}
        if not signs:
            return "untested"
        if 1 in signs:
            return "memory"
        return "rest" if -1 in signs else "none"

    @property
    def coupling(self) -> Literal["copying", "together", "none", "untested"]:
        """Whether neighbours copy each other, only move together, or show neither."""
        if self.copied:
            return "copying"
        if any(one.sign > 0 for one in self.of("predicts") + self.of("together")):
            return "together"
        return "none" if self.of("predicts") else "untested"

    @property
    def table(self) -> pd.DataFrame:
        """A row for each result: a correlation, its 95% interval, t, and a two-sided p-value."""
        names = [(one.test, one.kind, lags_in_words(one.lags)) for one in self.results]
        found = [one.evidence for one in self.results]
        return pd.DataFrame(
            [(one.value, *one.interval(), one.t, one.pvalue) for one in found],
            pd.MultiIndex.from_tuples(names, names=["test", "kind", "lags"]),
            ["value", "low", "high", "t", "pvalue"],
        )

    def __repr__(self) -> str:
        verdicts = f"memory: {self.memory}; coupling: {self.coupling}"
        return f"{self.table.to_string(float_format='{:.3g}'.format)}\n{verdicts}"


def copying_tests(
    net: TemporalNetwork, model: Fit | None = None, lags: Iterable[int] | None = None
) -> CopyingTests:
    """Test whether links remember, and whether they copy their neighbours.

    Parameters
    ----------
    net : TemporalNetwork
    model : Fit, optional
        A fit of `net`, whose residuals *together* looks at. By default, ``fit(net)``.
    lags : whole numbers, optional
        The lags to test, each on its own. By default lag 1, and the model's main lags.

    Examples
    --------
    >>> ring = cdarn.Backbone([(i, (i + 1) % 40) for i in range(40)])
    >>> tests = copying_tests(cdarn.CDARN(ring, q=0.6, y=0.2, c=0.4).simulate(1000, rng=0))
    >>> tests.memory, tests.coupling
    ('memory', 'copying')
    """
    instance("net", net, TemporalNetwork)
    model = fit(net) if model is None else model
    design = design_of(model)
    if design.net != net:
        raise ValueError(f"model is a fit of {design.net}, and not of {net}; fit it to net.")
    if lags is None:
        windows = _windows(model)
    else:
        windows = [range(whole_number("Each lag", lag), lag + 1) for lag in lags]

    neighbours = Neighbours(net.backbone)
    lives, unbroken = lives_of(net)
    cycles = cycles_of(net)
    at_once = together(rule_on_its_data(model), design.visible, design.scored(model.p))
    results = [Result("together", "any", range(1), at_once)]
    copied: list[Result] = []
    for window in windows:
        shifts = _shifts(len(net), cycles, window[-1])
        pasts = _well_filled([Pasts(net.sparse, neighbours, window, s, lives) for s in shifts])
        of_coupling = _of_coupling(net, neighbours, window, pasts, _own_copies(model))
        shown = _showing_copying([results[0], *of_coupling])
        hinted = any(one.test == "predicts" and one.evidence.t > HINT for one in of_coupling)
        shared = hinted and not shown
        own = [Result("remembers", "own", window, p.remembers(shared), p.shift) for p in pasts]
        results += [_weakest(own), *of_coupling]
        copied += shown
    return CopyingTests(results, _strongest_first(copied), cycles, unbroken)


def _windows(model: Fit) -> list[range]:
    """Lag 1, and then all the lags of a fixed kernel together, or a learned one's main lags."""
    windows = [range(1, 2)]
    if not design_of(model).learns_kernel:
        windows.append(range(1, model.p + 1))
    elif len(main := main_lags(model.lags)):
        windows += [range(lag, lag + 1) for lag in sorted(main.index[:_MAIN_LAGS])]
    else:
        windows.append(range(1, min(model.p, _POOLED_LAGS) + 1))
    return list(dict.fromkeys(windows))


def _own_copies(model: Fit) -> dict[int, float]:
    """By lag, for the heaviest lags: the chance that a link copies itself from then."""
    chances = np.mean(model.q) * (1 - model.c) * model.kernel.nlargest(_POOLED_LAGS)
    return chances[chances > 0.02].to_dict()


def _shifts(length: int, cycles: Sequence[int], reach: int) -> list[int]:
    """How far apart to match snapshots: whole cycles, and well beyond the lags that are tested."""
    least = 2 * reach + 1
    shifts = {cycle * -(-least // cycle) for cycle in cycles}
    return sorted(shifts) or [max(least, min(length // 8, _USUAL_SHIFT))]


def _well_filled(pasts: list[Pasts]) -> list[Pasts]:
    """Leave out a shift that few links live long enough for: it could show nothing."""
    most = max(len(past.changes.time) for past in pasts)
    return [past for past in pasts if len(past.changes.time) >= most / 4]


def _of_coupling(
    net: TemporalNetwork,
    neighbours: Neighbours,
    window: range,
    pasts: list[Pasts],
    own: dict[int, float],
) -> list[Result]:
    results = [
        _weakest([Result("predicts", kind, window, p.predicts(kind), p.shift) for p in pasts])
        for kind in neighbours.kinds
    ]
    lags = window[:_POOLED_LAGS]
    for kind, evidence in follows(net.sparse, neighbours, lags, own).items():
        results.append(Result("follows", kind, window, evidence))
    if net.backbone.directed:
        results.append(Result("flow", "upstream", window, flow(net.sparse, neighbours, lags)))
    return results


def _showing_copying(results: list[Result]) -> list[Result]:
    by_name = {(one.test, one.kind): one for one in results}
    signs = {name: one.sign for name, one in by_name.items()}
    # Links that shut each other out, as when a node has one partner at a time, are less alike at
    # once than a lag apart without any copying.
    exclusive = signs["together", "any"] < 0
    following = [one.kind for one in results if one.test == "follows" and one.sign > 0]
    shown = [
        by_name["predicts", kind]
        for kind in following
        if signs["predicts", kind] > 0 and (kind == "reply" or not exclusive)
    ]
    if signs.get(("flow", "upstream")) == 1:
        shown.append(by_name["flow", "upstream"])
    if signs.get(("flow", "upstream")) == -1 and signs["predicts", "downstream"] > 0:
        shown.append(by_name["predicts", "downstream"])
    return shown


def _weakest(results: list[Result]) -> Result:
    """An effect must survive each cycle that links may keep, so the least clear result counts."""
    least = weakest(one.evidence for one in results)
    return next((one for one in results if one.evidence is least), results[0])


def _strongest_first(results: Iterable[Result]) -> list[Result]:
    return sorted(results, key=lambda one: -one.evidence.t)


def lags_in_words(lags: range) -> str:
    return str(lags[0]) if len(lags) == 1 else f"{lags[0]} to {lags[-1]}"
