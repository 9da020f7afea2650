r"""The exponential of a Laplacian as a Chebyshev series.

If the eigenvalues of :math:`\mathcal L` lie in [0, b], then
:math:`e^{-\mu\mathcal L} = \sum_k c_k T_k(1 - 2\mathcal L/b)`, where the :math:`c_k` are scaled
Bessel functions that sum to one. Since :math:`|T_k| \le 1`, the tail
:math:`\delta_k = \sum_{j \ge k} c_j` bounds the error of stopping before term k. The series is
stable for any :math:`\mu`, and its length grows only as :math:`\sqrt{\mu b}`.

It is summed by Clenshaw's recurrence in Reinsch's form. From s = g = 0, for k down to 1,

.. math:: s \leftarrow s + g + \delta_k x, \qquad g \leftarrow g - \tfrac4b \mathcal L s,

with half the last step. Then x + g is the result. As g is made of flows along links alone, mass is
conserved wherever the series is cut, and a node with no active link is left exactly as it was.

If :math:`\mu b` is small, the same polynomial is quicker to sum in plain powers of
:math:`\mathcal L`. That magnifies rounding by up to :math:`e^{\mu b}`, so it is offered only there.
"""

import functools
import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._checks import positive, require_memory
from .._types import Floats
from ..core.backbone import Backbone

_EXACT_BOUNDS = 64  # larger bounds are rounded up by at most 9%, to keep the table small
_SHORT = 4  # the largest mu b for plain powers: e^4 roundings in single precision make 3e-6


class ChebyshevSeries(NamedTuple):
    """For the bound ``bounds[i]``, the tails ``tails[i, :lengths[i]]``, from k = 1.

    The first few bounds also have a row of `powers`: the coefficients of L, L^2 and so on.
    """

    bounds: Floats
    lengths: NDArray[np.int64]
    tails: Floats
    powers: Floats


def series_for(backbone: Backbone, mu: float, tolerance: float) -> ChebyshevSeries:
    """The series for every snapshot that this backbone can have."""
    if backbone.directed:
        raise ValueError(
            "Diffusion is defined here for undirected links; got a directed backbone. "
            "Build or read the network with directed=False."
        )
    # No eigenvalue lies between 0 and 4 / N^2, so by 10 N^2 each piece has evened out fully.
    mu = 0.0 if mu == 0 else min(positive("mu", mu), 10.0 * backbone.n_nodes**2)
    # Nor does one exceed the largest sum of a node's degree and its neighbours' mean degree.
    adjacency = backbone.to_adjacency()
    degree = adjacency.sum(axis=1)
    return _table(mu, math.ceil((degree + adjacency @ degree / degree.clip(1)).max()), tolerance)


@functools.lru_cache(maxsize=8)
def _table(mu: float, largest: int, tolerance: float) -> ChebyshevSeries:
    from scipy.special import ive

    coarse = _EXACT_BOUNDS * 2 ** (np.arange(1, 250) / 8)
    bounds = np.concatenate([np.arange(1.0, _EXACT_BOUNDS + 1), coarse])
    bounds = bounds[: np.searchsorted(bounds, largest) + 1]
    half = mu * bounds[:, None] / 2
    n_terms = int(8 * math.sqrt(half.max())) + 25
    require_memory(50 * n_terms * len(bounds), f"The series for mu = {mu:g}", "Use a smaller mu.")
    orders = np.arange(1, n_terms)
    # Past 1e8 the Bessel routine gives up, and its Gaussian limit is right to 1e-9.
    with np.errstate(invalid="ignore", divide="ignore"):
        limit = np.exp(-(orders**2) / (2 * half)) / np.sqrt(2 * np.pi * half)
    terms = 2 * np.where(half < 1e8, ive(orders, half), limit)
    tails = terms[:, ::-1].cumsum(axis=1)[:, ::-1]
    # Small steps are many, so each must err less.
    lengths = np.maximum((2 * tails > tolerance * np.minimum(half, 1)).sum(axis=1), 1)
    is_kept = np.arange(lengths.max()) < lengths[:, None]
    tails = np.where(is_kept, tails[:, : lengths.max()], 0.0)
    short = mu * bounds <= _SHORT
    longest = lengths[short].max(initial=0)
    return ChebyshevSeries(bounds, lengths, tails, _powers(tails[short, :longest], bounds[short]))


def _powers(tails: Floats, bounds: Floats) -> Floats:
    """Expand the series. In T_k(1 - 2z), the coefficient of (-4z)^j is C(k + j, 2j) k / (k + j)."""
    from scipy.special import comb

    j = np.arange(1, tails.shape[1] + 1)
    k = j[:, None]
    terms = -np.diff(tails, append=0)
    return terms @ (comb(k + j, 2 * j) * k / (k + j)) * (-4 / bounds[:, None]) ** j
