"""Progress bars, for a person who is watching: on a terminal or in a notebook, and not in a log."""

import contextlib
import functools
import math
import multiprocessing
import os
import sys
import time
from collections.abc import Iterable, Iterator

from tqdm import tqdm

_DELAY_SECONDS = 2
_NOTEBOOK_COLUMNS = 88


def progress(
    items: Iterable[object] | None,
    label: str,
    *,
    total: float | None = None,
    initial: float = 0,
    unit: str = "it",
    unit_scale: bool = False,
) -> tqdm:
    """A bar that appears after two seconds and is wiped at the end, unless ``CDARN_PROGRESS=0``."""
    bar = (_NotebookBar if _in_notebook() else _Bar)(
        items,
        desc=label,
        total=total,
        initial=initial,
        unit=unit,
        unit_scale=unit_scale,
        delay=_DELAY_SECONDS,
        mininterval=0.5,
        leave=False,
        disable=not _is_watched(),
    )
    bar.start_clock()
    return bar


def without_bars() -> contextlib.AbstractContextManager[None]:
    """Wipe the bars while something else is printed, which would leave them behind."""
    return tqdm.external_write_mode(file=sys.stderr)


@contextlib.contextmanager
def pause_for_compiling() -> Iterator[None]:
    """Stop the bars' clock, since compiling says nothing about how long the rest will take."""
    if _is_watched() and multiprocessing.parent_process() is None:  # not from every worker
        _announce_compiling()
    with _CLOCK.paused():
        yield


@functools.cache  # so it is said once
def _announce_compiling() -> None:
    with without_bars():
        print("cdarn: compiling for this machine; later runs start sooner", file=sys.stderr)


def _in_notebook() -> bool:
    return type(sys.stderr).__module__.partition(".")[0] in ("ipykernel", "marimo")


def _is_watched() -> bool:
    if os.environ.get("CDARN_PROGRESS") == "0":
        return False
    try:
        return _in_notebook() or sys.stderr.isatty()
    except (AttributeError, ValueError):  # there is no stream, or it is closed
        return False


class _Stopwatch:
    """The time in seconds, less that of all pauses."""

    def __init__(self) -> None:
        self.lost = 0.0
        self.stopped_at: float | None = None

    def __call__(self) -> float:
        return self.stopped_at or time.time() - self.lost

    @contextlib.contextmanager
    def paused(self) -> Iterator[None]:
        now = self()
        self.stopped_at = now
        try:
            yield
        finally:
            self.lost = time.time() - now
            self.stopped_at = None


_CLOCK = _Stopwatch()


class _Bar(tqdm):
    """A bar that knows whether it was drawn.

    tqdm infers that from its times, and is misled by a `reset`, with which every download ends.
    """

    is_drawn = False

    def start_clock(self) -> None:
        self._time = _CLOCK
        self.start_t = _CLOCK()
        self.last_print_t = self.start_t

    def display(self, msg: str | None = None, pos: int | None = None) -> bool:
        self.is_drawn = self.is_drawn or _CLOCK() >= self.start_t + self.delay
        return self.is_drawn and super().display(msg, pos)

    def clear(self, nolock: bool = False) -> None:
        if self.is_drawn:
            super().clear(nolock)

    def close(self) -> None:
        self.delay = -math.inf if self.is_drawn else math.inf  # tqdm wipes a bar past its delay
        super().close()


class _NotebookBar(_Bar):
    """A notebook cannot move the cursor up to wipe a line, so all bars take turns on one."""

    def moveto(self, n: int) -> None:
        pass

    def __str__(self) -> str:
        return super().__str__().ljust(_NOTEBOOK_COLUMNS)
