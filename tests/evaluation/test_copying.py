"""The five statistics against dense, literal versions; and their verdicts against the truth."""

import numpy as np
import pytest
from truths import SCENARIOS

import cdarn
from cdarn.core.model import rule_of
from cdarn.evaluation.changes import Neighbours, Pasts, flow, follows
from cdarn.evaluation.copying import copying_tests
from cdarn.evaluation.own_time import lives_of, own_period
from cdarn.inference.together import t_test, together

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

KINDS = {
    "any": lambda a, b: bool(set(a) & set(b)),
    "reply": lambda a, b: a == b[::-1],
    "sender": lambda a, b: a[0] == b[0],
    "receiver": lambda a, b: a[1] == b[1],
    "upstream": lambda a, b: b[1] == a[0] and b[0] != a[1],
    "downstream": lambda a, b: b[0] == a[1] and b[1] != a[0],
}


@pytest.fixture(scope="module", params=[False, True], ids=["undirected", "directed"])
def net(request):
    pairs = cdarn.Backbone.complete(9, request.param).edges
    chosen = np.random.default_rng(0).permutation(len(pairs))[:28]
    backbone = cdarn.Backbone([pairs[k] for k in chosen] + [(20, 21)], request.param)
    return cdarn.CDARN(backbone, q=0.5, y=0.3, c=0.4, p=2).simulate(200, rng=0)


def mean_over(net, kind):
    edges = net.backbone.edges
    matrix = np.array([[a != b and KINDS[kind](a, b) for b in edges] for a in edges])
    return matrix / matrix.sum(axis=1, keepdims=True).clip(1)


def within_pairs(x, shift, start, columns, alive=True):
    """For the links that differ over the shift: X and each column, less their snapshot's means."""
    rows = []
    for t in range(start, len(x)):
        differ = (x[t] != x[t - shift]) & np.broadcast_to(alive, x.shape)[t]
        if len(set(x[t, differ])) == 2:
            table = np.column_stack([column[t, differ] for column in (x, *columns)])
            rows.append(table - table.mean(axis=0))
    return np.vstack(rows)


def partial_correlation(table):
    precision = np.linalg.inv(table.T @ table)
    return -precision[0, 1] / np.sqrt(precision[0, 0] * precision[1, 1])


def earlier(x, lag):
    return np.roll(x, lag, axis=0)


def test_remembers_and_predicts_are_partial_correlations(net):
    x = net.states.astype(float)
    time = np.arange(len(x))[:, None]
    alive = (time - 7 > x.argmax(axis=0)) & (time < len(x) - 1 - x[::-1].argmax(axis=0))
    past = earlier(x, 1) + earlier(x, 2)
    own = past - earlier(past, 7)
    kinds = list(KINDS)[1:] if net.backbone.directed else ["any"]
    others = {kind: own @ mean_over(net, kind).T for kind in kinds}
    pasts = Pasts(net.sparse, Neighbours(net.backbone), [1, 2], 7, lives_of(net)[0])

    table = within_pairs(x, 7, 9, [own, *others.values()], alive)
    assert pasts.remembers(shared_cause=False).value == pytest.approx(partial_correlation(table))
    for kind in kinds:
        rest = [column for name, column in others.items() if name != kind]
        table = within_pairs(x, 7, 9, [others[kind], own, *rest], alive)
        assert pasts.predicts(kind).value == pytest.approx(partial_correlation(table))


def beyond_any_pairs(matrix, x, first, second):
    activity = x.sum(axis=0) * (1 - x.mean(axis=0))
    anyone = 1 - np.eye(len(matrix))
    kappa = matrix @ activity / (anyone @ activity)
    return np.einsum("tl,lm,tm", first, matrix - kappa[:, None] * anyone, second)


def test_follows_compares_a_lag_apart_with_at_once(net):
    x = net.states.astype(float)
    news = x - 0.3 * earlier(x, 1)
    gain = (earlier(news, 1) + earlier(news, 2)) / 2 - news
    for kind, found in follows(net.sparse, Neighbours(net.backbone), [1, 2], {1: 0.3}).items():
        literal = beyond_any_pairs(mean_over(net, kind), x, news[3:], gain[3:])
        assert found.value == pytest.approx(literal / np.sum(news[3:] ** 2))


