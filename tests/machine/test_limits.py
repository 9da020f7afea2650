import ctypes
import os
import subprocess
import sys
from types import SimpleNamespace

import numba
import pytest

from cdarn._machine import limits as module

GB = 2**30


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
    command = [sys.executable, "-c", UNDER_ULIMIT, limit]
    assert subprocess.check_output(command, env=one_thread, text=True).strip() == "TooLarge"


def test_on_windows_the_limit_is_the_machines(monkeypatch):
    def fill_in(pointer):
        # The structure has 64 bytes. It starts with its size, and has the total at byte 8.
        assert ctypes.cast(pointer, ctypes.POINTER(ctypes.c_uint32))[0] == 64
        ctypes.cast(pointer, ctypes.POINTER(ctypes.c_uint64))[1] = 5 * GB
        return 1

    windows = SimpleNamespace(kernel32=SimpleNamespace(GlobalMemoryStatusEx=fill_in))
    monkeypatch.setattr(ctypes, "windll", windows, raising=False)
    monkeypatch.setattr(module, "sys", SimpleNamespace(platform="win32"))
    assert module.memory_limit() == 5 * GB
