import re
import zipfile

import networkx as nx
import pandas as pd
import pytest

import cdarn
from cdarn.readers.gtfs import feed

pytestmark = pytest.mark.filterwarnings("error")

FEED = {
    "routes.txt": "route_id,route_type\nbus,704\ntube,1\n",
    "trips.txt": "route_id,service_id,trip_id\nbus,week,b\ntube,week,t\nbus,fair,extra\n",
    "calendar.txt": "service_id,monday,tuesday,wednesday,thursday,friday,saturday,sunday,"
    "start_date,end_date\nweek,1,1,1,1,1,0,0,20240304,20240331\n",
    "calendar_dates.txt": "service_id,date,exception_type\nweek,20240305,2\nfair,20240313,1\n",
    "stop_times.txt": "trip_id,arrival_time,departure_time,stop_id,stop_sequence\n"
    "b,24:02:00,24:02:00,7,10\nb,23:58:00,23:58:00,007,1\nb,,,NA,2\n"
    "t,8:00:00,8:00:00,X,1\nt,8:01:00,8:01:00,Y,2\n"
    "extra,9:00:00,9:00:00,7,1\nextra,9:00:30,9:00:30,007,2\n",
}
NIGHT_BUS = [("007", "NA", t) for t in ("23:58", "23:59", "00:00")] + [
    ("7", "NA", t) for t in ("00:00", "00:01", "00:02")
]


@pytest.fixture
def hops(tmp_path):
    def hops(date="2024-03-04", mode="bus", folder="", zipped=True, spell=str.encode, **changes):
        files = FEED | {f"{name}.txt": content for name, content in changes.items()}
        with zipfile.ZipFile(tmp_path / "feed.zip", "w") as archive:
            for name, content in files.items():
                if content is not None:
                    archive.writestr(folder + name, spell(content))
            archive.extractall(tmp_path / "feed")
        events = cdarn.read_gtfs(
            tmp_path / ("feed.zip" if zipped else "feed"), date, mode
        ).to_events()
        return [(u, v, f"{t:%H:%M}") for u, v, t in events.itertuples(index=False)]

    return hops


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"zipped": False},
        {"folder": "gtfs/"},
        {"folder": "gtfs/", "zipped": False},
        {
            "calendar_dates": None,
            "trips": "route_id,service_id,trip_id\nbus,week,b\ntube,week,t\ntube,week,extra",
        },
        {"spell": lambda text: text.replace("24:02", "00:02").encode()},
        {"spell": lambda text: f"A title\n{text}{text}".replace("\n", "\r").encode()},
        {"spell": lambda text: re.sub("[^,\n]+", r'"\g<0>"', text).encode()},
        {"routes": 'route_id,route_desc,route_type\nbus,"to A,\nB, or C",704\ntube,5" gauge,1'},
        {
            "agency": "agency_name\nno zone",
            "frequencies": "trip_id,start_time,end_time,headway_secs",
        },
        {
            "calendar": None,
            "calendar_dates": "service_id,date,exception_type\nweek,2024-03-04,1\nfair,20240313,1",
        },
        {
            "spell": lambda text: (
                text.replace(",", " , ").replace("\n", " \r\n\r\n").encode("utf-8-sig")
            )
        },
        {"spell": lambda text: text.replace(",", ";").encode("utf-16")},
        {"mode": 704, "date": 20240304},
        {"mode": ["tram", "bus"]},
    ],
)
def test_one_night_bus(hops, options):
    assert hops(**options) == NIGHT_BUS


def test_blank_times_follow_the_distance(hops):
    calls = "trip_id,arrival_time,departure_time,stop_id,stop_sequence,shape_dist_traveled\n"
    calls += "b,8:00:00,8:00:00,A,1,0\nb,,,B,2,3\nb,8:04:00,8:04:00,C,3,4\n"
    calls += "b,,,D,4,\nb,8:08:00,8:08:00,E,5,9\n"  # with no distance, D is half way
    events = hops(stop_times=calls)
    assert [t for u, _, t in events if u == "B"] == ["08:03", "08:04"]
    assert [t for u, _, t in events if u == "D"] == ["08:06", "08:07", "08:08"]
    with pytest.warns(UserWarning, match="line 3: '3,0'.*spaced evenly"):
        hops(stop_times=calls.replace("B,2,3", 'B,2,"3,0"'))


