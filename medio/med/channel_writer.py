"""Writing one signal channel, block by block. No file stays open, and nothing grows with the recording."""

import struct
import zlib
from bisect import bisect_left
from pathlib import Path
from typing import Any

import numpy as np

from medio import limits
from medio.channel import ChannelInfo
from medio.errors import UnsupportedError
from medio.med import block_encoder, metadata, stop_blocks
from medio.med import header as headers
from medio.med.shared_writing import ClosedSegment, SessionWriter
from medio.storage.durable import sync

_MAXIMA = (
    "largest_block_bytes",
    "largest_block_samples",
    "largest_coded_bytes",
    "longest_block",
    "longest_run_blocks",
    "longest_run_bytes",
    "longest_run_samples",
)


class GrowingFile:
    """A file whose header says that it is unfinished until `finish`, so that it can be read meanwhile."""

    def __init__(self, path: Path, header: bytes) -> None:
        self.path = path
        self.header = header
        self.size = headers.BYTES
        self._crc = 0
        path.write_bytes(headers.sealed(headers.changed(header, **self._liveness(1)), 0))

    def _liveness(self, live: int) -> dict[str, int]:
        return {"live": live} if headers.get(self.header, "minor") else {}

    def append(self, data: bytes) -> None:
        with open(self.path, "ab") as file:
            file.write(data)
        self.size += len(data)
        self._crc = zlib.crc32(data, self._crc)

    def finish(self, **values: Any) -> None:
        with open(self.path, "r+b") as file:
            file.write(headers.sealed(headers.changed(self.header, **self._liveness(-1), **values), self._crc))
            sync(file)


