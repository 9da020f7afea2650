"""A link-seasonal y, and presence: against dense formulas, a general optimiser and known truths."""

import pickle

import numpy as np
import pandas as pd
import pytest
import reference
from scipy.optimize import minimize

import cdarn
from cdarn.inference.presence import recording_gaps

BACKBONE = reference.random_backbone(np.random.default_rng(0), 14, 45, directed=False)
W = reference.whom(BACKBONE, "lcc")
HOURS = pd.date_range("2024-01-01", periods=1008, freq="h")  # from a Monday
OFFICE = np.where((HOURS.hour >= 8) & (HOURS.hour < 18), 1, 0.05)[:, None]
LEVELS = np.random.default_rng(1).lognormal(0, 0.7, 45)


def office(q, c, rng):
    y = -np.expm1(-0.12 * LEVELS * OFFICE)
    return hourly(cdarn.CDARN(BACKBONE, q, y, c).simulate(1008, rng).states)


def hourly(states):
    return cdarn.TemporalNetwork(BACKBONE, states, HOURS[: len(states)])


def by_hour(net, *args, **options):
    return cdarn.fit(net, *args, y="link-seasonal", seasons="hour", **options)


@pytest.mark.parametrize("kernel", ["uniform", "learned"])
@pytest.mark.parametrize("seed", range(4))
def test_no_general_optimiser_finds_a_higher_link_seasonal_point(seed, kernel):
    rng = np.random.default_rng(seed)
    backbone, season = reference.KITE, np.arange(90) % 3
    y = np.outer([0.1, 0.5, 0.9], rng.random(6))[season]
    net = cdarn.CDARN(backbone, [0, 0.3, 0.6, 0.9][seed], y, 0.4, 2).simulate(90, rng)
    x, w = net.states.astype(float), reference.whom(backbone, "lcc")

    def height(q, c, z, u, s):
        y = -np.expm1(-np.exp(u + s[:, None]))
        return reference.loglik(x, w, [z, 1 - z], q, c, y[season]) - u @ u / 2 - 3 * s.var() / 8

    lag = (0, 1) if kernel == "learned" else (0.5, 0.5)
    best = minimize(
        lambda v: -height(*v[:3], v[3:9], v[9:]),
        np.r_[0.5, 0.5, 0.5, np.zeros(9)],
        bounds=[(0, 0.9999), (0, 1), lag] + [(-9, 9)] * 9,
    )
    result = cdarn.fit(net, 2, y="link-seasonal", seasons=3, kernel=kernel)
    u = np.log(result.links["level"].to_numpy())
    s = np.log(-np.log1p(-result.y.to_numpy()[:, 0])) - u[0]
    assert height(result.q, result.c, result.kernel[1], u, s) >= -best.fun - 1e-5
    assert result.loglik == pytest.approx(result.model.loglik(net))


def test_office_hours_and_busy_links_are_not_booked_as_copying():
    net = office(0, 0, 0)
    assert by_hour(net).q < 0.02
    assert cdarn.fit(net, y="per-link").q > 0.3
    (caution, *_) = cdarn.fit(net, y="seasonal", seasons="hour").cautions
    assert (caution.kind, caution.cure[-18:]) == ("unequal links", 'y="link-seasonal".')


def test_a_link_seasonal_model_is_recovered_and_its_errors_cover():
    truth = -np.expm1(-0.12 * LEVELS * OFFICE[:24])
    covered, y_covered = [], []
    for seed in range(30):
        result = by_hour(office(0.5, 0.3, seed))
        low, high = result.conf_int().to_numpy().T
        covered += list((low < [0.5, 0.3]) & (high > [0.5, 0.3]))
        for name, value in (("q", 0.5), ("c", 0.3)):
            covered.append(abs(getattr(result, name) - value) < 2.05 * result.robust_stderr[name])
        for errors in (result.stderr, result.robust_stderr):
            y_covered.append((np.abs(result.y - truth) < 2 * errors["y"]).to_numpy()[8:18].mean())
    assert np.mean(covered) > 0.87
    assert 0.91 < np.mean(y_covered[::2]) < 0.98 and 0.91 < np.mean(y_covered[1::2]) < 0.98


