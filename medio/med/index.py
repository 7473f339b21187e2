"""A segment's index: from its entries to a block table, and from the blocks back to entries."""

import struct
import zlib
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from medio import limits
from medio.blocks.table import BLOCK, first_samples
from medio.codecs import tables
from medio.codecs.med_blocks import DISCONTINUITY, HEADER_BYTES, MARKER
from medio.med import header as headers
from medio.storage.files import Files

OFFSET, TIME, FIRST_SAMPLE = 0, 1, 2  # The columns of an entry.
_MARKER_END = struct.pack("<Q", MARKER)[1:]
_AFTER_MARKER = struct.Struct("<8xIIq4xI")  # A block's CRC, flags, time and length.
_CHECKED_FROM = 12  # A block's CRC covers all that follows it.
_WALK_BYTES = 4 << 20


def entries_of(data: bytes) -> np.ndarray:
    """Rows of offset (negated after a discontinuity), time and first sample."""
    return np.frombuffer(data, "<i8", len(data) // headers.ENTRY_BYTES * 3).reshape(-1, 3)


def ending_at(entries: np.ndarray, end_time: int) -> np.ndarray:
    """The same entries with another time in the last."""
    changed = entries.copy()
    changed[-1, TIME] = end_time
    changed.flags.writeable = False  # Like a file's, or the kernel is compiled twice.
    return changed


def table_of(entries: np.ndarray, first: int, rate: float, factor: float, terminal: bool) -> tuple[np.ndarray, bool]:
    """The blocks of all entries but the last, which closes them, and whether their times rise.

    `terminal` tells if that entry is the segment's last.
    """
    blocks = np.empty(len(entries) - 1, BLOCK)
    return blocks, tables.fill_from_med_index(entries, first, float(rate), float(factor), terminal, blocks)


@dataclass(frozen=True)
class FoundBlock:
    """A sound block, found by walking a data file."""

    offset: int
    length: int
    time: int
    count: int
    follows_gap: bool


def walk(files: Files, path: str, start: int, stop: int, count_of: Callable[[bytes], int]) -> list[FoundBlock]:
    """The complete blocks between two offsets whose checksums hold. Damage is stepped over."""
    found: list[FoundBlock] = []
    window = b""  # The bytes of the file from `base` on.
    base = at = start
    while at + HEADER_BYTES <= stop:
        if at + HEADER_BYTES > base + len(window):
            window = files.read(path, at, min(_WALK_BYTES, stop - at))
            base = at
            if len(window) < HEADER_BYTES:
                break
        crc, flags, time, length = _AFTER_MARKER.unpack_from(window, at - base)
        fits = HEADER_BYTES <= length <= min(stop - at, limits.BLOCK_BYTES) and abs(time) < limits.TIME
        if fits and window.startswith(_MARKER_END, at - base + 1):
            if at + length > base + len(window):
                window = files.read(path, at, min(max(_WALK_BYTES, length), stop - at))
                base = at
            block = window[at - base : at - base + length]
            if len(block) == length and crc in (0, zlib.crc32(block[_CHECKED_FROM:])):
                count = count_of(block)
                if count <= limits.BLOCK_SAMPLES:
                    found.append(FoundBlock(at, length, time, count, bool(flags & DISCONTINUITY)))
                    at += length
                    continue
        following = window.find(_MARKER_END, at - base + 2)
        if following >= 0:
            at = base + following - 1
        else:
            marker_bytes = len(_MARKER_END) + 1  # One may lie across the window's end.
            at = max(at + 1, base + len(window) - marker_bytes)
    return found


def table_of_found(found: list[FoundBlock], rate: float, factor: float, end_time: int | None = None) -> np.ndarray:
    """The table of blocks found by a walk. Without an `end_time` the last one runs at the nominal rate."""
    if not found:
        return np.zeros(0, BLOCK)
    rows = []
    sample = 0
    reached = found[0].offset
    for block in found:
        follows_gap = block.follows_gap or block.offset != reached
        rows.append((-block.offset if follows_gap else block.offset, block.time, sample))
        sample += block.count
        reached = block.offset + block.length
    rows.append((reached, found[-1].time if end_time is None else end_time, sample))
    entries = entries_of(np.array(rows, "<i8").tobytes())  # Read-only like a file's, or the kernel is compiled twice.
    blocks, _ = table_of(entries, 0, rate, factor, terminal=True)
    blocks["length"] = [block.length for block in found]
    return blocks


def entries_for(blocks: np.ndarray, end_time: int) -> bytes:
    """The body of the index file of a table. `end_time` is that of the segment, even if the blocks stop sooner."""
    rows = np.empty((len(blocks) + 1, 3), "<i8")
    follows_gap = blocks["slack"] < 0
    rows[:-1, OFFSET] = np.where(follows_gap, -blocks["offset"], blocks["offset"])
    rows[:-1, TIME] = blocks["time"]
    rows[:, FIRST_SAMPLE] = first_samples(blocks)
    rows[-1, OFFSET] = blocks[-1]["offset"] + blocks[-1]["length"] if len(blocks) else headers.BYTES
    rows[-1, TIME] = end_time
    return rows.tobytes()


def statistics(blocks: np.ndarray, largest_coded_bytes: int) -> dict[str, int | float]:
    """The counts of section 2, from which the reference library sizes its buffers."""
    starts = np.union1d([0], np.flatnonzero(blocks["slack"] < 0))
    return {
        "samples": int(blocks["count"].sum()),
        "blocks": len(blocks),
        "largest_block_bytes": int(blocks["length"].max()),
        "largest_block_samples": int(blocks["count"].max()),
        "largest_coded_bytes": largest_coded_bytes,
        "longest_block": float((blocks["end"] - blocks["time"]).max()),
        "discontinuities": int((blocks["slack"] < 0).sum()),
        "longest_run_blocks": int(np.diff([*starts, len(blocks)]).max()),
        "longest_run_bytes": int(np.add.reduceat(blocks["length"], starts).max()),
        "longest_run_samples": int(np.add.reduceat(blocks["count"], starts).max()),
    }
