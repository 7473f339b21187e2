"""What the segments of MEF 3 and MEF 2 share: RED blocks, each placed by its own time."""

import struct
from abc import abstractmethod
from collections.abc import Hashable, Sequence
from typing import cast

import numpy as np

from medio import limits
from medio.blocks.decoding import Stored, read_together
from medio.blocks.segment import Part, Segment, plausible
from medio.blocks.table import BLOCK, byte_span, set_timing
from medio.codecs import mef_red
from medio.codecs.crc import mef_crc
from medio.codecs.status import BAD_CHECKSUM, LOCKED, MISPLACED, OK
from medio.storage import crypto
from medio.support.lazy import lazy

_WALK_BYTES = 4 << 20
_MOST_FALSE_STARTS = 2000
_FILE_HEADER_BYTES = 1024
_BLOCK_ALIGNMENT = 8
_MOST_BYTES_PER_SAMPLE, _MOST_PADDING = 10, 16  # A block that claims more than these is no block.
# Places in a block's header.
_CRC_BYTES = 4
_FLAGS_AT = 4
_MEF3_TREND_AT, _MEF3_SLOPE_END = 16, 20
_PLAIN_BYTES = 28  # Of a MEF 3 block: its checksum, flags, trend and scale.
_MEF3_TIME_AT, _MEF2_TIME_AT = 40, 8


