r"""Four statistics of copying, from the links whose state differs between two snapshots.

Take snapshots t and t - s, and the links that are on in exactly one of them. Say that a link's odds
of being on are its own level times a factor that all links share at that time. Then each of those
links is equally likely to be the one that is on at t, however busy it is. So

.. math:: D_t^\ell = X_t^\ell - \text{the mean of } X_t \text{ over the links that differ}

has mean zero, with no level, rhythm or drift to be estimated. If s is a whole number of days, each
link may keep hours of its own too. This is the matched-pairs argument of a case-crossover study.
D is zero for all other links, so each statistic costs by events, and not by T x L.
"""

from __future__ import annotations

import itertools
from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
from scipy import sparse

from .._types import Floats, Integers
from ..core.backbone import Backbone, find_links
from ..inference.blocks import BLOCKS
from ..inference.together import Evidence, t_test, weakest

# For the link from i to j, the sum over a kind of neighbour is made of these six sums.
_PARTS = ("out of i", "into i", "out of j", "into j", "itself", "its reverse")
_KINDS = {
    "any": (1, 1, 1, 1, -2, -1),
    "reply": (0, 0, 0, 0, 0, 1),
    "sender": (1, 0, 0, 0, -1, 0),
    "receiver": (0, 0, 0, 1, -1, 0),
    "upstream": (0, 1, 0, 0, 0, -1),
    "downstream": (0, 0, 1, 0, 0, -1),
}
_ITSELF = _PARTS.index("itself")
_SHORTEST_BLOCK = 3  # snapshots
_ENOUGH_CHANGES = 1000
_MOST_MULTIPLES = 24
_MIRRORED = 0.95  # a correlation
_MOST_EVENTS = 200_000


class Lives(NamedTuple):
    """For each link, the snapshots between which it is taken to exist, both left out."""

    first: Integers
    last: Integers


class Changes(NamedTuple):
    """Link-steps that differ from an earlier snapshot, and their D. `pair` names the two."""

    time: Integers
    link: Integers
    pair: Integers
    surprise: Floats

    def centred(self, values: Floats) -> Floats:
        """A value for each change, less the mean over its pair of snapshots."""
        sums = np.bincount(self.pair, values)
        counts = np.bincount(self.pair)
        return values - sums[self.pair] / counts[self.pair]


def changes(
    states: sparse.csr_array, shift: int, start: int = 0, lives: Lives | None = None
) -> Changes:
    """The changes since `shift` snapshots before, from snapshot `start` on, within `lives`."""
    difference = _combined(states, {0: 1, shift: -1}).tocoo()
    time, link = difference.coords
    kept = time >= max(start, shift)
    if lives is not None:
        kept &= (time - shift > lives.first[link]) & (time < lives.last[link])
    came_on = (difference.data[kept] > 0).astype(float)
    found = Changes(time[kept], link[kept], time[kept], came_on)
    found = found._replace(surprise=found.centred(came_on))
    telling = found.surprise != 0  # a pair whose links all changed one way says nothing
    return Changes(*(column[telling] for column in found))


def _pooled(found: Sequence[Changes]) -> Changes:
    apart = [one._replace(pair=one.pair * len(found) + k) for k, one in enumerate(found)]
    return Changes(*map(np.concatenate, zip(*apart, strict=True)))


