"""From a network to a fitted model, its errors and its forecasts.

`estimate.fit` checks its arguments and makes a `Design`, with `presence` to say which link-steps
count. One of two estimators finds its maximum:

``counted/``
    For a given kernel and coupling. It sees only a table of counts, and nests three exact searches:
    y within q within c. With a q for each link the problem is not concave, so c and a shared y are
    scanned and then refined by SciPy's L-BFGS-B. `local` runs it on a moving window.
``learned/``
    For free weights of lags or of kinds, or a link-seasonal y. It passes over the events, and takes
    Newton steps on a simplex.

A `Fit` (in `results`) presents either maximum, with `errors` from `blocks` of time, its `sources`,
and a `summary` whose `cautions` come from the checks in `residuals` and `together`. `forecasting`
turns any estimate into probabilities.
"""