@pytest.mark.parametrize("net", [True], indirect=True)
def test_flow_is_a_correlation_that_turns_with_time(net):
    x = net.states.astype(float)
    contrast = (x + earlier(x, 2)) @ (mean_over(net, "upstream") - mean_over(net, "downstream")).T
    literal = partial_correlation(within_pairs(x, 2, 2, [contrast]))
    neighbours = Neighbours(net.backbone)
    assert flow(net.sparse, neighbours, [2]).value == pytest.approx(literal)
    assert flow(net.sparse[::-1], neighbours, [2]).value == pytest.approx(-literal)


def test_together_is_a_correlation_of_residuals(net):
    model = cdarn.fit(net, 2).model
    x = net.states[2:].astype(float)
    forecast = model.predict(net)[:-1]
    known = np.vander(forecast.mean(axis=1), 2)
    residuals = x - forecast - known @ np.linalg.lstsq(known, x - forecast)[0]
    matrix = mean_over(net, "any")
    literal = beyond_any_pairs(matrix, x, residuals, residuals)
    found = together(rule_of(model), net, np.arange(len(net)) >= 2)
    assert found.value == pytest.approx(literal / np.sum(residuals[:, matrix.any(axis=1)] ** 2))


def test_equal_groups_give_student_s_test():
    from scipy import stats

    values = np.random.default_rng(0).normal(0.3, 1, 20)
    ours = t_test(values, np.ones(20), np.arange(20))
    theirs = stats.ttest_1samp(values, 0)
    assert (ours.t, ours.pvalue) == pytest.approx((theirs.statistic, theirs.pvalue))
    assert ours.interval() == pytest.approx(tuple(theirs.confidence_interval()))


@pytest.mark.parametrize("name", SCENARIOS)
def test_the_verdicts_match_the_truth(name):
    draw, truth = SCENARIOS[name]
    net = draw(np.random.default_rng(0))
    tests = copying_tests(net, cdarn.fit(net, 2 if len(net) > 100 else 1))
    assert truth["memory"] in (None, tests.memory == "memory")
    assert truth["coupling"] == (tests.coupling == "copying")
    if "kind" in truth:
        assert {one.kind for one in tests.copied} - {"any"} == {truth["kind"]}


def test_a_sample_of_a_large_network_gives_the_same_verdict(monkeypatch):
    net = SCENARIOS["vehicles"][0](np.random.default_rng(0))
    whole = copying_tests(net)
    monkeypatch.setattr("cdarn.evaluation.changes._MOST_EVENTS", net.sparse.nnz // 3)
    monkeypatch.setattr("cdarn.inference.together._MOST_LINK_STEPS", 30_000)
    sampled = copying_tests(net)
    assert (sampled.memory, sampled.coupling) == (whole.memory, whole.coupling)
    errors = sampled.table["value"] / sampled.table["t"]
    assert ((sampled.table["value"] - whole.table["value"]).abs() < 4 * errors).all()
    assert (sampled.table["value"] != whole.table["value"]).all()


@pytest.mark.parametrize(("q", "verdict"), [(0, "none"), (0.5, "memory")])
def test_a_star_can_show_memory_but_not_coupling(q, verdict):
    star = cdarn.Backbone([(0, leaf) for leaf in range(1, 9)])
    tests = copying_tests(cdarn.CDARN(star, q, 0.2).simulate(500, rng=0))
    assert (tests.memory, tests.coupling) == (verdict, "untested")


def test_a_period_that_links_do_not_share_is_found():
    rng = np.random.default_rng(0)
    assert own_period(SCENARIOS["link_hours"][0](rng)) == 24
    assert own_period(SCENARIOS["clean"][0](rng)) is None


@pytest.mark.parametrize("states", [np.zeros((30, 3)), np.ones((30, 3)), np.eye(3)])
def test_no_changes_give_no_verdict(states):
    tests = copying_tests(cdarn.TemporalNetwork(cdarn.Backbone.complete(3), states))
    assert (tests.memory, tests.coupling) == ("untested", "untested")
    assert tests.table["pvalue"].isna().all()


def test_the_model_must_be_of_the_same_network(net):
    with pytest.raises(ValueError, match="fit it to net"):
        copying_tests(net, cdarn.fit(net[:100]))


@pytest.mark.parametrize(
    ("name", "words"), [("group_emails", "more often"), ("league", "less often"), ("clean", None)]
)
def test_dependence_within_a_snapshot_is_a_caution(name, words):
    result = cdarn.fit(SCENARIOS[name][0](np.random.default_rng(0)), 2)
    found = {caution.kind: caution for caution in result.cautions}
    assert "drift" not in found
    assert ("together" in found) == bool(words)
    if words:
        assert words in found["together"].finding
        assert "within a snapshot" in " ".join(result.summary().split())
