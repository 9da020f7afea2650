r"""The model's rule as one immutable value: whom a link copies, from when, and how often.

.. math:: P(X_t = 1 \mid \text{past}) = (1 - q)\,y + q\,C \sum_k z_k X_{t-k},
          \qquad C = (1 - c) I + c W

`CDARN` checks a user's arguments and makes a `Rule`. Simulation, counting, forecasts,
correlations and diffusion take the rule, and know nothing of `CDARN`.
"""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, TypeAlias

import numpy as np
import pandas as pd
from scipy import sparse

from .._checks import one_of, probabilities, require_memory, warn
from .._machine import progress
from .._messages import Unanswerable
from .._moved import renamed
from .._types import Floats, Integers, KernelChoice
from .backbone import Backbone
from .baseline import Attendance, LinkSeasonal, Presence
from .coupling import AnyCoupling, dense
from .network import TemporalNetwork
from .timeline import Timeline

MAX_BURN_IN_LINK_STEPS = 10**11
_DENSE_SOLVE_LINKS = 1000
_BLOCK_LINK_STEPS = 2**19
KERNELS = ("uniform", "exponential")

# One number, or an array of shape (L,), (T, 1) or (T, L).
Parameter: TypeAlias = float | Floats


class Parameters(NamedTuple):
    """q, c and y for some snapshots, as arrays that broadcast to (snapshots, L)."""

    q: Floats
    c: Floats
    y: Floats


