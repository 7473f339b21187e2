"""Samples to the model region and data of an MBE, RED2 or PRED2 block, and the choice of VDS anchors."""

import numpy as np

from medio.codecs.jit import allocating_kernel, kernel, leading_zeros, put8, put16, put32, put64, shift_right
from medio.codecs.med_composite import interpolate
from medio.codecs.med_tables import FULL, TOTAL, context_after
from medio.codecs.med_values import POSITIVE, THREE_BYTE_ESCAPES, TWO_BYTE_ESCAPES
from medio.codecs.status import PLUS_INFINITY


def room_for(count: int) -> int:
    """Bytes that either encoder may write for `count` samples."""
    return 12 * count + 4096


@allocating_kernel
def take_differences(samples: np.ndarray, level: int) -> tuple[np.ndarray, int]:
    """The differenced values and their level, which is 0 if a difference does not fit."""
    level = max(0, min(level, len(samples) - 1))
    values = samples.copy()
    for first in range(level):
        for index in range(len(values) - 1, first, -1):
            difference = np.int64(values[index]) - values[index - 1]
            if abs(difference) > PLUS_INFINITY:
                return samples.copy(), 0
            values[index] = difference
    return values, level


@kernel
def _extremes(values: np.ndarray) -> tuple[int, int]:
    least = greatest = values[0] + 0 if len(values) else 0
    for value in values:
        least, greatest = min(least, value), max(greatest, value)
    return least, greatest


@kernel
def encode_mbe(values: np.ndarray, level: int, out: np.ndarray) -> tuple[int, int]:
    """Write an MBE model and its data to `out`. Returns the size of the model, and of both together."""
    least, greatest = _extremes(values[level:])
    bits = 64 - leading_zeros(greatest - least)
    put32(out, 0, least)
    put32(out, 4, bits | level << 8)
    for index in range(level):
        put32(out, 8 + 4 * index, values[index])
    at = model = 8 + 4 * level
    pending = held = 0
    for value in values[level:]:
        pending |= (value - least) << held
        held += bits
        put64(out, at, pending)
        at += held >> 3
        pending >>= held & ~7
        held &= 7
    return model, at + (held > 0)


