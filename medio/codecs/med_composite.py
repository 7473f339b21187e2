"""MED's codecs that are made of two sub-blocks: VDS (lossy, interpolated anchors) and SRRED (lossless)."""

import numpy as np

from medio.codecs import med_range as ranges
from medio.codecs import med_tables
from medio.codecs import med_values as lossless
from medio.codecs.jit import allocating_kernel, f32, round_sample, u8, u16, u32
from medio.codecs.med_values import MBE, PRED1, PRED2, RED1, RED2
from medio.codecs.status import NAN, SLACK


@allocating_kernel
def _sub_block(data: np.ndarray, codec: int, model: int, start: int, stop: int, values: np.ndarray, last: bool) -> int:
    """Fill `values` without undoing their differences. Returns their level, or -1 if corrupt."""
    if start > stop or codec == 0:
        return -1
    if codec == MBE:
        level, end = lossless.decode_mbe(data, model, start, stop, values)
    else:
        streams = np.zeros((1, med_tables.STREAM_FIELDS), np.int64)
        tables = np.empty(med_tables.LANE_BYTES, np.uint8)
        decoded = np.empty(lossless.MOST_BYTES_PER_VALUE * len(values) + SLACK, np.uint8)
        zero = np.int64(0)  # A literal would compile the callees a second time.
        if not lossless.prepare_stream(data, codec, model, start, stop, len(values), streams[0], tables, zero, zero):
            return -1
        ranges.decode_streams(data, streams, zero + 1, tables, decoded)
        level, end = lossless.finish_stream(data, streams[0], decoded, values), streams[0, med_tables.POSITION]
    return level if not last or lossless.is_padding(data, end, stop) else -1


@allocating_kernel
def _vds_codec(bits: int) -> int:
    """The codec that five bits of a VDS model name, or 0."""
    for bit, codec in enumerate((RED1, PRED1, MBE, RED2, PRED2)):
        if bits == 1 << bit:
            return codec
    return 0


@allocating_kernel
def decode_vds(data: np.ndarray, model: int, start: int, stop: int, scale: float, samples: np.ndarray) -> bool:
    """Fill `samples` from the amplitudes and the times of anchors. False if corrupt."""
    if len(samples) == 0:
        return True
    if start - model != 16:
        return False
    anchors, split, codecs = u32(data, model), start + u32(data, model + 4), u32(data, model + 12)
    if not 1 <= anchors <= len(samples) or split > stop:
        return False
    both = np.empty((2, anchors), np.int32)
    for part in range(2):
        first, end = (start, split) if part == 0 else (split, stop)
        codec = _vds_codec(codecs >> 5 * part & 31)
        level = _sub_block(data, codec, first, first + u16(data, model + 8 + 2 * part), end, both[part], part == 1)
        if level < 0:
            return False
        lossless.undo_differences(both[part], level)
    times = both[1]
    for index in range(1, anchors):
        if times[index] <= times[index - 1]:
            return False
    if anchors > 1 and (times[0] != 0 or times[-1] != len(samples) - 1):
        return False
    interpolate(times, both[0], scale, samples)
    return True


@allocating_kernel
def interpolate(times: np.ndarray, amplitudes: np.ndarray, scale: float, samples: np.ndarray) -> None:
    """Cubic Hermite with modified-Akima slopes. The order of operations is part of the format."""
    anchors = len(times)
    if anchors == 1 or anchors == len(samples):
        for index in range(len(samples)):
            samples[index] = round_sample(amplitudes[min(index, anchors - 1)] * scale)
        return
    secants = np.empty(anchors + 3)  # Two more at each end.
    for k in range(anchors - 1):
        secants[k + 2] = (amplitudes[k + 1] * scale - amplitudes[k] * scale) / (times[k + 1] - times[k])
    slopes = np.zeros(anchors)
    if anchors == 2:
        slopes[0] = slopes[1] = secants[2]
    else:
        for k in (1, 0):
            secants[k] = 2 * secants[k + 1] - secants[k + 2]
            secants[-1 - k] = 2 * secants[-2 - k] - secants[-3 - k]
        for k in range(anchors):
            before = abs((secants[k] + secants[k + 1]) / 2) + abs(secants[k + 1] - secants[k])
            after = abs((secants[k + 2] + secants[k + 3]) / 2) + abs(secants[k + 3] - secants[k + 2])
            if before + after == 0:
                break  # The format zeroes every later slope too, unlike the textbook method.
            slopes[k] = (after * secants[k + 1] + before * secants[k + 2]) / (before + after)
    for k in range(anchors - 1):
        span, secant = float(times[k + 1] - times[k]), secants[k + 2]
        cubic = ((slopes[k] + slopes[k + 1]) - 2 * secant) / (span * span)
        square = ((3 * secant - 2 * slopes[k]) - slopes[k + 1]) / span
        for u in range(times[k + 1] - times[k] + (k == anchors - 2)):
            samples[times[k] + u] = round_sample(((cubic * u + square) * u + slopes[k]) * u + amplitudes[k] * scale)


@allocating_kernel
def decode_srred(data: np.ndarray, model: int, start: int, stop: int, samples: np.ndarray) -> bool:
    """Fill `samples` from coarse steps and their remainders. False if corrupt."""
    if len(samples) == 0:
        return True
    if start - model != 16:
        return False
    step, split, level = f32(data, model), start + u32(data, model + 4), u8(data, model + 12)
    codecs = u16(data, model + 14)
    if split > stop:
        return False
    remainders = np.empty(len(samples), np.int32)
    for part in range(2):
        if part == 0:
            first, end, values = start, split, samples
            if codecs & 1:
                codec = PRED2
            elif codecs & 2:
                codec = MBE
            else:
                codec = RED2
        else:
            first, end, values, codec = split, stop, remainders, MBE if codecs & 8 else RED2
        if _sub_block(data, codec, first, first + u16(data, model + 8 + 2 * part), end, values, part == 1) < 0:
            return False
    for index in range(level, len(samples)):
        coarse = samples[index] * step
        coarse = coarse + 0.5 if coarse >= 0 else coarse - 0.5
        samples[index] = (int(coarse) if -(2.0**31) - 1 < coarse < 2.0**31 else NAN) + remainders[index]
    lossless.undo_differences(samples, level)
    return True
