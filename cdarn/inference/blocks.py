"""The blocks of time behind the robust errors."""

import itertools

import numpy as np

from .._messages import Unanswerable
from .._types import Integers
from .design import Design

BLOCKS = 30
MIN_BLOCKS = 10
MIN_BLOCK_SNAPSHOTS = 5


class TooFewBlocks(Unanswerable):
    """The record is too short, or its events too bunched, for its blocks to show an error."""


def blocks_of_time(design: Design, p: int) -> Integers:
    """Edges that cut the scored snapshots into blocks of equal length."""
    scored = design.scored(p)
    steps = np.flatnonzero(scored)
    n_blocks = min(BLOCKS, len(steps) // MIN_BLOCK_SNAPSHOTS)
    if n_blocks < MIN_BLOCKS:
        raise TooFewBlocks(
            f"There are no robust errors: they need {MIN_BLOCKS} blocks of {MIN_BLOCK_SNAPSHOTS} "
            f"snapshots, and only {len(steps)} snapshots are scored. Use a longer record, or a "
            "finer resolution."
        )
    edges = np.r_[steps[np.arange(n_blocks) * len(steps) // n_blocks], steps[-1] + 1]
    events = np.diff(design.visible.sparse.indptr) * scored
    if (busy := np.count_nonzero(np.add.reduceat(events, edges[:-1]))) < MIN_BLOCKS:
        raise TooFewBlocks(
            f"There are no robust errors: they need {MIN_BLOCKS} blocks of time with events, and "
            f"only {busy} of {n_blocks} have any. Use a longer record, or leave out the silent "
            "part with where=."
        )
    return edges


def blocks_per_season(design: Design, edges: Integers) -> Integers:
    """In how many blocks each season is scored."""
    codes = design.codes(0)
    seen = np.concatenate([np.unique(codes[a:b]) for a, b in itertools.pairwise(edges)])
    return np.bincount(seen[seen >= 0], minlength=len(design.labels))
