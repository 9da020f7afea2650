import itertools
import math
import re
import warnings

import numpy as np
import pandas as pd
import pytest

from cdarn import TemporalNetwork
from cdarn.readers.tracking import positions

pytestmark = pytest.mark.filterwarnings("error")


def test_against_all_pairs_with_gaps_and_substitutions(monkeypatch):
    monkeypatch.setattr(positions, "_ROWS_PER_TREE", 37)
    rng = np.random.default_rng(0)
    frame = pd.DataFrame(itertools.product(range(60), "abcdef"), columns=["time", "id"])
    frame[["x", "y"]] = rng.integers(0, 12, (360, 2)).astype(float)  # some are exactly 5 apart
    frame.loc[rng.random(360) < 0.1, "x"] = np.nan
    frame = frame.query("(id != 'a' or time < 30) and (id != 'f' or time >= 30)").sample(
        frac=0.9, random_state=0
    )
    expected = {
        (*sorted((a.id, b.id)), a.time // 7 * 7)
        for a, b in itertools.combinations(frame.itertuples(), 2)
        if a.time == b.time and np.hypot(a.x - b.x, a.y - b.y) < 5
    }
    net = TemporalNetwork.from_positions(frame, 5, 7)
    assert set(net.to_events().itertuples(index=False, name=None)) == expected


def test_frames_without_contact_stay():
    frame = {"sec": [0, 0, 1, 1, 2, 2], "who": [1, 2] * 3, "x": [0, 9, 0, 1, 0, 9], "y": 0}
    net = TemporalNetwork.from_positions(frame, 2, "1s", time="sec", id="who")
    assert net.states.ravel().tolist() == [0, 1, 0]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"x": [0, "far"]}, "row 1: 'far'"),
        ({"id": [1, 1]}, "two places"),
        ({"x": [0, 50]}, "no links"),
        ({"id": [1, None]}, "not an id"),
        ({"x": [None, None]}, "no row has a whole position"),
    ],
)
def test_bad_tables(change, message):
    with pytest.raises(ValueError, match=message):
        TemporalNetwork.from_positions(
            {"t": [0, 0], "id": [1, 2], "x": [0, 1], "y": 0} | change, 2, 1
        )


def collars(times, x=None, **more):
    """A table from each id's times. Unless `x` says otherwise, ids stand a metre apart."""
    x = x or {name: k for k, name in enumerate(times)}
    parts = [
        pd.DataFrame({"time": t, "id": name, "x": x[name], "y": 0}) for name, t in times.items()
    ]
    return pd.concat(parts, ignore_index=True).assign(**more)


def links(net):
    return set(net.to_events().itertuples(index=False, name=None))