@dataclass(frozen=True, eq=False)
class Rule:
    """A fit sets `timeline` and `presence`, which `on` turns into rows and an `attendance`.

    `sees_present` marks a y that was read off each snapshot itself.
    """

    backbone: Backbone
    coupling: AnyCoupling
    kernel: Floats
    q: Parameter
    c: Parameter
    y: Parameter | LinkSeasonal
    timeline: Timeline | None = None
    sees_present: bool = False
    presence: Presence | None = None
    attendance: Attendance | None = None

    def __setstate__(self, state: dict[str, object]) -> None:
        vars(self).update(renamed(state, clock="timeline"))

    @property
    def p(self) -> int:
        return len(self.kernel)

    @property
    def n_rows(self) -> int | None:
        """How many snapshots the time-varying parameters cover, or None if all are constant."""
        return next((np.shape(v)[0] for v in (self.q, self.c, self.y) if np.ndim(v) == 2), None)

    def parameters(self, start: int = 0, stop: int = 1, ahead: int = 0) -> Parameters:
        """The parameters of these snapshots, as they are known `ahead` snapshots earlier.

        Past their end, they keep their last values. A link that is away has q = y = 0.
        """
        rows = np.minimum(np.arange(start, stop), (self.n_rows or 1) - 1)
        q, c, y = (_in_rows(values, rows) for values in (self.q, self.c, self.y))
        if self.attendance is None:
            return Parameters(q, c, y)
        there = self.attendance.rows(start, stop, ahead)
        return Parameters(np.where(there, q, 0.0), c, np.where(there, y, 0.0))

    def mean_y(self) -> Floats:
        """The mean of y over the links, in each of its rows."""
        if not isinstance(self.y, LinkSeasonal):
            return np.atleast_2d(self.y).mean(axis=1)
        _, first, season = np.unique(self.y.rhythm, return_index=True, return_inverse=True)
        return self.y[first].mean(axis=1)[season]

    def copied(self, past: Floats, c: Parameter) -> Floats:
        """Apply C along the last axis."""
        return (1 - c) * past + c * self.coupling.average(past) if np.any(c) else past

    def coupling_matrix(self) -> Floats:
        """C as an L x L array, for a constant c."""
        size = self.backbone.n_links
        return self.c * dense(self.coupling, size) + (1 - self.c) * np.eye(size)

    def over(self, net: TemporalNetwork, ahead: int = 0) -> Rule:
        """The rule with a row for each snapshot of `net`, and for `ahead` more."""
        return self.on(net.times, len(net), ahead, net.sparse)

    def on(
        self,
        times: pd.Index | None,
        steps: int,
        ahead: int = 0,
        states: sparse.csr_array | None = None,
    ) -> Rule:
        """The rule with a row for each of `steps` snapshots at `times`, and for `ahead` more."""
        rule = self
        if self.presence and self.timeline:
            attendance = self.presence.over(self.backbone, self.timeline, times, ahead, states)
            rule = replace(self, presence=None, attendance=attendance)
        if self.n_rows is None:
            return rule
        if self.timeline is None or not self.timeline.timed:
            if steps > self.n_rows:
                raise ValueError(
                    f"The time-varying parameters cover {self.n_rows} snapshots; got {steps}. "
                    "Give them one row for each snapshot."
                )
            return rule
        rows = self.timeline.rows(times, steps + ahead)
        if rows.min() < 0:
            warn(
                f"{np.sum(rows < 0):,} of these snapshots fall in seasons that the fit never saw, "
                "and were given the mean y. Fit on a whole cycle of seasons."
            )
        return rule._with_rows(rows)

    def from_row(self, first: int) -> Rule:
        """The rule without its first snapshots."""
        attendance = self.attendance and self.attendance.from_row(first)
        return replace(self._with_rows(np.arange(first, self.n_rows or 0)), attendance=attendance)

    def _with_rows(self, rows: Integers) -> Rule:
        """Take these rows of the time-varying parameters. Row -1 is the mean of all."""

        def taken(values: Floats) -> Floats:
            return np.concatenate([values, values.mean(axis=0, keepdims=True)])[rows]

        changes: dict[str, Any] = {}
        for name in "qcy":
            values = getattr(self, name)
            if isinstance(values, LinkSeasonal):
                changes[name] = replace(values, rhythm=taken(values.rhythm))
            elif np.ndim(values) == 2:
                changes[name] = taken(values)
        return replace(self, **changes, timeline=None)

    def require_steady(self, what: str) -> None:
        if self.n_rows is not None:
            raise ValueError(
                f"{what} needs a steady state, and a model with time-varying parameters has none. "
                "Make q, c and y constant in time, or work on a network from simulate()."
            )

    def survival(self) -> float:
        """A bound, below one, on the chance per copy that a line of copies goes on."""
        q, c, _ = (values[0] for values in self.parameters())
        if q.max() <= 0.99 or (np.ptp(q) == 0 and q.max() < 1):
            return float(q.max())
        alive = np.ones(self.backbone.n_links)
        for copies in range(1, 10_001):  # a link with q = 1 may still copy one that forgets
            before = alive
            alive = q * self.copied(alive, c)
            bound = float(alive.max() ** (1 / copies))
            if alive.max() < 1e-4 or np.array_equal(before, alive):
                break
        if bound > 1 - 1e-13:
            raise Unanswerable(
                "With q = 1, links copy for ever and never draw afresh, so there is no unique "
                "steady state. Use q below 1, or give simulate() a starting history with initial=."
            )
        return bound

    def burn_in(self) -> int:
        """Steps after which a run has forgotten its artificial start."""
        q, _, y = self.parameters()
        # With one y the start already has the right means. It then matters only when two lines of
        # copies both reach it, so the square root of the tolerance, 1e-6, is enough.
        tolerance = 1e-3 if np.ptp(y) == 0 else 1e-6
        steps = math.ceil(-math.log(tolerance) * relaxation_time(self.survival(), self.kernel))
        if steps * (self.backbone.n_links + 30) > MAX_BURN_IN_LINK_STEPS:
            raise Unanswerable(
                f"With q up to {q.max():.10g} and p = {self.p}, reaching the steady state takes "
                f"{steps:,} steps, past the limit of {MAX_BURN_IN_LINK_STEPS:.0e} link-steps. "
                "Lower q or p, or give simulate() a starting history with initial=."
            )
        return steps

    def steady_means(self) -> Floats:
        r"""Each link's chance of being on in the steady state of the first snapshot's parameters.

        It solves :math:`m = (1 - q)\,y + \mathrm{diag}(q)\,C m`, which must have one solution:
        `survival` checks that.
        """
        from scipy.sparse import linalg

        size = self.backbone.n_links
        q, c, y = (np.broadcast_to(values[0], size) for values in self.parameters())
        if np.ptp(y) == 0:
            return y.copy()
        scale = 1 - q * (1 - c)  # dividing by the diagonal speeds the iteration when q is near 1

        def excess(means: Floats) -> Floats:
            return (means - q * self.copied(means, c)) / scale

        fresh = (1 - q) * y / scale
        if size <= _DENSE_SOLVE_LINKS:
            return np.linalg.solve(excess(np.eye(size)).T, fresh).clip(0, 1)
        operator = linalg.LinearOperator((size, size), excess, dtype=float)
        means, failed = linalg.lgmres(operator, fresh, y, rtol=1e-11)
        if failed:
            raise Unanswerable("q is too near 1 for the steady state to be found; lower it.")
        return means.clip(0, 1)


def _in_rows(values: Parameter | LinkSeasonal, rows: Integers) -> Floats:
    """Some rows of a parameter, or its only one if it does not vary in time."""
    if isinstance(values, LinkSeasonal):
        return values[rows]
    array = np.asarray(values)
    return array[rows] if array.ndim == 2 else np.atleast_2d(array)


