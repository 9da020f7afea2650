import bz2
import gzip
import io
import lzma
import tarfile
import zipfile

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import cdarn
from cdarn.readers.files import table, text

# A clean file draws no warning. Tiny tables often make one snapshot, which is tested elsewhere.
pytestmark = [
    pytest.mark.filterwarnings("error::UserWarning"),
    pytest.mark.filterwarnings("ignore:All events fall in one"),
]

# Two of these fall after Europe's clocks went forward, at 01:00 UTC on 31 March 2024.
ROWS = [
    ("José", "NA", "2024-03-30 23:55:00"),
    ("007", "7", "2024-03-31 00:20:00"),
    ("NA", "José", "2024-03-31 01:10:00"),
    ("7", "Zoë Müller", "2024-03-31 01:30:00"),
]
EDGES = [("007", "7"), ("7", "Zoë Müller"), ("José", "NA")]
STATES = [[1, 0, 1], [0, 0, 0], [0, 0, 1], [0, 1, 0]]
CLEAN = "source,target,time\n" + "".join(",".join(row) + "\n" for row in ROWS)


def assert_clean(net):
    assert (net.backbone.edges, net.states.tolist()) == (EDGES, STATES)
    assert net.times[0] == pd.Timestamp(ROWS[0][2])


def zipped(**members):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return buffer.getvalue()


def tarred(content):
    buffer, info = io.BytesIO(), tarfile.TarInfo("set/out.set")
    info.size = len(content)
    with tarfile.open(fileobj=buffer, mode="w:bz2") as archive:
        archive.addfile(info, io.BytesIO(content))
    return buffer.getvalue()


