"""An analysis in plain sentences: four questions, each with a short answer and its grounds."""

from __future__ import annotations

import warnings
from collections.abc import Callable, Iterable
from typing import NamedTuple

import numpy as np
import pandas as pd

from ..evaluation.surrogates import SurrogateTest
from ..inference.results import Fit, design_of
from ..inference.summary import main_lags
from .analysis import Analysis
from .choices import lag_in_words

YES, PERHAPS, NO_EVIDENCE, CANNOT_TELL = "Yes.", "Perhaps.", "No evidence.", "Cannot tell."
STATISTICS = {
    "density": "the share of links that are on",
    "autocorrelation": "a link's correlation with its own last state",
    "neighbour_correlation": "a link's correlation with its neighbours' last state",
    "inter_event_mean": "the mean silence of a link, in snapshots",
    "inter_event_p99": "the 99th percentile of the silences, in snapshots",
}
_CLEAR_DEVIATIONS = 4


class Finding(NamedTuple):
    question: str
    answer: str
    details: list[str]


Answer = tuple[str, list[str]]


def findings_of(found: Analysis) -> dict[str, Finding]:
    questions: dict[str, tuple[str, Callable[[Analysis, Fit], Answer]]] = {
        "memory": ("Is there memory, and at which lags?", _memory),
        "coupling": ("Is there coupling between neighbouring links?", _coupling),
        "forecast": ("Does the model forecast better than rules of thumb?", _forecast),
        "misfit": ("What does the model miss?", _misfit),
    }
    if found.fit is None:
        reasons = [found.gaps["fit"], *["No model was fitted, for the reason above."] * 3]
        return {
            key: Finding(question, CANNOT_TELL, [reason])
            for (key, (question, _)), reason in zip(questions.items(), reasons, strict=True)
        }
    return {
        key: Finding(question, *answer(found, found.fit))
        for key, (question, answer) in questions.items()
    }


def number(value: float) -> str:
    """Three digits, with no exponent for a large number, and a dash for none."""
    return "–" if np.isnan(value) else f"{value:,.0f}" if abs(value) >= 1000 else f"{value:.3g}"


def _listed(items: Iterable[str]) -> str:
    *first, last = items
    return f"{', '.join(first)} and {last}" if first else last


def _verdict(test: SurrogateTest) -> str:
    """Few surrogates cannot give a small p-value, so then the distance from them decides."""
    if test.pvalue > 0.05 or test.estimate == 0:
        return NO_EVIDENCE
    gap = test.loglik - test.null_loglik.mean()
    far = test.loglik > test.null_loglik.max() and gap > _CLEAR_DEVIATIONS * test.null_loglik.std()
    return YES if far or test.pvalue <= 0.01 else PERHAPS


def _against_surrogates(test: SurrogateTest, surrogates: str) -> str:
    how = {
        YES: "clearly better than",
        PERHAPS: "only a little better than",
        NO_EVIDENCE: "no better than",
    }[_verdict(test)]
    return (
        f"The model fits the data {how} it fits {len(test.null)} surrogates, {surrogates} "
        f"(p-value {test.pvalue:.2g})."
    )


def _estimate(fit: Fit, name: str) -> str:
    with warnings.catch_warnings(action="ignore"):  # the text says which error it is
        robust = fit.robust_stderr[name]
    error, kind = (robust, "robust") if np.isfinite(robust) else (fit.stderr[name], "plain")
    spread = f" ({kind} error {error:.2g})" if np.isfinite(error) else ""
    return f"{name} = {getattr(fit, name):.2f}{spread}"


def _memory(found: Analysis, fit: Fit) -> Answer:
    if "q" not in found.tests:
        return CANNOT_TELL, [
            f"The fit gives {_estimate(fit, 'q')}, but a rhythm or unequal links could give that "
            "too, and it could not be tested.",
            found.gaps["q"],
        ]
    test = found.tests["q"]
    details = [
        _against_surrogates(
            test, "in which snapshots change places but every rhythm and busy link is kept"
        )
    ]
    reach = lag_in_words(found.net, found.choice.longest if found.choice else fit.p)
    limit = f"Memory shorter than a snapshot, or longer than {reach}, was not looked for."
    if _verdict(test) == NO_EVIDENCE:
        return NO_EVIDENCE, [
            *details,
            f"So there is no sign of memory, and the fitted {_estimate(fit, 'q')} should not be "
            "read as any.",
            limit,
        ]
    share = f"The share of states that are copies of the past is {_estimate(fit, 'q')}."
    return _verdict(test), [_lags(found, fit), share, *details, limit]


