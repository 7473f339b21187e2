"""What the trends and the detector are made of: features of each 2 s epoch, from signals reduced to 64 Hz.

They come from the recording's default montage without display filters, so that no setting changes them.
"""

from dataclasses import dataclass

import numpy as np

from medio.clock import SECOND
from medio.kernels import vector_kernel
from viewer.engine.montage.electrodes import EEG, LEFT, RIGHT
from viewer.engine.montage.montages import Montages, Trace
from viewer.engine.survey.pyramid import TILE_SECONDS

INPUT_RATE, RATE, EPOCH_SECONDS, MARGIN_SECONDS = 256, 64, 2, 2
EPOCH = EPOCH_SECONDS * SECOND
EPOCHS = TILE_SECONDS // EPOCH_SECONDS
INPUT_SAMPLES = (TILE_SECONDS + 2 * MARGIN_SECONDS) * INPUT_RATE
FREQUENCIES = np.arange(1, 41) / 2  # The spectrogram's rows: 0.5 to 20 Hz.
LINE_LENGTH, RHYTHMICITY, PEAK_FREQUENCY, FAST_ACTIVITY, PROMINENCE = range(5)
FEATURES = 5
_BAND = slice(6, 89)  # 1.5 to 22 Hz, in bins of 0.25 Hz
_WINDOW = 4 * RATE
_AEEG_SECONDS, _AEEG_PERCENTILES = 16, (9, 93)
_MOST_GROUPS = 24


