"""The columns of an imported file: which field a title means, and the rows as every format hands them on."""

import re
from dataclasses import dataclass, field
from typing import NamedTuple

from medio.exchange.mark_fields import FIELDS

TIME_COLUMNS = ("onset", "duration", "end")
SZCORE_COLUMN = "szcore"  # It is not read: that a file has it tells that the file is SzCORE.

_TITLES = {
    "onset": ("onset", "onsettime", "start", "starttime", "time", "clocktime", "begin"),
    "duration": ("duration", "dur", "length"),
    "end": ("end", "endtime", "offset", "stop", "stoptime"),
    **{each.name: each.titles for each in FIELDS},
    SZCORE_COLUMN: ("recordingduration",),
}
_SECONDS_IN: dict[str, float | None] = {
    **dict.fromkeys(("s", "sec", "secs", "seconds", "hh:mm:ss"), 1.0),
    **dict.fromkeys(("ms", "milliseconds"), 1e-3),
    **dict.fromkeys(("min", "minutes"), 60.0),
    **dict.fromkeys(("h", "hours"), 3600.0),
    **dict.fromkeys(("sample", "samples"), None),
}
# As in "onset_ms", "onset in ms", "onset (ms)" and "onset [ms]".
_UNIT = re.compile(rf"(?:[ _]+(?:in )?|\s*[(\[])({'|'.join(_SECONDS_IN)})[)\]]?\Z")


class Column(NamedTuple):
    name: str | None  # None if it is no column of ours.
    unit_seconds: float | None  # None for samples, which cannot be turned into seconds.


class TableRow(NamedTuple):
    place: str  # Such as "row 7", for messages.
    cells: dict[str, str]  # By the column's name.


@dataclass
class ReadRows:
    """The rows of a file, with what is needed to understand their numbers."""

    rows: list[TableRow]
    unit_seconds: dict[str, float] = field(default_factory=dict)  # By the column's name; 1 unless stated.
    delimiter: str = ","


def bare_title(title: str) -> str:
    """A title in lower case, without spaces and punctuation."""
    return re.sub(r"[\W_]", "", title.lower())


def column_of(title: str) -> Column:
    """What the title of a column, or a key in JSON, names."""
    title = " ".join(title.lower().split())
    unit_seconds: float | None = 1.0
    if unit := _UNIT.search(title):
        title = title[: unit.start()]
        unit_seconds = _SECONDS_IN[unit[1]]
    bare = bare_title(title)
    name = next((name for name, titles in _TITLES.items() if bare in titles), None)
    return Column(name, unit_seconds)
