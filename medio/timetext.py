"""Times as people type and read them."""

import re
from collections.abc import Sequence
from datetime import datetime

from medio.clock import DAY, SECOND, Clock, from_datetime
from medio.errors import MedioError

EXAMPLES = "90 (seconds from the start), +1:30:00, 2h 15m, 14:05:30, 2:05 pm, day 2 03:15 or 2024-03-10 14:05"

_NUMBER = r"[0-9]{1,12}(?:[.,][0-9]*)?|[.,][0-9]+"
_DATE_OR_DAY = r"(?P<date>[0-9]{4}-[0-9]{1,2}-[0-9]{1,2})[ t,]+|d(?:ay)? ?(?P<day>[0-9]{1,5})[ ,]+(?:at )?"
_TIME_OF_DAY = rf"(?P<hour>[0-9]{{1,2}})(?::(?P<minute>[0-9]{{2}})(?::(?P<second>{_NUMBER}))?)?"
_AM_OR_PM = r"(?P<half>[ap]\.?m\.?)"
_ZONE = r"(?P<zone>z|[+-][0-9]{2}:?[0-9]{2})"
_CLOCK_TIME = re.compile(f"(?:{_DATE_OR_DAY})?{_TIME_OF_DAY} ?{_AM_OR_PM}? ?{_ZONE}?")
_WHOLE_DAY = re.compile(r"day ?([0-9]{1,5})")
_WITH_COLONS = re.compile(rf"(?:[0-9]{{1,6}}:){{0,2}}(?:{_NUMBER})")
_WITH_UNIT = re.compile(rf"({_NUMBER}) ?(days?|d|hours?|hrs?|h|ms|minutes?|mins?|m|seconds?|secs?|s) ?")
_SECONDS_BY_INITIAL = {"d": 86400, "h": 3600, "m": 60, "s": 1}
_MOST_DAYS = 4000  # A clock time is looked for on no more, since a damaged recording can state any end.


def _tidy(text: str) -> str:
    return " ".join(text.lower().split())


def _number(text: str) -> float:
    return float(text.replace(",", "."))


def _seconds_in(unit: str) -> float:
    return 1e-3 if unit == "ms" else _SECONDS_BY_INITIAL[unit[0]]


def parse_duration(text: str) -> int | None:
    """µs from `90`, `1:30` (minutes), `1:30:00` or `1h 30m`. None if it is none of these."""
    text = _tidy(text)
    if _WITH_COLONS.fullmatch(text):
        from_seconds_up = reversed(text.split(":"))
        seconds = sum(_number(part) * 60**place for place, part in enumerate(from_seconds_up))
    elif text and not _WITH_UNIT.sub("", text):
        seconds = sum(_number(amount) * _seconds_in(unit) for amount, unit in _WITH_UNIT.findall(text))
    else:
        return None
    return round(seconds * SECOND)


def parse_time(text: str, clock: Clock, end_time: int, near: int | None = None) -> int:
    """A time on the axis. A clock time with no day means the one closest to `near`, or else the first."""
    readings = time_readings(text, clock, end_time)
    return readings[0] if near is None else min(readings, key=lambda time: abs(time - near))


def time_readings(text: str, clock: Clock, end_time: int) -> list[int]:
    """Every time that `text` can mean, earliest first; only those within the recording, if there are any."""
    typed = _tidy(text)
    if day := _WHOLE_DAY.fullmatch(typed):
        midnight = time_readings(f"day {day[1]} 0:00", clock, end_time)[0]
        return [max(clock.start_time, midnight)]
    match = _CLOCK_TIME.fullmatch(typed)
    # A number alone is seconds, not an hour.
    if match and (match["minute"] or match["half"] or match["day"] or match["date"]):
        return _clock_readings(match, text, clock, end_time)
    elapsed = parse_duration(typed.removeprefix("+").strip())
    if elapsed is None:
        raise MedioError(f"“{text.strip()}” is not a time. Write it like {EXAMPLES}.")
    return [clock.start_time + elapsed]


