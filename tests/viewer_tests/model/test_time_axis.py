"""How times are written, and where ticks fall."""

import pytest
from support import SECOND, START, Sample

from medio.clock import HOUR
from viewer.model.time_axis import TimeAxis, TimeMode


@pytest.mark.parametrize(
    ("mode", "expected"),
    [
        (TimeMode.CLOCK, "Day 1 08:01:05.5"),
        (TimeMode.DAY_NUMBER, "Day 1 08:01:05.5"),
        (TimeMode.ELAPSED, "+00:01:05.5"),
    ],
)
def test_a_time_is_written_as_the_mode_says_and_can_be_typed_back(mode, expected, timeline):
    axis, time = TimeAxis(timeline.clock, mode), START + 65_500_000
    assert axis.full(time, 1) == expected
    assert timeline.parse_time(axis.typed(time)) == time


def test_a_known_date_is_shown_unless_day_numbers_are_chosen():
    session = Sample("med/enc10").open()
    year = session.clock.local(session.start_time).year
    assert TimeAxis(session.clock, TimeMode.CLOCK).day(session.start_time).endswith(f" {year}")
    assert TimeAxis(session.clock, TimeMode.DAY_NUMBER).day(session.start_time) == "Day 1"


def test_ticks_fall_on_round_readings_of_the_clock_that_is_shown(timeline):
    def hours_in(mode):
        ticks = TimeAxis(timeline.clock, mode).ticks(START + 1, START + 7 * HOUR, 3 * HOUR)
        return [(tick - START) / HOUR for tick in ticks]

    assert hours_in(TimeMode.CLOCK) == [1, 4, 7]  # It starts at 8:00.
    assert hours_in(TimeMode.ELAPSED) == [3, 6]


@pytest.mark.parametrize(
    ("duration", "expected"),
    [
        (SECOND, ["08:00:00.0", "08:00:00.5", "08:00:01.0"]),
        (10 * SECOND, ["08:00:00", "08:00:05", "08:00:10"]),
        (24 * HOUR, ["12:00", "18:00", "Day 2", "06:00"]),
    ],
)
def test_as_many_ticks_are_labelled_as_fit_and_midnight_names_its_day(duration, expected, timeline):
    ticks = TimeAxis(timeline.clock, TimeMode.CLOCK).labelled_ticks(START, START + duration, width=400, room=100)
    assert [text for _, text in ticks] == expected
