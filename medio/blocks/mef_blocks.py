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
_PLAIN_BYTES = 28  # Of a MEF 3 block: its checksum, flags, trend and scale.


class RedSegment(Segment):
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
        blocks["offset"], blocks["length"], blocks["count"], blocks["time"] = (
            offsets,
            lengths,
            counts,
            self._times(times),
        )
        blocks["number"], blocks["factor"] = np.arange(first, first + len(blocks)), self.factor
        blocks["slack"] = 0.5e6 / self.rate  # The discontinuity flag is unreliable, so gaps are found from the times.
        with np.errstate(invalid="ignore"):
            set_timing(blocks, 1e6 / self.rate)
        return blocks

    def _plausible(self, blocks: np.ndarray, size: int) -> np.ndarray:
        return plausible(blocks, 1024, self._header_bytes, size)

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
        holes, false_starts = [], 0
        window, base, at, reached = b"", start, start, start
        while at + self._header_bytes <= stop and false_starts < _MOST_FALSE_STARTS:
            if at + self._header_bytes > base + len(window):
                window, base = self.context.files.read(self.data_path, at, min(_WALK_BYTES, stop - at)), at
                if len(window) < self._header_bytes:
                    break
            crc, size, count, time = self._block_header(window, at - base)
            sized = (
                self._header_bytes <= size <= min(stop - at, self._header_bytes + 16 + 10 * count, limits.BLOCK_BYTES)
            )
            if sized and count <= limits.BLOCK_SAMPLES and abs(time) < limits.TIME:
                if at + size > base + len(window):
                    window, base = (
                        self.context.files.read(self.data_path, at, min(max(_WALK_BYTES, size), stop - at)),
                        at,
                    )
                unchecked = crc == 0 and self.layout == mef_red.MEF3 and at == reached
                if unchecked or crc == mef_crc(window[at - base + 4 : at - base + size]):
                    if at != reached:
                        holes.append((len(rows), reached))
                    rows.append((at, size, count, time))
                    at = reached = at + size
                    continue
                false_starts += 1
            at += 8 - at % 8
        blocks = self._table(*np.array(rows, np.int64).reshape(-1, 4).T)
        for index, offset in holes:
            before = int(blocks[index - 1]["end"]) if index else None
            self._report(
                self.data_path, f"{self.data_path} is damaged from byte {offset}.", before, int(blocks[index]["time"])
            )
        return blocks[self._plausible(blocks, stop)]

    def _is_encrypted(self, status: np.ndarray) -> np.ndarray:
        return status == LOCKED

    @lazy
    def _first_head(self) -> bytes:
        return self.context.files.read(self.data_path, 1024, _PLAIN_BYTES)

    def forget(self) -> None:
        super().forget()
        self.__dict__.pop("_first_head", None)

    def _was_wiped(self, head: bytes, following: bytes) -> bool:
        """Zeros over a block's start pass for "no checksum", and also take its encryption flag, trend and scale.

        Such a block would decode to wrong samples, so it has to agree in those with a neighbour that has a checksum.
        """
        other = following if len(following) == _PLAIN_BYTES and any(following[:4]) else self._first_head
        if len(other) < _PLAIN_BYTES or not any(other[:4]):
            return False
        lost = (any(other[16:end]) and not any(head[16:end]) for end in (20, _PLAIN_BYTES))
        return bool(other[4] & mef_red.MEF3_ENCRYPTED) or any(lost)

    def _mark_wiped(self, data: np.ndarray, starts: np.ndarray, blocks: np.ndarray, status: np.ndarray) -> None:
        """`blocks` have their offsets in the file, and lie at `starts` in `data`."""
        ends, last = starts + blocks["length"], byte_span(blocks)[1]
        for index in np.flatnonzero((status == OK) & ~data[starts[:, None] + np.arange(5)].any(axis=1)):
            following = (
                data[ends[index] :][:_PLAIN_BYTES].tobytes()
                if index + 1 < len(blocks)
                else self.context.files.read(self.data_path, last, _PLAIN_BYTES)
            )
            if self._was_wiped(data[starts[index] :][:_PLAIN_BYTES].tobytes(), following):
                status[index] = BAD_CHECKSUM

    def _decrypt(self, data: np.ndarray, starts: np.ndarray, status: np.ndarray) -> None:
        counts_at = mef_red.MEF3_COUNTS if self.layout == mef_red.MEF3 else mef_red.MEF2_COUNTS
        for index in self._is_encrypted(status).nonzero()[0]:
            key = self._key_for(int(data[starts[index] + 4]))
            status[index] = OK if key else LOCKED
            if key:  # Only the first sixteen counts of the model are encrypted.
                unit = data[starts[index] + counts_at :][:16]
                unit[:] = np.frombuffer(crypto.decrypt(key, unit.tobytes()), np.uint8)

    @property
    def coding(self) -> Hashable:
        return self.layout

    def decode_parts(self, parts: Sequence[Part], samples: np.ndarray) -> np.ndarray:
        return self._decode(parts, read_together(parts), samples)

    def _decode(self, parts: Sequence[Part], stored: Stored, samples: np.ndarray) -> np.ndarray:
        data, table, rows = stored
        owners = [(cast(RedSegment, segment), own) for (segment, _), own in zip(parts, rows, strict=True)]
        status, starts = mef_red.check(data, table, self.layout), table["offset"]
        is_mef3 = self.layout == mef_red.MEF3
        times = data[starts[:, None] + np.arange(8) + (40 if is_mef3 else 8)].view(self.byte_order + "i8")
        times = times[:, 0].astype(np.int64)
        placed = np.concatenate([segment._times(times[own]) for segment, own in owners])
        status[(np.abs(placed - table["time"]) > table["slack"]) & ((status == OK) | (status == LOCKED))] = MISPLACED
        lacks_checksums = is_mef3 and not data[starts[:, None] + np.arange(4)].any(axis=1).all()
        for (segment, own), (_, blocks) in zip(owners, parts, strict=True):
            if lacks_checksums:
                segment._mark_wiped(data, starts[own], blocks, status[own])
            segment._decrypt(data, starts[own], status[own])
        mef_red.decode(data, table, self.layout, samples, status)
        return status
