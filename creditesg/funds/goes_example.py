"""A simulated file in the layout of the NAIC's, to try things on. It is not the NAIC's model."""

import io
import zipfile
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.csv

from creditesg.bonds.fund_returns import corporate_returns, government_returns
from creditesg.common.arrays import Floats
from creditesg.common.bundled import DATA
from creditesg.common.frames import rows
from creditesg.common.raw_file import RawFile
from creditesg.common.tenors import GOES_TENORS
from creditesg.funds.model import FundModel
from creditesg.funds.published import PUBLISHED_START, read_by_fund
from creditesg.market.grid import from_month_zero
from creditesg.market.model import Market
from creditesg.scenario_files.layouts import GOES_EQUITY, STANDARD_FUNDS, goes_yield

DECIMALS = 6
# The tenors under six months, and then every coupon date.
_DATES = np.array([1 / 12, 0.25, *np.arange(1, 61) / 2])
_OTHER_EQUITY = (
    "Small Cap",
    "Aggressive US Equity",
    "Mid Cap",
    "Aggressive Foreign Equity",
    "International Diversified Equity",
)


def simulated_goes(scenarios: range, months: int, seed: int = 2026) -> dict[str, Floats]:
    """The 96 columns by name, each (scenarios, months + 1), from our own models."""
    published = RawFile.from_path(DATA / "published" / "academy_parameters_2022.csv")
    model = FundModel.from_entries(rows(read_by_fund([published]).table))
    paths = Market().simulate(seed, scenarios, months)
    number, month = np.meshgrid(np.array(scenarios) + 1.0, np.arange(months + 1.0), indexing="ij")
    columns = {"Scen": number, "TIME": month}
    # The generator's curve is taken for the spot curve, which saves bootstrapping it.
    spot = paths.par_yields(_DATES.tolist())
    discount = np.exp(-_DATES[2:, None] * spot[:, 2:])
    coupons = 2 * (1 - discount) / discount.cumsum(axis=1)
    par = np.concatenate([2 * np.expm1(spot[:, :2] / 2), coupons], axis=1)
    for kind, curve in (("Spot", spot), ("Coupon", par)):
        for tenor in GOES_TENORS:
            columns[goes_yield(tenor, kind)] = curve[:, _DATES.searchsorted(tenor)]

    yields = par[:, _DATES.searchsorted(model.maturities)]
    credit = model.paths(PUBLISHED_START, paths.credit_shock, yields)
    assert credit.spread is not None
    assert credit.excess_return is not None
    government = government_returns(yields, model.maturities)
    corporate = corporate_returns(government, credit.spread, credit.excess_return[:, :, 1:])
    cash = par[:, 1, :-1] / 12
    funds = {"Money Market": (np.zeros_like(cash), cash)}
    for at, names in enumerate(STANDARD_FUNDS[fund] for fund in model.funds):
        funds[names.goes] = corporate.price[:, at], corporate.income[:, at]
        if names != STANDARD_FUNDS["hy"]:
            funds[names.goes_government] = government.price[:, at], government.income[:, at]
    noise = np.random.default_rng([seed, scenarios.start])
    for name in (GOES_EQUITY, *_OTHER_EQUITY):
        specific = 0.0 if name == GOES_EQUITY else noise.normal(0, 0.025, cash.shape)
        income = noise.uniform(0.001, 0.002, cash.shape)
        funds[name] = np.expm1(paths.equity_log_return + specific) - income, income
    for name, (price, income) in funds.items():
        columns[f"{name} Price"], columns[f"{name} Income"] = map(from_month_zero, (price, income))
    return columns


def write_example(path: Path, scenarios: int = 200, months: int = 360) -> None:
    """A zip of one CSV file."""
    columns = simulated_goes(range(scenarios), months)
    table = pa.table({name: values.round(DECIMALS).ravel() for name, values in columns.items()})
    text = io.BytesIO()
    pyarrow.csv.write_csv(table, text, pyarrow.csv.WriteOptions(quoting_header="none"))
    with zipfile.ZipFile(path, "w") as archive:
        # With no date of its own, the member is the same whenever it is written.
        member = zipfile.ZipInfo(path.with_suffix(".csv").name)
        archive.writestr(member, text.getbuffer(), zipfile.ZIP_DEFLATED, compresslevel=1)
