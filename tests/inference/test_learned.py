"""The learned kernel, against a general optimiser, known kernels and dense formulas."""

import _thread
import pickle
import threading
import tracemalloc

import numpy as np
import pandas as pd
import pytest
import reference
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import sparse

import cdarn

COMPLETE = cdarn.Backbone.complete(8)
TWO_PEAKS = np.zeros(24)
TWO_PEAKS[[0, 11]] = 0.4, 0.6


def learn(net, p, *args, **options):
    return cdarn.fit(net, p, *args, kernel="learned", **options)


@pytest.fixture(scope="module")
def hourly():
    net = cdarn.CDARN(COMPLETE, 0.8, 0.15, 0.3, 24, kernel=TWO_PEAKS).simulate(6000, rng=0)
    times = pd.date_range("2024-01-01", periods=len(net), freq="h")
    return cdarn.TemporalNetwork(COMPLETE, net.sparse, times)


def derivatives(x, w, p, c, group, scored):
    """The states, and the derivatives of their chances in q z and in each (1 - q) y."""
    times = np.flatnonzero(scored & (np.arange(len(x)) >= p))
    copied = (1 - c) * x + c * x @ w.T
    lags = np.stack([copied[times - k].ravel() for k in range(1, p + 1)], axis=1)
    groups = np.broadcast_to(group, x.shape)[times].ravel()
    return x[times].ravel(), np.hstack([lags, np.eye(group.max() + 1)[groups]])


def general_optimiser(x, w, p, c, group, scored):
    on, rows = derivatives(x, w, p, c, group, scored)
    return reference.highest(on, rows[:, :p], rows[:, p:].argmax(axis=1))


@settings(max_examples=30, deadline=None, derandomize=True)
@given(reference.small_cases(), st.sampled_from(["constant", "seasonal", "per-link"]))
def test_no_general_optimiser_finds_a_higher_point(case, y):
    net, coupling, z, rng = case
    x, w, p = net.states.astype(float), reference.whom(net.backbone, coupling), len(z)
    seasons, where = np.arange(len(net)) % 3, rng.random(len(net)) < 0.8
    where[-1] = True
    result = learn(net, p, coupling, y, seasons=3 if y == "seasonal" else None, where=where)

    group = {"seasonal": seasons[:, None], "per-link": np.arange(x.shape[1])}.get(y, np.array(0))
    fitted = (result.kernel.to_numpy(), result.q, result.c, result.model.y)
    assert result.loglik == pytest.approx(
        reference.loglik(x, w, *fitted, where[p:, None]), abs=1e-7
    )
    for c in [*np.linspace(0, 1, 9), *(result.c + np.array([-0.02, 0.02])).clip(0, 1)]:
        assert result.loglik >= general_optimiser(x, w, p, c, group, where) - 1e-5
    assert "learned kernel" in result.summary()


def test_the_higher_of_two_peaks_in_c_is_found():
    """Links copy themselves from one lag and their neighbours from others."""
    ring = cdarn.Backbone([(i, (i + 1) % 12) for i in range(12)])
    w, everything = reference.whom(ring, "lcc"), np.ones(1500, bool)
    for own, side in ((0.292, 0), (0.285, 1)):
        rng = np.random.default_rng(0)
        x = (rng.random((1500, 12)) < 0.3).astype(float)
        for t in range(5, len(x)):
            x[t] = rng.random(12) < 0.2 + own * x[t - 1] + 0.4 * w @ x[t - 5]
        grid = np.linspace(0, 1, 11)
        profile = [general_optimiser(x, w, 5, c, np.array(0), everything) for c in grid]
        assert (np.diff(np.sign(np.diff(profile))) > 0).any()  # a valley
        result = learn(cdarn.TemporalNetwork(ring, x), 5)
        assert result.loglik >= max(profile) - 1e-6
        assert round(result.c) == side


def test_a_kernel_with_two_peaks_is_recovered(hourly):
    result = learn(hourly, "1d")
    lags = result.lags
    assert result.p == 24 and list(result.kernel.index) == list(range(1, 25))
    assert np.abs(result.kernel - TWO_PEAKS).max() < 0.03
    assert ((lags["lower"] <= TWO_PEAKS) & (lags["upper"] >= TWO_PEAKS)).sum() >= 22
    assert lags.loc[12, "time"] == pd.Timedelta("12h")
    assert result.stderr["kernel"].equals(lags["stderr"])
    assert (result.q, result.c, result.y) == pytest.approx((0.8, 0.3, 0.15), abs=0.03)
    words = " ".join(result.summary().split())
    assert words.index("12 h (lag 12)") < words.index("1 h (lag 1)") and words.count("(lag") == 2
    assert not result.cautions


