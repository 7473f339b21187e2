"""How times are written, and where the ticks of a time axis fall."""

from enum import StrEnum
from typing import NamedTuple

from medio import Clock, timetext
from medio.clock import DAY, SECOND
from viewer.engine.times import AxisTime

_MINUTE = 60 * SECOND
_FRACTIONS_OF_A_SECOND = [step * 10**power for power in range(1, 6) for step in (1, 2, 5)]
_SECONDS = (1, 2, 5, 10, 15, 30, 60, 120, 300, 600, 900, 1800, 3600, 7200, 10800, 21600, 43200)
_DAYS = (1, 2, 7, 28, 364, 3640)
_TICK_STEPS = [*_FRACTIONS_OF_A_SECOND, *(each * SECOND for each in _SECONDS), *(each * DAY for each in _DAYS)]
_ROOM_FOR_DECIMALS = 1.45  # A label with decimals is about this much wider.


class TimeMode(StrEnum):
    """The values are stored in the reading state."""

    CLOCK = "clock"
    DAY_NUMBER = "day"
    ELAPSED = "elapsed"


class TimeAxis(NamedTuple):
    """A recording's clock, read in one way."""

    clock: Clock
    mode: TimeMode

    def reading(self, time: AxisTime) -> int:
        """What the clock shows at a time, in microseconds."""
        if self.mode is TimeMode.ELAPSED:
            return time - self.clock.start_time
        return self.clock.wall(time)

    def ticks(self, start: AxisTime, end: AxisTime, step: int) -> list[AxisTime]:
        """The times with round readings, also across a change of the clocks."""
        ticks = []
        time = start + -self.reading(start) % step
        while time <= end:
            to_next_round = -self.reading(time) % step
            if not to_next_round:
                ticks.append(time)
            time += to_next_round or step
        return ticks

    def labelled_ticks(self, start: AxisTime, end: AxisTime, width: float, room: float) -> list[tuple[AxisTime, str]]:
        """As many ticks as fit, with their labels. `room` is the width of one without decimals, with some space."""

        def fits(step: int) -> bool:
            needed = room if step >= SECOND else room * _ROOM_FOR_DECIMALS
            return step * width / (end - start) >= needed

        step = next(filter(fits, _TICK_STEPS), _TICK_STEPS[-1])
        decimals = 0 if step >= SECOND else len(str(SECOND)) - len(str(step))
        return [(time, self._tick_text(time, step, decimals)) for time in self.ticks(start, end, step)]

    def _tick_text(self, time: AxisTime, step: int, decimals: int) -> str:
        if self.mode is TimeMode.ELAPSED or step < _MINUTE:
            return self.time(time, decimals)
        if self.reading(time) % DAY == 0:
            return self.day(time, short=True)
        return self.time(time)[: -len(":00")]

    def time(self, time: AxisTime, decimals: int = 0) -> str:
        """The time of day, or the time since the start."""
        if self.mode is not TimeMode.ELAPSED:
            return timetext.time_of_day(self.clock, time, decimals)
        sign = "+" if time >= self.clock.start_time else ""
        return sign + timetext.hours_minutes_seconds(self.reading(time), decimals)

    def day(self, time: AxisTime, short: bool = False) -> str:
        """The date if it is known and wanted, or else the day's number."""
        if self.mode is TimeMode.ELAPSED:
            return "Elapsed"
        if self.mode is TimeMode.DAY_NUMBER or not self.clock.knows_date:
            return f"Day {self.clock.day_number(time)}"
        moment = self.clock.local(time)
        return f"{moment.day} {moment:%b}" if short else f"{moment.day} {moment:%b} {moment.year}"

    def full(self, time: AxisTime, decimals: int = 0) -> str:
        """The day and the time."""
        if self.mode is TimeMode.ELAPSED:
            return self.time(time, decimals)
        return f"{self.day(time)} {self.time(time, decimals)}"

    def typed(self, time: AxisTime) -> str:
        """A form that `timetext.parse_time` reads back, to the millisecond."""
        if self.mode is TimeMode.ELAPSED:
            return self.time(time, 3)
        return timetext.day_and_time(self.clock, time, 3)
