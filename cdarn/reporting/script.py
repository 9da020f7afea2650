"""Calls to the library that write themselves down, so that a report's code cannot go stale."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from functools import partial
from typing import Generic, NamedTuple, TypeVar

from .threads import side_by_side

Value = TypeVar("Value")
_WIDTH = 88


class Named(NamedTuple, Generic[Value]):
    """A value, and the expression that stands for it in the script."""

    text: str
    value: Value

    def __repr__(self) -> str:
        return self.text


class Script:
    """The lines so far. A call is written as ``target = cdarn.function(...)`` if it succeeds."""

    def __init__(self) -> None:
        self.lines: list[str] = []

    def call(
        self, target: str, function: Callable[..., Value], *arguments: object, **options: object
    ) -> Value:
        result = _run(function, arguments, options)
        self.lines.append(_line(target, function, arguments, options))
        return result

    def call_each(
        self,
        function: Callable[..., Value],
        argument: object,
        options_by_target: Mapping[str, Mapping[str, object]],
    ) -> list[Value]:
        """Make several calls side by side, and write them down in the order given."""
        calls = options_by_target.items()
        results = side_by_side([partial(_run, function, (argument,), given) for _, given in calls])
        self.lines += [_line(target, function, (argument,), given) for target, given in calls]
        return results

    def text(self, reading: str | None) -> str:
        imports = ["import cdarn", "from cdarn.evaluation.copying import copying_tests", ""]
        first = (
            f"net = {reading}" if reading else "# net is the network that was given to report()."
        )
        return "\n".join([*imports, first, *self.lines]) + "\n"


def _run(
    function: Callable[..., Value], arguments: tuple[object, ...], options: Mapping[str, object]
) -> Value:
    return function(*map(_value, arguments), **{key: _value(one) for key, one in options.items()})


def _value(item: object) -> object:
    return item.value if isinstance(item, Named) else item


def _line(
    target: str,
    function: Callable[..., object],
    arguments: tuple[object, ...],
    options: Mapping[str, object],
) -> str:
    words = [*map(repr, arguments)]
    words += [f"{name}={value!r}" for name, value in options.items() if name != "executor"]
    home = "" if function.__name__ == "copying_tests" else "cdarn."
    start = f"{target} = {home}{function.__name__}("
    inside = ", ".join(words)
    if len(start + inside) >= _WIDTH:
        inside = inside if len(inside) + 4 < _WIDTH else ",\n    ".join(words)
        inside = f"\n    {inside}\n"
    return f"{start}{inside})"
