"""What the window asks the engine for, and what it gets back."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from viewer.engine.montage.montages import Source, Trace
from viewer.engine.signal.filters import Filter
from viewer.engine.times import AxisTime

_COLUMNS_FOR_AMPLITUDE = 500
_COLUMNS_PER_OUTLIER = 50  # The most extreme column in so many is left out of a row's usual size.


class FilteredSource(NamedTuple):
    """All that decides a trace's values, and so the key of what is cached for it."""

    source: Source
    filter: Filter


class Row(NamedTuple):
    """A trace, and where and how it is drawn."""

    trace: Trace
    filtered_source: FilteredSource
    centre: float  # logical pixels from the top
    gain: float  # logical pixels downward for one unit, so positive when negative is up
    colour: int  # 0xAARRGGBB


class PageRequest(NamedTuple):
    start: AxisTime
    duration: int
    width: int  # logical pixels
    height: int
    ratio: float  # device pixels to a logical one
    rows: tuple[Row, ...]
    montage: tuple[
        FilteredSource, ...
    ] = ()  # Of all traces, shown or not: the coarse levels are made for these together.
    as_lines: bool = False  # Vectors for a PDF, in place of an image.


class Fault(NamedTuple):
    """A stretch of a row that cannot be read, because it is locked or else damaged."""

    row: int
    start: AxisTime
    end: AxisTime
    locked: bool


@dataclass(frozen=True, eq=False)
class Page:
    """The traces of a request, drawn.

    `left` is the time of the left edge in µs from `origin`: the request's start, moved back to a whole pixel.
    """

    request: PageRequest
    origin: AxisTime
    left: float
    columns: np.ndarray  # [low or high, row, column], in the traces' units
    baselines: np.ndarray  # The value at each row's centre.
    image: np.ndarray | None = None  # premultiplied ARGB
    lines: list[tuple[np.ndarray, np.ndarray]] = field(default_factory=list)  # x and y, with NaN at breaks
    faults: list[Fault] = field(default_factory=list)
    unread: list[tuple[AxisTime, AxisTime]] = field(default_factory=list)  # Stretches that are still being computed.
    has_stand_in: bool = False  # Whether those show a coarser level meanwhile.

    def x_of(self, time: AxisTime) -> float:
        return (time - self.origin - self.left) * self.request.width / self.request.duration

    def time_at(self, x: float) -> AxisTime:
        return self.origin + round(self.left + x * self.request.duration / self.request.width)

    def amplitudes(self) -> list[float]:
        """Each row's usual peak-to-peak size; 0 where it is flat or absent."""
        sizes = []
        stride = max(1, self.columns.shape[2] // _COLUMNS_FOR_AMPLITUDE)
        for lows, highs in zip(*self.columns[:, :, ::stride], strict=True):
            is_reached = lows <= highs
            lows, highs = np.sort(lows[is_reached]), np.sort(highs[is_reached])
            outliers = len(lows) // _COLUMNS_PER_OUTLIER
            sizes.append(float(highs[-1 - outliers] - lows[outliers]) if len(lows) else 0.0)
        return sizes