def _low_pass(cutoff: float, taps: int, beta: float) -> np.ndarray:
    """`cutoff` is a fraction of the sampling rate."""
    kernel = np.sinc(2 * cutoff * (np.arange(taps) - taps // 2)) * np.kaiser(taps, beta)
    return (kernel / kernel.sum()).astype(np.float32)


_ANTI_ALIAS = _low_pass(28 / INPUT_RATE, 65, 5)
_AEEG_BAND = _low_pass(15 / RATE, 97, 3) - _low_pass(2 / RATE, 97, 3)
_HANN = np.hanning(_WINDOW + 1)[:-1].astype(np.float32)


@dataclass(frozen=True)
class Plan:
    """The traces analysed, and the rows of a tile of trends."""

    traces: tuple[Trace, ...]
    groups: dict[str, list[int]]  # Those of each spectrogram: a hemisphere, or a lead.
    sides: dict[str, list[int]]  # Left and right, or else all under one name.
    aeeg: dict[str, list[int]]

    @staticmethod
    def of(montages: Montages) -> "Plan":
        everything = montages.build(montages.default()).traces
        traces = tuple(each for each in everything if each.kind == EEG) or everything

        def where(field: str, value: str) -> list[int]:
            return [index for index, trace in enumerate(traces) if getattr(trace, field) == value]

        sides = {side.capitalize(): where("side", side) for side in (LEFT, RIGHT)}
        sides = sides if all(sides.values()) else {"All": list(range(len(traces)))}
        leads = {trace.chain: where("chain", trace.chain) for trace in traces if trace.chain}
        central = {label: where("label", label) for label in ("C3-P3", "C4-P4")}
        groups = leads if montages.is_intracranial and 0 < len(leads) <= _MOST_GROUPS else sides
        return Plan(traces, groups, sides, central if all(central.values()) else sides)

    def rows(self) -> dict[str, slice]:
        sizes = {
            "line length": len(self.traces),
            "spectra": len(self.groups) * len(FREQUENCIES),
            "power": len(self.sides),
            "aeeg": 2 * len(self.aeeg),
        }
        ends = np.cumsum(list(sizes.values())).tolist()
        return {name: slice(end - size, end) for (name, size), end in zip(sizes.items(), ends, strict=True)}


@vector_kernel
def _reduce(fast: np.ndarray, taps: np.ndarray, slow: np.ndarray) -> None:
    half = len(taps) // 2
    for index in range(len(slow)):
        centre = index * (INPUT_RATE // RATE)
        total = np.float32(np.nan)
        if half <= centre < len(fast) - half:
            total, near = np.float32(0), fast[centre - half : centre + half + 1]
            for tap in range(len(taps)):
                total += taps[tap] * (near[tap] - near[half])
            total += near[half]
        slow[index] = total


@vector_kernel
def _line_lengths(signal: np.ndarray, rate: int, out: np.ndarray) -> None:
    """µV a second in each epoch."""
    for epoch in range(len(out)):
        start = (MARGIN_SECONDS + epoch * EPOCH_SECONDS) * rate
        before, after = (
            signal[start : start + EPOCH_SECONDS * rate],
            signal[start + 1 : start + EPOCH_SECONDS * rate + 1],
        )
        total = np.float32(0)
        for index in range(len(before)):
            total += abs(after[index] - before[index])
        out[epoch] = total / EPOCH_SECONDS


@vector_kernel
def _rhythms(power: np.ndarray, usual: np.ndarray, features: np.ndarray) -> None:
    """The frequency that stands out over the usual spectrum, and the share of power at it and two harmonics."""
    low, high = 6, 6 + len(usual)
    for epoch in range(len(power)):
        row, peak, highest, best, total = power[epoch], low, np.float32(0), np.float32(0), np.float32(0)
        for index in range(low, high):
            total += row[index]
            local, expected = row[index - 1] + row[index] + row[index + 1], usual[index - low]
            highest = max(highest, local / expected)
            # By its ratio alone, a spiky rhythm would be taken for one of its high harmonics.
            weight = (local - 2 * expected) / np.sqrt(expected)
            if weight > best:
                peak, best = index, weight
        # The peak may still be a harmonic of a stronger rhythm.
        for divisor in (2, 3):
            base = (peak + divisor // 2) // divisor
            if base >= low and max(row[base - 1], row[base], row[base + 1]) > 2 * row[peak]:
                peak = base
                break
        near, reached, reach = np.float32(0), low, 2 + peak // 24
        for harmonic in range(1, 4):
            for index in range(max(reached, harmonic * peak - reach), min(high, harmonic * peak + reach + 1)):
                near += row[index]
            reached = harmonic * peak + reach + 1
        features[RHYTHMICITY, epoch] = near / total if total > 0 else total
        features[PEAK_FREQUENCY, epoch], features[PROMINENCE, epoch] = peak / 4, np.sqrt(highest)


def _usual_spectrum(power: np.ndarray) -> np.ndarray:
    """Each frequency's 35th percentile over the epochs that have signal, summed with its two neighbours."""
    band = power[::2, _BAND.start - 1 : _BAND.stop + 1]
    band = band[band[:, 0] > 0]
    if len(band) < 8:
        return np.full(_BAND.stop - _BAND.start, np.inf, np.float32)
    return np.sort((band[:, :-2] + band[:, 1:-1] + band[:, 2:]).T.copy())[:, len(band) * 35 // 100].copy()


def _spectra(slow: np.ndarray) -> np.ndarray:
    """µV²/Hz in steps of 0.25 Hz, for a Hann window of 4 s centred on each epoch."""
    first = MARGIN_SECONDS * RATE - (_WINDOW - EPOCH_SECONDS * RATE) // 2
    windows = np.lib.stride_tricks.sliding_window_view(slow[first:], _WINDOW)[:: EPOCH_SECONDS * RATE][:EPOCHS]
    transform = np.fft.rfft((windows - windows.mean(axis=1, keepdims=True)) * _HANN)
    return (transform.real**2 + transform.imag**2) * np.float32(2 / (RATE * (_HANN**2).sum()))


def _aeeg_margins(slow: np.ndarray) -> np.ndarray:
    """[lower or upper, epoch] in µV peak to peak, which for a sine is π times its mean rectified value."""
    level = np.nanmedian(slow[::RATE]) if np.isfinite(slow[::RATE]).any() else 0
    rectified = np.abs(np.convolve(slow - level, _AEEG_BAND, "same"))
    smooth = np.convolve(rectified, np.full(RATE // 2, np.pi / (RATE // 2), np.float32), "same")
    stretches = smooth[MARGIN_SECONDS * RATE : -MARGIN_SECONDS * RATE].reshape(-1, _AEEG_SECONDS * RATE)[:, ::4]
    ordered, present = np.sort(stretches), np.isfinite(stretches).sum(axis=1)
    margins = [ordered[np.arange(len(ordered)), present * percent // 100] for percent in _AEEG_PERCENTILES]
    return np.repeat(margins, _AEEG_SECONDS // EPOCH_SECONDS, axis=1)


class TileMaker:
    """Takes each trace's 256 Hz signal over a tile and its margins, and gives the tile's trends and features."""

    def __init__(self, plan: Plan) -> None:
        self._plan = plan
        self.features = np.full((FEATURES, len(plan.traces), EPOCHS), np.nan, np.float32)
        self._spectra = np.full((len(plan.traces), EPOCHS, len(FREQUENCIES)), np.nan, np.float32)
        self._margins = {
            trace: np.full((2, EPOCHS), np.nan)
            for members in plan.aeeg.values()
            for trace in members[:: max(1, len(members) // 4)]
        }

    def add(self, trace: int, fast: np.ndarray) -> None:
        slow, features = np.empty(len(fast) * RATE // INPUT_RATE, np.float32), self.features[:, trace]
        _reduce(fast, _ANTI_ALIAS, slow)
        _line_lengths(slow, RATE, features[LINE_LENGTH])
        _line_lengths(fast, INPUT_RATE, features[FAST_ACTIVITY])
        power = _spectra(slow)
        _rhythms(power, _usual_spectrum(power), features)
        self._spectra[trace] = power[:, 2:82:2] / 2 + (power[:, 1:81:2] + power[:, 3:83:2]) / 4
        if trace in self._margins:
            self._margins[trace] = np.where(np.isnan(features[LINE_LENGTH]), np.nan, _aeeg_margins(slow))

    def trends(self) -> np.ndarray:
        plan = self._plan
        spectra = [_mean(self._spectra[members]).T for members in plan.groups.values()]
        power = [_mean(self._spectra[members, :, 1:].sum(axis=2))[None] / 2 for members in plan.sides.values()]
        aeeg = [
            _mean(np.array([self._margins[each] for each in members if each in self._margins]))
            for members in plan.aeeg.values()
        ]
        return np.concatenate([self.features[LINE_LENGTH], *spectra, *power, *aeeg]).astype(np.float32)


def _mean(values: np.ndarray) -> np.ndarray:
    """Over the first axis, of those that are numbers."""
    present = values == values
    with np.errstate(invalid="ignore"):
        return np.where(present, values, 0).sum(axis=0) / present.sum(axis=0, dtype=np.float32)
