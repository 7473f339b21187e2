"""What the reader sees and chooses when marks cannot simply be saved."""

import shutil

from driver import click_button
from PySide6.QtCore import Qt
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QMessageBox
from support import SECOND, Sample, texts

from viewer.model.marks import waiting
from viewer.model.marks.saver import SaveState
from viewer.ui.dialogs.unsaved_dialog import UnsavedDialog
from viewer.ui.dialogs.waiting_dialog import FormerPasswordDialog, WaitingDialog


def seizures(sample):
    return [each for each in sample.open().records if each.type == "Seiz"]


def test_a_conflict_shows_both_versions_and_the_choice_can_be_undone(reader, tmp_path):
    sample = Sample("med/bare11", tmp_path)
    reader.open(sample.path, seconds=5).drag(reader.paging.start + SECOND, reader.paging.start + 3 * SECOND)
    reader.press(".")
    reader.settle()
    (mine,) = seizures(sample)
    theirs = mine.changed(reviewer="Dr B")
    sample.open().store.apply([(mine, theirs)])
    reader.press("Ctrl+Z")
    reader.until(lambda: "someone else changed" in reader.screen.unsaved.text.text())
    assert "set aside" in reader.screen.status.saved.text()
    assert seizures(sample) == [theirs]
    click_button(reader.screen.unsaved, "Review")
    dialog = reader.dialog(UnsavedDialog)
    assert "Dr B" in dialog.theirs.toPlainText()
    assert "Dr B" not in dialog.mine.toPlainText()
    click_button(dialog, "Export")
    reader.choose_file(tmp_path / "mine.csv")
    reader.dialog(QMessageBox).reject()
    assert ",seizure," in (tmp_path / "mine.csv").read_text()
    click_button(dialog, "Keep mine")
    reader.settle()
    assert [each.time < mine.time for each in seizures(sample)] == [True]
    assert not reader.screen.unsaved.isVisible()
    reader.press("Ctrl+Z")
    reader.settle()
    assert seizures(sample) == [theirs]


def waiting_on_the_start_page(reader, sample):
    sample.path.chmod(0o555)
    reader.open(sample.path, sample.password).press("1")
    reader.until(lambda: reader.marks.state is SaveState.WAITING)
    reader.press("Ctrl+W")
    reader.until_closed()
    sample.path.chmod(0o755)
    links = reader.window.start_page.waiting
    reader.until(links.isVisible)
    assert links.item(0).text().startswith(f"1 change: {sample.path.name}")
    QTest.mouseClick(links.viewport(), Qt.MouseButton.LeftButton, pos=links.visualItemRect(links.item(0)).center())
    return reader.dialog(WaitingDialog)


def test_the_start_page_gives_waiting_marks_to_a_recording_that_has_moved_and_changed(reader, tmp_path):
    sample = Sample("mef3/pymef_plain", tmp_path)
    dialog = waiting_on_the_start_page(reader, sample)
    sample.path = sample.path.rename(tmp_path / "moved.mefd")
    shutil.rmtree(sorted(sample.path.glob("*.timd"))[0])
    click_button(dialog, "Choose the recording")
    reader.choose_file(next(sample.path.glob("*.rdat")))
    reader.until(lambda: reader.screen and "perhaps meant for this recording" in reader.screen.unsaved.text.text())
    assert "Spike" not in texts(sample)
    click_button(reader.screen.unsaved, "Review")
    click_button(reader.dialog(UnsavedDialog), "Put them in")
    reader.until(lambda: "Spike" in texts(sample) and not reader.screen.unsaved.isVisible())


def test_marks_whose_recording_is_gone_are_exported_with_its_password_and_then_discarded(reader, tmp_path):
    sample = Sample("mef3/pymef_encrypted", tmp_path)
    dialog = waiting_on_the_start_page(reader, sample)
    shutil.rmtree(sample.path)
    click_button(dialog, "Export")
    reader.answer(sample.password, FormerPasswordDialog)
    reader.choose_file(tmp_path / "rescued.csv")
    reader.dialog(QMessageBox).reject()
    assert ",note,Spike" in (tmp_path / "rescued.csv").read_text()
    click_button(dialog, "Discard")
    click_button(reader.dialog(QMessageBox), "Discard")
    reader.until(lambda: not reader.window.start_page.waiting.isVisible())
    assert waiting.everything() == []


def test_level_2_marks_that_wait_for_a_copy_ask_a_level_1_reader_for_that_password(reader, tmp_path):
    sample, backup = Sample("med/enc10", tmp_path / "ward"), Sample("med/enc10", tmp_path / "backup")
    sample.path.chmod(0o555)
    reader.open(sample.path, sample.password, seconds=2).press("1")
    reader.until(lambda: reader.marks.state is SaveState.WAITING)
    reader.window.close_recording()
    reader.until_closed()
    reader.open(backup.path, backup.passwords["level_1"])
    reader.until(lambda: reader.marks.offers)
    assert "Waiting on this computer, perhaps for this recording: 1 change." in reader.marks.omissions()
    reader.trigger("review_unsaved")
    assert "level 2 password" in reader.dialog(UnsavedDialog).mine.toPlainText()
