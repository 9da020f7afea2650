"""Sufficient statistics: the link-steps of a network, counted by kind.

The likelihood sees a link-step only through its state, its own weighted past and the mean past of
the links it may copy. With the uniform kernel these take few values, so a short table of counts
stands for the whole network. Counts are whole numbers and add over blocks of snapshots. That is
the one mechanism behind threads, clusters, scoring a part of the record, and robust errors.

`wiring` lays the backbone and its coupling out as arrays. `blocks` cuts the record into stretches
of time. `tally` takes each snapshot of a block through the `phases`, which write rows, and a hash
`table` adds up those that are alike. The rows are then expanded into the `cells` that a fit reads.
"""

from .blocks import Counter, loglik

__all__ = ["Counter", "loglik"]
