"""Text files as people really save them: with a byte-order mark, in UTF-16, or in a Windows code page."""

import codecs
import re
from contextlib import suppress

_SNIFFED_BYTES = 400
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def decode(data: bytes, declared: str | None = None) -> tuple[str, bool]:
    """The text, and whether its encoding is a guess. Raises UnicodeDecodeError if a byte-order mark is belied."""
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return data.decode(encoding).lstrip("\ufeff"), False
    start = data[:_SNIFFED_BYTES]
    if start.count(0) > len(start) // 5:  # In UTF-16, one of the two bytes of a Latin letter is zero.
        is_little_endian = start[1::2].count(0) > start[::2].count(0)
        return data.decode("utf-16-le" if is_little_endian else "utf-16-be"), False
    # Valid UTF-8 is hardly ever anything else, whatever an editor left in the declaration.
    for encoding in filter(None, ("utf-8", declared)):
        if not encoding.lower().startswith(("utf-16", "utf-32")):
            with suppress(ValueError, LookupError):
                return data.decode(encoding), False
    return _as_western(data), True


def decode_field(data: bytes) -> str:
    """A few bytes of a binary file, in UTF-8 or else Western. It never fails."""
    try:
        return data.decode()
    except UnicodeDecodeError:
        return _as_western(data)


def first_garbled_line(guessed: str) -> int | None:
    """Where text that was taken for Western plainly is not: another script, or UTF-8 with a stray byte."""
    found = re.search("[^\0-\x7f]{4}|[ÂÃ][\xa1-\xbf]|â€", guessed)
    return guessed.count("\n", 0, found.start()) + 1 if found else None


def _as_western(data: bytes) -> str:
    return "".join(_WINDOWS_WESTERN[byte] for byte in data)


_WINDOWS_WESTERN = [bytes([byte]).decode("cp1252", "ignore") or chr(byte) for byte in range(256)]
