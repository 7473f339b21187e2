"""Background threads stand aside while the window paints. Otherwise each of its calls would queue for the GIL."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager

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