def _combined(states: sparse.csr_array, weights: Mapping[int, float]) -> sparse.csr_array:
    """Row t is the sum of ``weights[k] * states[t - k]``.

    If the events are very many, only evenly spaced runs of rows are filled, always the same ones.
    """
    length = states.shape[0]
    stride = -(-states.nnz // _MOST_EVENTS) or 1
    run = max(length // (BLOCKS * stride), 1)
    rows = np.flatnonzero(np.arange(length) // run % stride == 0)
    columns = rows[:, None] - np.array(list(weights))
    row, term = np.nonzero(columns >= 0)
    values = np.array(list(weights.values()), dtype=float)[term]
    return sparse.csr_array((values, (rows[row], columns[row, term])), (length, length)) @ states


class Neighbours:
    """Means over each kind of neighbour, at chosen link-steps. No link's neighbours are listed."""

    def __init__(self, backbone: Backbone) -> None:
        self.kinds = list(_KINDS) if backbone.directed else ["any"]
        self._n_nodes = backbone.n_nodes
        self._source, self._target = backbone.links.T
        self._reverse = np.full(backbone.n_links, -1)
        if backbone.directed:
            self._reverse = find_links(backbone, self._target, self._source)
        links = np.arange(backbone.n_links)
        everyone = sparse.csr_array(np.ones((1, backbone.n_links)))
        self._counts = self.parts(everyone, np.zeros_like(links), links)

    def parts(self, values: sparse.csr_array, time: Integers, link: Integers) -> Floats:
        """The six sums of `values`, which is T x L, as a row for each of the link-steps."""
        out_of = values @ self._by_node(self._source)
        into = values @ self._by_node(self._target)
        i = self._source[link]
        j = self._target[link]
        reverse = self._reverse[link]
        places = [(out_of, i), (into, i), (out_of, j), (into, j), (values, link), (values, reverse)]
        sums = np.zeros((len(link), len(_PARTS)))
        for column, (matrix, index) in zip(sums.T, places, strict=True):
            exists = index >= 0
            if exists.any():
                matrix.sum_duplicates()  # sorts each row, so that a look-up is a binary search
                column[exists] = matrix[time[exists], index[exists]]
        return sums

    def _by_node(self, end: Integers) -> sparse.csr_array:
        size = len(end)
        return sparse.csr_array((np.ones(size), end, np.arange(size + 1)), (size, self._n_nodes))

    def mean(self, kind: str, parts: Floats, link: Integers, with_itself: bool = False) -> Floats:
        """The mean over one kind, or 0 if the link has none. It may count as its own neighbour."""
        recipe = np.array(_KINDS[kind], dtype=float)
        has_some = self._counts @ recipe > 0
        if with_itself:
            recipe[_ITSELF] = 0
        count = np.where(has_some, self._counts @ recipe, np.inf)
        return parts @ recipe / count[link]


class Pasts:
    """The changes over a `shift`, each beside the difference between the two snapshots' pasts.

    If they are few, those over some multiples of the shift are added.
    """

    def __init__(
        self,
        states: sparse.csr_array,
        neighbours: Neighbours,
        lags: Sequence[int],
        shift: int,
        lives: Lives,
    ) -> None:
        found: list[Changes] = []
        parts = []
        for apart in range(shift, _MOST_MULTIPLES * shift + 1, shift):
            one = changes(states, apart, apart + max(lags), lives)
            weights = dict.fromkeys(lags, 1) | {lag + apart: -1 for lag in lags}
            parts.append(neighbours.parts(_combined(states, weights), one.time, one.link))
            found.append(one)
            if sum(map(len, parts)) >= _ENOUGH_CHANGES or apart >= states.shape[0]:
                break
        self.shift = shift
        self.changes = _pooled(found)
        self._parts = np.concatenate(parts)
        self._neighbours = neighbours

    def remembers(self, shared_cause: bool) -> Evidence:
        """The correlation of D with the link's own past, given its neighbours' past.

        Under a `shared_cause`, a link's past may only be one more sign that its nodes were busy. It
        must then tell more than a neighbour's past does.
        """
        others = [self._of(kind, with_itself=shared_cause) for kind in self._distinct_kinds()]
        own = self._parts[:, _ITSELF]
        # On a star or a triangle the neighbours are everyone else, who cancel in any case.
        return self._partial(own, [other for other in others if not self._mirrors(own, other)])

    def _mirrors(self, one: Floats, other: Floats) -> bool:
        a = self.changes.centred(one)
        b = self.changes.centred(other)
        return bool(-(a @ b) > _MIRRORED * np.sqrt((a @ a) * (b @ b)))

    def predicts(self, kind: str) -> Evidence:
        """The correlation of D with the past of one kind, given its own and the other kinds'."""
        rivals = [] if kind == "any" else [one for one in self._distinct_kinds() if one != kind]
        return self._partial(self._of(kind), [self._parts[:, _ITSELF], *map(self._of, rivals)])

    def _distinct_kinds(self) -> list[str]:
        return [kind for kind in self._neighbours.kinds if kind != "any"] or ["any"]

    def _of(self, kind: str, with_itself: bool = False) -> Floats:
        return self._neighbours.mean(kind, self._parts, self.changes.link, with_itself)

    def _partial(self, cause: Floats, others: list[Floats]) -> Evidence:
        found = self.changes
        if not len(found.time):
            return Evidence()
        others = others or [np.zeros_like(cause)]
        known = np.column_stack([found.centred(other) for other in others])
        pair = np.column_stack([found.surprise, found.centred(cause)])
        slopes = np.linalg.lstsq(known.T @ known, known.T @ pair, rcond=1e-10)[0]
        surprise = found.surprise - known @ slopes[:, 0]
        return _correlation(found, surprise, cause - np.column_stack(others) @ slopes[:, 1])


def follows(
    states: sparse.csr_array, neighbours: Neighbours, lags: Sequence[int], own: Mapping[int, float]
) -> dict[str, Evidence]:
    """By kind: how much more alike neighbours are at these lags apart than at once.

    A cause that acts on both at once, however long it lasts, cannot make that positive. This stays
    true if all histories pass through one filter. So what a link copies from itself, `own` by lag,
    is taken out first, which leaves much less noise.
    """
    whitening = {0: 1.0} | {lag: -weight for lag, weight in own.items()}
    contrast = {0: -1.0} | dict.fromkeys(lags, 1 / len(lags))
    both: dict[int, float] = defaultdict(float)
    for (lag, weight), (further, factor) in itertools.product(whitening.items(), contrast.items()):
        both[lag + further] += weight * factor
    news = _combined(states, whitening)
    gain = _combined(states, both)  # the news a lag earlier, less the news now
    cells = news.tocoo()
    kept = cells.row >= max(lags) + max(own, default=0)
    time = cells.row[kept]
    link = cells.col[kept]
    value = cells.data[kept]
    parts = neighbours.parts(gain, time, link)

    # A swing that all links share reaches each in proportion to its activity, and is taken out.
    activity = states.sum(axis=0) * (1 - states.mean(axis=0))
    around = neighbours.parts(sparse.csr_array(activity[None]), np.zeros_like(link), link)
    swing = (gain.sum(axis=1)[time] - parts[:, _ITSELF]) / (activity.sum() - activity[link]).clip(1)
    beyond = parts - around * swing[:, None]
    found = {}
    for kind in neighbours.kinds:
        if kind not in ("upstream", "downstream"):
            terms = value * neighbours.mean(kind, beyond, link)
            by_time, by_link = _t_tests(terms, value**2, time, link, mutual=True)
            found[kind] = by_time if by_time.groups else by_link
    return found


def flow(states: sparse.csr_array, neighbours: Neighbours, lags: Sequence[int]) -> Evidence:
    """The correlation of a link's coming on with activity upstream of it rather than downstream.

    It is positive if links are on a lag after their upstream links more often than a lag before
    them, and zero for any process that looks the same backwards in time.
    """
    found = [changes(states, lag) for lag in lags]
    contrasts = []
    for lag, one in zip(lags, found, strict=True):
        parts = neighbours.parts(_combined(states, {0: 1, lag: 1}), one.time, one.link)
        upstream = neighbours.mean("upstream", parts, one.link)
        downstream = neighbours.mean("downstream", parts, one.link)
        contrasts.append(upstream - downstream)
    pooled = _pooled(found)
    return _correlation(pooled, pooled.surprise, np.concatenate(contrasts), mutual=True)


def _correlation(found: Changes, surprise: Floats, cause: Floats, mutual: bool = False) -> Evidence:
    """Their correlation within pairs of snapshots, with the more cautious of its two errors."""
    squares = found.centred(cause) ** 2
    if min(surprise @ surprise, squares.sum()) < 1e-9:
        return Evidence()
    # Surprises sum to zero in a pair, so the cause needs no centring, and stays with its own link.
    terms = surprise * cause * np.sqrt(squares.sum() / (surprise @ surprise))
    return weakest(_t_tests(terms, squares, found.time, found.link, mutual))


def _t_tests(
    terms: Floats, sizes: Floats, time: Integers, link: Integers, mutual: bool
) -> list[Evidence]:
    """One test over blocks of time, and one over links.

    The first lets links depend on each other, and the second lets each depend on its own history. A
    short record has too few blocks for the first. If the terms are `mutual`, each pair of links has
    entered twice, which doubles the variance over links.
    """
    if not terms.any():
        return [Evidence(), Evidence()]
    steps, step = np.unique(time, return_inverse=True)
    n_blocks = min(BLOCKS, len(steps) // _SHORTEST_BLOCK)
    by_time = t_test(terms, sizes, step * n_blocks // len(steps))
    by_link = t_test(terms, sizes, link)
    if mutual:
        by_link = by_link.of_pairs()
    # A few terms that happen to agree must not look certain.
    least = float(np.sqrt(terms @ terms) / sizes.sum())
    return [one._replace(error=max(one.error, least)) for one in (by_time, by_link)]
