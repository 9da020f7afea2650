import hashlib
import textwrap

import numpy as np
import pandas as pd
import pytest
import reference
from hypothesis import given
from hypothesis import strategies as st
from reference import KITE, small_cases, whom
from scipy import stats

import cdarn
from cdarn import CDARN, rule, simulation
from cdarn.core.model import rule_of
from cdarn.core.rule import relaxation_time

PATH = cdarn.Backbone([(0, 1), (1, 2), (2, 3)])


@given(small_cases(), st.integers(0, 3), st.integers(0, 3), st.booleans())
def test_loglik_and_predict_follow_the_definition(case, q_shape, y_shape, c_varies):
    net, coupling, z, rng = case
    x, w = net.states, whom(net.backbone, coupling)
    shapes = [(), x.shape[1:], (len(x), 1), x.shape]
    q, y, c = (rng.random(shapes[k]) for k in (q_shape, y_shape, 2 * c_varies))
    model = CDARN(net.backbone, q, y, c, len(z), coupling, z)
    assert model.loglik(net) == pytest.approx(reference.loglik(x, w, z, q, c, y), rel=1e-11)
    forecasts = model.predict(net)
    assert forecasts.shape == (len(x) - len(z) + 1, x.shape[1])
    np.testing.assert_allclose(forecasts[:-1], reference.chances(x, w, z, q, c, y), atol=1e-13)


@pytest.mark.parametrize("horizon", [1, 2, 5])
def test_forecasts_far_ahead_match_the_markov_chain(horizon):
    z, q, y = np.array([0.7, 0.3]), np.array([0.9, 0.5, 0.7]), np.array([0.1, 0.6, 0.3])
    windows, step, _ = reference.steady_chain(whom(PATH, "lcc"), z, q, 0.4, y)
    exact = np.linalg.matrix_power(step, horizon) @ windows[:, 0]
    model = CDARN(PATH, q, y, 0.4, 2, kernel=z)
    for window, expected in zip(windows, exact, strict=True):
        net = cdarn.TemporalNetwork(PATH, window[::-1])
        np.testing.assert_allclose(model.predict(net, horizon)[0], expected)


@pytest.mark.parametrize("directed", [False, True])
@pytest.mark.parametrize("coupling", ["ncc", "lcc", "ucc", "matrix"])
@pytest.mark.parametrize("z", [[1.0], [0.25] * 4, [0.6, 0.0, 0.4]])
def test_each_draw_has_its_conditional_probability(directed, coupling, z):
    """Residuals must be orthogonal to the past of every link, to within five standard errors."""
    rng, steps = np.random.default_rng(0), 40_000
    backbone = cdarn.Backbone([*KITE.edges, (7, 8), (1, 0) if directed else (1, 2)], directed)
    coupling = reference.random_stochastic(8, rng) if coupling == "matrix" else coupling
    q, y, c = rng.uniform(0.5, 0.95, 8), rng.random((steps, 8)), rng.random((steps, 1))
    x = CDARN(backbone, q, y, c, len(z), coupling, z).simulate(steps, rng).states.astype(float)
    chance = reference.chances(x, whom(backbone, coupling), z, q, c, y)
    past = np.hstack([x[k : steps - len(z) + k] for k in range(len(z))] + [chance, y[len(z) :]])
    past = np.hstack([past - 0.5, np.ones((len(past), 1))])
    residual, variance = x[len(z) :] - chance, chance * (1 - chance)
    assert np.abs(past.T @ residual / np.sqrt(past.T**2 @ variance)).max() < 5


def test_a_run_starts_in_the_steady_state():
    """4,000 separate paths give the law of the first two snapshots, against the exact chain."""
    copies, z, y = 4000, np.array([0.5, 0.5]), np.array([0.1, 0.9, 0.2])
    backbone = cdarn.Backbone((4 * k + u, 4 * k + v) for k in range(copies) for u, v in PATH.edges)
    x = CDARN(backbone, 0.9, np.tile(y, copies), 0.5, 2).simulate(2, rng=0).states
    codes = (
        x[::-1].reshape(2, copies, 3).transpose(1, 0, 2).reshape(copies, 6)
        @ 2 ** np.arange(6)[::-1]
    )
    steady = reference.steady_chain(whom(PATH, "lcc"), z, 0.9, 0.5, y)[2]
    assert (
        stats.chisquare(np.bincount(codes, minlength=64), copies * steady / steady.sum()).pvalue
        > 1e-3
    )


