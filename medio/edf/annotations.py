"""The time-stamped annotation lists of EDF+, which hold its marks and the time of each data record."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from decimal import Decimal

from medio.clock import SECOND
from medio.edf.header import number_in
from medio.records.types import Record, note_from, seizure_from
from medio.storage import text_files

TICKS_PER_MICROSECOND = 10  # EDF+ readers count time in tenths of a microsecond.
TICKS_PER_SECOND = TICKS_PER_MICROSECOND * SECOND

# An onset, perhaps 0x15 and a duration, 0x14, then texts that each end in 0x14, and a NUL.
_LIST = re.compile(rb"([+-][0-9]{1,10}(?:\.[0-9]*)?)(?:\x15([0-9]{0,10}\.?[0-9]*))?\x14([^\0]*)")
_TEXT_END = b"\x14"
_RESERVED_CHARACTERS = re.compile("[\0\x14\x15\r\n]")
_SEIZURE = re.compile(r"seizure(?:: (.*))?", re.IGNORECASE | re.DOTALL)


def is_annotation_label(label: str) -> bool:
    return label.lower() in ("edf annotations", "bdf annotations")


@dataclass(frozen=True)
class AnnotationList:
    onset: int  # µs from the start that the header states
    duration: int  # µs; 0 if it has none
    texts: bytes

    @property
    def is_time_stamp(self) -> bool:
        """Whether its first text is empty, as in the list that tells when a data record starts."""
        return self.texts.startswith(_TEXT_END)

    @property
    def has_text(self) -> bool:
        return bool(self.texts.strip(_TEXT_END))

    def marks(self, start_time: int) -> Iterator[Record]:
        """A mark for each text. `start_time` is the header's, on the recording's axis."""
        time = max(0, start_time + self.onset)
        end = time + self.duration if self.duration else None
        for stored in self.texts.split(_TEXT_END):
            text = text_files.decode_field(stored)
            if seizure := _SEIZURE.fullmatch(text):
                yield seizure_from(time, end, seizure[1] or "")
            elif text:
                yield note_from(time, text, end)


def parse_lists(data: bytes) -> list[AnnotationList]:
    """The lists in one annotation signal of one data record."""
    lists = []
    for onset, duration, texts in _LIST.findall(data):
        seconds = number_in(duration.decode()) if duration else None
        lists.append(AnnotationList(round(float(onset) * SECOND), round((seconds or 0) * SECOND), texts))
    return lists


def stored_list(onset_ticks: int, duration_ticks: int | None = None, text: str = "") -> bytes:
    """The bytes of a list with one text. With an empty one, it is a data record's time stamp."""
    sign = "+" if onset_ticks >= 0 else ""
    duration = "" if duration_ticks is None else f"\x15{_seconds(duration_ticks)}"
    text = _RESERVED_CHARACTERS.sub(" ", text)
    return f"{sign}{_seconds(onset_ticks)}{duration}\x14{text}\x14\0".encode(errors="replace")


def _seconds(ticks: int) -> str:
    return f"{(Decimal(ticks) / TICKS_PER_SECOND).normalize():f}"
