"""What the reader sees and chooses when marks cannot simply be saved, or have not been read yet."""

import shutil
import threading

import oracles
import pytest
from PySide6.QtCore import Qt
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QAbstractButton, QMessageBox
from support import SECOND, Sample, add_note, texts

import medio
from medio import Seizure
from viewer.model.marks import waiting
from viewer.model.marks.saver import SaveState
from viewer.ui.dialogs.file_dialogs import ReportDialog, RestoreDialog
from viewer.ui.dialogs.mark_dialogs import SegmentDialog
from viewer.ui.dialogs.unsaved_dialog import UnsavedDialog
from viewer.ui.dialogs.waiting_dialog import FormerPasswordDialog, WaitingDialog
from viewer.ui.output.report import Report
from viewer.ui.widgets.basic import Working


def click(parent, text):
    buttons = (each for each in parent.findChildren(QAbstractButton) if each.isVisible())
    next(each for each in buttons if each.text().replace("&", "").startswith(text)).click()


@pytest.mark.parametrize("name", ["mef3/mef_3p0", "med/var_sf"])
def test_a_plain_seizure_and_a_lock_at_once_leave_a_recording_that_its_peers_list(name, reader, tmp_path):
    sample = Sample(name, tmp_path)
    reader.open(sample.path, sample.password, seconds=5)
    reader.drag(reader.view.start + SECOND, reader.view.start + 3 * SECOND)
    reader.press("Ctrl+L")
    (seizure,) = [each for each in sample.open().records if each.type == "Seiz"]
    assert (seizure.encryption, seizure.channels, waiting.everything()) == (2, [], [])
    if name.startswith("med"):
        assert "Seiz" in [each["type_string"] for each in oracles.dhn_records(sample.path, sample.password)]
    else:
        assert [each["type"] for each in oracles.pymef_records(sample.path, sample.password)] == ["Seiz"]


def seizures(sample):
    return [each for each in sample.open().records if each.type == "Seiz"]


def test_a_conflict_shows_both_versions_and_the_choice_can_be_undone(reader, tmp_path):
    sample = Sample("med/bare11", tmp_path)
    reader.open(sample.path, seconds=5).drag(reader.view.start + SECOND, reader.view.start + 3 * SECOND)
    reader.press(".")
    reader.settle()
    (mine,) = seizures(sample)
    sample.open().store.apply([(mine, theirs := mine.changed(reviewer="Dr B"))])
    reader.press("Ctrl+Z")
    reader.until(lambda: "someone else changed" in reader.screen.unsaved.text.text())
    assert ("set aside" in reader.screen.status.saved.text(), seizures(sample)) == (True, [theirs])
    click(reader.screen.unsaved, "Review")
    dialog = reader.dialog(UnsavedDialog)
    assert ("Dr B" in dialog.theirs.toPlainText(), "Dr B" in dialog.mine.toPlainText()) == (True, False)
    click(dialog, "Export")
    reader.choose_file(tmp_path / "mine.csv")
    reader.dialog(QMessageBox).reject()
    assert ",seizure," in (tmp_path / "mine.csv").read_text()
    click(dialog, "Keep mine")
    reader.settle()
    assert ([each.time < mine.time for each in seizures(sample)], reader.screen.unsaved.isVisible()) == (
        [True],
        False,
    )
    reader.press("Ctrl+Z")
    reader.settle()
    assert seizures(sample) == [theirs]


def waiting_on_the_start_page(reader, sample):
    sample.path.chmod(0o555)
    reader.open(sample.path, sample.password).press("1")
    reader.until(lambda: reader.marks.state is SaveState.WAITING)
    reader.press("Ctrl+W")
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
    click(dialog, "Choose the recording")
    reader.choose_file(next(sample.path.glob("*.rdat")))
    reader.until(lambda: reader.screen and "perhaps meant for this recording" in reader.screen.unsaved.text.text())
    assert "Spike" not in texts(sample)
    click(reader.screen.unsaved, "Review")
    click(reader.dialog(UnsavedDialog), "Put them in")
    reader.until(lambda: "Spike" in texts(sample) and not reader.screen.unsaved.isVisible())


def test_marks_whose_recording_is_gone_are_exported_with_its_password_and_then_discarded(reader, tmp_path):
    sample = Sample("mef3/pymef_encrypted", tmp_path)
    dialog = waiting_on_the_start_page(reader, sample)
    shutil.rmtree(sample.path)
    click(dialog, "Export")
    reader.answer(sample.password, FormerPasswordDialog)
    reader.choose_file(tmp_path / "rescued.csv")
    reader.dialog(QMessageBox).reject()
    assert ",note,Spike" in (tmp_path / "rescued.csv").read_text()
    click(dialog, "Discard")
    click(reader.dialog(QMessageBox), "Discard")
    reader.until(lambda: not reader.window.start_page.waiting.isVisible())
    assert waiting.everything() == []


