"""The memory and the cores that this process may use."""

import ctypes
import functools
import math
import os
import sys
from collections.abc import Iterator
from pathlib import Path, PurePosixPath

import numba

_ROOT = Path("/")  # of /proc and /sys


def memory_limit() -> int:
    """Bytes of memory that may be used, under any container, batch job or ``ulimit``."""
    if sys.platform == "win32":  # it has neither sysconf nor these limits
        return _windows_memory()
    return min([_granted_memory(), *_left_by_ulimit()])


class _MemoryStatus(ctypes.Structure):
    """Windows' MEMORYSTATUSEX."""

    _fields_ = (
        ("length", ctypes.c_uint32),
        ("load", ctypes.c_uint32),
        ("physical", ctypes.c_uint64),
        ("others", ctypes.c_uint64 * 6),
    )


def _windows_memory() -> int:
    status = _MemoryStatus(length=ctypes.sizeof(_MemoryStatus))
    if not ctypes.windll.kernel32.GlobalMemoryStatusEx(ctypes.pointer(status)):  # type: ignore[attr-defined]
        raise OSError("Windows did not say how much memory this machine has.")
    return int(status.physical)


@functools.cache
def _granted_memory() -> int:
    physical = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")
    granted = [
        limit
        for group in _control_groups("memory")
        for limit in _numbers(group / "memory.max") + _numbers(group / "memory.limit_in_bytes")
    ]
    return min([physical, *granted])


def cores() -> int:
    """Cores that may be used. ``NUMBA_NUM_THREADS``, a container or a batch job can lower it."""
    allowed = [int(numba.config.NUMBA_NUM_THREADS)]  # type: ignore[attr-defined]
    for group in _control_groups("cpu"):
        match _numbers(group / "cpu.max") or (
            _numbers(group / "cpu.cfs_quota_us") + _numbers(group / "cpu.cfs_period_us")
        ):
            case [quota, period] if quota > 0:
                allowed.append(math.ceil(quota / period))
    return min(allowed)


def _left_by_ulimit() -> Iterator[int]:
    """What ``ulimit -v`` and ``-d`` leave: the libraries alone map hundreds of megabytes."""
    import resource  # not on Windows

    column_in_statm = {resource.RLIMIT_AS: 0, resource.RLIMIT_DATA: 5}
    for kind, column in column_in_statm.items():
        limit, _ = resource.getrlimit(kind)
        if limit != resource.RLIM_INFINITY:
            pages = _numbers(_ROOT / "proc/self/statm")
            yield max(0, limit - pages[column] * resource.getpagesize()) if pages else limit


def _control_groups(controller: str) -> Iterator[Path]:
    """The folders of this process's control group and of all above it, since each can set a limit.

    Version 2 has one tree, and version 1 has one for each controller.
    """
    try:
        lines = (_ROOT / "proc/self/cgroup").read_text().splitlines()
    except OSError:  # not Linux
        return
    for line in lines:
        _, controllers, name = line.split(":", 2)
        if not controllers or controller in controllers.split(","):
            tree = _ROOT / "sys/fs/cgroup" / (controller if controllers else "")
            group = PurePosixPath(name.lstrip("/"))
            yield from (tree / level for level in (group, *group.parents))


def _numbers(path: Path) -> list[int]:
    """The numbers in one of Linux's files; empty if it is missing, or says "max" for no limit."""
    try:
        return [int(word) for word in path.read_text().split()]
    except (OSError, ValueError):
        return []
