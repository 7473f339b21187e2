"""RED blocks of MEF 3 and MEF 2 to samples, many in one call."""

from typing import Any

import numpy as np

from medio.codecs.crc import MEF_TABLES, crc_register
from medio.codecs.jit import (
    allocating_kernel,
    f32,
    i8,
    i64,
    kernel,
    put32,
    put64,
    round_sample,
    shift_right,
    swap_bytes,
    u8,
    u32,
)
from medio.codecs.lanes import STREAMS, gather, narrow_lanes, quotient, scatter, swap_lane_bytes, where, wide_lanes
from medio.codecs.status import (
    BAD_CHECKSUM,
    CORRUPT,
    LANES,
    LOCKED,
    MINUS_INFINITY,
    MISPLACED,
    NAN,
    OK,
    PLUS_INFINITY,
    SLACK,
)

# The layouts of a block.
MEF3 = 0
MEF2 = 1
MEF2_BIG_ENDIAN = 2

MEF3_HEADER_BYTES, MEF2_HEADER_BYTES = 304, 287
MEF3_COUNTS, MEF2_COUNTS = 48, 31  # Where the 256 counts of a block's model lie.
MEF3_ENCRYPTED = 6  # The flags of both levels.

# Where other fields of a block's header lie.
_MEF3_SLOPE_AT = 16
_MEF3_INTERCEPT_AT = 20
_MEF3_SCALE_AT = 24
_MEF3_SYMBOLS_AT = 28
_MEF3_SAMPLES_AT = 32
_MEF3_BYTES_AT = 36
_MEF2_SYMBOLS_AT = 16
_MEF2_SAMPLES_AT = 20
_MEF2_MAXIMUM_AT = 24
_MEF2_MINIMUM_AT = 27
_MEF2_PAYLOAD_AT = 288

# The columns of `streams`, which has a row for each lane.
_LOW = 0  # The code value less the low end of the range.
_BIT = 1  # The position of the next coded bit.
_LIMIT = 2  # Where the coded bits end.
_TOTAL = 3  # The sum of the model's counts.
_SYMBOLS = 4  # How many bytes the stream decodes to.
_BLOCK = 5  # Its block's row in the table.
_STREAM_FIELDS = 8
# A lane's model: 257 cumulative counts as u32, then the symbol of every value below the total.
_LOOKUP = 1032
_MODEL_BYTES = _LOOKUP + 65536
_EVERY_BYTE = 0x0101010101010101


def check(data: np.ndarray, blocks: np.ndarray, layout: int) -> np.ndarray:
    """The status of each block by its size and checksum. An encrypted MEF 3 block is LOCKED."""
    status = np.empty(len(blocks), np.uint8)
    _check(data, blocks, layout, status, MEF_TABLES)
    return status


@kernel
def _field(data: np.ndarray, at: int, layout: int) -> int:
    """A 32-bit field of a block's header, in the layout's byte order."""
    return shift_right(swap_bytes(u32(data, at)), 32) if layout == MEF2_BIG_ENDIAN else u32(data, at)


@kernel
def _size(data: np.ndarray, at: int, layout: int) -> int:
    """A block's size in bytes, as its header states it."""
    return u32(data, at + _MEF3_BYTES_AT) if layout == MEF3 else MEF2_HEADER_BYTES + _field(data, at + 4, layout)


@kernel
def _check(data: np.ndarray, blocks: np.ndarray, layout: int, status: np.ndarray, crc_tables: np.ndarray) -> None:
    header = MEF3_HEADER_BYTES if layout == MEF3 else MEF2_HEADER_BYTES
    for index in range(len(blocks)):
        block = blocks[index]
        at = block.offset
        if block.length < header or not header <= _size(data, at, layout) <= block.length:
            status[index] = CORRUPT
            continue
        stored = _field(data, at, layout)
        if (stored or layout != MEF3) and stored != crc_register(
            crc_tables, data, at + 4, at + _size(data, at, layout)
        ):
            status[index] = BAD_CHECKSUM
        elif _field(data, at + (_MEF3_SAMPLES_AT if layout == MEF3 else _MEF2_SAMPLES_AT), layout) != block.count:
            status[index] = MISPLACED
        else:
            status[index] = LOCKED if layout == MEF3 and u8(data, at + 4) & MEF3_ENCRYPTED else OK


