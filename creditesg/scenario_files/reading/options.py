"""The user's settings for a set of scenario files, and which of its series are wanted."""

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field
from typing import Literal

from creditesg.common.scenarios import PART_SCENARIOS
from creditesg.reading.result import as_setting
from creditesg.scenario_files.layouts import STANDARD_FUNDS
from creditesg.scenario_files.reading.series import Series

Factors = Literal["monthly", "cumulative"]
TimeStep = Literal["month", "quarter", "half_year", "year"]
STEP_MONTHS: dict[str, int] = {"month": 1, "quarter": 3, "half_year": 6, "year": 12}
_LONG_STEPS = 480


@dataclass(frozen=True)
class ScenarioOptions:
    """`names` maps their headers, funds and file names to ours; `funds` are those expected.

    Without `factors` or `step`, the files must show them. `section` is where the config has
    these settings, so that a message can give a whole key.

    `maturities`, if given, are all that will be asked of the yield curve, so a GOES file's other
    tenors need not be read. A file that `may_be_in_order` is read in one pass if its start is.
    Without `small_blocks`, even the longest scenarios come a thousand at a time.
    """

    names: Mapping[str, str] = field(default_factory=dict)
    factors: Factors | None = None
    step: TimeStep | None = None
    wanted: Callable[[Series], bool] = lambda series: True
    funds: Collection[str] = tuple(STANDARD_FUNDS)
    section: str = "check"
    maturities: Collection[float] = ()
    may_be_in_order: bool = False
    may_skip_scenarios: bool = False
    small_blocks: bool = True

    def block_size(self, steps: int) -> int:
        """How many scenarios are read at a time, and so are in each part that is stored."""
        return PART_SCENARIOS // 4 if self.small_blocks and steps > _LONG_STEPS else PART_SCENARIOS

    def mapping(self, theirs: str, ours: str) -> str:
        """The setting that maps one name."""
        return f"{self.section}.names = {{ {as_setting(theirs)} = {as_setting(ours)} }}"
