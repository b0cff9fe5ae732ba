"""The tables that reading and checking the quarterly inputs give."""

from creditesg.common.ratings import DEFAULT, NOTCHES
from creditesg.lineage.tables import Table
from schemas.common.columns import cells_of, day, integer, number, table, text

_BY_SERIES = ("date", "series")


class ColumnUses(Table):
    schema = table(file=text(), sheet=text(), column=text(), use=text())


class InputColumns(Table):
    schema = table(input=text(), **ColumnUses.schema.columns)


class AsOf(Table):
    schema = table(as_of=day())


class Observations(Table):
    schema = table(
        _BY_SERIES, date=day(), series=text(), measure=text(), value=number(nullable=True)
    )


class Oas(Table):
    schema = table(_BY_SERIES, date=day(), series=text(), spread=number())


class Yields(Table):
    schema = table(_BY_SERIES, date=day(), series=text(), rate=number())


class Returns(Table):
    schema = table(_BY_SERIES, date=day(), series=text(), measure=text(), value=number())


class SeriesCells(Table):
    schema = cells_of(Observations.schema)


class FundSpreadHistory(Table):
    schema = table(("date", "fund"), date=day(), fund=text(), spread=number())


class RatingHistory(Table):
    schema = table(("date", "rating"), date=day(), rating=text(*NOTCHES), spread=number())


class TreasuryHistory(Table):
    schema = table(("date", "tenor"), date=day(), tenor=number(), rate=number())


class ExcessHistory(Table):
    schema = table(("date", "fund"), date=day(), fund=text(), excess_return=number(), route=text())


class EquityHistory(Table):
    schema = table(
        ("date",), date=day(), log_return=number(nullable=True), volatility=number(nullable=True)
    )


class Vm20(Table):
    schema = table(("rating", "wal"), rating=text(*NOTCHES), wal=integer(), spread=number())


class Vm20Current(Table):
    schema = Vm20.schema


class DefaultCosts(Table):
    schema = table(("rating", "wal"), rating=text(*NOTCHES), wal=integer(), cost=number())


class Vm20Dates(Table):
    schema = table(("title", "date"), title=text(), date=day())


class Transitions(Table):
    schema = table(
        ("from_rating", "to_rating"),
        from_rating=text(*NOTCHES, DEFAULT),
        to_rating=text(*NOTCHES, DEFAULT),
        probability=number(),
    )


class TransitionRows(Table):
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
