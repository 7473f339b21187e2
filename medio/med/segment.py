"""One segment of a MED signal channel."""

import math
import struct
from collections.abc import Iterable, Iterator, Sequence
from typing import Any, cast

import numpy as np

from medio import limits
from medio.blocks.decoding import read_together
from medio.blocks.segment import PAGE_BLOCKS, Context, FolderSegment, Part, plausible
from medio.blocks.table import NO_BLOCKS
from medio.codecs import med_blocks
from medio.codecs.status import LOCKED
from medio.errors import DamagedError, PasswordError, Problem, UnsupportedError
from medio.med import block_cipher, index, layout, metadata, parity, stop_blocks
from medio.med import header as headers
from medio.med.passwords import is_stretched
from medio.storage import crypto
from medio.storage.files import Stamp
from medio.support.lazy import lazy

_SCHEME_PROBES = 64
_KINDS = (".tdat", ".tidx", ".tmet")
_SPARE_SAMPLES = 2  # The stated end may lie this far beyond the blocks by rounding alone.
# Of a growing index. Its last entries may be ahead of the data, and a short one saves no time.
_UNTRUSTED_ENTRIES, _FEWEST_USEFUL_ENTRIES = 2, 64


class MedSegment(FolderSegment):
    """A .tisd folder. Where its index is damaged or unfinished, the table is made from the blocks."""

    def __init__(self, context: Context, path: str, number: int, channel_name: str) -> None:
        super().__init__(context, path, number, channel_name)
        self.expected: dict[str, Any] | None = None  # Section 2 of a sound segment of the same channel.
        self.is_unfinished = False
        self.stop_block_count = 0  # Of those in its files. They follow the table; see `stop_blocks`.
        self._own_end: int | None = None  # Of the last block, if the metadata tell.
        self._count = -1  # Blocks, by the index file's header.

    def _find_files(self) -> list[str]:
        return layout.members(self.context.files, self.path, _KINDS)[0]

    @property
    def is_empty(self) -> bool:
        """Whether it is sound, and has no blocks."""
        return not self.page_count and self._count == 0 and not self.was_rebuilt

    def signal_stamps(self) -> list[Stamp | None]:
        if "_files" in self.__dict__:
            return super().signal_stamps()
        paths, stamps = layout.members(self.context.files, self.path, _KINDS)  # One look finds a file and stamps it.
        if all(stamps):
            self._files = paths
        return stamps

    def _metadata(self, stamp: Stamp | None) -> metadata.Metadata:
        if not stamp:
            raise DamagedError(f"{self.metadata_path} is missing, so this segment has no rate or scale.")
        return metadata.Metadata(self.metadata_path, self.context.files.read(self.metadata_path, 0, metadata.BYTES))

    def metadata(self) -> metadata.Metadata:
        return self._metadata(self.context.files.stamp(self.metadata_path))

    def header(self) -> bytes | None:
        """The first sound header among the segment's files."""
        for path in reversed(self.signal_files()):
            if self.context.files.size(path) >= headers.BYTES:
                header = self.context.files.read(path, 0, headers.BYTES)
                if headers.is_intact(header) and headers.get(header, "major") == 1:
                    return header
        return None

    def stated_span(self) -> tuple[int, int] | None:
        """The start and end of the segment, which all channels share, by this channel's headers."""
        start, end = self._stated_span()
        return None if start is None or end is None else (start, end)

    def stated_end(self) -> int | None:
        """The end of `stated_span`, if the segment can be read and was closed."""
        is_readable = self.page_count or self.is_empty
        return self._stated_span()[1] if is_readable and not self.is_unfinished else None

    def index_is_doubtful(self) -> bool:
        """As for any segment, and also if the index does not end with the segment.

        That makes the reference library lose the last block.
        """
        if super().index_is_doubtful():
            return True
        end = self.stated_end()
        return end is not None and not self.was_rebuilt and self._terminal_entry()[index.TIME] != end

    def _stated_span(self) -> tuple[int | None, int | None]:
        header = self.header()
        if header is None:
            return None, None
        start, end = headers.get(header, "start_time"), headers.get(header, "end_time")
        return (start, end + 1) if -limits.TIME < start <= end < limits.TIME else (None, None)

    def _open(self) -> int:
        self._read_scale()
        files = self.context.files
        self._data_size, index_size, _ = (stamp[0] if stamp else -1 for stamp in self._stamps)
        if self._data_size < 0:
            raise DamagedError(f"{self.data_path} is missing, and with it this segment's signal.")
        stored = b""  # The index's header and first page.
        if index_size > 0:
            stored = files.read(self.index_path, 0, min(index_size, self._entry_at(PAGE_BLOCKS + 1)))
        self.is_unfinished = bool(stored) and headers.is_unfinished(stored, index_size)
        self.was_rebuilt = False
        self.stop_block_count = 0
        self._count = headers.get(stored, "entries") - 1 if len(stored) >= headers.BYTES else -1
        size = self._entry_at(self._count + 1)
        if self._count < 0 or size > index_size or not headers.is_intact(stored) or self._distrusts_index:
            return self._rebuild()
        if self._count <= PAGE_BLOCKS:
            sound = headers.body_is_intact(stored[:size]) or headers.body_is_intact(stored)
            entries = index.entries_of(stored[headers.BYTES : size])
            self._note_stop_blocks(entries)
            blocks = self._table(entries[: len(entries) - self.stop_block_count], 0) if sound else None
            if blocks is None or self._data_size_differs_from(int(entries[-1, index.OFFSET])):
                return self._rebuild()
            self.context.indices.put((self.path, self._revision, 0), blocks, blocks.nbytes)
        else:
            entries = self._entries(self._count - stop_blocks.COUNT - 1, self._count + 1)
            self._note_stop_blocks(entries)
            if self._data_size_differs_from(int(entries[-1, index.OFFSET])):
                return self._rebuild()
        return self._count - self.stop_block_count

    def _note_stop_blocks(self, last_entries: np.ndarray) -> None:
        self.stop_block_count = 0 if self._own_end is None else stop_blocks.count_in(last_entries)

    def _read_scale(self) -> None:
        stored = self._metadata(self._stamps[2])
        try:
            values = stored.scale(self.context.keys)
        except PasswordError as error:
            raise UnsupportedError(str(error)) from error
        self._rate = values["rate"]
        self._factor = values["factor"] or 1.0
        self._check_scale(values, self.expected, stored.is_intact)
        self._own_end = stored.own_end(self.context.keys)
        self._schemes = _possible_schemes(stored)
        self._schemes_probed = False

    @staticmethod
    def _entry_at(number: int) -> int:
        return headers.BYTES + number * headers.ENTRY_BYTES

    def _entries(self, first: int, stop: int) -> np.ndarray:
        size = (stop - first) * headers.ENTRY_BYTES
        data = self.context.files.read(self.index_path, self._entry_at(first), size)
        return index.entries_of(data.ljust(size, b"\0"))

    def _terminal_entry(self) -> np.ndarray:
        return self._entries(self._count, self._count + 1)[0]

    def _data_size_differs_from(self, indexed_size: int) -> bool:
        """Whether the data file's length contradicts the index."""
        if indexed_size == self._data_size:
            return False
        return indexed_size != parity.content_size(self.context.files, self.data_path)

    def _table(self, entries: np.ndarray, first: int) -> np.ndarray | None:
        """The blocks of the entries from number `first` on. None if they are out of order or not plausible."""
        is_terminal = first + len(entries) > self._count - self.stop_block_count
        if is_terminal and self._own_end is not None:
            entries = index.ending_at(entries, self._own_end)
        blocks, is_ordered = index.table_of(entries, first, self._rate, self._factor, is_terminal)
        is_safe = plausible(blocks, headers.BYTES, med_blocks.HEADER_BYTES, self._data_size).all()
        return blocks if is_safe and is_ordered else None

    def _read_blocks(self, first: int, stop: int) -> np.ndarray:
        blocks = self._table(self._entries(first, stop + 1), first)
        if blocks is None:
            self._block_count = self._rebuild()
            self._page_count = math.ceil(self._block_count / PAGE_BLOCKS)
            self._pages = {}
            self._revision += 1
            return self._held[first:stop] if self._held is not None else NO_BLOCKS
        return blocks

    def _rebuild(self) -> int:
        """Make the table from the blocks, taking from an unfinished index as much as agrees with them."""
        self.was_rebuilt = True
        self.stop_block_count = 0
        files = self.context.files
        stop = parity.content_size(files, self.data_path)
        if stop >= headers.BYTES:
            self.is_unfinished |= headers.is_unfinished(files.read(self.data_path, 0, headers.BYTES), stop)
        found = self._indexed_so_far(stop) if self.is_unfinished else []
        start = found[-1].offset + found[-1].length if found else headers.BYTES
        found += index.walk(files, self.data_path, start, stop, self._count_of)
        stop_bytes = 0
        while self._own_end is not None and found and not found[-1].count:
            self.stop_block_count += 1
            stop_bytes += found.pop().length
        blocks = index.table_of_found(found, self._rate, self._factor, self._end_of(found))
        if self.is_unfinished:
            message = f"{self.path} was interrupted or is still being recorded."
            self.context.report(Problem(self.index_path, message, self.channel_name, is_unfinished=True))
        else:
            self._report(
                self.index_path,
                f"{self.index_path} is missing, damaged or does not fit the data; it was rebuilt in memory.",
            )
        self._report_holes(blocks, stop, stop_bytes)
        return self._hold(blocks)

    def _end_of(self, found: list[index.FoundBlock]) -> int | None:
        """When the blocks end, if the metadata tell and no block is lost."""
        if self._own_end is None:
            return None
        stated = self.metadata().technical(self.context.keys)["samples"]
        return self._own_end if stated == sum(block.count for block in found) else None

    def _indexed_so_far(self, stop: int) -> list[index.FoundBlock]:
        """The blocks that a growing index lists before `stop`, which spares walking all the file at every look."""
        entry_count = (self.context.files.size(self.index_path) - headers.BYTES) // headers.ENTRY_BYTES
        trusted = entry_count - _UNTRUSTED_ENTRIES
        if trusted < _FEWEST_USEFUL_ENTRIES:
            return []
        self._count = trusted
        entries = self._entries(0, trusted)
        within_data = int((np.abs(entries[:, index.OFFSET]) <= stop).sum())
        blocks = self._table(entries[: max(2, within_data)], 0)  # It takes two entries to bound a block.
        if blocks is None:
            return []
        rows = blocks[["offset", "length", "time", "count", "slack"]].tolist()
        return [index.FoundBlock(offset, size, time, count, slack < 0) for offset, size, time, count, slack in rows]

    def _report_holes(self, blocks: np.ndarray, size: int, stop_block_bytes: int) -> None:
        """Report the stretches of the data file, which has that size, in which no block was found."""
        stated_start, stated_end = self._stated_span()
        due_offsets = np.append(headers.BYTES, blocks["offset"] + blocks["length"])  # Where each should start.
        for hole in np.flatnonzero(due_offsets[:-1] != blocks["offset"]).tolist():
            before = int(blocks[hole - 1]["end"]) if hole else stated_start
            after = int(blocks[hole]["time"])
            self._report(self.data_path, f"{self.data_path} is damaged from byte {due_offsets[hole]}.", before, after)
        if self.is_unfinished:
            return
        end_offset = int(due_offsets[-1])
        reached = int(blocks[-1]["end"]) if len(blocks) else stated_start
        spare_time = _SPARE_SAMPLES * 1e6 / self._rate
        lost_time = reached is not None and stated_end is not None and stated_end - reached > spare_time
        has_debris = end_offset + stop_block_bytes != size
        if has_debris or (lost_time and self._is_cut(size)):
            span = (reached, stated_end) if lost_time else (None, None)
            self._report(self.data_path, f"{self.data_path} is cut short or damaged from byte {end_offset}.", *span)

    def _is_cut(self, stop: int) -> bool:
        return self._count > 0 and self._terminal_entry()[index.OFFSET] > stop

    @lazy
    def _file_level(self) -> int:
        """The level of the blocks that leave it to the data file's header."""
        header = self.context.files.read(self.data_path, 0, headers.BYTES).ljust(headers.BYTES)
        level = headers.get(header, "block_level")
        return level if level in (1, 2) else 1

    def block_encryption(self) -> int:
        start = self.context.files.read(self.data_path, headers.BYTES, block_cipher.CLEAR_BYTES)
        flags = block_cipher.flags_of(start.ljust(block_cipher.CLEAR_BYTES, b"\0"))
        return block_cipher.level_of(flags, self._file_level) if flags & med_blocks.ENCRYPTED else 0

    def _key_of(self, block: bytes) -> bytes | None:
        flags = block_cipher.flags_of(block)
        file_level = self._file_level if flags & med_blocks.ENCRYPTED_AT_FILE_LEVEL else 0
        return self.context.keys.of(block_cipher.level_of(flags, file_level))

    def _count_of(self, block: bytes) -> int:
        """A block's number of samples, which is the first of its encrypted fields."""
        unit = block[block_cipher.CLEAR_BYTES : block_cipher.CLEAR_BYTES + crypto.UNIT_BYTES]
        if block_cipher.flags_of(block) & med_blocks.ENCRYPTED:
            key = self._key_of(block)
            if not key:
                raise UnsupportedError(f"The index of {self.path} can be rebuilt only with the level 2 password.")
            unit = crypto.decrypt(key, unit)
        return struct.unpack_from("<I", unit)[0]

    def decode_parts(self, parts: Sequence[Part], samples: np.ndarray) -> np.ndarray:
        data, blocks, rows = read_together(parts)
        status = med_blocks.decode(data, blocks, samples)
        if status.any():
            decrypted = [
                cast(MedSegment, segment)._decrypt(data, blocks[own][status[own] == LOCKED])
                for (segment, _), own in zip(parts, rows, strict=True)
            ]
            if any(decrypted):
                status = med_blocks.decode(data, blocks, samples)
        return status

    def _keyed_blocks(self, data: np.ndarray, blocks: np.ndarray) -> Iterator[tuple[int, bytes, bytes]]:
        """The offset in `data`, the bytes and the key of each block whose key is at hand."""
        for offset, length in zip(blocks["offset"].tolist(), blocks["length"].tolist(), strict=True):
            block = data[offset : offset + length].tobytes()
            block = block[: block_cipher.size_of(block)]
            if len(block) >= med_blocks.HEADER_BYTES and (key := self._key_of(block)):
                yield offset, block, key

    def _decrypt(self, data: np.ndarray, blocks: np.ndarray) -> bool:
        """Decrypt blocks where they lie in `data`. Returns whether there were any that the keys open."""
        keyed = list(self._keyed_blocks(data, blocks))
        if keyed and len(self._schemes) > 1:
            self._narrow_schemes(keyed)
            if len(self._schemes) > 1 and not self._schemes_probed:
                self._probe_schemes()
        for offset, block, key in keyed:
            clear = block_cipher.decrypted(block, key, self._schemes[0])
            data[offset : offset + len(block)] = np.frombuffer(clear, np.uint8)
        return bool(keyed)

    def _narrow_schemes(self, keyed: Iterable[tuple[int, bytes, bytes]]) -> None:
        self._schemes = block_cipher.narrow_schemes(self._schemes, ((block, key) for _, block, key in keyed))

    def _probe_schemes(self) -> None:
        """An MBE block can pass under two schemes with different samples, so let other blocks of the file decide."""
        for block in self.blocks(0)[:_SCHEME_PROBES, None]:
            stored = read_together([(self, block)])
            self._narrow_schemes(self._keyed_blocks(stored.data, stored.blocks))
        self._schemes_probed = True

    def forget(self) -> None:
        super().forget()
        self.__dict__.pop("_file_level", None)


def _possible_schemes(stored: metadata.Metadata) -> list[str]:
    """The ways in which the writers of that version encrypt a block. The first is used if the blocks do not tell."""
    if is_stretched(stored.data):
        return ["stealing"]
    if stored.minor:
        return ["keyed", "chained"]
    return ["chained", "whole", "prefix"]
