import io
import json
import subprocess
import sys

import pytest

import cdarn
from cdarn._checks import warn
from cdarn._messages import Message, Option
from cdarn.cli import main

SIMULATE = ["simulate", "--nodes", "6", "--y", "0.4", "--c", "0.3", "--steps", "300", "--rng", "1"]
NET = cdarn.CDARN(cdarn.Backbone.complete(6), q=0.8, y=0.4, c=0.3).simulate(300, rng=1)


@pytest.fixture
def log(tmp_path):
    assert main([*SIMULATE, "-o", str(tmp_path / "log.csv")]) == 0
    return str(tmp_path / "log.csv")


def test_a_simulation_reads_back(log, capsys):
    assert cdarn.read_events(log, 1) == NET
    main(SIMULATE)
    with open(log) as stream:
        assert capsys.readouterr().out == stream.read()


def test_fit_prints_what_the_library_finds(log, capsys):
    expected = cdarn.fit(NET, range(1, 4))
    assert main(["fit", log, "--resolution", "1", "-p", "1-3"]) == 0
    assert expected.summary() in capsys.readouterr().out
    main(["fit", log, "--resolution", "1", "-p", "1-3", "--json"])
    report = json.loads(capsys.readouterr().out)
    assert [report[key] for key in "pqcy"] == [expected.p, expected.q, expected.c, expected.y]


@pytest.mark.parametrize(
    "options",
    ["--y observed --coupling ncc", "--y per-link --q per-link", "--y seasonal --seasons 4"],
)
def test_json_is_strict(log, capsys, options):
    assert main(["fit", log, "-r", "1", "--json", *options.split()]) == 0
    assert json.loads(capsys.readouterr().out, parse_constant=pytest.fail)["T"] == 300


def test_data(capsys):
    assert main(["data"]) == main(["data", "fetch", "messages"]) == 0
    lines = capsys.readouterr().out.splitlines()
    assert lines[0].split()[:3] == ["messages", "network", "here"]
    assert lines[-1].endswith("collegemsg.csv.gz")


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("fit nowhere.csv -r 1", "no file nowhere.csv"),
        ("fit LOG -r 1 --time when", "--time 'when' names no column"),
        ("fit LOG -r 1 -p 400", "T = 300"),
        ("fit LOG -r 1 -p x", "invalid"),
        ("fit LOG -r 1 --mode bus", "does not apply"),
        ("simulate --q 2", "between 0 and 1"),
        ("simulate -o LOG", "--force"),
        ("data fetch berlin", "CDARN_OFFLINE"),
        ("", "required"),
    ],
)
def test_errors_are_one_line(log, capsys, command, message):
    with pytest.raises(SystemExit) as stop:
        raise SystemExit(main([log if word == "LOG" else word for word in command.split()]))
    (line,) = capsys.readouterr().err.splitlines()
    assert stop.value.code
    assert message in line


PRESSED_DURING_IMPORT = """
import runpy, signal, sys

class Press:
    def find_spec(self, name, *_):
        if name == "numpy":
            try:
                signal.raise_signal(signal.SIGINT)
            except KeyboardInterrupt as stop:  # as extension modules do
                raise ImportError(name) from stop

sys.meta_path.insert(0, Press())
"""


@pytest.mark.parametrize(
    "start",
    ["from cdarn.cli import main; sys.exit(main())", "runpy.run_module('cdarn', {}, '__main__')"],
)
def test_ctrl_c_during_import_prints_no_traceback(start):
    command = [sys.executable, "-c", PRESSED_DURING_IMPORT + start, "data"]
    done = subprocess.run(command, capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (130, "cdarn: stopped\n")


def test_public_names_are_found_though_they_are_imported_late():
    assert {"fit", "datasets", "__version__"} <= set(cdarn.__all__) <= set(dir(cdarn))
    assert not hasattr(cdarn, "fits")


def test_warnings_and_errors_name_flags_alike(monkeypatch, capsys):
    def fetch(name):
        advice = Message("Give ", Option("dayfirst", True), " or ", Option("time"), ".")
        warn(advice)
        raise ValueError(advice)

    monkeypatch.setattr(cdarn.datasets, "fetch", fetch)
    assert main(["data", "fetch", "messages"]) == 1
    assert capsys.readouterr().err.splitlines() == [
        "cdarn: note: Give --dayfirst or --time.",
        "cdarn: error: Give --dayfirst or --time.",
    ]


def test_a_code_page_prints_what_it_lacks_as_escapes(monkeypatch):
    stream = io.TextIOWrapper(io.BytesIO(), encoding="cp1252")
    monkeypatch.setattr(sys, "stdout", stream)
    monkeypatch.setattr(cdarn.datasets, "fetch", lambda name: ["é/Łódź.csv"])
    assert main(["data", "fetch", "messages"]) == 0
    assert stream.buffer.getvalue().decode("cp1252").strip() == r"é/\u0141ód\u017a.csv"


def test_fit_takes_the_general_model(tmp_path, capsys):
    backbone = cdarn.Backbone(cdarn.Backbone.complete(6, directed=True).links[:22], True)
    net = cdarn.CDARN(backbone, 0.7, 0.2, 0.6, coupling="reply").simulate(300, rng=0)
    path = tmp_path / "mail.csv"
    net.to_events().to_csv(path, index=False)
    words = f"fit {path} -r 1 --directed --coupling learned --kinds reply,sender --all-pairs "
    words += "--y link-seasonal --seasons 2 --present observed --next 3 --new"
    net = cdarn.read_events(path, 1, directed=True)
    options = {"kinds": ["reply", "sender"], "seasons": 2, "present": "observed"}
    expected = cdarn.fit(net.all_pairs(), 1, "learned", "link-seasonal", **options)

    assert main([*words.split(), "--json"]) == 0
    found = json.loads(capsys.readouterr().out)
    assert found["sources"]["reply"]["weight"] == expected.sources.loc["reply", "weight"]
    assert found["y"]["1"] == expected.y.loc[1].tolist() and len(found["links"]) == 30
    chances = cdarn.next_links(expected, net, 3, new=True)["chance"].tolist()
    assert [link["chance"] for link in found["next_links"]] == chances
    assert main(words.split()) == 0
    text = " ".join(capsys.readouterr().out.split())
    assert "Presence is taken as the events show it" in text and "likeliest new links" in text
    assert main([*words.split(), "--q", "per-link"]) == 1
    assert "--coupling learned cannot go with --q per-link" in capsys.readouterr().err
