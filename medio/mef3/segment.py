"""One segment of a MEF 3 channel."""

import os
from typing import Any, Protocol

import numpy as np

from medio import limits
from medio.blocks.mef_blocks import RedSegment
from medio.blocks.segment import Context, FolderSegment
from medio.blocks.table import join
from medio.codecs.crc import mef_crc
from medio.errors import DamagedError, PasswordError, UnsupportedError
from medio.mef3 import header as headers
from medio.storage import fields

ENTRY = np.dtype(
    {
        "names": ["offset", "time", "first_sample", "count", "length", "maximum", "minimum", "flags"],
        "formats": ["<i8", "<i8", "<i8", "<u4", "<u4", "<i4", "<i4", "u1"],
        "itemsize": 56,
    }
)


_BLOCK_FLAGS_AT = 4
_BLOCK_TIME_END = 48
_LEVEL_1_FLAG, _LEVEL_2_FLAG = 2, 4


class SegmentOwner(Protocol):
    """What a segment needs of its session. The axis changes when a password unlocks the date."""

    context: Context
    axis: headers.Mef3Axis
    first_metadata: headers.Mef3Metadata


class Mef3Segment(FolderSegment, RedSegment):
    """A .segd folder."""

    def __init__(self, session: SegmentOwner, path: str, number: int, channel_name: str = "") -> None:
        super().__init__(session.context, path, number, channel_name)
        self._session = session
        self.expected: dict[str, Any] | None = None  # Section 2 of a sound segment of the same channel.

    def _find_files(self) -> list[str]:
        names = self.context.files.names_if_there(self.path)
        stem = os.path.splitext(os.path.basename(self.path))[0]
        paths = []
        for suffix in (".tdat", ".tidx", ".tmet"):
            name = next((name for name in names if name.lower().endswith(suffix)), stem + suffix)
            paths.append(os.path.join(self.path, name))
        return paths

    def _read(self, path: str, size: int) -> bytes:
        return self.context.files.read(path, 0, size) if self.context.files.size(path) > 0 else b""

    def metadata(self) -> headers.Mef3Metadata:
        return headers.Mef3Metadata(self.metadata_path, self._read(self.metadata_path, headers.METADATA_BYTES))

    def first_stored_time(self) -> int | None:
        """The time in the first block's header, as it is stored. None if there is no block."""
        block = self._start_of_first_block(_BLOCK_TIME_END)
        if len(block) < _BLOCK_TIME_END:
            return None
        *_, time = self._block_header(block, 0)
        return time

    def _start_of_first_block(self, size: int) -> bytes:
        return self._read(self.data_path, headers.BYTES + size)[headers.BYTES :]

    def block_encryption(self) -> int:
        block = self._start_of_first_block(_BLOCK_FLAGS_AT + 1)
        flags = block[_BLOCK_FLAGS_AT] if len(block) > _BLOCK_FLAGS_AT else 0
        if flags & _LEVEL_1_FLAG:
            return 1
        return 2 if flags & _LEVEL_2_FLAG else 0

    def _times(self, stored: np.ndarray) -> np.ndarray:
        return self._session.axis.place_all(stored, self.own_offset)

    def _key_for(self, flags: int) -> bytes | None:
        return self.context.keys.of(1 if flags & _LEVEL_1_FLAG else 2)

    def _stated_span(self) -> tuple[int | None, int | None]:
        for path in reversed(self.signal_files()):
            header = self._read(path, headers.BYTES)
            if headers.is_intact(header):
                values = fields.unpack(headers.LAYOUT, header)
                start, end = (self._session.axis.place(values[name]) for name in ("start_time", "end_time"))
                if start is not None and end is not None and start < end:
                    return start, end
        return None, None

    def _read_scale(self) -> None:
        stored = self.metadata()
        if stored.validation != self._session.first_metadata.validation and stored.is_intact and max(stored.levels) > 0:
            raise UnsupportedError(f"{self.path} has other passwords than the rest. Open it on its own.")
        try:
            values = stored.technical(self.context.keys)
        except PasswordError as error:
            raise UnsupportedError(str(error)) from error
        self.rate = values["rate"]
        self.factor = values["factor"] or 1.0
        self._check_scale(values, self.expected, stored.is_intact)
        identity = stored.identity(self.context.keys) if stored.is_intact else None
        self.own_offset = identity[0] if identity else None

    def _open(self) -> int:
        self._read_scale()
        files = self.context.files
        size = files.size(self.data_path)
        if size < headers.BYTES:
            raise DamagedError(f"{self.data_path} is missing or empty, and with it this segment's signal.")
        stored = files.read_whole(self.index_path, limits.RECORD_FILE_BYTES) if files.size(self.index_path) > 0 else b""
        entries = self._entries(stored[headers.BYTES :])
        blocks = self._table_of(entries, 0)
        offset = self._session.axis.offset or 0
        if ((entries["time"] > 0) & (entries["time"] <= offset)).any():
            self._report(
                self.index_path,
                f"{self.index_path} has times before the recording's offset; they are taken as true times.",
            )
        good = self._plausible(blocks, size)
        good[1:] &= blocks["offset"][1:] == (blocks["offset"] + blocks["length"])[:-1]
        # A stale checksum is usual in an index that is being appended to; its entry count is then stale too.
        counted = len(stored) >= headers.BYTES and fields.unpack(headers.LAYOUT, stored)["entries"] == len(entries)
        sound = (headers.body_is_intact(stored) or (bool(stored) and not counted)) and not self._distrusts_index
        first_time = self.first_stored_time()
        if len(blocks) and first_time is not None and self._is_sound(blocks[:1], good[0]):
            # Where the two disagree, a block's own time counts.
            sound &= abs(self._times(np.array([first_time]))[0] - blocks[0]["time"]) <= blocks[0]["slack"]
        leading_good = len(good) if good.all() else int(good.argmin())
        kept = blocks[:leading_good] if sound else blocks[:0]
        reached = _end_offset(kept)
        self.was_rebuilt = not sound or len(kept) < len(blocks) or reached != size
        if not self.was_rebuilt:
            return len(blocks)
        rebuilt = join([kept, self._walk(reached, size)]).copy()
        rebuilt["number"] = np.arange(len(rebuilt))
        self._report_rebuilt(rebuilt, blocks if sound else blocks[:0], size)
        return self._hold(rebuilt)

    def _is_sound(self, block: np.ndarray, is_plausible: bool) -> bool:
        """Whether the one block of a table matches its checksum."""
        offset, length = int(block[0]["offset"]), int(block[0]["length"])
        data = self.context.files.read(self.data_path, offset, length) if is_plausible else b""
        return bool(data) and data[:4] == mef_crc(data[4:]).to_bytes(4, "little")

    def _report_rebuilt(self, rebuilt: np.ndarray, indexed: np.ndarray, size: int) -> None:
        self._report(
            self.index_path,
            f"{self.index_path} is missing, damaged or does not fit the data; it was rebuilt in memory.",
        )
        reached = _end_offset(rebuilt)
        if reached != size or len(indexed) > len(rebuilt):
            start, end = self._stated_span()
            start = int(rebuilt[-1]["end"]) if len(rebuilt) else start
            span = (start, end) if start is not None and end is not None and start < end else (None, None)
            self._report(self.data_path, f"{self.data_path} is cut short or damaged from byte {reached}.", *span)

    @staticmethod
    def _entries(data: bytes) -> np.ndarray:
        return np.frombuffer(data, ENTRY, len(data) // ENTRY.itemsize)

    def _table_of(self, entries: np.ndarray, first: int) -> np.ndarray:
        return self._table(entries["offset"], entries["length"], entries["count"], entries["time"], first)

    def _read_blocks(self, first: int, stop: int) -> np.ndarray:
        files = self.context.files
        data = files.read(self.index_path, headers.BYTES + first * ENTRY.itemsize, (stop - first) * ENTRY.itemsize)
        blocks = self._table_of(self._entries(data), first)
        return blocks[self._plausible(blocks, files.size(self.data_path))]  # The file may have changed since `_open`.


def _end_offset(blocks: np.ndarray) -> int:
    """Where in the data file the blocks end."""
    return int(blocks[-1]["offset"] + blocks[-1]["length"]) if len(blocks) else headers.BYTES
