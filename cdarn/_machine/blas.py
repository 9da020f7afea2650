"""One thread for BLAS, the library behind matrix products, while the matrices are small.

NumPy and SciPy each bring a pool of threads, which spin while they wait for the next product. Small
products gain nothing from them, and on a busy machine the spinning doubles the time of a fit.
"""

import contextlib
import functools
import threading
from collections.abc import Iterator

from threadpoolctl import ThreadpoolController

_lock = threading.Lock()
_holders: set[object] = set()
_limit = contextlib.ExitStack()


@functools.cache
def _libraries() -> ThreadpoolController:
    import scipy.linalg  # noqa: F401  (only a library that has been loaded is found)

    return ThreadpoolController()


@contextlib.contextmanager
def one_blas_thread() -> Iterator[None]:
    """The limit holds for the whole process, so the last thread to leave is the one to lift it."""
    holder = object()
    try:
        with _lock:
            _holders.add(holder)
            if len(_holders) == 1:
                _limit.enter_context(_libraries().limit(limits=1, user_api="blas"))
        yield
    finally:
        with _lock:
            _holders.discard(holder)
            if not _holders:
                _limit.close()
