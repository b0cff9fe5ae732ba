"""What a verdict covers, and what it does not."""

import json
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import asdict, dataclass
from datetime import date
from typing import Self

import pandas as pd

_TITLES = {
    "fund": "the fund model",
    "files": "the checked files",
    "ppa": "the PPA curves",
    "cost_of_capital": "the cost-of-capital spreads",
    "jlt": "the JLT model",
    "jlt_cir": "the JLT model with CIR",
    "modulated": "the modulated model",
    "eigenvalue": "the eigenvalue model",
    "user": "your own model",
    "vm20": "the VM-20 spreads",
    "transitions": "the transition matrix",
    "yields": "the history of Treasury yields",
    "portfolio.holdings": "the portfolio's holdings",
    "ppa.bonds": "the PPA bonds",
}


@dataclass(frozen=True)
class Scope:
    """The counts are of the criteria that decide the verdict.

    `stand_ins` are the inputs that bundled data stands in for. An age counts from the last date of
    that data to as_of, and is negative if the data is later. `not_covered` names results that the
    run publishes and no criterion tests.
    """

    assessed: int
    not_assessed: int
    stand_ins: list[str]
    stand_in_age_months: dict[str, int]
    models: list[str]
    not_covered: list[str]

    @classmethod
    def of(
        cls,
        verdicts: pd.Series,
        stand_ins: Mapping[str, date],
        as_of: date,
        models: Iterable[str],
        not_covered: Iterable[str],
    ) -> Self:
        ages = {
            name: 12 * (as_of.year - day.year) + as_of.month - day.month
            for name, day in stand_ins.items()
        }
        unassessed = int((verdicts == "not_assessed").sum())
        covered = list(dict.fromkeys(models))
        return cls(
            len(verdicts) - unassessed, unassessed, list(ages), ages, covered, list(not_covered)
        )

    @classmethod
    def from_json(cls, text: str) -> Self:
        return cls(**json.loads(text))

    def to_json(self) -> str:
        return json.dumps(asdict(self))

    @property
    def text(self) -> str:
        """The same sentences wherever the verdict is shown."""
        models = _joined([_TITLES.get(name, name) for name in self.models])
        untested = " or ".join(_TITLES.get(name, name) for name in self.not_covered)
        others = f", but not {untested}" if untested else ""
        text = (
            f"The verdict covers {models}{others}, with {self.assessed} of "
            f"{self.assessed + self.not_assessed} criteria assessed."
        )
        if self.stand_ins:
            aged = [
                f"{_TITLES.get(name, name)} ({_age(months)})"
                for name, months in self.stand_in_age_months.items()
            ]
            text += f" Bundled data stands in for {_joined(aged)}."
        return text


def _joined(words: Sequence[str]) -> str:
    return " and ".join(filter(None, [", ".join(words[:-1]), *words[-1:]]))


def _age(months: int) -> str:
    if not months:
        return "of the valuation month"
    years, rest = divmod(abs(months), 12)
    parts = [f"{n} {unit}{'s' * (n > 1)}" for n, unit in ((years, "year"), (rest, "month")) if n]
    return f"{' '.join(parts)} {'old' if months > 0 else 'after the valuation date'}"
