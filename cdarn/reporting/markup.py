"""The only places where text becomes HTML, so that all of it is escaped."""

import html
from collections.abc import Iterable


def tag(name: str, text: str) -> str:
    printable = text.encode("utf-8", "replace").decode()  # a file's name may not be valid text
    return f"<{name}>{html.escape(printable, quote=False)}</{name}>"


def bullets(items: Iterable[str]) -> str:
    return f"<ul>{''.join(tag('li', item) for item in items)}</ul>"


def table(
    rows: Iterable[Iterable[object]], header: Iterable[str] = (), kind: str = "numbers"
) -> str:
    lines = ["".join(tag("th", name) for name in header)]
    lines += ["".join(tag("td", str(cell)) for cell in row) for row in rows]
    body = "".join(f"<tr>{line}</tr>" for line in lines if line)
    return f'<div class="{kind}"><table>{body}</table></div>'


def folded(title: str, body: str) -> str:
    """Markup that stays hidden until its title is clicked."""
    return f"<details>{tag('summary', title)}{body}</details>"
