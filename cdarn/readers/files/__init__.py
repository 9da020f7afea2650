"""From files to rows, with no thought yet of what their times mean.

A file passes through the modules in this order, and `sources` drives them.

text
    Unpacks it, picks the members of an archive, finds the encoding, and holds the limits on size.
formats, workbooks
    Parquet, Arrow and JSON become a DataFrame. A sheet of a workbook becomes delimited text.
table
    Finds the delimiter of a text, and cuts it into fields that know their line.
layout
    Finds the header, or says from the values which column is which.
sources
    Gives each file, member or sheet a header and a sample, from which `readers.logs` chooses its
    columns. It then reads only those, from all of them, as one set of rows.
"""
