"""The header of an EDF or BDF file: a main part, then each field for all the signals in turn. All of it is text."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime

from medio import limits
from medio.clock import SECOND, from_datetime
from medio.session import Subject
from medio.storage import text_files

PART_BYTES = 256  # Of the main part, and of all the fields of one signal.
# The fields in their order, with their sizes.
MAIN_FIELDS = {
    "version": 8,
    "patient": 80,
    "recording": 80,
    "start_date": 8,
    "start_time": 8,
    "header_bytes": 8,
    "variant": 44,
    "record_count": 8,
    "record_seconds": 8,
    "signal_count": 4,
}
SIGNAL_FIELDS = {
    "label": 16,
    "transducer": 80,
    "units": 8,
    "physical_min": 8,
    "physical_max": 8,
    "digital_min": 8,
    "digital_max": 8,
    "filters": 80,
    "samples": 8,
    "reserved": 32,
}
MONTHS = ("JAN", "FEB", "MAR", "APR", "MAY", "JUN", "JUL", "AUG", "SEP", "OCT", "NOV", "DEC")
YEARS = range(1985, 2085)  # Those that the two digits of the start date stand for.

_BDF_MARK = b"\xff"
_NUMBER = re.compile(r"[+-]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:e[+-]?[0-9]{1,2})?")
_FULL_DATE = re.compile(rf"Startdate ([0-9]{{1,2}})-({'|'.join(MONTHS)})-([0-9]{{4}})", re.IGNORECASE)


def _text(field: bytes) -> str:
    return text_files.decode_field(field.replace(b"\0", b" ").strip().removeprefix(_BDF_MARK)).strip()


def number_in(text: str) -> float | None:
    """The first number in a field, with a decimal point or comma. None if there is none."""
    match = _NUMBER.search(text.lower().replace(",", "."))
    return float(match[0]) if match else None


def _split(data: bytes, sizes: Mapping[str, int], count: int) -> list[dict[str, bytes]]:
    """The fields of `count` parts, which are stored field by field."""
    parts: list[dict[str, bytes]] = [{} for _ in range(count)]
    at = 0
    for name, size in sizes.items():
        for part in parts:
            part[name] = data[at : at + size]
            at += size
    return parts


def signal_headers(data: bytes, count: int) -> list[dict[str, str]]:
    """The texts of each signal's fields, from what follows the main part."""
    return [{name: _text(field) for name, field in part.items()} for part in _split(data, SIGNAL_FIELDS, count)]


def assemble(main: Mapping[str, object], signals: Sequence[Mapping[str, object]]) -> bytes:
    """A whole header. Values are cut to their fields, and a signal's field without one is blank."""
    cells = [(main[name], size) for name, size in MAIN_FIELDS.items()]
    for name, size in SIGNAL_FIELDS.items():
        cells += [(signal.get(name, ""), size) for signal in signals]
    return "".join(str(value)[:size].ljust(size) for value, size in cells).encode()


@dataclass(frozen=True)
class MainHeader:
    """The main part of a header, read leniently."""

    fields: dict[str, bytes]

    @staticmethod
    def parse(data: bytes) -> "MainHeader":
        return MainHeader(_split(data, MAIN_FIELDS, 1)[0])

    def text(self, name: str) -> str:
        return _text(self.fields[name])

    def number(self, name: str) -> float | None:
        return number_in(self.text(name))

    @property
    def is_bdf(self) -> bool:
        return self.fields["version"].startswith(_BDF_MARK)

    @property
    def is_discontinuous(self) -> bool:
        """Whether it says so, as the D of EDF+D does."""
        return self.fields["variant"][4:5] == b"D"

    def identity(self) -> tuple[Subject, str]:
        """The subject, and the description of the recording. Only plain EDF has free text for both."""
        patient = self.text("patient")
        words = ["" if word == "X" else word.replace("_", " ") for word in patient.split()]
        is_plus = self.fields["variant"][1:4] == b"DF+"
        if is_plus and len(words) >= 4:
            code, _sex, _birth_date, name, *_ = words
            return Subject(name_1=name, id=code), ""
        return Subject(name_1=patient), self.text("recording")

    def start_of_day(self) -> int | None:
        """The start, in µs since midnight. None if it cannot be read."""
        numbers = self._whole_numbers("start_time")
        if len(numbers) < 2:
            return None
        hour, minute, second, *_ = (*numbers, 0)
        if hour > 23 or minute > 59 or second > 60:
            return None
        return (hour * 3600 + minute * 60 + second) * SECOND

    def time_offset(self) -> int | None:
        """The midnight before the start, in µs since 1970. 0 if the date is withheld, None if it cannot be read."""
        try:
            day = self._start_day()
        except ValueError:
            return None
        if self.text("recording").startswith("Startdate X"):
            return 0
        return min(max(from_datetime(day), 0), limits.TIME - 1)

    def _start_day(self) -> datetime:
        """The date that EDF+ states in full, or else that of the short field. Raises ValueError if it is none."""
        if full := _FULL_DATE.match(self.text("recording")):
            return datetime(int(full[3]), MONTHS.index(full[2].upper()) + 1, int(full[1]))
        day, month, short_year = self._whole_numbers("start_date")[:3]
        century = 1900 if 1900 + short_year >= YEARS.start else 2000
        return datetime(century + short_year, month, day)

    def _whole_numbers(self, name: str) -> list[int]:
        return [int(digits) for digits in re.findall("[0-9]+", self.text(name))]
