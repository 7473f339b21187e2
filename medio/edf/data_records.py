"""The data records of an EDF or BDF file, each of which holds the same short stretch of every signal."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from medio import limits
from medio.clock import SECOND
from medio.edf.annotations import AnnotationList, parse_lists
from medio.errors import DamagedError
from medio.storage.files import Files

_BLOCK_SECONDS = 4  # About so much of a signal is handed out as one block.
_STAMP_ROUNDING = 10_000  # µs by which a writer may have rounded a time stamp
_ONSET_ROUNDING = 2  # µs by which our own rounding can part the onsets of neighbours


@dataclass(frozen=True)
class SignalPlace:
    """Where a signal lies within each data record."""

    first_byte: int
    samples: int


class DataRecords:
    """Their bytes, and after `place` their times."""

    def __init__(
        self, files: Files, path: str, first_byte: int, record_bytes: int, sample_bytes: int, duration: float
    ) -> None:
        self._files = files
        self.path = path
        self.first_byte = first_byte
        self.record_bytes = record_bytes
        self.sample_bytes = sample_bytes
        self.duration = duration  # Of each, in µs.
        self.count = (files.size(path) - first_byte) // max(record_bytes, 1)
        if not self.count or not 0 < record_bytes <= limits.BLOCK_BYTES:
            raise DamagedError(f"{path} holds no complete data record of a usable size.")
        self._nominal = np.rint(np.arange(self.count) * duration).astype(np.int64)
        self.onsets = self._nominal  # Of each, on the recording's axis.
        self.block_starts = np.zeros(0, np.int64)  # The first record of each block, and then the count.
        self._last_read: tuple[int, np.ndarray] = (0, np.zeros(0, np.uint8))  # An offset, and the bytes from there.

    def read(self, offset: int, size: int) -> np.ndarray:
        """Whole data records. The channels are interleaved, so each asks for what the one before did."""
        start, data = self._last_read
        if not start <= offset <= offset + size <= start + len(data):
            start, data = offset, self._files.read_exactly(self.path, offset, size)
            self._last_read = (start, data)
        return data[offset - start : offset - start + size]

    def read_annotations(self, signals: list[SignalPlace]) -> tuple[np.ndarray, list[AnnotationList]]:
        """The time stamp of each record, and the lists that hold any text.

        The first annotation signal has the stamps. A record without one follows the record before it.
        """
        stamps = self._nominal.copy()
        found: list[AnnotationList] = []
        if not signals:
            return stamps, found
        for index in range(self.count):
            by_signal = [self._lists_in(index, signal) for signal in signals]
            if by_signal[0] and by_signal[0][0].is_time_stamp:
                stamps[index] = by_signal[0][0].onset
            elif index:
                stamps[index] = stamps[index - 1] + self._nominal[index] - self._nominal[index - 1]
            for lists in by_signal:
                found += [each for each in lists if each.has_text]
        return stamps, found

    def _lists_in(self, index: int, signal: SignalPlace) -> list[AnnotationList]:
        at = self.first_byte + index * self.record_bytes + signal.first_byte
        return parse_lists(self._files.read_exactly(self.path, at, signal.samples * self.sample_bytes).tobytes())

    def place(
        self, stamps: np.ndarray, start_time: int, said_discontinuous: bool, report: Callable[[str], None]
    ) -> None:
        """Give each record its time, and group neighbours into blocks.

        Rising stamps are followed if the header says that there are gaps, or if they stray far from a steady pace.
        """
        steps = np.diff(stamps)
        is_rising = (steps > 0).all()
        if said_discontinuous and not is_rising:
            raise DamagedError(f"The data records of {self.path} are not in time order.")
        steady = stamps[0] + self._nominal
        straying = np.abs(stamps - steady).max()
        if is_rising and (said_discontinuous or straying > SECOND):
            times = stamps
            if (steps < self.duration - _STAMP_ROUNDING).any():
                report("Some data records overlap in time. All are kept; where they do, the later one is shown.")
        else:
            times = steady
            if straying > _STAMP_ROUNDING:
                report("The file is said to be continuous, and was taken so, but its time stamps disagree.")
        self.onsets = max(start_time, -int(stamps[0])) + times  # The axis has no negative times.
        self.block_starts = self._block_starts()

    def _block_starts(self) -> np.ndarray:
        after_gaps = np.flatnonzero(np.abs(np.diff(self.onsets) - self.duration) > _ONSET_ROUNDING) + 1
        wanted = round(_BLOCK_SECONDS * SECOND / self.duration)
        most = limits.BLOCK_SAMPLES // self.record_bytes
        regular = np.arange(0, self.count, max(1, min(wanted, most)))
        return np.union1d(regular, [*after_gaps, self.count]).astype(np.int64)
