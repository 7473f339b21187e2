"""Ranking possible seizures. An aid to navigation: it has not been clinically validated.

An epoch scores where a trace's line length (Esteller and others, 2001) or spectral peak is raised over its running
baseline, and it is rhythmic or a train of spikes. A stretch of such epochs scores by its strength, its length, and how
much its frequency evolves.

The numbers come from no paper. They were chosen on the tuning set of benchmarks/detection.py, which scores a change.
"""

from collections import Counter
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from viewer.engine.analyses.analysis import Detector
from viewer.engine.analyses.findings import Finding, Kind
from viewer.engine.analyses.seizure_features import USUAL_PERCENTILE, Features, SeizureFeatures
from viewer.engine.analyses.statistics import percentile_of_positive
from viewer.engine.analyses.tiles import EPOCH, EPOCHS
from viewer.engine.times import Elapsed


class _Ramp(NamedTuple):
    """A soft threshold, which goes evenly from 0 at one value to 1 at another."""

    none_at: float
    full_at: float

    def __call__(self, values: np.ndarray) -> np.ndarray:
        return np.clip((values - self.none_at) / (self.full_at - self.none_at), 0, 1)


# An epoch of one trace. Rises and prominences are in doublings.
_LEAST_BASELINE = 10.0  # µV/s. A flat channel has no baseline to rise from.
_ORDINARY_RISE = 0.3  # The background's line length wanders this far by itself,
_ORDINARY_PROMINENCE = 1.45  # and by chance some frequency of it stands out this far.
_GREATEST_STRENGTH = 2.5  # So that one huge artefact cannot outrank a long seizure.
_MUSCLE = _Ramp(0.2, 0.8)  # By how much more the fast activity rises than the rest.
_SLOW = _Ramp(3.0, 2.0)  # Hz: the pace of blinks and of chewing.
_RHYTHMIC = _Ramp(0.25, 0.55)  # By the share of power at the peak and its harmonics.
_SPIKY = _Ramp(1.9, 2.8)  # By prominence.

# An epoch of all traces.
_TRACES_SCORED = 2  # The mean of the best two halves what only one trace shows.
_LEADERS = 3  # The traces that a finding names.
_LEADING_SHARE = 0.6  # A trace or an epoch is among the leading ones with this share of the best score.

# A stretch of epochs.
_ONGOING_SCORE = 0.35  # An epoch above it belongs to a stretch.
_LONGEST_PAUSE = 3  # epochs. A seizure may wane for this long and still be one.
_FEWEST_EPOCHS = 3  # Shorter bursts are mostly artefacts.
_ORDINARY_EPOCHS = 6  # A stretch of this length counts once. Others count in proportion,
_GREATEST_LENGTH_WEIGHT = 1.5  # up to this, since artefacts can last long too.
_LOWEST_HERTZ = 0.25  # It keeps the logarithm finite.
_LARGEST_GLIDE = 0.3  # octaves an epoch. A seizure's frequency glides, where that of artefacts jumps about.
_GLIDING = _Ramp(0.3, 0.8)  # By the share of steps that glide.
_JUMPY_WEIGHT = 0.5  # What is left of the score where none does.
_EVOLVING = _Ramp(0.1, 0.5)  # By the octaves from the early frequency to the late.
_STEADY_BELOW = 0.5  # of that ramp
_ALPHA_HERTZ = (7.5, 16)  # A steady rhythm here is most often alpha or sleep spindles,
_ALPHA_WEIGHT = 0.5  # so it counts this much.
_SCORE_OF_HALF_CONFIDENCE = 0.65  # The least that the default sensitivity shows.


class _Scores(NamedTuple):
    """The detector's rows, with a column for each epoch."""

    score: np.ndarray
    frequency: np.ndarray  # Hz, in the leading trace
    leaders: np.ndarray  # [rank, epoch] of places in the plan

    @staticmethod
    def of(rows: np.ndarray) -> "_Scores":
        return _Scores(rows[0], rows[1], rows[2:])


