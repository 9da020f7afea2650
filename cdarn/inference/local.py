"""Local likelihood: q, c and y as they change in time."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator

import numpy as np
import pandas as pd
from numpy.typing import DTypeLike
from scipy import sparse

from .._checks import instance, positive, require_memory
from .._machine import progress
from .._types import CouplingChoice, Floats, KernelChoice
from ..core.model import CDARN, rule_of
from ..core.network import TemporalNetwork
from ..core.rule import Rule
from ..counting import Counter
from ..counting.cells import Cells
from .counted.likelihood import Likelihood, Point
from .counted.uncertainty import Information


def fit_local(
    net: TemporalNetwork,
    bandwidth: float | Iterable[float] | str = 40,
    causal: bool = False,
    *,
    p: int = 1,
    coupling: CouplingChoice = "lcc",
    kernel: KernelChoice = "uniform",
    stderr: bool = False,
) -> pd.DataFrame:
    r"""Estimate q, c and y at each snapshot, from the snapshots near it.

    .. math:: \max_{q_t, c_t, y_t} \sum_s K(s - t) \log P(X_s \mid X_{s-1}, \dots, X_{s-p}),
              \qquad K(u) = \tfrac34 \max(0,\, 1 - u^2/\lambda^2)

    Parameters
    ----------
    net : TemporalNetwork
    bandwidth : float, candidates, or "auto"
        :math:`\lambda`, in snapshots. Candidates (``"auto"``: 5, 10, 20, ... up to T) are scored by
        the likelihood of each snapshot under a fit that leaves it out. The choice sees all of
        `net`, so make it on the training part if you are testing forecasts.
    causal : bool
        Use only snapshots up to and including t. Only such a table can `forecast`.
    p, coupling, kernel
        As for `CDARN`.
    stderr : bool
        Add the columns `q_stderr`, `c_stderr` and `y_stderr`.

    Returns
    -------
    pandas.DataFrame
        Columns `q`, `c` and `y`, indexed by ``net.times``. NaN marks a value that the window does
        not identify, as when nothing happens in it. ``attrs["bandwidth"]`` is the bandwidth used,
        and ``attrs["scores"]`` has each candidate's score.

    Examples
    --------
    >>> q = np.repeat([[0.2], [0.9]], 300, axis=0)
    >>> net = cdarn.CDARN(cdarn.Backbone.complete(30), q=q, y=0.3).simulate(600, rng=0)
    >>> cdarn.fit_local(net, bandwidth=100, coupling="ncc")["q"].round(1)[[150, 450]].tolist()
    [0.2, 0.9]
    """
    instance("net", net, TemporalNetwork)
    require_memory(200 * len(net), f"A local fit of {len(net):,} snapshots", "Take a slice.")
    model = CDARN(net.backbone, 0, 0, 0, p, coupling, kernel)
    whom = model.coupling
    rule = rule_of(model)
    windows = _Windows(net, rule)
    if isinstance(bandwidth, str) and bandwidth == "auto":
        bandwidth = [5 * 2**k for k in range(max(1, (len(net) // 5).bit_length()))]
    given = [bandwidth] if isinstance(bandwidth, str) or not np.iterable(bandwidth) else bandwidth
    widths = [positive('bandwidth, unless "auto",', width) for width in given]
    if not widths:
        raise ValueError("bandwidth must be a number or at least one candidate; got none.")
    scores = {width: windows.score(width, causal) for width in widths} if len(widths) > 1 else {}
    width = max(widths, key=lambda candidate: scores.get(candidate, 0))

    values = np.full((len(net), 6), np.nan)
    for t, likelihood, point in windows.fits(width, 0 if causal else math.inf):
        errors = np.concatenate(Information(likelihood, point).errors())
        values[t] = np.where(np.tile(np.isinf(errors), 2), np.nan, np.concatenate([*point, errors]))
    table = pd.DataFrame(values, net.times, [*"qcy", "q_stderr", "c_stderr", "y_stderr"])
    table = table if stderr else table[list("qcy")]
    settings = {  # pandas compares and copies attrs, which arrays do not allow
        "p": rule.p,
        "coupling": GivenMatrix(whom) if sparse.issparse(whom) else whom,
        "kernel": kernel if isinstance(kernel, str) else rule.kernel.tolist(),
    }
    table.attrs.update(bandwidth=width, causal=bool(causal), scores=scores, settings=settings)
    return table


class GivenMatrix:
    """A coupling matrix that is compared as a whole, and never copied."""

    def __init__(self, matrix: sparse.csr_array) -> None:
        self.matrix = matrix
        self.shape = matrix.shape

    def __eq__(self, other: object) -> bool:
        alike = isinstance(other, GivenMatrix) and self.shape == other.shape
        return alike and not (self.matrix != other.matrix).nnz  # type: ignore[attr-defined]

    def __deepcopy__(self, memo: dict[int, object]) -> GivenMatrix:
        return self

    def __array__(self, dtype: DTypeLike | None = None, copy: bool | None = None) -> Floats:
        return np.asarray(self.matrix.toarray(), dtype)


class _Windows:
    """How often each kind of link-step occurs in each snapshot."""

    def __init__(self, net: TemporalNetwork, rule: Rule) -> None:
        cells = Counter(net, rule.coupling).cells(rule.kernel, np.arange(len(net)))
        groups = pd.DataFrame(np.column_stack([cells.on, cells.own, cells.other])).groupby(
            [0, 1, 2]
        )
        self.kinds = groups.size().index.to_frame().to_numpy().T
        self.counts = sparse.csr_array((cells.n, (cells.season, groups.ngroup())))
        self.held = frozenset("c" if rule.coupling.name == "ncc" else "")
        self.p = rule.p
        self.n_snapshots = len(net)
        self.floor = 0.5 / cells.n.sum()

    def cells(self, first: int, weights: Floats) -> Cells:
        """The cells of the snapshots from `first` on, each counted with its weight."""
        starts = self.counts.indptr[first : first + len(weights) + 1]
        span = slice(starts[0], starts[-1])
        n = np.bincount(
            self.counts.indices[span], self.counts.data[span] * weights.repeat(np.diff(starts))
        )
        seen = np.flatnonzero(n)
        on, own, other = np.ascontiguousarray(self.kinds[:, seen])
        return Cells(0 * seen, 0 * seen, on, own, other, n[seen].astype(float))

    def fits(
        self, width: float, ahead: float, leave_out: bool = False
    ) -> Iterator[tuple[int, Likelihood, Point]]:
        """The fit at each t whose window, which ends `ahead` after t at most, has any data."""
        reach = math.ceil(width) - 1
        for t in progress(range(self.n_snapshots), f"bandwidth {width:g}"):
            first = max(t - reach, self.p)
            last = min(t + min(reach, ahead), self.n_snapshots - 1)
            distance = np.arange(first, last + 1) - t
            weights = 1 - (distance / width) ** 2
            if leave_out:
                weights[distance == 0] = 0
            if weights.any():
                # At this scale the information is the inverse of the estimate's variance.
                cells = self.cells(first, weights * weights.sum() / (weights**2).sum())
                likelihood = Likelihood(cells, held=self.held)
                density = cells.n @ cells.on / cells.n.sum()
                yield t, likelihood, likelihood.maximise(likelihood.start(np.array([density])))

    def score(self, width: float, causal: bool) -> float:
        """The log-likelihood of snapshots that their fit has not seen."""
        if width <= 1:
            raise ValueError(f"A candidate bandwidth must exceed 1 snapshot; got {width:g}.")
        total = 0.0
        for t, _, point in self.fits(width, 0 if causal else math.inf, leave_out=not causal):
            target = t + 1 if causal else t
            if self.p <= target < self.n_snapshots:
                cells = self.cells(target, np.ones(1))
                # A silent window calls every event impossible; allow half an event in the record.
                total += float(cells.n @ np.log(np.maximum(cells.chance(*point), self.floor)))
        return total
