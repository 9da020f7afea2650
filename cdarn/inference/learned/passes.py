r"""The loops over the data: one for the log-likelihood and its slopes, one for rows of the past.

A link's weighted past is found by spreading each of its events over the next p snapshots. The
slope in the weights is the same sum backwards: each event collects the next p residuals. What a
link copies from others is a sum of a few *pools*, such as the two nodes at its ends, whose events
are spread in the same way. Time is taken a stretch at a time, so memory does not grow with T, and
links with nothing to copy in a stretch are not visited.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from ..._machine import SparseRows, compiled, sparse_rows
from ..._types import Flags, Floats, Integers
from ...core.coupling import Coupling

IMPOSSIBLE = 1e-15  # a chance below this is the rounding error of a zero
_ROWS_PER_LOG = 16  # a product of this many chances cannot underflow
_GOLDEN = 0.6180339887498949


class Series(NamedTuple):
    """A network laid out by link: ``W x = own * x + reads @ (feeds.T @ x)``.

    One link is added at the end. It is never on, and under uniform coupling it stands for all the
    silent links, which then have the same chance.
    """

    snapshots: SparseRows  # snapshot by link
    links: SparseRows  # link by snapshot
    pools: SparseRows  # pool by snapshot
    feeds: SparseRows  # link by pool
    reads: SparseRows  # link by pool
    readers: SparseRows  # pool by link: whom an active pool makes it necessary to visit
    own: Floats


class Terms(NamedTuple):
    """a, c and b. `b` and `group` give each link's b if `by_link`, and else each snapshot's."""

    a: Floats
    c: float
    b: Floats
    group: Integers
    by_link: bool


class Sums(NamedTuple):
    """Totals of the residual r, which is 1 / P for an on state and -1 / (1 - P) for an off one."""

    overall: Floats  # the log-likelihood of the link-steps visited, and its slope in c
    by_lag: Floats  # the slope in each a
    visited: Floats  # from here on, by group: the number of link-steps
    on: Floats  # r, over on states
    net: Floats  # r
    square: Floats  # r squared


class Sampling(NamedTuple):
    """Keep a link-step with the chance ``rate * (floor + the odds against its state)``."""

    rate: float
    floor: float


def lay_out(states: sparse.csr_array, coupling: Coupling, by_link: bool) -> Series:
    """Arrange a (T, L) matrix of states for the kernels."""
    size = states.shape[1]
    terms = [(sparse.csr_array((size, 0)),) * 2]
    if coupling.local:
        terms.append((coupling.incidence, coupling.incidence))
    if coupling.extra.nnz:
        terms.append((sparse.eye_array(size), coupling.extra))
    if coupling.uniform:
        terms.append((sparse.csr_array(np.ones((size, 1))),) * 2)
    feeds, reads = (sparse.hstack(side, format="csr") for side in zip(*terms, strict=True))
    reads = sparse.diags_array(1 / coupling.n) @ reads
    spare = reads[:1] * float(coupling.uniform and not by_link)
    spare.eliminate_zeros()
    readers = sparse.vstack([sparse.csr_array(reads.shape) if spare.nnz else reads, spare]).T
    links = sparse.vstack([states.T.tocsr(), sparse.csr_array((1, states.shape[0]))])
    matrices = (states, links, (states @ feeds).T, feeds, sparse.vstack([reads, spare]), readers)
    snapshots, links, pools, feeds, reads, readers = map(_rows, matrices)
    own = np.append(coupling.own / coupling.n, 0.0)
    return Series(snapshots, links, pools, feeds, reads, readers, own)


def _rows(matrix: sparse.sparray) -> SparseRows:
    matrix = sparse.csr_array(matrix, dtype=float)
    matrix.sort_indices()
    return sparse_rows(matrix)


@compiled
def _between(rows: SparseRows, row: int, first: int, stop: int) -> range:
    """The entries of a row whose columns lie from `first` to `stop` - 1."""
    start = rows.starts[row]
    columns = rows.columns[start : rows.starts[row + 1]]
    return range(start + np.searchsorted(columns, first), start + np.searchsorted(columns, stop))


@compiled
def _add(total: Floats, factor: float, values: Floats) -> None:
    for i in range(len(total)):
        total[i] += factor * values[i]


@compiled
def _spread(rows: SparseRows, entries: range, first: int, a: Floats, past: Floats) -> None:
    """Set `past` to the weighted past of a row, at the snapshots from `first` on."""
    past[:] = 0.0
    for k in entries:
        after = int(rows.columns[k]) + 1 - first
        t, lag, value = np.uint64(max(after, 0)), np.uint64(max(-after, 0)), rows.values[k]
        for i in range(min(np.uint64(len(past)) - t, np.uint64(len(a)) - lag)):
            past[t + i] += value * a[lag + i]


@compiled
def _collect(
    rows: SparseRows, entries: range, first: int, factor: float, residual: Floats, slope: Floats
) -> None:
    """The transpose of `_spread`: add to each lag's slope the residuals that follow events."""
    for k in entries:
        after = int(rows.columns[k]) + 1 - first
        t, lag, value = np.uint64(max(after, 0)), np.uint64(max(-after, 0)), factor * rows.values[k]
        for i in range(min(np.uint64(len(residual)) - t, np.uint64(len(slope)) - lag)):
            slope[lag + i] += value * residual[t + i]


