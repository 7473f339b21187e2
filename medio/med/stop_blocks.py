"""Two blocks without samples, which end a channel of MED 1.0 that stops before its segment does.

The stable reference library counts on from a channel's last block at the nominal rate, up to the end of the segment.
It then reads past the data, and returns rubbish or crashes. One empty block where the samples end, and one at the
segment's last microsecond, keep it within them. They are no part of the block table that our reader gives.
"""

from typing import NamedTuple

import numpy as np

from medio.med import block_encoder
from medio.med.index import FIRST_SAMPLE

COUNT = 2
_SPARE_SAMPLES = 2  # Channels of different rates end this far apart by rounding alone.


class StopBlock(NamedTuple):
    data: bytes
    time: int


def needed(minor: int, own_end: int, segment_end: int, rate: float, acquisition_number: int) -> list[StopBlock]:
    """The blocks to append to a channel's segment: none if its samples reach the end."""
    if minor or segment_end - 1 - own_end <= _SPARE_SAMPLES * 1e6 / rate:
        return []
    payload = block_encoder.payload_of(np.zeros(0, np.int32), block_encoder.Compression())
    return [
        StopBlock(block_encoder.assemble(payload, 0, time, acquisition_number, False, None, 0), time)
        for time in (own_end, segment_end - 1)
    ]


def count_in(last_entries: np.ndarray) -> int:
    """How many of them an index ends with, given at least its last four entries, or all."""
    has_them = (
        len(last_entries) > COUNT + 1 and last_entries[-COUNT - 1, FIRST_SAMPLE] == last_entries[-1, FIRST_SAMPLE]
    )
    return COUNT if has_them else 0
