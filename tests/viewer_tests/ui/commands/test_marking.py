"""Making, changing and removing marks with the keys and the mouse."""

import oracles
import pytest
from driver import stored_marks
from PySide6.QtCore import Qt
from PySide6.QtWidgets import QMessageBox
from support import SECOND, START, Sample, copy

import medio
from medio import Seizure
from viewer.engine.demo import recording as demo
from viewer.model.marks import waiting
from viewer.ui.dialogs.mark_dialogs import MarkDialog

CONTROL, SHIFT = Qt.KeyboardModifier.ControlModifier, Qt.KeyboardModifier.ShiftModifier


def test_a_seizure_is_marked_over_pages_then_dragged_nudged_classified_and_undone(reader, scalp):
    reader.open(scalp, seconds=10)
    reader.hover(START + 4 * SECOND)
    reader.press("S", "Right", "Right")
    reader.settle()
    assert [(each.time, each.end_time) for each in stored_marks(scalp)] == [(reader.near(START + 4 * SECOND), None)]
    reader.hover(START + 23 * SECOND)
    reader.press("E")
    reader.drag(reader.marks.selected.end_time, START + 26 * SECOND)
    reader.drag(START + 21 * SECOND, START + 22 * SECOND)
    before = reader.marks.selected
    assert before.time == pytest.approx(START + 5 * SECOND, abs=3 * reader.pixel)
    assert before.end_time == pytest.approx(START + 27 * SECOND, abs=3 * reader.pixel)
    reader.press(",", ">", ">")
    reader.click(START + 22 * SECOND, row=1, keys=CONTROL)
    reader.press("Return")
    dialog = reader.dialog(MarkDialog)
    dialog.classification.setCurrentIndex(dialog.classification.findData("Focal impaired consciousness"))
    dialog.classification.activated.emit(0)
    dialog.reviewer.setText("AB")
    dialog.ok.click()
    reader.settle()
    expected = Seizure(
        before.time - 50_000,
        before.end_time + 100_000,
        "",
        ["F7", "T7"],
        onset_kind="focal",
        classification="Focal impaired consciousness",
        reviewer="AB",
    )
    assert stored_marks(scalp) == [expected]
    assert reader.screen.status.saved.text() == "✓ Marks saved"
    reader.press(*["Ctrl+Z"] * 9)
    reader.settle()
    assert stored_marks(scalp) == []
    reader.press(*["Ctrl+Shift+Z"] * 9)
    reader.settle()
    assert stored_marks(scalp) == [expected]


def test_overlapping_marks_never_merge_and_only_the_selected_one_goes(reader, scalp):
    reader.open(scalp, seconds=10)
    reader.drag(START + 2 * SECOND, START + 6 * SECOND)
    reader.drag(START + 9 * SECOND, START + 4 * SECOND)
    reader.drag(START + SECOND, START + 3 * SECOND, keys=SHIFT)
    reader.answer("<b>span</b>", MarkDialog)
    reader.hover(START + 8 * SECOND)
    reader.press("4", "Esc")
    reader.settle()
    span, first, second, quick = stored_marks(scalp)
    assert span.text == "<b>span</b>"
    assert span.end_time == reader.near(START + 3 * SECOND)
    assert quick.text == "Artefact"
    reader.click(START + 5 * SECOND)
    reader.click(START + 5 * SECOND)
    reader.press("Del", "D")
    reader.answer("before the gap")
    reader.until(lambda: medio.open(scalp).segment_description(1) == "before the gap")
    reader.settle()
    assert stored_marks(scalp) == [span, first, quick]
    assert second.end_time == reader.near(START + 9 * SECOND)


def test_a_key_after_a_dialog_still_marks_at_the_resting_pointer(reader, demo_path, tmp_path):
    reader.open(copy(demo_path, tmp_path), demo.PASSWORD, at="100")
    reader.hover(reader.paging.start + SECOND)
    reader.press("N")
    reader.screen.traces.gestures.leave()
    reader.answer("first", MarkDialog)
    reader.press("1")
    reader.settle()
    first, second = (each.time for each in reader.marks.all.records if each.text in ("first", "Spike"))
    assert first == second
    reader.until(lambda: len(reader.screen.traces.chips) == 2)


def test_the_first_mark_on_an_encrypted_mef_2_recording_warns(reader, tmp_path):
    sample = Sample("mef2/data_encrypted", tmp_path)
    reader.open(sample.path, sample.password).press("1")
    warning = reader.dialog(QMessageBox)
    assert "never is" in warning.text()
    assert list(sample.path.glob("*.maf")) == []
    next(each for each in warning.buttons() if "unencrypted" in each.text()).click()
    reader.press("2")
    reader.settle()
    assert len(stored_marks(sample.path, sample.password)) == 2


@pytest.mark.parametrize("name", ["mef3/mef_3p0", "med/var_sf"])
def test_a_plain_seizure_and_a_lock_at_once_leave_a_recording_that_its_peers_list(name, reader, tmp_path):
    sample = Sample(name, tmp_path)
    reader.open(sample.path, sample.password, seconds=5)
    reader.drag(reader.paging.start + SECOND, reader.paging.start + 3 * SECOND)
    reader.press("Ctrl+L")
    reader.until_closed()
    (seizure,) = [each for each in sample.open().records if each.type == "Seiz"]
    assert seizure.encryption == 2
    assert seizure.channels == []
    assert waiting.everything() == []
    if name.startswith("med"):
        assert "Seiz" in [each["type_string"] for each in oracles.dhn_records(sample.path, sample.password)]
    else:
        assert [each["type"] for each in oracles.pymef_records(sample.path, sample.password)] == ["Seiz"]
