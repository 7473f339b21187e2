"""Small widgets that the rest are built from. Text from a recording is always shown as plain text."""

import html
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any, TypeVar

from PySide6.QtCore import QEvent, QObject, QSettings, Qt, QTimer
from PySide6.QtGui import QKeyEvent
from PySide6.QtWidgets import (
    QBoxLayout,
    QDialog,
    QDialogButtonBox,
    QFileDialog,
    QFormLayout,
    QFrame,
    QHBoxLayout,
    QLabel,
    QLayout,
    QMessageBox,
    QProgressDialog,
    QPushButton,
    QVBoxLayout,
    QWidget,
)

from medio import CancelledError, MedioError
from medio.toolkit import Progress
from viewer.model.tasks import Task, UiQueue

Widget = TypeVar("Widget", bound=QWidget)
_LIST_KEYS = {
    Qt.Key.Key_Up,
    Qt.Key.Key_Down,
    Qt.Key.Key_Space,
    Qt.Key.Key_Home,
    Qt.Key.Key_End,
    Qt.Key.Key_PageUp,
    Qt.Key.Key_PageDown,
}


def label(
    text: str = "", *, muted: bool = False, alarm: bool = False, wrap: bool = False, scale: float = 1.0
) -> QLabel:
    made = QLabel()
    made.setTextFormat(Qt.TextFormat.PlainText)
    made.setText(text)
    made.setWordWrap(wrap)
    made.setProperty("muted", muted)
    made.setProperty("alarm", alarm)
    if scale != 1:
        font = made.font()
        font.setPointSizeF(font.pointSizeF() * scale)
        made.setFont(font)
    return made


def tooltip(text: str) -> str:
    return f"<qt>{html.escape(text)}</qt>" if text else ""


def named(widget: Widget, name: str, tip: str = "") -> Widget:
    widget.setAccessibleName(name)
    widget.setToolTip(tooltip(tip))
    return widget


def configured(widget: Widget, **properties: object) -> Widget:
    for name, value in properties.items():
        widget.setProperty(name, value)
    return widget


def button(text: str, run: Callable[[], object], tip: str = "") -> QPushButton:
    made = named(QPushButton(text), text.replace("&&", "\0").replace("&", "").replace("\0", "&"), tip)
    made.setAutoDefault(False)
    made.clicked.connect(lambda: run())
    return made


def _filled(layout: QBoxLayout, parts: Iterable[QWidget | QLayout | None]) -> None:
    for part in parts:
        if part is None:
            layout.addStretch()
        else:
            layout.addLayout(part) if isinstance(part, QLayout) else layout.addWidget(part)


def row(*parts: QWidget | QLayout | None) -> QHBoxLayout:
    """None is a stretch."""
    _filled(layout := QHBoxLayout(), parts)
    return layout


def column(*parts: QWidget | QLayout | None, margin: int | None = None) -> QVBoxLayout:
    _filled(layout := QVBoxLayout(), parts)
    if margin is not None:
        layout.setContentsMargins(margin, margin, margin, margin)
    return layout


def form(*fields: tuple[str, QWidget]) -> QFormLayout:
    layout = QFormLayout()
    layout.setFieldGrowthPolicy(QFormLayout.FieldGrowthPolicy.AllNonFixedFieldsGrow)
    for title, widget in fields:
        widget.setAccessibleName(widget.accessibleName() or title.replace("&", ""))
        layout.addRow(title, widget)
    return layout


class OwnKeys(QObject):
    """Lets a list or slider keep the keys that otherwise page the traces, while it has the focus."""

    def __init__(self, widget: QWidget, *more: Qt.Key) -> None:
        super().__init__(widget)
        self._keys = _LIST_KEYS | set(more)
        widget.installEventFilter(self)

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        if event.type() == QEvent.Type.ShortcutOverride and isinstance(event, QKeyEvent) and event.key() in self._keys:
            event.accept()
            return True
        return False


class Dialog(QDialog):
    """Never blocks the event loop: `run` opens it, and `submit` either closes it or shows why not."""

    def __init__(self, parent: QWidget, title: str, action: str | None = None) -> None:
        super().__init__(parent)
        self.setWindowTitle(title)
        self.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        self.error = label(alarm=True, wrap=True)
        self.error.hide()
        kinds = QDialogButtonBox.StandardButton
        self.buttons = QDialogButtonBox(kinds.Ok | kinds.Cancel if action else kinds.Close)
        if action:
            self.ok = self.buttons.button(kinds.Ok)
            self.ok.setText(action)
        self.buttons.accepted.connect(self._try)
        self.buttons.rejected.connect(self.reject)
        self.ui_queue = UiQueue()  # For its own background work, which must not outlive it.
        self.finished.connect(lambda: setattr(self.ui_queue, "is_open", False))

    def run(self, *parts: QWidget | QLayout | None, width: int = 440, height: int = 0) -> None:
        self.setLayout(layout := column(*parts, self.error, self.buttons, margin=16))
        layout.setSpacing(10)
        room = self.screen().availableGeometry()
        width = min(width, room.width() - 20)
        self.resize(
            width,
            min(
                max(height, self.heightForWidth(width), self.sizeHint().height() * (not self.hasHeightForWidth())),
                room.height() - 60,
            ),
        )
        self.open()
        self.setFocus()
        self.focusNextChild()

    def complain(self, text: str) -> None:
        self.error.setText(text)
        self.error.setVisible(bool(text))
        self.resize(self.width(), max(self.height(), self.heightForWidth(self.width())))

    def _try(self) -> None:
        try:
            self.submit()
        except MedioError as error:
            self.complain(str(error))

    def submit(self) -> None:
        self.accept()


