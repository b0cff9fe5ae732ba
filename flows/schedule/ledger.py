"""Which quarters the schedule has taken on. It is kept outside Prefect's disposable state."""

from collections.abc import Iterator
from contextlib import contextmanager
from datetime import UTC, datetime
from typing import Self

from pydantic import AwareDatetime, BaseModel, Field, ValidationError

from creditesg.common.errors import StoreError
from creditesg.common.files import write_atomically
from creditesg.lineage.workspace import Workspace

LEDGER_NAME = "schedule.json"


class Entry(BaseModel):
    """`status` is empty until the quarter has a verdict or has failed for good."""

    flow_run: str
    first_tried: AwareDatetime
    run_id: str = ""
    status: str = ""
    told_waiting: bool = False


class Ledger(BaseModel):
    """Firings before `since`, when the workspace was first served, were not missed."""

    since: AwareDatetime = Field(default_factory=lambda: datetime.now(UTC))
    quarters: dict[str, Entry] = {}

    @classmethod
    def read(cls, workspace: Workspace) -> Self:
        path = workspace.root / LEDGER_NAME
        try:
            return cls.model_validate_json(path.read_bytes())
        except FileNotFoundError:
            return cls()
        except ValidationError:
            raise StoreError(
                f"{path} is damaged. Restore it from a backup; or delete it, and run any missed "
                "quarters with `creditesg backfill`."
            ) from None

    @classmethod
    @contextmanager
    def changing(cls, workspace: Workspace) -> Iterator[Self]:
        with workspace.lock("ledger"):
            ledger = cls.read(workspace)
            yield ledger
            text = f"{ledger.model_dump_json(indent=2)}\n"
            write_atomically(workspace.root / LEDGER_NAME, text.encode())


def record(workspace: Workspace, quarter: str, **changes: str | bool) -> None:
    """A quarter that no flow run has taken on is left for the next start to catch up."""
    with Ledger.changing(workspace) as ledger:
        if entry := ledger.quarters.get(quarter):
            ledger.quarters[quarter] = entry.model_copy(update=changes)
