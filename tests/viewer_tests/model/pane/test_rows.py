"""Which traces fit, and where each lies."""

import numpy as np
import pytest

from viewer.model.pane.rows import Canvas


@pytest.fixture
def rows(pane):
    return pane.rows


def on_page(pane):
    return [row.trace.label for row in pane.request().rows]


def test_each_change_is_announced_and_alters_the_page_that_is_asked_for(pane, rows, listen):
    heard, pane_heard = listen(rows), listen(pane)
    for change, value in (
        (rows.set_canvas, Canvas(height=500)),
        (rows.set_rows_per_page, 5),
        (rows.set_pins_ecg, False),
        (rows.scroll_to, 3),
        (rows.scroll_by, 1),
    ):
        before = pane.request()
        change(value)
        assert (heard(), pane_heard()) == (["changed"], ["changed"]), change
        assert pane.request().rows != before.rows, change


@pytest.mark.parametrize(("height", "count"), [(900, 19), (240, 19), (220, 12), (10, 4)])
def test_a_montage_that_nearly_fits_is_squeezed_and_a_larger_one_scrolls(height, count, pane, rows):
    rows.set_canvas(Canvas(height=height))
    assert len(on_page(pane)) == count
    assert rows.split().scrolls == (count < 19)


def test_scrolling_stops_at_both_ends_with_the_ecg_pinned_below(pane, rows):
    rows.set_rows_per_page(3)
    rows.scroll_by(-5)
    assert on_page(pane) == ["Fp1-F7", "F7-T7", "ECG"]
    rows.scroll_by(99)
    assert on_page(pane) == ["T8-P8", "P8-O2", "ECG"]
    rows.scroll_by(-1)
    assert rows.top_row == 15


def test_another_montage_starts_at_the_top(pane, rows):
    rows.set_rows_per_page(3)
    rows.scroll_to(5)
    pane.traces.choose_montage("Average")
    assert on_page(pane)[0] == "Fp1-Avg"


def test_a_trace_is_revealed_a_third_of_the_way_down_unless_it_shows(pane, rows, listen):
    rows.set_rows_per_page(7)
    heard = listen(rows)
    rows.reveal(["F7-T7"])
    assert heard() == []
    rows.reveal(["Cz-Pz"])
    assert on_page(pane).index("Cz-Pz") == 2


def test_a_small_sheet_gets_the_traces_around_some_channels_and_says_which(pane, rows):
    traces, which = rows.traces_around(Canvas(height=90), ["Cz"], first=0)
    assert [trace.label for trace in traces] == ["P3-O1", "Fz-Cz", "Cz-Pz", "Fp2-F4", "ECG"]
    assert which == "traces 8–11 of 18"
    assert rows.traces_around(Canvas(), ["Cz"], first=0) == (pane.traces.shown, "")


def test_rows_lie_in_the_middle_of_a_pixel_with_more_room_between_chains(pane):
    centres = np.array([row.centre for row in pane.request().rows])
    steps = np.diff(centres)
    assert set(centres % 1) == {0.5}
    assert np.flatnonzero(steps > 1.2 * steps.min()).tolist() == [3, 7, 9, 13, 17]
    assert centres[0] == pytest.approx(900 - centres[-1], abs=1)


def test_a_trace_has_the_colour_of_its_side_unless_it_is_bad(pane, rows):
    rows.set_canvas(Canvas(colours={"left": 1, "right": 2, "midline": 3, "other": 4, "muted": 5}))
    pane.traces.set_bad([pane.traces.ordered[0].source.channel])
    colours = {row.trace.label: row.colour for row in pane.request().rows}
    assert [colours[label] for label in ("F7-T7", "F8-T8", "Fz-Cz", "ECG", "Fp1-F7")] == [1, 2, 3, 4, 5]
