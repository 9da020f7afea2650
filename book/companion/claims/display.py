"""The report on the page: the main findings, a picture of the verdicts, the rules and the rows."""

import matplotlib.pyplot as plt
from IPython.display import display
from matplotlib.axes import Axes

from ..markup import ANCHOR
from ..studies import ROOT
from . import judged
from .summary import main_findings
from .verdicts import RULES, Claim, Verdict

# A fill, an ink and a sign, so that no verdict is told by colour alone.
LOOKS = {
    Verdict.HOLDS: ("#0072B2", "#ffffff", "✓"),
    Verdict.MOSTLY_HOLDS: ("#9fd3f2", "#000000", "✓"),
    Verdict.MIXED: ("#F0E442", "#000000", "±"),
    Verdict.MOSTLY_DIFFERS: ("#f4b98c", "#000000", "✗"),
    Verdict.DIFFERS: ("#b34700", "#ffffff", "✗"),
    Verdict.INCONCLUSIVE: ("#666666", "#ffffff", "?"),
    Verdict.NONE: ("#e3e3e3", "#000000", "–"),
}
_ACROSS = 18  # squares to a line: few enough to be read on a phone


def link(place: str) -> str:
    """The address of an anchor, in whichever chapter has it."""
    for page in (ROOT / "book").glob("*.ipynb"):
        if place in ANCHOR.findall(page.with_suffix(".md").read_text("utf-8")):
            return f"{page.name}#cell-id={place}"
    raise LookupError(f"no chapter has the anchor {place!r}")


def _show(text: str) -> None:
    display({"text/markdown": text}, raw=True)


def headlines() -> None:
    """A line for each finding, for the front page."""
    _listed("- {headline} [More]({address}).")


def findings() -> None:
    _listed("- **{headline}** {detail} [See it run]({address}).\n")


def _listed(item: str) -> None:
    lines = []
    for group, members in main_findings().items():
        lines.append(f"\n*{group}:*\n")
        for finding in members:
            lines.append(
                item.format(**finding._asdict(), address=link(finding.place))
            )
    _show("\n".join(lines))


def picture() -> None:
    """A square for each claim, by section, above a key that counts them."""
    sections = {
        title: sorted((claim.verdict for claim in claims), key=list(Verdict).index)
        for title, claims in judged().items()
    }
    figure, ax = plt.subplots(layout="none")
    down = 0.0
    for title, verdicts in sections.items():
        ax.text(0, down, title, size=10.5, va="center")
        for k, verdict in enumerate(verdicts):
            _square(ax, k % _ACROSS, down + 1 + k // _ACROSS, verdict)
        down += 2.3 + (len(verdicts) - 1) // _ACROSS
    ax.hlines(down - 0.2, 0, _ACROSS, color="0.7", linewidth=0.8)
    for k, verdict in enumerate(Verdict):
        x = 6 * (k % 3)
        y = down + 0.7 + 1.1 * (k // 3)
        count = sum(verdicts.count(verdict) for verdicts in sections.values())
        _square(ax, x, y, verdict)
        ax.text(x + 1.1, y, f"{verdict.value}: {count}", size=10, va="center")
    ax.set(xlim=(-0.1, _ACROSS + 0.1), ylim=(y + 0.7, -0.6), position=(0, 0, 1, 1))
    ax.set_axis_off()
    figure.set_size_inches(0.27 * _ACROSS, 0.27 * (y + 1.3))
    plt.show()


def _square(ax: Axes, x: float, y: float, verdict: Verdict) -> None:
    fill, ink, sign = LOOKS[verdict]
    ax.bar(x, 0.88, 0.88, y - 0.44, align="edge", color=fill)
    ax.text(x + 0.44, y + 0.04, sign, color=ink, size=11, ha="center", va="center")


def _badge(verdict: Verdict) -> str:
    fill, ink, sign = LOOKS[verdict]
    style = f"background-color: {fill}; color: {ink}; padding: 1px 6px; border-radius: 4px"
    return (
        f'<span style="{style}; white-space: nowrap">{sign} {verdict.value}</span>'
    )


def rules() -> None:
    _show(
        "\n".join(f"- {_badge(verdict)} {rule}" for verdict, rule in RULES.items())
    )


def rows() -> None:
    """Each section as a fold. A claim is a paragraph and not a table row, to fit a phone."""
    for title, claims in judged().items():
        body = "\n\n".join(map(_row, claims))
        summary = f"{title} ({len(claims)} claims)"
        _show(f"<details>\n<summary>{summary}</summary>\n\n{body}\n\n</details>")


def _row(claim: Claim) -> str:
    counts = f" *Cases:* {claim.cases}." if claim.cases.total else ""
    return (
        f"{_badge(claim.verdict)} **{claim.says}**<br>\n{claim.finding}<br>\n"
        f"<small>*Test:* {claim.test}{counts} *Data:* {claim.data}. "
        f"*In the paper:* {claim.source}. [See it run]({link(claim.place)}).</small>"
    )