@kernel
def _prepare(data: np.ndarray, at: int, layout: int, count: int, stream: np.ndarray, model: np.ndarray) -> bool:
    """Ready a lane's stream and model for a block of `count` samples. False if corrupt."""
    if layout == MEF3:
        symbols = u32(data, at + _MEF3_SYMBOLS_AT) - 1
        counts, payload, key_bytes = at + MEF3_COUNTS, at + MEF3_HEADER_BYTES, 4
    else:
        symbols = _field(data, at + _MEF2_SYMBOLS_AT, layout)
        counts, payload, key_bytes = at + MEF2_COUNTS, at + _MEF2_PAYLOAD_AT, 3
    total = 0
    for symbol in range(256):
        put32(model, 4 * symbol, total)
        weight = u8(data, counts + symbol)
        for value in range(total, total + weight, 8):
            put64(model, _LOOKUP + value, symbol * _EVERY_BYTE)
        total += weight
    put32(model, 1024, total)
    stop = at + _size(data, at, layout)
    if total == 0 or payload >= stop or not count + key_bytes - 1 <= symbols < (key_bytes + 1) * count:
        return False
    # The payload is a big-endian bit string, of which the decoder starts with seven bits.
    stream[_LOW], stream[_BIT] = u8(data, payload) >> 1, 8 * payload + 7
    stream[_LIMIT], stream[_TOTAL], stream[_SYMBOLS] = 8 * stop, total, symbols
    return True


@kernel
def _unpack(symbols: np.ndarray, stop: int, key_bytes: int, swapped: bool, samples: np.ndarray) -> bool:
    """Fill `samples` from one-byte differences and whole key samples. False unless they use up the symbols."""
    at = sample = 0
    spare = 64 - 8 * key_bytes
    for index in range(len(samples)):
        if at >= stop:
            return False
        if index and i8(symbols, at) != -128:
            sample += i8(symbols, at)
            at += 1
        else:
            at += index > 0
            sample = (swap_bytes(i64(symbols, at)) if swapped else i64(symbols, at) << spare) >> spare
            at += key_bytes
        put32(samples, 4 * index, sample)
    return at == stop


@kernel
def _finish_mef3(data: np.ndarray, at: int, symbols: np.ndarray, stop: int, samples: np.ndarray) -> bool:
    """Fill `samples` from a block's symbols, and undo its scaling and detrending. False if corrupt."""
    if not _unpack(symbols, stop, np.int64(4), np.bool_(False), samples):
        return False
    slope, intercept = f32(data, at + _MEF3_SLOPE_AT), f32(data, at + _MEF3_INTERCEPT_AT)
    scale = f32(data, at + _MEF3_SCALE_AT)
    if scale > 1:
        for index in range(len(samples)):
            samples[index] = round_sample(samples[index] * scale)
    if slope != 0 or intercept != 0:
        for index in range(len(samples)):
            samples[index] = round_sample((samples[index] + slope * (index + 1)) + intercept)
    return True


@kernel
def _finish_mef2(data: np.ndarray, at: int, layout: int, symbols: np.ndarray, stop: int, samples: np.ndarray) -> bool:
    """Fill `samples` from a block's symbols. False if corrupt."""
    if layout == MEF2:
        return _unpack(symbols, stop, np.int64(3), np.bool_(False), samples)
    # No big-endian file is known, so take the order of key samples that gives the stored extremes.
    greatest = swap_bytes(i64(data, at + _MEF2_MAXIMUM_AT)) >> 40
    least = swap_bytes(i64(data, at + _MEF2_MINIMUM_AT)) >> 40
    for swapped in (True, False):
        if _unpack(symbols, stop, np.int64(3), swapped, samples):
            low = high = samples[0]
            for sample in samples:
                low, high = min(low, sample), max(high, sample)
            if low == least and high == greatest:
                return True
    return False