BODY = CLEAN.split("\n", 1)[1]
SPELLINGS = {
    "clean": CLEAN,
    "no header": BODY,
    "semicolons": CLEAN.replace(",", ";"),
    "tabs": CLEAN.replace(",", "\t"),
    "spaces": CLEAN.replace(",", "   ").replace("Zoë Müller", '"Zoë Müller"'),
    "spaces, date apart": CLEAN.replace(",", " ")
    .replace("time", "date time")
    .replace("Zoë Müller", '"Zoë Müller"'),
    "padding": CLEAN.replace(",", " , "),
    "quotes": '"' + CLEAN.replace(",", '","').replace("\n", '"\n"')[:-1],
    "title": "Calls, by the hour\n\n" + CLEAN,
    "spreadsheet title": "Calls,,\n,,\n" + CLEAN + ",,\n",
    "title, no header": "My calls\n" + BODY,
    "comments": "% made, by, us\n" + CLEAN.replace("\n7,", "\n# a remark\n\n7,"),
    "commented header": "# time,source,target\n" + "".join(f"{t},{u},{v}\n" for u, v, t in ROWS),
    "separator hint": "sep=;\n" + CLEAN.replace(",", ";"),
    "other names": "Subject,Time (UTC),Sender ID,Recipient\n"
    + "".join(f'"a,\n# b",{t},{u},{v}\n' for u, v, t in ROWS),
    "date and time apart": CLEAN.replace("time", "date,time")
    .replace("30 2", "30,2")
    .replace("31 0", "31,0"),
    "date and time apart, no header": BODY.replace("30 2", "30,2").replace("31 0", "31,0"),
    "joined files": CLEAN + CLEAN,
    "reversed": "\n".join(BODY.splitlines()[::-1]),
    "CRLF": CLEAN.replace("\n", "\r\n"),
    "CR": CLEAN.replace("\n", "\r"),
    "decomposed accent": CLEAN.replace("José", "Jose\u0301", 1),
    **{name: CLEAN.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32")},
    **{module.__name__: module.compress(CLEAN.encode()) for module in (gzip, bz2, lzma)},
    "zip": zipped(**{"a/log.csv": CLEAN, "__MACOSX/._log.csv": "x", "README.txt": "x"}),
    "tar": tarred(CLEAN.encode()),
}


@pytest.mark.parametrize("chunk", [1, 40, 5000])
@pytest.mark.parametrize("name", SPELLINGS)
def test_spellings_of_a_file(read, name, chunk, monkeypatch):
    monkeypatch.setattr(table, "_BLOCK_CHARACTERS", chunk)
    assert_clean(read(SPELLINGS[name]))


@pytest.mark.parametrize("page", ["cp1252", "latin-1", "mac_roman", "cp850"])
def test_legacy_code_pages(read, page):
    with pytest.warns(UserWarning, match="encoding="):
        assert_clean(read(CLEAN.encode(page)))


@pytest.mark.parametrize(
    "spell",
    [
        lambda t: int(t.timestamp()),
        lambda t: int(t.timestamp() * 1000),
        lambda t: f"{t.timestamp():.3f}".replace(".", ","),
        lambda t: f"{t.timestamp():,.0f}",
        lambda t: t.tz_convert("Europe/Rome").isoformat(),
        *(
            lambda t, style=style: t.strftime(style)
            for style in (
                "%Y-%m-%dT%H:%M:%SZ",
                "%d/%m/%Y %H:%M",
                "%m/%d/%y %I:%M %p",
                "%d.%m.%Y %H:%M:%S",
                "%Y/%m/%d %H:%M",
                "%d-%b-%Y %H:%M",
                "%B %d, %Y %I:%M %p",
                "%a, %d %b %Y %H:%M:%S %z",
                "%Y%m%d%H%M%S",
            )
        ),
    ],
)
def test_spellings_of_time(read, spell):
    assert_clean(read("".join(f"{u};{v};{spell(pd.Timestamp(t, tz='UTC'))}\n" for u, v, t in ROWS)))


def test_local_times_across_a_clock_change(read):
    local = "".join(
        f"{u},{v},{pd.Timestamp(t, tz='UTC').tz_convert('Europe/Rome'):%F %T}\n" for u, v, t in ROWS
    )
    net = read(local, timezone="Europe/Rome")
    assert (net.states.tolist(), net.times.hour.tolist()) == (STATES, [0, 1, 1, 3])
    with pytest.raises(ValueError, match="line 5.*clock change"):
        read(local + "a,b,2024-03-31 02:30:00\n", timezone="Europe/Rome")


@pytest.mark.parametrize(
    "layout",
    ["{u} {v} {t}", "{u} {v}\t1\t{t}", "{t}\t{u}\t{v}\tMED\tADM", "{t} {u} {v}", "{u} {v} {t} {t}"],
)
@pytest.mark.parametrize("origin", [0, 1_300_000_000])
def test_layouts_without_a_header(read, layout, origin):
    rng = np.random.default_rng(0)
    rows = [
        (*rng.choice(9, 2, replace=False) + 1, origin + 20 * rng.integers(50)) for _ in range(40)
    ]
    content = "\n".join(layout.format(u=u, v=v, t=t) for u, v, t in rows)
    if layout.count("{t}") == 2 and not origin:
        with pytest.raises(ValueError, match="not clear.*time=2"):
            read(content, 60)
    else:
        assert read(content, 60) == cdarn.TemporalNetwork.from_events(
            rows, 60, source=0, target=1, time=2
        )


@given(
    st.lists(
        st.tuples(st.integers(0, 4), st.integers(0, 4), st.integers(-30, 30), st.integers(0, 9)),
        min_size=1,
    ),
    st.integers(1, 7),
    st.booleans(),
)
def test_binning_by_brute_force(rows, step, directed):
    rows = [(u, v, t, t + length) for u, v, t, length in [*rows, (0, 1, 0, 0)]]
    real = [row for row in rows if row[0] != row[1]]
    t0 = min(row[2] for row in real)
    expected = {
        (*((u, v) if directed else sorted((u, v))), t0 + (t - t0) // step * step)
        for u, v, start, end in real
        for t in range(start, end + 1)
    }
    frame = pd.DataFrame(rows, columns=["from", "to", "start", "end"])
    net = cdarn.TemporalNetwork.from_events(frame, step, directed=directed)
    assert sorted(net.to_events().itertuples(index=False, name=None)) == sorted(expected)
    assert net.source["self_loops"] == len(rows) - len(real)


@pytest.mark.parametrize("origin", [0, 1_700_000_000])
def test_phone_numbers_are_not_times(read, origin):
    calls = [(5551230001, 5551230002, 3), (5551230002, 5551230003, 5), (5551230003, 5551230001, 9)]
    net = read("".join(f"{u} {v} {origin + t}\n" for u, v, t in calls), 1)
    assert (net.backbone.n_nodes, len(net)) == (3, 7)


def test_numeric_labels(read):
    assert read("u,v,t\n1.0,2,0\n2.00E+00,1.5e+02,1\n", 1).backbone.edges == [(1, 2), (2, 150)]
    assert read("u,v,t\n1.1,1.10,0\n1e5,07,1\n", 1).backbone.nodes == ("07", "1.1", "1.10", "1e5")
    with pytest.warns(UserWarning, match="'NaN'"):
        read("u,v,t\nNaN,1,0\n" + "".join(f"{k},{k + 1},0\n" for k in range(30)), 1)


def test_decimal_times_fall_in_the_right_snapshot(read):
    content = "u,v,t\n" + "".join(f"1,2,{k / 10}\n" for k in range(300))
    for resolution in (0.1, "100ms"):
        assert read(content, resolution).states.ravel().tolist() == [1] * 300


def test_the_network_says_how_it_was_read(read):
    source = read(
        "# x\n" + CLEAN + "7,7,2024-03-31 00:00\n7,007,2024-03-31 00:21\n", stop="2024-03-31 01:20"
    ).source
    counts = {key: source[key] for key in ("rows", "self_loops", "repeats", "outside", "comments")}
    assert counts == {"rows": 6, "self_loops": 1, "repeats": 1, "outside": 1, "comments": 1}
    assert (source["encoding"], source["delimiter"], source["columns"]["time"]) == (
        "utf-8",
        ",",
        "time",
    )


@pytest.mark.parametrize(
    ("content", "message", "cure"),
    [
        ("a,b,01/02/2024\nb,c,01/03/2024\n", "line 1.*dayfirst=", {"dayfirst": False}),
        (
            "w,x,y,z\na,b,c,5\n",
            "source=, target=, time=",
            {"source": "w", "target": "x", "time": "z"},
        ),
        ("u,v,t\n#a,b,1\nb,#a,2\n", 'comments=""', {"comments": ""}),
        ("a,b,2024-01-01 10:00Z\na,b,2024-01-01 11:00\n", "timezone=", {"timezone": "UTC"}),
        (zipped(a=CLEAN, b=CLEAN), "member=", {"member": "b"}),
        (CLEAN + "a,b,1970-01-01\n", "line 6.*1970.*start=", {"start": "2024-03-30"}),
        (CLEAN + "a,b,9999-12-31\n", "line 6.*9999.*stop=", {"stop": "2024-04-01"}),
        ("1 2 1700000000\n1 3 0\n2 3 1700009000\n", "line 2.*1970", {"start": 1700000000}),
        ("u,v,t\n1,2,45000.25\n1,3,45003.5\n", "unit=", {"unit": "d"}),
    ],
    ids=lambda value: value if isinstance(value, str) and "\n" not in value else "",
)
def test_ambiguity_names_its_cure(read, content, message, cure):
    with pytest.raises(ValueError, match=message):
        read(content)
    assert read(content, **cure).sparse.nnz


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (CLEAN + "\n# c\na,b,soon\n", "line 8: 'soon'"),
        (CLEAN + "a,b,2024-02-30\n", "line 6"),
        (CLEAN + "a,b,2024-13-01 10:00\n", "line 6"),
        (CLEAN + BODY * 200 + "a,b,2024-02-30 10:00:00\n", "line 806"),
        (CLEAN + "a,b\n", "line 6"),
        (CLEAN + ",b,2024-03-31\n", "line 6.*source"),
        (CLEAN + "Doe, J,b,2024-03-31\n", "line 6: got 4 fields"),
        (CLEAN + 'a,"b,2024-03-31\na,b,2024-03-31\n', "line 6.*quot"),
        ("1 2\n1 2 3\n2 3 4\n1 3 5\n", "line 1"),
        ("a,b,oops\na,b,1\nb,c,2\n", "line 1"),
        ("1,2,1\n1,2,nan\n1,2,3\n", "line 2"),
        ("u,v,start,end\n1,2,5000,4\n", "line 2.*ends before"),
        ("u;v;t\n1;2;1,234\n1;2;2,500\n", "decimal comma"),
        ("u,v,t\n1,2,1.7E+09\n1,2,1.71E+09\n", "lost digits"),
        ("u;v;t\n1;2;950\n" + "1;2;1.020\n" * 5, "line 3.*thousands"),
        ("u,v,t\n1,2,3\n#N/A,2,4\n", "line 3: the source is missing"),
        ("u,v,t\n1,1,1\n", "no links"),
        ("u,v,t\n", "no events"),
        ("# nothing\n", "no rows"),
        ("1 2\n2 3\n", "2 columns"),
        ("a b c\nb c a\n", "not clear"),
        (gzip.compress(CLEAN.encode())[:-20], "cannot be unpacked"),
        (zipped(**{"[Content_Types].xml": ""}), "spreadsheet"),
        (bytes(range(256)), "not a text file"),
        (CLEAN.encode() + "José,a,2024-03-31\n".encode("cp1252"), "mixes UTF-8"),
    ],
    ids=lambda value: value if isinstance(value, str) and "\n" not in value else "",
)
@pytest.mark.parametrize("chunk", [1, 5000])
def test_bad_files(read, content, message, chunk, monkeypatch):
    monkeypatch.setattr(table, "_BLOCK_CHARACTERS", chunk)
    with pytest.raises(ValueError, match=message):
        read(content)


