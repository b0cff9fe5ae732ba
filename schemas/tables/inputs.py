"""The tables that ingestion gives, and the comparisons with VM-20's."""

import pandera.pandas as pandera

from creditesg.ratings import DEFAULT, NOTCHES
from schemas.tables.columns import CELL, day, integer, number, table, text


def _cells(schema: pandera.DataFrameSchema) -> pandera.DataFrameSchema:
    """Where each row of a table was found."""
    key = {name: schema.columns[name] for name in schema.unique}
    return table(list(key), **key, **CELL)


_BY_SERIES = ("date", "series")

COLUMNS = table(file=text(), sheet=text(), column=text(), use=text())
INPUT_COLUMNS = table(input=text(), **COLUMNS.columns)

AS_OF = table(as_of=day())
OBSERVATIONS = table(
    _BY_SERIES, date=day(), series=text(), measure=text(), value=number(nullable=True)
)
OAS = table(_BY_SERIES, date=day(), series=text(), spread=number())
YIELDS = table(_BY_SERIES, date=day(), series=text(), rate=number())
RETURNS = table(_BY_SERIES, date=day(), series=text(), measure=text(), value=number())
SERIES_CELLS = _cells(OBSERVATIONS)

HISTORY = table(("date", "fund"), date=day(), fund=text(), spread=number())
RATING_HISTORY = table(("date", "rating"), date=day(), rating=text(*NOTCHES), spread=number())
TREASURY_HISTORY = table(("date", "tenor"), date=day(), tenor=number(), rate=number())
EXCESS_HISTORY = table(
    ("date", "fund"), date=day(), fund=text(), excess_return=number(), route=text()
)
EQUITY_HISTORY = table(
    ("date",), date=day(), log_return=number(nullable=True), volatility=number(nullable=True)
)

VM20 = table(("rating", "wal"), rating=text(*NOTCHES), wal=integer(), spread=number())
DEFAULT_COSTS = table(("rating", "wal"), rating=text(*NOTCHES), wal=integer(), cost=number())
VM20_CELLS = _cells(VM20)
VM20_DATES = table(("title", "date"), title=text(), date=day())
VM20_GRADING = table(
    ("fund", "year"), fund=text(), year=integer(), prescribed=number(), simulated=number()
)
VM20_COSTS = table(("fund",), fund=text(), default_cost=number(), frictional_cost=number())

TRANSITIONS = table(
    ("from_rating", "to_rating"),
    from_rating=text(*NOTCHES, DEFAULT),
    to_rating=text(*NOTCHES, DEFAULT),
    probability=number(),
)
TRANSITION_CELLS = _cells(TRANSITIONS)
TRANSITION_ROWS = table(
    ("rating",), rating=text(*NOTCHES), horizon_years=number(), issuers=number(nullable=True)
)
