"""Asking for a password. Keys are derived off the UI thread, and the password is never kept."""

from collections.abc import Callable
from typing import Any

from PySide6.QtWidgets import QCheckBox, QLineEdit, QWidget

import medio
from medio import MedioError, PasswordError
from viewer.model.tasks import Task
from viewer.ui.widgets.basic import Dialog, button, form, label, row


class AskingDialog(Dialog):
    """Tries what is typed until `attempt` raises no error."""

    def __init__(
        self, parent: QWidget, title: str, action: str, attempt: Callable[[str], Any], done: Callable[[Any], object]
    ) -> None:
        super().__init__(parent, title, action)
        self._attempt, self._done, self._action = attempt, done, action
        self.password = QLineEdit(echoMode=QLineEdit.EchoMode.Password)
        self.visible = QCheckBox("&Show")
        self.visible.toggled.connect(
            lambda shown: self.password.setEchoMode(QLineEdit.EchoMode.Normal if shown else QLineEdit.EchoMode.Password)
        )
        self.finished.connect(self._forget)

    def _forget(self) -> None:
        self.password.setText("")

    def _set_busy(self, busy: bool) -> None:
        self.password.setReadOnly(busy)
        self.ok.setEnabled(not busy)
        self.ok.setText("Checking…" if busy else self._action)

    def submit(self) -> None:
        if not (typed := self.password.text()):
            raise MedioError("Type the password.")
        self.complain("")
        self._set_busy(True)
        Task(self.ui_queue, lambda _: self._attempt(typed), self._worked, self._failed)

    def _worked(self, result: Any) -> None:
        self.accept()
        self._done(result)

    def _failed(self, error: MedioError) -> None:
        self._set_busy(False)
        is_wrong = isinstance(error, PasswordError) and "does not open" in str(error)
        self.complain("That password is wrong. Check Caps Lock and try again." if is_wrong else str(error))
        self.password.selectAll()
        self.password.setFocus()


class PasswordDialog(AskingDialog):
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
        levels = "The level 1 password shows the signals. Level 2 also shows the identity and the date."
        self.hints = label(
            "\n".join([levels, *(f"Hint for level {level}: {hint}" for level, hint in hints.items())]),
            muted=True,
            wrap=True,
        )
        forgot = button("&Forgot the password?", lambda: RecoveryDialog(self, path))
        forgot.setFlat(True)
        self.run(
            label(intro, wrap=True),
            form(("&Password", self.password)),
            self.hints,
            row(self.visible, None, forgot),
            width=500,
        )
        self.password.setFocus()


class RecoveryDialog(AskingDialog):
    def __init__(self, parent: QWidget, path: str) -> None:
        super().__init__(
            parent,
            "Recover the passwords",
            "Recover",
            lambda typed: medio.med.recover_passwords(path, typed),
            lambda found: None,
        )
        self.found = label(
            "A MED recording may have a level 3 password, usually kept by whoever runs the recording system. "
            "It reveals the other two.",
            wrap=True,
        )
        self.run(self.found, form(("&Level 3 password", self.password)), self.visible)

    def _worked(self, result: dict[int, str]) -> None:
        self._set_busy(False)
        self.found.setText("\n".join(f"Level {level} password:  {password}" for level, password in result.items()))
        for dialog in [each for each in (self.parentWidget(),) if isinstance(each, PasswordDialog)]:
            dialog.password.setText(result[max(result)])
        self.ok.hide()
        self.buttons.buttons()[-1].setText("Close")
