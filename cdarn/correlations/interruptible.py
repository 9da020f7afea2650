"""Long calls into the linear algebra library, made so that Ctrl-C need not wait for them."""

import contextlib
import threading
from collections.abc import Callable
from concurrent.futures import Future
from typing import TypeVar

Result = TypeVar("Result")
_QUICK_SIZE = 500


def interruptibly(size: int, function: Callable[..., Result], *arguments: object) -> Result:
    """Call a function of matrices with `size` rows, on a thread that Ctrl-C leaves behind."""
    if size <= _QUICK_SIZE:
        return function(*arguments)
    future: Future[Result] = Future()

    def run() -> None:
        try:
            future.set_result(function(*arguments))
        except BaseException as error:
            future.set_exception(error)

    threading.Thread(target=run, daemon=True).start()
    while not future.done():
        with contextlib.suppress(TimeoutError):  # on Windows, only a timed wait sees Ctrl-C
            future.exception(0.1)
    return future.result()
