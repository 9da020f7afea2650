"""Names for the kinds of value that the library passes around."""

import datetime
import os
from collections.abc import Hashable, Mapping, Sequence
from typing import Any, Literal, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray
from scipy import sparse

Floats: TypeAlias = NDArray[np.float64]
Integers: TypeAlias = NDArray[np.integer[Any]]
Flags: TypeAlias = NDArray[np.bool_]
Matrix: TypeAlias = ArrayLike | sparse.sparray | sparse.spmatrix

Seed: TypeAlias = (
    int
    | np.integer[Any]
    | Sequence[int]
    | np.random.SeedSequence
    | np.random.BitGenerator
    | np.random.Generator
    | None
)
FilePath: TypeAlias = str | os.PathLike[str]
Duration: TypeAlias = str | datetime.timedelta | np.timedelta64
Resolution: TypeAlias = Duration | float
Labels: TypeAlias = Sequence[Hashable] | NDArray[Any] | pd.Index | pd.Series

CouplingChoice: TypeAlias = str | Mapping[str, float | tuple[float, Matrix]] | Matrix
KernelChoice: TypeAlias = Literal["uniform", "exponential"] | ArrayLike
