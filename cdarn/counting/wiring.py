"""A backbone and its coupling, as the arrays that the counting kernels walk."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._machine import SparseRows, compiled, sparse_rows
from .._types import Floats
from ..core.backbone import Backbone
from ..core.coupling import Coupling


class Lists(NamedTuple):
    """Node i's links are ``links[starts[i]:starts[i + 1]]``: rows of other end and group."""

    starts: NDArray[np.uint32]
    links: NDArray[np.uint32]


class Wiring(NamedTuple):
    """Links of one `group` need not be told apart: they have equally many links to copy.

    A row of `links` is its two ends, its group, and how many times a sum over the links that it
    may copy has counted the link itself too often, plus one. `upward` lists each link once, at
    its end of lower degree, so that no list is long.
    """

    local: bool
    uniform: bool
    by_link: bool
    links: NDArray[np.uint32]
    copied_by: SparseRows
    group_divisor: Floats
    group_size: Floats
    upward: Lists
    downward: Lists


def wire(backbone: Backbone, coupling: Coupling, by_link: bool) -> Wiring:
    if by_link:
        group, divisors = np.arange(backbone.n_links), coupling.n
    else:
        whole = coupling.n.astype(np.int64)
        present = np.bincount(whole) > 0
        group, divisors = (present.cumsum() - 1)[whole], np.flatnonzero(present).astype(float)
    links = np.empty((backbone.n_links, 4), np.uint32)
    links[:, :2], links[:, 2], links[:, 3] = backbone.links, group, 1 - coupling.own
    degree = np.bincount(backbone.links.ravel(), minlength=backbone.n_nodes)
    low = (degree[links[:, 1]] < degree[links[:, 0]])[: len(links) * coupling.local]
    extra = coupling.extra.T.tocsr() if coupling.extra.nnz else coupling.extra
    return Wiring(
        coupling.local,
        coupling.uniform,
        by_link,
        links,
        sparse_rows(extra),
        divisors,
        np.bincount(group).astype(float),
        # Made here, since NumPy asks the system for large pages and numba does not.
        *(
            _lists(np.empty((len(low), 2), np.uint32), links, side.view(np.uint8), backbone.n_nodes)
            for side in (low, ~low)
        ),
    )


@compiled
def _lists(
    listed: NDArray[np.uint32], links: NDArray[np.uint32], side: NDArray[np.uint8], n_nodes: int
) -> Lists:
    """Sort the links by their end on the given side, in one pass to count and one to place."""
    starts = np.zeros(n_nodes + 2, np.uint32)
    for link in range(len(side)):
        starts[links[link, side[link]] + 2] += 1
    for node in range(n_nodes):
        starts[node + 2] += starts[node + 1]
    for link in range(len(side)):
        after = links[link, side[link]] + 1
        listed[starts[after], 0] = links[link, 1 - side[link]]
        listed[starts[after], 1] = links[link, 2]
        starts[after] += 1
    return Lists(starts[:-1], listed)
