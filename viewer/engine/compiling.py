"""Telling the reader why the very first start is slow."""

import time

_QUIET_SECONDS = 3.0  # The notice outlasts the pauses between kernels.
_depth = 0  # Compilations under way. One kernel may start another's.
_last_seen = -_QUIET_SECONDS
_is_watching = False


def watch() -> None:
    """Begin to notice compilations. Call it from a thread that may import the compiler."""
    global _is_watching
    from numba.core import event

    class Listener(event.Listener):
        def on_start(self, _: object) -> None:
            global _depth
            _depth += 1

        def on_end(self, _: object) -> None:
            global _depth, _last_seen
            _depth -= 1
            _last_seen = time.monotonic()

    if not _is_watching:
        _is_watching = True
        event.register("numba:compile", Listener())


def notice() -> str:
    """What to tell the reader while kernels are being compiled, or else nothing."""
    if _depth or time.monotonic() - _last_seen < _QUIET_SECONDS:
        return "Preparing the decoders for this computer. This takes up to a minute, and happens only once."
    return ""
