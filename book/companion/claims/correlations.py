"""Claims on the correlations between links, with the top half of the paper's Figure 10."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from ..studies import stored
from .verdicts import NEAR_ZERO, Claim, exact
from .wording import each, span

TITLE = "Correlations: Figure 10, top"


def claims() -> Iterator[Claim]:
    yield from _theory()
    yield from _averages()


def _theory() -> Iterator[Claim]:
    claim = partial(Claim, data="exact")
    special = stored("special_cases")
    worst = stored("three_ways")
    alike = abs(special.UCC - special["UCC formula"])
    unlike = abs(worst.paper - worst.exact)
    yield claim(
        says="One linear system gives the correlations for any coupling.",
        source="Section V D and Appendix J",
        finding="It is exact under UCC. Under LCC on an irregular backbone, one pair of links "
        f"can be off by {unlike.max():.2f}, though the averages of Figure 10 move little.",
        test="It is within 0.001 of the exact solution: under UCC, and on each backbone.",
        cases=exact(alike.max() < 1e-3)
        + exact(unlike.groupby(worst.backbone).max() < 1e-3),
        place="closure",
    )
    lags = stored("lag_profile")
    tilt = (
        lags.query("p > 1 and lag <= p")
        .groupby(["coupling", "p"])
        .exact.agg(np.ptp)
    )
    yield claim(
        says="Correlations are constant up to lag $p$.",
        source="Appendix J",
        finding=f"They vary by {span(tilt['ncc'], '.3f')} under NCC, and by "
        f"{span(tilt['lcc'], '.3f')} under LCC.",
        test="They vary by less than 0.001.",
        cases=exact(tilt < 1e-3),
        place="plateau",
    )
    tails = lags.query("lag > 80").groupby(["coupling", "p"]).exact
    bend = tails.agg(lambda rho: np.ptp(np.diff(np.log(rho))))
    yield claim(
        says="Beyond lag $p$, correlations decay exponentially.",
        source="Appendix K",
        finding=f"From lag 80 on, the rate of decay varies by at most {bend.max():.4f}.",
        test="It varies by less than 0.001.",
        cases=exact(bend < 1e-3),
        place="plateau",
    )
    gaps = np.r_[alike, abs(special.symmetric - special["symmetric formula"])]
    yield claim(
        says="Closed forms solve the totally symmetric coupling and UCC.",
        source="Appendices L and M",
        finding=f"On {span(special.L, 'd')} links they differ from the general solver by at "
        f"most {gaps.max():.6f}.",
        test="They agree to 6 decimals.",
        cases=exact(gaps < 1e-6),
        place="special-cases",
    )
    gap = abs(special.UCC - special["UCC limit"])
    yield claim(
        says="With many links, UCC becomes independent links of memory strength $q(1-c)$.",
        source="Appendix N",
        finding=f"The gap in autocorrelation falls to {gap.iloc[-1]:.4f} at "
        f"{special.L.iloc[-1]} links.",
        test="It falls each time that links are added.",
        cases=exact(gap.diff()[1:] < 0),
        place="special-cases",
    )


def _averages() -> Iterator[Claim]:
    claim = partial(
        Claim,
        source="Figure 10",
        data="Tube and Email are the paper's; Airport stands in",
        place="averages",
    )
    rho = stored("averages").set_index(["c", "p", "backbone"]).sort_index()
    q = 0.95
    p = rho.index.get_level_values("p")
    share = rho.rho_ac / (q / ((1 - q) * p + q))
    yield claim(
        says="A link's autocorrelation is lower under LCC than under NCC.",
        finding=f"It is {span(share, '.0%')} of the NCC value.",
        test="It is lower.",
        cases=exact(share < 1),
    )
    curves = rho[["rho_ac", "rho_ncc"]].groupby(["c", "backbone"])
    falling = exact(curves.agg(lambda curve: curve.is_monotonic_decreasing))
    yield claim(
        says="The autocorrelation, and the correlation of neighbours, fall as $p$ grows.",
        finding=f"They do on {falling.passed} of {falling.total} curves.",
        test="The curve falls throughout.",
        cases=falling,
    )
    near = rho.rho_ncc.unstack()[["tube", "airport", "email"]]
    yield claim(
        says="Neighbours are most correlated on the Tube, then on Airport, then on Email.",
        finding=f"The correlation reaches {each(near.max())}.",
        test="The order is the same, at each $c$ and $p$.",
        cases=exact((near.tube > near.airport) & (near.airport > near.email)),
    )
    yield claim(
        says="Under UCC, the correlation of neighbours is about zero.",
        finding=f"It is at most {rho.ucc_rho_ncc.max():.2f}.",
        test="It is near zero.",
        cases=exact(rho.ucc_rho_ncc < NEAR_ZERO),
    )
