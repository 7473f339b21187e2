"""The trend of power from 0.5 to 20 Hz, for each hemisphere or lead."""

from collections.abc import Mapping

import numpy as np

from viewer.engine.analyses.analysis import Trend
from viewer.engine.analyses.plots import HeatMap, colour_indices
from viewer.engine.analyses.statistics import mean_of_present, median_of_positive
from viewer.engine.analyses.tile_signal import COARSE_FREQUENCIES, TileSignal

_SCALP_LOWEST_DECIBELS = -8
_RANGE_DECIBELS = 35
_BELOW_USUAL_DECIBELS = 10  # Where a scale that is not fixed begins.
_STEP_DECIBELS = 5  # Such a scale moves in these steps, so that it holds still while the pass goes on.
_WEIGHT_OF_ONE_AMONG_MANY = 0.42


class Spectrogram(Trend):
    name = "spectrogram"
    version = 1

    @property
    def row_count(self) -> int:
        return len(self.plan.groups) * len(COARSE_FREQUENCIES)

    def measure(self, signal: TileSignal) -> np.ndarray:
        return signal.coarse_spectra

    def rows(self, measured: Mapping[int, np.ndarray]) -> np.ndarray:
        groups = (np.array([measured[place] for place in places]) for places in self.plan.groups.values())
        return np.concatenate([mean_of_present(spectra).T for spectra in groups])

    def plot(self, shown: np.ndarray, whole: np.ndarray, has_fixed_scale: bool) -> HeatMap:
        low = _SCALP_LOWEST_DECIBELS if has_fixed_scale else _lowest_decibels(whole)
        high = low + _RANGE_DECIBELS
        groups = self.plan.groups
        decibels = 10 * np.log10(shown.reshape(len(groups), len(COARSE_FREQUENCIES), -1))
        return HeatMap(
            weight=len(groups) * (_WEIGHT_OF_ONE_AMONG_MANY if self.plan.has_many_groups else 1.0),
            images=[colour_indices(group[::-1], low, high) for group in decibels],
            names=[(name, 1) for name in groups],
            colour_map="viridis",
            low_label=_label(low),
            high_label=_label(high),
            legend=["Power", f"{self.plan.units}²/Hz"],
            ticks={"20 Hz": 1, "10": 0.5, "0": 0},
            range_label="0–20 Hz",
        )


def _lowest_decibels(whole: np.ndarray) -> int:
    usual = float(np.nan_to_num(10 * np.log10(median_of_positive(whole))))
    return _STEP_DECIBELS * round(usual / _STEP_DECIBELS) - _BELOW_USUAL_DECIBELS


def _label(decibels: int) -> str:
    return f"{decibels} dB".replace("-", "−")
