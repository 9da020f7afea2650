"""The public names, which `cdarn` offers as its own."""

from . import correlations, datasets, diagnostics
from ._version import __version__
from .core.backbone import Backbone
from .core.model import CDARN
from .core.network import TemporalNetwork
from .datasets import DataUnavailable
from .diagnostics import goodness_of_fit
from .diffusion.equilibrium import equilibrium_times, mean_time, rescaled_time
from .diffusion.estimate import Estimate
from .diffusion.propagator import diffuse
from .diffusion.two_node import two_node_time
from .evaluation.compare import compare
from .evaluation.scoring import score
from .evaluation.surrogates import SurrogateTest, surrogate_test
from .inference.estimate import fit
from .inference.forecasting import forecast, next_links
from .inference.local import fit_local
from .inference.results import Fit
from .readers.gtfs.timetable import read_gtfs
from .readers.logs.events import read_events
from .reporting import Report, report
from .sweeps import sweep

__all__ = [
    "CDARN",
    "Backbone",
    "DataUnavailable",
    "Estimate",
    "Fit",
    "Report",
    "SurrogateTest",
    "TemporalNetwork",
    "__version__",
    "compare",
    "correlations",
    "datasets",
    "diagnostics",
    "diffuse",
    "equilibrium_times",
    "fit",
    "fit_local",
    "forecast",
    "goodness_of_fit",
    "mean_time",
    "next_links",
    "read_events",
    "read_gtfs",
    "report",
    "rescaled_time",
    "score",
    "surrogate_test",
    "sweep",
    "two_node_time",
]
