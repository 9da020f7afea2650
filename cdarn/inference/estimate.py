"""`fit`: from a network to the most likely model."""

from __future__ import annotations

import dataclasses
import datetime
import numbers
from collections.abc import Iterable, Mapping
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from .._checks import instance, one_of, positive, warn, whole_number
from .._machine import Workers, as_executor
from .._messages import Message, Option, Part, Unanswerable
from .._types import CouplingChoice, Duration, KernelChoice, Labels, Matrix
from ..core.coupling import KindMaker
from ..core.network import TemporalNetwork, detached
from ..core.rule import KERNELS
from ..core.timeline import snapshots_in
from .counted import maximum as counted
from .counted.shrinkage import Strengths
from .design import Y_FORMS, Design, Maximum, kinds_to_learn, snapshot_mask, with_seasons
from .learned import maximum as learned
from .presence import Present, presence_of
from .results import Fit, maximum_of


def fit(
    net: TemporalNetwork,
    p: int | Duration | Iterable[int | Duration] = 1,
    coupling: CouplingChoice = "lcc",
    y: str = "constant",
    q: str = "constant",
    *,
    kernel: KernelChoice | Literal["learned"] = "uniform",
    kinds: Iterable[str] | Mapping[str, Matrix | str] | None = None,
    seasons: Labels | str | int | None = None,
    present: Present | None = None,
    shrinkage: float | Literal["auto"] = 0,
    where: ArrayLike | None = None,
    executor: Workers | None = None,
) -> Fit:
    r"""Estimate q, c and y by maximum likelihood.

    .. math:: \max_{q, c, y} \sum_{t \ge p} \sum_\ell \log\Big[ q(1-c) D_t^\ell + qc\,C_t^\ell
              + (1-q)\, y^{X_t^\ell} (1-y)^{1-X_t^\ell} \Big]

    :math:`D` and :math:`C` are the chances that a copy of the link itself, or of another, gives the
    state that was seen. With one q the problem is concave, and the result is the global maximum,
    on the boundary if that is where it lies. With a q per link it is concave in each link's
    parameters, and the shared ones are searched on a grid and then refined. With a learned
    kernel it is concave for given shares of the sources, which are scanned and then refined.

    A learned kernel, a learned coupling and a link-seasonal y go with each other and with
    `present`. They need one q, no shrinkage and a y other than ``"observed"``. Their cost grows
    with the events times p, and with the link-steps that have something to copy.

    Parameters
    ----------
    net : TemporalNetwork
    p : int, a duration such as ``"8d"``, or candidates such as ``range(1, 9)``
        A duration stands for the whole snapshots that fit in it. Candidates are scored on the same
        snapshots, and the best is refitted on all.
    coupling
        As for `CDARN`, or ``"learned"`` to estimate the weight of each kind of neighbour: see
        `Fit.sources`.
    kinds : list of names, or dict from names to (L, L) matrices or to names
        The kinds for a learned coupling. By default they are all that suit the backbone, with
        ``"friends"`` only if most of its links are never on, as after `TemporalNetwork.all_pairs`.
        Row l of your own matrix says how likely link l is to pick each link, in any unit.
    kernel : {"uniform", "exponential", "learned"} or p weights
        ``"learned"`` estimates the weight of every lag up to p, which may be several hundred: see
        `Fit.lags`. It takes one p.
    y : {"constant", "per-link", "seasonal", "link-seasonal", "observed"}
        ``"seasonal"`` estimates one y for each label in `seasons`. ``"link-seasonal"`` gives each
        link a level u and each season a value s, with :math:`y = 1 - \exp(-e^{u + s})` and weak
        normal priors on their spread, of 1 and 2. ``"observed"`` is the paper's plug-in, each
        snapshot's own density; it biases q and c downwards, and cannot forecast.
    q : {"constant", "per-link"}
    seasons : {"hour", "weekday", "hour-of-week"}, a period in snapshots, or T labels
        With a name or a period, the fitted model follows the clock to any later time. Elapsed
        times count from the start of a Monday. Your own labels serve the times that they cover.
    present : "observed", dict, T booleans, or a pair of a dict and booleans
        Score a link only while both of its nodes are there and the recorder is on. At other times
        it counts as off. A dict gives nodes their (first, last) times, with None for an open end,
        and the booleans are False in a gap of the recording. ``"observed"`` keeps each node from
        its first event to its last, and takes for a gap each run of empty snapshots that no rhythm
        explains. That raises y if nodes have few events. After such a record, the model expects
        every node but those that had clearly left or never came, until they are seen again.
    shrinkage : float or "auto"
        Pull per-link values towards the common one, with a beta prior whose standard deviation on
        the logit scale is about :math:`1/\sqrt{\text{shrinkage}}`. ``"auto"`` picks a strength for
        each of q and y by how well the first two thirds of `net` predict the rest.
    where : sequence of T booleans, optional
        Score only these snapshots. The others still serve as their past.
    executor : concurrent.futures.Executor, multiprocessing.Pool or Dask client, optional
        Workers on which to count. Each task is sent the backbone and one block of time. By default
        large networks are counted on all cores. The result is the same either way. Learned weights,
        kinds of neighbour, a link-seasonal y and nodes that come and go take one core, without it.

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
    net = detached(net)
    y = one_of("y", y, Y_FORMS)
    q = one_of("q", q, ("constant", "per-link"))
    if isinstance(kernel, str):
        one_of("kernel", kernel, (*KERNELS, "learned"))
    orders = orders_in(p, net)
    strengths = _strengths(shrinkage, "per-link" in (q, y) or y == "link-seasonal")
    pool = as_executor(executor)
    mask = snapshot_mask(net, where)
    # What comes after the last scored snapshot may be held out, so nothing is learned from it.
    stop = len(net) if mask is None else len(net) - int(mask[::-1].argmax())
    maker = KindMaker(net.backbone, net.sparse[:stop] if stop < len(net) else net.sparse)

    learns_kinds = isinstance(coupling, str) and coupling.lower() == "learned"
    if kinds is not None and not learns_kinds:
        raise ValueError(
            Message(Option("kinds"), " goes with ", Option("coupling", "learned"), ".")
        )
    whom = maker.named("ncc") if learns_kinds else maker.coupling(coupling)
    design = Design(net, whom, kernel, q, y, *with_seasons(net, y, seasons), mask, learns_kinds)
    if not design.is_countable:
        _require_learnable(design, orders, strengths)
    if learns_kinds:
        whom, lacking = kinds_to_learn(maker, kinds)
        design = dataclasses.replace(design, coupling=whom, lacking=lacking)
    if present is not None:
        design = _with_presence(design, present, stop)
    if not design.scored(orders[-1]).any():
        raise Unanswerable(
            f"{'where' if present is None else 'present'} leaves no snapshot to score after the "
            f"first p = {orders[-1]}; choose more."
        )

    if not design.is_countable:
        return Fit(design, *learned.maximise(design, orders), {})
    maximum, scores = counted.maximise(design, orders, strengths, pool)
    shrunk = zip("qy", (q, y), maximum.strengths, strict=True)
    return Fit(design, maximum, scores, {name: s for name, kind, s in shrunk if kind == "per-link"})


def refit(result: Fit, design: Design) -> Maximum:
    """The maximum of another design, with the order and the shrinkage of `result`."""
    known = maximum_of(result)
    maximum: Maximum
    if isinstance(known, learned.LearnedMaximum):
        maximum, _ = learned.maximise(design, [result.p], known.weights)
    else:
        strengths = result.shrinkage.get("q", 0), result.shrinkage.get("y", 0)
        maximum, _ = counted.maximise(design, [result.p], strengths, None)
    return maximum


def _with_presence(design: Design, present: Present, stop: int) -> Design:
    if design.y == "observed":
        raise ValueError(
            Message(
                Option("present"),
                " cannot go with ",
                Option("y", "observed"),
                ": the plug-in density counts the links that are away, too. Use another y.",
            )
        )
    net = design.net
    presence = presence_of(net, present, design.timeline, stop)
    attendance = presence.over(net.backbone, design.timeline, net.times, states=net.sparse)
    design = dataclasses.replace(design, presence=presence, attendance=attendance)
    hidden = net.sparse[:stop].nnz - design.visible.sparse[:stop].nnz
    if hidden:
        warn(
            f"{hidden:,} of {net.sparse.nnz:,} events lie outside the presence that was given, and "
            "were left out. If they are real, widen it."
        )
    return design


def _require_learnable(design: Design, orders: list[int], strengths: Strengths | None) -> None:
    """Refuse what the general estimator cannot do, with the reason."""
    asked = Option("y", design.y)
    if design.learns_kernel or design.learns_kinds:
        asked = Option("kernel" if design.learns_kernel else "coupling", "learned")
    reason: list[Part]
    if len(orders) > 1 and design.learns_kernel:
        reason = [
            " takes one p, the longest lag, and no candidates: it gives no weight to lags that it "
            "does not need, so the longest would always win. Use ",
            Option("p", orders[-1]),
        ]
    elif design.q == "per-link":
        reason = [
            " cannot go with ",
            Option("q", "per-link"),
            ": the likelihood is then not concave in the weights, so the maximum would not be "
            "sure. For unequal links, use one q and a y for each link",
        ]
    elif design.y == "observed":
        reason = [
            " cannot go with ",
            Option("y", "observed"),
            ": the plug-in has seen each snapshot, so it absorbs the rhythms and the copying that "
            "the weights should show. Use another y",
        ]
    elif design.y == "link-seasonal" and (strengths is None or any(strengths)):
        asked = Option("y", design.y)
        reason = [" cannot go with shrinkage: it has priors of its own. Leave shrinkage out"]
    elif strengths is None or any(strengths):
        reason = [
            " cannot go with shrinkage: the prior on y makes the problem no longer concave, so "
            "the maximum would not be sure. Leave shrinkage out, or use ",
            Option("y", "constant"),
        ]
    else:
        return
    raise ValueError(Message(asked, *reason, "."))


def orders_in(p: int | Duration | Iterable[int | Duration], net: TemporalNetwork) -> list[int]:
    """The distinct candidates for p, in snapshots and in rising order."""
    orders = set()
    for candidate in p if np.iterable(p) and not isinstance(p, str) else [p]:
        if isinstance(candidate, str | datetime.timedelta | np.timedelta64):
            order = snapshots_in("p", candidate, net)
        else:
            order = whole_number("p", candidate)
        if order >= len(net):
            raise Unanswerable(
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
