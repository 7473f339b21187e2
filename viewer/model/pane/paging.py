"""How much time a pane's page holds, and the ways of moving the shared cursor by it."""

from enum import StrEnum
from typing import NamedTuple

from PySide6.QtCore import QObject, Signal

from medio.clock import SECOND
from viewer.engine.times import AxisTime
from viewer.model.pane.rows import Rows
from viewer.model.pane.steps import next_step
from viewer.model.time_cursor import TimeCursor

_FRACTIONS = (0.001, 0.002, 0.005, 0.01, 0.02, 0.05, 0.1, 0.2, 0.5)
_SECONDS = (1, 2, 5, 10, 15, 20, 30, 60, 120, 300, 600, 1800)
_HOURS = (1, 2, 4, 8, 24, 48, 168)
PAGE_SECONDS = (*_FRACTIONS, *_SECONDS, *(3600 * hours for hours in _HOURS))
_SHORTEST_PAGE = 100  # µs
_FEWEST_SAMPLES = 8
_LAST_PAGE_FILLED = 20  # The last page has signal in at least one part in this many.


class TimeUnit(StrEnum):
    """The values are stored in the reading state."""

    MM_PER_SECOND = "mm/s"
    SECONDS_PER_PAGE = "s"


class Timebase(NamedTuple):
    value: float
    unit: TimeUnit


STANDARD_TIMEBASE = Timebase(30, TimeUnit.MM_PER_SECOND)


class Paging(QObject):
    changed = Signal()  # The page's place or timebase, or the way of turning it.

    def __init__(self, cursor: TimeCursor, rows: Rows) -> None:
        super().__init__()
        self._cursor, self._timeline, self._rows = cursor, cursor.timeline, rows
        self.timebase = STANDARD_TIMEBASE
        self.skips_gaps = True
        cursor.moved.connect(self.changed)

    @property
    def start(self) -> AxisTime:
        return self._cursor.start

    @property
    def duration(self) -> int:
        seconds = self.timebase.value
        if self.timebase.unit is TimeUnit.MM_PER_SECOND:
            canvas = self._rows.canvas
            seconds = canvas.width / canvas.pixels_per_mm / self.timebase.value
        return max(_SHORTEST_PAGE, round(seconds * SECOND))

    @property
    def end(self) -> AxisTime:
        return self.start + self.duration

    def holds(self, time: AxisTime) -> bool:
        return self.start <= time < self.end

    # Moving

    def _clamped(self, start: AxisTime) -> AxisTime:
        timeline = self._timeline
        if self.duration >= timeline.length:
            return timeline.start_time
        last = timeline.end_time - self.duration // _LAST_PAGE_FILLED - 1
        return max(timeline.start_time, min(int(start), last))

    def go(self, start: AxisTime, point: AxisTime | None = None) -> None:
        """Put the page's left edge at a time, and the cursor's point too if one is given."""
        self._cursor.move_to(self._clamped(start), point)

    def show(self, time: AxisTime) -> None:
        """Put a time a little way into the page, so that what led up to it shows too."""
        self.go(time - self.duration // 4)

    def go_to_end(self) -> None:
        self.go(self._timeline.end_time - self.duration)

    def turn(self, step: int) -> bool:
        """Go one page on (1) or back (-1). Returns False if there is none."""
        before = self.start
        self.go(self._after(before, step))
        return self.start != before

    def _after(self, start: AxisTime, step: int) -> AxisTime:
        """Where the page lies that is one on, or one back."""
        following = start + step * self.duration
        if self.skips_gaps:
            for gap_start, gap_end in self._timeline.gaps.touching(following, following + self.duration):
                if gap_start <= following and following + self.duration <= gap_end:
                    following = gap_end if step > 0 else gap_start - self.duration
        if following >= self._timeline.end_time:
            return start
        return self._clamped(following)

    def likely_next(self) -> list[AxisTime]:
        """The starts of the pages that the reader will probably want: two more the same way, and one back."""
        direction = self._cursor.direction
        following = self._after(self.start, direction)
        starts = (following, self._after(following, direction), self._after(self.start, -direction))
        return [start for start in dict.fromkeys(starts) if start != self.start]

    def set_skips_gaps(self, skips: bool) -> None:
        self.skips_gaps = skips
        self.changed.emit()

    # Zooming

    def set_timebase(self, timebase: Timebase, about: AxisTime | None = None) -> None:
        """Change the page's length. `about` stays where it is on the page; by default the left edge does."""
        about = self.start if about is None else about
        place = (about - self.start) / self.duration
        self.timebase = timebase
        latest = max(self.start, self._timeline.end_time - self.duration)
        self.go(min(about - round(place * self.duration), latest))

    def restore(self, timebase: Timebase, start: AxisTime) -> None:
        """Go back to a page just as it was."""
        self.timebase = timebase
        self._cursor.move_to(start)

    def zoom(self, step: int, about: AxisTime | None = None) -> None:
        """Show less time (1) or more (-1), by default about the middle of the page."""
        whole = self._timeline.length / SECOND
        shortest = _FEWEST_SAMPLES / max(channel.sampling_rate for channel in self._timeline.channels)
        steps = [*(seconds for seconds in PAGE_SECONDS if shortest <= seconds < whole), whole]
        if about is None:
            about = (self.start + min(self.end, self._timeline.end_time)) // 2
        seconds = next_step(steps, self.duration / SECOND, -step)
        self.set_timebase(Timebase(seconds, TimeUnit.SECONDS_PER_PAGE), about)
