"""Whole MED blocks to samples, many in one call."""

import numpy as np

from medio.codecs import med_composite as composite
from medio.codecs import med_range as ranges
from medio.codecs import med_tables
from medio.codecs import med_values as lossless
from medio.codecs.crc import MED_TABLES, crc_register
from medio.codecs.jit import allocating_kernel, f32, i32, i64, kernel, round_sample, u16, u32
from medio.codecs.lanes import STREAMS
from medio.codecs.med_values import MBE, PRED1, PRED2, RED1, RED2, SRRED, VDS
from medio.codecs.status import BAD_CHECKSUM, CORRUPT, LOCKED, MISPLACED, OK, SLACK, UNSUPPORTED

MARKER = 0x0123456789ABCDEF
HEADER_BYTES = 56

# Where the fields of a block's header lie. Regions of variable size follow it, the model last, and then the data.
_CRC_AT = 8
_FLAGS_AT = 12  # The CRC covers the block from here on.
_TIME_AT = 16
_TOTAL_BYTES_AT = 28
_COUNT_AT = 32
_RECORD_BYTES_AT = 38
_PARAMETER_FLAGS_AT = 40
_PARAMETER_BYTES_AT = 44  # The first of four sizes of regions,
_MODEL_BYTES_AT = 50  # and the last.
_DATA_START_AT = 52

# A block's flags.
DISCONTINUITY = 1
ENCRYPTED_AT_FILE_LEVEL = 2
ENCRYPTED_LEVEL_1 = 16
ENCRYPTED_LEVEL_2 = 32
ENCRYPTED = ENCRYPTED_AT_FILE_LEVEL | ENCRYPTED_LEVEL_1 | ENCRYPTED_LEVEL_2
_CODECS = 0xFF00

# The flags of its parameters, each of which takes four bytes.
INTERCEPT = 1
GRADIENT = 2
AMPLITUDE_SCALE = 4

_COMPOSITE = 255  # A status between the two passes of `decode`.


def decode(data: np.ndarray, blocks: np.ndarray, samples: np.ndarray) -> np.ndarray:
    """Decode `blocks`, found at their offsets in `data`, one after another into `samples`.

    Returns a status for each. An encrypted block whose checksum holds is LOCKED. The caller has checked that the
    blocks lie within `data`, which ends in SLACK spare bytes, and that `samples` holds their counts.
    """
    status = np.empty(len(blocks), np.uint8)
    if _decode_simple(data, blocks, samples, status, MED_TABLES):
        _decode_composite(data, blocks, samples, status)
    return status


@kernel
def _inspect(data: np.ndarray, at: int, size: int, time: int, count: int, crc_tables: np.ndarray) -> int:
    """The status of a block by its header and checksum alone."""
    # One encrypting writer spoils the first byte of the next block's marker.
    if size < HEADER_BYTES or i64(data, at) >> 8 != MARKER >> 8:
        return CORRUPT
    total = u32(data, at + _TOTAL_BYTES_AT)
    if not HEADER_BYTES <= total <= size:
        return CORRUPT
    stored = u32(data, at + _CRC_AT)
    if stored and stored != crc_register(crc_tables, data, at + _FLAGS_AT, at + total) ^ 0xFFFFFFFF:
        return BAD_CHECKSUM
    if i64(data, at + _TIME_AT) != time:
        return MISPLACED
    if u32(data, at + _FLAGS_AT) & ENCRYPTED:
        return LOCKED
    regions = HEADER_BYTES + u16(data, at + _RECORD_BYTES_AT)
    for field in range(_PARAMETER_BYTES_AT, _DATA_START_AT, 2):
        regions += u16(data, at + field)
    parameters = 0
    for bit in range(32):
        parameters += 4 * (u32(data, at + _PARAMETER_FLAGS_AT) >> bit & 1)
    if regions != u32(data, at + _DATA_START_AT) or regions > total or parameters > u16(data, at + _PARAMETER_BYTES_AT):
        return CORRUPT
    if u32(data, at + _COUNT_AT) != count:
        return MISPLACED
    codec = u32(data, at + _FLAGS_AT) & _CODECS
    if codec in (VDS, SRRED):
        return _COMPOSITE
    if codec & (RED1 | PRED1 | MBE | RED2 | PRED2) and codec & (codec - 1) == 0:
        return OK
    return UNSUPPORTED


@kernel
def _bounds(data: np.ndarray, at: int) -> tuple[int, int, int]:
    """Where a block's model and data start, and where it ends."""
    start = at + u32(data, at + _DATA_START_AT)
    return start - u16(data, at + _MODEL_BYTES_AT), start, at + u32(data, at + _TOTAL_BYTES_AT)


