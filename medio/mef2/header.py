"""The header of a MEF 2 file, and its two passwords."""

import struct
from typing import Any

from medio import limits
from medio.codecs.crc import mef_crc
from medio.errors import DamagedError, PasswordError, UnsupportedError
from medio.session import Subject
from medio.storage import crypto, fields
from medio.storage.crypto import Keys

BYTES = 1024
UID = slice(168, 176)
PASSWORD_FIELDS = slice(320, 368)
_ENCRYPTION_FLAGS = slice(160, 163)  # Of the subject region, the session region and the data.
_BYTE_ORDER, _MAJOR, _MINOR = 163, 164, 165
_SUBJECT, _SESSION = slice(176, 336), slice(352, 864)  # The regions under the two passwords.
_SESSION_PASSWORD_AT, _SUBJECT_VALIDATION_AT = 128, 144  # Within the subject region.
_TIME_OFFSET = slice(336, 352)
_SESSION_VALIDATION = slice(352, 368)
_ANONYMIZED_ID = slice(956, 1019)
_CRC = slice(1020, BYTES)
_LONGEST_PASSWORD = 15  # bytes
_NAMES: fields.Layout = {
    "institution": (0, "64s"),
    "name_1": (176, "32s"),
    "name_2": (208, "32s"),
    "name_3": (240, "32s"),
    "id": (272, "32s"),
}
TECHNICAL: fields.Layout = {
    "samples": (368, "q"),
    "channel_name": (376, "32s"),
    "start_time": (408, "q"),
    "end_time": (416, "q"),
    "rate": (424, "d"),
    "factor": (456, "d"),
    "channel_description": (496, "128s"),
    "session_description": (624, "128s"),
    "acquisition_number": (752, "i"),
    "index_offset": (816, "q"),
    "blocks": (824, "q"),
    "utc_offset_hours": (836, "f"),  # From 2.1 on.
}


def _validates(field: bytes, key: bytes) -> bool:
    """Whether a decrypted validation field holds the password of that key, after its length."""
    password = key.rstrip(b"\0")
    return field[0] == len(password) and field[1 : 1 + len(password)] == password


def _session_key(subject_region: bytes) -> bytes:
    """The key of the session password that the decrypted subject region holds.

    The password ends at a NUL, except that the longest has none. Random bytes follow it.
    """
    return crypto.padded_key(subject_region[_SESSION_PASSWORD_AT:][:_LONGEST_PASSWORD].split(b"\0")[0])


def _could_be_mef(data: bytes) -> bool:
    return (
        len(data) >= BYTES and data[_BYTE_ORDER] <= 1 and 1 <= data[_MAJOR] <= 3 and max(data[_ENCRYPTION_FLAGS]) <= 1
    )


def _checksum_holds(data: bytes) -> bool:
    """Whether the checksum is right in either byte order, or was never computed."""
    crc = mef_crc(data[: _CRC.start])
    return data[_CRC] in (bytes(4), struct.pack("<I", crc), struct.pack(">I", crc))


class Header:
    """The start of a MEF 2 file. The session password is level 1 and the subject password level 2."""

    def __init__(self, path: str, data: bytes) -> None:
        if not _could_be_mef(data):
            raise DamagedError(f"{path} is cut short or is not a MEF 2 file.")
        if data[_MAJOR] != 2 or data[_MINOR] > 2:
            raise UnsupportedError(f"{path} is MEF {data[_MAJOR]}.{data[_MINOR]}; a single file must be 2.0 to 2.2.")
        self.path = path
        self.data = data[:BYTES]
        self.minor = data[_MINOR]
        self.subject_encrypted, self.session_encrypted, self.data_encrypted = map(bool, data[_ENCRYPTION_FLAGS])
        self.byte_order = "<" if data[_BYTE_ORDER] else ">"
        # Version 2.0 has neither a checksum nor an anonymized ID.
        self.is_intact = not self.minor or _checksum_holds(data)
        self.anonymized_id = fields.text_of(data[_ANONYMIZED_ID]) if self.minor else ""

    def keys_for(self, password: str) -> Keys | None:
        """The keys that a password opens, or None for a wrong one."""
        for encoding in ("utf-8", "latin-1"):
            typed = password.encode(encoding, "replace")
            if len(typed) > _LONGEST_PASSWORD:
                continue
            key = crypto.padded_key(typed)
            if self.subject_encrypted:
                subject = crypto.decrypt(key, self.data[_SUBJECT])
                if _validates(subject[_SUBJECT_VALIDATION_AT:], key):
                    return Keys(_session_key(subject) if self.session_encrypted else key, key)
            if self.session_encrypted and _validates(crypto.decrypt(key, self.data[_SESSION_VALIDATION]), key):
                return Keys(key)
        return None

    def technical(self, keys: Keys) -> dict[str, Any]:
        clear = self.data[_SESSION]
        if self.session_encrypted:
            clear = keys.reveal(clear, 1) or b""
            if not keys.level_1 or not _validates(clear, keys.level_1):
                raise PasswordError(f"{self.path} needs {'another' if keys.level else 'a'} password.")
        return fields.unpack(TECHNICAL, bytes(_SESSION.start) + clear, self.byte_order)

    def subject(self, keys: Keys) -> Subject | None:
        clear = keys.reveal(self.data[_SUBJECT], 2 if self.subject_encrypted else 0)
        return Subject(**fields.unpack(_NAMES, self.data[: _SUBJECT.start] + clear)) if clear else None

    def time_offset(self, keys: Keys) -> int | None:
        """The time offset, or None while it is locked. Only version 2.2 has one, under the subject password."""
        if self.minor < 2:
            return 0
        clear = keys.reveal(self.data[_TIME_OFFSET], 2 if self.subject_encrypted else 0)
        if not clear:
            return None
        (offset,) = struct.unpack_from(self.byte_order + "q", clear)
        return offset if abs(offset) < limits.TIME else 0
