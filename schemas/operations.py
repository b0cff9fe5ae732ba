"""Fetching inputs, and the quarterly schedule."""

from datetime import UTC, datetime
from typing import Annotated

from pydantic import (
    AfterValidator,
    Field,
    StrictBool,
    StrictInt,
    StringConstraints,
    field_validator,
)

from creditesg.common.timetable import Timetable, zone_named
from schemas.common.section import Section

Name = Annotated[str, StringConstraints(pattern=r"^[A-Za-z0-9][A-Za-z0-9_-]{0,59}$")]


def _cron(cron: str) -> str:
    timetable = Timetable(cron, "UTC")
    timetable.next_after(datetime.now(UTC))
    timetable.for_prefect()
    return " ".join(cron.split())


def _timezone(name: str) -> str:
    zone_named(name)
    return name


class RemoteConfig(Section):
    """Runs that name one `archive` share their downloads."""

    timeout_seconds: float = Field(default=30, gt=0, le=3600)
    retries: StrictInt = Field(default=4, ge=0, le=20)
    offline: bool = False
    archive: Name = "main"


class ScheduleConfig(Section):
    cron: Annotated[str, AfterValidator(_cron)] = "0 6 5 1,4,7,10 *"
    timezone: Annotated[str, AfterValidator(_timezone)] = "UTC"
    name: Name = "quarterly"
    retry_for_hours: float = Field(default=72, ge=0, le=2000)
    retry_every_minutes: float = Field(default=60, gt=0, le=10_000)

    @property
    def timetable(self) -> Timetable:
        return Timetable(self.cron, self.timezone)


class ClusterConfig(Section):
    dask: str | None = None
    workers: StrictInt | None = Field(default=None, ge=1)

    @field_validator("dask")
    @classmethod
    def _local_or_an_address(cls, value: str | None) -> str | None:
        if value not in (None, "local") and not str(value).startswith(("tcp://", "tls://")):
            raise ValueError(
                'give "local", or a scheduler\'s address such as "tcp://10.0.0.5:8786"'
            )
        return value


class ApprovalConfig(Section):
    independent: StrictBool = False


class ValidationConfig(Section):
    baseline: str = "approved"
    max_stale_months: StrictInt = Field(default=0, ge=0)
