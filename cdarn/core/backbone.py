"""The backbone: the fixed set of links that a temporal network may switch on."""

from __future__ import annotations

import itertools
import warnings
from collections.abc import Hashable, Iterable, Sequence
from typing import TYPE_CHECKING, Any, TypeAlias, TypeVar

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray
from scipy import sparse

from .._checks import require_memory, whole_number
from .._types import Flags, Integers, Matrix

if TYPE_CHECKING:
    import networkx as nx

_DENSE_SPECTRUM_NODES = 2000
_HASHED_LINKS = 2**16  # among more, a binary search is quicker than building a hash table
Value = TypeVar("Value")

Edge: TypeAlias = Sequence[Hashable] | NDArray[np.generic]  # two node labels


class Backbone:
    """A static graph with labelled nodes and numbered links.

    Parameters
    ----------
    edges : iterable of (u, v)
        Pairs of node labels. Links keep this order. Self-loops and repeats are dropped, with
        a warning that counts them.
    directed : bool
        Whether (u, v) and (v, u) are different links.
    nodes : iterable, optional
        Every label, in the order wanted, isolated nodes included. By default, nodes are
        numbered as they first appear.

    Attributes
    ----------
    nodes : tuple
        The N labels.
    links : ndarray of shape (L, 2)
        Each link's ends, as indices into `nodes`.

    Examples
    --------
    >>> backbone = cdarn.Backbone([("a", "b"), ("b", "c")])
    >>> backbone
    Backbone(N=3, L=2, undirected)
    >>> backbone.links.tolist()
    [[0, 1], [1, 2]]
    """

    def __init__(
        self, edges: Iterable[Edge], directed: bool = False, nodes: Iterable[Hashable] | None = None
    ) -> None:
        pairs = label_pairs(edges)
        ends = list(itertools.chain.from_iterable(pairs))
        self.nodes = tuple(dict.fromkeys(ends) if nodes is None else map(_plain, nodes))
        self.directed = bool(directed)
        index = {label: i for i, label in enumerate(self.nodes)}
        if len(index) < len(self.nodes):
            raise ValueError("nodes repeats a label; list each node once.")
        if any(label is None or label is pd.NA or label != label for label in self.nodes):
            raise ValueError("A node label is missing (None or NaN); every node needs a label.")
        try:
            links = np.array([index[label] for label in ends], dtype=np.int64).reshape(-1, 2)
        except KeyError as error:
            raise ValueError(f"An edge names {error}, which is not in nodes; add it.") from None

        loops = links[:, 0] == links[:, 1]
        repeats = pd.Index(_link_keys(self, links[:, 0], links[:, 1])).duplicated() & ~loops
        self.links: NDArray[np.int64] = links[~loops & ~repeats]
        self.links.flags.writeable = False
        if not len(self.links):
            raise ValueError("Got no links; a backbone needs at least one between two nodes.")
        if len(self.links) < len(links):
            message = f"Dropped {loops.sum()} self-loops and {repeats.sum()} repeated edges."
            warnings.warn(message, stacklevel=2)

    @classmethod
    def complete(cls, n: int, directed: bool = False) -> Backbone:
        """The backbone that links every pair of the nodes 0, ..., n - 1.

        Examples
        --------
        >>> cdarn.Backbone.complete(4)
        Backbone(N=4, L=6, undirected)
        """
        n = whole_number("n", n, least=2)
        return complete_on(range(n), directed)

    @classmethod
    def from_adjacency(
        cls, a: Matrix, directed: bool | None = None, nodes: Iterable[Hashable] | None = None
    ) -> Backbone:
        """Make a link of each non-zero entry of a matrix, from its row to its column.

        Parameters
        ----------
        a : square array, sparse matrix or DataFrame
            The rows and columns of a DataFrame are matched by their labels. They may differ in
            order and in number, as those of a crosstab do.
        directed : bool, optional
            By default, undirected if every link has its opposite.
        nodes : iterable, optional
            A label for each row; or, to put a DataFrame's own labels in order, a list that holds
            them all. By default a DataFrame's labels, or else 0, ..., N - 1.

        Examples
        --------
        >>> cdarn.Backbone.from_adjacency([[0, 1], [0, 0]])
        Backbone(N=2, L=1, directed)
        """
        from ..readers.snapshots import adjacency_edges

        return cls(*adjacency_edges(a, directed, nodes))

    @classmethod
    def from_networkx(cls, g: nx.Graph) -> Backbone:
        """Take the nodes, edges and directedness of a networkx graph.

        Examples
        --------
        >>> import networkx as nx
        >>> cdarn.Backbone.from_networkx(nx.cycle_graph(5))
        Backbone(N=5, L=5, undirected)
        """
        return cls(g.edges(), g.is_directed(), g.nodes)

    @property
    def n_nodes(self) -> int:
        """N, the number of nodes."""
        return len(self.nodes)

    @property
    def n_links(self) -> int:
        """L, the number of links."""
        return len(self.links)

    @property
    def edges(self) -> list[tuple[Any, Any]]:
        """The links as pairs of labels."""
        return [(self.nodes[i], self.nodes[j]) for i, j in self.links.tolist()]

    def to_adjacency(self) -> sparse.csr_array:
        """The sparse N x N adjacency matrix.

        Examples
        --------
        >>> cdarn.Backbone([("a", "b")]).to_adjacency().toarray().tolist()
        [[0, 1], [1, 0]]
        """
        return adjacency_of(self, self.links)

    def to_networkx(self) -> nx.Graph:
        """The backbone as a ``Graph`` or ``DiGraph``.

        Examples
        --------
        >>> list(cdarn.Backbone([("a", "b")]).to_networkx().edges)
        [('a', 'b')]
        """
        return graph_of(self, self.links)

    def summary(self) -> pd.Series:
        r"""The columns of the paper's Table I.

        The mean degree is :math:`2L/N` and the density :math:`2L/N(N-1)`, both halved if the
        backbone is directed. :math:`\lambda_2` and :math:`\lambda_N` are the second smallest and
        the largest eigenvalue of the Laplacian, with directions ignored.

        Examples
        --------
        >>> facts = cdarn.Backbone.complete(4).summary()
        >>> facts["mean_degree"], round(facts["lambda_2"], 6)
        (3.0, 4.0)
        """
        from scipy.sparse import linalg

        n = self.n_nodes
        laplacian = laplacian_of(self)
        if n <= _DENSE_SPECTRUM_NODES:
            gap, largest = np.linalg.eigvalsh(laplacian.toarray())[[1, -1]]
        else:
            start = np.cos(np.arange(n))
            gap = linalg.eigsh(laplacian, 2, sigma=-1e-9, v0=start)[0].max()
            largest = linalg.eigsh(laplacian, 1, v0=start, tol=1e-7)[0][0]
        degree = self.n_links * (1 if self.directed else 2) / n
        facts = {"N": n, "L": self.n_links, "mean_degree": degree, "density": degree / (n - 1)}
        facts["lambda_2"] = 0.0 if components(self).any() else float(gap)
        return pd.Series(facts | {"lambda_N": float(largest)}, dtype=object)

    def __eq__(self, other: object) -> bool:
        """Backbones are equal if they have the same nodes, and the same links in one order."""
        if not isinstance(other, Backbone):
            return NotImplemented
        if (self.directed, self.links.shape) != (other.directed, other.links.shape):
            return False
        ends = other.links
        if self.nodes != other.nodes:
            if set(self.nodes) != set(other.nodes):
                return False
            ends = find_nodes(self, other.nodes)[ends]
        return np.array_equal(self.links, ends) or np.array_equal(
            _link_keys(self, *self.links.T), _link_keys(self, *ends.T)
        )

    def __hash__(self) -> int:
        return hash((self.directed, self.n_nodes, self.n_links))

    def __repr__(self) -> str:
        kind = "directed" if self.directed else "undirected"
        return f"Backbone(N={self.n_nodes}, L={self.n_links}, {kind})"


