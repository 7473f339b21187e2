"""Video whose frames show their own number as stripes."""

import threading
from fractions import Fraction

import av
import numpy as np
import pytest
from support import SECOND, START, noise

import medio
from medio.med import VideoClip, Writer
from viewer.engine.video import decoding as video
from viewer.engine.video import playback

# Segment, start in seconds, frames, and their true rate, which is not the stated 25.
FILES = [(1, 2.0, 100, 25.0), (1, 6.0, 120, 24.0), (1, 14.0, 52, 26.0), (2, 16.0, 100, 25.0), (2, 24.5, 50, 25.0)]
FRAMES = [START + round((start + index / rate) * SECOND) for _, start, count, rate in FILES for index in range(count)]
ENDS = [
    START + round((start + (index + 1) / rate) * SECOND) for _, start, count, rate in FILES for index in range(count)
]


def number_in(picture):
    return sum(1 << bit for bit in range(10) if picture[8:40, 16 * bit + 4 : 16 * bit + 12].mean() > 128)


def number_at(time):
    return next(
        (number for number, (start, end) in enumerate(zip(FRAMES, ENDS, strict=True)) if start <= time < end), None
    )


def write_video(path, numbers, codec):
    with av.open(str(path), "w") as container:
        pictures = container.add_stream(codec, 25, {"g": "12", "bf": "2"}, width=160, height=48, bit_rate=600_000)
        sound = container.add_stream("aac", 44100, layout="mono")
        for number in numbers:
            stripes = np.repeat([255 * (number >> bit & 1) for bit in range(10)], 16).astype(np.uint8)
            container.mux(
                pictures.encode(av.VideoFrame.from_ndarray(np.tile(stripes[None, :, None], (48, 1, 3)), format="rgb24"))
            )
        times = np.arange(44100 * len(numbers) // 25) / 44100
        tone = av.AudioFrame.from_ndarray(
            (0.5 * np.sin(2 * np.pi * 440 * times) * (times > 1)).astype(np.float32)[None], format="flt", layout="mono"
        )
        tone.sample_rate, tone.time_base, tone.pts = 44100, Fraction(1, 44100), 0
        container.mux([*pictures.encode(), *sound.encode(tone), *sound.encode()])


def filmed(folder, version="1.0", suffix=".mp4", codec="mpeg4"):
    with Writer(folder / "a.medd", START, version=version) as writer:
        channel, cameras, first = (
            writer.add_channel("Cz", 100),
            [writer.add_video(name, 25, 160, 48) for name in ("Bed", "Door")],
            0,
        )
        channel.write(noise(1600))
        for segment, _, count, _ in FILES:
            if segment != writer.segment_number:
                writer.start_segment()
                channel.write(noise(1400))
            write_video(source := folder / f"source{suffix}", range(first, first + count), codec)
            clips = [VideoClip(frame, FRAMES[first + frame], 100 + frame) for frame in range(0, count, 12)]
            for camera in cameras[: 1 + (segment == 2)]:
                camera.add_file(source, clips, count, ENDS[first + count - 1])
            first += count
    return folder / "a.medd"


class Shots:
    def __init__(self):
        self._arrived = threading.Event()
        self.projector = playback.Projector(self._take)

    def _take(self, shot):
        self._shot = shot
        self._arrived.set()

    def at(self, *request):
        self._arrived.clear()
        self.projector.request(*request)
        assert self._arrived.wait(30)
        return self._shot


@pytest.mark.parametrize(
    ("version", "suffix", "codec"),
    [
        ("1.0", ".mp4", "mpeg4"),
        ("1.1", ".mp4", "libx264"),
        ("1.1", ".mkv", "libx264"),
        ("1.0", ".avi", "mpeg4"),
        ("1.1", ".ts", "libx264"),
    ],
)
def test_video_shows_the_right_frame_after_random_jumps(version, suffix, codec, tmp_path):
    session, shots = medio.open(filmed(tmp_path, version, suffix, codec)), Shots()
    camera = session.videos[0]
    assert (next(tmp_path.rglob("Bed_s0001_n0001*")).read_bytes().count(b"vdat\0\1\1") == 1) == (version == "1.1")
    edges = [
        time + offset
        for time in (*FRAMES, *ENDS)
        if (time in FRAMES) != (time in ENDS) or time in (FRAMES[100], FRAMES[272])
        for offset in (-9, 9)
    ]
    for time in [*edges, *(START + np.random.default_rng(0).integers(0, 30 * SECOND, 120)).tolist()]:
        shot = shots.at(camera, time)
        assert (None if shot.picture is None else number_in(shot.picture)) == number_at(time), time - START
        assert ("no video" in shot.message) == (number_at(time) is None)
    assert medio.verify(session) == []
    shots.projector.close()


def test_video_steps_through_every_frame_across_files_segments_and_gaps(tmp_path):
    camera, shots, time = medio.open(filmed(tmp_path)).videos[0], Shots(), START
    for direction, numbers in ((1, range(len(FRAMES))), (-1, range(len(FRAMES) - 2, 200, -1))):
        for number in numbers:
            shot = shots.at(camera, time, direction)
            time = shot.time
            assert (number_in(shot.picture), time) == (number, pytest.approx(FRAMES[number], abs=3))
    shots.projector.close()


def test_video_that_is_missing_or_undecodable_says_so(tmp_path):
    path, shots = filmed(tmp_path), Shots()
    next(path.rglob("Bed_s0001_n0001*")).unlink()
    next(path.rglob("Bed_s0001_n0002*")).write_text("#EXTM3U\n#EXTINF:1,\nother.ts\n")
    next(path.rglob("Door*.vidx")).write_text("junk")
    session = medio.open(path)
    messages = [
        shots.at(session.videos[camera], START + second * SECOND).message
        for camera, second in ((0, 3), (0, 7), (1, 17), (0, 17))
    ]
    assert [
        cause in message
        for cause, message in zip(
            ("is missing", "cannot be decoded", "index is missing or damaged"), messages, strict=False
        )
    ] == [True] * 3
    assert (messages[3], session.channels[0].sample_count, len(medio.verify(session))) == ("", 3000, 2)
    shots.projector.close()


@pytest.mark.parametrize("speed", [0.25, 1, 4])
def test_video_sound_starts_in_place_and_keeps_its_pitch(speed, tmp_path):
    write_video(path := tmp_path / "a.mp4", range(100), "mpeg4")
    samples = np.frombuffer(b"".join(video.sound(str(path), path.stat().st_size, 0.5, speed)), np.int16)
    assert len(samples) / video.SOUND_RATE == pytest.approx(3.5 / speed, rel=0.1)
    assert np.argmax(np.abs(samples) > 5000) / video.SOUND_RATE * speed == pytest.approx(0.5, abs=0.1)
    assert np.abs(np.fft.rfft(samples)).argmax() * video.SOUND_RATE / len(samples) == pytest.approx(440, abs=5)


def test_video_goes_into_a_clip_only_on_request_and_never_a_deidentified_one(tmp_path):
    source, shots = filmed(tmp_path, "1.1"), Shots()
    for name, options in (("plain", {}), ("hidden", {"video": True, "deidentify": True}), ("with", {"video": True})):
        notices = medio.convert(
            source, tmp_path / f"{name}.medd", start_time=START + 7 * SECOND, end_time=START + 18 * SECOND, **options
        )
        assert bool(medio.open(tmp_path / f"{name}.medd").videos) == (name == "with")
        assert ("The video was left out." in notices) == (name != "with")
    camera = medio.open(tmp_path / "with.medd").videos[0]
    for time in (START + 7_777_777, START + 15 * SECOND + 9, START + 17_010_000):
        assert number_in(shots.at(camera, time).picture) == number_at(time)
    shots.projector.close()


def test_the_video_dock_follows_steps_plays_marks_and_is_blanked_by_the_lock(reader, tmp_path, monkeypatch):
    threads, real = set(), video.VideoFile.picture
    monkeypatch.setattr(
        video.VideoFile, "picture", lambda *arguments: threads.add(threading.current_thread()) or real(*arguments)
    )
    reader.open(filmed(tmp_path), seconds=5).press("V")
    panel = reader.panel("show_video")
    reader.settle()

    def shown():
        shot = panel.picture.shot
        return (
            number_in(shot.picture) if shot and shot.picture is not None and shot.time == reader.cursor.point else None
        )

    reader.click(START + 3_020_000)
    reader.until(lambda: shown() == 25)
    reader.press("Ctrl+Right", "Ctrl+Right", "Ctrl+Right", "Ctrl+Left")
    reader.until(lambda: shown() == 27 and not reader.qtbot.wait(50) and shown() == 27)
    reader.press("S")
    assert reader.marks.selected.time == FRAMES[27]
    panel._choose(panel.camera, 4.0)
    reader.press("P")
    reader.until(
        lambda: (
            reader.paging.start > START + 4 * SECOND
            and panel.picture.shot.picture is not None
            and panel.picture.shot.time > FRAMES[100]
        )
    )
    reader.press("P")
    reader.until(lambda: shown() == number_at(reader.cursor.point))
    panel._choose(reader.timeline.part.videos[1], 1.0)
    reader.paging.go(START)
    reader.until(lambda: "no video" in panel.picture.message)
    panel._detach()
    dock = reader.screen.docks["show_video"]
    assert (dock.isFloating(), threading.main_thread() in threads) == (True, False)
    reader.window.lock()
    assert (dock.isVisible(), panel.picture.shot) == (False, None)


def test_without_the_video_extra_the_dock_says_how_to_get_it(reader, tmp_path, monkeypatch):
    monkeypatch.setattr(video, "is_available", lambda: False)
    reader.open(filmed(tmp_path)).press("V")
    assert "pip install" in reader.panel("show_video").picture.message


def write_corners(path, degrees=0, mirrored=False, pixel_shape=1):
    """A second of 64 by 32 pixels: red at the top left, green at the top right, and blue below."""
    picture = np.zeros((32, 64, 3), np.uint8)
    picture[:16, :32, 0] = picture[:16, 32:, 1] = picture[16:, :, 2] = 255
    with av.open(str(path), "w") as container:
        stream = container.add_stream("mpeg4", 25, width=64, height=32)
        stream.codec_context.sample_aspect_ratio = Fraction(pixel_shape)
        if degrees or mirrored:
            stream.set_display_rotation(degrees, hflip=mirrored)  # Counterclockwise, and then mirrored.
        for _ in range(25):
            container.mux(stream.encode(av.VideoFrame.from_ndarray(picture, format="rgb24")))
        container.mux(stream.encode())
    return path


def corners(picture):
    """The colours at the top left, top right, bottom left and bottom right."""
    return "".join("rgb"[picture[y, x].argmax()] for y in (4, -4) for x in (4, -4))


def filmed_with_orientations(folder, orientations, **file_options):
    """One segment for each orientation."""
    film = write_corners(folder / "film.mp4", **file_options)
    with Writer(folder / "a.medd", START, version="1.1") as writer:
        channel, camera = writer.add_channel("Cz", 100), writer.add_video("Bed", 25, 64, 32)
        for second, orientation in enumerate(orientations):
            writer.start_segment(time := START + second * SECOND)
            channel.write(noise(100))
            camera.describe(25, 64, 32, "", orientation)
            camera.add_file(film, [VideoClip(0, time)], 25, time + SECOND)
    return folder / "a.medd"


def shown_each_second(path):
    session, shots = medio.open(path), Shots()
    times = range(session.start_time + SECOND // 2, session.end_time, SECOND)
    shown = [corners(shots.at(session.videos[0], time).picture) for time in times]
    shots.projector.close()
    return shown


@pytest.mark.parametrize(
    ("degrees", "mirrored", "expected"),
    [
        (0, True, "grbb"),
        (90, False, "gbrb"),
        (90, True, "bgbr"),
        (180, False, "bbgr"),
        (180, True, "bbrg"),
        (270, False, "brbg"),
        (270, True, "rbgb"),
    ],
)
def test_video_is_turned_and_mirrored_as_its_container_says(degrees, mirrored, expected, tmp_path):
    path = write_corners(tmp_path / "a.mp4", degrees, mirrored)
    assert corners(video.VideoFile(str(path), path.stat().st_size).picture(20)) == expected


@pytest.mark.parametrize(
    ("pixel_shape", "degrees", "shape"), [(2, 0, (32, 128)), (0.5, 0, (64, 64)), (2, 90, (128, 32))]
)
def test_video_is_shown_in_square_pixels(pixel_shape, degrees, shape, tmp_path):
    path = write_corners(tmp_path / "a.mp4", degrees, pixel_shape=pixel_shape)
    assert video.VideoFile(str(path), path.stat().st_size).picture(0).shape[:2] == shape


def test_each_segments_orientation_takes_the_place_of_the_containers(tmp_path):
    path = filmed_with_orientations(tmp_path, [0, 1, 2, 6], degrees=180)
    assert shown_each_second(path) == ["bbgr", "bbgr", "grbb", "brbg"]


def test_a_copy_keeps_the_cameras_orientation_or_is_refused(tmp_path):
    source = filmed_with_orientations(tmp_path, [1, 2, 6])
    notices = medio.convert(source, tmp_path / "whole.medd", video=True)
    assert shown_each_second(tmp_path / "whole.medd") == ["rgbb", "grbb", "brbg"]
    assert any("The copy is MED 1.1" in each for each in notices)
    with pytest.raises(medio.UnsupportedError, match="left and right"):
        medio.convert(source, tmp_path / "old.medd", video=True, version="1.0")
    medio.convert(source, tmp_path / "upright.medd", video=True, end_time=START + SECOND)
    assert medio.open(tmp_path / "upright.medd").format == "MED 1.0"
