"""Claims on the fits to real networks: the paper's Figures 1 to 4."""

from collections.abc import Iterator
from functools import partial
from typing import TypedDict

import numpy as np
import pandas as pd

from ..studies import stored
from .verdicts import (
    LARGE,
    NEAR_ZERO,
    NO_TEST,
    Cases,
    Claim,
    above,
    below,
    exact,
    within,
)
from .wording import each, span

TITLE = "Real networks: Figures 1 to 4"
ALIKE = 0.05  # the largest gap between two estimates that we call alike


def claims() -> Iterator[Claim]:
    yield from _transport()
    yield from _messages()
    yield from _contacts()
    yield from _football()


def _fits(family: str, coupling: str, method: str = "paper") -> pd.DataFrame:
    fits = stored("real_fits")
    chosen = (
        (fits.family == family)
        & (fits.coupling == coupling)
        & (fits.method == method)
    )
    return fits[chosen].set_index(["name", "resolution"])


def _alike(ucc: pd.DataFrame, lcc: pd.DataFrame) -> Cases:
    """The two are fitted on the same data and share their errors, so we use the larger."""
    q, c = (
        within(
            ucc[x] - lcc[x], ALIKE, np.maximum(ucc[f"{x}_error"], lcc[f"{x}_error"])
        )
        for x in "qc"
    )
    return q + c


def _copying(networks: pd.DataFrame) -> pd.DataFrame:
    """For those of the networks that were tested: each test's sign, and whether they copy."""
    tests = stored("real_copying").query("source != 'twin'")
    tests = tests.set_index(["name", "resolution"])
    tests = tests[tests.index.isin(networks.index)]
    shown = (tests.verdict == "copying").groupby(["name", "resolution"]).any()
    return tests.pivot(columns="test", values="sign").assign(shown=shown)


class _Judgement(TypedDict):
    test: str
    cases: Cases
    place: str


def _judged_by_copying(tests: pd.DataFrame) -> _Judgement:
    """The part of a claim that says links interact. These tests can show it, but not refute it."""
    shown = int(tests.shown.sum())
    return {
        "test": "The tests of copying show it. If they do not, the case is open.",
        "cases": Cases(passed=shown, open=len(tests) - shown),
        "place": "real-copying",
    }


def _neither_large(fits: pd.DataFrame) -> Cases:
    return below(fits.q, LARGE, fits.q_error) + below(fits.c, LARGE, fits.c_error)


def _uniform_c(family: str, networks: str) -> dict[str, str]:
    plug_in, seasonal = _fits(family, "ucc"), _fits(family, "ucc", "seasonal")
    return {
        "says": f"Under UCC, {networks} have a $c$ near zero.",
        "finding": f"It is {span(plug_in.c)} with the plug-in density, and {span(seasonal.c)} "
        "with a seasonal $y$.",
        "test": "None: the plug-in gives a $c$ near zero even when the true one is large.",
    }


def _transport() -> Iterator[Claim]:
    lcc = _fits("transport", "lcc")
    claim = partial(
        Claim,
        source="Figure 1",
        data=f"{len(lcc)} networks of other cities",
        place="transport",
    )
    yield claim(
        says="Transport networks have a large $q$.",
        finding=f"Under LCC it is {span(lcc.q)}, with a median of {lcc.q.median():.2f}.",
        test=f"It is above {LARGE}.",
        cases=above(lcc.q, LARGE, lcc.q_error),
    )
    yield claim(**_uniform_c("transport", "transport networks"), cases=NO_TEST)
    yield claim(
        says="Under LCC, transport networks have a $c$ above zero.",
        finding=f"It is {span(lcc.c)}.",
        test="It is above zero.",
        cases=above(lcc.c, 0, lcc.c_error),
    )
    tests = _copying(lcc)
    shown = int(tests.shown.sum())
    yield claim(
        says="In transport networks, neighbouring links interact.",
        finding=f"Copying is shown on {shown} of {len(tests)} networks. On "
        f"{(tests.flow > 0).sum()}, links come on after those upstream of them rather than before.",
        **_judged_by_copying(tests),
    )
    r, buses = (
        lcc.q.corr(lcc.c),
        lcc[lcc.index.get_level_values("name").str.endswith("bus")],
    )
    yield claim(
        says="Across transport networks, $q$ and $c$ are positively correlated.",
        finding=f"Under LCC the correlation is {r:.2f} over all {len(lcc)} networks, and "
        f"{buses.q.corr(buses.c):.2f} over the {len(buses)} of buses.",
        test="The correlation over all networks is above zero, on Fisher's scale.",
        cases=above(np.arctanh(r), 0, 1 / np.sqrt(len(lcc) - 3)),
    )
    yield claim(
        says="Transport networks have $p = 1$.",
        finding=f"Under LCC, {(lcc.p == 1).sum()} of {len(lcc)} do; the largest is {lcc.p.max()}.",
        test="The chosen $p$ is 1.",
        cases=exact(lcc.p == 1),
    )


