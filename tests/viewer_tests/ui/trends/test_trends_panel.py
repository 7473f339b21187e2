"""The trends below the traces, on a small screen."""

from PySide6.QtCore import QPoint, Qt
from PySide6.QtTest import QTest
from support import copy

from viewer.engine.demo import recording as demo
from viewer.ui.dialogs.password_dialog import PasswordDialog


def test_the_trends_hide_no_trace_lead_to_onsets_and_come_back_after_the_lock(reader, demo_path, tmp_path):
    reader.window.resize(1366, 720)
    reader.open(copy(demo_path, tmp_path), demo.PASSWORD).press("T")
    trends = reader.panel("show_trends").view
    reader.until(lambda: reader.background.is_complete and trends.panels and reader.worklist.open)
    reader.settle()
    assert len(reader.page.request.rows) == 19
    onset, _ = reader.worklist.span_of(reader.worklist.open[-1])
    x = trends.area.left() + (onset - reader.timeline.start_time) / reader.timeline.length * trends.area.width()
    QTest.mouseClick(trends, Qt.MouseButton.LeftButton, pos=QPoint(round(x) + 3, 5))
    assert reader.paging.start == onset - reader.paging.duration // 4

    reader.press("Ctrl+L")
    reader.window.lock_page.unlock.click()
    reader.answer(demo.PASSWORD, PasswordDialog)
    reader.settle()
    assert [name for name, dock in reader.screen.docks.items() if dock.isVisible()] == ["show_trends"]
