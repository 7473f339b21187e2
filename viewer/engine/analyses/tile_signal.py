"""One trace over one tile, with the steps that several analyses share. Each is worked out once, when first used."""

from functools import cache, cached_property

import numpy as np

from medio.kernels import vector_kernel
from viewer.engine.analyses.tiles import EPOCH_SECONDS, EPOCHS

VERSION = 1  # Raise it when any value here, or how a tile is read, changes. Every analysis is then computed anew.
READ_RATE = 256  # Hz. Every trace is first brought to this rate.
EEG_RATE = 64  # Hz. It holds the rhythms that the trends and the detector look at.
SPECTRUM_SECONDS = 4
BINS_PER_HERTZ = SPECTRUM_SECONDS
COARSE_FREQUENCIES = np.arange(1, 41) / 2  # 0.5 to 20 Hz

# The filter before a reduction. At 64 Hz it is flat up to 22 Hz, the fastest rhythm that is looked for.
_ANTI_ALIAS_CUTOFF = 28 / 64  # of the new rate
_ANTI_ALIAS_LENGTH = 16  # in samples of the new rate
_ANTI_ALIAS_BETA = 5


@cache
def low_pass(cutoff: float, taps: int, beta: float) -> np.ndarray:
    """The taps of a Kaiser-windowed filter. `cutoff` is a fraction of the sampling rate.

    They equal those of scipy.signal.firwin, whose import would take a second and 50 MB.
    """
    kernel = np.sinc(2 * cutoff * (np.arange(taps) - taps // 2)) * np.kaiser(taps, beta)
    return (kernel / kernel.sum()).astype(np.float32)


class TileSignal:
    """`values` covers the tile and `margin_seconds` on either side. It is NaN where there is no signal."""

    def __init__(self, values: np.ndarray, rate: int, margin_seconds: int) -> None:
        self.values = values
        self.rate = rate
        self.margin_seconds = margin_seconds
        self._reduced: dict[int, TileSignal] = {}

    def at(self, rate: int) -> "TileSignal":
        """The signal at this rate or a whole fraction of it."""
        if rate == self.rate:
            return self
        if rate not in self._reduced:
            if self.rate % rate:
                raise ValueError(f"A signal of {self.rate} Hz cannot be reduced to {rate} Hz.")
            factor = self.rate // rate
            taps = low_pass(_ANTI_ALIAS_CUTOFF / factor, _ANTI_ALIAS_LENGTH * factor + 1, _ANTI_ALIAS_BETA)
            values = np.empty(len(self.values) // factor, np.float32)
            _reduce(self.values, taps, factor, values)
            self._reduced[rate] = TileSignal(values, rate, self.margin_seconds)
        return self._reduced[rate]

    def without_margins(self, values: np.ndarray) -> np.ndarray:
        """The tile's own part of `values`, which may be this signal's or made from them sample by sample."""
        margin = self.margin_seconds * self.rate
        return values[margin : len(values) - margin]

    @cached_property
    def line_length(self) -> np.ndarray:
        """The sum of the steps between samples in each epoch, in units a second. It needs a margin of 1 s."""
        self._require_margin(1)
        sums = np.empty(EPOCHS, np.float32)
        _sum_steps(self.values[self.margin_seconds * self.rate :], EPOCH_SECONDS * self.rate, sums)
        return sums / EPOCH_SECONDS

    @cached_property
    def spectra(self) -> np.ndarray:
        """[epoch, bin] in units²/Hz, for a Hann window centred on each epoch. It needs a margin of 1 s."""
        from scipy import fft  # Slow to import, and the first page does not need it.

        overhang_seconds = (SPECTRUM_SECONDS - EPOCH_SECONDS) // 2
        self._require_margin(overhang_seconds)
        hann = _hann(SPECTRUM_SECONDS * self.rate)
        first = (self.margin_seconds - overhang_seconds) * self.rate
        every_window = np.lib.stride_tricks.sliding_window_view(self.values[first:], len(hann))
        windows = every_window[:: EPOCH_SECONDS * self.rate][:EPOCHS]
        transform = fft.rfft((windows - windows.mean(axis=1, keepdims=True)) * hann)
        return (transform.real**2 + transform.imag**2) * _power_to_density(self.rate)

    @cached_property
    def coarse_spectra(self) -> np.ndarray:
        """[epoch, frequency] at the COARSE_FREQUENCIES: every second bin, with half of each neighbour."""
        bins = self.spectra[:, : 2 * len(COARSE_FREQUENCIES) + 2]
        below, own, above = bins[:, 1:-1:2], bins[:, 2::2], bins[:, 3::2]
        return own / 2 + (below + above) / 4

    def _require_margin(self, seconds: int) -> None:
        if self.margin_seconds < seconds:
            raise ValueError(f"This step needs a margin of {seconds} s, and the analysis asks for less.")


@cache
def _hann(length: int) -> np.ndarray:
    return np.hanning(length + 1)[:-1].astype(np.float32)


@cache
def _power_to_density(rate: int) -> np.float32:
    """The factor that undoes the window's gain, and adds the power of the negative frequencies."""
    return np.float32(2 / (rate * (_hann(SPECTRUM_SECONDS * rate) ** 2).sum()))


@vector_kernel
def _reduce(fast: np.ndarray, taps: np.ndarray, factor: int, slow: np.ndarray) -> None:
    """Filter, and keep one sample in `factor`. Where the taps reach past an end, the result is NaN."""
    half = len(taps) // 2
    for index in range(len(slow)):
        centre = index * factor
        total = np.float32(np.nan)
        if half <= centre < len(fast) - half:
            total, near = np.float32(0), fast[centre - half : centre + half + 1]
            for tap in range(len(taps)):
                total += taps[tap] * (near[tap] - near[half])
            total += near[half]
        slow[index] = total


@vector_kernel
def _sum_steps(values: np.ndarray, epoch_length: int, sums: np.ndarray) -> None:
    for epoch in range(len(sums)):
        start = epoch * epoch_length
        before = values[start : start + epoch_length]
        after = values[start + 1 : start + epoch_length + 1]
        total = np.float32(0)
        for index in range(len(before)):
            total += abs(after[index] - before[index])
        sums[epoch] = total
