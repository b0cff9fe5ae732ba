"""The columns of the GOES layout, for a block of scenarios."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from creditesg.bonds.treasury import spot_yields
from creditesg.common.arrays import Floats
from creditesg.common.tenors import GOES_TENORS
from creditesg.market.grid import from_month_zero
from creditesg.scenario_files.layouts import GOES_EQUITY, fund_names, goes_yield
from creditesg.scenario_files.reading.series import EQUITY_RETURN, Quantity, Series
from creditesg.scenario_files.stored_sets import CompleteScenarios

# A GOES file has 84 columns; at full precision it would be twice the size.
YIELD_DECIMALS, RETURN_DECIMALS = 8, 10


class GoesColumn(NamedTuple):
    """`part` is 1 for a return's income, else 0. `values` are (scenarios, months + 1)."""

    name: str
    series: Series
    part: int
    values: Floats


def goes_columns(
    block: CompleteScenarios,
    wanted: Callable[[Series], bool],
    warn: Callable[[str], None],
    *,
    spreads: bool,
) -> list[GoesColumn]:
    """Only what is `wanted` is worked out. Returns are 0 in month 0."""
    columns = list(_yields(block, wanted, warn))

    def add(name: str, series: Series, price: Floats, income: Floats) -> None:
        for part, (word, values) in enumerate((("Price", price), ("Income", income))):
            rounded = from_month_zero(values.round(RETURN_DECIMALS))
            columns.append(GoesColumn(f"{name} {word}", series, part, rounded))

    for at, fund in enumerate(block.funds):
        if wanted(series := Series(Quantity.TOTAL_RETURN, fund)):
            returns = block.corporate
            add(fund_names(fund).goes, series, returns.price[:, at], returns.income[:, at])
    for at, fund in block.with_government_series:
        if wanted(series := Series(Quantity.GOVERNMENT_RETURN, fund)):
            name, returns = fund_names(fund).goes_government, block.government
            add(name, series, returns.price[:, at], returns.income[:, at])
    if wanted(series := EQUITY_RETURN):
        equity = np.expm1(block.equity_log_return)
        income = np.zeros_like(equity) if block.equity_income is None else block.equity_income
        add(GOES_EQUITY, series, equity - income, income)
    for at, fund in enumerate(block.funds if spreads else ()):
        name, values = f"{fund_names(fund).goes} Spread", block.spread[:, at].round(YIELD_DECIMALS)
        columns.append(GoesColumn(name, Series(Quantity.SPREAD, fund), 0, values))
    return columns


def _yields(
    block: CompleteScenarios, wanted: Callable[[Series], bool], warn: Callable[[str], None]
) -> Iterator[GoesColumn]:
    for kind, quantity in (("Spot", Quantity.SPOT), ("Coupon", Quantity.TREASURY)):
        series = [Series(quantity, tenor=tenor) for tenor in GOES_TENORS]
        if not any(map(wanted, series)):
            continue
        yields = _spots(block, warn) if kind == "Spot" else block.treasury.par_yields(GOES_TENORS)
        for place, each in enumerate(series):
            if wanted(each):
                values = yields[:, place].round(YIELD_DECIMALS)
                yield GoesColumn(goes_yield(each.tenor, kind), each, 0, values)


def _spots(block: CompleteScenarios, warn: Callable[[str], None]) -> Floats:
    # The layout's spot yields compound continuously, though its coupon yields do twice a year.
    spot = 2 * np.log1p(spot_yields(block.treasury, GOES_TENORS) / 2)
    if np.isnan(spot).any():
        warn(
            "In some months the par curve is so high and steep that it implies no positive "
            "discount factor at its longest tenors. Those spot yields repeat the last that exists."
        )
        for place in range(1, len(GOES_TENORS)):
            np.copyto(spot[:, place], spot[:, place - 1], where=np.isnan(spot[:, place]))
    return spot
