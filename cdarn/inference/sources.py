"""Where a fit's states come from: the link's own past, each kind of neighbour, or a fresh draw."""

from __future__ import annotations

import numpy as np
import pandas as pd

from .._types import Floats, Integers
from ..core.baseline import LinkSeasonal
from ..core.coupling import Mixture
from ..core.rule import Rule
from .design import Design, Maximum
from .learned.maximum import LearnedMaximum
from .learned.surface import copies_of
from .learned.values import LinkSteps, Weights


class Sources:
    """`groups` names the sources that the data cannot tell apart, which share a row of `table`."""

    def __init__(
        self, design: Design, rule: Rule, maximum: Maximum, shrunk: bool, edges: Integers | None
    ) -> None:
        names = np.array(["own", *design.kinds, "fresh"], dtype=object)
        shares = [*rule.coupling.values()] if isinstance(rule.coupling, Mixture) else [1.0]
        among_copies = np.append(1 - rule.c, np.multiply(rule.c, shares))[: len(names) - 1]
        q = np.mean(rule.q)
        weights = np.append(q * among_copies, 1 - q)
        rows: Integers = np.arange(len(names))
        errors: dict[str, Floats | float] = {"stderr": np.nan, "robust_stderr": np.nan}
        if design.q == "constant" and design.y != "observed" and not shrunk:
            if not isinstance(maximum, LearnedMaximum):
                a = q * np.array([1 - rule.c, rule.c] if design.kinds else [1.0])
                point = Weights(a, np.empty(0), maximum.point.y)
                maximum = LearnedMaximum(design, point, maximum.loglik, rule.p)
            rows = maximum.uncertainty.groups
            errors["stderr"] = maximum.uncertainty.plain().sources
            if edges is not None:
                errors["robust_stderr"] = maximum.uncertainty.robust(edges).sources
        members = [names[rows == row].tolist() for row in range(rows.max() + 1)]
        self.groups = [group for group in members if len(group) > 1]
        self.table = pd.DataFrame(
            {
                "weight": np.bincount(rows, weights),
                **errors,
                "share": np.bincount(rows, _shares_of_events(design, rule, among_copies)),
            },
            pd.Index([" or ".join(group) for group in members], name="source"),
        )


def _shares_of_events(design: Design, rule: Rule, among_copies: Floats) -> Floats:
    """The mean, over the on states, of the chance that each came from each source."""
    link, time = design.events(rule.p)
    if not len(link):
        return np.full(len(among_copies) + 1, np.nan)
    steps = LinkSteps(link, time, np.ones(len(link)))
    no_lags = (np.empty(0, int), np.empty((len(link), 0)))
    copied = copies_of(design).look_back(steps, rule.kernel, among_copies, *no_lags)
    own = copied[:, 0].copy()
    copied *= among_copies
    for term, kind in enumerate(design.kinds.values(), start=1):
        of_itself = among_copies[term] * kind.diagonal()[link] * own  # a link that lacks the kind
        copied[:, term] -= of_itself
        copied[:, 0] += of_itself
    q = np.broadcast_to(rule.q, design.net.backbone.n_links)[link]
    shape = design.net.sparse.shape
    y = rule.y if isinstance(rule.y, LinkSeasonal) else np.broadcast_to(rule.y, shape)
    parts = np.column_stack([q[:, None] * copied.clip(0), (1 - q) * y[time, link]])
    return np.mean(parts / parts.sum(axis=1, keepdims=True), axis=0)
