"""The side-by-side engine, against the definition and against `diffuse` on the same networks."""

import numpy as np
import pytest
import reference
from reference import KITE, TUBE_LIKE, whom

import cdarn
from cdarn.core.model import rule_of
from cdarn.core.simulation import RunningSums
from cdarn.diffusion.series import series_for
from cdarn.diffusion.simd.amounts import TOLERANCE, Amounts, lay_out
from cdarn.diffusion.simd.replicas import Replicas


def unpack(masks):
    return (masks[None] >> np.arange(16)[:, None, None]) & 1


@pytest.mark.parametrize("coupling", ["ncc", "lcc", "ucc", "matrix"])
@pytest.mark.parametrize(
    "z", [[1.0], [0.25] * 4, [0.5, 0.3, 0.2], [0.6, 0.4], [0, 0, 0.3, 0, 0, 0, 0.7, 0]]
)
def test_each_lane_draws_with_the_conditional_probability(coupling, z):
    rng, p = np.random.default_rng(0), len(z)
    coupling = reference.random_stochastic(6, rng) if coupling == "matrix" else coupling
    q, y = rng.uniform(0.5, 0.9, 6), rng.uniform(0.2, 0.8, 6)  # rare flips are not Gaussian
    networks = Replicas(RunningSums(rule_of(cdarn.CDARN(KITE, q, y, 0.4, p, coupling, z))), rng)
    runs = unpack(np.concatenate([networks.advance(n) for n in (7, 9993)]))
    chance = np.array([reference.chances(x, whom(KITE, coupling), z, q, 0.4, y) for x in runs])
    residual, variance = runs[:, p:] - chance, chance * (1 - chance)
    past = np.concatenate([runs[:, k : k - p] - 0.5 for k in range(p)] + [chance], axis=2)
    scores = np.einsum("rtk,rtl->kl", past, residual) / np.sqrt(
        np.einsum("rtk,rtl->kl", past**2, variance)
    )
    assert np.abs(scores).max() < 5
    between = np.corrcoef(residual.transpose(0, 2, 1).reshape(96, -1)) - np.eye(96)
    assert np.abs(between).max() < 5 / np.sqrt(10_000)


def replay(backbone, mu, eps, steps, y=0.2):
    """Check that each run's time is where the double-precision distance crosses eps."""
    rule, n = RunningSums(rule_of(cdarn.CDARN(backbone, 0.8, y, 0.3, 2))), backbone.n_nodes
    masks, starts = Replicas(rule, np.random.default_rng(0)).advance(steps), np.arange(16) % n
    amounts = Amounts(lay_out(backbone), series_for(backbone, mu, TOLERANCE), starts, eps)
    for block in np.array_split(masks, 7):
        amounts.advance(block)
    assert not amounts.running
    for lane, (start, time) in enumerate(zip(starts, amounts.times, strict=True)):
        net = cdarn.TemporalNetwork(backbone, masks[:time] >> lane & 1)
        before, after = np.linalg.norm(
            cdarn.diffuse(net, mu, backbone.nodes[start])[-2:] - 1 / n, axis=1
        )
        assert after < eps * (1 + 1e-4)
        assert before > eps * (1 - 1e-4)


@pytest.mark.parametrize("backbone", [TUBE_LIKE, cdarn.Backbone.complete(30)])
@pytest.mark.parametrize(
    ("mu", "eps"), [(0.01, 1e-3), (0.1, 1e-9), (0.5, 1e-3), (0.5, 1e-9), (30, 1e-3), (1e4, 1e-3)]
)
def test_times_match_diffuse(backbone, mu, eps):
    replay(backbone, mu, eps, 20_000)


@pytest.mark.parametrize(
    ("name", "mu", "steps"),
    [("tube", 0.36, 60_000), ("tube", 0.5, 50_000), ("airport", 0.5, 50_000), ("email", 0.1, 3000)],
)
def test_times_match_diffuse_on_the_paper_backbones(name, mu, steps):
    replay(cdarn.datasets.backbone(name), mu, 1e-3, steps, y=0.1)


@pytest.mark.parametrize(
    "edges",
    [[(0, 1)], [(i, i + 1) for i in range(20)], [(0, i + 1) for i in range(20)]],
    ids=["pair", "path", "star"],
)
def test_times_match_diffuse_with_no_chords_and_with_many(edges):
    replay(cdarn.Backbone(edges), 0.5, 1e-3, 20_000)


@pytest.mark.parametrize(("mu", "eps"), [(1e-7, 0.6), (1e-5, 1e-3), (0.0021, 1e-12)])
def test_rounding_does_not_build_up_over_many_small_steps(mu, eps):
    pair = cdarn.CDARN(cdarn.Backbone([(0, 1)]), q=0, y=1)
    (time,) = cdarn.equilibrium_times(pair, mu, 1, eps, rng=0)
    assert abs(time - np.log(np.sqrt(0.5) / eps) / (2 * mu)) < 2


@pytest.mark.parametrize("mu", [1e-4, 0.1, 0.5, 3.9])
def test_the_plain_powers_sum_to_the_exponential(mu):
    series = series_for(TUBE_LIKE, mu, TOLERANCE)
    assert len(series.powers) == np.sum(mu * series.bounds <= 4) > 0
    for bound, powers in zip(series.bounds, series.powers, strict=False):
        rates = np.linspace(0, bound, 50)
        total = np.polynomial.polynomial.polyval(rates, [1, *powers])
        assert total == pytest.approx(np.exp(-mu * rates), abs=TOLERANCE)


@pytest.mark.parametrize("p", [163, 164, 400])
def test_the_running_sums_at_a_hub_do_not_overflow(p):
    star = cdarn.Backbone([(0, i + 1) for i in range(100)])
    always_on = RunningSums(rule_of(cdarn.CDARN(star, q=0.5, y=1, c=1, p=p)))
    assert (Replicas(always_on, np.random.default_rng(0)).advance(20) == 2**16 - 1).all()


def test_nor_does_it_along_a_path_whose_slowest_mode_hardly_moves():
    n, mu = 60, 0.003
    path = cdarn.CDARN(cdarn.Backbone([(i, i + 1) for i in range(n - 1)]), q=0, y=1)
    (time,) = cdarn.equilibrium_times(path, mu, 1, rng=0, start=0)
    rate, weight = 2 - 2 * np.cos(np.pi / n), np.sqrt(2 / n) * np.cos(np.pi / (2 * n))
    assert time == pytest.approx(np.log(weight / 1e-3) / (mu * rate), rel=1e-5)
