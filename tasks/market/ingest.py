"""The user's own rate and equity scenarios, to put credit on top of."""

import re
from collections.abc import Iterator, Mapping
from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa

from creditesg.common.arrays import Floats
from creditesg.common.errors import InputError
from creditesg.common.notes import Note, listed
from creditesg.common.raw_file import RawFile
from creditesg.common.scenarios import ScenarioBatch
from creditesg.common.tenors import GOES_TENORS, YIELD_COLUMNS
from creditesg.lineage.artifacts import Parts
from creditesg.lineage.step import StepContext, step
from creditesg.market.grid import grid_table
from creditesg.market.rates import LONG_TENOR
from creditesg.reading.column_uses import UNUSED
from creditesg.scenario_files.layouts import HIGH_YIELD, HIGH_YIELD_TWIN, fund_names
from creditesg.scenario_files.reading.column_uses import columns_table
from creditesg.scenario_files.reading.files import ScenarioSet, read_scenarios
from creditesg.scenario_files.reading.options import Factors, ScenarioOptions, TimeStep
from creditesg.scenario_files.reading.series import (
    EQUITY_INCOME,
    EQUITY_LOG_RETURN,
    EQUITY_VARIANCE,
    Quantity,
    Series,
)
from creditesg.scenario_files.reading.time_steps import STEP_NAMES
from schemas.funds import FundScenarios
from schemas.inputs.tables import ColumnUses
from schemas.market import SuppliedExtent, SuppliedScenarios

_COLUMNS = {
    **{str(series): series for series in (EQUITY_LOG_RETURN, EQUITY_VARIANCE, EQUITY_INCOME)},
    **{name: Series(Quantity.TREASURY, tenor=tenor) for name, tenor in YIELD_COLUMNS.items()},
}
# By the kind of credit. A government fund is not stored, but an export relies on its being sound.
_FUND_QUANTITIES: dict[str | None, tuple[Quantity, ...]] = {
    None: (),
    "simulated": (Quantity.GOVERNMENT_RETURN,),
    "implied": (Quantity.GOVERNMENT_RETURN, Quantity.TOTAL_RETURN, Quantity.EXCESS_RETURN),
}


class _Simulable(NamedTuple):
    """What we simulate if the files lack it. `headers` matches the columns that could be it."""

    title: str
    column: str
    headers: str


_RATES = _Simulable(
    "Treasury yields",
    "treasury_20y",
    r"yield|rate|treas|tsy|ust|spot|par|\d ?[ym]|[ym]\d|^[\d.]+$",
)
_EQUITY = _Simulable("equity returns", "equity_return", r"eq|stock|share|index|s&?p|cap|ret|^us$")


class SuppliedTables(NamedTuple):
    supplied_market: Parts[SuppliedScenarios]
    supplied_extent: SuppliedExtent
    supplied_columns: ColumnUses
    supplied_returns: Parts[FundScenarios]


@step("ingest.supplied_market")
def supplied_market(
    context: StepContext,
    files: list[RawFile],
    names: dict[str, str],
    factors: Factors | None,
    time_step: TimeStep | None,
    credit: str | None,
    maturities: dict[str, float],
    whole_curve: bool,
) -> SuppliedTables:
    """Read the user's scenarios, and store by scenario and month what the run needs of them.

    An export takes the rest from the files. A stored run with no `credit` is read as it was then.
    """
    of_funds = _FUND_QUANTITIES[credit]
    options = ScenarioOptions(
        names,
        factors,
        time_step,
        lambda series: _is_of_the_market(series) or series.quantity in of_funds,
        funds=list(maturities),
        section="market.supplied",
        maturities=() if whole_curve or not credit else (1.0, LONG_TENOR, *maturities.values()),
        may_skip_scenarios=not credit,
        small_blocks=bool(credit),
    )
    store = partial(_stored, context, options, implied=credit == "implied")
    return read_scenarios(files, options, context.on_progress, store)


