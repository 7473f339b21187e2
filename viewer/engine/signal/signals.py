"""A recording as the engine's threads share it, and the signals that are read from it."""

import threading
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from medio import Session
from medio.clock import SECOND
from medio.toolkit import uncovered
from viewer.engine.intervals import Intervals
from viewer.engine.montage.electrodes import classify
from viewer.engine.montage.montages import Source
from viewer.engine.signal import filters
from viewer.engine.signal import signal_kernels as kernels
from viewer.engine.signal.page_request import FilteredSource
from viewer.engine.times import AxisTime, Elapsed

_ROUNDING_OF_BLOCK_TIMES = 2  # µs. Faults this close are those of neighbouring blocks.


class Signal(NamedTuple):
    """Values, and the table of pieces that gives their times. See signal_kernels."""

    values: np.ndarray
    pieces: np.ndarray

    def times(self) -> np.ndarray:
        """The time of each value, in µs from the recording's start."""
        if not len(self.pieces):
            return np.zeros(0)
        return np.concatenate([time + period * np.arange(count) for time, period, count, _ in self.pieces])

    def with_breaks(self) -> tuple[np.ndarray, np.ndarray]:
        """Times and values, with a NaN between runs."""
        times = self.times()
        counts = self.pieces[:, kernels.COUNT]
        firsts = (np.cumsum(counts) - counts).astype(int)
        breaks = firsts[1:][self.pieces[1:, kernels.BREAK] > 0]
        middles = (times[breaks] + times[breaks - 1]) / 2
        return np.insert(times, breaks, middles), np.insert(self.values, breaks, np.nan)


class FaultSpans(NamedTuple):
    """Where a channel's blocks could not be read, because they are locked or else damaged."""

    channel: int
    locked: bool
    spans: list[tuple[AxisTime, AxisTime]]


class Recording:
    """A session, with what every reader of it shares."""

    def __init__(self, session: Session) -> None:
        self.session = session
        self.origin: AxisTime = session.start_time
        self.electrodes = classify([channel.info for channel in session.channels])
        self.faults: dict[tuple[int, bool], Intervals] = {}  # By channel, and whether locked rather than damaged.
        self._locked_at_level = self.key_level  # The level to which the locked faults apply.
        self._coverage: Intervals | None = None
        self._growths = 0
        self._lock = threading.Lock()

    @property
    def key_level(self) -> int:
        """The level of the password that reads use at this moment. What one level read does not hold for another."""
        return self.session.keys.level

    def elapsed(self, time: AxisTime) -> Elapsed:
        return Elapsed(time - self.origin)

    def on_axis(self, time: Elapsed) -> AxisTime:
        return self.origin + time

    def coverage(self) -> Intervals:
        """Where any channel has samples. The first call reads a channel's every index."""
        with self._lock:
            coverage, growths = self._coverage, self._growths
        if coverage is None:
            whole = (self.session.start_time, self.session.end_time)
            coverage = Intervals(uncovered(whole, self.session.gaps()))
            with self._lock:
                if growths == self._growths:  # Otherwise it is out of date already.
                    self._coverage = coverage
        return coverage

    def has_grown(self) -> None:
        """Take note that the session has more signal, so that the coverage is worked out again."""
        with self._lock:
            self._coverage = None
            self._growths += 1

    def add_fault(self, channel: int, start: AxisTime, end: AxisTime, locked: bool, key_level: int) -> None:
        """Note blocks that could not be read. `key_level` is that at which the read began."""
        with self._lock:
            self._forget_locked_at_lower_level()
            if locked and key_level < self._locked_at_level:
                return
            self.faults.setdefault((channel, locked), Intervals()).add(start, end, bridge=_ROUNDING_OF_BLOCK_TIMES)

    def fault_spans(self) -> list[FaultSpans]:
        """The faults met so far, as they are at this moment."""
        with self._lock:
            return [FaultSpans(channel, locked, each.spans) for (channel, locked), each in self.faults.items()]

    def forget_locked(self) -> None:
        """Drop the note of which blocks were locked to a lower password. Those locked to the present one stay."""
        with self._lock:
            self._forget_locked_at_lower_level()

    def _forget_locked_at_lower_level(self) -> None:
        level = self.key_level
        if level > self._locked_at_level:
            self._locked_at_level = level
            self.faults = {(channel, locked): each for (channel, locked), each in self.faults.items() if not locked}

    def margins(self, filtered_sources: Iterable[FilteredSource]) -> tuple[int, int]:
        """The µs of signal that the sources' filters need before a stretch, and after it."""
        kinds = {
            (filtered_source.filter, self.electrodes[filtered_source.source.channel].rate)
            for filtered_source in filtered_sources
        }
        designs = [filters.design(spec, rate) for spec, rate in kinds]
        before = max((design.before for design in designs), default=0)
        after = max((design.after for design in designs), default=0)
        return before, after

    def samples_per_second(self, sources: Sequence[Source]) -> float:
        return max(1.0, sum(self.electrodes[channel].rate for channel in channels_of(sources)))

    def slice_length(self, sources: Sequence[Source], samples: int, longest_seconds: int) -> int:
        """The µs in which the sources have at most about that many samples. It is a power of two of seconds."""
        seconds = max(1, int(samples / self.samples_per_second(sources)))
        power_of_two = 1 << (seconds.bit_length() - 1)
        return min(longest_seconds, power_of_two) * SECOND


def channels_of(sources: Sequence[Source]) -> set[int]:
    """Every channel that the sources read."""
    references = {source.reference for source in sources}  # Many share one average.
    return {source.channel for source in sources}.union(*references)