def test_a_quote_that_is_never_closed_hides_no_row(hops):
    routes = 'route_id,route_desc,route_type\ntube,"North,1\n\nbus,"South,704'
    with pytest.warns(UserWarning, match="routes.txt, line 2: a quote .*2 in all"):
        assert hops(routes=routes) == NIGHT_BUS


def test_frequencies(hops):
    runs = (
        "trip_id,start_time,end_time,headway_secs\nt,6:00:00,6:20:00,600\nt,7:00:00,7:01:00,600\n"
    )
    assert [t for *_, t in hops(mode="metro", frequencies=runs)] == [
        "06:00",
        "06:01",
        "06:10",
        "06:11",
        "07:00",
        "07:01",
    ]


def test_trips_that_refer_to_nothing_are_named(hops):
    for row, name in (("bus,wek,b2", "'wek'"), ("bus,week,b2", "'b2'")):
        with pytest.warns(UserWarning, match=f"line 5.*{name}"):
            assert hops(trips=FEED["trips.txt"] + row) == NIGHT_BUS


def test_the_busiest_day_is_taken_and_named(hops):
    with pytest.warns(UserWarning, match="2024-03-13, with 2 trips"):
        assert hops(date=None) == [("007", "7", "09:00"), *NIGHT_BUS]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"date": "2024-03-05"}, "no service.*from 2024-03-04 to 2024-03-29"),
        ({"date": "2024-03-09"}, "no service"),
        ({"date": "4/3/2024"}, "such as"),
        ({"mode": "ferry"}, r"\['bus', 'metro'\]"),
        ({"mode": "zeppelin"}, "'tram'"),
        ({"calendar": None, "calendar_dates": None}, "calendar.txt or calendar_dates.txt"),
        ({"routes": None}, "lacks routes.txt"),
        ({"stop_times": None}, "stop_times.txt"),
        ({"routes": "route_id,x\nbus,3\n"}, "route_type"),
        ({"stop_times": FEED["stop_times.txt"].replace("23:58:00", "late")}, "line 3: 'late'"),
        (
            {"stop_times": FEED["stop_times.txt"].replace("24:02:00", "")},
            "blank at a trip's first or last",
        ),
        ({"calendar_dates": FEED["calendar_dates.txt"] + "x,20240101,1,2"}, "line 4: '2'"),
    ],
)
def test_bad_feeds(hops, options, message):
    with pytest.raises(ValueError, match=message):
        hops(**options)


@pytest.fixture
def read(tmp_path):
    """Read trips given as {trip: "08:00 08:02/08:03 ..."}: times, or arrival/departure, by stop."""

    def read(trips, /, date="2024-03-05", mode=None, **extra):
        files = {
            "agency": "agency_timezone\nEurope/Rome\n",
            "routes": "route_id,route_type\nr,3\n",
            "calendar_dates": f"service_id,date,exception_type\ns,{date},1\n",
            "trips": "trip_id,route_id,service_id\n" + "".join(f"{t},r,s\n" for t in trips),
            "frequencies": "trip_id,start_time,end_time,headway_secs\n",
            "stop_times": "trip_id,stop_sequence,stop_id,arrival_time,departure_time\n",
        }
        for trip, times in trips.items():
            for k, time in enumerate(times.split()):
                arrive, _, leave = time.partition("/")
                files["stop_times"] += f"{trip},{k},{trip}{k},{arrive},{leave or arrive}\n"
        for name, text in files.items():
            (tmp_path / f"{name}.txt").write_text(text + extra.get(name, ""))
        return cdarn.read_gtfs(tmp_path, date, mode)

    return read


SOUND = {"a": "08:00 08:02", "b": "09:00 09:02"}


