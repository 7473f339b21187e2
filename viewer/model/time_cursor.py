"""Where the reader is in time, and how times are written. All panes share it."""

from PySide6.QtCore import QObject, Signal

from viewer.engine.times import AxisTime
from viewer.model.time_axis import TimeAxis, TimeMode
from viewer.model.timeline import Timeline


class TimeCursor(QObject):
    moved = Signal()
    axis_changed = Signal()  # The same time is now written differently.
    following_changed = Signal()

    def __init__(self, timeline: Timeline) -> None:
        super().__init__()
        self.timeline = timeline
        self.start: AxisTime = timeline.start_time  # The left edge of the page.
        self.direction = 1  # Of the last move: 1 or -1.
        self.point: AxisTime | None = None  # The instant that the video shows, if any.
        self.mode = TimeMode.CLOCK
        self.follows_end = False  # Whether it keeps to the end of a growing recording.

    @property
    def axis(self) -> TimeAxis:
        return TimeAxis(self.timeline.clock, self.mode)

    def move_to(self, start: AxisTime, point: AxisTime | None = None) -> None:
        """Move the page, and with a `point` that too."""
        self.direction = -1 if start < self.start else 1
        self.start = start
        if point is not None:
            self.point = point
        self.moved.emit()

    def set_point(self, point: AxisTime | None) -> None:
        self.point = point
        self.moved.emit()

    def set_mode(self, mode: TimeMode) -> None:
        self.mode = mode
        self.axis_changed.emit()

    def set_follows_end(self, follows: bool) -> None:
        self.follows_end = follows
        self.following_changed.emit()