def _messages() -> Iterator[Claim]:
    ucc, lcc = _fits("messages", "ucc"), _fits("messages", "lcc")
    claim = partial(
        Claim,
        source="Figure 2",
        data="email is very likely the paper's; the recipe for messages is inferred",
        place="messages",
    )
    yield claim(
        says="Online messages have small $q$ and $c$.",
        finding=f"Under LCC with the plug-in, $q$ is {span(lcc.q)} and $c$ is {span(lcc.c)}.",
        test=f"Each is below {LARGE}.",
        cases=_neither_large(lcc),
    )
    uniform, local = (
        _fits("messages", name, "seasonal") for name in ("ucc", "lcc")
    )
    gap = abs(uniform.c - local.c)
    yield claim(
        says="For online messages, UCC and LCC give much the same estimates.",
        finding=f"With the plug-in they agree only because it sets $c$ to {span([*ucc.c, *lcc.c])} "
        f"under both. With a seasonal $y$ they differ in $c$ by up to {gap['email'].max():.2f} "
        f"on email, and by {gap['messages'].max():.2f} on messages.",
        test=f"Each of $q$ and $c$ agrees within {ALIKE}, with a seasonal $y$. Agreement under "
        "the plug-in is no evidence, since with $c = 0$ the two are one model.",
        cases=_alike(uniform, local),
    )
    for name, fits, printed in (
        ("UCC", ucc, [4, 5, 4, 2, 1, 1]),
        ("LCC", lcc, [5, 2, 2, 3, 1, 1]),
    ):
        yield claim(
            says=f"Under {name}, messages and then email, from 5 minutes to a day, have $p$ of "
            f"{each(printed, 'd')}.",
            finding=f"We get {each(fits.p, 'd')}.",
            test="The chosen $p$ is the same.",
            cases=exact(fits.p == printed),
        )


def _contacts() -> Iterator[Claim]:
    lcc = _fits("contacts", "lcc")
    claim = partial(
        Claim,
        source="Figure 3",
        data="the paper's, with 96 nodes for its 94",
        place="contacts",
    )
    yield claim(
        says="Contacts have a $q$ near one at every resolution.",
        finding=f"Under LCC it is {each(lcc.q)}, from 10 minutes to 2 hours.",
        test=f"It is within {NEAR_ZERO} of one.",
        cases=above(lcc.q, 1 - NEAR_ZERO, lcc.q_error),
    )
    yield claim(**_uniform_c("contacts", "contacts"), cases=NO_TEST)
    yield claim(
        says="Under LCC, contacts have a $c$ near zero at every resolution.",
        finding=f"It is {each(lcc.c)}, from 10 minutes to 2 hours.",
        test=f"It is below {NEAR_ZERO}.",
        cases=below(lcc.c, NEAR_ZERO, lcc.c_error),
    )
    tests = _copying(lcc)
    shown = int(tests.shown.sum())
    yield claim(
        says="Contacts have little or no interaction between links.",
        finding=f"Neighbours move together at {(tests.together > 0).sum()} of the {len(tests)} "
        f"resolutions tested, and predict each other at {(tests.predicts > 0).sum()}, as a shared "
        f"cause would make them. Copying is shown at {shown or 'none'}.",
        test="It fails if the tests show copying. They cannot rule copying out, so otherwise "
        "the case is open.",
        cases=Cases(failed=shown, open=len(tests) - shown),
        place="real-copying",
    )
    yield claim(
        says="Contacts have $p = 1$.",
        finding=f"Under LCC it is {each(lcc.p, 'd')}, from 10 minutes to 2 hours.",
        test="The chosen $p$ is 1.",
        cases=exact(lcc.p == 1),
    )
    longest = pd.concat([_fits("messages", "lcc"), lcc]).groupby("name").p.max()
    yield claim(
        says="Social networks, online and off, in general have $p$ above 1.",
        source="Section VI",
        finding=f"It reaches {each(longest, 'd')} for {each(longest.index, 's')}.",
        test="It is above 1 at some resolution.",
        cases=exact(longest > 1),
    )


