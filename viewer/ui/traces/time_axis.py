"""Where the ticks of a time axis fall, and what they say."""

from typing import NamedTuple

from medio import Clock, timetext
from medio.clock import DAY, SECOND
from viewer.model.view import CLOCK, ELAPSED

_STEPS = [
    *(step * 10**power for power in range(1, 6) for step in (1, 2, 5)),
    *(
        seconds * SECOND
        for seconds in (1, 2, 5, 10, 15, 30, 60, 120, 300, 600, 900, 1800, 3600, 7200, 10800, 21600, 43200)
    ),
    *(days * DAY for days in (1, 2, 7, 28, 364, 3640)),
]


class Axis(NamedTuple):
    clock: Clock
    mode: str

    def reading(self, time: int) -> int:
        return time - self.clock.start_time if self.mode == ELAPSED else self.clock.wall(time)

    def ticks(self, start: int, end: int, step: int) -> list[int]:
        """On round readings, also across a change of the clocks."""
        ticks, time = [], start + -self.reading(start) % step
        while time <= end:
            if not (off := -self.reading(time) % step):
                ticks.append(time)
            time += off or step
        return ticks

    def labelled_ticks(self, start: int, end: int, width: float, room: float) -> list[tuple[int, str]]:
        """`room` is the width of a label without decimals, with some space."""
        step = next(
            (step for step in _STEPS if step * width / (end - start) >= room * (1 if step >= SECOND else 1.45)),
            _STEPS[-1],
        )
        decimals = 0 if step >= SECOND else 7 - len(str(step))
        return [(time, self._tick_text(time, step, decimals)) for time in self.ticks(start, end, step)]

    def _tick_text(self, time: int, step: int, decimals: int) -> str:
        if self.mode != ELAPSED and self.reading(time) % DAY == 0 and step >= 60 * SECOND:
            return self.day(time, short=True)
        text = self.time(time, decimals)
        return text[:-3] if step >= 60 * SECOND and self.mode != ELAPSED else text

    def time(self, time: int, decimals: int = 0) -> str:
        if self.mode == ELAPSED:
            return "+" * (time >= self.clock.start_time) + timetext.hours_minutes_seconds(self.reading(time), decimals)
        return timetext.time_of_day(self.clock, time, decimals)

    def day(self, time: int, short: bool = False) -> str:
        if self.mode == ELAPSED:
            return "Elapsed"
        if self.mode == CLOCK and self.clock.knows_date:
            moment = self.clock.local(time)
            return f"{moment.day} {moment:%b}" + ("" if short else f" {moment.year}")
        return f"Day {self.clock.day_number(time)}"

    def full(self, time: int, decimals: int = 0) -> str:
        return self.time(time, decimals) if self.mode == ELAPSED else f"{self.day(time)} {self.time(time, decimals)}"

    def typed(self, time: int) -> str:
        """A form that `timetext.parse_time` reads back, to the millisecond."""
        return self.time(time, 3) if self.mode == ELAPSED else timetext.day_and_time(self.clock, time, 3)