def from_indices(nodes: Iterable[Hashable], links: Integers, directed: bool) -> Backbone:
    """Wrap, unchecked, distinct plain labels and distinct links between their indices."""
    backbone = Backbone.__new__(Backbone)
    backbone.nodes = tuple(nodes)
    backbone.directed = bool(directed)
    backbone.links = np.array(links, dtype=np.int64, order="C")
    backbone.links.flags.writeable = False
    return backbone


def complete_on(nodes: Sequence[Hashable], directed: bool) -> Backbone:
    """Every pair of some distinct labels, sorted by the first node and then by the second."""
    n = len(nodes)
    what = f"A complete backbone of {n:,} nodes"
    require_memory(64 * count_pairs(n, directed), what, "Use fewer nodes.")
    linked = ~np.eye(n, dtype=bool) if directed else ~np.tri(n, dtype=bool)
    return from_indices(nodes, np.argwhere(linked), directed)


def count_pairs(n_nodes: int, directed: bool) -> int:
    """How many links a complete backbone has."""
    ordered = n_nodes * (n_nodes - 1)
    return ordered if directed else ordered // 2


def edge_of(backbone: Backbone, link: int) -> tuple[Hashable, Hashable]:
    """``backbone.edges[link]``, without building the others."""
    source, target = backbone.links[link]
    return backbone.nodes[source], backbone.nodes[target]


