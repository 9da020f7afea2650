"""Reading a Python 2 pickle of sparse matrices without running anything that it names.

A pickle is a program, and may call any function. Here the four names that such a file needs all
stand for a class that only keeps what it is given. The arrays are then built from their bytes.
"""

import io
import pickle
import re
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

_NAMES = {
    ("scipy.sparse.csr", "csr_matrix"),
    ("numpy.core.multiarray", "_reconstruct"),
    ("numpy", "ndarray"),
    ("numpy", "dtype"),
}
_TEXT = "latin1"  # Python 2 wrote bytes as text, and this encoding keeps each byte


class _Record:
    """The arguments and the state from which an object would have been built."""

    def __init__(self, *arguments: Any) -> None:
        self.arguments = arguments

    def __setstate__(self, state: Any) -> None:
        self.state = state


class _Unpickler(pickle.Unpickler):
    def find_class(self, module: str, name: str) -> type[_Record]:
        if (module, name) not in _NAMES:
            raise pickle.UnpicklingError(
                f"The pickle asks for {module}.{name}; only arrays are allowed."
            )
        return _Record


def read_matrices(content: bytes) -> list[sparse.csr_array]:
    """The matrices in a pickled list of SciPy CSR matrices."""
    try:
        records = _Unpickler(io.BytesIO(content), encoding=_TEXT).load()
        return [_matrix(record.state) for record in records]
    except (AttributeError, EOFError, KeyError, TypeError, ValueError) as error:
        raise pickle.UnpicklingError(
            f"The pickle is not a list of sparse matrices: {error}"
        ) from error


def _matrix(state: dict[str, Any]) -> sparse.csr_array:
    arrays = tuple(_array(state[name]) for name in ("data", "indices", "indptr"))
    matrix = sparse.csr_array(arrays, shape=state["_shape"])
    matrix.check_format()
    return matrix


def _array(record: _Record) -> NDArray[np.number]:
    _version, _shape, dtype, _fortran_order, content = record.state
    code, *_ = dtype.arguments
    _version, byte_order, *_ = dtype.state
    if not re.fullmatch(r"[<>|][iuf][1248]", byte_order + code):
        raise ValueError(f"an array holds {code!r}, and not numbers")
    return np.frombuffer(content.encode(_TEXT), byte_order + code).copy()
