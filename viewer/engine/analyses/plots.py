"""How a trend is drawn, as plain values with one column for each pixel. Colours are names in the theme."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

BLANK = 255  # The colour index where there is no signal.


@dataclass(frozen=True, eq=False)
class HeatMap:
    """Images one above the other, with one colour scale."""

    weight: float  # Its share of the height. An ordinary plot has 1.
    images: list[np.ndarray]  # Each is [row, column] of `colour_indices`, with the top row first.
    names: list[tuple[str, int]]  # From the top: each part's name, and its share of the height.
    colour_map: str  # One of pyqtgraph's. Choose one that rises steadily in lightness, for colour-blind eyes.
    low_label: str
    high_label: str
    legend: list[str]
    ticks: dict[str, float] = field(default_factory=dict)  # Labels at fractions of each image's height.
    range_label: str = ""  # It joins the legend where the images are too low for their ticks.
    keeps_peaks: bool = False  # Where rows outnumber pixels, a pixel shows the highest of them and not a blend.


class PlotBand(NamedTuple):
    """The area between two curves, which are fractions of the plot's height. NaN leaves a column empty."""

    lows: np.ndarray
    highs: np.ndarray
    colour: str
    opacity: int = 255


class LegendLine(NamedTuple):
    text: str
    colour: str


@dataclass(frozen=True, eq=False)
class BandPlot:
    """Bands over one another in a frame."""

    weight: float  # Its share of the height. An ordinary plot has 1.
    title: str
    bands: list[PlotBand]
    ticks: dict[str, float] = field(default_factory=dict)  # Labels at fractions of the height.
    has_middle_line: bool = False
    legend: list[LegendLine] = field(default_factory=list)
    short_legend: list[LegendLine] = field(default_factory=list)
    short_legend_height: float = 0  # In a plot of at most this many pixels, the short legend is shown.


Plot = HeatMap | BandPlot


def colour_indices(values: np.ndarray, low: float, high: float) -> np.ndarray:
    """Places on a colour scale that runs from `low` to `high`, with BLANK for NaN."""
    scaled = np.clip((values - low) / (high - low), 0, 1) * (BLANK - 1)
    return np.ascontiguousarray(np.where(np.isnan(scaled), BLANK, scaled).astype(np.uint8))
