"""From a network to a page of findings: choose, test, put in words, and lay out."""

from __future__ import annotations

import textwrap
from collections.abc import Iterable
from concurrent.futures import Executor
from pathlib import Path
from typing import Literal

import numpy as np

from .._checks import instance, positive, whole_number
from .._machine import replacing
from .._types import Duration, FilePath, Seed
from ..core.network import TemporalNetwork
from ..core.timeline import named_seasons
from ..inference.estimate import orders_in
from .analysis import Analysis, Wishes, analyse
from .findings import findings_of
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
            key: f"{one.answer} {' '.join(one.details)}" for key, one in findings.items()
        }
        self.fit, self.code = analysis.fit, analysis.script.text(reading)
        self._questions = {key: one.question for key, one in findings.items()}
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
        return "\n\n".join(
            f"{self._questions[key]}\n{textwrap.indent(textwrap.fill(text, 76), '  ')}"
            for key, text in self.findings.items()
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
    executor: Executor | None = None,
) -> Report:
    r"""Analyse a network as a careful user would, and say what comes out.

    The last part of the record is held out. On the rest, the report looks for a rhythm, fits a
    few forms of the model, and picks the one with the lowest :math:`\mathrm{AIC} = 2k - 2\hat\ell`.
    It then scores that model's forecasts of the held-out part, tests q and c against surrogates,
    and checks what the model misses. The page lists each choice, and the code that repeats it.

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
        For each test. By default 99, or 39 or 19 on large networks.
    rng : seed or numpy.random.Generator
        The default makes the page the same each time.
    executor : concurrent.futures.Executor, optional
        For the surrogates, as in `surrogate_test`.

    Returns
    -------
    Report

    Examples
    --------
    >>> net = cdarn.CDARN(cdarn.Backbone.complete(9), q=0.7, y=0.2, c=0.4, p=2).simulate(900, rng=0)
    >>> page = cdarn.report(net, surrogates=19)
    >>> page.fit.p, page.findings["coupling"]
    (2, 'Yes. ...')
    """
    return Report(analyse(net, wishes(net, p, seasons, holdout, surrogates, rng), executor))


def wishes(
    net: TemporalNetwork,
    p: int | Duration | Iterable[int] | None,
    seasons: str | int | Literal[False] | None,
    holdout: float,
    surrogates: int | None,
    rng: Seed,
) -> Wishes:
    """Check the arguments of `report`, so that a slip is an error and not a finding."""
    instance("net", net, TemporalNetwork)
    if positive("holdout", holdout) >= 1:
        raise ValueError(f"holdout must be a share between 0 and 1, such as 0.25; got {holdout!r}.")
    seed = int(rng) if isinstance(rng, int) else int(np.random.default_rng(rng).integers(2**32))
    start = max(min(round(len(net) * (1 - holdout)), len(net) - 1), 1)
    if seasons is not None and seasons is not False:
        seasons = named_seasons(net, seasons)[0]
    return Wishes(
        start,
        None if p is None else orders_in(p, net[:start]),
        seasons,
        None if surrogates is None else whole_number("surrogates", surrogates, 19),
        whole_number("rng", seed, 0),
    )
