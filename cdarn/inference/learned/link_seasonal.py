r"""A baseline in which each link has its own level u, and all share a rhythm s.

.. math:: y = 1 - \exp(-e^{u + s})

Weak normal priors keep a silent link or season from zero. That of u is centred on zero, and that of
s on its own mean, so nothing pulls on the overall level. The information about u and s is an arrow:
a diagonal for the links, bordered by the seasons.
"""

from __future__ import annotations

import contextlib
from dataclasses import dataclass

import numpy as np

from ..._types import Floats, Integers
from ...core.baseline import LinkSeasonal
from .values import Curvature, Derivatives, Quadratic, Slopes, Weights

LEVEL_SD = 1.0
RHYTHM_SD = 2.0
_LONGEST_MOVE = 2.0  # a logarithm's quadratic is no guide beyond this
_LEAST_FRESH = 1e-10
_RIDGE = 1e-10


@dataclass
class LinkSeasonalY:
    """A `Baseline` whose parameters are each link's u, and then each season's s."""

    shape: tuple[int, int]

    def factors(self, y: Floats) -> LinkSeasonal:
        n_links, _ = self.shape
        return LinkSeasonal(y[:n_links], y[n_links:])

    def start(self, on: Floats, exposure: Floats) -> Floats:
        density = (on.sum() + 0.5) / (exposure.sum() + 1)
        level = np.log((on.sum(axis=1) + 1) / (density * exposure.sum(axis=1) + 1))
        level -= level.mean()
        rhythm = np.log((on.sum(axis=0) + 0.5) / (np.exp(level) @ exposure + 0.5 / density))
        return np.concatenate([level, rhythm])

    def inside(self, y: Floats) -> Floats:
        return y.clip(-10, 1)

    def rates(self, y: Floats) -> Floats:
        factors = self.factors(y)
        return np.outer(np.exp(factors.level), np.exp(factors.rhythm))

    def table(self, y: Floats) -> Floats:
        return -np.expm1(-self.rates(y))

    def by_log(self, y: Floats) -> Floats:
        """The table of the derivatives of y in u + s."""
        rates = self.rates(y)
        return rates * np.exp(-rates)

    def _prior_slope(self, y: Floats) -> Floats:
        factors = self.factors(y)
        rhythm = factors.rhythm - factors.rhythm.mean()
        return -np.concatenate([factors.level / LEVEL_SD**2, rhythm / RHYTHM_SD**2])

    def log_prior(self, y: Floats) -> float:
        return float(self._prior_slope(y) @ y / 2)

    def slope(self, at: Slopes) -> Floats:
        """The slope of the log-likelihood in each parameter."""
        return _margins(at.b * at.point.fresh * self.by_log(at.point.y))

    def information(self, at: Slopes, b_curve: Floats, exact: bool = True) -> _InverseInformation:
        """The information about u and s, given a table of that about b.

        b is not linear in them, so each excess of forecast over events is curvature too. Far from
        the top, that can leave the matrix indefinite, and only a safe part of it is then used.
        """
        rates = self.rates(at.point.y)
        by_log = at.point.fresh * rates * np.exp(-rates)
        border = b_curve * by_log**2
        if exact:
            with contextlib.suppress(np.linalg.LinAlgError):
                nothing = map(np.zeros, self.shape)
                return _InverseInformation(border - at.b * by_log * (1 - rates), *nothing)
        return _InverseInformation(border, *np.split(-self.slope(at), [len(border)]))

    def n_parameters(self, at: Slopes, exposure: Floats) -> float:
        """One for each, less the share of its precision that the prior supplies."""
        arrow = self.information(at, at.b_curve)
        levels, rhythm = np.vsplit(arrow.root, [len(arrow.links)])
        by_levels = (np.sum(1 / arrow.links) + np.sum(levels**2)) / LEVEL_SD**2
        by_rhythm = np.sum((rhythm - rhythm.mean(axis=0)) ** 2) / RHYTHM_SD**2
        return float(sum(self.shape) - by_levels - by_rhythm)

    def derivatives(self, point: Weights, cells: Integers) -> Derivatives:
        n_links, n_seasons = self.shape
        link, season = np.divmod(cells, n_seasons)
        rate = np.exp(point.y[link] + point.y[n_links + season])
        by_log = point.fresh * rate * np.exp(-rate)
        return Derivatives(np.expm1(-rate), [link, n_links + season], by_log)

    def eliminate(self, at: Slopes, sampled: Curvature, seen: Floats) -> Curvature:
        chosen, matrix, shared = sampled
        # Link-steps with nothing to copy are not in the sample, but their b depends on q.
        in_q = np.arange(len(matrix)) < len(chosen)
        y = self.table(at.point.y)
        by_log = at.point.fresh * self.by_log(at.point.y)
        matrix = matrix + np.sum(at.b_silent * y**2) * np.outer(in_q, in_q)
        shared = shared - np.outer(_margins(at.b_silent * y * by_log), in_q)
        b_curve = seen + at.b_silent
        with contextlib.suppress(np.linalg.LinAlgError):
            # The terms that come from b not being linear, along the path that `between` takes.
            pull = self.slope(at) / at.point.fresh
            whole = shared + np.outer(pull, in_q)
            means = self.information(at, b_curve).solve(whole)
            bent = pull[: len(y)].sum() / at.point.fresh * np.outer(in_q, in_q)
            left = matrix - bent - whole.T @ means
            np.linalg.cholesky(left + np.diag(_RIDGE * (np.diag(left) + 1) / 2))
            return Curvature(chosen, left, means)
        means = self.information(at, b_curve, exact=False).solve(shared)
        return Curvature(chosen, matrix - shared.T @ means, means)

    def step(self, at: Slopes, quadratic: Quadratic) -> tuple[Floats, Floats, float]:
        start, slope, in_q, matrix, means, peak = quadratic
        point = at.point
        by_y = self.slope(at) + self._prior_slope(point.y)
        slope = slope - np.sum(at.b * self.table(point.y)) * in_q - by_y @ means
        weights = peak(matrix, slope, start, 1 - max(point.fresh / 10, _LEAST_FRESH))
        move = weights - start
        alone = self.information(at, at.b_curve).solve(by_y)
        gain = move @ (slope - matrix @ move / 2) + by_y @ alone / 2
        return weights, point.y + alone - means @ move, float(gain)

    def between(self, start: Weights, end: Weights, share: float) -> Floats:
        """On the line that is straight in the logarithm of (1 - q) exp(u + s), which is near b."""
        here = self.factors(start.y)
        move = self.factors(share * (end.y - start.y))
        growth = share * (end.fresh / start.fresh - 1)
        level = here.level + move.level.clip(-_LONGEST_MOVE, _LONGEST_MOVE)
        rhythm = here.rhythm + (move.rhythm + growth).clip(-_LONGEST_MOVE, _LONGEST_MOVE)
        return np.concatenate([level - level.mean(), rhythm + level.mean() - np.log1p(growth)])

    def explained(self, at: Slopes, curvature: Curvature) -> Floats:
        return _margins(at.b_curve * (at.point.fresh * self.by_log(at.point.y)) ** 2) @ (
            curvature.means**2
        )

    def response(self, at: Slopes, curvature: Curvature, in_q: Floats) -> _LinkSeasonalResponse:
        return _LinkSeasonalResponse(self, at, curvature)