class ChannelWriter:
    """Writes the samples of one channel. Get one from `Writer.add_channel`."""

    def __init__(self, writer: SessionWriter, info: ChannelInfo, folder: Path, block_samples: int) -> None:
        self.info = info
        self.folder = folder
        self.uid = headers.new_uid()
        self.sample_count = 0  # Of the blocks written.
        self.end_time: int | None = None
        self.earliest_block_time = writer.start_time  # An index is searched by time, so block times must rise.
        self._writer = writer
        self._block_samples = block_samples
        self._period = 1e6 / info.sampling_rate
        self._waiting = np.zeros(0, np.int32)
        self._anchor = (writer.start_time, 0)  # A time, and the number of the sample that lies there.
        self._follows_gap = True
        self._files: tuple[GrowingFile, GrowingFile] | None = None
        self._last_segment = 0  # The last that has samples.
        self.sample_ranges: list[tuple[int, int]] = []  # The first and last sample of each closed segment.
        self._run = (0, 0, 0)  # Blocks, bytes and samples since the last gap.

    def write(self, counts: np.ndarray, time: int | None = None) -> None:
        """Append integer counts. Without a `time` they follow the last ones, or start with the segment.

        A `time` more than half a sample later than that makes a gap.
        """
        counts = self._checked(counts)
        following = self.sample_count + len(self._waiting)
        expected = self._time_of(following) if following else self._writer.segment_start
        if time is None:
            has_skipped = not self.is_in_segment and self._last_segment < self._writer.segment_number - 1
            starts_later = has_skipped or self._writer.segment_start_was_given
            time = max(expected, self._writer.segment_start) if starts_later else expected
        time = int(time)
        if len(counts) and (not following or abs(time - expected) > self._period / 2):
            self._place(time, expected, follows_gap=True)
        self._waiting = np.concatenate([self._waiting, counts])
        self._emit(len(self._waiting) - len(self._waiting) % self._block_samples)

    def write_block(self, counts: np.ndarray, time: int, end_time: int, follows_gap: bool) -> None:
        """Append one block with its measured times, for an amplifier whose clock drifts."""
        counts = self._checked(counts)
        if len(counts):
            self.flush()
            self._place(int(time), self.earliest_block_time, follows_gap)
            self.append_payloads([(block_encoder.payload_of(counts, self._writer.compression), len(counts))])
            self.end_time = int(end_time)
            self._anchor = (self.end_time, self.sample_count)

    def _checked(self, counts: np.ndarray) -> np.ndarray:
        self._writer.check_open()
        counts = np.asarray(counts)
        if counts.ndim != 1 or (counts.dtype.kind not in "iu" and len(counts)):
            raise UnsupportedError(
                f"Channel {self.info.name} takes a row of integer counts. Divide by the factor and round."
            )
        may_overflow = len(counts) and not np.can_cast(counts.dtype, np.int32)
        if may_overflow and not -(2**31) <= counts.min() <= counts.max() < 2**31:
            raise UnsupportedError(f"A sample of channel {self.info.name} does not fit 32 bits. Use a larger factor.")
        return np.array(counts, np.int32)

    @property
    def is_in_segment(self) -> bool:
        return self._files is not None

    def _time_of(self, sample: int) -> int:
        anchor_time, anchor_sample = self._anchor
        return anchor_time + round((sample - anchor_sample) * self._period)

    def _place(self, time: int, earliest: int, follows_gap: bool) -> None:
        """Let the next sample lie at `time`, which must not be before `earliest`."""
        if not earliest <= time < limits.TIME:
            raise UnsupportedError(
                f"Channel {self.info.name} is already past {time} µs. Write its samples in time order."
            )
        self.flush()
        self._anchor = (time, self.sample_count)
        self._follows_gap = self._follows_gap or follows_gap

    def flush(self, before: int | None = None) -> None:
        """Write the samples that wait for a full block, as a short one: all of them, or those before a time."""
        waiting = range(self.sample_count, self.sample_count + len(self._waiting))
        self._emit(len(waiting) if before is None else bisect_left(waiting, before, key=self._time_of))

    def _emit(self, count: int) -> None:
        """Write the first `count` of the waiting samples as blocks."""
        if not count:
            return
        payloads = []
        for first in range(0, count, self._block_samples):
            piece = self._waiting[first : min(count, first + self._block_samples)]
            payloads.append((block_encoder.payload_of(piece, self._writer.compression), len(piece)))
        self.append_payloads(payloads)
        self._waiting = self._waiting[count:].copy()

    def append_payloads(self, payloads: list[tuple[block_encoder.Payload, int]]) -> None:
        """Append blocks that are coded already, each with its number of samples."""
        data, index = self._files or self._begin_segment()
        level = self._writer.block_level
        key = self._writer.keys.of(level)
        blocks, entries = [], []
        offset = data.size
        for payload, count in payloads:
            time = self._time_of(self.sample_count)
            follows_gap = self._follows_gap
            block = block_encoder.assemble(payload, count, time, self.info.acquisition_number, follows_gap, key, level)
            blocks.append(block)
            entries.append(struct.pack("<3q", -offset if follows_gap else offset, time, self._totals["samples"]))
            self._count_block(len(block), count, payload.coded_bytes, follows_gap)
            offset += len(block)
            self.sample_count += count
            self.earliest_block_time = time + 1
            self._follows_gap = False
        self.end_time = self._time_of(self.sample_count)
        data.append(b"".join(blocks))
        index.append(b"".join(entries))

    def _count_block(self, size: int, count: int, coded_bytes: int, follows_gap: bool) -> None:
        """Add a block to the totals and maxima of the metadata."""
        blocks, run_bytes, samples = (0, 0, 0) if follows_gap else self._run
        self._run = (blocks + 1, run_bytes + size, samples + count)
        self._totals["samples"] += count
        self._totals["blocks"] += 1
        if follows_gap:
            self._totals["discontinuities"] += 1
        for name, most in zip(_MAXIMA, (size, count, coded_bytes, count * self._period, *self._run), strict=True):
            self._totals[name] = max(self._totals[name], most)

    def _header(self, kind: str, **values: Any) -> bytes:
        return self._writer.segment_header(kind, channel_name=self.folder.stem, channel_uid=self.uid, **values)

    def _begin_segment(self) -> tuple[GrowingFile, GrowingFile]:
        self.add_empty_segments()
        number = self._writer.segment_number
        self._follows_gap |= number != self._last_segment + 1
        self._last_segment = number
        self._run = (0, 0, 0)
        return self._create_files(number)

    def _create_files(self, number: int, **segment_fields: int) -> tuple[GrowingFile, GrowingFile]:
        self._totals: dict[str, Any] = dict.fromkeys(("samples", "blocks", "discontinuities", *_MAXIMA), 0)
        self._totals["first_sample"] = self.sample_count
        name = f"{self.folder.stem}_s{number:04}"
        self._base = self.folder / f"{name}.tisd" / name
        self._base.parent.mkdir(parents=True)
        self._write_metadata(self._header("tmet", **segment_fields))
        level = {"block_level": self._writer.block_level} if self._writer.minor else {}
        self._files = (
            GrowingFile(Path(f"{self._base}.tdat"), self._header("tdat", **segment_fields, **level)),
            GrowingFile(Path(f"{self._base}.tidx"), self._header("tidx", **segment_fields)),
        )
        return self._files

    def _write_metadata(self, header: bytes) -> None:
        info = self.info
        self._writer.write_metadata(
            Path(f"{self._base}.tmet"),
            header,
            metadata.SIGNAL,
            channel_description=metadata.fitted("channel_description", info.description),
            acquisition_number=info.acquisition_number,
            reference=metadata.fitted("reference", info.reference),
            rate=info.sampling_rate,
            **dict.fromkeys(("low_filter", "high_filter", "notch_filter"), -1.0),
            line_frequency=info.line_frequency or -1.0,
            factor=info.units_factor,
            units=metadata.fitted("units", info.units),
            **self._totals,
        )

    def finish_segment(self, segment: ClosedSegment) -> None:
        """Close this channel's part of the segment, if it has one."""
        if not self._files:
            return
        data, index = self._files
        self._files = None
        totals = self._totals
        if totals["blocks"] and self.end_time is not None:
            totals |= metadata.own_end_fields(self.end_time)
            details = self.info.sampling_rate, self.info.acquisition_number
            for block in stop_blocks.needed(self._writer.minor, self.end_time, segment.end_time, *details):
                index.append(struct.pack("<3q", data.size, block.time, totals["samples"]))
                data.append(block.data)
                self._count_block(len(block.data), 0, 0, follows_gap=False)
        # With any other time than the segment's end here, the reference library drops the last block or crashes.
        index.append(struct.pack("<3q", data.size, segment.end_time, totals["samples"]))
        self._write_metadata(self._header("tmet", **segment.header_fields))
        last_time = segment.end_time - 1
        data.finish(end_time=last_time, entries=totals["blocks"], largest_entry=totals["largest_block_bytes"])
        index.finish(end_time=last_time, entries=totals["blocks"] + 1, largest_entry=headers.ENTRY_BYTES)
        self.sample_ranges.append((totals["first_sample"], self.sample_count - 1))

    def add_empty_segments(self) -> None:
        """Write the closed segments that this channel lacks, since the reference library crashes without them."""
        for segment in self._writer.closed_segments[len(self.sample_ranges) :]:
            self._create_files(segment.number, **segment.header_fields)
            # It divides by the maxima, so give those of a usual block.
            self._totals |= dict.fromkeys(_MAXIMA, self._block_samples)
            self._totals["longest_block"] = self._block_samples * self._period
            self.finish_segment(segment)
