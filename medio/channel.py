"""One signal of a recording, in any format."""

import math
from bisect import bisect_right
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import accumulate

import numpy as np

from medio.blocks.decoding import check_size
from medio.blocks.segment import Segment
from medio.blocks.table import FAR_FUTURE, first_samples, join, run_starts, sample_time, samples_before
from medio.codecs.status import EXPLANATIONS, LANES, LOCKED, UNSUPPORTED
from medio.errors import DamagedError, MedioError, PasswordError, UnsupportedError
from medio.samples import Samples, decode_together
from medio.support import parallel
from medio.support.lazy import lazy

__all__ = ["Channel", "ChannelInfo", "OutOfRangeError", "Run"]

_SAMPLES_PER_TASK = 1 << 19
_SAMPLES_FOR_THREADS = 1 << 17  # A shorter read is over before other threads could help.
_ERRORS_BY_STATUS: dict[int, type[MedioError]] = {LOCKED: PasswordError, UNSUPPORTED: UnsupportedError}

_Task = tuple[Segment, np.ndarray, int]  # Blocks of a segment, and where in the result their samples go.


class OutOfRangeError(MedioError, IndexError):
    """A sample number or time that the channel does not have."""


@dataclass(frozen=True)
class Run:
    """Samples with no gap between them."""

    start_time: int
    first_sample: int
    sample_count: int
    end_time: int


@dataclass(frozen=True)
class ChannelInfo:
    """What a recording states about one channel."""

    name: str
    sampling_rate: float
    units: str = "microvolts"
    units_factor: float = 1.0  # as stored: 0 means unknown, and such a channel is read in counts
    acquisition_number: int = -1
    description: str = ""
    reference: str = ""
    line_frequency: float | None = None


