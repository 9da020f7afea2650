"""The published benchmarks of the chapter on new links.

`recipes` turns a catalogued file into snapshots, with the help of `pickles`. `protocols` shows a
forecaster the past, scores each link that then appears, and averages the scores.
"""

from .protocols import aucs, mean_score, reciprocal_ranks
from .recipes import FILES, Benchmark, load

__all__ = ["FILES", "Benchmark", "aucs", "load", "mean_score", "reciprocal_ranks"]
