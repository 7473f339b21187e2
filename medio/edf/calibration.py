"""From a signal's digital values, which have a gain and an offset, to counts, which have only a factor."""

from dataclasses import dataclass

from medio.edf.header import number_in


@dataclass(frozen=True)
class Calibration:
    """A count is `digital * multiplier + addend`, and a physical value is `count * factor`."""

    gain: float = 1.0  # The physical size of one digital step.
    offset_steps: float = 0.0  # What is added to a digital value before the gain.

    @staticmethod
    def of(header: dict[str, str]) -> "Calibration | None":
        """The one that a signal's header states. None if its ranges are unusable."""
        low, high = number_in(header["physical_min"]), number_in(header["physical_max"])
        least, greatest = number_in(header["digital_min"]), number_in(header["digital_max"])
        if low is None or high is None or least is None or greatest is None:
            return None
        if low == high or least == greatest:
            return None
        gain = (high - low) / (greatest - least)
        return Calibration(gain, low / gain - least)

    @property
    def multiplier(self) -> int:
        """The counts in a digital step. A symmetric range lies half a step off, so then they are halves."""
        is_nearer_a_half = abs(self.offset_steps - round(self.offset_steps)) > 0.25
        return 2 if is_nearer_a_half else 1

    @property
    def addend(self) -> int:
        return round(self.offset_steps * self.multiplier)

    @property
    def factor(self) -> float:
        return self.gain / self.multiplier

    @property
    def lost_offset(self) -> float:
        """The part of the offset that is no whole count, in physical units."""
        return (self.offset_steps - self.addend / self.multiplier) * self.gain
