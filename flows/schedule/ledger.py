"""Which quarters the schedule has taken on. It is kept outside Prefect's disposable state."""

from datetime import UTC, datetime
from pathlib import Path
from typing import Self

from pydantic import AwareDatetime, BaseModel, Field, ValidationError

from creditesg.common.errors import StoreError
from creditesg.lineage.workspace import write_atomically

LEDGER_NAME = "schedule.json"


class Entry(BaseModel):
    """`status` is empty until the quarter has a verdict, has failed for good or is cancelled."""

    flow_run: str
    first_tried: AwareDatetime
    run_id: str = ""
    status: str = ""


class Ledger(BaseModel):
    """Firings before `since`, when the workspace was first served, were not missed."""

    since: AwareDatetime = Field(default_factory=lambda: datetime.now(UTC))
    quarters: dict[str, Entry] = {}

    @classmethod
    def read(cls, workspace: Path) -> Self:
        path = workspace / LEDGER_NAME
        try:
            return cls.model_validate_json(path.read_bytes())
        except FileNotFoundError:
            return cls()
        except ValidationError:
            raise StoreError(
                f"{path} is damaged. Restore it from a backup; or delete it, and run any missed "
                "quarters with `creditesg backfill`."
            ) from None

    def write(self, workspace: Path) -> None:
        write_atomically(workspace / LEDGER_NAME, f"{self.model_dump_json(indent=2)}\n".encode())


def record(workspace: Path, quarter: str, **changes: str) -> None:
    ledger = Ledger.read(workspace)
    ledger.quarters[quarter] = ledger.quarters[quarter].model_copy(update=changes)
    ledger.write(workspace)