@compiled
def _mark(rows: SparseRows, chosen: Integers, marks: Flags) -> None:
    for row in chosen:
        for k in range(rows.starts[row], rows.starts[row + 1]):
            marks[rows.columns[k]] = True


@compiled
def _awake(series: Series, first: int, stop: int) -> tuple[Integers, Integers]:
    """The pools with an event in these snapshots, and the links that have or may copy one."""
    links = np.zeros(len(series.own), np.bool_)
    pools = np.zeros(len(series.pools.starts) - 1, np.bool_)
    _mark(series.snapshots, np.arange(first, stop), links)
    _mark(series.feeds, np.flatnonzero(links), pools)
    active = np.flatnonzero(pools)
    _mark(series.readers, active, links)
    return active, np.flatnonzero(links)


@compiled
def one_stretch(
    series: Series, terms: Terms, first: int, scored: Floats, sums: Sums, sampling: Sampling
) -> Floats:
    """Add to `sums` the snapshots from `first` on for which `scored` is one.

    Returns a sample of the link-steps. A row holds the link, the snapshot, the derivative of P in
    c, and r squared times the number of link-steps that it stands for.
    """
    a, c, size, spare = terms.a, terms.c, len(scored), len(series.own) - 1
    since, stop, reads = first - len(a), first + size, series.reads
    pools, links = _awake(series, since, stop)
    slot = np.full(len(series.pools.starts) - 1, -1)
    pool_past, pool_residual = np.empty((len(pools), size)), np.zeros((len(pools), size))
    for k, pool in enumerate(pools):
        slot[pool] = k
        _spread(series.pools, _between(series.pools, pool, since, stop), first, a, pool_past[k])

    b = np.zeros(size) if terms.by_link else terms.b[terms.group[first:stop]]
    own, gain, chance, residual = np.empty(size), np.empty(size), np.empty(size), np.empty(size)
    on, net, square, by_c = np.zeros(size), np.zeros(size), np.zeros(size), np.zeros(size)
    product, loglik, visited, n_scored = np.ones(size), 0.0, 0, scored.sum()
    sample, credit, due = [(0.0, 0.0, 0.0, 0.0)], 0.0, (first * _GOLDEN) % 1
    for count, link in enumerate(links, 1):
        copies = spare - visited if link == spare else 1
        if copies == 0:
            continue
        visited += copies
        entries = _between(series.links, link, since, stop)
        _spread(series.links, entries, first, a, own)
        shrink, fresh = series.own[link] - 1, terms.b[link] if terms.by_link else 0.0
        for t in range(size):
            gain[t] = shrink * own[t]
        for k in range(reads.starts[link], reads.starts[link + 1]):
            if slot[reads.columns[k]] >= 0:
                _add(gain, reads.values[k], pool_past[slot[reads.columns[k]]])

        # Take every state to be off, which vectorises, and then mend the few that are on.
        for t in range(size):
            chance[t] = max(1 - (b[t] + fresh + own[t] + c * gain[t]), IMPOSSIBLE)
            residual[t] = -scored[t] / chance[t]
        for k in entries:
            t = int(series.links.columns[k]) - first
            if t >= 0:
                chance[t] = max(b[t] + fresh + own[t] + c * gain[t], IMPOSSIBLE)
                residual[t] = scored[t] / chance[t]
                if terms.by_link:
                    sums.on[link] += residual[t]
                else:
                    on[t] += residual[t]

        if link == spare:
            loglik += copies * (scored * np.log(chance)).sum()
        else:
            for t in range(size):
                product[t] *= chance[t]
        if count % _ROWS_PER_LOG == 0:
            for t in range(size):
                if product[t] < 1e-50:
                    loglik, product[t] = loglik + scored[t] * np.log(product[t]), 1.0
        for t in range(size):
            by_c[t] += copies * residual[t] * gain[t]
        if terms.by_link:
            total = total_square = 0.0
            for t in range(size):
                total, total_square = total + residual[t], total_square + residual[t] ** 2
            sums.visited[link] += n_scored
            sums.net[link] += total
            sums.square[link] += total_square
        else:
            for t in range(size):
                net[t] += copies * residual[t]
                square[t] += copies * residual[t] ** 2

        _collect(series.links, entries, first, 1 + c * shrink, residual, sums.by_lag)
        for k in range(reads.starts[link], reads.starts[link + 1]):
            if slot[reads.columns[k]] >= 0:
                _add(pool_residual[slot[reads.columns[k]]], copies * c * reads.values[k], residual)

        for t in range(size if sampling.rate else 0):
            r = residual[t]
            keep = min(sampling.rate * copies * (sampling.floor + abs(r) - 1), 1.0) * scored[t]
            if keep < 1:
                credit += keep
                if credit <= due:
                    continue
                # The threshold moves, or it could lock on to a period of the data.
                credit, due = credit - 1, (due + _GOLDEN) % 1
            sample.append((float(link), float(first + t), gain[t], copies * r * r / keep))

    for k, pool in enumerate(pools):
        entries = _between(series.pools, pool, since, stop)
        _collect(series.pools, entries, first, 1.0, pool_residual[k], sums.by_lag)
    for t in range(0 if terms.by_link else size):
        group = terms.group[first + t]
        sums.visited[group] += visited * scored[t]
        sums.on[group] += on[t]
        sums.net[group] += net[t]
        sums.square[group] += square[t]
    # Not returned with the sample: numba turns Ctrl-C into a SystemError if a tuple holds an array.
    sums.overall[0] += loglik + (scored * np.log(product)).sum()
    sums.overall[1] += by_c.sum()
    return np.array(sample)[1:]


