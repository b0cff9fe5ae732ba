"""Time series: from files to observations, to month-ends, to histories by fund and rating."""

import datetime

import pandas as pd

from creditesg.errors import InputError
from creditesg.history.blends import Blend, History
from creditesg.history.returns import equity_history, excess_history
from creditesg.history.spreads import fund_history, rating_history, spread_blends
from creditesg.history.treasury import treasury_history
from creditesg.lineage.step import Outputs, StepContext, step
from creditesg.readers.codes import treasury_tenor
from creditesg.readers.month_ends import PUBLISHED_AS_OF, month_ends
from creditesg.readers.raw import RawFile
from creditesg.readers.reading import Reading, listed, settings_under
from creditesg.readers.series import SeriesOptions, read_observations
from schemas.tables import inputs as tables


@step(
    "ingest.observations",
    outputs={
        "observations": tables.OBSERVATIONS,
        "observations_cells": tables.SERIES_CELLS,
        "columns": tables.COLUMNS,
    },
)
def observations(context: StepContext, files: list[RawFile], options: SeriesOptions) -> Outputs:
    """Everything in the files, whatever as_of is. The label is the kind of series."""
    with settings_under(f"read.{context.label}"):
        reading = read_observations(files, context.label, options)
    context.notes += reading.notes
    return {
        "observations": reading.table,
        "observations_cells": reading.cells,
        "columns": reading.columns,
    }


@step("ingest.as_of", outputs={"as_of": tables.AS_OF})
def stated_as_of(context: StepContext, as_of: datetime.date | None) -> Outputs:
    if as_of is None:
        as_of = PUBLISHED_AS_OF
        context.infer(f"as_of is {as_of}, the date of the published estimates.")
    elif not pd.Timestamp(as_of).is_month_end:
        context.warn(f"as_of, {as_of}, is not a month's last day: histories end the month before.")
    return {"as_of": pd.DataFrame({"as_of": [pd.Timestamp(as_of)]})}


@step("ingest.as_of", outputs={"as_of": tables.AS_OF})
def latest_as_of(
    context: StepContext,
    oas: list[pd.DataFrame] | None,
    yields: list[pd.DataFrame] | None,
    funds: list[str],
    blends: dict[str, Blend],
    claimed: list[str],
) -> Outputs:
    spreads, rates = (
        month_ends(Reading(*observed) if observed else read_observations([], kind), kind).table
        for kind, observed in (("oas", oas), ("yields", yields))
    )
    dates = fund_history(spreads, rates, funds, blends, claimed).table["date"]
    dates = dates if len(dates) else rating_history(spreads).table["date"]
    dates = dates if len(dates) else spreads["date"]
    if dates.empty:
        raise InputError("The files in inputs.oas hold no whole month. Add earlier history.")
    context.infer(f"as_of is {dates.max():%Y-%m-%d}, the history's last month-end.")
    return {"as_of": pd.DataFrame({"as_of": [dates.max()]})}


def _month_ends(
    context: StepContext, kind: str, observed: list[pd.DataFrame], as_of: pd.DataFrame
) -> Outputs:
    date = as_of["as_of"].iloc[0].date()
    reading = month_ends(Reading(*observed), kind, date)
    context.notes += reading.notes
    if len(observed[0]) and reading.table.empty:
        problem = f"The files in inputs.{kind} hold no whole month up to as_of, {date}."
        if kind == "oas":
            raise InputError(f"{problem} Add earlier history, or choose a later as_of.")
        context.warn(problem)
    return {kind: reading.table, f"{kind}_cells": reading.cells}


@step("ingest.oas", outputs={"oas": tables.OAS, "oas_cells": tables.SERIES_CELLS})
def oas(context: StepContext, observed: list[pd.DataFrame], as_of: pd.DataFrame) -> Outputs:
    return _month_ends(context, "oas", observed, as_of)


@step("ingest.yields", outputs={"yields": tables.YIELDS, "yields_cells": tables.SERIES_CELLS})
def yields(context: StepContext, observed: list[pd.DataFrame], as_of: pd.DataFrame) -> Outputs:
    return _month_ends(context, "yields", observed, as_of)


@step("ingest.returns", outputs={"returns": tables.RETURNS, "returns_cells": tables.SERIES_CELLS})
def returns(context: StepContext, observed: list[pd.DataFrame], as_of: pd.DataFrame) -> Outputs:
    return _month_ends(context, "returns", observed, as_of)


def _recorded(context: StepContext, made: History) -> pd.DataFrame:
    context.notes += made.notes
    context.derivations += made.derivations
    return made.table


@step(
    "ingest.history", outputs={"history": tables.HISTORY, "rating_history": tables.RATING_HISTORY}
)
def history(
    context: StepContext,
    oas: pd.DataFrame,
    yields: pd.DataFrame | None,
    funds: list[str],
    blends: dict[str, Blend],
    claimed: list[str],
) -> Outputs:
    return {
        "history": _recorded(context, fund_history(oas, yields, funds, blends, claimed)),
        "rating_history": _recorded(context, rating_history(oas)),
    }


@step("ingest.treasury_history", outputs={"treasury_history": tables.TREASURY_HISTORY})
def treasury(context: StepContext, yields: pd.DataFrame, corporate: list[str]) -> Outputs:
    """`corporate` names the yields that funds use."""
    used = {name.casefold() for name in corporate}
    names = yields["series"].unique()
    if unused := [n for n in names if n.casefold() not in used and not treasury_tenor(n)]:
        context.warn(
            f"Read as yields, but used for nothing: {listed(unused, 30)}. Treasuries are known "
            'by a name such as "10 Yr" or DGS10; others are used through history.<fund>.series.'
        )
    return {"treasury_history": _recorded(context, treasury_history(yields))}


@step(
    "ingest.return_history",
    outputs={"excess_history": tables.EXCESS_HISTORY, "equity_history": tables.EQUITY_HISTORY},
)
def return_history(
    context: StepContext,
    returns: pd.DataFrame,
    yields: pd.DataFrame,
    oas: pd.DataFrame,
    maturities: dict[str, float],
    blends: dict[str, Blend],
    return_blends: dict[str, Blend],
) -> Outputs:
    spreads = spread_blends(list(oas["series"].unique()), list(maturities), blends)
    excess = excess_history(returns, yields, maturities, spreads, return_blends)
    return {
        "excess_history": _recorded(context, excess),
        "equity_history": _recorded(context, equity_history(returns)),
    }
