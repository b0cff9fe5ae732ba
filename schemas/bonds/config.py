"""What the sections that read bond lists and cash flows have in common."""

from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field

from creditesg.common.ratings import DEFAULT, parse_rating
from creditesg.reading.headed import TableOptions
from creditesg.reading.options import RateUnit
from schemas.common.section import Section, with_parameters


def _rating(label: Any) -> str:
    rating = parse_rating(label) if isinstance(label, str) else None
    if rating is None or rating == DEFAULT:
        raise ValueError('give a rating, such as "AA"')
    return rating


Rating = Annotated[str, BeforeValidator(_rating)]


@with_parameters(TableOptions)
class TableFormat(Section):
    def options(self) -> TableOptions:
        return TableOptions(**self.model_dump())


class BondFormat(TableFormat):
    coupon_unit: Literal["percent", "decimal"] | None = Field(
        default=None, description="The unit of the coupons, where the list leaves it in doubt."
    )


class Formats(Section):
    """How to read the files, where they leave room for doubt."""

    bonds: BondFormat = Field(default=BondFormat(), description="How to read the bond lists.")
    cash_flows: TableFormat = Field(
        default=TableFormat(), description="How to read the cash flow files."
    )


class CurvesFormat(TableFormat):
    unit: RateUnit | None = Field(
        default=None, description="The unit of the rates, where the file leaves it in doubt."
    )
