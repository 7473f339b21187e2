"""Writing a video channel from finished video files."""

import os
import zlib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np

from medio.errors import UnsupportedError
from medio.med import header as headers
from medio.med import metadata, parity
from medio.med.shared_writing import ClosedSegment, SessionWriter
from medio.med.video import ENTRY, LAST_ORIENTATION, NO_FILE
from medio.storage.durable import write_chunks, write_synced

_CHUNK_BYTES = 4 << 20
_MOST_OVERLAP = 1000  # µs by which a file may start before the last one ends, since frame times are rounded.
_MAXIMA = (
    "largest_clip_bytes",
    "largest_clip_frames",
    "longest_clip",
    "longest_run_clips",
    "longest_run_bytes",
    "longest_run_frames",
)


@dataclass(frozen=True)
class VideoClip:
    """An index entry: a frame of a file, usually a key frame, and when it was taken."""

    frame: int
    time: int
    byte_offset: int = 0
    follows_gap: bool = False


class VideoWriter:
    """Writes the video of one camera. Get one from `Writer.add_video`. MED does not encrypt video."""

    def __init__(self, writer: SessionWriter, folder: Path, acquisition_number: int) -> None:
        self.folder = folder
        self.uid = headers.new_uid()
        self.acquisition_number = acquisition_number
        self.frame_rate = -1.0
        self.frame_ranges: list[tuple[int, int]] = []  # The first and last frame of each closed segment.
        self.end_time: int | None = None
        self._writer = writer
        self._values: dict[str, Any] = {}
        self._frames_before = 0
        # The rest is of the present segment.
        self._entries: list[tuple[int, int, int, int]] = []
        self._clip_sizes: list[tuple[int, int, int]] = []  # Bytes, frames and µs.
        self._frames = self._files = self._last_file_bytes = 0

    def describe(self, frame_rate: float, width: int, height: int, video_format: str, orientation: int) -> None:
        """Say what the pictures are like, from the present segment on. The arguments are as in `Writer.add_video`."""
        name = self.folder.stem
        if not 0 <= orientation <= LAST_ORIENTATION:
            raise UnsupportedError(f"The orientation of camera {name} must be 0 to 8, not {orientation}.")
        if orientation > 1 and not self._writer.minor:
            raise UnsupportedError(f"MED 1.0 has no place for the orientation of camera {name}. Write version 1.1.")
        self.frame_rate = frame_rate
        self._values = {"frame_rate": frame_rate, "width": width, "height": height, "video_format": video_format}
        if self._writer.minor:
            self._values["orientation"] = orientation

    @property
    def is_in_segment(self) -> bool:
        return bool(self._entries)

    def _path(self, segment_number: int, ending: str) -> Path:
        name = f"{self.folder.stem}_s{segment_number:04}"
        return self.folder / f"{name}.visd" / (name + ending)

    def _header(self, kind: str, **values: Any) -> bytes:
        return self._writer.segment_header(kind, channel_name=self.folder.stem, channel_uid=self.uid, **values)

    def add_file(
        self,
        source: str | os.PathLike[str],
        clips: Sequence[VideoClip],
        frames: int,
        end_time: int,
        size: int | None = None,
    ) -> None:
        """Copy a video file, or its first `size` bytes, into the present segment. The first clip is its frame 0."""
        size = os.path.getsize(source) if size is None else size
        bounds = list(pairwise([*clips, VideoClip(frames, end_time, size)]))
        rising = all(clip.frame < after.frame and clip.time < after.time for clip, after in bounds)
        if not clips or clips[0].frame or not rising or clips[0].time < (self.end_time or 0) - _MOST_OVERLAP:
            raise UnsupportedError("A video file's clips must start at frame 0 and rise in frame and time.")
        self._writer.check_open()
        if not self.is_in_segment:
            self.add_empty_segments()
        self._files += 1
        self._copy(Path(source), size, start_time=clips[0].time, end_time=end_time - 1, entries=frames)
        frame_time = (end_time - clips[0].time) / frames
        file_follows_gap = self.end_time is None or clips[0].time - self.end_time > frame_time / 2
        for clip, after in bounds:
            follows_gap = clip.follows_gap or (not clip.frame and file_follows_gap)
            # An offset of zero has no sign to mark a gap with.
            offset = -max(clip.byte_offset, 1) if follows_gap else clip.byte_offset
            self._entries.append((offset, clip.time, self._frames + clip.frame, self._files))
            # Where the offsets are not known, a clip may take up to the whole file.
            clip_bytes = after.byte_offset - clip.byte_offset if after.byte_offset > clip.byte_offset else size
            self._clip_sizes.append((min(clip_bytes, size), after.frame - clip.frame, after.time - clip.time))
        self._frames += frames
        self.end_time = end_time
        self._last_file_bytes = size

    def _copy(self, source: Path, size: int, **header_fields: int) -> None:
        """In MED 1.0 a video file is copied as it is. In 1.1 a header and piece CRCs follow it."""
        target = self._path(self._writer.segment_number, f"_n{self._files:04}{source.suffix}")
        target.parent.mkdir(parents=True, exist_ok=True)
        header = self._header("vdat", video_file_number=self._files, video_level=0, **header_fields)

        def content() -> Iterator[bytes]:
            crc = 0
            with open(source, "rb") as video:
                while chunk := video.read(min(_CHUNK_BYTES, size - video.tell())):
                    crc = zlib.crc32(chunk, crc)
                    yield chunk
            if self._writer.minor:
                yield headers.sealed(header, crc)

        chunks = content()
        if self._writer.minor:
            chunks = parity.file_chunks(chunks, [header], listed=False)
        write_chunks(target, chunks)

    def finish_segment(self, segment: ClosedSegment) -> None:
        """Close this camera's part of the segment, if it has one."""
        if self.is_in_segment:
            self._write_segment(segment)

    def add_empty_segments(self) -> None:
        """Write the closed segments that this camera lacks, since the reference library expects them all."""
        for segment in self._writer.closed_segments[len(self.frame_ranges) :]:
            self._write_segment(segment)

    def _write_segment(self, segment: ClosedSegment) -> None:
        entries = np.array([*self._entries, (self._last_file_bytes, segment.end_time, self._frames, NO_FILE)], ENTRY)
        sizes = {"entries": len(entries), "largest_entry": headers.ENTRY_BYTES}
        index_path = self._path(segment.number, ".vidx")
        index_path.parent.mkdir(parents=True, exist_ok=True)
        index_header = self._header("vidx", **segment.header_fields, **sizes)
        write_synced(index_path, headers.with_body(index_header, entries.tobytes()))
        own_end = metadata.own_end_fields(self.end_time) if self._entries and self.end_time else {}
        self._writer.write_metadata(
            self._path(segment.number, ".vmet"),
            self._header("vmet", **segment.header_fields),
            metadata.VIDEO,
            acquisition_number=self.acquisition_number,
            first_frame=self._frames_before,
            frames=self._frames,
            clips=len(self._entries),
            files=self._files,
            discontinuities=int((entries["offset"] < 0).sum()),
            **self._maxima(),
            **own_end,
            **self._values,
        )
        self.frame_ranges.append((self._frames_before, self._frames_before + self._frames - 1))
        self._frames_before += self._frames
        self._entries, self._clip_sizes = [], []
        self._frames = self._files = self._last_file_bytes = 0

    def _maxima(self) -> dict[str, int]:
        """The largest clip and the longest run of the segment. The reference library cannot do without them."""
        if not self._entries:
            return dict.fromkeys(_MAXIMA, 1)  # It divides by them.
        clip_bytes, clip_frames, clip_times = np.array(self._clip_sizes).T
        run_starts = [place for place, (offset, *_) in enumerate(self._entries) if offset < 0 or not place]
        return {
            "largest_clip_bytes": int(clip_bytes.max()),
            "largest_clip_frames": int(clip_frames.max()),
            "longest_clip": int(clip_times.max()),
            "longest_run_clips": int(np.diff([*run_starts, len(self._entries)]).max()),
            "longest_run_bytes": int(np.add.reduceat(clip_bytes, run_starts).max()),
            "longest_run_frames": int(np.add.reduceat(clip_frames, run_starts).max()),
        }