@kernel
def _parameter_at(data: np.ndarray, at: int, parameter: int) -> int:
    """Where one of a block's parameters is stored."""
    below = u32(data, at + _PARAMETER_FLAGS_AT) & (parameter - 1)
    return at + HEADER_BYTES + u16(data, at + _RECORD_BYTES_AT) + 4 * ((below & 1) + (below >> 1 & 1))


@kernel
def _scale(data: np.ndarray, at: int) -> float:
    """The factor by which a lossy block's values were divided, or 1."""
    if u32(data, at + _PARAMETER_FLAGS_AT) & AMPLITUDE_SCALE:
        return f32(data, _parameter_at(data, at, np.int64(AMPLITUDE_SCALE)))
    return 1.0


@kernel
def _restore(data: np.ndarray, at: int, scale: float, samples: np.ndarray) -> None:
    """Undo the scaling and the detrending of a block's samples."""
    if scale != 1.0:
        for index in range(len(samples)):
            samples[index] = round_sample(samples[index] * scale)
    if u32(data, at + _PARAMETER_FLAGS_AT) & (INTERCEPT | GRADIENT) == INTERCEPT | GRADIENT:
        first = _parameter_at(data, at, np.int64(INTERCEPT))
        trend, gradient = float(i32(data, first)), f32(data, first + 4)
        for index in range(len(samples)):
            trend += gradient
            samples[index] = round_sample(samples[index] + trend)


@kernel
def _complete(data: np.ndarray, at: int, level: int, end: int, samples: np.ndarray) -> int:
    """Turn a block's differenced values into its samples. Returns its status."""
    if level < 0 or not lossless.is_padding(data, end, at + u32(data, at + _TOTAL_BYTES_AT)):
        return CORRUPT
    lossless.undo_differences(samples, level)
    _restore(data, at, _scale(data, at), samples)
    return OK


@allocating_kernel
def _decode_simple(
    data: np.ndarray, blocks: np.ndarray, samples: np.ndarray, status: np.ndarray, crc_tables: np.ndarray
) -> bool:
    """Decode MBE, RED and PRED. True if VDS or SRRED blocks remain."""
    firsts = np.empty(len(blocks) + 1, np.int64)
    firsts[0] = longest = 0
    for index in range(len(blocks)):
        firsts[index + 1] = firsts[index] + blocks[index].count
        longest = max(longest, blocks[index].count)
    room = lossless.MOST_BYTES_PER_VALUE * longest + SLACK
    streams = np.empty((STREAMS, med_tables.STREAM_FIELDS), np.int64)
    tables = np.empty(STREAMS * med_tables.LANE_BYTES, np.uint8)
    decoded = np.empty(min(STREAMS, len(blocks)) * room, np.uint8)
    lanes, remaining = np.int64(0), False
    for index in range(len(blocks)):
        block = blocks[index]
        at = block.offset
        status[index] = _inspect(data, at, block.length, block.time, block.count, crc_tables)
        remaining |= status[index] == _COMPOSITE
        if status[index] == OK:
            codec = u32(data, at + _FLAGS_AT) & _CODECS
            model, start, stop = _bounds(data, at)
            if codec == MBE:
                values = samples[firsts[index] : firsts[index + 1]]
                level, end = lossless.decode_mbe(data, model, start, stop, values)
                status[index] = _complete(data, at, level, end, values)
            elif lossless.prepare_stream(
                data, codec, model, start, stop, block.count, streams[lanes], tables, lanes, lanes * room
            ):
                streams[lanes, lossless.BLOCK] = index
                lanes += 1
            else:
                status[index] = CORRUPT
        if lanes == STREAMS or (lanes and index == len(blocks) - 1):
            ranges.decode_streams(data, streams, lanes, tables, decoded)
            for lane in range(lanes):
                done = streams[lane, lossless.BLOCK]
                values = samples[firsts[done] : firsts[done + 1]]
                level = lossless.finish_stream(data, streams[lane], decoded, values)
                end = streams[lane, med_tables.POSITION]
                status[done] = _complete(data, blocks[done].offset, level, end, values)
            lanes = np.int64(0)
    return remaining


@allocating_kernel
def _decode_composite(data: np.ndarray, blocks: np.ndarray, samples: np.ndarray, status: np.ndarray) -> None:
    """Decode the VDS and SRRED blocks that the first pass left."""
    first = 0
    for index in range(len(blocks)):
        values = samples[first : first + blocks[index].count]
        first += len(values)
        if status[index] != _COMPOSITE:
            continue
        at = blocks[index].offset
        model, start, stop = _bounds(data, at)
        scale = _scale(data, at)
        if u32(data, at + _FLAGS_AT) & VDS:
            intact = composite.decode_vds(data, model, start, stop, scale, values)
            scale = 1.0
        else:
            intact = composite.decode_srred(data, model, start, stop, values)
        if intact:
            _restore(data, at, scale, values)
        status[index] = OK if intact else CORRUPT
