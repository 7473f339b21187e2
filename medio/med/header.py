"""The universal header that starts every MED file."""

import secrets
import struct
import zlib
from typing import Any

from medio.errors import DamagedError, UnsupportedError
from medio.storage import fields

BYTES = 1024
ENTRY_BYTES = 24
CHANNEL_LEVEL, SESSION_LEVEL = -2, -3
NO_LEVEL = -128

LAYOUT: fields.Layout = {
    "header_crc": (0, "I"),
    "body_crc": (4, "I"),
    "end_time": (8, "q"),  # inclusive
    "entries": (16, "q"),
    "largest_entry": (24, "I"),
    "segment": (28, "i"),
    "type": (32, "5s"),
    "major": (37, "B"),
    "minor": (38, "B"),
    "byte_order": (39, "B"),
    "session_start_time": (40, "q"),
    "start_time": (48, "q"),
    "session_name": (56, "256s"),
    "channel_name": (312, "256s"),
    "anonymized_id": (568, "256s"),  # 1.0 only
    "session_uid": (824, "Q"),
    "channel_uid": (832, "Q"),
    "segment_uid": (840, "Q"),
    "file_uid": (848, "Q"),
    "provenance_uid": (856, "Q"),
    # The rest is 1.1 only.
    "video_file_number": (912, "I"),
    "live": (916, "b"),
    "ordered": (917, "b"),
    "section_2_level": (918, "b"),
    "section_3_level": (919, "b"),
    "block_level": (920, "b"),
    "video_level": (921, "b"),
    "record_level": (922, "b"),
    "password_scheme": (924, "B"),
    "written": (1016, "q"),
}


def place_of(name: str) -> slice:
    """Where a field's bytes lie in a header."""
    offset, code = LAYOUT[name]
    return slice(offset, offset + struct.calcsize(code))


SESSION_UID = place_of("session_uid")
FILE_UID = place_of("file_uid")
_READERS = {name: (offset, struct.Struct("<" + code).unpack_from) for name, (offset, code) in LAYOUT.items()}


def get(header: bytes | bytearray, name: str) -> Any:
    """The value of one field of `LAYOUT`."""
    offset, unpack = _READERS[name]
    (value,) = unpack(header, offset)
    return fields.text_of(value) if isinstance(value, bytes) else value


def changed(header: bytes | bytearray, **values: Any) -> bytes:
    """A copy of a header with other values. Its checksum is stale until it is `sealed`."""
    copy = bytearray(header[:BYTES])
    fields.pack_into(LAYOUT, copy, **values)
    return bytes(copy)


def new_uid() -> int:
    return secrets.randbelow(2**64 - 1) + 1


def for_new_file(template: bytes, kind: str, **values: Any) -> bytes:
    """The header of another file of the same session, with its passwords."""
    uid = new_uid()
    if get(template, "minor"):
        levels = ("section_2_level", "section_3_level", "block_level", "video_level", "record_level")
        values = dict.fromkeys(levels, NO_LEVEL) | {"written": 0} | values
    return changed(template, type=kind, file_uid=uid, provenance_uid=uid, **values)


def sealed(header: bytes, body_crc: int) -> bytes:
    """A header with its body's checksum, and its own."""
    rest = struct.pack("<I", body_crc) + header[8:BYTES]
    return struct.pack("<I", zlib.crc32(rest)) + rest


def with_body(header: bytes, body: bytes) -> bytes:
    return sealed(header, zlib.crc32(body)) + body


def is_intact(header: bytes) -> bool:
    """Whether a header is whole and matches its checksum. A CRC of zero means that none was computed."""
    return len(header) >= BYTES and get(header, "header_crc") in (0, zlib.crc32(header[4:BYTES]))


def body_is_intact(data: bytes) -> bool:
    return get(data, "body_crc") in (0, zlib.crc32(memoryview(data)[BYTES:]))


def is_unfinished(header: bytes, file_size: int) -> bool:
    """Whether the file's writer has yet to close it."""
    if len(header) < BYTES:
        return True
    has_uncounted_body = get(header, "entries") <= 0 and file_size > BYTES
    return has_uncounted_body or (get(header, "minor") > 0 and get(header, "live") == 1)


def check_version(path: str, header: bytes, kind: str) -> None:
    if len(header) < BYTES or get(header, "type") != kind:
        raise DamagedError(f"{path} is cut short or is not a MED .{kind} file.")
    version = get(header, "major"), get(header, "minor")
    if version not in ((1, 0), (1, 1)):
        raise UnsupportedError(f"{path} is MED {version[0]}.{version[1]}; only 1.0 and 1.1 are supported.")
    if get(header, "byte_order") != 1:
        raise UnsupportedError(f"{path} is big-endian, which is not supported. Convert it where it was made.")
