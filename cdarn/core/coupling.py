r"""Whom a link copies when it does not copy itself.

The coupling matrix is :math:`C = (1 - c) I + c W`, where each row of :math:`W` sums to one.
Storing :math:`W` would take :math:`L^2` numbers for uniform coupling, and the square of a hub's
degree for local coupling. So a `Coupling` holds it as a sum of cheap terms,

.. math:: \mathrm{diag}(n)\, W = \text{sums over nodes} + \text{uniform}\cdot 11^T
          + \mathrm{diag}(\text{own}) + \text{listed links}.

Local coupling, for example, gives link (i, j) the sum of x over the links at i plus the sum over
those at j. That counts the link itself twice, which `own` takes back. A `Mixture` is a weighted
mean of several such W, one for each kind of neighbour.
"""

from __future__ import annotations

import functools
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from typing import TypeAlias

import numpy as np
from scipy import sparse

from .._checks import one_of, probabilities, require_memory
from .._types import CouplingChoice, Floats, Integers, Matrix
from .backbone import Backbone, in_link_order, square_matrix
from .kinds import DIRECTED, KINDS, MEETINGS, UNDIRECTED, Friends, Meeting, opposites, triangles

NAMES = ("ncc", "lcc", "ucc")


@dataclass(frozen=True, eq=False)
class Coupling:
    """The terms of W. `name` is one of `NAMES` or `KINDS`, or "matrix".

    `incidence` is the L x N matrix of the links' ends. The sums over nodes are at both ends if
    `local`, or else at one `meeting` of the `ends`. Links are listed by `extra` or by `friends`.
    """

    name: str
    incidence: sparse.csr_array
    n: Floats
    own: Floats
    extra: sparse.csr_array
    local: bool = False
    uniform: bool = False
    meeting: tuple[Meeting, Integers] | None = None
    friends: Friends | None = None

    @property
    def is_plain(self) -> bool:
        """Whether W has only the terms of the paper's couplings, and a matrix."""
        return not (self.meeting or self.friends)

    def meetings(self) -> list[Meeting]:
        """All the sums over nodes, with a node's way out and its way in kept apart."""
        if self.local:
            return list(MEETINGS.values())
        return [self.meeting[0]] if self.meeting else []

    def pools(self) -> Iterator[tuple[sparse.csr_array, sparse.csr_array]]:
        """The sums that many links share, each as the term ``reads @ feeds.T``."""
        size, n_nodes = self.incidence.shape
        if self.local:
            yield self.incidence, self.incidence
        if self.uniform:
            everyone = indicator(np.zeros((size, 1), int), 1)
            yield everyone, everyone
        if self.meeting:
            (copier, copied), ends = self.meeting
            yield indicator(ends[:, [copier]], n_nodes), indicator(ends[:, [copied]], n_nodes)

    def listed(self, states: sparse.csr_array) -> sparse.csr_array:
        """For each link, the sum over the links that it lists, in each row of `states`."""
        return self.friends.sums(states) if self.friends else states @ self.extra.T

    def average(self, values: Floats) -> Floats:
        """Apply W along the last axis: for each link, the mean over those it may copy."""
        total = values * self.own + values @ self.extra.T
        if self.friends:
            rows = sparse.csr_array(np.atleast_2d(values))
            total += self.friends.sums(rows).toarray().reshape(total.shape)
        for reads, feeds in self.pools():
            total += (values @ feeds) @ reads.T
        return total / self.n

    def shared_out(self, values: Floats) -> Floats:
        """Apply the transpose of W: for each link, the shares that it gets from its copiers."""
        transpose = replace(self, n=np.ones(1), extra=self.extra.T)
        if self.meeting:
            (copier, copied), ends = self.meeting
            transpose = replace(transpose, meeting=(Meeting(copied, copier), ends))
        return transpose.average(values / self.n)

    def diagonal(self) -> Floats:
        """Each link's chance of picking itself, which is one if it has nobody else to pick."""
        pooled = sum(copier == copied for copier, copied in self.meetings()) + int(self.uniform)
        return (self.own + self.extra.diagonal() + pooled) / self.n

    def parts(self) -> list[tuple[float, Coupling]]:
        return [(1.0, self)]


