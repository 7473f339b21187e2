import tracemalloc

import numpy as np
import oracles
import pytest
from support import SECOND, START, Sample, contents, noise, write_session

import medio
from medio.med import Compression, Passwords, Writer, recover_passwords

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
    for name, counts in signals.items():
        assert np.abs(np.array(theirs[name]) - counts).max() <= tolerance
        assert np.abs(medio.open(path, password).channel(name).read_counts() - np.array(theirs[name])).max() <= (
            tolerance == 25
        )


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