class RedSegment(Segment):
    """A segment of RED blocks. Each format sets the layout, the rate and the factor as it opens."""

    layout = mef_red.MEF3
    rate = 1.0
    factor = 1.0

    @abstractmethod
    def _times(self, stored: np.ndarray) -> np.ndarray:
        """Stored times on the recording's axis."""

    @abstractmethod
    def _key_for(self, flags: int) -> bytes | None:
        """The key of an encrypted block."""

    @property
    def _header_bytes(self) -> int:
        return mef_red.MEF3_HEADER_BYTES if self.layout == mef_red.MEF3 else mef_red.MEF2_HEADER_BYTES

    @property
    def byte_order(self) -> str:
        return ">" if self.layout == mef_red.MEF2_BIG_ENDIAN else "<"

    def _table(
        self, offsets: np.ndarray, lengths: np.ndarray, counts: np.ndarray, times: np.ndarray, first: int = 0
    ) -> np.ndarray:
        blocks = np.empty(len(offsets), BLOCK)
        blocks["offset"] = offsets
        blocks["length"] = lengths
        blocks["count"] = counts
        blocks["time"] = self._times(times)
        blocks["number"] = np.arange(first, first + len(blocks))
        blocks["factor"] = self.factor
        blocks["slack"] = 0.5e6 / self.rate  # The discontinuity flag is unreliable, so gaps are found from the times.
        with np.errstate(invalid="ignore"):
            set_timing(blocks, 1e6 / self.rate)
        return blocks

    def _plausible(self, blocks: np.ndarray, size: int) -> np.ndarray:
        return plausible(blocks, _FILE_HEADER_BYTES, self._header_bytes, size)

    def _block_header(self, data: bytes, at: int) -> tuple[int, int, int, int]:
        """CRC, size, samples and stored time."""
        if self.layout == mef_red.MEF3:
            crc, count, size, time = struct.unpack_from("<I28xIIq", data, at)
            return crc, size, count, time
        crc, size, time, count = struct.unpack_from(self.byte_order + "IIq4xI", data, at)
        return crc, size + self._header_bytes, count, time

    def _walk(self, start: int, stop: int) -> np.ndarray:
        """The table of the blocks between two offsets whose checksums hold. Damage is stepped over and reported."""
        rows: list[tuple[int, int, int, int]] = []
        holes = []  # The row that follows each, and the offset at which it starts.
        false_starts = 0
        window = b""  # The bytes of the file from `base` on.
        base = at = reached = start
        while at + self._header_bytes <= stop and false_starts < _MOST_FALSE_STARTS:
            if at + self._header_bytes > base + len(window):
                window = self.context.files.read(self.data_path, at, min(_WALK_BYTES, stop - at))
                base = at
                if len(window) < self._header_bytes:
                    break
            crc, size, count, time = self._block_header(window, at - base)
            if size <= stop - at and self._could_be_a_block(size, count, time):
                if at + size > base + len(window):
                    window = self.context.files.read(self.data_path, at, min(max(_WALK_BYTES, size), stop - at))
                    base = at
                has_no_checksum = crc == 0 and self.layout == mef_red.MEF3 and at == reached
                if has_no_checksum or crc == mef_crc(window[at - base + _CRC_BYTES : at - base + size]):
                    if at != reached:
                        holes.append((len(rows), reached))
                    rows.append((at, size, count, time))
                    at = reached = at + size
                    continue
                false_starts += 1
            at += _BLOCK_ALIGNMENT - at % _BLOCK_ALIGNMENT
        blocks = self._table(*np.array(rows, np.int64).reshape(-1, 4).T)
        for index, offset in holes:
            before = int(blocks[index - 1]["end"]) if index else None
            after = int(blocks[index]["time"])
            self._report(self.data_path, f"{self.data_path} is damaged from byte {offset}.", before, after)
        return blocks[self._plausible(blocks, stop)]

    def _could_be_a_block(self, size: int, count: int, time: int) -> bool:
        largest = min(self._header_bytes + _MOST_PADDING + _MOST_BYTES_PER_SAMPLE * count, limits.BLOCK_BYTES)
        return self._header_bytes <= size <= largest and count <= limits.BLOCK_SAMPLES and abs(time) < limits.TIME

    def _is_encrypted(self, status: np.ndarray) -> np.ndarray:
        return status == LOCKED

    @lazy
    def _first_head(self) -> bytes:
        return self.context.files.read(self.data_path, _FILE_HEADER_BYTES, _PLAIN_BYTES)

    def forget(self) -> None:
        super().forget()
        self.__dict__.pop("_first_head", None)

    def _was_wiped(self, head: bytes, following: bytes) -> bool:
        """Whether zeros have been written over the start of a block, judged by a neighbour that has a checksum.

        They pass for "no checksum", and also take its encryption flag, trend and scale. It would decode wrongly.
        """
        neighbour = following if _has_checksum(following) else self._first_head
        if not _has_checksum(neighbour):
            return False
        if neighbour[_FLAGS_AT] & mef_red.MEF3_ENCRYPTED:
            return True
        parts = (slice(_MEF3_TREND_AT, _MEF3_SLOPE_END), slice(_MEF3_TREND_AT, _PLAIN_BYTES))
        return any(any(neighbour[part]) and not any(head[part]) for part in parts)

    def _mark_wiped(self, data: np.ndarray, starts: np.ndarray, blocks: np.ndarray, status: np.ndarray) -> None:
        """Give wiped blocks a bad status. `blocks` have their offsets in the file, and lie at `starts` in `data`."""
        ends = starts + blocks["length"]
        start_with_zeros = ~_bytes_at(data, starts, _FLAGS_AT + 1).any(axis=1)
        for index in np.flatnonzero((status == OK) & start_with_zeros):
            if index + 1 < len(blocks):
                following = data[ends[index] :][:_PLAIN_BYTES].tobytes()
            else:
                following = self.context.files.read(self.data_path, byte_span(blocks)[1], _PLAIN_BYTES)
            if self._was_wiped(data[starts[index] :][:_PLAIN_BYTES].tobytes(), following):
                status[index] = BAD_CHECKSUM

    def _decrypt(self, data: np.ndarray, starts: np.ndarray, status: np.ndarray) -> None:
        counts_at = mef_red.MEF3_COUNTS if self.layout == mef_red.MEF3 else mef_red.MEF2_COUNTS
        for index in self._is_encrypted(status).nonzero()[0]:
            key = self._key_for(int(data[starts[index] + _FLAGS_AT]))
            status[index] = OK if key else LOCKED
            if key:  # Only the first sixteen counts of the model are encrypted.
                unit = data[starts[index] + counts_at :][: crypto.UNIT_BYTES]
                unit[:] = np.frombuffer(crypto.decrypt(key, unit.tobytes()), np.uint8)

    @property
    def coding(self) -> Hashable:
        return self.layout

    def decode_parts(self, parts: Sequence[Part], samples: np.ndarray) -> np.ndarray:
        return self._decode(parts, read_together(parts), samples)

    def _decode(self, parts: Sequence[Part], stored: Stored, samples: np.ndarray) -> np.ndarray:
        data, table, rows = stored
        owners = [(cast(RedSegment, segment), own) for (segment, _), own in zip(parts, rows, strict=True)]
        status = mef_red.check(data, table, self.layout)
        starts = table["offset"]
        is_mef3 = self.layout == mef_red.MEF3
        time_bytes = _bytes_at(data, starts + (_MEF3_TIME_AT if is_mef3 else _MEF2_TIME_AT), 8)
        stored_times = time_bytes.view(self.byte_order + "i8")[:, 0].astype(np.int64)
        times = np.concatenate([segment._times(stored_times[own]) for segment, own in owners])
        contradict_index = np.abs(times - table["time"]) > table["slack"]
        status[contradict_index & ((status == OK) | (status == LOCKED))] = MISPLACED
        lacks_checksums = is_mef3 and not _bytes_at(data, starts, _CRC_BYTES).any(axis=1).all()
        for (segment, own), (_, blocks) in zip(owners, parts, strict=True):
            if lacks_checksums:
                segment._mark_wiped(data, starts[own], blocks, status[own])
            segment._decrypt(data, starts[own], status[own])
        mef_red.decode(data, table, self.layout, samples, status)
        return status


def _bytes_at(data: np.ndarray, starts: np.ndarray, count: int) -> np.ndarray:
    """A row of `count` bytes for each start."""
    return data[starts[:, None] + np.arange(count)]


def _has_checksum(head: bytes) -> bool:
    return len(head) == _PLAIN_BYTES and any(head[:_CRC_BYTES])
