"""A network's events, laid out so that what each link can copy is cheap to find.

What a link copies through one term of the coupling is a sum of a few series of events: its own,
those of the links that it lists, and those of *pools*, such as the nodes at its ends, which many
links share. Term 0 is the link itself. Time is taken a stretch at a time, so memory does not grow
with T, and links with nothing to copy in a stretch are not visited.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from scipy import sparse

from ..._checks import require_memory
from ..._machine import SparseRows, sparse_rows
from ..._types import Flags, Floats, Integers
from ...core.coupling import Coupling
from . import loops
from .values import LinkSteps


class EventSeries:
    """The columns of a (T, n) matrix, each as a series in time."""

    def __init__(self, by_time: sparse.sparray) -> None:
        by_time = sparse.csr_array(by_time, dtype=float)
        self.size = by_time.shape[1]
        self._starts = by_time.indptr
        self._members = by_time.indices
        self.rows: SparseRows = sparse_rows(by_time.T.tocsr())

    def active(self, first: int, stop: int) -> Flags:
        """Which series have an event in these snapshots."""
        flags = np.zeros(self.size, bool)
        flags[self._members[self._starts[first] : self._starts[stop]]] = True
        return flags


class _Pools(NamedTuple):
    """For the `term`, link l reads the series ``reads[l]``."""

    term: int
    series: EventSeries
    reads: Integers


class Copies:
    """The series of a (T, L) matrix of states, for the link itself and each of the `kinds`."""

    def __init__(self, states: sparse.csr_array, kinds: Sequence[Coupling]) -> None:
        self.kinds = kinds
        self.n_links = states.shape[1]
        states = states.astype(float)
        self.own = EventSeries(states)
        self.by_link = {0: self.own}  # by term, the series of which every link has one
        self.pools: list[_Pools] = []
        for term, kind in enumerate(kinds, start=1):
            if kind.extra.nnz:
                copiers = np.bincount(kind.extra.indices, minlength=self.n_links)
                entries = np.minimum(states @ copiers, self.n_links).sum()
                cure = "Use fewer kinds, a sparser coupling or a coarser resolution."
                require_memory(40 * entries, "Listing what each link can copy", cure)
            if kind.extra.nnz or kind.friends:
                self.by_link[term] = EventSeries(kind.listed(states))
            for reads, feeds in kind.pools():
                table = reads.indices.reshape(self.n_links, -1)
                self.pools.append(_Pools(term, EventSeries(states @ feeds), table))

    def coefficients(self, term: int, links: Integers) -> Floats:
        """Shape (terms, links): how much each term takes from the links' series for `term`."""
        table = np.zeros((len(self.kinds) + 1, len(links)))
        if term:
            table[term] = 1 / self.kinds[term - 1].n[links]
            return table
        table[0] = 1
        for row, kind in zip(table[1:], self.kinds, strict=True):
            row[:] = kind.own[links] / kind.n[links]
        return table

    def look_back(
        self,
        steps: LinkSteps,
        lag_weights: Floats,
        term_weights: Floats,
        lags: Integers,
        by_lag: Floats,
        skip_unused: bool = False,
    ) -> Floats:
        """What each of these link-steps could copy through each term, with shape (steps, terms).

        What it could copy from ``lags[k]``, times the root of its weight, is added to column k of
        `by_lag`. With `skip_unused`, the terms that have no weight are left unfinished.
        """
        link, time, weight = steps
        columns = np.full(len(lag_weights), -1)
        columns[lags] = np.arange(len(lags))
        by_term = np.zeros((len(term_weights), len(link)))
        past = np.empty(len(link))
        read = [(term, series, link) for term, series in self.by_link.items()]
        for term, series, reads in self.pools:
            read += [(term, series, column[link].astype(np.int64)) for column in reads.T]
        for term, series, rows in read:
            if skip_unused and term and not term_weights[term]:
                continue
            coefficients = self.coefficients(term, link)
            factors = term_weights @ coefficients * np.sqrt(weight)
            loops.look_back(series.rows, rows, time, factors, lag_weights, columns, by_lag, past)
            by_term += coefficients * past
        return by_term.T


