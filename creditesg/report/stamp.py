"""The run's own details, put into its copies of the report and the tables.

The stored ones hold none of them, so that runs with the same results can share them. The log holds
the hash of each stamped file, so what these functions give for a run can never change.
"""

import json
import re
from collections.abc import Sequence
from html import escape

from creditesg.lineage.environment import code_version
from creditesg.lineage.records import ApprovalRecord, Request, RunRecord

# Users' text is escaped, so it can never hold this.
PLACE = "<!--run-->"
_SIGN_OFF = re.compile(rb'<strong class="sign-off">[^<>]*</strong><br>(?=Run \w+, started )')


def stamped(page: str, record: RunRecord, request: Request | None) -> str:
    lines = [_opening(record)]
    if request and request.overrides:
        settings = (escape(f"{item['key']}={item['value']}") for item in request.overrides)
        listed = ", ".join(f"<code>{setting}</code>" for setting in settings)
        lines.append(f"<strong>Overrides</strong> of {escape(request.config_name)}: {listed}")
    if request and request.reason:
        lines.append(f"<strong>Reason:</strong> {escape(request.reason)}")
    return page.replace(PLACE, "<br>".join(lines))


def sign_off(approval: ApprovalRecord, *, by_author: bool) -> str:
    """An approval, or its withdrawal, in a sentence or two."""
    when = f"on {_minute(approval.at)} UTC"
    if approval.action == "approved":
        author = ", who also ran it," if by_author else ""
        text = f"Approved as {approval.label} by {approval.user}{author} {when}."
    else:
        text = f"The approval as {approval.label} was withdrawn by {approval.user} {when}."
    return f"{text} Reason: {approval.reason}" if approval.reason else text


def signed(page: bytes, record: RunRecord, text: str) -> bytes:
    """A stamped page with a `sign_off` above its stamp."""
    opening = _opening(record).encode()
    return page.replace(opening, sign_off_markup(text) + opening, 1)


def unsigned(page: bytes) -> tuple[bytes, bytes]:
    """The page as it was stamped, and the markup of its sign-off, if it has one."""
    found = _SIGN_OFF.search(page)
    return (page[: found.start()] + page[found.end() :], found[0]) if found else (page, b"")


def sign_off_markup(text: str) -> bytes:
    return f'<strong class="sign-off">{escape(text)}</strong><br>'.encode(errors="replace")


def run_rows(record: RunRecord, request: Request) -> list[Sequence[str]]:
    """The workbook's `run` sheet, with its header."""
    return [
        ("field", "value"),
        ("run_id", record.run_id),
        ("started", f"{_minute(record.created_at)} UTC"),
        ("user", record.user),
        ("code", code_version(record.environment)),
        ("config", request.config_name),
        *(("override", f"{item['key']}={item['value']}") for item in request.overrides),
        *([("reason", request.reason)] if request.reason else []),
    ]


def stamped_csv(text: str, run_id: str) -> str:
    """With `run_id` as its last column. Every other byte stays as it is."""
    rows = re.findall(r'(?:[^"\n]+|"[^"]*")*+\n', text)
    cells = ["run_id", *[run_id] * (len(rows) - 1)]
    return "".join(f"{row[:-1]},{cell}\n" for row, cell in zip(rows, cells, strict=True))


def stamped_parameters(text: str, run_id: str) -> str:
    """With `run_id` in each fund, so that the file's keys are still the funds."""
    funds = {fund: {**values, "run_id": run_id} for fund, values in json.loads(text).items()}
    return json.dumps(funds, indent=2) + "\n"


def _opening(record: RunRecord) -> str:
    code, when = code_version(record.environment), _minute(record.created_at)
    return escape(f"Run {record.run_id}, started {when} UTC by {record.user} on {code}.")


def _minute(time: str) -> str:
    return time[:16].replace("T", " ")
