"""What the machine offers: a compiler, cores, memory, safe writes and a progress bar."""

from .bars import progress
from .compiling import SparseRows, compiled, intrinsic, sparse_rows
from .limits import cores, memory_limit
from .writing import replacing

__all__ = [
    "SparseRows",
    "compiled",
    "cores",
    "intrinsic",
    "memory_limit",
    "progress",
    "replacing",
    "sparse_rows",
]
