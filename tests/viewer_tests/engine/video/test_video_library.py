"""What the lowest allowed version of PyAV must be able to do."""

import struct

import numpy as np
import pytest

from viewer.engine.video import decoding as video

av = pytest.importorskip("av")
GREYS = range(0, 240, 10)


def write_greys(path, codec):
    with av.open(str(path), "w") as container:
        stream = container.add_stream(codec, 25, width=64, height=48, bit_rate=600_000)
        for grey in GREYS:
            picture = av.VideoFrame.from_ndarray(np.full((48, 64, 3), grey, np.uint8), format="rgb24")
            container.mux(stream.encode(picture))
        container.mux(stream.encode())
    return path


def test_an_mpeg_program_stream_opens(tmp_path):
    """PyAV before 17.1 ends the whole process here."""
    path = write_greys(tmp_path / "a.mpg", "mpeg2video")
    file = video.VideoFile(str(path), path.stat().st_size)
    assert file.picture(12).mean() == pytest.approx(GREYS[12], abs=4)
    file.close()


def test_a_frame_tells_how_the_camera_was_turned(tmp_path):
    path = write_greys(tmp_path / "a.mp4", "mpeg4")
    data = bytearray(path.read_bytes())
    quarter_turn = (0, 1 << 16, 0, -1 << 16, 0, 0, 0, 0, 1 << 30)
    struct.pack_into(">9i", data, data.index(b"tkhd") + 44, *quarter_turn)  # The track header's matrix.
    path.write_bytes(data)
    with av.open(str(path)) as container:
        frame = next(container.decode(video=0))
        assert frame.rotation == -90
        assert struct.unpack("=9i", bytes(frame.side_data["DISPLAYMATRIX"])) == quarter_turn
