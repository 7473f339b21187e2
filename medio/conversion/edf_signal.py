"""One channel of an EDF copy: put on the grid of the data records, and into 16 bits."""

import math
import zlib
from decimal import ROUND_CEILING, ROUND_FLOOR

import numpy as np

from medio.channel import Channel
from medio.clock import SECOND
from medio.conversion.edf_grid import RecordGrid, header_number
from medio.conversion.selection import Selection
from medio.edf.annotations import TICKS_PER_MICROSECOND
from medio.units import microvolts_in

_MOST_STEPS = 65535  # From the lowest level of 16 bits to the highest.
_RATE_TOLERANCE = 2e-6  # Rates this close count as the same: a record's duration is stated to seven digits.
_RANGE_TOLERANCE = 0.01  # Of a count. The header's numbers must state a range so closely for counts to stay whole.
_MOST_STEPS_FROM_ZERO = 2**28  # So many a reader that counts from zero in 32 bits can follow.
_TINY = 1e-30  # Stands in for a divisor of zero.


class SignalCopy:
    """Use `measure` on all of the selection, then `calibrate`, and then `digital` on each stretch in turn."""

    def __init__(self, selection: Selection, grid: RecordGrid, channel: Channel) -> None:
        self._selection = selection
        self._grid = grid
        self.channel = channel
        self.samples_per_record = self._fit_rate()
        microvolts = microvolts_in(channel.units)
        self.is_voltage = microvolts is not None
        self._to_copy_units = microvolts or 1.0  # Voltages are written in µV.
        self._least, self._greatest = np.inf, -np.inf  # Of the values measured.
        self.physical_min, self.physical_max = "0", "1"  # As the header states them.
        self.steps = 1  # From the lowest level to the highest.
        self.checksum = 0  # Of the levels written.

    @property
    def digital_min(self) -> int:
        return -((self.steps + 1) // 2)

    def _fit_rate(self) -> int:
        """The samples in a data record: the next whole number, so that none is lost."""
        channel, seconds = self.channel, float(self._grid.record_seconds)
        exact = channel.sampling_rate * seconds
        samples = max(1, math.ceil(exact * (1 - _RATE_TOLERANCE)))
        if abs(samples / exact - 1) > _RATE_TOLERANCE:
            self._selection.notice(
                f"Channel {channel.name} was resampled from {channel.sampling_rate:g} to "
                f"{samples / seconds:g} Hz, since EDF has whole samples in each data record."
            )
        return samples

    def measure(self, start: int, end: int) -> None:
        """Take the extremes of a stretch into account."""
        samples = self.channel.read_samples(start, end, skip_damage=True)
        self._selection.check_readable(self.channel, samples)
        values = samples.values() * self._to_copy_units
        self._least = np.fmin.reduce(values, initial=self._least)
        self._greatest = np.fmax.reduce(values, initial=self._greatest)
        if np.isnan(values).any():
            self._selection.notice(f"Channel {self.channel.name} has missing samples, which EDF shows as a flat line.")

    def calibrate(self) -> None:
        """Take the range of the measured values, with one level for each count if 16 bits allow it."""
        one_count = abs((self.channel.units_factor or 1) * self._to_copy_units)
        if self._least <= self._greatest:
            low, high = self._least, max(self._greatest, self._least + one_count)
        else:  # No value is a number.
            low, high = 0, one_count
        self.physical_min = header_number(low, ROUND_FLOOR)
        self.physical_max = header_number(high, ROUND_CEILING)
        stated_low, stated_high = float(self.physical_min), float(self.physical_max)
        self.steps = round((high - low) / one_count)
        rounding = max(abs(stated_low - low), abs(stated_high - high))
        if self.steps <= _MOST_STEPS and rounding < one_count * _RANGE_TOLERANCE:
            return
        width = stated_high - stated_low
        farthest = max(abs(low), abs(high), _TINY)
        self.steps = max(1, int(min(_MOST_STEPS, width / farthest * _MOST_STEPS_FROM_ZERO)))
        step = width / self.steps
        if step > one_count:
            units = "µV" if self.is_voltage else self.channel.units
            self._selection.notice(
                f"Channel {self.channel.name} loses precision in EDF's 16 bits: "
                f"its steps are {step:.3g} instead of {one_count:.3g} {units}."
            )

    def levels_of(self, values: np.ndarray) -> np.ndarray:
        """The nearest level to each physical value, counted from the lowest."""
        low, high = float(self.physical_min), float(self.physical_max)
        return np.rint((values - low) / (high - low) * self.steps).clip(0, self.steps).astype(np.int32)

    def digital(self, first_record: int, stop_record: int) -> np.ndarray:
        """The values to store, with a row for each data record. They are added to the checksum."""
        levels = self.levels_of(self._values_on_grid(first_record, stop_record))
        self.checksum = zlib.crc32(levels.data, self.checksum)
        return (levels + self.digital_min).astype("<i2").reshape(stop_record - first_record, -1)

    def _values_on_grid(self, first_record: int, stop_record: int) -> np.ndarray:
        """The physical values at the copy's sample times, and zero where the source has none.

        At the source's own rate each is the nearest sample. At another, it is interpolated.
        """
        selection, origin = self._selection, self._grid.start
        period = SECOND / self.channel.sampling_rate
        copy_period = self._grid.record_ticks / TICKS_PER_MICROSECOND / self.samples_per_record
        keeps_rate = abs(copy_period / period - 1) <= _RATE_TOLERANCE
        numbers = np.arange(first_record * self.samples_per_record, stop_record * self.samples_per_record)
        copy_times = numbers * copy_period
        margin = 2 * period  # For the neighbours between which the ends are interpolated.
        start = max(origin + int(copy_times[0] - margin), selection.start)
        end = min(origin + int(copy_times[-1] + margin), selection.end)
        values = np.zeros(len(copy_times))
        for run in self.channel.read_samples(start, end, skip_damage=True).runs():
            times = run.times() - origin
            indices = np.arange(len(times))
            inside = slice(*copy_times.searchsorted([times[0] - period / 2, times[-1] + period / 2 + 1]))
            places = np.interp(copy_times[inside], times, indices)
            if keeps_rate:
                places = np.floor(places + 0.5)
                if (np.diff(places) != 1).any():
                    selection.notice(
                        f"Channel {self.channel.name} drifts against the clock, "
                        "so single samples were dropped or repeated."
                    )
            values[inside] = np.interp(places, indices, np.nan_to_num(run.values() * self._to_copy_units))
        return values
