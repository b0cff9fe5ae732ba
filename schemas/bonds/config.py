"""What the sections that read bond lists and cash flows have in common."""

from typing import Annotated, Any, Literal

from pydantic import BeforeValidator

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
    date_order: Literal["mdy", "dmy", "ymd"] | None = None
    columns: dict[str, str] = {}  # noqa: RUF012 (pydantic copies defaults)
    unused: Names = ()

    def options(self) -> TableOptions:
        return TableOptions(**self.model_dump())


class BondFormat(TableFormat):
    coupon_unit: Literal["percent", "decimal"] | None = None


class Formats(Section):
    """How to read the files, where they leave room for doubt."""

    bonds: BondFormat = BondFormat()
    cash_flows: TableFormat = TableFormat()


class CurvesFormat(TableFormat):
    unit: RateUnit | None = None