class _AwakePools(NamedTuple):
    """The pools that have a past in a stretch. Arrays have shape (awake, stretch)."""

    pools: _Pools
    numbers: Integers
    slots: Integers  # each pool's row in the arrays, or -1
    past: Floats
    residual: Floats


class StretchOfCopies:
    """Copies into the snapshots `first` to `stop` - 1, and the slopes that come back from them.

    `slopes` has shape (terms, p). It sums each residual times what its link could copy through
    that term from that lag. If links are `alike` in their y and presence, those that can copy only
    through uniform coupling have one chance, and one of them stands for all.
    """

    def __init__(
        self,
        copies: Copies,
        first: int,
        stop: int,
        lag_weights: Floats,
        term_weights: Floats,
        alike: bool,
    ) -> None:
        self.copies = copies
        self.first = first
        self.length = stop - first
        self.lag_weights = lag_weights
        self.term_weights = term_weights
        self.slopes = np.zeros((len(term_weights), len(lag_weights)))
        since = first - len(lag_weights)
        self._active = {term: series.active(since, stop) for term, series in copies.by_link.items()}
        visit = np.logical_or.reduce(list(self._active.values()))
        self._pools = []
        everyone = False
        for pools in copies.pools:
            active = pools.series.active(since, stop)
            if alike and copies.kinds[pools.term - 1].uniform:
                everyone = bool(active.any())
            else:
                for column in pools.reads.T:
                    visit |= active[column]
            awake = np.flatnonzero(active)
            places = np.arange(len(awake))
            slots = np.full(len(active), -1)
            slots[awake] = places
            past = np.zeros((len(awake), self.length))
            factors = np.full(len(awake), term_weights[pools.term])
            loops.spread(pools.series.rows, awake, places, first, factors, lag_weights, past)
            self._pools.append(_AwakePools(pools, awake, slots, past, np.zeros_like(past)))
        self._links = np.flatnonzero(visit)
        self._rest = np.flatnonzero(~visit) if everyone else self._links[:0]

    def blocks(self, size: int) -> Iterator[tuple[Integers, int, Floats]]:
        """Blocks of `size` links, how many each stands for, and their chances of copying an on.

        The caller overwrites those chances with residuals, which are then added to `slopes`.
        """
        blocks = [(self._links[k : k + size], 1) for k in range(0, len(self._links), size)]
        if len(self._rest):
            blocks.append((self._rest[:1], len(self._rest)))
        for links, repeats in blocks:
            values = np.zeros((len(links), self.length))
            private = list(self._private(links))
            shared = list(self._shared(links))
            every = np.arange(len(links))
            for rows, places, coefficients in private:
                factors = self.term_weights @ coefficients
                where = (links[places], places, self.first)
                loops.spread(rows, *where, factors, self.lag_weights, values)
            for awake, slots, factors in shared:
                loops.add_rows(values, every, factors, awake.past, slots)
            yield links, repeats, values
            if repeats > 1:
                values *= repeats
            for rows, places, coefficients in private:
                self.slopes += coefficients @ self._collect(rows, links[places], places, values)
            for awake, slots, factors in shared:
                loops.add_rows(awake.residual, slots, factors, values, every)
        for awake in self._pools:
            term, series, _ = awake.pools
            places = np.arange(len(awake.numbers))
            collected = self._collect(series.rows, awake.numbers, places, awake.residual)
            self.slopes[term] += collected.sum(axis=0)

    def _private(self, links: Integers) -> Iterator[tuple[SparseRows, Integers, Floats]]:
        for term, series in self.copies.by_link.items():
            places = np.flatnonzero(self._active[term][links])
            yield series.rows, places, self.copies.coefficients(term, links[places])

    def _shared(self, links: Integers) -> Iterator[tuple[_AwakePools, Integers, Floats]]:
        for awake in self._pools:
            term, _, reads = awake.pools
            factors = 1 / self.copies.kinds[term - 1].n[links]
            for column in reads.T:
                yield awake, awake.slots[column[links]], factors

    def _collect(
        self, events: SparseRows, rows: Integers, places: Integers, residual: Floats
    ) -> Floats:
        by_row = np.zeros((len(rows), len(self.lag_weights)))
        loops.collect(events, rows, places, self.first, residual, by_row)
        return by_row