def link_index(backbone: Backbone, links: Integers | slice = slice(None)) -> pd.MultiIndex:
    """The links by their labels, as the index of a table."""
    labels = pd.Index(backbone.nodes, tupleize_cols=False)
    source, target = backbone.links[links].T
    return pd.MultiIndex.from_arrays([labels[source], labels[target]], names=["source", "target"])


def _link_keys(backbone: Backbone, source: Integers, target: Integers) -> NDArray[np.int64]:
    """One number for each pair of node indices, shared by the pairs that are the same link."""
    if not backbone.directed:
        source, target = np.minimum(source, target), np.maximum(source, target)
    return source.astype(np.int64) * backbone.n_nodes + target


def find_nodes(backbone: Backbone, labels: Iterable[Hashable]) -> NDArray[np.int64]:
    """The index of the node with each label, or -1. The label "7" also finds 7, and 7 finds "7"."""
    index: dict[Hashable, int] = {str(node): i for i, node in enumerate(backbone.nodes)}
    index |= {node: i for i, node in enumerate(backbone.nodes)}
    found = [index[label] if label in index else index.get(str(label), -1) for label in labels]
    return np.array(found, dtype=np.int64)


def find_links(backbone: Backbone, source: Integers, target: Integers) -> NDArray[np.intp]:
    """The number of the link between each pair of node indices, or -1. An index may be -1 too."""
    known = _link_keys(backbone, *backbone.links.T)
    wanted = _link_keys(backbone, source, target)
    wanted[target < 0] = -1  # a source of -1 gives a negative key by itself
    if len(known) <= _HASHED_LINKS or (known[1:] < known[:-1]).any():
        return pd.Index(known).get_indexer(wanted)
    place = known[:-1].searchsorted(wanted)
    return np.where(known[place] == wanted, place, -1)


def find_edges(backbone: Backbone, edges: Iterable[Edge]) -> NDArray[np.intp]:
    """The number of the link between each pair of labels, or -1."""
    ends = find_nodes(backbone, itertools.chain.from_iterable(label_pairs(edges)))
    return find_links(backbone, *ends.reshape(-1, 2).T)


def adjacency_of(backbone: Backbone, links: Integers) -> sparse.csr_array:
    """The N x N matrix of some links, given as pairs of node indices."""
    ends = links if backbone.directed else np.concatenate([links, links[:, ::-1]])
    ones = np.ones(len(ends), dtype=np.int64)
    return sparse.csr_array((ones, tuple(ends.T)), shape=(backbone.n_nodes,) * 2)


def graph_of(backbone: Backbone, links: Integers) -> nx.Graph:
    """The graph of all the nodes and some links, given as pairs of node indices."""
    import networkx as nx

    graph = nx.DiGraph() if backbone.directed else nx.Graph()
    graph.add_nodes_from(backbone.nodes)
    graph.add_edges_from((backbone.nodes[i], backbone.nodes[j]) for i, j in links.tolist())
    return graph


def laplacian_of(backbone: Backbone) -> sparse.csc_array:
    """The Laplacian, with directions ignored."""
    adjacency = backbone.to_adjacency().astype(float)
    adjacency = adjacency.maximum(adjacency.T)
    return sparse.csc_array(sparse.diags_array(adjacency.sum(axis=1)) - adjacency)


