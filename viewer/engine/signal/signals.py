"""From a recording to derived, filtered signals over a stretch of time."""

import threading
from collections.abc import Iterable, Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from medio import Samples, Session
from medio.clock import SECOND
from medio.kernels import LOCKED
from medio.toolkit import uncovered
from viewer.engine.intervals import Intervals
from viewer.engine.montage.electrodes import classify
from viewer.engine.montage.montages import Source
from viewer.engine.signal import filters
from viewer.engine.signal import signal_kernels as kernels
from viewer.engine.signal.feeds import Feed
from viewer.engine.signal.sample_cache import SampleCache

_CHANNELS_TOGETHER = 16
_SAMPLES_IN_A_GROUP = 1 << 20


class Signal(NamedTuple):
    """See signal_kernels."""

    values: np.ndarray
    pieces: np.ndarray

    def times(self) -> np.ndarray:
        """µs from the recording's start."""
        return np.concatenate([time + period * np.arange(count) for time, period, count, _ in self.pieces] or [[]])

    def with_breaks(self) -> tuple[np.ndarray, np.ndarray]:
        """Times and values, with a NaN between runs."""
        times = self.times()
        firsts = (np.cumsum(self.pieces[:, kernels.COUNT]) - self.pieces[:, kernels.COUNT]).astype(int)
        breaks = firsts[1:][self.pieces[1:, kernels.BREAK] > 0]
        return np.insert(times, breaks, (times[breaks] + times[breaks - 1]) / 2), np.insert(self.values, breaks, np.nan)


_NO_SIGNAL = Signal(np.zeros(0, np.float32), np.zeros((0, 4)))


class FaultSpans(NamedTuple):
    """Where a channel's blocks could not be read, because they are locked or else damaged."""

    channel: int
    locked: bool
    spans: list[tuple[int, int]]


class Recording:
    """A session, with what every reader of it shares."""

    def __init__(self, session: Session) -> None:
        self.session = session
        self.origin = session.start_time
        self.electrodes = classify([channel.info for channel in session.channels])
        self.faults: dict[tuple[int, bool], Intervals] = {}  # By channel, and whether locked rather than damaged.
        self._coverage: Intervals | None = None
        self._lock = threading.Lock()

    def coverage(self) -> Intervals:
        """Where any channel has samples. The first call reads a channel's every index."""
        coverage = self._coverage  # Another thread may drop it meanwhile.
        if coverage is None:
            whole = (self.session.start_time, self.session.end_time)
            coverage = self._coverage = Intervals(uncovered(whole, self.session.gaps()))
        return coverage

    def has_grown(self) -> None:
        self._coverage = None

    def add_fault(self, channel: int, start: int, end: int, locked: bool) -> None:
        with self._lock:
            self.faults.setdefault((channel, locked), Intervals()).add(start, end, bridge=2)

    def fault_spans(self) -> list[FaultSpans]:
        """The faults met so far, as they are at this moment."""
        with self._lock:
            return [FaultSpans(channel, locked, each.spans) for (channel, locked), each in self.faults.items()]

    def forget_locked(self) -> None:
        """Drop the note of which blocks were locked, because a higher password has been given."""
        with self._lock:
            self.faults = {(channel, locked): each for (channel, locked), each in self.faults.items() if not locked}

    def margins(self, feeds: Iterable[Feed]) -> tuple[int, int]:
        kinds = {(feed.filter, self.electrodes[feed.source.channel].rate) for feed in feeds}
        designs = [filters.design(*kind) for kind in kinds]
        return max((each.before for each in designs), default=0), max((each.after for each in designs), default=0)

    def samples_per_second(self, sources: Sequence[Source]) -> float:
        return max(1.0, sum(self.electrodes[channel].rate for channel in channels_of(sources)))

    def slice_length(self, sources: Sequence[Source], samples: int, longest: int) -> int:
        """A power of two of seconds, up to `longest`, in which the sources have at most about that many samples."""
        return min(longest, 1 << max(0, int(samples / self.samples_per_second(sources)).bit_length() - 1)) * SECOND


