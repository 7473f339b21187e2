"""The Tools menu's docks: marks, trends, measuring, problems and video. Also the seizures side by side."""

from collections.abc import Callable
from typing import TYPE_CHECKING

from PySide6.QtWidgets import QWidget

from medio import MedioError
from viewer.ui.commands.command_group import CommandGroup, Workspace
from viewer.ui.widgets.docks import BOTTOM, RIGHT, DockPlan

if TYPE_CHECKING:
    from viewer.ui.panels.video_panel import VideoPanel

_TRENDS_SHARE, _TALL_TRENDS_SHARE = 0.36, 0.42  # Of the screen's height.
_VIDEO_COMMANDS = ("play", "step_frame:1", "step_frame:-1")


class ToolCommands(CommandGroup):
    """A panel's module is imported when it is first shown, which keeps the start quick.

    `line_up` is told the width of the trends' legend, and `reopen` opens the recording again after a repair.
    """

    def __init__(self, workspace: Workspace, line_up: Callable[[int], None], reopen: Callable[[], None]) -> None:
        super().__init__(workspace)
        self._line_up, self._reopen = line_up, reopen
        self._docks, self._traces, self._settings = workspace.docks, workspace.traces, workspace.settings
        self._video: VideoPanel | None = None
        self.bind(
            {
                "show_marks": self._show_marks,
                "show_trends": self._show_trends,
                "measure": self._show_measuring,
                "show_problems": self._show_problems,
                "compare_seizures": self._compare_seizures,
                "show_video": self._show_video,
                "play": lambda is_playing: self._show_video(True).play(is_playing),
            }
        )
        self.bind_both_ways({"step_frame": lambda direction: self._show_video(True).step(direction)})
        for name in ("show_video", *_VIDEO_COMMANDS):
            self.actions.allow_if(name, self.review.timeline.part.videos, "This recording has no video")

    def release(self) -> None:
        if self._video:
            self._video.release()
        super().release()

    def _show_marks(self, is_shown: bool) -> None:
        from viewer.ui.panels.marks_panel import MarksPanel

        def make() -> QWidget:
            review = self.review
            return MarksPanel(review.pane, review.marks, self._settings, self._traces, review.ui_queue)

        self._docks.set_shown("show_marks", is_shown, DockPlan("Marks", RIGHT, 400, make))

    def _show_trends(self, is_shown: bool) -> None:
        from viewer.ui.trends.trends_panel import TrendsPanel

        review = self.review

        def make() -> QWidget:
            models = review.pane, review.marks, review.worklist, review.background, self._settings
            panel = TrendsPanel(*models, self._traces, self.actions, review.ui_queue)
            panel.legend_width.connect(self._line_up)
            return panel

        share = _TALL_TRENDS_SHARE if review.background.has_many_trends else _TRENDS_SHARE
        self._docks.set_shown(
            "show_trends", is_shown, DockPlan("Trends", BOTTOM, round(self.screen.height() * share), make)
        )

    def _show_measuring(self, is_shown: bool) -> None:
        from viewer.ui.panels.measure_panel import MeasurePanel

        def make() -> QWidget:
            return MeasurePanel(self.review.timeline, self._settings, self._traces, self.review.ui_queue)

        self._docks.set_shown("measure", is_shown, DockPlan("Measure", RIGHT, 320, make))

    def _show_problems(self, is_shown: bool) -> None:
        from viewer.ui.panels.problems_panel import ProblemsPanel

        def make() -> QWidget:
            return ProblemsPanel(self.review.pane, self.review.watch, self.review.ui_queue, self._reopen)

        self._docks.set_shown("show_problems", is_shown, DockPlan("Problems", RIGHT, 400, make))

    def _show_video(self, is_shown: bool) -> "VideoPanel":
        from viewer.ui.panels.video_panel import VideoPanel

        panel = self._video or VideoPanel(self.review.pane, self._traces, self.actions, self.review.ui_queue)
        self._video = panel
        self._docks.set_shown("show_video", is_shown, DockPlan("Video", RIGHT, 440, lambda: panel))
        # A dock that floats is a window of its own, where the menus' keys do not reach.
        keys = (*_VIDEO_COMMANDS, "mark_onset", "mark_end", "lock")
        self._docks["show_video"].addActions([self.actions[name] for name in keys])
        return panel

    def _compare_seizures(self) -> None:
        from viewer.ui.dialogs.comparison import ComparisonDialog

        marks = self.review.marks
        if not marks.is_loaded:
            raise MedioError("The marks are still being read.")
        if not marks.all.seizures():
            raise MedioError("No seizure is marked yet. Drag across one, or press C for the next candidate.")
        ComparisonDialog(self.screen, self.review.pane, marks, self._settings)
