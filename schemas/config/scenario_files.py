"""Someone else's scenario files: those to check, or those to put credit on top of."""

from typing import Literal

from pydantic import Field

from schemas.config.section import Paths, Section


class ScenarioFiles(Section):
    files: Paths = ()
    # Their column, fund or file names, to ours or to "unused".
    names: dict[str, str] = Field(default_factory=dict)
    # Left out, these two are recognised from the files, or asked about.
    factors: Literal["monthly", "cumulative"] | None = None
    step: Literal["month", "quarter", "half_year", "year"] | None = None
