"""Messages that keep the options they name as values, so that nothing has to parse prose.

A `Message` is a string, written for Python. Given to an error or a warning it stays whole in
``args[0]``, and the command line spells its options again as flags.
"""

from __future__ import annotations

import json
from collections.abc import Callable
from typing import NamedTuple, TypeAlias


class Option(NamedTuple):
    """A keyword argument, such as ``y="seasonal"``. Without a value it is written ``y=``."""

    name: str
    value: object = None

    def __str__(self) -> str:
        if self.value is None:
            return f"{self.name}="
        if isinstance(self.value, str):
            return f"{self.name}={json.dumps(self.value, ensure_ascii=False)}"
        return f"{self.name}={self.value!r}"


class Phrase(NamedTuple):
    """Words that differ between Python and the command line by more than an option's spelling."""

    python: str
    shell: str

    def __str__(self) -> str:
        return self.python


Part: TypeAlias = str | Option | Phrase


class Message(str):
    """The `parts` joined. A part may be another message, whose own parts are then kept.

    Examples
    --------
    >>> message = Message("Fit with ", Option("y", "seasonal"), ".")
    >>> message
    'Fit with y="seasonal".'
    >>> message.for_shell(lambda option: f"--{option.name} {option.value}")
    'Fit with --y seasonal.'
    """

    parts: tuple[Part, ...]

    def __new__(cls, *parts: Part) -> Message:
        message = super().__new__(cls, "".join(map(str, parts)))
        nested = (part.parts if isinstance(part, Message) else [part] for part in parts)
        message.parts = tuple(piece for pieces in nested for piece in pieces)
        return message

    def for_shell(self, flag: Callable[[Option], str]) -> str:
        """The text for the command line, where `flag` spells an option."""

        def spelled(part: Part) -> str:
            if isinstance(part, Option):
                return flag(part)
            return part.shell if isinstance(part, Phrase) else part

        return "".join(map(spelled, self.parts))


def message_of(problem: BaseException) -> Message:
    """What an error or a warning says, with its options if it has kept them."""
    match problem.args:
        case (Message() as message,):
            return message
    return Message(str(problem))


class Unanswerable(ValueError):
    """The data cannot answer this question. Any other error is a slip, or a bug."""
