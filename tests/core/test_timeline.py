"""A fitted model follows the network's own times."""

import pickle

import numpy as np
import pandas as pd
import pytest

import cdarn
from cdarn import CDARN, TemporalNetwork
from cdarn.core.timeline import cycle_of, snapshots_in, spacing_of, step_of

pytestmark = pytest.mark.filterwarnings("error")

BACKBONE = cdarn.Backbone.complete(6)
DATES = pd.date_range("2024-03-04", periods=480, freq="h")
CLOCKS = {
    "dates": DATES,
    "a clock change": pd.date_range("2024-03-20", periods=480, freq="h", tz="Europe/Rome"),
    "elapsed": DATES - DATES[0],
}


def hours(times):
    return np.asarray(times.hour if hasattr(times, "hour") else times.components.hours)


def busy_at_midnight(times):
    y = np.where(hours(times) == 0, 0.9, 0.05)[:, None]
    return TemporalNetwork(BACKBONE, CDARN(BACKBONE, 0.2, y).simulate(len(y), 0).sparse, times)


def by_hand(result, net, labels):
    """The same model, with a row of y for each label."""
    y = result.y.loc[labels].to_numpy()[:, None]
    return CDARN(net.backbone, result.q, y, result.c, result.p)


@pytest.mark.parametrize("times", CLOCKS.values(), ids=CLOCKS)
def test_named_seasons_follow_the_times(times):
    whole = busy_at_midnight(times)
    result = cdarn.fit(whole[:240], y="seasonal", seasons="hour")
    assert result.y.idxmax() == 0
    model = pickle.loads(pickle.dumps(result.model))
    for start, stop in [(0, 240), (5, 30), (233, 470), (300, 301)]:
        net, expected = whole[start:stop], by_hand(result, whole, hours(times[start : stop + 3]))
        for horizon in (1, 3):
            np.testing.assert_allclose(model.predict(net, horizon), expected.predict(net, horizon))
        np.testing.assert_allclose(cdarn.forecast(result, net), expected.predict(net))
    later = whole[250:]
    assert model.loglik(later) == pytest.approx(
        by_hand(result, later, hours(later.times)).loglik(later)
    )

    twin = model.simulate(480, rng=1)
    assert twin.times.equals(times)
    assert twin == by_hand(result, whole, hours(times)).simulate(480, rng=1)
    sequel = model.simulate(100, rng=1, initial=whole[:307])
    assert sequel.times.equals(times[307:407])
    assert sequel == by_hand(result, whole, hours(sequel.times)).simulate(100, 1, whole[:307])


def test_the_next_snapshot_has_the_next_season():
    net = busy_at_midnight(DATES)
    assert cdarn.fit(net, y="seasonal", seasons="hour").model.predict(net)[-1].mean() > 0.65


def test_seasons_keep_to_the_fitted_zone():
    net = busy_at_midnight(CLOCKS["a clock change"])
    model = cdarn.fit(net, y="seasonal", seasons="hour").model
    elsewhere = TemporalNetwork(BACKBONE, net.sparse, net.times.tz_convert("Asia/Tokyo"))
    np.testing.assert_array_equal(model.predict(elsewhere), model.predict(net))


@pytest.mark.parametrize(
    ("name", "labels"),
    [
        ("weekday", DATES.day_of_week),
        ("hour-of-week", 24 * DATES.day_of_week + DATES.hour),
        (5, np.arange(480) % 5),
    ],
)
def test_a_name_stands_for_its_labels(name, labels):
    net = busy_at_midnight(DATES)
    named, given = (cdarn.fit(net[:400], y="seasonal", seasons=s) for s in (name, labels[:400]))
    np.testing.assert_array_equal(named.y, given.y)
    later = net[403:479]
    np.testing.assert_allclose(
        named.model.predict(later), cdarn.forecast(given, later, seasons=labels[403:])
    )


