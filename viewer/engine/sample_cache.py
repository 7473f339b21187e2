"""Decoded blocks, kept within a memory budget so that none is decoded twice while it is in use."""

import threading
from bisect import bisect_right, insort
from typing import NamedTuple

import numpy as np

from medio import Channel, Samples
from medio.blocks import first_samples
from medio.lru import Lru
from medio.segment import Segment


class _Extent(NamedTuple):
    """Neighbouring blocks of one segment, as they were decoded together."""

    offsets: list[int]
    firsts: np.ndarray
    counts: np.ndarray
    status: np.ndarray


class SampleCache:
    def __init__(self, budget: int) -> None:
        self._extents = Lru(budget, self._forget)
        self._starts: dict[Segment, list[int]] = {}  # The first offset of each of a segment's extents, in order.
        self._lock = threading.Lock()

    def _forget(self, key: tuple[Segment, int]) -> None:
        self._starts[key[0]].remove(key[1])

    def clear(self) -> None:
        with self._lock:
            self._extents.clear()
            self._starts.clear()

    def read(self, channel: Channel, start_time: int, end_time: int) -> Samples:
        """The whole blocks that touch a range, in time order."""
        parts = []
        for segment, blocks in channel.blocks_between(start_time, end_time):
            offsets, done = blocks["offset"].tolist(), 0
            while done < len(offsets):
                extent, next_start = self._find(segment, offsets[done])
                if extent:
                    first = bisect_right(extent.offsets, offsets[done]) - 1
                    stop = min(len(extent.offsets), first + len(offsets) - done)
                    counts = extent.counts[extent.firsts[first] : extent.firsts[stop]]
                    parts.append(Samples(blocks[done : done + stop - first], counts, extent.status[first:stop]))
                else:
                    stop = len(offsets) if next_start is None else bisect_right(offsets, next_start - 1)
                    parts.append(channel.decode(segment, blocks[done:stop]))
                    self._keep(segment, offsets[done:stop], parts[-1])
                done += len(parts[-1].blocks)
        samples = Samples.joined(parts)
        if parts and int(samples.blocks["count"].sum()) != len(samples.counts):
            self.clear()  # An index was rebuilt meanwhile. The kernels trust these sizes.
            return channel.read_samples(start_time, end_time, skip_damage=True)
        return samples.in_time_order()

    def _find(self, segment: Segment, offset: int) -> tuple[_Extent | None, int | None]:
        """The extent that holds a block, and where the next extent starts."""
        with self._lock:
            starts = self._starts.get(segment, ())
            place = bisect_right(starts, offset)
            extent = self._extents.get((segment, starts[place - 1])) if place else None
            return extent if extent and offset <= extent.offsets[-1] else None, starts[place] if place < len(
                starts
            ) else None

    def _keep(self, segment: Segment, offsets: list[int], samples: Samples) -> None:
        extent = _Extent(offsets, first_samples(samples.blocks), samples.counts, samples.status)
        with self._lock:
            starts = self._starts.setdefault(segment, [])
            if offsets[0] not in starts:
                insort(starts, offsets[0])
            self._extents.put((segment, offsets[0]), extent, samples.counts.nbytes + 48 * len(offsets) + 400)
