"""The computations behind a report. A step that the data cannot support leaves its reason."""

from __future__ import annotations

import contextlib
import warnings
from collections.abc import Iterator
from concurrent.futures import Executor
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

import pandas as pd

from ..core.network import TemporalNetwork
from ..diagnostics import goodness_of_fit
from ..evaluation.scoring import score
from ..evaluation.surrogates import SurrogateTest, surrogate_test
from ..inference.estimate import fit
from ..inference.results import Fit
from .choices import LARGE, Choice, Options, choose, work
from .script import Named, Script

FEWEST_SNAPSHOTS, FEWEST_EVENTS = 12, 20
USUAL_SURROGATES = 99
_FEWER_SURROGATES = {10 * LARGE: 19, LARGE: 39}  # past so much work
_MOST_SCORED, _MOST_SIMULATED = 4e7, 2e7  # link-steps
_TESTED_LAGS = 3


class Wishes(NamedTuple):
    """The arguments of `report`, checked. `start` is the first snapshot that is held out."""

    start: int
    orders: list[int] | None
    seasons: str | int | Literal[False] | None
    surrogates: int | None
    seed: int


@dataclass
class Analysis:
    """What was computed. `gaps` says, for "fit", "q", "c", "score" or "check", why it was not."""

    net: TemporalNetwork
    start: int
    script: Script = field(default_factory=Script)
    choice: Choice | None = None
    fit: Fit | None = None
    tests: dict[str, SurrogateTest] = field(default_factory=dict)
    scores: pd.DataFrame | None = None
    check: pd.DataFrame | None = None
    gaps: dict[str, str] = field(default_factory=dict)
    limits: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    @contextlib.contextmanager
    def step(self, name: str) -> Iterator[None]:
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", UserWarning)
            try:
                yield
            except ValueError as refusal:
                self.gaps[name] = str(refusal)
        said = [str(warning.message) for warning in caught if warning.category is UserWarning]
        self.warnings = list(dict.fromkeys(self.warnings + said))


def analyse(net: TemporalNetwork, wishes: Wishes, executor: Executor | None = None) -> Analysis:
    found, whole = Analysis(net, wishes.start), Named("net", net)
    script, start = found.script, wishes.start
    with found.step("fit"):
        _require_enough(train := net[:start])
        script.lines.append(f"train = net[:{start}]")
        choice = choose(Named("train", train), wishes.orders, wishes.seasons, script)
        found.fit = script.call("result", fit, whole, **choice.options).value
        script.lines.append("print(result.summary())")
        found.choice = choice
    if found.choice is None or found.fit is None:
        return found

    count = wishes.surrogates or _surrogates(found)
    for name in "qc":
        with found.step(name):
            part, options = _tested(found, choice, name)
            options |= {"surrogates": count, "rng": wishes.seed, "executor": executor}
            test = script.call(f"test_of_{name}", surrogate_test, part, name, **options)
            found.tests[name] = test.value
    with found.step("score"):
        model = Named(f"fits[{choice.best!r}]", choice.fits[choice.best])
        found.scores = script.call("scores", score, model, _scored(found), start).value
    with found.step("check"):
        if len(net) * net.backbone.n_links > 20 * _MOST_SIMULATED:
            raise ValueError("The network is too large for it to be simulated many times here.")
        runs = 20 if len(net) * net.backbone.n_links <= _MOST_SIMULATED else 5
        check = script.call(
            "check", goodness_of_fit, Named("result", found.fit), whole, runs, rng=wishes.seed
        )
        found.check = check.value
    return found


def _require_enough(train: TemporalNetwork) -> None:
    on, off = train.sparse.nnz, len(train) * train.backbone.n_links - train.sparse.nnz
    if len(train) < FEWEST_SNAPSHOTS or min(on, off) < FEWEST_EVENTS:
        raise ValueError(
            f"There is too little data. The part for fitting has {len(train):,} snapshots, in "
            f"which links are on {on:,} times and off {off:,} times; it needs at least "
            f"{FEWEST_SNAPSHOTS} snapshots, and {FEWEST_EVENTS} of each. Use a longer record, or "
            "a finer resolution."
        )


def _surrogates(found: Analysis) -> int:
    counts = [count for limit, count in _FEWER_SURROGATES.items() if work(found.net) > limit]
    if counts:
        found.limits.append(
            f"The network is large, so each test uses fewer surrogates: {counts[0]}, not "
            f"{USUAL_SURROGATES}. The smallest p-value is then {1 / (counts[0] + 1):g}."
        )
    return counts[0] if counts else USUAL_SURROGATES


def _tested(found: Analysis, choice: Choice, name: str) -> tuple[Named[TemporalNetwork], Options]:
    """What to test q or c on, and a model that is quick to fit and looks at the chosen lags."""
    best, net = choice.fits[choice.best], Named("net", found.net)
    options: Options = {"coupling": "ncc"} if name == "q" else {}
    if choice.seasons and name == "c" and work(found.net) <= LARGE:
        options |= {"y": "seasonal", "seasons": choice.seasons}
    if "kernel" not in choice.options:
        # For q, each surrogate chooses among orders too, or the choice would favour the data.
        orders = sorted({min(p, best.p if name == "c" else found.start // 4) for p in (1, 3, 8)})
        return net, options | {"p": best.p if name == "c" else orders}
    heaviest = best.kernel.nlargest(_TESTED_LAGS)
    lags = sorted(heaviest.index[heaviest >= heaviest.max() / 4].tolist())
    p, weights = lags[-1], [(lag in lags) / len(lags) for lag in range(1, lags[-1] + 1)]
    kernel = Named(f"[(lag in {lags}) / {len(lags)} for lag in range(1, {p + 1})]", weights)
    if name == "q":  # lags picked for their memory must show it on snapshots that did not pick them
        net = Named(f"net[{found.start - p}:]", found.net[found.start - p :])
    return net, options | {"p": p, "kernel": kernel}


def _scored(found: Analysis) -> Named[TemporalNetwork]:
    net = found.net
    stop = found.start + max(int(_MOST_SCORED // net.backbone.n_links), 50)
    if stop >= len(net):
        return Named("net", net)
    found.limits.append(
        f"The network is large, so only the first {stop - found.start:,} of the held-out snapshots "
        "were forecast."
    )
    return Named(f"net[:{stop}]", net[:stop])
