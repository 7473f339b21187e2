"""The header that starts every MEF 3 file, the metadata file, and the rule for stored times."""

import struct
from dataclasses import dataclass
from typing import Any

import numpy as np

from medio import limits
from medio.clock import Zone
from medio.codecs.crc import mef_crc
from medio.errors import DamagedError, PasswordError, UnsupportedError
from medio.session import Subject
from medio.storage import fields
from medio.storage.crypto import Keys
from medio.storage.fields import NO_ENTRY

BYTES, METADATA_BYTES = 1024, 16384
TYPE = slice(8, 12)
SESSION_NAMES = slice(308, 820)  # The session's name and the anonymized ID.
LEVEL_UID = slice(820, 836)  # Of the session, channel or segment that the file belongs to.
FILE_UIDS = slice(836, 868)  # The file's own, and that of its provenance.
VALIDATION = slice(868, 900)
LAYOUT: fields.Layout = {
    "header_crc": (0, "I"),
    "body_crc": (4, "I"),
    "type": (8, "5s"),
    "major": (13, "B"),
    "minor": (14, "B"),
    "byte_order": (15, "B"),
    "start_time": (16, "q"),
    "end_time": (24, "q"),
    "entries": (32, "q"),
    "largest_entry": (40, "q"),
    "segment": (48, "i"),
    "channel_name": (52, "256s"),
    "session_name": (308, "256s"),
    "anonymized_id": (564, "256s"),
}
_SECTION_2, _SECTION_3 = slice(2560, 13312), slice(13312, METADATA_BYTES)
_TECHNICAL: fields.Layout = {
    "channel_description": (0, "2048s"),
    "session_description": (2048, "2048s"),
    "reference": (4104, "2048s"),
    "acquisition_number": (6152, "q"),
    "rate": (6160, "d"),
    "line_frequency": (6192, "d"),
    "factor": (6200, "d"),
    "units": (6208, "128s"),
}
_SUBJECT: fields.Layout = {
    "name_1": (28, "128s"),
    "name_2": (156, "128s"),
    "id": (284, "128s"),
    "institution": (412, "512s"),
}
_UNSET_BY_PYMEF = 2**47


def is_intact(header: bytes) -> bool:
    return len(header) >= BYTES and struct.unpack_from("<I", header)[0] in (0, mef_crc(header[4:BYTES]))


def body_is_intact(data: bytes) -> bool:
    return len(data) >= BYTES and struct.unpack_from("<I", data, 4)[0] in (0, mef_crc(data[BYTES:]))


def with_body(header: bytes | bytearray, body: bytes) -> bytes:
    """A whole file, with both checksums in its header."""
    rest = struct.pack("<I", mef_crc(body)) + header[8:BYTES]
    return struct.pack("<I", mef_crc(rest)) + rest + body


@dataclass(frozen=True)
class Mef3Axis:
    """Stored times to the recording's axis, which is true UTC less `offset`.

    A stored time is either true UTC or, negated, the time since the offset. While the offset is locked (None) only
    one of the forms can be placed: that of the blocks.
    """

    offset: int | None
    blocks_are_negated: bool = True
    offset_level: int = 0  # The level of the password that unlocks the offset.

    def hides_date_at(self, level: int) -> bool:
        """Whether true times must be kept from what is encrypted at that level, since it opens without the date."""
        return self.blocks_are_negated and self.offset != 0 and level < self.offset_level

    @property
    def cannot_store_zero(self) -> bool:
        """Whether a record cannot lie at time 0, which has no negated form, as its header must hide the true time."""
        return self.blocks_are_negated and (self.offset is None or self.hides_date_at(0))

    def place(self, stored: int, own_offset: int | None = None) -> int | None:
        """A stored time on the axis, or None if it cannot be placed. `own_offset` is that of its segment."""
        if abs(stored) > limits.TIME:
            return None
        if self.offset is None:
            return abs(stored) if (stored < 0) == self.blocks_are_negated else None
        if stored >= 0:
            return stored - self.offset
        shift = 0 if own_offset is None else own_offset - self.offset
        return shift - stored

    def place_all(self, stored: np.ndarray, own_offset: int | None) -> np.ndarray:
        """As `place`, for many times. Those that cannot be placed lie beyond the limit of time."""
        if self.offset is None:
            return np.where((stored == 0) | ((stored < 0) == self.blocks_are_negated), np.abs(stored), NO_ENTRY // 2)
        shift = 0 if own_offset is None else own_offset - self.offset
        return np.where(stored >= 0, stored - self.offset, shift - stored)

    def for_header(self, time: int) -> int:
        """A time as a record's header stores it."""
        if self.cannot_store_zero:
            return -max(time, 1)
        if self.offset is None:
            return time
        return -time if time > 0 else time + self.offset

    def for_body(self, time: int | None, hides_date: bool) -> int:
        """A time as a record's body stores it: true UTC, which all readers expect, unless that is unknown or secret."""
        if time is None:
            return -1
        return self.for_header(time) if self.offset is None or hides_date else time + self.offset


class Mef3Metadata:
    """A segment's .tmet file. `levels` are those at which sections 2 and 3 are encrypted."""

    def __init__(self, path: str, data: bytes) -> None:
        self.path = path
        self.data = data[:METADATA_BYTES]
        if len(data) < METADATA_BYTES or data[8:13] != b"tmet\0":
            raise DamagedError(f"{path} is missing, cut short or not a MEF 3 metadata file.")
        self.header = fields.unpack(LAYOUT, data)
        if self.header["major"] != 3:
            raise UnsupportedError(
                f"{path} is MEF {self.header['major']}.{self.header['minor']}, which is not supported."
            )
        if self.header["byte_order"] != 1:
            raise UnsupportedError(f"{path} is big-endian, which is not supported. Convert it where it was made.")
        self.is_intact = is_intact(data) and body_is_intact(self.data)
        self.validation = data[VALIDATION]
        self.levels = struct.unpack_from("2b", data, BYTES) if any(self.validation) else (0, 0)

    def technical(self, keys: Keys) -> dict[str, Any]:
        clear = keys.reveal(self.data[_SECTION_2], self.levels[0])
        if clear is None:
            raise PasswordError(f"{self.path} needs the level {self.levels[0]} password.")
        return fields.unpack(_TECHNICAL, clear)

    def identity(self, keys: Keys, start_time: int = 0) -> tuple[int, Zone | None, Subject] | None:
        """The time offset, zone and subject. None while they are locked."""
        clear = keys.reveal(self.data[_SECTION_3], self.levels[1])
        if clear is None:
            return None
        offset, *changes, utc_offset = struct.unpack_from("<qqqi", clear)
        offset = offset if abs(offset) < limits.TIME else 0
        # The UTC offset is as at the start, so only later changes count.
        steps = zip(changes, (3600, -3600), strict=True)
        later = tuple((at, step) for at, step in steps if at != _UNSET_BY_PYMEF and max(0, start_time + offset) < at)
        zone = Zone(utc_offset, "", steps=later) if abs(utc_offset) <= limits.UTC_OFFSET_SECONDS else None
        return offset, zone, Subject(**fields.unpack(_SUBJECT, clear))
