"""Reading one tile. Each block is decoded once, and serves both the min/max levels and the analyses."""

from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

import numpy as np

from medio.clock import SECOND
from viewer.engine.analyses.analysis import SignalAnalysis
from viewer.engine.analyses.tile_signal import READ_RATE, TileSignal
from viewer.engine.analyses.tiles import TILE_SECONDS, span_of
from viewer.engine.montage.montages import Source
from viewer.engine.signal import signal_kernels as kernels
from viewer.engine.signal.page_request import FilteredSource
from viewer.engine.signal.sample_cache import SampleCache
from viewer.engine.signal.signals import Recording, Signal
from viewer.engine.signal.stretch import Stretch, empty_columns
from viewer.engine.times import Elapsed

_SAMPLES_OF_ALL_CHANNELS = 8 << 20  # The most that is in hand at once,
_SAMPLES_OF_ONE_TRACE = 2 << 20  # and the most where a trace is done by itself.
_MARGIN_SLACK = SECOND // 10  # The outermost value of a margin is a mean of samples on both sides of it.
_LEAST_FILLED = 0.4  # Where samples fill less of a period at the READ_RATE, it counts as a gap.


class TileResults(NamedTuple):
    extremes: np.ndarray  # [low or high, source, second]
    rows: dict[SignalAnalysis, np.ndarray]


class TileReader:
    """It calls `pause` before each trace, which may wait, or raise to give up."""

    def __init__(self, recording: Recording, budget: int, pause: Callable[[], None]) -> None:
        self._recording = recording
        self._samples = SampleCache(budget)
        self._pause = pause

    def drop_samples(self) -> None:
        self._samples.clear()

    def margins(
        self, filtered_sources: Iterable[FilteredSource], analyses: Iterable[SignalAnalysis]
    ) -> tuple[int, int]:
        """The µs of signal before a tile and after it on which its results depend."""
        # Never less than the usual margin, so that levels come out the same whether or not analyses are due.
        seconds = max(_widest_margin_seconds(analyses), SignalAnalysis.margin_seconds)
        for_analyses = seconds * SECOND + _MARGIN_SLACK
        before, after = self._recording.margins(filtered_sources)
        return max(before, for_analyses), max(after, for_analyses)

    def read(
        self, tile: int, filtered_sources: Sequence[FilteredSource], analyses: Sequence[SignalAnalysis]
    ) -> TileResults:
        recording = self._recording
        extremes = _Extremes(tile, filtered_sources)
        measurements = _Measurements(tile, analyses)
        sources = list(dict.fromkeys([*measurements.sources, *extremes.sources]))
        before, after = self.margins(filtered_sources, analyses)
        length = self._slice_length(sources)
        for at in range(*span_of(tile), length):
            start, end = Elapsed(at), Elapsed(at + length)
            stretch = Stretch(
                recording, self._samples, recording.on_axis(start) - before, recording.on_axis(end) + after
            )
            for source in sources:
                self._pause()
                derived = stretch.derived(source)
                extremes.add(source, stretch, derived, start, end)
                measurements.add(source, derived, start, end)
        return TileResults(extremes.columns, measurements.rows())

    def _slice_length(self, sources: list[Source]) -> int:
        """One trace at a time reads the whole tile, unless an average needs all channels, or the rate is very high."""
        recording = self._recording
        if len(sources) > 1 and any(source.is_averaged for source in sources):
            return recording.slice_length(sources, _SAMPLES_OF_ALL_CHANNELS, TILE_SECONDS)
        fastest = max(sources, key=lambda source: recording.electrodes[source.channel].rate)
        return recording.slice_length([fastest], _SAMPLES_OF_ONE_TRACE, TILE_SECONDS)


class _Extremes:
    """The lowest and highest value of each source in each second of a tile, gathered slice by slice."""

    def __init__(self, tile: int, filtered_sources: Sequence[FilteredSource]) -> None:
        self.columns = empty_columns(len(filtered_sources), TILE_SECONDS)
        self.sources: dict[Source, list[tuple[int, FilteredSource]]] = {}
        self._tile_start, _ = span_of(tile)
        for place, filtered_source in enumerate(filtered_sources):
            self.sources.setdefault(filtered_source.source, []).append((place, filtered_source))

    def add(self, source: Source, stretch: Stretch, derived: Signal, start: Elapsed, end: Elapsed) -> None:
        grid = float(start), float(end), float(self._tile_start), float(SECOND)
        for place, filtered_source in self.sources.get(source, ()):
            kernels.extremes(
                *stretch.filtered(filtered_source, derived), *grid, self.columns[0, place], self.columns[1, place]
            )


class _Measurements:
    """Brings each trace of a tile to the READ_RATE slice by slice, and has the analyses measure it once it is whole."""

    def __init__(self, tile: int, analyses: Sequence[SignalAnalysis]) -> None:
        self.sources: dict[Source, list[tuple[int, SignalAnalysis]]] = {}
        self._start, self._end = span_of(tile)
        self._margin_seconds = _widest_margin_seconds(analyses)
        self._length = (TILE_SECONDS + 2 * self._margin_seconds) * READ_RATE
        self._sums: dict[Source, np.ndarray] = {}
        self._measured: dict[SignalAnalysis, dict[int, np.ndarray]] = {analysis: {} for analysis in analyses}
        for analysis in analyses:
            for place in analysis.places:
                self.sources.setdefault(analysis.plan.traces[place].source, []).append((place, analysis))

    def add(self, source: Source, derived: Signal, start: Elapsed, end: Elapsed) -> None:
        if source not in self.sources:
            return
        if source not in self._sums:
            self._sums[source] = np.zeros((2, self._length), np.float32)
        totals, filled = self._sums[source]
        origin, period = self._start - self._margin_seconds * SECOND, SECOND / READ_RATE
        # The first and the last slice also fill the margins.
        first = 0 if start == self._start else (start - origin) * READ_RATE // SECOND
        stop = self._length if end == self._end else (end - origin) * READ_RATE // SECOND
        kernels.add_means(*derived, origin + first * period, period, totals[first:stop], filled[first:stop])
        if end == self._end:
            del self._sums[source]
            self._measure(source, totals / np.where(filled > _LEAST_FILLED, filled, np.float32(np.nan)))

    def _measure(self, source: Source, values: np.ndarray) -> None:
        # Each analysis gets just its own margins, so that its rows do not depend on which others are computed.
        by_margin: dict[int, TileSignal] = {}
        for place, analysis in self.sources[source]:
            margin = analysis.margin_seconds
            if margin not in by_margin:
                excess = (self._margin_seconds - margin) * READ_RATE
                by_margin[margin] = TileSignal(values[excess : len(values) - excess], READ_RATE, margin)
            self._measured[analysis][place] = analysis.measure(by_margin[margin].at(analysis.rate))

    def rows(self) -> dict[SignalAnalysis, np.ndarray]:
        return {analysis: analysis.rows(measured) for analysis, measured in self._measured.items()}


def _widest_margin_seconds(analyses: Iterable[SignalAnalysis]) -> int:
    return max((analysis.margin_seconds for analysis in analyses), default=0)
