"""The wall clock of a recording."""

import pytest
from support import SECOND, Sample


@pytest.mark.parametrize(
    ("name", "seconds", "before", "after"),
    [
        ("med/plain10", 30, "01:59:59", "03:00:00"),
        ("med/plain11", 25, "02:59:59", "02:00:00"),
        ("mef3/pymef_encrypted", 30, "01:59:59", "03:00:00"),
    ],
)
def test_the_clock_follows_daylight_saving(name, seconds, before, after):
    session = Sample(name).open()
    change = session.start_time - session.start_time % SECOND + seconds * SECOND
    assert [f"{session.clock.local(time):%X}" for time in (change - 1, change)] == [before, after]
    assert change in session.clock.times_at(session.clock.wall(change))


def test_southern_summer_and_northern_daylight_time():
    southern = Sample("med/prty11").open()
    assert (
        southern.clock.wall(southern.start_time) - southern.start_time - southern.time_offset
        == (southern.zone.utc_offset + 3600) * SECOND
    )
    real = Sample("med/var_sf").open()
    assert (f"{real.clock.local(real.start_time):%X}", real.clock.zone_name(real.start_time)) == ("14:22:02", "MDT")
