"""From a GTFS timetable to the hops of one service day.

feed
    Reads the files of a zip or a folder as tables of text, and says which services run on a day.
trips
    Turns a trip's stop times into hops. It mends wrapped and blank times, leaves out broken trips,
    and repeats those that run by a headway.
timetable
    Chooses the day and the mode, drives the other two, and hands the hops to `readers.binning` as
    intervals, like those of any event log.
"""

from .timetable import read_gtfs

__all__ = ["read_gtfs"]
