"""Adjacency matrices and graphs: one for a backbone, or one for each snapshot."""

from __future__ import annotations

from collections.abc import Hashable, Iterable
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
import pandas as pd
from scipy import sparse

from .._checks import instance, warn
from .._types import Integers, Matrix
from ..core.backbone import Backbone, find_links, find_nodes, square_matrix
from ..core.network import TemporalNetwork, binary_matrix
from .frames import is_graph, snapshot_times

if TYPE_CHECKING:
    import networkx as nx


class _Snapshot(NamedTuple):
    ends: Integers  # (links, 2) node indices; an undirected link is listed in both directions
    directed: bool


def adjacency_edges(
    a: Matrix, directed: bool | None, nodes: Iterable[Hashable] | None
) -> tuple[list[tuple[Hashable, Hashable]], bool, list[Hashable]]:
    """The arguments of `Backbone` for a matrix. See `Backbone.from_adjacency`."""
    matrix, own = _labelled_matrix(a)
    size = matrix.shape[0]
    if nodes is None and own and _numbered_rows(a):
        warn(
            "The columns of the matrix have labels and its rows have none, so the nodes are "
            f"numbered from 0 to {size - 1}. To use the labels, give nodes=a.columns."
        )
        own = None
    labels = list((own or range(size)) if nodes is None else nodes)
    pattern = sparse.coo_array(matrix != 0)
    index = {label: i for i, label in enumerate(labels)}
    if own and len(set(own)) == size and index.keys() >= set(own):
        place = np.array([index[label] for label in own])
        ends = (place[pattern.row], place[pattern.col])
        pattern = sparse.coo_array((pattern.data, ends), (len(labels), len(labels)))
    elif len(labels) != size:
        raise ValueError(f"Got {len(labels)} labels; the matrix needs {size}.")
    if directed is None:
        directed = not _is_symmetric(pattern)
    rows, columns = (pattern if directed else sparse.triu(pattern + pattern.T)).nonzero()
    pairs = sorted(zip(rows.tolist(), columns.tolist(), strict=True))
    return [(labels[i], labels[j]) for i, j in pairs], directed, labels


def from_snapshots(
    snapshots: Iterable[Matrix | nx.Graph], directed: bool | None, backbone: Backbone | None
) -> TemporalNetwork:
    """See `TemporalNetwork.from_snapshots`."""
    nodes = _Nodes(backbone)
    read = [nodes.read(snapshot) for snapshot in snapshots]
    if not read:
        raise ValueError("Got no snapshots; at least one matrix or graph is needed.")
    source, target = np.concatenate([snapshot.ends for snapshot in read]).T
    step = np.repeat(np.arange(len(read)), [len(snapshot.ends) for snapshot in read])
    size = len(nodes.index)
    if backbone is None:
        if directed is None:
            directed = any(snapshot.directed for snapshot in read)
        union = sparse.coo_array((np.ones(len(step)), (source, target)), (size, size))
        backbone = Backbone.from_adjacency(union, directed, nodes.index)
    kept = source != target
    link = find_links(backbone, source[kept], target[kept])
    if size > backbone.n_nodes or (link < 0).any():
        raise ValueError(
            "A snapshot has a node or link that the backbone lacks. Leave the backbone out, "
            "and then drop what it lacks with net.align(backbone)."
        )
    on = np.ones(len(link), dtype=bool)
    states = sparse.coo_array((on, (step[kept], link)), (len(read), backbone.n_links))
    return TemporalNetwork(backbone, states, snapshot_times(snapshots))


