"""From a network to a page of findings: choose a model, test it, put that in words, lay it out.

`report` checks its arguments and hands them to `analysis`, which does all the computing. It asks
`absences` what to leave out and `selection` which model to use, and then runs the tests of copying,
the forecasts and the simulations. Each call goes through `script`, which writes it down as the
report's code, and has `threads` run independent calls side by side.

The rest only reads that `Analysis`. `findings` answers the four questions, the first two by way of
`copying_findings`, in the phrases of `words`. `page` lays out the answers, with the tables of
`details` and the figures of `pictures` below them.
"""

from __future__ import annotations

import textwrap
from collections.abc import Iterable
from pathlib import Path
from typing import Literal

import numpy as np

from .._checks import instance, positive, whole_number
from .._machine import Workers, as_executor, replacing
from .._types import Duration, FilePath, Seed
from ..core.network import TemporalNetwork, detached
from ..core.timeline import named_seasons
from ..inference.estimate import orders_in
from .analysis import Analysis, Settings, analyse
from .findings import QUESTIONS, findings_of
from .page import article, document


class Report:
    """What `report` found. A notebook shows the page, and printing it gives the findings.

    Attributes
    ----------
    findings : dict
        A paragraph for each of ``"memory"``, ``"coupling"``, ``"forecast"`` and ``"misfit"``. Each
        starts with its short answer, such as "Yes." or "Cannot tell."
    fit : Fit or None
        The chosen model, fitted to the whole network. None if there was too little data.
    code : str
        The lines of Python that give the same numbers.
    """

    def __init__(self, analysis: Analysis, reading: str | None = None) -> None:
        findings = findings_of(analysis)
        self.findings = {
            key: f"{one.short} {' '.join(one.sentences)}" for key, one in findings.items()
        }
        self.fit = analysis.chosen.fit if analysis.chosen else None
        self.code = analysis.script.text(reading)
        self._questions = QUESTIONS
        source = analysis.net.source
        self._name = str(source.get("dataset") or source.get("file") or "a temporal network")
        self._article = article(self._name, analysis, findings, self.code)

    def save(self, path: FilePath) -> None:
        """Write the page as one HTML file that needs no network, whole or not at all.

        Examples
        --------
        >>> import pathlib, tempfile
        >>> path = pathlib.Path(tempfile.mkdtemp(), "report.html")
        >>> net = cdarn.TemporalNetwork.from_events([("a", "b", 0), ("a", "b", 1)], 1)
        >>> cdarn.report(net).save(path)
        >>> "too little data" in path.read_text(encoding="utf-8")
        True
        """
        with replacing(writable(path)) as stream:
            stream.write(document(self._name, self._article))

    def __repr__(self) -> str:
        wrapper = textwrap.TextWrapper(78, "  ", "  ", break_on_hyphens=False)
        return "\n\n".join(
            f"{self._questions[key]}\n{wrapper.fill(text)}" for key, text in self.findings.items()
        )

    def _repr_html_(self) -> str:
        return self._article


def writable(path: FilePath) -> Path:
    path = Path(path).expanduser()
    if path.is_dir():
        raise IsADirectoryError(f"{path} is a folder; name a file in it, such as report.html.")
    if not path.parent.is_dir():
        raise FileNotFoundError(f"There is no folder {path.parent}; make it first.")
    return path


def report(
    net: TemporalNetwork,
    *,
    p: int | Duration | Iterable[int] | None = None,
    seasons: str | int | Literal[False] | None = None,
    holdout: float = 1 / 3,
    surrogates: int | None = None,
    rng: Seed = 0,
    executor: Workers | None = None,
) -> Report:
    r"""Test a network for memory and coupling, score its forecasts, and say so in words.

    The last part of the record is held out. On the rest, the report looks for a rhythm, for gaps in
    the recording and for nodes that come or go. It tries several baselines, kernels and couplings,
    and picks the simplest model whose :math:`\mathrm{AIC} = 2k - 2\hat\ell` is near the lowest. It
    scores that model's forecasts of the held-out part by log-loss, and checks what it misses.

    Whether there is memory or coupling is not read off q and c, which also hold whatever y cannot
    follow. It is tested on the whole record, by comparing snapshots that are whole days or weeks
    apart. The page explains each test and choice, and lists the code that repeats them.

    Parameters
    ----------
    net : TemporalNetwork
    p : int, duration or candidates, optional
        The longest lag to consider, or the candidates for the uniform kernel. By default it spans
        an hour, a day or a week: the longest that the record and about 340 lags allow.
    seasons : {"hour", "weekday", "hour-of-week"}, a period in snapshots, or False, optional
        The rhythm to allow for, or False for none. By default the report looks for one.
    holdout : float
        The share of the snapshots that is held out.
    surrogates : int, optional
        Also run `surrogate_test` on q and on c, with so many surrogates. The findings need none.
    rng : seed or numpy.random.Generator
        The default makes the page the same each time.
    executor : concurrent.futures.Executor, multiprocessing.Pool or Dask client, optional
        For the surrogates, as in `surrogate_test`.

    Returns
    -------
    Report

    Examples
    --------
    >>> ring = cdarn.Backbone([(i, (i + 1) % 30) for i in range(30)])
    >>> net = cdarn.CDARN(ring, q=0.7, y=0.2, c=0.4, p=2).simulate(900, rng=0)
    >>> page = cdarn.report(net)
    >>> page.fit.p, page.findings["coupling"][:32]
    (2, 'Yes. Links copy their neighbours')
    """
    settings = checked_settings(net, p, seasons, holdout, surrogates, rng)
    return Report(analyse(detached(net), settings, as_executor(executor)))


def checked_settings(
    net: TemporalNetwork,
    p: int | Duration | Iterable[int] | None,
    seasons: str | int | Literal[False] | None,
    holdout: float,
    surrogates: int | None,
    rng: Seed,
) -> Settings:
    """Check the arguments of `report`, so that a slip is an error and not a finding."""
    instance("net", net, TemporalNetwork)
    if positive("holdout", holdout) >= 1:
        raise ValueError(f"holdout must be a share between 0 and 1, such as 0.25; got {holdout!r}.")
    seed = int(rng) if isinstance(rng, int) else int(np.random.default_rng(rng).integers(2**32))
    start = max(min(round(len(net) * (1 - holdout)), len(net) - 1), 1)
    if seasons is not None and seasons is not False:
        seasons = named_seasons(net, seasons)[0]
    return Settings(
        start,
        None if p is None else orders_in(p, net[:start]),
        seasons,
        None if surrogates is None else whole_number("surrogates", surrogates, 19),
        whole_number("rng", seed, 0),
    )
