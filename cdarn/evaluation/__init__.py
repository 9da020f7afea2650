"""Judging a fit: is it better than its rivals, and do its q and c mean what they say?

Each tool takes a network and one or more fits, and returns a table or a small result that prints.

compare
    Fits of one network side by side, by their likelihood on the snapshots that all can score.
scoring
    Forecasts of held-out snapshots. `rules_of_thumb` makes the rivals' forecasts, a stretch of time
    at a time, and `ranks` turns each stream of forecasts into AUC, average precision and log-loss.
surrogates
    A fit of the data against fits of rearranged copies, in which copying is broken.
copying
    Whether links copy or only share a cause. `own_time` finds the hours and life spans to allow
    for, `changes` computes the statistics, and `copying` draws the verdict.
"""
