"""How a run ended, in the words of Prefect's UI and of a webhook."""

import re
from dataclasses import dataclass
from typing import Self

from creditesg.acceptance.scope import Scope
from creditesg.inputs.remote.addresses import without_secrets
from flows.runs.outcome import Outcome

_MOST_LISTED = 30


@dataclass(frozen=True)
class Notice:
    quarter: str
    status: str
    run_id: str | None = None
    summary: str = ""
    failures: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    error: str = ""
    report: str | None = None
    scope: Scope | None = None

    @classmethod
    def of(cls, quarter: str, outcome: Outcome) -> Self:
        return cls(
            quarter,
            outcome.status,
            outcome.run_id,
            outcome.summary,
            outcome.failures,
            (*outcome.warnings.to_act_on, *outcome.warnings.caveats),
            outcome.error,
            str(outcome.report) if outcome.report else None,
            outcome.scope,
        )

    @classmethod
    def of_error(cls, quarter: str, error: Exception) -> Self:
        """For a run that could not start. The error may quote a setting that it refuses."""
        return cls(quarter, "failed", error=without_secrets(str(error)))

    @property
    def headline(self) -> str:
        """In our own words only, as a chat service would act on marks in a user's text."""
        return f"{self._verdict}: {self.summary}" if self.summary else self._verdict

    @property
    def _verdict(self) -> str:
        return f"{self.quarter} {self.status.replace('_', ' ').upper()}".strip()

    def markdown(self) -> str:
        blocks = [f"# {self._verdict}", self.summary]
        if self.error:
            blocks += [as_code(line) for line in self.error.splitlines() if line.strip()]
        for title, value in (("Run", self.run_id), ("Report", self.report)):
            blocks += [f"{title}: {as_code(value)}"] if value else []
        for title, lines in (("Failed criteria", self.failures), ("Warnings", self.warnings)):
            if lines:
                items = [f"- {as_code(line)}" for line in lines[:_MOST_LISTED]]
                more = len(lines) - len(items)
                blocks += [f"## {title}", "\n".join(items), f"And {more} more." if more else ""]
        return "\n\n".join(filter(None, blocks))


def state_name(status: str) -> str:
    return status.title().replace("_", "")


def as_code(text: str) -> str:
    """A code span: Markdown would make links and images of a file's or a series' name."""
    fence = "`" * (max(map(len, re.findall("`+", text)), default=0) + 1)
    return f"{fence} {' '.join(text.split())} {fence}"
