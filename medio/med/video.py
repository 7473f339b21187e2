"""MED video channels: which frame of which file shows a given time. Decoding is left to the caller."""

import os
import re
from bisect import bisect_right
from dataclasses import dataclass

import numpy as np

from medio import limits
from medio.blocks.segment import Context
from medio.errors import DamagedError, MedioError, Problem, UnavailableError
from medio.med import header as headers
from medio.med import layout, metadata, parity
from medio.support.lazy import lazy

ENTRY = np.dtype([("offset", "<i8"), ("time", "<i8"), ("frame", "<u4"), ("file", "<u4")])
NO_FILE = 0xFFFFFFFF  # The file number of the terminal entry.
_FILE_NUMBER = re.compile(r"_n([0-9]{4,9})\.\w+\Z")
_DEFAULT_FRAME_MICROSECONDS = 1e6 / 30
_LOWEST_FRAME_RATE, _HIGHEST_FRAME_RATE = 0.01, 1e5  # A stated rate outside these means that none is known.
_SLOWEST_PACE = 1.1  # Times the pace before. If the last frames seem slower still, the segment ends in a gap.
LAST_ORIENTATION = 8  # EXIF's run from 1 to this.
_TRAILER_TYPE = slice(32, 38)  # The type and major version in the header that follows a video file.


@dataclass(frozen=True)
class Frame:
    """One picture. `path` is where its file should be, even if that is missing."""

    path: str
    number: int  # within the file, from 0
    time: int
    end_time: int
    orientation: int = 0  # 1 to 8 as in EXIF, or 0 if its segment states none


@dataclass(frozen=True)
class VideoStretch:
    """The frames from one index entry to the next."""

    path: str
    first_frame: int  # within the file
    frames: int
    time: int
    period: float  # µs
    follows_gap: bool
    orientation: int = 0
    byte_offset: int = 0

    def frame(self, index: int) -> Frame:
        start, end = (self.time + int(step * self.period + 0.5) for step in (index, index + 1))
        return Frame(self.path, self.first_frame + index, start, end, self.orientation)

    @property
    def end_time(self) -> int:
        return self.frame(self.frames - 1).end_time


