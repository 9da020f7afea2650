"""Tables of cells against the definition, and however the work is shared."""

import collections
import pickle
from concurrent.futures import Future, ProcessPoolExecutor, ThreadPoolExecutor
from multiprocessing import get_context

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from reference import small_cases, whom

import cdarn
from cdarn.core.coupling import make_coupling
from cdarn.counting import Counter, blocks


def by_definition(x, w, z, seasons, first, by_link):
    table = collections.Counter()
    for t in range(first, len(x)):
        own = z @ x[t - len(z) : t][::-1] / z.sum()
        for link, (on, *past) in enumerate(zip(x[t], own, w @ own, strict=True)):
            agrees = (round(value if on else 1 - value, 9) for value in past)
            table[link * by_link, seasons[t], on, *agrees] += int(seasons[t] >= 0)
    return +table


def as_counter(cells):
    table = collections.Counter()
    for link, season, on, own, other, n in zip(*cells, strict=True):
        table[link, season, on, round(own, 9), round(other, 9)] += n
    return table


def with_hubs(steps=400):
    rng = np.random.default_rng(0)
    weights = np.arange(1, 201) ** -0.9
    ends = np.sort(rng.choice(200, (900, 2), p=weights / weights.sum()), axis=1)
    backbone = cdarn.Backbone(np.unique(ends[ends[:, 0] < ends[:, 1]], axis=0))
    return cdarn.CDARN(backbone, 0.6, 0.03, 0.4, 2).simulate(steps, rng)


@given(small_cases(), st.booleans())
def test_every_order_of_one_pass_follows_the_definition(case, by_link):
    net, coupling, z, rng = case
    seasons, orders = rng.integers(-1, 3, len(net)), range(1, len(z) + 1)
    counter = Counter(net, make_coupling(net.backbone, coupling), by_link)
    for p, cells in zip(orders, counter.by_order(z, orders, seasons), strict=True):
        w = whom(net.backbone, coupling)
        assert as_counter(cells) == by_definition(net.states, w, z[:p], seasons, len(z), by_link)


@pytest.mark.parametrize("by_link", [False, True])
def test_hubs_follow_the_definition(by_link):
    net, z = with_hubs(40), np.ones(3)
    cells = Counter(net, make_coupling(net.backbone, "lcc"), by_link).cells(z)
    w = whom(net.backbone, "lcc")
    assert as_counter(cells) == by_definition(net.states, w, z, [0] * 40, 3, by_link)


@pytest.mark.parametrize("entries", [0, 150, 2**22])
def test_pairs_follow_the_definition_whether_an_array_or_the_table_counts_them(
    entries, monkeypatch
):
    monkeypatch.setattr("cdarn.counting.tally._SMALL_PAIRS", entries)
    net = cdarn.CDARN(cdarn.Backbone.complete(8), 0.5, 0.3, 0.3).simulate(60, rng=0)
    seasons, w = np.arange(60) % 3 - 1, whom(net.backbone, "lcc")
    counter = Counter(net, make_coupling(net.backbone, "lcc"))
    for p, cells in enumerate(counter.by_order(np.ones(3), [1, 2, 3], seasons), start=1):
        assert as_counter(cells) == by_definition(net.states, w, np.ones(p), seasons, 3, False)


def test_a_snapshot_with_more_rows_than_the_buffer():
    model = cdarn.CDARN(cdarn.Backbone.complete(200), 0.5, 0.5, 0.3)
    net = model.simulate(4, rng=0)
    chance = model.predict(net)[:-1]
    assert model.loglik(net) == pytest.approx(
        np.log(np.where(net.states[1:], chance, 1 - chance)).sum(), rel=1e-12
    )


def estimates(net, **options):
    result = cdarn.fit(net, range(1, 11), **options)
    return np.hstack([result.p, result.q, result.c, result.y, result.loglik, result.scores])


@pytest.mark.parametrize(
    "options", [{}, {"y": "per-link"}, {"y": "seasonal", "seasons": 7, "kernel": "exponential"}]
)
def test_the_result_does_not_depend_on_blocks_or_workers(options, monkeypatch):
    net = with_hubs(60)
    monkeypatch.setattr(blocks, "cores", lambda: 1)
    alone = estimates(net, **options)
    with ThreadPoolExecutor(2) as pool:
        np.testing.assert_array_equal(estimates(net, executor=pool, **options), alone)
    monkeypatch.setattr(blocks, "cores", lambda: 3)
    monkeypatch.setattr(blocks, "_WORK_PER_BLOCK", 5e3)
    np.testing.assert_array_equal(estimates(net, **options), alone)


def test_a_pool_of_processes():
    net = with_hubs(60)
    alone = estimates(net)
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        np.testing.assert_array_equal(estimates(net, executor=pool), alone)


def test_a_dask_cluster():
    from distributed import Client, LocalCluster

    net = with_hubs(60)
    alone = estimates(net)
    options = {"host": "127.0.0.1", "dashboard_address": None, "threads_per_worker": 1}
    with LocalCluster(n_workers=2, **options) as cluster, Client(cluster) as client:
        np.testing.assert_array_equal(estimates(net, executor=client.get_executor()), alone)


def test_a_worker_is_sent_its_block_alone():
    class Weighing:
        def submit(self, *task):
            sizes.append(len(message := pickle.dumps(task)))
            function, *arguments = pickle.loads(message)
            future = Future()
            future.set_result(function(*arguments))
            return future

    net, sizes = with_hubs(20_000), []
    assert cdarn.fit(net, executor=Weighing()).q == cdarn.fit(net).q
    assert len(sizes) > 1
    assert max(sizes) < 1.5 * len(pickle.dumps(net)) / len(sizes)


def test_ctrl_c_cancels_the_blocks_that_wait():
    class Interrupted:
        def submit(self, *task):
            futures.append(Future())
            if len(futures) == 1:
                futures[0].set_exception(KeyboardInterrupt())
            return futures[-1]

    futures = []
    with pytest.raises(KeyboardInterrupt):
        cdarn.fit(with_hubs(), executor=Interrupted())
    assert len(futures) > 1
    assert all(future.cancelled() for future in futures[1:])
