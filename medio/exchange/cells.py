"""The numbers and times in a table's cells, in the ways that people and spreadsheets write them."""

import re
from collections.abc import Iterable

from medio import timetext
from medio.clock import SECOND
from medio.errors import MedioError
from medio.session import Session

_PLAIN = re.compile(r"[+-]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:e[+-]?[0-9]{1,2})?")
_AMBIGUOUS = re.compile(r"[+-]?[1-9][0-9]{0,2}([.,])[0-9]{3}")  # Such as 1,234: a thousand and more, or about one?
_WITH_FRACTION = re.compile(r"[-+0-9.,]*([.,])[0-9]+(?:e[-+0-9]+)?")
_THOUSANDS_SPACE = re.compile(r"(?<=[0-9])[ \xa0\u202f'’](?=[0-9]{3}\b)")
_SECONDS_UNIT = re.compile(r"\s*(s|sec|secs|seconds?)\Z")
_LOCAL_DATE = re.compile(r"([0-9]{1,4})[./-]([0-9]{1,2})[./-]([0-9]{1,4}),? +(.+)")
_LARGEST_NUMBER = 1e11  # A larger one is no time within a recording, whatever its unit.


def _tidy(cell: str) -> str:
    """A cell without the spaces between its thousands and, if it is a number of seconds, without its unit."""
    text = _THOUSANDS_SPACE.sub("", cell.strip().lower().replace("−", "-"))
    if ":" in text or "m" in text:  # A clock time, or a duration with minutes or milliseconds.
        return text
    return _SECONDS_UNIT.sub("", text.removeprefix("'"))


def _decimal_mark(cells: Iterable[str]) -> str | None:
    """The decimal mark that the cells use. None if none of them tells, or they disagree."""
    marks = set()
    for text in map(_tidy, cells):
        match = _WITH_FRACTION.fullmatch(text)
        if match and text.count(match[1]) == 1 and not _AMBIGUOUS.fullmatch(text):
            marks.add(match[1])
    return marks.pop() if len(marks) == 1 else None


def _spellings(cell: str) -> list[str]:
    """A cell with its date as year-month-day. One that ends in the year is taken day first, and then month first."""
    date = _LOCAL_DATE.fullmatch(cell.strip())
    if not date:
        return [cell]
    first, second, last, time = date.groups()
    if len(first) == 4:
        return [f"{first}-{second}-{last} {time}"]
    year = last if len(last) == 4 else f"20{last}"
    return [f"{year}-{second}-{first} {time}", f"{year}-{first}-{second} {time}"]


class TimeCells:
    """Reads the times and durations of one table. Its decimal mark is learnt from `all_cells` that hold such."""

    def __init__(self, session: Session, all_cells: Iterable[str], delimiter: str) -> None:
        self._session = session
        self._decimal_mark = _decimal_mark(all_cells)
        self._usual_decimal_mark = "," if delimiter == ";" else "."

    def duration(self, cell: str, unit_seconds: float = 1.0) -> int:
        """The duration in a cell, in µs."""
        number = self._number(cell)
        duration = timetext.parse_duration(cell) if number is None else round(number * unit_seconds * SECOND)
        if duration is None or duration < 0:
            raise ValueError(f"“{cell}” is not a duration; write seconds, such as 12.5")
        return duration

    def time(self, cell: str, unit_seconds: float = 1.0, after: int | None = None) -> int:
        """The time in a cell, on the recording's axis.

        A clock time that recurs is refused, unless it is an end: then it is the first `after` its onset.
        """
        session = self._session
        number = self._number(cell)
        if number is not None:
            return session.start_time + round(number * unit_seconds * SECOND)
        readings = self._readings(cell)
        earliest = after or session.start_time
        inside = sorted(time for time in readings if earliest <= time <= session.end_time)
        if len(inside) > 1 and after is None:
            raise ValueError(
                f"the clock showed “{cell}” more than once in this recording; add the day, as in day 2 {cell}"
            )
        return inside[0] if inside else min(readings)

    def _readings(self, cell: str) -> set[int]:
        """Every time that a cell which is no plain number can mean."""
        readings: set[int] = set()
        errors = []
        for spelling in _spellings(cell):
            try:
                readings.update(timetext.time_readings(spelling, self._session.clock, self._session.end_time))
            except MedioError as error:
                errors.append(error)
        if not readings:
            raise ValueError(str(errors[0]).removesuffix(".")) from errors[0]
        return readings

    def _number(self, cell: str) -> float | None:
        """The number in a cell. None if it holds something else."""
        text = _tidy(cell)
        marks = re.findall("[.,]", text)
        if _AMBIGUOUS.fullmatch(text):
            if self._separates_thousands(marks[0], cell):
                text = text.replace(marks[0], "")
        elif len(marks) > 1:
            thousands = marks[0]
            if not re.fullmatch(rf"[+-]?[0-9]{{1,3}}(?:[{thousands}][0-9]{{3}})+(?:[.,][0-9]*)?", text):
                return None
            text = text.replace(thousands, "")
        text = text.replace(",", ".")
        if _PLAIN.fullmatch(text) and abs(float(text)) < _LARGEST_NUMBER:
            return float(text)
        return None

    def _separates_thousands(self, mark: str, cell: str) -> bool:
        """Whether the one mark in a cell such as 1,234 is not the decimal one. Raises if there is no telling."""
        if self._decimal_mark:
            return mark != self._decimal_mark
        if mark == "," and self._usual_decimal_mark != ",":
            raise ValueError(f"“{cell}” may have a decimal or a thousands comma; write it with a point or without")
        return False
