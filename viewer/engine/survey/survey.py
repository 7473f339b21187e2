"""The background pass: each block is decoded once, and feeds the coarse min/max levels, the trends and the detector."""

import os
import threading
import time
from collections.abc import Callable, Sequence
from contextlib import closing, suppress
from pathlib import Path
from typing import TypeVar

import numpy as np

from medio import CancelledError, Keys
from medio.clock import SECOND
from viewer.engine import right_of_way
from viewer.engine.analyses import detector, trends
from viewer.engine.analyses.findings import Finding, Kind
from viewer.engine.intervals import Intervals
from viewer.engine.montage.electrodes import EEG
from viewer.engine.montage.montages import Montages
from viewer.engine.pages import raster
from viewer.engine.signal import signal_kernels as kernels
from viewer.engine.signal.feeds import Feed
from viewer.engine.signal.sample_cache import SampleCache
from viewer.engine.signal.signals import Recording, Window, empty_columns
from viewer.engine.survey import cache_file
from viewer.engine.survey.cache_file import CacheDamaged, CacheFile
from viewer.engine.survey.pyramid import TILE, TILE_SECONDS
from viewer.engine.survey.survey_store import SurveyStore
from viewer.engine.times import Elapsed

Result = TypeVar("Result")
_SAMPLES_PER_SLICE = 8 << 20
_SAVE_SECONDS, _RANK_SECONDS = 3.0, 2.0
_MOST_UNSAVED_BYTES = 16 << 20
_LONGEST_YIELD = 0.25


