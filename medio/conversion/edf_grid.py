"""The data records of an EDF copy: when the first one starts, how long each lasts, and how many there are."""

import math
from collections import Counter
from dataclasses import dataclass
from decimal import ROUND_HALF_EVEN, Decimal

from medio.clock import SECOND
from medio.conversion.selection import Selection
from medio.edf.annotations import TICKS_PER_MICROSECOND, TICKS_PER_SECOND
from medio.errors import UnsupportedError

_NUMBER_CHARACTERS = 8


def header_number(value: float, rounding: str = ROUND_HALF_EVEN) -> str:
    """A number with as many decimals as fit in the eight characters of a header's field."""
    if abs(value) < 10**_NUMBER_CHARACTERS:
        exact = Decimal(f"{value:.12g}")  # Without the noise of a float's last digits.
        for decimals in reversed(range(_NUMBER_CHARACTERS)):
            text = format(exact.quantize(Decimal(10) ** -decimals, rounding), "f")
            if decimals:
                text = text.rstrip("0").rstrip(".")
            if len(text) <= _NUMBER_CHARACTERS:
                return text
    raise UnsupportedError(f"The value {value:g} is too large for an EDF header. Leave that channel out.")


@dataclass(frozen=True)
class RecordGrid:
    start: int  # On the source's axis.
    wall_start: int  # The same on the copy's wall clock.
    record_seconds: str  # As the header states it.
    record_ticks: int
    record_count: int

    @property
    def end(self) -> int:
        return self.start + self.record_count * self.record_ticks // TICKS_PER_MICROSECOND

    @property
    def first_onset_ticks(self) -> int:
        """When the first record starts, counted from the whole second that the header states."""
        return self.wall_start % SECOND * TICKS_PER_MICROSECOND


def plan_grid(selection: Selection) -> RecordGrid:
    """Records of about a second, which fit the commonest rate and start on one of its samples."""
    rate = Counter(channel.sampling_rate for channel in selection.channels).most_common(1)[0][0]
    period = SECOND / rate
    record_seconds = header_number(max(round(rate), 1) / rate)
    record_ticks = int(Decimal(record_seconds) * TICKS_PER_SECOND)
    lead = next(channel for channel in selection.channels if channel.sampling_rate == rate)
    first = lead.read_samples(selection.start, selection.start + math.ceil(period), skip_damage=True)
    start = int(first.blocks[0]["time"]) if len(first.blocks) else selection.start
    length = selection.end - start - period / 2  # Less than half a sample is worth no record of its own.
    record_count = max(1, math.ceil(length * TICKS_PER_MICROSECOND / record_ticks))
    wall_start = start + selection.shift if selection.options.deidentify else selection.session.clock.wall(start)
    return RecordGrid(start, wall_start, record_seconds, record_ticks, record_count)
