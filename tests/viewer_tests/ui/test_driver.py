"""A wait that fails says what it waited for, and what the window showed instead."""

import pytest
from PySide6.QtWidgets import QMessageBox
from support import Sample

from viewer.model.marks.saver import SaveState
from viewer.ui.dialogs.mark_dialogs import MarkDialog


def failure_of(wait, *arguments):
    with pytest.raises(pytest.fail.Exception) as failure:
        wait(*arguments, patience=1)
    return str(failure.value)


def test_a_failed_wait_gives_its_condition_and_the_state_of_the_recording(reader, tmp_path):
    sample = Sample("med/plain10", tmp_path)
    sample.path.chmod(0o555)
    reader.open(sample.path).press("1")
    reader.until(lambda: reader.marks.state is SaveState.WAITING and reader.background.is_complete)
    reader.settle()
    reader.press("N")
    reader.dialog(MarkDialog)
    reader.screen.say("A passing word")
    text = failure_of(reader.until, lambda: reader.paging.start < 0)
    assert "lambda: reader.paging.start < 0" in text
    assert "Showing: ReviewScreen" in text
    assert "Dialog: MarkDialog" in text
    assert f"Banner: {reader.screen.unsaved.text.text()}" in text
    assert "Status message: 'A passing word'" in text
    assert "Page: current=True" in text
    assert "Marks: WAITING, loaded=True, waiting=1" in text
    assert "Survey: 100%, complete=True" in text


def test_a_failed_wait_gives_the_error_on_the_start_page(reader, tmp_path):
    reader.window.open_path(str(tmp_path))
    reader.until(reader.window.start_page.error.text)
    text = failure_of(reader.until, (tmp_path / "never written").exists)
    assert "never written" in text
    assert "Showing: StartPage" in text
    assert "is not a MED or MEF recording" in text


def test_a_failed_wait_for_one_dialog_gives_the_text_of_another(reader):
    reader.trigger("about")
    reader.dialog(QMessageBox)
    text = failure_of(reader.dialog, MarkDialog)
    assert "in vain for: a MarkDialog" in text
    assert "not a certified medical device" in text
