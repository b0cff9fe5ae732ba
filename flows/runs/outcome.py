"""How a run ended."""

from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any, Self

from creditesg.acceptance.scope import Scope
from creditesg.common.notes import Warnings
from creditesg.lineage.records import StepRecord
from creditesg.lineage.runs import VERDICTS


@dataclass(frozen=True)
class StepOutcome:
    name: str
    status: str
    seconds: float

    @classmethod
    def of(cls, step: StepRecord) -> Self:
        return cls(step.name, step.status, round(step.seconds, 3))


@dataclass(frozen=True)
class Outcome:
    run_id: str
    workspace: Path
    status: str
    steps: list[StepOutcome]
    report: Path | None = None
    summary: str = ""
    failures: tuple[str, ...] = ()
    error: str = ""
    bad_input: bool = False
    # None for a run that has no verdict, or that an earlier release stored.
    scope: Scope | None = None
    warnings: Warnings = field(default_factory=lambda: Warnings([], []))

    @property
    def exit_code(self) -> int:
        if self.status in VERDICTS:
            return 0 if self.status == "accepted" else 1
        return 2 if self.bad_input else 3

    def to_json(self) -> dict[str, Any]:
        return {
            "run_id": self.run_id,
            "status": self.status,
            "scope": self.scope and asdict(self.scope),
            "report": self.report and str(self.report),
            "steps": [vars(step) for step in self.steps],
            "error": self.error or None,
        }
