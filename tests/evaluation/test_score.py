"""Held-out scores, against scikit-learn and against rules written out in full."""

import numpy as np
import pandas as pd
import pytest
import reference
from scipy import stats
from sklearn.metrics import average_precision_score, log_loss, roc_auc_score

import cdarn
from cdarn import score
from cdarn.evaluation import ranks, rules_of_thumb

pytestmark = pytest.mark.filterwarnings("error::UserWarning")
SCORES = ["auc", "average_precision", "log_loss"]
START = 300


@pytest.fixture(scope="module")
def net():
    y = np.tile([0.05] * 12 + [0.4] * 12, 25)[:, None]
    states = cdarn.CDARN(reference.TUBE_LIKE, 0.6, y, 0.4, 2).simulate(600, rng=0).sparse
    times = pd.date_range("2024-01-01", periods=600, freq="h")
    return cdarn.TemporalNetwork(reference.TUBE_LIKE, states, times)


def by_sklearn(truth, chance, n=START * 14):
    truth, chance = truth.ravel(), chance.ravel()
    ranked = [f(truth, chance.round(12)) for f in (roc_auc_score, average_precision_score)]
    return np.array([*ranked, log_loss(truth, (n * chance + 0.5) / (n + 1))])


@pytest.mark.parametrize(
    "make",
    [
        lambda net: cdarn.CDARN(net.backbone, 0.5, 0.2, 0.3, 3),
        lambda net: cdarn.fit(net[:START], coupling="ncc"),
        lambda net: cdarn.fit(net[:START], 2, y="per-link"),
        lambda net: cdarn.fit(net[:START], y="seasonal", seasons="hour"),
        lambda net: cdarn.fit(net[:START], 30, kernel="learned"),
        lambda net: cdarn.fit(net, where=np.arange(len(net)) < START),
        lambda net: cdarn.fit_local(net, 4, causal=True),
    ],
)
def test_every_kind_of_estimate_agrees_with_scikit_learn(net, make):
    estimate, truth = make(net), net[START:].states
    chance = cdarn.forecast(estimate, net)[:-1][START - len(net) :]
    row = score(estimate, net, START).loc["model"]
    assert row[SCORES].tolist() == pytest.approx(by_sklearn(truth, chance), rel=1e-9)
    assert row["impossible"] == (chance.round(12) == 1 - truth).sum()


def test_impossible_events_are_counted_and_cost_a_finite_loss(net):
    row = score(cdarn.CDARN(net.backbone, q=0, y=0), net, START).loc["model"]
    truth, n = net[START:].states, START * 14
    assert row["impossible"] == truth.sum()
    on, off = -np.log(0.5 / (n + 1)), -np.log((n + 0.5) / (n + 1))
    assert row["log_loss"] == pytest.approx(np.where(truth, on, off).mean())


def test_the_rules_of_thumb_are_what_they_say(net, monkeypatch):
    monkeypatch.setattr(rules_of_thumb, "_LINK_STEPS_AT_ONCE", 100)
    x = net.states.astype(float)
    density = x[:START].mean()

    def as_before(lag):
        before, after = x[: START - lag], x[lag:START]
        chance = [(after[before == s].sum() + 0.5) / ((before == s).sum() + 1) for s in (0, 1)]
        return np.where(x[START - lag : -lag], chance[1], chance[0])

    def fading(rate, floor):
        average = np.zeros_like(x)
        for t in range(1, len(x)):
            average[t] = (1 - rate) * average[t - 1] + rate * x[t - 1]
        return (1 - floor) * average + floor * density

    tried = [fading(a, b) for a in rules_of_thumb._RATES for b in rules_of_thumb._FLOORS]
    best = min(tried, key=lambda chance: log_loss(x[1:START].ravel(), chance[1:START].ravel()))

    def link_and_season(prior, first, stop):
        rows = []
        for t in range(first, stop):
            past = x[: t - (t - first) % 24]  # the counts are updated once a day
            then = past[t % 24 :: 24]
            rate = (past.sum(0) + past.mean()) / (len(past) + 1)
            relative = (then.sum() + 1) / (then.size * past.mean() + 1)
            habit = (then.sum(0) + prior) / (past.sum(0) * then.sum() / past.sum() + prior)
            rows.append(rate * relative * habit)
        return np.minimum(rows, 0.999)

    prior = min(
        rules_of_thumb._PRIORS,
        key=lambda a: log_loss(x[150:START].ravel(), link_and_season(a, 150, START).ravel()),
    )
    expected = {
        "last snapshot": as_before(1),
        "past frequency": np.array([(x[:t].sum(0) + density) / (t + 1) for t in range(START, 600)]),
        "fading average": best[START:],
        "one period ago": as_before(24),
        "link and season": link_and_season(prior, START, 600),
    }
    table = score(cdarn.fit(net[:START]), net, START)
    assert list(table.index) == ["model", *expected]
    for name, chance in expected.items():
        assert table.loc[name, SCORES].tolist() == pytest.approx(by_sklearn(x[START:], chance))


def test_the_rules_never_see_what_they_forecast(net):
    changed = net.states
    changed[450:] = 1 - changed[450:]
    other = cdarn.TemporalNetwork(net.backbone, changed, net.times)
    ours, theirs = (rules_of_thumb.rules_of_thumb(one, 400, 24) for one in (net, other))
    for name in ours:
        a, b = (np.vstack([chance for _, chance in rules[name]()]) for rules in (ours, theirs))
        assert np.array_equal(a[:51], b[:51]), name


