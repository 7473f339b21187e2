"""From a request to a page: straight from the samples, in cached slices, or from the coarse levels."""

import math
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from itertools import pairwise
from typing import TYPE_CHECKING, TypeVar

import numpy as np

from medio import CancelledError
from medio.clock import SECOND
from medio.toolkit import CORES, Lru, parallel
from viewer.engine import right_of_way
from viewer.engine.intervals import Intervals
from viewer.engine.montage.electrodes import OTHER, OXIMETRY
from viewer.engine.montage.montages import Source
from viewer.engine.pages import raster
from viewer.engine.pages.recycler import Recycler
from viewer.engine.signal.feeds import Fault, Feed, Page, PageRequest
from viewer.engine.signal.sample_cache import SampleCache
from viewer.engine.signal.signals import (
    Recording,
    Signal,
    Window,
    channel_groups,
    channels_of,
    empty_columns,
    feed_groups,
)

if TYPE_CHECKING:
    from viewer.engine.survey.survey import Survey

Item = TypeVar("Item")
_SAMPLES_AT_ONCE = 8 << 20
_SAMPLES_IN_HAND = 4 << 20
_THREADS_ON_A_SHARE = 16
_PROGRESS_SECONDS = 0.15
_MOST_LINE_POINTS = 25_000
_PEN = 1.0  # logical pixels


