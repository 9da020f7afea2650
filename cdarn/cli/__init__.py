"""The ``cdarn`` command: report on a file, fit it, simulate a network, or fetch data.

This module is quick to import, so that Ctrl-C is handled from the start. It hands over to
`commands`, which parses the arguments and runs one of `report`, `fit`, `simulate` and `data`.
"""

import contextlib
import gc
import os
import signal
import sys
import threading
from collections.abc import Iterator, Sequence

_STOPPED = 130  # the shell's exit status for Ctrl-C


def main(argv: Sequence[str] | None = None) -> int:
    """Run a command, and return its exit status."""
    try:
        with _starting_up() if argv is None else contextlib.nullcontext():
            from .commands import run
        return run(argv)
    except KeyboardInterrupt:
        return _stopped()
    finally:
        if argv is None:  # the process is ending, and a last search for garbage is slow
            gc.freeze()


@contextlib.contextmanager
def _starting_up() -> Iterator[None]:
    """What the imports make lasts to the end, so the garbage collector need never look at it."""
    gc.disable()
    try:
        with _leaving_at_once():
            yield
    finally:
        gc.freeze()
        gc.enable()


def _stopped() -> int:
    print("cdarn: stopped", file=sys.stderr, flush=True)
    return _STOPPED


@contextlib.contextmanager
def _leaving_at_once() -> Iterator[None]:
    """End the process on Ctrl-C. An import may swallow the exception, or turn it into another."""
    is_heeded = signal.getsignal(signal.SIGINT) is signal.default_int_handler
    if not is_heeded or threading.current_thread() is not threading.main_thread():
        yield
        return
    signal.signal(signal.SIGINT, lambda *_: os._exit(_stopped()))
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, signal.default_int_handler)
