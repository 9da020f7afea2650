import os
import subprocess
import sys

import numba
import pytest

from cdarn._machine import limits as module

GB = 2**30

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
from cdarn._machine import compiled
from . import lanes
@compiled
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


def test_a_kernel_is_recompiled_when_what_it_uses_is_edited_and_only_then(tmp_path):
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


JOB = "slurm/uid_7/job_42"
MACHINES = {
    "version 2, limited two levels up": (
        f"0::/{JOB}/step_0/task_0",
        {
            f"{JOB}/memory.max": GB,
            f"{JOB}/cpu.max": "250000 100000",
            f"{JOB}/step_0/memory.max": 2 * GB,
            f"{JOB}/step_0/task_0/memory.max": "max",
            f"{JOB}/step_0/task_0/cpu.max": "max 100000",
            "slurm/uid_7/job_43/memory.max": GB // 2,
        },
    ),
    "version 1, limited one level up": (
        f"5:pids:/other\n4:memory:/{JOB}/step_0\n3:cpu,cpuacct:/{JOB}/step_0\n0::/",
        {
            "memory/memory.limit_in_bytes": 2**63 - 4096,
            "memory/other/memory.limit_in_bytes": GB // 2,
            f"memory/{JOB}/memory.limit_in_bytes": GB,
            f"cpu/{JOB}/cpu.cfs_quota_us": 300000,
            f"cpu/{JOB}/cpu.cfs_period_us": 100000,
            f"cpu/{JOB}/step_0/cpu.cfs_quota_us": -1,
            f"cpu/{JOB}/step_0/cpu.cfs_period_us": 100000,
        },
    ),
    "version 2, in a container": ("0::/", {"memory.max": GB, "cpu.max": "300000 100000"}),
    "version 1, in a container that is told its name outside": (
        "4:memory:/docker/ab12\n3:cpu,cpuacct:/docker/ab12",
        {
            "memory/memory.limit_in_bytes": GB,
            "cpu/cpu.cfs_quota_us": 300000,
            "cpu/cpu.cfs_period_us": 100000,
        },
    ),
}


@pytest.mark.parametrize("machine", MACHINES)
def test_the_tightest_control_group_sets_the_limits(machine, tmp_path, monkeypatch):
    monkeypatch.setattr(module, "_ROOT", tmp_path)
    monkeypatch.setattr(module, "_granted_memory", module._granted_memory.__wrapped__)
    monkeypatch.setattr(numba.config, "NUMBA_NUM_THREADS", 64)
    assert module.memory_limit() > GB
    assert module.cores() == 64

    membership, limits = MACHINES[machine]
    files = {f"sys/fs/cgroup/{name}": limit for name, limit in limits.items()}
    for name, content in (files | {"proc/self/cgroup": membership}).items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(f"{content}\n")
    assert (module.memory_limit(), module.cores()) == (GB, 3)


UNDER_ULIMIT = """
import resource, sys
import numpy as np
from cdarn import Backbone
from cdarn._machine import memory_limit

resource.setrlimit(getattr(resource, sys.argv[1]), (3 * 2**30, 3 * 2**30))
held = np.empty(2**30, np.uint8)
np.empty(memory_limit() - 2**24, np.uint8)  # what is promised can be had
try:
    Backbone.complete(20_000)
except MemoryError as error:
    print(type(error).__name__)
"""


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces these limits")
@pytest.mark.parametrize("limit", ["RLIMIT_AS", "RLIMIT_DATA"])
def test_under_ulimit_a_large_job_is_refused_with_a_reason(limit):
    one_thread = os.environ | {"OPENBLAS_NUM_THREADS": "1"}  # each would map memory of its own
    assert python("-c", UNDER_ULIMIT, limit, env=one_thread) == "TooLarge"