def _football() -> Iterator[Claim]:
    ucc, lcc = _fits("football", "ucc"), _fits("football", "lcc")
    by_resolution = lcc.swaplevel().sort_index()
    fine, coarse = (
        by_resolution.loc[["1s", "2s"]],
        by_resolution.loc[["10s", "30s"]],
    )
    second, ten, minute = (by_resolution.loc[r] for r in ("1s", "10s", "60s"))
    choices = stored("football_choices")
    claim = partial(
        Claim, source="Figure 4", data="two other matches", place="football"
    )
    yield claim(
        says="Football at 1 and 2 s has a large $q$ and a small $c$.",
        finding=f"Under LCC, $q$ is {span(fine.q)} and $c$ is {span(fine.c)}.",
        test=f"$q$ is above {LARGE}, and $c$ is below it.",
        cases=above(fine.q, LARGE, fine.q_error)
        + below(fine.c, LARGE, fine.c_error),
    )
    yield claim(
        says="At coarser resolutions, football's $q$ falls.",
        finding=f"It goes from {span(second.q)} at 1 s to {span(ten.q)} at 10 s.",
        test="It is lower at 10 s than at 1 s.",
        cases=below(ten.q, second.q, np.hypot(ten.q_error, second.q_error)),
    )
    highest = lcc.loc[lcc.groupby("name").c.idxmax()]
    yield claim(
        says="At coarser resolutions, football's $c$ becomes large.",
        finding=f"It rises, but only to {each(highest.c)} in the two matches. With $p = 1$, or one "
        f"look at the pitch in each window, it reaches {choices.c.max():.2f} at most.",
        test=f"It is above {LARGE}, at 10 s and at 30 s.",
        cases=above(coarse.c, LARGE, coarse.c_error),
    )
    tests = _copying(coarse.swaplevel())
    shown = int(tests.shown.sum())
    yield claim(
        says="At coarser resolutions, football's links interact.",
        finding=f"At 10 s neighbours move together in {(tests.together > 0).sum()} of the "
        f"{len(tests)} matches. Copying is shown in {shown or 'neither'}.",
        **_judged_by_copying(tests),
    )
    look = choices.query("seconds == 60 and window == 'one look' and longest == 1")
    yield claim(
        says="At 60 s, football's $q$ and $c$ are small.",
        finding=f"With the paper's $p = 1$ and one look at the pitch in each minute, $q$ is "
        f"{span(look.q)} and $c$ is {span(look.c)}. With a chosen $p$ and any contact in the "
        f"minute, $q$ is {span(minute.q)}.",
        test=f"Each is below {LARGE} on the first reading, which the paper's text allows.",
        cases=_neither_large(look),
        place="football-choices",
    )
    yield claim(
        says="For football, UCC and LCC give much the same estimates.",
        finding=f"They differ by up to {abs(ucc.q - lcc.q).max():.2f} in $q$ and "
        f"{abs(ucc.c - lcc.c).max():.2f} in $c$.",
        test=f"Each of $q$ and $c$ agrees within {ALIKE}.",
        cases=_alike(ucc, lcc),
    )
    yield claim(
        says="Football has $p = 1$ at every resolution.",
        finding=f"Under LCC it is {span(ten.p, 'd')} at 10 s, and {span(minute.p, 'd')} at 60 s.",
        test="The chosen $p$ is 1.",
        cases=exact(lcc.p == 1),
    )
