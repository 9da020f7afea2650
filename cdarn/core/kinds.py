"""The kinds of neighbour that a link may copy, and how they are found on a backbone.

For the link from i to j, with k a third node, the kinds are:

========== ========================== =========================================================
Backbone   Kind                       Picks
========== ========================== =========================================================
directed   reply                      j to i
directed   sender, receiver           i to k; k to j
directed   upstream, downstream       k to i; j to k
undirected triangle, open             a neighbour in a triangle with the link; any other one
either     friends                    the link between one end and a friend of the other
========== ========================== =========================================================
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy import sparse

from .._checks import require_memory
from .._types import Floats, Integers
from .backbone import Backbone, find_links

SOURCE = 0
TARGET = 1
_ENTRIES_AT_ONCE = 2**21


class Meeting(NamedTuple):
    """Two links meet where this end of the one that copies is that end of the one it copies."""

    copier: int
    copied: int


MEETINGS = {
    "sender": Meeting(SOURCE, SOURCE),
    "receiver": Meeting(TARGET, TARGET),
    "upstream": Meeting(SOURCE, TARGET),
    "downstream": Meeting(TARGET, SOURCE),
}
DIRECTED = ("reply", *MEETINGS)
UNDIRECTED = ("triangle", "open")
KINDS = (*DIRECTED, *UNDIRECTED, "friends")


def opposites(backbone: Backbone) -> sparse.csr_array:
    """The L x L matrix that takes each link to the one in the other direction, if there is one."""
    opposite = find_links(backbone, backbone.links[:, TARGET], backbone.links[:, SOURCE])
    paired = opposite >= 0
    starts = np.r_[0, paired.cumsum()].astype(np.int32)
    entries = (np.ones(starts[-1]), opposite[paired].astype(np.int32), starts)
    return sparse.csr_array(entries, shape=(backbone.n_links,) * 2)


def triangles(backbone: Backbone) -> sparse.csr_array:
    """The L x L matrix that takes each link to the others that lie in a triangle with it.

    Third nodes are sought among the neighbours of the end with fewer, so hubs cost little.
    """
    numbers = _link_numbers(backbone)
    degree = np.diff(numbers.indptr)
    order = np.argsort(degree[backbone.links], axis=1, kind="stable")
    small, large = np.take_along_axis(backbone.links, order, axis=1).T
    parts = []
    found = 0
    for block in _blocks(degree[small]):
        near = numbers[small[block]].tocoo()
        far = numbers[large[block][near.row], near.col]
        closed = far > 0
        found += 2 * int(closed.sum())
        require_memory(
            40 * found, "Listing the backbone's triangles", "Use other kinds, or fewer links."
        )
        rows = np.tile(near.row[closed], 2)
        columns = np.concatenate([near.data[closed], far[closed]]) - 1
        shape = (near.shape[0], backbone.n_links)
        parts.append(sparse.csr_array((np.ones(len(rows)), (rows, columns)), shape=shape))
    return sparse.vstack(parts, format="csr")


class Friends:
    """Sums over the links between one end of a link and a friend of the other.

    Friends are the two ends of each link in `known`. With G their adjacency matrix, the sum is
    GX + XG. It is worked out from the states, since on all pairs its L x L matrix is too large.
    """

    def __init__(self, backbone: Backbone, known: Integers) -> None:
        self.backbone = backbone
        self.numbers = _link_numbers(backbone)
        pairs = tuple(backbone.links[known].T)
        one_way = sparse.csr_array((np.ones(len(known)), pairs), shape=self.numbers.shape)
        self.adjacency = one_way.maximum(one_way.T)

    def sums(self, states: sparse.csr_array) -> sparse.csr_array:
        """The sum for each link, in each row of an (n, L) matrix."""
        size = self.backbone.n_links
        n_friends = np.diff(self.adjacency.indptr)[self.backbone.links].sum(axis=1)
        entries = np.minimum((states != 0) @ n_friends.astype(float), 2 * size)
        require_memory(
            40 * entries.sum(),
            "Following every link to its friends",
            'Leave out the kind "friends", or use fewer nodes.',
        )
        parts = [self._sums(states[block].tocoo()) for block in _blocks(entries)]
        return sparse.vstack(parts, format="csr")

    def _sums(self, states: sparse.coo_array) -> sparse.csr_array:
        n = self.backbone.n_nodes
        total = sparse.csr_array(states.shape)
        for kept, replaced in ((SOURCE, TARGET), (TARGET, SOURCE)):
            # One row for each pair of a row of `states` and a node that keeps its place.
            keys = states.row.astype(np.int64) * n + self.backbone.links[states.col, kept]
            keys, rows = np.unique(keys, return_inverse=True)
            partners = (rows, self.backbone.links[states.col, replaced])
            by_node = sparse.csr_array((states.data, partners), shape=(len(keys), n))
            work = np.minimum((by_node != 0) @ np.diff(self.adjacency.indptr), n)
            for block in _blocks(work):
                reached = (by_node[block] @ self.adjacency).tocoo()
                if not reached.nnz:
                    continue
                row, node = np.divmod(keys[block][reached.row], n)
                ends = (node, reached.col) if kept == SOURCE else (reached.col, node)
                number = self.numbers[ends]
                exists = number > 0
                places = (row[exists], number[exists] - 1)
                total += sparse.csr_array((reached.data[exists], places), shape=states.shape)
        return total


def _link_numbers(backbone: Backbone) -> sparse.csr_array:
    """The N x N matrix that holds one more than the number of each link."""
    numbers = np.arange(1, backbone.n_links + 1, dtype=np.int32)
    ends = tuple(backbone.links.T.astype(np.int32))
    matrix = sparse.csr_array((numbers, ends), shape=(backbone.n_nodes,) * 2)
    return matrix if backbone.directed else matrix + matrix.T


def _blocks(entries: Floats | Integers) -> Iterator[slice]:
    """Runs of rows that have a bounded number of `entries` between them."""
    edges = np.flatnonzero(np.diff(entries.cumsum() // _ENTRIES_AT_ONCE)) + 1
    return map(slice, [0, *edges], [*edges, len(entries)])
