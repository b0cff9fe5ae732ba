"""How well implied spreads track the supplied returns, and the report's section on them."""

import pandas as pd

from creditesg.common.scenarios import SAMPLE
from creditesg.funds import implied
from creditesg.funds.report.implied import implied_section
from creditesg.lineage.artifacts import Parts
from creditesg.lineage.derivation import Rows
from creditesg.lineage.step import StepContext, step
from creditesg.market.grid import read_batch
from creditesg.report.html import sections_table
from schemas.acceptance import Acceptance
from schemas.funds import FundScenarios
from schemas.market import SuppliedExtent
from schemas.report import Sections
from schemas.scenario_files import ImpliedTracking

_METHODS = {
    "correlation": "correlation of the supplied excess return with the explained return",
    "tracking_error": "annual deviation of the supplied excess return less the explained return",
    "supplied_deviation": "annual deviation of the supplied excess return",
    "explained_deviation": "annual deviation of the explained return",
}


@step("accept.implied_tracking")
def tracking(
    context: StepContext,
    scenarios: Parts[FundScenarios],
    returns: Parts[FundScenarios],
    maturities: dict[str, float],
) -> ImpliedTracking:
    """Set the supplied excess returns beside those that the implied spreads explain."""
    funds, first = read_batch(returns, range(1)).funds, read_batch(scenarios, range(SAMPLE))
    table = list(implied.tracking(first, maturities, funds))
    for row in table:
        for name, method in _METHODS.items():
            context.derive(
                f"implied.{row.fund}.{name}",
                getattr(row, name),
                method=f"{method}, which is carry less duration times the implied spread's move, "
                f"in the first {row.scenarios:,} scenarios",
                rows=[Rows("supplied_extent")],
            )
    return ImpliedTracking(pd.DataFrame(table))


@step("publish.implied", output="implied_sections")
def section(
    context: StepContext,
    tracked: ImpliedTracking,
    ours: Acceptance,
    theirs: Acceptance,
    extent: SuppliedExtent,
) -> Sections:
    """Write the report's section on implied spreads, and warn of what limits them."""
    if failed := list(theirs.loc[theirs["verdict"] == "fail", "criterion"].unique()):
        context.caveat(
            f"The supplied fund returns fail {', '.join(failed)}. They are kept as they came, so "
            "that has no part in the verdict."
        )
    for fund, correlation in zip(tracked["fund"], tracked["correlation"], strict=True):
        if correlation < implied.LEAST_TRACKING:
            context.warn(
                f"The implied spread of {fund} explains its supplied excess return poorly, with a "
                f"correlation of {correlation:.2f}. Check that the columns are the right funds', "
                "and that its government fund has its duration.",
                fund,
            )
    return Sections(
        sections_table(implied_section(tracked, ours, theirs, extent["scenarios"].item()))
    )
