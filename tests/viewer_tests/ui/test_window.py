"""The real window, driven with keys and the mouse."""

import os
import shutil
import threading

import numpy as np
import oracles
import pytest
from driver import LANE, Reader
from PySide6.QtCore import QMimeData, QPointF, Qt, QUrl
from PySide6.QtGui import QDropEvent
from PySide6.QtTest import QTest
from PySide6.QtWidgets import (
    QAbstractButton,
    QAbstractItemView,
    QAbstractSlider,
    QAbstractSpinBox,
    QComboBox,
    QDialog,
    QLabel,
    QLineEdit,
    QMessageBox,
    QPlainTextEdit,
    QWidget,
)
from support import ONE_OF_EACH, SECOND, START, Sample, contents, copy, flip, noise, run, write_session

import medio
from medio import Note, Seizure
from medio.med import Writer
from medio.med.segment import MedSegment
from medio.storage.files import Files
from viewer.engine.demo import recording as demo
from viewer.engine.demo.synthetic import SCALP, Scene, depth_electrodes
from viewer.model.marks.saver import SaveState
from viewer.model.user import settings as stored
from viewer.ui.commands.actions import MENUS
from viewer.ui.dialogs.help_dialogs import FaultDialog
from viewer.ui.dialogs.mark_dialogs import MarkDialog
from viewer.ui.dialogs.password_dialog import PasswordDialog, RecoveryDialog

CONTROL, SHIFT = Qt.KeyboardModifier.ControlModifier, Qt.KeyboardModifier.ShiftModifier


@pytest.fixture
def scalp(tmp_path):
    with Writer(tmp_path / "scalp.medd", START) as writer:
        scene = Scene(SCALP)
        scene.write(writer, 0, 100)
        writer.start_segment(START + 300 * SECOND)
        scene.write(writer, 300, 400)
    return tmp_path / "scalp.medd"


def stored_marks(path, password=None):
    return [each for each in medio.open(path, password).records if isinstance(each, Note | Seizure)]


def near(reader, time):
    return pytest.approx(time, abs=1.01 * reader.pixel)


def test_the_main_job_from_password_to_the_reference_library(reader, tmp_path):
    sample = Sample("med/var_sf", tmp_path)
    signals = {name: data for name, data in contents(sample.path).items() if ".tisd/" in name}
    reader.window.open_path(str(sample.path))
    dialog = reader.answer("wrong", PasswordDialog)
    reader.until(dialog.error.isVisible)
    assert "password is wrong" in dialog.error.text()
    reader.answer("L2_password", PasswordDialog)
    reader.settle()
    reader.press("Right", "Right", "Left")
    reader.settle()
    start = reader.view.start
    assert start == reader.review.session.start_time + reader.view.duration
    reader.drag(start + 2 * SECOND, start + 5 * SECOND)
    reader.hover(start + 7 * SECOND)
    reader.press("N")
    reader.answer("looked to the left", MarkDialog)
    onset, noted = near(reader, start + 2 * SECOND), near(reader, start + 7 * SECOND)
    end = near(reader, start + 5 * SECOND)
    reader.window.close()
    listed = {each["type_string"]: each for each in oracles.dhn_records(sample.path, "L2_password")}
    assert (listed["Seiz"]["start_time"], listed["Note"]["start_time"], listed["Note"]["text"]) == (
        onset,
        noted,
        "looked to the left",
    )
    assert stored_marks(sample.path, "L2_password")[0].end_time == end
    assert signals.items() <= contents(sample.path).items()


