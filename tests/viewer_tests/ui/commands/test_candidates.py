"""Going through the detector's candidates."""

import pytest
from driver import stored_marks
from PySide6.QtCore import Qt
from PySide6.QtTest import QTest
from support import SECOND, copy

from medio import Seizure
from viewer.engine.demo import recording as demo


def test_candidates_are_accepted_or_rejected_and_that_is_remembered(reader, demo_path, tmp_path):
    path = copy(demo_path, tmp_path)
    reader.open(path, demo.PASSWORD).press("T")
    reader.until(lambda: reader.background.is_complete and len(reader.worklist.open) == 2)
    assert not any(isinstance(each, Seizure) for each in stored_marks(path, demo.PASSWORD))
    reader.press("C", "Y", "C", "X", "Ctrl+B")
    comparison = reader.dialog()
    reader.until(lambda: comparison.panels.pages)
    (seizure,) = reader.marks.all.seizures()
    assert comparison.panels.pages[0][1].request.start == seizure.time - 2 * SECOND
    assert (seizure.time - reader.timeline.start_time) / SECOND == pytest.approx(demo.SEIZURES[0][0], abs=6)
    comparison.reject()
    trends = reader.panel("show_trends").view
    reader.until(lambda: trends.panels and trends.panels.plots)
    QTest.mouseClick(trends, Qt.MouseButton.LeftButton, pos=trends.area.center().toPoint())
    assert reader.paging.start + reader.paging.duration // 4 == pytest.approx(
        reader.timeline.start_time + 2250 * SECOND, abs=5 * SECOND
    )
    reader.open(path, demo.PASSWORD).until(lambda: reader.background.is_complete)
    reader.until(lambda: len(reader.worklist.entries) == 2)
    assert reader.worklist.open == []
    assert reader.marks.all.seizures() == [seizure]
    assert len(reader.background.findings) >= 2