def _margins(table: Floats) -> Floats:
    return np.concatenate([table.sum(axis=1), table.sum(axis=0)])


class _InverseInformation:
    """The inverse of the information, priors included: ``diag(1 / links) + root @ root.T``."""

    def __init__(self, border: Floats, link_excess: Floats, season_excess: Floats) -> None:
        """Shortfalls count for nothing, but that they cancel excesses in the overall level."""
        n_seasons = len(season_excess)
        self.links = border.sum(axis=1) + link_excess.clip(0) + 1 / LEVEL_SD**2
        if self.links.min() <= 0:
            raise np.linalg.LinAlgError
        about_mean = season_excess.clip(0) + 1 / RHYTHM_SD**2
        corner = np.diag(border.sum(axis=0) * (1 + _RIDGE) + about_mean + _RIDGE)
        corner -= np.outer(about_mean, about_mean) / about_mean.sum()
        corner += max(season_excess.sum(), 0) / n_seasons**2
        tied = border / self.links[:, None]
        root = np.linalg.inv(np.linalg.cholesky(corner - border.T @ tied)).T
        self.root = np.vstack([-tied @ root, root])

    def solve(self, values: Floats) -> Floats:
        result = self.root @ (self.root.T @ values)
        result[: len(self.links)] += (values[: len(self.links)].T / self.links).T
        return result


class _LinkSeasonalResponse:
    def __init__(self, baseline: LinkSeasonalY, at: Slopes, curvature: Curvature) -> None:
        self.matrix = curvature.matrix
        self.moves = curvature.means
        self._baseline = baseline
        self._arrow = baseline.information(at, at.b_curve)
        self._by_log = baseline.by_log(at.point.y)

    def slope(self, at: Slopes) -> Floats:
        return self._baseline.slope(at)

    def solve(self, slope: Floats) -> Floats:
        return self._arrow.solve(slope)

    def spread(self, moves: Floats) -> Floats:
        levels, rhythm = np.vsplit(moves, [len(self._by_log)])
        squares = np.add.outer(np.sum(levels**2, axis=1), np.sum(rhythm**2, axis=1))
        return (self._by_log * np.sqrt(np.abs(squares + 2 * levels @ rhythm.T))).ravel()

    def errors(self) -> Floats:
        own = self._by_log / np.sqrt(self._arrow.links)[:, None]
        return np.hypot(self.spread(self._arrow.root), own.ravel())

    def shifted(self, y: Floats, move: Floats, fresh: float) -> Floats:
        return self._baseline.table(y + move.clip(-_LONGEST_MOVE, _LONGEST_MOVE)).ravel()