def _lags(found: Analysis, fit: Fit) -> str:
    net = found.net
    if "upper" not in fit.lags:
        if fit.p == 1:
            return f"Links remember the last snapshot, {lag_in_words(net, 1)} earlier (lag 1)."
        return f"Links remember about the last {lag_in_words(net, fit.p)} (lags 1 to {fit.p})."
    main = main_lags(fit.lags).head(4)
    if main.empty:
        return f"The memory is spread over the last {lag_in_words(net, fit.p)}; no lag stands out."
    lags = (
        f"{lag_in_words(net, k)} (lag {k}, {share:.0%} of the copies)" for k, share in main.items()
    )
    return f"Links repeat the past mainly after {_listed(lags)}."


def _coupling(found: Analysis, fit: Fit) -> Answer:
    kind = design_of(fit).coupling.name
    chosen = {
        "ncc": "The chosen model has no coupling.",
        "lcc": f"In the chosen model, the share of copies taken from a neighbour is "
        f"{_estimate(fit, 'c')}.",
        "ucc": f"The chosen model copies from all links alike, with {_estimate(fit, 'c')}. No "
        "surrogate can test that, and anything that acts on all links at once looks the same.",
    }[kind]
    if "c" not in found.tests:
        return CANNOT_TELL, [found.gaps["c"], chosen]
    test = found.tests["c"]
    verdict = _verdict(test)
    details = [
        _against_surrogates(test, "in which equally busy links swap their histories"),
        f"The simpler model of the test gives c = {test.estimate:.2f} for the data, and "
        f"{test.null.mean():.2f} on average for the surrogates.",
    ]
    if verdict == NO_EVIDENCE:
        ending = "So c should not be read as coupling; a rhythm or unequal links can explain it."
        return verdict, details + [ending] * (test.estimate > 0.05) + [chosen] * (kind == "ucc")
    if test.null.mean() > test.estimate / 2:
        details.append("The test finds coupling but cannot size it, and c may overstate it.")
    return verdict, [
        *details,
        chosen,
        "Neighbours may copy each other, or share a cause, such as a node with hours of its own.",
    ]


def _forecast(found: Analysis, fit: Fit) -> Answer:
    if found.scores is None:
        return CANNOT_TELL, [found.gaps["score"]]
    model, rules = found.scores.iloc[0], found.scores.iloc[1:]
    if np.isnan(model["auc"]):
        what = "no events" if not found.net[found.start :].sparse.nnz else "no link that is off"
        return CANNOT_TELL, [f"The held-out part has {what}, so there is nothing to forecast."]
    rival = rules.loc[rules["log_loss"].idxmin()]
    details = [
        f"One snapshot ahead, on the held-out part, the model has a log-loss of "
        f"{model['log_loss']:.3g} (lower is better) and an AUC of {model['auc']:.3f} (0.5 is "
        f'chance, and 1 is perfect). The best rule of thumb by log-loss, "{rival.name}", has '
        f"{rival['log_loss']:.3g} and {rival['auc']:.3f}."
    ]
    if np.isnan(rival["log_loss_gain_low"]):
        return CANNOT_TELL, [*details, "Too little is held out to tell that from chance."]
    names = {"log_loss": "log-loss", "auc": "AUC", "average_precision": "average precision"}
    wins = [word for key, word in names.items() if (rules[f"{key}_gain_low"] > 0).all()]
    losses = [word for key, word in names.items() if (rules[f"{key}_gain_high"] < 0).any()]
    if wins:
        details.append(f"It beats every rule, by more than chance, in {_listed(wins)}.")
    if losses:
        details.append(f"A rule beats it, by more than chance, in {_listed(losses)}.")
    if not wins and not losses:
        return "No.", [*details, "The difference is within chance."]
    return ("In part." if losses else YES) if wins else "No.", details


def misfits(check: pd.DataFrame) -> pd.DataFrame:
    """The statistics that are off both beyond chance and by a tenth, or a correlation by 0.02."""
    gap = (check["observed"] - check["simulated"]).abs()
    least = (check["observed"].abs() / 10).where(~check.index.str.endswith("correlation"), 0.02)
    return check[(check["z"].abs() > _CLEAR_DEVIATIONS) & (gap > least)]


def _misfit(found: Analysis, fit: Fit) -> Answer:
    # A caution starts with what is wrong. Its advice stays in the summary, further down the page.
    details = [caution.finding for caution in fit.cautions if caution.kind != "advice"]
    missed = bool(details) or found.check is not None
    if found.check is None:
        details.append(f"The model was not compared with simulations. {found.gaps['check']}")
    else:
        details += [
            f"For {STATISTICS[str(row.Index)]}, its simulations give {number(row.simulated)} and "
            f"the data {number(row.observed)}."
            for row in misfits(found.check).itertuples()
        ]
    if details:
        return "Some features of the data." if missed else CANNOT_TELL, details
    return "Nothing that was checked.", [
        "It leaves no rhythm, drift or unequal links in the data, and its simulations match the "
        "density, the correlations and the silences. That does not prove it true."
    ]
