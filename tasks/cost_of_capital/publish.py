"""The report's sections on liability curves."""

from creditesg.bonds.report import described, valuation_table
from creditesg.cost_of_capital import report as curves_capital
from creditesg.cost_of_capital.basis import matrix_rating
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
from tasks.cost_of_capital.calibrate.offset import OffsetTables
from tasks.cost_of_capital.calibrate.spreads import SpreadTables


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
    curve, durations = spread_tables
    liability_curve, valuation, balance, offset = offset_tables
    state = matrix_rating(rating, tuple(curve["rating"].unique()))
    assets = f"{state} bonds that match their value at every term" if matched else "the bonds given"
    spreads = curves_capital.spread_blocks(curve, parameters, state)
    capital = [
        *curves_capital.offset_blocks(state, liability_curve, durations, balance, offset, assets),
        valuation_table(valuation, f"The value of {described(cash_flows)}"),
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
    blocks = curves_capital.calibration_blocks(path, errors, diagnostics)
    section = Section("cost-of-capital-fit", "Cost of capital: calibration", 74, blocks)
    return Sections(sections_table(section))
