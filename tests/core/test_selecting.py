"""Cutting a network down by links, nodes and time, and moving it to another backbone."""

import numpy as np
import pandas as pd
import pytest

import cdarn
from cdarn import Backbone, TemporalNetwork

pytestmark = pytest.mark.filterwarnings("error")

BACKBONE = Backbone([("a", "b"), ("x", "y"), ("b", "c"), ("c", "a")])
STATES = np.array([[1, 1, 0, 0], [1, 1, 1, 0], [0, 1, 1, 1]])
NET = TemporalNetwork(BACKBONE, STATES, pd.date_range("2024-02-28", periods=3))


@pytest.mark.parametrize(
    ("options", "columns"),
    [
        ({}, [0, 1, 2, 3]),
        ({"min_on": 2}, [0, 1, 2]),
        ({"links": [("c", "b"), ("a", "b")]}, [0, 2]),
        ({"links": np.array([3, 1])}, [1, 3]),
        ({"links": STATES[0] > 0}, [0, 1]),
        ({"links": pd.Series([True, False, False, False], BACKBONE.edges[::-1])}, [3]),
        ({"nodes": ["a", "b", "c", "x"]}, [0, 2, 3]),
        ({"nodes": {"a", "b", "c"}, "links": [1, 2, 3], "min_on": 2}, [2]),
    ],
)
def test_select(options, columns):
    part = NET.select(**options)
    assert part.backbone.edges == [BACKBONE.edges[k] for k in columns]
    assert set(part.backbone.nodes) == {node for edge in part.backbone.edges for node in edge}
    np.testing.assert_array_equal(part.states, STATES[:, columns])
    assert part.times.equals(NET.times)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"min_on": 4}, "busiest is on 3 times"),
        ({"links": [("a", "x")]}, r"no link \('a', 'x'\).*align"),
        ({"links": [4]}, "no link 4"),
        ({"links": [True]}, "each of 4 links"),
        ({"nodes": ["z"]}, "no node 'z'"),
    ],
)
def test_a_bad_selection(options, message):
    with pytest.raises(ValueError, match=message):
        NET.select(**options)


def test_the_error_for_a_disconnected_backbone_names_its_cure():
    assert NET.largest_component() == NET.select(nodes=list("abc"))
    with pytest.raises(ValueError, match="largest_component"):
        cdarn.rescaled_time(cdarn.CDARN(BACKBONE, 0.5, 0.5), 0.1)


def test_align_lets_a_model_meet_other_data():
    model = cdarn.CDARN(Backbone([("c", "b"), ("new", "a"), ("b", "a")]), 0.5, 0.5)
    with pytest.raises(ValueError, match=r"net.align\(model.backbone\)"):
        model.predict(NET)
    with pytest.warns(UserWarning, match="Dropped 2 of 4 links .* 4 of 8"):
        moved = NET.align(model.backbone)
    assert moved.states.tolist() == [[0, 0, 1], [1, 0, 1], [1, 0, 0]]
    assert moved.source == {"dropped_links": 2, "dropped_on": 4}
    assert moved.times.equals(NET.times)
    assert model.loglik(moved) == model.loglik(TemporalNetwork(model.backbone, moved.states))


def test_align_across_directions_and_types_of_label():
    both = TemporalNetwork(Backbone([(1, 2), (2, 1)], True), [[1, 1], [0, 1], [0, 0]])
    assert both.align(Backbone([("2", "1")])).states.tolist() == [[1], [1], [0]]
    assert both.align(Backbone([(2, 1), (1, 2)], True)).states.tolist() == [[1, 1], [1, 0], [0, 0]]
    with pytest.raises(ValueError, match="directed=True"):
        NET.align(both.backbone)
    with pytest.raises(ValueError, match="none in common"):
        both.align(BACKBONE)


def test_slices_by_time():
    assert NET["2024-02-29":"2024-03-01"] == NET["2024-02-29":] == NET[1:]
    assert NET["2024-02"] == NET[: pd.Timestamp("2024-02-29")] == NET[:2]
    assert TemporalNetwork(BACKBONE, STATES, NET.times - NET.times[0])["1 day":] == NET[1:]
    seconds = TemporalNetwork(BACKBONE, STATES, [10, 20, 30])
    assert seconds[15.0:30.0] == seconds[1:30] == NET[1:]
    with pytest.raises(ValueError, match="run from 2024-02-28"):
        NET["2025":]
    for net, start in [(seconds, "2024"), (NET, "soon"), (NET, 1.5)]:
        with pytest.raises(TypeError, match="two times like"):
            net[start:]


def test_assignments_keep_a_network_whole():
    net = NET[:]
    net.times, net.sparse = [5, 6, 7], 1 - STATES
    assert net[6.0:].states.tolist() == (1 - STATES)[1:].tolist()
    for name, value in [("times", [1]), ("sparse", STATES[:2]), ("backbone", Backbone.complete(3))]:
        with pytest.raises(ValueError, match=r"need one each|align"):
            setattr(net, name, value)
