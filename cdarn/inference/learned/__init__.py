r"""The general estimator: free weights for lags, for kinds of neighbour, or both, on any baseline.

The sources of a copy are the link itself, :math:`W_0 = I`, and each kind of neighbour, :math:`W_j`.
With :math:`b = (1 - q) y`, the chance that a link is on is

.. math:: P_t = b_t + q \sum_{k=1}^p z_k \sum_j w_j\, W_j X_{t-k}.

If the kernel z is given, P is linear in :math:`a_j = q w_j` and b. If it is learned, P is linear in
:math:`a_k = q z_k` and b for given shares :math:`c = (w_1, w_2, \dots)`. Either way the
log-likelihood is concave in a and b, on the set where :math:`a \ge 0` and
:math:`0 \le b \le 1 - \sum a`, and one Newton ascent climbs it. It moves c too.

`series` lays the events out, and `loops` spreads them over time. From those, `surface` gives the
log-likelihood, its slopes and its curvature. `ascent` climbs it, with `simplex` to keep the weights
in bounds, and `free_y` or `link_seasonal` to move the baseline. `search` chooses the starts,
`errors` says how well the top is known, and `maximum` presents it.
"""
