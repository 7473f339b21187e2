"""Duration, amplitude, frequency and spectrum of a selection of one trace."""

from dataclasses import dataclass

import numpy as np

from medio import MedioError
from viewer.engine.signal.feeds import Row
from viewer.engine.signal.sample_cache import SampleCache
from viewer.engine.signal.signals import Recording, Window

MOST_SAMPLES = 1 << 24
_SEGMENT_SECONDS = 4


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
        """None where less than a cycle and a half of it fits the selection."""
        peak = float(self.frequencies[self.power.argmax()]) if self.power.any() else 0.0
        return peak if peak * self.duration >= 1.5e6 else None


def measure(recording: Recording, row: Row, start: int, end: int) -> Measurement:
    rate = recording.electrodes[row.feed.source.channel].rate
    if (end - start) * rate / 1e6 > MOST_SAMPLES:
        raise MedioError(f"The selection holds more than {MOST_SAMPLES:,} samples. Select less.")
    before, after = recording.margins([row.feed])
    times, values = Window(recording, SampleCache(0), start - before, end + after).filtered(row.feed).with_breaks()
    values = values[(times >= start - recording.origin) & (times <= end - recording.origin)]
    if np.isfinite(values).sum() < 2:
        raise MedioError("There is no signal in the selection.")
    # Welch's method on the longest stretch without a gap.
    edges = np.flatnonzero(np.isnan(np.concatenate([[np.nan], values, [np.nan]])))
    longest = np.diff(edges).argmax()
    run = values[edges[longest] : edges[longest + 1] - 1].astype(np.float64)
    size = min(len(run), max(8, round(_SEGMENT_SECONDS * rate)))
    window, padded = np.hanning(size + 2)[1:-1], max(size, round(2 * _SEGMENT_SECONDS * rate))
    segments = np.lib.stride_tricks.sliding_window_view(run, size)[:: max(1, size // 2)]
    power = sum(np.abs(np.fft.rfft((each - each.mean()) * window, padded)) ** 2 for each in segments)
    density = np.asarray(power) * 2 / (len(segments) * rate * (window**2).sum())
    size_of = float(np.nanmax(values) - np.nanmin(values))
    return Measurement(
        row.trace.label, row.trace.units, end - start, size_of, np.fft.rfftfreq(padded, 1 / rate), density
    )
