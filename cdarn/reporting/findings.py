"""An analysis in plain sentences: four questions, each with a short answer and its grounds."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import pandas as pd

from ..core.network import TemporalNetwork
from ..inference.cautions import of_one_snapshot
from .absences import Absences
from .analysis import Analysis, Chosen
from .copying_findings import (
    CANNOT_TELL,
    YES,
    Answer,
    coupling,
    memory,
    q_stands_in,
    rests_after_use,
)
from .words import listed, number, time_in_words, with_interval

QUESTIONS = {
    "memory": "Is there memory, and at which lags?",
    "coupling": "Is there coupling between neighbouring links?",
    "forecast": "Does the model forecast better than rules of thumb?",
    "misfit": "What does the model miss?",
}
_CLEAR_DEVIATIONS = 4
_NEGLIGIBLE = 0.002  # as a share of the log-loss
_NAMED_GAPS = 2
_NAMED_FAULTS = 2


class Statistic(NamedTuple):
    """One of `goodness_of_fit`: what it is, and what simulations have if it is too low or high."""

    meaning: str
    too_low: str
    too_high: str


STATISTICS = {
    "density": Statistic("the share of links that are on", "too few events", "too many events"),
    "autocorrelation": Statistic(
        "a link's correlation with its own last state",
        "links that are too little like their last state",
        "links that are too much like their last state",
    ),
    "neighbour_correlation": Statistic(
        "a link's correlation with its neighbours' last state",
        "neighbours that are too little alike",
        "neighbours that are too much alike",
    ),
    "inter_event_mean": Statistic(
        "the mean number of snapshots in a silence",
        "silences that are too short",
        "silences that are too long",
    ),
    "inter_event_p99": Statistic(
        "the number of snapshots that one silence in a hundred exceeds",
        "too few long silences",
        "too many long silences",
    ),
}


def findings_of(found: Analysis) -> dict[str, Answer]:
    """An answer to each of the `QUESTIONS`."""
    chosen = found.chosen
    if chosen is None:
        same = Answer(CANNOT_TELL, ["No model was fitted, for the reason above."])
        first = Answer(CANNOT_TELL, [found.unanswered["fit"]])
        return dict.fromkeys(QUESTIONS, same) | {"memory": first}
    return {
        "memory": memory(found.net, chosen),
        "coupling": coupling(found.net, chosen),
        "forecast": _forecast(found, chosen),
        "misfit": _misfit(found, chosen),
    }


def _forecast(found: Analysis, chosen: Chosen) -> Answer:
    """By log-loss alone, which the true model has the least of. The rank scores punish ties."""
    if found.scores is None:
        return Answer(CANNOT_TELL, [found.unanswered["score"]])
    model = found.scores.iloc[0]
    rules = found.scores.iloc[1:]
    if np.isnan(model["auc"]):
        what = "no link that is off" if found.net[found.start :].sparse.nnz else "no events"
        reason = f"The held-out part has {what}, so there is nothing to forecast."
        return Answer(CANNOT_TELL, [reason])
    rival = rules.loc[rules["log_loss"].idxmin()]
    sentences = [
        "One snapshot ahead, on the held-out part, the model has a log-loss of "
        f'{model["log_loss"]:.4g} (lower is better), and the best rule, "{rival.name}", has '
        f"{rival['log_loss']:.4g}."
    ]
    gain, low, high = rival[["log_loss_gain", "log_loss_gain_low", "log_loss_gain_high"]]
    if np.isnan(low):
        return Answer(CANNOT_TELL, [*sentences, "Too little is held out to tell that from chance."])
    if max(-low, high) < _NEGLIGIBLE * model["log_loss"]:
        return Answer("No.", [*sentences, "The two are as good as equal."])
    if high < 0:
        sentences.append(f"That rule beats it by {with_interval(-gain, -high, -low)}.")
        if chosen.absences.late or chosen.absences.early:
            sentences.append("Nodes come and go, which the model cannot foresee.")
        return Answer("No.", sentences)
    lead = with_interval(gain, low, high)
    if low <= 0:
        return Answer("No.", [*sentences, f"The model's gain, {lead}, is within chance."])
    close = [f'"{name}"' for name in rules.index[rules["log_loss_gain_low"] <= 0]]
    if close:
        but = f"The model beats it by {lead}, but its lead over {listed(close)} is within chance."
        return Answer("In part.", [*sentences, but])
    return Answer(YES, [*sentences, f"The model beats it by {lead}, and the other rules by more."])


def misfits(check: pd.DataFrame) -> pd.DataFrame:
    """The statistics that are off both beyond chance and by a tenth, or a correlation by 0.02."""
    distance = (check["observed"] - check["simulated"]).abs()
    least = (check["observed"].abs() / 10).where(~check.index.str.endswith("correlation"), 0.02)
    return check[(check["z"].abs() > _CLEAR_DEVIATIONS) & (distance > least)]


def _misfit(found: Analysis, chosen: Chosen) -> Answer:
    sentences = _faults(chosen)[:_NAMED_FAULTS]
    if found.check is not None and len(missed := misfits(found.check)):
        sentences.append(_unlike_simulations(missed))
    short = "Some features of the data."
    if found.check is None:
        short = short if sentences else CANNOT_TELL
        sentences.append(found.unanswered["check"])
    elif not sentences:
        short = "Nothing that the checks can find."
        sentences = [
            "They find no rhythm, drift, unequal links or dependence within a snapshot left over, "
            "and simulations match the density, the correlations and the silences.",
            "That does not prove the model true.",
        ]
    return Answer(short, sentences + absences_in_words(found.net, chosen.absences))


def _faults(chosen: Chosen) -> list[str]:
    """What the tests of copying and the fit's own cautions hold against it, the gravest first."""
    faults = [
        of_one_snapshot(one.evidence.value).finding
        for one in chosen.tests.of("together")
        if one.sign
    ]
    if rests_after_use(chosen.tests):
        faults.append("Links rest after use.")
    elif q_stands_in(chosen):
        faults.append(
            "Its q stands in for changes in the links' activity that its y cannot follow."
        )
    others = [one for one in chosen.fit.cautions if one.kind not in ("together", "advice")]
    return faults + [caution.finding for caution in others]


