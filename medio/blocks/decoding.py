"""Decoding the blocks of several segments in one call.

The range decoders work on many blocks at once, and a page has only a few in each channel.
"""

from collections.abc import Iterator, Sequence
from itertools import accumulate, pairwise
from typing import NamedTuple

import numpy as np

from medio import limits
from medio.blocks.segment import BYTES_PER_READ, Part
from medio.blocks.table import byte_span, join
from medio.codecs.status import NAN, OK, SLACK
from medio.errors import UnsupportedError

_SAMPLES_TOGETHER = 4 << 20

DecodedPart = tuple[np.ndarray, np.ndarray, np.ndarray]  # Its blocks, their counts and their statuses.


class Stored(NamedTuple):
    """The bytes of several parts in a row, with one table whose offsets point into them."""

    data: np.ndarray
    blocks: np.ndarray
    rows: list[slice]  # Each part's, in that table.


def read_together(parts: Sequence[Part]) -> Stored:
    """The stored bytes of parts. What a file lacks is zero, and so fails its checks."""
    spans = [byte_span(blocks) for _, blocks in parts]
    data = np.empty(sum(stop - start for start, stop in spans) + SLACK, np.uint8)
    buffer = data.data
    filled = 0
    shifts = []  # From each part's offsets in its file to those in `data`.
    for (segment, _), (start, stop) in zip(parts, spans, strict=True):
        segment.context.files.fill(segment.data_path, start, buffer[filled : filled + stop - start])
        shifts.append(filled - start)
        filled += stop - start
    data[filled:] = 0
    table = join([blocks for _, blocks in parts], copy=True)
    block_counts = [len(blocks) for _, blocks in parts]
    table["offset"] += np.array(shifts).repeat(block_counts)
    rows = [slice(first, stop) for first, stop in pairwise(accumulate(block_counts, initial=0))]
    return Stored(data, table, rows)


def decode_in_groups(parts: Sequence[Part]) -> Iterator[list[DecodedPart]]:
    """Each part in turn, in groups that are decoded in one call and share their memory."""
    group: list[Part] = []
    sizes: list[int] = []  # The samples of each part in the group.
    group_bytes = 0
    for segment, blocks in parts:
        start, stop = byte_span(blocks)
        size = sum(blocks["count"].tolist())
        check_size(size, segment.channel_name)
        is_full = group_bytes + stop - start > BYTES_PER_READ or sum(sizes) + size > _SAMPLES_TOGETHER
        if group and (is_full or segment.coding != group[0][0].coding):
            yield _decoded(group, sizes)
            group, sizes, group_bytes = [], [], 0
        group.append((segment, blocks))
        sizes.append(size)
        group_bytes += stop - start
    if group:
        yield _decoded(group, sizes)


def check_size(samples: float, channel_name: str) -> None:
    if samples > limits.SAMPLES_PER_READ:
        raise UnsupportedError(
            f"That range of channel {channel_name} holds more than {limits.SAMPLES_PER_READ} samples. Read it in parts."
        )


def _decoded(parts: list[Part], sizes: list[int]) -> list[DecodedPart]:
    segment, first_blocks = parts[0]
    counts = np.empty(sum(sizes), np.int32)
    status = segment.decode_parts(parts, counts) if len(parts) > 1 else segment.decode(first_blocks, counts)
    segment.use_standard_codes(counts)
    if status.any():
        block_sizes = join([blocks for _, blocks in parts])["count"]
        counts[np.repeat(status != OK, block_sizes)] = NAN
    decoded = []
    first_block = first_sample = 0
    for (_, blocks), size in zip(parts, sizes, strict=True):
        own_counts = counts[first_sample : first_sample + size]
        decoded.append((blocks, own_counts, status[first_block : first_block + len(blocks)]))
        first_block += len(blocks)
        first_sample += size
    return decoded
