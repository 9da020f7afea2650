"""Claims on unequal links, changing parameters and prediction: the paper's Figures 5 to 7."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from ..studies import stored
from .verdicts import Claim, above, exact
from .wording import each, span

TITLE = "Unequal links, change and prediction: Figures 5 to 7"
VARIED = 2  # times the noise
PLAIN = "The noise is the model's own, with no allowance for bursts."


def claims() -> Iterator[Claim]:
    yield from _spread()
    yield from _change()
    yield from _prediction()


def _spread() -> Iterator[Claim]:
    sizes = stored("link_spread").groupby(["of", "name"]).first()
    ratio = sizes.sd / sizes["twin sd"]
    claim = partial(
        Claim,
        source="Figure 5",
        data="contacts are the paper's; the recipe for messages is inferred; the rest stand in",
        place="spread",
    )
    twins = f"{VARIED} times as widely as in twins whose links are alike. {PLAIN}"
    y = ratio["y"][["kuopio-bus", "messages"]]
    yield claim(
        says="Links differ in $y$ in transport and in online messages.",
        finding=f"The estimates spread {each(y, '.1f')} times as widely as noise would.",
        test=f"They spread more than {twins}",
        cases=exact(y > VARIED),
    )
    y = ratio["y"][["football", "contacts"]]
    yield claim(
        says="Links are alike in $y$ in football and in contacts.",
        finding=f"The estimates spread {each(y, '.1f')} times as widely as noise would, and "
        "the differences last from one half of the record to the other (correlations of "
        f"{each(sizes.halves['y'][y.index])}).",
        test=f"They spread less than {twins}",
        cases=exact(y < VARIED),
    )
    names = ["messages", "football"]
    printed, best = ratio["q, printed"][names], ratio["q"][names]
    yield claim(
        says="Links differ in $q$ in online messages and in football.",
        finding=f"By the printed equations, the estimates spread {each(printed, '.1f')} times "
        f"as widely as noise would, and at the true maximum {each(best, '.1f')} times. Some of "
        f"that is unequal $y$: with $y$ free too, it is {each(ratio['q, y free'][names], '.1f')}.",
        test=f"By each of the two methods, they spread more than {twins}",
        cases=exact(printed > VARIED) + exact(best > VARIED),
    )
    printed = ratio["q, printed"][["kuopio-bus", "contacts"]]
    loose = stored("contact_fits").set_index(["q", "y"])["median y"][
        "per-link", "constant"
    ]
    yield claim(
        says="Links are alike in $q$ in transport and in contacts.",
        finding=f"By the printed equations, the estimates spread {each(printed, '.1f')} times "
        "as widely as noise would. At the true maximum the contacts do look alike, but that fit "
        f"is degenerate, with $y$ = {loose:.2f}, and we do not count it.",
        test=f"By each usable method, they spread less than {twins}",
        cases=exact(printed < VARIED) + exact(ratio["q", "kuopio-bus"] < VARIED),
        place="degenerate-fit",
    )


def _change() -> Iterator[Claim]:
    fits = stored("local_fits").groupby("name", sort=False)
    width = fits[["q", "c", "y"]].quantile(0.75) - fits[["q", "c", "y"]].quantile(
        0.25
    )
    noise = 1.35 * fits[["q_stderr", "c_stderr", "y_stderr"]].median()
    ratio = width / noise.to_numpy()
    claim = partial(
        Claim,
        source="Figure 6",
        data="contacts are the paper's; the buses and the football stand in",
        place="real-change",
    )
    yield claim(
        says="A fit in a moving window captures the changes in $y$.",
        finding=f"The middle half of its values is {each(ratio.y, '.1f')} times as wide as "
        "noise would make it, for the buses, the contacts and the football.",
        test=f"It is wider than the noise. {PLAIN}",
        cases=exact(ratio.y > 1),
    )
    steady = width.drop("football")[["q", "c"]]
    yield claim(
        says="In transport and in contacts, $q$ and $c$ stay near one level over time.",
        finding=f"The middle half of the values of $q$ is {span(steady.q)} wide, and that of "
        f"$c$ {span(steady.c)}.",
        test="It is narrower than 0.1, for each of $q$ and $c$.",
        cases=exact(steady < 0.1),
    )
    football = width.loc["football", ["q", "c"]]
    excess = ratio.loc["football", ["q", "c"]]
    settled = stored("while_all_play").set_index("parameter").loc[["q", "c"]]
    yield claim(
        says="In football, $q$ and $c$ change during the match.",
        finding=f"The middle halves of their values are {each(football)} wide, which is "
        f"{each(excess, '.1f')} times the noise. With no substitution in the record, they are "
        f"{each(settled.width / settled.noise, '.1f')} times the noise.",
        test=f"Each is wider than the noise, and than in the other two networks. {PLAIN}",
        cases=exact((excess > 1) & (football > steady.max())),
    )


def auc_gain(model: str, rival: str) -> tuple[float, float]:
    """How far a model's AUC is above a rival's, averaged over the matches, and the error."""
    fits = stored("half_time_forecasts").set_index(["model", "name"])
    errors = fits[f"error against {rival}"][model]
    gain = (fits.AUC[model] - fits.AUC[rival]).mean()
    return gain, np.linalg.norm(errors).item() / len(errors)


def _prediction() -> Iterator[Claim]:
    claim = partial(
        Claim,
        source="Figure 7",
        data="two stand-in matches, averaged, with players scored only while on the pitch; "
        "errors from leaving out blocks of time",
        place="printed-equations",
    )
    auc = stored("half_time_forecasts").set_index(["model", "name"]).AUC
    twins = stored("gains_on_twins").set_index(["effect", "name"]).twins
    gain, error = auc_gain("CDARN", "DARN")
    yield claim(
        says="Coupling improves forecasts of football.",
        finding=f"The AUC changes by {each(auc['CDARN'] - auc['DARN'], '+.3f')} in our two "
        f"matches, or {gain:+.3f} ± {error:.3f} on average. On twins of the first match that have "
        f"no coupling, it changes by {twins['coupling', 'football']:+.3f}.",
        test="It rises.",
        cases=above(gain, 0, error),
    )
    gain, error = auc_gain("per-link y", "CDARN")
    yield claim(
        says="A $y$ for each link improves them further.",
        finding=f"On average over two matches, the AUC rises by {gain:.3f} ± {error:.3f}.",
        test="It rises.",
        cases=above(gain, 0, error),
    )
    methods = ["per-link q, printed", "per-link q"]
    gains, errors = np.transpose(
        [auc_gain(method, "per-link y") for method in methods]
    )
    yield claim(
        says="A $q$ for each link forecasts football far worse than a $y$ for each link.",
        finding=f"With the printed equations, its AUC is lower by {-gains[0]:.3f}. They miss "
        f"the maximum of the likelihood, where it is lower by {-gains[1]:.3f}.",
        test="By each method, it is lower by more than 0.02.",
        cases=above(-gains, 0.02, errors),
    )
    gains, errors = np.transpose([auc_gain(method, "DARN") for method in methods])
    yield claim(
        says="A $q$ for each link overfits, and forecasts football worse than no coupling.",
        finding=f"Its AUC differs from DARN's by {gains[0]:+.3f} with the printed equations, "
        f"and by {gains[1]:+.3f} at the maximum.",
        test="By each method, it is lower.",
        cases=above(-gains, 0, errors),
    )
    models = stored("football_roc").groupby("model").first()
    narrow = models.loc[[f"local, λ = {width}" for width in (5, 10, 20)]]
    yield claim(
        says="A narrower window tends to forecast football better.",
        finding=f"With bandwidths of 5, 10 and 20 snapshots the AUC is {each(narrow.AUC, '.3f')}, "
        f"and with constant parameters it is {models.AUC['CDARN']:.3f}.",
        test="On average, these narrow windows beat constant parameters.",
        # The three share their data, so their errors are averaged and do not shrink.
        cases=above(narrow.gain.mean(), 0, narrow.error.mean()),
        data="one stand-in match, with players scored only while on the pitch; errors from "
        "leaving out blocks of time",
        place="roc",
    )
