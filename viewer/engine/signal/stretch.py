"""From a recording to derived, filtered signals over a stretch of time."""

import threading
from collections.abc import Iterable, Iterator, Sequence
from itertools import pairwise

import numpy as np

from medio import Samples
from medio.clock import SECOND
from medio.kernels import LOCKED
from viewer.engine.montage.montages import Source
from viewer.engine.signal import filters
from viewer.engine.signal import signal_kernels as kernels
from viewer.engine.signal.page_request import FilteredSource
from viewer.engine.signal.sample_cache import SampleCache
from viewer.engine.signal.signals import Recording, Signal
from viewer.engine.times import AxisTime

_CHANNELS_TOGETHER = 16
_SAMPLES_IN_A_GROUP = 1 << 20
# Neighbouring derivations share a channel. Keeping all would only push them out of the processor's cache.
_RECENT_CHANNELS = 6
_NO_SIGNAL = Signal(np.zeros(0, np.float32), np.zeros((0, 4)))


class Stretch:
    """The signals of one stretch of time, margins included. Threads may share it."""

    def __init__(self, recording: Recording, cache: SampleCache, start_time: AxisTime, end_time: AxisTime) -> None:
        self._recording = recording
        self._cache = cache
        self._start, self._end = start_time, end_time
        self._references: dict[tuple[int, ...], Signal] = {}
        self._recent: dict[int, Signal] = {}
        self._lock = threading.Lock()

    def channels_within(self, samples: int, channels: Iterable[int]) -> int:
        """How many of those channels have at most that many samples here, if each is the fastest. At least one."""
        fastest = max((self._recording.electrodes[index].rate for index in channels), default=1)
        fitting = int(samples * SECOND / (fastest * max(self._end - self._start, 1)))
        return max(1, min(_CHANNELS_TOGETHER, fitting))

    def read(self, channels: Sequence[int]) -> list[Samples]:
        """The channels' blocks. Those that cannot be read are noted as the recording's faults."""
        recording = self._recording
        key_level = recording.key_level
        wanted = [recording.session.channels[index] for index in channels]
        found = self._cache.read(wanted, self._start, self._end, key_level)
        for index, samples in zip(channels, found, strict=True):
            if any(samples.status.tobytes()):  # Quicker than numpy, for so few.
                for start, end, status in samples.failures():
                    recording.add_fault(index, start, end, status == LOCKED, key_level)
        return found

    def _calibrated(self, channels: Sequence[int]) -> Iterator[Signal]:
        origin, electrodes = self._recording.origin, self._recording.electrodes
        for group in channel_groups(channels, self.channels_within(_SAMPLES_IN_A_GROUP, channels)):
            for index, samples in zip(group, self.read(group), strict=True):
                scale = electrodes[index].scale
                yield Signal(*kernels.calibrate(samples.counts, samples.blocks, scale, origin, self._start, self._end))

    def channel(self, index: int) -> Signal:
        signal = self._recent.get(index)
        if signal is None:
            (signal,) = self._calibrated([index])
            latest = [*self._recent.items(), (index, signal)]
            self._recent = dict(latest[-_RECENT_CHANNELS:])  # A new one, since other threads may be reading it.
        return signal

    def _mean(self, channels: tuple[int, ...]) -> Signal:
        """The mean at each instant, of those channels that have a sample there."""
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
        if source.is_averaged:
            values = kernels.subtract(values, pieces, *self._mean(source.reference))
        elif source.reference:
            values = kernels.subtract(values, pieces, *self.channel(source.reference[0]))
        return Signal(values if source.sign > 0 else -values, pieces)

    def trace(
        self, filtered_sources: Sequence[FilteredSource], grid: tuple[float, float, float, float], columns: np.ndarray
    ) -> None:
        """Fill the columns of one group from its filtered traces. `grid` is as for `kernels.extremes`."""
        electrodes = self._recording.electrodes
        places: dict[int, int] = {}  # Of each channel, among those that are read.
        mean = _NO_SIGNAL
        recipes = []
        sections = np.zeros((len(filtered_sources), *filters.SECTIONS_SHAPE))
        for trace, (source, spec) in enumerate(filtered_sources):
            own = places.setdefault(source.channel, len(places))
            reference = kernels.UNREFERENCED
            if len(source.reference) == 1:
                reference = places.setdefault(source.reference[0], len(places))
            elif source.reference:
                reference = kernels.MEAN
                mean = self._mean(source.reference)
            designed = filters.design(spec, electrodes[source.channel].rate).sections
            passes = 0
            if len(designed):
                sections[trace] = designed
                passes = 2 if spec.zero_phase else 1
            recipes.append((own, reference, source.sign, passes))
        found = self.read(list(places))
        while len(found) < _CHANNELS_TOGETHER:  # Each length of tuple would be compiled anew.
            found.append(found[0])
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

    def filtered(self, filtered_source: FilteredSource, derived: Signal | None = None) -> Signal:
        """A filtered source's trace. Pass its source as `derived` if that is at hand."""
        signal = derived or self.derived(filtered_source.source)
        sections = filters.design(
            filtered_source.filter, self._recording.electrodes[filtered_source.source.channel].rate
        ).sections
        if not len(sections):
            return signal
        values = np.empty_like(signal.values)
        kernels.apply_filter(signal.values, signal.pieces, sections, filtered_source.filter.zero_phase, values)
        return Signal(values, signal.pieces)


def channel_groups(channels: Sequence[int], size: int) -> list[Sequence[int]]:
    return [channels[at : at + size] for at in range(0, len(channels), size)]


def filtered_source_groups(filtered_sources: Sequence[FilteredSource], size: int = _CHANNELS_TOGETHER) -> list[slice]:
    """Neighbouring sources that need at most one average and that many channels, unless a single source needs more."""
    starts: list[int] = []
    channels: set[int] = set()
    mean: tuple[int, ...] = ()
    for place, (source, _) in enumerate(filtered_sources):
        own_mean = source.reference if source.is_averaged else ()
        own = {source.channel} if own_mean else {source.channel, *source.reference}
        channels |= own
        is_full = len(channels) > min(size, _CHANNELS_TOGETHER)
        needs_another_mean = own_mean and mean and own_mean != mean
        if not starts or is_full or needs_another_mean:
            starts.append(place)
            channels, mean = own, ()
        mean = own_mean or mean
    return [slice(*edges) for edges in pairwise([*starts, len(filtered_sources)])]


def empty_columns(traces: int, columns: int) -> np.ndarray:
    """[low or high, trace, column], all of them unreached."""
    made = np.empty((2, traces, columns), np.float32)
    made[0], made[1] = np.inf, -np.inf
    return made
