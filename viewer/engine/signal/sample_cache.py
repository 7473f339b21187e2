"""Decoded blocks, kept within a memory budget so that none is decoded twice while it is in use."""

import threading
from bisect import bisect_left, bisect_right, insort
from collections.abc import Iterator, Sequence
from itertools import accumulate, chain
from typing import NamedTuple

import numpy as np

from medio import Channel, Samples
from medio.kernels import Part, Segment, decode_together
from medio.toolkit import Lru
from viewer.engine import right_of_way
from viewer.engine.times import AxisTime

_Key = tuple[Segment, int]  # An extent's segment and first offset.
_EXTENT_BYTES, _BLOCK_BYTES = 900, 160  # Python's own cost.


class _Extent(NamedTuple):
    """Neighbouring blocks of one segment."""

    offsets: list[int]
    sizes: list[int]
    firsts: list[int]  # Where each block starts in `counts`, and where the last one ends.
    counts: np.ndarray
    status: np.ndarray
    group: tuple[_Key, ...]  # Those decoded with it. They share their memory, so they stay and go together.
    key_level: int  # That at which the decoding began. Another level can read other blocks.


class _Run(NamedTuple):
    """Neighbouring blocks that are wanted, with their samples if those are kept."""

    segment: Segment
    blocks: np.ndarray
    kept: Samples | None


class SampleCache:
    def __init__(self, budget: int) -> None:
        self._groups = Lru(budget, self._forget)
        self._extents: dict[_Key, _Extent] = {}
        self._starts: dict[Segment, list[int]] = {}  # The first offset of each of a segment's extents, in order.
        self._lock = threading.Lock()

    def _forget(self, group: tuple[_Key, ...]) -> None:
        for segment, start in group:
            extent = self._extents.get((segment, start))
            if extent and extent.group == group:
                del self._extents[segment, start]
                self._starts[segment].remove(start)
                if not self._starts[segment]:
                    del self._starts[segment]

    def clear(self) -> None:
        with self._lock:
            self._groups.clear()
            self._extents.clear()
            self._starts.clear()

    def read(
        self, channels: Sequence[Channel], start_time: AxisTime, end_time: AxisTime, key_level: int = 0
    ) -> list[Samples]:
        """For each channel, the whole blocks that touch a range, in time order."""
        runs_by_channel = []
        for channel in channels:
            runs: list[_Run] = []
            for segment, blocks in channel.blocks_between(start_time, end_time):
                runs += self._runs(segment, blocks, key_level)
            runs_by_channel.append(runs)
        missing = [(run.segment, run.blocks) for run in chain(*runs_by_channel) if not run.kept]
        decoded = self._decode(missing, key_level)
        found = []
        for runs in runs_by_channel:
            parts = [run.kept or next(decoded) for run in runs]
            found.append(Samples.joined(parts).in_time_order())
        return found

    def _runs(self, segment: Segment, blocks: np.ndarray, key_level: int) -> Iterator[_Run]:
        """The blocks in turn, split where what is kept begins and ends."""
        right_of_way.give()
        offsets = blocks["offset"].tolist()
        done = 0
        while done < len(offsets):
            extent, next_start = self._find(segment, offsets[done])
            kept = None
            if extent:
                first = bisect_left(extent.offsets, offsets[done])
                last = min(len(extent.offsets), first + len(offsets) - done)
                stop = done + last - first
                own = blocks[done:stop]
                # They differ if the index was rebuilt meanwhile, and the kernels trust these sizes.
                same_offsets = offsets[done:stop] == extent.offsets[first:last]
                same_sizes = own["count"].tolist() == extent.sizes[first:last]
                if same_offsets and same_sizes and extent.key_level == key_level:
                    counts = extent.counts[extent.firsts[first] : extent.firsts[last]]
                    kept = Samples(own, counts, extent.status[first:last])
            else:
                stop = len(offsets) if next_start is None else bisect_left(offsets, next_start)
                own = blocks[done:stop]
            yield _Run(segment, own, kept)
            done = stop

    def _find(self, segment: Segment, offset: int) -> tuple[_Extent | None, int | None]:
        """The extent that holds a block, or else where the next extent starts."""
        with self._lock:
            starts = self._starts.get(segment, ())
            place = bisect_right(starts, offset)
            if place:
                extent = self._extents[segment, starts[place - 1]]
                if offset <= extent.offsets[-1]:
                    self._groups.get(extent.group)  # It counts as used.
                    return extent, None
            next_start = starts[place] if place < len(starts) else None
            return None, next_start

    def _decode(self, parts: list[Part], key_level: int) -> Iterator[Samples]:
        segments = (segment for segment, _ in parts)
        for decoded in decode_together(parts):
            right_of_way.give()
            self._keep([next(segments) for _ in decoded], decoded, key_level)
            yield from decoded

    def _keep(self, segments: list[Segment], decoded: list[Samples], key_level: int) -> None:
        offsets = [samples.blocks["offset"].tolist() for samples in decoded]
        group = tuple((segment, each[0]) for segment, each in zip(segments, offsets, strict=True))
        size = 0
        with self._lock:
            for key, own, samples in zip(group, offsets, decoded, strict=True):
                if key not in self._extents:
                    segment, start = key
                    insort(self._starts.setdefault(segment, []), start)
                sizes = samples.blocks["count"].tolist()
                firsts = list(accumulate(sizes, initial=0))
                self._extents[key] = _Extent(own, sizes, firsts, samples.counts, samples.status, group, key_level)
                size += samples.counts.nbytes + _BLOCK_BYTES * len(own) + _EXTENT_BYTES
            self._groups.put(group, None, size)