def test_a_one_sample_spike_has_its_full_height_and_the_ui_thread_reads_nothing(reader, tmp_path, monkeypatch):
    counts, threads = np.zeros(7200 * 256), set()
    counts[1_000_001] = -200
    path = write_session(
        tmp_path / "a.medd", {"Cz": counts}, passwords=medio.med.Passwords("pw", exponent=10), version="1.1"
    )
    for owner, name in (
        (Files, "_read_into"),
        (Files, "stamp"),
        (Files, "names"),
        (MedSegment, "decode_parts"),
        (medio.med.passwords, "_master"),
    ):
        real = getattr(owner, name)
        monkeypatch.setattr(
            owner,
            name,
            lambda *arguments, real=real, **options: (
                threads.add(threading.current_thread()) or real(*arguments, **options)
            ),
        )
    reader.open(path, "pw", lff=0, hff=0)
    reader.press("Right", "S", "T", "L", "W")
    reader.settle()
    assert reader.view.duration == 7200 * SECOND
    x = reader.point(START + 1_000_001 * SECOND // 256).x()
    dark = np.flatnonzero((reader.picture()[LANE + 5 : -30, x - 2 : x + 3].max(axis=2) < 140).any(axis=1))
    assert np.ptp(dark) == pytest.approx(200 / 7 * reader.view.canvas.pixels_per_mm, abs=1.5)
    assert threads
    assert threading.main_thread() not in threads


def test_a_sine_has_the_size_and_polarity_that_the_toolbar_claims(reader, tmp_path):
    ratio, times = reader.window.devicePixelRatioF(), np.arange(60 * 1000) / 1000
    assert ratio == float(os.environ.get("QT_SCALE_FACTOR", 1))
    # It starts downwards, and negative is up.
    reader.open(
        write_session(tmp_path / "a.medd", {"Cz": -1000 * np.sin(2 * np.pi * 10 * times)}, rate=1000, factor=0.1),
        lff=0,
        hff=0,
    )
    for size in ((1366, 768), (1000, 600)):
        reader.window.resize(*size)
        reader.qtbot.wait(50)
        reader.settle()
        toolbar, millimetre = reader.screen.toolbar, reader.view.canvas.pixels_per_mm * ratio
        assert (toolbar.sensitivity.currentText(), toolbar.timebase.currentText(), toolbar.lff.currentText()) == (
            "7 µV/mm",
            "30 mm/s",
            "Off",
        )
        left, top = round(reader.screen.traces.gutter * ratio), round((LANE + 5) * ratio)
        ink = reader.picture()[top : -round(110 * ratio), left + 1 : left + round(150 * millimetre)].max(axis=2) < 150
        rows = np.flatnonzero(ink.any(axis=1))
        assert np.ptp(rows) == pytest.approx(200 / 7 * millimetre, abs=1.5 * ratio)
        crests = np.flatnonzero(ink[rows[0] : rows[0] + round(4 * ratio)].any(axis=0))
        centres = np.array([part.mean() for part in np.split(crests, np.flatnonzero(np.diff(crests) > 3) + 1)]) + 1.5
        assert centres == pytest.approx((np.arange(50) + 0.25) * 3 * millimetre, abs=ratio)


def test_the_same_at_a_pixel_ratio_of_2():
    name = f"{__file__}::test_a_sine_has_the_size_and_polarity_that_the_toolbar_claims"
    done = run("pytest", "-q", "-p", "no:cacheprovider", name, env=os.environ | {"QT_SCALE_FACTOR": "2"})
    assert "1 passed" in done.stdout, done.stdout


def test_level_1_shows_day_numbers_and_level_2_keeps_the_place(reader, tmp_path):
    sample = Sample("med/enc10", tmp_path)
    reader.window.open_path(str(sample.path))
    assert sample.expected["password_hints"]["level_1"] in reader.dialog(PasswordDialog).hints.text()
    reader.answer("tech-pass")
    reader.settle()
    reader.press("Right")
    reader.settle()
    place, axis = reader.view.start, reader.screen.traces._scene.axis
    assert (
        axis.day(place),
        reader.screen.status.access.isVisible(),
        any(each.locked for each in reader.marks.all.records),
    ) == ("Day 1", True, True)
    reader.press("Ctrl+U")
    reader._paste(sample.password)
    reader.until(lambda: not any(each.locked for each in reader.marks.all.records))
    reader.settle()
    reader.screen.traces.viewport().repaint()
    assert (reader.view.start, "Day" in reader.screen.traces._scene.axis.day(place)) == (place, False)


def test_a_forgotten_password_is_recovered_in_the_dialog(reader):
    reader.window.open_path(str(Sample("med/enc11").path))
    asking = reader.dialog(PasswordDialog)
    next(each for each in asking.findChildren(QAbstractButton) if "Forgot" in each.text()).click()
    recovery = reader.answer("recovery-three", RecoveryDialog)
    reader.until(lambda: "level-one-pw" in recovery.found.text())
    assert asking.password.text() == "pässwört-密"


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


def test_a_seizure_is_marked_over_pages_then_dragged_nudged_classified_and_undone(reader, scalp):
    reader.open(scalp, seconds=10)
    reader.hover(START + 4 * SECOND)
    reader.press("S", "Right", "Right")
    reader.settle()
    assert [(each.time, each.end_time) for each in stored_marks(scalp)] == [(near(reader, START + 4 * SECOND), None)]
    reader.hover(START + 23 * SECOND)
    reader.press("E")
    reader.drag(reader.marks.selected.end_time, START + 26 * SECOND)
    reader.drag(START + 21 * SECOND, START + 22 * SECOND)
    before = reader.marks.selected
    assert (before.time, before.end_time) == (
        pytest.approx(START + 5 * SECOND, abs=3 * reader.pixel),
        pytest.approx(START + 27 * SECOND, abs=3 * reader.pixel),
    )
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
    assert (stored_marks(scalp), reader.screen.status.saved.text()) == ([expected], "✓ Marks saved")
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
    assert (span.text, span.end_time, quick.text) == ("<b>span</b>", near(reader, START + 3 * SECOND), "Artefact")
    reader.click(START + 5 * SECOND)
    reader.click(START + 5 * SECOND)
    reader.press("Del", "D")
    reader.answer("before the gap")
    reader.until(lambda: medio.open(scalp).segment_description(1) == "before the gap")
    reader.settle()
    assert (stored_marks(scalp), second.end_time) == ([span, first, quick], near(reader, START + 9 * SECOND))


def test_navigation(reader, scalp):
    medio.open(scalp).store.apply([(None, Note(START + second * SECOND, "x")) for second in (50, 50, 350)])
    reader.open(scalp, seconds=10)

    def after(*keys):
        reader.press(*keys)
        return (reader.view.start - START) / SECOND

    assert [
        after("Shift+Right"),
        after("End"),
        after("Right"),
        after("Home"),
        after("}"),
        after("Right"),
        after("Right"),
        after("Left", "Left"),
    ] == [1, 390, 390, 0, 97.5, 300, 310, 90]
    assert [after("Home", "]"), after("]"), after("["), after("Ctrl+]")] == [47.5, 347.5, 47.5, 297.5]
    for typed, second in (("8:00:20", 20), ("day 1 08:05:10", 310), ("+0:45", 45)):
        reader.press("G")
        reader.answer(typed)
        assert after() == second
    assert (after("M"), reader.view.montage_name) == (45, "LB-18.2")
    reader.window.settings.pages_per_second = 5
    reader.press("End", "Left", "Left", "Space")
    reader.until(lambda: not reader.window.commands["auto_page"].isChecked())
    assert after() == 390
    assert reader.review.reviewed.length_within(370 * SECOND, 400 * SECOND) >= 20 * SECOND


def test_the_place_montage_and_scales_come_back(reader, scalp):
    reader.open(scalp)
    reader.press("Right", "M", "Down", "H", "+")
    reader.settle()
    reader.click_label(2)
    reader.press("Up", "Up", "B", "Esc")
    reader.settle()
    shown = reader.review.page.request
    assert (shown.rows[2].gain / shown.rows[1].gain, shown.rows[0].feed.filter.notch, reader.view.bad) == (2, 50, {0})
    assert reader.open(scalp).review.page.request == shown


def test_the_montage_editor_builds_saves_and_shares(reader, scalp, tmp_path):
    reader.open(scalp)
    reader.press("Ctrl+M")
    editor = reader.dialog()
    buttons = {each.accessibleName(): each for each in editor.findChildren(QAbstractButton)}
    buttons["Remove all"].click()
    for active, reference in (("O1", "Cz"), ("T7", "Average"), ("ECG", "(as recorded)")):
        editor.active.setCurrentText(active)
        editor.reference.setCurrentText(reference)
        buttons["Add"].click()
    buttons["Move up"].click()
    editor._recolour("#123456")
    editor._export(tmp_path / "shared.json", "")
    editor.ok.click()
    reader.settle()
    assert [(row.trace.label, row.colour == 0xFF123456) for row in reader.review.page.request.rows] == [
        ("O1-Cz", False),
        ("ECG", True),
        ("T7-Avg", False),
    ]
    assert stored.read_montages(tmp_path / "shared.json") == stored.own_montages() == reader.view.montages.own
    assert reader.open(scalp).view.montage_name == "My montage"


def test_300_channels_scroll_with_the_ecg_pinned_and_are_picked_by_lead(reader, tmp_path):
    with Writer(tmp_path / "depth.medd", START) as writer:
        Scene(
            depth_electrodes([side + letter for side in "LR" for letter in "ABCDEFGHIJ"], 15), background=50, alpha=0
        ).write(writer, 0, 12)
    reader.open(tmp_path / "depth.medd")
    reader.press(*["Shift+Down"] * 20, "Ctrl+F")
    reader.settle()
    assert [row.trace.label for row in reader.review.page.request.rows[-2:]] == ["RJ14-RJ15", "ECG"]
    panel = reader.screen.docks["show_channels"].widget()
    panel.group.setCurrentText("Lead LC")
    panel.group.activated.emit(0)
    panel._show_only()
    QTest.keyClicks(panel.search, "lc14")
    QTest.keyClick(panel.search, Qt.Key.Key_Return)
    panel._move(-1)
    reader.settle()
    assert [row.trace.label for row in reader.review.page.request.rows] == [
        f"LC{number}-LC{number + 1}" for number in (*range(1, 12), 13, 14, 12)
    ]


def test_measuring(reader, tmp_path):
    reader.open(
        write_session(tmp_path / "a.medd", {"Cz": 50 * np.sin(2 * np.pi * 8 * np.arange(20 * 512) / 512)}, rate=512),
        lff=0,
        hff=0,
        seconds=10,
    )
    reader.press("R")
    reader.settle()
    reader.drag(START + 2 * SECOND, START + 5 * SECOND)
    panel = reader.screen.docks["measure"].widget()
    reader.until(lambda: panel.title.text() == "Cz")
    assert (float(panel.duration.text()[:-2]), panel.amplitude.text(), panel.frequency.text()) == (
        pytest.approx(3, abs=0.02),
        "100 µV",
        "8.0 Hz",
    )
    assert stored_marks(tmp_path / "a.medd") == []


def test_100000_records_are_listed_searched_and_do_not_pile_up(reader, scalp):
    medio.open(scalp).store.apply([(None, Note(START + 1000 * index, f"note {index}")) for index in range(100_000)])
    reader.open(scalp, seconds=10).press("L")
    panel = reader.screen.docks["show_marks"].widget()
    reader.until(lambda: panel.model.rowCount() == 100_000)
    assert len(reader.screen.traces.chips) <= 1
    QTest.keyClicks(panel.search, "note 77777")
    reader.until(lambda: panel.model.rowCount() == 1)
    QTest.mouseClick(
        panel.table.viewport(), Qt.MouseButton.LeftButton, pos=panel.table.visualRect(panel.model.index(0, 0)).center()
    )
    assert (reader.view.start, "Note 1.0" in panel.inspector.toPlainText()) == (START + 77_777_000 - 2_500_000, True)
    reader.press(*["+"] * 6)
    reader.settle()
    chips = sorted((chip.left(), chip.right()) for chip, _ in reader.screen.traces.chips)
    assert len(chips) > 3
    assert all(before[1] <= after[0] for before, after in zip(chips, chips[1:], strict=False))  # noqa: RUF007


def test_an_import_is_previewed_and_is_one_undo_step(reader, scalp, tmp_path):
    (tmp_path / "in.csv").write_text("onset;duration;text\n1,5;0;one\n3;2;two\n")
    reader.open(scalp).trigger("import_marks")
    reader.choose_file(tmp_path / "in.csv")
    reader.until(lambda: hasattr(reader.dialog(), "preview"))
    assert ("two" in reader.dialog().preview.toPlainText(), stored_marks(scalp)) == (True, [])
    reader.dialog().ok.click()
    reader.settle()
    assert [each.text for each in stored_marks(scalp)] == ["one", "two"]
    reader.trigger("export_marks")
    reader.choose_file(tmp_path / "out.tsv", "BIDS")
    reader.until((tmp_path / "out.tsv").exists)
    assert (tmp_path / "out.tsv").read_text().startswith("onset\tduration\ttrial_type")
    reader.until(lambda: "marks are in" in reader.screen.status._said)
    reader.press("Ctrl+Z")
    reader.settle()
    assert stored_marks(scalp) == []


def test_the_first_mark_on_an_encrypted_mef_2_recording_warns(reader, tmp_path):
    sample = Sample("mef2/data_encrypted", tmp_path)
    reader.open(sample.path, sample.password).press("1")
    warning = reader.dialog(QMessageBox)
    assert ("never is" in warning.text(), list(sample.path.glob("*.maf"))) == (True, [])
    next(each for each in warning.buttons() if "unencrypted" in each.text()).click()
    reader.press("2")
    reader.settle()
    assert len(stored_marks(sample.path, sample.password)) == 2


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
    reader.until(lambda: reader.marks.state == SaveState.WAITING and reader.review.survey.is_complete)
    session, place, subject = reader.review.session, reader.view.start, reader.review.session.subject
    assert "read-only" in reader.screen.unsaved.text.text()
    reader.press("Ctrl+I")
    details = reader.dialog()
    assert subject.name_1 not in " ".join(
        [reader.window.windowTitle(), *(each.text() for each in reader.window.findChildren(QLabel))]
    )
    details.reveal.click()
    assert subject.name in details.subject.text()
    reader.window.idle.last_input -= 16 * 60
    reader.until(lambda: reader.screen is None)
    assert (
        session.context.keys.level,
        session.subject,
        [each for each in reader.window.findChildren(QDialog) if each.isVisible()],
    ) == (0, None, [])
    written = (
        b"".join(data for file, data in contents(tmp_path, hidden=True).items() if data != before.get(file))
        + "".join(capfd.readouterr()).encode()
    )
    secrets = [*filter(None, sample.passwords.values()), subject.name_3 or subject.name_2, subject.id, "confidence"]
    assert [each for each in secrets if each.encode() in written or each.encode("unicode_escape") in written] == []
    reader.window.lock_page.unlock.click()
    reader._paste(sample.password)
    reader.settle()
    assert (reader.view.start, sum("confidence" in each.text for each in reader.marks.all.records)) == (place, 2)


def test_the_recent_list_can_be_turned_off(reader, scalp):
    reader.open(scalp).trigger("edit_preferences")
    assert stored.recent() == [str(scalp)]
    dialog = reader.dialog()
    dialog.keep_recent.setChecked(False)
    dialog.labels[0].setText("Mine")
    dialog.ok.click()
    reader.open(scalp).press("1")
    assert (stored.recent(), reader.marks.selected.text) == ([], "Mine")


def test_candidates_are_accepted_or_rejected_and_that_is_remembered(reader, demo_path, tmp_path):
    reader.open(path := copy(demo_path, tmp_path), demo.PASSWORD).press("T")
    reader.until(lambda: reader.review.survey.is_complete and len(reader.review.candidates.open) == 2)
    assert not any(isinstance(each, Seizure) for each in stored_marks(path, demo.PASSWORD))
    reader.press("C", "Y", "C", "X", "Ctrl+B")
    comparison = reader.dialog()
    reader.until(lambda: comparison.panels.pages)
    (seizure,) = [each for each in reader.marks.all.seizures()]  # noqa: C416
    assert comparison.panels.pages[0][1].request.start == seizure.time - 2 * SECOND
    assert (seizure.time - reader.review.recording.origin) / SECOND == pytest.approx(demo.SEIZURES[0][0], abs=6)
    comparison.reject()
    trends = reader.screen.docks["show_trends"].widget().view
    reader.until(lambda: trends.panels and trends.panels.plots)
    QTest.mouseClick(trends, Qt.MouseButton.LeftButton, pos=trends.area.center().toPoint())
    assert reader.view.start + reader.view.duration // 4 == pytest.approx(
        reader.review.recording.origin + 2250 * SECOND, abs=5 * SECOND
    )
    reader.open(path, demo.PASSWORD).until(lambda: reader.review.survey.is_complete)
    reader.review.update_candidates()
    assert (reader.review.candidates.open, reader.marks.all.seizures()) == ([], [seizure])
    assert len(reader.review.survey.findings) >= 2


