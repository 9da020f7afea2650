"""Writing a file whole or not at all."""

import contextlib
import os
import shutil
from collections.abc import Iterator
from pathlib import Path
from typing import TextIO

_MAX_LINKS = 40  # in a row, as on Linux


@contextlib.contextmanager
def replacing(path: Path) -> Iterator[TextIO]:
    """Write a text file whole or not at all, even if the process is killed.

    A symbolic link is followed. A device or a pipe cannot be replaced, and is simply written to.
    """
    descriptor = _descriptor(path)
    if descriptor is not None or (path.exists() and not path.is_file()):
        with _open(path if descriptor is None else os.dup(descriptor)) as stream:
            yield stream
        return
    target = Path(os.path.realpath(path))
    partial = target.with_name(f".{target.name}.{os.getpid()}.partial")
    try:
        with _open(partial) as stream:
            with contextlib.suppress(OSError):  # the file is new, or its disk has no permissions
                shutil.copymode(target, partial)
            yield stream
            stream.flush()
            os.fsync(stream.fileno())
        partial.replace(target)
    finally:
        partial.unlink(missing_ok=True)


def _open(file: Path | int) -> TextIO:
    return open(file, "w", encoding="utf-8", newline="")


def _descriptor(path: Path) -> int | None:
    """The open file that a path such as /dev/stdout stands for, which the shell may share."""
    for _ in range(_MAX_LINKS):
        if path.name.isdecimal() and os.path.realpath(path.parent) == os.path.realpath("/dev/fd"):
            return int(path.name)
        if not path.is_symlink():
            return None
        path = path.parent / path.readlink()
    raise OSError(f"{path} is a symbolic link that leads in a circle; choose another name.")
