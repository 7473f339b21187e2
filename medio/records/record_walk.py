"""Splitting a MED or MEF 3 record file into its records, past any damage."""

import re
from collections.abc import Callable, Iterator

from medio import limits

FILE_HEADER_BYTES = 1024
RECORD_HEADER_BYTES = 24
_TYPE = re.compile(rb"(?=[\x20-\x7e]{4}\0)")
_MOST_FALSE_STARTS = 2000

INTACT, BAD_CHECKSUM, DEBRIS = range(3)


def walk(
    data: bytes, type_offset: int, size_at: Callable[[int], int], checksum_holds: Callable[[bytes], bool]
) -> Iterator[tuple[bytes, int]]:
    """Each record as stored, with its state. DEBRIS is bytes that are not one record."""

    def record_at(at: int) -> bytes | None:
        if at + RECORD_HEADER_BYTES > len(data):
            return None
        size = size_at(at)
        if not RECORD_HEADER_BYTES <= size <= min(len(data) - at, limits.RECORD_BYTES):
            return None
        stored = data[at : at + size]
        unchecked = stored[:4] == bytes(4)
        return stored if (_TYPE.match(stored, type_offset) if unchecked else checksum_holds(stored)) else None

    at, false_starts = FILE_HEADER_BYTES, 0
    while at < len(data):
        if stored := record_at(at):
            yield stored, INTACT
            at += len(stored)
            continue
        # The damage may be in the size itself, so look for the next sound record instead of trusting it.
        resume = len(data)
        for match in _TYPE.finditer(data, at + type_offset + 8):
            start = match.start() - type_offset
            if start % 8 == 0 and false_starts < _MOST_FALSE_STARTS:
                if record_at(start):
                    resume = start
                    break
                false_starts += 1
        while at + RECORD_HEADER_BYTES <= resume and RECORD_HEADER_BYTES <= (size := size_at(at)) <= resume - at:
            if not any(data[at : at + RECORD_HEADER_BYTES]):
                break  # In MEF 3, zeros would pass for records without a body.
            yield data[at : at + size], BAD_CHECKSUM
            at += size
        if at < resume:
            yield data[at:resume], DEBRIS
        at = resume
