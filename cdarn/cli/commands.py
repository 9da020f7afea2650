"""Choosing a command, running it, and saying in one line what went wrong."""

import argparse
import io
import os
import sys
import warnings
from collections.abc import Sequence
from typing import NoReturn

from .._machine import without_bars
from .._messages import message_of
from .._version import __version__
from . import data, fit, report, simulate
from .reading import flag

_COMMANDS = {"report": report, "fit": fit, "simulate": simulate, "data": data}


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        self.exit(2, f"cdarn: error: {message}; see '{self.prog} --help'\n")


def _parser() -> argparse.ArgumentParser:
    parser = _Parser(
        prog="cdarn", description="Fit and simulate the CDARN(p) model of temporal networks."
    )
    parser.add_argument("--version", action="version", version=f"cdarn {__version__}")
    commands = parser.add_subparsers(required=True, dest="command")

    for name, module in _COMMANDS.items():
        command = commands.add_parser(name, help=module.HELP, description=module.HELP)
        command.set_defaults(run=module.run)
        module.add_options(command)
    return parser


def run(argv: Sequence[str] | None) -> int:
    """Run a command, and return its exit status."""
    _escape_what_cannot_be_printed()
    args = _parser().parse_args(argv)
    try:
        with warnings.catch_warnings():
            warnings.showwarning = lambda warning, *_: _say("note", warning)  # type: ignore
            args.run(args)
            sys.stdout.flush()
    except BrokenPipeError:  # the reader, such as `head`, has seen enough
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    except Exception as error:
        _say("error", error)
        return 1
    return 0


def _escape_what_cannot_be_printed() -> None:
    """A Windows code page lacks most letters. Write those as escapes, as standard error does."""
    if isinstance(sys.stdout, io.TextIOWrapper) and sys.stdout.encoding.lower() != "utf-8":
        sys.stdout.reconfigure(errors="backslashreplace")


def _say(kind: str, problem: Exception) -> None:
    """Print an error or a warning on one line, with its options spelled as flags."""
    text = message_of(problem).for_shell(flag)
    line = " ".join(text.splitlines()) or type(problem).__name__
    with without_bars():
        print(f"cdarn: {kind}: {line}", file=sys.stderr)
