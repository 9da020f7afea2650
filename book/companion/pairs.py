"""`make notebooks`: format and run chapters, and write both halves of each pair."""

import argparse
import re
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path

import jupytext
import nbformat
from nbformat import NotebookNode
from nbformat.v4 import new_markdown_cell

from .markup import ANCHOR, IN_A_FOLD
from .notebooks import borrow_outputs, run


def folding(tags: list[str]) -> dict[str, bool]:
    """What JupyterLab must be told so that it folds what the site folds."""
    if IN_A_FOLD & set(tags):
        return {"outputs_hidden": True, "source_hidden": True}
    if {"hide-input", "remove-input"} & set(tags):
        return {"source_hidden": True}
    return {}


def _split_at_anchors(cells: list[NotebookNode]) -> Iterator[NotebookNode]:
    """Start a cell at each anchor, and aim links between chapters at those cells.

    In a notebook that it has only just opened, JupyterLab can find a cell but not an anchor.
    """
    for cell in cells:
        if cell.cell_type != "markdown":
            yield cell
            continue
        text = re.sub(
            r"(\]\([\w-]+\.ipynb#)(?!cell-id=)", r"\1cell-id=", cell.source
        )
        for part in re.split(r"\n+(?=<a id=)", text):
            yield new_markdown_cell(part, metadata=cell.metadata)


def _ruff(notebook: NotebookNode, twin: Path, *command: str) -> NotebookNode:
    done = subprocess.run(
        [
            sys.executable,
            "-m",
            "ruff",
            *command,
            "--quiet",
            "--stdin-filename",
            twin,
        ],
        input=nbformat.writes(notebook),
        stdout=subprocess.PIPE,
        encoding="utf-8",
        check=True,
    )
    return nbformat.reads(done.stdout, as_version=4)


def refresh(page: Path, prose_only: bool = False) -> None:
    """Write nothing unless the whole chapter runs."""
    twin = page.with_suffix(".ipynb")
    text = page.read_text("utf-8")
    notebook = jupytext.reads(text, fmt="md:myst")
    notebook.cells = list(_split_at_anchors(notebook.cells))
    for number, cell in enumerate(notebook.cells):
        anchor = ANCHOR.match(cell.source)
        # Not random, so that a diff shows only what changed.
        cell.id = anchor[1] if anchor else f"cell-{number}"
        cell.metadata.pop("jupyter", None)
        if folds := folding(cell.metadata.get("tags", [])):
            cell.metadata.jupyter = folds
    notebook = _ruff(notebook, twin, "check", "--fix", "--exit-zero")
    notebook = _ruff(notebook, twin, "format")
    if not prose_only:
        for change in run(notebook, page.parent):
            print(f"  {change}")
    elif not borrow_outputs(notebook, twin):
        sys.exit(f"The code of {page.name} has changed; leave out --prose.")
    if page.read_text("utf-8") != text:
        sys.exit(f"{page.name} was edited while it ran, so nothing was written.")
    page.write_text(jupytext.writes(notebook, fmt="md:myst"), "utf-8")
    nbformat.write(notebook, twin)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("chapters", nargs="+")
    parser.add_argument(
        "--prose", action="store_true", help="run nothing: only the words changed"
    )
    args = parser.parse_args()
    for name in args.chapters:
        print(name, flush=True)
        refresh(Path(__file__).parents[1] / f"{name}.md", args.prose)
