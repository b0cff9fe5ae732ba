"""The tables that reading and checking the quarterly inputs give."""

from creditesg.common.ratings import DEFAULT, NOTCHES
from creditesg.lineage.tables import Table
from schemas.common.columns import cells_of, day, integer, number, table, text

_BY_SERIES = ("date", "series")


class ColumnUses(Table):
    schema = table(file=text(), sheet=text(), column=text(), use=text())


class InputColumns(Table):
    """The field that each column of each input fed, or `unused`.

    `column` is the heading, or the column's letter if it has none. It is blank for a sheet that is
    wholly unused, and for a scenario file that has no header.
    """

    schema = table(input=text(), **ColumnUses.schema.columns)


class AsOf(Table):
    schema = table(as_of=day())


class Observations(Table):
    """Every observation in the files, daily ones included, and not cut at `as_of`."""

    schema = table(
        _BY_SERIES, date=day(), series=text(), measure=text(), value=number(nullable=True)
    )


class Oas(Table):
    """The spreads of each series in `inputs.oas`, at each month's end."""

    schema = table(_BY_SERIES, date=day(), series=text(), spread=number())


class Yields(Table):
    """The yields of each series in `inputs.yields`, at each month's end."""

    schema = table(_BY_SERIES, date=day(), series=text(), rate=number())


class Returns(Table):
    """Each series in `inputs.returns`, at each month's end.

    `measure` says what the value is, such as `excess_return`, `total_index` or `volatility`.
    """

    schema = table(_BY_SERIES, date=day(), series=text(), measure=text(), value=number())


class SeriesCells(Table):
    """The cell from which each value was read."""

    schema = cells_of(Observations.schema)


class FundSpreadHistory(Table):
    """Each fund's spread at each month's end."""

    schema = table(("date", "fund"), date=day(), fund=text(), spread=number())


class RatingHistory(Table):
    """Each rating's spread at each month's end."""

    schema = table(("date", "rating"), date=day(), rating=text(*NOTCHES), spread=number())


class TreasuryHistory(Table):
    """Treasury par yields at each month's end."""

    schema = table(("date", "tenor"), date=day(), tenor=number(), rate=number())


class ExcessHistory(Table):
    """Each fund's excess return over each month. `route` says how it was found."""

    schema = table(("date", "fund"), date=day(), fund=text(), excess_return=number(), route=text())


class EquityHistory(Table):
    """Equity's log return over each month, and its annual volatility at the month's end."""

    schema = table(
        ("date",), date=day(), log_return=number(nullable=True), volatility=number(nullable=True)
    )


class Vm20(Table):
    """VM-20's long-term spreads. `wal` is the weighted average life, in years."""

    schema = table(("rating", "wal"), rating=text(*NOTCHES), wal=integer(), spread=number())


class Vm20Current(Table):
    """VM-20's current spreads. `wal` is the weighted average life, in years."""

    schema = Vm20.schema


class DefaultCosts(Table):
    """VM-20's default costs a year. `wal` is the weighted average life, in years."""

    schema = table(("rating", "wal"), rating=text(*NOTCHES), wal=integer(), cost=number())


class Vm20Dates(Table):
    """The date of each VM-20 table that was used."""

    schema = table(("title", "date"), title=text(), date=day())


class Transitions(Table):
    """The transition matrix over its own horizon, after withdrawals are treated."""

    schema = table(
        ("from_rating", "to_rating"),
        from_rating=text(*NOTCHES, DEFAULT),
        to_rating=text(*NOTCHES, DEFAULT),
        probability=number(),
    )


class TransitionRows(Table):
    """The matrix's horizon, and the issuers behind each row if the file gives them."""

    schema = table(
        ("rating",), rating=text(*NOTCHES), horizon_years=number(), issuers=number(nullable=True)
    )


class DataChecks(Table):
    schema = table(
        table=text(),
        check=text(),
        severity=text("blocking", "warning"),
        verdict=text("pass", "warning"),
        rows=integer(),
        detail=text(),
    )
