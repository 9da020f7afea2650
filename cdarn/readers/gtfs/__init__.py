"""From a timetable to the hops of one service day."""

from .timetable import read_gtfs

__all__ = ["read_gtfs"]
