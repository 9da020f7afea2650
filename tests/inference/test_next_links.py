"""The table of the likeliest links."""

import numpy as np
import pandas as pd
import pytest

import cdarn


@pytest.fixture(scope="module")
def net():
    edges = [("ann", "bo"), ("bo", "ann"), ("bo", "cy"), ("cy", "di"), ("di", "bo")]
    model = cdarn.CDARN(cdarn.Backbone(edges, True), 0.7, 0.2, 0.5, coupling="reply")
    times = pd.date_range("2024-01-01", periods=200, freq="D")
    return cdarn.TemporalNetwork(model.backbone, model.simulate(200, rng=0).states, times)


def test_it_is_the_last_forecast_in_order_and_with_labels(net):
    result = cdarn.fit(net, 2, "learned")
    table = cdarn.next_links(result, net, top=4)
    chances = dict(zip(net.backbone.edges, cdarn.forecast(result, net)[-1], strict=True))
    last = net.to_events().groupby(["source", "target"])["time"].max()
    assert list(table.columns) == ["source", "target", "chance", "last_seen"]
    np.testing.assert_allclose(table["chance"], sorted(chances.values(), reverse=True)[:4])
    for source, target, chance, last_seen in table.itertuples(index=False):
        assert (chance, last_seen) == (pytest.approx(chances[source, target]), last[source, target])


def test_new_links_are_those_never_on(net):
    result = cdarn.fit(net.all_pairs(), 2, "learned")
    table = cdarn.next_links(result, net, new=True)
    assert len(table) == 12 - 5 and table["last_seen"].isna().all()
    assert not set(zip(table["source"], table["target"], strict=True)) & set(net.backbone.edges)
    pd.testing.assert_frame_equal(table, cdarn.next_links(result, net.all_pairs()[-2:], new=True))


def test_new_links_need_all_pairs(net):
    with pytest.raises(ValueError, match=r"net.all_pairs\(\)"):
        cdarn.next_links(cdarn.fit(net), net, new=True)
