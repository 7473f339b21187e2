"""Asking for a password. Keys are derived off the UI thread, and the password is never kept."""

from collections.abc import Callable
from typing import Any

from PySide6.QtWidgets import QCheckBox, QLineEdit, QWidget

import medio
from medio import MedioError
from viewer.model.tasks import Task
from viewer.ui.widgets.basic import button, form, label, row
from viewer.ui.widgets.dialog import Dialog


class AskingDialog(Dialog):
    """Asks for a password until `attempt` raises no error for it, and gives what that returned to `done`."""

    def __init__(
        self, parent: QWidget, title: str, action: str, attempt: Callable[[str], Any], done: Callable[[Any], object]
    ) -> None:
        super().__init__(parent, title, action)
        self._attempt, self._done = attempt, done
        self._action = action
        self.password = QLineEdit(echoMode=QLineEdit.EchoMode.Password)
        self.visible = QCheckBox("&Show")
        self.visible.toggled.connect(self._show_typing)
        self.finished.connect(self._forget)

    def _show_typing(self, is_shown: bool) -> None:
        self.password.setEchoMode(QLineEdit.EchoMode.Normal if is_shown else QLineEdit.EchoMode.Password)

    def _forget(self) -> None:
        self.password.setText("")

    def _set_busy(self, busy: bool) -> None:
        self.password.setReadOnly(busy)
        self.ok.setEnabled(not busy)
        self.ok.setText("Checking…" if busy else self._action)

    def submit(self) -> None:
        typed = self.password.text()
        if not typed:
            raise MedioError("Type the password.")
        self.complain("")
        self._set_busy(True)
        Task(self.ui_queue, lambda _: self._attempt(typed), self._worked, self._failed)

    def _worked(self, result: Any) -> None:
        self.accept()
        self._done(result)

    def _failed(self, error: MedioError) -> None:
        self._set_busy(False)
        self.complain(self._complaint_about(error))
        self.password.selectAll()
        self.password.setFocus()

    def _complaint_about(self, error: MedioError) -> str:
        return str(error)


class PasswordDialog(AskingDialog):
    """Asks for a recording's password, with the hints that it stores."""

    def __init__(
        self,
        parent: QWidget,
        path: str,
        intro: str,
        hints: dict[int, str],
        attempt: Callable[[str], Any],
        done: Callable[[Any], object],
    ) -> None:
        super().__init__(parent, "Password", "Unlock", attempt, done)
        lines = ["The level 1 password shows the signals. Level 2 also shows the identity and the date."]
        lines += [f"Hint for level {level}: {hint}" for level, hint in hints.items()]
        self.hints = label("\n".join(lines), muted=True, wrap=True)
        forgot = button("&Forgot the password?", lambda: RecoveryDialog(self, path, self.password.setText))
        forgot.setFlat(True)
        self.run(
            label(intro, wrap=True),
            form(("&Password", self.password)),
            self.hints,
            row(self.visible, None, forgot),
            width=500,
        )
        self.password.setFocus()

    def _complaint_about(self, error: MedioError) -> str:
        if isinstance(error, medio.WrongPasswordError):
            return "That password is wrong. Check Caps Lock and try again."
        return str(error)


class RecoveryDialog(AskingDialog):
    """Reveals the passwords to whoever has that of level 3. `recovered` gets the highest of them."""

    def __init__(self, parent: QWidget, path: str, recovered: Callable[[str], object]) -> None:
        super().__init__(
            parent,
            "Recover the passwords",
            "Recover",
            lambda typed: medio.med.recover_passwords(path, typed),
            recovered,
        )
        self.found = label(
            "A MED recording may have a level 3 password, usually kept by whoever runs the recording system. "
            "It reveals the other two.",
            wrap=True,
        )
        self.run(self.found, form(("&Level 3 password", self.password)), self.visible)

    def _worked(self, result: dict[int, str]) -> None:
        """Stay open, so that the passwords can be read."""
        self._set_busy(False)
        self.found.setText("\n".join(f"Level {level} password:  {password}" for level, password in result.items()))
        self._done(result[max(result)])
        self.ok.hide()
        self.buttons.buttons()[-1].setText("Close")