def test_bare_labels_align_by_time_and_otherwise_say_so():
    net = busy_at_midnight(DATES)
    result = cdarn.fit(net[:240], y="seasonal", seasons=DATES.hour[:240])

    def expected(start, stop):
        return by_hand(result, net, DATES.hour[start : stop + 1]).predict(net[start:stop])

    np.testing.assert_allclose(result.model.predict(net[7:100]), expected(7, 100))
    with pytest.warns(UserWarning, match="repeating every 24 snapshots"):
        np.testing.assert_allclose(result.model.predict(net[233:400]), expected(233, 400))
    with pytest.warns(UserWarning, match="cannot be placed"):
        unplaced = result.model.predict(TemporalNetwork(BACKBONE, net[:50].sparse))
    np.testing.assert_allclose(unplaced, expected(0, 50))

    once = cdarn.fit(net[:240], y="seasonal", seasons=DATES.day[:240]).model
    with pytest.warns(UserWarning, match="stay at the last"):
        once.predict(net[:240])
    with pytest.warns(UserWarning, match="cannot be placed"):
        once.simulate(5, initial=net[:240])
    with pytest.raises(ValueError, match="cover 240 snapshots; got 241"):
        once.simulate(241)
    assert once.simulate(240).times.equals(DATES[:240])


def test_the_plug_in_aligns_by_time():
    net = busy_at_midnight(DATES)
    result = cdarn.fit(net, y="observed")
    parts = result.model.loglik(net[:101]) + result.model.loglik(net[100:])
    assert parts == pytest.approx(result.loglik)


def test_a_twin_for_checking_is_in_step_with_the_seasons():
    """Links are on at the first hour of each day alone, so one step's slip changes the density."""
    on = np.tile((np.arange(49) % 24 == 0)[:, None], 15)
    net = TemporalNetwork(BACKBONE, on, DATES[:49])
    check = cdarn.goodness_of_fit(cdarn.fit(net, y="seasonal", seasons="hour"), net, 2, rng=0)
    assert check.loc["density", "simulated"] == pytest.approx(2 / 48)


def test_seasons_that_cannot_be_told():
    net = busy_at_midnight(DATES)
    numbered = TemporalNetwork(BACKBONE, net.sparse)
    with pytest.raises(ValueError, match="needs dates or elapsed times"):
        cdarn.fit(numbered, y="seasonal", seasons="hour")
    with pytest.raises(ValueError, match="a snapshot lasts 1 day"):
        cdarn.fit(net[::24], y="seasonal", seasons="hour")
    with pytest.raises(ValueError, match="'hour-of-week'; got 'daily'"):
        cdarn.fit(net, y="seasonal", seasons="daily")
    model = cdarn.fit(net[:100], y="seasonal", seasons="weekday").model
    with pytest.warns(UserWarning, match="48 of these snapshots .* never saw"):
        model.predict(net[:200])
    with pytest.raises(ValueError, match="a y for each weekday"):
        model.predict(numbered[:50])


@pytest.mark.parametrize(
    "use",
    [
        lambda model, net: model.predict(net),
        lambda model, net: model.replace(q=0.1).loglik(net),
        lambda model, net: model.simulate(3, initial=net),
        lambda model, net: cdarn.forecast(model, net),
        lambda model, net: cdarn.goodness_of_fit(model, net, 2),
    ],
)
def test_another_resolution_is_named(use):
    net = busy_at_midnight(DATES)
    model = cdarn.fit(net).model
    with pytest.warns(UserWarning, match="resolution of 1 h, and this network has 2 h") as caught:
        use(model, net[::2])
    assert caught[0].filename == __file__
    use(model, net[100:])
    use(model, model.simulate(9))


def test_resolutions_in_the_data_s_own_unit():
    events = [("a", "b", t) for t in (0, 10, 30, 70, 80)]
    fine, coarse = (TemporalNetwork.from_events(events, step) for step in (1, 10))
    with pytest.warns(UserWarning, match="resolution of 10, and this network has 1\\."):
        cdarn.fit(coarse).model.loglik(fine[3:])


