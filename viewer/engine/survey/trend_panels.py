"""A stretch of the trends, reduced to what is drawn."""

from dataclasses import dataclass

import numpy as np

from viewer.engine.analyses.plots import Plot
from viewer.engine.survey.survey import Survey
from viewer.engine.times import AxisTime

_COLUMNS_FOR_A_SCALE = 256  # The whole recording in this many tells what is usual in it.


@dataclass(frozen=True, eq=False)
class TrendPanels:
    start: AxisTime
    end: AxisTime
    plots: list[Plot]  # From the top. There are none until the survey has started.


def read_panels(survey: Survey, start: AxisTime, end: AxisTime, width: int, is_scalp: bool) -> TrendPanels:
    """The plot of every trend, `width` columns wide. It reads the cache, so the window's thread should not call it."""
    recording = survey.recording
    has_fixed_scale = is_scalp and survey.plan.units == "µV"
    plots = []
    for trend in survey.analyses.trends:
        shown = survey.columns(trend, recording.elapsed(start), (end - start) / width, width)
        whole = survey.overview(trend, _COLUMNS_FOR_A_SCALE)
        if shown is None or whole is None:
            return TrendPanels(start, end, [])
        with np.errstate(all="ignore"):  # Gaps are NaN and flat channels zero, and both are drawn as such.
            plots.append(trend.plot(shown, whole, has_fixed_scale))
    return TrendPanels(start, end, plots)
