"""Moving through the recording."""

from collections.abc import Iterable

from PySide6.QtCore import QTimer
from PySide6.QtWidgets import QLineEdit, QWidget

from medio import MedioError, timetext
from medio.clock import SECOND
from viewer.model.view import View
from viewer.ui.commands.command_group import CommandGroup
from viewer.ui.traces import scenes
from viewer.ui.widgets.basic import Dialog, form, label

_PACES = (0.1, 0.2, 0.33, 0.5, 1.0, 1.5, 2.0, 3.0, 5.0)


class GoToDialog(Dialog):
    def __init__(self, parent: QWidget, view: View) -> None:
        super().__init__(parent, "Go to time", "Go")
        self._view, self.time = view, QLineEdit()
        axis, session = scenes.axis_of(view), view.session
        self._range = f"The recording runs from {axis.full(session.start_time)} to {axis.full(session.end_time)}."
        self.run(
            form(("&Time", self.time)),
            label(f"For example {timetext.EXAMPLES}.\n{self._range}", muted=True, wrap=True),
            width=480,
        )

    def submit(self) -> None:
        session = self._view.session
        time = timetext.parse_time(self.time.text(), session.clock, session.end_time, near=self._view.start)
        if not session.start_time <= time <= session.end_time:
            raise MedioError("That is outside the recording. For an elapsed time, put + in front.")
        self._view.go(time)
        self.accept()


class NavigationCommands(CommandGroup):
    def connect_signals(self) -> None:
        self._pacer = QTimer(self)
        self._pacer.timeout.connect(self._turn)
        self._visited: tuple[int, int] | None = None  # The time last jumped to, and the start of its page.
        self.review.overview_changed.connect(self.update)

    def update(self) -> None:
        self.actions["skip_gaps"].setChecked(self.view.skip_gaps)
        self.actions.refuse(
            "stay_at_end", "" if self.review.is_growing or self.review.stay_at_end else "This recording is not growing"
        )

    def release(self) -> None:
        self._pacer.stop()

    def page(self, step: int) -> None:
        if self.review.stay_at_end:
            self.stay_at_end(False)
        if not self.view.page(step):
            self.screen.say(f"This is the {'end' if step > 0 else 'start'} of the recording.")

    def step(self, direction: int) -> None:
        duration = self.view.duration
        self.view.go(
            self.view.start + direction * (SECOND if 4 * SECOND <= duration <= 60 * SECOND else duration // 10)
        )

    def go_to_start(self) -> None:
        self.view.go(self.session.start_time)

    def go_to_end(self) -> None:
        self.view.go(self.session.end_time - self.view.duration)

    def go_to_time(self) -> None:
        GoToDialog(self.screen, self.view)

    def _here(self) -> int:
        return self._visited[0] if self._visited and self._visited[1] == self.view.start else self.view.start

    def _visit(self, time: int | None, what: str, direction: int) -> None:
        if time is None:
            return self.screen.say(f"There is no {'later' if direction > 0 else 'earlier'} {what}.")
        self.view.show(time)
        self._visited = time, self.view.start
        return None

    def _visit_nearest(self, times: Iterable[int], what: str, direction: int) -> None:
        beyond = [time for time in times if (time - self._here()) * direction > 0]
        self._visit(min(beyond, key=lambda time: time * direction, default=None), what, direction)

    def go_to_mark(self, direction: int) -> None:
        selected, view = self.marks.selected, self.view
        on_page = selected and (
            view.start <= selected.time < view.start + view.duration or selected.time == self._here()
        )
        record = self.marks.neighbour(selected.time if selected and on_page else view.start, direction)
        if record:
            self.marks.select(record)
        self._visit(record.time if record else None, "mark", direction)

    def go_to_gap(self, direction: int) -> None:
        self._visit_nearest((start for start, _ in self.view.gaps.spans), "gap", direction)

    def go_to_segment(self, direction: int) -> None:
        self._visit_nearest((segment.start_time for segment in self.review.segments), "segment", direction)

    def auto_page(self, running: bool) -> None:
        pace = self.review.settings.pages_per_second
        self.actions["auto_page"].setChecked(running)
        self._pacer.start(round(1000 / pace)) if running else self._pacer.stop()
        self.screen.say(f"Paging at {pace:g} a second. F is faster, Shift+F slower, Space stops." * running)

    def _turn(self) -> None:
        # No page is passed before it has been shown.
        if self.review.is_current and not self.view.page(1):
            self.auto_page(False)

    def change_pace(self, direction: int) -> None:
        settings = self.review.settings
        others = [pace for pace in _PACES[::direction] if (pace - settings.pages_per_second) * direction > 0]
        settings.pages_per_second = others[0] if others else settings.pages_per_second
        settings.save()
        self.screen.say(f"Automatic paging turns {settings.pages_per_second:g} a second.")
        if self._pacer.isActive():
            self.auto_page(True)

    def skip_gaps(self, skips: bool) -> None:
        self.view.set(skip_gaps=skips)

    def stay_at_end(self, stays: bool) -> None:
        self.review.stay_at_end = stays
        self.actions["stay_at_end"].setChecked(stays)
        self.review.overview_changed.emit()
        if stays:
            self.go_to_end()
