"""Shrinkage of per-link values towards the common one, by a beta prior on each."""

from dataclasses import replace
from functools import cache
from typing import TypeAlias

import numpy as np

from ..._machine import progress
from ...counting.cells import Cells
from .likelihood import Likelihood, Point

STRENGTHS = (0.01, 0.1, 0.3, 1.0, 3.0, 10.0, 30.0, 100.0, 1000.0, 1e5)

Strengths: TypeAlias = tuple[float, float]  # for q and for y


def shrink(likelihood: Likelihood, start: Point, strengths: Strengths) -> tuple[Likelihood, Point]:
    """Add priors of these strengths for (q, y), and return the result with its maximum."""
    centres, warm = _centres(likelihood, start)
    penalised = _with_priors(likelihood, centres, strengths)
    return penalised, penalised.maximise(warm)


def choose_strengths(training: Likelihood, start: Point, test: Likelihood) -> Strengths:
    """The strengths, fitted on `training`, under which `test` is most likely."""
    centres, warm = _centres(training, start)

    @cache
    def score(strengths: Strengths) -> float:
        point = _with_priors(training, centres, strengths).maximise(warm, search=False)
        # A season that was silent in training must not make every candidate impossible.
        return test.loglik(point._replace(y=point.y.clip(1e-12, 1 - 1e-12)))

    for_q = max(STRENGTHS)
    for_y = max(STRENGTHS)
    if training.y_by == "link":
        for_y = max(progress(STRENGTHS, "shrinking y"), key=lambda s: score((for_q, s)))
    if training.q_by_link:
        for_q = max(progress(STRENGTHS, "shrinking q"), key=lambda s: score((s, for_y)))
    return for_q, for_y


def _centres(likelihood: Likelihood, start: Point) -> tuple[tuple[float, float], Point]:
    """The common q and y, and a start there. The common q is that of the fit with y as asked."""
    order = np.argsort(likelihood.cells.season, kind="stable")  # cells that share a y go together
    pooled = Cells._make(column[order] for column in likelihood.cells)._replace(link=0 * order)
    one_q = replace(likelihood, q_by_link=False)
    common = start._replace(q=start.q[:1])
    if likelihood.y_by == "link":
        alike = replace(one_q, cells=pooled, y_by="nothing")
        y = alike.maximise(common._replace(y=start.y[:1])).y[0]
        common = one_q.maximise(common)
    else:
        y = 0.5  # this y gets no prior
        common = replace(one_q, cells=pooled).maximise(common)
    return (common.q[0], y), common._replace(q=np.full(len(start.q), common.q[0]))


def _with_priors(
    likelihood: Likelihood, centres: tuple[float, float], strengths: Strengths
) -> Likelihood:
    # Pseudo-counts a and b put the mode at a / (a + b), and give the logit variance 1/a + 1/b.
    modes = np.clip(centres, 1e-9, 1 - 1e-9)
    active = np.where([likelihood.q_by_link, likelihood.y_by == "link"], strengths, 0.0)
    return replace(likelihood, priors=np.column_stack([active / (1 - modes), active / modes]))
