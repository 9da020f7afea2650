import itertools
import pickle
from concurrent.futures import ThreadPoolExecutor

import networkx as nx
import numpy as np
import pandas as pd
import pytest

import cdarn
from cdarn.evaluation import surrogates
from cdarn.evaluation.surrogates import surrogate_test

BACKBONE = cdarn.Backbone.complete(10)
STEPS = np.arange(600)[:, None]


def confounded(rng, q=0.0, c=0.0, **options):
    """A rhythm, a drift and unequal nodes."""
    rng = np.random.default_rng(rng)
    busy = rng.lognormal(0, 0.3, BACKBONE.n_nodes)[BACKBONE.links].prod(axis=1)
    y = 0.07 * (1 + 0.9 * np.sin(2 * np.pi * STEPS / 24)) * (0.3 + 1.4 * STEPS / 600) * busy
    return cdarn.CDARN(BACKBONE, q, y.clip(0, 1), c, **options).simulate(600, rng)


@pytest.fixture
def fitted(monkeypatch):
    """The data and then each surrogate, with the fit that gave its estimate."""
    calls = []

    def spy(net, *arguments, **options):
        result = cdarn.fit(net, *arguments, **options)
        if not any(net is seen for seen, _ in calls):
            calls.append((net, result))
        return result

    monkeypatch.setattr(surrogates, "fit", spy)
    return calls


def test_surrogates_for_c_keep_every_history_and_density(fitted):
    net = confounded(0, q=0.5)
    surrogate_test(net, "c", 5, rng=0)
    for surrogate, _ in fitted[1:]:
        assert surrogate != net
        assert sorted(map(bytes, surrogate.states.T)) == sorted(map(bytes, net.states.T))
        assert surrogate.times.equals(net.times)


def test_surrogates_for_q_keep_every_snapshot_in_its_season(fitted):
    net, hour = confounded(0, q=0.5), STEPS.ravel() % 24
    surrogate_test(net, "q", 5, rng=0, p=2, y="seasonal", seasons=hour)
    for surrogate, _ in fitted[1:]:
        assert surrogate != net
        assert surrogate[:2] == net[:2]
        assert np.corrcoef(surrogate.density(), net.density())[0, 1] > 0.98
        before, after = (
            sorted(zip(hour, map(bytes, n.states), strict=True)) for n in (net, surrogate)
        )
        assert before == after


@pytest.mark.parametrize("options", [{"seasons": "hour"}, {"seasons": 24}])
def test_named_seasons_and_where_are_passed_on(fitted, options):
    times = pd.date_range("2024-03-04", periods=600, freq="h")
    net = cdarn.TemporalNetwork(BACKBONE, confounded(0, q=0.5).sparse, times)
    working = times.day_of_week < 5
    test = surrogate_test(net, "q", 3, rng=0, y="seasonal", where=working, **options)
    assert test.estimate == cdarn.fit(net, y="seasonal", seasons=times.hour, where=working).q
    assert "snapshots of one season" in " ".join(repr(test).split())
    for surrogate, _ in fitted[1:]:
        assert surrogate != net
        assert np.array_equal(surrogate.states[~working], net.states[~working])


def test_the_pvalue_agrees_with_trying_every_arrangement():
    ring = cdarn.Backbone([(i, (i + 1) % 12) for i in range(12)])
    rng = np.random.default_rng(3)
    wave = np.sin(STEPS[:60] / 3) + 3 * rng.random((60, 12))
    wave[0] = -1  # the first snapshot is not scored
    states = wave.argsort(axis=0).argsort(axis=0) >= 50 - 3 * (np.arange(12) % 6)
    logliks = []
    for swaps in itertools.product([0, 6], repeat=6):  # links k and k + 6 are equally active
        order = (np.arange(12) + np.tile(swaps, 2)) % 12
        logliks.append(
            cdarn.fit(cdarn.TemporalNetwork(ring, states[:, order]), y="per-link").loglik
        )
    exact = np.mean(np.array(logliks) >= logliks[0] - 1e-8)
    test = surrogate_test(cdarn.TemporalNetwork(ring, states), "c", 299, rng=0)
    assert 0.05 < exact < 0.95
    assert np.abs(test.null_loglik[:, None] - logliks).min(axis=1).max() < 1e-8
    assert test.pvalue == pytest.approx(exact, abs=3 * np.sqrt(exact * (1 - exact) / 299))


