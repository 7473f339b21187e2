"""Compiled passes over a block table. A jump into a new segment makes them once for every channel."""

import numpy as np

from medio.codecs.jit import brief_kernel
from medio.limits import BLOCK_BYTES, BLOCK_SAMPLES, TIME

# An unflagged block further than this from where the nominal rate puts it follows a gap all the same.
_DRIFT_FRACTION = 0.1
_JITTER_MICROSECONDS = 20_000


@brief_kernel
def fill_from_med_index(
    entries: np.ndarray, first: int, rate: float, factor: float, terminal: bool, blocks: np.ndarray
) -> bool:
    """Fill `blocks` from index entries. Returns whether they are in time order.

    Entries are rows of offset (negated after a gap), time and first sample.
    """
    period, is_ordered = 1e6 / rate, True
    for index in range(len(blocks)):
        block, entry, following = blocks[index], entries[index], entries[index + 1]
        block.offset, block.length = abs(entry[0]), abs(following[0]) - abs(entry[0])
        block.number, block.time, block.count = first + index, entry[1], following[2] - entry[2]
        count, interval = min(max(block.count, 0), BLOCK_SAMPLES), following[1] - entry[1]
        nominal = count * period
        slack, error = max(_DRIFT_FRACTION * nominal, _JITTER_MICROSECONDS, 2 * period), abs(interval - nominal)
        # The stated rate is nominal and the index is the authority, but a block must not be smeared across a gap.
        paced = following[0] > 0 and error <= slack and count > 0 and interval > nominal / 2
        if index + 1 < len(blocks):
            is_ordered &= following[1] >= entry[1]
        elif terminal:
            paced &= error <= period + nominal / 1000
        block.period = interval / count if paced else period
        block.end = block.time + max(np.int64(np.rint(count * block.period)), 1)
        block.slack, block.factor = -1.0 if entry[0] < 0 else slack, factor
    return is_ordered


@brief_kernel
def mark_plausible(blocks: np.ndarray, first_offset: int, header_bytes: int, file_size: int, good: np.ndarray) -> None:
    """Mark in `good` the entries that are safe to decode: in file order, within the file and the limits."""
    reached = first_offset
    for index in range(len(blocks)):
        block = blocks[index]
        good[index] = (
            header_bytes <= block.length <= BLOCK_BYTES
            and reached <= block.offset <= file_size - block.length
            and 0 <= block.count <= BLOCK_SAMPLES
            and -TIME < block.time < TIME
        )
        if good[index]:
            reached = block.offset + block.length


@brief_kernel
def summarise(blocks: np.ndarray, runs: np.ndarray) -> tuple[int, int, int, int, int]:
    """Fill `runs` with rows of start, end and samples.

    Returns their number, the start, end and samples of all, and the longest block in µs, or -1 if times do not rise.
    """
    filled = samples = longest = 0
    start, end, is_ordered = blocks[0].time, blocks[0].end, True
    for index in range(len(blocks)):
        block, before = blocks[index], blocks[max(index - 1, 0)]
        if index == 0 or abs(block.time - before.time - before.count * before.period) > block.slack:
            runs[filled, 0], runs[filled, 1], runs[filled, 2] = block.time, block.end, 0
            start, filled = min(start, block.time), filled + 1
        runs[filled - 1, 1] = max(runs[filled - 1, 1], block.end)
        runs[filled - 1, 2] += block.count
        end, samples, longest = max(end, block.end), samples + block.count, max(longest, block.end - block.time)
        is_ordered &= block.time >= before.time
    return filled, start, end, samples, longest if is_ordered else -1


@brief_kernel
def next_stretch(blocks: np.ndarray, first: int, longest: int, start: int, end: int) -> tuple[int, int]:
    """The next neighbouring blocks from `first` on that touch a range. `longest` is as `summarise` gives it."""
    stop = len(blocks)
    if longest >= 0:
        first, stop = max(first, _first_from(blocks, start - longest)), _first_from(blocks, end)
    while first < stop and not (blocks[first].end > start and blocks[first].time < end):
        first += 1
    last = first
    while last < stop and blocks[last].end > start and blocks[last].time < end:
        last += 1
    return first, last


@brief_kernel
def _first_from(blocks: np.ndarray, time: int) -> int:
    """The row of the first block that starts at or after a time."""
    low, high = 0, len(blocks)
    while low < high:
        middle = (low + high) // 2
        low, high = (middle + 1, high) if blocks[middle].time < time else (low, middle)
    return low