@pytest.fixture
def unread(reader, tmp_path, monkeypatch):
    """A recording with one seizure is on show, but its marks arrive only when the event is set."""
    sample, arrive = Sample("med/bare11", tmp_path), threading.Event()
    session = sample.open()
    session.store.apply([(None, Seizure(session.start_time + SECOND, session.start_time + 2 * SECOND))])
    places = type(session.store)._places
    monkeypatch.setattr(type(session.store), "_places", lambda *arguments: arrive.wait() and places(*arguments))
    reader.window.open_path(str(sample.path))
    reader.until(lambda: reader.screen and reader.review.is_current)
    yield arrive
    arrive.set()


@pytest.mark.parametrize("output", ["marks", "report", "copy"])
def test_an_output_waits_for_the_marks(output, reader, unread, tmp_path, monkeypatch):
    counted, target = [], tmp_path / {"marks": "out.csv", "report": "out.pdf", "copy": "out.medd"}[output]
    monkeypatch.setattr(Report, "write", lambda report, path, _: (counted.append(report._facts), path.touch()))
    reader.trigger({"marks": "export_marks", "report": "make_report", "copy": "export_recording"}[output])
    if output == "report":
        reader.dialog(ReportDialog).ok.click()
    if output == "copy":
        (dialog := reader.dialog()).target.setText(str(target))
        dialog.ok.click()
    else:
        reader.choose_file(target)
    assert ("Reading the marks" in reader.dialog(Working).labelText(), target.exists()) == (True, False)
    unread.set()
    reader.until(target.exists)
    if output == "marks":
        assert ",seizure," in target.read_text()
    elif output == "report":
        assert counted[0]["Seizures"].startswith("1 marked")
    else:
        assert "Seiz" in [each.type for each in medio.open(target).records]


def test_marks_that_cannot_be_read_give_no_empty_export(reader, tmp_path, monkeypatch):
    sample = Sample("med/plain10", tmp_path)

    def unreachable(*_):
        raise medio.UnavailableError("Gone.")

    monkeypatch.setattr(type(sample.open().store), "_places", unreachable)
    reader.window.open_path(str(sample.path))
    reader.until(lambda: reader.screen and "Marks not read" in reader.screen.status.saved.text())
    reader.trigger("export_marks")
    reader.choose_file(tmp_path / "out.csv")
    assert ("cannot be read" in reader.dialog(QMessageBox).text(), (tmp_path / "out.csv").exists()) == (True, False)


def test_a_mark_waits_for_the_repair_of_its_damaged_file_and_the_report_names_the_loss(reader, tmp_path):
    sample = Sample("med/prty10", tmp_path)
    expected = sorted([*texts(sample), "Spike"])
    next(sample.path.glob("*.recd/*_s0001.rdat")).write_bytes(b"")
    reader.open(sample.path, seconds=2).press("1")
    reader.until(lambda: "a repair must first" in reader.screen.unsaved.text.text())
    assert "marks may be lost" in Report(reader.review, False, False)._facts["Not included"]
    click(reader.screen.damaged, "Show the problems")
    reader.screen.docks["show_problems"].widget().repair()
    reader.until(lambda: hasattr(reader.dialog(), "ok"))
    reader.dialog().ok.click()
    reader.until(lambda: sorted(texts(sample)) == expected)


def test_a_restore_lists_what_it_will_do(reader, tmp_path):
    sample = Sample("med/plain10", tmp_path)
    add_note(sample, "ours")
    reader.open(sample.path).trigger("restore_marks")
    dialog = reader.dialog(RestoreDialog)
    assert [line.split("\t")[::4] for line in dialog.preview.toPlainText().splitlines()] == [["Remove", "ours"]]
    QTest.keyClick(dialog, Qt.Key.Key_Return)
    assert "ours" in texts(sample)
    reader.trigger("restore_marks")
    reader.dialog(RestoreDialog).ok.click()
    reader.until(lambda: "ours" not in [each.text for each in reader.marks.all.records])


def test_a_description_typed_at_level_2_stays_there_unless_the_reader_is_told_otherwise(reader, tmp_path):
    sample = Sample("med/enc10", tmp_path)
    public = sample.open(1).segment_description(1)
    reader.open(sample.path, sample.password, seconds=2).press("D")
    reader.answer("Quillon", SegmentDialog)
    reader.settle()
    assert [sample.open(level).segment_description(1) for level in (1, 2)] == [public, "Quillon"]
    reader.press("D")
    dialog = reader.dialog(SegmentDialog)
    dialog.readers.setCurrentIndex(1)
    assert "Anyone with the level 1 password" in dialog.notice.text()
    reader.answer("night", SegmentDialog)
    reader.settle()
    assert [sample.open(level).segment_description(1) for level in (1, 2)] == ["night", "night"]
    reader.press("Ctrl+Z")
    reader.settle()
    assert [sample.open(level).segment_description(1) for level in (1, 2)] == [public, "Quillon"]