def test_the_intervals_are_those_of_the_block_jackknife(net):
    truth, rng = net[START:].states, np.random.default_rng(0)
    good, poor = (rng.random(truth.shape) * (1 - gap) + gap * truth for gap in (0.3, 0.1))
    row = score({"good": good, "poor": poor}, net, START).loc["poor"]

    def lead(kept):
        return (by_sklearn(truth[kept], good[kept]) - by_sklearn(truth[kept], poor[kept])) * [
            1,
            1,
            -1,
        ]

    block = np.arange(len(truth)) // 10
    reach = stats.t.ppf(0.975, 29) * np.sqrt(29 * np.var([lead(block != b) for b in range(30)], 0))
    for end, sign in (("", 0), ("_low", -1), ("_high", 1)):
        found = [row[f"{name}_gain{end}"] for name in SCORES]
        assert found == pytest.approx(lead(block >= 0) + sign * reach)
        assert min(found) > 0


def test_pooled_forecasts_move_the_scores_little(net, monkeypatch):
    monkeypatch.setattr(ranks, "MAX_LEVELS", 300)
    truth = net[START:].states
    chance = np.random.default_rng(0).random(truth.shape) * 0.8 + 0.2 * truth
    found = score(chance, net, START).loc["model", SCORES].tolist()
    assert found == pytest.approx(by_sklearn(truth, chance), abs=1 / 300)


def test_start_is_a_position_or_a_time(net):
    fit = cdarn.fit(net[:START])
    for start in ("2024-01-13 12:00", net.times[START], START - len(net), np.int64(START)):
        pd.testing.assert_frame_equal(score(fit, net, start), score(fit, net, START))
    assert score(fit, net, "2024-01-14").attrs == {"start": 312, "period": 24, "blocks": 30}


def test_the_period_comes_from_the_user_the_clock_or_the_seasons(net):
    model = cdarn.CDARN(net.backbone, 0.5, 0.2)
    assert score(model, net, START, period="2d").attrs["period"] == 48
    bare = cdarn.TemporalNetwork(net.backbone, net.sparse)
    assert "one period ago" not in score(model, bare, START).index
    seasonal = cdarn.fit(bare[:START], y="seasonal", seasons=24)
    labelled = cdarn.fit(bare[:START], y="seasonal", seasons=net.times.hour[:START])
    table = score({"period": seasonal, "labels": labelled}, bare, START, seasons=net.times.hour)
    assert table.attrs["period"] == 24 and table.loc["labels", "auc_gain"] == 0


def test_an_estimate_that_has_seen_the_future_is_flagged(net):
    bare = cdarn.TemporalNetwork(net.backbone, net.sparse)
    for estimate, words in (
        (cdarn.fit(net), "fitted on 300 of the 300"),
        (cdarn.fit(bare), "fitted on 300 of the 300"),
        (cdarn.fit(net[100:310]).model, "fitted on 10 of the 300"),
        (cdarn.fit_local(net, [3, 5], causal=True), "bandwidth .* was chosen with"),
    ):
        with pytest.warns(UserWarning, match=words):
            score(estimate, net, START)
    other = cdarn.CDARN(net.backbone, 0.5, 0.2).simulate(600, rng=1)
    assert score(cdarn.fit(other), bare, START).loc["model", "auc"] > 0.5  # and no warning
    with pytest.raises(ValueError, match="plug-in"):
        score(cdarn.fit(net[:START], y="observed"), net, START)
    with pytest.raises(ValueError, match="two-sided"):
        score(cdarn.fit_local(net, 5), net, START)


def test_too_little_held_out_gives_a_message_and_no_number(net):
    model = cdarn.CDARN(net.backbone, 0.5, 0.2)
    with pytest.warns(UserWarning, match="no intervals"):
        table = score(model, net, -20)
    assert table[SCORES].notna().all(axis=None) and table["auc_gain_low"].isna().all()
    silent = cdarn.TemporalNetwork(net.backbone, net.states * (np.arange(600) < START)[:, None])
    with pytest.warns(UserWarning, match="nothing to rank"):
        table = score(model, silent, START)
    assert table["auc"].isna().all() and np.isfinite(table["log_loss"]).all()


def test_bad_arguments_are_refused(net):
    model = cdarn.CDARN(net.backbone, 0.5, 0.2, p=9)
    for estimate, start, options, words in (
        (model, 0.5, {}, r"len\(net\) // 2"),
        (model, 600, {}, "1 to forecast"),
        (model, "2023-01-01", {}, "at least 2 snapshots"),
        (model, "2025-01-01", {}, "leaves none"),
        (model, 5, {}, "looks back p = 9"),
        (model, 20, {"period": "1d"}, "period is 24"),
        ({}, START, {}, "empty"),
        ({"last snapshot": model}, START, {}, "name of a rule"),
        (np.zeros((600, 14)), START, {}, r"shape \(300, 14\)"),
        (np.full((300, 14), np.nan), START, {}, "from 0 to 1"),
    ):
        with pytest.raises(ValueError, match=words):
            score(estimate, net, start, **options)
