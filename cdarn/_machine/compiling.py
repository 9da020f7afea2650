"""Compiled loops, and their cache on disk."""

import contextlib
import hashlib
import numbers
import sys
from collections.abc import Callable, Iterator
from pathlib import Path
from types import ModuleType
from typing import Any, NamedTuple, TypeVar, cast

import numba
import numba.extending
import numpy as np
from numpy.typing import NDArray
from scipy import sparse

_Function = TypeVar("_Function", bound=Callable[..., Any])


def compiled(function: _Function) -> _Function:
    """Compile `function`, cache it on disk and let it run without the GIL.

    A loop may use the loops, intrinsics, named tuples and constants that its module imports.
    It works on a bounded piece of the job, because Ctrl-C is seen only between calls.
    """
    # Numba watches only the loop's own file, but it names the cache after the function.
    borrowed = repr(list(_compiled_in(function.__globals__, {function.__module__})))
    function.__qualname__ += "_" + hashlib.sha256(borrowed.encode()).hexdigest()[:8]
    try:
        loop = numba.njit(cache=True, nogil=True, error_model="numpy")(function)
    except RuntimeError:  # neither the package's folder nor the user's cache can be written
        loop = numba.njit(nogil=True, error_model="numpy")(function)
    return cast(_Function, loop)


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
    is_compiled = type(value).__module__.startswith("numba.")
    is_named_tuple = isinstance(value, type) and issubclass(value, tuple)
    return value.__module__ if is_compiled or is_named_tuple else ""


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
