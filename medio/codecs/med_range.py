"""The range decoder of MED's RED and PRED codecs, for several streams at once."""

from typing import Any

import numpy as np

from medio.codecs.jit import i64, kernel, leading_zeros, put8, put32, put64, shift_right, swap_bytes, u8, u16
from medio.codecs.lanes import (
    LANES,
    any_lane,
    count_lanes,
    gather,
    lane_leading_zeros,
    lane_numbers,
    load_lanes,
    quotient,
    scatter,
    swap_lane_bytes,
    where,
)

# `streams` has a row for each lane. CODE is the code value less the low end of the range.
WIDTH, CODE, POSITION, LIMIT, OUTPUT, OUTPUT_END, TABLE_STEP, _LOW, _TABLE = range(9)
STREAM_FIELDS = 16

# A table is a look-up from the top nine bits of a target to a bin, then the bins: the sum of the counts before it
# (two bytes) and its byte. So one eight-byte load holds the limits of two neighbours. Last come the upper limits
# of the commonest bins, a lane for each.
_LOOKUP_SHIFT = 7
_BINS = (65536 >> _LOOKUP_SHIFT) + 8
_COMMONEST = _BINS + 3 * 272
TABLE_BYTES = _COMMONEST + 8 * LANES
LANE_BYTES = 3 * TABLE_BYTES

TOTAL = 65535
FULL = 1 << 48
_EVERY_BYTE = 0x0101010101010101
_ALMOST_65536 = 65535.99999999  # A hair under, so that rounding can never make a guess too high.
_FEW_STREAMS, _FEW_BITS = 4, 3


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
        put32(tables, table + _BINS + 3 * index, total | byte << 16)
        total += count
        stop = (total + (1 << _LOOKUP_SHIFT) - 1) >> _LOOKUP_SHIFT
        put64(tables, table + filled, index * _EVERY_BYTE)
        while filled + 8 < stop:
            filled += 8
            put64(tables, table + filled, index * _EVERY_BYTE)
        filled = stop
    if bins == 0:
        for slot in range(0, _BINS, 8):
            put64(tables, table + slot, 0)
    # Bins of count 0 take the targets that belong to no byte, and so force a refill.
    for index in range(bin_count, bin_count + 4):
        put32(tables, table + _BINS + 3 * index, total)
    for index in range(LANES):
        put64(tables, table + _COMMONEST + 8 * index, u16(tables, table + _BINS + 3 * min(index + 1, bin_count)))
    return bins == 0 or total == TOTAL


@kernel
def _is_listed(data: np.ndarray, bytes_at: int, bins: int, byte: int) -> bool:
    listed = False
    for index in range(bins):
        listed |= u8(data, bytes_at + index) == byte
    return listed


@kernel
def start_stream(data: np.ndarray, stream: np.ndarray) -> None:
    stream[WIDTH], stream[CODE] = FULL, shift_right(swap_bytes(i64(data, stream[POSITION])), 16)
    stream[POSITION] += 6


@kernel
def decode_streams(data: np.ndarray, streams: np.ndarray, lanes: int, tables: np.ndarray, output: np.ndarray) -> None:
    """Decode the first `lanes` streams to their ends. One that is damaged stops short."""
    if lanes <= _FEW_STREAMS:
        _decode_in_turns(data, streams, lanes, tables, output)
    else:
        _decode_in_step(data, streams, lanes, tables, output)


@kernel
def _decode_in_turns(data: np.ndarray, streams: np.ndarray, lanes: int, tables: np.ndarray, output: np.ndarray) -> None:
    """A step of each stream in turn, which the processor overlaps. A predictable byte needs no division."""
    coded = decoded = 0
    for lane in range(lanes):
        streams[lane, _LOW], streams[lane, _TABLE] = 0, lane * LANE_BYTES
        coded += streams[lane, LIMIT] - streams[lane, POSITION]
        decoded += streams[lane, OUTPUT_END] - streams[lane, OUTPUT]
    is_predictable = 8 * coded < _FEW_BITS * decoded
    running = True
    while running:
        running = False
        for lane in range(lanes):
            stream = streams[np.uint64(lane)]
            written, width, code, table = stream[OUTPUT], stream[WIDTH], stream[CODE], stream[_TABLE]
            if written >= stream[OUTPUT_END] or table < 0:
                continue
            running = True
            place = (
                count_lanes(load_lanes(tables, table + _COMMONEST) * width >> 16 <= code) if is_predictable else LANES
            )
            if place == LANES:
                target = int((code + 1) * _ALMOST_65536 / width) & 0xFFFF
                place = u8(tables, table + (target >> _LOOKUP_SHIFT))
                place += u16(tables, table + _BINS + 3 * place + 3) <= target
            while True:
                bins = i64(tables, table + _BINS + 3 * place)
                below, above = width * (bins & 0xFFFF), width * (bins >> 24 & 0xFFFF)
                lower, upper = shift_right(below, 16), shift_right(above, 16)
                if upper > code or below == above:
                    break
                place += 1
            if shift_right(above - below, 16):
                byte = bins >> 16 & 255
                put8(output, written, byte)
                stream[OUTPUT], stream[WIDTH], stream[CODE] = written + 1, upper - lower, code - lower
                stream[_LOW] += lower
                stream[_TABLE] = lane * LANE_BYTES + context_after(byte) * stream[TABLE_STEP]
            elif width > TOTAL or not _refill(data, stream):
                stream[_TABLE] = -1


