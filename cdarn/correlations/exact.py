r"""Exact covariances at lags 0 to p - 1.

Write :math:`A = V \Lambda V^{-1}`. Each mode i is a scalar autoregression with impulse response
:math:`\psi_i`, so if the noise has the variances s,

.. math:: \Gamma_k = V \big[ (V^{-1} \mathrm{diag}(s) V^{-H}) \circ G_k \big] V^H, \qquad
          G_k^{ij} = \sum_n \psi_i(n + k)\, \overline{\psi_j(n)}.

A state is 0 or 1, so the diagonal of :math:`\Gamma_0` is known from the means, and that fixes s
through L linear equations. :math:`G_0` has a low numerical rank, and each rank adds one matrix
product to the cost. A matrix with no usable eigenvectors is integrated over frequency instead.
"""

import math
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from .._checks import TooLarge, require_memory
from .._machine import progress
from .._types import Floats
from ..core.rule import Rule, relaxation_time
from .interruptible import interruptibly

MAX_RESPONSE_STEPS = 2e7
MAX_LINKS_BY_FREQUENCY = 500
_TOLERANCE = 1e-12
_BLOCK = 512

RealOrComplex: TypeAlias = NDArray[Any]  # real if the coupling is reversible, and otherwise complex
Responses: TypeAlias = list[tuple[NDArray[np.intp], RealOrComplex]]


def early_covariances(rule: Rule, out: Floats) -> None:
    """Fill `out[k]` with the covariances at lag k."""
    size = rule.backbone.n_links
    q = np.broadcast_to(rule.q, size)
    a = q[:, None] * rule.coupling_matrix()
    mean = rule.steady_means()
    variance = mean * (1 - mean)

    # The named couplings are reversible: a diagonal rescaling makes A symmetric.
    _, kind = rule.coupling.parts()[0]
    scale = np.sqrt(kind.n / q) if q.min() > 1e-6 else np.ones(size)
    a *= scale[:, None] / scale
    inverse: RealOrComplex | None
    if np.abs(a - a.T).max() < 1e-14:
        rates, modes = interruptibly(size, np.linalg.eigh, a)
        inverse = modes.T
    else:
        rates, modes = interruptibly(size, np.linalg.eig, a)
        usable = interruptibly(size, np.linalg.cond, modes) < 300
        inverse = interruptibly(size, np.linalg.inv, modes) if usable else None
    if inverse is None:
        _by_frequency(a, rule.kernel, variance * scale**2, out)
    else:
        del a
        _by_modes(rates, modes, inverse, rule.kernel, variance * scale**2, out)
    out /= np.outer(scale, scale)


def _by_modes(
    rates: RealOrComplex,
    modes: RealOrComplex,
    inverse: RealOrComplex,
    kernel: Floats,
    variance: Floats,
    out: Floats,
) -> None:
    responses = _impulse_responses(rates, kernel)
    size = len(modes)
    symmetric = np.shares_memory(modes, inverse)

    def squares(factor: RealOrComplex) -> Floats:
        if not symmetric:
            return np.abs((modes * factor) @ inverse) ** 2
        # A product of a matrix with its own transpose takes half the work.
        up, down = (modes[:, f > 0] * np.sqrt(f[f > 0]) for f in (factor, -factor))
        term = up @ up.T
        term -= down @ down.T
        return np.square(term, out=term)

    overlap = interruptibly(size, _overlap, responses, 0)
    equations = np.zeros(modes.shape)
    for factor in progress(interruptibly(size, _low_rank_factors, overlap), "correlations"):
        equations += interruptibly(size, squares, factor)
    variances = interruptibly(size, np.linalg.solve, equations, variance)
    del equations
    noise = interruptibly(size, np.matmul, inverse * variances, inverse.conj().T)
    for lag in progress(range(len(out)), "lags"):
        overlap = interruptibly(size, _overlap, responses, lag) if lag else overlap
        overlap *= noise
        out[lag] = interruptibly(size, np.linalg.multi_dot, (modes, overlap, modes.conj().T)).real


