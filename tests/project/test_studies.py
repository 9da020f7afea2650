"""The live-and-stored mechanism must notice a wrong number, and never hide a fallback."""

import json
import shutil
import subprocess
import sys

import pandas as pd
import pytest
from companion import average, grid, long_study, status, studies, study

import cdarn

POINTS = grid(k=[1, 2], word="NA")


@pytest.fixture
def notices(tmp_path, monkeypatch):
    shown = []
    monkeypatch.setattr(studies, "RESULTS", tmp_path)
    monkeypatch.setattr(studies, "display", lambda bundle, raw: shown.append(bundle["text/html"]))
    monkeypatch.setattr(studies, "_outcomes", {})
    monkeypatch.delenv("CDARN_REQUIRE_DATA", raising=False)
    with monkeypatch.context() as patch:
        patch.setattr(
            studies, "recompute", studies.Recompute(tmp_path / "checkpoints", precision=400)
        )
        study(exact(), POINTS)
        long_study(noisy(), grid(k=[1, 2], precision=0.01), [])
    return shown


def exact(**changes):
    def third(k, word):
        return {"value": k / 3, "label": "a"} | changes

    return third


def noisy(shift=0.0):
    def mean(k, precision, rng):
        return {
            "value": k + shift + rng.normal(size=precision).mean(),
            "stderr": precision**-0.5,
            "realisations": precision,
        }

    return mean


def test_a_timing_is_stored_but_not_compared(notices, tmp_path):
    studies.stored("third").assign(**{studies.TIMING: 1.0}).to_csv(
        tmp_path / "third.csv", index=False
    )
    study(exact(**{studies.TIMING: 2.0}), POINTS)
    assert not notices


def test_agreement_and_the_record(notices, tmp_path):
    assert study(exact(), POINTS)["value"].tolist() == [1 / 3, 2 / 3]
    assert not notices
    record = json.loads((tmp_path / "mean.json").read_text())
    assert (record["precision"], record["points_computed"], record["seed"]) == (
        [400],
        2,
        studies.SEED,
    )


@pytest.mark.parametrize(
    "change", [{"value": 0.3334}, {"value": float("nan")}, {"label": "b"}, {"extra": 1}]
)
def test_a_changed_result_is_an_error(notices, change):
    with pytest.raises(studies.Disagreement, match="third"):
        study(exact(**change), POINTS[:1])


def test_a_point_that_is_not_stored_is_an_error(notices):
    with pytest.raises(studies.Disagreement, match="k=9.*not stored"):
        study(exact(), grid(k=9, word="NA"))


def test_the_status_counts_the_rows_that_did_not_run(notices):
    study(exact(), POINTS)
    study(exact(), POINTS)  # as when a reader runs a cell again
    long_study(noisy(), [], grid(k=2, precision=100))
    status()
    assert "3 ran live and agree with the stored tables; 1 were read" in notices[-1]


def test_a_reader_gets_their_own_result_and_a_note(notices, monkeypatch):
    def brand_new():
        return {"value": 7}

    monkeypatch.delenv("CDARN_STRICT")
    assert study(exact(value=5), POINTS)["value"].tolist() == [5, 5]
    assert study(exact(), grid(k=9, word="<b>"))["value"].tolist() == [3]
    assert study(brand_new)["value"].tolist() == [7]
    assert ["This result is your own" in notice for notice in notices] == [True] * 3
    assert "<b>" not in notices[1]
    status()
    assert "agree" not in notices[-1]


def test_the_standard_error_of_a_mean():
    assert average([1, 3], "x") == pytest.approx({"x": 2, "error": 1})


def test_monte_carlo_is_held_to_its_error_bar(notices):
    whole, live = long_study(noisy(), [], grid(k=2, precision=100))
    assert (len(whole), len(live)) == (2, 1)
    with pytest.raises(studies.Disagreement, match="k=2"):
        long_study(noisy(shift=1), [], grid(k=2, precision=100))


def test_missing_data_falls_back_visibly_unless_required(notices, monkeypatch):
    shown = study(exact(value=5), POINTS, data=["messages", "berlin"])
    assert shown["value"].tolist() == pytest.approx([1 / 3, 2 / 3])
    assert "Stored results are shown for third, because the berlin data" in notices[-1]
    monkeypatch.setenv("CDARN_REQUIRE_DATA", "1")
    with pytest.raises(cdarn.DataUnavailable):
        study(exact(), POINTS, data=["berlin"])


def test_make_results_on_a_cluster_that_has_only_the_library(tmp_path):
    from distributed import SubprocessCluster

    shutil.copytree(studies.ROOT / "book", tmp_path / "book")
    shutil.copy(studies.ROOT / "_toc.yml", tmp_path)
    (tmp_path / "data/results").mkdir(parents=True)
    with SubprocessCluster(
        host="127.0.0.1",
        n_workers=2,
        threads_per_worker=1,
        dashboard_address="127.0.0.1:0",
        worker_kwargs={"host": "127.0.0.1"},
    ) as cluster:
        command = [sys.executable, "-m", "companion.results", "one-link", "--scheduler"]
        subprocess.run([*command, cluster.scheduler_address], cwd=tmp_path / "book", check=True)
    for name in ("link_slowdown", "smallest_time"):
        table = pd.read_csv(tmp_path / f"data/results/{name}.csv")
        pd.testing.assert_frame_equal(table, studies.stored(name))
