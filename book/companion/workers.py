"""Where `make results` runs its points: on this machine's cores, or on a Dask cluster."""

import contextlib
import functools
import multiprocessing
import os
import pickle
import signal
import sys
import threading
import warnings
from collections.abc import Callable, Iterator
from concurrent.futures import (
    Executor,
    Future,
    ProcessPoolExecutor,
    ThreadPoolExecutor,
)
from multiprocessing.process import BaseProcess
from typing import Any, ParamSpec, TypeVar, cast

import cloudpickle
import numba.core.config
from threadpoolctl import threadpool_limits
from tqdm import tqdm

from cdarn._machine import cores, memory_limit

BYTES_PER_WORKER = 2 * 2**30

_Arguments = ParamSpec("_Arguments")
_Result = TypeVar("_Result")


class LocalWorkers(Executor):
    """A process for each core, as far as memory allows. Leaving the `with` block kills them.

    Whole points side by side keep the cores busier than threads within a point, which must all
    wait for the slowest run of a batch. And a process, unlike a thread, can be stopped at once.
    """

    def __init__(self) -> None:
        self.count = max(1, min(cores(), memory_limit() // BYTES_PER_WORKER))
        self._other_children = set(multiprocessing.active_children())
        self._processes = ProcessPoolExecutor(
            self.count,
            multiprocessing.get_context("spawn"),
            initializer=_start_worker,
            initargs=(cores() // self.count,),
        )
        # Tasks wait here, since a process pool that holds cancelled ones cannot be killed cleanly.
        # These threads start the workers, which inherit the block and leave Ctrl-C to us.
        self._queue = ThreadPoolExecutor(
            self.count,
            initializer=signal.pthread_sigmask,
            initargs=(signal.SIG_BLOCK, {signal.SIGINT}),
        )

    def submit(
        self,
        function: Callable[_Arguments, _Result],
        /,
        *args: _Arguments.args,
        **kwargs: _Arguments.kwargs,
    ) -> Future[_Result]:
        # A chapter's functions cannot be imported, so they are sent whole.
        call = functools.partial(function, *args, **kwargs)
        task = cloudpickle.dumps((call, warnings.filters))
        return self._queue.submit(
            lambda: self._processes.submit(_call, task).result()
        )

    def shutdown(self, wait: bool = True, *, cancel_futures: bool = False) -> None:
        self._queue.shutdown(wait=False, cancel_futures=True)
        for worker in set(multiprocessing.active_children()) - self._other_children:
            worker.kill()
        self._processes.shutdown(wait)


@contextlib.contextmanager
def cluster_workers(scheduler: str) -> Iterator[Executor]:
    """The workers of the Dask scheduler at this address."""
    from distributed import Client

    # They have only the library.
    cloudpickle.register_pickle_by_value(sys.modules["companion"])
    with Client(scheduler) as client:
        yield client.get_executor(pure=False)


def _start_worker(threads: int) -> None:
    # The parent shows the progress.
    os.environ["CDARN_PROGRESS"] = "0"
    # tqdm's own lock is a semaphore, which a kill would leak.
    tqdm.set_lock(threading.RLock())
    threading.Thread(target=_exit_with_parent, daemon=True).start()
    # Libraries that are still to be loaded read the variables; the others must be told.
    for library in "NUMBA", "OMP", "OPENBLAS":
        os.environ[f"{library}_NUM_THREADS"] = str(threads)
    numba.core.config.reload_config()
    threadpool_limits(threads)


def _exit_with_parent() -> None:
    cast(BaseProcess, multiprocessing.parent_process()).join()
    os._exit(1)


def _call(task: bytes) -> Any:
    call, filters = pickle.loads(task)
    # Warnings that the chapter expects stay quiet here too.
    with warnings.catch_warnings():
        cast(list[object], warnings.filters)[:] = filters
        return call()