class VideoSegment:
    """A .visd folder: video files, and the index that places their frames in time."""

    def __init__(self, context: Context, path: str, number: int) -> None:
        self.path = path
        self.number = number
        self._context = context
        stored = self.stored_metadata()
        self.values = stored.technical(context.keys, metadata.VIDEO)
        states_orientation = stored.minor and self.values["orientation"] <= LAST_ORIENTATION
        self.orientation = self.values["orientation"] if states_orientation else 0
        index_path = layout.member(context.files, path, ".vidx")
        self._entries = self._read_index(index_path)
        self._times = self._entries["time"][:-1]
        self.is_empty = len(self._entries) == 1 and self.values["frames"] == 0
        if self.is_empty:
            return
        own_end = stored.own_end(context.keys)
        if len(self._entries) and own_end is not None:
            self._entries = self._entries.copy()
            self._entries["time"][-1] = own_end
        times = self._entries["time"]
        frames = self._entries["frame"].astype(np.int64)
        if not _are_in_order(times, frames):
            raise DamagedError(f"{index_path} is empty or out of order, so this video cannot be placed in time.")
        self._files = self._file_names()
        numbers, firsts = np.unique(self._entries["file"][:-1], return_index=True)
        self._first_frames = dict(zip(numbers.tolist(), frames[firsts].tolist(), strict=True))
        self._usual_period = self._median_period(times, frames)
        self.start_time = int(times[0])
        self.end_time = self.stretch(len(self) - 1).end_time

    def _read_index(self, path: str) -> np.ndarray:
        files = self._context.files
        index = parity.content(files.read_whole(path, limits.RECORD_FILE_BYTES)) if files.size(path) > 0 else b""
        if not headers.is_intact(index) or not headers.body_is_intact(index):
            raise DamagedError(f"{path} is missing or damaged, so this video cannot be placed in time.")
        return np.frombuffer(index, ENTRY, (len(index) - headers.BYTES) // ENTRY.itemsize, headers.BYTES)

    def _file_names(self) -> dict[int, str]:
        """The video files that are there, by number."""
        names = {}
        for name in self._context.files.names(self.path):
            if match := _FILE_NUMBER.search(name):
                names[int(match[1])] = name
        return names

    def _median_period(self, times: np.ndarray, frames: np.ndarray) -> float:
        """The µs from frame to frame where no gap lies between two entries, or else by the stated rate."""
        ends_without_gap = self._entries["offset"][1:-1] >= 0
        periods = (np.diff(times) / np.diff(frames))[:-1][ends_without_gap]
        if len(periods):
            return max(1.0, float(np.median(periods)))
        rate = self.values["frame_rate"]
        return 1e6 / rate if _LOWEST_FRAME_RATE < rate < _HIGHEST_FRAME_RATE else _DEFAULT_FRAME_MICROSECONDS

    def stored_metadata(self) -> metadata.Metadata:
        name = layout.member(self._context.files, self.path, ".vmet")
        if self._context.files.size(name) < 0:
            raise DamagedError(f"{name} is missing.")
        return metadata.Metadata(name, self._context.files.read(name, 0, metadata.BYTES), "vmet")

    def __len__(self) -> int:
        return len(self._times)

    def stretch(self, index: int) -> VideoStretch:
        (offset, time, frame, file), (next_offset, next_time, next_frame, _) = self._entries[index : index + 2].tolist()
        period = (next_time - time) / (next_frame - frame)
        # The next entry does not give the pace if a gap comes before it, and a segment may end in a gap.
        pace = self._usual_period
        if index and offset >= 0:
            _, earlier_time, earlier_frame, _ = self._entries[index - 1].tolist()
            pace = (time - earlier_time) / (frame - earlier_frame)
        if next_offset < 0 or (index == len(self) - 1 and period > _SLOWEST_PACE * pace):
            period = min(period, pace)
        name = self._files.get(file, f"{os.path.splitext(os.path.basename(self.path))[0]}_n{file:04}")
        first = frame - self._first_frames[file]
        path = os.path.join(self.path, name)
        frames = next_frame - frame
        return VideoStretch(path, first, frames, time, max(period, 1.0), offset < 0, self.orientation, abs(offset))

    def index_at(self, time: int) -> int:
        """The number of the last stretch that starts at or before a time, or -1."""
        return int(self._times.searchsorted(time, "right")) - 1


def _are_in_order(times: np.ndarray, frames: np.ndarray) -> bool:
    """Whether index entries bound at least one stretch, with possible times that never fall and frames that rise."""
    if len(times) < 2 or (np.abs(times) > limits.TIME).any():
        return False
    return bool((np.diff(times) >= 0).all() and (np.diff(frames) > 0).all())


class VideoChannel:
    """A camera. Its segments are read on first use."""

    def __init__(self, context: Context, path: str) -> None:
        self.name = os.path.splitext(os.path.basename(path))[0]
        self.path = path
        self._context = context

    @lazy
    def segments(self) -> list[VideoSegment]:
        """The segments that have frames."""
        return [segment for segment in self.readable_segments() if not segment.is_empty]

    def readable_segments(self) -> list[VideoSegment]:
        """The segments that can be read, with the empty ones. They are read afresh."""
        segments = []
        for number, folder in layout.segment_folders(self._context.files, self.path, ".visd"):
            try:
                segments.append(VideoSegment(self._context, folder, number))
            except UnavailableError:
                raise
            except MedioError as error:
                self._context.report(Problem(folder, str(error), self.name))
        return segments

    def stretches(self, start_time: int, end_time: int) -> list[VideoStretch]:
        """The stretches of frames that touch a range."""
        found = (
            segment.stretch(index)
            for segment in self.segments
            for index in range(max(segment.index_at(start_time), 0), segment.index_at(end_time - 1) + 1)
        )
        return [stretch for stretch in found if stretch.end_time > start_time]

    def frame_at(self, time: int) -> Frame | None:
        """The frame on show at a time. None in a gap."""
        place = bisect_right(self.segments, time, key=lambda segment: segment.start_time) - 1
        if place < 0:
            return None
        stretch = self.segments[place].stretch(self.segments[place].index_at(time))
        index = int((time - stretch.time + 0.4999) / stretch.period)  # A frame's time is rounded to the nearest µs.
        return stretch.frame(index) if index < stretch.frames else None

    def next_frame(self, time: int, direction: int) -> Frame | None:
        """The frame after (1) or before (-1) the one at a time, across gaps."""
        if present := self.frame_at(time):
            time = present.end_time if direction > 0 else present.time - 1
        if neighbour := self.frame_at(time):
            return neighbour
        for segment in self.segments[::direction]:
            index = segment.index_at(time)
            if direction > 0:
                index += 1
            if 0 <= index < len(segment):
                stretch = segment.stretch(index)
                return stretch.frame(0 if direction > 0 else stretch.frames - 1)
        return None

    def native_size(self, path: str) -> int:
        """How much of a video file is video: MED 1.1 appends a header, and perhaps piece CRCs."""
        files = self._context.files
        size = parity.content_size(files, path)
        trailer = files.read(path, size - headers.BYTES, headers.BYTES) if size > headers.BYTES else b""
        return size - headers.BYTES if trailer[_TRAILER_TYPE] == b"vdat\0\1" else size
