"""Claims on diffusion over a backbone: the paper's Table I, Figure 8 and Figure 10, bottom."""

from collections.abc import Iterator
from functools import partial

import numpy as np
import pandas as pd

from ..studies import ROOT, stored
from .verdicts import NO_TEST, Cases, Claim, above, below, exact
from .wording import each, span

TITLE = "Diffusion: Table I, Figure 8 and Figure 10, bottom"
DATA = "Tube and Email are the paper's; Airport stands in"


def claims() -> Iterator[Claim]:
    yield from _setting()
    yield from _memory()
    yield from _neighbours()


def _setting() -> Iterator[Claim]:
    printed = pd.read_csv(ROOT / "data/paper/table_one.csv", index_col="backbone")
    ours = stored("table_one").set_index("backbone")[printed.columns]
    gap = abs(ours / printed - 1).drop("airport")
    claim = partial(Claim, source="Table I", data="the paper's", place="table-one")
    yield claim(
        says="The Tube and Email backbones have the listed sizes and eigenvalues.",
        finding=f"Ours are within {gap.max(axis=None):.1%}.",
        test="Each entry is within 2%.",
        cases=exact(gap < 0.02),
    )
    yield claim(
        says="The Airport backbone has the listed size and eigenvalues.",
        finding="We do not have this network.",
        test="None: it needs the same backbone.",
        cases=NO_TEST,
        data="stand-in",
    )
    times = stored("ordered_or_summed").iloc[0]
    yield claim(
        says="The solution is the exponential of the summed Laplacians.",
        source="Equation 12",
        finding=f"That gives {times.summed / times.ordered:.0%} of the true time on the Tube.",
        test="It is within 2%.",
        cases=exact(abs(times.summed / times.ordered - 1) < 0.02),
        place="ordered-product",
    )


def _memory() -> Iterator[Claim]:
    """Points of one panel share their random numbers. The chapter's errors allow for that."""
    claim = partial(Claim, source="Figure 8", data=DATA, place="figure-eight")
    curves = stored("curve_shapes").set_index(["mu", "c", "backbone"]).sort_index()
    slow = curves.loc[0.1]
    weaker = np.minimum(
        slow.rise / slow["rise error"], slow.fall / slow["fall error"]
    )
    yield claim(
        says=r"At $\mu = 0.1$, the time to equilibrium rises and then falls with $p$.",
        finding=f"The top of a curve is {span(slow.rise, '.0%')} above its start, and "
        f"{span(slow.fall, '.0%')} above its end.",
        test="A curve passes if a point between its ends is above both of them.",
        cases=above(weaker, 0, 1),
    )
    # The fall depends on where our grid of p ends, so only the rise is compared.
    slow, fast = (curves.loc[mu].drop(0) for mu in (0.1, 0.5))
    yield claim(
        says=r"With coupling, the peak in $p$ is far less apparent at $\mu = 0.5$.",
        finding=f"From $p = 1$ to their tops, the curves rise by {span(fast.rise, '.0%')}, "
        rf"against {span(slow.rise, '.0%')} at $\mu = 0.1$.",
        test="A curve passes if it rises by less.",
        cases=below(
            fast.rise, slow.rise, np.hypot(fast["rise error"], slow["rise error"])
        ),
    )
    steps = curves.dropna()
    yield claim(
        says="Stronger local coupling speeds diffusion up.",
        finding=f"Each step up in $c$ cuts the time by {span(-steps.step, '.0%')}.",
        test="A step passes if the time, averaged over $p$, falls.",
        cases=below(steps.step, 0, steps["step error"]),
    )
    none, strong = (curves.xs(c, level="c") for c in (0, 0.5))
    yield claim(
        says="With strong coupling, diffusion depends only weakly on the memory length.",
        finding=f"The choice of $p$ changes the time by {span(strong.range, '.0%')} at "
        f"$c = 0.5$, against {span(none.range, '.0%')} without coupling.",
        test="A panel passes if the first change is below half of the second.",
        # The sum of two errors bounds that of a difference, however much of them is shared.
        cases=below(
            strong.range,
            none.range / 2,
            strong["range error"] + none["range error"] / 2,
        ),
    )
    times = stored("slowdown")
    yield claim(
        says="Diffusion is fastest on a network with no memory.",
        finding=f"The smallest rescaled time is {times.value.min():.2f}.",
        test="A point passes if its rescaled time is above 1.",
        cases=above(times.value, 1, times.stderr),
    )
    ranked = times.assign(error=times.stderr / times.value).sort_values("value")
    settings = ranked.groupby(["mu", "c", "p"], as_index=False)
    low = settings.first()
    high = settings.last()
    apart = high.value / low.value
    yield claim(
        says="The rescaled times do not differ markedly between the backbones.",
        finding=f"They differ by factors of {span(apart[high.c == 0.5])} at $c = 0.5$, and "
        f"of {span(apart[high.c == 0])} without coupling.",
        test="A setting passes if the slowest backbone is within a factor 1.25 of the fastest.",
        cases=below(apart, 1.25, apart * np.hypot(high.error, low.error)),
    )


def _neighbours() -> Iterator[Claim]:
    claim = partial(
        Claim, source="Figure 10", data="the paper's", place="figure-ten"
    )
    effect = stored("neighbour_effect").set_index("backbone")
    for name, data in (("tube", "the paper's"), ("airport", "stand-in")):
        rows = effect.loc[name]
        faster = rows["LCC faster"].sum()
        slower = rows["LCC slower"].sum()
        yield claim(
            says=f"On the {name.title()} backbone, diffusion is faster under LCC than under "
            "the matched UCC.",
            finding=f"The mean change in time is {each(rows['mean change'], '+.1%')} at the two "
            f"speeds. Of the {rows.points.sum()} single points, {faster} are clearly faster and "
            f"{slower or 'none'} clearly slower.",
            test="A speed passes if LCC is faster on average over $c$ and $p$. Any point at which "
            "it is clearly slower is a failed case.",
            cases=below(rows["mean change"], 0, rows["its error"])
            + Cases(failed=slower),
            data=data,
        )
    email = effect.loc["email"]
    yield claim(
        says="On the Email backbone, LCC is faster than the matched UCC only at small $p$.",
        finding=f"At the two speeds, the mean change in time is {each(email['p ≤ 3'], '+.1%')} "
        f"up to $p = 3$, and {each(email['p ≥ 30'], '+.1%')} from $p = 30$.",
        test="At each speed, LCC is faster up to $p = 3$, and less than a quarter of that gain "
        "is left from $p = 30$, where the paper finds the neighbours' correlation gone.",
        cases=below(email["p ≤ 3"], 0, email["p ≤ 3 error"])
        + above(email["beyond a quarter"], 0, email["beyond a quarter error"]),
    )