def test_long_memory_gets_a_long_burn_in():
    star = cdarn.Backbone((0, i) for i in range(1, 1001))
    x = CDARN(star, q=0.99, y=0.5, p=100, coupling="ncc").simulate(2, rng=0).states
    plateau = 0.99 / (100 * 0.01 + 0.99)
    assert np.corrcoef(x)[0, 1] == pytest.approx(plateau, abs=4 / np.sqrt(1000))
    assert relaxation_time(0.99, np.ones(100) / 100) == pytest.approx(101 / 0.02, rel=0.01)


def test_links_are_independent_without_memory():
    x = CDARN(cdarn.Backbone.complete(12), q=0, y=0.3).simulate(50_000, rng=0).states
    rho = np.corrcoef(np.hstack([x[1:], x[:-1]]).T) - np.eye(132)
    assert np.abs(rho).max() < 5 / np.sqrt(50_000)


def test_a_seed_fixes_the_network_whatever_the_blocks(monkeypatch):
    model = CDARN(KITE, q=0.8, y=0.3, c=0.4, p=3, kernel="exponential")
    net = model.simulate(500, rng=1)
    # Pinned so that a change of machine or of code that alters the stream is noticed.
    assert hashlib.sha256(net.states).hexdigest()[:12] == "c08002c27592"
    assert net != model.simulate(500, rng=2)
    monkeypatch.setattr(simulation, "BLOCK_LINK_STEPS", 40)
    assert model.simulate(900, np.random.default_rng(1))[:500] == net


def test_q_of_one_needs_a_start_unless_copies_can_escape():
    frozen = CDARN(PATH, q=1, y=0.5)
    with pytest.raises(ValueError, match="no unique steady state"):
        frozen.simulate(10)
    start = cdarn.TemporalNetwork(PATH, [[1, 0, 1]])
    assert frozen.simulate(50, initial=start).states.tolist() == [[1, 0, 1]] * 50
    assert CDARN(PATH, q=[1, 1, 0.5], y=1, c=0.5).simulate(50).states.all()


def test_impossible_data_has_no_likelihood():
    net = cdarn.TemporalNetwork(PATH, [[0, 0, 0], [1, 0, 0]])
    assert CDARN(PATH, q=1, y=0.5, c=0.3).loglik(net) == -np.inf


def test_the_exponential_kernel_and_replace():
    model = CDARN(PATH, q=0.5, y=0.5, kernel="exponential").replace(p=3)
    np.testing.assert_allclose(model.kernel, np.exp([-1, -2, -3]) / np.exp([-1, -2, -3]).sum())


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"q": 1.2}, "q must lie between 0 and 1; got 1.2"),
        ({"y": [0.1, np.nan, 0.1]}, r"got nan at index \[1\]"),
        ({"q": [0.1, 0.2]}, r"\(3,\).*got shape \(2,\)"),
        ({"c": [0.1, 0.2, 0.3]}, r"\(T, 1\)"),
        ({"q": np.ones((4, 1)), "y": np.ones((5, 3))}, r"\[4, 5\]"),
        ({"p": 0}, "at least 1; got 0"),
        ({"p": 1.5}, "whole number"),
        ({"coupling": "local"}, "'lcc'.*got 'local'"),
        ({"coupling": np.ones((3, 3))}, "row 0 sums to 3"),
        ({"coupling": np.eye(2)}, r"\(3, 3\)"),
        ({"coupling": 2 * np.eye(3) - np.eye(3)[::-1]}, "probabilities"),
        ({"kernel": [0.5, 0.5]}, "p = 1 weights"),
        ({"kernel": [0.5, 0.2], "p": 2}, "sum to one; got 0.7"),
    ],
)
def test_bad_arguments(change, message):
    with pytest.raises(ValueError, match=message):
        CDARN(PATH, **{"q": 0.5, "y": 0.5} | change)


def test_bad_calls():
    model = CDARN(PATH, q=0.5, y=0.5, p=3)
    with pytest.raises(ValueError, match="T = 3"):
        model.loglik(model.simulate(3))
    with pytest.raises(ValueError, match="same links"):
        model.loglik(CDARN(KITE, 0.5, 0.5).simulate(9))
    with pytest.raises(ValueError, match="cover 4 snapshots; got 5"):
        model.replace(y=np.ones((4, 1))).simulate(5)
    with pytest.raises(ValueError, match="steady state takes"):
        model.replace(q=1 - 1e-11).simulate(5)
    with pytest.raises(MemoryError, match="fewer steps"):
        model.simulate(10**13)