@pytest.mark.parametrize("coupling", ["lcc", "ucc", "ncc"])
def test_one_lag_gives_the_ordinary_fit(hourly, coupling):
    ours, counted = learn(hourly, 1, coupling), cdarn.fit(hourly, 1, coupling)
    assert ours.loglik == pytest.approx(counted.loglik, abs=1e-5)
    for kind in ("stderr", "robust_stderr"):
        for name in "qcy":
            expected = getattr(counted, kind)[name]
            assert getattr(ours, kind)[name] == pytest.approx(expected, rel=0.02, nan_ok=True)
    assert "no kernel to learn" in ours.summary()


@pytest.mark.parametrize("y", ["constant", "seasonal", "per-link"])
def test_errors_match_the_dense_information_matrix(y):
    p, backbone = 3, reference.KITE
    net = cdarn.CDARN(backbone, 0.6, 0.4, 0.4, p).simulate(1503, rng=1)
    result = learn(net, p, y=y, seasons=2 if y == "seasonal" else None)
    x, w = net.states.astype(float), reference.whom(backbone, "lcc")

    def chances(values):
        a, c, ys = values[:p], values[p], values[p + 1 :]
        ys = ys[np.arange(len(x)) % 2, None] if y == "seasonal" else ys
        return reference.chances(x, w, a / a.sum(), a.sum(), c, ys).ravel()

    def reported(values):
        return np.r_[values[:p].sum(), values[p:], values[:p] / values[:p].sum()]

    peak = np.r_[result.q * result.kernel, result.c, result.y]
    slopes, changes = (
        np.transpose([(f(peak + d) - f(peak - d)) / 2e-6 for d in 1e-6 * np.eye(len(peak))])
        for f in (chances, reported)
    )
    scores = slopes / (chances(peak) - 1 + x[p:].ravel())[:, None]
    moves = changes @ np.linalg.inv(scores.T @ scores)
    blocks = scores.reshape(30, -1, len(peak)).sum(axis=1) * np.sqrt(30 / 29)
    for errors, parts in ((result.stderr, scores), (result.robust_stderr, blocks)):
        expected = np.linalg.norm(moves @ parts.T, axis=1)
        assert np.hstack(list(errors.values())) == pytest.approx(expected, rel=1e-3)


def test_intervals_allow_for_the_bias_from_unneeded_lags():
    model = cdarn.CDARN(COMPLETE, 0.6, 0.15, p=24, coupling="ncc", kernel=TWO_PEAKS)
    fits = [learn(model.simulate(1000, rng=seed), 80, "ncc") for seed in range(20)]
    assert np.mean([(fit.q - 0.6) / fit.stderr["q"] for fit in fits]) > 2
    assert sum(low <= 0.6 <= high for low, high in (f.conf_int().loc["q"] for f in fits)) >= 17


