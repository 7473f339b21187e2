"""Telling a caller how far long work has come, and letting it stop the work."""

from collections.abc import Callable

from medio.errors import CancelledError

# Gets the fraction done. Returning False cancels.
Progress = Callable[[float], object]


def report(progress: Progress | None, fraction: float) -> None:
    if progress and progress(min(max(fraction, 0.0), 1.0)) is False:
        raise CancelledError("Cancelled.")


def portion(progress: Progress | None, start: float, end: float) -> Progress | None:
    return progress and (lambda fraction: progress(start + fraction * (end - start)))
