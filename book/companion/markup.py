"""The few marks that the pages add to plain Markdown, and what each becomes on the site.

Each mark is Markdown or HTML that JupyterLab and GitHub show as they are. The page on
contributing describes them for a writer.
"""

import re

IN_A_FOLD = {"solution", "folded"}  # tags of cells that go into the fold above them
NUMBER = re.compile(r'<data value="([^"]+)">(.*?)</data>', re.S)
ANCHOR = re.compile(r'^<a id="([\w-]+)"></a>$', re.M)
CAPTION = re.compile(r"\A\*\*Figure\.\*\* (.+?)(?:\n\n|\Z)", re.S)
SITE_ONLY = re.compile(r"^<!-- site only\n(.*?)\n-->$", re.M | re.S)
CODE = re.compile(r"^```.*?^```$|(?<![}`])`[^`\n]+`", re.M | re.S)
_LINK = re.compile(r"\]\(([\w-]+)\.(?:ipynb|md)(?:#(?:cell-id=)?([\w-]+))?\)")
_HREF = re.compile(r'href="([\w-]+)\.(?:ipynb|md)(?=[#"])')
_FOLD = re.compile(
    r"^<details>\s*<summary>([^<]*)</summary>\n(.*?)^</details>$", re.M | re.S
)
_ASIDE = re.compile(r"^> \*\*([^*]+?)\.?\*\*(.*(?:\n>.*)*)", re.M)


def for_site(text: str) -> str:
    """A page's Markdown as MyST. A mark that is quoted as code stays as it is."""
    code: list[str] = []

    def set_aside(quoted: re.Match[str]) -> str:
        code.append(quoted[0])
        return f"\0{len(code) - 1}\0"

    text = NUMBER.sub(r"\2", CODE.sub(set_aside, text))
    text = ANCHOR.sub(r"(\1)=", SITE_ONLY.sub(r"\1", text))
    text = _LINK.sub(
        lambda link: f"](#{link[2]})" if link[2] else f"]({link[1]}.md)", text
    )
    text = _FOLD.sub(r"::::{dropdown} \1\n\2::::", text)
    text = site_links(_ASIDE.sub(_admonition, text))
    return re.sub(r"\0(\d+)\0", lambda place: code[int(place[1])], text)


def site_links(html: str) -> str:
    """Point the links of some HTML at the site's pages, and not at their sources."""
    return _HREF.sub(r'href="\1.html', html).replace(".html#cell-id=", ".html#")


def _admonition(aside: re.Match[str]) -> str:
    title = aside[1]
    body = re.sub(r"\n> ?", "\n", aside[2]).strip()
    kind = "warning" if title == "Warning" else "note"
    return f":::{{admonition}} {title}\n:class: {kind}\n\n{body}\n:::"
