r"""Whom a link copies when it does not copy itself.

The coupling matrix is :math:`C = (1 - c) I + c W`, where each row of :math:`W` sums to one.
Storing :math:`W` would take :math:`L^2` numbers for uniform coupling, and the square of a hub's
degree for local coupling. So it is held as a sum of four cheap terms,

.. math:: \mathrm{diag}(n)\, W = \text{local}\cdot BB^T + \text{uniform}\cdot 11^T
          + \mathrm{diag}(\text{own}) + \text{extra},

with :math:`B` the L x N incidence matrix. For link (i, j), :math:`BB^T x` is the sum of x over the
links at i plus the sum over those at j. That counts the link itself twice, which `own` takes back.
"""

import functools
from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from .._checks import one_of, require_memory
from .._types import CouplingChoice, Floats, Matrix
from .backbone import Backbone, find_links, square_matrix

NAMES = ("ncc", "lcc", "ucc")


@dataclass(frozen=True)
class Coupling:
    """The terms of W. `name` is one of `NAMES`, or "matrix"."""

    name: str
    incidence: sparse.csr_array
    n: Floats
    own: Floats
    extra: sparse.csr_array
    local: bool = False
    uniform: bool = False

    def average(self, values: Floats) -> Floats:
        """Apply W along the last axis: for each link, the mean over those it may copy."""
        total = values * self.own + values @ self.extra.T
        if self.local:
            total += (values @ self.incidence) @ self.incidence.T
        if self.uniform:
            total += values.sum(axis=-1, keepdims=True)
        return total / self.n

    def shared_out(self, values: Floats) -> Floats:
        """Apply the transpose of W: for each link, the shares that it gets from its copiers."""
        transpose = replace(self, n=np.ones(1), extra=self.extra.T)
        return transpose.average(values / self.n)

    def dense(self) -> Floats:
        """W as an L x L array."""
        size = len(self.n)
        require_memory(32 * size**2, f"A {size:,} x {size:,} matrix", "Use a smaller backbone.")
        return self.average(np.eye(size)).T


def make_coupling(backbone: Backbone, coupling: CouplingChoice) -> Coupling:
    """Check a coupling's name or matrix, and build its terms."""
    size, ends = backbone.n_links, backbone.links
    ones = np.ones(size)
    incidence = sparse.csr_array(
        (np.ones(2 * size), ends.ravel(), 2 * np.arange(size + 1)), shape=(size, backbone.n_nodes)
    )
    nothing = _no_entries(size)
    if coupling is not None and not isinstance(coupling, str):
        return Coupling("matrix", incidence, ones, 0 * ones, _stochastic(coupling, size))

    name = one_of("coupling", coupling, NAMES)
    if name == "ncc" or size == 1:
        return Coupling(name, incidence, ones, ones, nothing)
    if name == "ucc":
        return Coupling(name, incidence, (size - 1) * ones, -ones, nothing, uniform=True)

    n = np.bincount(ends.ravel())[ends].sum(axis=1) - 2.0
    extra = nothing
    if backbone.directed:  # the opposite link shares both nodes, and is one neighbour, not two
        opposite = find_links(backbone, ends[:, 1], ends[:, 0])
        paired = np.flatnonzero(opposite >= 0)
        extra = sparse.csr_array((-ones[paired], (paired, opposite[paired])), shape=(size, size))
        n[paired] -= 1
    alone = n == 0  # a link with no neighbour copies itself
    return Coupling(name, incidence, n + alone, alone - 2.0, extra, local=True)


@functools.lru_cache(maxsize=4)
def _no_entries(size: int) -> sparse.csr_array:
    """Kept, because SciPy takes a twentieth of a small fit's time to build one."""
    return sparse.csr_array((size, size))


def _stochastic(coupling: Matrix, size: int) -> sparse.csr_array:
    if np.shape(coupling) != (size, size):
        raise ValueError(
            f"A coupling matrix needs a row and a column for each link, shape ({size}, {size}); "
            f"got shape {np.shape(coupling)}."
        )
    matrix = square_matrix(coupling)
    if matrix.min() < 0:
        raise ValueError(f"A coupling matrix holds probabilities; got the entry {matrix.min()}.")
    sums = matrix.sum(axis=1)
    worst = np.abs(sums - 1).argmax()
    if abs(sums[worst] - 1) > 1e-6:
        raise ValueError(
            f"Each row of a coupling matrix must sum to one; row {worst} sums to "
            f"{sums[worst]:.7g}. Divide each row by its sum."
        )
    return sparse.csr_array(sparse.diags_array(1 / sums) @ matrix)
