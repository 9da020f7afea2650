"""Choosing start nodes, which account for much of the spread of a time to equilibrium.

Whatever the order of the nodes, stratified starts are uniform over them, so a mean is unbiased.
An order that puts nodes with similar times side by side also makes it precise.
"""

import numpy as np

from .._types import Floats, Integers
from ..core.backbone import Backbone, laplacian_of

_SPECTRAL_NODES = 2000  # on more, finding the Laplacian's modes would cost more than it saves


def stratified(order: Integers, n: int, rng: np.random.Generator) -> Integers:
    """One node from each of n equally likely stretches of `order`."""
    return order[(np.arange(n) * len(order) + rng.integers(len(order), size=n)) // n]


def stratified_pairs(order: Integers, n: int, rng: np.random.Generator) -> Integers:
    """Two independent nodes from each stretch, one after the other. Their gap shows the error."""
    return np.column_stack([stratified(order, n, rng) for _ in range(2)]).ravel()


def by_slowness(backbone: Backbone) -> Integers:
    """Nodes by their weight in the slow modes, or on a large backbone by their degree."""
    if backbone.n_nodes > _SPECTRAL_NODES:
        return np.argsort(laplacian_of(backbone).diagonal(), kind="stable")
    rates, weights = _modes(backbone)
    # Rounding makes nodes that are alike tie, so that no processor's noise decides their order.
    return np.argsort(np.log(weights @ np.exp(-3 * rates) + 1e-15).round(3), kind="stable")


def relative_times(backbone: Backbone, eps: float) -> Floats:
    """Each node's time to equilibrium with all links on, over the mean; on a large backbone, 1."""
    if backbone.n_nodes > _SPECTRAL_NODES:
        return np.ones(backbone.n_nodes)
    rates, weights = _modes(backbone)
    times = np.zeros(backbone.n_nodes)
    for _ in range(30):  # Newton's method: the logarithm of the distance is convex in time
        left = weights * np.exp(-2 * np.outer(times, rates))
        squared = left.sum(axis=1)
        times += np.log(squared / eps**2) * squared / (2 * left @ rates)
    times = np.exp(np.log(times.clip(1e-12)).round(3))
    return times / times.mean()


def _modes(backbone: Backbone) -> tuple[Floats, Floats]:
    """The rates of the decaying modes, relative to the slowest, and each node's weight in them."""
    rates, modes = np.linalg.eigh(laplacian_of(backbone).toarray())
    return rates[1:] / rates[1], modes[:, 1:] ** 2
