"""Time series: from files to observations, to month-ends, to histories by fund and rating."""

import datetime
from typing import Any, NamedTuple

import pandas as pd

from creditesg.common.errors import InputError
from creditesg.common.notes import listed
from creditesg.common.raw_file import RawFile
from creditesg.inputs.history.blends import Blend, History
from creditesg.inputs.history.returns import equity_history, excess_history
from creditesg.inputs.history.spreads import fund_history, rating_history, spread_blends
from creditesg.inputs.history.treasury import treasury_history
from creditesg.inputs.series.month_ends import PUBLISHED_AS_OF, month_ends
from creditesg.inputs.series.reader import SeriesOptions, read_observations
from creditesg.lineage.step import StepContext, step
from creditesg.reading.codes import treasury_tenor
from creditesg.reading.result import Reading, settings_under
from schemas.inputs.tables import (
    AsOf,
    ColumnUses,
    EquityHistory,
    ExcessHistory,
    FundSpreadHistory,
    Oas,
    Observations,
    RatingHistory,
    Returns,
    SeriesCells,
    TreasuryHistory,
    Yields,
)


class Observed(NamedTuple):
    observations: Observations
    observations_cells: SeriesCells
    columns: ColumnUses

    def reading(self) -> Reading:
        return Reading(self.observations, self.observations_cells)


@step("ingest.observations")
def observations(context: StepContext, files: list[RawFile], options: SeriesOptions) -> Observed:
    """Everything in the files, whatever as_of is. The label is the kind of series."""
    with settings_under(f"read.{context.label}"):
        reading = read_observations(files, context.label, options)
    context.notes += reading.notes
    return Observed(
        observations=Observations(reading.table),
        observations_cells=SeriesCells(reading.cells),
        columns=ColumnUses(reading.columns),
    )


@step("ingest.as_of")
def stated_as_of(context: StepContext, as_of: datetime.date | None) -> AsOf:
    if as_of is None:
        as_of = PUBLISHED_AS_OF
        context.infer(f"as_of is {as_of}, the date of the published estimates.")
    elif not pd.Timestamp(as_of).is_month_end:
        context.warn(f"as_of, {as_of}, is not a month's last day: histories end the month before.")
    return AsOf(pd.DataFrame({"as_of": [pd.Timestamp(as_of)]}))


@step("ingest.as_of")
def latest_as_of(
    context: StepContext,
    oas: Observed | None,
    yields: Observed | None,
    funds: list[str],
    blends: dict[str, Blend],
    claimed: list[str],
) -> AsOf:
    spreads, rates = (
        month_ends(observed.reading() if observed else read_observations([], kind), kind).table
        for kind, observed in (("oas", oas), ("yields", yields))
    )
    dates = fund_history(spreads, rates, funds, blends, claimed).table["date"]
    dates = dates if len(dates) else rating_history(spreads).table["date"]
    dates = dates if len(dates) else spreads["date"]
    if dates.empty:
        raise InputError("The files in inputs.oas hold no whole month. Add earlier history.")
    context.infer(f"as_of is {dates.max():%Y-%m-%d}, the history's last month-end.")
    return AsOf(pd.DataFrame({"as_of": [dates.max()]}))


def _month_ends(
    context: StepContext, kind: str, observed: Observed, as_of: pd.DataFrame
) -> dict[str, Any]:
    date = as_of["as_of"].iloc[0].date()
    reading = month_ends(observed.reading(), kind, date)
    context.notes += reading.notes
    if len(observed.observations) and reading.table.empty:
        problem = f"The files in inputs.{kind} hold no whole month up to as_of, {date}."
        if kind == "oas":
            raise InputError(f"{problem} Add earlier history, or choose a later as_of.")
        context.warn(problem)
    return {kind: reading.table, f"{kind}_cells": reading.cells}


class OasTables(NamedTuple):
    oas: Oas
    oas_cells: SeriesCells


@step("ingest.oas")
def oas(context: StepContext, observed: Observed, as_of: AsOf) -> OasTables:
    return OasTables(**_month_ends(context, "oas", observed, as_of))


class YieldTables(NamedTuple):
    yields: Yields
    yields_cells: SeriesCells


@step("ingest.yields")
def yields(context: StepContext, observed: Observed, as_of: AsOf) -> YieldTables:
    return YieldTables(**_month_ends(context, "yields", observed, as_of))


class ReturnTables(NamedTuple):
    returns: Returns
    returns_cells: SeriesCells


@step("ingest.returns")
def returns(context: StepContext, observed: Observed, as_of: AsOf) -> ReturnTables:
    return ReturnTables(**_month_ends(context, "returns", observed, as_of))


def _recorded(context: StepContext, made: History) -> pd.DataFrame:
    context.notes += made.notes
    context.derivations += made.derivations
    return made.table


class SpreadHistories(NamedTuple):
    history: FundSpreadHistory
    rating_history: RatingHistory


@step("ingest.history")
def history(
    context: StepContext,
    oas: Oas,
    yields: Yields | None,
    funds: list[str],
    blends: dict[str, Blend],
    claimed: list[str],
) -> SpreadHistories:
    return SpreadHistories(
        history=FundSpreadHistory(
            _recorded(context, fund_history(oas, yields, funds, blends, claimed))
        ),
        rating_history=RatingHistory(_recorded(context, rating_history(oas))),
    )


@step("ingest.treasury_history")
def treasury(context: StepContext, yields: Yields, corporate: list[str]) -> TreasuryHistory:
    """`corporate` names the yields that funds use."""
    used = {name.casefold() for name in corporate}
    names = yields["series"].unique()
    if unused := [n for n in names if n.casefold() not in used and not treasury_tenor(n)]:
        context.warn(
            f"Read as yields, but used for nothing: {listed(unused, 30)}. Treasuries are known "
            'by a name such as "10 Yr" or DGS10; others are used through history.<fund>.series.'
        )
    return TreasuryHistory(_recorded(context, treasury_history(yields)))


class ReturnHistories(NamedTuple):
    excess_history: ExcessHistory
    equity_history: EquityHistory


@step("ingest.return_history")
def return_history(
    context: StepContext,
    returns: Returns,
    yields: Yields,
    oas: Oas,
    maturities: dict[str, float],
    blends: dict[str, Blend],
    return_blends: dict[str, Blend],
) -> ReturnHistories:
    spreads = spread_blends(list(oas["series"].unique()), list(maturities), blends)
    excess = excess_history(returns, yields, maturities, spreads, return_blends)
    return ReturnHistories(
        excess_history=ExcessHistory(_recorded(context, excess)),
        equity_history=EquityHistory(_recorded(context, equity_history(returns))),
    )
