"""Compiled steps from decoded counts to filtered traces and their extremes.

A signal is float32 values, with NaN where there is no number, and a table of pieces. A piece is a row of: the time of
its first sample in µs from the recording's start, its sample period, its count, and 1 if it follows a gap.
"""

import math

import numpy as np

from medio.kernels import MINUS_INFINITY, PLUS_INFINITY, allocating_kernel, fusing_kernel, kernel, vector_kernel

TIME, PERIOD, COUNT, BREAK = range(4)
UNREFERENCED, MEAN = -1, -2
_SAME_INSTANT = 0.05  # of a sample period
_ABOVE_DENORMALS = 1e-30


@allocating_kernel
def calibrate(
    counts: np.ndarray, blocks: np.ndarray, scale: float, origin: int, start: int, end: int
) -> tuple[np.ndarray, np.ndarray]:
    """The signal of blocks in time order, cut to a range."""
    pieces, firsts = np.empty((len(blocks), 4)), np.empty((len(blocks), 2), np.int64)
    kept = first = total = 0
    for index in range(len(blocks)):
        block = blocks[index]
        skipped = min(max(math.ceil((start - block.time - 0.5) / block.period), 0), block.count)
        stop = min(max(math.ceil((end - block.time - 0.5) / block.period), 0), block.count)
        if stop > skipped:
            before = blocks[max(index - 1, 0)]
            pieces[kept, TIME], pieces[kept, PERIOD] = block.time - origin + skipped * block.period, block.period
            pieces[kept, COUNT] = stop - skipped
            pieces[kept, BREAK] = (
                kept == 0 or abs(block.time - before.time - before.count * before.period) > block.slack
            )
            firsts[kept, 0], firsts[kept, 1] = first + skipped, index
            kept, total = kept + 1, total + stop - skipped
        first += block.count
    values, filled = np.empty(total, np.float32), 0
    for index in range(kept):
        count, factor = int(pieces[index, COUNT]), blocks[firsts[index, 1]].factor * scale
        source, target = counts[firsts[index, 0] : firsts[index, 0] + count], values[filled : filled + count]
        for at in range(count):
            target[at] = source[at] * factor if MINUS_INFINITY < source[at] < PLUS_INFINITY else np.nan
        filled += count
    return values, pieces[:kept]


@kernel
def _align(values: np.ndarray, pieces: np.ndarray, onto: np.ndarray, out: np.ndarray) -> None:
    """A signal at the sample times of another of the same rate: NaN where it has a gap, interpolated where skewed."""
    piece = first = filled = 0
    for row in range(len(onto)):
        for index in range(int(onto[row, COUNT])):
            time, value = onto[row, TIME] + index * onto[row, PERIOD], np.float32(np.nan)
            while piece + 1 < len(pieces) and time >= pieces[piece + 1, TIME] - _SAME_INSTANT * pieces[piece, PERIOD]:
                first += int(pieces[piece, COUNT])
                piece += 1
            if len(pieces):
                place, count = (time - pieces[piece, TIME]) / pieces[piece, PERIOD], int(pieces[piece, COUNT])
                linked = piece + 1 < len(pieces) and not pieces[piece + 1, BREAK]
                place = min(place, float(count)) if linked else place
                below = math.floor(place + _SAME_INSTANT)
                if 0 <= below < count + linked and place - below < _SAME_INSTANT:
                    value = values[first + below]
                elif 0 <= below < count - 1 + linked:
                    value = values[first + below] + np.float32(place - below) * (
                        values[first + below + 1] - values[first + below]
                    )
            out[filled] = value
            filled += 1


@allocating_kernel
def aligned(values: np.ndarray, pieces: np.ndarray, onto: np.ndarray) -> np.ndarray:
    """As `_align`, which has nothing to do where channels were recorded together."""
    is_same, size = len(pieces) == len(onto), 0
    for index in range(len(onto)):
        size += int(onto[index, COUNT])
        for field in range(4 if is_same else 0):
            is_same &= pieces[index, field] == onto[index, field]
    if is_same:
        return values
    out = np.empty(size, np.float32)
    _align(values, pieces, onto, out)
    return out


