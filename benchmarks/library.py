"""The library's jobs, each beside its baseline or its target."""

import json
import os
import platform
import subprocess
import sys
import tempfile
import tracemalloc
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numba
import numpy as np

import cdarn

from . import baselines
from .measure import ROOT, Rows, against, in_new_process, seconds, take_turns, threads


def _model(backbone: str, p: int = 5) -> cdarn.CDARN:
    return cdarn.CDARN(cdarn.datasets.backbone(backbone), q=0.95, y=0.1, c=0.3, p=p)


def _model_code(backbone: str, p: int) -> str:
    return f"import cdarn, benchmarks.library as b; model = b._model({backbone!r}, {p})"


def machine() -> Rows:
    from llvmlite import binding

    vectors = "AVX-512" if binding.get_host_cpu_features().get("avx512f") else "no AVX-512"
    yield (
        "Processor",
        f"{platform.machine()}, {binding.get_host_cpu_name()}, {vectors}, {os.cpu_count()} cores",
    )
    yield (
        "Software",
        f"{platform.system()}, Python {platform.python_version()}, NumPy {np.__version__}, numba "
        f"{numba.__version__}",
    )


def simulate() -> Rows:
    model = _model("tube")
    lists = baselines.neighbour_lists(model.backbone)
    their_steps = 10_000
    our_steps = 100_000
    steps = np.array([[their_steps], [our_steps]])
    loop, ours = take_turns(
        partial(
            baselines.textbook_simulation,
            *lists,
            their_steps,
            model.p,
            *(np.asarray(value).item() for value in (model.q, model.c, model.y)),
        ),
        partial(model.simulate, our_steps, rng=0),
        turns=21,
    ) / (steps * model.backbone.n_links / 1e9)
    ratio = np.median(loop / ours)
    result = f"{np.median(ours):.1f} ns per link-step, against {np.median(loop):.0f} ns: "
    result += f"**{ratio:.0f}×**"
    yield "Simulate the Tube (LCC, p = 5)", result, against("25×", ratio >= 25)


_THEIR_FIT = """
import json, sys, time
import numpy as np
from networksns.statistical_models import cdarn
snapshots = list(np.load(sys.argv[1]).astype(float))
start = time.perf_counter()
estimates = cdarn(snapshots, 2, 1 - np.eye(len(snapshots[0])))
print(json.dumps([time.perf_counter() - start, *map(float, estimates)]))
"""


def networksns() -> Rows:
    home = ROOT / ".venv-networksns"
    if not (home / "ready").exists():
        subprocess.run([sys.executable, "-m", "venv", home], check=True)
        subprocess.run(
            [home / "bin/pip", "install", "-q", "networksns==0.0.3", "numpy<2"], check=True
        )
        (home / "ready").touch()
    net = cdarn.CDARN(cdarn.Backbone.complete(20), q=0.7, y=0.2, c=0.3, p=2).simulate(100, rng=0)
    times = []
    with tempfile.TemporaryDirectory() as folder:
        np.save(path := Path(folder, "snapshots.npy"), net.to_snapshots("dense"))
        for _ in range(3):
            output = subprocess.check_output([home / "bin/python", "-c", _THEIR_FIT, path])
            elapsed, *estimates = json.loads(output.splitlines()[-1])
            times.append([elapsed, np.median(take_turns(partial(cdarn.fit, net, 2), turns=101))])
    theirs, ours = np.transpose(times)
    ratio = np.median(theirs / ours)
    result = cdarn.fit(net, 2)
    gap = np.abs(np.subtract(estimates, [result.q, result.c, result.y])).max()
    text = f"{1e3 * np.median(ours):.1f} ms, against {np.median(theirs):.1f} s: "
    text += f"**{round(ratio, -2):,.0f}×**"
    yield "Fit a complete graph (N = 20, T = 100, p = 2)", text, against("1,500×", ratio >= 1500)
    yield (
        "Largest difference between the two fits' q, c and y",
        f"{gap:.0e}",
        against("1e-4", gap < 1e-4),
    )


