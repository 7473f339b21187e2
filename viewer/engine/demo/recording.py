"""The demo recording: synthetic scalp EEG of an invented person, made on first use."""

import secrets
import shutil
from datetime import datetime
from pathlib import Path

import numpy as np

import medio
from medio.clock import HOUR, SECOND, from_datetime
from medio.med import Passwords, VideoClip, Writer
from medio.toolkit import Progress, report
from viewer.engine.demo.synthetic import SCALP, SyntheticEeg
from viewer.engine.video import decoding as video

PASSWORD, LEVEL_1_PASSWORD = "demo", "signals"
DESCRIPTION = "Synthetic demo: no real patient"
NAME = "Synthetic demo.medd"
SEIZURES = ((750, 58), (3130, 74))  # start and length in seconds
_SECONDS = 4500
_SEGMENTS = (((0, 1500), (1620, 2400)), ((2400, _SECONDS),))  # The runs of each, in seconds.
_TITLES = ("Evening, awake", "After the electrodes were checked")
_NOTES = {
    1: "Synthetic EEG: no real patient",
    768: "Button pressed",
    1495: "Unplugged for the bathroom",
    1902: "Eating",
}
_SECONDS_AT_ONCE = 320  # Between reports of progress.
_VIDEO_SECONDS = (735, 825)
_FRAME_RATE = 12
_WIDTH, _HEIGHT = 320, 240
_ROOM, _SHEET, _PILLOW = (58, 66, 80), (205, 212, 222), (240, 242, 246)
_SKIN, _GOWN, _BLANKET = (214, 178, 150), (120, 160, 190), (96, 128, 150)


def _scene() -> SyntheticEeg:
    scene, chance = SyntheticEeg(SCALP, seed=7), np.random.default_rng(7)
    scene.add_everyday_artefacts(_SECONDS)
    for start in (6.3, *chance.uniform(20, _SECONDS, 70)):
        scene.add_spike(start, (-0.95, 0.3), chance.uniform(80, 140))
    scene.add_muscle(1900, 35, 22, chewing=1.4)
    scene.add_seizure(*SEIZURES[0], (-0.98, 0.2), (7.5, 2.8), 80, spread=0.75)
    scene.add_seizure(*SEIZURES[1], (-0.92, 0.35), (8.5, 2.4), 100, spread=1.15)
    scene.add_muscle(SEIZURES[1][0] + 40, 22, 16)
    return scene


def _jerk(second: float) -> float:
    """How far the arm is raised, where 1 is fully. It begins 10 s into the first seizure."""
    onset, duration = SEIZURES[0]
    into = second - onset - 10
    if not 0 < into < duration - 10:
        return 0
    return min(into / 8, 1) * (1 + 0.35 * np.sin(2 * np.pi * 2.5 * second))


def _picture(second: float) -> np.ndarray:
    """A figure in bed, whose right arm jerks during the first seizure."""
    y, x = np.mgrid[:_HEIGHT, :_WIDTH].astype(np.float32)
    picture = np.empty((_HEIGHT, _WIDTH, 3), np.uint8)
    picture[:] = _ROOM

    def limb(start: tuple[float, float], end: tuple[float, float], width: float, colour: tuple[int, int, int]) -> None:
        across, down = end[0] - start[0], end[1] - start[1]
        along = np.clip(((x - start[0]) * across + (y - start[1]) * down) / (across**2 + down**2 + 1e-6), 0, 1)
        picture[(x - start[0] - along * across) ** 2 + (y - start[1] - along * down) ** 2 < width**2] = colour

    picture[12:232, 85:235] = _SHEET
    picture[22:72, 112:208] = _PILLOW
    jerk = _jerk(second)
    head_x = 160 - 7 * min(jerk, 1)
    limb((head_x, 52), (head_x, 56), 19, _SKIN)
    limb((160, 102), (160, 150), 26, _GOWN)
    limb((190, 92), (204, 152), 8, _SKIN)
    limb((130, 92), (116 - 16 * jerk, 152 - 62 * jerk), 8, _SKIN)
    breath = np.sin(1.5 * second)
    picture[round(160 + breath) : 232, 85:235] = _BLANKET
    return picture


def _add_video(writer: Writer, folder: Path) -> None:
    start, end = _VIDEO_SECONDS
    frames = (end - start) * _FRAME_RATE
    video.encode(folder / "camera.mp4", (_picture(start + frame / _FRAME_RATE) for frame in range(frames)), _FRAME_RATE)
    clips = [
        VideoClip(second * _FRAME_RATE, writer.start_time + (start + second) * SECOND)
        for second in range(0, end - start, 5)
    ]
    camera = writer.add_video("Synthetic camera", _FRAME_RATE, _WIDTH, _HEIGHT, "MPEG-4")
    camera.add_file(folder / "camera.mp4", clips, frames, writer.start_time + end * SECOND)


def ensure_demo(folder: Path, progress: Progress | None = None) -> Path:
    """The demo in that folder. Marks made in it stay, like those in any recording."""
    if (folder / NAME).is_dir():
        return folder / NAME
    partial = folder / f".{secrets.token_hex(4)}.partial"
    try:
        partial.mkdir(parents=True)
        _write(partial, progress)
        if not (folder / NAME).is_dir():
            (partial / NAME).rename(folder / NAME)
    except OSError as error:
        raise medio.ReadOnlyError(f"The demo cannot be written to {folder}: {medio.errors.reason(error)}.") from error
    finally:
        shutil.rmtree(partial, ignore_errors=True)
    return folder / NAME


def _write(folder: Path, progress: Progress | None) -> None:
    scene = _scene()
    start = 21 * HOUR + HOUR // 2
    with Writer(
        folder / NAME,
        start,
        time_offset=from_datetime(datetime(2025, 3, 4)) - HOUR,
        zone=medio.Zone(3600, "CET"),
        subject=medio.Subject("Synthetic", "", "Subject", "DEMO-0001", "No real hospital"),
        description=DESCRIPTION,
        passwords=Passwords(
            LEVEL_1_PASSWORD, PASSWORD, "recover", f"the demo's is “{LEVEL_1_PASSWORD}”", f"the demo's is “{PASSWORD}”"
        ),
    ) as writer:
        for title, runs in zip(_TITLES, _SEGMENTS, strict=True):
            writer.start_segment(description=title)
            for begin, end in runs:
                for at in range(begin, end, _SECONDS_AT_ONCE):
                    report(progress, at / _SECONDS)
                    scene.write(writer, at, min(at + _SECONDS_AT_ONCE, end))
            if title == _TITLES[0] and video.is_available():
                _add_video(writer, folder)
        for second, text in _NOTES.items():
            writer.add_record(medio.Note(start + second * SECOND, text))
