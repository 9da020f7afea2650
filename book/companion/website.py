"""A Sphinx extension that runs each page and turns its plain Markdown into the site's MyST."""

import json
import os
import re
import time
from collections.abc import Iterator
from pathlib import Path

import jupytext
import nbformat
from docutils import nodes
from myst_nb.sphinx_ import NbMetadataCollector
from nbformat import NotebookNode
from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook
from sphinx.application import Sphinx
from sphinx.util.logging import getLogger

from . import api_links, downloads, launch
from .markup import CAPTION, IN_A_FOLD, for_site, site_links
from .notebooks import borrow_outputs, run

logger = getLogger(__name__)


def _read(app: Sphinx, name: str, source: list[str]) -> None:
    """Replace a page's text by a finished notebook, which MyST-NB then only has to draw."""
    page = Path(app.env.doc2path(name))
    if "\nkernelspec:" not in source[0]:
        notebook = new_notebook(cells=[new_markdown_cell(source[0])])
    else:
        text = re.sub(r"\{eval\}`([^`]*)`", _unconverted, source[0])
        notebook = jupytext.reads(text, fmt="md:myst")
        if os.environ.get("CDARN_PREVIEW") == "1":
            borrow_outputs(notebook, page.with_suffix(".ipynb"))
        else:
            _run(app, name, notebook, page)
    notebook.cells = list(_with_figures(notebook.cells))
    for cell in notebook.cells:
        if cell.cell_type == "markdown":
            cell.source = for_site(cell.source)
        for output in cell.get("outputs", []):
            data = output.get("data", {})
            for kind, change in (
                ("text/markdown", for_site),
                ("text/html", site_links),
            ):
                if kind in data:
                    data[kind] = change(data[kind])
    source[0] = nbformat.writes(notebook)


def _unconverted(role: re.Match[str]) -> str:
    return '<data value="{}">?</data>'.format(role[1].replace('"', "&quot;"))


def _run(app: Sphinx, name: str, notebook: NotebookNode, page: Path) -> None:
    started = time.time()
    changes = run(notebook, page.parent)
    # The saved numbers were made with all the data, and may differ without it.
    if "study warning" not in json.dumps(notebook.cells):
        for change in changes:
            if not change.endswith("not ?"):
                logger.warning(
                    f"{change}; run: make notebooks CHAPTERS={page.stem}",
                    location=name,
                )
    NbMetadataCollector.set_exec_data(
        app.env,
        name,
        {
            "mtime": started,
            "runtime": time.time() - started,
            "method": "live",
            "succeeded": True,
            "error": None,
            "traceback": None,
        },
    )


def _with_figures(cells: list[NotebookNode]) -> Iterator[NotebookNode]:
    """Give each picture its alt text, and the caption that opens the next cell."""
    for cell, after in zip(cells, [*cells[1:], new_markdown_cell()], strict=True):
        yield cell
        if "alt" not in cell.metadata:
            continue
        options = {"image": {"alt": cell.metadata.alt}}
        if caption := CAPTION.match(after.source):
            options["figure"] = {"caption": for_site(caption[1])}
            after.source = after.source[caption.end() :]
        # The picture goes in a cell of its own, since MyST-NB captions every output of a cell.
        pictures = [
            out for out in cell.outputs if "image/png" in out.get("data", {})
        ]
        cell.outputs = [out for out in cell.outputs if out not in pictures]
        tags = [*cell.metadata.get("tags", []), "remove-input"]
        yield new_code_cell(
            cell.source,
            outputs=pictures,
            metadata={"mystnb": options, "tags": sorted(set(tags))},
        )


def _fill_folds(app: Sphinx, tree: nodes.document) -> None:
    """Move the cells of a solution, or of bookkeeping, into the drop-down just before them."""
    for cell in list(tree.findall(nodes.container)):
        if not any(f"tag_{tag}" in cell["classes"] for tag in IN_A_FOLD):
            continue
        fold = cell.previous_sibling()
        if isinstance(fold, nodes.container) and fold.get("design_component"):
            cell.parent.remove(cell)
            fold.append(cell)
        else:
            logger.warning("A folded cell must follow a <details>.", location=cell)


def setup(app: Sphinx) -> dict[str, bool]:
    app.connect("config-inited", launch.add_buttons)
    app.connect("source-read", _read)
    app.connect("doctree-read", _fill_folds)
    app.connect("html-page-context", api_links.add_links)
    app.connect("html-page-context", downloads.add_button)
    app.connect("build-finished", downloads.write_notebooks)
    return {"parallel_read_safe": True}
