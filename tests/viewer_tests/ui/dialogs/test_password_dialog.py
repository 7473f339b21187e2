"""Asking for a recording's password."""

from PySide6.QtWidgets import QAbstractButton
from support import Sample

from viewer.ui.dialogs.password_dialog import PasswordDialog, RecoveryDialog


def test_a_forgotten_password_is_recovered_in_the_dialog(reader):
    reader.window.open_path(str(Sample("med/enc11").path))
    asking = reader.dialog(PasswordDialog)
    next(each for each in asking.findChildren(QAbstractButton) if "Forgot" in each.text()).click()
    recovery = reader.answer("recovery-three", RecoveryDialog)
    reader.until(lambda: "level-one-pw" in recovery.found.text())
    assert asking.password.text() == "pässwört-密"
