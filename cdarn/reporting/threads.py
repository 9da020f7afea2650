"""Independent steps on several cores. The compiled loops let other threads run meanwhile."""

from __future__ import annotations

import contextlib
import sys
import threading
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future
from typing import TypeVar

from .._machine import cores

Result = TypeVar("Result")
_SECONDS_PER_TURN = 2e-4


@contextlib.contextmanager
def _short_turns() -> Iterator[None]:
    """Or a thread would wait 5 ms for the interpreter after each of its many compiled calls."""
    usual = sys.getswitchinterval()
    sys.setswitchinterval(_SECONDS_PER_TURN)
    try:
        yield
    finally:
        sys.setswitchinterval(usual)


@_short_turns()
def side_by_side(jobs: Sequence[Callable[[], Result]]) -> list[Future[Result]]:
    """Finish the jobs, starting them in order. Unlike a pool, this does not hold up Ctrl-C."""
    futures: list[Future[Result]] = [Future() for _ in jobs]
    waiting = deque(zip(jobs, futures, strict=True))

    def work() -> None:
        with contextlib.suppress(IndexError):  # no job is left
            while True:
                job, future = waiting.popleft()
                try:
                    future.set_result(job())
                except BaseException as error:
                    future.set_exception(error)

    for _ in range(min(cores(), len(jobs))):
        threading.Thread(target=work, daemon=True).start()
    try:
        for future in futures:
            while not future.done():
                with contextlib.suppress(TimeoutError):  # on Windows, only a timed wait sees Ctrl-C
                    future.exception(0.1)
    finally:
        waiting.clear()
    return futures
