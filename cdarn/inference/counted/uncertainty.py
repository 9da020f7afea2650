"""Standard errors and confidence intervals, on the boundary as well as inside it."""

import math
from collections.abc import Iterable
from dataclasses import replace
from statistics import NormalDist

import numpy as np

from ..._checks import require_memory
from ..._types import Floats
from ...counting.cells import Cells
from .likelihood import Likelihood, Point, Q, Y
from .newton import Q_PRIOR, Y_PRIOR

_RIDGE = 1e-12
_SINGULAR = 1e9  # a variance inflated this much by the other parameters is infinite


class Information:
    """The information matrix H at a maximum, and the errors that follow from it.

    A parameter that presses on a boundary is taken as known when the others' errors are found. Its
    own error is one-sided: the distance over which the log-likelihood falls by a half.

    Lists have an entry for each of q, c and y. The matrix is held with a unit diagonal.
    """

    def __init__(self, likelihood: Likelihood, point: Point) -> None:
        self.likelihood = likelihood
        self.point = point
        scores = likelihood.scores(point)
        self.slopes, self.curves, self.scales, self.priors = ([np.empty(0)] * 3 for _ in range(4))
        for k, (name, x) in enumerate(zip("qcy", point, strict=True)):
            a, b = (0, 0) if name == "c" else likelihood.priors[Q_PRIOR if k == Q else Y_PRIOR]
            prior = a / x.clip(1e-100) ** 2 + b / (1 - x).clip(1e-100) ** 2
            scores[k] = np.where(np.abs(scores[k]) < 1e-12, 0.0, scores[k])
            slope = likelihood.total(k, scores[k], len(x))
            curve = likelihood.total(k, scores[k] ** 2, len(x)) + prior
            self.slopes[k] = slope
            self.curves[k] = curve
            pressed = ((x == 0) | (x == 1)) & (np.abs(slope) > 1e-7 * np.sqrt(curve))
            free = (curve > 0) & ~pressed & (name not in likelihood.held)
            self.scales[k] = np.where(free, np.where(free, curve, 1) ** -0.5, 0.0)
            self.priors[k] = prior * self.scales[k] ** 2
            scores[k] = scores[k] * self.scales[k][likelihood.index[k]]
        self.inverse = _Arrow(likelihood, scores, self.priors)

    def errors(self) -> Point:
        """NaN if a parameter is held, and inf if it is not identified."""
        errors = [np.full(len(x), np.nan) for x in self.point]
        for k, inflation in self.inverse.diagonal().items():
            error = np.where(inflation < _SINGULAR, self.scales[k] * np.sqrt(inflation), np.inf)
            errors[k] = np.where(self.scales[k] > 0, error, self._one_sided(k))
        if "y" not in self.likelihood.held:  # where q could as well be 1, y could be anything
            open_q = np.isinf(errors[Q])[self.likelihood.index[Q]]
            known = self.likelihood.total(Y, np.where(open_q, 0.0, 1.0), len(self.point.y)) > 0
            errors[Y] = np.where(known, errors[Y], np.inf)
        return Point(*errors)

    def robust_errors(self, blocks: Iterable[Cells]) -> Point:
        r"""The sandwich :math:`H^{-1} (\sum_b s_b s_b^T) H^{-1}`, with each block's score s.

        On a boundary, the log-likelihood is flattened by as much as the blocks' scores vary more
        than H expects.
        """
        shifts, spreads = ([np.zeros(len(x)) for x in self.point] for _ in range(2))
        n_blocks = 0
        link_steps = self.likelihood.cells.n.sum()
        for cells in blocks:
            part = replace(self.likelihood, cells=cells)
            share = cells.n.sum() / link_steps
            # A boundary or a prior keeps the whole score from zero, so take off the block's share.
            scores = [
                part.total(k, score, len(self.point[k])) - share * self.slopes[k]
                for k, score in enumerate(part.scores(self.point))
            ]
            scaled = [score * scale for score, scale in zip(scores, self.scales, strict=True)]
            for k, shift in self.inverse.solve(scaled).items():
                shifts[k] += (self.scales[k] * shift) ** 2
                spreads[k] += scores[k] ** 2
            n_blocks += 1
        errors = []
        unbiased = n_blocks / (n_blocks - 1)
        for k, plain in enumerate(self.errors()):
            flattening = np.maximum(unbiased * spreads[k] / self.curves[k].clip(1e-300), 1)
            inside = np.sqrt(unbiased * shifts[k])
            error = np.where(self.scales[k] > 0, inside, self._one_sided(k, flattening))
            errors.append(np.where(np.isfinite(plain), error, plain))
        return Point(*errors)

    def n_parameters(self) -> float:
        """One for each estimate, less the share of its precision that a prior supplies."""
        diagonal = self.inverse.diagonal()
        return float(sum(np.sum(1 - (self.priors[k] * diagonal[k]).clip(0, 1)) for k in diagonal))

    def _one_sided(self, k: int, flattening: Floats | float = 1.0) -> Floats:
        slope = np.abs(self.slopes[k]) / flattening
        curve = self.curves[k] / flattening
        with np.errstate(divide="ignore"):
            return 1 / (slope + np.sqrt(slope**2 + curve))


