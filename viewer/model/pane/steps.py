"""Stepping through the usual values of a scale."""

from collections.abc import Sequence

_SAME = 1.02  # A step within this ratio of the present value would look like no change.


def next_step(steps: Sequence[float], value: float, direction: int) -> float:
    """The nearest of some rising steps above (1) or below (-1) a value. Beyond them, the value stays."""
    if direction > 0:
        return next((step for step in steps if step > value * _SAME), max(value, steps[-1]))
    return next((step for step in reversed(steps) if step < value / _SAME), min(value, steps[0]))
