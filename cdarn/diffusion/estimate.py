"""A number that knows its standard error."""

from __future__ import annotations

from collections.abc import Iterable
from typing import SupportsFloat


class Estimate(float):
    """A float with a standard error.

    Attributes
    ----------
    value : float
    stderr : float
        Zero if the value is exact.
    realisations : int
        How many runs went into it; zero if the value is exact.
    parts : tuple of float
        From `mean_time` only: the error in independent parts, whose squares add up to about
        ``stderr**2``. They give the error of a difference between estimates that share a seed.

    Examples
    --------
    >>> estimate = cdarn.Estimate(1.5, stderr=0.25, realisations=64)
    >>> estimate, 2 * estimate
    (1.5 ± 0.25, 3.0)
    """

    stderr: float
    realisations: int
    parts: tuple[float, ...] = ()

    def __new__(
        cls,
        value: SupportsFloat,
        stderr: SupportsFloat = 0.0,
        realisations: int = 0,
        parts: Iterable[float] = (),
    ) -> Estimate:
        estimate = super().__new__(cls, value)
        estimate.stderr = float(stderr)
        estimate.realisations = realisations
        estimate.parts = tuple(map(float, parts))
        return estimate

    @property
    def value(self) -> float:
        return float(self)

    def __repr__(self) -> str:
        return f"{self.value:.5g} ± {self.stderr:.2g}" if self.realisations else repr(self.value)