class Renderer:
    """One thread at a time may use it."""

    def __init__(self, recording: Recording, budget: int, survey: "Survey | None" = None) -> None:
        self.recording, self.survey = recording, survey
        self._samples = SampleCache(budget * 3 // 4)
        self._columns = Lru(budget // 4)
        self._spare_columns, self._spare_images = Recycler(np.float32), Recycler(np.uint32)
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

    def window(self, feeds: list[Feed], start: int, end: int) -> Window:
        before, after = self.recording.margins(feeds)
        return Window(self.recording, self._samples, start - before, end + after)

    def is_quick(self, request: PageRequest) -> bool:
        """Whether a page is made in one go, and so is worth reading ahead."""
        rate = self.recording.samples_per_second([row.feed.source for row in request.rows])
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
        feeds, pixels = [row.feed for row in request.rows], max(1, round(request.width * request.ratio))
        count, step = pixels * raster.COLUMNS_PER_PIXEL, request.duration / pixels / raster.COLUMNS_PER_PIXEL
        # Columns are tied to absolute time, so that a trace keeps its shape while it scrolls.
        first = (
            math.floor((request.start - self.recording.origin) * pixels / request.duration) * raster.COLUMNS_PER_PIXEL
        )
        start = self.recording.origin + math.floor(first * step)
        end = start + request.duration + 1
        if self.survey and self._is_coarse(request):
            columns, unread = self.survey.envelope(request.montage, feeds, first * step, step, count, wanted=True)
            yield self._page(request, first * step, columns, unread)
        elif self.is_quick(request):
            yield self._page(request, first * step, self._slice(feeds, start, end, step, first, count), [])
        else:
            yield from self._in_slices(request, start, end, step, first, count, is_wanted)

    def _in_slices(
        self,
        request: PageRequest,
        start: int,
        end: int,
        step: float,
        first: int,
        count: int,
        is_wanted: Callable[[], bool],
    ) -> Iterator[Page]:
        feeds, origin = [row.feed for row in request.rows], self.recording.origin
        length = self.recording.slice_length([feed.source for feed in feeds], _SAMPLES_AT_ONCE // 2, 1 << 12)
        spans = self.recording.coverage().touching(start, end)
        slices = sorted(
            {
                at
                for a, b in spans
                for at in range((max(a, start) - origin) // length, (min(b, end) - 1 - origin) // length + 1)
            }
        )
        columns, shown = empty_columns(len(feeds), count), time.monotonic()
        for done, number in enumerate(slices):
            if not is_wanted():
                return
            begin, stop = math.floor(number * length / step), math.floor((number + 1) * length / step) + 1
            part = self._slice(
                feeds, origin + number * length, origin + (number + 1) * length, step, begin, stop - begin
            )
            low, high = max(begin, first), min(stop, first + count)
            for side, widen in enumerate((np.minimum, np.maximum) if low < high else ()):
                target = columns[side, :, low - first : high - first]
                widen(target, part[side, :, low - begin : high - begin], out=target)
            if time.monotonic() - shown > _PROGRESS_SECONDS and done + 1 < len(slices):
                yield self._unfinished(request, first * step, step, columns, max(high - first, 0))
                shown = time.monotonic()
        yield self._page(request, first * step, columns, [])

    def _unfinished(self, request: PageRequest, left: float, step: float, columns: np.ndarray, done: int) -> Page:
        columns, feeds = columns.copy(), [row.feed for row in request.rows]
        if self.survey:
            columns[:, :, done:], _ = self.survey.envelope(
                request.montage, feeds, left + done * step, step, columns.shape[2] - done
            )
        unread = [(self.recording.origin + int(left + done * step), request.start + request.duration)]
        return self._page(request, left, columns, unread, has_stand_in=bool(np.isfinite(columns[0, :, done:]).any()))

    def _share(self, work: Callable[[Item], object], items: Sequence[Item], threads: int) -> None:
        def unless_overtaken(item: Item) -> None:
            right_of_way.give()
            if self._is_overtaken and self._is_overtaken():
                raise CancelledError
            work(item)

        parallel.each(unless_overtaken, items, threads, self._helpers)

    def _slice(self, feeds: list[Feed], start: int, end: int, step: float, first: int, count: int) -> np.ndarray:
        key = (tuple(feeds), start, end, step)
        columns = self._columns.get(key)
        if columns is None:
            columns, window = self._spare_columns.empty(2, len(feeds), count), self.window(feeds, start, end)
            grid = float(start - self.recording.origin), float(end - self.recording.origin), first * step, step
            size = self._group_size(window, [feed.source for feed in feeds])
            averaged = sorted({each for source, _ in feeds if len(source.reference) > 1 for each in source.reference})
            # An average would otherwise be decoded by the first thread to need it, while the others wait.
            self._share(window.read, channel_groups(averaged, size), self._readers)
            self._share(
                lambda rows: window.trace(feeds[rows], grid, columns[:, rows]), feed_groups(feeds, size), self._readers
            )
            self._columns.put(key, columns, columns.nbytes)
        return columns

    def _group_size(self, window: Window, sources: list[Source]) -> int:
        """In channels: few enough that every reader has a group, and that long filter margins take little memory."""
        channels = channels_of(sources)
        return min(
            len(channels) // self._readers + 1, window.channels_within(_SAMPLES_IN_HAND // self._readers, channels)
        )

    def _page(
        self,
        request: PageRequest,
        left: float,
        columns: np.ndarray,
        unread: list[tuple[int, int]],
        has_stand_in: bool = False,
    ) -> Page:
        baselines = _baselines(request, columns)
        image, lines = (
            (None, self._lines(request, left, columns, baselines))
            if request.as_lines
            else (self._image(request, columns, baselines), [])
        )
        return Page(
            request,
            self.recording.origin,
            left,
            columns,
            baselines,
            image,
            lines,
            self._faults(request),
            unread,
            has_stand_in,
        )

    def _image(self, request: PageRequest, columns: np.ndarray, baselines: np.ndarray) -> np.ndarray:
        height = max(1, round(request.height * request.ratio))
        image = self._spare_images.empty(height, columns.shape[2] // raster.COLUMNS_PER_PIXEL)
        rows = np.array([(row.centre, row.gain) for row in request.rows]).reshape(-1, 2) * request.ratio
        rows[:, 0] -= baselines * rows[:, 1]
        colours = np.array([row.colour for row in request.rows], np.uint32)
        spans, pen = np.empty((2, columns.shape[2]), np.float32), max(1.0, _PEN * request.ratio * 0.85)
        edges = [image.shape[1] * part // CORES for part in range(CORES + 1)]
        self._share(
            lambda strip: raster.draw(image, columns, rows, colours, pen, *strip, spans), list(pairwise(edges)), CORES
        )
        return image

    def signals(self, request: PageRequest) -> list[Signal]:
        """The page's traces as samples, with a margin on either side."""
        feeds = [row.feed for row in request.rows]
        window = self.window(
            feeds, request.start - request.duration // request.width - 1, request.start + request.duration
        )
        return [window.filtered(feed) for feed in feeds]

    def _lines(
        self, request: PageRequest, left: float, columns: np.ndarray, baselines: np.ndarray
    ) -> list[tuple[np.ndarray, np.ndarray]]:
        fastest = max((self.recording.electrodes[row.feed.source.channel].rate for row in request.rows), default=0)
        signals = self.signals(request) if fastest * request.duration / SECOND <= _MOST_LINE_POINTS else None
        lines, scale = [], request.width / request.duration
        for index, row in enumerate(request.rows):
            if signals:
                times, values = signals[index].with_breaks()
                x = (times - left) * scale
                inside = slice(max(0, x.searchsorted(0) - 1), x.searchsorted(request.width) + 1)
                x, values = x[inside], values[inside]
            else:  # Down and up through each column's extremes, so that every peak is drawn.
                x = np.repeat((np.arange(columns.shape[2]) + 0.5) * request.width / columns.shape[2], 2)
                values = np.where(np.isfinite(columns[:, index]), columns[:, index], np.nan).T.ravel()
            lines.append((x, row.centre + (values - baselines[index]) * row.gain))
        return lines

    def _faults(self, request: PageRequest) -> list[Fault]:
        session, faults = self.recording.session, dict(self.recording.faults)
        for problem in session.problems:
            if problem.start_time is not None and problem.end_time is not None:
                for index, channel in enumerate(session.channels):
                    if problem.channel in (None, channel.name):
                        known = faults.get((index, False), Intervals()).spans
                        faults[index, False] = Intervals([*known, (problem.start_time, problem.end_time)])
        return [
            Fault(place, start, end, locked)
            for (channel, locked), intervals in faults.items()
            for start, end in intervals.touching(request.start, request.start + request.duration)
            for place, row in enumerate(request.rows)
            if row.feed.source.channel == channel or row.feed.source.reference == (channel,)
        ]


def _baselines(request: PageRequest, columns: np.ndarray) -> np.ndarray:
    """Zero, except that a trace with no LFF is centred if its level would carry it off its row."""
    baselines, room = np.zeros(len(request.rows)), request.height / max(len(request.rows), 1) / 2
    for index, row in enumerate(request.rows):
        if not row.feed.filter.lff:
            lows, highs = columns[:, index, :: max(1, columns.shape[2] // 256)]
            middles = np.sort(lows[lows <= highs] / 2 + highs[lows <= highs] / 2)
            level = float(middles[len(middles) // 2]) if len(middles) else 0.0
            if abs(level * row.gain) > room or row.trace.kind in (OXIMETRY, OTHER):
                baselines[index] = level
    return baselines