def test_a_link_seasonal_model_follows_the_clock():
    net = office(0.5, 0.3, 0)
    result = pickle.loads(pickle.dumps(by_hour(net[:700], range(1, 3), "learned")))
    later, model = net[803:], result.model
    y = result.y.loc[later.times.hour].to_numpy()
    w = reference.mixture(BACKBONE, model.coupling)
    expected = reference.chances(later.states.astype(float), w, [1], result.q, result.c, y)
    np.testing.assert_allclose(model.replace(p=1).predict(later)[:-1], expected)
    labels = np.r_[later.times.hour, 0]
    np.testing.assert_allclose(cdarn.forecast(result, later, seasons=labels)[:-1], expected)
    twin = model.simulate(2400, rng=0, initial=later)
    assert twin.times[0] == HOURS[-1] + pd.Timedelta("1h")
    assert np.corrcoef(twin.states.mean(axis=0), LEVELS)[0, 1] > 0.8
    assert twin.density()[twin.times.hour == 15].mean() > 5 * twin.density()[5::24].mean()
    np.testing.assert_allclose(np.asarray(model.y)[:24], result.y)
    assert 45 < cdarn.compare([result]).loc[0, "parameters"] < 3 + 45 + 24
    assert "45 links in 24 seasons" in result.summary() and len(result.plot()) == 4
    assert (cdarn.goodness_of_fit(result, net[:700], rng=0)["z"].abs() < 4).all()


SPANS = {0: (100, 600), 3: (None, 500), 5: (650, None), 7: (300, 900)}
RECORDED = ~np.isin(np.arange(1008), range(200, 260))


def there(spans=SPANS, recorded=RECORDED):
    nodes = np.ones((1008, 14), bool)
    for node, (first, last) in spans.items():
        column = nodes[:, BACKBONE.nodes.index(node)]
        column[: first or 0] = column[1008 if last is None else last + 1 :] = False
    return nodes[:, BACKBONE.links].all(axis=2) & recorded[:, None]


def turnover(q, rng, mask=None):
    mask = there() if mask is None else mask
    return hourly(cdarn.CDARN(BACKBONE, q * mask, 0.2 * mask, 0.3).simulate(1008, rng).states)


@pytest.mark.parametrize(
    "options",
    [
        {"p": range(1, 3)},
        {"p": 2, "y": "per-link", "q": "per-link", "shrinkage": 2},
        {"p": 2, "y": "seasonal", "seasons": "hour"},
        {"p": 2, "y": "seasonal", "seasons": "hour", "kernel": "learned"},
        {"p": 2, "y": "per-link", "kernel": "learned"},
        {"p": 2, "y": "link-seasonal", "seasons": "hour"},
    ],
)
def test_only_link_steps_within_the_presence_count(options):
    net, mask = turnover(0.5, 0, np.ones((1008, 45))), there()
    with pytest.warns(UserWarning, match="events lie outside the presence"):
        result = cdarn.fit(net, present=(SPANS, RECORDED), **options)
    x, z = net.states * mask, result.kernel.to_numpy()
    fitted = (result.q, result.c, np.asarray(result.model.y))
    expected = reference.loglik(x.astype(float), W, z, *fitted, mask[len(z) :])
    assert result.loglik == pytest.approx(expected)
    assert result.model.loglik(net) == pytest.approx(expected)
    chances = reference.chances(x.astype(float), W, z, *fitted) * mask[len(z) :]
    np.testing.assert_allclose(result.model.predict(net)[:-1], chances, atol=1e-12)
    assert not result.model.simulate(1008, rng=0).states[~mask].any()
    words = " ".join(pickle.loads(pickle.dumps(result)).summary().split())
    assert "60 snapshots in a gap in the recording, from 2024-01-09 08:00" in words
    assert f"{(~mask[RECORDED])[len(z) :].sum():,} link-steps" in words


