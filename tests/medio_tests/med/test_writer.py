"""Writing a new MED session, and what we and the reference library read from it."""

import struct
import tracemalloc
import zlib

import numpy as np
import oracles
import pytest
from support import SECOND, START, Sample, contents, noise, write_session

import medio
from medio.med import Compression, Passwords, VideoClip, Writer, recover_passwords
from medio.med import header as headers

PASSWORDS = Passwords("one", "zwöi", "three", "first hint", "second hint", exponent=10)


@pytest.mark.parametrize(
    ("options", "tolerance"),
    [
        *(({"compression": Compression(codec, fall_through=False)}, 0) for codec in ("PRED2", "RED2", "MBE")),
        ({"compression": Compression(derivative_level=0)}, 0),
        ({"compression": Compression(derivative_level=2)}, 0),
        ({"compression": Compression(detrend=True)}, 0),
        ({"compression": Compression(scale=6, detrend=True)}, 4),
        ({"compression": Compression(target_ratio=0.12)}, 16),
        ({"compression": Compression(target_residual=0.01)}, 16),
        ({"compression": Compression("VDS", vds_tolerance=25, fall_through=False)}, 25),
        ({"passwords": PASSWORDS, "block_encryption": 1, "parity": True}, 0),
        ({"passwords": PASSWORDS, "block_encryption": 2}, 0),
    ],
)
def test_the_reference_library_reads_our_samples(options, tolerance, tmp_path):
    signals = {"Fp1": noise(9000), "LA 01": noise(9000, 1, 12) + (noise(9000, 2, 900) if not tolerance else 0)}
    path = write_session(tmp_path / "a.medd", signals, rate=512, **options)
    password = "zwöi" if "passwords" in options else None
    theirs = oracles.dhn_samples(path, dict.fromkeys(signals, 9000), password)
    allowed_between_readers = 1 if options.get("compression", Compression()).codec == "VDS" else 0
    for name, counts in signals.items():
        assert np.abs(np.array(theirs[name]) - counts).max() <= tolerance
        ours = medio.open(path, password).channel(name).read_counts()
        assert np.abs(ours - np.array(theirs[name])).max() <= allowed_between_readers


@pytest.mark.parametrize("version", ["1.0", "1.1"])
def test_everything_written_is_read_back(version, tmp_path):
    path, counts = tmp_path / "a.medd", noise(5000)
    zone, subject = Sample("med/plain10").open().zone, medio.Subject("Ada", "", "Hidden", "ID-7")
    marks = [
        medio.Note(START + 5, "private words"),
        medio.Seizure(START + 60 * SECOND, START + 61 * SECOND, channels=["A"]),
    ]
    with Writer(
        path,
        START,
        version=version,
        time_offset=1710046800 * SECOND,
        zone=zone,
        subject=subject,
        passwords=PASSWORDS,
        block_encryption=1,
        parity=True,
    ) as writer:
        first, second = writer.add_channel("A", 499.907, "mV", -0.5), writer.add_channel("a", 100)
        first.write(counts[:700])
        first.write(counts[700:1500])
        first.write(counts[1500:3000], START + 20 * SECOND)
        writer.start_segment(START + 60 * SECOND, "night")
        first.write(counts[3000:], START + 60 * SECOND)
        second.write(counts[:100], START + 60 * SECOND)
        for mark in marks:
            writer.add_record(mark)
        with pytest.raises(medio.MedioError, match="time order"):
            first.write(counts, START)
        with pytest.raises(medio.MedioError, match="integer"):
            first.write(counts / 2)
    session = medio.open(path, "zwöi")
    assert (session.format, session.zone, session.subject, session.hints) == (
        f"MED {version}",
        zone,
        subject,
        {1: "first hint", 2: "second hint"},
    )
    assert [channel.name for channel in session.channels] == ["A", "a (2)"]
    assert [(run.start_time - START, run.sample_count) for run in session.channel("A").runs] == [
        (0, 1500),
        (20 * SECOND, 1500),
        (60 * SECOND, 2000),
    ]
    assert np.array_equal(medio.open(path, "one").channel("A").read_counts(), counts)
    assert ([each for each in session.records if each.type != "Sgmt"], session.segment_description(2)) == (
        marks,
        "night",
    )
    assert medio.verify(session) == []
    assert recover_passwords(path, "three") == {1: "one", 2: "zwöi"}
    assert not any(word in b"".join(contents(path).values()) for word in (b"Hidden", b"private", b"night"))


def test_our_session_is_at_most_2_percent_larger_than_the_references(tmp_path):
    sample = Sample("med/plain10")
    medio.convert(sample.path, tmp_path / "a.medd")
    ours, theirs = (
        sum(file.stat().st_size - 1024 for file in path.rglob("*.tdat")) for path in (tmp_path / "a.medd", sample.path)
    )
    assert ours <= 1.02 * theirs


def test_memory_does_not_grow_with_the_length(tmp_path):
    counts = noise(2048)
    with Writer(tmp_path / "a.medd", START, block_seconds=1) as writer:
        channel = writer.add_channel("A", 256)
        channel.write(counts)
        tracemalloc.start()
        for _ in range(500):
            channel.write(counts)
        held, _ = tracemalloc.get_traced_memory()
        tracemalloc.stop()
    assert held < 30_000


