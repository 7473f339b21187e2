"""The threads behind the video dock: one decodes the frame for a time, the other feeds the loudspeaker."""

import queue
import threading
from collections.abc import Callable, Generator
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np

from medio import MedioError
from medio.clock import SECOND
from medio.med import Frame, VideoChannel
from viewer.engine import ending_threads
from viewer.engine.times import AxisTime
from viewer.engine.video import decoding as video

_SAMPLE_BYTES = 2
_CHUNKS_AHEAD = 64
_DEVICE_BUFFER_MILLISECONDS = 40
_POLL_SECONDS = 0.02
_SAME_RUN_OF_STEPS = SECOND // 2  # A step asked for this near the last one's answer goes on from that.
_LONGEST_PLAYED_ADVANCE = SECOND  # At ordinary speed. A longer one is a jump, after which the sound starts afresh.


class _Request(NamedTuple):
    camera: VideoChannel
    time: AxisTime
    step: int
    speed: float


@dataclass(frozen=True, eq=False)
class Shot:
    """What a camera has for a time: a picture, or the reason why not."""

    camera: VideoChannel
    time: AxisTime
    frame: Frame | None = None
    picture: np.ndarray | None = None
    message: str = ""
    was_step: bool = False


class Speaker:
    """Plays one file's sound from a place. Without a sound device, it is silent."""

    def __init__(self, path: str, size: int, seconds: float, speed: float) -> None:
        self._chunks: queue.Queue[bytes] = queue.Queue(_CHUNKS_AHEAD)
        self._stopped = threading.Event()
        sound = video.sound(path, size, seconds, speed)
        threading.Thread(target=self._run, args=(sound,), name="sound", daemon=True).start()

    def stop(self) -> None:
        self._stopped.set()

    def _feed(self) -> Generator[bytes, int, None]:
        """The device sends how many samples it wants, and gets them, with silence for what is not decoded yet."""
        waiting = b""
        samples = yield b""
        while True:
            size = _SAMPLE_BYTES * samples
            with suppress(queue.Empty):
                while len(waiting) < size:
                    waiting += self._chunks.get_nowait()
            chunk, waiting = waiting[:size], waiting[size:]
            samples = yield chunk.ljust(size, b"\0")

    def _run(self, sound: Generator[bytes, None, None]) -> None:
        first = next(sound, None)
        if first is None:
            return
        with suppress(ImportError):
            import miniaudio

            with (
                suppress(miniaudio.MiniaudioError),
                miniaudio.PlaybackDevice(
                    nchannels=1, sample_rate=video.SOUND_RATE, buffersize_msec=_DEVICE_BUFFER_MILLISECONDS
                ) as device,
            ):
                self._chunks.put(first)
                feed = self._feed()
                next(feed)
                device.start(feed)
                for chunk in sound:
                    while self._chunks.full() and not self._stopped.wait(_POLL_SECONDS):
                        pass
                    if self._stopped.is_set():
                        return
                    self._chunks.put(chunk)
                self._stopped.wait()


class Projector:
    """Decodes frames on its own thread, where `on_shot` runs. It answers the newest request, and every step."""

    def __init__(self, on_shot: Callable[[Shot], None]) -> None:
        self.speaker: Speaker | None = None
        self._on_shot = on_shot
        self._requests: queue.SimpleQueue[_Request | None] = queue.SimpleQueue()
        self._file: video.VideoFile | None = None
        self._last: Shot | None = None
        self._sounding: tuple[str, float] | None = None  # The file and the speed.
        self._thread = threading.Thread(target=self._run, name="video", daemon=True)
        self._thread.start()

    def request(self, camera: VideoChannel, time: AxisTime, step: int = 0, speed: float = 0.0) -> None:
        """Ask for the frame at a time, or `step` ±1 from it. With a `speed`, its sound plays."""
        self._requests.put(_Request(camera, time, step, speed))

    def close(self) -> None:
        self._requests.put(None)
        ending_threads.let_end(self._thread)

    def _run(self) -> None:
        while request := self._requests.get():
            if self._requests.empty() or request.step:
                self._last = self._shot(*request)
                self._on_shot(self._last)
        self._silence()
        self._last = None
        if self._file:
            self._file.close()

    def _shot(self, camera: VideoChannel, time: AxisTime, step: int, speed: float) -> Shot:
        last = self._last
        is_step = step != 0
        start = time
        # Steps that were asked for faster than they were answered each count.
        if is_step and last and last.was_step and abs(last.time - time) < _SAME_RUN_OF_STEPS:
            start = last.time
        frame = None
        try:
            if is_step:
                frame = camera.next_frame(start, step)
            frame = frame or camera.frame_at(start)
            if frame is None:
                self._silence()
                broken = "" if camera.segments else " Its index is missing or damaged."
                return Shot(camera, time, message=f"There is no video for this time.{broken}")
            if last and last.frame == frame and last.picture is not None:
                picture = last.picture
            else:
                picture = self._picture(camera, frame)
            if last and abs(time - last.time) > _LONGEST_PLAYED_ADVANCE * max(speed, 1):
                self._silence()
            self._play_sound(camera, frame, speed)
            return Shot(camera, frame.time if is_step else time, frame, picture, was_step=is_step)
        except MedioError as error:
            self._silence()
            return Shot(camera, frame.time if is_step and frame else time, frame, message=str(error), was_step=is_step)

    def _picture(self, camera: VideoChannel, frame: Frame) -> np.ndarray:
        if not self._file or self._file.path != frame.path:
            if self._file:
                self._file.close()
            self._file = None
            size = camera.native_size(frame.path)
            if size < 0:
                raise MedioError(f"The video file {Path(frame.path).name} is missing.")
            self._file = video.VideoFile(frame.path, size)
        return self._file.picture(frame.number, frame.orientation)

    def _silence(self) -> None:
        if self.speaker:
            self.speaker.stop()
        self.speaker = self._sounding = None

    def _play_sound(self, camera: VideoChannel, frame: Frame, speed: float) -> None:
        """Start the sound at that frame, unless that file is playing at that speed already. A speed of 0 stops it."""
        if (frame.path, speed) == self._sounding:
            return
        self._silence()
        if speed and self._file:
            self._sounding = (frame.path, speed)
            seconds = self._file.seconds_of(frame.number)
            self.speaker = Speaker(frame.path, camera.native_size(frame.path), seconds, speed)
