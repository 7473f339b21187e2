"""Exact frames and sound from a video file, through PyAV, which is the optional extra `video`."""

import importlib.util
import io
from bisect import bisect_right
from collections.abc import Generator, Iterable, Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from medio import DamagedError
from viewer.engine.video.orientation import orientation_of, upright

SOUND_RATE = 44100
_FROM_THE_START = -1  # In place of a key frame's number.
_ASSUMED_FRAME_RATE = 25
_SOUND_LEAD_SECONDS = 0.2  # A sound decoder needs a little before the place that is wanted.
_WIDEST_PIXEL = 8  # Times its height. A file that states more is wrong, and its picture could fill the memory.
HOW_TO_INSTALL = 'Video needs an extra package. In the medtrace folder, run:  pip install ".[video]"'
# A playlist could name other files or addresses, so only real containers are opened.
_OPTIONS = {
    "format_whitelist": "mov,mp4,matroska,webm,avi,mpegts,mpeg,asf,flv,ogg,h264,hevc,mjpeg,m4v",
    "protocol_whitelist": "none",
}


def is_available() -> bool:
    return importlib.util.find_spec("av") is not None


class _NativePart(io.FileIO):
    """A file's first bytes, without the header that MED 1.1 appends."""

    def __init__(self, path: str, size: int) -> None:
        super().__init__(path)
        self._size = size

    def read(self, size: int | None = -1, /) -> bytes:
        left = max(0, self._size - self.tell())
        return super().read(left if size is None or size < 0 else min(size, left))

    def seek(self, offset: int, whence: int = 0, /) -> int:
        return super().seek(self._size + offset) if whence == io.SEEK_END else super().seek(offset, whence)


class VideoFile:
    """An open video. Frames are counted in the order in which they are shown. Every failure is a DamagedError."""

    def __init__(self, path: str, size: int) -> None:
        import av

        self.path, self._size = path, size
        self._errors = (av.FFmpegError, OSError, IndexError, ValueError, StopIteration)
        try:
            self._open()
            self._list_frames()
        except self._errors as error:
            raise self._failure() from error
        self._frames: Iterator[tuple[int, Any]] = iter(())
        self._reached: int | None = None
        self._orientation: int | None = None
        # A container gives its display matrix with every frame, but a codec may give it with the first alone.
        with suppress(*self._errors):
            self._rewind(0 if self._keys else _FROM_THE_START)
            self._own_orientation(next(self._frames)[1])

    def _open(self) -> None:
        import av

        self._file = _NativePart(self.path, self._size)
        self._container = av.open(self._file, "r", options=_OPTIONS)
        self._stream = self._container.streams.video[0]

    def _list_frames(self) -> None:
        """Set each frame's stamp, and those of the key frames."""
        packets = [
            (each.pts, each.is_keyframe)
            for each in self._container.demux(self._stream)
            if each.size and not each.is_discard
        ]
        # Where a container has no true times of showing, frames can only be counted from the start.
        has_false_times = self._container.format.name == "avi" and self._stream.codec_context.has_b_frames
        self._is_timed = all(pts is not None for pts, _ in packets) and not has_false_times
        if self._is_timed:
            self._stamps = sorted(pts for pts, _ in packets)
            self._keys = sorted(pts for pts, is_key in packets if is_key)
        else:
            self._stamps = list(range(len(packets)))
            self._keys = []

    def _failure(self) -> DamagedError:
        return DamagedError(f"The video file {Path(self.path).name} cannot be decoded.")

    def close(self) -> None:
        self._container.close()
        self._file.close()

    def picture(self, number: int, orientation: int = 0) -> np.ndarray:
        """[y, x, RGB], upright and in square pixels. It is that very frame, or an error.

        An EXIF `orientation` from 2 to 8 takes the place of the file's own display matrix. Both describe the stored
        pixels, so applying both would turn the picture twice.
        """
        try:
            frame = self._find(self._stamps[number])
            if frame is None:
                raise self._failure()
            if orientation <= 1:
                orientation = self._own_orientation(frame)
            return upright(self._in_square_pixels(frame), orientation)
        except self._errors as error:
            self._reached = None
            raise self._failure() from error

    def _find(self, stamp: int) -> Any:
        """The frame with that stamp, or None."""
        key = bisect_right(self._keys, stamp) - 1
        if self._reached is None or stamp <= self._reached or (key >= 0 and self._keys[key] > self._reached):
            self._rewind(key)
        frame = self._decode_up_to(stamp)
        for earlier_key in (key - 1, _FROM_THE_START):  # Some containers land after the place that was asked for.
            if frame is None:
                self._rewind(earlier_key)
                frame = self._decode_up_to(stamp)
        return frame

    def _decode_up_to(self, stamp: int) -> Any:
        """The frame with that stamp, or None if decoding passes it or ends."""
        for reached, frame in self._frames:
            if reached >= stamp:
                self._reached = reached
                return frame if reached == stamp else None
        self._reached = None
        return None

    def _own_orientation(self, frame: Any) -> int:
        """The EXIF orientation by the file's display matrix, which is read once."""
        if self._orientation is None:
            matrix = frame.side_data.get("DISPLAYMATRIX")
            self._orientation = 1 if matrix is None else orientation_of(np.frombuffer(bytes(matrix), np.int32))
        return self._orientation

    def _in_square_pixels(self, frame: Any) -> np.ndarray:
        """The frame as RGB. It is stretched, never squeezed, so that no detail is lost."""
        aspect = float(self._stream.sample_aspect_ratio or 1)
        if not 1 / _WIDEST_PIXEL <= aspect <= _WIDEST_PIXEL:
            aspect = 1
        width, height = round(frame.width * max(aspect, 1)), round(frame.height / min(aspect, 1))
        return frame.to_ndarray(format="rgb24", width=width, height=height)

    def _rewind(self, key: int) -> None:
        """Go back to that key frame, or to the start for a negative number."""
        if key >= 0:
            self._container.seek(self._keys[key], stream=self._stream)
        else:
            self.close()
            self._open()
        frames = self._container.decode(self._stream)
        if self._is_timed:
            self._frames = ((frame.pts, frame) for frame in frames if frame.pts is not None)
        else:
            self._frames = enumerate(frames)

    def seconds_of(self, number: int) -> float:
        """Where a frame lies on the file's own clock, which its sound shares."""
        stamp = self._stamps[min(number, len(self._stamps) - 1)]
        if self._is_timed:
            return float(stamp * self._stream.time_base)
        return float(stamp / (self._stream.average_rate or _ASSUMED_FRAME_RATE))