def test_tolerance_against_all_pairs(monkeypatch):
    monkeypatch.setattr(positions, "_ROWS_PER_TREE", 37)
    rng = np.random.default_rng(1)
    frame = pd.DataFrame({"time": rng.integers(0, 500, 400), "id": rng.choice(list("abcde"), 400)})
    frame[["x", "y", "z"]] = rng.integers(0, 9, (400, 3))
    origin = frame["time"].min()
    expected = {
        (*sorted((a.id, b.id)), origin + ((a.time + b.time) / 2 + 3 - origin) // 50 * 50)
        for a, b in itertools.combinations(frame.itertuples(), 2)
        if a.id != b.id and abs(a.time - b.time) <= 3 and math.dist(a[3:], b[3:]) < 5
    }
    with pytest.warns(UserWarning, match="by more than the tolerance"):
        net = TemporalNetwork.from_positions(frame, 5, 50, tolerance=3, z="z")
    assert links(net) == expected


@pytest.mark.parametrize("spelling", ["numbers", "unix ms", "dates"])
def test_jitter_about_the_edges_moves_no_contact(spelling):
    rng = np.random.default_rng(2)
    together = rng.random(200) < 0.6
    times = {name: 600 * np.arange(200) + rng.integers(-20, 21, 200) for name in "ab"}
    frame = collars(times, {"a": 0, "b": np.where(together, 1, 99)})
    frame["time"], resolution, tolerance = {
        "numbers": (frame["time"], 600, 40),
        "unix ms": (1000 * (frame["time"] + 1_700_000_000), "10min", 40_000),
        "dates": (pd.to_datetime(frame["time"] + 1_700_000_000, unit="s"), "10min", "40s"),
    }[spelling]
    net = TemporalNetwork.from_positions(frame, 10, resolution, tolerance=tolerance)
    assert net.states.ravel().tolist() == together.tolist()
    with pytest.warns(UserWarning, match="do not share a clock.*tolerance="):
        TemporalNetwork.from_positions(frame, 10, resolution)


@pytest.mark.parametrize("burst", [1, 4])
def test_too_small_a_tolerance_warns_and_the_one_it_suggests_does_not(burst):
    rng = np.random.default_rng(5)
    rounds = 600 * np.arange(1, 1001)[:, None]
    times = {
        name: (rounds + rng.uniform(0, 60, (1000, 1)) + np.arange(burst) / 100).ravel()
        for name in "ab"
    }
    frame = collars(times, {"a": 0, "b": 1})
    with pytest.warns(UserWarning, match="by more than the tolerance") as caught:
        short = TemporalNetwork.from_positions(frame, 10, 600, tolerance=15)
    share, enough = re.search(r"(\d+)% .* up to ([\d.]+)\. ", str(caught[0].message)).groups()
    # Two uniform times differ by over a quarter of their range with probability (3/4)^2.
    assert int(share) / 100 == pytest.approx(9 / 16, abs=0.06)
    assert 1 - short.states.mean() == pytest.approx(9 / 16, abs=0.06)
    net = TemporalNetwork.from_positions(frame, 10, 600, tolerance=float(enough))
    assert net.source["warnings"] == [] and net.states.mean() > 0.95


@pytest.mark.parametrize("tolerance", [None, 0.01])
@pytest.mark.parametrize(
    "times",
    [
        {"a": np.arange(900), "b": np.arange(0, 900, 2), "c": np.arange(0, 900, 5)},
        dict.fromkeys("abc", (60 * np.arange(50)[:, None] + np.arange(10)).ravel()),
        {name: np.arange(200) + 150 * k for k, name in enumerate("abc")},
    ],
    ids=["own rates", "bursts", "one after another"],
)
def test_a_shared_clock_needs_no_tolerance(times, tolerance):
    frame = collars(times, {"a": 0, "b": 1, "c": 99})
    assert not TemporalNetwork.from_positions(frame, 10, 60, tolerance=tolerance).source["warnings"]


@pytest.mark.parametrize("phase", range(0, 60, 5))
@pytest.mark.parametrize("burst", [1, 4])
def test_a_lasting_contact_has_no_gap_whenever_its_fixes_come(phase, burst):
    rng = np.random.default_rng(phase)
    starts = {name: 60 * np.arange(1, 50) + phase + rng.uniform(-3, 3, 49) for name in "ab"}
    times = {
        name: (start[:, None] + np.arange(burst) / 4).ravel() for name, start in starts.items()
    }
    frame = collars(times | {"far": range(0, 3000, 60)}, {"a": 0, "b": 1, "far": 999})
    with warnings.catch_warnings():  # "far" fixes the edges, and so has a clock of its own
        warnings.filterwarnings("ignore", "The ids do not share a clock")
        on = np.flatnonzero(TemporalNetwork.from_positions(frame, 10, 60, tolerance=7).states)
    assert len(on) >= 48 and (np.diff(on) == 1).all()


def test_a_tolerance_changes_nothing_on_a_shared_clock():
    x = np.random.default_rng(3).uniform(0, 200, 120)
    frame = collars({"a": range(120), "b": range(120)}, {"a": 0, "b": x})
    exact, loose = (TemporalNetwork.from_positions(frame, 10, 5, tolerance=t) for t in (0, 0.9))
    assert links(exact) == links(loose) and len(exact) == len(loose)


def test_degrees_against_the_haversine_near_a_pole_and_across_the_date_line():
    rng = np.random.default_rng(4)
    lon, lat = (rng.uniform(179.9, 180.1, 20) + 180) % 360 - 180, rng.uniform(85, 85.02, 20)
    frame = {"time": 0, "id": range(20), "lon": lon, "lat": lat}
    lon, lat = np.radians([lon, lat])
    east, north = (np.sin((angle[:, None] - angle) / 2) ** 2 for angle in (lon, lat))
    metres = 2 * 6371008.8 * np.arcsin(np.sqrt(north + np.outer(np.cos(lat), np.cos(lat)) * east))
    expected = {(a, b, 0) for a, b in np.argwhere(np.triu(metres < 900, 1)).tolist()}
    assert links(TemporalNetwork.from_positions(frame, 900, 1)) == expected


def test_the_layout_of_movebank():
    frame = {
        "event-id": range(6),
        "visible": [True] * 3 + [False] + [True] * 2,
        "timestamp": [f"2024-03-01 0{h}:00:{s}.000" for h in "678" for s in ("05", "31")],
        "location-long": [10, 10.0001] * 3,
        "location-lat": 60,
        "height-above-ellipsoid": [0, 500] * 3,
        "tag-local-identifier": [7, 8] * 3,
        "individual-local-identifier": ["ash", "elm"] * 3,
    }
    net = TemporalNetwork.from_positions(frame, 50, "1h", tolerance="1min")
    assert (net.backbone.edges, net.states.ravel().tolist()) == ([("ash", "elm")], [1, 0, 1])
    with pytest.raises(ValueError, match="no links"):
        TemporalNetwork.from_positions(
            frame, 50, "1h", tolerance="1min", z="height-above-ellipsoid"
        )


@pytest.mark.parametrize("resolution", ["0.2s", 0.2])
def test_frame_numbers_at_a_rate(resolution):
    near = np.arange(300) // 6 % 3 == 0
    frame = collars({"a": range(300), "b": range(300)}, {"a": 0, "b": np.where(near, 1, 99)})
    frame = frame.rename(columns={"time": "frame_id"}).assign(time="first half")
    net = TemporalNetwork.from_positions(frame, 10, resolution, rate=30)
    assert net.states.ravel().tolist() == near[::6].tolist()


def test_dropouts_on_a_shared_clock_give_no_warning():
    frame = collars(dict.fromkeys("abcd", np.arange(500) / 25), dict(a=0, b=5, c=20, d=25))
    net = TemporalNetwork.from_positions(frame.sample(frac=0.4, random_state=0), 10, "2s")
    assert net.states.all() and net.source["warnings"] == []


def test_padded_ids_and_empty_rows_change_nothing():
    frame = {"t": [0, 0, None, 1, 1], "id": ["a", "b", None, "a ", " b"], "x": [0, 1, None, 0, 1]}
    net = TemporalNetwork.from_positions(frame | {"y": frame["x"]}, 10, 1)
    assert links(net) == {("a", "b", 0), ("a", "b", 1)}


def test_a_date_beside_the_clock():
    frame = collars({"a": ["09:00"] * 2, "b": ["09:00"] * 2}, date=["2024-03-01", "2024-03-02"] * 2)
    assert TemporalNetwork.from_positions(frame, 10, "1d").states.tolist() == [[1], [1]]
    assert len(TemporalNetwork.from_positions(frame, 10, "1 month", tolerance="1s")) == 1


PAIR = collars({"a": range(30), "b": range(30)})


@pytest.mark.parametrize(
    ("frame", "options", "message"),
    [
        (collars(dict.fromkeys("ab", (0, 59, 121, 180))), {"resolution": 60}, "jitter.*tolerance="),
        (collars(dict.fromkeys("ab", ("44:58", "44:59"))), {"resolution": "1min"}, "minutes and s"),
        (PAIR.assign(half=PAIR["time"] % 2), {}, "clock starts again.*'half'"),
        (PAIR.assign(id=range(60), x=PAIR["time"] * 9), {}, "may number the rows"),
        (PAIR, {"resolution": 60}, "one snapshot"),
        (
            collars(dict.fromkeys(["a", "b", "B"], range(9)), dict(a=0, b=1, B=99)),
            {},
            "'B', 'b'.*case",
        ),
        (PAIR.assign(x=np.linspace(9, 9.1, 60)), {}, "covers nearly all.*lon="),
        (PAIR.assign(lon=PAIR["time"].clip(0, 1) * 9, lat=0), {"lon": "lon"}, "failed fixes"),
        (
            collars(
                dict.fromkeys("abcdefgh", range(20)) | {"late": np.arange(20) + 0.1},
                dict(zip([*"abcdefgh", "late"], range(0, 81, 9), strict=True)),
            ),
            {},
            "do not share a clock",
        ),
    ],
)
def test_traps_are_named_once(frame, options, message):
    with pytest.warns(UserWarning, match=message):
        net = TemporalNetwork.from_positions(frame, 10, **{"resolution": 1} | options)
    assert len(net.source["warnings"]) == 1


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"tolerance": -1}, "tolerance must be a number"),
        ({"tolerance": "5s"}, "tolerance must be a number"),
        ({"rate": 0}, "rate must be"),
        ({"rate": 25, "unit": "s"}, "no unit="),
        ({"x": "x", "lat": "y"}, "not both"),
        ({"lon": "x"}, "name it with lat="),
        ({"lon": "y", "lat": "north"}, "row 0: '5000000' is not a lat"),
        ({"z": "up"}, "z='up'"),
    ],
)
def test_bad_options(options, message):
    with pytest.raises(ValueError, match=message):
        TemporalNetwork.from_positions(PAIR.assign(north=5_000_000), 10, 1, **options)


