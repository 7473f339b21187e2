"""What can be done with marks that wait on this computer, with or without their recording."""

from collections.abc import Callable
from pathlib import Path

from PySide6.QtWidgets import QWidget

from medio import MedioError, PasswordError, Session, exchange
from viewer.model.marks.unsaved import changes_text
from viewer.model.marks.waiting import Bundle
from viewer.ui.dialogs.password_dialog import AskingDialog
from viewer.ui.widgets.basic import button, form, label, row
from viewer.ui.widgets.dialog import Dialog, tell
from viewer.ui.widgets.file_chooser import choose_file

_TABLES = ["CSV table (*.csv)", "BIDS events (*.tsv)", "JSON (*.json)"]


def name_of(bundle: Bundle) -> str:
    """The name of the recording that a bundle was made for."""
    return Path(bundle.label.path).name or "a recording whose name was not noted"


def summary_of(bundle: Bundle) -> str:
    """A bundle in one line, for the start page."""
    aside = f", {bundle.changes_set_aside:,} set aside" if bundle.changes_set_aside else ""
    folder = f"   ({Path(bundle.label.path).parent})" if bundle.label.path else ""
    return f"{changes_text(bundle.changes)}{aside}: {name_of(bundle)}{folder}"


def export(parent: QWidget, write: Callable[[Path], int]) -> None:
    """Ask where to put a table of marks. `write` makes it, and returns their number."""

    def save(path: Path, _: str) -> None:
        try:
            count = write(path)
        except MedioError as error:
            tell(parent, "Exporting failed", str(error))
        else:
            tell(parent, "Exported", f"Marks written to {path}, which is not encrypted: {count:,}.")

    choose_file(parent, "Export marks", _TABLES, save, "unsaved marks")


def export_bundle(parent: QWidget, bundle: Bundle, usual_start_time: int | None = None) -> None:
    """Export an opened bundle's marks. `usual_start_time` serves if it did not note when its recording starts."""
    start_time = usual_start_time if bundle.start_time is None else bundle.start_time
    if start_time is None:
        raise MedioError("These marks do not say when their recording starts. Choose the recording, and export there.")
    export(parent, lambda path: exchange.export_table(path, bundle.marks(), start_time))


def ask_to_discard(parent: QWidget, bundle: Bundle, done: Callable[[], object]) -> None:
    def discard() -> None:
        try:
            bundle.discard()
        except MedioError as error:
            tell(parent, "Nothing was discarded", str(error))
        else:
            done()

    text = f"{changes_text(bundle.changes)} for {name_of(bundle)} will be lost for good."
    tell(parent, "Discard the changes", text, ("Discard", discard))


class FormerPasswordDialog(AskingDialog):
    """Opens waiting edits with the passwords that were typed when they were made. There may be one for each level."""

    def __init__(
        self, parent: QWidget, bundle: Bundle, session: Session | None, done: Callable[[Bundle], object]
    ) -> None:
        super().__init__(parent, "Password", "Unlock", self._try_password, done)
        self._bundle, self._session = bundle, session
        self._typed: tuple[str, ...] = ()  # The latest tries, as many as there are levels.
        self._levels = sorted({label.level for _, label in bundle.files if label.level})
        which = " and then the ".join(f"level {level}" for level in self._levels)
        text = f"Type the {which} password that the recording had when these marks were made."
        self.run(label(text, wrap=True), form(("&Password", self.password)), self.visible)
        self.password.setFocus()

    def _try_password(self, password: str) -> Bundle:
        self._typed = (*self._typed, password)[-len(self._levels) :]
        try:
            return self._bundle.opened(self._session, self._typed)
        except PasswordError as error:
            if len(self._levels) > 1:
                raise MedioError("Now type the other password, or this one again if it was mistyped.") from error
            raise MedioError("That password is wrong, or the file of these marks is damaged.") from error

    def _forget(self) -> None:
        super()._forget()
        self._typed = ()


class WaitingDialog(Dialog):
    """Offers what can be done with one bundle on the start page.

    `give` opens a recording for the bundle: the one at a path or, if that is empty, one that the reader chooses.
    """

    def __init__(
        self, parent: QWidget, bundle: Bundle, give: Callable[[Bundle, str], None], changed: Callable[[], None]
    ) -> None:
        super().__init__(parent, "Marks that wait on this computer")
        self._bundle, self._give = bundle, give
        path = bundle.label.path
        self.finished.connect(changed)
        text = f"Not yet in the recording: {changes_text(bundle.changes)}, made for {path or name_of(bundle)}."
        advice = (
            "Open the recording, and they go in as soon as it can be written. If it has moved, choose it where it is "
            "now. You are asked before they go into a recording at another place."
        )
        buttons = [
            button("&Choose the recording…", lambda: self._open("")),
            button("&Export…", self._export),
            button("&Discard…", lambda: ask_to_discard(self, bundle, self.accept)),
        ]
        if path:
            buttons.insert(0, button("&Open the recording", lambda: self._open(path)))
        self.run(label(text, wrap=True), label(advice, muted=True, wrap=True), row(*buttons, None), width=600)

    def _open(self, path: str) -> None:
        self.accept()
        self._give(self._bundle, path)

    def _export(self) -> None:
        if self._bundle.level:
            FormerPasswordDialog(self, self._bundle, None, self._export_opened)
        else:
            self._export_opened(self._bundle)

    def _export_opened(self, bundle: Bundle) -> None:
        try:
            export_bundle(self, bundle if bundle.edits else bundle.opened())
        except MedioError as error:
            self.complain(str(error))
