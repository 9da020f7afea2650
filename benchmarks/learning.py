"""The cost of learning a long kernel or a coupling, and of scoring a large network."""

import sys
from functools import partial

import numpy as np

import cdarn

from .measure import ROOT, Rows, against, in_new_process, take_turns

# The resolution, the longest lag and the target in seconds.
CASES = {"email": ("1h", 170, 1), "kuopio-bus": ("1min", 120, 1), "contacts": ("2h", 86, 15)}


def first_half(name: str) -> cdarn.TemporalNetwork:
    net = cdarn.datasets.load(name, CASES[name][0])
    return net[: len(net) // 2]


def learned_kernel() -> Rows:
    for name, (_, p, target) in CASES.items():
        net = first_half(name)
        learn = partial(cdarn.fit, net, p, kernel="learned")
        elapsed = np.median(take_turns(learn, turns=5))
        setup = f"import cdarn, benchmarks.learning as b; net = b.first_half({name!r})"
        memory = in_new_process(setup, f"cdarn.fit(net, {p}, kernel='learned')")[1]
        yield (
            f"Learn a kernel of {p} lags from half of `{name}`",
            f"{elapsed:.1f} s and {memory:.1f} GB",
            against(f"{target} s, 1 GB", elapsed <= target and memory <= 1),
        )


def long_kernel() -> Rows:
    model = cdarn.CDARN(cdarn.datasets.backbone("tube"), q=0.9, y=0.1, c=0.3)
    weights = np.zeros(500)
    weights[[0, 59, 119, 499]] = 0.25
    past = model.simulate(500, rng=0)
    models = model, model.replace(p=500, kernel=weights)
    short, long = take_turns(*(partial(m.simulate, 100_000, 0, past) for m in models))
    yield (
        "Simulate the Tube with 4 weights among 500 lags",
        f"{np.median(long / short):.1f}× the time of p = 1",
    )


def scoring() -> Rows:
    setup = (
        "import cdarn; net = cdarn.datasets.load('messages-full', '1h'); half = len(net) // 2; "
        "fit = cdarn.fit(net[:half])"
    )
    elapsed, memory = in_new_process(setup, "cdarn.score(fit, net, half)")
    yield (
        "Score the second half of `messages-full` at 1 hour, with the rules of thumb",
        f"{elapsed:.0f} s and {memory:.1f} GB",
        against("30 s, 1 GB", elapsed <= 30 and memory <= 1),
    )


def general_model() -> Rows:
    buses = cdarn.datasets.load("kuopio-bus", directed=True)
    buses = buses[: len(buses) // 2]
    elapsed = np.median(take_turns(partial(cdarn.fit, buses, 1, "learned"), turns=5))
    yield (
        "Learn the coupling from half of directed `kuopio-bus` (p = 1)",
        f"{elapsed:.2f} s",
        against("1 s", elapsed <= 1),
    )
    learn = partial(cdarn.fit, buses, 120, kernel="learned")
    both, alone = take_turns(partial(learn, coupling="learned"), learn, turns=3)
    ratio = np.median(both / alone)
    yield (
        "Learn the coupling and a kernel of 120 lags from the same",
        f"{np.median(both):.1f} s: **{ratio:.1f}×** the time of the kernel alone",
        against("4×", ratio <= 4),
    )
    email = cdarn.datasets.load("email", "1h")
    learn = partial(cdarn.fit, email, 170, kernel="learned", seasons="hour-of-week")
    both, alone = take_turns(*(partial(learn, y=y) for y in ("link-seasonal", "seasonal")), turns=3)
    ratio = np.median(both / alone)
    yield (
        "Learn a link-seasonal y and a kernel of 170 lags from `email` at 1 hour",
        f"{np.median(both):.1f} s: **{ratio:.1f}×** the time with a seasonal y",
        against("3×", ratio <= 3),
    )


def facebook() -> cdarn.TemporalNetwork:
    """All of `fb`, after three empty snapshots, so that p = 5 scores it from its third."""
    sys.path.insert(0, str(ROOT / "book"))
    from companion.benchmarks import load

    snapshots = load("fb").snapshots
    return cdarn.TemporalNetwork.from_snapshots([0 * snapshots[0]] * 3 + snapshots)


def all_pairs() -> Rows:
    messages = "cdarn.datasets.load('messages-full', '7d', directed=True)"
    cases = {
        "`fb` (220,000 links, p = 5)": ("b.facebook()", 5, 15),
        "weekly `messages-full` (3.6 million links, p = 12)": (messages, 12, 120),
    }
    for name, (load, p, target) in cases.items():
        setup = f"import cdarn, benchmarks.learning as b; net = {load}; "
        setup += "cdarn.fit(net, 2, kernel='learned')"  # compiles the loops
        fit = f"cdarn.fit(net.all_pairs(), {p}, 'learned', kernel='learned')"
        elapsed, memory = in_new_process(setup, f"cdarn.next_links({fit}, net, new=True)")
        yield (
            f"Learn the coupling and the kernel on all pairs of {name}, and list new links",
            f"{elapsed:.0f} s and {memory:.1f} GB",
            against(f"{target} s, 2 GB", elapsed <= target and memory <= 2),
        )
