import errno
import gc
import io
import os
import subprocess
import sys

import pytest
from numba.core.caching import IndexDataCacheFile

from cdarn._machine import bars, compiled

PACKAGE = {
    "__init__": "",
    "unrelated": "def describe(): return 'one'",
    "constants": "SCALE = 100",
    "shapes": "from typing import NamedTuple\nclass Pair(NamedTuple):\n    a: int\n    b: int",
    "lanes": """
from cdarn._machine import intrinsic
@intrinsic
def combine(_, a, b):
    return a(a, b), lambda context, builder, signature, args: builder.add(*args)
""",
    "middle": """
from cdarn._machine import inlined
from . import lanes
@inlined
def with_ten(a):
    return lanes.combine(a, 10)
""",
    "top": """
from cdarn._machine import compiled
from .constants import SCALE
from .middle import with_ten
from .shapes import Pair
from .unrelated import describe
@compiled
def answer(pair):
    return SCALE * with_ten(pair.a)
print(answer(Pair(a=2, b=3)), "cached" if answer.stats.cache_hits else "compiled")
""",
}


def python(*arguments, **options):
    done = subprocess.run([sys.executable, *arguments], capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stderr
    return done.stdout.strip()


def test_a_loop_is_recompiled_when_what_it_uses_is_edited_and_only_then(tmp_path):
    (tmp_path / "toy").mkdir()
    for name, source in PACKAGE.items():
        (tmp_path / f"toy/{name}.py").write_text(source)

    def after_edit(name, old, new):
        (tmp_path / f"toy/{name}.py").write_text(PACKAGE[name].replace(old, new))
        return python("-B", "-c", "import toy.top", cwd=tmp_path)

    assert python("-B", "-c", "import toy.top", cwd=tmp_path) == "1200 compiled"
    assert after_edit("unrelated", "one", "two") == "1200 cached"
    assert after_edit("lanes", "builder.add", "builder.mul") == "2000 compiled"
    assert after_edit("constants", "100", "7") == "140 compiled"
    assert after_edit("shapes", "a: int\n    b: int", "b: int\n    a: int") == "140 compiled"


@pytest.fixture
def run(tmp_path, monkeypatch):
    """Define a loop afresh, as a new process would. Give its answer, and whether it was cached."""
    monkeypatch.setattr("numba.config.CACHE_DIR", str(tmp_path / "cache"))
    file = tmp_path / "loop.py"

    def run(factor=2):
        source = f"def times(x):\n    return {factor} * x\n"
        if not file.exists() or file.read_text() != source:
            file.write_text(source)
        scope = {"__name__": __name__}
        exec(compile(source, file, "exec"), scope)
        loop = compiled(scope["times"])
        return loop(21), bool(loop.stats.cache_hits)

    return run


DAMAGE = {
    "emptied": lambda data: b"",
    "cut short": lambda data: data[: len(data) // 2],
    "overwritten": lambda data: b"not a pickle",
    "zeros in the midst": lambda data: data[:100] + bytes(len(data) - 110) + data[-10:],
}


@pytest.mark.parametrize("damage", DAMAGE)
@pytest.mark.parametrize("suffix", ["nbi", "nbc"])
def test_a_damaged_cache_is_mended(run, tmp_path, suffix, damage):
    assert run() == (42, False)
    (file,) = tmp_path.rglob(f"*.{suffix}")
    file.write_bytes(DAMAGE[damage](file.read_bytes()))
    assert [run(), run()] == [(42, False), (42, True)]


def test_a_full_disk_neither_stops_a_run_nor_brings_back_old_code(run, monkeypatch):
    def no_space(*_):
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    assert run(2) == (42, False)
    with monkeypatch.context() as full:
        full.setattr(IndexDataCacheFile, "_save_data", no_space)  # after the index was written
        assert run(10) == (210, False)
    assert [run(10), run(10)] == [(210, False), (210, True)]


@pytest.mark.parametrize(("is_terminal", "lines"), [(True, 1), (False, 0)])
def test_compiling_is_announced_once_and_only_to_a_terminal(run, monkeypatch, is_terminal, lines):
    stream = io.StringIO()
    stream.isatty = lambda: is_terminal
    monkeypatch.setattr(sys, "stderr", stream)
    monkeypatch.delenv("CDARN_PROGRESS")
    bars._announce_compiling.cache_clear()
    lost = bars._CLOCK.lost
    run(2), run(10)
    bars._announce_compiling.cache_clear()
    assert run(10) == (210, True)  # and so there is nothing to announce
    assert stream.getvalue().count("compiling") == stream.getvalue().count("\n") == lines
    assert bars._CLOCK.lost > lost
    assert gc.isenabled()
