"""Diffusion over a given temporal network, snapshot by snapshot."""

from __future__ import annotations

from collections.abc import Hashable

import numpy as np
from numpy.typing import NDArray

from .._checks import instance, require_memory
from .._machine import compiled, progress, sparse_rows
from .._types import Floats
from ..core.backbone import Backbone
from ..core.network import TemporalNetwork
from .series import ChebyshevSeries, series_for

_U, _V = range(2)  # the columns of a link's ends
_TOLERANCE = 1e-11
_WORK_PER_CALL = 2**27  # visits to a link or a node


def diffuse(net: TemporalNetwork, mu: float, start: Hashable) -> Floats:
    r"""Spread one unit of material from a node, over a temporal network.

    .. math:: d_T = e^{-\mu \mathcal{L}_T} \cdots e^{-\mu \mathcal{L}_2}\,
              e^{-\mu \mathcal{L}_1}\, d_0

    Laplacians of different snapshots do not commute, so the order of the product matters.

    Parameters
    ----------
    net : TemporalNetwork
        Observed or simulated, on an undirected backbone.
    mu : float
        The diffusion coefficient, per snapshot, zero or more.
    start : node label

    Returns
    -------
    ndarray of shape (T + 1, N)
        The amount at each node at the start, and after each snapshot. Each row sums to one.

    Examples
    --------
    >>> net = cdarn.TemporalNetwork(cdarn.Backbone([("a", "b")]), [[0], [1]])
    >>> cdarn.diffuse(net, mu=np.log(2) / 2, start="a")
    array([[1.  , 0.  ],
           [1.  , 0.  ],
           [0.75, 0.25]])
    """
    instance("net", net, TemporalNetwork)
    n = net.backbone.n_nodes
    origin = node_index(net.backbone, start)
    what = f"A trajectory of {len(net):,} snapshots of {n:,} nodes"
    require_memory(8 * (len(net) + 1) * n, what, "Take a slice, or a coarser resolution.")
    series = series_for(net.backbone, mu, _TOLERANCE)
    starts, links, _ = sparse_rows(net.sparse)
    ends = net.backbone.links.astype(np.uint32)
    path = np.zeros((len(net) + 1, n))
    path[0, origin] = 1.0
    block = max(1, _WORK_PER_CALL // ((len(ends) + n) * series.lengths.max()))
    for t in progress(range(0, len(net), block), "diffusing"):
        _fill(path[t:], starts[t : t + block + 1], links, ends, series)
    return path


def node_index(backbone: Backbone, label: Hashable) -> int:
    if label not in backbone.nodes:
        examples = ", ".join(map(repr, backbone.nodes[:3]))
        raise ValueError(f"start must be a node's label, such as {examples}; got {label!r}.")
    return backbone.nodes.index(label)


@compiled
def _fill(
    path: Floats,
    starts: NDArray[np.int64],
    links: NDArray[np.uint32],
    ends: NDArray[np.uint32],
    series: ChebyshevSeries,
) -> None:
    """Fill each row of `path` from the one before, by the recurrence that `series` describes."""
    bounds, lengths, tails, _ = series
    n = path.shape[1]
    total = np.zeros(n)
    change = np.zeros(n)
    for t in range(len(starts) - 1):
        active = links[starts[t] : starts[t + 1]]
        before = path[t]

        # Choose the series: no eigenvalue exceeds the sum of the degrees across some link.
        degree = total
        for link in active:
            degree[ends[link, _U]] += 1
            degree[ends[link, _V]] += 1
        bound = 0.0
        for link in active:
            bound = max(bound, degree[ends[link, _U]] + degree[ends[link, _V]])
        degree[:] = 0
        row = int(np.searchsorted(bounds[:-1], bound))
        n_terms = lengths[row] if bound else 0

        for k in range(n_terms - 1, -1, -1):
            tail = tails[row, k]
            factor = (4 if k else 2) / bounds[row]
            for i in range(n):
                total[i] += change[i] + tail * before[i]
            for link in active:
                u = ends[link, _U]
                v = ends[link, _V]
                flow = factor * (total[u] - total[v])
                change[u] -= flow
                change[v] += flow
        for i in range(n):
            path[t + 1, i] = max(before[i] + change[i], 0.0)
            total[i] = 0.0
            change[i] = 0.0
