"""The report command from a cold start, side by side with an earlier release."""

import io
import os
import shutil
import subprocess
import sys
import tarfile
import tempfile
from functools import partial
from pathlib import Path

import numpy as np

import cdarn

from .measure import ROOT, Rows, against, seconds, take_turns, threads

RELEASE = "32b22fa"
_FIRST = ("report", str(ROOT / "data" / "example.csv"), "-r", "10min")
_EMAIL = ("report", "email", "-r", "1h")


def report() -> Rows:
    cdarn.datasets.load("email")  # so that the section is skipped at once without the data
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        if not _unpack_release(folder / "release"):
            print(f"Skipped report: it needs a git clone that holds the commit {RELEASE}.")
            return
        ours = partial(_run, ROOT, folder / "ours")
        theirs = partial(_run, folder / "release", folder / "theirs")
        starts = [partial(run, _FIRST, cold=True) for run in (ours, theirs)]
        now, before = np.median([[seconds(start) for start in starts] for _ in range(3)], axis=0)
        yield _row("First `cdarn report data/example.csv -r 10min`, compiling", now, before, 2 / 3)
        turns = take_turns(partial(ours, _EMAIL), partial(theirs, _EMAIL), turns=7)
        now, before = np.median(turns, axis=1)
        yield _row("`cdarn report email -r 1h` on two cores, start-up included", now, before, 1 / 2)


def _unpack_release(folder: Path) -> bool:
    try:
        archive = subprocess.check_output(["git", "archive", RELEASE, "cdarn"], cwd=ROOT)
    except (OSError, subprocess.CalledProcessError):
        return False
    with tarfile.open(fileobj=io.BytesIO(archive)) as files:
        files.extractall(folder, filter="data")
    return True


def _run(source: Path, work: Path, words: tuple[str, ...], cold: bool = False) -> None:
    """Run the command from one copy of the library, with a compile cache of its own in `work`."""
    if cold:
        shutil.rmtree(work, ignore_errors=True)
    work.mkdir(exist_ok=True)
    settings = {"PYTHONPATH": str(source), "NUMBA_CACHE_DIR": str(work / "compiled"), **threads(2)}
    subprocess.run(
        [sys.executable, "-m", "cdarn", *words],
        cwd=work,
        env=os.environ | settings,
        check=True,
        stdout=subprocess.DEVNULL,
    )


def _row(job: str, now: float, before: float, target: float) -> tuple[str, str, str]:
    ratio = now / before
    result = f"{now:.1f} s, against {before:.1f} s for release {RELEASE}: {ratio:.2f} of the time"
    return job, result, against(f"{target:.2f} of the time", ratio <= target)
