"""Moving through a recording with the keys."""

from support import SECOND, START

import medio
from medio import Note
from viewer.engine.intervals import Intervals


def test_keys_move_by_page_segment_mark_and_typed_time(reader, scalp):
    medio.open(scalp).store.apply([(None, Note(START + second * SECOND, "x")) for second in (50, 50, 350)])
    reader.open(scalp, seconds=10)

    def after(*keys):
        reader.press(*keys)
        return (reader.paging.start - START) / SECOND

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
    assert after("M") == 45
    assert reader.pane.traces.montage_name == "LB-18.2"
    reader.window.settings.pages_per_second = 5
    reader.press("End", "Left", "Left", "Space")
    reader.until(lambda: not reader.window.commands["auto_page"].isChecked())
    assert after() == 390
    assert Intervals(reader.review.coverage.saved()).length_within(370 * SECOND, 400 * SECOND) >= 20 * SECOND
