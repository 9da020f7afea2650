"""The top of a quadratic, for weights that are not negative and whose sums have limits."""

import itertools

import numpy as np
from scipy.linalg import cho_factor, cho_solve

from ..._types import Flags, Floats

_PATIENCE = 3


def peak_on_simplices(
    bend: Floats, pull: Floats, start: Floats, free: Flags, members: Flags, tops: Floats
) -> Floats:
    """Maximise ``pull @ d - d @ bend @ d / 2``, for ``x = start + d >= 0``.

    Each row of `members` marks some x, which may sum to at most that row's entry in `tops`.

    This is block principal pivoting: guess which x are `free`, solve, and change the guess for all
    that come out wrong, or for the last one alone if that has stopped helping.
    """
    bend = bend + np.diag(1e-10 * (np.diag(bend) + 1))
    noise = 1e-9 * np.sqrt(np.diag(bend))
    fewest = len(free) + 1
    patience = _PATIENCE
    for _ in range(100 + 10 * len(free)):
        x = np.where(free, start, 0.0)
        prices = np.zeros(len(tops))
        if free.any():
            sides = np.column_stack([(pull - bend @ (x - start))[free], members[:, free].T])
            factor = cho_factor(bend[np.ix_(free, free)], check_finite=False)
            move, per_price = np.hsplit(cho_solve(factor, sides, check_finite=False), [1])
            x[free] += move.ravel()
            prices = _prices(members[:, free] @ per_price, members @ x - tops)
            x[free] -= per_price @ prices
        rises = pull - bend @ (x - start) - prices @ members > noise
        wrong = np.flatnonzero(np.where(free, x < 0, rises))
        if not len(wrong):
            break
        patience = _PATIENCE if len(wrong) < fewest else patience - 1
        fewest = min(fewest, len(wrong))
        free[wrong if patience >= 0 else wrong[-1]] ^= True
    x = np.maximum(x, 0)
    for member, top, price in zip(members, tops, prices, strict=True):
        if (total := x[member].sum()) > top or (price and total):
            x[member] *= top / total
    return x


def _prices(relief: Floats, excess: Floats) -> Floats:
    """The least prices, none negative, at which ``excess - relief @ prices`` is nowhere positive.

    There are at most two sums, so every choice of those that are at their limit can be tried.
    """
    best = np.zeros(len(excess))
    if excess.max() <= 0:
        return best
    movable = np.flatnonzero(np.diag(relief) > 0).tolist()
    for count in range(1, len(movable) + 1):
        for tight in map(list, itertools.combinations(movable, count)):
            prices = np.zeros(len(excess))
            prices[tight] = np.linalg.solve(relief[np.ix_(tight, tight)], excess[tight])
            if prices.min() >= 0 and prices @ excess > best @ excess:
                best = prices
    return best
