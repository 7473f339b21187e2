"""One MEF 2 file: a channel, or one episode of it."""

import numpy as np

from medio import limits
from medio.blocks.mef_blocks import RedSegment
from medio.blocks.segment import Context, check_rate
from medio.codecs import mef_red
from medio.codecs.status import OK
from medio.mef2 import header as headers

_ENTRY_BYTES = 24
_BLOCK_START_BYTES = 24  # Up to the end of its count of samples.
_SPARE_SAMPLES = 2  # The stated end may lie this far beyond the blocks by rounding alone.


class Mef2Segment(RedSegment):
    """A .mef file: its header, its blocks, and last its index."""

    def __init__(self, context: Context, path: str) -> None:
        super().__init__(context, path, 1, "")
        self.data_path = path
        self._read_header()

    def _read_header(self) -> None:
        self.header = headers.Header(self.path, self.context.files.read(self.path, 0, headers.BYTES))
        self.values = self.header.technical(self.context.keys)
        self.rate, self.factor = self.values["rate"], self.values["factor"] or 1.0
        check_rate(self.path, self.rate, self.factor)

    def signal_files(self) -> list[str]:
        return [self.path]

    def _times(self, stored: np.ndarray) -> np.ndarray:
        return stored

    def _key_for(self, flags: int) -> bytes | None:
        return self.context.keys.level_1

    def _is_encrypted(self, status: np.ndarray) -> np.ndarray:
        return (status == OK) & self.header.data_encrypted

    def block_encryption(self) -> int:
        return int(self.header.data_encrypted)

    def use_standard_codes(self, counts: np.ndarray) -> None:
        mef_red.widen_special_codes(counts)

    def _stated_span(self) -> tuple[int | None, int | None]:
        start, end = self.values["start_time"], self.values["end_time"]
        return (start, end) if 0 < start < end < limits.TIME else (None, None)

    def _open(self) -> int:
        self._read_header()
        if not self.header.is_intact:
            self._report(
                self.path, f"The header of {self.path} does not match its checksum. Its rate and scale may be wrong."
            )
        self.was_rebuilt = False
        self._size = self.context.files.size(self.path)
        self.layout = mef_red.MEF2
        first = self.context.files.read(self.path, headers.BYTES, _BLOCK_START_BYTES).ljust(_BLOCK_START_BYTES, b"\0")
        *_, first_time = self._block_header(first, 0)
        if self.header.byte_order == ">" and not 0 < first_time < limits.TIME:
            self.layout = mef_red.MEF2_BIG_ENDIAN  # The C library swaps only the file header, so this is not a given.
        start, count = self.values["index_offset"], self.values["blocks"]
        if not self._distrusts_index and count > 0 and headers.BYTES < start <= self._size - count * _ENTRY_BYTES:
            blocks = self._indexed(0, count)
            if self._plausible(blocks, self._size).all() and blocks[0]["offset"] == headers.BYTES:
                return count
        return self._rebuild()

    def _rebuild(self) -> int:
        """Make the table from the blocks, and return their number."""
        self.was_rebuilt = True
        blocks = self._walk(headers.BYTES, self._size)
        self._report(self.path, f"The index of {self.path} is missing or damaged; it was rebuilt in memory.")
        stated_start, stated_end = self._stated_span()
        reached = int(blocks[-1]["end"]) if len(blocks) else stated_start
        if reached is not None and stated_end is not None and stated_end - reached > _SPARE_SAMPLES * 1e6 / self.rate:
            self._report(self.path, f"{self.path} is cut short or damaged at its end.", reached, stated_end)
        return self._hold(blocks)

    def _indexed(self, first: int, stop: int) -> np.ndarray:
        """That part of the block table, as the file's index has it."""
        start, count = self.values["index_offset"], self.values["blocks"]
        size = (min(stop + 1, count) - first) * _ENTRY_BYTES
        data = self.context.files.read(self.path, start + first * _ENTRY_BYTES, size).ljust(size, b"\0")
        entries = np.frombuffer(data, self.byte_order + "i8").reshape(-1, 3).astype(np.int64)
        if stop == count:
            entries = np.vstack([entries, [0, start, self.values["samples"]]])
        times, offsets, samples = entries.T
        return self._table(offsets[:-1], np.diff(offsets), np.diff(samples), times[:-1], first)

    def _read_blocks(self, first: int, stop: int) -> np.ndarray:
        blocks = self._indexed(first, stop)
        return blocks[self._plausible(blocks, self._size)]