def _unlike_simulations(missed: pd.DataFrame) -> str:
    """The worst statistic, with its numbers."""
    worst = missed.loc[missed["z"].abs().idxmax()]
    statistic = STATISTICS[str(worst.name)]
    fault = statistic.too_low if worst["z"] > 0 else statistic.too_high
    among = ", among other faults," if len(missed) > 1 else ""
    return (
        f"Its simulations have{among} {fault}: {statistic.meaning} is "
        f"{number(worst['simulated'])}, against {number(worst['observed'])} in the data."
    )


def absences_in_words(net: TemporalNetwork, absences: Absences) -> list[str]:
    """One sentence on what was left out of the fit, if anything was."""
    parts = []
    if n_gaps := len(absences.gaps):
        longest = absences.gaps[np.argsort(-np.ptp(absences.gaps, axis=1))[:_NAMED_GAPS]]
        spans = listed(
            f"from {time_in_words(net, start)} to {time_in_words(net, stop - 1)}"
            for start, stop in sorted(longest.tolist())
        )
        which = "the longest " if n_gaps > _NAMED_GAPS else ""
        gaps = "a gap" if n_gaps == 1 else f"{n_gaps:,} gaps"
        parts.append(f"{gaps} in the recording, {which}{spans}")
    movers = {"join late": absences.late, "leave early": absences.early}
    if any(movers.values()):
        counts = ", ".join(f"nodes that {how}: {n:,}" for how, n in movers.items() if n)
        parts.append(f"the times before a node's first event and after its last ({counts})")
    return [f"The fit leaves out {', and '.join(parts)}."] if parts else []
