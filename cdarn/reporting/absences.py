"""Gaps in the recording, and nodes that come or go, which would otherwise pass for memory."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .._types import Flags, Integers
from ..core.network import TemporalNetwork
from ..core.timeline import Timeline
from ..inference.presence import presence_of, recording_gaps

_FEWEST_MOVERS = 0.02  # as a share of the nodes
_SHORT = 4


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
    seen = np.zeros(net.backbone.n_nodes, bool)
    seen[net.backbone.links[np.unique(net.sparse.indices)]] = True
    backwards = TemporalNetwork(net.backbone, net.sparse[::-1])
    late = int(np.sum(seen & _gone(backwards)))
    early = int(np.sum(seen & _gone(net)))
    # On a short record, one long silence may well be memory, so more nodes must show one.
    if late + early < max(_FEWEST_MOVERS, _SHORT / len(net)) * seen.sum():
        return Absences(gaps)
    return Absences(gaps, late, early)


def _gone(net: TemporalNetwork) -> Flags:
    """For each node, whether it has clearly left by the end."""
    return np.asarray(presence_of(net, "observed", Timeline(net.times, None), len(net)).gone)
