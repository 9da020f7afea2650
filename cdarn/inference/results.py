"""The result of a fit: its estimates, their errors, and what to beware of."""

from __future__ import annotations

import dataclasses
import functools
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np
import pandas as pd

from .._checks import instance, positive, warn
from .._types import Floats
from ..core.backbone import link_index
from ..core.baseline import LinkSeasonal
from ..core.model import CDARN, model_of, rule_of
from ..core.rule import KERNELS, Parameter, Rule, memory_weights
from ..core.timeline import Timeline, cycle_of, step_of
from . import cautions
from .cautions import Caution
from .counted.maximum import CountedMaximum
from .design import Design, Maximum
from .errors import Errors, Robust
from .learned.maximum import LearnedMaximum
from .sources import Sources
from .summary import Summary, summarise

if TYPE_CHECKING:
    from ..plots.axes import Drawn, Where

Values: TypeAlias = float | Floats | pd.Series | pd.DataFrame


class Fit:
    """What `fit` found.

    A parameter that the data cannot determine, such as c when q = 0 or y when q = 1, is named in
    `unidentified`. Its value is then just one of many that fit equally well.

    Attributes
    ----------
    q : float, or ndarray with one value per link
    c : float
    y : float, ndarray, pandas.Series or pandas.DataFrame
        Per link, per season (indexed by the labels), or for the plug-in per snapshot. A
        link-seasonal y has a row for each season and a column for each link.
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
        self._design = design
        self._maximum = maximum
        self._errors = Errors(design, maximum)
        self._rule = _fitted_rule(design, maximum)
        named = isinstance(design.kernel, str) and design.kernel.lower() in KERNELS
        self.model = model_of(self._rule, str(design.kernel) if named else None)
        self.p = self._rule.p
        self.q = self._rule.q
        self.c = float(maximum.point.c[0])
        if design.y_by_season:
            self.y = self._by_season(maximum.point.y, "y")
        else:
            self.y = np.ravel(self._rule.y) if design.y == "observed" else self._rule.y
        self.shrinkage = shrinkage
        self.loglik = maximum.loglik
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
        if not isinstance(vars(self).get("_errors"), Errors):  # format 2 kept them in the fit
            errors = Errors(self._design, self._maximum)
            if "_errors" in state:
                errors.plain = state["_errors"]
            if isinstance(robust := vars(self).pop("_robust", None), tuple):
                errors.robust = Robust(*robust)
            self._errors = errors
            vars(self).pop("cautions", None)  # they were plain text

    def _by_season(self, values: Floats, name: str) -> pd.Series | pd.DataFrame:
        labels = self._design.labels
        if self._design.y == "seasonal":
            return pd.Series(values, labels, name=name, copy=True)
        table = values.reshape(-1, len(labels)).T
        return pd.DataFrame(table, labels, link_index(self._rule.backbone), copy=True)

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
        if isinstance(self._maximum, LearnedMaximum) and self._design.learns_kernel:
            table["stderr"] = self.stderr["kernel"]
            if robust := self._errors.robust:
                table["robust_stderr"] = self.robust_stderr["kernel"]
                limits = self._errors.robust_limits("kernel", robust)
            else:
                table["robust_stderr"] = np.nan
                limits = self._maximum.limits("kernel", 1.96 * self._errors.plain["kernel"])
            table["lower"], table["upper"] = limits
        return table

    @property
    def sources(self) -> pd.DataFrame:
        r"""Where states come from: a link's `own` past, each kind of neighbour, or a `fresh` draw.

        The `weight` of a source is the chance that a link-step draws on it: :math:`q(1 - c)`, then
        :math:`qc` divided among the kinds, and :math:`1 - q`. It has a `stderr` and a
        `robust_stderr`, unless q is per link, y is the plug-in, or values are shrunk.

        The `share` is the part of the on states that came from the source. It differs from the
        weight because some sources are more often on, and because a link that lacks a kind copies
        itself. Sources that the data cannot tell apart have one row, such as "sender or mine".

        Examples
        --------
        >>> ring = cdarn.Backbone([(i, (i + 1) % 9) for i in range(9)], directed=True)
        >>> buses = cdarn.CDARN(ring, q=0.8, y=0.2, c=0.75, coupling="upstream")
        >>> result = cdarn.fit(buses.simulate(9000, rng=0), coupling="learned")
        >>> result.sources["weight"].round(1).to_dict()
        {'own': 0.2, 'upstream': 0.6, 'downstream': 0.0, 'fresh': 0.2}
        """
        return self._sources.table.copy()

    @functools.cached_property
    def _sources(self) -> Sources:
        shrunk = any(self.shrinkage.values())
        return Sources(self._design, self._rule, self._maximum, shrunk, self._errors.edges)

    @property
    def _estimated(self) -> list[str]:
        return [name for name in "qcy" if name not in self._design.held]

    def _shaped(self, errors: dict[str, Floats]) -> dict[str, Values]:
        shaped: dict[str, Values] = dict.fromkeys("qcy", np.nan)
        for name in errors.keys() - self._design.held:
            error = np.where(np.isinf(errors[name]), np.nan, errors[name])
            if name == "kernel":
                shaped[name] = pd.Series(error, self.kernel.index, name="stderr")
            elif name == "y" and self._design.y_by_season:
                shaped[name] = self._by_season(error, "stderr")
            else:
                shaped[name] = error if np.ndim(getattr(self, name)) else float(error[0])
        return shaped

    @property
    def stderr(self) -> dict[str, Values]:
        """Plain standard errors of q, c and y, each shaped like its estimate.

        They come from the information matrix. On a boundary the error is one-sided: the distance
        over which the log-likelihood falls by a half. It is NaN for a parameter that is not
        identified or not estimated. All of them take the model, and any shrinkage, to be true;
        on real data, quote `robust_stderr`. A learned kernel adds the key ``"kernel"``.
        """
        return self._shaped(self._errors.plain)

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
        if robust := self._errors.robust:
            return self._shaped(robust.errors)
        warn(self._errors.why_not_robust)
        return self._shaped({name: np.nan * error for name, error in self._errors.plain.items()})

    @functools.cached_property
    def cautions(self) -> tuple[Caution, ...]:
        """Why the fit should not be taken at face value, and what to try. `summary` prints them.

        The checks look for a rhythm, a drift or unequal links that the model leaves in the data,
        for neighbours that depend on each other within a snapshot, for a steady state unlike the
        data, and for a p that the candidates do not settle. Passing them does not prove the model
        right.

        Examples
        --------
        >>> y = np.tile([0.05] * 12 + [0.5] * 12, 40)[:, None]  # night and day, and no copying
        >>> net = cdarn.CDARN(cdarn.Backbone.complete(8), q=0, y=y).simulate(960, rng=0)
        >>> cdarn.fit(net).cautions[0]
        'The activity has a rhythm of about 24 snapshots, ... Fit with y="seasonal", seasons=24.'
        """
        plain = self._errors.plain
        y_error = float(plain["y"][0]) if self._design.y == "constant" else 0.0
        inflation = 1.0
        if len(self._scores) > 1 and (robust := self._errors.robust):
            ratios = robust.errors["q"] / plain["q"].clip(1e-300, 1e300)
            inflation = float(np.median(np.where(np.isfinite(ratios), ratios, 1))) ** 2
        return (
            *cautions.of_the_data(self._design, rule_on_its_data(self)),
            *cautions.of_the_steady_state(self._design, self._rule, y_error),
            *cautions.of_the_order(self.p, self._scores, inflation),
        )

    @property
    def unidentified(self) -> tuple[str, ...]:
        """The parameters that the data leave open, for at least one link or season.

        With a learned coupling, the sources that cannot be told apart follow.
        """
        names = [name for name in "qcy" if np.isinf(self._errors.plain[name]).any()]
        groups = self._sources.groups if self._design.learns_kinds else []
        return (*names, *(name for group in groups for name in group))

    @property
    def boundary(self) -> tuple[str, ...]:
        """The identified parameters that are exactly 0 or 1, for at least one link or season."""
        return tuple(name for name in self._estimated if self._errors.on_boundary(name).any())

    def conf_int(self, level: float = 0.95) -> pd.DataFrame:
        r"""Profile-likelihood intervals for the parameters that are single numbers.

        An interval holds each value with :math:`2(\hat\ell - \ell) \le \chi^2_1(\text{level})`,
        when :math:`\ell` is maximised over the other parameters. It never leaves [0, 1], and is
        conservative if the true value is on the boundary. Like `stderr`, it takes the model to be
        true.

        With a learned kernel, lags that play no part pick up small weights by chance, which raises
        q and lowers the true peaks. So there an interval spans the estimate and its value with that
        bias taken out, and the normal multiple of the error beyond both. With a learned coupling or
        a link-seasonal y, too, it is the normal multiple of the error.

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
        """Each link's activity, estimates and errors, indexed by its nodes. NaN is unidentified.

        A link-seasonal fit gives each link's `level`, its factor on the shared rhythm.
        """
        backbone = self._rule.backbone
        on = np.bincount(self._design.net.sparse.indices, minlength=backbone.n_links)
        table = pd.DataFrame({"on": on}, link_index(backbone))
        for name in ("q", "y") if np.ndim(self._rule.y) < 2 else ("q",):
            table[name] = getattr(self, name) + 0 * self.stderr[name]  # NaN carries over
            table[f"{name}_stderr"] = self.stderr[name]
        if isinstance(self._rule.y, LinkSeasonal):
            table["level"] = np.exp(self._rule.y.level)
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
        return summarise(self, self._design, self._errors)

    def plot(self, ax: Where = None) -> Drawn:
        """Draw any learned sources; the scores of p, or the kernel; values by season and link.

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

    def __repr__(self) -> str:
        return f"Fit({self.model!r}, loglik={self.loglik:.2f})"


def design_of(fit: Fit) -> Design:
    """What a fit was asked for, for the library's own use."""
    instance("fit", fit, Fit)
    return fit._design


