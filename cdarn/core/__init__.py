"""The model. This is the whole of its rule, for the states X of L links at the last p steps::

    past = z @ X[::-1]                       # each link's own past, weighted by the kernel z
    others = W @ past                        # the mean past of the links that it may copy
    copied = (1 - c) * past + c * others
    chance = q * copied + (1 - q) * y        # copy with chance q, or else draw afresh
    on = rng.random(L) < chance
    X = np.vstack([X[1:], on])

A `backbone` is the fixed set of links, and a `network` says which are on in each snapshot.
`timestep` and `timeline` tie snapshots to real time. `coupling` holds W, built from the `kinds` of
neighbour, and `baseline` a y that varies by link and time, and who is present. `model` checks a
user's arguments and makes a `rule`, which forecasts, and which `simulation` runs.

Nothing here imports from the rest of the library, but for its small private helpers.
"""
