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
from medio.samples import Samples

_SAMPLES_TOGETHER = 4 << 20


class Stored(NamedTuple):
    """The bytes of several parts in a row, with one table whose offsets point into them."""

    data: np.ndarray
    blocks: np.ndarray
    rows: list[slice]  # Each part's, in that table.


def read_together(parts: Sequence[Part]) -> Stored:
    """What a file lacks is zero, and so fails its checks."""
    spans = [byte_span(blocks) for _, blocks in parts]
    data, at, shifts = np.empty(sum(stop - start for start, stop in spans) + SLACK, np.uint8), 0, []
    room = data.data
    for (segment, _), (start, stop) in zip(parts, spans, strict=True):
        segment.context.files.fill(segment.data_path, start, room[at : at + stop - start])
        shifts.append(at - start)
        at += stop - start
    data[at:] = 0
    table, sizes = join([blocks for _, blocks in parts], copy=True), [len(blocks) for _, blocks in parts]
    table["offset"] += np.array(shifts).repeat(sizes)
    return Stored(data, table, [slice(*edges) for edges in pairwise(accumulate(sizes, initial=0))])


def decode_together(parts: Sequence[Part]) -> Iterator[list[Samples]]:
    """The samples of each part in turn, in groups that share their memory. Damage shows in the statuses."""
    group: list[Part] = []
    sizes: list[int] = []
    stored = 0
    for segment, blocks in parts:
        (start, stop), size = byte_span(blocks), sum(blocks["count"].tolist())
        check_size(size, segment.channel_name)
        is_full = stored + stop - start > BYTES_PER_READ or sum(sizes) + size > _SAMPLES_TOGETHER
        if group and (is_full or segment.coding != group[0][0].coding):
            yield _decoded(group, sizes)
            group, sizes, stored = [], [], 0
        group.append((segment, blocks))
        sizes.append(size)
        stored += stop - start
    if group:
        yield _decoded(group, sizes)


def check_size(samples: float, channel_name: str) -> None:
    if samples > limits.SAMPLES_PER_READ:
        raise UnsupportedError(
            f"That range of channel {channel_name} holds more than {limits.SAMPLES_PER_READ} samples. Read it in parts."
        )


def _decoded(parts: list[Part], sizes: list[int]) -> list[Samples]:
    segment, counts = parts[0][0], np.empty(sum(sizes), np.int32)
    status = segment.decode_parts(parts, counts) if len(parts) > 1 else segment.decode(parts[0][1], counts)
    segment.use_standard_codes(counts)
    if status.any():
        counts[np.repeat(status != OK, join([blocks for _, blocks in parts])["count"])] = NAN
    decoded, row, first = [], 0, 0
    for (_, blocks), size in zip(parts, sizes, strict=True):
        decoded.append(Samples(blocks, counts[first : first + size], status[row : row + len(blocks)]))
        row, first = row + len(blocks), first + size
    return decoded
