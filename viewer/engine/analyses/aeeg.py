"""Amplitude-integrated EEG: the trend of the lower and upper margin of the amplitude from 2 to 15 Hz."""

from collections.abc import Mapping, Sequence

import numpy as np

from viewer.engine.analyses.analysis import Trend
from viewer.engine.analyses.plan import Plan
from viewer.engine.analyses.plots import BandPlot, LegendLine, PlotBand
from viewer.engine.analyses.statistics import mean_of_present, median_of_positive
from viewer.engine.analyses.tile_signal import TileSignal, low_pass
from viewer.engine.analyses.tiles import EPOCH_SECONDS

_CUSTOMARY_TRACES = ("C3-P3", "C4-P4")
_TRACES_OF_A_SIDE = 4  # Without those, about this many stand for a side.
_LOW_HERTZ, _HIGH_HERTZ = 2, 15
_FILTER_TAPS, _FILTER_BETA = 97, 3  # 1.5 s, which with the smoothing fits the margin.
_SMOOTHING_SECONDS = 0.5
_STRETCH_SECONDS = 16  # The margins are percentiles of a stretch this long.
_PERCENTILES = (9, 93)
_THINNING = 4  # The smoothed amplitude changes slowly, so one sample in this many is enough.
_USUAL_SCALP_MICROVOLTS = 15
_OPACITY = 140


class Aeeg(Trend):
    """Its rows are the lower and the upper margin of each band in turn."""

    name = "aeeg"
    version = 1

    def __init__(self, plan: Plan) -> None:
        super().__init__(plan)
        self.bands = _places_of_bands(plan)

    @property
    def places(self) -> Sequence[int]:
        return [place for places in self.bands.values() for place in places]

    @property
    def row_count(self) -> int:
        return len(_PERCENTILES) * len(self.bands)

    def measure(self, signal: TileSignal) -> np.ndarray:
        stretches = _amplitude(signal).reshape(-1, _STRETCH_SECONDS * signal.rate)[:, ::_THINNING]
        ordered = np.sort(stretches)
        present = np.isfinite(stretches).sum(axis=1)
        margins = [ordered[np.arange(len(ordered)), present * percent // 100] for percent in _PERCENTILES]
        by_epoch = np.repeat(margins, _STRETCH_SECONDS // EPOCH_SECONDS, axis=1)
        is_in_a_gap = np.isnan(signal.line_length)
        return np.where(is_in_a_gap, np.nan, by_epoch)

    def rows(self, measured: Mapping[int, np.ndarray]) -> np.ndarray:
        bands = (np.array([measured[place] for place in places]) for places in self.bands.values())
        return np.concatenate([mean_of_present(margins) for margins in bands])

    def plot(self, shown: np.ndarray, whole: np.ndarray, has_fixed_scale: bool) -> BandPlot:
        unit = 1.0 if has_fixed_scale else _power_of_ten_over_scalp(whole)
        colours = ("left", "right") if len(self.bands) == 2 else ("midline",)
        heights = _height(shown / unit).reshape(len(self.bands), len(_PERCENTILES), -1)
        names = [LegendLine(name, colour) for name, colour in zip(self.bands, colours, strict=True)]
        return BandPlot(
            weight=1.0,
            title="aEEG",
            bands=[
                PlotBand(lows, highs, colour, _OPACITY) for (lows, highs), colour in zip(heights, colours, strict=True)
            ],
            ticks={f"{100 * unit:g}": 1, f"{10 * unit:g}": 0.5, "0": 0},
            has_middle_line=True,
            legend=[LegendLine(self.plan.units, "muted"), *names],
            short_legend=names,
            short_legend_height=34,
        )


def _places_of_bands(plan: Plan) -> dict[str, list[int]]:
    labels = [trace.label for trace in plan.traces]
    if all(label in labels for label in _CUSTOMARY_TRACES):
        return {label: [labels.index(label)] for label in _CUSTOMARY_TRACES}
    return {side: places[:: max(1, len(places) // _TRACES_OF_A_SIDE)] for side, places in plan.sides.items()}


def _amplitude(signal: TileSignal) -> np.ndarray:
    """The smoothed size of the band from peak to peak, which for a sine is π times its mean rectified value."""
    up_to_high = low_pass(_HIGH_HERTZ / signal.rate, _FILTER_TAPS, _FILTER_BETA)
    up_to_low = low_pass(_LOW_HERTZ / signal.rate, _FILTER_TAPS, _FILTER_BETA)
    each_second = signal.values[:: signal.rate]
    offset = np.nanmedian(each_second) if np.isfinite(each_second).any() else 0
    rectified = np.abs(np.convolve(signal.values - offset, up_to_high - up_to_low, "same"))
    length = int(_SMOOTHING_SECONDS * signal.rate)
    return signal.without_margins(np.convolve(rectified, np.full(length, np.pi / length, np.float32), "same"))


def _power_of_ten_over_scalp(whole: np.ndarray) -> float:
    """What the customary scale is multiplied by, since depth signals outgrow it."""
    decades = np.nan_to_num(np.log10(median_of_positive(whole) / _USUAL_SCALP_MICROVOLTS))
    return 10.0 ** round(float(decades))


def _height(microvolts: np.ndarray) -> np.ndarray:
    """The customary scale: linear to 10 µV in the lower half, logarithmic to 100 µV in the upper."""
    linear = microvolts / 20
    logarithmic = np.log10(np.maximum(microvolts, 10)) / 2
    return np.clip(np.where(microvolts < 10, linear, logarithmic), 0, 1)