@pytest.mark.parametrize(
    ("written", "meant"),
    [
        ("23:58 00:00 00:03", "23:58 24:00 24:03"),
        ("23:50 23:59/00:01 00:03", "23:50 23:59/24:01 24:03"),
        ("23:59/00:01 00:03", "24:01 24:03"),
        ("23:58 00:01 24:03", "23:58 24:01 24:03"),
        ("22:30 05:30 12:00 20:00 01:00", "22:30 29:30 36:00 44:00 49:00"),
        ("00:00/18:00 18:05/00:00", "18:00 18:05"),
    ],
)
def test_times_that_wrap_at_midnight(read, written, meant):
    assert read({"t": written}).to_events().equals(read({"t": meant}).to_events())


@pytest.mark.parametrize(
    ("times", "extra", "place"),
    [
        ("10:05 10:00", {}, "stop_times.txt, line 7: '10:00' in arrival_time of trip 'x'"),
        ("18:00 18:02/00:00 18:04", {}, "line 7: '00:00' in departure_time"),
        ("18:00 00:00", {}, "line 7: '00:00'"),
        ("08:00 21:02 08:04", {}, "line 8: '08:04'"),
        ("80:00 80:02", {}, "line 6: '80:00'"),
        ("10:00 10:61", {}, "line 7: '10:61'"),
        ("10:00 10:02", {"stop_times": "x,1,C,10:03,10:03"}, "line 8.*twice"),
        ("10:00 10:02", {"stop_times": "x,two,C,10:03,10:03"}, "line 8: 'two'"),
        ("10:00 10:02", {"stop_times": "x,2,,10:03,10:03"}, "line 8.*stop_id"),
        ("10:00 10:02", {"stop_times": "x,2,C,10:03,10:03,10:04"}, "line 8.*shifted"),
        ("10:00 10:02", {"trips": "x,other,s"}, "trips.txt, line 4.*twice"),
        ("10:00 10:02", {"frequencies": "x,10:00,11:00,0"}, "frequencies.txt, line 2: '0'"),
        ("10:00 10:02", {"frequencies": "x,10:00,11:00,1.200"}, "'1.200'.*whole number"),
        ("10:00 10:02", {"frequencies": "x,10:00,09:00,60"}, "before start_time"),
        ("10:00 10:02", {"frequencies": "x,10:00,10:00,60"}, "no time for a run"),
        ("10:00", {}, "trips.txt, line 4.*no hop"),
    ],
)
def test_a_broken_trip_is_left_out(read, monkeypatch, times, extra, place):
    monkeypatch.setattr(feed, "_BLOCK_LINES", 3)
    with pytest.warns(UserWarning, match=f"1 broken trip .* 2 read.*{place}") as said:
        net = read(SOUND | {"x": times}, **extra)
    assert len(said) == 1
    assert net.to_events().equals(read(SOUND).to_events())


def test_one_warning_counts_every_kind_and_names_the_first_line(read):
    trips = SOUND | {"c": "07:00 07:01", "x": "10:05 10:00", "y": "soon 10:00"}
    with pytest.warns(UserWarning, match="3 broken trips .* stop_times.txt, line 9") as said:
        net = read(trips, stop_times="z,1,A,,")
    assert (len(said), net.source["trips"], net.source["broken_trips"]) == (1, 3, 3)


def test_line_numbers_count_blank_lines_and_those_within_a_field(read):
    with pytest.warns(UserWarning, match="trips.txt, line 7: 'gone'"):
        read(SOUND, trips='\n"c\nd",r,other\nx,gone,s', calendar_dates="other,20240101,1")


@pytest.mark.parametrize(("sound", "broken"), [(1, 2), (30, 11)])
def test_a_day_that_is_much_broken_is_refused(read, sound, broken):
    trips = {f"a{k}-": "08:00 08:02" for k in range(sound)}
    trips |= {f"x{k}-": "08:02 08:00" for k in range(broken)}
    with pytest.raises(ValueError, match=f"{broken} of the day's {sound + broken} trips"):
        read(trips)


def test_a_hop_of_over_a_day_is_kept_and_named(read):
    with pytest.warns(UserWarning, match="line 3: '56:00' is over a day"):
        assert len(read({"ferry": "18:00 56:00"})) == 38 * 60 + 1


def test_headways_that_wrap_at_midnight(read):
    net = read({"a": "08:00 08:02"}, frequencies="a,23:00,01:00,1800")
    assert (net.source["trips"], str(net.times[-1])) == (4, "2024-03-06 00:32:00")


