"""Loading the libraries that the analyses need, at a moment when the reader is not paging.

An import cannot stand aside for the window, and this one can hold it up for several frames.
"""

import importlib
import threading
import time
from collections.abc import Callable

_NAMES = ("scipy.fft",)
_LULL_SECONDS = 0.2
_LONGEST_WAIT_SECONDS = 5.0  # So that a reader who never rests still gets the trends.

are_loaded = threading.Event()


def load_in_a_lull(place: Callable[[], object], pause_point: Callable[[], None]) -> None:
    """Import them once the reader's `place` has stayed the same for a moment."""
    if are_loaded.is_set():
        return
    deadline = time.monotonic() + _LONGEST_WAIT_SECONDS
    while time.monotonic() < deadline:
        before = place()
        time.sleep(_LULL_SECONDS)
        pause_point()
        if place() == before:
            break
    for name in _NAMES:
        importlib.import_module(name)
    are_loaded.set()
