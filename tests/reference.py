"""Slow, literal versions of the maths, written from the definitions and sharing no library code."""

import itertools

import numpy as np
from hypothesis import strategies as st
from scipy.optimize import minimize

import cdarn

KITE = cdarn.Backbone([(0, 1), (0, 2), (0, 3), (0, 4), (4, 5), (5, 6)])
TUBE_LIKE = cdarn.Backbone([(i, i + 1) for i in range(11)] + [(0, 5), (3, 8), (5, 11)])


def whom(backbone, coupling):
    """W, link by link."""
    if not isinstance(coupling, str):
        return np.asarray(coupling, dtype=float)
    size = len(backbone.links)
    w = np.zeros((size, size))
    for a, b in itertools.permutations(range(size), 2):
        touch = set(backbone.links[a]) & set(backbone.links[b])
        w[a, b] = coupling == "ucc" or (coupling == "lcc" and bool(touch))
    w += np.diag(w.sum(axis=1) == 0)
    return w / w.sum(axis=1, keepdims=True)


def chances(x, w, z, q, c, y):
    """P(on) at snapshots p to T - 1."""
    p = len(z)
    q, c, y = (np.broadcast_to(value, x.shape)[p:] for value in (q, c, y))
    past = sum(z[k] * x[p - 1 - k : len(x) - 1 - k] for k in range(p))
    return q * ((1 - c) * past + c * past @ w.T) + (1 - q) * y


def loglik(x, w, z, q, c, y, weights=1.0):
    on = chances(x, w, z, q, c, y)
    return (weights * np.log(np.where(x[len(z) :], on, 1 - on).clip(1e-300))).sum()


def steady_chain(w, z, q, c, y):
    """Every window of p snapshots (newest first), the chain on them, and its steady state."""
    size, p = len(w), len(z)
    windows = np.array(list(itertools.product((0, 1), repeat=size * p))).reshape(-1, p, size)
    past = np.einsum("k,skl->sl", z, windows)
    on = q * ((1 - c) * past + c * past @ w.T) + (1 - q) * y
    step = np.where(windows[None, :, 0], on[:, None], 1 - on[:, None]).prod(axis=2)
    step *= (windows[:, None, :-1] == windows[None, :, 1:]).all(axis=(2, 3))
    return windows, step, np.linalg.matrix_power(step, 2**16)[0]


def random_stochastic(size, rng):
    matrix = rng.random((size, size)) * (rng.random((size, size)) < 0.5) + 0.1 * np.eye(size)[::-1]
    return matrix / matrix.sum(axis=1, keepdims=True)


@st.composite
def small_cases(draw):
    """A network, a coupling, kernel weights and a generator for anything else."""
    rng = np.random.default_rng(draw(st.integers(0, 10**6)))
    complete = cdarn.Backbone.complete(6, directed=draw(st.booleans()))
    edges = rng.permutation(complete.links)[: draw(st.integers(1, 9))]
    backbone = cdarn.Backbone(edges, complete.directed)
    p = draw(st.integers(1, 4))
    z = rng.dirichlet(np.ones(p)) if draw(st.booleans()) else np.ones(p) / p
    coupling = draw(st.sampled_from(["ncc", "lcc", "ucc", None]))
    coupling = coupling or random_stochastic(len(edges), rng)
    y = draw(st.sampled_from([0.05, 0.3, 0.9]))
    model = cdarn.CDARN(backbone, rng.random(), y, rng.random(), p, coupling, z)
    return model.simulate(draw(st.integers(p + 1, 40)), rng), coupling, z, rng


def kind(backbone, name, friends=None):
    """W for a kind of neighbour, link by link. `friends` are node pairs, by default all links."""
    links = [tuple(link) for link in backbone.links.tolist()]
    joined = {frozenset(link) for link in links}
    friends = joined if friends is None else {frozenset(pair) for pair in friends}

    def picks(ours, theirs):
        (i, j), (k, m) = ours, theirs
        apart = frozenset(set(ours) ^ set(theirs))  # the two ends that they do not share
        touch = len(apart) == 2
        return {
            "reply": (k, m) == (j, i),
            "sender": touch and k == i,
            "receiver": touch and m == j,
            "upstream": touch and m == i,
            "downstream": touch and k == j,
            "triangle": touch and apart in joined,
            "open": touch and apart not in joined,
            "friends": apart in friends and (k == i or m == j or not backbone.directed),
        }[name]

    if name in ("lcc", "ucc"):
        return whom(backbone, name)
    w = np.array([[picks(ours, theirs) for theirs in links] for ours in links], dtype=float)
    w += np.diag(w.sum(axis=1) == 0)
    return w / w.sum(axis=1, keepdims=True)


def mixture(backbone, shares, friends=None):
    return sum(share * kind(backbone, name, friends) for name, share in shares.items())


def kinds_of(backbone):
    if backbone.directed:
        return ["reply", "sender", "receiver", "upstream", "downstream", "friends"]
    return ["triangle", "open", "friends"]


def random_backbone(rng, nodes, links, directed):
    complete = cdarn.Backbone.complete(nodes, directed)
    return cdarn.Backbone(rng.permutation(complete.links)[:links], directed)


def highest(on, columns, groups):
    """The top of the concave likelihood in which `columns` and an indicator of `groups` mix."""
    width, n_y = columns.shape[1], groups.max() + 1
    rows = np.hstack([columns, np.eye(n_y)[groups]])

    def downhill(values):
        chance = np.abs(1 - on - rows @ values).clip(1e-12)
        return -np.log(chance).mean(), -((2 * on - 1) / chance) @ rows / len(on)

    spent = np.hstack([np.ones((n_y, width)), np.eye(n_y)])
    values = minimize(
        downhill,
        np.r_[np.full(width, 0.5 / width), np.full(n_y, 0.2)],
        jac=True,
        method="SLSQP",
        bounds=[(0, 1)] * (width + n_y),
        constraints={"type": "ineq", "fun": lambda v: 1 - spent @ v, "jac": lambda v: -spent},
        options={"ftol": 1e-13, "maxiter": 500},
    ).x
    return -downhill(values / max((spent @ values).max(), 1))[0] * len(on)