class Channel:
    """One signal: its samples by number or by time, and where its gaps are.

    Reading by time touches only the segments concerned. Sample numbers need the index of every segment.
    """

    def __init__(self, info: ChannelInfo, segments: Sequence[Segment], times_rise: bool) -> None:
        self.info = info
        self.name = info.name
        self.sampling_rate = info.sampling_rate
        self.units = info.units
        self.units_factor = info.units_factor
        self.segments = segments
        self._times_rise = times_rise

    def __repr__(self) -> str:
        return f"<Channel {self.name!r}, {self.sampling_rate:g} Hz>"

    def forget(self) -> None:
        """Drop what was worked out from the segments, because they have grown."""
        for name in ("span", "_pages", "_page_firsts", "runs"):
            self.__dict__.pop(name, None)

    @lazy
    def span(self) -> tuple[int, int] | None:
        """From the first sample to the end of the last. None if there are none."""
        if not self._times_rise:
            pages = [segment.page(page) for segment, page in self._pages]
            if not pages:
                return None
            return min(page.start_time for page in pages), max(page.end_time for page in pages)
        first = next((segment.span for segment in self.segments if segment.span), None)
        last = next((segment.span for segment in reversed(self.segments) if segment.span), None)
        return (first[0], max(first[1], last[1])) if first and last else None

    @property
    def sample_count(self) -> int:
        return self._page_firsts[-1]

    @lazy
    def runs(self) -> list[Run]:
        return self._runs_of(self._pages)

    def coverage(self, start_time: int, end_time: int) -> list[tuple[int, int]]:
        """The stretches of a range that have samples. They may overlap where a clock was set back."""
        spans = ((run.start_time, run.end_time) for run in self._runs_of(self._pages_between(start_time, end_time)))
        return [
            (max(start, start_time), min(end, end_time))
            for start, end in spans
            if start < end_time and end > start_time
        ]

    def coverage_around(self, ranges: Sequence[tuple[int, int]]) -> list[tuple[int, int]]:
        """The stretches that have samples, in every index page that touches one of `ranges`, which are in order.

        Unlike a call of `coverage` for each range, it goes through a page once however many ranges lie in it.
        """
        if not ranges:
            return []
        if not self._times_rise:  # Any page may hold any time.
            return self.coverage(ranges[0][0], ranges[-1][1])
        pages: dict[tuple[Segment, int], None] = {}
        searched_to = ranges[0][0]
        for start_time, end_time in ranges:
            if end_time > searched_to:
                for segment, page in self._pages_between(start_time, end_time):
                    pages[segment, page] = None
                    searched_to = segment.page(page).end_time
        return [(run.start_time, run.end_time) for run in self._runs_of(list(pages))]

    def read_counts(self, start: int = 0, stop: int | None = None) -> np.ndarray:
        """Stored int32 samples by number, with nothing for gaps. Like a slice, the range is cut to what exists."""
        start, stop, _ = slice(start, stop).indices(self.sample_count)
        check_size(stop - start, self.name)
        if start >= stop:
            return np.empty(0, np.int32)
        threads = parallel.CORES if stop - start >= _SAMPLES_FOR_THREADS else 1
        tasks, total, skipped = self._plan_decoding(start, stop, threads)
        counts = np.empty(total, np.int32)

        def decode(task: _Task) -> None:
            segment, blocks, at = task
            status = segment.decode(blocks, counts[at : at + int(blocks["count"].sum())])
            self.raise_for(segment, blocks, status)

        parallel.each(decode, tasks, threads)
        return counts[skipped : skipped + stop - start]

    def _plan_decoding(self, start: int, stop: int, threads: int) -> tuple[list[_Task], int, int]:
        """The tasks that decode a range in whole blocks, their total of samples, and how many lie before `start`."""
        samples_per_task = min(_SAMPLES_PER_TASK, math.ceil((stop - start) / threads))
        tasks: list[_Task] = []
        total = skipped = 0
        for index in range(bisect_right(self._page_firsts, start) - 1, len(self._pages)):
            if self._page_firsts[index] >= stop:
                break
            segment, page = self._pages[index]
            blocks = segment.blocks(page)
            firsts = first_samples(blocks) + self._page_firsts[index]
            first_block = max(firsts.searchsorted(start, "right") - 1, 0)
            stop_block = min(firsts.searchsorted(stop), len(blocks))
            if not tasks:
                skipped = start - int(firsts[first_block])
            while first_block < stop_block:
                split = max(first_block + 1, firsts.searchsorted(firsts[first_block] + samples_per_task))
                split += (first_block - split) % LANES  # The range decoders are quickest when full.
                split = min(split, stop_block)
                tasks.append((segment, blocks[first_block:split], total))
                total += int(firsts[split] - firsts[first_block])
                first_block = split
        return tasks, total, skipped

    def read(self, start_time: int, end_time: int, *, skip_damage: bool = False) -> np.ndarray:
        """Every sample of a range once, in physical units, with NaN at the nominal rate for gaps.

        Each run starts at its true place; `read_samples` also gives each sample's time under clock drift.
        A damaged or locked block raises, or with `skip_damage` reads as NaN.
        """
        per_microsecond = self.sampling_rate / 1e6
        check_size((end_time - start_time) * per_microsecond, self.name)
        pieces: list[np.ndarray] = []
        reached = start_time
        filled = 0
        for run in self.read_samples(start_time, end_time, skip_damage=skip_damage).runs():
            begins = int(run.blocks[0]["time"])
            if (begins - reached) * per_microsecond > 0.5:
                missing = max(0, int((begins - start_time + 0.5) * per_microsecond) - filled)
                pieces.append(np.full(missing, np.nan))
                filled += missing
            pieces.append(run.values())
            reached = int(run.blocks[-1]["end"])
            filled += len(run.counts)
        missing = 0
        if reached < end_time:
            missing = max(0, math.ceil((end_time - start_time - 0.5) * per_microsecond) - filled)
        pieces.append(np.full(missing, np.nan))
        return np.concatenate(pieces)

    def read_samples(self, start_time: int, end_time: int, *, skip_damage: bool = False) -> Samples:
        """The samples of a range with their times, in time order."""
        parts = []
        for segment, blocks in self.blocks_between(start_time, end_time):
            parts.append(self.decode(segment, blocks))
            if not skip_damage:
                self.raise_for(segment, blocks, parts[-1].status)
        return Samples.joined(parts).in_time_order().between(start_time, end_time)

    def segments_between(self, start_time: int, end_time: int) -> list[Segment]:
        return list(dict.fromkeys(segment for segment, _ in self._pages_between(start_time, end_time)))

    def blocks_between(self, start_time: int, end_time: int) -> Iterator[tuple[Segment, np.ndarray]]:
        """The blocks that touch a range, in stored order, as stretches of neighbours."""
        for segment, page in self._pages_between(start_time, end_time):
            for blocks in segment.blocks_between(page, start_time, end_time):
                yield segment, blocks

    def decode(self, segment: Segment, blocks: np.ndarray) -> Samples:
        """Decode blocks that `blocks_between` gave. Damage shows in the statuses and raises nothing."""
        return next(decode_together([(segment, blocks)]))[0]

    def time_of(self, sample: int) -> int:
        """When a sample lies. One past the last gives the channel's end."""
        if not 0 <= sample <= self.sample_count or not self.sample_count:
            raise OutOfRangeError(f"Channel {self.name} has no sample {sample}: it has {self.sample_count}.")
        index = min(bisect_right(self._page_firsts, sample), len(self._pages)) - 1
        segment, page = self._pages[index]
        blocks = segment.blocks(page)
        within = sample - self._page_firsts[index]
        firsts = first_samples(blocks)
        block = min(int(firsts.searchsorted(within, "right")), len(blocks)) - 1
        return sample_time(blocks[block], within - int(firsts[block]))

    def sample_at(self, time: int) -> int:
        """The sample whose period holds `time`. In a gap that is the next one, and after the end `sample_count`."""
        following = self.sample_count  # The nearest sample after `time` so far,
        wait = None  # and the µs until it.
        for index in reversed(range(len(self._pages))):
            segment, page = self._pages[index]
            summary = segment.page(page)
            if summary.end_time <= time:
                continue
            if summary.start_time > time and index and self._times_rise:
                following, wait = self._page_firsts[index], summary.start_time - time
                continue
            blocks = segment.blocks(page)
            firsts = first_samples(blocks) + self._page_firsts[index]
            waits = np.where((blocks["end"] > time) & (blocks["count"] > 0), blocks["time"] - time, FAR_FUTURE)
            holding = np.flatnonzero(waits <= 0)
            if len(holding):
                return int(firsts[holding[-1]]) + samples_before(blocks[holding[-1]], time + 1) - 1
            if wait is None or waits.min() < wait:
                following, wait = int(firsts[waits.argmin()]), int(waits.min())
        return following

    @lazy
    def _pages(self) -> list[tuple[Segment, int]]:
        """Every page of every segment's index, in stored order."""
        return [(segment, page) for segment in self.segments for page in range(segment.page_count)]

    @lazy
    def _page_firsts(self) -> list[int]:
        """The number of each page's first sample, and last the count of all."""
        return list(accumulate((segment.page(page).sample_count for segment, page in self._pages), initial=0))

    def _pages_between(self, start_time: int, end_time: int) -> list[tuple[Segment, int]]:
        """The pages that touch a range."""
        found = []
        if not self._times_rise:
            for segment, page in self._pages:
                summary = segment.page(page)
                if summary.start_time < end_time and summary.end_time > start_time:
                    found.append((segment, page))
            return found
        for index in range(self._first_segment_after(start_time), len(self.segments)):
            segment = self.segments[index]
            pages = range(segment.page_count)
            first = 0
            if len(pages) > 1:
                first = bisect_right(pages, start_time, key=lambda page: segment.page(page).end_time)
            for page in pages[first:]:
                summary = segment.page(page)
                if summary.start_time < end_time and summary.end_time > start_time:
                    found.append((segment, page))
                if summary.end_time >= end_time:
                    return found
        return found

    def _first_segment_after(self, time: int) -> int:
        """An index before which no segment reaches past `time`, found with few segments opened."""
        if not self.segments:
            return 0
        context = self.segments[0].context
        low, high = 0, len(self.segments) - 1
        probe = context.last_segment_found
        while low < high:
            probe = min(max(probe, low), high)
            readable = probe  # A segment that cannot be read has no span, so the one before it stands in.
            span = self.segments[readable].span
            while not span and readable > low:
                readable -= 1
                span = self.segments[readable].span
            if span and span[0] > time:
                high = max(readable - 1, low)
            elif span and span[1] > time:
                low = high = readable
            else:
                low = min(probe + 1, high)
                high = max(low, high)
            probe = (low + high) // 2
        context.last_segment_found = low
        return low

    @staticmethod
    def _runs_of(pages: list[tuple[Segment, int]]) -> list[Run]:
        """The runs in pages, joined where one goes on from a page to the next."""
        runs: list[Run] = []
        before = None
        first = 0
        for segment, page in pages:
            summary = segment.page(page)
            continues = before is not None and not run_starts(join([before.edges[1:], summary.edges[:1]]))[-1]
            for start, end, count in summary.runs.tolist():
                if continues and runs:
                    runs[-1] = Run(runs[-1].start_time, runs[-1].first_sample, runs[-1].sample_count + count, end)
                elif count:
                    runs.append(Run(start, first, count, end))
                first += count
                continues = False
            before = summary
        return runs

    def raise_for(self, segment: Segment, blocks: np.ndarray, status: np.ndarray) -> None:
        """Raise the error of the first block that could not be decoded, if there is one."""
        if not status.any():
            return
        failed = int(status.nonzero()[0][0])
        error_type = _ERRORS_BY_STATUS.get(int(status[failed]), DamagedError)
        advice = " Run `medio verify` to see how much is affected." if error_type is DamagedError else ""
        raise error_type(
            f"{segment.data_path}: block {blocks[failed]['number'] + 1} of channel {self.name} "
            f"cannot be read: {EXPLANATIONS[status[failed]]}.{advice}"
        )