class Mixture(Mapping[str, float]):
    """A share of the copies from other links for each of several `kinds`. It reads like a dict."""

    name = "mixture"

    def __init__(self, kinds: Mapping[str, Coupling], shares: Iterable[float]) -> None:
        self.kinds = dict(kinds)
        self._shares = dict(zip(kinds, map(float, shares), strict=True))

    def parts(self) -> list[tuple[float, Coupling]]:
        """The kinds that are copied at all, with their shares."""
        return [(share, self.kinds[name]) for name, share in self.items() if share]

    def average(self, values: Floats) -> Floats:
        return sum(share * kind.average(values) for share, kind in self.parts())  # type: ignore[return-value]

    def shared_out(self, values: Floats) -> Floats:
        return sum(share * kind.shared_out(values) for share, kind in self.parts())  # type: ignore[return-value]

    def __getitem__(self, name: str) -> float:
        return self._shares[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._shares)

    def __len__(self) -> int:
        return len(self._shares)

    def __deepcopy__(self, memo: dict[int, object]) -> Mixture:
        return self  # it never changes, and pandas copies a table's attrs at every step

    def __repr__(self) -> str:
        return repr({name: round(share, 4) for name, share in self.items()})


AnyCoupling: TypeAlias = Coupling | Mixture


def make_coupling(backbone: Backbone, coupling: CouplingChoice) -> AnyCoupling:
    """Check a coupling, and build its terms."""
    return KindMaker(backbone).coupling(coupling)


