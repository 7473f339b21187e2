"""Clipping a part of a recording."""

import pytest
from PySide6.QtWidgets import QMessageBox
from support import SECOND, copy

import medio
from viewer.ui.dialogs.export_dialog import NEW_PASSWORD, TargetDialog


def test_a_seizure_is_clipped_with_its_password_or_deidentified_with_a_new_one(reader, demo_path, tmp_path):
    reader.open(copy(demo_path, tmp_path), "demo", at="750")
    reader.drag(reader.paging.start + SECOND, reader.paging.start + 5 * SECOND)
    for name, password in (("same.medd", "demo"), ("other.medd", "new")):
        reader.press("K")
        dialog = reader.dialog(TargetDialog)
        dialog.target.setText(str(tmp_path / name))
        dialog.video.setChecked(True)
        dialog.deidentify.setChecked(password == "new")
        assert (dialog.protection.currentText() == NEW_PASSWORD) == (password == "new")
        dialog.password.setText(password)
        dialog.repeated.setText(password)
        dialog.ok.click()
        reader.dialog(QMessageBox).reject()
        clip = medio.open(tmp_path / name, password)
        assert clip.is_encrypted
        assert bool(clip.videos) == (password == "demo")
        assert bool(clip.subject.id) == (password == "demo")
        assert (clip.end_time - clip.start_time) / SECOND == pytest.approx(64, abs=0.05)
        assert [each.time - clip.start_time for each in clip.records if each.type == "Seiz"] == [
            pytest.approx(30 * SECOND, abs=4000)
        ]
