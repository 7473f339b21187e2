import pytest
from support import SECOND, START, Sample

import medio
from medio import timetext
from medio.clock import DAY, Clock

CLOCK = Clock(START, 1709251200 * SECOND)


@pytest.mark.parametrize(
    ("text", "seconds"),
    [
        ("90", 90),
        ("1,5", 1.5),
        ("+1:30:00", 5400),
        ("+1:30", 90),
        ("2h 15m", 8100),
        ("1 day 3 hours", 97200),
        ("09:30", 5400),
        ("07:00:30", 82830),
        ("2:05 PM", 21900),
        ("12 am", 57600),
        ("Day 2 03:15", 69300),
        ("d3, 8:00", 172800),
        ("day 2", 57600),
        ("2024-03-02 08:00:01.25", 86401.25),
        ("2024-03-01T10:00+01:00", 3600),
    ],
)
def test_times_as_people_type_them(text, seconds):
    assert timetext.parse_time(text, CLOCK, START + 3 * DAY) == START + seconds * SECOND


def test_a_clock_time_means_the_nearest_one():
    assert timetext.parse_time("09:00", CLOCK, START + 3 * DAY, near=START + 2 * DAY) == START + 2 * DAY + 3600 * SECOND


@pytest.mark.parametrize("text", ["", "soon", "25:00", "2024-13-01 10:00", "13 pm", "nan"])
def test_what_is_no_time_is_refused(text):
    with pytest.raises(medio.MedioError):
        timetext.parse_time(text, CLOCK, START + DAY)


def test_a_skipped_hour_is_refused():
    session = Sample("med/plain10").open()
    with pytest.raises(medio.MedioError, match="daylight saving"):
        timetext.parse_time("02:30", session.clock, session.end_time)


def test_durations_read_well():
    seconds = (0.25, 12.34, 59.99, 125, 7260, 200_000)
    assert [timetext.duration_text(round(each * SECOND)) for each in seconds] == [
        "250 ms",
        "12.3 s",
        "1 min",
        "2 min 5 s",
        "2 h 1 min",
        "2 d 8 h",
    ]
