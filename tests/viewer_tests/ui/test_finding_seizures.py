"""Finding and comparing seizures in the real window, on a small screen."""

import numpy as np
from PySide6.QtCore import QPoint, Qt
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QMessageBox
from support import SECOND, START, copy, noise

import medio
from medio.med import Writer
from viewer.engine.demo import recording as demo
from viewer.ui.dialogs.mark_dialogs import MarkDialog
from viewer.ui.dialogs.password_dialog import PasswordDialog


def test_the_trends_hide_no_trace_lead_to_onsets_and_come_back_after_the_lock(reader, demo_path, tmp_path):
    reader.window.resize(1366, 720)
    reader.open(copy(demo_path, tmp_path), demo.PASSWORD).press("T")
    trends = reader.screen.docks["show_trends"].widget().view
    reader.until(lambda: reader.review.survey.is_complete and trends.panels and reader.review.candidates.open)
    reader.settle()
    assert len(reader.review.page.request.rows) == 19
    onset, _ = reader.review.candidates.span_of(reader.review.candidates.open[-1])
    x = trends.area.left() + (onset - reader.review.recording.origin) / reader.view.length * trends.area.width()
    QTest.mouseClick(trends, Qt.MouseButton.LeftButton, pos=QPoint(round(x) + 3, 5))
    assert reader.view.start == onset - reader.view.duration // 4

    reader.press("Ctrl+L")
    reader.window.lock_page.unlock.click()
    reader.answer(demo.PASSWORD, PasswordDialog)
    reader.settle()
    assert [name for name, dock in reader.screen.docks.items() if dock.isVisible()] == ["show_trends"]


def test_a_key_after_a_dialog_still_marks_at_the_resting_pointer(reader, demo_path, tmp_path):
    reader.open(copy(demo_path, tmp_path), demo.PASSWORD, at="100")
    reader.hover(reader.view.start + SECOND)
    reader.press("N")
    reader.screen.traces.gestures.leave()
    reader.answer("first", MarkDialog)
    reader.press("1")
    reader.settle()
    first, second = (each.time for each in reader.marks.all.records if each.text in ("first", "Spike"))
    assert first == second
    reader.until(lambda: len(reader.screen.traces.chips) == 2)


def test_seizures_side_by_side_each_show_their_own_onset_channels(reader, tmp_path):
    with Writer(path := tmp_path / "depth.medd", START) as writer:
        for name in (f"{side}{lead}{contact}" for side in "LR" for lead in "ABCDEFGH" for contact in range(1, 9)):
            writer.add_channel(name, 128).write(np.asarray(noise(60 * 128)))
        writer.add_record(medio.Seizure(START + 10 * SECOND, START + 20 * SECOND, channels=["LB2"]))
        writer.add_record(medio.Seizure(START + 30 * SECOND, START + 40 * SECOND, channels=["RH1"]))
    reader.open(path).press("Ctrl+B")
    panels = reader.dialog().panels
    reader.until(lambda: len(panels.pages) == 2)
    left, right = ({row.trace.label for row in page.request.rows} for _, page in panels.pages)
    assert ("LB2-LB3" in left, "RH1-RH2" in left, "RH1-RH2" in right) == (True, False, True)


def test_an_edf_file_that_was_converted_offers_its_copy(reader, demo_path, tmp_path):
    with medio.open(demo_path, demo.PASSWORD) as session:
        medio.convert(session, tmp_path / "a.edf", end_time=session.start_time + 10 * SECOND)
    medio.convert(tmp_path / "a.edf", tmp_path / "a.medd")
    reader.window.open_path(str(tmp_path / "a.edf"))
    next(each for each in reader.dialog(QMessageBox).buttons() if each.text() == "Open that").click()
    reader.settle()
    assert reader.review.session.path == str(tmp_path / "a.medd")