def test_both_estimators_agree_under_presence():
    net = turnover(0.5, 1)
    counted, general = (
        cdarn.fit(net, kernel=kernel, present=(SPANS, RECORDED))
        for kernel in ("uniform", "learned")
    )
    assert (counted.q, counted.c, counted.y) == pytest.approx((0.5, 0.3, 0.2), abs=0.04)
    assert general.loglik == pytest.approx(counted.loglik, abs=1e-6)
    for name in "qcy":
        assert general.stderr[name] == pytest.approx(counted.stderr[name], 0.01)
        assert general.robust_stderr[name] == pytest.approx(counted.robust_stderr[name], 0.01)
    assert not counted.cautions
    assert (cdarn.goodness_of_fit(counted, net, rng=0)["z"].abs() < 4).all()


def test_presence_may_be_given_in_any_form_of_time():
    net = turnover(0.5, 0, there({0: (24, 119)}, np.ones(1008, bool)))
    forms = [
        (24, 119),
        ("2024-01-02", "2024-01-05"),
        (HOURS[24] + pd.Timedelta("20min"), np.datetime64("2024-01-05T23:59")),
        (HOURS[24].date(), HOURS[119].date()),
    ]
    assert len({cdarn.fit(net, present={0: span}).loglik for span in forms}) == 1
    always = cdarn.fit(net, present={0: ("2020", "2030")})
    assert always.loglik == pytest.approx(cdarn.fit(net).loglik)


def test_observed_presence_removes_false_memory():
    net = turnover(0, 0)
    assert cdarn.fit(net).q > 0.2
    result = cdarn.fit(net, present="observed")
    assert result.q < 3 * result.stderr["q"] < 0.1
    t, link = net.sparse.nonzero()
    seen = [t[(BACKBONE.links[link] == node).any(axis=1)] for node in range(14)]
    spans = {
        node: (min(times), max(times)) for node, times in zip(BACKBONE.nodes, seen, strict=True)
    }
    assert result.loglik == pytest.approx(cdarn.fit(net, present=(spans, RECORDED)).loglik)


def test_a_node_that_is_never_there_has_no_estimate():
    x = turnover(0.5, 0).states
    x[:, (BACKBONE.links == 2).any(axis=1)] = 0
    for options in ({"q": "per-link"}, {"kernel": "learned"}):
        result = cdarn.fit(hourly(x), y="per-link", present="observed", **options)
        assert result.links["y"][(BACKBONE.links == 2).any(axis=1)].isna().all()
        assert result.model.loglik(hourly(x)) == pytest.approx(result.loglik)


def test_fits_are_compared_on_the_link_steps_that_all_score():
    net = turnover(0.5, 0)
    fits = {"all": cdarn.fit(net), "given": cdarn.fit(net, present=(SPANS, RECORDED))}
    table = cdarn.compare(fits | {"learned": cdarn.fit(net, kernel="learned")})
    np.testing.assert_allclose(table["loglik"], fits["given"].loglik)
    assert table.attrs["link_steps"] == there()[1:].sum()


def test_a_given_presence_is_left_out_of_every_score():
    net = turnover(0.5, 0)
    result = cdarn.fit(net[:400], present=(SPANS | {0: (100, HOURS[600])} | LATER, RECORDED[:400]))
    table = cdarn.score({"model": result, "even": np.full((608, 45), 0.2)}, net, 400)
    on, n = net.states[400:][there()[400:]], 400 * 45
    chances = {"model": result.model.predict(net)[399:-1][there()[400:]], "even": 0.2}
    for name, chance in chances.items():
        loss = -np.log((n * np.where(on, chance, 1 - chance) + 0.5) / (n + 1)).mean()
        assert table.loc[name, "log_loss"] == pytest.approx(loss)
    assert not table["impossible"]["model"]


