"""The pools of workers that users pass as ``executor=``, behind the standard interface."""

from collections.abc import Callable
from concurrent.futures import Executor, Future
from multiprocessing.pool import Pool
from typing import Any, Protocol, TypeAlias, TypeVar, cast, runtime_checkable

_Result = TypeVar("_Result")


@runtime_checkable
class _DaskClient(Protocol):
    def get_executor(self, *, pure: bool) -> Executor: ...


Workers: TypeAlias = Executor | Pool | _DaskClient


def as_executor(executor: Workers | None) -> Executor | None:
    """Something to submit tasks to, or None for none. The pool stays the user's to close."""
    if executor is None:
        return None
    if isinstance(executor, Pool):
        return _PoolExecutor(executor)
    if not isinstance(executor, type):
        if isinstance(executor, _DaskClient):
            return executor.get_executor(pure=False)  # or Dask would hash every task's arrays
        if hasattr(executor, "submit"):
            return cast(Executor, executor)
    raise TypeError(
        "executor must be a running pool of workers, such as "
        "concurrent.futures.ProcessPoolExecutor(4), multiprocessing.Pool(4) or a Dask Client; "
        f"got {executor!r}."
    )


class _PoolExecutor(Executor):
    """A `multiprocessing.Pool`. It cannot take a task back, so cancelling only drops the result."""

    def __init__(self, pool: Pool) -> None:
        self.pool = pool

    def submit(self, task: Callable[..., _Result], /, *args: Any, **kwargs: Any) -> Future[_Result]:
        future: Future[_Result] = Future()

        def succeed(result: _Result) -> None:
            if future.set_running_or_notify_cancel():
                future.set_result(result)

        def fail(error: BaseException) -> None:
            if future.set_running_or_notify_cancel():
                future.set_exception(error)

        self.pool.apply_async(task, args, kwargs, succeed, fail)
        return future