@pytest.mark.parametrize(
    "resolution", ["30 minutes", "0.5H", "1800s", "29min 60s", pd.Timedelta(minutes=30)]
)
def test_spellings_of_a_resolution(read, resolution):
    assert_clean(read(CLEAN, resolution))


@pytest.mark.parametrize(
    ("resolution", "message"),
    [
        ("1us", "limit of 10,000,000"),
        (600, "needs a unit"),
        ("1M", "not a duration"),
        ("-1h", "positive"),
        (0, "above 0"),
        (None, "positive"),
    ],
)
def test_bad_resolutions(read, resolution, message):
    with pytest.raises(ValueError, match=message):
        read(CLEAN, resolution)


def test_a_file_that_unpacks_past_the_limit_is_refused(read, monkeypatch):
    monkeypatch.setattr(text, "max_bytes", lambda: 10_000)
    for pack in (gzip.compress, lambda data: zipped(a=data)):
        with pytest.raises(MemoryError, match="limit"):
            read(pack(b"1,2,3\n" * 100_000))


def test_frames_keep_their_labels_and_zone_and_report_their_rows():
    frame = pd.DataFrame(
        {
            "u": [1, 2],
            "v": ["a", "b"],
            "t": pd.date_range("2024-01-01", periods=2, tz="Asia/Tokyo"),
        },
        index=[10, 20],
    )
    net = cdarn.TemporalNetwork.from_events(frame, "1d")
    assert net.backbone.edges == [(1, "a"), (2, "b")]
    assert net.times.tolist() == frame["t"].tolist()
    for column in "ut":
        with pytest.raises(ValueError, match="row 20"):
            cdarn.TemporalNetwork.from_events(frame.assign(**{column: frame[column][:1]}), "1d")


