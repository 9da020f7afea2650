"""`make results`: run the chapters' own code, with every study at full precision."""

import argparse
import contextlib
import io
import re
import sys
import time
from concurrent.futures import BrokenExecutor
from pathlib import Path

import jupytext
import matplotlib.pyplot as plt

from . import studies
from .workers import LocalWorkers, cluster_workers


def chapters() -> list[Path]:
    """The notebooks that hold a study, in the order of the book."""
    names = re.findall(
        r"(?:root|file): (\S+)", (studies.ROOT / "_toc.yml").read_text()
    )
    pages = [studies.ROOT / f"{name}.md" for name in names]
    return [
        page
        for page in pages
        if "kernelspec:" in page.read_text()
        and re.search(r"\b(long_)?study\(", page.read_text())
    ]


def run(chapter: Path) -> None:
    # So that workers are sent the functions, and not their names.
    scope = {"__name__": "__main__"}
    for cell in jupytext.read(chapter).cells:
        if cell.cell_type == "code":
            with contextlib.redirect_stdout(io.StringIO()):
                exec(compile(cell.source, chapter.name, "exec"), scope)
            plt.close("all")


def main() -> None:
    pages = {page.stem: page for page in chapters()}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "chapters", nargs="*", help=f"default: all of {', '.join(pages)}"
    )
    parser.add_argument(
        "--precision",
        type=float,
        help="a relative error below 1, or a number of realisations",
    )
    parser.add_argument("--scheduler", help="the address of a Dask scheduler")
    args = parser.parse_args()
    if unknown := set(args.chapters) - set(pages):
        parser.error(
            f"no chapter {unknown.pop()!r} has a study; choose from {', '.join(pages)}"
        )
    if args.precision is not None and not (
        0 < args.precision < 1
        or (args.precision >= 2 and args.precision.is_integer())
    ):
        parser.error(
            f"the precision must be like 0.005 or like 20000; got {args.precision:g}"
        )

    plt.switch_backend("agg")
    started = time.monotonic()
    workers = cluster_workers(args.scheduler) if args.scheduler else LocalWorkers()
    with workers as executor:
        studies.recompute = studies.Recompute(
            studies.ROOT / ".checkpoints", executor, args.precision
        )
        for name in args.chapters or pages:
            print(name, file=sys.stderr)
            run(pages[name])
    print(f"Done in {(time.monotonic() - started) / 60:.1f} min.", file=sys.stderr)


if __name__ == "__main__":
    try:
        main()
    except KeyboardInterrupt:
        sys.exit("Stopped. Finished points are saved; run it again to resume.")
    except BrokenExecutor:
        sys.exit(
            "A worker died, most likely for lack of memory. Finished points are saved; "
            "run it again with fewer workers, as in NUMBA_NUM_THREADS=1 make results."
        )
    except OSError as error:
        sys.exit(f"error: {error}")
