"""Claims on diffusion over a single link: the paper's Figure 9 and its appendices."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from ..studies import stored
from .verdicts import SIGMAS, Claim, exact
from .wording import each, span

TITLE = "Diffusion over one link: Figure 9"


def claims() -> Iterator[Claim]:
    yield from _times()
    yield from _bound()


def _times() -> Iterator[Claim]:
    claim = partial(Claim, data="exact", place="first-passage")
    steps = stored("steps_needed")
    first_past = steps["gap below eps"]
    yield claim(
        says=r"A link that stays on completes $\lfloor -\ln\epsilon / 2\mu \rfloor$ steps "
        "before its two nodes reach equilibrium.",
        source="Appendix D",
        finding=f"The formula gives {each(steps.paper, 'd')}, and the threshold is crossed "
        f"during steps {each(first_past, 'd')}. Whether to count that last step is a convention.",
        test="The threshold is crossed during the next step.",
        cases=exact(first_past == steps.paper + 1),
        place="counting-steps",
    )
    times = stored("theory_and_simulation")
    yield claim(
        says="A first-passage formula gives the mean time to equilibrium over one link.",
        source="Section V C",
        finding=f"Simulation agrees to {abs(times.simulated / times.theory - 1).max():.1%}.",
        test=f"They agree within {SIGMAS} standard errors.",
        cases=exact(abs(times.simulated - times.theory) < SIGMAS * times.error),
        data="simulated",
    )
    markov = times[times.p == 1].iloc[0]
    yield claim(
        says="That time has a closed form at $p = 1$.",
        source="Appendix H",
        finding=f"It gives {markov['closed form']:.0f} steps, and the general formula "
        f"{markov.theory:.0f}.",
        test="They are equal.",
        cases=exact(np.isclose(markov.theory, markov["closed form"])),
    )
    curves = stored("link_slowdown").groupby(["n", "y"]).rescaled
    yield claim(
        says="Over one link, the time rises and then falls as $p$ grows.",
        source="Figure 9",
        finding=f"At its peak it is {span(curves.max(), '.1f')} times that with no memory.",
        test="The curve's peak is 5% above both of its ends.",
        cases=exact(
            curves.max() > 1.05 * np.maximum(curves.first(), curves.last())
        ),
        data="exact and simulated",
        place="rise-and-fall",
    )


def _bound() -> Iterator[Claim]:
    claim = partial(Claim, source="Appendix I", data="exact", place="lower-bound")
    smallest = stored("smallest_time").set_index("y").smallest
    sparse = smallest.loc[:0.1]
    dense = smallest.loc[0.9:]
    yield claim(
        says="For small $y$, memory never makes diffusion over one link faster.",
        finding=f"The smallest rescaled time that we find is {sparse.min():.4f}.",
        test="It is at least 1.",
        cases=exact(sparse >= 1),
    )
    yield claim(
        says="For $y$ near 1, memory can make it faster.",
        finding="From the steady start that the paper uses, the smallest rescaled time that "
        f"we find is {dense.min():.6f}.",
        test="It is below 1.",
        cases=exact(dense < 1),
    )
    waits = stored("waits").iloc[0]
    printed = [waits["paper's k_0"], 98.52]
    yield claim(
        says=f"In a worked example, the mean waits $k_0$ and $k_4$ are {each(printed)}.",
        finding=f"They are {waits.k_0:.2f} and {waits.k_4:.2f}. The printed formula for $k_0$ "
        f"is that of $k_1$, which is {waits.k_1:.2f}.",
        test="They are equal to two decimals.",
        cases=exact(np.isclose([waits.k_0, waits.k_4], printed, atol=0.01)),
    )
    yield claim(
        says="One more active step in a link's memory never lengthens its wait.",
        finding="We compared all such pairs of memories at $p = 3$.",
        test="It is so for every pair.",
        cases=exact(bool(waits.monotone)),
    )
