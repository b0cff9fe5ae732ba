"""Reading time series of spreads, yields and returns.

`reader` takes each file through the other modules, in this order:

    layout        where a sheet's dates, headings and figures are
    roles         what each column beside the dates is for
    names         which series each column holds
    choice        which of those series are read
    units         the unit of each
    values        whether its figures fit what it is taken for
    observations  one row for each series and date, from any number of files

`month_ends` then takes each month's last observation.
"""
