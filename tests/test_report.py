"""A report's findings against a known truth, and its page against awkward input."""

import base64
import contextlib
import io
import re
import warnings
from concurrent.futures import ThreadPoolExecutor
from html.parser import HTMLParser
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest
from truths import SCENARIOS

import cdarn
from cdarn import CDARN, TemporalNetwork
from cdarn.cli import main
from cdarn.reporting import analysis

pytestmark = pytest.mark.filterwarnings("error::UserWarning", "error::RuntimeWarning")

RING = cdarn.Backbone([(i, (i + step) % 15) for step in (1, 2) for i in range(15)])
T = 24 * 7 * 6
HOURS = pd.date_range("2024-01-01", periods=T, freq="h")
DAILY = np.where(HOURS.hour < 10, 0.3, 0.03)[:, None]
BUSY = np.random.default_rng(0).uniform(0.2, 2, 15)[RING.links].prod(axis=1) / 2
NOTHING = "Nothing that the checks can find"
PEAKS = np.eye(24)[0] * 0.4 + np.eye(24)[23] * 0.6


def simulated(steps=T, **truth):
    states = CDARN(RING, **truth).simulate(steps, rng=0).sparse
    return TemporalNetwork(RING, states, HOURS[:steps])


def answers(page):
    return [text.split(".")[0] for text in page.findings.values()]


def saved(page, folder):
    page.save(folder / "report.html")
    return (folder / "report.html").read_text("utf-8")


@pytest.mark.parametrize(
    ("truth", "expected", "words"),
    [
        ({"q": 0, "y": 0.1}, ["No evidence", "No evidence", "No", NOTHING], ""),
        ({"q": 0, "y": DAILY}, ["No evidence", "No evidence"], ""),
        ({"q": 0, "y": DAILY * BUSY}, ["No evidence", "No evidence"], ""),
        ({"q": 0.6, "y": DAILY, "p": 3}, ["Yes", "No evidence", "Yes"], "last 3 h (lags 1 to 3)"),
        (
            {"q": 0.7, "y": 0.1, "c": 0.4},
            ["Yes", "Yes", "Yes", NOTHING],
            "(lag 1)",
        ),
        (
            {"q": 0.7, "y": 0.1, "c": 0.3, "p": 24, "kernel": PEAKS},
            ["Yes", "Yes", "Yes"],
            "mainly after 1 day (lag 24, ",
        ),
    ],
    ids=["noise", "rhythm", "rhythm and busy nodes", "memory", "coupling", "two peaks"],
)
def test_the_findings_match_the_truth(truth, expected, words):
    page = cdarn.report(simulated(**truth))
    assert answers(page)[: len(expected)] == expected
    assert words in page.findings["memory"]
    if truth["q"]:
        assert (page.fit.q, page.fit.c) == pytest.approx((truth["q"], truth.get("c", 0)), abs=0.06)


@pytest.mark.parametrize(
    "name",
    [
        "office_uncoupled",
        "link_hours",
        "joiners_and_leavers",
        "group_emails",
        "recorder_off",
        "replies",
        "rests_after_use",
        "league",
        "short_panel",
        "twelve_years",
    ],
)
def test_ordinary_data_are_told_from_copying(name):
    draw, truth = SCENARIOS[name]
    page = cdarn.report(draw(np.random.default_rng(0)), p=None if name == "link_hours" else 3)
    text = " ".join(page.findings.values())
    for key in ("memory", "coupling"):
        assert truth[key] in (None, page.findings[key].startswith("Yes."))
    assert page.fit.q == pytest.approx(truth.get("q", page.fit.q), abs=0.07)
    assert truth.get("says", "") in text
    assert truth.get("never", "\0") not in text
    special = {
        "link_hours": "that is not memory",
        "joiners_and_leavers": "join late",
        "group_emails": "within a snapshot",
        "recorder_off": "from 2024-01-13 12:00:00 to 2024-01-19 17:00:00",
        "rests_after_use": "rest after use",
    }
    assert special.get(name, "") in text


def test_coupling_that_is_found_is_in_the_model():
    """Here it starts only in the held-out part, so the comparison of models cannot see it."""
    states = np.vstack([simulated(500, q=0.6, y=0.2).states, simulated(q=0.6, y=0.2, c=0.6).states])
    page = cdarn.report(TemporalNetwork(RING, states), p=1, holdout=0.7)
    assert answers(page)[1] == "Yes"
    assert page.fit.c > 0.2
    assert page.code.count("result = ") == 1


