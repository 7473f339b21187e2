"""Damaged, interrupted and growing recordings: reading, verifying and repairing."""

import random
import shutil
import struct
from pathlib import Path

import numpy as np
import oracles
import pytest
from support import ALL, SECOND, START, Sample, contents, copy, digest, flip, noise

import medio
from medio.med import Writer, recover_passwords
from medio.med import header as headers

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


@pytest.mark.parametrize("harm", ["missing", "flipped", "cut"])
@pytest.mark.parametrize(
    "name",
    ["med/plain10", "med/enc11", "mef3/pymef_encrypted", "mef3/meflib_blocks", "mef2/gaps", "mef2/data_encrypted"],
)
def test_a_lost_index_is_rebuilt_in_memory_and_by_repair(name, harm, tmp_path):
    sample = Sample(name, tmp_path)
    session = sample.open()
    expected, first = (
        [(digest(each.read_counts()), each.runs) for each in session.channels],
        session.channels[0].segments[0],
    )
    index, at = (
        (data_file(sample, "", first.path.rsplit("/")[-1]), first.values["index_offset"])
        if "mef2" in name
        else (tmp_path / first.index_path, 1024)
    )
    if harm == "flipped":
        flip(index, at + (24 + 9 if "mef2" in name else 1))
    elif harm == "missing" and "mef2" not in name:
        index.unlink()
    else:
        index.write_bytes(index.read_bytes()[: at + 60 * (harm == "cut")])
    before, session = contents(tmp_path, hidden=True), sample.open()
    assert [(digest(each.read_counts()), each.runs) for each in session.channels] == expected
    assert "rebuilt in memory" in session.problems[0].message
    plan = medio.plan_repair(session)
    assert contents(tmp_path, hidden=True) == before
    assert plan.apply() == []
    assert [(digest(each.read_counts()), each.runs) for each in sample.open().channels] == expected
    if name == "mef3/pymef_encrypted":
        channel = session.channels[0]
        assert oracles.pymef_digest(sample.path, sample.password, channel.name, channel.sample_count) == expected[0][0]


@pytest.mark.parametrize(("name", "channel", "pattern"), THREE_FORMATS)
def test_a_cut_data_file_keeps_its_complete_blocks(name, channel, pattern, tmp_path):
    sample = Sample(name, tmp_path)
    whole, block = signal(sample.open(), channel), sample.open().channel(channel).segments[0].blocks(0)[3]
    file = data_file(sample, channel, pattern)
    file.write_bytes(file.read_bytes()[: block["offset"] + 100])
    session = sample.open()
    rest, kept = (
        signal(session, channel),
        round((block["time"] - session.start_time) * session.channel(channel).sampling_rate / 1e6),
    )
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


def interrupt(path, chance):
    """Leave the last segment as a power cut would: no counts, CRCs, terminal entries or Sgmt, and each file cut."""
    for file in [*path.rglob("*.tisd/*_s0002.t*"), *path.glob("*.r[di]*"), *path.glob("*.ticd/*.r[di]*")]:
        data = file.read_bytes()
        header = headers.sealed(headers.changed(data, entries=0, end_time=-(2**63)), 0)
        end = len(data) - 24 * file.name.endswith("idx")
        file.write_bytes(header + data[1024 : end if file.suffix == ".tmet" else chance.randint(1024, end)])


def test_a_session_cut_at_100_random_points_opens_and_is_closed_by_repair(tmp_path):
    chance, signals = random.Random(1), {"A": noise(6000), "B": noise(6000, 1)}
    with Writer(source := tmp_path / "cut.medd", START, block_seconds=1) as writer:
        channels = {name: writer.add_channel(name, 200) for name in signals}
        for part in (slice(0, 1000), slice(1000, None)):
            writer.start_segment()
            for name, channel in channels.items():
                channel.write(signals[name][part])
    tables = {channel.name: channel.segments[1].blocks(0) for channel in medio.open(source).channels}
    for cut in range(100):
        interrupt(path := copy(source, tmp_path / str(cut)), chance)
        complete = {
            name: 1000
            + int(
                blocks["count"][
                    blocks["offset"] + blocks["length"] <= next(path.rglob(f"{name}_s0002.tdat")).stat().st_size
                ].sum()
            )
            for name, blocks in tables.items()
        }
        session = medio.open(path)
        assert session.store.read_only_reason()
        for repaired in (False, True):
            assert all(
                np.array_equal(session.channel(name).read_counts(), signals[name][:count])
                for name, count in complete.items()
            )
            if not repaired:
                assert medio.plan_repair(path).apply() == []
                session = medio.open(path)
        assert session.store.read_only_reason() is None
        assert oracles.dhn_samples(path, complete) == {
            name: signals[name][:count].tolist() for name, count in complete.items()
        }
        shutil.rmtree(path)


@pytest.mark.parametrize("marked", [False, True])
@pytest.mark.parametrize("name", ["med/prty10", "med/prty11"])
def test_a_byte_flipped_in_any_protected_file_is_found_and_restored(name, marked, tmp_path):
    sample, chance = Sample(name, tmp_path), random.Random(2)
    session = sample.open()
    if marked:
        session.store.apply(
            [(None, medio.Note(session.start_time + 1, "a")), (None, medio.Seizure(session.end_time - 1))]
        )
        session.describe_segment(1, "described")
    sound = contents(sample.path)
    for file in (file for file in sound if "parity" not in file):
        for offset in (chance.randrange(1024), chance.randrange(1024, len(sound[file]))):
            flip(sample.path / file, offset)
            assert str(sample.path / file) in [problem.file for problem in medio.verify(sample.path)], (file, offset)
            assert medio.plan_repair(sample.path).apply() == []
            assert contents(sample.path) == sound


