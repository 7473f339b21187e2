"""Background threads stand aside while the window paints. Otherwise each of its calls would queue for the GIL."""

import os
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress

FOR_PAGES, FOR_BACKGROUND = 5, 10  # niceness
_LONGEST_WAIT = 0.03
_clear = threading.Event()
_clear.set()


@contextmanager
def taken() -> Iterator[None]:
    _clear.clear()
    try:
        yield
    finally:
        _clear.set()


def give() -> None:
    if not _clear.is_set():
        _clear.wait(_LONGEST_WAIT)


def keep_behind(niceness: int) -> None:
    """Let the window have a core before this thread does. Windows and macOS see to that themselves."""
    if sys.platform == "linux":  # Only there is a priority a thread's own.
        with suppress(OSError):
            os.setpriority(
                os.PRIO_PROCESS, threading.get_native_id(), os.getpriority(os.PRIO_PROCESS, os.getpid()) + niceness
            )