@allocating_kernel
def subtract(values: np.ndarray, pieces: np.ndarray, other: np.ndarray, other_pieces: np.ndarray) -> np.ndarray:
    out, other = np.empty(len(values), np.float32), aligned(other, other_pieces, pieces)
    for index in range(len(values)):
        out[index] = values[index] - other[index]
    return out


@allocating_kernel
def negated(values: np.ndarray) -> np.ndarray:
    out = np.empty(len(values), np.float32)
    for index in range(len(values)):
        out[index] = -values[index]
    return out


@kernel
def accumulate(values: np.ndarray, sums: np.ndarray, counts: np.ndarray) -> None:
    for index in range(len(values)):
        present = values[index] == values[index]
        sums[index] += values[index] if present else 0.0
        counts[index] += present


@fusing_kernel
def _filter_run(source: np.ndarray, out: np.ndarray, start: int, stop: int, step: int, c: np.ndarray) -> None:
    """In direct form I, with the latest output added last, so that each sample waits for only one operation."""
    b00, b01, b02, a01, a02 = c[0, 0], c[0, 1], c[0, 2], c[0, 3], c[0, 4]
    b10, b11, b12, a11, a12 = c[1, 0], c[1, 1], c[1, 2], c[1, 3], c[1, 4]
    b20, b21, b22, a21, a22 = c[2, 0], c[2, 1], c[2, 2], c[2, 3], c[2, 4]
    # Only the first section can block DC. Filtering the change from the first value starts all in a steady state.
    passes_dc = 1.0 if b00 + b01 + b02 != 0 else 0.0
    has_third = b20 != 1 or b21 != 0
    base = x1 = x2 = y1 = y2 = z1 = z2 = w1 = w2 = 0.0
    fresh = True
    for index in range(start, stop, step):
        x = np.float64(source[np.uint64(index)])
        if x != x:
            out[np.uint64(index)], fresh = np.nan, True
            continue
        if fresh:
            base, fresh = x, False
            x1 = x2 = y1 = y2 = z1 = z2 = w1 = w2 = 0.0
        x -= base
        y = _ABOVE_DENORMALS + b02 * x2 + b01 * x1 + b00 * x - a02 * y2 - a01 * y1
        w = z = b12 * y2 + b11 * y1 + b10 * y - a12 * z2 - a11 * z1
        if has_third:
            w = b22 * z2 + b21 * z1 + b20 * z - a22 * w2 - a21 * w1
            w1, w2 = w, w1
        x1, x2, y1, y2, z1, z2 = x, x1, y, y1, z, z1
        out[np.uint64(index)] = w + base * passes_dc


@kernel
def apply_filter(
    values: np.ndarray, pieces: np.ndarray, sections: np.ndarray, both_ways: bool, out: np.ndarray
) -> None:
    """Start afresh after every gap and every NaN."""
    start = stop = np.int64(0)
    for index in range(len(pieces)):
        stop += int(pieces[index, COUNT])
        if index + 1 == len(pieces) or pieces[index + 1, BREAK]:
            _filter_run(values, out, start, stop, np.int64(1), sections)
            if both_ways:
                _filter_run(out, out, stop - 1, start - 1, np.int64(-1), sections)
            start = stop


@kernel
def _between(values: np.ndarray, place: float) -> float:
    below = min(int(place), len(values) - 2)
    return values[below] + np.float32(place - below) * (values[below + 1] - values[below])