def components(backbone: Backbone) -> Integers:
    """For each node, the number of its connected component, from 0. Directions are ignored."""
    from scipy.sparse import csgraph

    return csgraph.connected_components(backbone.to_adjacency(), directed=False)[1]


def square_matrix(a: Matrix) -> sparse.csr_array:
    """Check that `a` is a finite square matrix, and return it as a sparse one."""
    matrix: sparse.sparray = a if sparse.issparse(a) else np.asarray(a, dtype=float)
    if matrix.ndim != 2 or matrix.shape[0] != matrix.shape[1]:
        raise ValueError(f"The matrix must be square; got shape {matrix.shape}.")
    matrix = sparse.csr_array(matrix, dtype=float, copy=True)
    if not np.isfinite(matrix.data).all():
        raise ValueError(
            "The matrix holds NaN or infinity; every entry must be finite. Write 0 for none."
        )
    return matrix


def _plain(label: Hashable) -> Hashable:
    return label.item() if isinstance(label, np.generic) else label


def label_pairs(edges: Iterable[Edge]) -> list[tuple[Hashable, Hashable]]:
    """Check that each edge, or each row of a table, is two labels. NumPy's become Python's."""
    if isinstance(edges, pd.DataFrame):
        edges = edges.itertuples(index=False, name=None)
    pairs = []
    for edge in edges:
        if isinstance(edge, str) or not hasattr(edge, "__len__") or len(edge) != 2:
            raise ValueError(f"Each edge must be a pair (u, v) of node labels; got {edge!r}.")
        u, v = edge
        pairs.append((_plain(u), _plain(v)))
    return pairs


def in_link_order(name: str, value: Value, backbone: Backbone) -> Value:
    """Put each axis of a Series or DataFrame that is labelled by links in the backbone's order."""
    if not isinstance(value, pd.Series | pd.DataFrame):
        return value
    table = value
    for axis, labels in enumerate(value.axes):
        if not all(isinstance(label, tuple) and len(label) == 2 for label in labels):
            continue
        links = find_edges(backbone, labels)
        counts = np.bincount(links[links >= 0], minlength=backbone.n_links)
        if not counts.any():  # pairs of something else, such as weekday and hour
            continue
        if (counts != 1).any():
            link = int(np.argmax(counts != 1))
            raise ValueError(
                f"{name} is labelled by links, and has {counts[link]} values for the link "
                f"{edge_of(backbone, link)}. Give one for each link of the backbone."
            )
        table = table.take(np.argsort(links)[-backbone.n_links :], axis=axis)
    return table


def chosen_links(backbone: Backbone, links: ArrayLike | Iterable[Edge]) -> Flags:
    """A flag for each link, from such flags, from the links' numbers, or from pairs of labels."""
    size = backbone.n_links
    links = in_link_order("links", links, backbone)
    if isinstance(links, pd.DataFrame):
        links = label_pairs(links)
    if not isinstance(links, Iterable):
        raise TypeError(f"links must be a list of pairs, of numbers or of flags; got {links!r}.")
    items: list[Any] = list(links)  # flags, numbers or pairs
    if items and all(isinstance(item, bool | np.bool_) for item in items):
        if len(items) != size:
            raise ValueError(
                f"links needs True or False for each of {size} links; got {len(items)}."
            )
        return np.array(items)
    numbered = all(isinstance(item, int | np.integer) for item in items)
    found = np.array(items, dtype=np.intp) if numbered else find_edges(backbone, items)
    if (unknown := (found < 0) | (found >= size)).any():
        raise ValueError(
            f"The backbone has no link {items[unknown.argmax()]!r}. To add links that are always "
            "off, use net.align(backbone)."
        )
    return np.bincount(found, minlength=size) > 0


def chosen_nodes(backbone: Backbone, nodes: Iterable[Hashable]) -> Flags:
    """A flag for each node, from some of their labels."""
    if isinstance(nodes, str):
        raise TypeError(f"nodes must be a list of labels; got the one text {nodes!r}.")
    wanted = set(nodes)
    if unknown := wanted.difference(backbone.nodes):
        raise ValueError(
            f"The backbone has no node {unknown.pop()!r}; it has labels like {backbone.nodes[0]!r}."
        )
    return np.array([node in wanted for node in backbone.nodes])
