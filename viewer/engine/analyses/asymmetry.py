"""The trend of which hemisphere has more power from 1 to 20 Hz."""

from collections.abc import Mapping, Sequence

import numpy as np

from viewer.engine.analyses.analysis import Trend
from viewer.engine.analyses.plots import BandPlot, LegendLine, PlotBand
from viewer.engine.analyses.statistics import mean_of_present
from viewer.engine.analyses.tile_signal import TileSignal

_HERTZ_PER_BIN = 0.5
_EVEN = 0.5  # The height at which both sides have the same power.
_OPACITY = 200


class Asymmetry(Trend):
    """Its rows are the power of the left and of the right."""

    name = "asymmetry"
    version = 1

    @property
    def places(self) -> Sequence[int]:
        sides = self.plan.sides
        return [*sides["Left"], *sides["Right"]] if "Left" in sides else []

    @property
    def row_count(self) -> int:
        return len(self.plan.sides)

    def measure(self, signal: TileSignal) -> np.ndarray:
        from_1_hertz = signal.coarse_spectra[:, 1:]
        return from_1_hertz.sum(axis=1) * _HERTZ_PER_BIN

    def rows(self, measured: Mapping[int, np.ndarray]) -> np.ndarray:
        sides = (np.array([measured[place] for place in places]) for places in self.plan.sides.values())
        return np.array([mean_of_present(power) for power in sides])

    def plot(self, shown: np.ndarray, whole: np.ndarray, has_fixed_scale: bool) -> BandPlot:
        left, right = shown
        height = _EVEN + (left - right) / (left + right) / 2  # Left is up, as its spectrogram is.
        return BandPlot(
            weight=0.62,
            title="Asymmetry",
            bands=[
                PlotBand(np.where(height > _EVEN, _EVEN, np.nan), height, "left", _OPACITY),
                PlotBand(height, np.where(height < _EVEN, _EVEN, np.nan), "right", _OPACITY),
            ],
            legend=[LegendLine("Left 100%", "left"), LegendLine("Right 100%", "right")],
            short_legend=[LegendLine("Left is up", "left")],
            short_legend_height=16,
        )
