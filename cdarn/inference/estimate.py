"""`fit`: from a network to the most likely model."""

from __future__ import annotations

import datetime
import numbers
from collections.abc import Iterable
from concurrent.futures import Executor
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from .._checks import instance, one_of, positive, whole_number
from .._types import CouplingChoice, Duration, KernelChoice, Labels
from ..core.backbone import in_link_order
from ..core.coupling import make_coupling
from ..core.network import TemporalNetwork
from ..core.rule import KERNELS
from ..core.timeline import snapshots_in
from .counted import maximum as counted
from .counted.shrinkage import Strengths
from .design import Design, Maximum, snapshot_mask, with_seasons
from .learned import maximum as learned
from .results import Fit, maximum_of


def fit(
    net: TemporalNetwork,
    p: int | Duration | Iterable[int | Duration] = 1,
    coupling: CouplingChoice = "lcc",
    y: str = "constant",
    q: str = "constant",
    *,
    kernel: KernelChoice | Literal["learned"] = "uniform",
    seasons: Labels | str | int | None = None,
    shrinkage: float | Literal["auto"] = 0,
    where: ArrayLike | None = None,
    executor: Executor | None = None,
) -> Fit:
    r"""Estimate q, c and y by maximum likelihood.

    .. math:: \max_{q, c, y} \sum_{t \ge p} \sum_\ell \log\Big[ q(1-c) D_t^\ell + qc\,C_t^\ell
              + (1-q)\, y^{X_t^\ell} (1-y)^{1-X_t^\ell} \Big]

    :math:`D` and :math:`C` are the chances that a copy of the link itself, or of another, gives the
    state that was seen. With one q the problem is concave, and the result is the global maximum,
    on the boundary if that is where it lies. With a q per link it is concave in each link's
    parameters, and the shared ones are searched on a grid and then refined. With a learned
    kernel it is concave for a given c, and c is scanned from 0 to 1 and then refined.

    Parameters
    ----------
    net : TemporalNetwork
    p : int, a duration such as ``"8d"``, or candidates such as ``range(1, 9)``
        A duration stands for the whole snapshots that fit in it. Candidates are scored on the same
        snapshots, and the best is refitted on all.
    coupling
        As for `CDARN`.
    kernel : {"uniform", "exponential", "learned"} or p weights
        ``"learned"`` estimates the weight of every lag up to p, which may be several hundred: see
        `Fit.lags`. It takes one p, one q, no shrinkage, and any y but ``"observed"``. The cost
        grows with the events times p, and with the link-steps that have something to copy.
    y : {"constant", "per-link", "seasonal", "observed"}
        ``"seasonal"`` estimates one y for each label in `seasons`. ``"observed"`` is the paper's
        plug-in, each snapshot's own density; it biases q and c downwards, and cannot forecast.
    q : {"constant", "per-link"}
    seasons : {"hour", "weekday", "hour-of-week"}, a period in snapshots, or T labels
        With a name or a period, the fitted model follows the clock to any later time. Elapsed
        times count from the start of a Monday. Your own labels serve the times that they cover.
    shrinkage : float or "auto"
        Pull per-link values towards the common one, with a beta prior whose standard deviation on
        the logit scale is about :math:`1/\sqrt{\text{shrinkage}}`. ``"auto"`` picks a strength for
        each of q and y by how well the first two thirds of `net` predict the rest.
    where : sequence of T booleans, optional
        Score only these snapshots. The others still serve as their past.
    executor : concurrent.futures.Executor, optional
        A pool, or a Dask client's ``get_executor()``, on which to count. Each task is sent the
        backbone and one block of time. By default large networks are counted on all cores. The
        result is the same either way. A learned kernel is fitted on one core, without it.

    Returns
    -------
    Fit

    Examples
    --------
    >>> model = cdarn.CDARN(cdarn.Backbone.complete(10), q=0.8, y=0.1, c=0.4, p=2)
    >>> result = cdarn.fit(model.simulate(20_000, rng=0), p=range(1, 5))
    >>> result.p, round(result.q, 1), round(result.c, 1), round(result.y, 1)
    (2, 0.8, 0.4, 0.1)
    >>> timetable = model.replace(p=12, kernel=[0.3] + [0] * 10 + [0.7]).simulate(5000, rng=0)
    >>> cdarn.fit(timetable, p=20, kernel="learned").kernel.nlargest(2).round(1).to_dict()
    {12: 0.7, 1: 0.3}
    """
    instance("net", net, TemporalNetwork)
    y, q = one_of("y", y, counted.Y_BY), one_of("q", q, ("constant", "per-link"))
    orders, strengths = orders_in(p, net), _strengths(shrinkage, "per-link" in (q, y))
    learn = isinstance(kernel, str) and one_of("kernel", kernel, (*KERNELS, "learned")) == "learned"
    if learn:
        _require_learnable(orders, y, q, strengths)
    if executor is not None and not hasattr(executor, "submit"):
        raise TypeError(
            "executor must be a pool, or a Dask client's get_executor(); got "
            f"{type(executor).__name__}."
        )
    whom = make_coupling(net.backbone, in_link_order("coupling", coupling, net.backbone))
    design = Design(
        net, whom, kernel, q, y, *with_seasons(net, y, seasons), snapshot_mask(net, where)
    )
    if not design.scored(orders[-1]).any():
        raise ValueError(
            f"where leaves no snapshot to score after the first p = {orders[-1]}; choose more."
        )
    if learn:
        return Fit(design, learned.maximise(design, orders[0]), {}, {})
    maximum, scores = counted.maximise(design, orders, strengths, executor)
    shrunk = zip("qy", (q, y), maximum.strengths, strict=True)
    return Fit(design, maximum, scores, {name: s for name, kind, s in shrunk if kind == "per-link"})


