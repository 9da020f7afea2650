"""The main findings: whole in the replication report, and as headlines on the front page.

The numbers follow the stored tables. The words cannot, so `_check` refuses words that the tables
no longer support.
"""

from typing import NamedTuple

import pandas as pd

from ..cities import TRANSPORT
from ..studies import stored
from ..text import span
from .verdicts import LARGE, MOST, NEAR_ZERO, SIGMAS

# The best scores in the tables that the chapter on new links quotes.
PUBLISHED = {
    "UCI": 0.356,
    "Enron": 0.331,
    "enron10": 0.939,
    "dblp": 0.865,
    "fb": 0.909,
}


class Finding(NamedTuple):
    headline: str
    detail: str
    place: str  # the anchor of the section that shows it


def main_findings() -> dict[str, list[Finding]]:
    return {
        "On the paper": [
            _rise_and_fall(),
            _coupling_speeds_up(),
            _local(),
            _differences(),
            _formulas(),
        ],
        "Beyond the paper": [
            _copying(),
            _upstream(),
            _long_memory(),
            _benchmarks(),
        ],
    }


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
    contacts = fits.c[fits.family == "contacts"]
    football = fits.c[fits.family == "football"]
    verdicts = stored("real_copying").query("name == 'contacts'").verdict
    _check(
        contacts.min() > NEAR_ZERO and football.max() < LARGE,
        "these values of c differ",
    )
    _check((verdicts != "copying").all(), "contacts show no copying")
    return Finding(
        "Some of the paper's estimates for real networks do not replicate.",
        f"Among students' contacts we get $c$ = {span(contacts)}, where it reports nearly zero. "
        "Its conclusion may still be right, since we too find no evidence that contacts copy "
        f"each other. In football, $c$ reaches only {football.max():.2f}, where it reports "
        "large values; but our matches are not the paper's.",
        "contacts",
    )


def _formulas() -> Finding:
    match = stored("half_time_forecasts").query("name == 'football'")
    auc = match.set_index("model").AUC
    printed, shared, best = auc[["per-link q, printed", "CDARN", "per-link q"]]
    _check(
        shared < printed < best, "the printed equations cost only part of the gain"
    )
    return Finding(
        "A few printed formulas need correcting, but no main conclusion depends on them.",
        "For example, the equations for a separate $q$ on each link drop two factors. On a "
        f"football match their forecast has an AUC (where 1 is perfect) of {printed:.3f}, "
        f"against {best:.3f} for the full equations and {shared:.3f} for one shared $q$.",
        "note-per-link-q",
    )


def _copying() -> Finding:
    tests = stored("real_copying").assign(
        transport=lambda t: t.name.isin(TRANSPORT)
    )
    real = tests.query("source != 'twin'")
    copied = real.query("verdict == 'copying'")
    together = tests.query("test == 'together' and not transport")
    in_data = together.query("source == 'data'").sign > 0
    in_twins = together.query("source == 'twin'").sign > 0
    finer = stored("finer_messages").set_index(["name", "resolution"]).verdict
    _check(set(copied.name) == set(TRANSPORT), "only transport shows copying")
    _check(
        finer["messages", "1min"] == "copying", "replies show in short snapshots"
    )
    _check(
        in_data.mean() > MOST and in_twins.mean() < 1 - MOST,
        "neighbours in social networks move together",
    )
    return Finding(
        "In transport, links copy their neighbours. In social networks they move together, "
        "and at the paper's resolutions copying is not shown.",
        "A fitted $c$ cannot tell copying from a shared cause, so we test the timing. On all "
        f"{len(TRANSPORT)} transport networks, activity flows from each link to the next. In "
        "messages, email, contacts and football, neighbours are on together in "
        f"{in_data.sum()} of {len(in_data)} cases, and in {in_twins.sum() or 'none'} of their "
        "uncoupled twins. None of these cases shows copying, though the tests cannot rule it "
        "out. In snapshots of a minute, replies to messages do show as copying.",
        "real-copying",
    )


def _long_memory() -> Finding:
    auc = stored("contest").query("name == 'email'").set_index("method").auc
    gains = (
        stored("gains_on_twins").query("effect == 'long memory'").set_index("name")
    )
    email = gains.loc["email"]
    messages = gains.loc["messages"]
    _check(email.twins > MOST * email.data > 0, "email's gain is mostly its rhythm")
    _check(messages.twins < messages.data / 2, "messages have a long memory")
    return Finding(
        "A long memory forecasts better, but on email it mostly learns the weekly rhythm.",
        f"A weight for each lag lifts email's AUC from {auc['CDARN(1)']:.2f} to "
        f"{auc['learned kernel']:.2f}. But a $y$ for each hour of the week gives "
        f"{auc['CDARN(1), seasonal y']:.2f} with $p = 1$, and twins with no memory gain "
        f"{email.twins:.2f} where the data gain {email.data:.2f}. The students' messages do have "
        f"a long memory: they gain {messages.data:.2f}, and their twins {messages.twins:.2f}.",
        "left-for-memory",
    )


def _upstream() -> Finding:
    real = stored("real_sources").query("baseline == 'full'")
    real = real[real.name.isin(TRANSPORT)].pivot(
        index="name", columns="source", values="weight"
    )
    controls = stored("control_sources").query(
        "name == 'kuopio-bus' and baseline == 'full'"
    )
    control = controls.set_index(["record", "source"]).weight
    _check(
        real.upstream.min() > 0.1 and real.downstream.max() < 0.01,
        "transport links copy from upstream alone",
    )
    _check(
        control["backwards", "upstream"] < 0.01, "reversing time reverses the flow"
    )
    return Finding(
        "From a timetable alone, the model learns which way the vehicles move.",
        f"On {len(real)} transport networks, with the daily rhythm and each link's level allowed "
        "for, the links that lead into a link get a weight of "
        f"{span(real.upstream)}, and those that lead out of it get none. On Kuopio's buses the "
        f"weight is {real.upstream['kuopio-bus']:.2f}, against "
        f"{control['uncoupled twin', 'upstream']:.2f} on an uncoupled twin, and it changes sides "
        "when the record is played backwards.",
        "real-sources",
    )


def _benchmarks() -> Finding:
    rows = stored("benchmark_scores").set_index(["method", "name"]).sort_index()
    model = rows.loc["model"]
    published = pd.Series(PUBLISHED).reindex(model.index)
    ahead = model.score > published
    clearly = model.score - 1.96 * model.error > published
    paths_ahead = rows.score["path count"] > published
    _check(ahead.mean() > MOST, "the model rivals the published scores")
    _check(paths_ahead.equals(ahead), "a count of paths does as well")
    return Finding(
        "At predicting links, the model rivals published neural networks, but so does a simple "
        "count of paths.",
        f"With {span(model.parameters, '.0f')} parameters, it is above the best score in two "
        f"published tables on {ahead.sum()} of {len(ahead)} benchmarks, and clearly so on "
        f"{clearly.sum()}. The count of paths also beats those tables on the same "
        f"{paths_ahead.sum()}. We quote the published scores and did not re-run them, and later "
        "work may score higher.",
        "benchmark-results",
    )
