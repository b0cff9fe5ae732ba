"""The choices of method in calibrating the funds' spreads."""

from dataclasses import dataclass
from typing import Annotated, Literal

from pydantic import Field

from creditesg.common.parameters import parameter

ACADEMY_BETA = 0.03

Speed = Annotated[float, Field(ge=0.002, le=1)]


@dataclass(frozen=True)
class SpreadMethod:
    beta: Speed | Literal["solve"] = parameter(
        "Each fund's log spread closes this share of its gap to ln tau in a month. With "
        '"solve", each fund takes the value nearest 0.03 that meets the halfway criterion.',
        default=ACADEMY_BETA,
    )
    estimator: Literal["likelihood", "credibility"] = parameter(
        'A history is fitted by maximum "likelihood", or its variance is blended with the '
        'published one by "credibility".',
        default="likelihood",
    )
    credibility_months: int = parameter(
        "Under credibility, the published variance counts as this many months of history.",
        default=120,
        ge=1,
    )
    weak_history: Literal["stop", "published", "continue"] = parameter(
        "If a history is too short or shows too little reversion, the run stops, takes the "
        "published estimates, or continues with the history's.",
        default="stop",
    )

    @property
    def weak_returns(self) -> str:
        """Under credibility no history stops a run, so a weak one of returns gives way."""
        stops = self.weak_history == "stop"
        return "published" if stops and self.estimator == "credibility" else self.weak_history