@pytest.mark.parametrize(
    ("times", "words"),
    [
        (pd.date_range("2024-01-01", periods=30, freq="MS"), "1 month"),
        (pd.date_range("2024-04-30", periods=30, freq="ME"), "1 month"),
        (pd.date_range("2024-01-01", periods=30, freq="QS", tz="Europe/Rome"), "3 months"),
        (pd.date_range("2024-03-20", periods=30, freq="D", tz="Europe/Rome"), "1 day"),
        (pd.date_range("2024-03-30", periods=30, freq="90min", tz="Europe/Rome"), "90 min"),
        (pd.Index(1.7e9 + 0.1 * np.arange(30)), "0.1"),
    ],
)
def test_spacing_continues_the_calendar(times, words):
    continued = spacing_of(times[:5]).times(np.arange(30))
    assert continued.equals(times) or np.allclose(continued, times, rtol=1e-14)
    assert str(step_of(TemporalNetwork(BACKBONE, np.ones((30, 15)), times))) == words


def test_cycles():
    assert cycle_of(np.arange(50) // 3 % 4) == 12
    assert cycle_of(np.arange(20) % 12) is None
    assert cycle_of(np.r_[np.arange(50) % 3, 7]) is None


def test_p_as_a_duration():
    net = busy_at_midnight(DATES)
    assert [cdarn.fit(net, p).p for p in ("1d", "150min", pd.Timedelta(hours=3))] == [24, 2, 3]
    for p, message in [("10min", "shorter than a snapshot"), ("3", "whole number"), ("x", "8d")]:
        with pytest.raises(ValueError, match=message):
            cdarn.fit(net, p)
    with pytest.raises(ValueError, match="how long a snapshot"):
        cdarn.fit(TemporalNetwork(BACKBONE, net.sparse), "1d")


def on_times(times):
    on = np.random.default_rng(0).random((len(times), 15)) < 0.3
    return TemporalNetwork(BACKBONE, on, times)


OFFICE_HOURS = DATES[(DATES.hour >= 8) & (DATES.hour <= 17)]


def test_a_duration_is_counted_on_all_the_times():
    assert snapshots_in("p", "1d", on_times(OFFICE_HOURS)) == 10
    assert snapshots_in("p", "1 week", on_times(pd.bdate_range("2024-01-01", periods=60))) == 5
    with pytest.warns(UserWarning, match="taken as 3 of them, which reach back from 3 h to 17 h"):
        assert snapshots_in("p", "3h", on_times(OFFICE_HOURS)) == 3
    with pytest.raises(ValueError, match="shorter than a snapshot, 1 h"):
        snapshots_in("p", "10min", on_times(OFFICE_HOURS))
    with pytest.raises(ValueError, match="how long a snapshot"):
        snapshots_in("p", "1d", on_times(DATES[np.arange(20) ** 2]))


def test_a_lag_is_no_length_of_time_if_the_nights_are_left_out():
    assert step_of(on_times(OFFICE_HOURS)) is None
    assert str(step_of(on_times(DATES.delete([3, 4, 5])))) == "1 h"


@pytest.mark.parametrize(
    "times",
    [
        pd.date_range("2020-01-01", periods=40, freq="MS"),
        pd.date_range("2020-01-31", periods=40, freq="ME", tz="Europe/Rome"),
        pd.period_range("2020-01", periods=40, freq="M"),
    ],
)
def test_months_on_monthly_data(times):
    lengths = ["3 months", "1 year", "2 quarters", np.timedelta64(4, "M")]
    assert [snapshots_in("p", length, on_times(times)) for length in lengths] == [3, 12, 6, 4]


def test_score_takes_numpy_s_durations():
    net = on_times(CLOCKS["elapsed"])
    model = CDARN(BACKBONE, 0.2, 0.3)
    table = cdarn.score(model, net, np.timedelta64(10, "D"), period=np.timedelta64(1, "D"))
    assert (table.attrs["start"], table.attrs["period"]) == (240, 24)


def test_a_zone_of_dateutil_slices_and_has_seasons():
    times = pd.date_range("2024-03-20", periods=600, freq="h", tz="UTC")
    net = cdarn.CDARN(cdarn.Backbone.complete(4), 0.5, 0.3).simulate(600, rng=0)
    fits = []
    for zone in ("dateutil/Europe/Rome", "Europe/Rome"):
        net.times = times.tz_convert(zone)
        assert len(net["2024-03-25":]) == 481
        fits.append(cdarn.fit(net, y="seasonal", seasons="hour"))
    assert fits[0].loglik == fits[1].loglik
