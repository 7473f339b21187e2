"""Importing, exporting and restoring marks, also while they have not been read."""

import threading

import pytest
from driver import stored_marks
from PySide6.QtCore import Qt
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QMessageBox
from support import SECOND, Sample, add_note, texts

import medio
from medio import Seizure
from viewer.ui.dialogs.file_dialogs import ReportDialog, RestoreDialog
from viewer.ui.output.report import SeizureReport
from viewer.ui.widgets.working import Working


def test_an_import_is_previewed_and_is_one_undo_step(reader, scalp, tmp_path):
    (tmp_path / "in.csv").write_text("onset;duration;text\n1,5;0;one\n3;2;two\n")
    reader.open(scalp).trigger("import_marks")
    reader.choose_file(tmp_path / "in.csv")
    reader.until(lambda: hasattr(reader.dialog(), "preview"))
    assert "two" in reader.dialog().preview.toPlainText()
    assert stored_marks(scalp) == []
    reader.dialog().ok.click()
    reader.settle()
    assert [each.text for each in stored_marks(scalp)] == ["one", "two"]
    reader.trigger("export_marks")
    reader.choose_file(tmp_path / "out.tsv", "BIDS")
    reader.until((tmp_path / "out.tsv").exists)
    assert (tmp_path / "out.tsv").read_text().startswith("onset\tduration\ttrial_type")
    reader.until(lambda: "marks are in" in reader.screen.status.said)
    reader.press("Ctrl+Z")
    reader.settle()
    assert stored_marks(scalp) == []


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


@pytest.fixture
def unread(reader, tmp_path, monkeypatch):
    """A recording with one seizure is on show, but its marks arrive only when the event is set."""
    sample, arrive = Sample("med/bare11", tmp_path), threading.Event()
    session = sample.open()
    session.store.apply([(None, Seizure(session.start_time + SECOND, session.start_time + 2 * SECOND))])
    places = type(session.store)._places
    monkeypatch.setattr(type(session.store), "_places", lambda *arguments: arrive.wait() and places(*arguments))
    reader.window.open_path(str(sample.path))
    reader.until(lambda: reader.screen and reader.pages.is_current)
    yield arrive
    arrive.set()


@pytest.mark.parametrize("output", ["marks", "report", "copy"])
def test_an_output_waits_for_the_marks(output, reader, unread, tmp_path, monkeypatch):
    facts = []

    def write_report(report, path, _progress):
        facts.append(report.facts)
        path.touch()

    monkeypatch.setattr(SeizureReport, "write", write_report)
    target = tmp_path / {"marks": "out.csv", "report": "out.pdf", "copy": "out.medd"}[output]
    reader.trigger({"marks": "export_marks", "report": "make_report", "copy": "export_recording"}[output])
    if output == "report":
        reader.dialog(ReportDialog).ok.click()
    if output == "copy":
        dialog = reader.dialog()
        dialog.target.setText(str(target))
        dialog.ok.click()
    else:
        reader.choose_file(target)
    assert "Reading the marks" in reader.dialog(Working).labelText()
    assert not target.exists()
    unread.set()
    reader.until(target.exists)
    if output == "marks":
        assert ",seizure," in target.read_text()
    elif output == "report":
        assert facts[0]["Seizures"].startswith("1 marked")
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
    assert "cannot be read" in reader.dialog(QMessageBox).text()
    assert not (tmp_path / "out.csv").exists()
