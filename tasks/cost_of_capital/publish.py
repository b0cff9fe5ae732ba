"""The report's sections on cost-of-capital spreads, capital and the calibration."""

from creditesg.bonds.report import valuation_table
from creditesg.cost_of_capital import report
from creditesg.cost_of_capital.basis import matrix_rating
from creditesg.cost_of_capital.offset import total_capital
from creditesg.lineage.step import StepContext, step
from creditesg.report.html import Section, sections_table
from schemas.bonds.tables import Payments
from schemas.cost_of_capital import (
    CostOfCapitalDiagnostics,
    CostOfCapitalErrors,
    CostOfCapitalParameters,
    CostOfCapitalPath,
)
from schemas.report import Sections
from tasks.cost_of_capital.calibrate.curves import OffsetTables, SpreadTables


@step("publish.cost_of_capital", output="cost_of_capital_sections")
def cost_of_capital(
    context: StepContext,
    rating: str,
    parameters: CostOfCapitalParameters,
    spread_tables: SpreadTables,
    offset_tables: OffsetTables,
    cash_flows: Payments,
    matched: bool,
) -> Sections:
    """Write the report's sections on the spreads, the liability curve and capital."""
    curve, durations = spread_tables
    liability_curve, valuation, balance, offset = offset_tables
    state = matrix_rating(rating, tuple(curve["rating"].unique()))
    assets = f"{state} bonds that match their value at every term" if matched else "the bonds given"
    spreads = report.spread_blocks(curve, parameters, state)
    totals = total_capital(offset)
    capital = [
        *report.offset_blocks(state, liability_curve, durations, balance, offset, totals, assets),
        valuation_table(valuation, cash_flows),
    ]
    return Sections(
        sections_table(
            Section("cost-of-capital", "Cost-of-capital spreads", 72, spreads),
            Section("capital-offset", "Liability curve and capital", 73, capital),
        )
    )


@step("publish.cost_of_capital_fit", output="cost_of_capital_fit_sections")
def calibration(
    context: StepContext,
    path: CostOfCapitalPath,
    errors: CostOfCapitalErrors,
    diagnostics: CostOfCapitalDiagnostics,
) -> Sections:
    """Write the report's section on the fit to market prices."""
    blocks = report.calibration_blocks(path, errors, diagnostics)
    section = Section("cost-of-capital-fit", "Cost of capital: calibration", 74, blocks)
    return Sections(sections_table(section))
