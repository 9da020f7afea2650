"""Compiled loops, and the pieces that they are made of.

Python calls a `compiled` loop. Such a loop calls `inlined` ones, which take far less time to
compile, and `intrinsic` operations.
"""

import contextlib
import gc
import hashlib
import numbers
import sys
from collections.abc import Callable, Iterator
from pathlib import Path
from types import FunctionType, ModuleType
from typing import Any, NamedTuple, TypeVar, cast

import numba.extending
import numpy as np
from numba.core import event
from numba.core.registry import CPUDispatcher
from numpy.typing import NDArray
from scipy import sparse

from .bars import pause_for_compiling
from .caching import ForgivingCache

_Function = TypeVar("_Function", bound=Callable[..., Any])
_OPTIONS: dict[str, Any] = {"error_model": "numpy", "no_cfunc_wrapper": True}


def compiled(function: _Function) -> _Function:
    """Compile `function`, cache it on disk and let it run without the GIL.

    A loop may use the loops, intrinsics, named tuples and constants that its module imports.
    It works on a bounded piece of the job, because Ctrl-C is seen only between calls.
    """
    # Numba watches only the loop's own file, but it names the cache after the function.
    borrowed = repr(list(_compiled_in(function.__globals__, {function.__module__})))
    function.__qualname__ += "_" + hashlib.sha256(borrowed.encode()).hexdigest()[:8]
    loop = _Loop(function, targetoptions=_OPTIONS | {"nopython": True, "nogil": True})
    loop.enable_caching()
    return cast(_Function, loop)


class _Loop(CPUDispatcher):
    """What `numba.njit` makes, with another cache."""

    def enable_caching(self) -> None:
        with contextlib.suppress(RuntimeError):  # no folder for a cache can be written
            self._cache = ForgivingCache(self.py_func)


def inlined(function: _Function) -> _Function:
    """Make `function` a part of the compiled loops that call it. Python would run it uncompiled.

    It keeps no count of references, so arrays are passed to it at no cost. In return it can make
    no new array, and must not return one, or a slice of one.
    """
    vars(function)["is_inlined"] = True
    options = _OPTIONS | {"no_cpython_wrapper": True, "forceinline": True, "_nrt": False}
    return cast(_Function, numba.extending.register_jitable(**options)(function))


class _WhileCompiling(event.Listener):
    """Pauses the bars, and the garbage collector, which would take a tenth of the time.

    Numba compiles in one thread at a time, and compiles what a loop calls in the midst of it.
    """

    def __init__(self) -> None:
        self.outermost: object = None
        self.pauses = contextlib.ExitStack()

    def on_start(self, event: event.Event) -> None:
        if isinstance(event.data["dispatcher"], _Loop) and self.outermost is None:
            self.outermost = event.data
            self.pauses.enter_context(pause_for_compiling())
            if gc.isenabled():
                self.pauses.callback(gc.enable)
                gc.disable()

    def on_end(self, event: event.Event) -> None:
        if event.data is self.outermost:
            self.outermost = None
            self.pauses.close()


event.register("numba:compile", _WhileCompiling())


def _compiled_in(scope: dict[str, Any], seen: set[str]) -> Iterator[bytes]:
    """A module's constants, and the source of the modules from which it draws compiled code."""
    package = scope["__name__"].partition(".")[0]
    for name, value in scope.items():
        if isinstance(value, np.ndarray):
            yield value.tobytes()
        elif _is_constant(value) and not name.startswith("__"):
            yield repr(value).encode()
        elif (home := _home(value)).partition(".")[0] == package and home not in seen:
            seen.add(home)
            module = vars(sys.modules[home])
            with contextlib.suppress(OSError):  # without the source, there is nothing to edit
                yield Path(module["__file__"]).read_bytes()
            yield from _compiled_in(module, seen)


def _is_constant(value: object) -> bool:
    if isinstance(value, tuple):
        return all(map(_is_constant, value))
    return isinstance(value, numbers.Number | str)


def _home(value: object) -> str:
    """The module that defines something which a compiled loop can use; empty for anything else."""
    if isinstance(value, ModuleType):
        return value.__name__
    is_compiled = isinstance(value, _Loop) or type(value).__module__.startswith("numba.")
    is_inlined = isinstance(value, FunctionType) and "is_inlined" in vars(value)
    is_named_tuple = isinstance(value, type) and issubclass(value, tuple)
    return value.__module__ if is_compiled or is_inlined or is_named_tuple else ""


def intrinsic(definition: Callable[..., object]) -> Callable[..., Any]:
    """Make an operation, written in LLVM's own terms, for compiled loops to call."""
    return cast(Callable[..., Any], numba.extending.intrinsic(definition))


class SparseRows(NamedTuple):
    """A CSR matrix: row i has ``values[k]`` in ``columns[k]``, for starts[i] <= k < starts[i+1]."""

    starts: NDArray[np.int64]
    columns: NDArray[np.uint32]
    values: NDArray[Any]


def sparse_rows(matrix: sparse.csr_array) -> SparseRows:
    """A CSR matrix in the types that loops are compiled for.

    Unsigned indices spare numba a check for negative ones at every access.
    """
    columns = matrix.indices.astype("int32", copy=False).view("uint32")
    return SparseRows(matrix.indptr.astype("int64"), columns, matrix.data)
