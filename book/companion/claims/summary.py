"""The main findings: whole in the replication report, and as headlines on the front page.

The numbers follow the stored tables. The words cannot, so `_check` refuses words that the tables
no longer support.
"""

from typing import NamedTuple

from ..studies import stored
from ..text import span
from .verdicts import LARGE, MOST, NEAR_ZERO, SIGMAS

LEVEL = 0.05  # of the test against surrogates


class Finding(NamedTuple):
    headline: str
    detail: str
    place: str  # the anchor of the section that shows it


def main_findings() -> list[Finding]:
    return [
        _rise_and_fall(),
        _coupling_speeds_up(),
        _local(),
        _differences(),
        _formulas(),
        _size_of_c(),
        _kernel(),
    ]


def _check(supported: bool, words: str) -> None:
    if not supported:
        raise ValueError(
            f"The stored tables no longer show that {words}; reword the summary."
        )


def _rise_and_fall() -> Finding:
    shapes = stored("curve_shapes")
    rises = shapes.rise > SIGMAS * shapes["rise error"]
    falls = shapes.fall > SIGMAS * shapes["fall error"]
    peaked = rises & falls
    times = stored("slowdown")
    slowest = times.loc[times.query("backbone == 'tube'").value.idxmax()]
    _check(times.value.min() > 1, "memory slows diffusion")
    _check(peaked.mean() > MOST, "the delay rises and then falls")
    return Finding(
        "The paper's main result replicates: memory slows diffusion, and the delay rises "
        "and then falls as the memory gets longer.",
        f"On the London Tube map, spreading takes up to {slowest.value:.0f} times as long as "
        f"with no memory, at $p$ = {slowest.p}. The rise and the fall are both clear in "
        f"{peaked.sum()} of our {len(peaked)} curves.",
        "figure-eight",
    )


def _coupling_speeds_up() -> Finding:
    peaks = stored("slowdown").query("backbone == 'tube'").groupby("c").value.max()
    change = stored("neighbour_effect").query("backbone == 'tube'")["mean change"]
    email = stored("tail_effect").set_index("alteration").value
    whole, tailless = email[["none", "tail cut off"]]
    _check(peaks.is_monotonic_decreasing, "coupling eases the slowdown")
    _check((change < 0).all(), "local coupling is the faster")
    _check(whole < -3 * abs(tailless), "the gain on Email is due to its tail")
    return Finding(
        "Coupling between neighbouring links speeds diffusion up again, as the paper says.",
        f"With $c$ = {peaks.index[-1]:g}, spreading on the Tube takes at most "
        f"{peaks.iloc[-1]:.1f} times as long as with no memory. When links are equally "
        f"persistent, copying neighbours saves {span(-change, '.0%')} of the time there over "
        f"copying any link. On the Email network it saves {-whole:.0%} at $p = 1$, but that is due "
        f"to a tail of two nodes: without them it saves {-tailless:.0%}.",
        "figure-ten",
    )


def _local() -> Finding:
    contest = stored("local_or_uniform")
    wins = contest.gain > 0
    in_twins = (contest["twin gain"] / contest.gain).max()
    _check(wins.mean() > MOST, "coupling in transport is local")
    _check(in_twins < 0.5, "twins without coupling lack most of the gain")
    return Finding(
        "Coupling in public transport is local, as the paper says, but it takes another test to "
        "show it.",
        "The paper's correction for daily rhythm hides coupling to distant links even where "
        "there is some. With a sound correction, local coupling fits better on "
        f"{wins.sum()} of {len(wins)} networks. Simulated twins with no coupling show at most "
        f"{in_twins:.0%} of that gain.",
        "local-or-uniform",
    )


def _differences() -> Finding:
    fits = stored("real_fits").query("method == 'paper' and coupling == 'lcc'")
    contacts, football = (
        fits.c[fits.family == name] for name in ("contacts", "football")
    )
    _check(
        contacts.min() > NEAR_ZERO and football.max() < LARGE,
        "these values of c differ",
    )
    return Finding(
        "Some of its descriptions of real networks do not replicate.",
        f"Among students' contacts we get $c$ = {span(contacts)}, where it reports nearly zero. "
        f"In football, $c$ reaches only {football.max():.2f}, where it reports large values; "
        "but our matches are not the paper's.",
        "contacts",
    )


def _formulas() -> Finding:
    auc = (
        stored("half_time_forecasts")
        .query("name == 'football'")
        .set_index("model")
        .AUC
    )
    printed, shared, best = auc[["per-link q, printed", "CDARN", "per-link q"]]
    _check(printed < shared < best, "the printed equations turn a gain into a loss")
    return Finding(
        "A few printed formulas need correcting, and one may have affected a result.",
        "The equations for a separate $q$ on each link drop two factors. On a football match, "
        f"they lower a forecast's score (its AUC, where 1 is perfect) from {shared:.3f} to "
        f"{printed:.3f}, while the full equations raise it to {best:.3f}.",
        "note-per-link-q",
    )


def _size_of_c() -> Finding:
    tests = stored("real_coupling")
    coupled = tests[tests.c > 0]
    share, found = (
        (coupled.null_mean / coupled.c).median(),
        (tests.pvalue <= LEVEL).sum(),
    )
    _check(
        share > 0.5 and found > len(tests) / 2,
        "coupling is common, and surrogates keep most of c",
    )
    return Finding(
        "Beyond the paper: coupling can usually be detected, but a fitted $c$ does not measure it.",
        "Shared rhythms and busy nodes give a large $c$ even if no link copies another. When we "
        f"swap the histories of equally busy links, typically {share:.0%} of $c$ remains. Still, "
        f"the real network fits significantly better than such shuffles in {found} of {len(tests)} "
        "cases.",
        "real-coupling",
    )


def _kernel() -> Finding:
    weight = stored("kernels").set_index(["name", "lag"]).weight
    auc = stored("contest").query("name == 'email'").set_index("method").auc
    _check(weight["kuopio-bus"].idxmax() == 60, "the buses repeat hourly")
    _check(
        set(weight["email"].nlargest(3).index) == {1, 24, 168},
        "email has these cycles",
    )
    _check(
        auc["learned kernel"] > auc["CDARN(1)"], "a learned kernel forecasts better"
    )
    return Finding(
        "Beyond the paper: memory is long, and often follows the clock.",
        "The paper weighs the last $p$ steps equally, and mostly finds $p = 1$. With a weight "
        f"for each step, Kuopio's buses take {weight['kuopio-bus', 60]:.0%} of their copies "
        "from exactly an hour ago, and email repeats by the day and the week. That lifts the "
        f"AUC for email from {auc['CDARN(1)']:.2f} to {auc['learned kernel']:.2f}.",
        "real-kernels",
    )
