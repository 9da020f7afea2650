"""The plateau, the common correlation at lags 1 to p, when all links are alike."""

import numpy as np

from .._checks import probabilities, whole_number


def symmetric_plateau(q: float, p: int, n_links: int) -> float:
    r"""The plateau when every link is copied with probability 1/L, the link itself included.

    .. math:: \rho = \frac{q}{L (1 - q)(p + q) + q^2}

    At L = 1 this is the autocorrelation of DAR(p).

    Examples
    --------
    >>> symmetric_plateau(q=0.5, p=1, n_links=1)
    0.5
    """
    q = _steady(q)
    p = whole_number("p", p)
    size = whole_number("n_links", n_links)
    return q / (size * (1 - q) * (p + q) + q**2)


def ucc_plateau(q: float, c: float, p: int, n_links: int) -> tuple[float, float]:
    r"""A link's correlation with its own past, a, and with any other link's, b, under UCC.

    With :math:`\bar c = c/(L - 1)`, they solve the paper's pair of equations

    .. math:: a = \Delta_1 a + (L - 1)\Delta_2 b + \tfrac qp (1 - c), \qquad
              b = \Delta_2 a + (\Delta_3 + (L - 2)\Delta_4)\, b + \tfrac qp \bar c.

    Examples
    --------
    >>> ucc_plateau(q=0.5, c=0.0, p=1, n_links=10)
    (0.5, 0.0)
    """
    q = _steady(q)
    p = whole_number("p", p)
    size = whole_number("n_links", n_links, least=2)
    own = 1 - float(probabilities("c", c))
    each = (1 - own) / (size - 1)
    d1 = (p - 1) * own + q * (size - 1) * each**2
    d2 = (p - 1) * each + q * each * (own + (size - 2) * each)
    d3 = (p - 1) * own + q * (own**2 + (size - 2) * each**2)
    d4 = (p - 1) * each + q * each * (2 * own + (size - 3) * each)
    delta = q / p * np.array([[d1, (size - 1) * d2], [d2, d3 + (size - 2) * d4]])
    a, b = np.linalg.solve(np.eye(2) - delta, q / p * np.array([own, each])).tolist()
    return a, b


def large_ucc_limit(q: float, c: float, p: int) -> float:
    r"""The plateau under UCC as L grows, where links become independent DAR(p) processes.

    .. math:: \rho = \frac{\bar q}{p (1 - \bar q) + \bar q}, \qquad \bar q = q (1 - c)

    Examples
    --------
    >>> large_ucc_limit(q=0.5, c=0.5, p=1)
    0.25
    """
    return symmetric_plateau(_steady(q) * (1 - float(probabilities("c", c))), p, 1)


def _steady(q: float) -> float:
    if probabilities("q", q) == 1:
        raise ValueError("With q = 1 there is no unique steady state; use q below 1.")
    return float(q)
