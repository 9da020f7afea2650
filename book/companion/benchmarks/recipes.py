"""The five data sets, cut into snapshots and split as the papers that use them do."""

from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import sparse

import cdarn

from .pickles import read_matrices

FILES = {
    "UCI": "messages-full",
    "Enron": "benchmarks/ml_enron.csv",
    "enron10": "benchmarks/enron10.pickle",
    "dblp": "benchmarks/dblp.pickle",
    "fb": "benchmarks/fb.pickle",
}
_DAY_SECONDS = 86_400


class Benchmark(NamedTuple):
    """N x N adjacency matrices, and the numbers of the snapshots that serve each purpose."""

    snapshots: list[sparse.csr_array]
    directed: bool
    training: range
    validation: range
    test: range


def load(name: str) -> Benchmark:
    """One of `FILES`. The file is opened only after `fetch` has checked its hash."""
    (path,) = cdarn.datasets.fetch(FILES[name])
    if name == "UCI":
        log = pd.read_csv(path)
        time = pd.to_datetime(log.Timestamp, format="%m/%d/%y %I:%M %p")
        days = (time - time.min()) / pd.Timedelta(days=1)
        weeks = _snapshots(log.Source, log.Target, days / 7)
        return Benchmark(weeks, True, range(21), range(21, 25), range(25, 29))
    if name == "Enron":
        log = pd.read_csv(path)
        days = (log.ts - log.ts.min()) / _DAY_SECONDS
        months = _snapshots(log.u, log.i, days / 30)
        return Benchmark(months, True, range(32), range(32, 39), range(39, 45))
    return _pickled(path)


def _snapshots(
    source: pd.Series, target: pd.Series, time: pd.Series
) -> list[sparse.csr_array]:
    """Times are rounded up, so snapshot 0 holds the first instant alone. Self-loops stay."""
    labels, ends = np.unique(np.concatenate([source, target]), return_inverse=True)
    ends = ends.reshape(2, -1)
    step = np.ceil(time.to_numpy()).astype(int)
    snapshots = []
    for t in range(step.max() + 1):
        rows, columns = np.unique(ends[:, step == t], axis=1)
        entries = (np.ones(len(rows)), (rows, columns))
        snapshots.append(
            sparse.csr_array(entries, shape=(len(labels), len(labels)))
        )
    return snapshots


def _pickled(path: Path) -> Benchmark:
    """Undirected, with no self-loops. The last three snapshots are the test.

    The protocol keeps no snapshots for validation, so the last training one serves for that too.
    """
    snapshots = []
    for matrix in read_matrices(path.read_bytes()):
        upper = sparse.triu((matrix + matrix.T) > 0, k=1).astype(float)
        snapshots.append(sparse.csr_array(upper + upper.T))
    start = len(snapshots) - 3
    test = range(start, len(snapshots))
    return Benchmark(snapshots, False, range(start), range(start - 1, start), test)