def test_damage_is_drawn_listed_verified_and_repaired(reader, tmp_path):
    sample = Sample("med/prty10", tmp_path)
    sound = contents(sample.path)
    flip(next(sample.path.rglob("C3_s0001.tdat")), 2000)
    reader.open(sample.path, montage="as recorded")
    (fault,) = reader.review.page.faults
    inside = reader.point((fault.start + fault.end) // 2, fault.row)
    assert not reader.review.page.image[inside.y() - LANE, inside.x() - reader.screen.traces.gutter]
    red, green, _ = reader.picture()[inside.y() - 20 : inside.y() - 12, inside.x() - 5 : inside.x() + 5].mean(
        axis=(0, 1)
    )
    assert red > green + 10
    reader.until(reader.screen.status.problems.isVisible)
    reader.screen.status.problems.click()
    panel = reader.screen.docks["show_problems"].widget()
    panel.verify()
    reader.until(lambda: "verified. 1 problem" in panel.summary.text())
    panel.repair()
    reader.until(lambda: hasattr(reader.dialog(), "ok"))
    reader.dialog().ok.click()
    assert "verifies" in reader.dialog(QMessageBox).text()
    reader.settle()
    assert (reader.review.page.faults, contents(sample.path)) == ([], sound)


def test_a_growing_recording_is_followed(reader, tmp_path):
    with Writer(tmp_path / "a.medd", START, block_seconds=1) as writer:
        channel = writer.add_channel("Cz", 256)
        channel.write(noise(256 * 30))
        reader.open(tmp_path / "a.medd", seconds=10).press("1")
        channel.write(noise(256 * 30))
        reader.until(reader.screen.growing.isVisible)
        reader.trigger("stay_at_end")
        writer.start_segment()
        channel.write(noise(256 * 30))
        reader.until(lambda: reader.view.start == START + 80 * SECOND)
        reader.settle()
        assert (np.isfinite(reader.review.page.columns[0, 0, :-3]).all(), reader.marks.state) == (
            True,
            SaveState.WAITING,
        )
    reader.until(lambda: reader.marks.state == SaveState.SAVED)
    assert len(stored_marks(tmp_path / "a.medd")) == 1


@pytest.mark.parametrize("name", ONE_OF_EACH)
def test_a_share_that_drops_gives_one_notice_and_keeps_the_marks(name, reader, tmp_path):
    sample = Sample(name, tmp_path / "share")
    reader.open(sample.path, sample.password, seconds=2)
    reader.review.session.context.files.close()
    shutil.move(tmp_path / "share", tmp_path / "away")
    reader.press("1", "End")
    note = reader.marks.selected
    reader.until(lambda: reader.screen.unreachable.isVisible() and reader.marks.state == SaveState.WAITING)
    assert (reader.screen.unsaved.isVisible(), reader.window.findChildren(QMessageBox), sample.path.exists()) == (
        False,
        [],
        False,
    )
    assert len(reader.marks.all.records) == len(sample.expected["records"]) + 1
    shutil.move(tmp_path / "away", tmp_path / "share")
    reader.until(lambda: not reader.screen.unreachable.isVisible() and reader.marks.state == SaveState.SAVED)
    reader.settle()
    assert (note in sample.open().records, reader.review.problems()) == (True, [])


def test_an_unexpected_error_shows_details_without_its_message(reader, scalp):
    try:
        raise ValueError("Ada Exemplar")
    except ValueError as error:
        reader.window.show_fault(error)
    details = reader.dialog(FaultDialog).details.toPlainText()
    assert ("ValueError" in details, "test_window.py" in details, "Exemplar" in details) == (True, True, False)


DIALOGS = (
    "show_details",
    "export_recording",
    "clip_mark",
    "make_report",
    "edit_preferences",
    "edit_mark",
    "add_note",
    "describe_segment",
    "go_to_time",
    "calibrate",
    "choose_reference",
    "edit_montages",
    "compare_seizures",
    "show_keys",
)
CONTROLS = (QAbstractButton, QAbstractItemView, QAbstractSlider, QAbstractSpinBox, QComboBox, QLineEdit, QPlainTextEdit)


def test_every_command_is_bound_and_every_control_is_named_reachable_and_fits(reader, demo_path, tmp_path):
    reader.open(copy(demo_path, tmp_path), demo.PASSWORD).press("S")
    commands = [each for menu in MENUS.values() for each in menu if each]
    keys = [key for each in commands for key in each.keys.split()]
    assert (len(keys), [each.name for each in commands if each.name not in reader.window.commands._methods]) == (
        len(set(keys)),
        [],
    )

    def unfit(parent):
        own = [
            each
            for each in parent.findChildren(QWidget)
            if isinstance(each, CONTROLS) and each.isVisible() and each.isEnabled()
        ]
        own = [
            each
            for each in own
            if not each.objectName().startswith(("qt_", "Scroll"))
            and not isinstance(each.parent(), CONTROLS)
            and not each.parent().objectName().startswith("qt_")
        ]
        named = [each for each in own if each.accessibleName() or (isinstance(each, QAbstractButton) and each.text())]
        return [
            each
            for each in own
            if each not in named
            or not (each.focusPolicy() & Qt.FocusPolicy.TabFocus or isinstance(each, QAbstractSlider))
        ]

    assert reader.screen.traces.width() * reader.screen.traces.height() > 0.8 * 1366 * 768
    for name in ("show_channels", "show_marks", "show_trends", "measure", "show_problems", "show_video"):
        reader.trigger(name)
        assert (unfit(reader.screen), reader.window.minimumSizeHint().boundedTo(reader.window.size())) == (
            [],
            reader.window.minimumSizeHint(),
        ), name
        reader.trigger(name)
    for name in DIALOGS:
        reader.trigger(name)
        dialog = reader.dialog()
        assert (unfit(dialog), dialog.minimumSizeHint().width() <= 960, dialog.minimumSizeHint().height() <= 540) == (
            [],
            True,
            True,
        ), name
        dialog.reject()


def test_two_windows_may_show_one_recording(reader, qtbot, scalp):
    other = Reader(qtbot).open(scalp)
    reader.open(scalp).press("1")
    other.until(
        lambda: (
            reader.marks.selected in other.marks.all.records
            and other.review.survey.is_complete
            and reader.review.survey.is_complete
        )
    )
    other.close()
