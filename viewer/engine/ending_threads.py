"""Threads that have been told to end. The window hardly waits for them, since one may hang on a share."""

import atexit
import threading
import time
from collections.abc import Iterable

_WINDOW_WAITS_SECONDS = 0.1  # Enough for a thread that does not hang, and too short for the reader to notice.
_EXIT_WAITS_SECONDS = 3.0  # Enough to save a cache. The window has gone by then.


class Stragglers:
    """Threads that may not have ended yet."""

    def __init__(self) -> None:
        self._threads: list[threading.Thread] = []
        self._lock = threading.Lock()

    def add(self, thread: threading.Thread) -> None:
        with self._lock:
            self._threads = [each for each in (*self._threads, thread) if each.is_alive()]

    def wait(self, seconds: float) -> None:
        _join(self._threads, seconds)


_all = Stragglers()
atexit.register(_all.wait, _EXIT_WAITS_SECONDS)


def let_end(*threads: threading.Thread) -> None:
    """Give threads a moment to end. Those that need longer clean up by themselves, and get more time at exit."""
    _join(threads, _WINDOW_WAITS_SECONDS)
    for thread in threads:
        _all.add(thread)


def _join(threads: Iterable[threading.Thread], seconds: float) -> None:
    deadline = time.monotonic() + seconds
    for thread in threads:
        thread.join(max(0.0, deadline - time.monotonic()))
