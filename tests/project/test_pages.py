"""Each page must read well outside the site too: no raw markup, and no dead link."""

import re
from collections import Counter
from pathlib import Path

import nbformat
import pytest
from companion.markup import ANCHOR, CAPTION, CODE, IN_A_FOLD, NUMBER, SITE_ONLY
from companion.pairs import folding
from nbformat.v4 import new_markdown_cell

BOOK = Path(__file__).parents[2] / "book"
# Sphinx writes the API pages from the docstrings, so those pages exist only on the site.
PAGES = sorted(page.stem for page in BOOK.glob("*.md") if not page.stem.startswith("api"))
TEXTS = {page.stem: page.read_text("utf-8") for page in BOOK.glob("*.md")}
CHAPTERS = [name for name in PAGES if "\nkernelspec:" in TEXTS[name]]
SHOWN_RAW = {
    "a MyST role": r"\{[\w:-]+\}`",
    "a MyST directive": r"^\s*(:::|```\{)",
    "a MyST label": r"^\([\w-]+\)=|\$\$ *\(",
    "a MyST comment": r"^% ",
    "a definition list": r"^: ",
    "a footnote": r"\[\^",
    "an equation reference": r"\\(label|eqref|ref)\{",
    "a malformed or empty number": r"</?data\b",
    "an anchor that is not alone in its paragraph": r'[^\n]\n?<a id=|<a id="[^"]*"></a>\n?[^\n]',
    "a fold with no blank line inside": r"</summary>\n[^\n]|[^\n]\n</details>",
    "display maths that is not alone in its paragraph": r"[^\n]\$\$|\$\$[^\n]",
}


def cells(name):
    if name in CHAPTERS:
        return nbformat.read(BOOK / f"{name}.ipynb", as_version=4).cells
    return [new_markdown_cell(TEXTS[name])]


def shown(name, kind):
    return [
        output.data[kind]
        for cell in cells(name)
        for output in cell.get("outputs", [])
        if kind in output.get("data", {})
    ]


def prose(name):
    written = [cell.source for cell in cells(name) if cell.cell_type == "markdown"]
    text = SITE_ONLY.sub("", "\n\n".join(written + shown(name, "text/markdown")))
    text = CODE.sub(lambda code: "```{" if code[0].startswith("```{") else "code", text)
    return NUMBER.sub(lambda number: "NUMBER" if number[2] else "<data", text)


@pytest.mark.parametrize("name", PAGES)
def test_nothing_shows_as_raw_markup(name):
    text = prose(name)
    for what, pattern in SHOWN_RAW.items():
        found = re.search(pattern, text, re.M)
        assert not found, f"{what}: {text[max(found.start() - 30, 0) : found.end() + 30]!r}"
    assert not any("NUMBER" in maths for maths in re.split(r"\$+", text)[1::2]), "a number in maths"
    assert name in CHAPTERS or "NUMBER" not in text, "only a chapter can compute a number"


@pytest.mark.parametrize("name", PAGES)
def test_every_link_leads_somewhere(name):
    text = "\n".join([prose(name), *shown(name, "text/html")])
    for link in re.findall(r'(?:\]\(|href=")([^)"\s]+)', text):
        if link.startswith(("https://", "http://")):
            continue
        if link.startswith("_static/"):
            assert (BOOK / link).exists(), link
            continue
        file, _, anchor = link.partition("#")
        target = Path(file).stem or name
        assert target in TEXTS, link
        assert file in ("", target + (".ipynb" if target in CHAPTERS else ".md")), link
        if file.endswith(".ipynb"):
            places = [f"cell-id={cell.id}" for cell in cells(target) if ANCHOR.match(cell.source)]
        else:
            places = ANCHOR.findall(TEXTS[target])
        assert not anchor or anchor in places, link


@pytest.mark.parametrize("name", [name for name in CHAPTERS if "\n## Exercises\n" in TEXTS[name]])
def test_a_chapter_says_what_it_showed(name):
    headings = re.findall(r"^## (.*)", prose(name), re.M)
    assert headings[headings.index("Exercises") - 1] == "What this chapter showed"


def test_no_two_anchors_have_one_name():
    anchors = Counter(ANCHOR.findall(CODE.sub("", "\n".join(TEXTS.values()))))
    assert [anchor for anchor, count in anchors.items() if count > 1] == []


@pytest.mark.parametrize("name", CHAPTERS)
def test_figures_solutions_and_status(name):
    chapter = cells(name)
    for before, cell, after in zip(
        chapter, chapter[1:], [*chapter[2:], new_markdown_cell()], strict=False
    ):
        if cell.cell_type != "code":
            continue
        tags = cell.metadata.get("tags", [])
        assert cell.metadata.get("jupyter", {}) == folding(tags), cell.source
        pictures = sum("image/png" in output.get("data", {}) for output in cell.outputs)
        assert pictures == ("alt" in cell.metadata), f"one picture to an alt text: {cell.source}"
        if "solution" in tags:
            assert cell.outputs, f"a solution shows its answer: {cell.source}"
        if IN_A_FOLD & set(tags):
            assert before.source.endswith("</details>") or IN_A_FOLD & set(before.metadata.tags)
        else:
            assert pictures == bool(CAPTION.match(after.source)), f"the caption of: {cell.source}"
    assert prose(name).count("**Figure.**") == sum(bool(CAPTION.match(c.source)) for c in chapter)
    if re.search(r"\b(long_)?study\(", TEXTS[name]):
        assert [cell.source for cell in chapter].count("status()") == 1
        assert chapter[-1].source == "status()"
