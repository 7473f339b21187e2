"""The background pass: which tile it does next, and what it has found so far."""

import math
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np

from viewer.engine import ending_threads
from viewer.engine.analyses.analysis import Analyses, Analysis, SignalAnalysis, Trend
from viewer.engine.analyses.catalogue import ANALYSES
from viewer.engine.analyses.findings import Finding
from viewer.engine.analyses.plan import Plan
from viewer.engine.analyses.tiles import TILE, span_of, tiles_between
from viewer.engine.intervals import Intervals
from viewer.engine.montage.electrodes import EEG
from viewer.engine.montage.montages import Montages
from viewer.engine.signal.page_request import FilteredSource
from viewer.engine.signal.signals import Recording
from viewer.engine.signal.stretch import empty_columns
from viewer.engine.survey import min_max_levels, slow_imports
from viewer.engine.survey.background_thread import BackgroundThread
from viewer.engine.survey.cache_file import CacheDamaged
from viewer.engine.survey.reach import Reach, Span
from viewer.engine.survey.search import Search
from viewer.engine.survey.survey_cache import CacheNotOpen, SurveyCache
from viewer.engine.survey.survey_store import SurveyStore
from viewer.engine.survey.tile_reader import TileReader, TileResults
from viewer.engine.times import Elapsed

_SAMPLES_SHARE = 1 / 2  # Of the memory budget: decoded blocks, which neighbouring traces and tiles share,
_RESULTS_SHARE = 1 / 2  # and tiles of the cache file.
_SAVE_SECONDS = 3.0
_SEARCH_SECONDS = 2.0
_MOST_UNSAVED_BYTES = 16 << 20
_COST_OF_GOING_BACK = 3  # A reader mostly pages forward, so a tile before the page counts as this much further off.
_COLUMNS_FOR_A_GLANCE = 64


class _Job(NamedTuple):
    """What one tile lacks."""

    tile: int
    montage: tuple[FilteredSource, ...]  # Empty if no levels are to be made.
    analyses: list[SignalAnalysis]


class _Signal(NamedTuple):
    """The recording at one moment."""

    reach: Reach
    tiles: set[int]  # Those that have samples.
    stamp: str  # It differs for any other signal.