class _Arrow:
    """The inverse of the information matrix, for scores scaled to give it a unit diagonal.

    The matrix is an arrow: small blocks for each link (or season), bordered by the parameters that
    all share. Eliminating the blocks keeps the cost linear in their number.
    """

    def __init__(self, likelihood: Likelihood, scores: list[Floats], priors: list[Floats]) -> None:
        sizes = {k: len(priors[k]) for k in range(3) if "qcy"[k] not in likelihood.held}
        own = [Q] if likelihood.q_by_link else []
        if Y in sizes and (likelihood.y_by == "link" or (likelihood.y_by == "season" and not own)):
            own.append(Y)
        shared = [(k, j) for k in sizes if k not in own for j in range(sizes[k])]
        self.own = own
        self.owners = np.array([k for k, _ in shared], dtype=int)
        require_memory(
            16 * len(scores[0]) * len(shared), "The standard errors", "Use fewer seasons."
        )
        border = np.array([np.where(likelihood.index[k] == j, scores[k], 0.0) for k, j in shared])
        border = border.reshape(len(shared), len(scores[0]))
        corner = (border * likelihood.cells.n) @ border.T + _RIDGE * np.eye(len(shared))
        self.blocks: Floats = np.zeros((0, 0, 0))
        self.solved: Floats = np.zeros((0, 0, len(shared)))

        def products(others: Floats | list[Floats]) -> Floats:
            sums = [[likelihood.total(k, scores[k] * s, sizes[k]) for s in others] for k in own]
            return np.reshape(sums, (len(own), len(others), sizes[own[0]])).transpose(2, 0, 1)

        if own:
            diagonal = np.stack([priors[k] + _RIDGE for k in own], axis=1)
            blocks = products([scores[k] for k in own]) + diagonal[:, None] * np.eye(len(own))
            self.blocks = np.asarray(np.linalg.inv(blocks), float)
            cross = products(border)
            self.solved = self.blocks @ cross
            corner -= np.einsum("lag,lah->gh", cross, self.solved)
        self.common = np.linalg.inv(corner)

    def diagonal(self) -> dict[int, Floats]:
        local = np.einsum("laa->la", self.blocks)
        local = local + ((self.solved @ self.common) * self.solved).sum(axis=2)
        return self._by_parameter(np.abs(local), np.abs(np.diag(self.common)))

    def solve(self, vector: list[Floats]) -> dict[int, Floats]:
        local = np.reshape([vector[k] for k in self.own], self.blocks.shape[1::-1]).T
        border = np.concatenate([[], *(vector[k] for k in np.unique(self.owners))])
        shared = self.common @ (border - np.einsum("lag,la->g", self.solved, local))
        local = np.einsum("lab,lb->la", self.blocks, local) - self.solved @ shared
        return self._by_parameter(local, shared)

    def _by_parameter(self, local: Floats, shared: Floats) -> dict[int, Floats]:
        parts = {k: shared[self.owners == k] for k in set(self.owners.tolist())}
        return parts | {k: local[:, column] for column, k in enumerate(self.own)}


def profile_interval(
    likelihood: Likelihood, peak: Point, name: str, error: float, level: float
) -> tuple[float, float]:
    """The values of a shared parameter that a likelihood-ratio test does not reject."""
    from scipy.optimize import brentq

    z = NormalDist().inv_cdf((1 + level) / 2)
    top = likelihood.objective(peak)
    best = getattr(peak, name).item()
    known = {best: -z}

    def excess(value: float) -> float:
        if value not in known:
            point = likelihood.maximise(peak._replace(**{name: np.array([value])}), name, False)
            known[value] = math.sqrt(2 * min(max(top - likelihood.objective(point), 0), 1e6)) - z
        return known[value]

    def limit(edge: float) -> float:
        inside = best
        reach = 1.2 * z * min(error, 1)
        while inside != edge:
            outside = float(np.clip(best + (2 * edge - 1) * reach, 0, 1))
            if excess(outside) > 0:
                return brentq(excess, inside, outside, xtol=1e-5 * abs(outside - inside))
            inside = outside
            reach *= 4
        return edge

    return limit(0.0), limit(1.0)
