"""Asking for a file, without leaving the names of folders behind."""

from collections.abc import Callable
from pathlib import Path

from PySide6.QtCore import QSettings, Qt, QTimer
from PySide6.QtWidgets import (
    QFileDialog,
    QWidget,
)


class LastFolder:
    """Where the user last saved or chose a file. It is not stored, since its name may be a patient's."""

    path = Path.home()


def file_dialog(parent: QWidget, title: str, folder: str) -> QFileDialog:
    """A file dialog that removes Qt's record of the folders visited, since their names may be patients'."""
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
    """Ask for a file to read, or with a suggested name in `save_as` for one to write.

    `chosen` gets the path and the filter. A name without an ending gets its filter's.
    """
    dialog = file_dialog(parent, title, str(LastFolder.path))
    dialog.setNameFilters(filters)
    dialog.setFileMode(QFileDialog.FileMode.AnyFile if save_as else QFileDialog.FileMode.ExistingFile)
    if save_as:
        dialog.setAcceptMode(QFileDialog.AcceptMode.AcceptSave)
        dialog.selectFile(save_as)
        dialog.setDefaultSuffix(_ending_of(filters[0]))
        dialog.filterSelected.connect(lambda name_filter: dialog.setDefaultSuffix(_ending_of(name_filter)))

    def accepted() -> None:
        path = Path(dialog.selectedFiles()[0])
        LastFolder.path = path.parent
        chosen(path, dialog.selectedNameFilter())

    dialog.accepted.connect(accepted)
    dialog.open()


def _ending_of(name_filter: str) -> str:
    """For example "csv" for "Table (*.csv)"."""
    return name_filter.rpartition(".")[2].rstrip(")")
