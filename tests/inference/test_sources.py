"""Who copies whom: against a general optimiser, known mixtures and the reference values."""

import pickle

import numpy as np
import pandas as pd
import pytest
import reference

import cdarn

LETTERS = reference.random_backbone(np.random.default_rng(0), 9, 50, directed=True)
TRUTH = {"reply": 0.6, "upstream": 0.4}
WEIGHTS = {"own": 0.3, "reply": 0.18, "upstream": 0.12, "fresh": 0.4}


def letters(steps, rng, **options):
    return cdarn.CDARN(LETTERS, 0.6, 0.15, 0.5, coupling=TRUTH, **options).simulate(steps, rng)


@pytest.mark.parametrize("kernel", ["exponential", "learned"])
@pytest.mark.parametrize("y", ["constant", "seasonal", "per-link"])
@pytest.mark.parametrize("seed", range(6))
def test_no_general_optimiser_finds_a_higher_point(seed, y, kernel):
    rng = np.random.default_rng(seed)
    backbone = reference.random_backbone(rng, 6, rng.integers(5, 12), directed=seed % 2)
    names = reference.kinds_of(backbone)[:-1]
    shares = dict(zip(names, rng.dirichlet(np.ones(len(names))), strict=True))
    p = 3
    net = cdarn.CDARN(backbone, rng.random(), 0.3, 0.6, p, shares).simulate(60, rng)
    seasons = 3 if y == "seasonal" else None
    result = cdarn.fit(net, p, "learned", y, kernel=kernel, seasons=seasons)

    x, z = net.states.astype(float), result.kernel.to_numpy()
    w = reference.mixture(backbone, result.model.coupling)
    fitted = reference.loglik(x, w, z, result.q, result.c, result.model.y)
    assert result.loglik == pytest.approx(fitted, abs=1e-7)
    group = {"seasonal": np.arange(60)[:, None] % 3, "per-link": np.arange(x.shape[1])}.get(y, 0)
    on, groups = x[p:].ravel(), np.broadcast_to(group, x.shape)[p:].ravel()
    matrices = [np.eye(len(w)), *(reference.kind(backbone, name) for name in names)]
    past = np.array([[(x[p - k : -k] @ m.T).ravel() for m in matrices] for k in (1, 2, 3)])
    assert result.loglik >= reference.highest(on, np.einsum("k,kjn->nj", z, past), groups) - 1e-5
    if kernel == "learned":
        for mix in [*np.eye(len(matrices)), *rng.dirichlet(np.ones(len(matrices)), 4)]:
            assert (
                result.loglik
                >= reference.highest(on, np.einsum("j,kjn->nk", mix, past), groups) - 1e-5
            )
    assert result.sources[["weight", "share"]].sum().tolist() == pytest.approx([1, 1])


@pytest.mark.parametrize("kernel", ["uniform", "learned"])
def test_a_mixture_is_recovered_and_its_errors_cover(kernel):
    misses = []
    for seed in range(40):
        sources = cdarn.fit(letters(600, seed, p=2), 2, "learned", kernel=kernel).sources
        miss = sources["weight"] - pd.Series(WEIGHTS).reindex(sources.index, fill_value=0)
        misses.append(sources[["stderr", "robust_stderr"]].rdiv(miss, axis=0).loc[list(WEIGHTS)])
        assert miss.abs().max() < 0.08
    covered = (pd.concat(misses).abs() < 1.96).mean()
    assert covered.between(0.88, 0.99).all()  # 160 trials: 0.95 has an error of 0.017


def test_one_kind_learned_is_that_kind_counted():
    net = letters(800, 0)
    for name in ("upstream", "lcc"):
        counted, learned = cdarn.fit(net, 2, name), cdarn.fit(net, 2, "learned", kinds=[name])
        assert learned.loglik == pytest.approx(counted.loglik, abs=1e-6)
        for parameter in "qcy":
            assert getattr(learned, parameter) == pytest.approx(getattr(counted, parameter), 1e-4)
            assert learned.stderr[parameter] == pytest.approx(counted.stderr[parameter], 0.01)
            robust = counted.robust_stderr[parameter]
            assert learned.robust_stderr[parameter] == pytest.approx(robust, 0.01)
        pd.testing.assert_frame_equal(learned.sources, counted.sources, rtol=1e-3)


def test_a_kind_counts_like_its_matrix_in_every_form_of_the_fit():
    net, w = letters(300, 0), reference.kind(LETTERS, "upstream")
    for options in ({"p": range(1, 4)}, {"q": "per-link", "shrinkage": 2}, {"y": "observed"}):
        named, given = (cdarn.fit(net, coupling=whom, **options) for whom in ("upstream", w))
        assert named.loglik == pytest.approx(given.loglik, abs=1e-5)
    named, given = (cdarn.fit_local(net, 90, coupling=m, causal=True) for m in ({"upstream": 1}, w))
    np.testing.assert_allclose(cdarn.forecast(named, net), cdarn.forecast(given, net), atol=1e-6)


def test_shares_of_events_follow_bayes_and_credit_a_lacking_kind_to_the_link():
    net = letters(400, 1)
    result = cdarn.fit(net, coupling="learned", kinds=["reply"])
    x, w = net.states.astype(float), reference.kind(LETTERS, "reply")
    own, reply, fresh = result.sources["weight"]
    lacks = np.diag(w) == 1
    assert 0 < lacks.sum() < len(lacks)
    parts = [(own + reply * lacks) * x[:-1], reply * ~lacks * (x[:-1] @ w.T), fresh * result.y]
    expected = [(part / sum(parts))[x[1:] == 1].mean() for part in parts]
    np.testing.assert_allclose(result.sources["share"], expected)