class Window:
    """The signals of one stretch of time, margins included. Threads may share it."""

    def __init__(self, recording: Recording, cache: SampleCache, start_time: int, end_time: int) -> None:
        self._recording, self._cache, self._start, self._end = recording, cache, start_time, end_time
        self._references: dict[tuple[int, ...], Signal] = {}
        self._recent: dict[int, Signal] = {}
        self._lock = threading.Lock()

    def channels_within(self, samples: int, channels: Iterable[int]) -> int:
        """How many of those channels have at most that many samples here, if each is the fastest. At least one."""
        fastest = max((self._recording.electrodes[index].rate for index in channels), default=1)
        return max(1, min(_CHANNELS_TOGETHER, int(samples * SECOND / (fastest * max(self._end - self._start, 1)))))

    def read(self, channels: Sequence[int]) -> list[Samples]:
        recording = self._recording
        found = self._cache.read([recording.session.channels[index] for index in channels], self._start, self._end)
        for index, samples in zip(channels, found, strict=True):
            if any(samples.status.tobytes()):
                for start, end, status in samples.failures():
                    recording.add_fault(index, start, end, status == LOCKED)
        return found

    def _calibrated(self, channels: Sequence[int]) -> Iterator[Signal]:
        origin, electrodes = self._recording.origin, self._recording.electrodes
        for group in channel_groups(channels, self.channels_within(_SAMPLES_IN_A_GROUP, channels)):
            for index, samples in zip(group, self.read(group), strict=True):
                scale = electrodes[index].scale
                yield Signal(*kernels.calibrate(samples.counts, samples.blocks, scale, origin, self._start, self._end))

    def channel(self, index: int) -> Signal:
        if not (signal := self._recent.get(index)):
            (signal,) = self._calibrated([index])
            # Neighbouring derivations share a channel. Keeping all would only push them out of the processor's cache.
            self._recent = {**dict(list(self._recent.items())[-5:]), index: signal}
        return signal

    def _mean(self, channels: tuple[int, ...]) -> Signal:
        """At each instant, of those channels that have a sample there."""
        with self._lock:
            if channels not in self._references:
                pieces = max(self._calibrated(channels), key=lambda signal: len(signal.values)).pieces
                size = int(pieces[:, kernels.COUNT].sum())
                sums, counts = np.zeros(size), np.zeros(size, np.float32)
                for signal in self._calibrated(channels):
                    kernels.accumulate(kernels.aligned(*signal, pieces), sums, counts)
                with np.errstate(invalid="ignore"):
                    self._references[channels] = Signal((sums / counts).astype(np.float32), pieces)
            return self._references[channels]

    def derived(self, source: Source) -> Signal:
        values, pieces = self.channel(source.channel)
        if source.reference:
            reference = (
                self.channel(source.reference[0]) if len(source.reference) == 1 else self._mean(source.reference)
            )
            values = kernels.subtract(values, pieces, *reference)
        return Signal(values if source.sign > 0 else -values, pieces)

    def trace(self, feeds: Sequence[Feed], grid: tuple[float, float, float, float], columns: np.ndarray) -> None:
        """Fill the columns of one of `feed_groups` from its filtered traces. `grid` is as for `kernels.extremes`."""
        electrodes, places = self._recording.electrodes, dict[int, int]()
        mean, recipes, sections = _NO_SIGNAL, [], np.zeros((len(feeds), 3, 5))
        for trace, (source, spec) in enumerate(feeds):
            own, reference, passes = places.setdefault(source.channel, len(places)), kernels.UNREFERENCED, 0
            if len(source.reference) == 1:
                reference = places.setdefault(source.reference[0], len(places))
            elif source.reference:
                reference, mean = kernels.MEAN, self._mean(source.reference)
            if len(designed := filters.design(spec, electrodes[source.channel].rate).sections):
                sections[trace], passes = designed, 1 + spec.zero_phase
            recipes.append((own, reference, source.sign, passes))
        found = self.read(list(places))
        found += found[:1] * (_CHANNELS_TOGETHER - len(found))  # Each length of tuple would be compiled anew.
        kernels.trace_extremes(
            tuple(samples.counts for samples in found),
            tuple(samples.blocks for samples in found),
            np.array([electrodes[index].scale for index in places], np.float64),
            tuple(mean),
            np.array(recipes, np.int64),
            sections,
            (self._recording.origin, self._start, self._end),
            grid,
            columns[0],
            columns[1],
        )

    def filtered(self, feed: Feed, derived: Signal | None = None) -> Signal:
        signal = derived or self.derived(feed.source)
        sections = filters.design(feed.filter, self._recording.electrodes[feed.source.channel].rate).sections
        if not len(sections):
            return signal
        values = np.empty_like(signal.values)
        kernels.apply_filter(signal.values, signal.pieces, sections, feed.filter.zero_phase, values)
        return Signal(values, signal.pieces)


def channels_of(sources: Sequence[Source]) -> set[int]:
    return {source.channel for source in sources}.union(*{source.reference for source in sources})


def channel_groups(channels: Sequence[int], size: int) -> list[Sequence[int]]:
    return [channels[at : at + size] for at in range(0, len(channels), size)]


def feed_groups(feeds: Sequence[Feed], size: int = _CHANNELS_TOGETHER) -> list[slice]:
    """Neighbouring feeds that need at most one average and that many channels, unless a single feed needs more."""
    starts: list[int] = []
    channels: set[int] = set()
    mean: tuple[int, ...] = ()
    for place, (source, _) in enumerate(feeds):
        own_mean = source.reference if len(source.reference) > 1 else ()
        own = {source.channel} if own_mean else {source.channel, *source.reference}
        channels |= own
        if not starts or len(channels) > min(size, _CHANNELS_TOGETHER) or (own_mean and mean and own_mean != mean):
            starts.append(place)
            channels, mean = own, ()
        mean = own_mean or mean
    return [slice(*edges) for edges in pairwise([*starts, len(feeds)])]


def empty_columns(traces: int, columns: int) -> np.ndarray:
    """[low or high, trace, column], all of them unreached."""
    made = np.empty((2, traces, columns), np.float32)
    made[0], made[1] = np.inf, -np.inf
    return made
