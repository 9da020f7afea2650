"""The launch button appears only if the repository's address is known."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import nbformat
import pytest
from companion.launch import repository
from nbformat.v4 import new_markdown_cell, new_notebook

ROOT = Path(__file__).parents[2]
ADDRESS = "https://github.com/OWNER/NAME"


@pytest.fixture
def clone(tmp_path, monkeypatch):
    for name in ("CDARN_REPOSITORY", "CDARN_BRANCH", "GITHUB_REPOSITORY"):
        monkeypatch.delenv(name, raising=False)
    subprocess.run(["git", "init", "-q", "-b", "trunk", tmp_path], check=True)
    return tmp_path


@pytest.mark.parametrize(
    ("remote", "public"),
    [
        ("git@github.com:OWNER/NAME.git", True),
        ("https://me:secret@github.com/OWNER/NAME/", True),
        ("../NAME.git", False),
    ],
)
def test_the_address_comes_from_the_remote(clone, remote, public):
    subprocess.run(["git", "remote", "add", "origin", remote], cwd=clone, check=True)
    assert repository(clone) == ((ADDRESS, "trunk") if public else None)


@pytest.mark.parametrize("environment", [{}, {"GITHUB_REPOSITORY": "OWNER/NAME"}])
def test_a_built_page(clone, environment):
    """Build one small chapter with the book's real configuration."""
    for name in ("companion", "_static"):
        shutil.copytree(ROOT / "book" / name, clone / "book" / name)
    shutil.copy(ROOT / "_config.yml", clone)
    header = (ROOT / "book/index.md").read_text("utf-8").split("# ")[0]
    (clone / "book/index.md").write_text(header + "# Title\n\n```{code-cell}\n1\n```\n")
    twin = new_notebook(cells=[new_markdown_cell("the saved twin")])
    nbformat.write(twin, clone / "book/index.ipynb")
    (clone / "_toc.yml").write_text("format: jb-book\nroot: book/index\n")
    command = [Path(sys.executable).with_name("jupyter-book"), "build", "-W", "-q", "."]
    subprocess.run(command, cwd=clone, env=os.environ | environment, check=True)
    page = (clone / "_build/html/book/index.html").read_text("utf-8")
    if environment:
        assert "mybinder.org/v2/gh/OWNER/NAME/trunk?urlpath=lab/tree/book/index.ipynb" in page
    else:
        assert "mybinder" not in page
        assert "github.com" not in page
    note, saved = nbformat.read(clone / "_build/html/_sources/book/index.ipynb", 4).cells
    assert saved.source == "the saved twin"
    assert "`companion`" in note.source
    assert (ADDRESS in note.source) == bool(environment)
