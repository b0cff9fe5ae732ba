"""The liability values that are reported from the PPA curves."""

from creditesg.common.frames import rows
from creditesg.lineage.headline import Headline
from creditesg.lineage.step import StepContext, step
from schemas.bonds.tables import PresentValues
from schemas.report import Headlines


@step("accept.ppa_headlines", output="ppa_headlines")
def liabilities(context: StepContext, valuation: PresentValues) -> Headlines:
    """List the liabilities' value on each curve."""
    return Headlines.listing(
        Headline(
            f"{row.curve}.present_value",
            f"Liability value on the {row.curve.replace('ppa', 'PPA')} curve",
            "amount",
            row.present_value,
            "ppa_valuation",
            main=row.curve == "ppa",
        )
        for row in rows(valuation)
    )