def memory_weights(kernel: KernelChoice, p: int) -> Floats:
    """The probabilities z_1, ..., z_p of copying from 1, ..., p snapshots ago."""
    require_memory(64 * p, f"A memory of {p:,} snapshots", "Use a smaller p.")
    if isinstance(kernel, str) and kernel.lower() == "learned":
        raise ValueError(
            'Only fit(net, p, kernel="learned") learns a kernel. Here, pass its result.kernel.'
        )
    if kernel is None or isinstance(kernel, str):
        uniform = one_of("kernel", kernel, KERNELS) == "uniform"
        weights = np.ones(p) if uniform else np.exp(-np.arange(p, dtype=float))
        return weights / weights.sum()
    if np.shape(kernel) != (p,):
        raise ValueError(
            f"kernel needs p = {p} weights, one per lag; got shape {np.shape(kernel)}."
        )
    given = probabilities("kernel weights", kernel)
    if abs(given.sum() - 1) > 1e-6:
        raise ValueError(
            f"kernel weights must sum to one; got {given.sum():.7g}. Divide them by their sum."
        )
    return given / given.sum()


def relaxation_time(q: float, weights: Floats) -> float:
    r"""Steps over which the influence of the past falls by a factor e, for q below one.

    A state is a copy of a copy, back to some fresh draw. That line reaches back t steps with
    probability at most :math:`e^{-t/s}`, where s solves :math:`q \sum_k z_k e^{k/s} = 1`.
    """
    if q == 0:
        return 0.0
    lags = np.flatnonzero(weights) + 1
    log_weights = np.log(weights[lags - 1]) + math.log(q)
    rate = -math.log(q) / (weights[lags - 1] @ lags)  # too high, by Jensen's inequality
    for _ in range(50):  # Newton's method, which descends a convex function without overshoot
        exponents = log_weights + rate * lags
        excess = np.logaddexp.reduce(exponents)
        step = excess / (np.exp(exponents - excess) @ lags)
        rate -= step
        if step < 1e-12 * rate:
            break
    return float(1 / rate)


def chances(
    rule: Rule, net: TemporalNetwork, first: int, stop: int, horizon: int = 1, held: bool = False
) -> Iterator[tuple[int, Floats]]:
    """Blocks (t, P) for t from `first` to `stop` - 1. The rule has a row for each snapshot.

    ``P[k]`` forecasts snapshot t + k + horizon - 1 from those before t + k. If `held`, a forecast
    keeps the parameters of its first step for all later ones.
    """
    p = rule.p
    size = rule.backbone.n_links
    block = max(1, _BLOCK_LINK_STEPS // ((size + p) * min(horizon, p)))
    for t in progress(range(first, stop, block), "forecasting"):
        n = min(block, stop - t)
        window = net.sparse[t - p : t + n - 1]
        if rule.attendance:
            window = rule.attendance.visible(window, t - p)
        earlier: deque[Floats] = deque(maxlen=p)  # forecasts, newest first, for what is not seen
        for ahead in range(horizon):
            past = weighted_past(window, rule.kernel[ahead:], n)
            for weight, forecast in zip(rule.kernel, earlier, strict=False):
                past += weight * forecast
            lead = 0 if held else ahead
            q, c, y = rule.parameters(t + lead, t + lead + n, lead)
            earlier.appendleft(q * rule.copied(past, c) + (1 - q) * y)
        yield t, earlier[0].clip(0, 1)


def forecasts(rule: Rule, net: TemporalNetwork, horizon: int, held: bool = False) -> Floats:
    """All of `chances` in one array, laid out as by `CDARN.predict`."""
    p = rule.p
    size = rule.backbone.n_links
    rows = len(net) - p + 1
    require_memory(
        8 * rows * size,
        f"A forecast of {rows:,} x {size:,} probabilities",
        f"Predict from a slice: net[-{p}:] gives the next snapshot alone.",
    )
    result = np.empty((rows, size))
    for t, block in chances(rule, net, p, len(net) + 1, horizon, held):
        result[t - p : t - p + len(block)] = block
    return result


def weighted_past(window: sparse.csr_array, weights: Floats, n: int) -> Floats:
    """Row k weighs the window backwards from the k-th of its last n snapshots."""
    lags = np.flatnonzero(weights)
    length = window.shape[0]
    columns = np.arange(length - n, length)[:, None] - lags
    band = (np.tile(weights[lags], n), columns.ravel(), np.arange(n + 1) * len(lags))
    return (sparse.csr_array(band, shape=(n, length)) @ window).toarray()
