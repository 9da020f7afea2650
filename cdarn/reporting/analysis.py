"""The computations behind a report. A step that the data cannot support leaves its reason."""

from __future__ import annotations

import contextlib
import warnings
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

import pandas as pd

from .._machine import Workers, one_blas_thread
from .._messages import Unanswerable
from ..core.network import TemporalNetwork
from ..diagnostics import goodness_of_fit
from ..evaluation.copying import CopyingTests, copying_tests
from ..evaluation.scoring import score
from ..evaluation.surrogates import SurrogateTest, surrogate_test
from ..inference.estimate import fit
from ..inference.results import Fit
from .absences import Absences, absences_of
from .script import Call, Named, Script
from .selection import FitOptions, SeasonsAsked, Selection, is_local, select
from .words import counted

_FEWEST_SNAPSHOTS = 10
_FEWEST_TO_CHOOSE_ON = 6
_FEWEST_EVENTS = 20
_MOST_SCORED = 4e7  # link-steps
_SIMULATIONS = {2e5: 20, 2e7: 10, 4e8: 5}  # up to so many link-steps


class Settings(NamedTuple):
    """The arguments of `report`, checked. `start` is the first snapshot that is held out."""

    start: int
    orders: list[int] | None
    seasons: SeasonsAsked
    surrogates: int | None
    seed: int


class Chosen(NamedTuple):
    """The model that the report settled on, fitted to the whole record, and what was left out."""

    selection: Selection
    name: str
    fit: Fit
    tests: CopyingTests
    absences: Absences


@dataclass
class Analysis:
    """What was computed. `unanswered` says why a step was not, by the name given to `step`."""

    net: TemporalNetwork
    start: int
    script: Script = field(default_factory=Script)
    chosen: Chosen | None = None
    surrogates: dict[str, SurrogateTest] = field(default_factory=dict)
    scores: pd.DataFrame | None = None
    check: pd.DataFrame | None = None
    unanswered: dict[str, str] = field(default_factory=dict)
    limits: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    @property
    def holds_out(self) -> bool:
        """Whether the snapshots before `start` are enough to choose a model on."""
        return _shortfall(self.net[: self.start], _FEWEST_TO_CHOOSE_ON) is None

    @contextlib.contextmanager
    def step(self, name: str) -> Iterator[None]:
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", UserWarning)
            try:
                yield
            except Unanswerable as refusal:
                self.unanswered[name] = str(refusal)
        said = [str(warning.message) for warning in caught if warning.category is UserWarning]
        self.warnings = list(dict.fromkeys(self.warnings + said))


@one_blas_thread()
def analyse(net: TemporalNetwork, settings: Settings, executor: Workers | None = None) -> Analysis:
    found = Analysis(net, settings.start)
    with found.step("fit"):
        found.chosen = _choose(found, settings)
    if found.chosen is None:
        return found
    with found.step("score"):
        found.scores = found.script.run(_score(found, found.chosen.selection, found.chosen.name))
        if (stop := _last_scored(found)) < len(net):
            found.limits.append(
                f"The network is large, so only the first {stop - found.start:,} of the held-out "
                "snapshots were forecast."
            )
    with found.step("check"):
        found.check = found.script.run(_check(found, found.chosen.fit, settings.seed))
    for name in "qc" if settings.surrogates else "":
        with found.step(name):
            found.surrogates[name] = _surrogate_test(found, name, settings, executor)
    return found


def _shortfall(net: TemporalNetwork, fewest_snapshots: int) -> str | None:
    """Why no model can be fitted to this network, if none can."""
    on = net.sparse.nnz
    off = len(net) * net.backbone.n_links - on
    if len(net) < fewest_snapshots or on < _FEWEST_EVENTS:
        return (
            f"There is too little data: {counted(len(net), 'snapshot')}, in which links are on "
            f"{counted(on, 'time')}. The report needs at least {fewest_snapshots} snapshots and "
            f"{_FEWEST_EVENTS} events. Use a longer record, or a finer resolution."
        )
    if off < _FEWEST_EVENTS:
        always = f"on in all but {off} of {on + off:,} cases" if off else "always on"
        return (
            f"The links are {always}, and memory and coupling show only when links switch on and "
            "off. If they do so within a snapshot, use a finer resolution."
        )
    return None


def _choose(found: Analysis, settings: Settings) -> Chosen:
    net = found.net
    script = found.script
    if reason := _shortfall(net, _FEWEST_SNAPSHOTS):
        raise Unanswerable(reason)
    whole = Named("net", net)
    train = whole
    if found.holds_out:
        train = Named("train", net[: found.start])
        script.lines.append(f"train = net[:{found.start}]")
    absences = absences_of(net)

    def final_fit(options: FitOptions) -> Call[Fit]:
        return Call("result", fit, whole, **options, **absences.options)

    selection = select(train, settings.orders, settings.seasons, script, final_fit)
    n_lines = len(script.lines)

    def settle_on(name: str) -> Chosen:
        del script.lines[n_lines:]
        result = script.run(final_fit(selection.options[name]))
        script.lines.append("print(result.summary())")
        tests = Call("tests", copying_tests, whole, Named("result", result))
        later: list[Call[pd.DataFrame]] = []
        with contextlib.suppress(Unanswerable):  # their own steps will say so
            later.append(_score(found, selection, name))
            later.append(_check(found, result, settings.seed))
        script.prepare(tests, *later)
        return Chosen(selection, name, result, script.run(tests), absences)

    chosen = settle_on(selection.best())
    if chosen.tests.coupling == "copying" and not is_local(selection.options[chosen.name]):
        return settle_on(selection.best(local=True))
    return chosen


def _score(found: Analysis, selection: Selection, name: str) -> Call[pd.DataFrame]:
    if not found.holds_out:
        raise Unanswerable(
            "Too little happens before the held-out part to choose a model on, so the whole record "
            "was used, and nothing is left to forecast. Hold out less."
        )
    scored = Named("net", found.net)
    if (stop := _last_scored(found)) < len(found.net):
        scored = Named(f"net[:{stop}]", found.net[:stop])
    model = Named(f"fits[{name!r}]", selection.fits[name])
    return Call("scores", score, model, scored, found.start)


def _last_scored(found: Analysis) -> int:
    return found.start + max(int(_MOST_SCORED // found.net.backbone.n_links), 50)


def _check(found: Analysis, result: Fit, seed: int) -> Call[pd.DataFrame]:
    link_steps = len(found.net) * found.net.backbone.n_links
    if link_steps > max(_SIMULATIONS):
        raise Unanswerable("The network is too large to be compared with simulations here.")
    runs = next(count for most, count in _SIMULATIONS.items() if link_steps <= most)
    arguments = Named("result", result), Named("net", found.net), runs
    return Call("check", goodness_of_fit, *arguments, rng=seed)


def _surrogate_test(
    found: Analysis, name: str, settings: Settings, executor: Workers | None
) -> SurrogateTest:
    """With the plainest model, which is quick to fit, and whose lag the data did not pick."""
    options: FitOptions = {"coupling": "ncc"} if name == "q" else {}
    options |= {"surrogates": settings.surrogates, "rng": settings.seed, "executor": executor}
    whole = Named("net", found.net)
    return found.script.run(Call(f"test_of_{name}", surrogate_test, whole, name, **options))
