"""From the files and tables that people bring to a `TemporalNetwork`.

Each reader turns its input into `grid.Events`, which are pairs of nodes with parsed times. A
`grid.Grid` lays snapshots over them, and `binning` fills those::

    bytes --files/--> rows --logs/--> Events --grid, binning--> TemporalNetwork
    a feed -----------gtfs/---------> Events
    positions --------tracking/-----> Events

`snapshots` needs no times, and stacks matrices or graphs directly. The other modules are shared:

notes
    Errors that point at a row, and warnings that are kept in ``net.source``.
frames, columns, labels
    Tables of any library as arrays; what a column's name says; the labels of nodes.
times, periods, strays
    Any spelling of a time; clocks that start again; times that lie far from the rest.
resolution
    The length of a snapshot that the events suggest.

A reader decides by itself only where the evidence points one way. Otherwise it warns or stops, and
names the option that settles the doubt. A clean file gives no warning.
"""
