"""What guards a conclusion: scoring a part, robust errors, comparisons and cautions."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import reference
from reference import KITE, TUBE_LIKE, whom
from scipy import optimize

import cdarn
from cdarn import CDARN, TemporalNetwork
from cdarn.cli import main

pytestmark = pytest.mark.filterwarnings("error")

EXAMPLE = Path(__file__).parents[2] / "data" / "example.csv"
COMPLETE = cdarn.Backbone.complete(10)
FORMS = {
    "constant": {},
    "ncc": {"coupling": "ncc"},
    "ucc": {"coupling": "ucc"},
    "seasonal": {"y": "seasonal", "seasons": 3},
    "per-link y": {"y": "per-link"},
    "per-link q": {"q": "per-link"},
    "per-link q, seasonal": {"q": "per-link", "y": "seasonal", "seasons": 3},
    "per-link both": {"q": "per-link", "y": "per-link"},
    "plug-in": {"y": "observed"},
}


def hourly(net):
    times = pd.date_range("2024-01-01", periods=len(net), freq="h")
    return TemporalNetwork(net.backbone, net.sparse, times)


def test_where_scores_the_chosen_snapshots_alone():
    net, z = CDARN(KITE, 0.7, 0.3, 0.4, 2).simulate(400, rng=0), np.ones(2) / 2
    mask = np.random.default_rng(0).random(400) < 0.5

    def cost(theta):
        return -reference.loglik(net.states, whom(KITE, "lcc"), z, *theta, mask[2:, None])

    best = optimize.minimize(cost, [0.5] * 3, bounds=[(0.01, 0.99)] * 3, tol=1e-13)
    for p in (2, range(1, 5)):
        result = cdarn.fit(net, p, where=mask)
        assert [result.q, result.c, result.y] == pytest.approx(best.x, abs=1e-4)
        assert result.loglik == pytest.approx(-best.fun)
    early = cdarn.fit(net, y="per-link", shrinkage="auto", where=np.arange(400) < 300)
    np.testing.assert_allclose(early.y, cdarn.fit(net[:300], y="per-link", shrinkage="auto").y)


@pytest.mark.parametrize(
    ("where", "message"),
    [([True] * 8, "each of 9"), (np.arange(9), "True or False"), (np.arange(9) < 1, "no snapshot")],
)
def test_a_bad_where(where, message):
    with pytest.raises(ValueError, match=message):
        cdarn.fit(CDARN(KITE, 0.5, 0.5).simulate(9), where=where)


@pytest.mark.parametrize("options", FORMS.values(), ids=FORMS)
def test_robust_errors_are_the_sandwich_of_the_definition(options):
    coupling = options.get("coupling", "lcc")
    net = CDARN(TUBE_LIKE, 0.7, 0.3, 0.4, 1, coupling).simulate(1501, rng=0)
    result, x, w = cdarn.fit(net, **options), net.states, whom(TUBE_LIKE, coupling)
    free = [
        name
        for name in "qcy"
        if np.isfinite(result.stderr[name]).all() and name not in result.boundary
    ]

    def logs(name, k, step):
        values = {key: np.array(getattr(result, key), ndmin=1) for key in "qcy"}
        values[name][k] += step
        if options.get("y") in ("seasonal", "observed"):
            values["y"] = np.resize(values["y"], (len(x), 1))
        on = reference.chances(x, w, [1.0], **values)
        return np.log(np.where(x[1:], on, 1 - on)).ravel()

    entries = [(name, k) for name in free for k in range(np.size(getattr(result, name)))]
    scores = np.array([(logs(*entry, 1e-6) - logs(*entry, -1e-6)) / 2e-6 for entry in entries])
    by_block = scores.reshape(len(entries), 30, -1).sum(axis=2)
    shifts = np.linalg.solve(scores @ scores.T, by_block)
    ours = np.hstack([result.robust_stderr[name] for name in free])
    assert "q" in free
    np.testing.assert_allclose(ours, np.sqrt(30 / 29 * (shifts**2).sum(axis=1)), rtol=1e-4)
    assert [type(v) for v in result.robust_stderr.values()] == [
        type(v) for v in result.stderr.values()
    ]


def test_robust_errors_cover_when_links_are_copies_of_each_other():
    """Nine copies of each link hold no more information than one, so plain errors are 3x small."""
    pairs = cdarn.Backbone((2 * k, 2 * k + 1) for k in range(36))
    few, fits = CDARN(cdarn.Backbone(pairs.edges[:4]), 0.6, 0.3), []
    for seed in range(60):
        net = TemporalNetwork(pairs, np.tile(few.simulate(600, seed).states, 9))
        result = cdarn.fit(net, coupling="ncc")
        fits.append([result.q, result.stderr["q"], result.robust_stderr["q"]])
    q, plain, robust = np.transpose(fits)
    assert robust.mean() / plain.mean() == pytest.approx(3, rel=0.1)
    assert robust.mean() == pytest.approx(q.std(ddof=1), rel=3 / np.sqrt(2 * 59))


@pytest.mark.parametrize(
    ("name", "resolution", "ratios"),
    [("messages", "1h", [2.5, 1.6, 5.6]), ("football", "10s", [2.5, 1.6, 1.9])],
)
def test_robust_errors_of_real_networks(name, resolution, ratios):
    result = cdarn.fit(cdarn.datasets.load(name, resolution))
    found = [result.robust_stderr[key] / result.stderr[key] for key in "qcy"]
    assert found == pytest.approx(ratios, rel=0.1)


def test_too_few_blocks_give_a_message_and_no_number():
    net = CDARN(COMPLETE, 0.5, 0.3, 0.3).simulate(600, rng=0)
    bunched = TemporalNetwork(COMPLETE, net.states * (np.arange(600) < 100)[:, None])
    for short, reason in [(net[:40], "only 39 snapshots"), (bunched, "only 5 of 30")]:
        result = cdarn.fit(short)
        with pytest.warns(UserWarning, match=reason):
            assert np.isnan(list(result.robust_stderr.values())).all()
        assert reason in " ".join(result.summary().split())
    labels = np.where(np.arange(600) < 60, "rare", "usual")
    errors = cdarn.fit(net, y="seasonal", seasons=labels).robust_stderr["y"]
    assert errors.isna().to_dict() == {"rare": True, "usual": False}


def test_compare_scores_one_sample():
    net = CDARN(TUBE_LIKE, 0.7, 0.3, 0.4, 2).simulate(800, rng=0)
    fits = {p: cdarn.fit(net, p) for p in (1, 2, 9)} | {"links": cdarn.fit(net, 2, y="per-link")}
    table = cdarn.compare(fits)
    np.testing.assert_allclose(table["loglik"].iloc[:3], cdarn.fit(net, [1, 2, 9]).scores)
    assert table["parameters"].tolist() == [3, 3, 3, 16]
    assert table.loc["links", "aic"] == pytest.approx(32 - 2 * table.loc["links", "loglik"])
    assert table.loc[1, "bic"] == pytest.approx(3 * np.log(791 * 14) - 2 * table.loc[1, "loglik"])
    assert table["delta_bic"].idxmin() == 2
    shrunk = [cdarn.fit(net, 2, y="per-link", shrinkage=s) for s in (1e-3, 30, 1e7)]
    weak, middle, strong = cdarn.compare(shrunk)["parameters"]
    assert (weak, strong) == pytest.approx((16, 2), abs=0.01)
    assert 3 < middle < 15


def test_compare_refuses_what_it_cannot_rank():
    net = CDARN(KITE, 0.7, 0.3, 0.4).simulate(100, rng=0)
    plain, plug_in = cdarn.fit(net), cdarn.fit(net, y="observed")
    with pytest.raises(ValueError, match="different data"):
        cdarn.compare({"a": plain, "b": cdarn.fit(plain.model.simulate(100, rng=1))})
    with pytest.raises(ValueError, match="No snapshot"):
        cdarn.compare([cdarn.fit(net, where=np.arange(100) % 2 == k) for k in (0, 1)])
    with pytest.warns(UserWarning, match=r"\['b'\] cannot be ranked"):
        table = cdarn.compare({"a": plain, "b": plug_in})
    assert table["aic"].isna().tolist() == table["bic"].isna().tolist() == [False, True]
    assert cdarn.compare([plug_in, cdarn.fit(net, 2, y="observed")])["aic"].notna().all()


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("form", [name for name in FORMS if name != "plug-in"])
def test_no_caution_on_data_of_the_fitted_form(form, seed):
    options, rng = FORMS[form], np.random.default_rng(seed)
    backbone, density = [(COMPLETE, 0.03), (TUBE_LIKE, 0.3)][seed % 2]
    q = rng.uniform(0.4, 0.9, backbone.n_links) if "q" in options else (0.5, 0.9)[seed // 2]
    y = {
        "per-link": density * rng.uniform(0.2, 2, backbone.n_links),
        "seasonal": density * np.resize([0.2, 1, 2], (2000, 1)),
    }.get(options.get("y"), density)
    net = CDARN(backbone, q, y, 0.3, 2, options.get("coupling", "lcc")).simulate(2000, rng)
    result = cdarn.fit(hourly(net), range(1, 4), **options)
    assert (result.p, result.cautions) == (2, ())
    assert "Caution" not in result.summary()


T = np.arange(24 * 7 * 8)


@pytest.mark.parametrize(
    ("y", "dated", "advice", "cure"),
    [
        (np.where(T % 24 < 10, 0.3, 0.02), True, 'seasons="hour"', "hour"),
        (np.where(T // 24 % 7 < 5, 0.2, 0.05), True, 'seasons="weekday"', "weekday"),
        (0.02 + 0.3 * (T % 24 < 10) * (T // 24 % 7 < 5), True, '"hour-of-week"', "hour-of-week"),
        (np.where(T % 24 < 10, 0.3, 0.02), False, "seasons=24.", 24),
        (np.where(T % 17 < 3, 0.3, 0.02), True, "seasons=17.", 17),
        (np.where(T % 2, 0.3, 0.02), False, "seasons=2.", 2),
        (np.linspace(0.02, 0.3, len(T)), True, "fit_local", None),
    ],
)
def test_a_rhythm_or_a_drift_is_named_with_its_cure(y, dated, advice, cure):
    net = CDARN(COMPLETE, 0.3, y[:, None]).simulate(len(T), rng=0)
    net = hourly(net) if dated else net
    result = cdarn.fit(net)
    assert advice in result.cautions[0]
    assert ["surrogate_test" in caution for caution in result.cautions[1:]] == [True] * (
        result.c > 0
    )
    if cure:
        assert cdarn.fit(net, y="seasonal", seasons=cure).cautions == ()


def test_unequal_links_are_named():
    y = np.random.default_rng(0).beta(1, 8, COMPLETE.n_links)
    net = CDARN(COMPLETE, 0.6, y).simulate(600, rng=0)
    assert 'y="per-link"' in cdarn.fit(net).cautions[0]
    assert cdarn.fit(net, y="per-link").cautions == ()


def test_a_steady_state_unlike_the_data_is_named():
    result = cdarn.fit(cdarn.datasets.load("football", "10s"), q="per-link")
    assert f"density is {result.y:.2f}, far from the observed 0.23" in result.cautions[-1]
    assert result.y > 0.8


def test_no_steady_state_is_named():
    frozen = TemporalNetwork(KITE, [[1, 0, 1, 0, 0, 0]] * 100)
    assert "no steady state" in cdarn.fit(frozen).cautions[-1]


@pytest.mark.parametrize(
    ("q", "p", "candidates", "words"),
    [
        (0.8, 6, range(1, 4), "the largest"),
        (0.8, 1, range(3, 6), "the smallest"),
        (0, 1, range(1, 6), "do not determine p"),
        (0.8, 1, range(1, 6), None),
    ],
)
def test_an_unsettled_order_is_named(q, p, candidates, words):
    cautions = cdarn.fit(CDARN(COMPLETE, q, 0.2, 0.3, p).simulate(1000, 0), candidates).cautions
    assert words in cautions[-1] if words else not cautions


def test_the_command_line_warns_of_the_example_s_rhythm(capsys):
    assert main(["fit", str(EXAMPLE), "-r", "10min"]) == 0
    text = " ".join(capsys.readouterr().out.split())
    assert "plain error" in text
    assert "robust error" in text
    assert "--y seasonal --seasons hour" in text
    options = "-r 10min -p 1-4 --y seasonal --seasons hour --json"
    assert main(["fit", str(EXAMPLE), *options.split()]) == 0
    found = json.loads(capsys.readouterr().out)
    assert found["cautions"] == []
    assert found["c"] == pytest.approx(0.3, abs=3 * found["robust_stderr"]["c"])


@pytest.mark.parametrize("state", [0, 1])
@pytest.mark.parametrize("shrinkage", [1, "auto"])
@pytest.mark.parametrize("names", ["q", "y", "qy"])
def test_shrunk_fits_of_constant_data_are_quiet(state, shrinkage, names):
    net = TemporalNetwork(KITE, np.full((60, 6), state))
    result = cdarn.fit(net, shrinkage=shrinkage, **dict.fromkeys(names, "per-link"))
    assert result.loglik == pytest.approx(0, abs=1e-5)
    assert "nothing to fit" in result.summary()


@pytest.mark.parametrize(
    "options", [{"p": 2, "kernel": np.array([0.7, 0.3])}, {"coupling": whom(KITE, "lcc")}]
)
def test_local_fits_with_arrays_join_and_forecast(options):
    net = CDARN(KITE, 0.7, 0.3, 0.4).simulate(40, rng=0)
    a, b = (cdarn.fit_local(net, 20, True, **options) for _ in range(2))
    joined = pd.concat([a[:20], b[20:]])
    np.testing.assert_array_equal(cdarn.forecast(joined, net), cdarn.forecast(a, net))


def test_a_fit_s_estimates_cannot_be_set():
    result = cdarn.fit(CDARN(KITE, 0.7, 0.3).simulate(40, rng=0))
    for name in ("p", "q", "model", "kernel"):
        with pytest.raises(AttributeError):
            setattr(result, name, 2)


@pytest.mark.parametrize(
    ("fitted", "period", "named"),
    [("hour", 24, False), ("hour-of-week", 12, False), (48, 24, False), ("hour", 17, True)],
)
def test_a_rhythm_that_the_seasons_hold_is_not_offered_as_a_cure(
    monkeypatch, fitted, period, named
):
    found = cdarn.inference.residuals.Pattern(period)
    monkeypatch.setattr("cdarn.inference.cautions.pattern_in_time", lambda *_: found)
    net = hourly(CDARN(COMPLETE, 0.3, 0.2).simulate(len(T), rng=0))
    cautions = cdarn.fit(net, y="seasonal", seasons=fitted).cautions
    assert ("rhythm" in [caution.kind for caution in cautions]) == named
