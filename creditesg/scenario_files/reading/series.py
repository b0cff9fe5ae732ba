"""The series that a scenario file can hold, and a block of scenarios of them."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from enum import StrEnum
from typing import Protocol

from creditesg.common.arrays import Floats, Integers
from creditesg.common.notes import Note
from creditesg.common.tenors import tenor_label

MOST_MONTHS = 1800


class Quantity(StrEnum):
    SPREAD = "spread"
    EXCESS_RETURN = "excess_return"
    TOTAL_RETURN = "total_return"
    GOVERNMENT_RETURN = "government_return"
    CORPORATE_INCOME = "corporate_income"
    GOVERNMENT_INCOME = "government_income"
    TREASURY = "treasury"
    SPOT = "spot"
    EQUITY_RETURN = "equity_return"
    EQUITY_LOG_RETURN = "equity_log_return"
    EQUITY_INCOME = "equity_income"
    EQUITY_VARIANCE = "equity_variance"

    @property
    def is_level(self) -> bool:
        """A level stands at a month's end; any other quantity is earned over the month."""
        return self in (Quantity.SPREAD, Quantity.TREASURY, Quantity.SPOT, Quantity.EQUITY_VARIANCE)


FUND_QUANTITIES = (
    Quantity.SPREAD,
    Quantity.EXCESS_RETURN,
    Quantity.TOTAL_RETURN,
    Quantity.GOVERNMENT_RETURN,
)
# The part of each return that the GOES layout calls income.
INCOME_OF = {
    Quantity.TOTAL_RETURN: Quantity.CORPORATE_INCOME,
    Quantity.GOVERNMENT_RETURN: Quantity.GOVERNMENT_INCOME,
    Quantity.EQUITY_RETURN: Quantity.EQUITY_INCOME,
}


@dataclass(frozen=True, order=True)
class Series:
    """A quantity of one fund, a yield of one tenor in years, or a quantity of the equity."""

    quantity: Quantity
    fund: str = ""
    tenor: float = 0.0

    def __str__(self) -> str:
        if self.tenor:
            return f"{self.quantity}_{tenor_label(self.tenor)}"
        return f"{self.fund} {self.quantity}".strip()


SHORT_RATE = Series(Quantity.TREASURY, tenor=1.0)
LONG_RATE = Series(Quantity.TREASURY, tenor=20.0)
EQUITY_RETURN = Series(Quantity.EQUITY_RETURN)
EQUITY_LOG_RETURN = Series(Quantity.EQUITY_LOG_RETURN)
EQUITY_INCOME = Series(Quantity.EQUITY_INCOME)
EQUITY_VARIANCE = Series(Quantity.EQUITY_VARIANCE)


@dataclass(frozen=True)
class Column:
    """What became of a column, or of a whole file where `name` is empty.

    `use` is the field that it fed, or `UNUSED`. It is not `known` if no layout has such a name.
    """

    file: str
    name: str
    use: str
    holds: Series | None = None
    known: bool = True


@dataclass(frozen=True, eq=False)
class ScenarioBlock:
    """Decimals of shape (scenarios, steps + 1), for the scenarios that the file calls `numbers`.

    Step 0 is NaN for returns, and for levels that the file starts at step 1.
    """

    numbers: Integers
    values: Mapping[Series, Floats]
    notes: tuple[Note, ...] = ()


class ScenarioFile(Protocol):
    """One surveyed file. `blocks` reads it again, in order of scenario number.

    `step` is in months, where the file states it. `usual` gives the names of the series that its
    layout has as a rule. A file that is read in one pass has its `numbers` only afterwards.
    """

    name: str
    layout: str
    numbers: Integers
    steps: int
    step: int | None
    series: list[Series]
    usual: dict[Series, str]
    columns: list[Column]
    notes: list[Note]

    def blocks(self) -> Iterator[ScenarioBlock]: ...
