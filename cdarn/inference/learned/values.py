"""What the parts of the general estimator hand to each other."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple, Protocol

from ..._types import Floats, Integers

IMPOSSIBLE = 1e-15  # a chance below this is the rounding error of a zero
TINY = 1e-100


class Weights(NamedTuple):
    """Values of the parameters.

    `a` sums to q, over the lags if the kernel is learned, and otherwise over the sources. `c` has
    each kind's share of the copies, unless `a` holds that already. `y` is the baseline's own.
    """

    a: Floats
    c: Floats
    y: Floats

    @property
    def fresh(self) -> float:
        """1 - q, the chance of a fresh draw. Rounding does not keep it from zero."""
        rest = 1 - float(self.a.sum())
        return rest if rest > 1e-13 else 0.0


class LinkSteps(NamedTuple):
    """Some link-steps. In a sample, `weight` is r squared times the number that each stands for."""

    link: Integers
    time: Integers
    weight: Floats


class Slopes(NamedTuple):
    """The log-likelihood at `point`, and its derivatives in a, c and b = (1 - q) y.

    Those in b are tables, with a row for each link or one for all, and a column for each season.
    """

    point: Weights
    loglik: float
    height: float  # what is climbed: the log-likelihood, plus the baseline's log-prior
    a: Floats
    c: Floats
    b: Floats
    b_on: Floats  # the part of the slope in b that comes from on states
    b_curve: Floats  # minus the second derivative
    b_silent: Floats  # the part of that from link-steps that were not visited, so not sampled
    sample: LinkSteps


class Curvature(NamedTuple):
    """The information about the `chosen` entries of a, and then c, with the baseline at its best.

    A step d in those moves the baseline's best parameters by ``-means @ d``.
    """

    chosen: Integers
    matrix: Floats
    means: Floats


class Quadratic(NamedTuple):
    """A `Curvature` with the values and slopes of the weights that may move.

    `in_q` is one for those that are part of q. ``peak(bend, pull, guess, top)`` gives the allowed
    weights, with q up to `top`, that maximise ``pull @ d - d @ bend @ d / 2`` for a step d.
    """

    start: Floats
    slope: Floats
    in_q: Floats
    matrix: Floats
    means: Floats
    peak: Callable[[Floats, Floats, Floats, float], Floats]


class Derivatives(NamedTuple):
    """For some cells, the derivative of b in q, and that in any of the `parameters` it rests on."""

    q: Floats
    parameters: list[Integers]
    y: Floats


class Response(Protocol):
    """How the baseline's parameters follow the data and the weights, near the maximum.

    A step d in the weights moves them by ``-moves @ d``, and `matrix` is the information about d.
    """

    matrix: Floats
    moves: Floats

    def slope(self, at: Slopes) -> Floats:
        """The slope of the log-likelihood in the parameters."""

    def solve(self, slope: Floats) -> Floats:
        """The move that such a slope calls for, if the weights are held."""

    def spread(self, moves: Floats) -> Floats:
        """For each y, the root sum of squares of what the columns of `moves` do to it."""

    def errors(self) -> Floats:
        """The error of each y, if the weights were known."""

    def shifted(self, y: Floats, move: Floats, fresh: float) -> Floats:
        """Each y after a move of the parameters, with which 1 - q has become `fresh`."""


class Baseline(Protocol):
    """A form of y: a table of this `shape`, links by seasons, made from a vector of parameters."""

    shape: tuple[int, int]

    def start(self, on: Floats, exposure: Floats) -> Floats:
        """Parameters to start from, given tables of the on states and of all link-steps."""

    def inside(self, y: Floats) -> Floats:
        """Parameters near these, under which a fresh draw can be either on or off."""

    def table(self, y: Floats) -> Floats: ...

    def log_prior(self, y: Floats) -> float: ...

    def n_parameters(self, at: Slopes, exposure: Floats) -> float: ...

    def derivatives(self, point: Weights, cells: Integers) -> Derivatives:
        """Those of b, in these flat `cells` of the table."""

    def eliminate(self, at: Slopes, sampled: Curvature, seen: Floats) -> Curvature:
        """The curvature with the baseline at its best.

        `sampled` has it with the baseline held, and in `means` the information shared with each
        parameter. The table `seen` is the same sample's part of ``at.b_curve``.
        """

    def step(self, at: Slopes, quadratic: Quadratic) -> tuple[Floats, Floats, float]:
        """The weights and the parameters at the top of the quadratic, and the gain on the way."""

    def between(self, start: Weights, end: Weights, share: float) -> Floats:
        """The parameters after a share of such a step."""

    def explained(self, at: Slopes, curvature: Curvature) -> Floats:
        """The part of each weight's information that the baseline takes away."""

    def response(self, at: Slopes, curvature: Curvature, in_q: Floats) -> Response: ...
