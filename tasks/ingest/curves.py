"""What the liability curves read besides bond lists. The label is the branch's section."""

from collections.abc import Mapping
from datetime import date
from typing import Any

import pandas as pd

from creditesg.errors import InputError
from creditesg.history.treasury import yields_by_day
from creditesg.layouts import tenor_in_years, tenor_label
from creditesg.lineage.derivation import Between, Number, Rows, Setting
from creditesg.lineage.step import Outputs, StepContext, step
from creditesg.readers.cash_flows import read_cash_flows
from creditesg.readers.headed import TableOptions
from creditesg.readers.raw import RawFile
from creditesg.readers.reading import Reading, settings_under
from creditesg.readers.term_structures import read_spread_curves, read_yield_curves
from schemas.tables import curves as tables
from schemas.tables.inputs import AS_OF, COLUMNS

# A weekend and a holiday.
_CLOSED_DAYS = 4


def _outputs(context: StepContext, name: str, reading: Reading) -> Outputs:
    context.notes += reading.notes
    return {name: reading.table, f"{name}_cells": reading.cells, f"{name}_columns": reading.columns}


@step(
    "ingest.cash_flows",
    outputs={
        "cash_flows": tables.CASH_FLOWS,
        "cash_flows_cells": tables.CASH_FLOWS_CELLS,
        "cash_flows_columns": COLUMNS,
    },
)
def cash_flows(
    context: StepContext, files: list[RawFile], as_of: pd.DataFrame, options: TableOptions
) -> Outputs:
    with settings_under(f"{context.label}.read.cash_flows"):
        reading = read_cash_flows(files, as_of["as_of"].iloc[0].date(), options)
    return _outputs(context, "cash_flows", reading)


@step(
    "ingest.yield_curves",
    outputs={
        "yield_curves": tables.YIELD_CURVES,
        "yield_curves_cells": tables.YIELD_CURVES_CELLS,
        "yield_curves_columns": COLUMNS,
    },
)
def yield_curves(
    context: StepContext, files: list[RawFile], as_of: pd.DataFrame, options: TableOptions
) -> Outputs:
    with settings_under(f"{context.label}.read.history"):
        reading = read_yield_curves(files, as_of["as_of"].iloc[0].date(), options)
    return _outputs(context, "yield_curves", reading)


@step(
    "ingest.spread_curves",
    outputs={
        "spread_curves": tables.SPREAD_CURVES,
        "spread_curves_cells": tables.SPREAD_CURVES_CELLS,
        "spread_curves_columns": COLUMNS,
    },
)
def spread_curves(
    context: StepContext, files: list[RawFile], as_of: pd.DataFrame, options: TableOptions
) -> Outputs:
    with settings_under(f"{context.label}.read.spreads"):
        reading = read_spread_curves(files, as_of["as_of"].iloc[0].date(), options)
    return _outputs(context, "spread_curves", reading)


@step("ingest.price_date", outputs={"price_date": AS_OF})
def price_date(context: StepContext, day: date, as_of: pd.DataFrame) -> Outputs:
    """The date of one of the calibration's bond lists."""
    if day > (latest := as_of["as_of"].iloc[0].date()):
        raise InputError(
            f"cost_of_capital.calibration.bonds has prices for {day}, after as_of, {latest}. "
            "Remove them, or set a later as_of."
        )
    return {"price_date": pd.DataFrame({"as_of": [pd.Timestamp(day)]})}


@step("ingest.treasury", outputs={"treasury": tables.PAR_YIELDS})
def treasury(
    context: StepContext,
    observations: pd.DataFrame | None,
    as_of: pd.DataFrame,
    stated: Mapping[str, float],
    flat: float | None,
) -> Outputs:
    """Par yields on the day itself: as stated, else as observed, else flat, else none."""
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
        rows = [Rows("yields_observations", {"date": Between(on, on), "series": [row.series]})]
        points.append(
            (row.term, context.derive(name(row.term), row.value, method="as read", rows=rows))
        )
    if not points and flat is not None:
        context.infer(f"Treasuries yield a flat {flat:.2%} on {day.date()}, as in market.treasury.")
        setting = Setting("market.treasury", flat)
        points.append((30.0, context.derive(name(30), flat, formula="flat", flat=setting)))
    table = pd.DataFrame([(term, rate.value) for term, rate in points], columns=["term", "rate"])
    return {"treasury": table.sort_values("term")}


def treasury_numbers(label: str, par_yields: pd.DataFrame) -> dict[str, Number]:
    """The yields as terms of a later derivation."""
    tenors = {tenor_label(row.term): row.rate for row in par_yields.itertuples()}
    return {f"treasury_{t}": Number(f"{label}.treasury.{t}", rate) for t, rate in tenors.items()}


def _observed(context: StepContext, observations: pd.DataFrame, day: pd.Timestamp) -> list[Any]:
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
    return list(curve.itertuples())
