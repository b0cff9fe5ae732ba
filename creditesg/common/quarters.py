"""Calendar quarters, written as 2021Q4."""

import re
from dataclasses import dataclass
from datetime import date, timedelta
from typing import Self

from creditesg.common.errors import InputError

# Stands for the quarter of as_of, in a path or an address.
PLACEHOLDER = "{quarter}"


@dataclass(frozen=True, order=True)
class Quarter:
    year: int
    number: int

    @classmethod
    def parse(cls, text: str) -> Self:
        match = re.fullmatch(r"([12][0-9]{3})[- ]?[Qq]([1-4])", text.strip())
        if not match:
            raise InputError(f"{text!r} is not a quarter. Write one as 2021Q4.")
        return cls(int(match[1]), int(match[2]))

    @classmethod
    def containing(cls, day: date) -> Self:
        return cls(day.year, (day.month + 2) // 3)

    @classmethod
    def ended_before(cls, day: date) -> Self:
        """The latest quarter that was over when `day` began."""
        return cls.containing(day).shifted(-1)

    @property
    def start(self) -> date:
        return date(self.year, 3 * self.number - 2, 1)

    @property
    def end(self) -> date:
        return self.shifted(1).start - timedelta(days=1)

    def shifted(self, quarters: int) -> Self:
        year, index = divmod(4 * self.year + self.number - 1 + quarters, 4)
        return type(self)(year, index + 1)

    def through(self, last: "Quarter") -> list[Self]:
        count = 4 * (last.year - self.year) + last.number - self.number + 1
        return [self.shifted(step) for step in range(count)]

    def __str__(self) -> str:
        return f"{self.year}Q{self.number}"
