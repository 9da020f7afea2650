import functools
import json
import multiprocessing
import os
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor

import numba
import numpy as np
import pandas as pd
import pytest

import cdarn

POINTS = [{"p": p, "c": c} for p in (1, 2, 3) for c in (0.0, 0.4)]


def make_task():
    def task(p, c, rng):  # local, like a notebook's function, so that it travels by value
        model = cdarn.CDARN(cdarn.Backbone.complete(5), 0.8, 0.2, c, p)
        return {"time": cdarn.rescaled_time(model, 0.5, 16, rng).value}

    return task


def test_threads_order_and_company_change_nothing():
    serial = cdarn.sweep(make_task(), POINTS, rng=1)
    with ThreadPoolExecutor(3) as pool:
        some = cdarn.sweep(make_task(), POINTS[:1:-1], rng=1, executor=pool)
    assert some["time"].tolist() == serial["time"].tolist()[:1:-1]
    assert not cdarn.sweep(make_task(), POINTS, rng=2)["time"].isin(serial["time"]).any()


def test_a_dask_cluster_gives_the_serial_numbers():
    from distributed import Client, LocalCluster

    options = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "threads_per_worker": 1}
    with (
        LocalCluster(n_workers=2, processes=True, **options) as cluster,
        Client(cluster.scheduler_address) as client,
    ):
        spread = cdarn.sweep(make_task(), POINTS, rng=1, executor=client)
    pd.testing.assert_frame_equal(spread, cdarn.sweep(make_task(), POINTS, rng=1), check_exact=True)


def test_a_multiprocessing_pool_gives_results_and_errors():
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        task = functools.partial(pd.Series, index=["v"])  # something that a worker can import
        table = cdarn.sweep(task, [{"data": 1}, {"data": 2}], executor=pool)
        assert table.to_dict("list") == {"data": [1, 2], "v": [1, 2]}
        with pytest.raises(TypeError, match="missing 1 required"):
            cdarn.sweep(json.loads, [{}], executor=pool)


@pytest.mark.parametrize("executor", [4, "threads", ThreadPoolExecutor])
def test_anything_else_is_told_what_to_pass(executor):
    with pytest.raises(TypeError, match="running pool of workers, such as"):
        cdarn.sweep(lambda: {}, [{}], executor=executor)


KILLED = """
import os, signal, sys
import cdarn

def task(k, rng):
    print(k, file=sys.stderr, flush=True)
    return {"draw": rng.random()}

fsync, writes = os.fsync, 0

def dying(descriptor):
    global writes
    writes += 1
    if writes == int(sys.argv[2]):
        os.ftruncate(descriptor, 5)
        os.kill(os.getpid(), signal.SIGKILL)
    fsync(descriptor)

os.fsync = dying
print(cdarn.sweep(task, [{"k": k} for k in range(6)], rng=0, checkpoints=sys.argv[1]).to_csv())
"""


@pytest.mark.skipif(sys.platform == "win32", reason="needs SIGKILL")
def test_killed_in_mid_write_it_resumes(tmp_path):
    def run(folder, fatal_write):
        command = [sys.executable, "-c", KILLED, str(tmp_path / folder), str(fatal_write)]
        return subprocess.run(command, capture_output=True, text=True)

    runs = [run("a", 3), run("a", 2), run("a", 0), run("a", 0)]
    assert [r.returncode for r in runs] == [-9, -9, 0, 0]
    assert ["".join(r.stderr.split()) for r in runs] == ["012", "23", "345", ""]
    assert runs[2].stdout == runs[3].stdout == run("b", 0).stdout


def test_a_point_is_reused_only_if_nothing_has_changed(tmp_path):
    def files(source="lambda k, rng: {'v': helper(k)}", scale=2, point=1, keyword=None, **options):
        scope = {"SCALE": scale}
        scope["helper"] = eval("lambda k: k * SCALE", scope)
        function = eval(source, scope)
        function = functools.partial(function, extra=keyword) if keyword else function
        cdarn.sweep(function, [{"k": point}], checkpoints=tmp_path, **{"rng": 0} | options)
        return len(list(tmp_path.glob("*.json")))

    with_extra = "lambda k, extra: {'v': extra}"
    changes = [{}, {"scale": 3}, {"point": 2}, {"rng": 1}, {"inputs": {"file": "ab12"}}]
    changes += [
        {"source": "lambda k, rng: {'v': helper(k) + 1}"},
        {"source": with_extra, "keyword": 1},
        {"source": with_extra, "keyword": 2},
    ]
    assert [files(**change) for change in changes * 2] == [*range(1, 9), *[8] * 8]


