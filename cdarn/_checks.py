"""Checks on arguments. Each error says what was given and what is needed."""

import math
import numbers
import sys
import warnings
from collections.abc import Collection
from pathlib import Path
from typing import TypeGuard

import numpy as np

from ._machine import memory_limit, without_bars
from ._types import Floats


class TooLarge(MemoryError, ValueError):
    """A request that is refused for its size, before any memory is taken."""


def warn(message: str) -> None:
    """Warn, and point at the line of the user's code that called the library."""
    package = str(Path(__file__).parent)
    frame = sys._getframe()
    level = 1
    while frame.f_back and frame.f_code.co_filename.startswith(package):
        frame = frame.f_back
        level += 1
    with without_bars():
        warnings.warn(message, stacklevel=level)


def require_memory(n_bytes: float, what: str, cure: str) -> None:
    """Refuse a job that would take more than half of the memory that may be used."""
    allowed = memory_limit() / 2
    if n_bytes > allowed:
        raise TooLarge(
            f"{what} would take {n_bytes / 1e9:,.1f} GB, and the limit is half of the memory "
            f"that this process may use, {allowed / 1e9:,.1f} GB. {cure}"
        )


def _is_real(value: object) -> TypeGuard[float]:
    """NumPy counts a duration among the integers, but its number depends on its unit."""
    return isinstance(value, numbers.Real) and not isinstance(value, np.timedelta64)


def whole_number(name: str, value: object, least: int = 1) -> int:
    """Return `value` as an int. A float such as 1e6 passes; 2.5 and True do not."""
    if _is_real(value) and not isinstance(value, bool) and math.isfinite(value):
        whole = int(value)
        if whole == value and whole >= least:
            return whole
    raise ValueError(f"{name} must be a whole number of at least {least}; got {value!r}.")


def positive(name: str, value: object) -> float:
    """Return `value` as a finite float above zero."""
    if not (_is_real(value) and 0 < float(value) < math.inf):
        raise ValueError(f"{name} must be a finite number above 0; got {value!r}.")
    return float(value)


def probabilities(name: str, value: object) -> Floats:
    """Return a read-only copy of `value` as floats in [0, 1]."""
    try:
        array = np.array(value, dtype=float)
    except (TypeError, ValueError):
        raise ValueError(f"{name} must be numbers between 0 and 1; got {value!r}.") from None
    outside = ~((array >= 0) & (array <= 1))
    if outside.any():
        where = f" at index {np.argwhere(outside)[0].tolist()}" if array.ndim else ""
        raise ValueError(f"{name} must lie between 0 and 1; got {array[outside][0]}{where}.")
    array.flags.writeable = False
    return array


def one_of(name: str, value: object, options: Collection[str]) -> str:
    """Return the option that `value` names, in any case."""
    if isinstance(value, str) and value.lower() in options:
        return value.lower()
    raise ValueError(f"{name} must be one of {', '.join(map(repr, options))}; got {value!r}.")


def instance(name: str, value: object, kind: type) -> None:
    """Refuse an argument of the wrong class."""
    if not isinstance(value, kind):
        raise TypeError(f"{name} must be a cdarn.{kind.__name__}; got {type(value).__name__}.")