def test_an_existing_recording_is_never_overwritten(tmp_path):
    write_session(tmp_path / "a.medd", {"A": noise(10)})
    with pytest.raises(medio.ReadOnlyError):
        Writer(tmp_path / "a.medd", START)


def test_samples_without_a_time_start_with_a_segment_that_begins_later(tmp_path):
    with Writer(tmp_path / "a.medd", START) as writer:
        first, second = (writer.add_channel(name, 100) for name in "AB")
        first.write(np.arange(100))
        second.write(np.arange(100))
        writer.start_segment(START + 5 * SECOND)
        first.write(np.arange(100))
        first.write(np.arange(100))
        writer.start_segment()
        second.write(np.arange(100))
    with medio.open(tmp_path / "a.medd") as session:
        runs = [[(run.start_time - START, run.sample_count) for run in each.runs] for each in session.channels]
    assert runs == [[(0, 100), (5 * SECOND, 200)], [(0, 100), (7 * SECOND, 100)]]


def terminal_time(index_file):
    return struct.unpack("<q", index_file.read_bytes()[-16:-8])[0]


@pytest.mark.parametrize("options", [{}, {"version": "1.1", "passwords": PASSWORDS}])
@pytest.mark.parametrize("index_is_lost", [False, True])
def test_every_index_ends_with_the_segment_and_no_last_block_is_stretched_to_it(options, index_is_lost, tmp_path):
    ends = {"Longest": 4_003_000, "Nearly as long": 4_000_000, "Short and slow": 2_001_000}
    with Writer(path := tmp_path / "a.medd", START, **options) as writer:
        for name, end in ends.items():
            writer.add_channel(name, 250).write_block(noise(end // 4000), START, START + end, True)
    assert {terminal_time(file) for file in path.rglob("*.tidx")} == {START + 4_003_000}
    if index_is_lost:
        for file in list(path.rglob("*.tidx")):
            file.unlink()
        assert medio.plan_repair(path, "one").apply() == []
        assert {terminal_time(file) for file in path.rglob("*.tidx")} == {START + 4_003_000}
    for channel in medio.open(path, "one").channels:
        count, end = channel.sample_count, ends[channel.name]
        times = channel.read_samples(START, START + 5 * SECOND).times() - START
        assert np.array_equal(times, np.floor(np.arange(count) * (end / count) + 0.5))


def test_samples_that_wait_beyond_the_start_of_a_segment_go_into_it(tmp_path):
    with Writer(tmp_path / "a.medd", START) as writer:
        channel = writer.add_channel("A", 100)
        channel.write(noise(1100))
        writer.start_segment(START + 10 * SECOND)
        channel.write(noise(100))
    channel = medio.open(tmp_path / "a.medd").channel("A")
    assert [each.span for each in channel.segments] == [
        (START, START + 10 * SECOND),
        (START + 10 * SECOND, START + 12 * SECOND),
    ]
    assert np.array_equal(channel.read(START, START + 12 * SECOND), [*noise(1100), *noise(100)])


def test_video_has_what_the_format_asks_of_it(tmp_path):
    """The development library, which alone reads MED 1.1, cannot be run in the tests, so these are its rules."""
    (film := tmp_path / "film.mp4").write_bytes(bytes(5000))
    with Writer(path := tmp_path / "a.medd", START, version="1.1") as writer:
        writer.add_channel("A", 100).write(noise(1000))
        clips = [VideoClip(0, START, 50), VideoClip(25, START + SECOND, 1000)]
        writer.add_video("Bed", 25, 160, 48).add_file(film, clips, 100, START + 4 * SECOND)
        writer.start_segment()
        writer.channels[0].write(noise(1000))
    indices = sorted(path.rglob("*.vidx"))
    assert [terminal_time(file) - START for file in indices] == [10 * SECOND, 20 * SECOND]
    assert headers.get((path / "Bed.vicd" / "Bed.rdat").read_bytes(), "entries") == 2
    maxima = struct.unpack_from("<qI4xd8x3q", indices[0].with_suffix(".vmet").read_bytes(), 8360)
    assert maxima == (4000, 75, 3 * SECOND, 2, 4950, 100)
    stored = next(path.rglob("*.mp4")).read_bytes()
    assert (stored[:5000], stored[5032:5036]) == (bytes(5000), b"vdat")
    pieces = struct.unpack("<2IQ16x2I", stored[6024:])
    assert pieces == (zlib.crc32(stored[:4096]), zlib.crc32(stored[4096:6024]), 0x0123456789ABCDEF, 2, 4096)
    session = medio.open(path)
    assert [each.end_time - START for each in session.videos[0].segments] == [4 * SECOND]
    assert medio.verify(session) == []


def test_video_after_the_last_signals_is_kept(tmp_path):
    (film := tmp_path / "film.mp4").write_bytes(bytes(100))
    with Writer(path := tmp_path / "a.medd", START) as writer:
        writer.add_channel("A", 100).write(noise(100))
        writer.start_segment()
        writer.add_video("Bed", 25, 160, 48).add_file(film, [VideoClip(0, START + SECOND)], 25, START + 2 * SECOND)
    assert medio.open(path).videos[0].frame_at(START + 1_500_000).number == 12
    assert medio.verify(path) == []