@pytest.mark.parametrize("name", ["med/prty10", "med/prty11"])
def test_a_lost_file_is_restored_and_damage_survives_an_edit_as_repairable(name, tmp_path):
    sample = Sample(name, tmp_path)
    sound = contents(sample.path)
    lost = [next(sample.path.rglob(f"[!p]*_s0001.{kind}")) for kind in ("tdat", "tmet", "tidx")]
    for file in lost:
        file.unlink()
    assert medio.plan_repair(sample.path).apply() == []
    assert contents(sample.path) == sound
    flip(other := next(sample.path.glob("*.recd/*_s0002.rdat")), 1060)
    (session := sample.open()).store.apply([(None, medio.Note(session.start_time + 1, "a"))])
    assert medio.plan_repair(sample.path).apply() == []
    assert other.read_bytes() == sound[other.relative_to(sample.path).as_posix()]


@pytest.mark.parametrize("name", ["med/prty10", "med/prty11"])
@pytest.mark.parametrize("fault", ["stale", "itself damaged"])
@pytest.mark.parametrize("offset", [100, 1060])
def test_stale_or_damaged_parity_is_refused(name, fault, offset, tmp_path):
    sample = Sample(name, tmp_path)
    parities = {path: path.read_bytes() for path in sample.path.glob("*.recd/parity*")}
    (session := sample.open()).store.apply([(None, note := medio.Note(session.start_time + 20 * SECOND, "must stay"))])
    for path, data in parities.items():
        path.write_bytes(data) if fault == "stale" else flip(path, 1050)
    assert "parity" in medio.verify(sample.path)[0].message
    flip(sample.path / next(each for each in session.records if each == note).origin.file, offset)
    plan = medio.plan_repair(sample.path)
    assert fault in plan.refusals[0]
    plan.apply()
    assert note in sample.open().records


def test_the_level_3_password_recovers_the_others():
    old, new = Sample("med/enc10"), Sample("med/enc11")
    assert recover_passwords(new.path, "recovery-three") == {1: "level-one-pw", 2: "pässwört-密"}
    found = recover_passwords(old.path, "recover-10")
    assert (found[1], medio.open(old.path, found[2]).access_level) == ("tech-pass", 2)
    for sample in (old, new):
        with pytest.raises(medio.PasswordError, match="not the level 3"):
            recover_passwords(sample.path, sample.password)


@pytest.mark.parametrize("version", ["1.0", "1.1"])
def test_a_growing_recording_is_followed_and_not_written_to(version, tmp_path):
    counts = noise(30000)
    with Writer(tmp_path / "a.medd", START, version=version, block_seconds=1) as writer:
        channel = writer.add_channel("A", 100)
        channel.write(counts[:200])
        session = medio.open(tmp_path / "a.medd")
        assert not session.refresh()
        for start, stop in ((200, 10000), (10000, 20000), (20000, 30000)):
            if start == 20000:
                writer.start_segment()
            channel.write(counts[start:stop])
            assert session.refresh()
            assert np.array_equal(session.channel("A").read(session.start_time, session.end_time), counts[:stop])
        assert "still being recorded" in session.store.read_only_reason()
    assert session.refresh()
    assert (session.store.read_only_reason(), session.problems) == (None, [])


def test_a_ruinous_key_derivation_is_refused_at_once(tmp_path):
    sample = Sample("med/enc11", tmp_path)
    for file in sample.path.rglob("*.tmet"):
        data = bytearray(file.read_bytes())
        data[925:928] = bytes([40] * 3)
        struct.pack_into("<I", data, 0, 0)
        file.write_bytes(data)
    with pytest.raises(medio.UnsupportedError, match=r"2\^40"):
        sample.open()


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


def test_an_edf_field_that_starts_like_a_byte_order_mark_is_read(tmp_path):
    medio.convert(Sample("mef2/plain").path, source := tmp_path / "plain.edf")
    data = bytearray(source.read_bytes())
    data[256:272] = b"\xfe\xffA".ljust(16)
    source.write_bytes(data)
    medio.convert(source, tmp_path / "copy.medd")
    assert medio.open(tmp_path / "copy.medd").channels[0].name == "þÿA"


@pytest.mark.parametrize(("name", "pattern"), [("med/enc10", "*_s0002.tisd"), ("mef3/pymef_encrypted", "*1.segd")])
def test_a_segment_folder_that_goes_while_open_costs_only_itself(name, pattern, tmp_path):
    sample = Sample(name, tmp_path)
    session = sample.open(1)
    channel = next(each for each in session.channels if len(each.segments) > 1)
    lost = next(each for each in channel.segments if Path(each.path).match(pattern))
    start, end = channel.segments[0].span
    expected = sample.open().channel(channel.name).read(start, end)
    shutil.rmtree(lost.path)
    lost.forget()
    session.signal_stamp()
    session.unlock(sample.password)
    assert np.array_equal(channel.read(start, end), expected, equal_nan=True)
    assert lost.span is None
    assert any(problem.file == lost.path for problem in session.problems)


def test_a_file_of_another_name_is_found_again_after_a_moment_away(tmp_path):
    sample = Sample("med/plain10", tmp_path)
    expected = [digest(each.read_counts()) for each in sample.open().channels]
    renamed = [file.rename(file.with_name("other.tdat")) for file in list(sample.path.rglob("*.tdat"))]
    session = sample.open()
    away = [file.rename(file.with_suffix(".away")) for file in renamed]
    session.signal_stamp()
    for file in away:
        file.rename(file.with_suffix(".tdat"))
    assert [digest(each.read_counts()) for each in session.channels] == expected
