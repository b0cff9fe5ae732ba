"""What the sections that read bond lists and cash flows have in common."""

from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field

from creditesg.common.ratings import DEFAULT, parse_rating
from creditesg.reading.headed import TableOptions
from creditesg.reading.options import Names, RateUnit
from schemas.common.section import Section
from schemas.inputs.formats import FileFormat


def _rating(label: Any) -> str:
    rating = parse_rating(label) if isinstance(label, str) else None
    if rating is None or rating == DEFAULT:
        raise ValueError('give a rating, such as "AA"')
    return rating


Rating = Annotated[str, BeforeValidator(_rating)]


class TableFormat(FileFormat):
    date_order: Literal["mdy", "dmy", "ymd"] | None = Field(
        default=None,
        description="The order of day, month and year in dates, where the file leaves it in doubt.",
    )
    columns: dict[str, str] = Field(
        default_factory=dict,
        description="The heading of the column that holds each field, where it is not recognised.",
    )
    unused: Names = Field(
        default=(), description="The headings of columns that are meant to be left unread."
    )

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