@pytest.mark.parametrize(
    ("date", "times", "first", "last"),
    [
        ("2024-03-31", "00:30 08:00", "2024-03-30 23:30+01:00", "2024-03-31 08:00+02:00"),
        ("2024-10-27", "00:30 08:00", "2024-10-27 01:30+02:00", "2024-10-27 08:00+01:00"),
        ("2024-03-30", "23:00 26:30", "2024-03-30 23:00+01:00", "2024-03-31 03:30+02:00"),
        ("2024-03-31", "06:00 08:00", "2024-03-31 06:00", "2024-03-31 08:00"),
    ],
)
def test_times_count_from_noon_less_twelve_hours(read, date, times, first, last):
    shown = read({"a": times}, date).times
    assert [str(shown[0]), str(shown[-1])] == [str(pd.Timestamp(time)) for time in (first, last)]


def test_kuopio_feed_and_table_are_one_network():
    """The two number their stops differently, so match them up by their links' whole histories."""
    timetable = cdarn.datasets.load("kuopio-bus")
    table = cdarn.read_events(*cdarn.datasets.fetch("kuopio/network_temporal_day.csv"), "1min")
    graphs = [nx.Graph(), nx.Graph()]
    for graph, net in zip(graphs, (timetable, table), strict=True):
        for edge, history in zip(net.backbone.edges, net.states.T, strict=True):
            graph.add_edge(*edge, history=history.tobytes())
        for node in graph:
            graph.nodes[node]["links"] = frozenset(h for *_, h in graph.edges(node, "history"))
    assert nx.is_isomorphic(*graphs, node_match=dict.__eq__, edge_match=dict.__eq__)


def on_one_link(hours):
    """More trips between the stops of the trip "a", each given as its two times."""
    rows = (
        f"x{k},0,a{k % 2},{leave},{leave}\nx{k},1,a{1 - k % 2},{arrive},{arrive}\n"
        for k, (leave, arrive) in enumerate(map(str.split, hours))
    )
    return {"stop_times": "".join(rows), "trips": "".join(f"x{k},r,s\n" for k in range(len(hours)))}


@pytest.mark.parametrize(
    ("usual", "others", "said"),
    [
        (
            "08:00 08:02",
            ["02:00 14:02"],
            "line 5: trip 'x0' takes 722 min from 'a0' to 'a1'.* 2 min",
        ),
        ("08:00 08:02", ["09:00 09:02", "10:00 11:02"], "line 7: trip 'x1' takes 62 min"),
        ("08:00 11:00", ["12:00 15:00", "16:00 16:02"], "'x1' takes 2 min.* 180 min"),
        ("08:00 08:02", ["09:00 10:02", "10:00 10:02", "11:00 13:02"], r"line 9.*lines \[5\]"),
    ],
)
def test_a_hop_that_is_absurd_for_its_link_is_kept_and_named(read, usual, others, said):
    with pytest.warns(UserWarning, match=said) as warnings:
        net = read({"a": usual}, **on_one_link(others))
    assert (len(warnings), net.source["trips"]) == (1, 1 + len(others))


@pytest.mark.parametrize(
    ("usual", "other"), [("08:00 08:01", "17:00 17:20"), ("08:00 11:00", "21:00 30:00")]
)
def test_a_traffic_jam_or_a_night_train_is_not_absurd(read, usual, other):
    assert (
        read({"a": usual, "ferry": "08:00 20:00"}, **on_one_link([other])).source["warnings"] == []
    )


def test_a_very_wide_header(hops):
    assert hops(spell=lambda text: text.replace("\n", "," * 16000 + "\n").encode()) == NIGHT_BUS
    with pytest.raises(ValueError, match="routes.txt, line 1: got more than 5,000 fields"):
        hops(routes="route_id,route_type" + ",x" * 30_000)


def test_a_very_wide_row(read):
    with pytest.warns(UserWarning, match="line 6: '1' in a surplus field"):
        net = read(SOUND, stop_times="b,2,C,09:03,09:03" + ",1" * 30_000)
    assert net.backbone.edges == [("a0", "a1")]