HELPERS = """
import collections, contextlib, dataclasses, enum, functools, threading
import numba, numpy as np, pandas as pd

LOCK, NUMBER, WORDS = threading.Lock(), 100, {"on", "off", "copy", "coin"}

def plain(): return 100

def adding(function):
    @functools.wraps(function)
    def wrapper(): return function() + 100
    return wrapper

@contextlib.contextmanager
def managed(): yield 100

class Base:
    def method(self): return 100
class Child(Base): pass
class Called:
    def __call__(self): return 100
class Static:
    @staticmethod
    def get(): return 100
class Holder:
    value = 100
class Property:
    @property
    def value(self): return 100
class Lazy:
    @functools.cached_property
    def value(self): return 100
class Pair(collections.namedtuple("Pair", "a b")):
    def get(self): return 100
class Level(enum.Enum):
    HIGH = 100
@dataclasses.dataclass
class Settings:
    value: int = 100
"""

# Each is a line of set-up, in which `h` is the module above, and an expression that gives 100.
ROUTES = {
    "module.function": ("", "h.plain()"),
    "module.constant": ("", "h.NUMBER"),
    "package.module": ("import kit.helpers", "kit.helpers.plain()"),
    "getattr": ("", "getattr(h, 'pla' + 'in')()"),
    "globals": ("f = h.plain; del h", "globals()['f']()"),
    "import in the body": ("def f():\n from kit.helpers import plain\n return plain()", "f()"),
    "installed package": ("from shelf import plain", "plain()"),
    "inherited method": ("Child = h.Child", "Child().method()"),
    "bound method": ("f = h.Child().method", "f()"),
    "callable object": ("f = h.Called()", "f()"),
    "static method": ("Static = h.Static", "Static.get()"),
    "class attribute": ("Holder = h.Holder", "Holder.value"),
    "property": ("x = h.Property()", "x.value"),
    "cached property": ("Lazy = h.Lazy", "Lazy().value"),
    "named tuple's method": ("x = h.Pair(1, 2)", "x.get()"),
    "enum": ("Level = h.Level", "Level.HIGH.value"),
    "dataclass": ("Settings = h.Settings", "Settings().value"),
    "decorator": ("f = h.adding(lambda: 0)", "f()"),
    "library's decorator": ("f = h.managed", "f().__enter__()"),
    "cache": ("f = h.functools.cache(h.plain)", "f()"),
    "compiled": ("f = h.numba.njit(h.plain)", "f.py_func()"),
    "function in an object": ("x = h.Base(); x.f = h.plain", "x.f()"),
    "function in a table": ("x = h.pd.DataFrame({'f': [h.plain]})", "x.f[0]()"),
    "function's attribute": ("f = lambda: 0; f.value = h.NUMBER", "f.value"),
    "default factory": ("x = h.collections.defaultdict(h.plain)", "x.default_factory()"),
    "array": ("x = h.np.where(h.np.arange(5000) == 2500, h.NUMBER, 0)", "x.sum()"),
}

EVERY_ROUTE = """
import json, sys
import cdarn, kit.helpers

values = {}
for name, (setup, expression) in json.loads(sys.argv[1]).items():
    scope = {"h": kit.helpers}
    exec(setup, scope)
    task = eval(f"lambda: dict(v={expression})", scope)
    values[name] = int(cdarn.sweep(task, [{}], checkpoints="saved").v[0])
print(json.dumps(values))
"""


