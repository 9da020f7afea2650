"""A small book, built with the real configuration, from plain Markdown to the site."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import jupytext
import pytest
from bs4 import BeautifulSoup
from companion.api_links import linked
from companion.markup import for_site
from companion.pairs import refresh
from pygments import highlight
from pygments.formatters import HtmlFormatter
from pygments.lexers import PythonLexer

ROOT = Path(__file__).parents[2]
HEADER = (ROOT / "book/model.md").read_text("utf-8").split("# ")[0]
CHAPTER = """# Title

```{code-cell}
x = 1
```

First <data value="x"></data>, and [see below](index.ipynb#later).

<a id="later"></a>

## A heading that may be reworded

```{code-cell}
---
alt: A rising line.
tags: [hide-input]
---
import matplotlib.pyplot as plt

x = 2
print("not a picture")
plt.plot([0, x])
plt.show()
```

**Figure.** It reaches <data value="x if x &gt; 1 else 0"></data>.

> **Warning.** Mind
> the gap.

<details><summary>Bookkeeping</summary>

A long table.

</details>

```{code-cell}
:tags: [folded, remove-input]

print("many rows")
```

<details><summary>Solution</summary>

In words.

</details>

```{code-cell}
:tags: [solution]

print(21 * x)
```
"""


@pytest.fixture(scope="module")
def page(tmp_path_factory):
    root = tmp_path_factory.mktemp("book")
    for name in ("companion", "_static"):
        shutil.copytree(ROOT / "book" / name, root / "book" / name)
    shutil.copy(ROOT / "_config.yml", root)
    (root / "_toc.yml").write_text("format: jb-book\nroot: book/index\n")
    page = root / "book/index.md"
    page.write_text(HEADER + CHAPTER)
    refresh(page)
    return page


def test_both_halves_get_the_numbers_where_they_stand(page):
    source, twin = (jupytext.read(page.with_suffix(suffix)).cells for suffix in (".md", ".ipynb"))
    assert [(c.source, c.metadata) for c in source] == [(c.source, c.metadata) for c in twin]
    assert twin[2].source == (
        'First <data value="x">1</data>, and [see below](index.ipynb#cell-id=later).'
    )
    assert twin[3].id == "later"
    assert twin[-1].metadata.jupyter == {"outputs_hidden": True, "source_hidden": True}


@pytest.mark.parametrize(
    ("change", "prose_only", "error"),
    [(('value="x"', 'value="typo"'), False, ValueError), (("x = 1", "x = 3"), True, SystemExit)],
)
def test_a_refresh_that_fails_writes_nothing(page, tmp_path, change, prose_only, error):
    twin = Path(shutil.copy(page.with_suffix(".ipynb"), tmp_path))
    twin.with_suffix(".md").write_text(page.read_text().replace(*change))
    with pytest.raises(error, match="typo|has changed"):
        refresh(twin.with_suffix(".md"), prose_only)
    assert twin.read_text() == page.with_suffix(".ipynb").read_text()


def test_the_site_dresses_the_marks_and_refuses_a_stale_number(page, tmp_path):
    shutil.copytree(page.parents[1], tmp_path, dirs_exist_ok=True)
    (tmp_path / "book/index.md").write_text(page.read_text().replace(">2</data>", ">7</data>"))
    build = subprocess.run(
        [Path(sys.executable).with_name("jupyter-book"), "build", "-W", "--keep-going", "-q", "."],
        cwd=tmp_path,
        env=os.environ | {"CDARN_PREVIEW": "0"},
        capture_output=True,
        text=True,
    )
    assert build.returncode != 0
    assert build.stderr.count("index.md") == 1
    assert "is 2, not 7" in build.stderr

    built = (tmp_path / "_build/html/book/index.html").read_text("utf-8")
    article = BeautifulSoup(built, "html.parser").article
    (figure,) = article.select("figure")
    assert figure.img["alt"] == "A rising line."
    assert figure.select_one(".caption-text").text == "It reaches 2."
    assert article.find("a", string="see below")["href"] == "#later"
    assert article.select_one("#later")
    assert article.select_one(".admonition.warning").text.split()[-1] == "gap."
    bookkeeping, solution = article.select("details.sd-dropdown")
    assert bookkeeping.select_one(".cell_output").text.strip() == "many rows"
    assert "In words." in solution.text
    assert solution.select_one(".cell_output").text.strip() == "42"

    assert "_sources/book/index.ipynb" in built
    note, *cells = jupytext.read(tmp_path / "_build/html/_sources/book/index.ipynb").cells
    assert "pip install" in note.source
    assert cells == jupytext.read(page.with_suffix(".ipynb")).cells


def test_marks_shown_as_code_are_left_alone():
    text = 'Write `<data value="x"></data>` or `[a](b.ipynb)`.\n\n```text\n> **Note.** Hi\n```'
    assert for_site(text) == text


def test_links_in_html_lead_to_the_site():
    assert for_site('<a href="a.ipynb#cell-id=b">') == '<a href="a.html#b">'


def api_links(html):
    names = ["fit", "CDARN", "Fit.summary", "mean_time", "datasets", "datasets.load"]
    page = linked(html, {f"cdarn.{name}": name for name in names})
    return [(link.text, link["href"]) for link in BeautifulSoup(page, "html.parser").select(".api")]


@pytest.mark.parametrize(
    ("code", "target"),
    [
        ("cdarn.fit", "fit"),
        ("fit(net, p=2)", "fit"),
        ("CDARN", "CDARN"),
        ("mean_time", "mean_time"),
        ("fit.summary()", "Fit.summary"),
        ("datasets.load", "datasets.load"),
        ("fit", None),
        ("cdarn fit calls.csv", None),
        ("cdarn.unknown", None),
    ],
)
def test_a_name_in_prose_leads_to_the_api(code, target):
    html = f'<code class="literal">{code}</code>'
    assert api_links(html) == ([(code, target)] if target else [])
    assert api_links(f'<a href="elsewhere">{html}</a>') == []


def test_a_name_in_code_leads_to_the_api():
    code = 'import cdarn\nfit = cdarn.fit(cdarn.datasets.load("cdarn.fit")).q  # cdarn.CDARN'
    html = highlight(code, PythonLexer(), HtmlFormatter())
    assert api_links(html) == [("fit", "fit"), ("load", "datasets.load")]
