"""The place in time that all panes share."""

from support import SECOND, START

from viewer.model.pane.paging import Timebase, TimeUnit
from viewer.model.pane.pane import Pane
from viewer.model.time_axis import TimeMode


def test_each_change_has_a_signal_of_its_own(pane, listen):
    cursor = pane.cursor
    heard = listen(cursor)
    cursor.move_to(START + SECOND)
    assert (heard(), cursor.start) == (["moved"], START + SECOND)
    cursor.set_point(START)
    assert (heard(), cursor.point) == (["moved"], START)
    cursor.set_mode(TimeMode.ELAPSED)
    assert (heard(), cursor.axis.mode) == (["axis_changed"], TimeMode.ELAPSED)
    cursor.set_follows_end(True)
    assert (heard(), cursor.follows_end) == (["following_changed"], True)


def test_a_move_notes_its_direction_and_keeps_the_point_unless_it_brings_one(pane):
    cursor = pane.cursor
    cursor.move_to(START + 20 * SECOND, point=START + 21 * SECOND)
    assert (cursor.direction, cursor.point) == (1, START + 21 * SECOND)
    cursor.move_to(START)
    assert (cursor.direction, cursor.point) == (-1, START + 21 * SECOND)


def test_two_panes_on_one_cursor_follow_each_other_and_each_turns_by_its_own_page(pane, listen):
    other = Pane(pane.cursor, pane.traces.montages)
    other.paging.set_timebase(Timebase(2, TimeUnit.SECONDS_PER_PAGE))
    heard, other_heard = listen(pane), listen(other)

    pane.paging.turn(1)
    assert (other_heard(), other.request().start) == (["changed"], START + 10 * SECOND)
    heard()
    other.paging.turn(1)
    assert (heard(), pane.request().start) == (["changed"], START + 12 * SECOND)
    assert (pane.request().duration, other.request().duration) == (10 * SECOND, 2 * SECOND)


def test_two_panes_on_one_cursor_keep_their_own_montages_and_scales(pane, listen):
    other = Pane(pane.cursor, pane.traces.montages)
    before, heard = pane.request(), listen(pane)
    other.traces.choose_montage("Average")
    other.scales.step_gain(1)
    assert (heard(), pane.request()) == ([], before)
    assert other.request().rows[0].trace.label == "Fp1-Avg"
