"""The numbers and times in a table's cells, in the ways that people and spreadsheets write them."""

import re
from collections.abc import Iterable
from contextlib import suppress

from medio import timetext
from medio.errors import MedioError
from medio.session import Session

_PLAIN = re.compile(r"[+-]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:e[+-]?[0-9]{1,2})?")
_GROUPED = re.compile(r"[+-]?[1-9][0-9]{0,2}([.,])[0-9]{3}")
_LOCAL_DATE = re.compile(r"([0-9]{1,4})[./-]([0-9]{1,2})[./-]([0-9]{1,4}),? +(.+)")


def _tidy(cell: str) -> str:
    cell = re.sub(r"(?<=[0-9])[ \xa0\u202f'’](?=[0-9]{3}\b)", "", cell.strip().lower().replace("−", "-"))
    return (
        re.sub(r"\s*(s|sec|secs|seconds?)\Z", "", cell.removeprefix("'"))
        if ":" not in cell and "m" not in cell
        else cell
    )


class Cells:
    """`numbers` are all of the table's cells that hold times, from which its decimal mark is learnt."""

    def __init__(self, session: Session, numbers: Iterable[str], delimiter: str) -> None:
        self._session = session
        telling = (
            re.fullmatch(r"[-+0-9.,]*([.,])[0-9]+(?:e[-+0-9]+)?", cell)
            for cell in map(_tidy, numbers)
            if not _GROUPED.fullmatch(cell)
        )
        marks = {match[1] for match in telling if match and match[0].count(match[1]) == 1}
        self._decimal = marks.pop() if len(marks) == 1 else None
        self._usual = "," if delimiter == ";" else "."

    def _seconds(self, cell: str) -> float | None:
        text = _tidy(cell)
        if grouped := _GROUPED.fullmatch(text):
            if grouped[1] != (self._decimal or self._usual):
                if self._decimal:
                    return float(text.replace(grouped[1], ""))
                if grouped[1] == ",":
                    raise ValueError(
                        f"“{cell}” may have a decimal or a thousands comma; write it with a point or without"
                    )
        elif marks := re.findall("[.,]", text):
            thousands = marks[0] if len(marks) > 1 else "\0"
            if len(marks) > 1 and not re.fullmatch(
                rf"[+-]?[0-9]{{1,3}}(?:[{thousands}][0-9]{{3}})+(?:[.,][0-9]*)?", text
            ):
                return None
            text = text.replace(thousands, "")
        text = text.replace(",", ".")
        return float(text) if _PLAIN.fullmatch(text) and abs(float(text)) < 1e11 else None

    def duration(self, cell: str, unit: float = 1.0) -> int:
        seconds = self._seconds(cell)
        duration = timetext.parse_duration(cell) if seconds is None else round(seconds * unit * 1e6)
        if duration is None or duration < 0:
            raise ValueError(f"“{cell}” is not a duration; write seconds, such as 12.5")
        return duration

    def time(self, cell: str, unit: float = 1.0, after: int | None = None) -> int:
        """A clock time that recurs is refused, unless it is an end: then it is the first `after` its onset."""
        session = self._session
        if (seconds := self._seconds(cell)) is not None:
            return session.start_time + round(seconds * unit * 1e6)
        spellings = [cell]
        if date := _LOCAL_DATE.fullmatch(cell.strip()):
            first, second, last, rest = date.groups()
            year = last if len(last) == 4 else f"20{last}"
            orders = [(first, second, last)] if len(first) == 4 else [(year, second, first), (year, first, second)]
            spellings = [f"{'-'.join(order)} {rest}" for order in orders]
        readings: set[int] = set()
        for spelling in spellings[1:]:
            with suppress(MedioError):
                readings.update(timetext.time_readings(spelling, session.clock, session.end_time))
        try:
            readings.update(timetext.time_readings(spellings[0], session.clock, session.end_time))
        except MedioError as error:
            if not readings:
                raise ValueError(str(error).removesuffix(".")) from error
        inside = sorted(time for time in readings if (after or session.start_time) <= time <= session.end_time)
        if len(inside) > 1 and after is None:
            raise ValueError(
                f"the clock showed “{cell}” more than once in this recording; add the day, as in day 2 {cell}"
            )
        return inside[0] if inside else min(readings)
