"""How a quarter ended, for Prefect's UI and for a webhook."""

import os
import re
from dataclasses import asdict, dataclass
from typing import Self
from urllib.parse import urlsplit

from creditesg.acceptance.scope import Scope
from creditesg.common.errors import InputError
from creditesg.inputs.remote.addresses import Address
from creditesg.inputs.remote.http import Client
from creditesg.lineage.runs import Run
from flows.runs.outcome import Outcome
from flows.terminal import say

# Chat services put the secret in the address itself, so all of it comes from the environment.
WEBHOOK_VARIABLE = "CREDITESG_WEBHOOK_URL"
_WEBHOOK_SECONDS = 15
_WEBHOOK_RETRIES = 3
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
    def of(cls, quarter: str, outcome: Outcome, run: Run) -> Self:
        return cls(
            quarter,
            outcome.status,
            outcome.run_id,
            outcome.summary,
            outcome.failures,
            run.warnings,
            outcome.error,
            str(outcome.report) if outcome.report else None,
            outcome.scope,
        )

    @property
    def headline(self) -> str:
        """In our own words only, as a chat service would act on marks in a user's text."""
        words = f"{self.quarter} {self.status.replace('_', ' ').upper()}"
        return f"{words}: {self.summary}" if self.summary else words

    def markdown(self) -> str:
        blocks = [f"# {self.quarter}: {self.status.replace('_', ' ').upper()}", self.summary]
        if self.error:
            blocks += [_code(line) for line in self.error.splitlines() if line.strip()]
        for title, value in (("Run", self.run_id), ("Report", self.report)):
            blocks += [f"{title}: {_code(value)}"] if value else []
        for title, lines in (("Failed criteria", self.failures), ("Warnings", self.warnings)):
            if lines:
                items = [f"- {_code(line)}" for line in lines[:_MOST_LISTED]]
                more = len(lines) - len(items)
                blocks += [f"## {title}", "\n".join(items), f"And {more} more." if more else ""]
        return "\n\n".join(filter(None, blocks))

    def send(self) -> bool:
        """To the terminal and any webhook. False if the webhook could not be reached."""
        say(f"\n{self.headline}")
        say(f"error: {self.error}" if self.error else f"Report: {self.report}")
        try:
            if address := webhook():
                message = {"text": f"creditesg {self.headline}", **asdict(self)}
                Client(_WEBHOOK_SECONDS, _WEBHOOK_RETRIES, say).post(address, message)
        except InputError as error:
            say(f"warning: the webhook was not told. {error}")
            return False
        return True


def webhook() -> Address | None:
    if not (url := os.environ.get(WEBHOOK_VARIABLE, "").strip()):
        return None
    try:
        parts = urlsplit(url)
    except ValueError:
        parts = urlsplit("")
    if parts.scheme not in ("http", "https") or not parts.hostname:
        raise InputError(f"{WEBHOOK_VARIABLE} is not an https:// address. Correct or unset it.")
    secrets = (url, parts.path.strip("/"), parts.query, parts.password or "")
    return Address(WEBHOOK_VARIABLE, url, tuple(filter(None, secrets)))


def _code(text: str) -> str:
    """A code span: Markdown would make links and images of a file's or a series' name."""
    fence = "`" * (max(map(len, re.findall("`+", text)), default=0) + 1)
    return f"{fence} {' '.join(text.split())} {fence}"
