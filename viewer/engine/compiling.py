"""Telling the reader why the very first start is slow."""

import time

_QUIET_SECONDS = 3.0
_depth = 0
_last_seen = -_QUIET_SECONDS
_is_watching = False


def watch() -> None:
    """Call it from a thread that may import the compiler."""
    global _is_watching
    from numba.core import event

    class Listener(event.Listener):
        def on_start(self, _: object) -> None:
            global _depth
            _depth += 1

        def on_end(self, _: object) -> None:
            global _depth, _last_seen
            _depth, _last_seen = _depth - 1, time.monotonic()

    if not _is_watching:
        _is_watching = True
        event.register("numba:compile", Listener())


def notice() -> str:
    is_compiling = _depth or time.monotonic() - _last_seen < _QUIET_SECONDS
    return (
        "Preparing the decoders for this computer. This takes up to a minute, and happens only once."
        if is_compiling
        else ""
    )