def _stored(
    context: StepContext,
    options: ScenarioOptions,
    scenarios: ScenarioSet,
    notes: list[Note],
    *,
    implied: bool,
) -> SuppliedTables:
    context.notes[:] = notes
    source = listed(file.name for file in scenarios.files)
    if scenarios.step > 1:
        raise InputError(
            f"{source}: a step is a {STEP_NAMES[scenarios.step]}, but credit is drawn from each "
            "month's moves. Generate the scenarios again with monthly steps."
        )
    for column in scenarios.columns:
        if column.holds and column.holds.tenor not in (0, *GOES_TENORS):
            context.caveat(
                f"{column.file}: {column.name} is not read. Yields are kept at 1, 3 and 6 months "
                "and whole years to 30, and are linear between those given."
            )
    tenors = sorted(series.tenor for series in scenarios.series if series.tenor)
    has_equity = EQUITY_LOG_RETURN in scenarios.series
    if not has_equity and EQUITY_VARIANCE in scenarios.series:
        raise InputError(f"{source}: an equity variance needs its returns. Add equity_log_return.")
    if tenors and (tenors[0] > 1 or tenors[-1] < 20):
        context.caveat(
            f"{source}: yields run from {tenors[0]:g} to {tenors[-1]:g} years and are held level "
            "beyond, which affects durations and government returns."
        )
    for series, present in ((_RATES, bool(tenors)), (_EQUITY, has_equity)):
        if not present:
            _refuse_if_unmapped(scenarios, series, options)
            context.caveat(f"{source}: no {series.title}, so ours are used.")
    if not (tenors or has_equity):
        raise InputError(f"{source}: holds no Treasury yields or equity returns. Add either.")
    funds = _implying_funds(context, scenarios, options, source) if implied else []
    parts = context.store_parts(_parts(context, scenarios, source, funds))
    extent = {
        "scenarios": len(scenarios.numbers),
        "months": scenarios.months,
        "has_rates": bool(tenors),
        "in_order": scenarios.in_one_pass,
    }
    return SuppliedTables(
        parts["supplied_market"],
        SuppliedExtent(pd.DataFrame([extent])),
        ColumnUses(columns_table(scenarios.columns)),
        parts.get("supplied_returns", Parts(context.parts.artifacts, ())),
    )


def _implying_funds(
    context: StepContext, scenarios: ScenarioSet, options: ScenarioOptions, source: str
) -> list[str]:
    held = scenarios.series
    funds = [fund for fund in options.funds if Series(Quantity.EXCESS_RETURN, fund) in held]
    lacking = [fund for fund in options.funds if fund not in funds]
    remedy = f'map it in {options.section}.names, or set {options.section}.credit = "simulated"'
    for fund in lacking:
        if Series(Quantity.TOTAL_RETURN, fund) in held:
            twin = fund_names(HIGH_YIELD_TWIN if fund == HIGH_YIELD else fund)
            raise InputError(
                f"{source}: the corporate fund {fund} implies no spread without the government "
                f"fund of its maturity, {twin.goes_government} or {twin.airg_government}. Add "
                f"that, {remedy}."
            )
    if not funds:
        raise InputError(
            f"{source}: holds no corporate fund's returns, such as {fund_names(HIGH_YIELD).goes} "
            f"Price and Income, to imply spreads from. Add one, {remedy}."
        )
    if lacking:
        context.warn(
            f"{source}: holds no returns of {listed(lacking)}. The spreads there follow the other "
            "funds' returns, and the excess returns are our model's on those spreads."
        )
    return funds


def _refuse_if_unmapped(
    scenarios: ScenarioSet, lacking: _Simulable, options: ScenarioOptions
) -> None:
    for column in scenarios.columns:
        if not column.known and re.search(lacking.headers, column.name, re.IGNORECASE):
            mapping = options.mapping(column.name, lacking.column)
            raise InputError(
                f'{column.file}: no {lacking.title} were found, but the column "{column.name}" '
                f"could hold them. Map it to what it is, as in {mapping}, "
                f'or to "{UNUSED}" to use ours.'
            )


def _is_of_the_market(series: Series) -> bool:
    return series.quantity.startswith("equity") or series.tenor in GOES_TENORS


def _parts(
    context: StepContext, scenarios: ScenarioSet, source: str, funds: list[str]
) -> Iterator[Mapping[str, pa.Table]]:
    unread = {column.holds for column in scenarios.columns if column.use == UNUSED}
    stored = {n: s for n, s in _COLUMNS.items() if s in scenarios.series or s not in unread}
    first = 0
    for block in scenarios.blocks():
        context.notes.extend(note for note in block.notes if note not in context.notes)
        for series, values in block.values.items():
            if series.quantity.is_level and np.isnan(values[:, 0]).any():
                raise InputError(f"{source}: {series} has no month 0. Add the starting values.")
        columns = {name: block.values.get(series) for name, series in stored.items()}
        tables = {"supplied_market": grid_table(first, block.numbers, scenarios.months, columns)}
        if funds:
            excess = np.stack([block.values[Series(Quantity.EXCESS_RETURN, f)] for f in funds], 1)
            excess[:, :, 0] = 0.0
            batch = ScenarioBatch(tuple(funds), None, _without_float_noise(excess), first=first)
            tables["supplied_returns"] = batch.to_table()
        yield tables
        first += len(block.numbers)


def _without_float_noise(sums: Floats) -> Floats:
    """Sums of short decimals as the decimals that they are, which take a third of the room."""
    rounded = sums.round(12)
    return rounded if np.abs(rounded - sums).max() < 1e-15 else sums
