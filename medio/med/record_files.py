"""A pair of MED record files: the records, and their index."""

import struct
import zlib
from collections.abc import Iterator, Sequence

from medio.med import header as headers
from medio.med import parity
from medio.records import record_walk
from medio.records.record_file import index_name

__all__ = ["build", "index_name", "walk"]

_TERMINAL = b"Term\0\xff\xff\0"  # The type, version and level of the entry that ends an index.
_LATEST_END = 2**63 - 2  # One more still fits the terminal entry.
# Places in a record's header.
_SIZE_AT, _TYPE_AT, _LEVEL_AT = 4, 16, 23
_AS_IN_THE_INDEX = slice(8, 24)  # Its time, type, version and level.


def walk(data: bytes) -> Iterator[record_walk.Piece]:
    """Each record of a file as it is stored, and how sound it is."""
    data = parity.content(data)

    def size_at(at: int) -> int:
        return struct.unpack_from("<I", data, at + _SIZE_AT)[0]

    def checksum_holds(stored: bytes) -> bool:
        return struct.unpack_from("<I", stored)[0] == zlib.crc32(stored[4:])

    return record_walk.walk(data, _TYPE_AT, size_at, checksum_holds)


def build(
    header: bytes, index_header: bytes | None, records: Sequence[bytes], ordered: bool = True
) -> tuple[bytes, bytes]:
    """The .rdat and .ridx that hold stored records in the given order."""
    index = []
    offset = headers.BYTES
    for stored in records:
        index.append(struct.pack("<q", offset) + stored[_AS_IN_THE_INDEX])
        offset += len(stored)
    index.append(struct.pack("<qq", offset, min(headers.get(header, "end_time"), _LATEST_END) + 1) + _TERMINAL)
    shared = {}
    if headers.get(header, "minor"):
        level = max((stored[_LEVEL_AT] for stored in records if stored[_LEVEL_AT] in (1, 2)), default=0)
        shared = {"ordered": 1 if ordered else -1, "written": 0, "record_level": level, "live": -1}
    index_header = index_header or headers.for_new_file(header, "ridx")
    largest = max(map(len, records), default=0)
    header = headers.changed(header, type="rdat", entries=len(records), largest_entry=largest, **shared)
    index_header = headers.changed(
        index_header, type="ridx", entries=len(index), largest_entry=headers.ENTRY_BYTES, **shared
    )
    return headers.with_body(header, b"".join(records)), headers.with_body(index_header, b"".join(index))
