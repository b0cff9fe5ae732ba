"""Steps that read bond lists, payments and curves. A step's label is its feature's section."""

from collections.abc import Callable, Mapping
from datetime import date
from typing import Any, NamedTuple

import pandas as pd

from creditesg.bonds.reading.bond_list import read_bonds
from creditesg.bonds.reading.cash_flows import read_cash_flows
from creditesg.bonds.reading.term_structures import read_spread_curves, read_yield_curves
from creditesg.common.errors import InputError
from creditesg.common.frames import rows
from creditesg.common.raw_file import RawFile
from creditesg.common.tenors import tenor_in_years, tenor_label
from creditesg.inputs.history.treasury import yields_by_day
from creditesg.lineage.derivation import Between, Rows, Setting
from creditesg.lineage.step import StepContext, step
from creditesg.reading.headed import TableOptions
from creditesg.reading.result import Reading, settings_under
from schemas.bonds.config import BondFormat
from schemas.bonds.tables import (
    BondCells,
    Bonds,
    BondsLeftOut,
    ParYields,
    PaymentCells,
    Payments,
    SpreadCurveCells,
    SpreadCurveHistory,
    YieldCurveCells,
    YieldCurveHistory,
)
from schemas.inputs.tables import AsOf, ColumnUses, Observations

# A weekend and a holiday.
_CLOSED_DAYS = 4


def _read(
    context: StepContext,
    key: str,
    reader: Callable[[list[RawFile], date, TableOptions], Reading],
    files: list[RawFile],
    as_of: AsOf,
    options: TableOptions,
) -> list[pd.DataFrame]:
    """The table, its cells and its columns' uses. `key` names the options under `read`."""
    with settings_under(f"{context.label}.read.{key}"):
        reading = reader(files, as_of["as_of"].iloc[0].date(), options)
    context.notes += reading.notes
    return [reading.table, reading.cells, reading.columns]


class PaymentTables(NamedTuple):
    cash_flows: Payments
    cash_flows_cells: PaymentCells
    cash_flows_columns: ColumnUses


@step("ingest.cash_flows")
def cash_flows(
    context: StepContext, files: list[RawFile], as_of: AsOf, options: TableOptions
) -> PaymentTables:
    """Read a schedule of liability payments."""
    return PaymentTables._make(_read(context, "cash_flows", read_cash_flows, files, as_of, options))


class YieldCurveTables(NamedTuple):
    yield_curves: YieldCurveHistory
    yield_curves_cells: YieldCurveCells
    yield_curves_columns: ColumnUses


@step("ingest.yield_curves")
def yield_curves(
    context: StepContext, files: list[RawFile], as_of: AsOf, options: TableOptions
) -> YieldCurveTables:
    """Read yield curves by date."""
    return YieldCurveTables._make(
        _read(context, "history", read_yield_curves, files, as_of, options)
    )


class SpreadCurveTables(NamedTuple):
    spread_curves: SpreadCurveHistory
    spread_curves_cells: SpreadCurveCells
    spread_curves_columns: ColumnUses


@step("ingest.spread_curves")
def spread_curves(
    context: StepContext, files: list[RawFile], as_of: AsOf, options: TableOptions
) -> SpreadCurveTables:
    """Read spread curves by date and rating."""
    return SpreadCurveTables._make(
        _read(context, "spreads", read_spread_curves, files, as_of, options)
    )


@step("ingest.price_date", output="price_date")
def price_date(context: StepContext, day: date, as_of: AsOf) -> AsOf:
    """Check the date of a bond list that calibrates the cost of capital, and store it."""
    if day > (latest := as_of["as_of"].iloc[0].date()):
        raise InputError(
            f"cost_of_capital.calibration.bonds has prices for {day}, after as_of, {latest}. "
            "Remove them, or set a later as_of."
        )
    return AsOf(pd.DataFrame({"as_of": [pd.Timestamp(day)]}))


@step("ingest.treasury", output="treasury")
def treasury(
    context: StepContext,
    observations: Observations | None,
    as_of: AsOf,
    stated: Mapping[str, float],
    flat: float | None,
) -> ParYields:
    """Take the day's Treasury par yields as stated, else as observed, else flat, else none."""
    day = as_of["as_of"].iloc[0]
    observed = [] if stated or observations is None else _observed(context, observations, day)
    points = []

    def name(term: float) -> str:
        return f"{context.label}.treasury.{tenor_label(term)}"

    for label, rate in stated.items():
        term = tenor_in_years(label[:-1], label[-1])
        setting = Setting(f"market.start_curve.{label}", rate)
        points.append((term, context.derive(name(term), rate, formula="stated", stated=setting)))
    for row in observed:
        on = str(row.dated.date())
        source = [Rows("yields_observations", {"date": Between(on, on), "series": [row.series]})]
        points.append(
            (row.term, context.derive(name(row.term), row.value, method="as read", rows=source))
        )
    if not points and flat is not None:
        context.infer(f"Treasuries yield a flat {flat:.2%} on {day.date()}, as in market.treasury.")
        setting = Setting("market.treasury", flat)
        points.append((30.0, context.derive(name(30), flat, formula="flat", flat=setting)))
    table = pd.DataFrame([(term, rate.value) for term, rate in points], columns=["term", "rate"])
    return ParYields(table.sort_values("term"))


def _observed(context: StepContext, observations: Observations, day: pd.Timestamp) -> list[Any]:
    known = yields_by_day(observations).rename(columns={"tenor": "term"})
    known = known[known["date"] <= day]
    if known.empty:
        return []
    last = known["date"].max()
    recent = known[known["date"] >= last - pd.Timedelta(days=_CLOSED_DAYS)]
    curve = recent.sort_values(["date", "series"]).drop_duplicates("term", keep="last")
    if (day - last).days > _CLOSED_DAYS:
        context.warn(
            f"The Treasury yields of {last.date()} stand in for those of {day.date()}. Give a "
            "newer file in inputs.yields."
        )
    if curve["term"].min() > 2 or curve["term"].max() < 20:
        context.warn(
            f"The Treasury yields of {last.date()} run only from {curve['term'].min():g} to "
            f"{curve['term'].max():g} years, and are taken as flat outside. Give the whole curve."
        )
    return list(rows(curve))


class BondTables(NamedTuple):
    bonds: Bonds
    bonds_cells: BondCells
    bonds_left_out: BondsLeftOut
    bonds_columns: ColumnUses


@step("ingest.bonds")
def bonds(
    context: StepContext,
    files: list[RawFile],
    rating_files: list[RawFile],
    as_of: AsOf,
    settings: BondFormat,
    needs: list[str],
) -> BondTables:
    """Read a bond list, with any separate file of ratings."""
    # The lists that calibrate the cost of capital are labelled by their dates.
    section = "cost_of_capital" if context.label.startswith("prices_") else context.label
    with settings_under(f"{section or 'portfolio'}.read.bonds"):
        reading = read_bonds(
            files, as_of["as_of"].iloc[0].date(), settings.options(), rating_files, needs
        )
    context.notes.extend(reading.notes)
    return BondTables(
        bonds=Bonds(reading.table),
        bonds_cells=BondCells(reading.cells),
        bonds_left_out=BondsLeftOut(reading.left_out),
        bonds_columns=ColumnUses(reading.columns),
    )
