"""A large simulated bond portfolio: memory, speed against QuantLib, and growth with size."""

import tempfile
from datetime import date
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import QuantLib as ql

from benchmarks.figure import CREDITESG, Figure, best_time, run_process
from creditesg.common.frames import rows
from creditesg.lineage.runs import find_run
from creditesg.lineage.workspace import Workspace
from creditesg.market.table import market_from_table
from creditesg.migration.models import load_model
from creditesg.portfolio.book import Book
from creditesg.portfolio.economy import RISK_FREE, Economy
from creditesg.portfolio.outcomes import batches
from creditesg.portfolio.projection import Portfolio

AS_OF = date(2021, 12, 31)
BONDS, SCENARIOS = 3000, 10_000
_COUNT = ql.Thirty360(ql.Thirty360.BondBasis)
_GROUPS = 10


def measure() -> list[Figure]:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        _simulated_bonds().to_csv(folder / "bonds.csv", index=False)
        config = folder / "creditesg.toml"
        config.write_text(
            f'simulation.scenarios = {SCENARIOS}\nportfolio.holdings = "bonds.csv"\n', "utf-8"
        )
        usage = run_process([*CREDITESG, "run", config, "--workspace", folder / "w"], codes=(0, 1))
        run = find_run(Workspace.open(folder / "w"), None)
        holdings = run.table("portfolio_holdings")
        market = market_from_table(run.table("market_parameters"))
        economy = Economy(market, load_model(run.table("modulated_model")), seed=1)

    def seconds(bonds: int, scenarios: int, issuers: int = 1) -> float:
        rows = holdings.head(bonds).assign(issuers=issuers)
        portfolio = Portfolio(Book.of(rows, AS_OF, economy.states))
        chunks = batches(portfolio, range(scenarios))
        return best_time(lambda: [portfolio.project(economy, each).loss for each in chunks], 1)

    full, small = seconds(BONDS, SCENARIOS), seconds(BONDS // 2, SCENARIOS // 5)
    ours, theirs = full / (BONDS * SCENARIOS * economy.months), _quantlib(holdings, economy)
    few, many = (seconds(_GROUPS, SCENARIOS // 5, issuers) for issuers in (1000, 1_000_000))
    return [
        Figure(
            f"Peak memory of a run with {BONDS:,} bonds x {SCENARIOS:,} scenarios x 12 months",
            usage.gigabytes,
            "GB",
            at_most=2,
            detail=f"with Prefect's server; {usage.seconds:.0f} s",
        ),
        Figure(
            "A bond's monthly step, with migration and attribution, against repricing in QuantLib",
            theirs / ours,
            "x",
            at_least=100,
            detail=f"{1e9 * ours:.0f} ns against {1e6 * theirs:.1f} us",
        ),
        Figure(
            "Time for ten times the bonds x scenarios",
            full / small,
            "x",
            at_most=12,
            detail=f"{full:.1f} s against {small:.1f} s",
        ),
        Figure(
            "Time for a thousand times the issuers in each row",
            many / few,
            "x",
            at_most=10,
            detail=f"{many:.1f} s against {few:.1f} s",
        ),
    ]


def _simulated_bonds() -> pd.DataFrame:
    """Like a broad investment-grade fund: 600 issuers, and 13 years to run on average.

    A tenth of the bonds are floaters, and a tenth are callable.
    """
    rng = np.random.default_rng(1)
    issuer = rng.integers(600, size=BONDS)
    ratings = rng.choice(["AAA", "AA", "A", "BBB", "BB"], 600, p=[0.01, 0.08, 0.44, 0.44, 0.03])
    short, long = rng.uniform(3, 11, BONDS), rng.uniform(15, 35, BONDS)
    kind = rng.choice(["fixed", "floating", "callable"], BONDS, p=[0.8, 0.1, 0.1])
    floating = kind == "floating"
    years = np.where(floating | (rng.random(BONDS) < 2 / 3), short, long).round(2)
    calls = pd.Timestamp(AS_OF) + pd.to_timedelta((365 * years / 2).round(), "D")
    return pd.DataFrame(
        {
            "issuer": [f"Simulated {number}" for number in issuer],
            "id": range(BONDS),
            "sector": [f"Sector {number}" for number in issuer % 20],
            "rating": ratings[issuer],
            "par": 1e6,
            "price": rng.uniform(95, 105, BONDS).round(2),
            "coupon": rng.uniform(3, 6, BONDS).round(3),
            "maturity": years,
            "frequency": np.where(floating, 4, 2),
            "margin (bp)": np.where(floating, rng.integers(50, 200, BONDS), np.nan),
            "call date": calls.where(kind == "callable"),
            "call price": np.where(kind == "callable", 105, np.nan),
        }
    )


def _quantlib(holdings: pd.DataFrame, economy: Economy) -> float:
    """Seconds to reprice one bond. The bonds are built beforehand; only their curves change.

    A callable bond is priced twice, to its first call and to maturity, where we try every date.
    """
    today = ql.Settings.instance().evaluationDate = ql.Date.from_date(AS_OF)
    book = Book.of(holdings, AS_OF, economy.states)
    knots = book.schedule.grid.knots
    dates = [today + ql.Period(round(12 * years), ql.Months) for years in knots]
    spreads = book.spread_scales[:, None] * economy.starting_spreads(knots)
    discounts = economy.starting_treasury().discount(knots) * np.exp(-spreads * knots)
    curves = {state: ql.RelinkableYieldTermStructureHandle() for state in economy.states}
    bonds = []
    for row in rows(holdings):
        curve = ql.ZeroSpreadedTermStructure(curves[row.state], ql.makeQuoteHandle(row.add_on))
        bonds.append(_to_each_end(row, curves[RISK_FREE]))
        for bond in bonds[-1]:
            bond.setPricingEngine(ql.DiscountingBondEngine(ql.YieldTermStructureHandle(curve)))

    def reprice() -> float:
        for handle, factors in zip(curves.values(), discounts.tolist(), strict=True):
            handle.linkTo(ql.DiscountCurve(dates, [1.0, *factors[1:]], _COUNT))
        return sum(min(bond.NPV() for bond in ends) for ends in bonds)

    # It joins the knots log-linearly, so it agrees closely but not to rounding.
    if abs(reprice() / holdings["model_value"].sum() - 1) > 1e-3:
        raise ArithmeticError("QuantLib is not pricing the same bonds.")
    return best_time(reprice, 10) / len(bonds)


def _to_each_end(row: Any, treasury: Any) -> list[Any]:
    today, maturity = ql.Date.from_date(AS_OF), ql.Date.from_date(row.maturity)
    period, calendar = ql.Period(round(12 / row.frequency), ql.Months), ql.NullCalendar()
    days = list(ql.MakeSchedule(today - 200, maturity, period))
    index = ql.IborIndex(
        "rate", period, 0, ql.USDCurrency(), calendar, ql.Unadjusted, False, _COUNT, treasury
    )

    def coupon(start: Any, stop: Any) -> Any:
        if pd.isna(row.margin) or start <= today:
            return ql.FixedRateCoupon(stop, row.par, row.coupon, _COUNT, start, stop)
        floating = ql.IborCoupon(stop, row.par, start, stop, 0, index, 1.0, row.margin)
        floating.setPricer(ql.BlackIborCouponPricer())
        return floating

    ends = {maturity: 100.0}
    if pd.notna(row.call_date):
        ends[ql.Date.from_date(row.call_date)] = row.call_price
    bonds = []
    for end, price in ends.items():
        flows = [coupon(*pair) for pair in pairwise([*(day for day in days if day < end), end])]
        flows.append(ql.SimpleCashFlow(row.par * price / 100, end))
        bonds.append(ql.Bond(0, calendar, row.par, end, days[0], flows))
    return bonds
