"""Claims on the model and its estimator."""

from collections.abc import Iterator

from ..studies import stored
from .verdicts import NEAR_ZERO, Claim, above, exact, within
from .wording import each, span

TITLE = "The model and its estimator"


def claims() -> Iterator[Claim]:
    yield from _model()
    yield from _estimator()


def _model() -> Iterator[Claim]:
    runs = stored("mean_density")
    yield Claim(
        says="The mean density is $y$, whatever the coupling.",
        source="Appendix B",
        finding=f"With $y = 0.1$ the density is {span(runs.density, '.3f')}.",
        test="It is within 0.01 of $y$, for each coupling and memory length.",
        cases=within(runs.density - 0.1, 0.01, runs.error),
        data="simulated",
        place="mean-density",
    )
    rho = stored("fading_memory").pivot(
        index="p", columns="c", values="correlation"
    )
    yield Claim(
        says="An infinite memory gives independent snapshots.",
        source="Appendix C",
        finding=f"At $p$ = {rho.index[-1]}, a link's correlation with its last state has "
        f"fallen to {span(rho.iloc[-1])}.",
        test="It falls with every rise in $p$, to near zero.",
        cases=exact((rho.diff()[1:] < 0).all() & (rho.iloc[-1] < NEAR_ZERO)),
        data="simulated",
        place="infinite-memory",
    )
    runs = stored("after_500_steps")
    reached = runs["500 steps"] / runs.exact
    yield Claim(
        says="About 500 steps bring a simulation to its steady state.",
        source="Appendix G",
        finding=f"They reach {each(reached, '.0%')} of the steady correlation at $p$ = "
        f"{each(runs.p, 'd')}.",
        test="They reach at least 90% of it.",
        cases=above(reached, 0.9, runs.error / runs.exact),
        data="simulated",
        place="burn-in",
    )


def _estimator() -> Iterator[Claim]:
    errors = stored("recovery").pivot(
        index="T", columns="parameter", values="rms error"
    )
    fall = errors.iloc[0] / errors.iloc[-1]
    growth = errors.index[-1] / errors.index[0]
    yield Claim(
        says="Maximum likelihood recovers $q$, $c$ and $y$.",
        source="Section IV A",
        finding=f"The errors fall {span(fall, '.0f')} times as the record grows "
        f"{growth:.0f} times longer.",
        test="Each error falls by at least half the square root of that growth.",
        cases=exact(fall > growth**0.5 / 2),
        data="simulated",
        place="recovery",
    )
    best = stored("order_scores").set_index("p").groupby("name").idxmax()
    own = best["own snapshots"]
    same = best["same snapshots"]
    yield Claim(
        says="The memory length $p$ can be chosen by the largest likelihood.",
        source="Section IV A",
        finding=f"Read literally, the rule picks {own['email']} for daily email, because a "
        f"larger $p$ scores fewer snapshots. On the same snapshots it picks {same['email']}. "
        "The paper reports 1, so its authors may well have done this.",
        test="Both readings of the rule pick the same $p$.",
        cases=exact(own == same),
        data="simulated, and very likely the paper's email",
        place="choosing-p",
    )
    fits = stored("three_densities").query("rhythm > 0")
    constant = fits[fits.y == "constant"]
    plug_in = fits[fits.y == "observed"]
    yield Claim(
        says="A constant $y$ overestimates $q$ and $c$ when the density has a rhythm.",
        source="Section IV A",
        finding=f"A true $q$ of 0.8 is fitted as {span(constant.q)}, and a true $c$ of 0.4 "
        f"as {span(constant.c)}.",
        test="The fitted $c$ is above the true one.",
        cases=above(constant.c, 0.4, constant["error of c"]),
        data="simulated",
        place="plug-in",
    )
    yield Claim(
        says="Putting each snapshot's observed density in place of $y$ (the plug-in) "
        "corrects that.",
        source="Section IV A",
        finding=f"A true $c$ of 0.4 is fitted as {each(plug_in.c)}: under UCC, under LCC on "
        "a sparse backbone, and under LCC on a dense one.",
        test="The fitted $c$ is within 0.05 of the true one.",
        cases=within(plug_in.c - 0.4, 0.05, plug_in["error of c"]),
        data="simulated",
        place="plug-in",
    )
