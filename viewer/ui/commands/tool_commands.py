"""The docks, the candidates and the video."""

from typing import TYPE_CHECKING

from PySide6.QtCore import Qt

from medio import MedioError
from medio.clock import SECOND
from viewer.ui.commands.command_group import CommandGroup

if TYPE_CHECKING:
    from viewer.ui.panels.video_panel import VideoPanel

_RIGHT, _BOTTOM = Qt.DockWidgetArea.RightDockWidgetArea, Qt.DockWidgetArea.BottomDockWidgetArea


class ToolCommands(CommandGroup):
    """A panel's module is imported when it is first shown, which keeps the start quick."""

    def connect_signals(self) -> None:
        self._video: VideoPanel | None = None
        self._last_candidate: tuple[int, int] | None = None  # Its onset, and the start of its page.
        self.review.candidates_changed.connect(self.update)
        self.review.page_changed.connect(self._follow_page)

    def update(self) -> None:
        for name in ("accept_candidate", "reject_candidate"):
            self.actions.refuse(name, "" if self.review.candidates.current else "Press C to go to a candidate first")
        for name in ("show_video", "play", "step_frame:1", "step_frame:-1"):
            self.actions.refuse(name, "" if self.session.videos else "This recording has no video")

    def release(self) -> None:
        if self._video:
            self._video.release()

    def show_marks(self, shown: bool) -> None:
        from viewer.ui.panels.marks_panel import MarksPanel

        self.screen.show_dock(
            "show_marks", shown, "Marks", _RIGHT, 400, lambda: MarksPanel(self.review, self.screen.traces)
        )

    def show_trends(self, shown: bool) -> None:
        from viewer.ui.trends.trends_panel import TrendsPanel

        height = round(self.screen.height() * (0.42 if len(self.review.survey.plan.groups) > 4 else 0.36))

        def make() -> TrendsPanel:
            panel = TrendsPanel(self.review, self.screen.traces, self.actions)
            panel.legend_width.connect(self.screen.strip.set_right_margin)
            return panel

        self.screen.show_dock("show_trends", shown, "Trends", _BOTTOM, height, make)

    def measure(self, shown: bool) -> None:
        from viewer.ui.panels.measure_panel import MeasurePanel

        self.screen.show_dock(
            "measure", shown, "Measure", _RIGHT, 320, lambda: MeasurePanel(self.review, self.screen.traces)
        )

    def show_problems(self, shown: bool) -> None:
        from viewer.ui.panels.problems_panel import ProblemsPanel

        self.screen.show_dock(
            "show_problems", shown, "Problems", _RIGHT, 400, lambda: ProblemsPanel(self.review, self.screen.reopen)
        )

    def compare_seizures(self) -> None:
        from viewer.ui.dialogs.comparison import ComparisonDialog

        if not self.marks.is_loaded:
            raise MedioError("The marks are still being read.")
        if not self.marks.all.seizures():
            raise MedioError("No seizure is marked yet. Drag across one, or press C for the next candidate.")
        ComparisonDialog(self.screen, self.review)

    def _follow_page(self) -> None:
        """Y and X act only on a candidate that is on the page."""
        candidates, start, end = self.review.candidates, self.view.start, self.view.start + self.view.duration
        visible = [each for each in candidates.open if (span := candidates.span_of(each))[0] < end and span[1] > start]
        current = candidates.current if candidates.current in visible else visible[0] if len(visible) == 1 else None
        if current != candidates.current:
            candidates.current = current
            self.update()
            self.screen.traces.redraw()

    def go_to_candidate(self, direction: int) -> None:
        candidates, survey, last = self.review.candidates, self.review.survey, self._last_candidate
        found = candidates.neighbour(last[0] if last and last[1] == self.view.start else self.view.start, direction)
        if not found:
            unfinished = "" if survey.is_complete else f" so far; {int(100 * survey.progress)}% has been searched"
            which = ("later " if direction > 0 else "earlier ") * bool(candidates.open)
            short = " The search needs some minutes of background." * (self.view.length < 300 * SECOND)
            raise MedioError(f"There is no {which}candidate{unfinished}.{short}")
        candidates.current, onset = found, candidates.span_of(found)[0]
        self.view.reveal(candidates.labels_of(found))
        self.view.show(onset)
        self._last_candidate = onset, self.view.start
        self.review.candidates_changed.emit()
        rank = 1 + sum(each.confidence > found.confidence for each in candidates.open)
        self.screen.say(
            f"Candidate ranked {rank} of {len(candidates.open)}, {found.remark}. A navigation aid, "
            "not clinically validated: read the record."
        )

    def accept_candidate(self) -> None:
        if candidate := self.review.candidates.current:
            seizure = self.screen.marking.signed(self.review.candidates.as_seizure(candidate))
            self.screen.marking.change(
                "accepted candidate",
                [(None, seizure)],
                "Marked as a seizure, with the detector's times and channels: check them. Enter classifies it.",
            )

    def reject_candidate(self) -> None:
        self.review.reject_candidate()
        self.screen.say("Rejected. Ctrl+Z brings it back.")

    def pause_survey(self, paused: bool) -> None:
        self.review.survey.pause(paused)
        self.review.survey_changed.emit()

    def show_video(self, shown: bool) -> "VideoPanel":
        from viewer.ui.panels.video_panel import VideoPanel

        self._video = panel = self.screen.show_dock(
            "show_video", shown, "Video", _RIGHT, 440, lambda: VideoPanel(self.review, self.screen.traces, self.actions)
        )
        self.screen.docks["show_video"].addActions(
            [self.actions[name] for name in ("play", "step_frame:1", "step_frame:-1", "mark_onset", "mark_end", "lock")]
        )
        return panel

    def play(self, playing: bool) -> None:
        self.show_video(True).play(playing)

    def step_frame(self, direction: int) -> None:
        self.show_video(True).step(direction)