@allocating_kernel
def decode(data: np.ndarray, blocks: np.ndarray, layout: int, samples: np.ndarray, status: np.ndarray) -> None:
    """Decode the blocks whose status from `check` is OK."""
    firsts = np.empty(len(blocks) + 1, np.int64)
    firsts[0] = longest = 0
    for index in range(len(blocks)):
        firsts[index + 1] = firsts[index] + blocks[index].count
        longest = max(longest, blocks[index].count)
    streams = np.empty((STREAMS, _STREAM_FIELDS), np.int64)
    models = np.empty((STREAMS, _MODEL_BYTES), np.uint8)
    symbols = np.empty((min(STREAMS, len(blocks)), 5 * longest + SLACK), np.uint8)
    lanes = np.int64(0)
    for index in range(len(blocks)):
        if status[index] == OK and blocks[index].count:
            if _prepare(data, blocks[index].offset, layout, blocks[index].count, streams[lanes], models[lanes]):
                streams[lanes, _BLOCK] = index
                lanes += 1
            else:
                status[index] = CORRUPT
        if lanes == STREAMS or (lanes and index == len(blocks) - 1):
            if lanes <= LANES:
                _decode_lanes(data, streams, narrow_lanes(), lanes, models, symbols)
            else:
                _decode_lanes(data, streams, wide_lanes(), lanes, models, symbols)
            for lane in range(lanes):
                done, stop = streams[lane, _BLOCK], streams[lane, _SYMBOLS]
                at, values = blocks[done].offset, samples[firsts[done] : firsts[done + 1]]
                if layout == MEF3:
                    intact = _finish_mef3(data, at, symbols[lane], stop, values)
                else:
                    intact = _finish_mef2(data, at, layout, symbols[lane], stop, values)
                status[done] = OK if intact else CORRUPT
            lanes = np.int64(0)


@kernel
def _decode_lanes(
    data: np.ndarray, streams: np.ndarray, numbers: Any, lanes: int, models: np.ndarray, symbols: np.ndarray
) -> None:
    """Range-decode the first `lanes` streams, each into its row of `symbols`."""
    lane, zero = where(numbers < lanes, numbers, 0), numbers & 0  # Spare lanes repeat the first.
    rows, model, output = lane * (8 * _STREAM_FIELDS), lane * _MODEL_BYTES, lane * symbols.shape[1]
    low, bit, limit = (
        gather(streams, rows + 8 * _LOW),
        gather(streams, rows + 8 * _BIT),
        gather(streams, rows + 8 * _LIMIT),
    )
    total, width = gather(streams, rows + 8 * _TOTAL), zero + 128
    most = 0
    for index in range(lanes):
        most = max(most, streams[index, _SYMBOLS])
    for done in range(0, most, 8):
        pending = zero
        for place in range(0, 64, 8):
            shift = ((width <= 1 << 23) & 8) + ((width <= 1 << 15) & 8) + ((width <= 1 << 7) & 8)
            left = limit - bit
            word = swap_lane_bytes(gather(data, bit >> 3)) << (bit & 7)
            word = word & where(left < 64, ((zero - 1) >> (left & 63)) ^ -1, -1)  # Bits past the block count as zero.
            low, width = (low << shift | word >> 1 >> (63 - shift)) & 0xFFFFFFFF, width << shift
            bit = where(shift < left, bit + shift, limit)
            unit = quotient(width, 1.0, total)
            value = quotient(low, 1.0, unit)
            symbol = gather(models, model + _LOOKUP + where(value < total, value, total - 1)) & 255
            limits = gather(models, model + (symbol << 2))
            below = unit * (limits & 0xFFFF)
            low, width = low - below, where(symbol == 255, width, unit * (limits >> 32)) - below
            pending = pending | symbol << place
        scatter(symbols, output + done, pending)


@kernel
def widen_special_codes(samples: np.ndarray) -> None:
    """Turn MEF 2's 24-bit codes for NaN and the infinities into the 32-bit ones."""
    for index in range(len(samples)):
        sample = samples[index]
        if sample == -(2**23):
            samples[index] = NAN
        elif sample == -(2**23) + 1:
            samples[index] = MINUS_INFINITY
        elif sample == 2**23 - 1:
            samples[index] = PLUS_INFINITY
