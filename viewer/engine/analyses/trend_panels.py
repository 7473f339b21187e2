"""A stretch of the trends, reduced to what is drawn: colour indices and curves, one column a pixel."""

from dataclasses import dataclass, field

import numpy as np

from viewer.engine.analyses.trends import FREQUENCIES
from viewer.engine.survey.survey import Survey

SCALP_DECIBELS = (-8, 27)
RATIOS = (0.7, 4.0)  # Line length over its usual value, at the two ends of the colour scale.
BLANK = 255  # The colour index where there is no signal.


@dataclass(frozen=True, eq=False)
class TrendPanels:
    start: int
    end: int
    units: str
    decibels: tuple[int, int]
    spectrograms: dict[str, np.ndarray] = field(default_factory=dict)  # The highest frequency is the first row.
    aeeg: dict[str, np.ndarray] = field(default_factory=dict)  # [lower or upper, column]
    asymmetry: np.ndarray | None = None  # (right − left) / (right + left) of the power from 1 to 20 Hz
    line_length: np.ndarray | None = None  # [trace, column]
    chains: list[tuple[str, int]] = field(default_factory=list)  # A name for each stretch of those rows, and its size.
    aeeg_unit: float = 1.0  # The aEEG's scale is the usual one times this, since depth signals outgrow it.


def _indices(values: np.ndarray, low: float, high: float) -> np.ndarray:
    scaled = np.clip((values - low) / (high - low), 0, 1) * (BLANK - 1)
    return np.ascontiguousarray(np.where(np.isnan(scaled), BLANK, scaled).astype(np.uint8))


def _median(values: np.ndarray) -> np.ndarray:
    """Of each row's positive numbers."""
    values = np.where(values > 0, values, np.nan)
    return np.sort(values)[np.arange(len(values)), np.isfinite(values).sum(axis=1) // 2]


def _chains(survey: Survey) -> list[tuple[str, int]]:
    runs: list[tuple[str, int]] = []
    for trace in survey.plan.traces:
        name = (
            trace.chain
            if trace.chain and " " not in trace.chain
            else trace.side.capitalize()
            if trace.chain
            else trace.label
        )
        runs.append((name, runs.pop()[1] + 1) if runs and runs[-1][0] == name else (name, 1))
    return runs


def read_panels(survey: Survey, start: int, end: int, width: int, is_scalp: bool) -> TrendPanels:
    plan, session = survey.plan, survey.recording.session
    units = plan.traces[0].units if plan.traces else ""
    values = survey.trend_columns(start - session.start_time, (end - start) / width, width)
    whole = survey.trend_columns(0, (session.end_time - session.start_time) / 256, 256)
    if values is None or whole is None:
        return TrendPanels(start, end, units, SCALP_DECIBELS)
    rows = plan.rows()
    with np.errstate(all="ignore"):
        usual = np.nan_to_num(10 * np.log10(_median(whole[rows["spectra"]].reshape(1, -1))[0]))
        # A scalp recording gets a fixed scale, which a reader can learn. Others differ too much for one.
        low = SCALP_DECIBELS[0] if is_scalp and units == "µV" else 5 * round(float(usual) / 5) - 10
        decibels = (low, low + SCALP_DECIBELS[1] - SCALP_DECIBELS[0])
        spectra = 10 * np.log10(values[rows["spectra"]].reshape(len(plan.groups), len(FREQUENCIES), -1)[:, ::-1])
        power = values[rows["power"]]
        ratios = values[rows["line length"]] / _median(whole[rows["line length"]])[:, None]
        return TrendPanels(
            start,
            end,
            units,
            decibels,
            {name: _indices(each, *decibels) for name, each in zip(plan.groups, spectra, strict=True)},
            dict(zip(plan.aeeg, values[rows["aeeg"]].reshape(len(plan.aeeg), 2, -1), strict=True)),
            (power[1] - power[0]) / (power[1] + power[0]) if len(power) == 2 else None,
            _indices(np.log(ratios), *np.log(RATIOS)),
            _chains(survey),
            1.0
            if is_scalp and units == "µV"
            else 10.0 ** round(float(np.nan_to_num(np.log10(_median(whole[rows["aeeg"]].reshape(1, -1))[0] / 15)))),
        )
