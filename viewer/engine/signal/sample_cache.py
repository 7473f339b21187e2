"""Decoded blocks, kept within a memory budget so that none is decoded twice while it is in use."""

import threading
from bisect import bisect_left, bisect_right, insort
from collections.abc import Iterator, Sequence
from itertools import accumulate
from typing import NamedTuple

import numpy as np

from medio import Channel, Samples
from medio.kernels import Part, Segment, decode_together
from medio.toolkit import Lru
from viewer.engine import right_of_way

_Key = tuple[Segment, int]  # An extent's segment and first offset.
_EXTENT_BYTES, _BLOCK_BYTES = 900, 160  # Python's own cost.


class _Extent(NamedTuple):
    """Neighbouring blocks of one segment."""

    offsets: list[int]
    sizes: list[int]
    firsts: list[int]
    counts: np.ndarray
    status: np.ndarray
    group: tuple[_Key, ...]  # Those decoded with it. They share their memory, so they stay and go together.


class SampleCache:
    def __init__(self, budget: int) -> None:
        self._groups = Lru(budget, self._forget)
        self._extents: dict[_Key, _Extent] = {}
        self._starts: dict[Segment, list[int]] = {}  # The first offset of each of a segment's extents, in order.
        self._lock = threading.Lock()

    def _forget(self, group: tuple[_Key, ...]) -> None:
        for segment, start in group:
            if (extent := self._extents.get((segment, start))) and extent.group == group:
                del self._extents[segment, start]
                self._starts[segment].remove(start)
                if not self._starts[segment]:
                    del self._starts[segment]

    def clear(self) -> None:
        with self._lock:
            self._groups.clear()
            self._extents.clear()
            self._starts.clear()

    def read(self, channels: Sequence[Channel], start_time: int, end_time: int) -> list[Samples]:
        """For each channel, the whole blocks that touch a range, in time order."""
        plans = [
            [
                (segment, stretch, kept)
                for segment, blocks in channel.blocks_between(start_time, end_time)
                for stretch, kept in self._stretches(segment, blocks)
            ]
            for channel in channels
        ]
        decoded = self._decode([(segment, blocks) for plan in plans for segment, blocks, kept in plan if not kept])
        return [Samples.joined([kept or next(decoded) for *_, kept in plan]).in_time_order() for plan in plans]

    def _stretches(self, segment: Segment, blocks: np.ndarray) -> Iterator[tuple[np.ndarray, Samples | None]]:
        """The blocks in turn, with their samples where those are kept."""
        right_of_way.give()
        offsets, done = blocks["offset"].tolist(), 0
        while done < len(offsets):
            extent, next_start = self._find(segment, offsets[done])
            if not extent:
                stop = len(offsets) if next_start is None else bisect_left(offsets, next_start)
                yield blocks[done:stop], None
            else:
                first = bisect_left(extent.offsets, offsets[done])
                last = min(len(extent.offsets), first + len(offsets) - done)
                own = blocks[done : (stop := done + last - first)]
                counts = extent.counts[extent.firsts[first] : extent.firsts[last]]
                # They differ if the index was rebuilt meanwhile, and the kernels trust these sizes.
                same = (offsets[done:stop], own["count"].tolist()) == (
                    extent.offsets[first:last],
                    extent.sizes[first:last],
                )
                yield own, Samples(own, counts, extent.status[first:last]) if same else None
            done = stop

    def _find(self, segment: Segment, offset: int) -> tuple[_Extent | None, int | None]:
        """The extent that holds a block, or else where the next extent starts."""
        with self._lock:
            starts = self._starts.get(segment, ())
            place = bisect_right(starts, offset)
            if place and offset <= (extent := self._extents[segment, starts[place - 1]]).offsets[-1]:
                self._groups.get(extent.group)
                return extent, None
            return None, starts[place] if place < len(starts) else None

    def _decode(self, parts: list[Part]) -> Iterator[Samples]:
        segments = (segment for segment, _ in parts)
        for decoded in decode_together(parts):
            right_of_way.give()
            self._keep([next(segments) for _ in decoded], decoded)
            yield from decoded

    def _keep(self, segments: list[Segment], decoded: list[Samples]) -> None:
        offsets = [samples.blocks["offset"].tolist() for samples in decoded]
        group, size = tuple((segment, each[0]) for segment, each in zip(segments, offsets, strict=True)), 0
        with self._lock:
            for key, own, samples in zip(group, offsets, decoded, strict=True):
                if key not in self._extents:
                    insort(self._starts.setdefault(key[0], []), key[1])
                sizes = samples.blocks["count"].tolist()
                firsts = list(accumulate(sizes, initial=0))
                self._extents[key] = _Extent(own, sizes, firsts, samples.counts, samples.status, group)
                size += samples.counts.nbytes + _BLOCK_BYTES * len(own) + _EXTENT_BYTES
            self._groups.put(group, None, size)
