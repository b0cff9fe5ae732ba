"""The report's sections on the PPA curve and the liability index."""

from creditesg.bonds.liabilities import described
from creditesg.bonds.report import valuation_table
from creditesg.lineage.step import StepContext, step
from creditesg.ppa import report
from creditesg.ppa.spline import rms_error
from creditesg.report.html import Section, sections_table
from schemas.bonds.tables import Payments, PresentValues
from schemas.ppa import (
    LiabilityIndexLevels,
    LiabilityReturns,
    PpaCurve,
    PpaExcluded,
    PpaPoints,
    PpaSelection,
)
from schemas.report import Sections


@step("publish.ppa", output="ppa_sections")
def ppa(
    context: StepContext,
    selection: PpaSelection,
    excluded: PpaExcluded,
    points: PpaPoints,
    curves: PpaCurve,
    valuation: PresentValues,
    cash_flows: Payments,
) -> Sections:
    """Write the report's section on the PPA curves."""
    error = rms_error(selection["yield_error"].to_numpy())
    blocks = [
        *report.curve_blocks(selection, excluded, points, curves, error),
        valuation_table(valuation, cash_flows),
    ]
    return Sections(sections_table(Section("ppa", "PPA curve", 70, blocks)))


@step("publish.liability_index", output="liability_index_sections")
def liability_index(
    context: StepContext,
    index: LiabilityIndexLevels,
    returns: LiabilityReturns,
    cash_flows: Payments,
) -> Sections:
    """Write the report's section on the liability index."""
    blocks = report.index_blocks(index, returns, described(cash_flows))
    section = Section("liability-index", "Liability index", 71, blocks)
    return Sections(sections_table(section))
