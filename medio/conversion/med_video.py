"""Copying a camera into a new MED session. Files are copied whole, since cutting one would mean coding it again."""

from collections import deque
from dataclasses import dataclass
from itertools import groupby
from pathlib import Path

from medio.conversion.selection import Selection
from medio.med import VideoClip, Writer
from medio.med.video import VideoChannel, VideoSegment, VideoStretch
from medio.med.video_writer import VideoWriter

_UPRIGHT = 1  # The orientation that is neither turned nor mirrored. 0, for none stated, counts as this.


@dataclass(frozen=True)
class _File:
    path: str
    segment: VideoSegment
    stretches: list[VideoStretch]

    @property
    def picture(self) -> tuple[float, int, int, str, int]:
        """The arguments of `VideoWriter.describe`."""
        values = self.segment.values
        return values["frame_rate"], values["width"], values["height"], values["video_format"], self.segment.orientation


class CameraCopy:
    """The files of one camera that touch the selection."""

    def __init__(self, selection: Selection, camera: VideoChannel) -> None:
        self._selection = selection
        self._camera = camera
        self.name = camera.name
        self._waiting: deque[_File] = deque()
        self._target: VideoWriter | None = None
        self._orientation = 0  # Of the copy's present segment.
        for segment in camera.segments:
            everything = (segment.stretch(index) for index in range(len(segment)))
            for path, group in groupby(everything, lambda stretch: stretch.path):
                stretches = list(group)
                if not any(each.time < selection.end and each.end_time > selection.start for each in stretches):
                    continue
                if Path(path).is_file():
                    self._waiting.append(_File(path, segment, stretches))
                else:
                    selection.notice("A video file is missing and was left out.")
        self.is_turned = any(file.segment.orientation > _UPRIGHT for file in self._waiting)

    def copy_until(self, writer: Writer, time: int) -> None:
        """Put the files that begin before a time into the present segment."""
        selection = self._selection
        while self._waiting and self._waiting[0].stretches[0].time < time:
            file = self._waiting.popleft()
            if self._target is None:
                self._target = writer.add_video(self.name, *file.picture)
            target = self._target
            if not target.is_in_segment:
                target.describe(*file.picture)
                self._orientation = file.segment.orientation
            elif max(file.segment.orientation, _UPRIGHT) != max(self._orientation, _UPRIGHT):
                selection.notice(
                    f"{Path(file.path).name} was left out: its orientation differs from the rest of its segment in the "
                    "copy, so it would be shown the wrong way round."
                )
                continue
            last = file.stretches[-1]
            clips = [
                VideoClip(each.first_frame, each.time + selection.shift, each.byte_offset, each.follows_gap)
                for each in file.stretches
            ]
            size = self._camera.native_size(file.path)
            target.add_file(file.path, clips, last.first_frame + last.frames, last.end_time + selection.shift, size)
            selection.notice(
                "Video is copied in whole files, which may reach beyond the range, and is never encrypted."
            )
            if selection.options.parity:
                selection.notice("Parity does not cover the video.")
