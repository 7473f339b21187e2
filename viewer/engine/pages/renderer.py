"""From a request to a page: straight from the samples, in cached slices, or from the coarse levels."""

import math
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from itertools import pairwise
from typing import NamedTuple, Protocol, TypeVar

import numpy as np

from medio import CancelledError
from medio.clock import SECOND
from medio.toolkit import CORES, Lru, parallel
from viewer.engine import right_of_way
from viewer.engine.pages import page_parts, raster
from viewer.engine.pages.recycler import Recycler
from viewer.engine.signal.page_request import FilteredSource, Page, PageRequest
from viewer.engine.signal.sample_cache import SampleCache
from viewer.engine.signal.signals import Recording, Signal, channels_of
from viewer.engine.signal.stretch import Stretch, channel_groups, empty_columns, filtered_source_groups
from viewer.engine.times import AxisTime

Item = TypeVar("Item")
Span = tuple[AxisTime, AxisTime]

_SAMPLES_SHARE = 3 / 4  # Of the memory budget: decoded blocks, which serve any montage, filter and zoom,
_COLUMNS_SHARE = 1 / 4  # and the columns made from them, which are much smaller.
_SAMPLES_AT_ONCE = 8 << 20  # A page with more is made in slices of half as many.
_SAMPLES_IN_HAND = 4 << 20  # Of all threads together.
_LONGEST_SLICE_SECONDS = 4096
_THREADS_ON_A_SHARE = 16
_PROGRESS_SECONDS = 0.15
_MOST_LINE_POINTS = 25_000  # A longer trace goes into a PDF as its columns' extremes.
_PEN = 0.85  # logical pixels, but never less than one of the device


class CoarseLevels(Protocol):
    """Where pages of a second or more to a pixel come from. The survey is this."""

    def envelope(
        self,
        montage: tuple[FilteredSource, ...],
        filtered_sources: Sequence[FilteredSource],
        left: float,
        step: float,
        count: int,
    ) -> tuple[np.ndarray, list[Span]]: ...

    def demand_levels(self, montage: tuple[FilteredSource, ...]) -> None: ...


class _Grid(NamedTuple):
    """Some columns. They are numbered from the recording's start, so that a trace keeps its shape while it scrolls."""

    step: float  # µs
    first: int
    stop: int

    @property
    def size(self) -> int:
        return self.stop - self.first

    @property
    def left(self) -> float:
        """µs from the recording's start."""
        return self.first * self.step


