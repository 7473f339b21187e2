"""Writing a video channel from finished video files."""

import os
import zlib
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from medio.errors import UnsupportedError
from medio.med import header as headers
from medio.med import metadata
from medio.med.video import ENTRY
from medio.transaction import write_synced

if TYPE_CHECKING:
    from medio.med.writer import Writer


@dataclass(frozen=True)
class VideoClip:
    """An index entry: a frame of a file, usually a key frame, and when it was taken."""

    frame: int
    time: int
    byte_offset: int = 0
    follows_gap: bool = False


class VideoWriter:
    """Get one from `Writer.add_video`. MED does not encrypt video."""

    def __init__(self, writer: "Writer", folder: Path, values: dict[str, Any]) -> None:
        self._writer, self._folder, self._values, self._uid = writer, folder, values, headers.new_uid()
        self._entries: list[tuple[int, int, int, int]] = []
        self._frames = self._frames_before = self._files = self._size = 0
        self._end_time: int | None = None

    def _path(self, ending: str) -> Path:
        name = f"{self._folder.stem}_s{self._writer.segment_number:04}"
        return self._folder / f"{name}.visd" / (name + ending)

    def _header(self, kind: str, **values: Any) -> bytes:
        return self._writer.segment_header(kind, channel_name=self._folder.stem, channel_uid=self._uid, **values)

    def add_file(
        self,
        source: str | os.PathLike[str],
        clips: Sequence[VideoClip],
        frames: int,
        end_time: int,
        size: int | None = None,
    ) -> None:
        """Copy a video file, or its first `size` bytes, into the present segment. The first clip is its frame 0."""
        places = [(clip.frame, clip.time) for clip in clips] + [(frames, end_time)]
        rising = all(a[0] < b[0] and a[1] < b[1] for a, b in pairwise(places))
        if not clips or clips[0].frame or not rising or clips[0].time < (self._end_time or 0) - 1000:
            raise UnsupportedError("A video file's clips must start at frame 0 and rise in frame and time.")
        self._writer.check_open()
        self._files += 1
        target = self._path(f"_n{self._files:04}{Path(source).suffix}")
        target.parent.mkdir(parents=True, exist_ok=True)
        self._size, crc = os.path.getsize(source) if size is None else size, 0
        with open(source, "rb") as video, open(target, "wb") as copy:
            while chunk := video.read(min(1 << 22, self._size - copy.tell())):
                crc = zlib.crc32(chunk, crc)
                copy.write(chunk)
            if self._writer.minor:
                values = {"video_file_number": self._files, "video_level": 0, "entries": frames}
                copy.write(
                    headers.sealed(self._header("vdat", start_time=clips[0].time, end_time=end_time - 1, **values), crc)
                )
        frame_time = (end_time - clips[0].time) / frames
        for clip in clips:
            gap = clip.follows_gap or (
                not clip.frame and (self._end_time is None or clip.time - self._end_time > frame_time / 2)
            )
            # An offset of zero has no sign to mark a gap with.
            offset = -max(clip.byte_offset, 1) if gap else clip.byte_offset
            self._entries.append((offset, clip.time, self._frames + clip.frame, self._files))
        self._frames, self._end_time = self._frames + frames, end_time

    def finish_segment(self, end_time: int) -> None:
        if not self._entries:
            return
        entries = np.array([*self._entries, (self._size, self._end_time, self._frames, 0xFFFFFFFF)], ENTRY)
        header = self._header("vidx", end_time=end_time - 1, entries=len(entries), largest_entry=headers.ENTRY_BYTES)
        write_synced(self._path(".vidx"), headers.with_body(header, entries.tobytes()))
        unknown = ("largest_clip_bytes", "longest_clip", "longest_run_clips", "longest_run_bytes", "longest_run_frames")
        self._writer.write_metadata(
            self._path(".vmet"),
            self._header("vmet", end_time=end_time - 1),
            metadata.VIDEO,
            first_frame=self._frames_before,
            frames=self._frames,
            clips=len(self._entries),
            files=self._files,
            largest_clip_frames=int(np.diff(entries["frame"]).max()),
            discontinuities=int((entries["offset"] < 0).sum()),
            **dict.fromkeys(unknown, -1),
            **self._values,
        )
        self._frames_before += self._frames
        self._entries, self._frames, self._files = [], 0, 0