class Survey:
    """Call `start` for a thread of its own, or `finish` to do the work at once. Callbacks run on that thread.

    It works only while `may_work` is set, which the pager clears while it has a page to make.

    Any block may need the level 2 password, and only reading it would show that. So each password level has a cache
    of its own under its own key, and results are saved only while the session has the keys that they began with.
    """

    def __init__(
        self, recording: Recording, folder: Path | None, budget: int, may_work: threading.Event | None = None
    ) -> None:
        self.recording = recording
        self.plan = trends.Plan.of(Montages(recording.electrodes))
        self.candidates: list[detector.Candidate] = []
        self.progress = 0.0
        self.is_complete = self.is_paused = False
        self.focus = 0  # µs from the start, near which it works first
        self.montage: tuple[Feed, ...] = ()  # Its levels are made along with the trends.
        self._demanded: tuple[
            Feed, ...
        ] = ()  # Its levels are on show, so they are made even where the trends are done.
        self._folder, self._budget, self._may_work = folder, budget, may_work
        self._samples = SampleCache(budget // 2)
        self._store: SurveyStore | None = None
        self._file: CacheFile  # Set along with the store.
        self._keys = recording.session.keys  # Those that the store's results were read with.
        self._tiles: set[int] = set()
        self._scores: dict[int, np.ndarray] = {}
        self._grown_from: int | None = None
        self._lock, self._wake = threading.RLock(), threading.Event()
        self._closed = False
        self._thread: threading.Thread | None = None

    @property
    def findings(self) -> list[Finding]:
        """Those of every detector so far, in time order."""
        return [
            Finding(
                Kind.SEIZURE,
                Elapsed(each.start),
                Elapsed(each.end),
                tuple(self.plan.traces[place] for place in each.traces),
                each.confidence,
                "{:.1f} to {:.1f} Hz".format(*each.frequencies),
            )
            for each in self.candidates
        ]

    @property
    def searches_eeg(self) -> bool:
        """Whether the recording has any EEG channel to search."""
        return any(trace.kind == EEG for trace in self.plan.traces)

    def has_read_signal(self) -> bool:
        """Whether any of what was passed over could be read."""
        session = self.recording.session
        whole = self.trend_columns(0, (session.end_time - session.start_time) / 64, 64)
        return whole is not None and bool(np.isfinite(whole).any())

    def start(self, on_progress: Callable[[], None], on_error: Callable[[Exception], None]) -> None:
        self._thread = threading.Thread(target=self._run, args=(on_progress, on_error), name="survey", daemon=True)
        self._thread.start()

    def finish(self, on_progress: Callable[[], object] = lambda: None) -> None:
        saved = ranked = time.monotonic()
        while True:
            if not self._store or self._keys_have_changed():
                self._open()
            try:
                worked = self._step()
                if not worked or time.monotonic() - ranked > _RANK_SECONDS:
                    self._rank()
                    ranked = time.monotonic()
                if not worked or time.monotonic() - saved > _SAVE_SECONDS or self._holds_much():
                    self._save()
                    saved = time.monotonic()
            except CacheDamaged:
                self.clear()
                continue
            self.is_complete = is_complete = not worked and not self._keys_have_changed()
            on_progress()
            if is_complete:
                return self._samples.clear()

    def pause(self, paused: bool) -> None:
        self.is_paused = paused
        self._wake.set()

    def signals_changed(self, since: int = 0) -> None:
        """Do again all from that many µs after the start, because there is more signal or it is back in reach."""
        self._grown_from = since if self._grown_from is None else min(since, self._grown_from)
        self._wake.set()

    def clear(self, temporary: bool = False) -> None:
        with self._lock:
            if self._store:
                self._store.reset(temporary)
            self._scores, self.is_complete = {}, False
        self._wake.set()

    def close(self) -> None:
        self._closed = True
        self._wake.set()
        if self._thread:
            self._thread.join(3)
        else:
            self._release()

    def envelope(
        self,
        montage: tuple[Feed, ...],
        feeds: Sequence[Feed],
        left: float,
        step: float,
        count: int,
        wanted: bool = False,
    ) -> tuple[np.ndarray, list[tuple[int, int]]]:
        """Columns as the renderer has them, and the stretches not read yet. If `wanted`, those will be."""
        montage = montage or tuple(feeds)
        # A pixel's three columns get its extremes, so that a peak is as dark as any line.
        group = (
            raster.COLUMNS_PER_PIXEL
            if step * raster.COLUMNS_PER_PIXEL >= SECOND and count % raster.COLUMNS_PER_PIXEL == 0
            else 1
        )
        places = {feed: place for place, feed in enumerate(montage)}
        rows = np.array([places[feed] + side * len(montage) for side in (0, 1) for feed in feeds], np.int64)

        def read(store: SurveyStore) -> tuple[np.ndarray, set[int]] | None:
            pyramid = store.envelope(montage, create=wanted)
            return (pyramid.read(left, step * group, count // group, rows), set(pyramid.done)) if pyramid else None

        columns, found = empty_columns(len(feeds), count), self._reading(read) if count and feeds else None
        if found:
            values = found[0].reshape(2, len(feeds), -1)
            columns = np.repeat(np.stack([np.fmin(values[0], np.inf), np.fmax(values[1], -np.inf)]), group, axis=2)
        unread = self._unread(found[1] if found else set(), left, left + step * count) if feeds else []
        if wanted and unread:
            self._demanded, self.is_complete = montage, False
            self._wake.set()
        return columns, unread

    def trend_columns(self, left: float, step: float, count: int) -> np.ndarray | None:
        """[row of the plan, column]. None until the cache is open."""
        return self._reading(lambda store: store.trends.read(left, step, count))

    def _unread(self, done: set[int], left: float, right: float) -> list[tuple[int, int]]:
        origin = self.recording.origin
        if not self._store:
            return [(origin + int(left), origin + int(right))]
        missing = (tile for tile in self._tiles - done if left < (tile + 1) * TILE and tile * TILE < right)
        return Intervals((origin + tile * TILE, origin + (tile + 1) * TILE) for tile in missing).spans

    def _reading(self, read: Callable[[SurveyStore], Result]) -> Result | None:
        with self._lock:
            try:
                return read(self._store) if self._store else None
            except CacheDamaged:
                self.clear()
                return None

    def _run(self, on_progress: Callable[[], None], on_error: Callable[[Exception], None]) -> None:
        right_of_way.keep_behind(right_of_way.FOR_BACKGROUND)
        while not self._closed:
            self._wake.clear()
            try:
                self.finish(on_progress)
            except CancelledError:
                break
            except Exception as error:
                self.is_paused = True
                on_error(error)
            if self._grown_from is None or self.is_paused:
                self._wake.wait()
        self._release()

    def _release(self) -> None:
        with self._lock:
            if self._store:
                with suppress(CacheDamaged):
                    self._save_unless_keys_changed(self._store)
                self._file.close()
            self._store, self._scores, self._keys = None, {}, Keys()
            self._samples.clear()

    def _stamp(self) -> str:
        # The same files can lie at other times once a higher password has opened their time offsets.
        return f"{self.recording.session.signal_stamp(self._stand_aside)} {self.recording.coverage().spans}"

    def _keys_have_changed(self) -> bool:
        """Whether the session has been unlocked further, or locked. Another thread may do either at any moment."""
        return self.recording.session.keys is not self._keys

    def _open(self) -> None:
        """Open the cache of the session's present password level, in place of any that is open."""
        keys = self.recording.session.keys
        if keys is not self._keys:
            if keys.level <= self._keys.level:
                raise CancelledError("Locked.")
            self.recording.forget_locked()
            self.recording.has_grown()
            self._samples.clear()
        self.is_complete = False
        stamp = self._stamp()
        self._list_tiles()
        if self._folder:
            cache_file.remove_caches_without_level(self._folder)
        file = self._open_file(keys.level)
        try:
            store = SurveyStore(file, self._budget // 2, self.recording, self.plan, stamp)
            self._take_over_lower_levels(store, keys.level)
        except BaseException:
            file.close()
            raise
        with self._lock:
            if self._store:
                self._file.close()
            self._file, self._store, self._keys, self._scores = file, store, keys, {}

    def _path(self, level: int) -> Path | None:
        return self._folder and cache_file.path_for(self._folder, self.recording.session.identity, level)

    def _open_file(self, level: int) -> CacheFile:
        key = self.recording.session.derive_key("cache", level)
        if level and not key:  # With no key, the file would use the public one.
            raise CancelledError("Locked.")
        return CacheFile(self._path(level), key)

    def _take_over_lower_levels(self, store: SurveyStore, level: int) -> None:
        """Spare a new cache the work that was done with a lower password."""
        for lower in reversed(range(level)):
            if not store.is_empty:
                return
            if self._store and lower == self._keys.level:
                store.take_over(self._file, self._stand_aside)
            elif (path := self._path(lower)) and os.path.exists(path):
                with closing(self._open_file(lower)) as file:
                    store.take_over(file, self._stand_aside)

    def _list_tiles(self) -> None:
        origin, spans = self.recording.origin, self.recording.coverage().spans
        self._tiles = {
            tile for start, end in spans for tile in range((start - origin) // TILE, (end - 1 - origin) // TILE + 1)
        }

    def _holds_much(self) -> bool:
        with self._lock:
            return self._store is not None and self._store.unsaved_bytes > _MOST_UNSAVED_BYTES

    def _save(self) -> None:
        with self._lock:
            try:
                if self._store:
                    self._save_unless_keys_changed(self._store)
            except CacheDamaged:
                self.clear(temporary=True)  # Its disk may be full.

    def _save_unless_keys_changed(self, store: SurveyStore) -> None:
        """The one way by which results reach the disk. After an unlock, the unsaved ones may be of a higher level."""
        # These are taken before the keys are looked at, since other threads add to them.
        faults, has_problems = self.recording.fault_spans(), bool(self.recording.session.problems)
        if self._keys.level == 2:  # Nothing is locked, though a page begun before the unlock may have said so.
            faults = [fault for fault in faults if not fault.locked]
        if not self._keys_have_changed():
            store.save(faults, has_problems)

    def _stand_aside(self) -> None:
        right_of_way.give()
        if self._may_work and not self._may_work.is_set():
            self._may_work.wait(_LONGEST_YIELD)
        if self._closed:
            raise CancelledError("Closed.")

    def _pause_point(self) -> None:
        while self.is_paused and not self._closed:
            self._wake.wait(0.2)
            self._wake.clear()
        self._stand_aside()

    def _step(self) -> bool:
        """Do the most useful tile. False if none is left."""
        store = self._store
        assert store is not None
        if (since := self._grown_from) is not None:
            self._grown_from, first = None, max(0, since - 2 * trends.MARGIN_SECONDS * SECOND) // TILE
            stamp = self._stamp()
            self._list_tiles()
            self._samples.clear()
            with self._lock:
                store.stamp = stamp
                store.forget_from(first)
                self._scores = {tile: values for tile, values in self._scores.items() if tile < first}
        with self._lock:
            demanded = store.envelope(self._demanded, create=True) if self._demanded else None
            lacking = self._tiles - demanded.done if demanded else set()
            missing = lacking | (self._tiles - store.trends.done)
            self.progress = 1 - len(missing) / max(len(self._tiles), 1)
            if not missing:
                self._demanded = ()
                return False
            here = self.focus // TILE
            tile = min(missing, key=lambda tile: tile - here if tile >= here else 3 * (here - tile))
            feeds = self._demanded if tile in lacking else self.montage
            envelope = store.envelope(feeds, create=True) if feeds else None
            feeds = feeds if envelope and tile not in envelope.done else ()
            maker = None if tile in store.trends.done else trends.TileMaker(self.plan)
        extremes = self._read_tile(tile, feeds, maker)
        values = maker.trends() if maker else None
        with self._lock:
            if feeds and (envelope := store.envelope(feeds, create=False)):
                envelope.put(tile, np.where(np.isfinite(extremes), extremes, np.nan).reshape(-1, TILE_SECONDS))
            if maker and values is not None:
                store.trends.put(tile, values)
                store.features.put(tile, maker.features.reshape(-1, trends.EPOCHS))
        return True

    def _read_tile(self, tile: int, feeds: tuple[Feed, ...], maker: trends.TileMaker | None) -> np.ndarray:
        recording, left = self.recording, tile * TILE
        uses: dict = {trace.source: ([], []) for trace in self.plan.traces} if maker else {}
        for place, trace in enumerate(self.plan.traces if maker else ()):
            uses[trace.source][1].append(place)
        for place, feed in enumerate(feeds):
            uses.setdefault(feed.source, ([], []))[0].append(place)
        extremes, margin = empty_columns(len(feeds), TILE_SECONDS), trends.MARGIN_SECONDS * SECOND
        before, after = (max(each, margin + SECOND // 10) for each in recording.margins(feeds))
        # One trace at a time reads the whole tile, unless an average needs all channels, or the rate is very high.
        at_once = (
            list(uses)
            if any(len(source.reference) > 1 for source in uses)
            else [max(uses, key=lambda source: recording.electrodes[source.channel].rate)]
        )
        length = recording.slice_length(
            at_once, _SAMPLES_PER_SLICE if len(at_once) > 1 else _SAMPLES_PER_SLICE // 4, TILE_SECONDS
        )
        sums: dict = {}
        for start in range(left, left + TILE, length):
            end = start + length
            window = Window(recording, self._samples, recording.origin + start - before, recording.origin + end + after)
            first = 0 if start == left else (start - left + margin) * trends.INPUT_RATE // SECOND
            stop = trends.INPUT_SAMPLES if end == left + TILE else (end - left + margin) * trends.INPUT_RATE // SECOND
            for source, (shown, analysed) in uses.items():
                self._pause_point()
                derived = window.derived(source)
                for place in shown:
                    values, pieces = window.filtered(feeds[place], derived)
                    kernels.extremes(
                        values,
                        pieces,
                        float(start),
                        float(end),
                        float(left),
                        float(SECOND),
                        extremes[0, place],
                        extremes[1, place],
                    )
                if maker and analysed:
                    total, weight = sums[source] = (
                        sums[source] if source in sums else np.zeros((2, trends.INPUT_SAMPLES), np.float32)
                    )
                    step = SECOND / trends.INPUT_RATE
                    kernels.add_means(
                        derived.values,
                        derived.pieces,
                        left - margin + first * step,
                        step,
                        total[first:stop],
                        weight[first:stop],
                    )
                    if end == left + TILE:
                        fast = sums.pop(source)[0] / np.where(weight > 0.4, weight, np.float32(np.nan))
                        for place in analysed:
                            maker.add(place, fast)
        return extremes

    def _rank(self) -> None:
        """Score the tiles whose baseline is known by now, and list the candidates anew."""
        store = self._store
        assert store is not None
        fresh = sorted(store.features.done - self._scores.keys())
        for tile in fresh:
            with self._lock:
                around = self._tiles.intersection(
                    range(tile - detector.BASELINE_TILES, tile + detector.BASELINE_TILES + 1)
                )
                if tile not in store.scores.done and tile in around and around <= store.features.done:
                    features = {
                        each: values.reshape(trends.FEATURES, -1, trends.EPOCHS)
                        for each in around
                        if (values := store.features.tile(each)) is not None
                    }
                    store.scores.put(tile, detector.score_tile(features[tile], list(features.values())))
                if tile in store.scores.done and (scores := store.scores.tile(tile)) is not None:
                    self._scores[tile] = scores
        if fresh or not self._scores:
            self.candidates = detector.find_candidates(self._scores)
