"""Opening recordings in the window, and what comes back from the last time."""

from driver import Reader
from PySide6.QtCore import QMimeData, QPointF, Qt, QUrl
from PySide6.QtGui import QDropEvent
from PySide6.QtWidgets import QMessageBox
from support import SECOND, START, Sample, copy, shared

import medio
from viewer.engine.demo import recording as demo
from viewer.engine.pages.pager import Pager
from viewer.ui.dialogs.export_dialog import TargetDialog


def test_dropping_opens_and_bad_input_gets_a_sentence(reader, tmp_path):
    def drop(path):
        data = QMimeData()
        data.setUrls([QUrl.fromLocalFile(str(path))])
        reader.window.dropEvent(
            QDropEvent(
                QPointF(), Qt.DropAction.CopyAction, data, Qt.MouseButton.LeftButton, Qt.KeyboardModifier.NoModifier
            )
        )

    drop(tmp_path)
    reader.until(lambda: "is not a MED or MEF recording" in reader.window.start_page.error.text())
    drop(Sample("mef3/mef3io_archive").path)
    reader.settle()
    assert reader.screen.status.saved.text() == "Read-only"
    assert "cannot store" in reader.window.commands["describe_segment"].toolTip()
    assert not reader.window.commands["add_span"].isEnabled()


def test_the_place_montage_and_scales_come_back(reader, scalp):
    reader.open(scalp)
    reader.press("Right", "M", "Down", "H", "+")
    reader.settle()
    reader.click_label(2)
    reader.press("Up", "Up", "B", "Esc")
    reader.settle()
    shown = reader.page.request
    assert (shown.rows[2].gain / shown.rows[1].gain) == 2
    assert shown.rows[0].filtered_source.filter.notch == 50
    assert reader.pane.traces.bad == {0}
    assert reader.open(scalp).page.request == shown


def test_two_windows_may_show_one_recording(reader, qtbot, scalp):
    other = Reader(qtbot).open(scalp)
    reader.open(scalp).press("1")
    other.until(
        lambda: (
            reader.marks.selected in other.marks.all.records
            and other.background.is_complete
            and reader.background.is_complete
        )
    )
    other.close()


def test_an_edf_file_is_converted_and_opened(reader, tmp_path):
    reader.window.open_path(str(copy(shared("eeg/chb01_03_Seizure.edf"), tmp_path)))
    reader.dialog(TargetDialog).ok.click()
    reader.settle()
    assert reader.timeline.part.path == str(tmp_path / "chb01_03_Seizure.medd")
    assert reader.pane.traces.montage_name == "LB-18.1"
    assert len(reader.page.request.rows) == 18


def test_an_edf_file_that_was_converted_offers_its_copy(reader, demo_path, tmp_path):
    with medio.open(demo_path, demo.PASSWORD) as session:
        medio.convert(session, tmp_path / "a.edf", end_time=session.start_time + 10 * SECOND)
    medio.convert(tmp_path / "a.edf", tmp_path / "a.medd")
    reader.window.open_path(str(tmp_path / "a.edf"))
    next(each for each in reader.dialog(QMessageBox).buttons() if each.text() == "Open that").click()
    reader.settle()
    assert reader.timeline.part.path == str(tmp_path / "a.medd")


def test_no_page_is_made_before_the_start_options_apply(reader, scalp, monkeypatch):
    """The first page decides the scale, and any other would delay the start."""
    starts, request = [], Pager.request

    def noting_the_start(pager, wanted, ahead):
        starts.append(wanted.start)
        return request(pager, wanted, ahead)

    monkeypatch.setattr(Pager, "request", noting_the_start)
    reader.open(scalp, at="50")
    assert set(starts) == {START + 50 * SECOND}
