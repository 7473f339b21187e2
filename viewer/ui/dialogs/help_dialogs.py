"""The key sheet, and the dialog for an error that should not have happened."""

import platform
import traceback
from pathlib import Path

from PySide6.QtCore import Qt
from PySide6.QtGui import QGuiApplication
from PySide6.QtWidgets import QGridLayout, QPlainTextEdit, QScrollArea, QWidget

import medio
from viewer.ui.widgets.basic import button, column, label, named, row
from viewer.ui.widgets.dialog import Dialog

_GROUPS_PER_COLUMN = 2
_ROOM_AROUND_SHEET = 70  # Pixels for the dialog's margins and its button.
_MOST_FRAMES = 25  # Of a traceback, counted from where the error was raised.


class KeySheet(Dialog):
    """Lists the keys. `groups` maps each heading to its rows of keys and what they do, in reading order."""

    def __init__(self, parent: QWidget, groups: dict[str, list[tuple[str, str]]]) -> None:
        super().__init__(parent, "Keys")
        headings = list(groups)
        columns = row()
        columns.setSpacing(22)
        for first in range(0, len(headings), _GROUPS_PER_COLUMN):
            grid = QGridLayout()
            grid.setVerticalSpacing(3)
            grid.setHorizontalSpacing(6)
            for heading in headings[first : first + _GROUPS_PER_COLUMN]:
                _add_group(grid, heading, groups[heading])
            columns.addLayout(column(grid, None))
        sheet = QWidget()
        sheet.setLayout(columns)
        area = named(QScrollArea(widgetResizable=True), "Keys")
        area.setFrameShape(QScrollArea.Shape.NoFrame)
        area.setWidget(sheet)
        size = sheet.sizeHint()
        self.run(area, width=size.width() + _ROOM_AROUND_SHEET, height=size.height() + _ROOM_AROUND_SHEET)


def _add_group(grid: QGridLayout, heading: str, rows: list[tuple[str, str]]) -> None:
    title = label(heading, scale=1.2)
    title.setContentsMargins(0, 8, 0, 2)
    grid.addWidget(title, grid.rowCount(), 0, 1, 2)
    for keys, text in rows:
        line = grid.rowCount()
        keys_label = label(keys)
        keys_label.setStyleSheet("font-weight: bold")
        grid.addWidget(keys_label, line, 0, Qt.AlignmentFlag.AlignRight)
        grid.addWidget(label(text, muted=True), line, 1)


def details_of(error: BaseException) -> str:
    """Where an error happened and of what kind it is. Its message is left out, as that may quote a path or a mark."""
    versions = f"medtrace {medio.__version__}, Python {platform.python_version()}"
    lines = [f"{versions}, {platform.system()} {platform.machine()}"]
    for frame in traceback.extract_tb(error.__traceback__)[-_MOST_FRAMES:]:
        folder_and_file = "/".join(Path(frame.filename).parts[-2:])
        lines.append(f"{folder_and_file}:{frame.lineno} in {frame.name}")
    lines.append(type(error).__name__)
    return "\n".join(lines)


class FaultDialog(Dialog):
    """Says that medtrace is at fault, and whether the marks are safe."""

    def __init__(self, parent: QWidget, error: BaseException, marks_are_safe: bool) -> None:
        super().__init__(parent, "Something went wrong")
        self.details = named(QPlainTextEdit(details_of(error), readOnly=True, tabChangesFocus=True), "Details")
        if marks_are_safe:
            marks = "Your marks are safe."
        else:
            marks = "Some marks are not saved yet: export them from the Marks menu."
        text = (
            f"medtrace met an error that it did not expect. {marks} You can carry on; if the window misbehaves, "
            "open the recording again.\n\nThese details hold nothing about the patient, and help to mend the fault."
        )
        copy = button("&Copy the details", lambda: QGuiApplication.clipboard().setText(self.details.toPlainText()))
        self.run(label(text, wrap=True), self.details, row(copy, None), width=600, height=380)
