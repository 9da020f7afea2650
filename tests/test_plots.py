"""The pictures show the numbers, follow matplotlib's conventions, and keep labels as text."""

import io
import subprocess
import sys

import matplotlib
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from matplotlib import dates
from reference import KITE, TUBE_LIKE

import cdarn
from cdarn import CDARN, TemporalNetwork
from cdarn.core.backbone import from_indices

pytestmark = pytest.mark.filterwarnings("error::UserWarning", "error::RuntimeWarning")

HOURS = pd.date_range("2024-03-04", periods=720, freq="h")
NET = TemporalNetwork(TUBE_LIKE, CDARN(TUBE_LIKE, 0.7, 0.3, 0.3, 2).simulate(720, 0).sparse, HOURS)
PLOTS = {
    "network": lambda: NET,
    "plain": lambda: cdarn.fit(NET),
    "orders": lambda: cdarn.fit(NET, range(1, 5), y="seasonal", seasons="hour-of-week"),
    "learned": lambda: cdarn.fit(NET, 30, kernel="learned", y="seasonal", seasons="weekday"),
    "per-link": lambda: cdarn.fit(NET, 2, y="per-link", q="per-link"),
    "plug-in": lambda: cdarn.fit(NET, y="observed"),
    "short": lambda: cdarn.fit(NET[:9], y="seasonal", seasons=2),
    "silent": lambda: cdarn.fit(TemporalNetwork(KITE, np.zeros((60, 6))), q="per-link"),
    "one snapshot": lambda: TemporalNetwork(KITE, np.zeros((1, 6)), ["noon"]),
    "test": lambda: cdarn.surrogate_test(NET, surrogates=19, rng=0),
}


@pytest.fixture(autouse=True)
def _no_window():
    plt.switch_backend("agg")
    plt.close("all")  # the docstrings' examples leave theirs open
    yield
    plt.close("all")


@pytest.mark.parametrize("make", PLOTS.values(), ids=PLOTS)
def test_conventions(make):
    thing, settings = make(), dict(matplotlib.rcParams)
    drawn = np.ravel(thing.plot())
    drawn[0].figure.savefig(io.BytesIO())
    assert drawn[0].get_xlabel()
    assert all(ax.get_ylabel() and ax.has_data() for ax in drawn)
    _, mine = plt.subplots()
    assert thing.plot(ax=mine) is mine
    _, several = plt.subplots(len(drawn), squeeze=False)
    assert list(np.ravel(thing.plot(ax=several))) == list(several.ravel())
    assert len(plt.get_fignums()) == 3
    assert dict(matplotlib.rcParams) == settings
    with pytest.raises(ValueError, match="ax must be"):
        thing.plot(ax=mine.figure)


def test_the_user_s_colours_are_used():
    with plt.rc_context({"axes.prop_cycle": plt.cycler(color=["#ff0000"])}):
        assert NET.plot()[0].images[0].get_array()[0, 0, :3].tolist() == [1, 0, 0]


def test_a_network_s_picture_is_its_states():
    raster, density = NET[:100].plot()
    np.testing.assert_array_equal(raster.images[0].get_array()[..., 3], NET[:100].states.T)
    np.testing.assert_allclose(density.patches[0].get_data().values, NET[:100].density())
    assert raster.get_xlim() == pytest.approx(dates.date2num([HOURS[0], HOURS[100]]), abs=1e-6)
    elapsed = TemporalNetwork(TUBE_LIKE, NET.sparse, HOURS - HOURS[0]).plot()[0]
    assert (elapsed.get_xlabel(), elapsed.get_xlim()) == ("time (days)", pytest.approx((0, 30)))


def test_a_million_links_and_snapshots_make_a_small_picture_that_loses_no_event():
    from scipy import sparse

    size = 10**6
    chain = from_indices(range(size + 1), np.arange(size)[:, None] + [0, 1], False)
    states = sparse.coo_array(([1, 1, 1], ([0, size // 2, size - 1], [5, 7, 9])), (size, size))
    image = TemporalNetwork(chain, states).plot()[0].images[0].get_array()
    assert max(image.shape) < 1000
    assert np.count_nonzero(image[..., 3] >= 0.3) == 3


def test_a_fit_s_picture_is_its_numbers():
    result = cdarn.fit(NET, range(1, 5), y="seasonal", seasons="hour")
    scores, seasons = result.plot()
    assert scores.get_xlabel() == "length of the memory (hours)"
    np.testing.assert_allclose(scores.lines[0].get_ydata(), result.scores - result.scores.max())
    np.testing.assert_allclose(np.array(seasons.lines[0].get_ydata(), float), result.y)
    result = cdarn.fit(NET, 96, kernel="learned")
    kernel = result.plot()
    tops = np.array(kernel.collections[0].get_segments())[:, 1]
    assert kernel.get_xlabel() == "lag (days)"
    np.testing.assert_allclose(tops, np.column_stack([np.arange(1, 97) / 24, result.kernel]))


def test_a_test_s_picture_marks_the_data():
    test = cdarn.surrogate_test(NET, surrogates=19, rng=0)
    estimates = test.plot()[0]
    assert estimates.lines[0].get_xdata()[0] == test.estimate
    assert sum(bar.get_height() for bar in estimates.patches) == 19


def test_labels_stay_text():
    backbone = cdarn.Backbone([("$_$", "<b>"), ("<b>", r"$\nope$")])
    net = CDARN(backbone, 0.5, 0.4).simulate(200, rng=0)
    seasons = np.resize(["$_$", "$^$"], 200)
    for thing in (net, cdarn.fit(net, y="per-link"), cdarn.fit(net, y="seasonal", seasons=seasons)):
        with plt.rc_context({"svg.fonttype": "none"}):
            np.ravel(thing.plot())[0].figure.savefig(picture := io.StringIO(), format="svg")
        assert "$_$" in picture.getvalue()


def test_matplotlib_is_loaded_on_first_use():
    script = "import sys, cdarn, cdarn.cli; sys.exit('matplotlib' in sys.modules)"
    subprocess.run([sys.executable, "-c", script], check=True)
