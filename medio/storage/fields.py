"""Reading and writing the fixed fields of binary structures."""

import re
import struct
from collections.abc import Mapping
from typing import Any

from medio.errors import UnsupportedError

NO_ENTRY = -(2**63)
PAD = b"\x7e"

# Field name to offset and struct code. "128s" is text in 128 bytes; "text" runs to the end.
Layout = Mapping[str, tuple[int, str]]


def text_of(data: bytes) -> str:
    """The UTF-8 text up to the first zero."""
    return data.split(b"\0", 1)[0].decode("utf-8", "replace")


def unpack(layout: Layout, data: bytes, byte_order: str = "<") -> dict[str, Any]:
    """The fields that `data` is long enough to hold."""
    values: dict[str, Any] = {}
    for name, (offset, code) in layout.items():
        if code == "text":
            values[name] = text_of(data[offset:].rstrip(PAD))
        elif code.endswith("s"):
            values[name] = text_of(data[offset : offset + int(code[:-1]) - 1])
        elif offset + struct.calcsize(code) <= len(data):
            (values[name],) = struct.unpack_from(byte_order + code, data, offset)
    return values


def pack_into(layout: Layout, data: bytearray, **values: Any) -> None:
    """Write values into their fields. Text that does not fit is refused, never cut."""
    for name, value in values.items():
        offset, code = layout[name]
        if code == "text":
            data[offset:] = encoded(value) + b"\0"
        elif code.endswith("s"):
            room = int(code[:-1]) - 1
            if len(encoded(value)) > room:
                raise UnsupportedError(
                    f"The {name.replace('_', ' ')} takes {len(encoded(value))} bytes, "
                    f"but this format has room for {room}. Shorten it."
                )
            struct.pack_into(code, data, offset, encoded(value))
        else:
            struct.pack_into("<" + code, data, offset, value)


def encoded(text: str) -> bytes:
    """A text in UTF-8. Raises UnsupportedError if it could not be read back."""
    if re.search("[\0\ud800-\udfff]", text):
        raise UnsupportedError("The text holds a zero or a broken character, which cannot be stored. Remove it.")
    return text.encode()


def shortened(text: str, size: int) -> str:
    """The longest start of `text` that takes at most `size` bytes."""
    return text.encode(errors="replace")[:size].decode(errors="ignore")


def padded(body: bytes | bytearray, unit: int) -> bytes:
    return bytes(body) + PAD * (-len(body) % unit)


def natural_key(name: str) -> list[tuple[int, str]]:
    """A key for sorting names, by which A2 comes before A10."""
    parts = re.split(r"([0-9]{1,18})", name.casefold())
    return [(int(part), "") if index % 2 else (-1, part) for index, part in enumerate(parts)]
