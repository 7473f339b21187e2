"""Telling a caller how far long work has come, and letting it stop the work."""

from collections.abc import Callable

from medio.errors import CancelledError

# Gets the fraction done. Returning False cancels.
Progress = Callable[[float], object]


def report(progress: Progress | None, fraction: float) -> None:
    """Tell `progress` the fraction done. Raises CancelledError if it answers False."""
    if progress and progress(min(max(fraction, 0.0), 1.0)) is False:
        raise CancelledError("Cancelled.")


def portion(progress: Progress | None, start: float, end: float) -> Progress | None:
    """The progress of one step, which takes the whole from `start` to `end`."""
    if progress is None:
        return None
    return lambda fraction: progress(start + fraction * (end - start))
