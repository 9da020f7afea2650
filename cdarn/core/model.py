r"""The CDARN(p) model (Eq. 2 of the paper).

At each step, link :math:`\ell` copies with probability q, and otherwise is drawn afresh, on with
probability y. A copy picks a lag k with probability :math:`z_k`, and a link m with probability
:math:`C^{\ell m}`, where :math:`C = (1 - c) I + c W`. Given the past, links are independent, with

.. math:: P(X_t^\ell = 1) = q \sum_m C^{\ell m} \sum_{k=1}^p z_k X_{t-k}^m + (1 - q) y.
"""

from __future__ import annotations

import copy
import dataclasses
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from .._checks import instance, probabilities, require_memory, whole_number
from .._types import CouplingChoice, Floats, KernelChoice, Seed
from .backbone import Backbone, in_link_order
from .baseline import LinkSeasonal
from .coupling import AnyCoupling, Mixture, make_coupling
from .network import TemporalNetwork
from .rule import Parameter, Rule, forecasts, memory_weights
from .simulation import simulate
from .timeline import Timeline

_ARGUMENTS = ("backbone", "q", "y", "c", "p", "coupling", "kernel")


class CDARN:
    r"""Links that copy their own past and each other's.

    .. math:: P(X_t^\ell = 1 \mid \text{past}) = (1 - q)\,y + q \sum_{k=1}^p z_k
              \Big[(1 - c) X_{t-k}^\ell + c \sum_m W^{\ell m} X_{t-k}^m \Big]

    DARN(p) is the case c = 0, and DAR(p) is DARN(p) on a single link.

    Parameters
    ----------
    backbone : Backbone
    q, y : float, or array of shape (L,), (T, 1) or (T, L)
        The probability of copying, and the probability that a fresh draw is on: one number,
        one per link, one per snapshot, or both. A Series or DataFrame that is labelled by links,
        such as a column of `Fit.links`, is matched by its labels.
    c : float, or array of shape (T, 1)
        The probability that a copy is taken from another link. It is 0 under ``"ncc"``.
    p : int
        The length of the memory, in snapshots.
    coupling : {"lcc", "ucc", "ncc"}, a kind, a dict of kinds to shares, or an (L, L) matrix
        W: the links that share a node, all other links, none, or your own matrix, dense or
        sparse, with rows that sum to one. A link with nobody to copy copies itself.

        A kind is one sort of neighbour. For a link from i to j, with k a third node, they are
        ``"reply"`` (j to i), ``"sender"`` (i to k), ``"receiver"`` (k to j), ``"upstream"`` (k to
        i) and ``"downstream"`` (j to k). An undirected link has ``"triangle"``, the neighbours in a
        triangle with it, and ``"open"``, the others. ``"friends"`` picks the link between one end
        and a friend of the other: a node that the backbone joins to it or, in a fit, one that the
        data ever linked to it. A dict such as ``{"reply": 0.75, "sender": 0.25}`` mixes kinds,
        with shares that sum to one. A pair ``(share, matrix)`` adds a kind of your own.
    kernel : {"uniform", "exponential"} or p weights
        :math:`z_k = 1/p`, :math:`z_k \propto e^{-k}`, or your own weights for lags 1 to p,
        which sum to one.

    Attributes
    ----------
    kernel : ndarray of shape (p,)
        The weights :math:`z_k`. The other arguments are attributes too. Assigning to one changes
        the model, as `replace` would.

    Examples
    --------
    >>> model = cdarn.CDARN(cdarn.Backbone.complete(10), q=0.8, y=0.1, c=0.4, p=2)
    >>> model
    CDARN(L=45, q=0.8, y=0.1, c=0.4, p=2, coupling='lcc')
    >>> letters = cdarn.Backbone([("a", "b"), ("b", "a"), ("a", "c")], directed=True)
    >>> mixed = cdarn.CDARN(letters, q=0.8, y=0.1, c=1, coupling={"reply": 0.75, "sender": 0.25})
    >>> mixed.coupling_matrix()[0]
    array([0.  , 0.75, 0.25])
    """

    backbone: Backbone
    q: Parameter
    y: Parameter | LinkSeasonal
    c: Parameter
    p: int
    coupling: str | Mapping[str, float] | sparse.csr_array
    kernel: Floats
    _rule: Rule
    _kernel_name: str | None

    def __init__(
        self,
        backbone: Backbone,
        q: ArrayLike,
        y: ArrayLike,
        c: ArrayLike = 0.0,
        p: int = 1,
        coupling: CouplingChoice = "lcc",
        kernel: KernelChoice = "uniform",
    ) -> None:
        instance("backbone", backbone, Backbone)
        weights = memory_weights(kernel, whole_number("p", p))
        backbone = copy.copy(backbone)  # so that relabelling the caller's leaves ours alone
        whom = make_coupling(backbone, coupling)
        q = parameter("q", q, backbone)
        c = parameter("c", c, None)
        c = 0.0 if whom.name == "ncc" else c
        fitted = isinstance(y, LinkSeasonal) and len(y.level) == backbone.n_links
        fresh = y if fitted and isinstance(y, LinkSeasonal) else parameter("y", y, backbone)
        lengths = sorted({np.shape(value)[0] for value in (q, c, fresh) if np.ndim(value) == 2})
        if len(lengths) > 1:
            raise ValueError(f"q, c and y must cover one number of snapshots; got {lengths}.")
        _adopt(self, Rule(backbone, whom, weights, q, c, fresh))
        self._kernel_name = kernel if isinstance(kernel, str) else None

    def __setattr__(self, name: str, value: object) -> None:
        if name not in _ARGUMENTS:
            return super().__setattr__(name, value)
        if name == "c" and self._rule.coupling.name == "ncc" and np.any(np.asarray(value)):
            raise ValueError('c is 0 under "ncc"; set the coupling first.')
        vars(self).update(vars(self.replace(**{name: value})))

    def __setstate__(self, state: dict[str, Any]) -> None:
        if "_rule" not in state:  # format 1 kept the parts of the rule apart
            del state["_horizon"]
            parts = [state.pop(name) for name in ("backbone", "_coupling", "kernel", *"qcy")]
            state["_rule"] = dataclasses.replace(
                Rule(*parts), sees_present=state.pop("_sees_present")
            )
        vars(self).update(state)
        _adopt(self, self._rule)

    def replace(self, **changes: Any) -> CDARN:
        """A model with some arguments changed.

        Examples
        --------
        >>> cdarn.CDARN(cdarn.Backbone.complete(3), q=0.8, y=0.1).replace(q=0, p=3)
        CDARN(L=3, q=0, y=0.1, c=0, p=3, coupling='lcc')
        """
        arguments = {name: getattr(self, name) for name in _ARGUMENTS}
        arguments["kernel"] = self._kernel_name or self.kernel
        model = CDARN(**arguments | changes)
        timeline = self._rule.timeline
        rows_given = any(np.ndim(changes.get(name, 0)) == 2 for name in "qc")
        if timeline and ("y" in changes or rows_given):  # the user's own rows count from the start
            timeline = Timeline(timeline.times, timeline.step)
        rule = dataclasses.replace(
            model._rule,
            timeline=timeline,
            sees_present=self._rule.sees_present and "y" not in changes,
            presence=None if "backbone" in changes else self._rule.presence,
        )
        _adopt(model, rule)
        return model

    def simulate(
        self, steps: int, rng: Seed = None, initial: TemporalNetwork | None = None
    ) -> TemporalNetwork:
        """Draw a network of `steps` snapshots.

        The run starts in the steady state (of the first snapshot's parameters, if they vary). The
        burn-in that this takes is derived from q and the kernel, and is not returned.

        A fitted model whose y varies in time, or that knows when nodes were present, follows the
        clock: the new network has the times of the one that was fitted, or those after `initial`.

        Parameters
        ----------
        steps : int
        rng : seed or numpy.random.Generator, optional
            One seed gives one network, on any machine.
        initial : TemporalNetwork, optional
            Continue from its last p snapshots instead. This also works for q = 1.

        Examples
        --------
        >>> model = cdarn.CDARN(cdarn.Backbone.complete(10), q=0.8, y=0.1, c=0.4)
        >>> print(f"{model.simulate(100_000, rng=0).density().mean():.2f}")
        0.10
        """
        steps = whole_number("steps", steps)
        if initial is not None:
            require_network(self, initial, self.p)
        timeline = self._rule.timeline
        times = None
        if timeline and (timeline.timed or self._rule.presence):
            require_memory(64 * steps, f"The times of {steps:,} snapshots", "Simulate fewer steps.")
            times = timeline.following(None if initial is None else initial.times, steps)
        history = None if initial is None else initial[-self.p :].states
        return simulate(self._rule.on(times, steps), steps, rng, history, times)

    def loglik(self, net: TemporalNetwork) -> float:
        r"""The log-likelihood, given the first p snapshots.

        .. math:: \sum_{t \ge p} \sum_\ell \log P(X_t^\ell \mid X_{t-1}, \dots, X_{t-p})

        Examples
        --------
        >>> net = cdarn.TemporalNetwork(cdarn.Backbone([(0, 1)]), [[1], [1]])
        >>> model = cdarn.CDARN(net.backbone, q=0.5, y=0.2)
        >>> print(round(np.exp(model.loglik(net)), 6))
        0.6
        """
        from ..counting import loglik

        return loglik(self, net)

    def predict(self, net: TemporalNetwork, horizon: int = 1) -> Floats:
        r"""The probability that each link is on, `horizon` snapshots ahead.

        The conditional mean is linear in the past. So putting forecasts in the place of the
        snapshots not yet seen gives the exact probability at any horizon h,

        .. math:: \hat X_{t+h} = (1 - q)\,y + q\,C \sum_k z_k \hat X_{t+h-k}.

        A seasonal fit's model takes each snapshot's season from ``net.times``. Your own
        time-varying parameters count from the first snapshot of `net`, and keep their last values
        past their end.

        Returns
        -------
        ndarray of shape (T - p + 1, L)
            Row k uses the snapshots before p + k, and forecasts snapshot p + k + horizon - 1.
            The last row looks beyond the data.

        Examples
        --------
        >>> net = cdarn.TemporalNetwork(cdarn.Backbone([(0, 1)]), [[0], [1]])
        >>> cdarn.CDARN(net.backbone, q=0.5, y=0.2).predict(net).ravel()
        array([0.1, 0.6])
        """
        horizon = whole_number("horizon", horizon)
        return forecasts(forecasting_rule(self, net, horizon), net, horizon)

    def coupling_matrix(self) -> Floats:
        r"""The dense L x L matrix :math:`C = (1 - c) I + c W`, for a constant c.

        Examples
        --------
        >>> cdarn.CDARN(cdarn.Backbone.complete(3), q=0.8, y=0.1, c=0.4).coupling_matrix()[0]
        array([0.6, 0.2, 0.2])
        """
        if np.ndim(self.c):
            raise ValueError("c varies in time, so there is no one matrix; use replace(c=...).")
        return self._rule.coupling_matrix()

    def correlations(self, max_lag: int, method: str = "exact") -> Floats:
        r"""Steady-state correlations, ``R[k, l, m]`` :math:`= \mathrm{corr}(X_t^l, X_{t-k}^m)`.

        For k > 0 the covariances obey the Yule-Walker equations,

        .. math:: \Gamma_k = \mathrm{diag}(q)\, C \sum_j z_j \Gamma_{k-j},
                  \qquad \Gamma_{-k} = \Gamma_k^T.

        Parameters
        ----------
        max_lag : int
        method : {"exact", "paper"}
            The paper closes the equations with :math:`\Gamma_{-k} = \Gamma_k`, which is exact only
            if all links are alike. It needs one q, one y and the uniform kernel.

        Returns
        -------
        ndarray of shape (max_lag + 1, L, L)
            NaN for a link that never changes. Backbones past 6,000 links are refused.

        Examples
        --------
        >>> cdarn.CDARN(cdarn.Backbone([(0, 1)]), q=0.5, y=0.2).correlations(2).ravel()
        array([1.  , 0.5 , 0.25])
        """
        from ..correlations.matrices import correlations

        return correlations(self._rule, max_lag, method)

    def __repr__(self) -> str:
        def show(value: Parameter | LinkSeasonal) -> str:
            return f"<array {np.shape(value)}>" if np.ndim(value) else f"{value:.4g}"

        whom = self.coupling if isinstance(self.coupling, Mixture) else self._rule.coupling.name
        return (
            f"CDARN(L={self.backbone.n_links}, q={show(self.q)}, y={show(self.y)}, "
            f"c={show(self.c)}, p={self.p}, coupling={whom!r})"
        )


