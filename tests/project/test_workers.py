"""The processes behind `make results` must share the machine, and never outlive a run."""

import multiprocessing
import os
import signal
import subprocess
import sys
import time
import warnings
from concurrent.futures import BrokenExecutor

import pytest
from companion import studies, workers
from threadpoolctl import threadpool_info

import cdarn
from cdarn._machine import cores

ENDLESS = """
import sys, time, cdarn
from companion.workers import LocalWorkers

def dict_of(k):
    return {"square": k * k}

def wait(k):
    if k:
        cdarn.sweep(dict_of, [{"k": k}])  # it makes a progress bar
        print("busy", flush=True)
        time.sleep(3600)
    return dict_of(k)

try:
    with LocalWorkers() as pool:
        cdarn.sweep(wait, [{"k": k} for k in range(500)], executor=pool)
except KeyboardInterrupt:
    sys.exit("Stopped.")
"""


def test_workers_give_the_same_table_as_a_loop():
    model = cdarn.CDARN(cdarn.Backbone.complete(4), q=0.5, y=0.2)

    def mean(p, rng):
        return {"value": cdarn.mean_time(model.replace(p=p), 0.5, rng=rng).value}

    points = studies.grid(p=[1, 2, 3, 4])
    with workers.LocalWorkers() as pool:
        table = cdarn.sweep(mean, points, rng=1, executor=pool)
    assert table.equals(cdarn.sweep(mean, points, rng=1))


@pytest.mark.parametrize(("gigabytes", "count", "threads"), [(64, 2, 1), (3, 1, 2), (1, 1, 2)])
def test_cores_that_memory_leaves_without_a_worker_go_to_the_others(
    monkeypatch, gigabytes, count, threads
):
    def thread_counts():
        import sklearn.ensemble  # noqa: F401  (it loads OpenMP after the worker has started)

        return cores(), max(library["num_threads"] for library in threadpool_info())

    if cores() < 2:
        pytest.skip("needs two cores")
    monkeypatch.setattr(workers, "cores", lambda: 2)
    monkeypatch.setattr(workers, "memory_limit", lambda: gigabytes * 2**30)
    with workers.LocalWorkers() as pool:
        assert pool.count == count
        assert pool.submit(thread_counts).result() == (threads, threads)


def test_workers_treat_warnings_as_the_chapter_does(capfd):
    with workers.LocalWorkers() as pool, warnings.catch_warnings():
        warnings.filterwarnings("ignore", "expected")
        pool.submit(warnings.warn, "expected trouble").result()
        warnings.simplefilter("default")
        pool.submit(warnings.warn, "new trouble").result()
    errors = capfd.readouterr().err
    assert "new trouble" in errors and "expected trouble" not in errors


def test_a_worker_that_is_still_starting_leaves_ctrl_c_to_its_parent():
    before = set(multiprocessing.active_children())
    with workers.LocalWorkers() as pool:
        answer = pool.submit(abs, -1)
        while not (started := set(multiprocessing.active_children()) - before):
            time.sleep(0.01)
        os.kill(started.pop().pid, signal.SIGINT)
        assert answer.result(timeout=120) == 1


def test_an_error_or_a_dead_worker_is_raised_and_not_waited_for():
    with workers.LocalWorkers() as pool:
        with pytest.raises(ValueError, match="invalid literal"):
            pool.submit(int, "one").result()
        with pytest.raises(BrokenExecutor):
            pool.submit(os._exit, 1).result(timeout=120)


@pytest.mark.parametrize(
    ("send", "number"),
    [(os.killpg, signal.SIGINT), (os.kill, signal.SIGINT), (os.kill, signal.SIGKILL)],
)
def test_stopping_a_run_stops_its_workers(send, number):
    with subprocess.Popen(
        [sys.executable, "-c", ENDLESS],
        cwd=studies.ROOT / "book",
        env=os.environ | {"CDARN_PROGRESS": "0"},
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        start_new_session=True,
    ) as run:
        assert run.stdout.readline().startswith("busy")
        send(run.pid, number)
        # The workers hold these pipes too, so they close only when the last one has gone.
        errors = run.communicate(timeout=120)[1]
    if number == signal.SIGINT:
        assert errors == "Stopped.\n"
