"""The result of a fit: its estimates, their errors, and what to beware of."""

from __future__ import annotations

import dataclasses
import functools
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np
import pandas as pd

from .._checks import instance, positive, warn
from .._types import Flags, Floats
from ..core.model import CDARN, model_of, rule_of
from ..core.rule import KERNELS, Rule, memory_weights
from ..core.timeline import Timeline, cycle_of, step_of
from . import cautions
from .blocks import MIN_BLOCKS, TooFewBlocks, blocks_of_time, blocks_per_season
from .counted.maximum import CountedMaximum
from .design import Design, Maximum
from .learned.maximum import LearnedMaximum
from .summary import Summary, describe_kernel, summarise

if TYPE_CHECKING:
    from ..plots.axes import Drawn, Where

Values: TypeAlias = float | Floats | pd.Series


class Fit:
    """What `fit` found.

    A parameter that the data cannot determine, such as c when q = 0 or y when q = 1, is named in
    `unidentified`. Its value is then just one of many that fit equally well.

    Attributes
    ----------
    q : float, or ndarray with one value per link
    c : float
    y : float, ndarray or pandas.Series
        Per link, per season (indexed by the labels), or for the plug-in per snapshot.
    p : int
    kernel : pandas.Series
        The probability of copying from each lag, 1 to p. `lags` adds its uncertainty.
    loglik : float
        The log-likelihood at the estimates, given the first p snapshots.
    model : CDARN
        The model with these estimates, ready to simulate or predict.
    scores : pandas.Series
        Each candidate p's log-likelihood on the snapshots that all candidates can score.
    shrinkage : dict
        The strength used for each per-link parameter.

    Examples
    --------
    >>> net = cdarn.TemporalNetwork(cdarn.Backbone([(0, 1)]), [[0], [1], [0], [1], [0]])
    >>> result = cdarn.fit(net)
    >>> result.q, result.y, result.boundary, result.unidentified
    (0.0, 0.5, ('q',), ('c',))
    """

    # Whether each is a number or an array depends on what was fitted.
    q: Any
    y: Any
    c: float
    p: int
    loglik: float
    model: CDARN
    shrinkage: dict[str, float]

    def __init__(
        self,
        design: Design,
        maximum: Maximum,
        scores: dict[int, float],
        shrinkage: dict[str, float],
    ) -> None:
        point = maximum.point
        q = point.q if design.q == "per-link" else float(point.q[0])
        y = float(point.y[0]) if design.y == "constant" else point.y
        rows = y if design.seasons is None else point.y[design.seasons, None]
        self._design, self._maximum = design, maximum
        self._rule = Rule(
            design.net.backbone,
            design.coupling,
            maximum.kernel,
            q,
            float(point.c[0]),
            rows,
            design.timeline,
            sees_present=design.y == "observed",
        )
        if design.seasons is not None:
            by_season = pd.Series(point.y, design.labels, name="y")
            y = by_season if design.y == "seasonal" else point.y[design.seasons]
        named = isinstance(design.kernel, str) and design.kernel.lower() in KERNELS
        self.model = model_of(self._rule, str(design.kernel) if named else None)
        self.p, self.q, self.c, self.y = self._rule.p, q, float(point.c[0]), y
        self.shrinkage, self.loglik = shrinkage, maximum.loglik
        self._scores = scores or {self.p: self.loglik}

    def __setattr__(self, name: str, value: object) -> None:
        if name in Fit.__annotations__ and name in vars(self):
            raise AttributeError(
                f"A fit's {name} is what the data gave, and cannot be set. For a model with other "
                "values, use fit.model.replace(...)."
            )
        super().__setattr__(name, value)

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state if "_design" in state else vars(_from_format_1(state)))

    @property
    def scores(self) -> pd.Series:
        return pd.Series(self._scores, name="loglik").rename_axis("p")

    @property
    def kernel(self) -> pd.Series:
        lags = pd.RangeIndex(1, self.p + 1, name="lag")
        return pd.Series(self._rule.kernel, lags, name="weight", copy=True)

    @property
    def lags(self) -> pd.DataFrame:
        """The kernel by lag: `time`, `weight` and, if it was learned, the weight's uncertainty.

        That is its `stderr` and `robust_stderr`, and a 95% interval from `lower` to `upper`, made
        as by `conf_int` but from the robust error if there is one. `time` is the lag as a length of
        time, or in snapshots if the network does not say how long one lasts.

        Examples
        --------
        >>> model = cdarn.CDARN(cdarn.Backbone.complete(9), 0.8, 0.2, p=3, kernel=[0.4, 0, 0.6])
        >>> result = cdarn.fit(model.simulate(9000, rng=0), p=3, kernel="learned")
        >>> result.lags[["weight", "lower", "upper"]].round(1)
             weight  lower  upper
        lag
        1       0.4    0.4    0.4
        2       0.0    0.0    0.0
        3       0.6    0.6    0.6
        """
        table = self.kernel.to_frame()
        step = self._design.timeline.step
        table.insert(0, "time", table.index * (step.length if step else 1))
        if isinstance(self._maximum, LearnedMaximum):
            table["stderr"] = self.stderr["kernel"]
            if isinstance(self._robust, str):
                table["robust_stderr"] = np.nan
                limits = self._maximum.limits("kernel", 1.96 * self._errors["kernel"])
            else:
                table["robust_stderr"] = self.robust_stderr["kernel"]
                limits = self._robust_limits("kernel", *self._robust)
            table["lower"], table["upper"] = limits
        return table

    @functools.cached_property
    def _errors(self) -> dict[str, Floats]:
        return self._maximum.errors()._asdict()

    @functools.cached_property
    def _robust(self) -> tuple[dict[str, Floats], int] | str:
        """The robust errors and the number of blocks behind them, or else why there are none."""
        design = self._design
        try:
            edges = blocks_of_time(design, self.p)
        except TooFewBlocks as reason:
            return str(reason)
        errors = self._maximum.robust_errors(design, edges)._asdict()
        if design.y == "seasonal":
            enough = blocks_per_season(design, edges) >= MIN_BLOCKS
            errors["y"] = np.where(enough, errors["y"], np.nan)
        return errors, len(edges) - 1

    def _robust_limits(
        self, name: str, errors: dict[str, Floats], n_blocks: int
    ) -> tuple[Floats, Floats]:
        """The ends of the robust 95% interval."""
        from scipy.special import stdtrit

        reach = stdtrit(n_blocks - 1, 0.975) * errors[name]
        if isinstance(self._maximum, LearnedMaximum):
            return self._maximum.limits(name, reach)
        value = getattr(self, name)
        return (value - reach).clip(0, 1), (value + reach).clip(0, 1)

    @property
    def _estimated(self) -> list[str]:
        return [name for name in "qcy" if name not in self._design.held]

    def _shaped(self, errors: dict[str, Floats]) -> dict[str, Values]:
        shaped: dict[str, Values] = dict.fromkeys("qcy", np.nan)
        for name in errors.keys() - self._design.held:
            value = getattr(self, name)
            error = np.where(np.isinf(errors[name]), np.nan, errors[name])
            if isinstance(value, pd.Series):
                error = pd.Series(error, value.index, name="stderr")
            shaped[name] = error if np.ndim(value) else float(error[0])
        return shaped

    @property
    def stderr(self) -> dict[str, Values]:
        """Plain standard errors of q, c and y, each shaped like its estimate.

        They come from the information matrix. On a boundary the error is one-sided: the distance
        over which the log-likelihood falls by a half. It is NaN for a parameter that is not
        identified or not estimated. All of them take the model, and any shrinkage, to be true;
        on real data, quote `robust_stderr`. A learned kernel adds the key ``"kernel"``.
        """
        return self._shaped(self._errors)

    @property
    def robust_stderr(self) -> dict[str, Values]:
        r"""Standard errors that do not take the model to be true, shaped like `stderr`.

        .. math:: \mathrm{Var} = \frac{B}{B - 1} H^{-1} \Big(\sum_{b=1}^B s_b s_b^T\Big) H^{-1}

        H is the information matrix, and :math:`s_b` the slope of the log-likelihood of the b-th of
        B = 30 blocks of time. Link-steps may depend on each other in any way within a block. These
        errors measure chance, and not the bias of a wrong model: for that, see `cautions`.

        A block has at least 5 snapshots, and at least 10 blocks must hold an event. Otherwise the
        errors are NaN, and a warning says why. So is that of a season seen in under 10 blocks.

        Examples
        --------
        >>> net = cdarn.CDARN(cdarn.Backbone.complete(8), q=0.8, y=0.2, c=0.3).simulate(3000, rng=0)
        >>> result = cdarn.fit(net)  # the model is true, so the two kinds agree
        >>> round(result.robust_stderr["c"] / result.stderr["c"])
        1
        """
        if isinstance(self._robust, str):
            warn(self._robust)
            return self._shaped({name: np.nan * error for name, error in self._errors.items()})
        return self._shaped(self._robust[0])

    @functools.cached_property
    def cautions(self) -> tuple[str, ...]:
        """Why the fit should not be taken at face value, and what to try. `summary` prints them.

        The checks look for a rhythm, a drift or unequal links that the model leaves in the data,
        for a steady state unlike the data, and for a p that the candidates do not settle. Passing
        them does not prove the model right.

        Examples
        --------
        >>> y = np.tile([0.05] * 12 + [0.5] * 12, 40)[:, None]  # night and day, and no copying
        >>> net = cdarn.CDARN(cdarn.Backbone.complete(8), q=0, y=y).simulate(960, rng=0)
        >>> cdarn.fit(net).cautions[0]
        'The activity has a rhythm of about 24 snapshots, ... Fit with y="seasonal", seasons=24.'
        """
        y_error = float(self._errors["y"][0]) if self._design.y == "constant" else 0.0
        inflation = 1.0
        if len(self._scores) > 1 and not isinstance(self._robust, str):
            ratios = self._robust[0]["q"] / self._errors["q"].clip(1e-300, 1e300)
            inflation = float(np.median(np.where(np.isfinite(ratios), ratios, 1))) ** 2
        return (
            *cautions.of_the_data(self._design, self._rule),
            *cautions.of_the_steady_state(self._design, self._rule, y_error),
            *cautions.of_the_order(self.p, self._scores, inflation),
        )

    @property
    def unidentified(self) -> tuple[str, ...]:
        """The parameters that the data leave open, for at least one link or season."""
        return tuple(name for name in "qcy" if np.isinf(self._errors[name]).any())

    @property
    def boundary(self) -> tuple[str, ...]:
        """The identified parameters that are exactly 0 or 1, for at least one link or season."""
        return tuple(name for name in self._estimated if self._on_boundary(name).any())

    def _on_boundary(self, name: str) -> Flags:
        return np.isin(getattr(self._maximum.point, name), (0, 1)) & np.isfinite(self._errors[name])

    def conf_int(self, level: float = 0.95) -> pd.DataFrame:
        r"""Profile-likelihood intervals for the parameters that are single numbers.

        An interval holds each value with :math:`2(\hat\ell - \ell) \le \chi^2_1(\text{level})`,
        when :math:`\ell` is maximised over the other parameters. It never leaves [0, 1], and is
        conservative if the true value is on the boundary. Like `stderr`, it takes the model to be
        true.

        With a learned kernel, lags that play no part pick up small weights by chance, which raises
        q and lowers the true peaks. So there an interval spans the estimate and its value with that
        bias taken out, and the normal multiple of the error beyond both.

        Examples
        --------
        >>> model = cdarn.CDARN(cdarn.Backbone.complete(10), q=0.8, y=0.1, c=0.4)
        >>> cdarn.fit(model.simulate(50_000, rng=0)).conf_int().round(1)
           lower  upper
        q    0.8    0.8
        c    0.4    0.4
        y    0.1    0.1
        """
        if positive("level", level) >= 1:
            raise ValueError(f"level must lie between 0 and 1, such as 0.95; got {level!r}.")
        limits = {
            name: self._maximum.interval(name, level)
            for name in self._estimated
            if not np.ndim(getattr(self, name))
        }
        return pd.DataFrame(list(limits.values()), list(limits), ["lower", "upper"], dtype=float)

    @property
    def links(self) -> pd.DataFrame:
        """Each link's activity, estimates and errors, indexed by its nodes. NaN is unidentified."""
        edges = self._rule.backbone.edges
        index = pd.MultiIndex.from_tuples(edges, names=["source", "target"])
        table = pd.DataFrame(
            {"on": np.bincount(self._design.net.sparse.indices, None, len(edges))}, index
        )
        for name in ("q", "y") if np.ndim(self._rule.y) < 2 else ("q",):
            table[name] = getattr(self, name) + 0 * self.stderr[name]  # NaN carries over
            table[f"{name}_stderr"] = self.stderr[name]
        return table

    def summary(self) -> Summary:
        """The fit as a table, with any `cautions`: plain text when printed, and HTML in a notebook.

        Examples
        --------
        >>> net = cdarn.CDARN(cdarn.Backbone.complete(5), q=0.8, y=0.3).simulate(100, rng=0)
        >>> print(cdarn.fit(net).summary())
        CDARN(1), LCC coupling, uniform kernel
        N = 5, L = 10, T = 100, log-likelihood = ...
        """
        return summarise(self._heading(), self._table(), self._notes(), self.cautions)

    def plot(self, ax: Where = None) -> Drawn:
        """Draw the scores of p or else the kernel; then any values by season, and by link.

        Error bars are robust ones if the record allows, and the legend says which they are.

        Parameters
        ----------
        ax : matplotlib Axes, or several, optional
            Each gets one panel, in the order above. By default all go on a new figure.

        Returns
        -------
        Axes, or an array of them if there are several panels

        Examples
        --------
        >>> net = cdarn.CDARN(cdarn.Backbone.complete(5), q=0.8, y=0.3, p=2).simulate(500, rng=0)
        >>> cdarn.fit(net, p=range(1, 5)).plot().get_ylabel()
        'log-likelihood, less the best'
        """
        from ..plots.fits import plot_fit

        return plot_fit(self, ax)

    def _heading(self) -> list[str]:
        net, coupling = self._design.net, self._design.coupling.name
        kernel = "weighted" if np.ptp(self._rule.kernel) else "uniform"
        return [
            f"CDARN({self.p}), {'given' if coupling == 'matrix' else coupling.upper()} coupling, "
            f"{'learned' if isinstance(self._maximum, LearnedMaximum) else kernel} kernel",
            f"N = {net.backbone.n_nodes}, L = {net.backbone.n_links}, T = {len(net)}, "
            f"log-likelihood = {self.loglik:.2f}",
        ]

    def _notes(self) -> list[str]:
        if isinstance(self._robust, str):
            notes = [f"The plain error and interval take the model to be true. {self._robust}"]
        else:
            notes = [
                "The plain error and interval take the model to be true. The robust ones, from "
                f"{self._robust[1]} blocks of time, do not: quote those for real data."
            ]
        if isinstance(self._maximum, LearnedMaximum):
            notes = [*describe_kernel(self.lags, self._design.timeline.step), *notes]
        if self._design.where is not None:
            notes.append(f"Only {self._design.scored(self.p).sum():,} snapshots were scored.")
        if self._design.y == "observed":
            notes.append("The plug-in y biases q and c downwards, and most of all c under UCC.")
        notes += [
            f"Per-link {name} is shrunk with strength {s:g}."
            for name, s in self.shrinkage.items()
            if s
        ]
        if len(self._scores) > 1:
            notes.append(
                f"p is the best of {len(self._scores)} candidates up to {max(self._scores)}."
            )
        return notes

    def _table(self) -> pd.DataFrame:
        intervals = self.conf_int()
        columns = ["estimate", "plain error", "plain 95% interval"]
        columns += ["robust error", "robust 95% interval"] * (not isinstance(self._robust, str))
        rows = [self._row(name, intervals) for name in "qcy"]
        return pd.DataFrame(rows, list("qcy"), [*columns, "note"], dtype=object).fillna("")

    def _row(self, name: str, intervals: pd.DataFrame) -> dict[str, str]:
        value = getattr(self, name)
        if name not in self._estimated:
            fixed = {"estimate": "0", "note": "fixed by NCC"}
            return fixed if name == "c" else {"note": "observed density"}
        if np.ndim(value):
            counts = {
                "on the boundary": self._on_boundary(name).sum(),
                "not identified": np.isinf(self._errors[name]).sum(),
            }
            kind = "seasons" if isinstance(value, pd.Series) else "links"
            notes = [f"median of {len(value)} {kind}"]
            notes += [f"{count} {what}" for what, count in counts.items() if count]
            return {"estimate": f"{np.median(value):#.4g}", "note": ", ".join(notes)}
        span = "{:#.4g} to {:#.4g}".format
        row = {"plain 95% interval": span(*intervals.loc[name])}
        if name in self.unidentified:
            return row | {"note": "not identified"}
        row |= {"estimate": f"{value:#.4g}", "plain error": f"{self.stderr[name]:#.2g}"}
        if not isinstance(self._robust, str):
            low, high = self._robust_limits(name, *self._robust)
            row["robust error"] = f"{self._robust[0][name][0]:#.2g}"
            row["robust 95% interval"] = span(low[0], high[0])
        return row | {"note": "on the boundary" if name in self.boundary else ""}

    def __repr__(self) -> str:
        return f"Fit({self.model!r}, loglik={self.loglik:.2f})"