class SeizureDetector(Detector):
    name = "seizure scores"
    version = 1
    builds_on = SeizureFeatures
    margin_tiles = 2  # The baseline: about 20 minutes in all.

    @property
    def row_count(self) -> int:
        return 2 + _LEADERS

    def scores(self, features: np.ndarray, around: Sequence[np.ndarray]) -> np.ndarray:
        own = Features.of(features)
        scores = _median_of_three(_trace_scores(own, [Features.of(rows) for rows in around]))
        ranks = np.minimum(np.arange(_LEADERS), len(scores) - 1)  # With fewer traces, the last repeats.
        leaders = np.argsort(-scores, axis=0)[ranks]
        best = np.take_along_axis(scores, leaders, axis=0)
        rows = _Scores(
            score=best[:_TRACES_SCORED].mean(axis=0),
            frequency=np.nan_to_num(own.peak_frequency[leaders[0], np.arange(EPOCHS)]),
            leaders=np.where(best > _LEADING_SHARE * best[0], leaders, leaders[0]),
        )
        return np.vstack(rows)

    def findings(self, scores: Mapping[int, np.ndarray]) -> list[Finding]:
        if not scores:
            return []
        tiles = sorted(scores)
        rows = np.concatenate([scores[tile] for tile in tiles], axis=1)
        columns = np.flatnonzero(_Scores.of(rows).score > _ONGOING_SCORE)
        epochs = np.array(tiles)[columns // EPOCHS] * EPOCHS + columns % EPOCHS
        cuts = np.flatnonzero(np.diff(epochs) > _LONGEST_PAUSE + 1) + 1
        return [
            self._finding(_Scores.of(rows[:, own_columns]), own_epochs)
            for own_columns, own_epochs in zip(np.split(columns, cuts), np.split(epochs, cuts), strict=True)
            if len(own_epochs) >= _FEWEST_EPOCHS
        ]

    def _finding(self, stretch: _Scores, epochs: np.ndarray) -> Finding:
        best_third = np.sort(stretch.score)[-max(_FEWEST_EPOCHS, len(epochs) // 3) :]
        strength = float(best_third.mean())
        length_weight = min(len(epochs) / _ORDINARY_EPOCHS, _GREATEST_LENGTH_WEIGHT)
        early, late = _early_and_late(stretch.frequency)
        score = strength * length_weight * _evolution_weight(stretch.frequency, early, late)
        return Finding(
            Kind.SEIZURE,
            start=Elapsed(int(epochs[0]) * EPOCH),
            end=Elapsed((int(epochs[-1]) + 1) * EPOCH),
            traces=tuple(self.plan.traces[place] for place in _first_leaders(stretch, strength)),
            confidence=score / (score + _SCORE_OF_HALF_CONFIDENCE),
            remark=f"{early:.1f} to {late:.1f} Hz",
        )


def _baseline(tiles: Sequence[np.ndarray]) -> np.ndarray:
    """[trace, 1]: a feature's usual value. Every second epoch is enough for it."""
    values = np.concatenate([tile[:, ::2] for tile in tiles], axis=1)
    return np.fmax(percentile_of_positive(values, USUAL_PERCENTILE), _LEAST_BASELINE)[:, None]


def _trace_scores(own: Features, around: Sequence[Features]) -> np.ndarray:
    """[trace, epoch]: how much each looks like a seizure."""
    with np.errstate(all="ignore"):
        rise = np.log2(own.line_length / _baseline([tile.line_length for tile in around]))
        fast_rise = np.log2(own.fast_activity / _baseline([tile.fast_activity for tile in around]))
        muscle = _MUSCLE(fast_rise - rise)
        prominence = np.log2(np.fmax(own.prominence, 1))
    slow = _SLOW(own.peak_frequency)
    chewing = muscle * slow
    # A small rhythm hardly lengthens the line, but stands out in the spectrum. So do blinks, hence not at their pace.
    standing_out = (prominence - _ORDINARY_PROMINENCE) * (1 - slow)
    strength = np.clip(np.fmax(rise - _ORDINARY_RISE, standing_out), 0, _GREATEST_STRENGTH)
    # A train of spikes spreads over too many harmonics to count as rhythmic, but stands far out of the spectrum.
    spiky = _SPIKY(prominence) * (1 - slow) * (1 - muscle)
    return np.nan_to_num(strength * np.fmax(_RHYTHMIC(own.rhythmicity), spiky) * (1 - chewing))


def _median_of_three(scores: np.ndarray) -> np.ndarray:
    """The median of each epoch and its two neighbours, which drops a pop or a blink."""
    padded = np.pad(scores, ((0, 0), (1, 1)), "edge")
    return np.median([padded[:, :-2], scores, padded[:, 2:]], axis=0)


def _early_and_late(frequencies: np.ndarray) -> tuple[float, float]:
    """The frequency of a stretch's first third, and of its last."""
    third = max(2, len(frequencies) // 3)
    early = float(np.median(frequencies[:third]))
    late = float(np.median(frequencies[-third:]))
    return max(early, _LOWEST_HERTZ), max(late, _LOWEST_HERTZ)


def _evolution_weight(frequencies: np.ndarray, early: float, late: float) -> float:
    """Up to 2 for a frequency that glides far, and less than 1 for one that jumps about or is a steady alpha."""
    steps = np.diff(np.log2(np.maximum(frequencies, _LOWEST_HERTZ)))
    glides = np.abs(steps) < _LARGEST_GLIDE
    gliding = float(_GLIDING(glides.mean()))
    octaves_glided = np.minimum(abs(steps[glides].sum()), abs(np.log2(early / late)))
    evolution = float(_EVOLVING(octaves_glided))
    weight = (1 + evolution * gliding) * (_JUMPY_WEIGHT + (1 - _JUMPY_WEIGHT) * gliding)
    if _ALPHA_HERTZ[0] <= np.median(frequencies) <= _ALPHA_HERTZ[1] and evolution < _STEADY_BELOW:
        weight *= _ALPHA_WEIGHT
    return weight


def _first_leaders(stretch: _Scores, strength: float) -> list[int]:
    """The places that lead most often in the first strong epochs, before a seizure has spread."""
    is_strong = stretch.score >= _LEADING_SHARE * strength
    places = stretch.leaders[:, is_strong][:, :_FEWEST_EPOCHS].astype(int)
    return [place for place, _ in Counter(places.ravel().tolist()).most_common(_LEADERS)]