@kernel
def _refill(data: np.ndarray, stream: np.ndarray) -> bool:
    """Shift out the bytes that both ends of the range share, or start afresh if they share none."""
    low = stream[_LOW] & (FULL - 1)
    shift = (leading_zeros(low ^ (low + stream[WIDTH])) - 16) & 56
    if shift:
        fresh = shift_right(swap_bytes(i64(data, stream[POSITION])), 64 - shift)
        stream[_LOW], stream[CODE], stream[WIDTH] = low << shift, stream[CODE] << shift | fresh, stream[WIDTH] << shift
        stream[POSITION] += shift >> 3
    else:
        stream[_LOW] = 0
        start_stream(data, stream)
    return stream[POSITION] <= stream[LIMIT]


@kernel
def _decode_in_step(data: np.ndarray, streams: np.ndarray, lanes: int, tables: np.ndarray, output: np.ndarray) -> None:
    """A step has no branch: in each lane it emits a byte, refills, or moves on from a bin that was guessed too low."""
    lane: Any = where(lane_numbers() < lanes, lane_numbers(), 0)  # Spare lanes repeat the first.
    rows, first_table = lane * (8 * STREAM_FIELDS), lane * LANE_BYTES
    width, code = gather(streams, rows + 8 * WIDTH), gather(streams, rows + 8 * CODE)
    position, limit = gather(streams, rows + 8 * POSITION), gather(streams, rows + 8 * LIMIT)
    written, end = gather(streams, rows + 8 * OUTPUT), gather(streams, rows + 8 * OUTPUT_END)
    table_step = gather(streams, rows + 8 * TABLE_STEP)
    low = retry = entry = nothing = lane & 0
    table, running = first_table, written < end
    while any_lane(running):
        start, pending = written, nothing
        for _ in range(8):
            target = quotient(code + 1, _ALMOST_65536, width) & 0xFFFF
            guess = table + _BINS + 3 * (gather(tables, table + (target >> _LOOKUP_SHIFT)) & 255 & running)
            entry = where(retry, entry + 3, guess)
            bins = gather(tables, entry)
            second = (bins >> 24 & 0xFFFF) <= target
            bins, entry = bins >> (second & 24), entry + (second & 3)
            below, above = width * (bins & 0xFFFF), width * (bins >> 24 & 0xFFFF)
            lower, upper = below >> 16, above >> 16
            retry = running & (upper <= code) & (below != above)
            settled = running ^ retry
            refill = settled & ((above - below) >> 16 == 0)
            emit = settled ^ refill
            damaged = refill & (width > 65535)
            refill = refill ^ damaged

            byte = bins >> 16 & 255 & emit
            pending = pending | byte << ((written - start) << 3)
            written = written - emit
            table = where(emit, first_table + ((byte != 0) & table_step) + ((byte > 127) & table_step), table)

            shift = (lane_leading_zeros(low ^ (low + width)) - 16) & 56 & refill
            restart = refill & (shift == 0)
            shift = where(restart, 48, shift)
            lower = lower & emit
            fresh = swap_lane_bytes(gather(data, position)) >> 1 >> (63 - shift)
            low = (low + lower) << shift & (FULL - 1)
            code = where(restart, 0, (code - lower) << shift) | fresh
            width = where(emit, upper - lower, where(restart, FULL, width << shift))
            position = position + (shift >> 3)
            running = (running ^ damaged) & (written < end) & (position <= limit)
        scatter(output, start, pending)
    scatter(streams, rows + 8 * WIDTH, width)
    scatter(streams, rows + 8 * CODE, code)
    scatter(streams, rows + 8 * POSITION, position)
    scatter(streams, rows + 8 * OUTPUT, written)


@kernel
def ended_cleanly(stream: np.ndarray) -> bool:
    """An encoder's last act is to write one end of its range: the low end in version 1, the high end in 2."""
    at_an_end = stream[CODE] == 0 or stream[CODE] == stream[WIDTH] - 1
    return at_an_end and stream[OUTPUT] == stream[OUTPUT_END] and stream[POSITION] <= stream[LIMIT]
