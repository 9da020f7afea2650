"""Kinds of neighbour and their mixtures, against matrices that are built link by link."""

import pickle
import tracemalloc

import numpy as np
import pytest
import reference

import cdarn
from cdarn.core.coupling import make_coupling

SIZES = [(6, 1), (6, 5), (7, 13), (5, 20)]  # the last is complete


@pytest.mark.parametrize("directed", [False, True])
@pytest.mark.parametrize(("nodes", "links"), SIZES)
def test_each_kind_picks_what_it_says(nodes, links, directed):
    rng = np.random.default_rng(links)
    backbone = reference.random_backbone(rng, nodes, links, directed)
    values = rng.random(backbone.n_links)
    for name in reference.kinds_of(backbone):
        w = reference.kind(backbone, name)
        model = cdarn.CDARN(backbone, 0.5, 0.5, 1, coupling=name)
        np.testing.assert_allclose(model.coupling_matrix(), w, atol=1e-12)
        ((_, kind),) = make_coupling(backbone, name).parts()
        np.testing.assert_allclose(kind.shared_out(values), values @ w, atol=1e-12)
        np.testing.assert_allclose(kind.diagonal(), np.diag(w), atol=1e-12)


def mixed(directed, p=2):
    rng = np.random.default_rng(3)
    backbone = reference.random_backbone(rng, 6, 11, directed)
    names = [*reference.kinds_of(backbone), "lcc", "ucc"]
    shares = dict(zip(names, rng.dirichlet(np.ones(len(names))), strict=True))
    z = rng.dirichlet(np.ones(p))
    y = rng.uniform(0.05, 0.6, backbone.n_links)
    model = cdarn.CDARN(backbone, 0.8, y, 0.7, p, shares, z)
    return (
        model,
        reference.mixture(backbone, shares),
        cdarn.CDARN(backbone, 0.8, y, 0.7, p, reference.mixture(backbone, shares), z),
    )


@pytest.mark.parametrize("directed", [False, True])
def test_a_mixture_is_the_model_of_its_matrix(directed):
    model, w, same = mixed(directed)
    net = model.simulate(2000, rng=0)
    # The same random numbers meet the same chances, up to the rounding of the kernel.
    assert (net.states != same.simulate(2000, rng=0).states).mean() < 1e-3
    x = net.states.astype(float)
    terms = (w, model.kernel, 0.8, 0.7, model.y)
    np.testing.assert_allclose(model.predict(net)[:-1], reference.chances(x, *terms), atol=1e-12)
    np.testing.assert_allclose(model.predict(net, 3), same.predict(net, 3), atol=1e-12)
    assert model.loglik(net) == pytest.approx(reference.loglik(x, *terms))
    np.testing.assert_allclose(model.correlations(2), same.correlations(2), atol=1e-8)
    if not directed:  # diffusion is defined for undirected links
        ours, theirs = (cdarn.equilibrium_times(m, 0.3, 64, rng=0) for m in (model, same))
        assert (ours == theirs).mean() > 0.9
    again = pickle.loads(pickle.dumps(model)).replace(p=2)
    assert again.simulate(2000, rng=0) == net
    assert dict(again.coupling) == pytest.approx(dict(model.coupling))


def test_a_kind_of_your_own_may_have_any_unit_and_empty_rows():
    path = cdarn.Backbone([(0, 1), (1, 2), (2, 3)])
    mine = [[0, 2, 6], [0, 0, 0], [1, 0, 0]]
    model = cdarn.CDARN(path, 0.5, 0.5, 1, coupling={"mine": (0.5, mine), "ncc": 0.5})
    expected = [[0.5, 0.125, 0.375], [0, 1, 0], [0.5, 0, 0.5]]
    np.testing.assert_allclose(model.coupling_matrix(), expected)


@pytest.mark.parametrize(
    ("directed", "coupling", "says"),
    [
        (False, "reply", "needs a directed network"),
        (True, {"triangle": 1}, "needs an undirected network"),
        (True, {"reply": 0.5, "sender": 0.25}, "sum to one; got 0.75"),
        (True, {"reply": 1.5, "sender": -0.5}, "between 0 and 1"),
        (True, {"answer": 1}, "must be one of .*'reply'"),
        (True, {"reply": np.eye(6)}, r"pair \(share, matrix\)"),
        (True, {}, "sum to one"),
        (True, "learned", "Only fit"),
    ],
)
def test_a_bad_coupling_is_refused(directed, coupling, says):
    with pytest.raises(ValueError, match=says):
        cdarn.CDARN(cdarn.Backbone.complete(3, directed), 0.5, 0.5, 0.5, coupling=coupling)


@pytest.mark.parametrize("directed", [False, True])
def test_a_hub_costs_its_degree_and_not_the_square(directed):
    spokes = [(0, k) for k in range(1, 4001)]
    star = cdarn.Backbone(spokes + [(k, 0) for _, k in spokes if directed], directed)
    shares = {"sender": 0.5, "upstream": 0.3, "reply": 0.2} if directed else {"open": 1.0}

    def use():
        net = cdarn.CDARN(star, 0.5, 0.05, 0.5, coupling=shares).simulate(20, rng=0)
        cdarn.fit(net, coupling=next(iter(shares)))
        cdarn.fit(net, coupling="learned", kinds=reference.kinds_of(star)[:-1]).model.predict(net)

    use()  # compiling takes memory too
    tracemalloc.start()
    use()
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert peak < 40e6  # the hub's matrix alone would take 190 MB


def test_relabelling_a_backbone_leaves_the_model_alone():
    backbone = cdarn.Backbone([("a", "b")])
    model = cdarn.CDARN(backbone, 0.5, 0.5)
    backbone.nodes = ("c", "d")
    model.simulate(3, rng=0).backbone.nodes = ("e", "f")
    assert model.backbone.nodes == ("a", "b")
