"""An open recording on screen: toolbar, traces, strip, banners and docks. Locking destroys all of it."""

from collections.abc import Callable
from typing import Any

from PySide6.QtCore import QPoint, Qt, QTimer
from PySide6.QtWidgets import QDockWidget, QMainWindow, QMenu, QScrollBar, QWidget

from viewer.model.marks.saver import SaveState
from viewer.model.review import Review
from viewer.ui.app import save_notices
from viewer.ui.app.status_bar import StatusBar
from viewer.ui.app.toolbar import Toolbar
from viewer.ui.commands.actions import Actions
from viewer.ui.commands.display_commands import DisplayCommands
from viewer.ui.commands.file_commands import FileCommands
from viewer.ui.commands.mark_commands import MarkCommands
from viewer.ui.commands.navigation_commands import NavigationCommands
from viewer.ui.commands.tool_commands import ToolCommands
from viewer.ui.traces.overview_strip import OverviewStrip
from viewer.ui.traces.trace_view import TraceView
from viewer.ui.widgets.basic import Banner, column, named, row

_TRACE_MENU = (
    "edit_mark",
    "clip_mark",
    "delete_mark",
    "",
    "mark_onset",
    "mark_end",
    "add_note",
    "",
    "accept_candidate",
    "reject_candidate",
    "",
    "copy_page",
)
_LABEL_MENU = (
    "step_gain:1",
    "step_gain:-1",
    "autoscale",
    "",
    "hide_traces",
    "show_all_traces",
    "toggle_bad",
    "use_selected_traces",
    "",
    "deselect",
)
_LASTING_DOCKS = ("show_trends", "show_marks", "show_channels", "show_video")
_LEAST_DOCK_HEIGHT = 300


