"""One file of records, as it was read or as it is about to be written."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any

from medio.records import record_walk
from medio.records.types import Origin, Record


@dataclass
class RecordFile:
    """The records of one file in stored order, with what its format needs to write it again."""

    place: Origin
    records: list[Record] = field(default_factory=list)
    container: Any = None
    source: bytes | None = None  # If set, the file need not be parsed again while it holds these bytes.
    damage: str = ""  # Completes a sentence that begins with the file's name.
    is_unreadable: bool = False  # None of it could be read, and `damage` is a whole message.
    warnings: list[str] = field(default_factory=list)  # About records that are kept, but cannot be shown.

    @property
    def damaged(self) -> bool:
        """Whether records may have been lost from it, so that a copy is kept before it is written."""
        return bool(self.damage)


def from_walk(
    place: Origin,
    data: bytes,
    header: bytes | None,
    stated_count: int,
    walked: Iterable[record_walk.Piece],
    parse: Callable[[bytes, bool], Record],
) -> RecordFile:
    """A MED or MEF 3 file. `header` is None if it is unsound; `parse` gets a record, and whether that is damaged."""
    file = RecordFile(place, container=header, source=data)
    is_sound = header is not None or not data
    for stored, state in walked:
        is_sound &= state == record_walk.INTACT
        if state != record_walk.DEBRIS:
            file.records.append(parse(stored, state == record_walk.BAD_CHECKSUM))
    if not is_sound:
        file.damage = "is damaged; its sound records are shown"
    elif stated_count > len(file.records):
        file.damage = f"is cut short: {stated_count - len(file.records)} of its {stated_count} records are lost"
    return file


def data_file_names(names: Sequence[str], with_lost: bool) -> list[str]:
    """The .rdat files among a folder's names, and if `with_lost` also those that only their .ridx tells of."""
    present = [name for name in names if name.lower().endswith(".rdat")]
    if not with_lost:
        return present
    known = {name.lower() for name in present}
    indexed = [name[: -len("ridx")] + "rdat" for name in names if name.lower().endswith(".ridx")]
    return present + [name for name in indexed if name.lower() not in known]


def index_name(name: str) -> str:
    """The name or path of the .ridx that goes with an .rdat."""
    return name[: -len("rdat")] + "ridx"