@pytest.mark.parametrize("kernel", ["uniform", "learned"])
def test_kinds_that_cannot_be_told_apart_share_a_row(kernel):
    net = letters(600, 0)
    kinds = {"reply": "reply", "upstream": "upstream", "mine": reference.kind(LETTERS, "reply")}
    tied = cdarn.fit(net, 2, "learned", kinds=kinds, kernel=kernel)
    plain = cdarn.fit(net, 2, "learned", kinds=["reply", "upstream"], kernel=kernel)
    assert list(tied.sources.index) == ["own", "reply or mine", "upstream", "fresh"]
    np.testing.assert_allclose(tied.sources, plain.sources, rtol=1e-3)
    assert (tied.unidentified, plain.unidentified) == (("reply", "mine"), ())
    assert "cannot tell apart" in " ".join(tied.summary().split())
    assert "cannot tell" not in plain.summary()


def test_kinds_that_no_link_has_are_left_out():
    ring = cdarn.Backbone([(i, (i + 1) % 6) for i in range(6)], directed=True)
    result = cdarn.fit(cdarn.CDARN(ring, 0.5, 0.3).simulate(200, 0), coupling="learned")
    assert list(result.sources.index) == ["own", "upstream", "downstream", "fresh"]
    assert "left out: reply, sender, receiver." in " ".join(result.summary().split())
    apart = cdarn.Backbone([(0, 1), (2, 3)])
    result = cdarn.fit(cdarn.CDARN(apart, 0.5, 0.3).simulate(200, 0), coupling="learned")
    assert (list(result.sources.index), result.c) == (["own", "fresh"], 0)
    assert "left out: triangle, open." in " ".join(result.summary().split())


def test_friends_come_from_the_fitted_part_alone_and_stay_with_the_model():
    rng = np.random.default_rng(0)
    few = reference.random_backbone(rng, 12, 25, directed=False)
    x = cdarn.CDARN(few, 0.6, 0.3, 0.5).simulate(80, rng).states
    x[:60, :5] = 0
    net = cdarn.TemporalNetwork(few, x).all_pairs()
    result = cdarn.fit(net, coupling="learned", where=np.arange(80) < 60)
    assert list(result.model.coupling) == ["triangle", "friends"]
    friends = net.backbone.links[net.states[:60].any(axis=0)].tolist()
    even = cdarn.fit(net[:60], coupling="friends").model.replace(c=1)
    expected = reference.kind(net.backbone, "friends", friends)
    np.testing.assert_allclose(even.coupling_matrix(), expected, atol=1e-12)
    assert result.loglik == pytest.approx(cdarn.fit(net[:60], coupling="learned").loglik)
    assert result.loglik == pytest.approx(result.model.loglik(net[:60]))


def test_the_rest_of_the_library_takes_the_result():
    net = letters(900, 2, p=2)
    result = cdarn.fit(net[:600], range(1, 4), "learned")
    local = cdarn.fit(net[:600], 5)
    assert result.p == 2
    table = cdarn.compare({"learned": result, "local": local})
    assert (table["aic"].idxmin(), table["parameters"].tolist()) == ("learned", [7, 3])
    scores = cdarn.score({"learned": result, "local": local}, net, 600)
    assert scores.loc["local", "log_loss_gain_low"] > 0
    assert (cdarn.goodness_of_fit(result, net[:600], rng=0)["z"].abs() < 4).all()
    again = pickle.loads(pickle.dumps(result))
    assert again.summary() == result.summary()
    assert "reply: 0." in " ".join(result.summary().split())
    sources, _ = result.plot()
    assert [label.get_text() for label in sources.get_xticklabels()] == list(result.sources.index)


@pytest.mark.parametrize(
    ("options", "says"),
    [
        ({"q": "per-link"}, 'coupling="learned" cannot go with q="per-link": the likelihood'),
        ({"y": "observed"}, 'cannot go with y="observed": the plug-in'),
        ({"y": "per-link", "shrinkage": 1}, "cannot go with shrinkage: the prior"),
        ({"kinds": []}, "at least one kind"),
        ({"kinds": ["triangle"]}, "needs an undirected"),
        ({"kinds": {"own": np.eye(50)}}, 'none called "own"'),
        ({"kinds": {"mine": np.eye(3)}}, r"shape \(50, 50\)"),
        ({"kinds": [np.eye(50)]}, "dict from names"),
        ({"kinds": ["reply"], "coupling": "lcc"}, 'goes with coupling="learned"'),
    ],
)
def test_other_combinations_are_refused_with_the_reason(options, says):
    with pytest.raises(ValueError, match=says):
        cdarn.fit(letters(20, 0), **{"coupling": "learned"} | options)


@pytest.mark.parametrize(
    ("name", "resolution", "directed", "loglik", "shares"),
    [
        ("kuopio-bus", None, True, -66902.73, {"upstream": 0.570, "own": 0.430, "downstream": 0}),
        ("luxembourg-rail", None, True, -11506.40, {"own": 0.806, "upstream": 0.171}),
        ("messages", "1h", True, -7057.55, {"reply": 0.540, "own": 0.171, "sender": 0.151}),
        ("contacts", "2h", False, -143289.21, {"own": 0.502, "triangle": 0.498, "open": 0}),
    ],
)
def test_reference_values(name, resolution, directed, loglik, shares):
    net = cdarn.datasets.load(name, resolution, directed=directed)
    result = cdarn.fit(net[: len(net) // 2], coupling="learned")
    assert result.loglik == pytest.approx(loglik, abs=0.02)
    found = result.sources["weight"][list(shares)] / result.q
    assert found.to_dict() == pytest.approx(shares, abs=0.002)