class Survey:
    """Reads the whole recording once, for the coarse min/max levels, the trends and the detectors.

    Call `start` for a thread of its own, or `finish` to do the work at once. Callbacks run on that thread.
    With a `folder`, the results last there. It stands aside while `may_work` is clear.
    """

    def __init__(
        self,
        recording: Recording,
        folder: Path | None,
        budget: int,
        may_work: threading.Event | None = None,
        analyses: Sequence[type[Analysis]] = ANALYSES,
    ) -> None:
        self.recording = recording
        self.plan = Plan.of(Montages(recording.electrodes))
        self.analyses = Analyses(self.plan, analyses)
        self.findings: list[Finding] = []  # Those of every detector so far, in time order.
        self.progress = 0.0
        self.is_complete = False
        self.focus = Elapsed(0)  # It works near here first.
        self.montage: tuple[FilteredSource, ...] = ()  # Its levels are made along with the analyses.
        self._demanded: tuple[
            FilteredSource, ...
        ] = ()  # Its levels are on show, so they are made even where the rest is done.
        self._background = BackgroundThread(may_work)
        self._reader = TileReader(recording, int(budget * _SAMPLES_SHARE), self._background.pause_point)
        self._cache = SurveyCache(recording, folder, int(budget * _RESULTS_SHARE), self.analyses)
        self._searches = self._new_searches()
        self._signal = _Signal(Reach((), 0), set(), "")  # What the results in the cache hold for.
        self._files_have_changed = False

    # Control, from any thread

    def start(self, on_progress: Callable[[], None], on_error: Callable[[Exception], None]) -> None:
        self._background.start(partial(self.finish, on_progress), on_error, self._release)

    def pause(self, paused: bool) -> None:
        self._background.pause(paused)

    def signals_changed(self) -> None:
        """Have it look at the session again: it has grown, is back in reach, or has been unlocked."""
        self._files_have_changed = True
        self._background.wake()

    def clear(self, temporary: bool = False) -> None:
        """Empty the cache and begin again. A `temporary` one no longer uses the folder."""
        with suppress(CacheNotOpen), self._cache.held() as store:
            store.reset(temporary)
            self._searches = self._new_searches()
            self.is_complete = False
        self._background.wake()

    def drop_memory(self) -> None:
        """Have saved results read from the file again, as after opening."""
        with suppress(CacheNotOpen), self._cache.held() as store:
            store.drop_memory()

    def close(self) -> None:
        """Save what is finished, and drop the keys and all decoded data. It hardly waits for a thread that hangs."""
        self._background.stop()
        if self._background.thread:
            ending_threads.let_end(self._cache.close_in_background(), self._background.thread)
        else:
            self._release()

    # Results, for any thread

    @property
    def is_paused(self) -> bool:
        return self._background.is_paused

    @property
    def has_started(self) -> bool:
        """Whether the cache is open."""
        return self._cache.is_open

    @property
    def searches_eeg(self) -> bool:
        """Whether the recording has any EEG channel to search."""
        return any(trace.kind == EEG for trace in self.plan.traces)

    def has_read_signal(self) -> bool:
        """Whether any of what was passed over could be read. Ask before closing."""
        overviews = (self.overview(trend, _COLUMNS_FOR_A_GLANCE) for trend in self.analyses.trends)
        return any(values is not None and np.isfinite(values).any() for values in overviews)

    def columns(self, trend: Trend, left: Elapsed, step: float, count: int) -> np.ndarray | None:
        """[row, column] of a trend's means over `step` µs each. None unless the cache is open."""
        with self._unless_cache_fails(), self._cache.held() as store:
            return store.results(trend).read(left, step, count)
        return None

    def overview(self, trend: Trend, count: int) -> np.ndarray | None:
        """As `columns`, for the whole recording."""
        length = self.recording.elapsed(self.recording.session.end_time)
        return self.columns(trend, Elapsed(0), length / count, count)

    def envelope(
        self,
        montage: tuple[FilteredSource, ...],
        filtered_sources: Sequence[FilteredSource],
        left: float,
        step: float,
        count: int,
    ) -> tuple[np.ndarray, list[Span]]:
        """The min/max levels of some sources of a montage as the renderer's columns, and the stretches not read yet.

        `left` is µs from the recording's start.
        """
        columns = empty_columns(len(filtered_sources), count)
        if not filtered_sources or not count:
            return columns, []
        recording = self.recording
        shown = (recording.origin + int(left), recording.origin + int(left + step * count))
        present_reach = Reach.of(recording.session)
        with self._unless_cache_fails(), self._cache.held() as store:
            pyramid = store.levels(montage)
            if pyramid:
                columns = min_max_levels.read_columns(pyramid, montage, filtered_sources, left, step, count)
            if not self._cache.keys_have_changed():
                missing = self._signal.tiles - pyramid.done if pyramid else self._signal.tiles
                not_looked_at = self._signal.reach.differences(present_reach)
                unread = Intervals([*map(self._on_axis, missing), *not_looked_at])
                return columns, unread.touching(*shown)
        return columns, [shown]

    def demand_levels(self, montage: tuple[FilteredSource, ...]) -> None:
        """Have a montage's levels made for the whole recording, because a page waits for them."""
        self._demanded = montage
        self.is_complete = False
        self._background.wake()

    @contextmanager
    def _unless_cache_fails(self) -> Iterator[None]:
        """Leave the block if the cache is not open, or is damaged. A damaged one is made again."""
        try:
            yield
        except CacheNotOpen:
            pass
        except CacheDamaged:
            self.clear()

    def _on_axis(self, tile: int) -> Span:
        start, end = span_of(tile)
        return self.recording.on_axis(start), self.recording.on_axis(end)

    # The work, on one thread

    def finish(self, on_progress: Callable[[], object] = lambda: None) -> None:
        """Do all that is left. Raises CancelledError if the survey is closed or the session locked meanwhile."""
        saved_at = searched_at = time.monotonic()
        while True:
            while not self._cache.is_open or self._cache.keys_have_changed():
                self._open_cache()
                searched_at = -math.inf  # So that what the cache already holds shows without delay.
            try:
                self._follow_growth()
                job = self._next_job()
                if job:
                    self._do(job)
                if not job or time.monotonic() - searched_at > _SEARCH_SECONDS:
                    self._search()
                    searched_at = time.monotonic()
                if not job or time.monotonic() - saved_at > _SAVE_SECONDS or self._holds_much():
                    self._save()
                    saved_at = time.monotonic()
            except CacheDamaged:
                self.clear()
                continue
            is_complete = not job and not self._cache.keys_have_changed() and not self._has_grown()
            self.is_complete = is_complete
            on_progress()
            if is_complete:
                self._reader.drop_samples()
                return

    def _open_cache(self) -> None:
        """Open the cache of the session's present password level, unless the keys change meanwhile."""
        self.is_complete = False
        keys = self._cache.present_keys()
        self.recording.forget_locked()
        signal = self._look_at_signal()
        if self.recording.session.keys is keys:
            self._signal = signal
            self._cache.open(keys, signal.stamp, self._background.stand_aside)
            self._searches = self._new_searches()

    def _look_at_signal(self) -> _Signal:
        """The reach is taken before anything is read, so every tile sees at least that much."""
        recording = self.recording
        self._background.stand_aside()
        self._files_have_changed = False
        self._reader.drop_samples()
        reach = Reach.of(recording.session)
        recording.has_grown()
        coverage = recording.coverage().spans
        tiles: set[int] = set()
        for start, end in coverage:
            tiles.update(tiles_between(recording.elapsed(start), recording.elapsed(end)))
        # The files alone would not do: they may be longer than the session knows, and they can lie at other times
        # once a higher password has opened their time offsets.
        files = recording.session.signal_stamp(self._background.stand_aside)
        return _Signal(reach, tiles, repr((files, recording.origin, coverage, reach)))

    def _has_grown(self) -> bool:
        return Reach.of(self.recording.session) != self._signal.reach

    def _follow_growth(self) -> None:
        """Have the tiles done again into which any channel has grown since they were read."""
        if not self._files_have_changed and not self._has_grown():
            return
        signal = self._look_at_signal()
        before, after = self._reader.margins([*self.montage, *self._demanded], self.analyses.of_signal)
        grown = signal.reach.differences(self._signal.reach)
        affected = Intervals((start - after, end + before) for start, end in grown)
        stale = {tile for tile in self._signal.tiles if affected.touching(*self._on_axis(tile))}

        def take_in(store: SurveyStore) -> None:
            store.forget(stale)
            store.stamp = signal.stamp
            self._signal = signal

        self._cache.admit(take_in)

    def _next_job(self) -> _Job | None:
        """The most useful tile, or None if none is left. It also sets `progress`."""
        tiles, demanded = self._signal.tiles, self._demanded
        with self._cache.held() as store:
            without_levels = tiles - store.begin_levels(demanded).done if demanded else set()
            missing = set(without_levels)
            for analysis in self.analyses.of_signal:
                missing |= tiles - store.results(analysis).done
            self.progress = 1 - len(missing) / max(len(tiles), 1)
            if not missing:
                if self._demanded is demanded:
                    self._demanded = ()
                return None
            self.is_complete = False
            tile = min(missing, key=partial(_distance, self.focus // TILE))
            montage = demanded if tile in without_levels else self.montage
            if montage and tile in store.begin_levels(montage).done:
                montage = ()
            analyses = [analysis for analysis in self.analyses.of_signal if tile not in store.results(analysis).done]
        return _Job(tile, montage, analyses)

    def _do(self, job: _Job) -> None:
        if job.analyses and self._background.thread:
            slow_imports.load_in_a_lull(lambda: self.focus, self._background.pause_point)
        results = self._reader.read(job.tile, job.montage, job.analyses)
        self._cache.admit(partial(_put, job, results))

    def _new_searches(self) -> list[Search]:
        return [Search(detector) for detector in self.analyses.detectors]

    def _search(self) -> None:
        found: list[Finding] = []
        for search in self._searches:
            search.update(self._cache, self._signal.tiles)
            found += search.findings
        self.findings = sorted(found, key=lambda finding: finding.start)

    def _holds_much(self) -> bool:
        with self._cache.held() as store:
            return store.unsaved_bytes > _MOST_UNSAVED_BYTES

    def _save(self) -> None:
        try:
            self._cache.admit(SurveyStore.save)
        except CacheDamaged:
            self.clear(temporary=True)  # Its disk may be full.

    def _release(self) -> None:
        self._cache.close()
        self._reader.drop_samples()
        self._searches = []


def _distance(here: int, tile: int) -> int:
    if tile >= here:
        return tile - here
    return _COST_OF_GOING_BACK * (here - tile)


def _put(job: _Job, results: TileResults, store: SurveyStore) -> None:
    pyramid = store.levels(job.montage) if job.montage else None
    if pyramid:  # Other montages may have pushed it out meanwhile.
        pyramid.put(job.tile, min_max_levels.as_rows(results.extremes))
    for analysis, rows in results.rows.items():
        store.put(analysis, job.tile, rows)