@kernel
def extremes(
    values: np.ndarray,
    pieces: np.ndarray,
    start: float,
    end: float,
    origin: float,
    step: float,
    lows: np.ndarray,
    highs: np.ndarray,
) -> None:
    """Widen each column to all that the line through the samples reaches in it, from `start` to `end`.

    Column c lasts `step` from `origin + c × step`. One that nothing reaches keeps its low above its high.
    """
    first = 0
    for index in range(len(pieces)):
        time, period, count = pieces[index, TIME], pieces[index, PERIOD], int(pieces[index, COUNT])
        linked = index + 1 < len(pieces) and not pieces[index + 1, BREAK]
        skipped = max(0, math.floor((start - time) / period))
        last = min(count - 1 + linked, math.ceil((end - time) / period))
        line = values[first + skipped : first + max(last + 1, skipped)]
        first += count
        left, per_column = (time + skipped * period - origin) / step, step / period
        column = max(0, math.floor(left))
        stop = min(len(lows) - 1, math.floor(left + (len(line) - 1) / per_column)) + 1 if len(line) else 0
        place = (column - left) * per_column
        at = max(0, math.ceil(place))
        edge = _between(line, place) if place > 0 and column < stop and len(line) > 1 else np.float32(np.nan)
        while column < stop:
            low, high = lows[column], highs[column]
            low, high = edge if edge < low else low, edge if edge > high else high
            place = (column + 1 - left) * per_column
            until = min(len(line), math.ceil(place)) if column + 1 < stop or place < len(line) - 1 else len(line)
            for sample in range(at, until):
                value = line[np.uint64(sample)]
                low, high = value if value < low else low, value if value > high else high
            edge = _between(line, place) if 0 < place <= len(line) - 1 else np.float32(np.nan)
            lows[column], highs[column] = edge if edge < low else low, edge if edge > high else high
            at, column = until, column + 1


@vector_kernel
def add_means(
    values: np.ndarray, pieces: np.ndarray, origin: float, step: float, sums: np.ndarray, weights: np.ndarray
) -> None:
    """Add a signal to bins centred on `origin + k × step`, each sample by how much of its period lies in the bin."""
    first = 0
    for index in range(len(pieces)):
        period, count = pieces[index, PERIOD], int(pieces[index, COUNT])
        line = values[first : first + count]
        first += count
        left, per_bin = (pieces[index, TIME] - period / 2 - origin) / step + 0.5, step / period
        for column in range(max(0, math.floor(left)), min(len(sums), math.ceil(left + count / per_bin))):
            low, high = max((column - left) * per_bin, 0.0), min((column + 1 - left) * per_bin, float(count))
            if high > low + 1e-6:
                begin, stop = int(low), min(count, math.ceil(high))
                total = np.float32(0)
                for sample in range(begin, stop):
                    total += line[np.uint64(sample)]
                sums[column] += (total - (low - begin) * line[begin] - (stop - high) * line[stop - 1]) / per_bin
                weights[column] += (high - low) / per_bin


@allocating_kernel
def trace_extremes(
    counts: tuple[np.ndarray, ...],
    blocks: tuple[np.ndarray, ...],
    scales: np.ndarray,
    mean: tuple[np.ndarray, np.ndarray],
    recipes: np.ndarray,
    sections: np.ndarray,
    window: tuple[int, int, int],
    grid: tuple[float, float, float, float],
    lows: np.ndarray,
    highs: np.ndarray,
) -> None:
    """All the steps above for several traces, so that a thread needs the GIL only between such groups.

    A recipe is a row of: a place in `counts`, the reference's (or UNREFERENCED, or MEAN), the sign, and the passes
    of the filter. `window` is for `calibrate`, and `grid` for `extremes`.
    """
    reference, held = mean, MEAN
    for trace in range(len(recipes)):
        own, wanted, sign, passes = recipes[trace, 0], recipes[trace, 1], recipes[trace, 2], recipes[trace, 3]
        # In a chain, each trace starts from the reference of the one before.
        values, pieces = reference if own == held else calibrate(counts[own], blocks[own], scales[own], *window)
        if wanted != UNREFERENCED:
            if wanted == MEAN:
                reference = mean
            elif wanted != held:
                reference = calibrate(counts[wanted], blocks[wanted], scales[wanted], *window)
            held = wanted
            values = subtract(values, pieces, *reference)
        if passes:
            filtered = np.empty(len(values), np.float32)
            apply_filter(values, pieces, sections[trace], passes > 1, filtered)
            values = filtered
        if sign < 0:
            values = negated(values)
        for column in range(lows.shape[1]):
            lows[trace, column], highs[trace, column] = np.inf, -np.inf
        extremes(values, pieces, grid[0], grid[1], grid[2], grid[3], lows[trace], highs[trace])
