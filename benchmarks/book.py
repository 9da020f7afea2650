"""The cost of the book: its build, its stored results, and each chapter alone."""

import json
import os
import subprocess
import tempfile
from functools import partial

from .measure import ROOT, Rows, against, in_new_process, seconds, threads


def book() -> Rows:
    with tempfile.TemporaryDirectory() as empty_cache:  # as on a reader's first build
        settings = {"CDARN_REQUIRE_DATA": "1", "NUMBA_CACHE_DIR": empty_cache}
        build = partial(
            subprocess.run,
            ["make", "book"],
            cwd=ROOT,
            env=os.environ | threads(2) | settings,
            check=True,
            stdout=subprocess.DEVNULL,
        )
        minutes = seconds(build) / 60
    yield (
        "`make book`, with all data and compilation, on 2 cores",
        f"{minutes:.1f} min",
        against("8 min", minutes <= 8),
    )
    records = [json.loads(path.read_text()) for path in ROOT.glob("data/results/*.json")]
    minutes = sum(record["seconds"] for record in records) / 60
    whole = all(record["points_computed"] >= record["points"] for record in records)
    cores = max(record["cores"] for record in records)
    yield (
        f"`make results`, on {cores} cores",
        f"{minutes:.0f} min" + ("" if whole else ", but resumed from checkpoints"),
        against("1 hour on 2 cores", whole and cores <= 2 and minutes <= 60),
    )


def chapters() -> Rows:
    """Run each notebook's cells on one core, as a notebook's kernel would."""
    setup = (
        "import json, os, sys\n"
        "if hasattr(os, 'sched_setaffinity'):\n"
        "    os.sched_setaffinity(0, [min(os.sched_getaffinity(0))])\n"
        "from IPython.core.interactiveshell import InteractiveShell\n"
        "shell = InteractiveShell.instance(); sys.path[:0] = [os.getcwd(), 'book']\n"
        "import companion; os.chdir('book')"
    )
    for path in sorted(ROOT.glob("book/*.ipynb")):
        job = (
            f"for cell in json.load(open({path.name!r}, encoding='utf-8'))['cells']:\n"
            "    if cell['cell_type'] == 'code':\n"
            "        shell.run_cell(''.join(cell['source'])).raise_error()"
        )
        time, memory = in_new_process(
            setup, job, MPLBACKEND="agg", CDARN_REQUIRE_DATA="1", PYTHONWARNINGS="ignore"
        )
        if time > 5:
            yield (
                f"[{path.stem}]({path.stem}.ipynb)",
                f"{time:.0f} s, {memory:.2f} GB",
                against("3 min, 2 GB", time < 180 and memory < 2),
            )
