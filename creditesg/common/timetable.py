"""When a cron fires, and which quarter each firing is for."""

from calendar import monthrange
from dataclasses import dataclass
from datetime import UTC, datetime, time, timedelta
from zoneinfo import ZoneInfo, available_timezones

from cronsim import CronSim, CronSimError

from creditesg.common.errors import InputError
from creditesg.common.quarters import Quarter

_LEAP_YEAR = 2000


def zone_named(name: str) -> ZoneInfo:
    if name != "UTC" and name not in available_timezones():
        raise InputError(f'{name!r} is not a time zone. Write one as "America/New_York" or "UTC"')
    return ZoneInfo(name)


@dataclass(frozen=True)
class Timetable:
    """`cron` has five fields, or as in Prefect a sixth for seconds."""

    cron: str
    timezone: str

    def local(self, moment: datetime) -> datetime:
        return moment.astimezone(ZoneInfo(self.timezone))

    def quarter_for(self, moment: datetime) -> Quarter:
        """The latest quarter that had ended, by the calendar of the time zone."""
        return Quarter.ended_before(self.local(moment).date())

    def next_after(self, moment: datetime) -> datetime:
        try:
            return next(self._firings(moment))
        except (CronSimError, StopIteration) as error:
            raise InputError(
                f"{self.cron!r} is not a cron that fires ({str(error) or 'no such day'}). Give "
                'minute, hour, day, month and weekday, as in "0 6 5 1,4,7,10 *"'
            ) from None

    def due(self, after: datetime, until: datetime) -> dict[Quarter, datetime]:
        """The quarters that firings between two moments were for, each with its first."""
        firings = {}
        while (firing := self.next_after(after)) <= until:
            quarter = self.quarter_for(firing)
            firings[quarter] = firing
            following = datetime.combine(quarter.shifted(2).start, time(), firing.tzinfo)
            after = following - timedelta(seconds=1)
        return firings

    def for_prefect(self) -> tuple[str, bool]:
        """The same firings for Prefect: a cron, and whether either of day and weekday is enough.

        Prefect has another parser, which reads some ranges and steps differently. It is given
        plain lists, and what cannot be put so is refused.
        """
        read = self._firings(datetime.now(UTC))
        if CronSim.LAST_WEEKDAY in read.days:
            raise InputError(
                f"{self.cron!r}: Prefect cannot schedule LW, the last weekday. Give L for the last "
                'day, or a day after the quarter has ended, as in "0 6 5 1,4,7,10 *"'
            )
        # Sunday is both 0 and 7.
        plain = {day % 7 for day in read.weekdays if isinstance(day, int)}
        counted = sorted({(day[0] % 7, day[1]) for day in read.weekdays if isinstance(day, tuple)})
        days, weekdays = _listed(read.days, range(1, 32)), _listed(plain, range(7))
        if not read.day_and and "*" in (days, weekdays):
            days = weekdays = "*"
        elif counted:
            if plain or days != "*":
                raise InputError(
                    f"{self.cron!r}: Prefect cannot schedule a weekday with # or L beside other "
                    'days. Give it alone, as in "0 6 * 1,4,7,10 1#1"'
                )
            weekdays = ",".join(
                f"L{day}" if nth == CronSim.LAST else f"{day}#{nth}" for day, nth in counted
            )
        elif min(read.days) > max(monthrange(_LEAP_YEAR, month)[1] for month in read.months):
            # Only the weekdays fire. Prefect would look for the day, fail, and schedule nothing.
            days = "*"
        times = [_listed(read.minutes, range(60)), _listed(read.hours, range(24))]
        seconds = [] if read.seconds == {0} else [_listed(read.seconds, range(60))]
        fields = [*times, days, _listed(read.months, range(1, 13)), weekdays, *seconds]
        return " ".join(fields), not read.day_and

    def _firings(self, after: datetime) -> CronSim:
        fields = self.cron.split()
        # cronsim has the seconds first.
        return CronSim(" ".join(fields[5:] + fields[:5]), self.local(after))


def _listed(values: set[int], every: range) -> str:
    if values >= set(every):
        return "*"
    return ",".join("L" if value == CronSim.LAST else str(value) for value in sorted(values))