def test_an_edit_is_seen_however_the_helper_is_reached(tmp_path):
    (tmp_path / "kit").mkdir()
    (tmp_path / "site-packages").mkdir()

    def run(number, hash_seed):
        for file in "kit/helpers.py", "site-packages/shelf.py":
            (tmp_path / file).write_text(HELPERS.replace("100", str(number)))
        script = "import sys; sys.path.append('site-packages')" + EVERY_ROUTE
        command = [sys.executable, "-B", "-c", script, json.dumps(ROUTES)]
        environment = os.environ | {"PYTHONHASHSEED": hash_seed}
        values = json.loads(subprocess.check_output(command, cwd=tmp_path, env=environment))
        assert values == dict.fromkeys(ROUTES, number)
        return len(list(tmp_path.glob("saved/*")))

    # The second run, in a new process with nothing edited, must save nothing new.
    assert [run(100, "1"), run(100, "2"), run(7, "1")] == [len(ROUTES)] * 2 + [2 * len(ROUTES)]


def scaled(k, scale=1):
    return k * scale


class Scaler:
    def __init__(self, scale):
        self.scale = scale

    def __call__(self, k):
        return k * self.scale


class Proxy(Scaler):
    __class__ = property(lambda self: type(scaled))

    def __getattr__(self, name):
        return getattr(scaled, name)


def closure(scale):
    return lambda k: k * scale


def method(scale):
    owner = type("Owner", (), {"times": functools.partialmethod(Scaler.__call__), "scale": scale})
    return owner().times


# Each makes a function of k that gives k * s.
WRAPPERS = {
    "partial": lambda s: functools.partial(scaled, scale=s),
    "positional partial": lambda s: functools.partial(scaled, s),
    "partial of a bound method": lambda s: functools.partial(Scaler(s).__call__),
    "partial method": method,
    "closure": closure,
    "default": lambda s: lambda k, scale=s: k * scale,
    "callable object": Scaler,
    "proxy": Proxy,
    "cache": lambda s: functools.cache(closure(s)),
    "bounded cache": lambda s: functools.lru_cache(4)(closure(s)),
    "vectorised": lambda s: np.vectorize(closure(s), otypes=[int]),
    "compiled": lambda s: numba.njit(closure(s)),
    "dispatched": lambda s: functools.singledispatch(closure(s)),
}


@pytest.mark.parametrize("wrapper", WRAPPERS)
def test_a_wrapper_that_borrows_a_name_counts_by_what_it_holds(wrapper, tmp_path):
    def run(scale):
        f = functools.update_wrapper(WRAPPERS[wrapper](scale), scaled)
        table = cdarn.sweep(lambda k: {"v": int(f(k))}, [{"k": 5}], checkpoints=tmp_path)
        return table.v[0], len(list(tmp_path.iterdir()))

    assert [run(2), run(3), run(2)] == [(10, 1), (15, 2), (10, 2)]


def test_a_renamed_partial_as_the_function_itself(tmp_path):
    def task(k, scale):
        return {"v": k * scale}

    for scale in 2, 3:
        f = functools.update_wrapper(functools.partial(task, scale=scale), task)
        assert cdarn.sweep(f, [{"k": 5}], checkpoints=tmp_path).v[0] == 5 * scale


def test_swapping_the_names_of_arguments_is_a_change(tmp_path):
    functions = [lambda a, b: {"v": a - b}, lambda b, a: {"v": b - a}]
    tables = [cdarn.sweep(f, [{"a": 3, "b": 1}], checkpoints=tmp_path) for f in functions]
    assert [table.v[0] for table in tables] == [2, -2]


def test_what_cannot_be_compared_is_refused(tmp_path):
    lock = threading.Lock()
    with pytest.raises(TypeError, match="cannot tell whether <unlocked"):
        cdarn.sweep(lambda: {"v": lock.locked()}, [{}], checkpoints=tmp_path)


def test_a_failure_keeps_what_was_finished(tmp_path):
    def task(k):
        return {"v": 1 / k}

    with pytest.raises(ZeroDivisionError):
        cdarn.sweep(task, [{"k": 1}, {"k": 0}], checkpoints=tmp_path)
    assert len(list(tmp_path.iterdir())) == 1
    with pytest.raises(TypeError, match="dict or a DataFrame"):
        cdarn.sweep(lambda k: k, [{"k": 1}])
