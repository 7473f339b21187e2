"""The trend of each trace's line length, over its usual value."""

from itertools import groupby

import numpy as np

from viewer.engine.analyses.analysis import Trend
from viewer.engine.analyses.plots import HeatMap, colour_indices
from viewer.engine.analyses.statistics import percentile_of_positive
from viewer.engine.analyses.tile_signal import TileSignal
from viewer.engine.montage.montages import Trace

_LOWEST_RATIO, _HIGHEST_RATIO = 0.7, 4.0  # The two ends of the colour scale.
_WEIGHT = 1.3
_WEIGHT_OF_A_LEAD_AMONG_MANY = 0.3


class LineLength(Trend):
    name = "line length"
    version = 1

    def measure(self, signal: TileSignal) -> np.ndarray:
        return signal.line_length

    def plot(self, shown: np.ndarray, whole: np.ndarray, has_fixed_scale: bool) -> HeatMap:
        plan = self.plan
        ratios = shown / percentile_of_positive(whole, 50)[:, None]
        return HeatMap(
            weight=len(plan.groups) * _WEIGHT_OF_A_LEAD_AMONG_MANY if plan.has_many_groups else _WEIGHT,
            images=[colour_indices(np.log(ratios), np.log(_LOWEST_RATIO), np.log(_HIGHEST_RATIO))],
            names=[(name, len(list(traces))) for name, traces in groupby(plan.traces, _name_beside)],
            colour_map="magma",
            low_label=f"{_LOWEST_RATIO:g}×",
            high_label=f"{_HIGHEST_RATIO:g}× usual",
            legend=["Line length"],
            keeps_peaks=True,
        )


def _name_beside(trace: Trace) -> str:
    """What a trace's row is called, together with its neighbours of the same name."""
    if not trace.chain:
        return trace.label
    if " " in trace.chain:  # A scalp chain is named by all its pairs, which is too long.
        return trace.side.capitalize()
    return trace.chain
