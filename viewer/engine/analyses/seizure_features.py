"""What the seizure detector measures in each epoch of each trace."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from medio.kernels import vector_kernel
from viewer.engine.analyses.analysis import SignalAnalysis
from viewer.engine.analyses.tile_signal import BINS_PER_HERTZ, EEG_RATE, READ_RATE, TileSignal
from viewer.engine.analyses.tiles import EPOCHS

USUAL_PERCENTILE = 35  # Below the median, so that a seizure that fills half of the time does not move it much.
_FIRST_BIN, _STOP_BIN = 6, 89  # A rhythm is looked for from 1.5 to 22 Hz.
_FEWEST_EPOCHS_FOR_USUAL = 8
_HARMONICS = 3  # The peak itself is the first.
_LEAST_REACH = 2  # A harmonic takes in this many bins on either side, which is the width of the window's main lobe,
_BINS_PER_WIDER_REACH = 24  # and one more for every 6 Hz of the peak, since a fast rhythm wanders further.


class Features(NamedTuple):
    """Each is [trace, epoch], or [epoch] for one trace."""

    line_length: np.ndarray
    rhythmicity: np.ndarray  # The share of power at the peak frequency and its harmonics.
    peak_frequency: np.ndarray  # Hz
    fast_activity: np.ndarray  # The line length at the full rate, which muscle raises most.
    prominence: np.ndarray  # The largest ratio of amplitude to the usual one, at any frequency.

    @staticmethod
    def of(rows: np.ndarray) -> "Features":
        return Features(*rows.reshape(len(Features._fields), -1, EPOCHS))


class SeizureFeatures(SignalAnalysis):
    name = "seizure features"
    version = 1
    rate = READ_RATE

    @property
    def row_count(self) -> int:
        return len(Features._fields) * len(self.places)

    def measure(self, signal: TileSignal) -> np.ndarray:
        slow = signal.at(EEG_RATE)
        rhythmicity, peak_bins, prominence = np.empty((3, EPOCHS), np.float32)
        _rhythms(slow.spectra, _usual_spectrum(slow.spectra), rhythmicity, peak_bins, prominence)
        peak_frequency = peak_bins / BINS_PER_HERTZ
        return np.array(Features(slow.line_length, rhythmicity, peak_frequency, signal.line_length, prominence))

    def rows(self, measured: Mapping[int, np.ndarray]) -> np.ndarray:
        return np.stack([measured[place] for place in self.places], axis=1).reshape(-1, EPOCHS)


def _usual_spectrum(power: np.ndarray) -> np.ndarray:
    """The usual power of each bin of the band together with its two neighbours, over the epochs that have signal."""
    band = power[::2, _FIRST_BIN - 1 : _STOP_BIN + 1]  # Every second epoch, since their windows overlap by half.
    band = band[band[:, 0] > 0]
    if len(band) < _FEWEST_EPOCHS_FOR_USUAL:
        return np.full(_STOP_BIN - _FIRST_BIN, np.inf, np.float32)
    with_neighbours = band[:, :-2] + band[:, 1:-1] + band[:, 2:]
    return np.sort(with_neighbours.T.copy())[:, len(band) * USUAL_PERCENTILE // 100].copy()


@vector_kernel
def _rhythms(
    power: np.ndarray, usual: np.ndarray, rhythmicity: np.ndarray, peak_bins: np.ndarray, prominence: np.ndarray
) -> None:
    """Find the bin of each epoch that stands out over the usual spectrum, and fill in the last three arrays."""
    low, high = _FIRST_BIN, _FIRST_BIN + len(usual)
    for epoch in range(len(power)):
        row, peak = power[epoch], low
        highest = best = total = np.float32(0)
        for index in range(low, high):
            total += row[index]
            local, expected = row[index - 1] + row[index] + row[index + 1], usual[index - low]
            highest = max(highest, local / expected)
            # By its ratio alone, a spiky rhythm would be taken for one of its high harmonics.
            weight = (local - 2 * expected) / np.sqrt(expected)
            if weight > best:
                peak, best = index, weight
        # The peak may still be a harmonic of a rhythm that is over twice as strong.
        for divisor in (2, 3):
            base = (peak + divisor // 2) // divisor
            if base >= low and max(row[base - 1], row[base], row[base + 1]) > 2 * row[peak]:
                peak = base
                break
        near, reached = np.float32(0), low
        reach = _LEAST_REACH + peak // _BINS_PER_WIDER_REACH
        for harmonic in range(1, _HARMONICS + 1):
            for index in range(max(reached, harmonic * peak - reach), min(high, harmonic * peak + reach + 1)):
                near += row[index]
            reached = harmonic * peak + reach + 1
        rhythmicity[epoch] = near / total if total > 0 else total
        peak_bins[epoch] = peak
        prominence[epoch] = np.sqrt(highest)