class ReviewScreen(QMainWindow):
    def __init__(
        self, review: Review, actions: Actions, reopen: Callable[[], None], open_path: Callable[[str], None]
    ) -> None:
        super().__init__()
        self.setWindowFlags(Qt.WindowType.Widget)
        self.review, self.commands, self.reopen, self.open_path = review, actions, reopen, open_path
        self.docks: dict[str, QDockWidget] = {}
        self.traces = TraceView(review)
        self.toolbar, self.status = Toolbar(review, actions), StatusBar(review, actions)
        self.strip = OverviewStrip(review, self.traces)
        self._rows = named(QScrollBar(), "Scroll through the traces")
        self._rows.hide()
        self._rows.actionTriggered.connect(lambda: review.view.set(first_row=self._rows.sliderPosition()))
        self.unreachable = Banner(("Try again", review.look_at_files))
        self.damaged = Banner(("Show the problems", self._show_problems))
        self.unsaved = Banner(
            ("Review…", actions["review_unsaved"].trigger),
            ("Export marks…", actions["export_marks"].trigger),
            ("Try again", review.marks.saver.look_now),
        )
        self.growing = Banner(("Stay at the end", actions["stay_at_end"].trigger))
        layout = column(
            self.unreachable,
            self.damaged,
            self.unsaved,
            self.growing,
            row(self.traces, self._rows),
            self.strip,
            margin=0,
        )
        layout.setSpacing(0)
        self.setCentralWidget(centre := QWidget())
        centre.setLayout(layout)
        self.addToolBar(self.toolbar)
        self.setStatusBar(self.status)
        self.setContextMenuPolicy(Qt.ContextMenuPolicy.NoContextMenu)
        self.setCorner(Qt.Corner.BottomRightCorner, Qt.DockWidgetArea.RightDockWidgetArea)
        self.marking = MarkCommands(self)
        self._owners = [
            self.marking,
            NavigationCommands(self),
            DisplayCommands(self),
            ToolCommands(self),
            FileCommands(self),
        ]
        for owner in self._owners:
            actions.bind(owner)
            owner.update()
        self.traces.gestures.menu_wanted.connect(self._show_menu)
        review.view.changed.connect(self._show_rows)
        review.overview_changed.connect(self._show_banners)
        review.marks.state_changed.connect(self._show_banners)
        QTimer.singleShot(0, self, self._restore_docks)

    def _restore_docks(self) -> None:
        for command in _LASTING_DOCKS:
            if command in self.review.open_docks and command not in self.docks and self.review.ui_queue.is_open:
                self.commands[command].trigger()
        self.traces.setFocus()

    def _dock_toggled(self, command: str) -> None:
        self.commands[command].setChecked(shown := not self.docks[command].isHidden())
        others = [each for each in self.review.open_docks if each != command]
        self.review.open_docks = others + [command] * (shown and command in _LASTING_DOCKS)

    def release(self) -> None:
        for owner in self._owners:
            owner.release()
            self.commands.unbind(owner)
        for dock in self.docks.values():
            dock.toggleViewAction().toggled.disconnect()
            dock.hide()

    def say(self, text: str) -> None:
        self.status.say(text)

    def show_dock(
        self, command: str, shown: bool, title: str, area: Qt.DockWidgetArea, size: int, make: Callable[[], QWidget]
    ) -> Any:
        """Returns its widget, which is made on first use."""
        if command not in self.docks:
            self.docks[command] = dock = QDockWidget(title, self)
            dock.setWidget(make())
            dock.toggleViewAction().toggled.connect(lambda: self._dock_toggled(command))
            beside = [each for each in self.docks.values() if each.isVisible() and self.dockWidgetArea(each) == area]
            self.addDockWidget(area, dock)
            if beside and self.height() / (len(beside) + 1) < _LEAST_DOCK_HEIGHT:
                self.tabifyDockWidget(beside[-1], dock)
            if area == Qt.DockWidgetArea.BottomDockWidgetArea:
                self.resizeDocks([dock], [size], Qt.Orientation.Vertical)
            else:
                self.resizeDocks([dock], [max([size, *(each.width() for each in beside)])], Qt.Orientation.Horizontal)
        self.docks[command].setVisible(shown)
        self.docks[command].raise_()
        self._dock_toggled(command)
        if not shown:
            self.traces.setFocus()
        return self.docks[command].widget()

    def _show_rows(self) -> None:
        scrolling, _, fit = self.review.view.split_rows()
        self._rows.setRange(0, max(0, len(scrolling) - fit))
        self._rows.setPageStep(fit)
        self._rows.setValue(self.review.view.first_row)
        if self._rows.isHidden() == (len(scrolling) > fit):
            # Later, since this may be the middle of a resize, in which Qt would not lay it out.
            QTimer.singleShot(0, self, lambda: self._rows.setVisible(self._rows.maximum() > 0))

    def _show_banners(self) -> None:
        review, marks = self.review, self.review.marks
        self.unreachable.say(
            review.trouble
            and (
                "The recording cannot be reached. Check its disk or network share. Your marks are kept, "
                "and new ones wait on this computer."
            )
        )
        self.growing.say("This recording is still being written." * (review.is_growing and not review.stay_at_end))
        self.damaged.say(save_notices.damage_text(marks))
        self.unsaved.say(save_notices.banner_text(marks, is_unreachable=bool(review.trouble)))
        review_button, *others = self.unsaved.buttons
        review_button.setVisible(bool(marks.report.set_aside or marks.offers))
        for each in others:
            each.setVisible(marks.state in (SaveState.WAITING, SaveState.AT_RISK))

    def _show_problems(self) -> None:
        if not self.commands["show_problems"].isChecked():
            self.commands["show_problems"].trigger()

    def _show_menu(self, place: QPoint, on_labels: bool) -> None:
        menu = QMenu(self)
        menu.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        for name in _LABEL_MENU if on_labels else _TRACE_MENU:
            if not name:
                menu.addSeparator()
            elif self.commands[name].isEnabled():
                menu.addAction(self.commands[name])
        menu.aboutToHide.connect(lambda: QTimer.singleShot(0, self, self.traces.gestures.menu_closed))
        menu.popup(place)