@pytest.mark.parametrize(
    ("name", "resolution", "p", "loglik", "q", "c", "lags"),
    [
        ("football", "10s", 30, -4640.15, 0.9809, 0.091, [1]),
        ("email", "1h", 170, -30996.58, 0.9952, 0.386, [1, 168, 24]),
        ("contacts", "2h", 86, -117351.03, 1.0, 0.259, [1, 84, 12]),
        ("kuopio-bus", "1min", 120, -31035.78, 0.9969, 0.011, [60, 1, 120]),
    ],
)
def test_reference_values(name, resolution, p, loglik, q, c, lags):
    try:
        net = cdarn.datasets.load(name, resolution)
    except cdarn.DataUnavailable as reason:
        pytest.skip(str(reason))
    first = net[: net.source.get("halves", [len(net) // 2])[0]]
    result = learn(first, p)
    assert result.loglik == pytest.approx(loglik, abs=0.01)
    assert (result.q, result.c) == (pytest.approx(q, abs=1e-4), pytest.approx(c, abs=1e-3))
    assert list(result.kernel.nlargest(len(lags)).index) == lags
    assert result.model.loglik(first) == pytest.approx(result.loglik, abs=1e-6)
    assert any("no usable steady state" in caution for caution in result.cautions)


def test_a_strict_timetable_has_q_of_one_and_can_still_be_checked():
    day = np.random.default_rng(0).random((7, 28)) < 0.3
    net = cdarn.TemporalNetwork(COMPLETE, np.tile(day, (30, 1)))
    result = learn(net, 10)
    assert (result.q, result.c, result.kernel[7]) == (1, 0, pytest.approx(1))
    assert result.loglik == pytest.approx(0, abs=1e-8)
    assert "y" in result.unidentified and "no steady state" in " ".join(result.cautions)
    assert cdarn.forecast(result, net)[-1] == pytest.approx(1.0 * day[0])
    check = cdarn.goodness_of_fit(result, net, 2, rng=0).loc["density"]
    assert check["simulated"] == pytest.approx(check["observed"], abs=0.01)


@pytest.mark.parametrize("state", [0, 1])
def test_a_network_that_never_changes_determines_nothing(state):
    result = learn(cdarn.TemporalNetwork(COMPLETE, np.full((80, 28), state)), 5)
    assert result.loglik == pytest.approx(0, abs=1e-8)
    assert {"q", "c"} <= set(result.unidentified) and result.lags["stderr"].isna().all()
    assert "nothing to fit" in result.summary()


def test_the_rest_of_the_library_takes_the_result(hourly):
    net = hourly[:1500]
    result = learn(net, 14)
    rivals = {"learned": result, "short": cdarn.fit(net), "long": learn(net, 30)}
    table = cdarn.compare(rivals)
    assert table["parameters"].tolist() == [16, 3, 32] and table["bic"].idxmin() == "learned"
    assert table.loc["learned", "loglik"] == pytest.approx(learn(net[16:], 14).loglik, abs=1e-5)
    correlation = result.model.correlations(13)[:, 0, 0]
    assert correlation[12] > correlation[6] + 0.2
    assert cdarn.rescaled_time(result.model, 0.5, rng=0).value > 1
    assert cdarn.surrogate_test(net, "c", 19, rng=0, p=14, kernel="learned").pvalue == 0.05

    summary = result.summary()
    stored = pickle.dumps(result)
    assert pickle.loads(stored).summary() == summary
    assert len(stored) < len(pickle.dumps(net)) + 30_000


@pytest.mark.parametrize("coupling", ["lcc", "ucc"])
def test_memory_follows_the_events(coupling):
    """A billion link-steps, of which a few thousand are on."""
    size, length, rng = 50_000, 20_000, np.random.default_rng(0)
    path = cdarn.Backbone(np.column_stack([np.arange(size), np.arange(size) + 1]))
    time, link = rng.integers(length - 100, size=2000), rng.integers(size, size=2000)
    cells = (np.r_[time, time[:1000] + 70], np.r_[link, link[:1000]])
    net = cdarn.TemporalNetwork(
        path, sparse.coo_array((np.ones(3000, bool), cells), (length, size))
    )
    learn(net[:300], 2)  # compiling takes memory too
    tracemalloc.start()
    result = learn(net, 100, coupling)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert result.kernel[70] > 0.99 and result.q == pytest.approx(1 / 3, abs=0.01)
    assert peak < 100e6


@pytest.mark.parametrize(
    ("options", "reason"),
    [
        ({"p": range(1, 9)}, "longest would always win. Use p=8"),
        ({"q": "per-link"}, "not concave"),
        ({"y": "observed"}, "plug-in has seen"),
        ({"y": "per-link", "shrinkage": "auto"}, "cannot go with shrinkage"),
        ({"y": "per-link", "shrinkage": 2}, "cannot go with shrinkage"),
        ({"p": "400d"}, "Lower p"),
        ({"kernel": "learnt"}, "'exponential', 'learned'"),
    ],
)
def test_other_combinations_are_refused_with_the_reason(hourly, options, reason):
    with pytest.raises(ValueError, match=reason):
        cdarn.fit(hourly, **{"p": 5, "kernel": "learned"} | options)


@pytest.mark.parametrize("delay", [0.02, 0.05, 0.11, 0.17])
def test_ctrl_c_stops_a_fit_cleanly(hourly, delay):
    learn(hourly[:100], 2)  # compiled first, so that the signal meets the loops
    timer = threading.Timer(delay, _thread.interrupt_main)
    with pytest.raises(KeyboardInterrupt):
        timer.start()
        for _ in range(200):
            learn(hourly, 400)
