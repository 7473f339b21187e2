"""The range decoder of MED's RED and PRED codecs for eight or sixteen streams, a lane for each.

Every value here is a vector of lanes. A step has no branch, and one that a lane cannot take leaves it as it was.
"""

from typing import Any, NamedTuple

import numpy as np

from medio.codecs.jit import inline_kernel, kernel
from medio.codecs.lanes import (
    count_lanes,
    gather,
    is_at_most,
    lane_leading_zeros,
    quotient,
    scatter,
    swap_lane_bytes,
    where,
)
from medio.codecs.med_tables import (
    ALMOST_65536,
    BINS,
    CODE,
    FULL,
    LANE_BYTES,
    LIMIT,
    LOOKUP_SHIFT,
    OUTPUT,
    OUTPUT_END,
    POSITION,
    STREAM_FIELDS,
    TABLE_STEP,
    TOTAL,
    WIDTH,
)

_COMMON = 5  # The commonest bins, whose limits and bytes fit in two words.
_QUICK_STEPS = 7  # With one full step, the eight bytes that can be pending.


class _Fixed(NamedTuple):
    """What stays the same while streams are decoded."""

    rows: Any
    first_table: Any
    table_step: Any
    limit: Any
    end: Any


class _State(NamedTuple):
    """What a step changes."""

    width: Any
    code: Any
    low: Any
    position: Any
    table: Any
    entry: Any  # The bin that was tried last,
    retry: Any  # and whether it was too low.
    running: Any
    written: Any
    pending: Any  # The bytes since the last flush, the latest at the top.


@inline_kernel
def _load(streams: np.ndarray, lane: Any) -> tuple[_Fixed, _State]:
    rows, table, zero = lane * (8 * STREAM_FIELDS), lane * LANE_BYTES, lane & 0
    step, limit = gather(streams, rows + 8 * TABLE_STEP), gather(streams, rows + 8 * LIMIT)
    width, code = gather(streams, rows + 8 * WIDTH), gather(streams, rows + 8 * CODE)
    written, end = gather(streams, rows + 8 * OUTPUT), gather(streams, rows + 8 * OUTPUT_END)
    position = gather(streams, rows + 8 * POSITION)
    state = _State(width, code, zero, position, table, zero, zero, written < end, written, zero)
    return _Fixed(rows, table, step, limit, end), state


@inline_kernel
def _store(streams: np.ndarray, fixed: _Fixed, state: _State) -> None:
    scatter(streams, fixed.rows + 8 * WIDTH, state.width)
    scatter(streams, fixed.rows + 8 * CODE, state.code)
    scatter(streams, fixed.rows + 8 * POSITION, state.position)
    scatter(streams, fixed.rows + 8 * OUTPUT, state.written)


@inline_kernel
def _flush(output: np.ndarray, start: Any, state: _State) -> None:
    """Store the pending bytes, of which at most eight have come since `start`.

    If none has, what is stored is overwritten later, or spare.
    """
    scatter(output, start, state.pending >> ((start - state.written) << 3 & 63))


@inline_kernel
def _table_after(fixed: _Fixed, byte: Any) -> Any:
    """The table for the byte that follows this one."""
    return fixed.first_table + ((byte != 0) & fixed.table_step) + ((byte > 127) & fixed.table_step)


@inline_kernel
def _step(data: np.ndarray, tables: np.ndarray, fixed: _Fixed, state: _State) -> _State:
    """Each lane emits a byte, refills, or moves on from a bin that was guessed too low."""
    width, code, low, position, table, entry, retry, running, written, pending = state
    target = quotient(code + 1, ALMOST_65536, width) & 0xFFFF
    guess = table + BINS + 3 * (gather(tables, table + (target >> LOOKUP_SHIFT)) & 255 & running)
    entry = where(retry, entry + 3, guess)
    bins = gather(tables, entry)
    second = (bins >> 24 & 0xFFFF) <= target
    bins, entry = bins >> (second & 24), entry + (second & 3)
    below, above = width * (bins & 0xFFFF), width * (bins >> 24 & 0xFFFF)
    lower, upper = below >> 16, above >> 16
    beyond = target == TOTAL  # Usual before a refill, and not worth a walk through all the rarest bins.
    retry = running & (upper <= code) & (below != above) & (beyond ^ -1)
    settled = running ^ retry
    refill = settled & (((above - below) >> 16 == 0) | beyond)
    emit = settled ^ refill
    damaged = refill & (width > 65535)
    refill = refill ^ damaged

    byte = bins >> 16 & 255
    pending, written = where(emit, pending >> 8 | byte << 56, pending), written - emit
    table = where(emit, _table_after(fixed, byte), table)

    shift = (lane_leading_zeros(low ^ (low + width)) - 16) & 56 & refill
    restart = refill & (shift == 0)
    shift = where(restart, 48, shift)
    lower = lower & emit
    fresh = swap_lane_bytes(gather(data, position)) >> 1 >> (63 - shift)
    low = (low + lower) << shift & (FULL - 1)
    code = where(restart, 0, (code - lower) << shift) | fresh
    width = where(emit, upper - lower, where(restart, FULL, width << shift))
    position = position + (shift >> 3)
    running = (running ^ damaged) & (written < fixed.end) & (position <= fixed.limit)
    return _State(width, code, low, position, table, entry, retry, running, written, pending)