def test_a_learned_kernel_s_interval_allows_for_its_bias():
    page = cdarn.report(simulated(q=0.5, y=0.1, p=24, kernel=PEAKS))
    pattern = r"q = (\S+) \(95% interval (\S+) to (\S+)\)"
    estimate, low, high = map(float, re.search(pattern, page.findings["memory"]).groups())
    assert low < 0.5 < high
    assert estimate - low > high - estimate


def test_a_bug_is_not_a_finding(monkeypatch):
    def broken(*arguments, **options):
        raise ValueError("shapes do not match")

    monkeypatch.setattr(analysis, "goodness_of_fit", broken)
    with pytest.raises(ValueError, match="shapes"):
        cdarn.report(simulated(100, q=0.5, y=0.1), p=1)


def test_surrogates_run_on_the_executor_when_asked_for(tmp_path):
    class Counting(ThreadPoolExecutor):
        tasks = 0

        def submit(self, *job, **options):
            self.tasks += 1
            return super().submit(*job, **options)

    with Counting(2) as pool:
        page = cdarn.report(simulated(200, q=0.7, y=0.2), p=1, surrogates=19, executor=pool)
    assert pool.tasks
    assert "Test of q: p-value 0.05, from 19 surrogates" in saved(page, tmp_path)


def test_the_choices_do_not_see_the_held_out_part():
    net = simulated(q=0.5, y=0.1)
    changed = np.vstack([net.states[:672], simulated(q=0.9, y=DAILY, c=0.9, p=5).states[672:]])
    one, other = (cdarn.report(each, p=6) for each in (net, TemporalNetwork(RING, changed, HOURS)))
    assert "train = net[:672]" in one.code
    assert one.code == other.code


def test_the_user_overrules(tmp_path):
    net = simulated(400, q=0.5, y=DAILY[:400])
    found = cdarn.report(net, p=2)
    assert "seasons='hour'" in found.code
    assert "has a daily rhythm" in saved(found, tmp_path)
    overruled = cdarn.report(net, p=[2, 5], seasons=False, holdout=0.25)
    assert "seasons" not in overruled.code
    assert "p=[2, 5]" in overruled.code
    assert "net[:300]" in overruled.code
    assert "daily rhythm" in overruled.findings["misfit"]
    assert "seasons=12" in cdarn.report(net, p="3h", seasons=12).code


@pytest.mark.parametrize(
    "slip", [{"holdout": 1}, {"seasons": "daily"}, {"p": 0}, {"p": 500}, {"surrogates": 5}]
)
def test_a_slip_is_an_error_and_not_a_finding(slip):
    with pytest.raises(ValueError, match=next(iter(slip))):
        cdarn.report(simulated(100, q=0.5, y=0.1), **slip)


@pytest.mark.parametrize(
    "net",
    [
        simulated(1, q=0.5, y=0.5),
        simulated(9, q=0.5, y=0.5),
        TemporalNetwork(RING, np.zeros((50, 30))),
    ],
)
def test_too_little_data(net, tmp_path):
    page = cdarn.report(net)
    assert answers(page) == ["Cannot tell"] * 4
    assert page.fit is None
    assert "too little data" in saved(page, tmp_path)


def test_links_that_are_always_on_are_not_too_little_data():
    page = cdarn.report(TemporalNetwork(RING, np.ones((50, 30))))
    assert page.findings["memory"].startswith("Cannot tell. The links are always on")


def test_a_late_start_leaves_only_the_forecast_open():
    states = simulated(300, q=0.7, y=0.2).states * (np.arange(300) >= 200)[:, None]
    page = cdarn.report(TemporalNetwork(RING, states), p=2)
    assert answers(page)[::2] == ["Yes", "Cannot tell"]
    assert "Hold out less" in page.findings["forecast"]


def test_no_events_in_the_held_out_part():
    states = simulated(300, q=0.7, y=0.2).states * (np.arange(300) < 200)[:, None]
    page = cdarn.report(TemporalNetwork(RING, states))
    assert answers(page)[::2] == ["Yes", "Cannot tell"]
    assert "has no events" in page.findings["forecast"]


def test_one_link_cannot_be_tested():
    page = cdarn.report(CDARN(cdarn.Backbone([(0, 1)]), 0.7, 0.3).simulate(300, rng=0))
    assert answers(page)[:2] == ["Cannot tell"] * 2


