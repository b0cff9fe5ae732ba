"""The liability value and the capital that are reported from the cost-of-capital curve."""

from creditesg.common.frames import rows
from creditesg.cost_of_capital.basis import SECTION
from creditesg.cost_of_capital.offset import total_capital
from creditesg.lineage.derivation import Number
from creditesg.lineage.headline import Headline
from creditesg.lineage.step import StepContext, step
from schemas.bonds.tables import PresentValues
from schemas.cost_of_capital import CapitalOffset
from schemas.report import Headlines

_TOTALS = {"assets": "before", "net": "after"}


@step("accept.cost_of_capital_headlines", output="cost_of_capital_headlines")
def balance(context: StepContext, valuation: PresentValues, offset: CapitalOffset) -> Headlines:
    """List the liabilities' value, and the capital before and after their offset."""
    found = [
        Headline(
            f"{SECTION}.liability.present_value",
            "Liability value on the cost-of-capital curve",
            "amount",
            valuation.set_index("curve")["present_value"]["liability"],
            f"{SECTION}_valuation",
        )
    ]
    totals = total_capital(offset)
    for side, when in _TOTALS.items():
        number = context.derive(
            f"{SECTION}.{side}.capital",
            totals[side],
            method="the sum of the losses under the contagion, liquidity and sentiment shocks, "
            "in which a gain under one shock counts as nothing",
            terms={
                row.risk: Number(f"{SECTION}.{side}.{row.risk}", getattr(row, side))
                for row in rows(offset)
            },
        )
        title = f"Credit capital {when} the liabilities' offset"
        found.append(Headline(number.name, title, "amount", number.value, "capital_offset"))
    return Headlines.listing(found)