def test_a_half_is_a_part_of_the_time():
    first = pd.DataFrame({"time": [0, 0, 1, 1], "id": list("abab"), "x": [0, 1, 0, 50], "y": 0})
    match = pd.concat([first.assign(half=1), first.assign(half=2, x=[0, 50, 0, 1])])
    with pytest.raises(ValueError, match=r"two places.*time=\['half', 'time'\]"):
        TemporalNetwork.from_positions(match, 5, 1)
    net = TemporalNetwork.from_positions(match, 5, 1, time=["half", "time"])
    assert net.states.ravel().tolist() == [1, 0, 0, 1]


@pytest.mark.parametrize(
    "times",
    [
        {"Zeitpunkt": pd.to_datetime(["2024-03-01 00:00:50"] * 2 + ["2024-03-01 00:01:10"] * 2)},
        {"minute": [0, 0, 1, 1], "second": [50, 50, 10, 10]},
        {"year": 2024, "gps_fix_time": ["2024-03-01 00:00:50"] * 2 + ["2024-03-01 00:01:10"] * 2},
    ],
)
def test_the_only_time_needs_no_usual_name(times):
    frame = pd.DataFrame({"id": list("abab"), "x": [0, 1, 0, 50], "y": 0} | times)
    assert TemporalNetwork.from_positions(frame, 5, "20s").states.ravel().tolist() == [1, 0]
