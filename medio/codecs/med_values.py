"""MED's lossless codecs (MBE, RED, PRED): from a model region and its data to differenced values."""

import numpy as np

from medio.codecs import med_range as ranges
from medio.codecs import med_tables
from medio.codecs.jit import i8, i32, i64, kernel, put32, u8, u16, u32

# The codecs, as bits of a block's flags.
RED1 = 1 << 8
PRED1 = 1 << 9
MBE = 1 << 10
VDS = 1 << 11
RED2 = 1 << 12
PRED2 = 1 << 13
SRRED = 1 << 14

PAD = 0x7E  # Fills a block after its data.
MOST_BYTES_PER_VALUE = 6  # Before range coding: an escape's marker, four bytes, and one that some writers add.

# The flags of a RED or PRED model.
NO_ZERO_COUNTS = 1
POSITIVE = 2
TWO_BYTE_ESCAPES = 4
THREE_BYTE_ESCAPES = 8

# Columns of a stream's row that the range decoder leaves alone.
_FIRST_BYTE = 10  # Where its output begins.
_LEVEL = 11  # How many times its samples were differenced.
_FLAGS = 12
_INITIAL = 13  # Where its first values, which are not coded, are stored.
BLOCK = 14  # Its block's row in the table.

_ABSOLUTE_ESCAPES = 1 << 16  # The 2021 layout of PRED1.


@kernel
def is_padding(data: np.ndarray, start: int, stop: int) -> bool:
    clean = start <= stop
    for position in range(start, stop):
        clean &= u8(data, position) == PAD
    return clean


@kernel
def undo_differences(values: np.ndarray, level: int) -> None:
    """Sum `values` in place, once for each time that they were differenced."""
    for first in range(min(level, len(values)) - 1, -1, -1):
        total = 0
        for index in range(first, len(values)):
            total += i32(values, 4 * index)
            put32(values, 4 * index, total)


@kernel
def decode_mbe(data: np.ndarray, model: int, start: int, stop: int, values: np.ndarray) -> tuple[int, int]:
    """Fill `values`. Returns the derivative level (-1 if corrupt) and where the data ended."""
    if start - model < 5:
        return -1, 0
    least, bits = i32(data, model), u8(data, model + 4)
    level = 0 if start - model == 5 else u8(data, model + 5)
    if bits > 32 or (start - model != 5 and start - model != 8 + 4 * level):
        return -1, 0
    initial = min(level, len(values))
    coded = len(values) - initial
    end = start + (coded * bits + 7) // 8
    if end > stop:
        return -1, 0
    for index in range(initial):
        values[index] = i32(data, model + 8 + 4 * index)
    mask, done = (1 << bits) - 1, 0
    if bits <= 7:
        for group in range(coded >> 3):
            word = i64(data, start + group * bits)
            for member in range(8):
                put32(values, 4 * (initial + 8 * group + member), least + (word >> member * bits & mask))
        done = coded & ~7
    for index in range(done, coded):
        bit = index * bits
        put32(values, 4 * (initial + index), least + (i64(data, start + (bit >> 3)) >> (bit & 7) & mask))
    return level, end


@kernel
def _build_tables(
    data: np.ndarray, model: int, start: int, fixed: int, flags: int, contexts: int, tables: np.ndarray, lane: int
) -> bool:
    """Build a lane's table for each context. False if the model is corrupt.

    `model` is where the numbers of bins stand, `fixed` where the counts begin.
    """
    total = 0
    for context in range(contexts):
        if u16(data, model + 2 * context) > 256:
            return False
        total += u16(data, model + 2 * context)
    if fixed + 3 * total != start or u16(data, model) == 0:
        return False
    done = 0
    for context in range(contexts):
        bins = u16(data, model + 2 * context)
        counts_at, bytes_at = fixed + 2 * done, fixed + 2 * total + done
        fill = flags & NO_ZERO_COUNTS != 0
        if not med_tables.build_table(
            data, counts_at, bytes_at, bins, fill, tables, (3 * lane + context) * med_tables.TABLE_BYTES
        ):
            return False
        done += bins
    return True