def rule_of(model: CDARN) -> Rule:
    """The rule of a model, for the library's own use."""
    instance("model", model, CDARN)
    return model._rule


def model_of(rule: Rule, kernel_name: str | None) -> CDARN:
    """The model of a rule that the library has made, and that needs no checks."""
    model = CDARN.__new__(CDARN)
    model._kernel_name = kernel_name
    _adopt(model, rule)
    return model


def _adopt(model: CDARN, rule: Rule) -> None:
    """Give a model its rule, and the attributes that show it."""
    for value in (rule.q, rule.c, rule.y, rule.kernel):
        if isinstance(value, np.ndarray):
            value.flags.writeable = False
    vars(model).update(
        {name: getattr(rule, name) for name in _ARGUMENTS},
        coupling=_as_argument(rule.coupling),
        _rule=rule,
    )


def _as_argument(whom: AnyCoupling) -> str | Mixture | sparse.csr_array:
    if isinstance(whom, Mixture):
        return whom
    return whom.extra if whom.name == "matrix" else whom.name


def require_network(model: CDARN, net: TemporalNetwork, least: int) -> None:
    """Refuse a network that the model cannot describe, and warn of another resolution."""
    instance("net", net, TemporalNetwork)
    if net.backbone != model.backbone:
        raise ValueError(
            f"The network is on {net.backbone} and the model on a different {model.backbone}; "
            "they need the same links in the same order. Use net.align(model.backbone)."
        )
    if len(net) < least:
        raise ValueError(f"With p = {model.p}, {least} snapshots are needed; got T = {len(net)}.")
    if model._rule.timeline:
        model._rule.timeline.check_resolution(net)


