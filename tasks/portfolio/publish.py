"""The portfolio's sections of the report."""

from creditesg.lineage.artifacts import Parts
from creditesg.lineage.step import StepContext, step
from creditesg.portfolio.allocation import rating_summary
from creditesg.portfolio.outcomes import migration_scores, return_statistics
from creditesg.portfolio.report.holdings import Basis, capital_section, holdings_section
from creditesg.portfolio.report.risk import checks_section, frontier_section, risk_section
from creditesg.portfolio.report.summary import summary_section
from creditesg.portfolio.sensitivities import MOST_SCENARIOS
from creditesg.report.html import sections_table
from schemas.acceptance import Acceptance
from schemas.bonds.tables import BondsLeftOut
from schemas.portfolio import (
    PortfolioClasses,
    PortfolioOutcomes,
    PortfolioSensitivities,
    ProjectionSettings,
)
from schemas.report import Sections
from tasks.portfolio.calibrate import CapitalTables, PricedHoldings
from tasks.portfolio.simulate import FrontierTables, RiskTables


@step("publish.portfolio", output="portfolio_sections")
def sections(
    context: StepContext,
    priced: PricedHoldings,
    left_out: BondsLeftOut,
    classes: PortfolioClasses,
    outcomes: Parts[PortfolioOutcomes],
    measured: RiskTables,
    sensitivities: PortfolioSensitivities,
    capital: CapitalTables,
    frontier: FrontierTables | None,
    settings: ProjectionSettings,
    level: float,
    model: str,
    acceptance: Acceptance,
) -> Sections:
    """Write the summary, and the sections on the holdings, their risk, capital and frontier."""
    results, holdings = outcomes.to_pandas(), priced.portfolio_holdings
    assets = classes["market_value"].sum()
    basis = Basis(
        model, level, settings.months, settings.step_months, settings.policy, len(results), assets
    )
    risk, migrations = measured.portfolio_risk, measured.portfolio_migrations
    parts = [
        summary_section(
            basis,
            risk,
            measured.portfolio_allocation,
            capital.market_capital,
            sensitivities,
            min(len(results), MOST_SCENARIOS),
        ),
        checks_section(basis, acceptance),
        holdings_section(
            basis, holdings, rating_summary(holdings), left_out, priced.portfolio_assumptions
        ),
        risk_section(
            basis,
            risk,
            measured.portfolio_allocation,
            results["loss"],
            return_statistics(results, assets),
            measured.portfolio_percentiles,
            migrations.assign(z=migration_scores(migrations)),
            dict(zip(holdings["id"], holdings["issuer"], strict=True)),
        ),
        capital_section(basis, capital.spread_factors, capital.market_capital, risk),
    ]
    if frontier:
        parts.append(frontier_section(basis, *frontier))
    return Sections(sections_table(*parts))
