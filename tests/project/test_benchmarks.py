"""The benchmarks' pickles run nothing, and the two protocols score as their papers say."""

import pickle
import struct

import numpy as np
import pandas as pd
import pytest
from companion import benchmarks
from companion.benchmarks import Benchmark, aucs, mean_score, recipes, reciprocal_ranks
from companion.benchmarks.pickles import read_matrices
from scipy import sparse
from sklearn.metrics import roc_auc_score

import cdarn


def text(content):
    content = content.encode() if isinstance(content, str) else content
    return b"T" + struct.pack("<i", len(content)) + content


def pickled_array(values, code):
    """An array as Python 2 pickled it, written opcode by opcode."""
    empty = b"cnumpy.core.multiarray\n_reconstruct\ncnumpy\nndarray\nK\x00\x85U\x01b\x87R"
    dtype = b"cnumpy\ndtype\n" + text(code) + b"K\x00K\x01\x87R(K\x03U\x01<NNNtb"
    content = np.array(values, "<i4").tobytes()
    return (
        empty
        + b"(K\x01K"
        + bytes([len(values)])
        + b"\x85"
        + dtype
        + b"\x89"
        + text(content)
        + b"tb"
    )


def pickled_matrix(indices=(1, 0), code="i4"):
    parts = {"data": (200, 7), "indices": indices, "indptr": (0, 1, 2)}
    state = b"".join(text(name) + pickled_array(values, code) for name, values in parts.items())
    shape = text("_shape") + b"K\x02K\x02\x86"
    return b"\x80\x02]cscipy.sparse.csr\ncsr_matrix\n)\x81}(" + state + shape + b"uba."


def test_a_pickled_matrix_is_read():
    (matrix,) = read_matrices(pickled_matrix())
    assert matrix.toarray().tolist() == [[0, 200], [7, 0]]


def test_a_pickle_calls_nothing(capsys):
    class Greeting:
        def __reduce__(self):
            return print, ("hello",)

    with pytest.raises(pickle.UnpicklingError, match="builtins.print; only arrays"):
        read_matrices(pickle.dumps([Greeting()]))
    assert not capsys.readouterr().out


@pytest.mark.parametrize(
    "content",
    [
        pickled_matrix(code="O8"),
        pickled_matrix(indices=(1, 9)),
        pickled_matrix()[:-20],
        pickle.dumps([1, 2]),
        b"",
    ],
    ids=["objects", "index out of range", "cut short", "no matrices", "empty"],
)
def test_anything_else_is_refused(content):
    with pytest.raises(pickle.UnpicklingError):
        read_matrices(content)


def test_a_file_with_the_wrong_hash_is_not_unpickled(tmp_path, monkeypatch):
    path = tmp_path / benchmarks.FILES["dblp"]
    path.parent.mkdir()
    path.write_bytes(pickled_matrix())
    monkeypatch.setenv("CDARN_DATA", str(tmp_path))
    monkeypatch.setenv("CDARN_CACHE", str(tmp_path / "cache"))
    monkeypatch.setattr(recipes, "read_matrices", lambda _: pytest.fail("It was unpickled."))
    with pytest.raises(cdarn.DataUnavailable, match="does not match its hash"):
        benchmarks.load("dblp")


@pytest.mark.parametrize(
    ("name", "nodes", "steps", "first_test"),
    [
        ("UCI", 1899, 29, 25),
        ("Enron", 184, 45, 39),
        ("enron10", 184, 11, 8),
        ("dblp", 315, 10, 7),
        ("fb", 663, 9, 6),
    ],
)
def test_sizes(name, nodes, steps, first_test):
    data = benchmarks.load(name)
    assert [snapshot.shape for snapshot in data.snapshots] == [(nodes, nodes)] * steps
    assert data.test == range(first_test, steps)
    assert data.training.stop <= data.validation.stop == first_test
    assert data.directed == any((snapshot != snapshot.T).nnz for snapshot in data.snapshots)