LATER = {3: (None, HOURS[500]), 5: (HOURS[650], None), 7: (300, HOURS[900])}


@pytest.mark.parametrize("horizon", [1, 3])
@pytest.mark.parametrize("masked", [False, True])
def test_a_forecast_learns_nothing_from_the_future(masked, horizon):
    net = turnover(0.5, 0)

    def forecasts(data):
        options = {"where": np.arange(1008) < 620} if masked else {}
        result = cdarn.fit(data if masked else data[:620], present="observed", **options)
        return cdarn.forecast(result, data, horizon)

    whole = forecasts(net)
    of_node = {node: (BACKBONE.links == BACKBONE.nodes.index(node)).any(axis=1) for node in SPANS}
    joins = np.flatnonzero(net.states[:, of_node[5]].any(axis=1))[0]
    for cut in (620, joins, joins + 1, 900):
        x = net.states
        x[cut:] = x[cut:][::-1, ::-1]
        np.testing.assert_allclose(forecasts(hourly(x))[:cut], whole[:cut])
    # Node 3 had clearly left, node 5 is expected once it is seen, and node 7 is about to leave.
    assert not whole[620:, of_node[3]].any()
    assert not whole[:joins, of_node[5]].any() and whole[joins, of_node[5]].any()
    assert whole[950, of_node[7]].any()


@pytest.mark.parametrize(("weeks", "dated"), [(1.3, True), (3, True), (6, True), (6, False)])
def test_nights_and_weekends_are_not_gaps_but_an_outage_is(weeks, dated):
    steps = round(168 * weeks)
    open_hours = ((OFFICE[:, 0] == 1) & (HOURS.day_of_week < 5))[:steps, None]
    x = (np.random.default_rng(0).random((steps, 45)) < 0.2) & open_hours

    def gaps():
        return recording_gaps(cdarn.TemporalNetwork(BACKBONE, x, HOURS[:steps] if dated else None))

    assert not gaps().any()
    x[48:72] = 0
    assert gaps()[48:72].all() and not gaps()[:40].any()


@pytest.mark.parametrize(("q", "y"), [(0, 0.01), (0.95, 0.02)])
def test_the_silences_of_a_sparse_or_sticky_model_are_not_gaps(q, y):
    for seed in range(5):
        net = cdarn.CDARN(BACKBONE, q, y, 0.5).simulate(3000, rng=seed)
        assert (net.density() == 0).any() and not recording_gaps(net).any()


@pytest.mark.parametrize(
    ("options", "says"),
    [
        ({"present": "always"}, "'observed'"),
        ({"present": True}, "True or False for each"),
        ({"present": {"zed": (0, 5)}}, "'zed', which the network lacks"),
        ({"present": {0: 5}}, r"pair \(first, last\)"),
        ({"present": {0: (9, 5)}}, "leaves before it joins"),
        ({"present": {0: ("soon", None)}}, "times like this network's"),
        ({"present": {0: (0, 5000)}}, "positions of its 1,008"),
        ({"present": "observed", "y": "observed"}, "counts the links that are away"),
        ({"y": "link-seasonal"}, "go together"),
        ({"y": "link-seasonal", "seasons": 24, "q": "per-link"}, "not concave"),
        ({"y": "link-seasonal", "seasons": 24, "shrinkage": 1}, "priors of its own"),
    ],
)
def test_bad_arguments_are_refused(options, says):
    with pytest.raises(ValueError, match=says):
        cdarn.fit(turnover(0, 0), **options)


def test_a_fit_keeps_its_own_copy_of_the_data():
    net = turnover(0.5, 0)
    expected = cdarn.fit(net).robust_stderr
    result = cdarn.fit(net)
    net.sparse = net.sparse[::-1]
    assert result.robust_stderr == expected
