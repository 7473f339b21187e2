"""From a recording's time axis to the clock on the ward's wall, and back."""

import calendar
from dataclasses import dataclass
from datetime import datetime, timedelta

__all__ = ["DAY", "HOUR", "SECOND", "Clock", "DaylightRule", "Zone", "from_datetime", "to_datetime"]

SECOND = 1_000_000
HOUR = 3600 * SECOND
DAY = 24 * HOUR
_UNDATED = 3650 * DAY  # No recording is from before 1980, so an earlier time has had its date removed.
_EARLIEST, _LATEST = -(1 << 55), 1 << 57  # Within the years that `datetime` can hold.
_EPOCH = datetime(1970, 1, 1)


def to_datetime(microseconds: int) -> datetime:
    """The date and time at so many µs after the start of 1970, without a zone."""
    return _EPOCH + timedelta(microseconds=min(max(microseconds, _EARLIEST), _LATEST))


def from_datetime(moment: datetime) -> int:
    """The µs from the start of 1970 to a date and time, whose zone is ignored."""
    return (moment.replace(tzinfo=None) - _EPOCH) // timedelta(microseconds=1)


@dataclass(frozen=True)
class DaylightRule:
    """A yearly change of the clocks, as MED's eight signed bytes."""

    kind: int  # 1 start, -1 end
    weekday: int  # 0 is Sunday
    week: int  # 1 to 5, or 6 for the last
    day: int  # of the month; 0 if by weekday
    month: int  # 0 is January
    hour: int  # on the clock just before the change
    in_utc: int
    minutes: int

    @property
    def is_set(self) -> bool:
        by_weekday = 0 <= self.weekday <= 6 and 1 <= self.week <= 6
        return self.minutes not in (0, -1) and 0 <= self.month <= 11 and (1 <= self.day <= 31 or by_weekday)

    def instant(self, year: int, local_offset: int) -> int:
        """UTC µs of the change, given the µs by which the clock is ahead of UTC just before it."""
        first_weekday, days = calendar.monthrange(year, self.month + 1)
        day = min(self.day, days)
        if day <= 0:
            matches = range(1 + (self.weekday - 1 - first_weekday) % 7, days + 1, 7)
            day = matches[min(self.week, len(matches)) - 1]
        local = from_datetime(datetime(year, self.month + 1, day)) + self.hour * HOUR
        return local if self.in_utc == 1 else local - local_offset


@dataclass(frozen=True)
class Zone:
    """A time zone, as a recording states it."""

    utc_offset: int = 0  # seconds east, without the changes below
    name: str = "UTC"
    daylight_name: str = ""
    daylight_rules: tuple[DaylightRule, DaylightRule] | None = None  # start and end
    steps: tuple[tuple[int, int], ...] = ()  # single changes: UTC µs, and seconds added from then on

    def offset_at(self, utc: int) -> int:
        """µs by which the clock is ahead of UTC."""
        offset = (self.utc_offset + sum(seconds for at, seconds in self.steps if utc >= at)) * SECOND
        if self.daylight_rules:
            start, end = self.daylight_rules
            year = to_datetime(utc + offset).year
            shift = start.minutes * 60 * SECOND
            begins = start.instant(year, offset)
            ends = end.instant(year, offset + shift)
            spans_new_year = begins >= ends  # As in the southern hemisphere.
            is_daylight_time = (utc < ends or utc >= begins) if spans_new_year else (begins <= utc < ends)
            if is_daylight_time:
                offset += shift
        return offset


@dataclass(frozen=True)
class Clock:
    """The wall clock of one recording.

    `time_offset` is None while it is locked. The axis then gives the standard time of day, and no date.
    """

    start_time: int
    time_offset: int | None
    zone: Zone | None = None

    @property
    def knows_date(self) -> bool:
        """Whether the date is unlocked, and has not been removed."""
        return self.time_offset is not None and self.start_time + self.time_offset > _UNDATED

    def wall(self, time: int) -> int:
        """The wall clock's reading as µs since midnight of 1 January 1970 on that clock."""
        if self.time_offset is None:
            return time
        utc = time + self.time_offset
        return utc + (self.zone.offset_at(utc) if self.zone else 0)

    def times_at(self, wall: int) -> list[int]:
        """When the clock read `wall`: never in an hour that was skipped, twice in one that was repeated."""
        guess = wall - (self.time_offset or 0)
        shifts = {self.wall(near) - near for near in (guess - 2 * DAY, guess, guess + 2 * DAY)}
        return sorted(wall - shift for shift in shifts if self.wall(wall - shift) == wall)

    def local(self, time: int) -> datetime:
        return to_datetime(self.wall(time))

    def day_number(self, time: int) -> int:
        """1 on the calendar day of the start."""
        return self.wall(time) // DAY - self.wall(self.start_time) // DAY + 1

    def zone_name(self, time: int) -> str:
        if self.time_offset is None:
            # An axis that is decades long has no offset, so it is true UTC.
            return "UTC" if self.start_time > _UNDATED else "standard time"
        if not self.knows_date:
            return "local time"
        if not self.zone:
            return "UTC"
        offset = self.zone.offset_at(time + self.time_offset) // SECOND
        name = self.zone.name if offset == self.zone.utc_offset else self.zone.daylight_name
        if name:
            return name
        sign = "-" if offset < 0 else "+"
        hours, minutes = divmod(abs(offset) // 60, 60)
        return f"UTC{sign}{hours:02}:{minutes:02}"