def test_large_input_is_forecast_in_part_and_says_so(tmp_path, monkeypatch):
    monkeypatch.setattr(analysis, "_MOST_SCORED", 1800)
    text = saved(cdarn.report(simulated(300, q=0.7, y=0.2), p=2), tmp_path)
    assert "only the first 60 of the held-out" in text


@pytest.fixture(scope="module")
def from_the_shell(tmp_path_factory):
    """A file whose name and labels look like markup, and the page that the command makes of it."""
    folder = tmp_path_factory.mktemp("report")
    names = ["<b>", "$_$", "</pre><script>", "A&B", "名前", "x\x07y"]
    backbone = cdarn.Backbone((names[u], names[v]) for u, v in cdarn.Backbone.complete(6).edges)
    net = CDARN(backbone, 0.7, 0.2, 0.3, 24, kernel=PEAKS).simulate(T, rng=0)
    events = TemporalNetwork(backbone, net.sparse, HOURS).to_events()
    events.to_csv(log := folder / "$_$ & co.csv", index=False)
    with contextlib.redirect_stdout(io.StringIO()) as printed:
        words = ["report", log, "-r", "1h", "--surrogates", "19", "-o", folder / "page.html"]
        assert main(list(map(str, words))) == 0
    return log, (folder / "page.html").read_text("utf-8"), printed.getvalue()


def parse(text):
    class Page(HTMLParser):
        def handle_starttag(self, tag, attributes):
            tags.append((tag, dict(attributes), []))

        def handle_data(self, data):
            if tags:
                tags[-1][2].append(data)

    tags = []
    Page().feed(text)
    return tags


def test_the_page_is_self_contained_and_labels_stay_text(from_the_shell):
    tags = parse(from_the_shell[1])
    assert not {"script", "b", "a"} & {tag for tag, *_ in tags}
    addresses = [a[key] for _, a, _ in tags for key in ("src", "href") if key in a]
    assert all(address.startswith("data:") for address in addresses)
    assert "$_$ & co.csv" in next("".join(text) for tag, _, text in tags if tag == "h1")
    images = [attributes for tag, attributes, _ in tags if tag == "img"]
    assert len(images) == 4
    assert all(image["alt"] for image in images)
    raster = ElementTree.fromstring(base64.b64decode(images[0]["src"].split(",")[1]))
    assert {"$_$–<b>", "<b>–名前"} <= set(raster.itertext())


def test_the_page_s_code_gives_its_numbers(from_the_shell):
    _, text, printed = from_the_shell
    code, scope = next("".join(text) for tag, _, text in parse(text) if tag == "pre"), {}
    exec(code, scope)
    said = " ".join(printed.split())
    assert f"q = {scope['result'].q:.2f}" in said
    assert f"t = {scope['tests'].table['t']['remembers'].max():.1f}" in said
    assert f"Test of c: p-value {scope['test_of_c'].pvalue:.2g}" in text
    assert f"log-loss of {scope['scores']['log_loss'].iloc[0]:.4g}" in said
    assert f"{scope['comparison']['loglik'].iloc[0]:,.0f}" in text
    assert f"{scope['check']['sd'].iloc[0]:.3g}" in text


def test_the_command_replaces_a_report_and_nothing_else(tmp_path, capsys):
    warnings.simplefilter("always")  # pytest restores the filters
    log, page = tmp_path / "log.csv", tmp_path / "page.html"
    log.write_text(text := "source,target,time\na,b,2024-01-01 10:00\nb,c,2024-01-01 12:00\n")
    for _ in range(2):
        assert main(["report", str(log), "-o", str(page)]) == 0
    assert re.search("Using a resolution of .* because", capsys.readouterr().err)
    assert "resolution was chosen for you" in page.read_text("utf-8")
    for output, cure in [
        (log, "--force"),
        (tmp_path / "no" / "x", "make it"),
        (tmp_path, "folder"),
    ]:
        assert main(["report", str(log), "-o", str(output)]) == 1
        assert cure in capsys.readouterr().err
    assert log.read_text() == text


def test_a_failed_write_leaves_the_old_file(tmp_path, monkeypatch):
    page = cdarn.report(TemporalNetwork(RING, np.zeros((5, 30))))
    (tmp_path / "report.html").write_text("old")

    def full(descriptor):
        raise OSError("No space left on device")

    monkeypatch.setattr("os.fsync", full)
    with pytest.raises(OSError, match="No space"):
        page.save(tmp_path / "report.html")
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]
