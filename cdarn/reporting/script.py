"""Calls to the library that write themselves down, so that a report's code cannot go stale."""

from __future__ import annotations

from collections.abc import Callable
from concurrent.futures import Future
from typing import Any, Generic, NamedTuple, TypeVar

from .._machine import cores
from .threads import side_by_side

Value = TypeVar("Value")
_WIDTH = 88
_IMPORTED = {"copying_tests": "cdarn.evaluation.copying"}  # all else is a name of cdarn itself


class Named(NamedTuple, Generic[Value]):
    """A value, and the expression that stands for it in the script."""

    text: str
    value: Value

    def __repr__(self) -> str:
        return self.text


class Call(Generic[Value]):
    """``target = function(*arguments, **options)``, to be run and to be written."""

    def __init__(
        self, target: str, function: Callable[..., Value], *arguments: object, **options: object
    ) -> None:
        self._function = function
        self._arguments = arguments
        self._options = options
        words = [*map(repr, arguments)]
        words += [f"{name}={value!r}" for name, value in options.items() if name != "executor"]
        name = function.__name__
        start = f"{target} = {name}(" if name in _IMPORTED else f"{target} = cdarn.{name}("
        inside = ", ".join(words)
        if len(start + inside) >= _WIDTH:
            inside = inside if len(inside) + 4 < _WIDTH else ",\n    ".join(words)
            inside = f"\n    {inside}\n"
        self.line = f"{start}{inside})"

    def __call__(self) -> Value:
        options = {name: _value(item) for name, item in self._options.items()}
        return self._function(*map(_value, self._arguments), **options)


def _value(item: object) -> object:
    return item.value if isinstance(item, Named) else item


class Script:
    """The lines so far. A call is written down when it has been run, and has succeeded."""

    def __init__(self) -> None:
        self.lines: list[str] = []
        self._prepared: dict[str, Future[Any]] = {}

    def prepare(self, *calls: Call[Any]) -> None:
        """Work calls out side by side, so that `run` finds their results or errors waiting.

        On one core this does nothing, so a call that may not be needed then costs nothing.
        """
        if min(cores(), len(calls)) < 2:
            return
        self._prepared |= zip((call.line for call in calls), side_by_side(calls), strict=True)

    def run(self, call: Call[Value]) -> Value:
        prepared = self._prepared.pop(call.line, None)
        result: Value = prepared.result() if prepared else call()
        self.lines.append(call.line)
        return result

    def text(self, reading: str | None) -> str:
        imports = [f"from {module} import {name}" for name, module in _IMPORTED.items()]
        first = (
            f"net = {reading}" if reading else "# net is the network that was given to report()."
        )
        return "\n".join(["import cdarn", *imports, "", first, *self.lines]) + "\n"
