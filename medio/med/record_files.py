"""A pair of MED record files: the records, and their index."""

import struct
import zlib
from collections.abc import Iterator, Sequence

from medio.med import header as headers
from medio.med import parity
from medio.records import record_walk

_TERMINAL = b"Term\0\xff\xff\0"


def walk(data: bytes) -> Iterator[record_walk.Piece]:
    data = parity.content(data)
    return record_walk.walk(
        data,
        16,
        lambda at: struct.unpack_from("<I", data, at + 4)[0],
        lambda stored: struct.unpack_from("<I", stored)[0] == zlib.crc32(stored[4:]),
    )


def index_name(name: str) -> str:
    return name[: -len("rdat")] + "ridx"


def build(
    header: bytes, index_header: bytes | None, records: Sequence[bytes], ordered: bool = True
) -> tuple[bytes, bytes]:
    """The .rdat and .ridx that hold stored records in the given order."""
    index, offset = [], headers.BYTES
    for stored in records:
        index.append(struct.pack("<q", offset) + stored[8:24])
        offset += len(stored)
    index.append(struct.pack("<qq", offset, min(headers.get(header, "end_time"), 2**63 - 2) + 1) + _TERMINAL)
    shared = {}
    if headers.get(header, "minor"):
        level = max((stored[23] for stored in records if stored[23] in (1, 2)), default=0)
        shared = {"ordered": 1 if ordered else -1, "written": 0, "record_level": level, "live": -1}
    index_header = index_header or headers.for_new_file(header, "ridx")
    largest = max(map(len, records), default=0)
    header = headers.changed(header, type="rdat", entries=len(records), largest_entry=largest, **shared)
    index_header = headers.changed(
        index_header, type="ridx", entries=len(index), largest_entry=headers.ENTRY_BYTES, **shared
    )
    return headers.with_body(header, b"".join(records)), headers.with_body(index_header, b"".join(index))