def test_the_sociopatterns_sample():
    (path,) = cdarn.datasets.fetch("samples/Contacts_Hospital.csv")
    rows = np.loadtxt(path, usecols=(0, 1, 2), dtype=int)
    cells = {((t - rows[0, 0]) // 600, min(u, v), max(u, v)) for t, u, v in rows}
    net = cdarn.read_events(path, "10min")
    assert (net.backbone.n_nodes, net.sparse.nnz) == (75, len(cells))


@pytest.mark.parametrize("odd", ["007", "+7", "-07", '"07"', "7.5", "12345678901234567890123"])
@pytest.mark.parametrize("delimiter", [",", ", ", " "])
@pytest.mark.filterwarnings("ignore:Most labels are numbers")
def test_a_late_label_that_only_looks_like_an_integer(read, odd, delimiter, monkeypatch):
    monkeypatch.setattr(table, "_SAMPLE_LINES", 5)
    monkeypatch.setattr(table, "_BLOCK_CHARACTERS", 30)
    rows = [("u", "v", "t"), *((7, 8, t) for t in range(20)), (8, odd, 20), (7, 8, 21)]
    net = read("".join(delimiter.join(map(str, row)) + "\n" for row in rows), 1)
    assert set(net.backbone.nodes) == {"7", "8", odd.strip('"')}


@given(
    st.lists(
        st.sampled_from(["1,2,3", "2,3,4", "", "# c", '"1",3,5', 'x,"a\nb",6', ",,"]), max_size=30
    ),
    st.sampled_from(["1,2", "1,2,3,4", ",2,3", "1,2,x"]),
    st.integers(1, 60),
)
def test_errors_keep_their_line_wherever_blocks_are_cut(tmp_path_factory, above, bad, block):
    head = "\n".join(["u,v,t", *["1,2,0"] * 5, *above, ""])
    path = tmp_path_factory.mktemp("lines") / "log.csv"
    path.write_text(head + bad + "\n1,2,9\n")
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(table, "_SAMPLE_LINES", 5)
        patch.setattr(table, "_BLOCK_CHARACTERS", block)
        with pytest.raises(ValueError, match=f"line {head.count(chr(10)) + 1}:"):
            cdarn.read_events(path, 1)


LONG = "x" * 5000


@pytest.mark.parametrize(
    "content",
    [
        f"u,v,t\n1,2,3\n1,2,{LONG}\n1,2,4\n",
        f"u,v,t\n1,2,3\n1,2,3,{LONG}\n",
        f"{LONG},b,c,d\ne,f,g,h\n",
        f"{LONG} 2\n2 3\n",
        f"{LONG},2,3,4,5\n{LONG},3,4,5,6\n",
        "1," * 5000,
        LONG,
        '[{"' + LONG + '": 1}]',
        '[{"a": ' + LONG,
    ],
    ids=len,
)
def test_an_error_quotes_little(read, content):
    with pytest.raises(ValueError) as refusal:
        read(content)
    assert len(str(refusal.value)) < 400
