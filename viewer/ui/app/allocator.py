"""Keeping the memory that the process holds close to what it uses."""

import ctypes
import sys
from contextlib import suppress

_M_ARENA_MAX, _ARENAS = -8, 2


def share_between_threads() -> None:
    """glibc gives each thread a heap, and what a cache frees in one is no use to the others. Call it before threads."""
    if sys.platform == "linux":
        with suppress(AttributeError, OSError):  # Another C library.
            ctypes.CDLL(None).mallopt(_M_ARENA_MAX, _ARENAS)
