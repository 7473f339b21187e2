"""Watching an open recording's files: whether they grow, can be reached, or turn out to be damaged."""

from PySide6.QtCore import QObject, QTimer, Signal

from medio import Problem
from viewer.model.tasks import LatestTask, UiQueue
from viewer.model.timeline import Timeline

_LOOK_MILLISECONDS = 700


class FileWatch(QObject):
    changed = Signal()  # Whether the recording is growing or out of reach, or its problems.
    grew = Signal()
    came_back = Signal()
    failed = Signal(object)  # With the error.

    def __init__(self, timeline: Timeline, ui_queue: UiQueue) -> None:
        super().__init__()
        self.is_unreachable = False
        self.is_growing = False
        self._timeline = timeline
        self._known_problems: list[Problem] = []
        self._looker = LatestTask(ui_queue, self._looked, self.failed.emit)
        self._timer = QTimer(self, interval=_LOOK_MILLISECONDS)
        self._timer.timeout.connect(self.look_now)

    def start(self) -> None:
        self._timer.start()

    def stop(self) -> None:
        self._timer.stop()

    def problems(self) -> list[Problem]:
        """Those met so far in reading. A recording that is seen to grow is not faulted for being unfinished."""
        part = self._timeline.part
        problems = [each for each in part.problems if not (self.is_growing and each.is_unfinished)]
        for fault in self._timeline.recording.fault_spans():
            if fault.locked:
                continue
            name = part.channels[fault.channel].name
            for start, end in fault.spans:
                problems.append(Problem(part.path, "Damaged blocks cannot be shown.", name, start, end))
        return problems

    def note_unreachable(self) -> None:
        """Some reading has failed. The next look that succeeds ends this."""
        if not self.is_unreachable:
            self.is_unreachable = True
            self.changed.emit()

    def look_now(self) -> None:
        part = self._timeline.part
        if not self._looker.is_busy:
            self._looker.run(lambda: (part.refresh(), part.is_recording))

    def _looked(self, found: tuple[bool, bool]) -> None:
        has_grown, is_recording = found
        before = self.is_unreachable, self.is_growing, self._known_problems
        self.is_growing = is_recording and (has_grown or self.is_growing)
        self._known_problems = self.problems()
        if self.is_unreachable:
            self.is_unreachable = False
            self.came_back.emit()
        if has_grown:
            self._timeline.recording.has_grown()
            self.grew.emit()
        if before != (self.is_unreachable, self.is_growing, self._known_problems):
            self.changed.emit()
