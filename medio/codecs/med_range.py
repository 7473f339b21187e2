"""The range decoder of MED's RED and PRED codecs, for several streams at once."""

from typing import Any

import numpy as np

from medio.codecs import med_lanes
from medio.codecs.jit import i64, kernel, leading_zeros, put8, shift_right, swap_bytes, u8, u16
from medio.codecs.lanes import count_lanes, load_lanes, narrow_lanes, where, wide_lanes
from medio.codecs.med_tables import (
    ALMOST_65536,
    BINS,
    CODE,
    COMMONEST,
    FULL,
    LANE_BYTES,
    LIMIT,
    LOOKUP_SHIFT,
    LOW,
    OUTPUT,
    OUTPUT_END,
    POSITION,
    TABLE,
    TABLE_STEP,
    TOTAL,
    WIDTH,
    context_after,
)
from medio.codecs.status import LANES

# Up to so many streams are decoded in turns, and more in lanes.
_FEW_STREAMS = 4
_FEW_PREDICTABLE_STREAMS = 2
_FEW_BITS = 2.6  # Streams with fewer coded bits than this for each byte count as predictable.


@kernel
def start_stream(data: np.ndarray, stream: np.ndarray) -> None:
    """Begin a fresh range with the next six coded bytes."""
    stream[WIDTH], stream[CODE] = FULL, shift_right(swap_bytes(i64(data, stream[POSITION])), 16)
    stream[POSITION] += 6


@kernel
def decode_streams(data: np.ndarray, streams: np.ndarray, lanes: int, tables: np.ndarray, output: np.ndarray) -> None:
    """Decode the first `lanes` streams to their ends. One that is damaged stops short."""
    coded = decoded = 0
    for lane in range(lanes):
        coded += streams[lane, LIMIT] - streams[lane, POSITION]
        decoded += streams[lane, OUTPUT_END] - streams[lane, OUTPUT]
    is_predictable = 8 * coded < _FEW_BITS * decoded
    if lanes <= (_FEW_PREDICTABLE_STREAMS if is_predictable else _FEW_STREAMS):
        _decode_in_turns(data, streams, lanes, is_predictable, tables, output)
    elif lanes <= LANES:
        _decode_in_lanes(data, streams, narrow_lanes(), lanes, is_predictable, tables, output)
    else:
        _decode_in_lanes(data, streams, wide_lanes(), lanes, is_predictable, tables, output)


@kernel
def _decode_in_lanes(
    data: np.ndarray,
    streams: np.ndarray,
    numbers: Any,
    lanes: int,
    is_predictable: bool,
    tables: np.ndarray,
    output: np.ndarray,
) -> None:
    lane = where(numbers < lanes, numbers, 0)  # Spare lanes repeat the first.
    if is_predictable:
        med_lanes.decode_predictable(data, streams, lane, tables, output)
    else:
        med_lanes.decode_any(data, streams, lane, tables, output)


@kernel
def _decode_in_turns(
    data: np.ndarray, streams: np.ndarray, lanes: int, is_predictable: bool, tables: np.ndarray, output: np.ndarray
) -> None:
    """A step of each stream in turn, which the processor overlaps. A predictable byte needs no division."""
    for lane in range(lanes):
        streams[lane, LOW], streams[lane, TABLE] = 0, lane * LANE_BYTES
    running = True
    while running:
        running = False
        for lane in range(lanes):
            stream = streams[np.uint64(lane)]
            written, width, code, table = stream[OUTPUT], stream[WIDTH], stream[CODE], stream[TABLE]
            if written >= stream[OUTPUT_END] or table < 0:
                continue
            running = True
            place = (
                count_lanes(load_lanes(tables, table + COMMONEST) * width >> 16 <= code) if is_predictable else LANES
            )
            target = 0
            if place == LANES:
                target = int((code + 1) * ALMOST_65536 / width) & 0xFFFF
                place = u8(tables, table + (target >> LOOKUP_SHIFT))
                place += u16(tables, table + BINS + 3 * place + 3) <= target
            while True:
                bins = i64(tables, table + BINS + 3 * place)
                below, above = width * (bins & 0xFFFF), width * (bins >> 24 & 0xFFFF)
                lower, upper = shift_right(below, 16), shift_right(above, 16)
                if upper > code or below == above or target == TOTAL:
                    break
                place += 1
            if shift_right(above - below, 16) and target != TOTAL:
                byte = bins >> 16 & 255
                put8(output, written, byte)
                stream[OUTPUT], stream[WIDTH], stream[CODE] = written + 1, upper - lower, code - lower
                stream[LOW] += lower
                stream[TABLE] = lane * LANE_BYTES + context_after(byte) * stream[TABLE_STEP]
            elif width > TOTAL or not _refill(data, stream):
                stream[TABLE] = -1


@kernel
def _refill(data: np.ndarray, stream: np.ndarray) -> bool:
    """Shift out the bytes that both ends of the range share, or start afresh if they share none."""
    low = stream[LOW] & (FULL - 1)
    shift = (leading_zeros(low ^ (low + stream[WIDTH])) - 16) & 56
    if shift:
        fresh = shift_right(swap_bytes(i64(data, stream[POSITION])), 64 - shift)
        stream[LOW], stream[CODE], stream[WIDTH] = low << shift, stream[CODE] << shift | fresh, stream[WIDTH] << shift
        stream[POSITION] += shift >> 3
    else:
        stream[LOW] = 0
        start_stream(data, stream)
    return stream[POSITION] <= stream[LIMIT]


@kernel
def ended_cleanly(stream: np.ndarray) -> bool:
    """Whether a stream was decoded to its end, and ended as an encoder ends one.

    An encoder's last act is to write one end of its range: the low end in version 1, the high end in 2.
    """
    at_an_end = stream[CODE] == 0 or stream[CODE] == stream[WIDTH] - 1
    return at_an_end and stream[OUTPUT] == stream[OUTPUT_END] and stream[POSITION] <= stream[LIMIT]