def _clock_readings(match: re.Match[str], text: str, clock: Clock, end_time: int) -> list[int]:
    since_midnight = _since_midnight(match, text)
    if match["zone"]:
        if not match["date"]:
            raise MedioError(f"“{text.strip()}” has a time zone but no date. Add the date, or leave out the zone.")
        utc = _day_of(match["date"], clock, text) * DAY + since_midnight - _utc_offset(match["zone"])
        return [utc - (clock.time_offset or 0)]
    days = _possible_days(match, text, clock, end_time)
    times = [time for day in days for time in clock.times_at(day * DAY + since_midnight)]
    if not times:
        raise MedioError(f"The clocks never showed “{text.strip()}”: daylight saving skipped that hour.")
    # A clock time names a whole second, so the second in which the recording starts is within it.
    inside = [max(time, clock.start_time) for time in times if clock.start_time - SECOND < time <= end_time]
    return inside or times


def _possible_days(match: re.Match[str], text: str, clock: Clock, end_time: int) -> Sequence[int]:
    """The day that was named, or else every day of the recording, counted as the wall clock counts them."""
    if match["date"]:
        return [_day_of(match["date"], clock, text)]
    first_day = clock.wall(clock.start_time) // DAY
    if match["day"]:
        return [first_day + int(match["day"]) - 1]
    last_day = min(clock.wall(end_time) // DAY, first_day + _MOST_DAYS)
    return range(first_day, last_day + 1)


def _utc_offset(zone: str) -> int:
    """µs from `z`, `+01:00` or `-0500`."""
    if zone == "z":
        return 0
    minutes = int(zone[1:3]) * 60 + int(zone[-2:])
    offset = minutes * 60 * SECOND
    return -offset if zone.startswith("-") else offset


def _since_midnight(match: re.Match[str], text: str) -> int:
    hour = int(match["hour"])
    minute = int(match["minute"] or 0)
    second = _number(match["second"] or "0")
    last_hour = 12 if match["half"] else 23
    if hour > last_hour or minute > 59 or second >= 60:
        raise MedioError(f"“{text.strip()}” is not a time of day. For an elapsed time, put + in front.")
    if match["half"]:
        hour %= 12
        if match["half"].startswith("p"):
            hour += 12
    return round((hour * 3600 + minute * 60 + second) * SECOND)


def _day_of(date: str, clock: Clock, text: str) -> int:
    """The days from 1970 to a date."""
    if not clock.knows_date:
        raise MedioError(
            f"“{text.strip()}” has a date, but the recording's is locked or was removed. Write day 2 03:15."
        )
    try:
        return from_datetime(datetime.strptime(date, "%Y-%m-%d")) // DAY
    except ValueError:
        raise MedioError(f"“{text.strip()}” is not a date. Write it as year-month-day.") from None


def hours_minutes_seconds(microseconds: int, decimals: int = 0) -> str:
    """A length of time as `01:30:00`. Decimals are cut off, not rounded."""
    seconds, fraction = divmod(abs(microseconds), SECOND)
    sign = "-" if microseconds < 0 else ""
    text = f"{sign}{seconds // 3600:02}:{seconds // 60 % 60:02}:{seconds % 60:02}"
    if not decimals:
        return text
    digits = f"{fraction:06}"
    return f"{text}.{digits[:decimals]}"


def time_of_day(clock: Clock, time: int, decimals: int = 0) -> str:
    """What the wall clock showed at a time, as `14:05:30`."""
    return hours_minutes_seconds(clock.wall(time) % DAY, decimals)


def day_and_time(clock: Clock, time: int, decimals: int = 0) -> str:
    """A time as `Day 2 14:05:30`, which does not tell the date."""
    return f"Day {clock.day_number(time)} {time_of_day(clock, time, decimals)}"


def duration_text(microseconds: int) -> str:
    """A duration rounded for reading, such as `250 ms`, `12.3 s` or `2 h 1 min`."""
    seconds = microseconds / SECOND
    # Each limit is where rounding would reach the next unit.
    if seconds < 0.9995:
        return f"{seconds * 1000:.3g} ms"
    if seconds < 59.95:
        return f"{seconds:.3g} s"
    minutes, rest = divmod(round(seconds), 60)
    if minutes < 60:
        return _in_two_units(minutes, "min", rest, "s")
    hours, rest = divmod(round(seconds / 60), 60)
    if hours < 48:
        return _in_two_units(hours, "h", rest, "min")
    days, rest = divmod(round(seconds / 3600), 24)
    return _in_two_units(days, "d", rest, "h")


def _in_two_units(whole: int, unit: str, rest: int, smaller_unit: str) -> str:
    return f"{whole} {unit} {rest} {smaller_unit}" if rest else f"{whole} {unit}"