@pytest.mark.parametrize(
    ("name", "links", "published"), [("UCI", 508, 0.055), ("Enron", 971, 0.115)]
)
def test_edgebank_scores_as_published(name, links, published):
    data = benchmarks.load(name)
    ranks = reciprocal_ranks(lambda past: 1.0 * (sum(past).toarray() > 0), data, data.test)
    assert len(ranks) == links
    assert mean_score(ranks)[0] == pytest.approx(published, abs=0.001)


def invented(nodes, *snapshots):
    """Directed snapshots from lists of links. The last is the test."""
    matrices = [
        sparse.csr_array((np.ones(len(links)), tuple(np.transpose(links))), shape=(nodes, nodes))
        for links in snapshots
    ]
    last = len(matrices) - 1
    return Benchmark(matrices, True, range(last), range(last - 1, last), range(last, last + 1))


def test_ranks_by_hand():
    data = invented(5, [(0, 1)], [(0, 1), (0, 2)])
    forecast = np.tile([0, 0.5, 0.9, 0.5, 0.7], (5, 1))
    ranks = reciprocal_ranks(lambda past: forecast, data, data.test)
    # Target 1 is behind 4 and ties with 3. Target 2 is true as well, so it is no rival.
    assert ranks.score.tolist() == [1 / 2.5, 1]
    assert ranks.new.tolist() == [False, True]


@pytest.mark.parametrize(("partners", "drawn"), [(3, 3), (20, 5)])
def test_up_to_half_of_the_rivals_are_partners(partners, drawn):
    data = invented(50, [(0, 2 + k) for k in range(partners)], [(0, 1)])
    ranks = reciprocal_ranks(lambda past: past[0].toarray(), data, data.test, rivals=10)
    assert 1 / ranks.score[0] == pytest.approx(1 + drawn + (10 - drawn) / 2)


@pytest.mark.parametrize("protocol", [reciprocal_ranks, aucs])
def test_a_forecaster_sees_only_the_past(protocol):
    data = invented(4, [(0, 1)], [(1, 2)], [(2, 3)])
    shown = []

    def spy(past):
        shown.append(np.argwhere(sum(past).toarray()).tolist())
        return np.zeros((4, 4))

    protocol(spy, data, range(1, 3))
    assert shown == [[[0, 1]], [[0, 1], [1, 2]]]
    with pytest.raises(ValueError, match="not finite"):
        protocol(lambda past: np.full((4, 4), np.nan), data, data.test)


@pytest.mark.parametrize("only_new", [False, True])
def test_aucs_against_scikit_learn(only_new):
    rng = np.random.default_rng(0)
    upper = np.triu(rng.random((3, 20, 20)) < np.reshape([0.2, 0.1, 0.4], (3, 1, 1)), 1)
    states = upper | upper.transpose(0, 2, 1)
    data = Benchmark(
        list(map(sparse.csr_array, 1.0 * states)), False, range(1), range(1), range(1, 3)
    )
    forecast = rng.integers(5, size=(20, 20)) + 2.0 * states[2]
    expected = []
    for t in data.test:
        pairs = np.triu(np.ones((20, 20), bool), 1)
        if only_new:
            pairs &= ~states[:t].any(axis=0)
        expected.append(roc_auc_score(states[t][pairs], forecast[pairs]))
    links = aucs(lambda past: forecast, data, data.test, only_new)
    assert mean_score(links)[0] == pytest.approx(np.mean(expected))


@pytest.mark.parametrize(("node_effect", "low", "high"), [(1, 0.9, 1.25), (0, 1.25, 1.6)])
def test_the_error_against_the_spread_of_many_samples(node_effect, low, high):
    """About right if links take their scores from their nodes, and too large if not."""
    rng = np.random.default_rng(0)
    source, target = np.nonzero(np.triu(rng.random((40, 40)) < 0.4, 1))
    links = pd.DataFrame({"source": source, "target": target, "weight": 1.0})
    results = []
    for effect in node_effect * rng.normal(size=(400, 40)):
        score = effect[source] + effect[target] + rng.normal(size=len(source))
        results.append(mean_score(links.assign(score=score)))
    means, errors = np.transpose(results)
    assert low < errors.mean() / means.std() < high
