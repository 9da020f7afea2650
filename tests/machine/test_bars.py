import io
import sys
import warnings
from types import SimpleNamespace

import pytest

from cdarn._checks import warn
from cdarn._machine import bars, progress


class Terminal(io.StringIO):
    def isatty(self):
        return True


class Notebook(io.StringIO):
    __module__ = "ipykernel.iostream"


def left_on_screen(stream):
    """The lines that remain, where a carriage return goes back to overwrite its line."""
    lines = []
    for written in stream.getvalue().split("\n"):
        line = ""
        for piece in written.split("\r"):
            line = piece + line[len(piece) :]
        lines.append(line.rstrip())
    return lines


@pytest.fixture
def clock(monkeypatch):
    """A time that passes only when a test says so."""
    clock = SimpleNamespace(now=1000.0, time=lambda: clock.now)
    monkeypatch.setattr(bars, "time", clock)
    monkeypatch.delenv("CDARN_PROGRESS")
    return clock


def watch(kind, monkeypatch):
    monkeypatch.setattr(sys, "stderr", kind())
    return sys.stderr


@pytest.mark.parametrize(
    ("kind", "shows"), [(Terminal, True), (Notebook, True), (io.StringIO, False)]
)
def test_a_bar_shows_only_to_a_person_and_is_wiped(clock, monkeypatch, kind, shows):
    stream = watch(kind, monkeypatch)
    for _ in progress(range(5), "working"):
        clock.now += 1
    assert ("working" in stream.getvalue()) == shows
    assert left_on_screen(stream) == [""]


def test_nested_bars_leave_nothing_in_a_notebook(clock, monkeypatch):
    stream = watch(Notebook, monkeypatch)
    for _ in progress(range(3), "outer"):
        for _ in progress(range(4), "inner"):
            clock.now += 1
    assert "inner" in stream.getvalue()
    assert left_on_screen(stream) == [""]


@pytest.mark.parametrize("seconds", [0, 5])
def test_a_download_leaves_no_bar(clock, monkeypatch, seconds):
    stream = watch(Terminal, monkeypatch)
    with progress(None, "downloading", total=100) as bar:
        clock.now += seconds
        bar.update(64)
        bar.reset()  # these three calls are how pooch ends
        bar.update(100)
        bar.close()
    assert bool(stream.getvalue()) == bool(seconds)
    assert left_on_screen(stream) == [""]


def test_a_warning_leaves_no_bar(clock, monkeypatch):
    stream = watch(Terminal, monkeypatch)
    with warnings.catch_warnings(action="always"), progress(None, "working", total=2) as bar:
        warnings.showwarning = lambda message, *_: print(message, file=sys.stderr)
        clock.now += 3
        bar.update()
        warn("Take care.")
    assert left_on_screen(stream) == ["Take care.", ""]


def test_compiling_is_kept_out_of_the_estimate(clock, monkeypatch):
    stream = watch(Terminal, monkeypatch)
    monkeypatch.setattr(bars, "_CLOCK", bars._Stopwatch())
    with progress(None, "working", total=10) as bar:
        with bars.pause_for_compiling():
            clock.now += 600
        clock.now += 3
        bar.update()
    assert "3.00s/it" in stream.getvalue()