def maximum_of(fit: Fit) -> Maximum:
    return fit._maximum


def rule_on_its_data(fit: Fit) -> Rule:
    """A fit's rule, with rows and an attendance for the snapshots of ``design_of(fit).visible``."""
    return dataclasses.replace(fit._rule, presence=None, attendance=fit._design.attendance)


def errors_of(fit: Fit) -> Errors:
    return fit._errors


def _fitted_rule(design: Design, maximum: Maximum) -> Rule:
    point = maximum.point
    coupling = design.coupling
    y: Parameter | LinkSeasonal = float(point.y[0]) if design.y == "constant" else point.y
    if design.y in ("seasonal", "observed"):
        y = point.y[design.seasons, None]
    if isinstance(maximum, LearnedMaximum):
        coupling = maximum.coupling
        y = maximum.link_seasonal if design.y == "link-seasonal" else y
    return Rule(
        design.net.backbone,
        coupling,
        maximum.kernel,
        point.q if design.q == "per-link" else float(point.q[0]),
        float(point.c[0]),
        y,
        design.timeline,
        sees_present=design.y == "observed",
        presence=design.presence,
    )


def _from_format_1(state: dict[str, Any]) -> Fit:
    """A fit from the pickle of one that kept no design, and no clock."""
    net = state["_net"]
    likelihood = state["_likelihood"]
    point = state["_point"]
    rule = rule_of(state["model"])
    shrinkage = state["shrinkage"]
    y = {"nothing": "constant", "link": "per-link", "season": "seasonal"}[likelihood.y_by]
    y = "observed" if "y" in likelihood.held else y
    seasons = None
    labels = pd.RangeIndex(1)
    timeline = Timeline(net.times, step_of(net))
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
