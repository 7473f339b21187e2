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
_SUBJECT, _SESSION = slice(176, 336), slice(352, 864)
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
    password = key.rstrip(b"\0")
    return field[0] == len(password) and field[1 : 1 + len(password)] == password


def _session_key(subject_region: bytes) -> bytes:
    """The key of the session password that the decrypted subject region holds.

    The password ends at a NUL, except that the longest has none. Random bytes follow it.
    """
    return subject_region[128 : 128 + _LONGEST_PASSWORD].split(b"\0")[0].ljust(16, b"\0")


class Header:
    """The session password is level 1 and the subject password level 2."""

    def __init__(self, path: str, data: bytes) -> None:
        if len(data) < BYTES or data[163] > 1 or not 1 <= data[164] <= 3 or max(data[160:163]) > 1:
            raise DamagedError(f"{path} is cut short or is not a MEF 2 file.")
        if data[164] != 2 or data[165] > 2:
            raise UnsupportedError(f"{path} is MEF {data[164]}.{data[165]}; a single file must be 2.0 to 2.2.")
        self.path, self.data, self.minor = path, data[:BYTES], data[165]
        self.subject_encrypted, self.session_encrypted, self.data_encrypted = map(bool, data[160:163])
        self.byte_order = "<" if data[163] else ">"
        crc = mef_crc(data[:1020])
        self.is_intact = not self.minor or data[1020:BYTES] in (
            bytes(4),
            struct.pack("<I", crc),
            struct.pack(">I", crc),
        )
        self.anonymized_id = fields.text_of(data[956:1019]) if self.minor else ""

    def keys_for(self, password: str) -> Keys | None:
        for encoding in ("utf-8", "latin-1"):
            typed = password.encode(encoding, "replace")
            key = typed.ljust(16, b"\0")
            if len(typed) > _LONGEST_PASSWORD:
                continue
            if self.subject_encrypted and _validates((subject := crypto.decrypt(key, self.data[_SUBJECT]))[144:], key):
                return Keys(_session_key(subject) if self.session_encrypted else key, key)
            if self.session_encrypted and _validates(crypto.decrypt(key, self.data[352:368]), key):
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
        """Only version 2.2 has one, under the subject password."""
        if self.minor < 2:
            return 0
        clear = keys.reveal(self.data[336:352], 2 if self.subject_encrypted else 0)
        offset = struct.unpack_from(self.byte_order + "q", clear)[0] if clear else None
        return offset if offset is None or abs(offset) < limits.TIME else 0
