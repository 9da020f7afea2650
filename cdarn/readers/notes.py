"""What the readers tell the user: errors that point at a row, and warnings that are kept."""

import contextlib
import contextvars
import functools
from collections.abc import Callable, Iterator
from typing import Any, ParamSpec, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from .. import _checks
from .._messages import Message
from .._types import Integers
from ..core.network import TemporalNetwork

# Names a row for a message, as in "calls.csv, line 7".
Locate: TypeAlias = Callable[[int], str]

_Arguments = ParamSpec("_Arguments")
_kept: contextvars.ContextVar[tuple[list[str], ...]] = contextvars.ContextVar("kept", default=())


class BadRows(ValueError):
    """An error that goes away if the `rows` are left out."""

    rows: Integers


def short(value: object, limit: int = 60) -> str:
    """The start of a value's repr, for a message."""
    text = repr(value)
    return text if len(text) <= limit else f"{text[: limit - 3]}..."


def reject(
    bad: ArrayLike,
    values: NDArray[Any] | pd.Series,
    locate: Locate,
    problem: str,
    ambiguous: bool = False,
) -> None:
    """Raise for the first row where `bad` holds, if any. `ambiguous` rows may not be skipped.

    A `problem` that is a `Message` keeps its options.
    """
    rows = np.flatnonzero(bad)
    if not len(rows):
        return
    more = f" (And {len(rows) - 1:,} more like it.)" if len(rows) > 1 else ""
    value = values.iloc[rows[0]] if isinstance(values, pd.Series) else values[rows[0]]
    message = Message(f"{locate(rows[0])}: {short(str(value))} ", problem, more)
    if ambiguous:
        raise ValueError(message)
    error = BadRows(message)
    error.rows = rows
    raise error


@contextlib.contextmanager
def renumbered(to_outer: Callable[[Integers], Integers]) -> Iterator[None]:
    """Let `BadRows` that were found in a selection of rows point at the rows of the whole."""
    try:
        yield
    except BadRows as error:
        error.rows = to_outer(error.rows)
        raise


def warn(message: str) -> None:
    """Warn at the line that called the library, and keep the message for `keeps_warnings`.

    A reader says each thing once, even if it goes over its rows again.
    """
    if any(message in messages for messages in _kept.get()):
        return
    for messages in _kept.get():
        messages.append(str(message))
    _checks.warn(message)


def keeps_warnings(
    reader: Callable[_Arguments, TemporalNetwork],
) -> Callable[_Arguments, TemporalNetwork]:
    """Make a reader list in ``net.source["warnings"]`` what it said through `warn`."""

    @functools.wraps(reader)
    def read(*args: _Arguments.args, **options: _Arguments.kwargs) -> TemporalNetwork:
        messages: list[str] = []
        token = _kept.set((*_kept.get(), messages))
        try:
            net = reader(*args, **options)
        finally:
            _kept.reset(token)
        net.source["warnings"] = messages
        return net

    return read