@kernel
def decode_any(data: np.ndarray, streams: np.ndarray, lane: Any, tables: np.ndarray, output: np.ndarray) -> None:
    """Decode streams to their ends. `lane` has the number of each lane's stream."""
    fixed, state = _load(streams, lane)
    while count_lanes(state.running):
        start = state.written
        for _ in range(8):
            state = _step(data, tables, fixed, state)
        _flush(output, start, state)
    _store(streams, fixed, state)


@inline_kernel
def _commonest(tables: np.ndarray, table: Any) -> tuple[Any, Any]:
    """Of a table's first five bins: four upper limits in one word, and in another the bytes, then the fifth limit."""
    limits = bytes_and_fifth = table & 0
    for place in range(_COMMON):
        entry = gather(tables, table + BINS + 3 * place + 2)
        bytes_and_fifth = bytes_and_fifth | (entry & 255) << 8 * place
        if place < 4:
            limits = limits | (entry >> 8 & 0xFFFF) << 16 * place
        else:
            bytes_and_fifth = bytes_and_fifth | entry >> 8 << 48
    return limits, bytes_and_fifth


@inline_kernel
def _quick_steps(fixed: _Fixed, commonest: tuple[tuple[Any, Any], ...], state: _State) -> _State:
    """Each lane emits bytes for as long as they are among the five commonest, with no division and no look-up."""
    width, code, low, position, table, entry, retry, running, written, pending = state
    nil, positive, negative = commonest
    is_nil, is_positive = table == fixed.first_table, table == fixed.first_table + fixed.table_step
    going = running & (written + _QUICK_STEPS < fixed.end)
    for _ in range(_QUICK_STEPS):
        limits = where(is_nil, nil[0], where(is_positive, positive[0], negative[0]))
        word = where(is_nil, nil[1], where(is_positive, positive[1], negative[1]))
        reach, below, shift = code << 16 | 0xFFFF, width & 0, width & 0
        above = previous = width * (limits & 0xFFFF)
        for place in range(1, _COMMON):
            passed = is_at_most(previous, reach)
            following = width * (limits >> 16 * place & 0xFFFF if place < 4 else word >> 48)
            below, above = where(passed, previous, below), where(passed, following, above)
            shift, previous = where(passed, 8 * place, shift), following
        going = going & (is_at_most(previous, reach) ^ -1) & ((above - below) >> 16 != 0)
        lower, byte = below >> 16, word >> shift << 56
        width, code = where(going, (above >> 16) - lower, width), where(going, code - lower, code)
        pending, written = where(going, pending >> 8 | byte, pending), where(going, written + 1, written)
        is_nil, is_positive = byte == 0, byte > 0
    idle = written == state.written
    table, low = where(idle, table, _table_after(fixed, pending >> 56)), low + state.code - code
    return _State(width, code, low, position, table, entry, retry & idle, running, written, pending)


@kernel
def decode_predictable(
    data: np.ndarray, streams: np.ndarray, lane: Any, tables: np.ndarray, output: np.ndarray
) -> None:
    """Decode streams as `decode_any` does, but faster where a few bytes are nearly all."""
    fixed, state = _load(streams, lane)
    table, step = fixed.first_table, fixed.table_step
    commonest = _commonest(tables, table), _commonest(tables, table + step), _commonest(tables, table + 2 * step)
    while count_lanes(state.running):
        start = state.written
        state = _quick_steps(fixed, commonest, _step(data, tables, fixed, state))
        _flush(output, start, state)
    _store(streams, fixed, state)
