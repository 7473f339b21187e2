"""One segment of a MED signal channel."""

import struct
from collections.abc import Iterator, Sequence
from typing import Any, cast

import numpy as np

from medio import limits
from medio.blocks.decoding import read_together
from medio.blocks.segment import PAGE_BLOCKS, Context, FolderSegment, Part, check_rate, plausible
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


class MedSegment(FolderSegment):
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
        """Sound, and without blocks."""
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
        """Also if the index does not end with the segment, which makes the reference library lose the last block."""
        if super().index_is_doubtful():
            return True
        end = self.stated_end()
        return end is not None and not self.was_rebuilt and self._entries(self._count, self._count + 1)[0, 1] != end

    def _stated_span(self) -> tuple[int | None, int | None]:
        header = self.header()
        start, end = (headers.get(header, name) for name in ("start_time", "end_time")) if header else (0, -1)
        return (start, end + 1) if -limits.TIME < start <= end < limits.TIME else (None, None)

    def _open(self) -> int:
        self._read_scale()
        files = self.context.files
        self._data_size, index_size, _ = (stamp[0] if stamp else -1 for stamp in self._stamps)
        if self._data_size < 0:
            raise DamagedError(f"{self.data_path} is missing, and with it this segment's signal.")
        stored = (
            files.read(self.index_path, 0, min(index_size, self._entry_at(PAGE_BLOCKS + 1))) if index_size > 0 else b""
        )
        self.is_unfinished = bool(stored) and headers.is_unfinished(stored, index_size)
        self.was_rebuilt, self.stop_block_count = False, 0
        self._count = headers.get(stored, "entries") - 1 if len(stored) >= headers.BYTES else -1
        size = self._entry_at(self._count + 1)
        if self._count < 0 or size > index_size or not headers.is_intact(stored) or self._distrusts_index:
            return self._rebuild()
        if self._count <= PAGE_BLOCKS:
            sound = headers.body_is_intact(stored[:size]) or headers.body_is_intact(stored)
            entries = index.entries_of(stored[headers.BYTES : size])
            self._note_stop_blocks(entries)
            blocks = self._table(entries[: len(entries) - self.stop_block_count], 0) if sound else None
            if blocks is None or self._has_more_than(int(entries[-1, 0])):
                return self._rebuild()
            self.context.indices.put((self.path, self._revision, 0), blocks, blocks.nbytes)
        else:
            entries = self._entries(self._count - stop_blocks.COUNT - 1, self._count + 1)
            self._note_stop_blocks(entries)
            if self._has_more_than(int(entries[-1, 0])):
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
        self._rate, self._factor = values["rate"], values["factor"] or 1.0
        expected = self.expected or values
        if not stored.is_intact:
            if (values["rate"], values["factor"]) != (expected["rate"], expected["factor"]):
                raise DamagedError(f"{stored.path} is damaged, so this segment's rate or scale cannot be trusted.")
            doubt = "" if self.expected else " Its rate and scale may be wrong."
            self._report(stored.path, f"{stored.path} does not match its checksum.{doubt}")
        check_rate(stored.path, self._rate, self._factor)
        if abs(self._rate / expected["rate"] - 1) > 0.01:
            raise UnsupportedError(f"{self.path} has another rate than the rest of its channel. Open it on its own.")
        self._own_end = stored.own_end(self.context.keys)
        self._schemes = (
            ["stealing"]
            if is_stretched(stored.data)
            else ["keyed", "chained"]
            if stored.minor
            else ["chained", "whole", "prefix"]
        )
        self._schemes_probed = False

    @staticmethod
    def _entry_at(number: int) -> int:
        return headers.BYTES + number * headers.ENTRY_BYTES

    def _entries(self, first: int, stop: int) -> np.ndarray:
        size = (stop - first) * headers.ENTRY_BYTES
        return index.entries_of(
            self.context.files.read(self.index_path, self._entry_at(first), size).ljust(size, b"\0")
        )

    def _has_more_than(self, indexed_size: int) -> bool:
        """Whether the data file's length contradicts the index."""
        if indexed_size == self._data_size:
            return False
        return indexed_size != parity.content_size(self.context.files, self.data_path)

    def _table(self, entries: np.ndarray, first: int) -> np.ndarray | None:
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
            self._page_count, self._pages = -(-self._block_count // PAGE_BLOCKS), {}
            self._revision += 1
            return self._held[first:stop] if self._held is not None else NO_BLOCKS
        return blocks

    def _rebuild(self) -> int:
        """Make the table from the blocks, taking from an unfinished index as much as agrees with them."""
        self.was_rebuilt, self.stop_block_count = True, 0
        files, stop = self.context.files, parity.content_size(self.context.files, self.data_path)
        if stop >= headers.BYTES:
            self.is_unfinished |= headers.is_unfinished(files.read(self.data_path, 0, headers.BYTES), stop)
        found = self._indexed_so_far(stop) if self.is_unfinished else []
        start = found[-1].offset + found[-1].length if found else headers.BYTES
        found += index.walk(files, self.data_path, start, stop, self._count_of)
        stop_bytes = 0
        while self._own_end is not None and found and not found[-1].count:
            self.stop_block_count, stop_bytes = self.stop_block_count + 1, stop_bytes + found.pop().length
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

    def _end_of(self, found: list[index.Found]) -> int | None:
        """When the blocks end, if the metadata tell and no block is lost."""
        if self._own_end is None:
            return None
        stated = self.metadata().technical(self.context.keys)["samples"]
        return self._own_end if stated == sum(block.count for block in found) else None

    def _indexed_so_far(self, stop: int) -> list[index.Found]:
        """Spares walking all of a growing file at every look. The last indexed blocks are left to the walk."""
        count = (self.context.files.size(self.index_path) - headers.BYTES) // headers.ENTRY_BYTES - 2
        if count < 64:
            return []
        self._count = count
        entries = self._entries(0, count)
        blocks = self._table(entries[: max(2, int((np.abs(entries[:, 0]) <= stop).sum()))], 0)
        rows = blocks[["offset", "length", "time", "count", "slack"]].tolist() if blocks is not None else []
        return [index.Found(offset, size, time, count, slack < 0) for offset, size, time, count, slack in rows]

    def _report_holes(self, blocks: np.ndarray, size: int, stop_block_bytes: int) -> None:
        stated_start, stated_end = self._stated_span()
        starts = [headers.BYTES, *(blocks["offset"] + blocks["length"]).tolist()]
        for hole in np.flatnonzero(np.array(starts) != np.append(blocks["offset"], size)).tolist():
            before = int(blocks[hole - 1]["end"]) if hole else stated_start
            after = int(blocks[hole]["time"]) if hole < len(blocks) else stated_end
            if hole < len(blocks):
                self._report(self.data_path, f"{self.data_path} is damaged from byte {starts[hole]}.", before, after)
        reached = int(blocks[-1]["end"]) if len(blocks) else stated_start
        lost_time = reached is not None and stated_end is not None and stated_end - reached > 2e6 / self._rate
        has_debris = starts[-1] + stop_block_bytes != size
        if not self.is_unfinished and (has_debris or (lost_time and self._is_cut(size))):
            span = (reached, stated_end) if lost_time else (None, None)
            self._report(self.data_path, f"{self.data_path} is cut short or damaged from byte {starts[-1]}.", *span)

    def _is_cut(self, stop: int) -> bool:
        return self._count > 0 and self._entries(self._count, self._count + 1)[0, 0] > stop

    @lazy
    def _file_level(self) -> int:
        level = headers.get(
            self.context.files.read(self.data_path, 0, headers.BYTES).ljust(headers.BYTES), "block_level"
        )
        return level if level in (1, 2) else 1

    def block_encryption(self) -> int:
        start = self.context.files.read(self.data_path, headers.BYTES, 16).ljust(16, b"\0")
        flags = block_cipher.flags_of(start)
        return block_cipher.level_of(flags, self._file_level) if flags & med_blocks.ENCRYPTED else 0

    def _key_of(self, block: bytes) -> bytes | None:
        flags = block_cipher.flags_of(block)
        return self.context.keys.of(block_cipher.level_of(flags, self._file_level if flags & 2 else 0))

    def _count_of(self, block: bytes) -> int:
        unit = block[block_cipher.CLEAR_BYTES : block_cipher.CLEAR_BYTES + 16]
        if block_cipher.flags_of(block) & med_blocks.ENCRYPTED:
            if not (key := self._key_of(block)):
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
        for offset, length in zip(blocks["offset"].tolist(), blocks["length"].tolist(), strict=True):
            block = data[offset : offset + length].tobytes()
            block = block[: struct.unpack_from("<I", block, 28)[0]]
            if len(block) >= med_blocks.HEADER_BYTES and (key := self._key_of(block)):
                yield offset, block, key

    def _decrypt(self, data: np.ndarray, blocks: np.ndarray) -> bool:
        keyed = list(self._keyed_blocks(data, blocks))
        if keyed and len(self._schemes) > 1:
            self._schemes = block_cipher.narrow_schemes(self._schemes, (each[1:] for each in keyed))
            if len(self._schemes) > 1 and not self._schemes_probed:
                self._probe_schemes()
        for offset, block, key in keyed:
            data[offset : offset + len(block)] = np.frombuffer(
                block_cipher.decrypted(block, key, self._schemes[0]), np.uint8
            )
        return bool(keyed)

    def _probe_schemes(self) -> None:
        """An MBE block can pass under two schemes with different samples, so let other blocks of the file decide."""
        for block in self.blocks(0)[:_SCHEME_PROBES, None]:
            stored = read_together([(self, block)])
            keyed = (each[1:] for each in self._keyed_blocks(stored.data, stored.blocks))
            self._schemes = block_cipher.narrow_schemes(self._schemes, keyed)
        self._schemes_probed = True

    def forget(self) -> None:
        super().forget()
        self.__dict__.pop("_file_level", None)
