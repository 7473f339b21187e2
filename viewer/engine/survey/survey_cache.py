"""The store of the session's present password level, shared between threads."""

import os
import threading
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager, suppress
from pathlib import Path

from medio import CancelledError, Keys
from viewer.engine.analyses.analysis import Analyses
from viewer.engine.ending_threads import Stragglers
from viewer.engine.signal.signals import Recording
from viewer.engine.survey import cache_file
from viewer.engine.survey.cache_file import CacheDamaged, CacheFile
from viewer.engine.survey.survey_store import SurveyStore

_LONGEST_WAIT_FOR_FILE_SECONDS = 10.0
_closing_threads = Stragglers()


class CacheNotOpen(CancelledError):
    """The cache has not been opened yet, or has been closed."""


class SurveyCache:
    """Any block may need the level 2 password, and only reading it would show that.

    So each password level has a file of its own under its own key. Results enter it only if the session still has the
    keys that they began with, so whatever is in the store may be saved at any time.

    Nothing here reads the recording, so a share that hangs cannot keep the cache from closing.
    """

    def __init__(self, recording: Recording, folder: Path | None, budget: int, analyses: Analyses) -> None:
        self._recording = recording
        self._folder = folder
        self._budget = budget
        self._analyses = analyses
        self._store: SurveyStore | None = None
        self._keys = recording.session.keys  # Those that the store's results were read with.
        self._is_closed = False
        self._lock = threading.RLock()
        self._opening = threading.Lock()  # Held while files are open that `_store` does not have yet.

    @property
    def is_open(self) -> bool:
        return self._store is not None

    def keys_have_changed(self) -> bool:
        """Whether the session has been unlocked further, or locked. Another thread may do either at any moment."""
        return self._recording.session.keys is not self._keys

    @contextmanager
    def held(self) -> Iterator[SurveyStore]:
        """The store, for this thread alone."""
        with self._lock:
            if self._store is None:
                raise CacheNotOpen("The cache is not open.")
            yield self._store

    def admit(self, add_results: Callable[[SurveyStore], None]) -> None:
        """The one way by which what was read enters the store. After a change of keys, it is dropped."""
        # These are taken before the keys are looked at, since other threads add to them.
        faults = self._recording.fault_spans()
        has_problems = bool(self._recording.session.problems)
        with self.held() as store:
            if not self.keys_have_changed():
                store.note_omissions(faults, has_problems)
                add_results(store)

    def present_keys(self) -> Keys:
        """The session's keys. Raises CancelledError if it has been locked, after which nothing more is to be read."""
        keys = self._recording.session.keys
        if keys is not self._keys and keys.level <= self._keys.level:
            raise CancelledError("Locked.")
        return keys

    def open(self, keys: Keys, stamp: str, pause: Callable[[], None]) -> None:
        """Open the file of those keys, in place of any that is open. `stamp` is that of the signal as they show it."""
        _closing_threads.wait(_LONGEST_WAIT_FOR_FILE_SECONDS)  # The recording may have been closed a moment ago.
        with self._opening:
            if self._is_closed:
                raise CancelledError("Closed.")
            store = self._open_store(keys.level, stamp, pause)
            with self._lock:
                self._close_store()
                self._store, self._keys = store, keys
        for fault in store.faults:
            for start, end in fault.spans:
                self._recording.add_fault(fault.channel, start, end, fault.locked, keys.level)

    def _open_store(self, level: int, stamp: str, pause: Callable[[], None]) -> SurveyStore:
        if self._folder:
            cache_file.remove_caches_without_level(self._folder)
        file = self._open_file(level)
        try:
            store = SurveyStore(file, self._budget, self._analyses, stamp)
            self._take_over_lower_levels(store, level, pause)
        except BaseException:
            file.close()
            raise
        return store

    def _path(self, level: int) -> Path | None:
        if self._folder is None:
            return None
        return cache_file.path_for(self._folder, self._recording.session.identity, level)

    def _open_file(self, level: int) -> CacheFile:
        key = self._recording.session.derive_key("cache", level)
        if level and not key:  # With no key, the file would use the public one.
            raise CancelledError("Locked.")
        return CacheFile(self._path(level), key)

    def _take_over_lower_levels(self, store: SurveyStore, level: int, pause: Callable[[], None]) -> None:
        """Spare a new cache the work that was done with a lower password."""
        for lower in reversed(range(level)):
            if not store.is_empty:
                return
            path = self._path(lower)
            if self._store and lower == self._keys.level:
                with self._lock, suppress(CacheDamaged):
                    self._store.save()
                store.take_over(self._store.file, pause)
            elif path and os.path.exists(path):
                with closing(self._open_file(lower)) as file:
                    store.take_over(file, pause)

    def close(self) -> None:
        """Save, and drop the results and the keys. It may be called again."""
        self._is_closed = True
        with self._opening, self._lock:
            self._close_store()
            self._keys = Keys()

    def close_in_background(self) -> threading.Thread:
        """Start a thread that closes the cache. Opening any cache, and the program's exit, wait for it."""
        self._is_closed = True
        thread = threading.Thread(target=self.close, name="closing the cache", daemon=True)
        thread.start()
        _closing_threads.add(thread)
        return thread

    def _close_store(self) -> None:
        store, self._store = self._store, None
        if store:
            with closing(store.file), suppress(CacheDamaged):
                store.save()
