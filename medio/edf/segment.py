"""One signal of an EDF or BDF file, as the only segment of its channel."""

from collections.abc import Hashable, Sequence

import numpy as np

from medio.blocks.segment import Context, Part, Segment
from medio.blocks.table import BLOCK, set_timing
from medio.edf.calibration import Calibration
from medio.edf.data_records import DataRecords, SignalPlace


class EdfSegment(Segment):
    """Each of its blocks is a few neighbouring data records."""

    def __init__(
        self, context: Context, name: str, records: DataRecords, place: SignalPlace, calibration: Calibration
    ) -> None:
        super().__init__(context, f"{records.path}:{place.first_byte}", 1, name)
        self.data_path = records.path
        self._records = records
        self._place = place
        self._calibration = calibration

    def signal_files(self) -> list[str]:
        return [self.data_path]

    def block_encryption(self) -> int:
        return 0

    def _open(self) -> int:
        return len(self._records.block_starts) - 1

    def _read_blocks(self, first: int, stop: int) -> np.ndarray:
        records = self._records
        bounds = records.block_starts[first : stop + 1]
        first_records, record_counts = bounds[:-1], np.diff(bounds)
        period = records.duration / self._place.samples
        blocks = np.empty(stop - first, BLOCK)
        blocks["number"] = np.arange(first, stop)
        blocks["offset"] = records.first_byte + first_records * records.record_bytes
        blocks["length"] = record_counts * records.record_bytes
        blocks["count"] = record_counts * self._place.samples
        blocks["time"] = records.onsets[first_records]
        blocks["slack"] = period / 2
        blocks["factor"] = self._calibration.factor
        set_timing(blocks, period)
        return blocks

    @property
    def coding(self) -> Hashable:
        return self  # Where the samples lie in a data record differs from signal to signal.

    def decode_parts(self, parts: Sequence[Part], samples: np.ndarray) -> np.ndarray:
        filled = 0
        for _, blocks in parts:
            digital = self._digital_values(blocks)
            samples[filled : filled + len(digital)] = digital * self._calibration.multiplier + self._calibration.addend
            filled += len(digital)
        return np.zeros(sum(len(blocks) for _, blocks in parts), np.uint8)

    def _digital_values(self, blocks: np.ndarray) -> np.ndarray:
        records, width = self._records, self._records.sample_bytes
        data = records.read(int(blocks[0]["offset"]), int(blocks["length"].sum()))
        first = self._place.first_byte
        own = data.reshape(-1, records.record_bytes)[:, first : first + self._place.samples * width]
        # Each value goes into the top bytes of 32 bits, so that shifting it down extends its sign.
        spare = 4 - width
        wide = np.zeros((int(blocks["count"].sum()), 4), np.uint8)
        wide[:, spare:] = own.reshape(-1, width)
        return wide.view("<i4")[:, 0] >> (8 * spare)

    def decode(self, blocks: np.ndarray, samples: np.ndarray) -> np.ndarray:
        """Decode blocks in one piece, so that all signals find the same stretch of the file in memory."""
        return self.decode_parts([(self, blocks)], samples)
