import pytest
from threadpoolctl import threadpool_info, threadpool_limits

import cdarn
from cdarn._machine import one_blas_thread
from cdarn.inference.learned import maximum


def blas_threads():
    return {pool["num_threads"] for pool in threadpool_info() if pool["user_api"] == "blas"}


@pytest.fixture(autouse=True)
def two_threads():
    with threadpool_limits(2, "blas"):
        if blas_threads() != {2}:
            pytest.skip("The threads of this BLAS cannot be set.")
        yield


def test_the_limit_lasts_until_the_last_of_two_overlapping_users_leaves():
    first = one_blas_thread()
    second = one_blas_thread()
    first.__enter__()
    second.__enter__()
    first.__exit__(None, None, None)
    between = blas_threads()
    second.__exit__(None, None, None)
    assert between == {1}
    assert blas_threads() == {2}


def test_a_learned_fit_uses_one_thread_and_gives_the_others_back_on_ctrl_c(monkeypatch):
    seen = []

    def interrupted(*_):
        seen.append(blas_threads())
        raise KeyboardInterrupt

    monkeypatch.setattr(maximum, "highest_point", interrupted)
    net = cdarn.CDARN(cdarn.Backbone([(0, 1), (1, 2)]), q=0.5, y=0.3).simulate(200, rng=0)
    with pytest.raises(KeyboardInterrupt):
        cdarn.fit(net, 3, kernel="learned")
    assert seen == [{1}]
    assert blas_threads() == {2}
