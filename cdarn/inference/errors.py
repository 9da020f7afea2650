"""A fit's plain and robust errors, worked out when they are first asked for."""

from __future__ import annotations

import functools
from typing import NamedTuple

import numpy as np

from .._types import Flags, Floats, Integers
from .blocks import MIN_BLOCKS, TooFewBlocks, blocks_of_time, blocks_per_season
from .design import Design, Maximum
from .learned.maximum import LearnedMaximum


class Robust(NamedTuple):
    errors: dict[str, Floats]
    n_blocks: int


class Errors:
    """Each error is a flat array: NaN if the parameter is held, inf if it is not identified."""

    def __init__(self, design: Design, maximum: Maximum) -> None:
        self.design = design
        self.maximum = maximum

    @functools.cached_property
    def plain(self) -> dict[str, Floats]:
        return self.maximum.errors()

    @functools.cached_property
    def _blocks(self) -> Integers | TooFewBlocks:
        try:
            return blocks_of_time(self.design, len(self.maximum.kernel))
        except TooFewBlocks as reason:
            return reason.with_traceback(None)

    @property
    def edges(self) -> Integers | None:
        """Those of the blocks of time, if there are enough."""
        return None if isinstance(self._blocks, TooFewBlocks) else self._blocks

    @property
    def why_not_robust(self) -> str:
        return str(self._blocks) if self.edges is None else ""

    @functools.cached_property
    def robust(self) -> Robust | None:
        edges = self.edges
        if edges is None:
            return None
        errors = self.maximum.robust_errors(self.design, edges)
        if self.design.y_by_season:
            enough = blocks_per_season(self.design, edges) >= MIN_BLOCKS
            errors["y"] = np.where(enough, errors["y"].reshape(-1, len(enough)), np.nan).ravel()
        return Robust(errors, len(edges) - 1)

    def robust_limits(self, name: str, robust: Robust) -> tuple[Floats, Floats]:
        """The ends of the robust 95% interval."""
        from scipy.special import stdtrit

        reach = stdtrit(robust.n_blocks - 1, 0.975) * robust.errors[name]
        if isinstance(self.maximum, LearnedMaximum):
            return self.maximum.limits(name, reach)
        value = getattr(self.maximum.point, name)
        return (value - reach).clip(0, 1), (value + reach).clip(0, 1)

    def on_boundary(self, name: str) -> Flags:
        return np.isin(getattr(self.maximum.point, name), (0, 1)) & np.isfinite(self.plain[name])