def _impulse_responses(rates: RealOrComplex, kernel: Floats) -> Responses:
    """Blocks of steps: the modes that have not yet died away, and their responses.

    Each block runs p steps into the next, which is what the lags need.
    """
    p = len(kernel)
    slowest = float(np.abs(rates).max())
    steps = -math.log(_TOLERANCE) * relaxation_time(slowest, kernel)
    if steps > MAX_RESPONSE_STEPS:
        raise TooLarge(
            f"With q this near 1, a disturbance lasts {steps:.1e} steps, past the limit of "
            f"{MAX_RESPONSE_STEPS:.0e}. Lower q or p."
        )
    alive = np.arange(len(rates))
    blocks = []
    stored = 0
    window = np.zeros((p, len(rates)), rates.dtype)
    window[-1] = 1
    with progress(None, "responses", total=int(steps), unit=" steps") as bar:
        while len(alive):
            response = np.concatenate([window, np.empty((_BLOCK, len(alive)), rates.dtype)])
            rate = rates[alive]
            for n in range(_BLOCK):
                response[p + n] = rate * (kernel[::-1] @ response[n : p + n])
            blocks.append((alive, response))
            stored += response.nbytes
            require_memory(2 * stored, "The modes' responses", "Lower q or p.")
            lasting = np.abs(response[-2 * p :]).max(axis=0) > _TOLERANCE
            alive = alive[lasting]
            window = response[-p:, lasting]
            bar.update(_BLOCK)
    return blocks


def _overlap(blocks: Responses, lag: int) -> RealOrComplex:
    """G at this lag."""
    every_mode, earliest = blocks[0]
    total = np.zeros((len(every_mode), len(every_mode)), earliest.dtype)
    for alive, response in blocks:
        where = np.ix_(alive, alive) if len(alive) < len(total) else ...
        total[where] += response[lag : lag + _BLOCK].T @ response[:_BLOCK].conj()
    return total


def _low_rank_factors(matrix: RealOrComplex) -> list[RealOrComplex]:
    """Vectors f whose products f f^H sum to a positive semi-definite matrix: pivoted Cholesky."""
    from scipy.linalg import get_lapack_funcs

    (factorise,) = get_lapack_funcs(("pstrf",), (matrix,))
    lower, pivots, rank, _ = factorise(
        matrix, tol=_TOLERANCE * matrix.diagonal().real.max(), lower=True
    )
    return list(np.tril(lower[:, :rank])[np.argsort(pivots)].T)


def _by_frequency(a: Floats, kernel: Floats, variance: Floats, out: Floats) -> None:
    """The same covariances as integrals of the spectrum, which need no eigenvectors."""
    from scipy.integrate import quad_vec

    if len(a) > MAX_LINKS_BY_FREQUENCY:
        raise TooLarge(
            f"This coupling has no well-conditioned eigenvectors, and is then solved for up to "
            f"{MAX_LINKS_BY_FREQUENCY} links; got {len(a):,}. Estimate the correlations by "
            "simulation: cdarn.diagnostics.statistics(model.simulate(steps))."
        )
    lags = np.arange(len(kernel) + 1)
    with progress(None, "frequencies") as bar:

        def transfer(omega: float) -> RealOrComplex:
            bar.update()
            return np.linalg.inv(np.eye(len(a)) - (kernel @ np.exp(-1j * omega * lags[1:])) * a)

        def spectrum(omega: float) -> RealOrComplex:
            h = transfer(omega)
            return (
                np.exp(1j * omega * lags[: len(out), None, None]) * ((h * noise) @ h.conj().T)
            ).real

        options = {"epsrel": 1e-10, "norm": "max"}
        equations, _ = quad_vec(lambda omega: np.abs(transfer(omega)) ** 2, 0, np.pi, **options)
        noise = np.linalg.solve(equations, variance)
        out[:], _ = quad_vec(spectrum, 0, np.pi, **options)
