"""From a path to a loaded recording, by way of a password, a conversion or the demo's making."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from PySide6.QtWidgets import QFileDialog, QWidget

import medio
from medio import Keys, MedioError, PasswordError
from medio.toolkit import Progress
from viewer.model.tasks import Task, UiQueue
from viewer.model.user import storage
from viewer.ui.dialogs.password_dialog import PasswordDialog
from viewer.ui.widgets.dialog import tell
from viewer.ui.widgets.file_chooser import file_dialog
from viewer.ui.widgets.working import Working

if TYPE_CHECKING:
    from viewer.model.loading import Loaded

_FOLDERS = (".medd", ".mefd")
_MOST_NOTICES = 12


def _load(path: str, password: str | Keys | None) -> "Loaded":
    from viewer.model import loading  # It brings in the compiler, which the UI thread must not wait for.

    return loading.load(path, password)


class Opener:
    """Opens recordings off the window's thread.

    Each attempt ends in `opened`, or in `failed` with a message, which is empty if the user gave up.
    """

    def __init__(
        self,
        parent: QWidget,
        waiting: Callable[[str], Callable[[float], None]],
        opened: Callable[["Loaded"], None],
        failed: Callable[[str], None],
    ) -> None:
        self._parent, self._waiting, self._opened, self._failed = parent, waiting, opened, failed
        self.ui_queue = UiQueue()

    def cancel(self) -> None:
        """Ignore whatever is being opened."""
        self.ui_queue.is_open = False
        self.ui_queue = UiQueue()

    def open(self, path: str, password: str | Keys | None = None, intro: str = "") -> None:
        """`intro` is what the password dialog says, if one is needed."""
        if path.lower().endswith(medio.EDF_SUFFIXES):
            self._offer_conversion(Path(path).absolute())
            return

        def refused(error: MedioError) -> None:
            if isinstance(error, PasswordError):
                self._ask_for_password(path, intro or f"{Path(path).name} is encrypted.", error.hints)
            else:
                self._failed(str(error))

        self.cancel()
        Task(self.ui_queue, lambda _: _load(path, password), self._opened, refused, self._waiting("Opening…"))

    def _ask_for_password(self, path: str, intro: str, hints: dict[int, str]) -> None:
        self._waiting("")
        dialog = PasswordDialog(self._parent, path, intro, hints, lambda typed: _load(path, typed), self._opened)
        dialog.rejected.connect(lambda: self._failed(""))

    def open_demo(self) -> None:
        def make(progress: Progress) -> tuple[Path, str]:
            from viewer.engine import compiling
            from viewer.engine.demo import recording as demo

            compiling.watch()
            return demo.ensure_demo(storage.folder("data") / "demo", progress), demo.PASSWORD

        def made(found: tuple[Path, str]) -> None:
            path, password = found
            intro = "The demo is synthetic EEG of no real patient, encrypted as a real recording would be."
            self.open(str(path), intro=f"{intro}\n\nIts password is:  {password}")

        self.cancel()
        Task(self.ui_queue, make, made, lambda error: self._failed(str(error)), self._waiting("Making the demo…"))

    def _offer_conversion(self, source: Path) -> None:
        from viewer.ui.dialogs.export_dialog import ConvertDialog

        def ask_how() -> None:
            ConvertDialog(self._parent, source, partial(self._convert, source))

        copy = source.with_suffix(".medd")
        if not source.is_file():
            self._failed(f"{source} does not exist. Check the name, and that its disk is connected.")
        elif copy.is_dir():
            text = f"{copy.name} lies beside it. If that is its MED copy, your marks are in there."
            choices = ("Open that", lambda: self.open(str(copy))), ("Convert again…", ask_how)
            tell(self._parent, f"{source.name} may have been converted", text, *choices)
        else:
            ask_how()

    def _convert(self, source: Path, target: Path, options: dict[str, Any]) -> None:
        def convert(progress: Progress) -> list[str]:
            return medio.convert(source, target, progress=progress, **options)

        def done(notices: list[str]) -> None:
            passwords = options["passwords"]
            self.open(str(target), passwords.level_1 if passwords else None)
            if notices:
                tell(self._parent, "Converted", "\n\n".join(notices[:_MOST_NOTICES]))

        Working(self._parent, self.ui_queue, "Converting", convert, done)


def choose_recording(parent: QWidget, folder: str, chosen: Callable[[str], None], any_folder: bool = False) -> None:
    """A recording is a file or a folder, and no system's own dialog takes both."""
    dialog = file_dialog(parent, "Open a folder of MEF 2 files" if any_folder else "Open a recording", folder)
    dialog.setFileMode(QFileDialog.FileMode.Directory if any_folder else QFileDialog.FileMode.ExistingFile)

    def entered(path: str) -> None:
        if path.lower().endswith(_FOLDERS):
            dialog.reject()
            chosen(path)

    if not any_folder:
        dialog.setOption(QFileDialog.Option.DontUseNativeDialog)
        dialog.setNameFilters(["Recordings (*.medd *.mefd *.tar *.mef *.maf *.edf *.bdf *.rec)", "All files (*)"])
        dialog.directoryEntered.connect(entered)
    dialog.fileSelected.connect(chosen)
    dialog.open()
