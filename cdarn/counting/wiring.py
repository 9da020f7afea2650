"""A backbone and its coupling, as the arrays that the compiled loops of counting walk."""

from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from .._machine import SparseRows, compiled, sparse_rows
from .._types import Floats
from ..core.backbone import Backbone
from ..core.coupling import Coupling

Indices: TypeAlias = NDArray[np.uint32]
SOURCE, TARGET, GROUP, REPEATS = range(4)  # the columns of `Wiring.links`
FAR_END, LISTED_GROUP = range(2)  # the columns of `LinksByNode.links`


class LinksByNode(NamedTuple):
    """Node i's links are ``links[starts[i]:starts[i + 1]]``: rows of other end and group."""

    starts: Indices  # (N + 1,)
    links: Indices  # (L, 2), or empty if no link copies through a node


class Wiring(NamedTuple):
    """Links of one `group` need not be told apart: they have equally many links to copy.

    A row of `links` is its two ends, its group, and how many times a sum over the links that it
    may copy has counted the link itself too often, plus one. `upward` lists each link once, at
    its end of lower degree, so that no list is long. `downward` lists it at the other end.
    """

    local: bool
    uniform: bool
    by_link: bool
    links: Indices  # (L, 4)
    copied_by: SparseRows  # (L, L): the part of the coupling that is neither local nor uniform
    group_divisor: Floats  # (groups,): how many links each member may copy
    group_size: Floats  # (groups,)
    upward: LinksByNode
    downward: LinksByNode


def wire(backbone: Backbone, coupling: Coupling, by_link: bool) -> Wiring:
    """If `by_link`, each link is a group of its own."""
    if by_link:
        group = np.arange(backbone.n_links)
        divisors = coupling.n
    else:
        whole = coupling.n.astype(np.int64)
        present = np.bincount(whole) > 0
        group = (present.cumsum() - 1)[whole]
        divisors = np.flatnonzero(present).astype(float)
    links = np.empty((backbone.n_links, 4), np.uint32)
    links[:, SOURCE : TARGET + 1] = backbone.links
    links[:, GROUP] = group
    links[:, REPEATS] = 1 - coupling.own
    degree = np.bincount(backbone.links.ravel(), minlength=backbone.n_nodes)
    listed = links if coupling.local else links[:0]
    target_is_lower = degree[listed[:, TARGET]] < degree[listed[:, SOURCE]]
    extra = coupling.extra.T.tocsr() if coupling.extra.nnz else coupling.extra
    return Wiring(
        coupling.local,
        coupling.uniform,
        by_link,
        links,
        sparse_rows(extra),
        divisors,
        np.bincount(group).astype(float),
        _by_node(listed, target_is_lower, backbone.n_nodes),
        _by_node(listed, ~target_is_lower, backbone.n_nodes),
    )


def _by_node(links: Indices, at_target: NDArray[np.bool_], n_nodes: int) -> LinksByNode:
    """List each link at its target or at its source."""
    # Made here, since NumPy asks the system for large pages and numba does not.
    listed = np.empty((len(links), 2), np.uint32)
    starts = np.zeros(n_nodes + 2, np.uint32)
    _sort_by_end(listed, starts, links, at_target.view(np.uint8))
    return LinksByNode(starts[:-1], listed)


@compiled
def _sort_by_end(listed: Indices, starts: Indices, links: Indices, end: NDArray[np.uint8]) -> None:
    """Sort the links by the given end of each, in one pass to count and one to place.

    Between the passes, ``starts[i + 1]`` is where node i's list starts. Placing moves it on to
    where that list stops, which is where the next one starts.
    """
    for link in range(len(links)):
        starts[links[link, end[link]] + 2] += 1
    for node in range(2, len(starts)):
        starts[node] += starts[node - 1]
    for link in range(len(links)):
        after = links[link, end[link]] + 1
        listed[starts[after], FAR_END] = links[link, 1 - end[link]]
        listed[starts[after], LISTED_GROUP] = links[link, GROUP]
        starts[after] += 1
