"""An open recording on screen: toolbar, traces, strip, banners and docks. Locking destroys all of it."""

from collections.abc import Callable

from PySide6.QtCore import QPoint, Qt, QTimer
from PySide6.QtWidgets import QMainWindow, QMenu, QWidget

from viewer.model.review import Review
from viewer.model.user.settings import Settings
from viewer.ui.app.banners import DamageBanner, GrowingBanner, UnreachableBanner, UnsavedBanner
from viewer.ui.app.row_scroller import RowScroller
from viewer.ui.app.status_bar import StatusBar
from viewer.ui.app.toolbar import Toolbar
from viewer.ui.commands.actions import Actions
from viewer.ui.commands.candidate_commands import CandidateCommands
from viewer.ui.commands.channel_commands import ChannelCommands
from viewer.ui.commands.command_group import CommandGroup, Workspace
from viewer.ui.commands.display_commands import DisplayCommands
from viewer.ui.commands.file_commands import FileCommands
from viewer.ui.commands.mark_commands import MarkCommands
from viewer.ui.commands.mark_file_commands import MarkFileCommands
from viewer.ui.commands.navigation_commands import NavigationCommands
from viewer.ui.commands.table import LABEL_MENU, TRACE_MENU
from viewer.ui.commands.tool_commands import ToolCommands
from viewer.ui.traces.overview_strip import OverviewStrip
from viewer.ui.traces.trace_view import TraceView
from viewer.ui.widgets.basic import column, row
from viewer.ui.widgets.docks import Docks

_LASTING_DOCKS = ("show_trends", "show_marks", "show_channels", "show_video")  # They come back at the next opening.


class ReviewScreen(QMainWindow):
    """It hands each widget the models that it shows."""

    def __init__(
        self,
        review: Review,
        settings: Settings,
        actions: Actions,
        reopen: Callable[[], None],
        open_path: Callable[[str], None],
    ) -> None:
        super().__init__()
        self.setWindowFlags(Qt.WindowType.Widget)
        self.setContextMenuPolicy(Qt.ContextMenuPolicy.NoContextMenu)
        self.setCorner(Qt.Corner.BottomRightCorner, Qt.DockWidgetArea.RightDockWidgetArea)
        self.review, self._actions = review, actions
        self.docks = Docks(self, self._dock_toggled)
        self._make_widgets(settings)
        self._lay_out()
        workspace = Workspace(review, settings, actions, self, self.traces, self.docks, self.say)
        self.marking = MarkCommands(workspace)
        self.files = FileCommands(workspace, open_path)
        self._groups: list[CommandGroup] = [
            self.marking,
            self.files,
            MarkFileCommands(workspace, self.marking),
            CandidateCommands(workspace, self.marking),
            NavigationCommands(workspace),
            DisplayCommands(workspace),
            ChannelCommands(workspace),
            ToolCommands(workspace, self.strip.set_right_margin, reopen),
        ]
        self.traces.gestures.menu_wanted.connect(self._show_menu)
        review.said.connect(self.say)
        QTimer.singleShot(0, self, self._restore_docks)

    def _make_widgets(self, settings: Settings) -> None:
        review, actions = self.review, self._actions
        pane, marks, worklist, watch = review.pane, review.marks, review.worklist, review.watch
        self.traces = TraceView(review.pages, marks, worklist, review.background, watch, settings)
        self.strip = OverviewStrip(pane, marks, worklist, review.coverage, watch, settings, self.traces)
        self.toolbar = Toolbar(pane, actions)
        self.status = StatusBar(pane, marks, worklist, review.background, watch, actions)
        self.unreachable = UnreachableBanner(watch)
        self.damaged = DamageBanner(marks, actions)
        self.unsaved = UnsavedBanner(marks, watch, actions)
        self.growing = GrowingBanner(watch, review.cursor, actions)

    def _lay_out(self) -> None:
        banners = self.unreachable, self.damaged, self.unsaved, self.growing
        layout = column(*banners, row(self.traces, RowScroller(self.review.pane)), self.strip, margin=0)
        layout.setSpacing(0)
        centre = QWidget()
        centre.setLayout(layout)
        self.setCentralWidget(centre)
        self.addToolBar(self.toolbar)
        self.setStatusBar(self.status)

    def say(self, text: str) -> None:
        """Show a passing message."""
        self.status.say(text)

    def release(self) -> None:
        """Let go of the commands and the docks, before the recording is closed."""
        for group in self._groups:
            group.release()
        self.docks.hide_all()

    def _restore_docks(self) -> None:
        wanted = self.review.reading_state.open_docks
        for name in _LASTING_DOCKS:
            if name in wanted and name not in self.docks and self.review.ui_queue.is_open:
                self._actions[name].trigger()
        self.traces.setFocus()

    def _dock_toggled(self, name: str, is_shown: bool) -> None:
        self._actions[name].setChecked(is_shown)
        if name in _LASTING_DOCKS:
            self.review.reading_state.set_dock_open(name, is_shown)
        if not is_shown:
            self.traces.setFocus()

    def _show_menu(self, place: QPoint, on_labels: bool) -> None:
        menu = QMenu(self)
        menu.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        for names in LABEL_MENU if on_labels else TRACE_MENU:
            menu.addSeparator()  # Qt shows none at the top, and one where several meet.
            menu.addActions([self._actions[name] for name in names if self._actions[name].isEnabled()])
        # The chosen command runs after the menu has gone, and must still see where it was opened.
        menu.aboutToHide.connect(lambda: QTimer.singleShot(0, self, self.traces.gestures.menu_closed))
        menu.popup(place)