@kernel
def prepare_stream(
    data: np.ndarray,
    codec: int,
    model: int,
    start: int,
    stop: int,
    count: int,
    stream: np.ndarray,
    tables: np.ndarray,
    lane: int,
    output: int,
) -> bool:
    """Ready a lane for a RED or PRED block of `count` values. It may write 6 × count bytes from `output`."""
    contexts = 3 if codec & (PRED1 | PRED2) else 1
    fixed = 10 + 2 * contexts
    size = start - model
    if size < fixed:
        return False
    coded, level, flags, initial = u32(data, model), u8(data, model + 4), u16(data, model + fixed - 2), model + fixed
    if contexts > 1:
        flags &= ~POSITIVE
    if count == 0:
        coded = level = 0
    elif codec == PRED1 and size == 16:
        coded, level, flags, initial = 0, 1, _ABSOLUTE_ESCAPES, model
    elif count == 1:
        if size < fixed + 4:
            return False
        coded, level = 0, 1
    elif level >= count and coded == 0:
        if size < fixed + 4 * count:
            return False
        level = count
    else:
        if not _build_tables(data, model + 8, start, initial + 4 * level, flags, contexts, tables, lane):
            if codec != PRED1 or not _build_tables(data, model + 10, start, model + 16, 0, contexts, tables, lane):
                return False
            coded, level, flags, initial = u32(data, model + 4), 1, _ABSOLUTE_ESCAPES, model
        if level >= count or not count - level <= coded <= MOST_BYTES_PER_VALUE * (count - level):
            return False
    stream[_FIRST_BYTE], stream[_LEVEL], stream[_FLAGS], stream[_INITIAL] = output, level, flags, initial
    stream[med_tables.OUTPUT], stream[med_tables.OUTPUT_END] = output, output + coded
    stream[med_tables.POSITION], stream[med_tables.LIMIT] = start, stop
    stream[med_tables.WIDTH], stream[med_tables.CODE] = med_tables.FULL, 0
    stream[med_tables.TABLE_STEP] = med_tables.TABLE_BYTES if contexts > 1 else 0
    if coded:
        ranges.start_stream(data, stream)
    return True


@kernel
def finish_stream(data: np.ndarray, stream: np.ndarray, decoded: np.ndarray, values: np.ndarray) -> int:
    """Unpack a decoded lane into `values`. Returns the derivative level, or -1 if corrupt."""
    first, stop, level, flags = stream[_FIRST_BYTE], stream[med_tables.OUTPUT_END], stream[_LEVEL], stream[_FLAGS]
    for index in range(level):
        values[index] = i32(data, stream[_INITIAL] + 4 * index)
    if first == stop:
        for index in range(level, len(values)):
            values[index] = 0
        return level
    if not ranges.ended_cleanly(stream):
        return -1
    if flags == _ABSOLUTE_ESCAPES:
        return 0 if _unpack_absolute(decoded, first, stop, values) else -1
    widths = flags & (TWO_BYTE_ESCAPES | THREE_BYTE_ESCAPES)
    width = 4
    if widths == TWO_BYTE_ESCAPES:
        width = 2
    elif widths == THREE_BYTE_ESCAPES:
        width = 3
    positive = flags & POSITIVE != 0
    if _unpack(decoded, first, stop, values[level:], width, width, positive):
        return level
    # The stable reference library writes a fifth byte after each escape in a block with NaN.
    return 0 if level == 0 and width == 4 and _unpack(decoded, first, stop, values, 4, 5, positive) else -1


@kernel
def _unpack(decoded: np.ndarray, at: int, stop: int, values: np.ndarray, width: int, step: int, positive: bool) -> bool:
    """Fill `values` from single bytes and escapes. False unless they use up the bytes exactly.

    After its marker, an escape holds a value of `width` bytes and takes up `step`.
    """
    marker, spare = (0 if positive else -128), 64 - 8 * width
    byte_mask, escape_mask = (255, (1 << 8 * width) - 1) if positive else (-1, -1)
    if stop - at == len(values):  # There is no room for an escape, so the loop needs no branch.
        markers = 0
        for index in range(len(values)):
            markers |= i8(decoded, at + index) == marker
            put32(values, 4 * index, i8(decoded, at + index) & byte_mask)
        return not markers
    for index in range(len(values)):
        if at >= stop:
            return False
        value = i8(decoded, at)
        at += 1
        if value == marker:
            put32(values, 4 * index, (i64(decoded, at) << spare >> spare) & escape_mask)
            at += step
        else:
            put32(values, 4 * index, value & byte_mask)
    return at == stop


@kernel
def _unpack_absolute(decoded: np.ndarray, at: int, stop: int, values: np.ndarray) -> bool:
    """Fill `values` from bytes that are differences and escapes that are whole samples. False if corrupt."""
    for index in range(1, len(values)):
        if at >= stop:
            return False
        if i8(decoded, at) == -128:
            values[index] = i32(decoded, at + 1)
            at += 5
        else:
            values[index] = values[index - 1] + i8(decoded, at)
            at += 1
    return at == stop
