"""Is the coupling real, and is the memory? Tests against surrogates of the data.

A rhythm, a drift or unequal nodes each make the past a guide to the future, and a fit can only
call that copying. A surrogate is the data rearranged so that these survive and copying does not.

Both tests rearrange the T x L table of states in one way: pair off its columns (for c) or its rows
(for q) so that partners are equally active, and let each pair change places on the toss of a coin.
If nothing but their activity tells partners apart, the data are just one more surrogate.

Partners are never exactly alike, and the busier one tends to have the busier neighbours. Under one
y for all links that alone would favour the data, and more so the larger the network. So networks
are ranked by a fit that gives each link its own y.
"""

from __future__ import annotations

import dataclasses
import functools
import textwrap
from collections.abc import Callable, Iterator, Mapping
from typing import TYPE_CHECKING, Any, Literal, TypeAlias

import numpy as np
import pandas as pd

from .._checks import instance, one_of, whole_number
from .._machine import Workers, as_executor
from .._messages import Unanswerable
from .._types import Flags, Floats, Integers, Seed
from ..core.network import TemporalNetwork, from_rows
from ..inference.design import Design
from ..inference.estimate import fit
from ..inference.results import design_of
from ..sweeps import sweep

if TYPE_CHECKING:
    from ..plots.axes import Drawn, Where

Numbers: TypeAlias = Floats | Integers

_LEVEL = 0.05
_FEWEST_PAIRS = 5  # k pairs have 2^k arrangements, and 1/16 is not yet below the level
_CALIPER = {"c": 2.0, "q": 0.25}  # the largest gap between partners, in Poisson standard deviations
_MOST_TASKS = 50  # each task carries a copy of the network to its worker


@dataclasses.dataclass(frozen=True, eq=False, repr=False)
class SurrogateTest:
    """What `surrogate_test` found. Printing it gives the result in words.

    Attributes
    ----------
    parameter : {"c", "q"}
    pvalue : float
        The share of networks, the data among them, that the model fits at least as well as the
        data. It compares log-likelihoods, not estimates.
    estimate : float
        The parameter, fitted on the data.
    null : ndarray
        The same, on each surrogate. It is a yardstick and not a bias to subtract: whatever a
        surrogate leaves in place keeps its true coupling or memory.
    loglik : float
        The data's log-likelihood with a y for each link, on the snapshots that every p can score.
    null_loglik : ndarray
        The same, for each surrogate.
    pairs : int
        The number of pairs of links (for c) or of snapshots (for q) that could change places.
    seasonal : bool
        Whether snapshots changed places only within their season.
    """

    parameter: str
    estimate: float
    null: Floats
    loglik: float
    null_loglik: Floats
    pairs: int
    seasonal: bool

    @property
    def pvalue(self) -> float:
        ties = 1e-10 * (1 + abs(self.loglik))  # equal sums may be rounded differently
        return (1 + int((self.null_loglik >= self.loglik - ties).sum())) / (1 + len(self.null))

    def plot(self, ax: Where = None) -> Drawn:
        """Draw the estimate against the surrogates'; then the log-likelihood, which is tested.

        Parameters
        ----------
        ax : matplotlib Axes, or several, optional
            Each gets one panel, in the order above. By default all go on a new figure.

        Returns
        -------
        Axes, or an array of them if there are several panels

        Examples
        --------
        >>> net = cdarn.CDARN(cdarn.Backbone.complete(8), q=0.8, y=0.2, c=0.3).simulate(300, rng=0)
        >>> cdarn.surrogate_test(net, surrogates=19, rng=0).plot()[0].get_xlabel()
        'fitted c'
        """
        from ..plots.verdicts import plot_test

        return plot_test(self, ax)

    def __repr__(self) -> str:
        name = self.parameter
        count = len(self.null)
        low, high = np.quantile(self.null, [0.025, 0.975])
        if name == "c":
            found = "coupling between neighbours"
            swapped = "links"
            kept = "every link's history and every snapshot's density"
            rival = "a cause that neighbours share, such as a node with hours of its own"
        else:
            found = "memory"
            swapped = "snapshots of one season" if self.seasonal else "snapshots"
            kept = "every link's activity and the course of the density"
            rival = "links that come and go, each in its own time"
            if not self.seasonal:
                rival += ', or that differ in their rhythms (y="seasonal" allows for that)'
        if 1 / (count + 1) > _LEVEL:
            verdict = f"Too few surrogates to find {found} at the 5% level; use at least 19."
        elif self.pvalue <= _LEVEL:
            verdict = (
                f"There is evidence of {found}, at the 5% level. It may be copying, or {rival}."
            )
        else:
            verdict = (
                f"There is no evidence of {found} at the 5% level, which does not rule it out."
            )
        paragraphs = [
            f"Surrogate test of {name}: p-value = {self.pvalue:.3g}, from {count} surrogates.",
            f"The data give {name} = {self.estimate:.3f}. The surrogates give "
            f"{self.null.mean():.3f} on average, and 95% of them {low:.3f} to {high:.3f}.",
            verdict,
            f"The surrogates swap equally active {swapped} ({self.pairs:,} pairs). They keep "
            f"{kept}, so they allow for unequal nodes and for a rhythm or drift that all links "
            "share. The p-value compares log-likelihoods, and is approximate.",
        ]
        return "\n".join(textwrap.fill(paragraph, 80) for paragraph in paragraphs)


