"""The list of marks."""

from itertools import pairwise

from PySide6.QtCore import Qt
from PySide6.QtTest import QTest
from support import START

import medio
from medio import Note


def test_100000_records_are_listed_searched_and_do_not_pile_up(reader, scalp):
    medio.open(scalp).store.apply([(None, Note(START + 1000 * index, f"note {index}")) for index in range(100_000)])
    reader.open(scalp, seconds=10).press("L")
    panel = reader.panel("show_marks")
    reader.until(lambda: panel.model.rowCount() == 100_000)
    assert len(reader.screen.traces.chips) <= 1
    QTest.keyClicks(panel.search, "note 77777")
    reader.until(lambda: panel.model.rowCount() == 1)
    QTest.mouseClick(
        panel.table.viewport(), Qt.MouseButton.LeftButton, pos=panel.table.visualRect(panel.model.index(0, 0)).center()
    )
    assert reader.paging.start == (START + 77_777_000 - 2_500_000)
    assert "Note 1.0" in panel.inspector.toPlainText()
    reader.press(*["+"] * 6)
    reader.settle()
    chips = sorted((chip.left(), chip.right()) for chip, _ in reader.screen.traces.chips)
    assert len(chips) > 3
    assert all(before[1] <= after[0] for before, after in pairwise(chips))
