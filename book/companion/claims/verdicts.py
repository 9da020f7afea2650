"""From cases to a verdict, by one set of rules.

A claim is tried on *cases*: networks, resolutions or points of a curve. A case passes, fails, or
is open because its error bar covers both answers. `exact`, `above`, `below` and `within` count the
cases, `+` pools two counts, and `Cases.verdict` reads the verdict from the counts.
"""

import enum
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

SIGMAS = 3  # standard errors between a case and its threshold before it is decided
MOST = 0.75  # the share of the cases that "mostly" needs
LARGE, NEAR_ZERO = 0.5, 0.1  # our reading of the paper's words for q and c


class Verdict(enum.Enum):
    HOLDS = "holds"
    MOSTLY_HOLDS = "mostly holds"
    MIXED = "mixed"
    MOSTLY_DIFFERS = "mostly differs"
    DIFFERS = "differs"
    INCONCLUSIVE = "inconclusive"
    NONE = "no verdict"


RULES = {
    Verdict.HOLDS: "No case fails, and more than half pass.",
    Verdict.MOSTLY_HOLDS: f"Some cases fail, but at least {MOST:.0%} pass.",
    Verdict.MIXED: "Some cases clearly pass and others clearly fail.",
    Verdict.MOSTLY_DIFFERS: f"Some cases pass, but at least {MOST:.0%} fail.",
    Verdict.DIFFERS: "No case passes, and more than half fail.",
    Verdict.INCONCLUSIVE: "At least half of the cases are open, and the rest do not conflict.",
    Verdict.NONE: "The test could not have failed, or we lack the data for it.",
}


@dataclass(frozen=True)
class Cases:
    """How many cases passed, failed and stayed open."""

    passed: int = 0
    failed: int = 0
    open: int = 0

    def __add__(self, other: "Cases") -> "Cases":
        return Cases(
            self.passed + other.passed,
            self.failed + other.failed,
            self.open + other.open,
        )

    def __str__(self) -> str:
        counts = {"passed": self.passed, "failed": self.failed, "open": self.open}
        return ", ".join(f"{n} {word}" for word, n in counts.items() if n)

    @property
    def total(self) -> int:
        return self.passed + self.failed + self.open

    @property
    def verdict(self) -> Verdict:
        if not self.total:
            return Verdict.NONE
        if self.passed and self.failed:
            if self.passed >= MOST * self.total:
                return Verdict.MOSTLY_HOLDS
            if self.failed >= MOST * self.total:
                return Verdict.MOSTLY_DIFFERS
            return Verdict.MIXED
        if 2 * self.open >= self.total:
            return Verdict.INCONCLUSIVE
        return Verdict.HOLDS if self.passed else Verdict.DIFFERS


# For a test that cannot fail, or data that we lack. The claim's `test` says which.
NO_TEST = Cases()


@dataclass(frozen=True)
class Claim:
    """One statement of the paper, and what became of it. The texts may hold $maths$."""

    says: str  # the statement, in our words
    source: str  # its section, equation or figure in the paper
    finding: str  # what we get, in full sentences with computed numbers
    test: str  # when a case passes, or why there is no test
    cases: Cases
    data: str  # how our data relate to the paper's
    place: str  # the label of the book's section that shows it

    @property
    def verdict(self) -> Verdict:
        return self.cases.verdict


def exact(met: ArrayLike) -> Cases:
    """Cases that have no error bar: one truth value for each."""
    truths = np.asarray(met)
    if truths.size and truths.dtype != bool:
        raise TypeError(f"cases must be truth values; got {truths.dtype}")
    return _count(truths, ~truths.astype(bool))


def above(value: ArrayLike, bound: ArrayLike, error: ArrayLike) -> Cases:
    """Is each value above its bound? It is open within SIGMAS errors of it, or if any is NaN."""
    margin = np.asarray(value, float) - np.asarray(bound, float)
    doubt = SIGMAS * np.asarray(error, float)
    return _count(margin > doubt, margin <= -doubt)


def below(value: ArrayLike, bound: ArrayLike, error: ArrayLike) -> Cases:
    """Is each value below its bound? See `above`."""
    return above(bound, value, error)


def within(difference: ArrayLike, tolerance: ArrayLike, error: ArrayLike) -> Cases:
    """Is each difference smaller in size than the tolerance? A wide error bar does not pass."""
    return below(np.abs(np.asarray(difference, float)), tolerance, error)


def _count(passed: np.ndarray, failed: np.ndarray) -> Cases:
    if (
        not passed.size
    ):  # a filter that no longer matches its table must not go unseen
        raise ValueError("there are no cases; use NO_TEST if none can be had")
    yes = int(passed.sum())
    no = int(failed.sum())
    return Cases(yes, no, passed.size - yes - no)