def surrogate_test(
    net: TemporalNetwork,
    parameter: Literal["c", "q"] = "c",
    surrogates: int = 199,
    rng: Seed = None,
    executor: Workers | None = None,
    **fit_options: Any,
) -> SurrogateTest:
    r"""Test whether c, or q, is more than a rhythm, a drift and unequal nodes would give.

    The model is fitted to the data and to each of n surrogates, and

    .. math:: \text{p-value} = \frac{1 + \#\{k : \hat\ell_k \ge \hat\ell\}}{1 + n},

    where :math:`\hat\ell` is the log-likelihood of a second fit, with the same p and kernel
    but one q and a y for each link, so that being busy earns a link's neighbours no credit.

    For **c**, links that are about equally active swap their whole histories. That keeps every
    history and every snapshot's density, and changes only who is next to whom. It cannot judge
    uniform coupling, nor tell copying from a cause that only neighbours share.

    For **q**, snapshots with about equally many active links change places, each with one near it
    in time. That keeps every link's activity and the course of the density, so a rhythm or a drift
    that the links share is not taken for memory, and need not be named. If links differ in their
    rhythms, pass ``y="seasonal"`` and `seasons`: partners then share a season too. Memory that
    shows only in the density is not seen.

    Parameters
    ----------
    net : TemporalNetwork
    parameter : {"c", "q"}
    surrogates : int
        Each costs two fits. The smallest p-value is 1 / (surrogates + 1).
    rng : seed or numpy.random.Generator, optional
        One seed gives one result, whatever the executor.
    executor : concurrent.futures.Executor, multiprocessing.Pool or Dask client, optional
        Workers on which to fit the surrogates.
    **fit_options
        As for `fit`, but for `present`. Given candidates for p, or a learned coupling, each
        surrogate chooses its own, as the data did.

    Returns
    -------
    SurrogateTest
        With `pvalue`, `estimate`, and the surrogates' estimates in `null`.

    Raises
    ------
    ValueError
        If the swaps cannot judge the case: c under UCC or NCC, a q for each link, or fewer than
        five pairs whose swap would change anything.

    Examples
    --------
    Independent links that share a rhythm fit with a large c, and so do their surrogates.

    >>> backbone = cdarn.Backbone.complete(10)
    >>> rhythm = np.where(np.arange(1200) % 24 < 12, 0.4, 0.02)[:, None]
    >>> net = cdarn.CDARN(backbone, q=0, y=rhythm).simulate(1200, rng=0)
    >>> test = cdarn.surrogate_test(net, "c", surrogates=39, rng=0)
    >>> test.estimate > 0.8, test.pvalue > 0.05
    (True, True)
    >>> coupled = cdarn.CDARN(backbone, q=0.6, y=rhythm, c=0.3).simulate(1200, rng=0)
    >>> cdarn.surrogate_test(coupled, "c", surrogates=39, rng=0).pvalue
    0.025
    """
    instance("net", net, TemporalNetwork)
    name = one_of("parameter", parameter, ("c", "q"))
    count = whole_number("surrogates", surrogates)
    executor = as_executor(executor)
    seed = int(np.random.default_rng(rng).integers(2**63))
    _check_options(name, fit_options)
    observed = fit(net, **fit_options)
    design = design_of(observed)
    scored = design.scored(observed.scores.index.max())
    pairs = (_link_pairs if name == "c" else _snapshot_pairs)(design, scored)

    measure = functools.partial(_measure, name, scored, fit_options)
    task = functools.partial(_fit_surrogates, net, name, pairs, measure, seed)
    task.__name__ = "surrogates"  # type: ignore[attr-defined]  # labels the progress bar
    size = -(-count // _MOST_TASKS) if executor else 1
    batches = [{"first": k, "stop": min(k + size, count)} for k in range(0, count, size)]
    null = sweep(task, batches, executor=executor)
    return SurrogateTest(
        name,
        null=null["estimate"].to_numpy(),
        null_loglik=null["loglik"].to_numpy(),
        pairs=len(pairs),
        seasonal=name == "q" and design.y_by_season,
        **measure(net),
    )


def _check_options(name: str, options: dict[str, Any]) -> None:
    """Refuse what no swap can judge, and make the options fit to be used many times."""
    coupling, q = (str(options.get(key)).lower() for key in ("coupling", "q"))
    if name == "c" and coupling == "ncc":
        raise ValueError('NCC fixes c at 0, so there is nothing to test; use coupling="lcc".')
    if name == "c" and coupling == "ucc":
        raise ValueError(
            "Under UCC every link is next to every other, so swapping links changes nothing and "
            'cannot judge c. Test coupling="lcc", or weigh UCC against it with cdarn.compare.'
        )
    if name == "q" and q == "per-link":
        raise ValueError('The test is of one q for all links; leave out q="per-link".')
    if options.get("present") is not None:
        raise ValueError(
            "A swap would move events to times when their nodes are away, so the test cannot take "
            "present=. Leave out a gap in the recording with where=, or use cdarn.report, whose "
            "tests allow for nodes that come and go."
        )
    for key in ("p", "kinds"):
        if isinstance(options.get(key), Iterator):
            options[key] = list(options[key])


def _link_pairs(design: Design, scored: Flags) -> Integers:
    """Equally active links that differ both in their histories and in whom they may copy."""
    net = design.net
    activity = scored.astype(float) @ net.sparse
    stays_on = scored[1:].astype(float) @ net.sparse[1:].multiply(net.sparse[:-1])
    order = _sort(activity, stays_on, np.zeros(len(activity)))
    pairs = _pair_off(order, activity, np.zeros(len(order)), _CALIPER["c"])
    a, b = pairs.T
    history = _probe(len(net))[0] @ net.sparse
    # If rows a and b of W differ only in columns a and b, then (Wv)[a] - (Wv)[b] is one multiple
    # of v[a] - v[b] for every v. Two arbitrary v tell, without building W.
    v = _probe(net.backbone.n_links)
    mean = design.coupling.average(v)
    gap = v[:, a] - v[:, b]
    mean_gap = mean[:, a] - mean[:, b]
    apart = np.abs(gap[0] * mean_gap[1] - gap[1] * mean_gap[0]) > 1e-12
    useful = pairs[apart & (history[a] != history[b])]
    if len(useful) >= _FEWEST_PAIRS:
        return useful
    if len(pairs) >= _FEWEST_PAIRS > apart.sum():
        raise Unanswerable(
            "Swapping links cannot judge c on this backbone: nearly all links have the same "
            "neighbours, as on a star, or have none. The test needs links whose neighbours differ."
        )
    raise Unanswerable(
        f"The test of c needs at least {_FEWEST_PAIRS} pairs of links that are about equally "
        f"active, with different histories and neighbours; these {net.backbone.n_links:,} links "
        f"make {len(useful)}. Use a network with more active links."
    )


def _snapshot_pairs(design: Design, scored: Flags) -> Integers:
    """Equally dense snapshots that differ, are near in time, and share any season."""
    net = design.net
    seasonal = design.y_by_season
    activity = np.diff(net.sparse.indptr)
    time = np.arange(len(net))
    group = design.codes(0) if seasonal else np.zeros(len(net))
    order = _sort(activity, time, group)
    pairs = _pair_off(order[scored[order]], activity, group, _CALIPER["q"])
    content = net.sparse @ _probe(net.backbone.n_links)[0]
    useful = pairs[content[pairs[:, 0]] != content[pairs[:, 1]]]
    if len(useful) < _FEWEST_PAIRS:
        share = ", share a season" if seasonal else ""
        fewer = ", or fewer seasons" if seasonal else ""
        raise Unanswerable(
            f"The test of q needs at least {_FEWEST_PAIRS} pairs of snapshots that are about "
            f"equally dense{share} and differ in which links are on; these "
            f"{len(net):,} snapshots of {net.backbone.n_links:,} links make {len(useful)}. Use "
            f"more snapshots or more links{fewer}."
        )
    return useful


def _sort(activity: Numbers, tie_break: Numbers, group: Numbers) -> Integers:
    """Ties are broken up and down in turn, so the last of one activity is like the next's first."""
    direction = 1 - 2 * (np.unique(activity, return_inverse=True)[1] % 2)
    return np.lexsort((direction * tie_break, activity, group))


def _pair_off(order: Integers, activity: Numbers, group: Numbers, caliper: float) -> Integers:
    """Pair each item with the next in `order`, unless their groups or activities are unlike."""
    a = order[:-1]
    b = order[1:]
    gap = np.abs(activity[a] - activity[b])
    alike = (group[a] == group[b]) & (gap <= caliper * np.sqrt(activity[a] + activity[b]))
    place = np.arange(len(alike))
    since_break = place - np.maximum.accumulate(np.where(alike, -1, place))
    return np.column_stack([a, b])[since_break % 2 == 1]


def _probe(size: int) -> Floats:
    """Two arbitrary vectors. Sets of items that differ have different sums of either."""
    return np.random.default_rng(0).random((2, size))


def _surrogate(
    net: TemporalNetwork, name: str, pairs: Integers, rng: np.random.Generator
) -> TemporalNetwork:
    """Swap each pair of links (for c) or of snapshots (for q) with probability one half."""
    chosen = pairs[rng.random(len(pairs)) < 0.5]
    order = np.arange(net.backbone.n_links if name == "c" else len(net))
    order[chosen] = chosen[:, ::-1]
    states = net.sparse[:, order] if name == "c" else net.sparse[order]
    states.sort_indices()
    surrogate = from_rows(net.backbone, states.indptr, states.indices, net.times)
    surrogate.source = net.source
    return surrogate


def _fit_surrogates(
    net: TemporalNetwork,
    name: str,
    pairs: Integers,
    measure: Callable[[TemporalNetwork], dict[str, float]],
    seed: int,
    first: int,
    stop: int,
) -> pd.DataFrame:
    """Surrogates `first` to `stop` - 1. Each has its own stream, so batching changes nothing."""
    streams = (np.random.default_rng([seed, k]) for k in range(first, stop))
    return pd.DataFrame([measure(_surrogate(net, name, pairs, rng)) for rng in streams])


def _measure(
    name: str, scored: Flags, options: Mapping[str, Any], net: TemporalNetwork
) -> dict[str, float]:
    """A network's estimate, and the log-likelihood by which it is ranked."""
    result = fit(net, **options)
    coupling = options.get("coupling", "lcc")
    shared: dict[str, Any] = {
        "kernel": result.model.kernel,
        "kinds": options.get("kinds"),
        "where": scored,
    }
    by_link = fit(net, result.p, coupling, y="per-link", **shared)
    return {"estimate": float(getattr(result, name)), "loglik": by_link.loglik}