class KindMaker:
    """Makes couplings of one backbone, which share their large arrays.

    Friends are the ends of the links that are ever on in `states`, or else of all links.
    """

    def __init__(self, backbone: Backbone, states: sparse.csr_array | None = None) -> None:
        self.backbone = backbone
        self.states = states
        ones = np.ones(backbone.n_links)
        incidence = indicator(backbone.links, backbone.n_nodes)
        self.empty = Coupling("", incidence, ones, 0 * ones, _no_entries(len(ones)))

    def coupling(self, given: CouplingChoice) -> AnyCoupling:
        if isinstance(given, Mapping):
            return self.mixture(given)
        if given is not None and not isinstance(given, str):
            return self.from_matrix(given)
        if str(given).lower() == "learned":
            raise ValueError(
                'Only fit(net, coupling="learned") learns whom links copy. Here, pass its '
                "result.model.coupling."
            )
        kind = self.named(given)
        # The name alone would not say who the friends are.
        return Mixture({kind.name: kind}, [1]) if kind.friends else kind

    @property
    def known(self) -> Integers:
        """The links that join friends."""
        if self.states is None:
            return np.arange(self.backbone.n_links)
        return np.unique(self.states.indices)

    @functools.cached_property
    def _less_opposites(self) -> sparse.csr_array:
        return -opposites(self.backbone) if self.backbone.directed else self.empty.extra

    @functools.cached_property
    def _triangles(self) -> sparse.csr_array:
        return triangles(self.backbone)

    def named(self, name: object) -> Coupling:
        """One of `NAMES` or `KINDS`. A link that has no such neighbour copies itself."""
        name = one_of("coupling", name, (*NAMES, *KINDS))
        wanted, unfit = (DIRECTED, UNDIRECTED) if self.backbone.directed else (UNDIRECTED, DIRECTED)
        if name in unfit:
            raise ValueError(
                f"The kind {name!r} needs {'an un' if self.backbone.directed else 'a '}directed "
                f"network. Read the data so, or choose among {', '.join(wanted)} and friends."
            )
        terms, n = self._terms(name)
        alone = n == 0
        return replace(terms, name=name, n=np.where(alone, 1.0, n), own=terms.own + alone)

    def _terms(self, name: str) -> tuple[Coupling, Floats]:
        """A kind's terms, and the number of links that each link picks from."""
        backbone = self.backbone
        empty = self.empty
        ones = empty.n
        complete = 2 * backbone.n_links == backbone.n_nodes * (backbone.n_nodes - 1)
        if name == "ncc" or backbone.n_links == 1 or (name == "open" and complete):
            return empty, empty.own
        if name == "ucc":
            return replace(empty, own=-ones, uniform=True), ones * (len(ones) - 1)
        if name in ("lcc", "open") or (name == "triangle" and complete):
            # An opposite link shares both nodes, and is one neighbour, not two.
            extra = -self._triangles if name == "open" else self._less_opposites
            around = np.bincount(backbone.links.ravel())[backbone.links].sum(axis=1) - 2.0
            terms = replace(empty, own=-2 * ones, extra=extra, local=True)
            return terms, around + extra @ ones if extra.nnz else around
        if name == "reply":
            terms = replace(empty, extra=-self._less_opposites)
        elif name == "triangle":
            terms = replace(empty, extra=self._triangles)
        elif name == "friends":
            terms = replace(empty, friends=Friends(backbone, self.known))
        else:
            meeting = MEETINGS[name]
            terms = replace(empty, meeting=(meeting, backbone.links))
            # The sum at the node holds the link itself, or else its opposite.
            same_end = meeting.copier == meeting.copied
            taken_back = {"own": -ones} if same_end else {"extra": self._less_opposites}
            terms = replace(terms, **taken_back)
        return terms, terms.average(ones)

    def from_matrix(self, given: Matrix, scale: bool = False) -> Coupling:
        """The user's W. If `scale`, rows need not sum to one, and a row of zeros copies itself."""
        size = self.backbone.n_links
        given = in_link_order("coupling", given, self.backbone)
        if np.shape(given) != (size, size):
            raise ValueError(
                "A coupling matrix needs a row and a column for each link, shape "
                f"({size}, {size}); got shape {np.shape(given)}."
            )
        matrix = square_matrix(given)
        if matrix.min() < 0:
            raise ValueError(
                f"A coupling matrix holds probabilities; got the entry {matrix.min()}."
            )
        if scale:
            matrix = matrix + sparse.diags_array(np.where(matrix.sum(axis=1) > 0, 0.0, 1.0))
        sums = matrix.sum(axis=1)
        worst = np.abs(sums - 1).argmax()
        if not scale and abs(sums[worst] - 1) > 1e-6:
            raise ValueError(
                f"Each row of a coupling matrix must sum to one; row {worst} sums to "
                f"{sums[worst]:.7g}. Divide each row by its sum."
            )
        extra = sparse.csr_array(sparse.diags_array(1 / sums) @ matrix)
        return replace(self.empty, name="matrix", extra=extra)

    def mixture(self, given: Mapping[str, float | tuple[float, Matrix]]) -> Mixture:
        """From names to shares, or to pairs of a share and the user's own matrix."""
        if isinstance(given, Mixture) and self._is_ours(given):
            return given
        kinds = {}
        shares = []
        for name, value in given.items():
            if isinstance(value, tuple):
                share, matrix = value
                kinds[name] = self.from_matrix(matrix, scale=True)
            else:
                share = value
                kinds[name] = self.named(name)
            shares.append(share)
        if any(np.ndim(share) for share in shares):
            raise ValueError(
                "A mixture gives each kind a share, or a pair (share, matrix) for a kind of your "
                'own. To estimate the shares, use fit(net, coupling="learned", kinds=...).'
            )
        checked = probabilities("The shares of the kinds", shares)
        if abs(checked.sum() - 1) > 1e-6:
            raise ValueError(
                f"The shares of the kinds must sum to one; got {checked.sum():.7g}. Divide them "
                "by their sum, and give the whole chance of copying another link as c."
            )
        return Mixture(kinds, checked / checked.sum())

    def _is_ours(self, mixture: Mixture) -> bool:
        theirs = next(iter(mixture.kinds.values())).incidence
        ours = self.empty.incidence
        return theirs.shape == ours.shape and not (theirs != ours).nnz


def indicator(columns: Integers, width: int) -> sparse.csr_array:
    """The matrix whose row l has ones in ``columns[l]``."""
    size, each = columns.shape
    index = np.int32 if columns.size < 2**31 else np.int64
    starts = np.arange(0, columns.size + 1, each, dtype=index)
    entries = (np.ones(columns.size), columns.ravel().astype(index), starts)
    return sparse.csr_array(entries, shape=(size, width))


def dense(coupling: AnyCoupling, size: int) -> Floats:
    """W as an L x L array."""
    require_memory(32 * size**2, f"A {size:,} x {size:,} matrix", "Use a smaller backbone.")
    return coupling.average(np.eye(size)).T


@functools.lru_cache(maxsize=4)
def _no_entries(size: int) -> sparse.csr_array:
    """Kept, because SciPy takes a twentieth of a small fit's time to build one."""
    return sparse.csr_array((size, size))
