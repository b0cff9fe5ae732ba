"""Reading the inputs: series to month-ends and then to histories, and the reference tables."""

import datetime
from collections.abc import Mapping
from typing import NamedTuple

import pandas as pd

from creditesg.common.errors import InputError
from creditesg.common.notes import listed
from creditesg.common.raw_file import RawFile
from creditesg.inputs.history.blends import Blend, History
from creditesg.inputs.history.returns import equity_history, excess_history
from creditesg.inputs.history.spreads import fund_history, rating_history, spread_blends
from creditesg.inputs.history.treasury import treasury_history
from creditesg.inputs.series.month_ends import PUBLISHED_AS_OF, month_ends
from creditesg.inputs.series.options import SeriesOptions
from creditesg.inputs.series.reader import read_observations
from creditesg.lineage.step import Step, StepContext, step
from creditesg.lineage.tables import Table
from creditesg.reading.codes import treasury_tenor
from creditesg.reading.options import FileOptions
from creditesg.reading.result import Reading, settings_under
from schemas.inputs.config import TABLE_INPUTS
from schemas.inputs.tables import (
    AsOf,
    ColumnUses,
    EquityHistory,
    ExcessHistory,
    FundSpreadHistory,
    InputColumns,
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
    """Read every observation in the files of the input that the label names, whatever as_of is."""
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
    """Take as_of from the config, or else the date of the published estimates."""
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
    """Take the last month-end of the spread history for as_of."""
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
    context: StepContext, kind: str, observed: Observed, as_of: AsOf
) -> tuple[pd.DataFrame, SeriesCells]:
    date = as_of["as_of"].iloc[0].date()
    reading = month_ends(observed.reading(), kind, date)
    context.notes += reading.notes
    if len(observed.observations) and reading.table.empty:
        problem = f"The files in inputs.{kind} hold no whole month up to as_of, {date}."
        if kind == "oas":
            raise InputError(f"{problem} Add earlier history, or choose a later as_of.")
        context.warn(problem)
    return reading.table, SeriesCells(reading.cells)


class OasTables(NamedTuple):
    oas: Oas
    oas_cells: SeriesCells


@step("ingest.oas")
def oas(context: StepContext, observed: Observed, as_of: AsOf) -> OasTables:
    """Take each series of spreads at its month-ends up to as_of."""
    ends, cells = _month_ends(context, "oas", observed, as_of)
    return OasTables(Oas(ends), cells)


class YieldTables(NamedTuple):
    yields: Yields
    yields_cells: SeriesCells


@step("ingest.yields")
def yields(context: StepContext, observed: Observed, as_of: AsOf) -> YieldTables:
    """Take each series of yields at its month-ends up to as_of."""
    ends, cells = _month_ends(context, "yields", observed, as_of)
    return YieldTables(Yields(ends), cells)


class ReturnTables(NamedTuple):
    returns: Returns
    returns_cells: SeriesCells


@step("ingest.returns")
def returns(context: StepContext, observed: Observed, as_of: AsOf) -> ReturnTables:
    """Take each series of returns at its month-ends up to as_of."""
    ends, cells = _month_ends(context, "returns", observed, as_of)
    return ReturnTables(Returns(ends), cells)


def _recorded(context: StepContext, history: History) -> pd.DataFrame:
    context.notes += history.notes
    context.derivations += history.derivations
    return history.table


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
    """Blend the series into a history of spreads by fund and one by rating."""
    return SpreadHistories(
        history=FundSpreadHistory(
            _recorded(context, fund_history(oas, yields, funds, blends, claimed))
        ),
        rating_history=RatingHistory(_recorded(context, rating_history(oas))),
    )


@step("ingest.treasury_history")
def treasury(context: StepContext, yields: Yields, corporate: list[str]) -> TreasuryHistory:
    """Gather the Treasury curve by month, and warn of other yields that are not in `corporate`."""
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
    """Turn the series of returns into each fund's excess returns, and the equity history."""
    spreads = spread_blends(list(oas["series"].unique()), list(maturities), blends)
    excess = excess_history(returns, yields, maturities, spreads, return_blends)
    return ReturnHistories(
        excess_history=ExcessHistory(_recorded(context, excess)),
        equity_history=EquityHistory(_recorded(context, equity_history(returns))),
    )


Tables = tuple[pd.DataFrame, ...]


def read_table(name: str) -> Step[[str, list[RawFile], FileOptions, AsOf | None, str], Tables]:
    """The step `ingest.<name>`, whose outputs the input's declaration gives."""
    return Step(f"ingest.{name}", _read_table, TABLE_INPUTS[name].outputs, _together)


def _read_table(
    context: StepContext,
    name: str,
    files: list[RawFile],
    options: FileOptions,
    as_of: AsOf | None,
    bundled: str,
) -> Tables:
    """Read a reference table, and warn if it is the bundled one that stands in."""
    if bundled:
        context.warn(f"inputs.{name} is not set, so the bundled table is used: {bundled}.")
    declared, day = TABLE_INPUTS[name], None if as_of is None else as_of["as_of"].iloc[0].date()
    with settings_under(f"read.{name}"):
        reading = declared.read(files, options, day)
    context.notes += reading.notes
    return declared.tables_of(reading)


def not_given(kinds: Mapping[str, type[Table]]) -> Step[[list[str]], Tables]:
    """The step for the inputs that a run lacks, so that no later step needs a special case."""
    return Step("ingest.not_given", _empty_tables, kinds, _together)


def _empty_tables(context: StepContext, names: list[str]) -> Tables:
    """Give a table with no rows for each name; the store gives it the columns of its kind."""
    return tuple(pd.DataFrame() for _ in names)


def _together(*tables: pd.DataFrame) -> Tables:
    return tables


@step("ingest.input_columns")
def input_columns(context: StepContext, by_input: dict[str, ColumnUses]) -> InputColumns:
    """Gather what became of every column of every input in one table."""
    every = pd.concat([table.assign(input=name) for name, table in by_input.items()])
    return InputColumns(every[list(InputColumns.schema.columns)])
