"""A large simulated bond portfolio: memory, speed against QuantLib, and growth with size."""

import tempfile
from datetime import date
from pathlib import Path

import numpy as np
import pandas as pd
import QuantLib as ql

from benchmarks.figure import CREDITESG, Figure, best_time, run_process
from creditesg.common.frames import rows
from creditesg.lineage.runs import find_run
from creditesg.lineage.workspace import Workspace
from creditesg.market.table import market_from_table
from creditesg.migration.models import load_model
from creditesg.portfolio.economy import Economy
from creditesg.portfolio.holdings import Book
from creditesg.portfolio.outcomes import batches
from creditesg.portfolio.projection import Portfolio

AS_OF = date(2021, 12, 31)
BONDS, SCENARIOS = 3000, 10_000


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

    def seconds(bonds: int, scenarios: int) -> float:
        portfolio = Portfolio(Book.of(holdings.head(bonds), AS_OF, economy.states))
        chunks = batches(portfolio, range(scenarios))
        return best_time(lambda: [portfolio.project(economy, each).loss for each in chunks], 1)

    full, small = seconds(BONDS, SCENARIOS), seconds(BONDS // 2, SCENARIOS // 5)
    ours, theirs = full / (BONDS * SCENARIOS * economy.months), _quantlib(holdings, economy)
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
    ]


def _simulated_bonds() -> pd.DataFrame:
    """Like a broad investment-grade fund: 600 issuers, and 13 years to run on average."""
    rng = np.random.default_rng(1)
    issuer = rng.integers(600, size=BONDS)
    ratings = rng.choice(["AAA", "AA", "A", "BBB", "BB"], 600, p=[0.01, 0.08, 0.44, 0.44, 0.03])
    short, long = rng.uniform(3, 11, BONDS), rng.uniform(15, 35, BONDS)
    return pd.DataFrame(
        {
            "issuer": [f"Simulated {number}" for number in issuer],
            "id": range(BONDS),
            "sector": [f"Sector {number}" for number in issuer % 20],
            "rating": ratings[issuer],
            "par": 1e6,
            "price": rng.uniform(95, 105, BONDS).round(2),
            "coupon": rng.uniform(3, 6, BONDS).round(3),
            "maturity": np.where(rng.random(BONDS) < 2 / 3, short, long).round(2),
        }
    )


def _quantlib(holdings: pd.DataFrame, economy: Economy) -> float:
    """Seconds to reprice one bond. The bonds are built beforehand; only their curves change."""
    today = ql.Settings.instance().evaluationDate = ql.Date.from_date(AS_OF)
    count = ql.Thirty360(ql.Thirty360.BondBasis)
    knots = Book.of(holdings, AS_OF, economy.states).schedule.grid.knots
    dates = [today + ql.Period(round(12 * years), ql.Months) for years in knots]
    discounts = dict(zip(economy.states, economy.starting_discounts(knots).tolist(), strict=True))
    curves = {state: ql.RelinkableYieldTermStructureHandle() for state in economy.states}
    bonds = []
    for row in rows(holdings):
        schedule = ql.MakeSchedule(today - 200, ql.Date.from_date(row.maturity), ql.Period("6M"))
        bond = ql.FixedRateBond(0, row.par, schedule, [row.coupon], count, ql.Unadjusted)
        curve = ql.ZeroSpreadedTermStructure(curves[row.state], ql.makeQuoteHandle(row.add_on))
        bond.setPricingEngine(ql.DiscountingBondEngine(ql.YieldTermStructureHandle(curve)))
        bonds.append(bond)

    def reprice() -> float:
        for state, handle in curves.items():
            handle.linkTo(ql.DiscountCurve(dates, [1.0, *discounts[state][1:]], count))
        return sum(bond.NPV() for bond in bonds)

    # It joins the knots log-linearly, so it agrees closely but not to rounding.
    if abs(reprice() / holdings["model_value"].sum() - 1) > 1e-3:
        raise ArithmeticError("QuantLib is not pricing the same bonds.")
    return best_time(reprice, 10) / len(bonds)
