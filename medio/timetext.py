"""Times as people type and read them."""

import re
from datetime import datetime

from medio.clock import DAY, SECOND, Clock, from_datetime
from medio.errors import MedioError

EXAMPLES = "90 (seconds from the start), +1:30:00, 2h 15m, 14:05:30, 2:05 pm, day 2 03:15 or 2024-03-10 14:05"

_NUMBER = r"[0-9]{1,12}(?:[.,][0-9]*)?|[.,][0-9]+"
_CLOCK = re.compile(
    rf"(?:(?P<date>[0-9]{{4}}-[0-9]{{1,2}}-[0-9]{{1,2}})[ t,]+|d(?:ay)? ?(?P<day>[0-9]{{1,5}})[ ,]+(?:at )?)?"
    rf"(?P<hour>[0-9]{{1,2}})(?::(?P<minute>[0-9]{{2}})(?::(?P<second>{_NUMBER}))?)? ?(?P<half>[ap]\.?m\.?)?"
    rf" ?(?P<zone>z|[+-][0-9]{{2}}:?[0-9]{{2}})?"
)
_PART = re.compile(rf"({_NUMBER}) ?(days?|d|hours?|hrs?|h|ms|minutes?|mins?|m|seconds?|secs?|s) ?")
_UNIT_SECONDS = {"d": 86400, "h": 3600, "m": 60, "s": 1}


def _number(text: str) -> float:
    return float(text.replace(",", "."))


def parse_duration(text: str) -> int | None:
    """µs from `90`, `1:30` (minutes), `1:30:00` or `1h 30m`. None if it is none of these."""
    text = " ".join(text.lower().split())
    if re.fullmatch(rf"(?:[0-9]{{1,6}}:){{0,2}}(?:{_NUMBER})", text):
        return round(sum(_number(part) * 60**place for place, part in enumerate(reversed(text.split(":")))) * SECOND)
    if text and not _PART.sub("", text):
        parts = _PART.findall(text)
        return round(sum(_number(n) * (1e-3 if unit == "ms" else _UNIT_SECONDS[unit[0]]) for n, unit in parts) * SECOND)
    return None


def parse_time(text: str, clock: Clock, end_time: int, near: int | None = None) -> int:
    """A time on the axis. A clock time with no day means the one closest to `near`, or else the first."""
    readings = time_readings(text, clock, end_time)
    return readings[0] if near is None else min(readings, key=lambda time: abs(time - near))


def time_readings(text: str, clock: Clock, end_time: int) -> list[int]:
    """Every time that `text` can mean, earliest first; only those within the recording, if there are any."""
    typed = " ".join(text.lower().split())
    if day := re.fullmatch(r"day ?([0-9]{1,5})", typed):
        return [max(clock.start_time, time_readings(f"day {day[1]} 0:00", clock, end_time)[0])]
    match = _CLOCK.fullmatch(typed)
    if not match or not (match["minute"] or match["half"] or match["day"] or match["date"]):
        elapsed = parse_duration(typed.removeprefix("+").strip())
        if elapsed is None:
            raise MedioError(f"“{text.strip()}” is not a time. Write it like {EXAMPLES}.")
        return [clock.start_time + elapsed]
    of_day = _time_of_day(match, text)
    first_day = clock.wall(clock.start_time) // DAY
    if match["date"]:
        days = [_day_of(match["date"], clock, text)]
        if zone := match["zone"]:
            minutes = 0 if zone == "z" else int(zone[0] + "1") * (int(zone[1:3]) * 60 + int(zone[-2:]))
            return [days[0] * DAY + of_day - minutes * 60 * SECOND - (clock.time_offset or 0)]
    elif match["zone"]:
        raise MedioError(f"“{text.strip()}” has a time zone but no date. Add the date, or leave out the zone.")
    elif match["day"]:
        days = [first_day + int(match["day"]) - 1]
    else:
        days = list(range(first_day, min(clock.wall(end_time) // DAY, first_day + 4000) + 1))
    times = [time for day_number in days for time in clock.times_at(day_number * DAY + of_day)]
    if not times:
        raise MedioError(f"The clocks never showed “{text.strip()}”: daylight saving skipped that hour.")
    # A clock time names a whole second, so the second in which the recording starts is within it.
    inside = [max(time, clock.start_time) for time in times if clock.start_time - SECOND < time <= end_time]
    return inside or times


def _time_of_day(match: re.Match[str], text: str) -> int:
    hour, minute, second = int(match["hour"]), int(match["minute"] or 0), _number(match["second"] or "0")
    if hour > (12 if match["half"] else 23) or minute > 59 or second >= 60:
        raise MedioError(f"“{text.strip()}” is not a time of day. For an elapsed time, put + in front.")
    if match["half"]:
        hour = hour % 12 + (12 if match["half"][0] == "p" else 0)
    return round((hour * 3600 + minute * 60 + second) * SECOND)


def _day_of(date: str, clock: Clock, text: str) -> int:
    if not clock.knows_date:
        raise MedioError(
            f"“{text.strip()}” has a date, but the recording's is locked or was removed. Write day 2 03:15."
        )
    try:
        return from_datetime(datetime.strptime(date, "%Y-%m-%d")) // DAY
    except ValueError:
        raise MedioError(f"“{text.strip()}” is not a date. Write it as year-month-day.") from None


def hours_minutes_seconds(microseconds: int, decimals: int = 0) -> str:
    seconds, fraction = divmod(abs(microseconds), SECOND)
    text = f"{'-' if microseconds < 0 else ''}{seconds // 3600:02}:{seconds // 60 % 60:02}:{seconds % 60:02}"
    return f"{text}.{f'{fraction:06}'[:decimals]}" if decimals else text


def time_of_day(clock: Clock, time: int, decimals: int = 0) -> str:
    return hours_minutes_seconds(clock.wall(time) % DAY, decimals)


def day_and_time(clock: Clock, time: int, decimals: int = 0) -> str:
    return f"Day {clock.day_number(time)} {time_of_day(clock, time, decimals)}"


def duration_text(microseconds: int) -> str:
    seconds = microseconds / SECOND
    if seconds < 0.9995:
        return f"{seconds * 1000:.3g} ms"
    if seconds < 59.95:
        return f"{seconds:.3g} s"
    for large, small, size, step in (("min", "s", 60, 1), ("h", "min", 60, 60), ("d", "h", 24, 3600)):
        whole, rest = divmod(round(seconds / step), size)
        if whole < {"min": 60, "h": 48}.get(large, whole + 1):
            return f"{whole} {large} {rest} {small}" if rest else f"{whole} {large}"
    raise AssertionError