def _sound_filters(stream: Any, seconds: float, speed: float) -> Any:
    """A filter graph that cuts a stream's sound at that place, changes its speed, and makes it mono."""
    import av

    steps = [("atrim", f"start={seconds:.6f}")]
    if speed != 1:
        half_of_the_change = ("atempo", f"{speed**0.5:.6f}")  # One step cannot go below half speed.
        steps += [half_of_the_change, half_of_the_change]
    steps.append(("aformat", f"sample_fmts=s16:sample_rates={SOUND_RATE}:channel_layouts=mono"))
    graph = av.filter.Graph()
    nodes = [graph.add_abuffer(template=stream), *(graph.add(*step) for step in steps), graph.add("abuffersink")]
    graph.link_nodes(*nodes).configure()
    return graph


def sound(path: str, size: int, seconds: float, speed: float) -> Generator[bytes, None, None]:
    """Mono 16-bit samples from that place on, at their own pitch. Nothing if the file has no sound that decodes."""
    import av

    try:
        with _NativePart(path, size) as file, av.open(file, "r", options=_OPTIONS) as container:
            if not container.streams.audio:
                return
            stream = container.streams.audio[0]
            graph = _sound_filters(stream, seconds, speed)
            container.seek(max(0, int((seconds - _SOUND_LEAD_SECONDS) / stream.time_base)), stream=stream)
            for frame in container.decode(stream):
                graph.push(frame)
                with suppress(av.BlockingIOError):  # The graph needs the next frame.
                    while True:
                        yield graph.pull().to_ndarray().tobytes()
    except (av.FFmpegError, OSError):
        return


def encode(path: Path, pictures: Iterable[np.ndarray], frame_rate: int) -> None:
    import av

    with av.open(str(path), "w") as container:
        stream = container.add_stream("mpeg4", frame_rate, {"g": str(frame_rate), "bf": "2"}, bit_rate=400_000)
        for number, picture in enumerate(pictures):
            if not number:
                stream.codec_context.height, stream.codec_context.width = picture.shape[:2]
            container.mux(stream.encode(av.VideoFrame.from_ndarray(picture, format="rgb24")))
        container.mux(stream.encode())
