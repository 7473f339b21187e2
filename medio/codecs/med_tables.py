"""What the range decoders of MED's RED and PRED codecs work on: a row of state and three tables for each stream."""

import numpy as np

from medio.codecs.jit import kernel, put32, put64, u8, u16
from medio.codecs.status import LANES

# The columns of `streams`, which has a row for each lane.
WIDTH = 0  # Of the range.
CODE = 1  # The code value less the low end of the range.
POSITION = 2  # Of the next coded byte.
LIMIT = 3  # Where the coded bytes end.
OUTPUT = 4  # Where the next decoded byte goes.
OUTPUT_END = 5
TABLE_STEP = 6  # From one context's table to the next. 0 for RED, which has one.
LOW = 7  # The low end of the range.
TABLE = 8  # Where the table for the next byte is; negative once the stream proves damaged.
STREAM_FIELDS = 16

# A table is a look-up from the top nine bits of a target to a bin, then the bins: the sum of the counts before it
# (two bytes) and its byte. So one eight-byte load holds the limits of two neighbours. Last come the upper limits
# of the commonest bins, a lane for each.
LOOKUP_SHIFT = 7
BINS = (65536 >> LOOKUP_SHIFT) + 8
COMMONEST = BINS + 3 * 272
TABLE_BYTES = COMMONEST + 8 * LANES
LANE_BYTES = 3 * TABLE_BYTES

TOTAL = 65535  # The sum of a table's counts.
FULL = 1 << 48  # The width of a fresh range.
_EVERY_BYTE = 0x0101010101010101
ALMOST_65536 = 65535.99999999  # A hair under, so that rounding can never make a guess too high.


@kernel
def context_after(byte: int) -> int:
    """PRED's table for the byte that follows: 0 after zero, 1 after a positive byte, 2 after a negative one."""
    return (byte != 0) + (byte >> 7)


@kernel
def build_table(
    data: np.ndarray, counts_at: int, bytes_at: int, bins: int, fill_missing: bool, tables: np.ndarray, table: int
) -> bool:
    """Build one table from a model region. False if its counts are impossible."""
    total = filled = missing = 0
    bin_count = 256 if fill_missing and bins else bins
    for index in range(bin_count):
        if index < bins:
            count, byte = u16(data, counts_at + 2 * index), u8(data, bytes_at + index)
        else:
            while _is_listed(data, bytes_at, bins, missing):
                missing += 1
            count, byte = 1, missing
            missing += 1
        if count == 0 or total + count > TOTAL or byte > 255:
            return False
        put32(tables, table + BINS + 3 * index, total | byte << 16)
        total += count
        stop = (total + (1 << LOOKUP_SHIFT) - 1) >> LOOKUP_SHIFT
        put64(tables, table + filled, index * _EVERY_BYTE)
        while filled + 8 < stop:
            filled += 8
            put64(tables, table + filled, index * _EVERY_BYTE)
        filled = stop
    if bins == 0:
        for slot in range(0, BINS, 8):
            put64(tables, table + slot, 0)
    # Bins of count 0 take the targets that belong to no byte, and so force a refill.
    for index in range(bin_count, bin_count + 6):
        put32(tables, table + BINS + 3 * index, total)
    for index in range(LANES):
        put64(tables, table + COMMONEST + 8 * index, u16(tables, table + BINS + 3 * min(index + 1, bin_count)))
    return bins == 0 or total == TOTAL


@kernel
def _is_listed(data: np.ndarray, bytes_at: int, bins: int, byte: int) -> bool:
    listed = False
    for index in range(bins):
        listed |= u8(data, bytes_at + index) == byte
    return listed
