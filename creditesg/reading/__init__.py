"""From a file's bytes to cells, dates and numbers: what every reader is built on.

    cells, text, workbook, limits   a file's bytes to sheets, which `sheet` defines
    numbers, dates, units           a column's cells to values
    headings, codes                 what the heading of a series says about it
    options, result, column_uses    what a reader takes and gives back

A list under one row of headings, such as a bond list, goes through these as well:

    fields, header                  which row is the header, and which column holds each field
    headed, heading_units           its columns' values, by the names of their fields
    unused                          whether a column that is left over should have been read
"""
