"""Which series each column of a tidy, GOES, ACLI or UST header holds."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

from creditesg.common.errors import InputError
from creditesg.common.notes import listed
from creditesg.common.tenors import GOES_TENORS, tenor_in_years
from creditesg.reading.column_uses import UNUSED
from creditesg.reading.headings import REMARK_HEADING
from creditesg.scenario_files.layouts import (
    ACLI_FUNDS,
    AIRG_TENORS,
    GOES_EQUITY,
    GOES_OTHER_FUNDS,
    STANDARD_FUNDS,
    goes_yield,
)
from creditesg.scenario_files.reading.names import fund_named, plain, stem
from creditesg.scenario_files.reading.options import STEP_MONTHS, ScenarioOptions
from creditesg.scenario_files.reading.series import (
    EQUITY_LOG_RETURN,
    EQUITY_RETURN,
    EQUITY_VARIANCE,
    FUND_QUANTITIES,
    INCOME_OF,
    LONG_RATE,
    Quantity,
    Series,
)

_STEPS = {"month": 1, "time": None, **STEP_MONTHS, "halfyear": 6}
_KEYS = (("scenario", "scen"), tuple(_STEPS), ("fund",))
_TIDY_YIELD = re.compile(r"treasury_(?=[\d.]*[1-9])(\d+(?:\.\d+)?)(m|y)")
_GOES_YIELD = re.compile(r"us_treasury_([1-9]\d*)_(m|y)(?:onth|ear)_yield_(coupon|spot)")
_GOES_RETURN = re.compile(r"(.+)_(price|income)")
_USER_FUND = re.compile(r"(.+)_(corp|govt)_bonds")
_TENOR = re.compile(r"(?=.*[1-9])\d*[.,]?\d+")
_LONGEST_TENOR = 100
# Columns that a layout is known to have, and that no result depends on.
_IGNORED = re.compile(
    "|".join(
        [
            REMARK_HEADING.pattern,
            r"|unnamed:_\d+|__index_level_\d+__|price_return|income_return|treasury_yield",
            r"mm|money_market|govt?_(\d+_\d+|long)",
            *(f"{plain(fund)}_(price|income)" for fund in GOES_OTHER_FUNDS),
            UNUSED,
        ]
    )
)

_Places = dict[Series, tuple[int, ...]]


@dataclass(frozen=True)
class Header:
    """Places in the header. A series is the sum of its `columns`, such as price and income.

    With a `fund` column, a fund's series is listed once, with no fund named. `step` is in months,
    where the header can be trusted for it. `unknown` columns are none of the layout's, and `usual`
    gives the layout's name for each series that its files have as a rule.
    """

    layout: str
    scenario: int
    month: int
    fund: int | None
    step: int | None
    columns: Mapping[Series, tuple[int, ...]]
    unknown: frozenset[int]
    usual: Mapping[Series, str]


def read_header(file: str, cells: Sequence[str], options: ScenarioOptions) -> Header:
    header = [fund_named(cell, options.names) for cell in cells]
    keys = [next((header.index(n) for n in names if n in header), None) for names in _KEYS]
    scenario, month, fund = keys
    if scenario is None or month is None:
        key = "scenario" if scenario is None else "month"
        raise InputError(
            f"{file}: has no {key} column among {listed(cells, 20)}, the line over the numbers. "
            f"Rename the column, or set {options.mapping('its name', key)}. "
            f"To pass over the file, set {options.mapping(file, UNUSED)}."
        )
    relevant = {at: name for at, name in enumerate(header) if not _is_ignored(name, options)}
    if repeated := [cells[at] for at, name in relevant.items() if header.count(name) > 1]:
        raise InputError(f"{file}: the columns {listed(repeated)} repeat a name. Keep one of each.")
    others = {name: at for at, name in relevant.items() if at not in keys}
    marked = cells[scenario].strip(' "').startswith("//")
    is_curve = marked or re.search(r"(?<![a-z])ust(?![a-z])", stem(file, options.names))
    of_funds = others.keys() & ACLI_FUNDS
    if fund is None and is_curve and not of_funds and any(map(_TENOR.fullmatch, others)):
        layout, (columns, usual) = "AIRG", _curve_columns(file, others)
    elif fund is None and (marked or of_funds):
        layout, (columns, usual) = "ACLI", _acli_columns(file, others, options)
    elif (goes := _goes_columns(file, others))[0]:
        layout, usual = "GOES", goes[1]
        columns = goes[0]
        for series, places in _tidy_columns(file, others, fund)[0].items():
            _add(file, others, columns, series, *places)
    else:
        layout, (columns, usual) = "tidy", _tidy_columns(file, others, fund)
    step = _STEPS[header[month]]
    # ACLI's column says Month whatever the step, and a mapping to month may only name the column.
    if step == 1 and (layout == "ACLI" or plain(cells[month]) != "month"):
        step = None
    unknown = frozenset(others.values()).difference(*columns.values())
    return Header(layout, scenario, month, fund, step, columns, unknown, usual)


def _is_ignored(name: str, options: ScenarioOptions) -> bool:
    return bool(_IGNORED.fullmatch(name)) and name not in options.funds


def _add(file: str, header: Mapping[str, int], columns: _Places, series: Series, *at: int) -> None:
    if series in columns:
        names = (name for name, place in header.items() if place in (*columns[series], *at))
        raise InputError(f"{file}: the columns {listed(names)} each hold {series}. Keep one.")
    columns[series] = at


def _curve_columns(file: str, header: Mapping[str, int]) -> tuple[_Places, dict[Series, str]]:
    columns: _Places = {}
    for name in filter(_TENOR.fullmatch, header):
        if (years := float(name.replace(",", "."))) > _LONGEST_TENOR:
            raise InputError(f"{file}: the column {name} is no tenor in years. Head it so, as 20.")
        _add(file, header, columns, Series(Quantity.TREASURY, tenor=years), header[name])
    return columns, {Series(Quantity.TREASURY, tenor=t): f"{t:g}".lstrip("0") for t in AIRG_TENORS}


def _acli_columns(
    file: str, header: Mapping[str, int], options: ScenarioOptions
) -> tuple[_Places, dict[Series, str]]:
    name = stem(file, options.names)
    if ("spread" in name) == ("excess" in name):
        raise InputError(
            f"{file}: has a column for each fund, but its name does not say what they hold. Call "
            f"it CREDIT_SPREADS.csv or EXCESS_RETURNS.csv, or map it to one of those or to "
            f"{UNUSED}: {options.mapping(file, 'CREDIT_SPREADS')}."
        )
    quantity = Quantity.SPREAD if "spread" in name else Quantity.EXCESS_RETURN
    columns: _Places = {Series(quantity, fund): (place,) for fund, place in header.items()}
    return columns, {Series(quantity, f): ACLI_FUNDS.get(f, f) for f in options.funds}


def _tidy_columns(
    file: str, header: Mapping[str, int], fund: int | None
) -> tuple[_Places, dict[Series, str]]:
    columns: _Places = {}
    for name, place in header.items():
        if tenor := _TIDY_YIELD.fullmatch(name):
            series = Series(Quantity.TREASURY, tenor=tenor_in_years(*tenor.groups()))
            _add(file, header, columns, series, place)
        elif name in FUND_QUANTITIES and fund is None:
            raise InputError(f"{file}: has a column {name} but none called fund. Add one.")
        elif name in FUND_QUANTITIES or (name in set(Quantity) and name.startswith("equity")):
            columns[Series(Quantity(name))] = (place,)
    of_funds = [] if fund is None else [Series(Quantity.SPREAD), Series(Quantity.EXCESS_RETURN)]
    usual = [*of_funds, LONG_RATE, EQUITY_LOG_RETURN, EQUITY_VARIANCE]
    return columns, {series: str(series) for series in usual}


def _goes_columns(file: str, header: Mapping[str, int]) -> tuple[_Places, dict[Series, str]]:
    usual = {Series(Quantity.TREASURY, tenor=t): goes_yield(t, "Coupon") for t in GOES_TENORS}
    assets = {EQUITY_RETURN: GOES_EQUITY}
    for fund, known in STANDARD_FUNDS.items():
        assets[Series(Quantity.TOTAL_RETURN, fund)] = known.goes
        assets[Series(Quantity.GOVERNMENT_RETURN, fund)] = known.goes_government
    columns: _Places = {}
    for name, place in header.items():
        if tenor := _GOES_YIELD.fullmatch(name):
            quantity = Quantity.SPOT if tenor[3] == "spot" else Quantity.TREASURY
            years = tenor_in_years(tenor[1], tenor[2])
            _add(file, header, columns, Series(quantity, tenor=years), place)
        elif (part := _GOES_RETURN.fullmatch(name)) and (series := _goes_asset(part[1], assets)):
            price, income = f"{part[1]}_price", f"{part[1]}_income"
            if price not in header or income not in header:
                asset = assets.get(series, part[1].replace("_", " "))
                raise InputError(
                    f"{file}: a total return needs both {asset} Price and {asset} Income. "
                    "Add the missing column."
                )
            columns[series] = (header[price], header[income])
            columns[replace(series, quantity=INCOME_OF[series.quantity])] = (header[income],)
        elif name.endswith("_spread"):
            series = _goes_asset(name.removesuffix("_spread"), assets)
            if series and series.quantity == Quantity.TOTAL_RETURN:
                columns[replace(series, quantity=Quantity.SPREAD)] = (place,)
    return columns, usual | {series: f"{name} Price and Income" for series, name in assets.items()}


def _goes_asset(name: str, assets: Mapping[Series, str]) -> Series | None:
    for series, known in assets.items():
        if name == plain(known):
            return series
    if custom := _USER_FUND.fullmatch(name):
        corporate = custom[2] == "corp"
        return Series(Quantity.TOTAL_RETURN if corporate else Quantity.GOVERNMENT_RETURN, custom[1])
    return None
