"""Duration, amplitude, frequency and spectrum of a selection of one trace."""

from dataclasses import dataclass

import numpy as np

from medio import MedioError
from medio.clock import SECOND
from viewer.engine.signal.page_request import Row
from viewer.engine.signal.sample_cache import SampleCache
from viewer.engine.signal.signals import Recording
from viewer.engine.signal.stretch import Stretch
from viewer.engine.times import AxisTime

MOST_SAMPLES = 1 << 24
_SEGMENT_SECONDS = 4
_SHORTEST_SEGMENT = 8  # samples
_FEWEST_CYCLES = 1.5


@dataclass(frozen=True)
class Measurement:
    label: str
    units: str
    duration: int
    peak_to_peak: float
    frequencies: np.ndarray
    power: np.ndarray  # units² per Hz

    @property
    def peak_frequency(self) -> float | None:
        """The strongest frequency, or None where less than a cycle and a half of it fits the selection."""
        peak = float(self.frequencies[self.power.argmax()]) if self.power.any() else 0.0
        return peak if peak * self.duration >= _FEWEST_CYCLES * SECOND else None


def measure(recording: Recording, row: Row, start: AxisTime, end: AxisTime) -> Measurement:
    rate = recording.electrodes[row.filtered_source.source.channel].rate
    if (end - start) * rate / SECOND > MOST_SAMPLES:
        raise MedioError(f"The selection holds more than {MOST_SAMPLES:,} samples. Select less.")
    before, after = recording.margins([row.filtered_source])
    times, values = (
        Stretch(recording, SampleCache(0), start - before, end + after).filtered(row.filtered_source).with_breaks()
    )
    values = values[(times >= recording.elapsed(start)) & (times <= recording.elapsed(end))]
    if np.isfinite(values).sum() < 2:
        raise MedioError("There is no signal in the selection.")
    peak_to_peak = float(np.nanmax(values) - np.nanmin(values))
    frequencies, power = _welch(_longest_run(values).astype(np.float64), rate)
    return Measurement(row.trace.label, row.trace.units, end - start, peak_to_peak, frequencies, power)


def _longest_run(values: np.ndarray) -> np.ndarray:
    """The longest stretch without a NaN."""
    edges = np.flatnonzero(np.isnan(np.concatenate([[np.nan], values, [np.nan]])))
    longest = np.diff(edges).argmax()
    return values[edges[longest] : edges[longest + 1] - 1]


def _welch(values: np.ndarray, rate: float) -> tuple[np.ndarray, np.ndarray]:
    """Frequencies and their power density, by Welch's method. The reader waits for it, so it does not load scipy."""
    size = min(len(values), max(_SHORTEST_SEGMENT, round(_SEGMENT_SECONDS * rate)))
    padded_size = max(size, round(2 * _SEGMENT_SECONDS * rate))
    window = np.hanning(size + 2)[1:-1]
    segments = np.lib.stride_tricks.sliding_window_view(values, size)[:: max(1, size // 2)]
    power = sum(np.abs(np.fft.rfft((each - each.mean()) * window, padded_size)) ** 2 for each in segments)
    density = np.asarray(power) * 2 / (len(segments) * rate * (window**2).sum())
    return np.fft.rfftfreq(padded_size, 1 / rate), density
