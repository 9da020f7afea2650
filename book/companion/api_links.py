"""On the site, link the library's names, in prose and in code, to their place in the API pages."""

import re
from collections.abc import Iterator, Mapping
from typing import Any

from bs4 import BeautifulSoup, Tag
from docutils import nodes
from sphinx.application import Sphinx

# What the book always calls an object of each class, as in `net.plot()`.
INSTANCES = {
    "backbone": "Backbone",
    "fit": "Fit",
    "model": "CDARN",
    "net": "TemporalNetwork",
    "report": "Report",
}
_NAME_OR_CALL = re.compile(r"([\w.]+)(\(.*)?", re.S)


def add_links(
    app: Sphinx,
    page: str,
    template: str,
    context: dict[str, Any],
    tree: nodes.document | None,
) -> None:
    if "body" not in context:  # such as the search page
        return
    addresses = {
        name: f"{app.builder.get_relative_uri(page, home)}#{anchor}"
        for name, _, _, home, anchor, _ in app.env.get_domain("py").get_objects()
    }
    context["body"] = linked(context["body"], addresses)


def linked(html: str, addresses: Mapping[str, str]) -> str:
    """`addresses` has each documented name in full, such as "cdarn.Fit.summary"."""
    soup = BeautifulSoup(html, "html.parser")
    for tag, name in [*_in_prose(soup), *_in_code(soup)]:
        if name in addresses and not tag.find_parent(["a", "summary"]):
            link = {"href": addresses[name], "class": "api", "title": name}
            tag.wrap(soup.new_tag("a", attrs=link))
    return str(soup)


def _in_prose(soup: BeautifulSoup) -> Iterator[tuple[Tag, str]]:
    """Each piece of inline code that may be a name or a call, and the name in full."""
    for tag in soup.select("code.literal"):
        match = _NAME_OR_CALL.fullmatch(tag.get_text())
        if not match or (match[0].isalpha() and match[0].islower()):
            continue  # a plain word, such as `score`, may be a column or a variable
        first, dot, rest = match[1].removeprefix("cdarn.").partition(".")
        if dot:
            first = INSTANCES.get(first, first)
        yield tag, f"cdarn.{first}{dot}{rest}"


def _in_code(soup: BeautifulSoup) -> Iterator[tuple[Tag, str]]:
    """The last word of each dotted name that starts with `cdarn`, and the name in full."""
    for word in soup.select("pre span.n"):
        if word.get_text() != "cdarn":
            continue
        name = "cdarn"
        while (dot := word.next_sibling) and dot.get_text() == ".":
            if not isinstance(dot.next_sibling, Tag):
                break
            word = dot.next_sibling
            name += f".{word.get_text()}"
        yield word, name
