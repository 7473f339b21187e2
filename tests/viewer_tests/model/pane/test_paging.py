"""Turning and zooming pages, in a recording with a gap from 100 to 300 s and its end at 400 s."""

import pytest
from support import SECOND, START

from viewer.model.pane.paging import Timebase, TimeUnit
from viewer.model.pane.rows import Canvas


@pytest.fixture
def paging(pane):
    return pane.paging


def at(seconds):
    return START + round(seconds * SECOND)


def seconds_per_page(seconds):
    return Timebase(seconds, TimeUnit.SECONDS_PER_PAGE)


def test_each_change_is_announced_once(pane, paging, listen):
    heard, pane_heard = listen(paging), listen(pane)
    for change, value in (
        (paging.turn, 1),
        (paging.go, at(50)),
        (paging.zoom, 1),
        (paging.set_timebase, seconds_per_page(20)),
        (paging.set_skips_gaps, False),
        (pane.cursor.move_to, at(5)),
    ):
        change(value)
        assert (heard(), pane_heard()) == (["changed"], ["changed"]), change


def test_a_wider_canvas_holds_more_time_only_at_a_paper_speed(pane, paging):
    assert paging.duration == 10 * SECOND
    pane.rows.set_canvas(Canvas(width=3000))
    assert paging.duration == 20 * SECOND
    paging.set_timebase(seconds_per_page(5))
    pane.rows.set_canvas(Canvas(width=600))
    assert paging.duration == 5 * SECOND


@pytest.mark.parametrize(
    ("start", "step", "skips_gaps", "expected"),
    [(0, 1, True, 10), (85, 1, True, 95), (90, 1, True, 300), (300, -1, True, 90), (90, 1, False, 100)],
)
def test_only_a_page_with_no_signal_at_all_is_skipped(start, step, skips_gaps, expected, paging):
    paging.set_skips_gaps(skips_gaps)
    paging.go(at(start))
    assert paging.turn(step)
    assert paging.start == at(expected)


def test_there_is_no_page_beyond_either_end(paging):
    assert not paging.turn(-1)
    paging.go_to_end()
    assert not paging.turn(1)
    assert paging.end == at(400)
    paging.go(at(9999))
    assert paging.start == at(399.5) - 1


def test_a_page_that_holds_the_whole_recording_stays_at_its_start(paging):
    paging.set_timebase(seconds_per_page(400))
    paging.go(at(50))
    assert paging.start == START


def test_a_time_is_shown_with_what_led_up_to_it(paging):
    paging.show(at(50))
    assert paging.start == at(47.5)
    assert [paging.holds(at(time)) for time in (47.4, 47.5, 57.4, 57.5)] == [False, True, True, False]


def test_zooming_keeps_the_middle_or_the_given_time_in_its_place(paging):
    paging.go(at(40))
    paging.zoom(1)
    assert (paging.start, paging.end) == (at(42.5), at(47.5))
    paging.zoom(-1, about=at(43.5))
    assert (paging.start, paging.end) == (at(41.5), at(51.5))


def test_zooming_stops_at_a_few_samples_and_at_the_whole_recording(paging):
    for _ in range(30):
        paging.zoom(1)
    assert paging.duration == 50_000
    for _ in range(30):
        paging.zoom(-1)
    assert (paging.start, paging.end) == (at(0), at(400))


def test_the_likely_next_pages_are_two_more_the_same_way_and_one_back(paging):
    assert paging.likely_next() == [at(10), at(20)]
    paging.go(at(90))
    assert paging.likely_next() == [at(300), at(310), at(80)]
    paging.turn(-1)
    assert paging.likely_next() == [at(70), at(60), at(90)]
