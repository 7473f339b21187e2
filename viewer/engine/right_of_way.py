"""Background threads stand aside while the window paints. Otherwise each of its calls would queue for the GIL."""

import os
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress

FOR_PAGES, FOR_BACKGROUND = 5, 10  # niceness
_LONGEST_WAIT_SECONDS = 0.03
_clear = threading.Event()
_clear.set()


@contextmanager
def taken() -> Iterator[None]:
    """For the window, while it paints."""
    _clear.clear()
    try:
        yield
    finally:
        _clear.set()


def give() -> None:
    """For a background thread: wait a moment if the window is painting."""
    if not _clear.is_set():
        _clear.wait(_LONGEST_WAIT_SECONDS)


def keep_behind(niceness: int) -> None:
    """Let the window have a core before this thread does. Windows and macOS see to that themselves."""
    if sys.platform == "linux":  # Only there is a priority a thread's own.
        with suppress(OSError):
            base = os.getpriority(os.PRIO_PROCESS, os.getpid())
            os.setpriority(os.PRIO_PROCESS, threading.get_native_id(), base + niceness)
