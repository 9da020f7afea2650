"""Newton's method on the likelihood, one parameter inside another.

The log-likelihood is concave in q(1 - c), qc and (1 - q)y. So it has one peak in y for given q and
c; the height of that peak has one peak in q; and the height of that has one peak in c. Each is a
search along [0, 1] that cannot fail, lands on a boundary exactly, and costs a few passes over the
cells. It does not matter how many y there are (one per link or season), or how many q.

Every level hands the next its slopes and curvatures with its own parameter eliminated, which is a
Schur complement, so each converges quadratically.
"""

from typing import NamedTuple

import numpy as np

from ..._machine import compiled, inlined
from ..._types import Floats, Integers
from ...counting.cells import Cells

_FLOOR = 1e-100  # keeps the slope at an impossible state huge but finite
_TINY = 1e-30  # keeps the sign of the slope in c at q = 0, and in y at q = 1
_MAX_STEPS = 200
_UNBRACKETED = (-1.0, 2.0)  # beyond [0, 1], so that a step can land on either end
Q_PRIOR, Y_PRIOR = range(2)  # the rows of `priors`


class Free(NamedTuple):
    """Which parameters may move."""

    q: bool
    c: bool
    y: bool


class _Top(NamedTuple):
    """The best y, and the slopes (g) and curvatures (h) in q and c of the height there."""

    y: float
    g_q: float
    g_c: float
    h_qq: float
    h_qc: float
    h_cc: float


@compiled
def _step(
    x: float, slope: float, curve: float, low: float, high: float
) -> tuple[float, float, float, bool]:
    """Move x towards the peak bracketed by (low, high). Return x, low, high and whether done."""
    if slope > 0:
        low = x
    else:
        high = x
    if slope == 0 or low >= 1 or high <= 0 or high - low < 1e-15 * high:
        return x, low, high, True
    new = min(max(x - slope / curve if curve < 0 else np.sign(slope), 0.0), 1.0)
    if 0 < x < 1 and abs(new - x) <= 1e-9 * min(x, 1 - x):
        return new, low, high, True
    creeping = (x == 0 or x == 1) and abs(new - x) < 1e-9  # away from a pole of the slope
    if creeping or not low < new < high:
        new = (max(low, 0.0) + min(high, 1.0)) / 2
    return new, low, high, False


@inlined
def _prior(x: float, counts: Floats) -> tuple[float, float]:
    """Slope and curvature of a log x + b log(1 - x), where `counts` is (a, b)."""
    a = counts[0]
    b = counts[1]
    near = max(x, _FLOOR)
    far = max(1 - x, _FLOOR)
    return a / near - b / far, -a / near**2 - b / far**2


@inlined
def _over_y(
    cells: Cells, start: int, stop: int, q: float, c: float, y: float, free: bool, prior: Floats
) -> _Top:
    on = cells.on
    own = cells.own
    other = cells.other
    n = cells.n
    low, high = _UNBRACKETED
    copy = max(q, _TINY)
    fresh = max(1 - q, _TINY)
    for _ in range(_MAX_STEPS):
        g_y, h_yy = _prior(y, prior)
        g_q = g_c = h_qq = h_qc = h_cc = h_qy = h_cy = 0.0
        for i in range(np.uint64(start), np.uint64(stop)):
            sign = 2 * on[i] - 1
            gain = other[i] - own[i]
            copied = (1 - c) * own[i] + c * other[i]
            drawn = 1 - on[i] + sign * y
            inverse = 1 / max(q * copied + (1 - q) * drawn, _FLOOR)
            d_q = (copied - drawn) * inverse
            d_c = copy * gain * inverse
            d_y = fresh * sign * inverse
            g_q += n[i] * d_q
            g_c += n[i] * d_c
            g_y += n[i] * d_y
            h_qq -= n[i] * d_q * d_q
            h_cc -= n[i] * d_c * d_c
            h_yy -= n[i] * d_y * d_y
            h_cy -= n[i] * d_c * d_y
            h_qc -= n[i] * (d_q * d_c - gain * inverse)
            h_qy -= n[i] * (d_q * d_y + sign * inverse)
        if not free:
            break
        y, low, high, done = _step(y, g_y, h_yy, low, high)
        if done:
            break
    if free and 0 < y < 1 and h_yy < 0 and (q < 1 or prior[0] > 0):  # y follows q and c
        by_q = h_qy / h_yy
        by_c = h_cy / h_yy
        g_q -= by_q * g_y
        g_c -= by_c * g_y
        h_qq -= by_q * h_qy
        h_qc -= by_q * h_cy
        h_cc -= by_c * h_cy
    return _Top(y, g_q, g_c, h_qq, h_qc, h_cc)


@inlined
def _over_q(
    cells: Cells, runs: Integers, q: float, c: float, y: Floats, free: Free, priors: Floats
) -> tuple[float, float, float]:
    low, high = _UNBRACKETED
    for _ in range(_MAX_STEPS):
        g_q, h_qq = _prior(q, priors[Q_PRIOR])
        g_c = h_qc = h_cc = 0.0
        for j in range(len(y)):
            top = _over_y(cells, runs[j], runs[j + 1], q, c, y[j], free.y, priors[Y_PRIOR])
            y[j] = top.y
            g_q += top.g_q
            g_c += top.g_c
            h_qq += top.h_qq
            h_qc += top.h_qc
            h_cc += top.h_cc
        if not free.q:
            break
        q, low, high, done = _step(q, g_q, h_qq, low, high)
        if done:
            break
    if free.q and 0 < q < 1 and h_qq < 0:  # q follows c
        g_c -= h_qc / h_qq * g_q
        h_cc -= h_qc / h_qq * h_qc
    return q, g_c, h_cc


@compiled
def _over_blocks(
    cells: Cells,
    runs: Integers,
    blocks: Integers,
    q: Floats,
    c: float,
    y: Floats,
    free: Free,
    priors: Floats,
) -> tuple[float, float]:
    slope = 0.0
    curve = 0.0
    for b in range(len(q)):
        first = blocks[b]
        last = blocks[b + 1]
        q[b], g_c, h_cc = _over_q(
            cells, runs[first : last + 1], q[b], c, y[first:last], free, priors
        )
        slope += g_c
        curve += h_cc
    return slope, curve


def climb(
    cells: Cells,
    runs: Integers,
    blocks: Integers,
    q: Floats,
    c: float,
    y: Floats,
    free: Free,
    priors: Floats,
) -> float:
    """Maximise over those of (q, c, y) that are `free`. Update q and y in place, and return c.

    Cells ``runs[j]:runs[j + 1]`` share ``y[j]``, and runs ``blocks[b]:blocks[b + 1]`` share
    ``q[b]``. `priors` holds a pair of pseudo-counts for q and a pair for y.
    """
    low, high = _UNBRACKETED
    for _ in range(_MAX_STEPS):
        slope, curve = _over_blocks(cells, runs, blocks, q, c, y, free, priors)
        if not free.c:
            break
        c, low, high, done = _step(c, slope, curve, low, high)
        if done:
            break
    return c
