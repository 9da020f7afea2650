"""What the site's download button gives: the saved notebook, under a note on how to run it."""

from pathlib import Path
from typing import Any

import jupytext
import nbformat
from docutils import nodes
from nbformat.v4 import new_markdown_cell
from sphinx.application import Sphinx

import cdarn

from .launch import repository

NOTE = """\
> **To run this notebook,** you need the library `cdarn` {version}, the book's helpers (the package
> `companion`) and its stored results. All three are in {source}. In a clone of it, run
> `pip install ".[notebooks]" jupyterlab`. Then put this file in the folder `book/`, beside
> `companion/`, and open it there with `jupyter lab`. Its links to other chapters work there too."""


def add_button(
    app: Sphinx,
    page: str,
    template: str,
    context: dict[str, Any],
    tree: nodes.document | None,
) -> None:
    """Offer the notebook of every chapter. The theme does so only beside a Binder button."""
    if Path(app.srcdir, f"{page}.ipynb").exists():
        context["ipynb_source"] = f"{page}.ipynb"


def write_notebooks(app: Sphinx, error: Exception | None) -> None:
    """Write both halves of each pair, over what Sphinx has put there."""
    source = "the book's repository"
    if found := repository(app.srcdir):
        address, _ = found
        source = f"[{source}]({address})"
    note = NOTE.format(version=cdarn.__version__, source=source)
    for name in app.env.found_docs:
        twin = Path(app.srcdir, f"{name}.ipynb")
        download = Path(app.outdir, "_sources", f"{name}.ipynb")
        if twin.exists() and download.parent.exists():
            notebook = nbformat.read(twin, as_version=4)
            notebook.cells.insert(0, new_markdown_cell(note, id="how-to-run"))
            nbformat.write(notebook, download)
            jupytext.write(notebook, download.with_suffix(".md"), fmt="md:myst")
