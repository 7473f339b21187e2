"""What each password shows, what the lock drops, and what is left on the computer."""

import pytest
from PySide6.QtWidgets import QDialog, QLabel
from support import Sample, contents

from viewer.model.marks.saver import SaveState
from viewer.model.user import settings as stored
from viewer.ui.dialogs.mark_dialogs import MarkDialog
from viewer.ui.dialogs.password_dialog import PasswordDialog


def test_level_1_shows_day_numbers_and_level_2_keeps_the_place(reader, tmp_path):
    sample = Sample("med/enc10", tmp_path)
    reader.window.open_path(str(sample.path))
    assert sample.expected["password_hints"]["level_1"] in reader.dialog(PasswordDialog).hints.text()
    reader.answer("tech-pass")
    reader.settle()
    reader.press("Right")
    reader.settle()
    place, axis = reader.paging.start, reader.screen.traces._scene.axis
    assert axis.day(place) == "Day 1"
    assert reader.screen.status.access.isVisible()
    assert any(each.locked for each in reader.marks.all.records)
    reader.press("Ctrl+U")
    reader._paste(sample.password)
    reader.until(lambda: not any(each.locked for each in reader.marks.all.records))
    reader.settle()
    reader.screen.traces.viewport().repaint()
    assert reader.paging.start == place
    assert "Day" not in reader.screen.traces._scene.axis.day(place)


@pytest.mark.parametrize("name", ["med/enc10", "med/enc11", "mef3/pymef_encrypted"])
def test_a_review_leaves_no_password_name_or_note_in_clear_and_the_lock_drops_the_keys(name, reader, tmp_path, capfd):
    sample = Sample(name, tmp_path / "recordings")
    before = contents(tmp_path)
    reader.open(sample.path, sample.password).press("N")
    reader.answer("first confidence", MarkDialog)
    reader.settle()
    sample.path.chmod(0o555)
    reader.press("Right", "N")
    reader.answer("second confidence", MarkDialog)
    reader.until(lambda: reader.marks.state == SaveState.WAITING and reader.background.is_complete)
    session, place = reader.timeline.part, reader.paging.start
    subject = session.subject
    assert "read-only" in reader.screen.unsaved.text.text()
    reader.press("Ctrl+I")
    details = reader.dialog()
    assert subject.name_1 not in " ".join(
        [reader.window.windowTitle(), *(each.text() for each in reader.window.findChildren(QLabel))]
    )
    details.reveal.click()
    assert subject.name in details.subject.text()
    reader.window.idle.last_input -= 16 * 60
    reader.until_closed()
    assert session.keys.level == 0
    assert session.subject is None
    assert reader.visible(QDialog) == []
    changed_files = [data for file, data in contents(tmp_path, hidden=True).items() if data != before.get(file)]
    written = b"".join(changed_files) + "".join(capfd.readouterr()).encode()
    secrets = [*filter(None, sample.passwords.values()), subject.name_3 or subject.name_2, subject.id, "confidence"]
    assert [each for each in secrets if each.encode() in written or each.encode("unicode_escape") in written] == []
    reader.window.lock_page.unlock.click()
    reader._paste(sample.password)
    reader.settle()
    assert reader.paging.start == place
    assert sum("confidence" in each.text for each in reader.marks.all.records) == 2


def test_the_recent_list_can_be_turned_off(reader, scalp):
    reader.open(scalp).trigger("edit_preferences")
    assert stored.recent() == [str(scalp)]
    dialog = reader.dialog()
    dialog.keep_recent.setChecked(False)
    dialog.labels[0].setText("Mine")
    dialog.ok.click()
    reader.open(scalp).press("1")
    assert stored.recent() == []
    assert reader.marks.selected.text == "Mine"
