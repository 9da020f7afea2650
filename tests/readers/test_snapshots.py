import io
import itertools

import networkx as nx
import numpy as np
import pandas as pd
import pytest

from cdarn import Backbone, TemporalNetwork

PATH = nx.to_pandas_adjacency(nx.path_graph("abc"))


def crosstab(pairs):
    return pd.crosstab(*map(pd.Series, zip(*pairs, strict=True))) if pairs else pd.DataFrame()


def events(net):
    return set(net.to_events().itertuples(index=False, name=None))


@pytest.mark.parametrize(
    "pairs",
    [["ad", "bc"], ["ab", "ac", "ad"], ["ab", "bc", "cd"], [(0, 3), (1, 2)], [(1, 0), (2, 1)]],
)
def test_a_crosstab_gives_back_its_pairs(pairs):
    backbone = Backbone.from_adjacency(crosstab(pairs))
    assert backbone.directed
    assert set(backbone.edges) == set(map(tuple, pairs))


def test_crosstabs_of_random_events_give_back_the_events():
    rng = np.random.default_rng(0)
    pairs = list(itertools.permutations("abcde", 2))
    chosen = [[pair for pair in pairs if rng.random() < 0.08] for _ in range(20)]
    assert [] in chosen
    net = TemporalNetwork.from_snapshots(map(crosstab, chosen))
    assert len(net) == 20
    assert events(net) == {(*pair, t) for t, some in enumerate(chosen) for pair in some}


def test_the_order_of_rows_and_columns_does_not_matter():
    orders = list(map(list, itertools.permutations("abc")))
    frames = [PATH.loc[rows, columns] for rows in orders for columns in orders]
    path = Backbone([("a", "b"), ("b", "c")])
    for frame in frames:
        assert Backbone.from_adjacency(frame, nodes="abc") == path
    for backbone in (None, path):
        net = TemporalNetwork.from_snapshots(frames, backbone=backbone)
        assert net.backbone == path
        assert net.states.all()


def test_numbers_in_a_header_are_the_numbers_of_the_rows():
    frame = pd.read_csv(io.StringIO(",9,7,5\n7,1,0,0\n9,0,0,1\n"), index_col=0)
    assert Backbone.from_adjacency(frame).edges == [(7, 9), (9, 5)]


def test_an_axis_with_no_labels_follows_the_other():
    rows_only = pd.DataFrame(PATH.to_numpy(), index=list("abc"))
    assert Backbone.from_adjacency(rows_only).edges == [("a", "b"), ("b", "c")]
    assert TemporalNetwork.from_snapshots([rows_only.T]).backbone.edges == [("a", "b"), ("b", "c")]
    with pytest.warns(UserWarning, match="nodes=a.columns"):
        assert Backbone.from_adjacency(rows_only.T).edges == [(0, 1), (1, 2)]
    assert Backbone.from_adjacency(rows_only.T, nodes=list("abc")).edges[0] == ("a", "b")
    shuffled = pd.DataFrame(PATH.to_numpy()).iloc[[1, 0, 2]]
    assert Backbone.from_adjacency(shuffled).edges == [(1, 0), (1, 2)]


def test_other_labels_rename_the_rows():
    assert Backbone.from_adjacency(PATH, nodes="xyz").edges == [("x", "y"), ("y", "z")]
    with pytest.warns(UserWarning, match="in the order of the nodes"):
        net = TemporalNetwork.from_snapshots([PATH], backbone=Backbone.complete(3))
    assert net.states.tolist() == [[1, 0, 1]]


def test_doubtful_labels_are_pointed_out():
    with pytest.warns(UserWarning, match="share no label"):
        assert Backbone.from_adjacency(PATH.set_axis(["V1", "V2", "V3"], axis=1)).n_nodes == 6
    with pytest.raises(ValueError, match="labelled 'a'"):
        Backbone.from_adjacency(PATH.set_axis(list("aab")))
    with pytest.raises(ValueError, match="backbone lacks"):
        TemporalNetwork.from_snapshots([PATH], backbone=Backbone([("a", "b"), ("b", "z")]))


def test_an_undirected_edge_runs_both_ways_in_a_directed_network():
    graph = nx.path_graph("abc")
    expected = TemporalNetwork.from_snapshots([graph.to_directed()])
    assert expected.sparse.nnz == 4
    for snapshot in (graph, PATH):
        assert TemporalNetwork.from_snapshots([snapshot], directed=True) == expected
        assert TemporalNetwork.from_snapshots([snapshot], backbone=expected.backbone) == expected
    mixed = TemporalNetwork.from_snapshots([graph, nx.DiGraph([("b", "a")])])
    assert mixed.states.sum(axis=1).tolist() == [4, 1]
