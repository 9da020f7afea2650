"""A list of adjacency matrices or of graphs, one for each snapshot."""

from __future__ import annotations

from collections.abc import Hashable, Iterable
from typing import TYPE_CHECKING, cast

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from .._types import Matrix
from ..core.backbone import Backbone, find_links, square_matrix
from ..core.network import TemporalNetwork, binary_matrix
from .frames import snapshot_times

if TYPE_CHECKING:
    import networkx as nx


def from_snapshots(
    snapshots: Iterable[Matrix | nx.Graph], directed: bool | None, backbone: Backbone | None
) -> TemporalNetwork:
    """See `TemporalNetwork.from_snapshots`."""
    index = {} if backbone is None else {node: i for i, node in enumerate(backbone.nodes)}
    read = [_snapshot_ends(snapshot, index) for snapshot in snapshots]
    if not read:
        raise ValueError("Got no snapshots; at least one matrix or graph is needed.")
    source, target = np.concatenate([ends for ends, _ in read]).T
    step = np.repeat(np.arange(len(read)), [len(ends) for ends, _ in read])
    if backbone is None:
        if directed is None:
            directed = any(one_way for _, one_way in read)
        union = sparse.coo_array((np.ones(len(step)), (source, target)), (len(index),) * 2)
        backbone = Backbone.from_adjacency(union, directed, index)
    kept = source != target
    link = find_links(backbone, source[kept], target[kept])
    if len(index) > backbone.n_nodes or (link < 0).any():
        raise ValueError(
            "A snapshot has a node or link that the backbone lacks. Leave the backbone out, "
            "and then drop what it lacks with net.align(backbone)."
        )
    on = np.ones(len(link), dtype=bool)
    states = sparse.coo_array((on, (step[kept], link)), (len(read), backbone.n_links))
    return TemporalNetwork(backbone, states, snapshot_times(snapshots))


def _snapshot_ends(
    snapshot: Matrix | nx.Graph, index: dict[Hashable, int]
) -> tuple[NDArray[np.int64], bool]:
    """A snapshot's links as node indices, and whether it is directed. New nodes join `index`."""
    if hasattr(snapshot, "is_directed"):
        graph = cast("nx.Graph", snapshot)
        for node in graph:
            index.setdefault(node, len(index))
        ends = [(index[u], index[v]) for u, v in graph.edges()]
        return np.array(ends, dtype=np.int64).reshape(-1, 2), graph.is_directed()
    matrix = square_matrix(snapshot)
    if not index:
        index.update({i: i for i in range(matrix.shape[0])})
    if matrix.shape[0] != len(index):
        raise ValueError(f"Each matrix must be {len(index)} x {len(index)}; got {matrix.shape}.")
    matrix = binary_matrix(matrix, len(index))
    return np.column_stack(matrix.nonzero()).astype(np.int64), bool((matrix != matrix.T).nnz)
