"""One of each result that the library returns, and what a user's program would read from it.

``python tests/project/stored_results.py FILE`` stores both. Run it at a release that changes what
a pickle holds, and add the file to `test_stored.py`. Never write an old file again.
"""

import lzma
import pickle
import sys
import warnings
from pathlib import Path

import numpy as np
import pandas as pd

import cdarn

EDGES = [("a", "b"), ("a", "c"), ("b", "c"), ("c", "d"), ("d", "e"), ("d", "f")]


def results():
    backbone = cdarn.Backbone(EDGES)
    model = cdarn.CDARN(backbone, q=0.7, y=0.2, c=0.3, p=2)
    net = model.simulate(240, rng=1)
    ring = np.roll(np.eye(6), 1, axis=1)

    def timed(frequency, **zone):
        times = pd.date_range("2024-03-01", periods=240, freq=frequency, **zone)
        return cdarn.TemporalNetwork(backbone, net.states, times)

    hourly = cdarn.TemporalNetwork.from_events(timed("1h").to_events(), "1h", directed=True)
    fits = {
        "orders": cdarn.fit(net, range(1, 4)),
        "no coupling": cdarn.fit(net, 2, "ncc"),
        "matrix": cdarn.fit(net, 2, ring, kernel="exponential"),
        "plug-in": cdarn.fit(net, 1, "ucc", y="observed"),
        "per-link": cdarn.fit(net, 2, y="per-link", q="per-link", shrinkage=2),
        "masked": cdarn.fit(net, 2, where=np.arange(240) % 4 > 0),
        "labels": cdarn.fit(net, 1, y="seasonal", seasons=list("abc") * 80),
        "hours": cdarn.fit(hourly, "2h", y="seasonal", seasons="hour"),
        "days": cdarn.fit(timed("1D", tz="Europe/Rome"), 1, y="seasonal", seasons="weekday"),
        "months": cdarn.fit(timed("MS"), 1, y="seasonal", seasons=12),
        "learned": cdarn.fit(net, 5, kernel="learned"),
        "learned per-link": cdarn.fit(net, 4, y="per-link", kernel="learned"),
        "learned seasonal": cdarn.fit(net, 4, "ncc", "seasonal", kernel="learned", seasons=3),
    }
    summaries = [fit.summary() for fit in fits.values()]  # which also fills each fit's caches
    wider = cdarn.CDARN(cdarn.Backbone.complete(7), q=0.7, y=0.2, c=0.3).simulate(200, rng=3)
    return {
        "backbone": backbone,
        "net": net,
        "read": hourly,
        "model": model,
        "varying model": model.replace(y=np.linspace(0.1, 0.4, 240)[:, None], coupling=ring),
        **{f"fit, {name}": (fit, hourly if name == "hours" else net) for name, fit in fits.items()},
        "fit, days": (fits["days"], timed("1D", tz="Europe/Rome")),
        "fit, months": (fits["months"], timed("MS")),
        "fit, unopened": (cdarn.fit(net, 3, kernel="learned"), net),
        "summary": summaries[0],
        "local": (cdarn.fit_local(net, 40, coupling=ring, causal=True), net),
        "test": cdarn.surrogate_test(wider, "c", surrogates=19, rng=0),
        "report": cdarn.report(wider, surrogates=19),
        "estimate": cdarn.mean_time(model, 0.3, 32, rng=0),
        "scores": cdarn.score(cdarn.fit(net[:120]), net, 120),
        "error": cdarn.DataUnavailable("A file is missing."),
    }


def read_off(result):
    """Numbers and texts that only a whole, working object can give."""
    match result:
        case cdarn.Backbone():
            return [str(result.edges), result.summary()["lambda_N"]]
        case cdarn.TemporalNetwork():
            return [result.states, str(result.times[-1]), cdarn.fit(result[5:]).loglik]
        case cdarn.CDARN():
            return [result.simulate(30, rng=0).states, result.replace(p=1).kernel]
        case (cdarn.Fit() as fit, net):
            assert fit.summary()
            assert all(isinstance(caution, str) for caution in fit.cautions)
            return [
                *(fit.q, fit.c, fit.y, fit.loglik, fit.kernel, fit.conf_int(), fit.links),
                *(fit.stderr[name] for name in "qcy"),
                *(fit.robust_stderr[name] for name in "qcy"),
                fit.model.loglik(net),
                fit.model.simulate(20, rng=0, initial=net[:100]).states,
                cdarn.compare([fit, cdarn.fit(net, 7)])[["loglik", "parameters"]],
            ]
        case (pd.DataFrame() as local, net):
            return [cdarn.forecast(local, net)[-3:]]
        case cdarn.SurrogateTest():
            return [result.pvalue, result.null, result.estimate]
        case cdarn.Report():
            return [str(result), result._repr_html_(), result.code, result.fit.conf_int()]
        case cdarn.Estimate():
            return [float(result), result.stderr]
        case pd.DataFrame():
            return [result, result.attrs["start"]]
        case str():
            return [str(result), result._repr_html_()]
    return [str(result)]


def plain(result):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        values = read_off(result)
    return [one if isinstance(one, str) else np.asarray(one, float).tolist() for one in values]


if __name__ == "__main__":
    stored = pickle.dumps(results())
    answers = {name: plain(result) for name, result in pickle.loads(stored).items()}
    Path(sys.argv[1]).write_bytes(lzma.compress(pickle.dumps((stored, answers))))
