"""Picking and ordering the traces of a large recording."""

from PySide6.QtCore import Qt
from PySide6.QtTest import QTest
from support import START

from medio.med import Writer
from viewer.engine.demo.synthetic import SyntheticEeg, depth_electrodes


def test_300_channels_scroll_with_the_ecg_pinned_and_are_picked_by_lead(reader, tmp_path):
    with Writer(tmp_path / "depth.medd", START) as writer:
        SyntheticEeg(
            depth_electrodes([side + letter for side in "LR" for letter in "ABCDEFGHIJ"], 15), background=50, alpha=0
        ).write(writer, 0, 12)
    reader.open(tmp_path / "depth.medd")
    reader.press(*["Shift+Down"] * 20, "Ctrl+F")
    reader.settle()
    assert [row.trace.label for row in reader.page.request.rows[-2:]] == ["RJ14-RJ15", "ECG"]
    panel = reader.panel("show_channels")
    panel.group.setCurrentText("Lead LC")
    panel.group.activated.emit(0)
    panel._show_only()
    QTest.keyClicks(panel.search, "lc14")
    QTest.keyClick(panel.search, Qt.Key.Key_Return)
    panel._move(-1)
    reader.settle()
    assert [row.trace.label for row in reader.page.request.rows] == [
        f"LC{number}-LC{number + 1}" for number in (*range(1, 12), 13, 14, 12)
    ]
