"""The Go menu: moving through the recording."""

from collections.abc import Iterable

from PySide6.QtCore import QTimer

from medio.clock import SECOND
from viewer.engine.times import AxisTime
from viewer.model.pane.steps import next_step
from viewer.ui.commands.command_group import CommandGroup, Workspace
from viewer.ui.dialogs.go_to_dialog import GoToDialog

_PACES = (0.1, 0.2, 0.33, 0.5, 1.0, 1.5, 2.0, 3.0, 5.0)  # Pages a second.


class NavigationCommands(CommandGroup):
    def __init__(self, workspace: Workspace) -> None:
        super().__init__(workspace)
        review = self.review
        self._paging, self._cursor, self._timeline = review.pane.paging, review.cursor, review.timeline
        self._pacer = QTimer(self)
        self._pacer.timeout.connect(self._turn_by_itself)
        self._visited: tuple[AxisTime, AxisTime] | None = None  # The time last jumped to, and the start of its page.
        self.bind_both_ways(
            {
                "page": self._turn,
                "step": self._step,
                "go_to_mark": self._go_to_mark,
                "go_to_gap": self._go_to_gap,
                "go_to_segment": self._go_to_segment,
                "change_pace": self._change_pace,
            }
        )
        self.bind(
            {
                "go_to_start": lambda: self._paging.go(self._timeline.start_time),
                "go_to_end": self._paging.go_to_end,
                "go_to_time": lambda: GoToDialog(self.screen, review.pane),
                "auto_page": self._page_automatically,
                "skip_gaps": self._paging.set_skips_gaps,
                "stay_at_end": self._stay_at_end,
            }
        )
        self.actions["skip_gaps"].setChecked(self._paging.skips_gaps)
        review.watch.changed.connect(self._update)
        self._cursor.following_changed.connect(self._update)
        self._update()

    def _update(self) -> None:
        follows = self._cursor.follows_end
        self.actions["stay_at_end"].setChecked(follows)
        self.actions.allow_if("stay_at_end", follows or self.review.watch.is_growing, "This recording is not growing")

    def release(self) -> None:
        self._pacer.stop()
        super().release()

    # Paging

    def _turn(self, step: int) -> None:
        if self._cursor.follows_end:
            self._cursor.set_follows_end(False)
        if not self._paging.turn(step):
            self.say(f"This is the {'end' if step > 0 else 'start'} of the recording.")

    def _step(self, direction: int) -> None:
        """One second, or a tenth of a page that is very long or short."""
        duration = self._paging.duration
        length = SECOND if 4 * SECOND <= duration <= 60 * SECOND else duration // 10
        self._paging.go(self._paging.start + direction * length)

    def _stay_at_end(self, stays: bool) -> None:
        self._cursor.set_follows_end(stays)
        if stays:
            self._paging.go_to_end()

    def _page_automatically(self, is_on: bool) -> None:
        pace = self.workspace.settings.pages_per_second
        self.actions["auto_page"].setChecked(is_on)
        if is_on:
            self._pacer.start(round(1000 / pace))
            self.say(f"Paging at {pace:g} a second. F is faster, Shift+F slower, Space stops.")
        else:
            self._pacer.stop()
            self.say("")

    def _turn_by_itself(self) -> None:
        # No page is passed before it has been shown.
        if self.review.pages.is_current and not self._paging.turn(1):
            self._page_automatically(False)

    def _change_pace(self, direction: int) -> None:
        settings = self.workspace.settings
        settings.pages_per_second = next_step(_PACES, settings.pages_per_second, direction)
        settings.save()
        self.say(f"Automatic paging turns {settings.pages_per_second:g} a second.")
        if self._pacer.isActive():
            self._page_automatically(True)

    # Jumping

    def _here(self) -> AxisTime:
        """The time last jumped to, while its page still shows, so that the next jump goes on from there."""
        if self._visited and self._visited[1] == self._paging.start:
            return self._visited[0]
        return self._paging.start

    def _visit(self, time: AxisTime | None, what: str, direction: int) -> None:
        if time is None:
            self.say(f"There is no {'later' if direction > 0 else 'earlier'} {what}.")
            return
        self._paging.show(time)
        self._visited = time, self._paging.start

    def _visit_nearest(self, times: Iterable[AxisTime], what: str, direction: int) -> None:
        here = self._here()
        if direction > 0:
            self._visit(min((time for time in times if time > here), default=None), what, direction)
        else:
            self._visit(max((time for time in times if time < here), default=None), what, direction)

    def _go_to_mark(self, direction: int) -> None:
        marks, start = self.review.marks, self._paging.start
        if marks.selected and (self._paging.holds(marks.selected.time) or marks.selected.time == self._here()):
            start = marks.selected.time
        record = marks.neighbour(start, direction)
        if record:
            marks.select(record)
        self._visit(record.time if record else None, "mark", direction)

    def _go_to_gap(self, direction: int) -> None:
        self._visit_nearest((start for start, _ in self._timeline.gaps.spans), "gap", direction)

    def _go_to_segment(self, direction: int) -> None:
        self._visit_nearest((segment.start_time for segment in self._timeline.segments), "segment", direction)