class _Nodes:
    """The nodes met so far. A matrix with no labels has a row for each of them, in their order."""

    def __init__(self, backbone: Backbone | None) -> None:
        self.backbone = backbone
        self.index: dict[Hashable, int] = {}
        self.settled = backbone is not None  # by the backbone, or by a matrix with no labels
        if backbone is not None:
            instance("backbone", backbone, Backbone)
            self.index = {node: i for i, node in enumerate(backbone.nodes)}

    def read(self, snapshot: Matrix | nx.Graph) -> _Snapshot:
        if is_graph(snapshot):
            place = dict(zip(snapshot, self._add(list(snapshot)).tolist(), strict=True))
            pairs = [(place[u], place[v]) for u, v in snapshot.edges()]
            ends = np.array(pairs, dtype=np.int64).reshape(-1, 2)
            if snapshot.is_directed():
                return _Snapshot(ends, directed=True)
            return _Snapshot(np.concatenate([ends, ends[:, ::-1]]), directed=False)
        matrix, labels = _labelled_matrix(snapshot)
        if labels == []:  # the crosstab of no events
            return _Snapshot(np.empty((0, 2), dtype=np.int64), directed=False)
        rows = self._rows(matrix.shape[0], labels)
        matrix = binary_matrix(matrix, len(rows))
        return _Snapshot(rows[np.column_stack(matrix.nonzero())], not _is_symmetric(matrix))

    def _rows(self, size: int, labels: list[Hashable] | None) -> Integers:
        """The node that each row of a matrix stands for."""
        if labels is None:
            if not self.index:
                self._add(list(range(size)))
                self.settled = True
            if size != len(self.index):
                n = len(self.index)
                raise ValueError(f"Each matrix must be {n} x {n}; got {(size, size)}.")
            return np.arange(size)
        _require_distinct(labels)
        if self.settled and size == len(self.index) and max(self._find(labels)) < 0:
            warn(
                f"A snapshot has labels like {labels[0]!r}, and the network like "
                f"{next(iter(self.index))!r}, so its rows were taken in the order of the nodes. "
                "Label both alike, or pass the snapshot's .to_numpy()."
            )
            return np.arange(size)
        return self._add(labels)

    def _find(self, labels: list[Hashable]) -> list[int]:
        found = [self.index.get(label, -1) for label in labels]
        if self.backbone is not None and -1 in found:
            return find_nodes(self.backbone, labels).tolist()
        return found

    def _add(self, labels: list[Hashable]) -> Integers:
        """The index of each label. New ones join the nodes."""
        found = self._find(labels)
        for k, label in enumerate(labels):
            if found[k] < 0:
                found[k] = self.index.setdefault(label, len(self.index))
        return np.array(found, dtype=np.int64)


def _labelled_matrix(a: Matrix) -> tuple[sparse.csr_array, list[Hashable] | None]:
    """A square matrix whose rows and columns are the same nodes, and their labels if it has any."""
    if not isinstance(a, pd.DataFrame):
        return square_matrix(a), None
    rows = a.index.tolist()
    columns = _spelled_like(rows, a.columns.tolist())
    square = len(rows) == len(columns)
    if a.empty:
        labels = list(dict.fromkeys(rows + columns))
        return sparse.csr_array((len(labels), len(labels))), labels
    if _is_unlabelled(a.index) and _is_unlabelled(a.columns):
        return square_matrix(a), None
    if _numbered_rows(a):
        return square_matrix(a), columns
    if rows == columns or (square and _is_unlabelled(a.columns) and set(rows) != set(columns)):
        return square_matrix(a), rows
    _require_distinct(rows)
    _require_distinct(columns)
    index = {label: i for i, label in enumerate(dict.fromkeys(rows + columns))}
    from_crosstab = a.index.name is not None and a.columns.name is not None
    if square and len(index) == 2 * len(rows) and not from_crosstab:
        warn(
            f"The rows of the matrix, such as {rows[0]!r}, share no label with its columns, such "
            f"as {columns[0]!r}, so they were read as different nodes. If they are the same "
            "nodes, first set a.columns = a.index."
        )
    entries = sparse.coo_array(a.to_numpy(float, na_value=np.nan))
    place = np.array([index[label] for label in columns])
    ends = (entries.row, place[entries.col])
    matrix = sparse.coo_array((entries.data, ends), (len(index), len(index)))
    return square_matrix(matrix), list(index)


def _spelled_like(rows: list[Hashable], columns: list[Hashable]) -> list[Hashable]:
    """Read from a file, the node 7 is a number among the rows and text among the columns."""
    spelling: dict[Hashable, Hashable] = {str(row): row for row in rows}
    spelling |= {row: row for row in rows}
    numbered = all(isinstance(row, int) for row in rows)

    def spelled(label: Hashable) -> Hashable:
        if numbered and isinstance(label, str) and label.isdecimal():
            return int(label)
        return spelling.get(label, spelling.get(str(label), label))

    return list(map(spelled, columns))


def _is_unlabelled(axis: pd.Index) -> bool:
    """Whether an axis has only the numbers that pandas gives by default."""
    counts = isinstance(axis, pd.RangeIndex) and axis.equals(pd.RangeIndex(len(axis)))
    return counts and axis.name is None


def _numbered_rows(a: Matrix) -> bool:
    """Whether a square table has labels only on its columns, which then stand for the rows too."""
    if not (isinstance(a, pd.DataFrame) and len(a) == len(a.columns) and _is_unlabelled(a.index)):
        return False
    return set(map(str, a.columns)) != set(map(str, a.index))


def _require_distinct(labels: list[Hashable]) -> None:
    repeated = pd.Index(labels, tupleize_cols=False).duplicated()
    if repeated.any():
        raise ValueError(
            f"The matrix has two rows or two columns labelled {labels[repeated.argmax()]!r}; "
            "give each node one of each."
        )


def _is_symmetric(matrix: sparse.sparray) -> bool:
    return not (matrix != matrix.T).nnz
