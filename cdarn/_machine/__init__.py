"""What the machine offers, and what to do when it falls short. Nothing here knows the model.

`compiling` turns loops into machine code, which `caching` keeps on disk. `bars` shows progress,
`limits` finds the memory and cores that may be used, and `blas` keeps small matrix products to one
of them. `executors` takes whatever pool of workers the user has, and `writing` saves a file whole
or not at all.
"""

from .bars import progress, without_bars
from .blas import one_blas_thread
from .compiling import SparseRows, compiled, inlined, intrinsic, sparse_rows
from .executors import Workers, as_executor
from .limits import cores, memory_limit
from .writing import replacing

__all__ = [
    "SparseRows",
    "Workers",
    "as_executor",
    "compiled",
    "cores",
    "inlined",
    "intrinsic",
    "memory_limit",
    "one_blas_thread",
    "progress",
    "replacing",
    "sparse_rows",
    "without_bars",
]
