"""The config of downloads, the schedule, the cluster, approval and validation."""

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
    """How inputs named by a URL or `fred:CODE` are downloaded."""

    timeout_seconds: float = Field(
        default=30,
        gt=0,
        le=3600,
        description="A server may be silent this long, and a whole answer may take 20 times that.",
    )
    retries: StrictInt = Field(
        default=4,
        ge=0,
        le=20,
        description="A download is tried this many more times after a passing fault.",
    )
    offline: bool = Field(
        default=False,
        description="If true, nothing is fetched, and the workspace's downloads are used.",
    )
    archive: Name = Field(
        default="main",
        description="Runs that name one archive share their downloads, and a new one starts empty.",
    )


class ScheduleConfig(Section):
    """When `serve` runs each quarter, and how long it waits for late data."""

    cron: Annotated[str, AfterValidator(_cron)] = Field(
        default="0 6 5 1,4,7,10 *",
        description="The schedule fires at this minute, hour, day, month, weekday and, "
        "optionally, second.",
    )
    timezone: Annotated[str, AfterValidator(_timezone)] = Field(
        default="UTC", description="The cron is read in the time zone with this IANA name."
    )
    name: Name = Field(
        default="quarterly",
        description="The deployment has this name, which must differ between workspaces that "
        "share a Prefect server.",
    )
    retry_for_hours: float = Field(
        default=72,
        ge=0,
        le=2000,
        description="A quarter waits this long for its data, counted from its first try.",
    )
    retry_every_minutes: float = Field(
        default=60,
        gt=0,
        le=10_000,
        description="A quarter that is waiting for data is tried again this often.",
    )
    password: StrictBool = Field(
        default=False,
        description="If true, the server asks for the password kept in prefect/password.",
    )
    notify_waiting: StrictBool = Field(
        default=False,
        description="If true, the webhook is also told when a quarter first waits for its data.",
    )

    @property
    def timetable(self) -> Timetable:
        return Timetable(self.cron, self.timezone)


class ClusterConfig(Section):
    """Computing chunks of scenarios on Dask."""

    dask: str | None = Field(
        default=None,
        description='Chunks run on a Dask cluster if this is "local", or a scheduler\'s address '
        'such as "tcp://scheduler.example:8786".',
    )
    workers: StrictInt | None = Field(
        default=None,
        ge=1,
        description="A local cluster has this many workers, by default one for each core.",
    )

    @field_validator("dask")
    @classmethod
    def _local_or_an_address(cls, value: str | None) -> str | None:
        if value not in (None, "local") and not str(value).startswith(("tcp://", "tls://")):
            raise ValueError(
                'give "local", or a scheduler\'s address such as "tcp://10.0.0.5:8786"'
            )
        return value


class ApprovalConfig(Section):
    """Who may approve a run."""

    independent: StrictBool = Field(
        default=False, description="If true, nobody who started or resumed the run may approve it."
    )


class ValidationConfig(Section):
    """What a run's data is checked against."""

    baseline: str = Field(
        default="approved",
        description='The run is compared with the last "approved" run, with the run that has this '
        'id or label, or with "none".',
    )
    max_stale_months: StrictInt = Field(
        default=0, ge=0, description="A history may end this many months before as_of."
    )
