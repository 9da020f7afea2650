"""Gaps in the recording, and nodes that come or go, which would otherwise pass for memory."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .._types import Flags, Integers
from ..core.network import TemporalNetwork
from ..core.timeline import Timeline
from ..inference.presence import presence_of, recording_gaps

_FEWEST_MOVERS = 0.02  # as a share of the nodes


class Absences(NamedTuple):
    """`gaps` has a row (start, stop) for each. `late` and `early` count joiners and leavers."""

    gaps: Integers
    late: int = 0
    early: int = 0

    @property
    def options(self) -> dict[str, object]:
        """What to tell `fit`."""
        return {"present": "observed"} if len(self.gaps) or self.late or self.early else {}


def absences_of(net: TemporalNetwork) -> Absences:
    """The absences that cannot be chance, nor a rhythm such as nights and weekends."""
    if not (net.times.is_unique and net.times.is_monotonic_increasing):
        return Absences(np.empty((0, 2), int))  # `fit` could not be told of them
    ends = np.flatnonzero(np.diff(recording_gaps(net), prepend=False, append=False))
    gaps = ends.reshape(-1, 2)
    events = np.bincount(net.backbone.links[net.sparse.indices].ravel(), None, net.backbone.n_nodes)
    seen = events > 0
    backwards = TemporalNetwork(net.backbone, net.sparse[::-1])
    late = int(np.sum(seen & _gone(backwards)))
    early = int(np.sum(seen & _gone(net)))
    # With few snapshots or events, a long silence may well be memory, so more nodes must show one.
    by_chance = 2 / min(len(net) / 2, np.median(events[seen]))
    if late + early < max(_FEWEST_MOVERS, by_chance) * seen.sum():
        return Absences(gaps)
    return Absences(gaps, late, early)


def _gone(net: TemporalNetwork) -> Flags:
    """For each node, whether it has clearly left by the end."""
    return np.asarray(presence_of(net, "observed", Timeline(net.times, None), len(net)).gone)