@compiled
def _place(rows: SparseRows, row: int, first: int, factor: float, states: Floats) -> None:
    for k in _between(rows, row, first, first + len(states)):
        states[rows.columns[k] - first] += factor * rows.values[k]


@compiled
def past_states(series: Series, c: float, p: int, sample: Floats, lags: Integers) -> Floats:
    """Each sampled row's derivatives of P, in the a of `lags` and in c, times its weight's root."""
    out, reads, start = np.empty((len(sample), len(lags) + 1)), series.reads, 0
    while start < len(sample):
        link, stop = int(sample[start, 0]), start + 1
        while (
            stop < len(sample) and sample[stop, 0] == link and sample[stop, 1] > sample[stop - 1, 1]
        ):
            stop += 1
        first = int(sample[start, 1]) - p
        copied = np.zeros(int(sample[stop - 1, 1]) - first)
        _place(series.links, link, first, 1 + c * (series.own[link] - 1), copied)
        for k in range(reads.starts[link], reads.starts[link + 1]):
            _place(series.pools, reads.columns[k], first, c * reads.values[k], copied)
        for i in range(start, stop):
            latest, root = int(sample[i, 1]) - first - 1, np.sqrt(sample[i, 3])
            for j in range(len(lags)):
                out[i, j] = root * copied[np.uint64(latest - lags[j])]
            out[i, -1] = root * sample[i, 2]
        start = stop
    return out