@kernel
def _pack(values: np.ndarray, may_be_positive: bool, packed: np.ndarray) -> tuple[int, int]:
    """Values to bytes with escapes. Returns their number and the model flags."""
    least, greatest = _extremes(values)
    positive = may_be_positive and least > 0
    bits = 64 - leading_zeros(max(greatest, -least)) + (not positive)
    width = max(2, min(4, (bits + 7) // 8))
    lowest, highest, marker = (1, 255, 0) if positive else (-127, 127, 128)
    size = 0
    for value in values:
        if lowest <= value <= highest:
            put8(packed, size, value)
            size += 1
        else:
            put8(packed, size, marker)
            put32(packed, size + 1, value)
            size += 1 + width
    flags = POSITIVE if positive else 0
    if size > len(values):
        if width == 2:
            flags |= TWO_BYTE_ESCAPES
        elif width == 3:
            flags |= THREE_BYTE_ESCAPES
    return size, flags


@kernel
def _rank_bins(frequencies: np.ndarray, positive: bool, order: np.ndarray, counts: np.ndarray) -> int:
    """List the bytes that occur by falling frequency, with counts scaled to TOTAL. Returns how many."""
    bins = occurrences = 0
    for rank in range(256):
        byte = rank if positive else (-(rank + 1) // 2 if rank & 1 else rank // 2) & 255
        if frequencies[byte]:
            place = bins
            while place and frequencies[order[place - 1]] < frequencies[byte]:
                order[place] = order[place - 1]
                place -= 1
            order[place] = byte
            bins += 1
            occurrences += frequencies[byte]
    total = 0
    for index in range(bins):
        counts[index] = max(1, (2 * TOTAL * frequencies[order[index]] + occurrences) // (2 * occurrences))
        total += counts[index]
    turn = 0
    while bins and total != TOTAL:
        if total < TOTAL:
            counts[turn % bins] += 1
            total += 1
        elif counts[bins - 1 - turn % bins] > 1:
            counts[bins - 1 - turn % bins] -= 1
            total -= 1
        turn += 1
    return bins


@kernel
def _put_leading_bytes(out: np.ndarray, at: int, value: int, count: int) -> int:
    """Write the top `count` bytes of a 48-bit value. Returns where they end."""
    for byte in range(count):
        put8(out, at + byte, value >> 40 - 8 * byte)
    return at + count


@allocating_kernel
def encode_range(values: np.ndarray, level: int, predictive: bool, out: np.ndarray) -> tuple[int, int, int]:
    """Write a RED2 model and its data to `out`, or a PRED2 one if `predictive`.

    Returns the size of the model, the size of model and data together, and the number of bytes range-coded.
    """
    contexts = 3 if predictive else 1
    fixed = 10 + 2 * contexts
    for position in range(fixed):
        out[position] = 0
    initial = len(values) if len(values) <= 1 else level
    for index in range(initial):
        put32(out, fixed + 4 * index, values[index])
    at = fixed + 4 * initial
    if len(values) <= 1:
        return at, at, 0
    packed = np.empty(5 * len(values) + 8, np.uint8)
    size, flags = _pack(values[level:], not predictive and level > 0, packed)
    put32(out, 0, size)
    put8(out, 4, level)
    put16(out, fixed - 2, flags)

    frequencies = np.zeros((3, 256), np.int64)
    context = 0
    for byte in packed[:size]:
        frequencies[context, byte] += 1
        context = context_after(np.int64(byte)) if predictive else 0
    order, counts = np.empty((3, 256), np.int64), np.empty((3, 256), np.int64)
    bins = np.zeros(3, np.int64)
    for context in range(contexts):
        bins[context] = _rank_bins(frequencies[context], flags & POSITIVE != 0, order[context], counts[context])
        put16(out, 8 + 2 * context, bins[context])
    below, share = np.empty((3, 256), np.int64), np.empty((3, 256), np.int64)
    bytes_at = at + 2 * (bins[0] + bins[1] + bins[2])
    for context in range(contexts):
        total = 0
        for index in range(bins[context]):
            byte, count = order[context, index], counts[context, index]
            put16(out, at, count)
            put8(out, bytes_at, byte)
            at, bytes_at = at + 2, bytes_at + 1
            below[context, byte], share[context, byte] = total, count
            total += count

    at = model = bytes_at
    low, width, context = 0, FULL, 0
    for byte in packed[:size]:
        while shift_right(width * share[context, byte], 16) == 0:
            shared = (leading_zeros(low ^ (low + width)) - 16) >> 3
            if shared > 0:
                at = _put_leading_bytes(out, at, low, shared)
                low, width = (low << 8 * shared) & (FULL - 1), width << 8 * shared
            else:
                at = _put_leading_bytes(out, at, low + width - 1, np.int64(6))
                low, width = 0, FULL
        lower = shift_right(width * below[context, byte], 16)
        width = shift_right(width * (below[context, byte] + share[context, byte]), 16) - lower
        low += lower
        context = context_after(np.int64(byte)) if predictive else 0
    return model, _put_leading_bytes(out, at, low + width - 1, np.int64(6)), size


@allocating_kernel
def choose_anchors(samples: np.ndarray, tolerance: float) -> np.ndarray:
    """Sample numbers whose VDS interpolation is nowhere further than `tolerance` from two or more samples."""
    chosen = np.zeros(len(samples), np.bool_)
    chosen[0] = chosen[-1] = True
    times, amplitudes = np.empty(len(samples), np.int32), np.empty(len(samples), np.int32)
    rebuilt = np.empty(len(samples), np.int32)
    while True:
        anchors = 0
        for index in range(len(samples)):
            if chosen[index]:
                times[anchors], amplitudes[anchors] = index, samples[index]
                anchors += 1
        interpolate(times[:anchors], amplitudes[:anchors], 1.0, rebuilt)
        good = True
        for k in range(anchors - 1):
            worst, where = tolerance, -1
            for index in range(times[k] + 1, times[k + 1]):
                error = abs(float(rebuilt[index]) - samples[index])
                if error > worst:
                    worst, where = error, index
            if where >= 0:
                chosen[where], good = True, False
        if good:
            return times[:anchors]