def correlations() -> Rows:
    for name, lags, limit in (("tube", 30, 5), ("email", 1, 120)):
        time, memory = in_new_process(_model_code(name, 30), f"model.correlations({lags})")
        yield (
            f"Exact correlations on {name.title()} (p = 30, to lag {lags})",
            f"{time:.1f} s, {memory:.2f} GB",
            against(f"{limit} s, 2 GB", time < limit and memory < 2),
        )


def start() -> Rows:
    elapsed, _ = in_new_process("", "from cdarn import fit")  # `import cdarn` alone loads nothing
    yield "`from cdarn import fit`", f"{elapsed:.1f} s"
    setup = "import cdarn; model = cdarn.CDARN(cdarn.Backbone.complete(5), 0.5, 0.5, 0.5)"
    for name, job, before in (
        ("simulate", "model.simulate(9)", ""),
        (
            "fit",
            "cdarn.fit(net)",
            "; net = cdarn.TemporalNetwork(model.backbone, [[0, 1] * 5] * 9)",
        ),
        ("equilibrium_times", "cdarn.equilibrium_times(model, 1, 1)", ""),
    ):
        with tempfile.TemporaryDirectory() as cache:
            cold, warm = (
                in_new_process(setup + before, job, NUMBA_CACHE_DIR=cache)[0] for _ in range(2)
            )
        yield f"First call of `{name}`", f"{cold:.1f} s to compile, {warm:.1f} s from the cache"


def second_thread() -> Rows:
    setup = _model_code("tube", 5) + "; cdarn.equilibrium_times(model, 9, 1, 0.5)"
    job = "cdarn.rescaled_time(model, 0.5, 128, rng=0)"
    times = [[in_new_process(setup, job, **threads(n))[0] for n in (1, 2)] for _ in range(3)]
    gains = [one / two for one, two in times]
    yield "`rescaled_time` on the Tube, two threads against one", f"{np.median(gains):.2f}× as fast"


def growth() -> Rows:
    def cost(L: int = 2000, T: int = 2000, p: int = 3) -> np.ndarray:
        model = cdarn.CDARN(cdarn.Backbone([(i, (i + 1) % L) for i in range(L)]), 0.5, 0.02, 0.3, p)
        net = model.simulate(T, rng=0)
        jobs: list[Callable[[], object]] = [
            partial(model.simulate, T, rng=0),
            partial(cdarn.fit, net, p),
            partial(cdarn.fit, net, p, y="per-link"),
        ]
        times = np.median(take_turns(*jobs, turns=3), axis=1)
        peaks = np.zeros(len(jobs))
        for k, job in enumerate(jobs):
            tracemalloc.start()
            job()
            peaks[k] = tracemalloc.get_traced_memory()[1]
            tracemalloc.stop()
        return np.column_stack([times, peaks])

    base = cost()
    for size, value in (("L", 20_000), ("T", 20_000), ("p", 30)):
        for job, (time, memory) in zip(
            ("simulate", "fit", "fit with per-link y"), cost(**{size: value}) / base, strict=True
        ):
            yield f"10 × {size}: {job}", f"{time:.1f}× the time, {memory:.1f}× the memory"


def heterogeneous() -> Rows:
    net = cdarn.datasets.load("contacts", "30min")
    cdarn.fit(net[:50], q="per-link")
    for names in ("y", "q", "qy"):
        q, y = ("per-link" if name in names else "constant" for name in "qy")
        time = seconds(partial(cdarn.fit, net, q=q, y=y))
        yield (
            f"Fit `contacts` at 30 minutes (2,539 links), per-link {' and '.join(names)}",
            f"{time:.1f} s",
        )
    yield (
        "Local fit of a day of `kuopio-bus`",
        f"{seconds(partial(cdarn.fit_local, cdarn.datasets.load('kuopio-bus'))):.1f} s",
    )
