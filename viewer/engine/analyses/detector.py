"""Ranking possible seizures. An aid to navigation: it has not been clinically validated.

An epoch scores where a trace's line length (Esteller and others, 2001) or spectral peak is raised over its running
baseline, and it is rhythmic or a train of spikes. A stretch of such epochs scores by its strength, its length, and how
much its frequency evolves.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from viewer.engine.analyses.trends import (
    EPOCH,
    EPOCHS,
    FAST_ACTIVITY,
    LINE_LENGTH,
    PEAK_FREQUENCY,
    PROMINENCE,
    RHYTHMICITY,
)

BASELINE_TILES = 2  # On either side: about 20 minutes in all.
DEFAULT_SENSITIVITY = 0.5
LEADERS = 3
SCORE, FREQUENCY, FIRST_LEADER = range(3)
SCORE_ROWS = FIRST_LEADER + LEADERS

_LEAST_LINE_LENGTH = 10.0  # µV/s. A flat channel has no baseline to rise from.
_ONGOING, _LONGEST_PAUSE, _FEWEST_EPOCHS = 0.35, 3, 3
_HALF_CONFIDENCE = 0.65


@dataclass(frozen=True)
class Candidate:
    """`start` and `end` are µs from the recording's start; `traces` are places in the trends' plan."""

    start: int
    end: int
    confidence: float
    traces: tuple[int, ...]
    frequencies: tuple[float, float]  # Hz, early and late

    def is_shown_at(self, sensitivity: float) -> bool:
        return self.confidence >= 1 - sensitivity


def _low_quantile(values: np.ndarray) -> np.ndarray:
    """Each row's 35th percentile, which a seizure that fills half the baseline does not move much."""
    values = np.where(values > 0, values, np.nan)
    return np.sort(values)[np.arange(len(values)), np.isfinite(values).sum(axis=1) * 35 // 100]


def _ramp(values: np.ndarray, low: float, high: float) -> np.ndarray:
    return np.clip((values - low) / (high - low), 0, 1)


def score_tile(features: np.ndarray, neighbours: Sequence[np.ndarray]) -> np.ndarray:
    """[SCORE_ROWS, epoch] from a tile's [feature, trace, epoch]. `neighbours` are those around it, and itself."""
    around = np.concatenate([each[[LINE_LENGTH, FAST_ACTIVITY], :, ::2] for each in neighbours], axis=2)
    baseline, fast_baseline = (np.fmax(_low_quantile(each), _LEAST_LINE_LENGTH)[:, None] for each in around)
    with np.errstate(all="ignore"):
        rise = np.log2(features[LINE_LENGTH] / baseline)
        # Muscle raises the fast activity far more than the rest.
        muscle = _ramp(np.log2(features[FAST_ACTIVITY] / fast_baseline) - rise, 0.2, 0.8)
        prominence = np.log2(np.fmax(features[PROMINENCE], 1))
    frequency = features[PEAK_FREQUENCY]
    slow = _ramp(-frequency, -3.0, -2.0)
    chewing = muscle * slow
    # A small rhythm hardly lengthens the line, but stands out in the spectrum. So do blinks, hence not at their pace.
    strength = np.clip(np.fmax(rise - 0.3, (prominence - 1.45) * (1 - slow)), 0, 2.5)
    # A train of spikes spreads over too many harmonics to count as rhythmic, but stands far out of the spectrum.
    spiky = _ramp(prominence, 1.9, 2.8) * (1 - slow) * (1 - muscle)
    scores = np.nan_to_num(strength * np.fmax(_ramp(features[RHYTHMICITY], 0.25, 0.55), spiky) * (1 - chewing))
    # A median of three epochs drops a pop or a blink.
    padded = np.pad(scores, ((0, 0), (1, 1)), "edge")
    scores = np.median([padded[:, :-2], scores, padded[:, 2:]], axis=0)
    leaders = np.argsort(-scores, axis=0)[np.minimum(np.arange(LEADERS), len(scores) - 1)]
    best, epochs = np.take_along_axis(scores, leaders, axis=0), np.arange(EPOCHS)
    named = np.where(best > 0.6 * best[0], leaders, leaders[0])
    return np.vstack([best[:2].mean(axis=0), np.nan_to_num(frequency[leaders[0], epochs]), named]).astype(np.float32)


def find_candidates(scores: dict[int, np.ndarray]) -> list[Candidate]:
    """From the scores of each tile, in time order."""
    if not scores:
        return []
    tiles = sorted(scores)
    values = np.concatenate([scores[tile] for tile in tiles], axis=1)
    active = np.flatnonzero(values[SCORE] > _ONGOING)
    epochs = np.array(tiles)[active // EPOCHS] * EPOCHS + active % EPOCHS
    cuts = np.flatnonzero(np.diff(epochs) > _LONGEST_PAUSE + 1) + 1
    stretches = zip(np.split(active, cuts), np.split(epochs, cuts), strict=True)
    return [_candidate(values[:, places], numbers) for places, numbers in stretches if len(places) >= _FEWEST_EPOCHS]


def _candidate(values: np.ndarray, epochs: np.ndarray) -> Candidate:
    count, third = len(epochs), max(2, len(epochs) // 3)
    strength = np.sort(values[SCORE])[-max(_FEWEST_EPOCHS, count // 3) :].mean()
    early, late = (
        max(float(np.median(part)), 0.25) for part in (values[FREQUENCY, :third], values[FREQUENCY, -third:])
    )
    # A seizure's frequency glides, where that of artefacts jumps about. So only small steps count as evolution.
    steps = np.diff(np.log2(np.maximum(values[FREQUENCY], 0.25)))
    is_small = np.abs(steps) < 0.3
    gliding = float(_ramp(is_small.mean(), 0.3, 0.8))
    evolution = float(_ramp(np.minimum(abs(steps[is_small].sum()), abs(np.log2(early / late))), 0.1, 0.5))
    # A steady rhythm from 7.5 to 16 Hz is most often alpha or sleep spindles.
    alpha = 0.5 if 7.5 <= np.median(values[FREQUENCY]) <= 16 and evolution < 0.5 else 1.0
    score = float(strength) * min(count / 6, 1.5) * (1 + evolution * gliding) * alpha * (0.5 + 0.5 * gliding)
    leaders = values[FIRST_LEADER:, values[SCORE] >= 0.6 * strength][:, :_FEWEST_EPOCHS].astype(int).ravel().tolist()
    traces = sorted(dict.fromkeys(leaders), key=leaders.count, reverse=True)[:LEADERS]
    return Candidate(
        int(epochs[0]) * EPOCH,
        (int(epochs[-1]) + 1) * EPOCH,
        score / (score + _HALF_CONFIDENCE),
        tuple(traces),
        (early, late),
    )