def tell(
    parent: QWidget, title: str, text: str, *choices: tuple[str, Callable[[], object]], cancel: str = "Cancel"
) -> QMessageBox:
    """A message. With `choices` it is a question that can also be cancelled."""
    box = QMessageBox(QMessageBox.Icon.NoIcon, title, text, parent=parent)
    box.setTextFormat(Qt.TextFormat.PlainText)
    box.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
    box.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
    runs = {box.addButton(name, QMessageBox.ButtonRole.AcceptRole): run for name, run in choices}
    box.addButton(cancel if choices else "OK", QMessageBox.ButtonRole.RejectRole)
    box.finished.connect(lambda: runs.get(box.clickedButton(), lambda: None)())  # type: ignore[call-overload]
    box.open()
    return box


class LastFolder:
    """Where the user last saved or chose a file. It is not stored, since its name may be a patient's."""

    path = Path.home()


def file_dialog(parent: QWidget, title: str, folder: str) -> QFileDialog:
    """Qt stores the folders visited as a dialog goes, and their names may be patients'. This one takes them out."""
    dialog = QFileDialog(parent, title, folder)
    dialog.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
    dialog.destroyed.connect(lambda: QTimer.singleShot(0, _forget_folders))
    return dialog


def _forget_folders() -> None:
    stored = QSettings(QSettings.Scope.UserScope, "QtProject")
    for key in ("FileDialog/history", "FileDialog/lastVisited"):
        stored.remove(key)


def choose_file(
    parent: QWidget, title: str, filters: list[str], chosen: Callable[[Path, str], object], save_as: str | None = None
) -> None:
    """`chosen` gets the path and the filter. With `save_as`, a name without an ending gets its filter's."""
    dialog = file_dialog(parent, title, str(LastFolder.path))
    dialog.setNameFilters(filters)
    dialog.setFileMode(QFileDialog.FileMode.AnyFile if save_as else QFileDialog.FileMode.ExistingFile)
    if save_as:
        dialog.setAcceptMode(QFileDialog.AcceptMode.AcceptSave)
        dialog.selectFile(save_as)
        dialog.filterSelected.connect(lambda name: dialog.setDefaultSuffix(name.rpartition(".")[2].rstrip(")")))
        dialog.filterSelected.emit(filters[0])
    dialog.accepted.connect(lambda: setattr(LastFolder, "path", Path(dialog.selectedFiles()[0]).parent))
    dialog.accepted.connect(lambda: chosen(Path(dialog.selectedFiles()[0]), dialog.selectedNameFilter()))
    dialog.open()


class Working(QProgressDialog):
    """Runs long work off the UI thread, with progress and Cancel."""

    def __init__(
        self,
        parent: QWidget,
        ui_queue: UiQueue,
        title: str,
        work: Callable[[Progress], Any],
        done: Callable[[Any], object],
    ) -> None:
        super().__init__(f"{title}…", "Cancel", 0, 1000, parent)
        self.setWindowTitle("medtrace")
        self.setMinimumWidth(380)
        self.setWindowModality(Qt.WindowModality.WindowModal)
        self.setAutoReset(False)
        self._parent, self._title, self._done = parent, title, done
        self.is_running = True
        self._task = Task(ui_queue, work, self._finished, self._failed, self._progressed)
        self.canceled.connect(self._task.cancel)
        self.show()

    def _progressed(self, fraction: float) -> None:
        # `setValue` would run the event loop from within itself.
        for bar in self.children():
            if hasattr(bar, "setFormat") and hasattr(bar, "setValue"):
                bar.setValue(round(1000 * fraction))

    def _end(self) -> None:
        self.is_running = False
        self.reset()
        self.hide()
        self.deleteLater()

    def _finished(self, result: Any) -> None:
        self._end()
        self._done(result)

    def _failed(self, error: MedioError) -> None:
        self._end()
        if not isinstance(error, CancelledError):
            tell(self._parent, f"{self._title} failed", str(error))


class Banner(QFrame):
    """One line above the traces about a state that lasts, with what can be done about it."""

    def __init__(self, *actions: tuple[str, Callable[[], object]]) -> None:
        super().__init__()
        self.text = label(wrap=True)
        self.buttons = [button(*action) for action in actions]
        layout = row(self.text, *self.buttons)
        layout.setStretch(0, 1)
        layout.setContentsMargins(10, 3, 6, 3)
        self.setLayout(layout)
        self.hide()

    def say(self, text: str) -> None:
        self.text.setText(text)
        self.setVisible(bool(text))
