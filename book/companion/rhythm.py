"""A twin with the rhythm and the unequal links of a real network, and no memory at all."""

import numpy as np
import pandas as pd

import cdarn


def memoryless_twin(
    net: cdarn.TemporalNetwork, period: int, steps: int, rng: np.random.Generator
) -> cdarn.TemporalNetwork:
    """Independent draws, with the link's rate times the relative density of the season."""
    density = pd.Series(net.density())
    by_season = density.groupby(density.index % period).mean().to_numpy()
    relative = by_season[np.arange(steps) % period] / density.mean()
    chance = np.outer(relative, net.states.mean(axis=0))
    return cdarn.TemporalNetwork(net.backbone, rng.random(chance.shape) < chance)
