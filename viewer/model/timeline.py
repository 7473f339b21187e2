"""What is being read: the recordings of one patient on one clock. At present that is always one recording."""

from itertools import pairwise
from typing import TYPE_CHECKING, NamedTuple

from PySide6.QtCore import QObject, Signal

from medio import Channel, Clock, SegmentSpan, Session, timetext
from viewer.engine.intervals import Intervals
from viewer.engine.times import AxisTime, Elapsed

if TYPE_CHECKING:  # It brings in the compiler, which the start page must not wait for.
    from viewer.engine.signal.signals import Recording


class Outline(NamedTuple):
    """What takes a look at every segment to know."""

    segments: list[SegmentSpan]
    gaps: list[tuple[AxisTime, AxisTime]]


class Timeline(QObject):
    """`segments` and `gaps` are empty until the outline has been read."""

    changed = Signal()  # Its length, outline or clock.

    def __init__(self, recording: "Recording") -> None:
        super().__init__()
        self.recording = recording  # The signals, as the engine reads them.
        self.segments: list[SegmentSpan] = []
        self.gaps = Intervals()

    @property
    def part(self) -> Session:
        """The recording itself, for what concerns its files: passwords, saving, copying and repair."""
        return self.recording.session

    @property
    def start_time(self) -> AxisTime:
        return self.part.start_time

    @property
    def end_time(self) -> AxisTime:
        return self.part.end_time

    @property
    def length(self) -> int:
        return self.end_time - self.start_time

    @property
    def signal_length(self) -> int:
        """The length without the gaps."""
        return self.length - sum(end - start for start, end in self.gaps.spans)

    @property
    def clock(self) -> Clock:
        return self.part.clock

    @property
    def channels(self) -> list[Channel]:
        return self.part.channels

    def elapsed(self, time: AxisTime) -> Elapsed:
        return self.recording.elapsed(time)

    def at(self, elapsed: Elapsed) -> AxisTime:
        return self.recording.on_axis(elapsed)

    def parse_time(self, text: str, near: AxisTime | None = None) -> AxisTime:
        """A time as a reader types it. `near` decides which day a bare time of day is on."""
        return timetext.parse_time(text, self.clock, self.end_time, near=near)

    def read_outline(self) -> Outline:
        """It reads files, so call it from a task, and pass the result to `set_outline`."""
        covered = self.recording.coverage().spans
        gaps = [(before[1], after[0]) for before, after in pairwise(covered)]
        return Outline(self.part.segments, gaps)

    def set_outline(self, outline: Outline) -> None:
        self.segments = outline.segments
        self.gaps = Intervals(outline.gaps)
        self.changed.emit()

    def take_in_higher_password(self) -> None:
        """The date may be known now, and signal that was locked may be read."""
        self.recording.forget_locked()
        self.recording.has_grown()
        self.changed.emit()
