import os
import stat
import sys
from pathlib import Path

import pytest

from cdarn._machine import replacing

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="needs links and named pipes")


def write(path, text="new"):
    with replacing(path) as stream:
        stream.write(text)


@pytest.mark.parametrize("exists", [True, False])
def test_a_symbolic_link_is_written_through(tmp_path, exists):
    if exists:
        write(tmp_path / "file", "old")
    (tmp_path / "link").symlink_to("file")
    write(tmp_path / "link")
    assert (tmp_path / "link").is_symlink()
    assert (tmp_path / "file").read_text() == "new"


def test_a_failure_leaves_the_linked_file_as_it_was(tmp_path):
    write(tmp_path / "file", "old")
    (tmp_path / "link").symlink_to("file")
    with pytest.raises(KeyboardInterrupt), replacing(tmp_path / "link") as stream:
        stream.write("new")
        raise KeyboardInterrupt
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old", "old"]


def test_a_private_file_stays_private(tmp_path):
    (tmp_path / "file").touch(0o600)
    write(tmp_path / "file")
    assert stat.S_IMODE((tmp_path / "file").stat().st_mode) == 0o600


def test_a_pipe_is_written_to(tmp_path):
    os.mkfifo(tmp_path / "pipe")
    with open(os.open(tmp_path / "pipe", os.O_RDONLY | os.O_NONBLOCK)) as reader:
        write(tmp_path / "pipe")
        assert reader.read() == "new"
    assert (tmp_path / "pipe").is_fifo()


def test_a_stream_that_the_shell_opened_is_continued(tmp_path):
    with open(tmp_path / "log", "w") as log:
        print("before", file=log, flush=True)
        (tmp_path / "stdout").symlink_to(Path("/dev/fd", str(log.fileno())))
        write(tmp_path / "stdout", "new\n")
        print("after", file=log)
    assert (tmp_path / "log").read_text().split() == ["before", "new", "after"]


def test_a_circle_of_links_is_refused(tmp_path):
    (tmp_path / "link").symlink_to("link")
    with pytest.raises(OSError, match="circle"):
        write(tmp_path / "link")
