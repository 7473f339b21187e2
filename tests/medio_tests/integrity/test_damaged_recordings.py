"""A damaged recording is read as far as it can be, and its damage is named."""

import numpy as np
import pytest
from support import ALL, SECOND, Sample, contents, flip

import medio

THREE_FORMATS = [
    ("med/plain10", "Fp1", "*_s0001.tdat"),
    ("mef3/pymef_encrypted", "Fp1", "*0.tdat"),
    ("mef2/gaps", "G1", "G1.mef"),
]


def signal(session, name):
    return session.channel(name).read(session.start_time, session.start_time + 80 * SECOND, skip_damage=True)


def data_file(sample, channel, pattern):
    return next(path for path in sample.path.rglob(pattern) if channel in path.name)


@pytest.mark.parametrize("name", ALL)
def test_sound_recordings_verify(name):
    sample = Sample(name)
    assert medio.verify(sample.path, sample.password) == []


@pytest.mark.parametrize(("name", "channel", "pattern"), THREE_FORMATS)
def test_a_damaged_block_is_named_and_shifts_nothing(name, channel, pattern, tmp_path):
    sample = Sample(name, tmp_path)
    whole, block = signal(sample.open(), channel), sample.open().channel(channel).segments[0].blocks(0)[2]
    flip(file := data_file(sample, channel, pattern), block["offset"] + block["length"] - 20)
    session = sample.open()
    with pytest.raises(medio.DamagedError, match=f"block 3 of channel {channel}"):
        session.channel(channel).read_counts()
    rest = signal(session, channel)
    assert np.isnan(rest).sum() == np.isnan(whole).sum() + block["count"]
    assert np.array_equal(rest[~np.isnan(rest)], whole[~np.isnan(rest)])
    (problem,) = medio.verify(session)
    assert (problem.file, problem.channel, problem.start_time, problem.end_time) == (
        str(file),
        channel,
        block["time"],
        block["end"],
    )


@pytest.mark.parametrize(("name", "channel", "pattern"), THREE_FORMATS)
def test_a_cut_data_file_keeps_its_complete_blocks(name, channel, pattern, tmp_path):
    sample = Sample(name, tmp_path)
    whole, block = signal(sample.open(), channel), sample.open().channel(channel).segments[0].blocks(0)[3]
    file = data_file(sample, channel, pattern)
    file.write_bytes(file.read_bytes()[: block["offset"] + 100])
    session = sample.open()
    rest = signal(session, channel)
    kept = round((block["time"] - session.start_time) * session.channel(channel).sampling_rate / SECOND)
    assert np.array_equal(rest[:kept], whole[:kept])
    assert np.isnan(rest[kept : kept + block["count"]]).all()
    assert np.array_equal(rest[~np.isnan(rest)], whole[~np.isnan(rest)])
    assert any(problem.start_time == pytest.approx(block["time"], abs=2) for problem in session.problems)


@pytest.mark.parametrize("name", ["med/plain10", "mef3/pymef_encrypted"])
def test_unreadable_segments_and_channels_are_explained(name, tmp_path):
    sample = Sample(name, tmp_path)
    whole, (first, second, *_) = signal(sample.open(), "Fp1"), sample.open().channels
    (tmp_path / first.segments[0].metadata_path).write_bytes(b"junk")
    for each in second.segments:
        (tmp_path / each.metadata_path).unlink()
    session = sample.open()
    rest = signal(session, "Fp1")
    assert second.name not in [channel.name for channel in session.channels]
    assert 0 < (~np.isnan(rest)).sum() < (~np.isnan(whole)).sum()
    assert np.array_equal(rest[~np.isnan(rest)], whole[~np.isnan(rest)])
    assert {problem.start_time for problem in session.problems} == {session.start_time, None}


@pytest.mark.parametrize(("name", "size_at"), [("med/plain10", 4), ("mef3/pymef_plain", 12)])
@pytest.mark.parametrize("in_size", [True, False])
def test_a_damaged_record_costs_only_itself(name, size_at, in_size, tmp_path):
    sample = Sample(name, tmp_path)
    before, file = sample.open().records, next(sample.path.glob("*.rdat"))
    flip(file, 1024 + (size_at if in_size else 26))
    file.with_suffix(".ridx").unlink()
    session = sample.open()
    assert sum(not each.damaged for each in session.records) == len(before) - 1
    assert "damaged" in session.problems[0].message
    damaged = file.read_bytes()
    with session.edit() as edit:
        edit.remove(
            next(each for each in session.records if isinstance(each, medio.Note) and each.origin.file == file.name)
        )
    assert damaged in contents(sample.path / ".medtrace" / "displaced", hidden=True).values()


@pytest.mark.parametrize(
    ("name", "zeros", "is_sound"),
    [("mef3/meflib_blocks", 5, False), ("mef3/pymef_lossy", 28, False), ("mef3/pymef_plain", 4, True)],
)
def test_zeros_over_a_blocks_start_do_not_pass_for_a_block_without_a_checksum(name, zeros, is_sound, tmp_path):
    sample = Sample(name, tmp_path)
    channel = next(each for each in sample.open().channels if each.segments[0].block_encryption() or zeros != 5)
    segment, true = channel.segments[0], channel.read_counts()
    with open(segment.data_path, "r+b") as file:
        file.seek(int(segment.blocks(0)[1]["offset"]))
        file.write(bytes(zeros))
    if is_sound:
        assert np.array_equal(sample.open().channel(channel.name).read_counts(), true)
    else:
        with pytest.raises(medio.DamagedError):
            sample.open().channel(channel.name).read_counts()