@pytest.mark.parametrize(("name", "q"), [("c", 0.5), ("q", 0.0)])
def test_a_rhythm_a_drift_and_unequal_nodes_are_seldom_called_copying(name, q):
    tests = [surrogate_test(confounded(seed, q), name, 9, rng=seed) for seed in range(30)]
    assert min(test.estimate for test in tests) > 0.1
    assert sum(test.pvalue <= 0.1 for test in tests) <= 8  # 3 are expected, give or take 1.6


@pytest.mark.parametrize(("name", "q", "c"), [("c", 0.6, 0.3), ("q", 0.15, 0.0)])
def test_true_copying_is_found(name, q, c):
    for seed in range(3):
        test = surrogate_test(confounded(seed, q, c), name, 19, rng=0)
        assert test.pvalue == 0.05
        assert "There is evidence" in repr(test)


@pytest.mark.parametrize("name", "cq")
def test_an_estimate_of_zero_is_no_evidence(name):
    blinking = (np.random.default_rng(0).random((200, 45)) < 0.5) & (STEPS[:200] % 2 == 0)
    test = surrogate_test(cdarn.TemporalNetwork(BACKBONE, blinking), name, 19, rng=0)
    assert (test.estimate, test.pvalue) == (0, 1)
    assert "no evidence" in repr(test)


def test_each_surrogate_chooses_p_and_is_scored_on_the_same_snapshots(fitted):
    net = cdarn.CDARN(BACKBONE, q=0.02, y=0.2).simulate(300, rng=1)
    test = surrogate_test(net, "q", 19, rng=0, p=iter([1, 2, 3]))
    assert len({result.p for _, result in fitted}) > 1
    for (surrogate, result), loglik in zip(fitted, [test.loglik, *test.null_loglik], strict=True):
        common = cdarn.fit(surrogate[3 - result.p :], result.p, y="per-link")
        assert loglik == pytest.approx(common.loglik)


def test_each_surrogate_learns_its_own_kernel(fitted):
    net = confounded(0, 0.7, 0.4, p=3, kernel=[0, 0, 1])
    test = surrogate_test(net, "c", 19, rng=0, p=4, kernel="learned")
    assert test.pvalue == 0.05
    assert len({result.kernel[3] for _, result in fitted}) == 20


def test_busy_nodes_on_a_large_backbone_are_not_called_coupling():
    backbone = cdarn.Backbone.from_networkx(nx.barabasi_albert_graph(400, 2, seed=0))
    rng, leads = np.random.default_rng(0), []
    for _ in range(40):
        y = 0.06 * rng.lognormal(0, 0.5, 400)[backbone.links].prod(axis=1)
        net = cdarn.CDARN(backbone, q=0.85, y=y.clip(0, 1)).simulate(300, rng)
        test = surrogate_test(net, "c", 1, rng)
        leads.append(test.loglik - test.null_loglik[0])
    assert np.mean(leads) < 2.5 * np.std(leads) / np.sqrt(40)


@pytest.mark.parametrize("name", "cq")
def test_one_seed_gives_one_result_on_threads(name):
    net = confounded(0, q=0.5)
    alone = surrogate_test(net, name, 53, rng=1)
    with ThreadPoolExecutor(3) as pool:
        assert np.array_equal(surrogate_test(net, name, 53, 1, pool).null, alone.null)
    assert not np.array_equal(surrogate_test(net, name, 5, rng=2).null, alone.null[:5])
    assert repr(pickle.loads(pickle.dumps(alone))) == repr(alone)


