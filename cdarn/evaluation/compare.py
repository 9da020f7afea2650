"""Several fits of one network, side by side."""

import dataclasses
import functools
import math
from collections.abc import Hashable, Iterable, Mapping
from typing import TypeVar

import numpy as np
import pandas as pd

from .._checks import instance, warn
from .._machine import progress
from ..core.baseline import Attendance
from ..inference.estimate import refit
from ..inference.results import Fit, design_of, maximum_of

Name = TypeVar("Name", bound=Hashable)


def compare(fits: Mapping[Name, Fit] | Iterable[Fit]) -> pd.DataFrame:
    r"""Compare fits of one network, on the link-steps that all of them can score.

    .. math:: \mathrm{AIC} = 2k - 2\hat\ell, \qquad \mathrm{BIC} = k \log n - 2\hat\ell

    Here :math:`\hat\ell` is the largest log-likelihood, k the number of parameters and n that of
    link-steps. Lower is better. A fit that scored more than the others, because its p is shorter or
    its `where` or `present` wider, is fitted again on the common ones. Both criteria take the
    link-steps to be independent given the past, so on real data only a large gap means much;
    `score` compares forecasts with intervals that allow for more.

    Parameters
    ----------
    fits : dict of names to fits, or a list of fits

    Returns
    -------
    pandas.DataFrame
        A row for each fit, in the order given: `loglik`, `parameters`, `aic`, `bic`, and how far
        the last two lie above the best, `delta_aic` and `delta_bic`. Shrunk values count as a
        fraction of a parameter each. ``attrs`` counts the `snapshots` and `link_steps` scored.

        The plug-in (``y="observed"``) has seen each snapshot that it scores. So if there are
        other fits, it gets no AIC or BIC, and a warning says why.

    Examples
    --------
    >>> net = cdarn.CDARN(cdarn.Backbone.complete(8), q=0.8, y=0.2, c=0.4).simulate(500, rng=0)
    >>> table = cdarn.compare({name: cdarn.fit(net, 1, name) for name in ("ncc", "lcc", "ucc")})
    >>> table["bic"].idxmin(), table["parameters"].tolist()
    ('lcc', [2.0, 3.0, 3.0])
    """
    if isinstance(fits, Fit):
        raise TypeError('Got one fit; give several by name, as in compare({"a": a, "b": b}).')
    named: dict[Hashable, Fit] = dict(
        fits.items() if isinstance(fits, Mapping) else enumerate(fits)
    )
    if not named:
        raise ValueError('Got no fits; give them by name, as in compare({"a": a, "b": b}).')
    for name, fit in named.items():
        instance(f"The fit {name!r}", fit, Fit)
    designs = {name: design_of(fit) for name, fit in named.items()}
    first, net = next((name, design.net) for name, design in designs.items())
    for name, design in designs.items():
        if design.net != net:
            raise ValueError(
                f"{first!r} and {name!r} are fits of different data, {net} and {design.net}, so "
                "their likelihoods cannot be compared. Fit each model to the same network."
            )
    scored = {name: designs[name].scored(fit.p) for name, fit in named.items()}
    common = np.logical_and.reduce(list(scored.values()))
    if not common.any():
        raise ValueError("No snapshot is scored by all the fits; give them the same where=.")

    attendances = [design.attendance for design in designs.values() if design.attendance]
    attendance = functools.reduce(Attendance.shared_with, attendances) if attendances else None
    shared = dataclasses.replace(designs[first], where=common, attendance=attendance)
    n_link_steps = shared.n_link_steps(0)
    if not n_link_steps:
        raise ValueError("No link-step is scored by all the fits; give them the same present=.")

    rows = []
    for name, fit in progress(named.items(), "comparing"):
        maximum = maximum_of(fit)
        if designs[name].n_link_steps(fit.p) != n_link_steps:
            narrower = dataclasses.replace(designs[name], where=common, attendance=attendance)
            maximum = refit(fit, narrower)
        rows.append((maximum.loglik, float(maximum.n_parameters)))
    table = pd.DataFrame(rows, pd.Index(named, tupleize_cols=False), ["loglik", "parameters"])

    plug_in = np.array([design.y == "observed" for design in designs.values()])
    unranked = plug_in & ~plug_in.all()
    if unranked.any():
        warn(
            f'{list(table.index[unranked])} cannot be ranked against the rest: y="observed" reads '
            "each snapshot's density off that very snapshot, which flatters its likelihood. Use "
            'y="seasonal" to compare a y that varies in time.'
        )
    for criterion, cost in (("aic", 2), ("bic", math.log(n_link_steps))):
        table[criterion] = (cost * table["parameters"] - 2 * table["loglik"]).mask(unranked)
    table[["delta_aic", "delta_bic"]] = table[["aic", "bic"]] - table[["aic", "bic"]].min()
    table.attrs.update(snapshots=int(shared.scored(0).sum()), link_steps=n_link_steps)
    return table
