"""Who is on the pitch in the two football matches, for a fair test of forecasts.

The data sets keep every player who appears, so a link can fall silent because one of its players
has left. The times below were read from the tracks, to the minute: a player has left when his
track stops, or comes to rest by the touchline.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

import cdarn

# In `football`, player 1 leaves after 38 minutes, and player 6 comes on in the second half. In
# `football-2`, player 5 leaves after 15 minutes.
MISS_THE_FITTED_PART = {"football": {1, 6}, "football-2": {5}}
MINUTES_OF_THE_SECOND_HALF = {"football": {7: 19, 10: 30, 8: 42}, "football-2": {}}
SNAPSHOTS_A_MINUTE = 6


class Split(NamedTuple):
    """A record, its first held-out snapshot, and the `present=` of its fits."""

    net: cdarn.TemporalNetwork
    half: int
    present: dict[int, tuple[None, int]] | None = None

    def scored(self) -> NDArray[np.bool_]:
        """For each held-out link-step, whether both of its nodes are there."""
        last = {node: end for node, (_, end) in (self.present or {}).items()}
        ends = [
            min(last.get(node, len(self.net)) for node in link)
            for link in self.net.backbone.edges
        ]
        return np.arange(self.half, len(self.net))[:, None] <= np.array(ends)

    def until_one_leaves(self) -> cdarn.TemporalNetwork:
        """The snapshots in which every node is still there."""
        return self.net[: self.half + self.scored().all(axis=1).sum()]


def whole_match(name: str) -> Split:
    """A match as it is in the catalogue. One that has a single half is split in the middle."""
    net = cdarn.datasets.load(name, "10s")
    halves = net.source["halves"]
    return Split(net, halves[0] if len(halves) == 2 else len(net) // 2)


def on_the_pitch(name: str) -> Split:
    """The players who play all of the fitted part, each scored until he leaves."""
    net, half, _ = whole_match(name)
    players = set(net.backbone.nodes) - MISS_THE_FITTED_PART[name]
    present = {
        player: (None, half + minutes * SNAPSHOTS_A_MINUTE - 1)
        for player, minutes in MINUTES_OF_THE_SECOND_HALF[name].items()
    }
    match = Split(net.select(nodes=players), half, present or None)
    # A player on the bench still wears his tag, and is now and then near one on the pitch.
    states = match.net.states.copy()
    states[half:] &= match.scored()
    playing = cdarn.TemporalNetwork(match.net.backbone, states, net.times)
    return match._replace(net=playing)


def throughout(name: str) -> Split:
    """Only the players who play from the first minute to the last."""
    net, half, present = on_the_pitch(name)
    players = set(net.backbone.nodes) - set(present or ())
    return Split(net.select(nodes=players), half)
