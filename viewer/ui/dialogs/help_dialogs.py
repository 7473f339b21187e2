"""The key sheet, and the dialog for an error that should not have happened."""

import platform
import traceback
from pathlib import Path

from PySide6.QtCore import Qt
from PySide6.QtGui import QGuiApplication, QKeySequence
from PySide6.QtWidgets import QGridLayout, QPlainTextEdit, QScrollArea, QWidget

import medio
from viewer.ui.commands.actions import MENUS
from viewer.ui.widgets.basic import Dialog, button, column, configured, label, named, row

_ARROWS = {"Right": "→", "Left": "←", "Up": "↑", "Down": "↓", "Return": "Enter"}
MOUSE = {
    "Drag": "Mark a seizure",
    "Shift+drag": "Note over a span",
    "Ctrl+click": "Pick an onset channel",
    "Wheel": "Scroll in time",
    "Ctrl+wheel": "Zoom",
}
_SHEET = (("&Go", "Mouse"), ("&Marks", "&Channels"), ("&View", "&Tools"), ("&File", "&Help"))


def keys_of(menu: str) -> dict[str, str]:
    """Each command's first key as this system writes it, with what it does."""
    if menu == "Mouse":
        return MOUSE
    native = {
        each.shortcuts[0].toString(QKeySequence.SequenceFormat.NativeText): each.text.rstrip("…")
        for each in MENUS[menu]
        if each and each.keys
    }
    native |= {"1 to 9": "Quick label"} if menu == "&Marks" else {}
    return {"+".join(_ARROWS.get(part, part) for part in keys.split("+")): text for keys, text in native.items()}


class KeySheet(Dialog):
    def __init__(self, parent: QWidget) -> None:
        super().__init__(parent, "Keys")
        sheet, columns = QWidget(), []
        for menus in _SHEET:
            grid = QGridLayout()
            grid.setVerticalSpacing(3)
            grid.setHorizontalSpacing(6)
            for menu in menus:
                grid.addWidget(title := label(menu.replace("&", ""), scale=1.2), grid.rowCount(), 0, 1, 2)
                title.setContentsMargins(0, 8, 0, 2)
                for keys, text in keys_of(menu).items():
                    grid.addWidget(key := label(keys), grid.rowCount(), 0, Qt.AlignmentFlag.AlignRight)
                    key.setStyleSheet("font-weight: bold")
                    grid.addWidget(label(text, muted=True), grid.rowCount() - 1, 1)
            columns.append(column(grid, None))
        sheet.setLayout(layout := row(*columns))
        layout.setSpacing(22)
        area = named(configured(QScrollArea(widgetResizable=True), frameShape=QScrollArea.Shape.NoFrame), "Keys")
        area.setWidget(sheet)
        self.run(area, width=sheet.sizeHint().width() + 70, height=sheet.sizeHint().height() + 70)


def details_of(error: BaseException) -> str:
    """Where it happened and of what kind it is. Its message is left out, since that may quote a path or a mark."""
    frames = traceback.extract_tb(error.__traceback__)[-25:]
    places = [f"{'/'.join(Path(frame.filename).parts[-2:])}:{frame.lineno} in {frame.name}" for frame in frames]
    system = (
        f"medtrace {medio.__version__}, Python {platform.python_version()}, {platform.system()} {platform.machine()}"
    )
    return "\n".join([system, *places, type(error).__name__])


class FaultDialog(Dialog):
    def __init__(self, parent: QWidget, error: BaseException, marks_are_safe: bool) -> None:
        super().__init__(parent, "Something went wrong")
        self.details = named(QPlainTextEdit(details_of(error), readOnly=True, tabChangesFocus=True), "Details")
        marks = (
            "Your marks are safe."
            if marks_are_safe
            else "Some marks are not saved yet: export them from the Marks menu."
        )
        text = (
            f"medtrace met an error that it did not expect. {marks} You can carry on; if the window misbehaves, "
            "open the recording again.\n\nThese details hold nothing about the patient, and help to mend the fault."
        )
        copy = button("&Copy the details", lambda: QGuiApplication.clipboard().setText(self.details.toPlainText()))
        self.run(label(text, wrap=True), self.details, row(copy, None), width=600, height=380)
