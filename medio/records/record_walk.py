"""Splitting a MED or MEF 3 record file into its records, past any damage."""

import re
from collections.abc import Callable, Iterator
from enum import Enum, auto

from medio import limits

FILE_HEADER_BYTES = 1024
RECORD_HEADER_BYTES = 24
_ALIGNMENT = 8
_NO_CHECKSUM = bytes(4)
_TYPE = re.compile(rb"(?=[\x20-\x7e]{4}\0)")
_MOST_FALSE_STARTS = 2000


class Soundness(Enum):
    """What a piece of a record file is."""

    INTACT = auto()
    BAD_CHECKSUM = auto()
    DEBRIS = auto()  # Bytes that are not one record.


# Looking a member up in its enum is slow, and a file may hold 100,000 records.
INTACT = Soundness.INTACT
BAD_CHECKSUM = Soundness.BAD_CHECKSUM
DEBRIS = Soundness.DEBRIS

Piece = tuple[bytes, Soundness]


def walk(
    data: bytes, type_offset: int, size_at: Callable[[int], int], checksum_holds: Callable[[bytes], bool]
) -> Iterator[Piece]:
    """Each record as stored, and any debris between them. `size_at` reads the size of the record at an offset."""

    def sound_record_at(at: int) -> bytes | None:
        if at + RECORD_HEADER_BYTES > len(data):
            return None
        size = size_at(at)
        if not RECORD_HEADER_BYTES <= size <= min(len(data) - at, limits.RECORD_BYTES):
            return None
        stored = data[at : at + size]
        if stored.startswith(_NO_CHECKSUM):
            return stored if _TYPE.match(stored, type_offset) else None
        return stored if checksum_holds(stored) else None

    at = FILE_HEADER_BYTES
    false_starts = 0
    while at < len(data):
        if stored := sound_record_at(at):
            yield stored, INTACT
            at += len(stored)
            continue
        # The damage may be in the size itself, so look for the next sound record instead of trusting it.
        resume = len(data)
        for match in _TYPE.finditer(data, at + type_offset + _ALIGNMENT):
            start = match.start() - type_offset
            if start % _ALIGNMENT == 0 and false_starts < _MOST_FALSE_STARTS:
                if sound_record_at(start):
                    resume = start
                    break
                false_starts += 1
        yield from _damaged_pieces(data, at, resume, size_at)
        at = resume


def _damaged_pieces(data: bytes, at: int, stop: int, size_at: Callable[[int], int]) -> Iterator[Piece]:
    """A damaged stretch, as records while their sizes fit, and then as debris."""
    while at + RECORD_HEADER_BYTES <= stop:
        size = size_at(at)
        is_blank = not any(data[at : at + RECORD_HEADER_BYTES])  # In MEF 3, zeros would pass for a record.
        if is_blank or not RECORD_HEADER_BYTES <= size <= stop - at:
            break
        yield data[at : at + size], BAD_CHECKSUM
        at += size
    if at < stop:
        yield data[at:stop], DEBRIS