def test_one_seed_gives_one_result_on_a_dask_cluster():
    from distributed import Client, LocalCluster

    net = confounded(0, q=0.5)
    options = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "threads_per_worker": 1}
    with (
        LocalCluster(n_workers=2, processes=True, **options) as cluster,
        Client(cluster.scheduler_address) as client,
    ):
        spread = surrogate_test(net, "c", 9, rng=1, executor=client.get_executor())
    assert np.array_equal(spread.null_loglik, surrogate_test(net, "c", 9, rng=1).null_loglik)


def test_an_interrupt_cancels_the_waiting_surrogates(monkeypatch):
    calls = itertools.count()

    def interrupted(*arguments, **options):
        if next(calls) == 3:
            raise KeyboardInterrupt
        return cdarn.fit(*arguments, **options)

    monkeypatch.setattr(surrogates, "fit", interrupted)
    with ThreadPoolExecutor(1) as pool, pytest.raises(KeyboardInterrupt):
        surrogate_test(confounded(0), "c", 999, executor=pool)
    assert next(calls) < 500


def test_too_few_surrogates_give_no_verdict():
    assert "Too few surrogates" in repr(surrogate_test(confounded(0, 0.6, 0.5), "c", 9, rng=0))


@pytest.mark.parametrize(
    ("edges", "name", "options", "message"),
    [
        (BACKBONE.edges, "c", {"coupling": "UCC"}, "Under UCC"),
        (BACKBONE.edges, "c", {"coupling": "ncc"}, "NCC fixes c"),
        (BACKBONE.edges, "c", {"coupling": (1 - np.eye(45)) / 44}, "same neighbours"),
        (BACKBONE.edges, "q", {"q": "per-link"}, "one q"),
        (BACKBONE.edges, "y", {}, "parameter must be one of"),
        (BACKBONE.edges, "c", {"surrogates": 0}, "surrogates must be"),
        (BACKBONE.edges, "q", {"y": "seasonal", "seasons": range(200)}, "fewer seasons"),
        ([(0, k) for k in range(1, 30)], "c", {}, "as on a star"),
        ([(k, -k) for k in range(1, 30)], "c", {}, "or have none"),
        ([(k, k + 1) for k in range(8)], "c", {}, "at least 5 pairs of links"),
        ([(0, 1)], "c", {}, "at least 5 pairs of links"),
        ([(0, 1)], "q", {}, "at least 5 pairs of snapshots"),
    ],
)
def test_what_the_swaps_cannot_judge_is_refused(edges, name, options, message):
    net = cdarn.CDARN(cdarn.Backbone(edges), q=0.5, y=0.3, c=0.3).simulate(200, rng=0)
    with pytest.raises(ValueError, match=message):
        surrogate_test(net, name, **options)


@pytest.mark.parametrize("name", "cq")
def test_links_that_all_do_the_same_are_refused(name):
    net = cdarn.TemporalNetwork(BACKBONE, np.tile(STEPS % 7 < 3, 45))
    with pytest.raises(ValueError, match="make 0"):
        surrogate_test(net, name)


def test_a_learned_coupling_keeps_its_kinds_and_presence_is_refused():
    ring = cdarn.Backbone([(i, (i + 1) % 20) for i in range(20)], directed=True)
    net = cdarn.CDARN(ring, 0.6, 0.2, 0.5, coupling="upstream").simulate(300, rng=0)
    learned = cdarn.surrogate_test(net, "c", 3, 0, coupling="learned", kinds=["downstream"])
    named = cdarn.surrogate_test(net, "c", 3, 0, coupling="downstream")
    assert learned.loglik == pytest.approx(named.loglik, abs=1e-3)
    with pytest.raises(ValueError, match="where="):
        cdarn.surrogate_test(net, present="observed")
