"""The user's settings for a set of scenario files, and which of its series are wanted."""

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field
from typing import Literal

from creditesg.scenario_files.layouts import STANDARD_FUNDS
from creditesg.scenario_files.reading.series import Series

Factors = Literal["monthly", "cumulative"]
TimeStep = Literal["month", "quarter", "half_year", "year"]
STEP_MONTHS: dict[str, int] = {"month": 1, "quarter": 3, "half_year": 6, "year": 12}


@dataclass(frozen=True)
class Options:
    """`names` maps their headers, funds and file names to ours; `funds` are those expected.

    Without `factors` or `step`, the files must show them. `section` is where the config has
    these settings, so that a message can give a whole key.
    """

    names: Mapping[str, str] = field(default_factory=dict)
    factors: Factors | None = None
    step: TimeStep | None = None
    wanted: Callable[[Series], bool] = lambda series: True
    funds: Collection[str] = tuple(STANDARD_FUNDS)
    section: str = "check"

    def mapping(self, theirs: str, ours: str) -> str:
        """The setting that maps one name."""
        return f'{self.section}.names = {{ "{theirs}" = "{ours}" }}'