class Renderer:
    """Makes pages. One thread at a time may use it."""

    def __init__(self, recording: Recording, budget: int, survey: CoarseLevels | None = None) -> None:
        self.recording = recording
        self.survey = survey
        self._samples = SampleCache(int(budget * _SAMPLES_SHARE))
        self._columns = Lru(int(budget * _COLUMNS_SHARE))
        self._spare_columns = Recycler(np.float32)
        self._spare_images = Recycler(np.uint32)
        self._is_overtaken: Callable[[], bool] | None = None
        self._readers = _THREADS_ON_A_SHARE if recording.session.is_slow_to_reach else CORES
        self._helpers = ThreadPoolExecutor(self._readers, "render", right_of_way.keep_behind, (right_of_way.FOR_PAGES,))

    def __enter__(self) -> "Renderer":
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def clear(self) -> None:
        self._samples.clear()
        self._columns.clear()
        self._spare_columns.clear()
        self._spare_images.clear()

    def close(self) -> None:
        self._helpers.shutdown()
        self.clear()

    def stretch(self, filtered_sources: list[FilteredSource], start: AxisTime, end: AxisTime) -> Stretch:
        """The signals of a range, with the margins that the sources' filters need."""
        before, after = self.recording.margins(filtered_sources)
        return Stretch(self.recording, self._samples, start - before, end + after)

    def is_quick(self, request: PageRequest) -> bool:
        """Whether a page is made in one go, and so is worth reading ahead."""
        rate = self.recording.samples_per_second([row.filtered_source.source for row in request.rows])
        return request.duration / SECOND * rate <= _SAMPLES_AT_ONCE and not self._is_coarse(request)

    def _is_coarse(self, request: PageRequest) -> bool:
        return self.survey is not None and request.duration / (request.width * request.ratio) >= SECOND

    def complete(self, request: PageRequest) -> Page:
        *_, page = self.pages(request)
        return page

    def ahead(self, request: PageRequest, is_overtaken: Callable[[], bool]) -> Page | None:
        """A page that nobody waits for. None if it would take long, or was dropped for one that is wanted."""
        self._is_overtaken = is_overtaken
        try:
            return self.complete(request) if self.is_quick(request) else None
        except CancelledError:
            return None
        finally:
            self._is_overtaken = None

    def pages(self, request: PageRequest, is_wanted: Callable[[], bool] = lambda: True) -> Iterator[Page]:
        """Ever more complete pages. The last is whole, unless it waits for the survey or is no longer wanted."""
        grid = self._grid(request)
        if self.survey and self._is_coarse(request):
            yield self._from_levels(self.survey, request, grid)
        elif self.is_quick(request):
            start, end = self._span(request, grid)
            yield self._page(request, grid, self._slice(_filtered_sources(request), start, end, grid), [])
        else:
            yield from self._in_slices(request, grid, is_wanted)

    def _grid(self, request: PageRequest) -> _Grid:
        pixels = max(1, round(request.width * request.ratio))
        first_pixel = math.floor(self.recording.elapsed(request.start) * pixels / request.duration)
        step = request.duration / pixels / raster.COLUMNS_PER_PIXEL
        return _Grid(step, first_pixel * raster.COLUMNS_PER_PIXEL, (first_pixel + pixels) * raster.COLUMNS_PER_PIXEL)

    def _span(self, request: PageRequest, grid: _Grid) -> Span:
        start = self.recording.origin + math.floor(grid.left)
        return start, start + request.duration + 1

    def _from_levels(self, survey: CoarseLevels, request: PageRequest, grid: _Grid) -> Page:
        columns, unread = survey.envelope(
            _montage(request), _filtered_sources(request), grid.left, grid.step, grid.size
        )
        if unread:
            survey.demand_levels(_montage(request))
        return self._page(request, grid, columns, unread)

    def _in_slices(self, request: PageRequest, grid: _Grid, is_wanted: Callable[[], bool]) -> Iterator[Page]:
        filtered_sources, origin = _filtered_sources(request), self.recording.origin
        sources = [filtered_source.source for filtered_source in filtered_sources]
        length = self.recording.slice_length(sources, _SAMPLES_AT_ONCE // 2, _LONGEST_SLICE_SECONDS)
        numbers = self._slices_with_signal(*self._span(request, grid), length)
        columns = empty_columns(len(filtered_sources), grid.size)
        shown_at = time.monotonic()
        for number in numbers:
            if not is_wanted():
                return
            start, end = number * length, (number + 1) * length
            own_grid = _Grid(grid.step, math.floor(start / grid.step), math.floor(end / grid.step) + 1)
            _widen(columns, grid, self._slice(filtered_sources, origin + start, origin + end, own_grid), own_grid)
            if time.monotonic() - shown_at > _PROGRESS_SECONDS and number != numbers[-1]:
                done = max(min(own_grid.stop, grid.stop) - grid.first, 0)
                yield self._unfinished(request, grid, columns, done)
                shown_at = time.monotonic()
        yield self._page(request, grid, columns, [])

    def _slices_with_signal(self, start: AxisTime, end: AxisTime, length: int) -> list[int]:
        """The numbers of the slices of that length, counted from the recording's start, that a range needs."""
        recording = self.recording
        numbers: set[int] = set()
        for run_start, run_end in recording.coverage().touching(start, end):
            first = recording.elapsed(max(run_start, start)) // length
            last = recording.elapsed(min(run_end, end) - 1) // length
            numbers.update(range(first, last + 1))
        return sorted(numbers)

    def _unfinished(self, request: PageRequest, grid: _Grid, columns: np.ndarray, done: int) -> Page:
        """A page of which `done` columns are made. The coarse levels stand in for the rest, where there are any."""
        columns = columns.copy()
        rest_left = grid.left + done * grid.step
        if self.survey:
            stand_in, _ = self.survey.envelope(
                _montage(request), _filtered_sources(request), rest_left, grid.step, grid.size - done
            )
            columns[:, :, done:] = stand_in
        unread = [(self.recording.origin + int(rest_left), request.start + request.duration)]
        return self._page(request, grid, columns, unread, has_stand_in=bool(np.isfinite(columns[0, :, done:]).any()))

    def _share(self, work: Callable[[Item], object], items: Sequence[Item], threads: int) -> None:
        """Do the work for each item, on that many threads."""

        def unless_overtaken(item: Item) -> None:
            right_of_way.give()
            if self._is_overtaken and self._is_overtaken():
                raise CancelledError
            work(item)

        parallel.each(unless_overtaken, items, threads, self._helpers)

    def _slice(self, filtered_sources: list[FilteredSource], start: AxisTime, end: AxisTime, grid: _Grid) -> np.ndarray:
        """[low or high, source, column] of the signal in a range."""
        key = (tuple(filtered_sources), start, end, grid.step, self.recording.key_level)
        columns = self._columns.get(key)
        if columns is None:
            columns = self._make_slice(filtered_sources, start, end, grid)
            self._columns.put(key, columns, columns.nbytes)
        return columns

    def _make_slice(
        self, filtered_sources: list[FilteredSource], start: AxisTime, end: AxisTime, grid: _Grid
    ) -> np.ndarray:
        columns = self._spare_columns.empty(2, len(filtered_sources), grid.size)
        stretch = self.stretch(filtered_sources, start, end)
        times = float(self.recording.elapsed(start)), float(self.recording.elapsed(end)), grid.left, grid.step
        size = self._group_size(stretch, filtered_sources)

        def trace(rows: slice) -> None:
            stretch.trace(filtered_sources[rows], times, columns[:, rows])

        # An average would otherwise be decoded by the first thread to need it, while the others wait.
        averages = {
            filtered_source.source.reference
            for filtered_source in filtered_sources
            if filtered_source.source.is_averaged
        }
        averaged = sorted({channel for average in averages for channel in average})
        self._share(stretch.read, channel_groups(averaged, size), self._readers)
        self._share(trace, filtered_source_groups(filtered_sources, size), self._readers)
        return columns

    def _group_size(self, stretch: Stretch, filtered_sources: list[FilteredSource]) -> int:
        """The channels in a group: so few that every reader has one, and long filter margins take little memory."""
        channels = channels_of([filtered_source.source for filtered_source in filtered_sources])
        fitting = stretch.channels_within(_SAMPLES_IN_HAND // self._readers, channels)
        return min(len(channels) // self._readers + 1, fitting)

    def _page(
        self, request: PageRequest, grid: _Grid, columns: np.ndarray, unread: list[Span], has_stand_in: bool = False
    ) -> Page:
        baselines = page_parts.baselines(request, columns)
        image = None
        lines = []
        if request.as_lines:
            lines = self._lines(request, grid.left, columns, baselines)
        else:
            image = self._image(request, columns, baselines)
        faults = page_parts.faults(request, self.recording)
        origin = self.recording.origin
        return Page(request, origin, grid.left, columns, baselines, image, lines, faults, unread, has_stand_in)

    def _image(self, request: PageRequest, columns: np.ndarray, baselines: np.ndarray) -> np.ndarray:
        height = max(1, round(request.height * request.ratio))
        image = self._spare_images.empty(height, columns.shape[2] // raster.COLUMNS_PER_PIXEL)
        rows = np.array([(row.centre, row.gain) for row in request.rows]).reshape(-1, 2) * request.ratio
        rows[:, 0] -= baselines * rows[:, 1]
        colours = np.array([row.colour for row in request.rows], np.uint32)
        scratch = np.empty((2, columns.shape[2]), np.float32)
        pen = max(1.0, _PEN * request.ratio)

        def draw(strip: tuple[int, int]) -> None:
            raster.draw(image, columns, rows, colours, pen, *strip, scratch)

        edges = [image.shape[1] * part // CORES for part in range(CORES + 1)]
        self._share(draw, list(pairwise(edges)), CORES)
        return image

    def signals(self, request: PageRequest) -> list[Signal]:
        """The page's traces as samples, with a margin on either side."""
        filtered_sources = _filtered_sources(request)
        one_pixel = request.duration // request.width + 1
        stretch = self.stretch(filtered_sources, request.start - one_pixel, request.start + request.duration)
        return [stretch.filtered(filtered_source) for filtered_source in filtered_sources]

    def _lines(
        self, request: PageRequest, left: float, columns: np.ndarray, baselines: np.ndarray
    ) -> list[page_parts.Line]:
        fastest = max(
            (self.recording.electrodes[row.filtered_source.source.channel].rate for row in request.rows), default=0
        )
        if fastest * request.duration / SECOND <= _MOST_LINE_POINTS:
            lines = [page_parts.line_of_samples(request, left, signal) for signal in self.signals(request)]
        else:
            lines = [page_parts.line_of_extremes(request, columns[:, place]) for place in range(len(request.rows))]
        return [
            (x, row.centre + (values - baseline) * row.gain)
            for (x, values), row, baseline in zip(lines, request.rows, baselines, strict=True)
        ]


def _filtered_sources(request: PageRequest) -> list[FilteredSource]:
    return [row.filtered_source for row in request.rows]


def _montage(request: PageRequest) -> tuple[FilteredSource, ...]:
    return request.montage or tuple(_filtered_sources(request))


def _widen(columns: np.ndarray, grid: _Grid, part: np.ndarray, part_grid: _Grid) -> None:
    """Widen a page's columns to those of a slice, where the two overlap."""
    first, stop = max(grid.first, part_grid.first), min(grid.stop, part_grid.stop)
    if first < stop:
        lows, highs = columns[:, :, first - grid.first : stop - grid.first]
        part_lows, part_highs = part[:, :, first - part_grid.first : stop - part_grid.first]
        np.minimum(lows, part_lows, out=lows)
        np.maximum(highs, part_highs, out=highs)
