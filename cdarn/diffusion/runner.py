"""Checking that diffusion on a model will come to an end, and running it on a pool of threads."""

import math
import threading
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._checks import positive, warn, whole_number
from .._machine import cores, progress
from .._types import Integers
from ..core.backbone import Backbone, components
from ..core.rule import Rule
from ..core.simulation import BLOCK_LINK_STEPS, RunningSums
from .series import series_for
from .simd.amounts import TOLERANCE, Amounts, lay_out
from .simd.lanes import WIDTH
from .simd.replicas import Replicas

_MIN_EPS = 1e-12
_QUEUED_TASKS = 4096
_SLOW_BURN_IN = 10**6


class _Task(NamedTuple):
    """Sixteen runs of one rule, or fewer."""

    sums: RunningSums
    burn_in: int
    starts: Integers
    seed: int


class Runner:
    """Diffusion on a rule's backbone.

    If `aligned`, a seed gives the same random numbers from the release of the material onwards,
    however long the burn-in before it.
    """

    def __init__(
        self, rule: Rule, mu: float, eps: float, max_steps: int, aligned: bool = False
    ) -> None:
        rule.require_steady("A time to equilibrium")
        backbone = rule.backbone
        self.aligned = aligned
        self.series = series_for(backbone, positive("mu", mu), TOLERANCE)
        self.eps = positive("eps", eps)
        self.max_steps = whole_number("max_steps", max_steps)
        start = math.sqrt(1 - 1 / backbone.n_nodes)
        if not _MIN_EPS <= eps < start:
            raise ValueError(
                f"eps must lie between {_MIN_EPS:g} and the distance at the start, {start:.3g}; "
                f"got {eps!r}."
            )
        if (pieces := components(backbone).max() + 1) > 1:
            raise ValueError(
                f"The backbone is disconnected, in {pieces} pieces, so material never evens out. "
                "Use one connected component: fit or build the model on net.largest_component()."
            )
        _require_usable_steady_state(rule)
        _require_reachable(rule)
        self.layout = lay_out(backbone)

    def times(self, rules: Sequence[Rule], starts: Integers, seeds: Integers) -> NDArray[np.int64]:
        """Each rule's time from each start. Every rule has a seed for every sixteen starts."""
        stop = threading.Event()
        groups = np.split(starts, range(WIDTH, len(starts), WIDTH))
        setups = [(RunningSums(rule), rule.burn_in()) for rule in rules]
        tasks = [
            _Task(*setup, group, seed)
            for setup, row in zip(setups, seeds, strict=True)
            for group, seed in reversed(list(zip(groups, row, strict=True)))  # the slowest first
        ]
        results = []
        bar = progress(None, "realisations", total=len(rules) * len(starts))
        with ThreadPoolExecutor(cores()) as pool, bar:
            try:
                for first in range(0, len(tasks), _QUEUED_TASKS):
                    queued = tasks[first : first + _QUEUED_TASKS]
                    for times in pool.map(lambda task: self._run(task, stop), queued):
                        results.append(times[::-1])
                        bar.update(len(times))
            finally:  # an error or Ctrl-C must not wait for the other runs
                stop.set()
        return np.concatenate(results).reshape(len(rules), -1)[:, ::-1]

    def _run(self, task: _Task, stop: threading.Event) -> NDArray[np.int64]:
        amounts = Amounts(self.layout, self.series, task.starts, self.eps)
        if stop.is_set():
            return amounts.times
        replicas = Replicas(task.sums, np.random.default_rng(task.seed))
        largest = max(1, BLOCK_LINK_STEPS // len(task.sums.whom.ends))
        while replicas.steps_done < task.burn_in and not stop.is_set():
            replicas.advance(min(largest, task.burn_in - replicas.steps_done))
        if self.aligned:
            replicas.reseed(np.random.default_rng([task.seed, 1]))
        while amounts.running and not stop.is_set():
            if amounts.steps_done >= self.max_steps:
                raise RuntimeError(
                    f"A run had not reached equilibrium after max_steps = {self.max_steps:,} "
                    "steps. Raise max_steps, or use a larger mu, y or eps, or a smaller q."
                )
            # Blocks grow with the run, so that few snapshots are drawn and not used.
            steps = min(
                max(64, amounts.steps_done // 8), largest, self.max_steps - amounts.steps_done
            )
            amounts.advance(replicas.advance(steps))
        return amounts.times


def draw_seeds(rng: np.random.Generator, rules: int, starts: int) -> Integers:
    """Seeds for `Runner.times`."""
    return rng.integers(2**63, size=(rules, math.ceil(starts / WIDTH)))


def _require_usable_steady_state(rule: Rule) -> None:
    cause = f"With q up to {np.max(rule.q):.10g} and p = {rule.p:,}, the network"
    cure = (
        "Lower q, as in model.replace(q=0.99), or follow the material over an observed or "
        "simulated network with cdarn.diffuse."
    )
    try:
        steps = rule.burn_in()
    except ValueError:
        raise ValueError(
            f"{cause} forgets its past too slowly, or never, so it has no usable steady state in "
            f"which to start the diffusion. {cure}"
        ) from None
    if steps > _SLOW_BURN_IN:
        warn(
            f"{cause} takes {steps:,} steps to reach its steady state. Every run must simulate "
            f"those first, and that state may be unlike any shorter record. {cure}"
        )


def _require_reachable(rule: Rule) -> None:
    """Refuse a rule whose links with y = 0 never come on, and cut the backbone."""
    y = rule.parameters().y
    if y.all():
        return
    backbone = rule.backbone
    live = np.broadcast_to((1 - rule.q) * y.ravel() > 0, backbone.n_links)
    while (woken := (rule.q * rule.copied(live.astype(float), rule.c) > 0) & ~live).any():
        live = live | woken
    nodes = range(backbone.n_nodes)
    if not live.any() or components(Backbone(backbone.links[live], nodes=nodes)).any():
        raise ValueError(
            f"With y = 0, {np.sum(~live)} of {len(live)} links are never on at q = "
            f"{np.max(rule.q):g}, and the rest do not connect the nodes, so material never "
            "evens out. Use y above 0."
        )
