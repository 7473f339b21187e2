"""Dialogs and messages that never block the event loop."""

from collections.abc import Callable

from PySide6.QtCore import Qt
from PySide6.QtWidgets import (
    QDialog,
    QDialogButtonBox,
    QLayout,
    QMessageBox,
    QWidget,
)

from medio import MedioError
from viewer.model.tasks import UiQueue
from viewer.ui.widgets.basic import column, label


class Dialog(QDialog):
    """A dialog with one action, or only Close. `run` opens it, and `submit` either closes it or shows why not."""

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
        self.buttons.accepted.connect(self._try_to_submit)
        self.buttons.rejected.connect(self.reject)
        self.ui_queue = UiQueue()  # For its own background work, which must not outlive it.
        self.finished.connect(self._end_background_work)

    def _end_background_work(self) -> None:
        self.ui_queue.is_open = False

    def run(self, *parts: QWidget | QLayout | None, width: int = 440, height: int = 0) -> None:
        """Lay out the parts above the buttons, and open the dialog at a size that fits the screen."""
        layout = column(*parts, self.error, self.buttons, margin=16)
        layout.setSpacing(10)
        self.setLayout(layout)
        room = self.screen().availableGeometry()
        width = min(width, room.width() - 20)
        needed = self.heightForWidth(width) if self.hasHeightForWidth() else self.sizeHint().height()
        self.resize(width, min(max(height, needed), room.height() - 60))
        self.open()
        self.setFocus()
        self.focusNextChild()

    def complain(self, text: str) -> None:
        """Show why it cannot be submitted, or with an empty text stop showing that."""
        self.error.setText(text)
        self.error.setVisible(bool(text))
        self.resize(self.width(), max(self.height(), self.heightForWidth(self.width())))

    def _try_to_submit(self) -> None:
        try:
            self.submit()
        except MedioError as error:
            self.complain(str(error))

    def submit(self) -> None:
        """Carry out the action. A MedioError keeps the dialog open, and is shown in it."""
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

    def run_chosen() -> None:
        for choice, run in runs.items():
            if choice is box.clickedButton():
                run()

    box.finished.connect(run_chosen)
    box.open()
    return box
