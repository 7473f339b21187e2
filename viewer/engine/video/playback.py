"""The threads behind the video dock: one decodes the frame for a time, the other feeds the loudspeaker."""

import queue
import threading
from collections.abc import Callable, Generator
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from medio import MedioError
from medio.med import Frame, VideoChannel
from viewer.engine.video import decoding as video


@dataclass(frozen=True, eq=False)
class Shot:
    """What a camera has for a time: a picture, or the reason why not."""

    camera: VideoChannel
    time: int
    frame: Frame | None = None
    picture: np.ndarray | None = None
    message: str = ""
    was_step: bool = False


class Speaker:
    """Plays one file's sound from a place. Without a sound device, it is silent."""

    def __init__(self, path: str, size: int, seconds: float, speed: float) -> None:
        self._chunks: queue.Queue[bytes] = queue.Queue(64)
        self._stopped = threading.Event()
        threading.Thread(
            target=self._run, args=(video.sound(path, size, seconds, speed),), name="sound", daemon=True
        ).start()

    def stop(self) -> None:
        self._stopped.set()

    def _feed(self) -> Generator[bytes, int, None]:
        waiting, samples = b"", (yield b"")
        while True:
            with suppress(queue.Empty):
                while len(waiting) < 2 * samples:
                    waiting += self._chunks.get_nowait()
            chunk, waiting = waiting[: 2 * samples], waiting[2 * samples :]
            samples = yield chunk.ljust(2 * samples, b"\0")

    def _run(self, sound: Generator[bytes, None, None]) -> None:
        first = next(sound, None)
        if first is None:
            return
        with suppress(ImportError):
            import miniaudio

            with (
                suppress(miniaudio.MiniaudioError),
                miniaudio.PlaybackDevice(nchannels=1, sample_rate=video.SOUND_RATE, buffersize_msec=40) as device,
            ):
                self._chunks.put(first)
                next(feed := self._feed())
                device.start(feed)
                for chunk in sound:
                    while self._chunks.full() and not self._stopped.wait(0.02):
                        pass
                    if self._stopped.is_set():
                        return
                    self._chunks.put(chunk)
                self._stopped.wait()


class Projector:
    """Answers the newest request only. `on_shot` runs on its thread."""

    def __init__(self, on_shot: Callable[[Shot], None]) -> None:
        self.speaker: Speaker | None = None
        self._on_shot = on_shot
        self._requests: queue.SimpleQueue[tuple[VideoChannel, int, int, float] | None] = queue.SimpleQueue()
        self._file: video.VideoFile | None = None
        self._last: Shot | None = None
        self._sounding: tuple[str, float] | None = None
        self._thread = threading.Thread(target=self._run, name="video", daemon=True)
        self._thread.start()

    def request(self, camera: VideoChannel, time: int, step: int = 0, speed: float = 0.0) -> None:
        """The frame at a time, or `step` ±1 from it. With a `speed`, its sound plays."""
        self._requests.put((camera, time, step, speed))

    def close(self) -> None:
        self._requests.put(None)
        self._thread.join(2)

    def _run(self) -> None:
        while request := self._requests.get():
            if self._requests.empty() or request[2]:
                self._last = self._shot(*request)
                self._on_shot(self._last)
        self._sound(None, 0)
        self._last = None
        if self._file:
            self._file.close()

    def _shot(self, camera: VideoChannel, time: int, step: int, speed: float) -> Shot:
        last, frame = self._last, None
        try:
            # Steps that were asked for faster than they were answered each count.
            start = last.time if step and last and last.was_step and abs(last.time - time) < 500_000 else time
            frame = (camera.next_frame(start, step) if step else None) or camera.frame_at(start)
            if frame is None:
                self._sound(None, 0)
                broken = "" if camera.segments else " Its index is missing or damaged."
                return Shot(camera, time, message=f"There is no video for this time.{broken}")
            picture = (
                last.picture
                if last and last.frame == frame and last.picture is not None
                else self._picture(camera, frame)
            )
            if last and abs(time - last.time) > 1_000_000 * max(speed, 1):
                self._sound(None, 0)
            self._sound((camera, frame), speed)
            return Shot(camera, frame.time if step else time, frame, picture, was_step=bool(step))
        except MedioError as error:
            self._sound(None, 0)
            return Shot(camera, frame.time if step and frame else time, frame, message=str(error), was_step=bool(step))

    def _picture(self, camera: VideoChannel, frame: Frame) -> np.ndarray:
        if not self._file or self._file.path != frame.path:
            if self._file:
                self._file.close()
            self._file = None
            if (size := camera.native_size(frame.path)) < 0:
                raise MedioError(f"The video file {Path(frame.path).name} is missing.")
            self._file = video.VideoFile(frame.path, size)
        return self._file.picture(frame.number, frame.orientation)

    def _sound(self, place: tuple[VideoChannel, Frame] | None, speed: float) -> None:
        wanted = (place[1].path, speed) if place and speed else None
        if wanted != self._sounding:
            if self.speaker:
                self.speaker.stop()
            self._sounding, self.speaker = wanted, None
            if wanted and place and self._file:
                camera, frame = place
                self.speaker = Speaker(
                    frame.path, camera.native_size(frame.path), self._file.seconds_of(frame.number), speed
                )
