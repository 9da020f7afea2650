"""Tracking data: from positions over time to contacts.

A fix is one id's position at one time. `positions` holds `from_positions`, which takes a table of
fixes through three steps:

1. `tracks` finds and checks the ids and coordinates, and `time_column` the time, by the rules of
   event logs.
2. `fix_times` puts each fix in a snapshot, and warns where the sampling will lose contacts.
3. `positions` finds the pairs that are close in space and time, with a k-d tree, and bins them.
"""
