"""Cells: the kinds of link-step that the likelihood can tell apart, and how many of each."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._types import Floats


class Cells(NamedTuple):
    """The table, sorted by link and then by season.

    `own` and `other` are the chances that a copy, of the link itself or of another, gives the state
    `on` that was seen. `link` and `season` are zero where they were not asked for.
    """

    link: NDArray[np.int64]
    season: NDArray[np.int64]
    on: Floats
    own: Floats
    other: Floats
    n: Floats

    def chance(self, q: float | Floats, c: float | Floats, y: float | Floats) -> Floats:
        """The probability of each cell's state."""
        return q * ((1 - c) * self.own + c * self.other) + (1 - q) * np.where(self.on, y, 1 - y)

    def loglik(self, q: float | Floats, c: float | Floats, y: float | Floats) -> float:
        with np.errstate(divide="ignore"):
            return float((self.n * np.log(self.chance(q, c, y))).sum())

    def plus(self, other: Cells) -> Cells:
        """The table of two stretches of time together."""
        both = Cells._make(map(np.concatenate, zip(self, other, strict=True)))
        order = np.argsort(both.link * (both.season.max() + 1) + both.season, kind="stable")
        return Cells._make(column[order] for column in both)