def refit(result: Fit, design: Design) -> Maximum:
    """The maximum of another design, with the order and the shrinkage of `result`."""
    if isinstance(known := maximum_of(result), learned.LearnedMaximum):
        return learned.maximise(design, result.p, known.weights)
    strengths = result.shrinkage.get("q", 0), result.shrinkage.get("y", 0)
    return counted.maximise(design, [result.p], strengths, None)[0]


def _require_learnable(orders: list[int], y: str, q: str, strengths: Strengths | None) -> None:
    if len(orders) > 1:
        reason = (
            "takes one p, the longest lag, and no candidates: it gives no weight to lags that it "
            f"does not need, so the longest would always win. Use p={orders[-1]}."
        )
    elif q == "per-link":
        reason = (
            'cannot go with q="per-link": the likelihood is then not concave in the weights, so '
            'the maximum would not be sure. For unequal links, use y="per-link".'
        )
    elif y == "observed":
        reason = (
            'cannot go with y="observed": the plug-in has seen each snapshot, so it absorbs the '
            'rhythms that the kernel should show. Use y="constant", "seasonal" or "per-link".'
        )
    elif strengths is None or any(strengths):
        reason = (
            "cannot go with shrinkage: the prior on y makes the problem no longer concave, so "
            'the maximum would not be sure. Leave shrinkage out, or use y="constant".'
        )
    else:
        return
    raise ValueError(f'kernel="learned" {reason}')


def orders_in(p: int | Duration | Iterable[int | Duration], net: TemporalNetwork) -> list[int]:
    """The distinct candidates for p, in snapshots and in rising order."""
    orders = set()
    for candidate in p if np.iterable(p) and not isinstance(p, str) else [p]:
        if isinstance(candidate, str | datetime.timedelta | np.timedelta64):
            order = snapshots_in("p", candidate, net)
        else:
            order = whole_number("p", candidate)
        if order >= len(net):
            raise ValueError(
                f"A memory of p = {order} needs more than {order} snapshots; got "
                f"T = {len(net)}. Lower p, or use a finer resolution."
            )
        orders.add(order)
    if not orders:
        raise ValueError(f"p must be a number or at least one candidate; got {p!r}.")
    return sorted(orders)


def _strengths(shrinkage: float | str, per_link: bool) -> Strengths | None:
    """The strengths of the shrinkage, or None if they are to be chosen."""
    if isinstance(shrinkage, numbers.Real) and shrinkage == 0:
        return 0, 0
    if not per_link:
        raise ValueError('shrinkage acts on per-link values; add q="per-link" or y="per-link".')
    if shrinkage == "auto":
        return None
    strength = positive('shrinkage, unless 0 or "auto",', shrinkage)
    return strength, strength