def design_of(fit: Fit) -> Design:
    """What a fit was asked for, for the library's own use."""
    instance("fit", fit, Fit)
    return fit._design


def maximum_of(fit: Fit) -> Maximum:
    return fit._maximum


def _from_format_1(state: dict[str, Any]) -> Fit:
    """A fit from the pickle of one that kept no design, and no clock."""
    net, likelihood, point = state["_net"], state["_likelihood"], state["_point"]
    rule, shrinkage = rule_of(state["model"]), state["shrinkage"]
    y = {"nothing": "constant", "link": "per-link", "season": "seasonal"}[likelihood.y_by]
    y = "observed" if "y" in likelihood.held else y
    seasons, labels, timeline = None, pd.RangeIndex(1), Timeline(net.times, step_of(net))
    if likelihood.y_by == "season":  # a snapshot's y tells its season, or one with the same y
        order = np.argsort(point.y, kind="stable")
        seasons = order[np.searchsorted(point.y[order], np.ravel(rule.y))]
        labels = state["y"].index if y == "seasonal" else pd.Index(point.y)
        timeline = dataclasses.replace(timeline, timed=True, cycle=cycle_of(seasons))
    q = "per-link" if likelihood.q_by_link else "constant"
    named = (
        name for name in KERNELS if np.allclose(memory_weights(name, rule.p), rule.kernel, 1e-12, 0)
    )
    design = Design(net, rule.coupling, next(named, rule.kernel), q, y, seasons, labels, timeline)
    strengths = shrinkage.get("q", 0), shrinkage.get("y", 0)
    maximum = CountedMaximum(likelihood, point, rule.kernel, strengths)
    return Fit(design, maximum, state["_scores"], shrinkage)