def forecasting_rule(model: CDARN, net: TemporalNetwork, ahead: int) -> Rule:
    """The rule with a row for each snapshot of `net` and `ahead` more, if it may forecast."""
    if model._rule.sees_present:
        raise ValueError(
            'This model\'s y is the plug-in density (y="observed"), which is read off the very '
            'snapshot to be predicted, so it cannot forecast. Fit with y="constant", '
            '"per-link" or "seasonal", or use fit_local(causal=True).'
        )
    require_network(model, net, model.p)
    return model._rule.over(net, ahead)


def parameter(name: str, value: ArrayLike, backbone: Backbone | None) -> Parameter:
    """A float, or an array of an allowed shape. `backbone` is None if links must share it."""
    n_links = backbone.n_links if backbone else None
    array = probabilities(name, in_link_order(name, value, backbone) if backbone else value)
    if array.ndim == 0:
        return float(array)
    per_snapshot = array.ndim == 2 and len(array) > 0 and array.shape[1] in (1, n_links)
    if array.shape == (n_links,) or per_snapshot:
        return array
    per_link = f"one per link with shape ({n_links},) or (T, {n_links}), " if n_links else ""
    raise ValueError(
        f"{name} must be a number, {per_link}or one per snapshot with shape (T, 1); "
        f"got shape {array.shape}."
    )