@pytest.mark.parametrize(
    ("name", "value"),
    [("p", 3), ("coupling", "ucc"), ("q", [0.1, 0.5, 0.9]), ("c", 0.9), ("kernel", [0.9, 0.1])],
)
def test_an_assignment_takes_effect(name, value):
    arguments = {"q": 0.8, "y": 0.4, "c": 0.3, "p": 2}
    model = CDARN(PATH, **arguments)
    before = model.simulate(200, rng=0)
    setattr(model, name, value)
    assert before != model.simulate(200, rng=0)
    assert model.simulate(200, 0) == CDARN(PATH, **arguments | {name: value}).simulate(200, 0)


def test_an_assignment_that_cannot_take_effect_is_refused():
    model = CDARN(PATH, 0.5, [0.1, 0.2, 0.3], p=2, coupling="ncc", kernel=[0.9, 0.1])
    for name, value in [("p", 3), ("q", 2), ("c", 0.5), ("backbone", KITE)]:
        with pytest.raises(ValueError, match=r"kernel needs|between 0|ncc|shape"):
            setattr(model, name, value)
    for array in (model.kernel, model.y):
        with pytest.raises(ValueError, match="read-only"):
            array[0] = 0.5
    assert (model.p, model.q, model.c, model.backbone) == (2, 0.5, 0, PATH)


def test_values_labelled_by_links_are_matched_by_their_labels():
    y = pd.Series({(3, 2): 0.3, (7, 8): 0.9, (0, 1): 0.1, (1, 2): 0.2})
    assert CDARN(PATH, 0.5, y).y.tolist() == [0.1, 0.2, 0.3]
    assert CDARN(PATH, pd.DataFrame([y, y]), 0.5).q.tolist() == [[0.1, 0.2, 0.3]] * 2
    assert CDARN(PATH, 0.5, pd.Series([0.3, 0.1, 0.2], [2, 0, 1])).y.tolist() == [0.3, 0.1, 0.2]
    w = reference.random_stochastic(3, np.random.default_rng(0))
    labels = pd.MultiIndex.from_tuples(PATH.edges)
    shuffled = pd.DataFrame(w, labels, labels).iloc[[2, 0, 1], ::-1]
    np.testing.assert_allclose(CDARN(PATH, 0.5, 0.5, 1, coupling=shuffled).coupling_matrix(), w)
    with pytest.raises(ValueError, match=r"0 values for the link \(1, 2\)"):
        CDARN(PATH, 0.5, y.iloc[:3])


@pytest.mark.parametrize("dense_links", [0, 1000])
def test_steady_means_match_the_markov_chain(dense_links, monkeypatch):
    monkeypatch.setattr(rule, "_DENSE_SOLVE_LINKS", dense_links)
    q, y = np.array([1, 0.5, 0.9]), np.array([0.1, 0.6, 0.3])
    windows, _, steady = reference.steady_chain(whom(PATH, "lcc"), np.ones(1), q, 0.4, y)
    means = rule_of(CDARN(PATH, q, y, 0.4)).steady_means()
    np.testing.assert_allclose(means, steady @ windows[:, 0])


def test_a_long_kernel_has_the_loglik_of_the_definition():
    z = np.random.default_rng(0).dirichlet(np.ones(40))
    model = CDARN(KITE, 0.8, 0.3, 0.4, 40, kernel=z)
    x = (net := model.simulate(100, rng=0)).states
    assert model.loglik(net) == pytest.approx(
        reference.loglik(x, whom(KITE, "lcc"), z, 0.8, 0.4, 0.3)
    )


def test_the_rule_in_the_docstring_of_the_core_is_the_model():
    model = cdarn.CDARN(reference.KITE, q=0.7, y=0.2, c=0.4, p=3, kernel=[0.5, 0.3, 0.2])
    net = model.simulate(3, rng=0)
    names = {"X": net.states, "z": model.kernel, "W": reference.whom(net.backbone, "lcc"), "L": 6}
    names |= {"q": 0.7, "y": 0.2, "c": 0.4, "np": np, "rng": np.random.default_rng(0)}
    exec(textwrap.dedent(cdarn.core.__doc__.split("\n\n")[1]), names)
    np.testing.assert_allclose(names["chance"], model.predict(net)[-1])
