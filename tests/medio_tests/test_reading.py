"""The same reading tests over MED, MEF 3 and MEF 2."""

import hashlib
import os
import shutil
import tarfile
from collections import Counter
from itertools import pairwise

import numpy as np
import pytest
from support import ALL, DATA, ONE_OF_EACH, SECOND, START, Sample, contents, digest, noise, write_session

import medio
from medio.blocks import segment
from medio.med import Writer
from medio.storage import files

MED = [name for name in ALL if name.startswith("med/")]
MEF = [name for name in ALL if not name.startswith("med/")]


@pytest.mark.parametrize("name", ALL)
def test_samples_and_runs_match_with_each_password(name):
    sample = Sample(name)
    offset = 0 if name in MED else sample.expected["recording_time_offset"] or 0
    for level in [level for level in (1, 2) if sample.passwords.get(f"level_{level}")] or [None]:
        with sample.open(level) as session:
            assert session.access_level == (level or 2)
            assert len(session.channels) == len(sample.expected["channels"])
            for expected in sample.expected["channels"]:
                channel = session.channel(expected["name"])
                for field in ("name", "sampling_rate", "units", "units_factor", "sample_count"):
                    assert getattr(channel, field) == expected[field]
                runs = [
                    (run.get("start_time", run.get("start_uutc")) - offset, run["first_sample"], run["count"])
                    for run in expected["runs"]
                ]
                assert [(run.start_time, run.first_sample, run.sample_count) for run in channel.runs] == runs
                if level == 1 and any(each.block_encryption() == 2 for each in channel.segments):
                    with pytest.raises(medio.PasswordError):
                        channel.read_counts()
                else:
                    assert digest(channel.read_counts()) == expected["sha256"]
            assert session.problems == []


@pytest.mark.parametrize("name", MED)
def test_med_identity_and_records_match(name):
    sample = Sample(name)
    expected, session = sample.expected, sample.open()
    assert [channel.name for channel in session.channels] == [channel["name"] for channel in expected["channels"]]
    assert session.start_time == expected["session_start_time"]
    assert session.end_time == pytest.approx(expected["session_end_time"] + 1, abs=2000)
    assert session.time_offset == expected["recording_time_offset"]
    assert session.zone.utc_offset == expected["timezone"]["standard_utc_offset"]
    assert vars(session.subject) | {"anonymized_id": session.anonymized_id} == expected["subject"]
    assert len(session.segments) == expected["segment_count"]
    assert len(session.records) == len(expected["records"])
    assert [record.time for record in session.records] == sorted(record["time"] for record in expected["records"])
    ours = [
        {
            **{key: getattr(each.origin, key) for key in ("level", "channel", "segment", "file", "version")},
            "type": each.type,
            "time": each.time,
        }
        | {"encryption_level": each.encryption, "body_bytes": len(each.origin.stored) - 24, "fields": each.fields}
        for each in session.records
    ]
    for record in expected["records"]:
        assert record in ours


@pytest.mark.parametrize("name", MEF)
def test_mef_identity_and_records_match(name):
    sample = Sample(name)
    expected, session = sample.expected, sample.open()
    subject = session.subject
    joined = "\n".join((subject.name_1, subject.name_2, subject.name_3, subject.id, subject.institution))
    assert hashlib.sha256(joined.encode()).hexdigest() == expected["subject_sha256"]
    assert session.time_offset == (expected["recording_time_offset"] or 0)
    assert (session.zone and session.zone.utc_offset) == expected["gmt_offset_seconds"]
    assert len(session.records) == len(expected["records"])
    spelt = {"ampunit_code": "amp_unit_code", "catode": "cathode"}
    for record in expected["records"]:
        place = (
            record["level"],
            record["channel"],
            record["segment"],
            record["type"],
            record["time"],
            record["encryption"],
        )
        (ours,) = [
            each
            for each in session.records
            if (
                each.origin.level,
                each.origin.channel,
                each.origin.segment,
                each.fields.get("label", each.type),
                each.time + session.time_offset,
                each.encryption,
            )
            == place
        ]
        assert {spelt.get(key, key): value for key, value in record["body"].items()}.items() <= ours.fields.items()


@pytest.mark.parametrize("name", ALL)
def test_times_and_sample_numbers_agree(name):
    for channel in Sample(name).open().channels:
        for run in channel.runs:
            assert channel.time_of(run.first_sample) == run.start_time
            for sample in {run.first_sample, run.first_sample + run.sample_count // 3}:
                assert channel.sample_at(channel.time_of(sample)) == sample
        assert channel.sample_at(channel.span[0] - SECOND) == 0
        assert channel.sample_at(channel.span[1] + SECOND) == channel.sample_count
        with pytest.raises(medio.MedioError):
            channel.time_of(-1)


@pytest.mark.parametrize("name", [name for name in ALL if "clock" not in name and name != "mef2/gaps"])
def test_reading_by_time_gives_every_sample_once_and_nan_in_gaps(name):
    session = Sample(name).open()
    for channel in session.channels:
        counts = channel.read_counts()
        limit = 2**23 if name.startswith("mef2") else 2**31
        numbers = counts[(counts > -limit + 1) & (counts != limit - 1)] * (channel.units_factor or 1)
        edges = np.linspace(session.start_time, session.end_time, 8).astype(np.int64).tolist()
        values = np.concatenate([channel.read(start, end) for start, end in pairwise(edges)])
        assert np.array_equal(values[~np.isnan(values)], numbers)
        assert len(values) == pytest.approx(
            (session.end_time - session.start_time) * channel.sampling_rate / 1e6, abs=8, rel=1e-4
        )


def test_a_gap_is_exactly_where_the_clock_says():
    session = Sample("med/plain10").open()
    values = session.channel("Fp1").read(session.start_time, session.start_time + 20 * SECOND)
    assert len(values) == 20 * 256
    assert np.flatnonzero(np.isnan(values)).tolist() == list(range(12 * 256, 15 * 256))
    assert [(start - session.start_time, end - start) for start, end in session.gaps()] == [
        (pytest.approx(12 * SECOND, abs=2000), pytest.approx(3 * SECOND, abs=2000)),
        (pytest.approx(44 * SECOND, abs=2000), pytest.approx(6 * SECOND, abs=2000)),
    ]


def test_the_index_and_not_the_stated_rate_gives_the_time():
    channel = Sample("med/var_sf").open().channel("16k_0001")
    assert channel.time_of(391 + 25000) == (48122256078 + 48125380942) // 2


def test_a_range_of_samples_may_be_open_at_either_end():
    channel = Sample("med/plain10").open().channels[0]
    middle = channel.time_of(1000)
    before, after = channel.read_samples(-np.inf, middle), channel.read_samples(middle, np.inf)
    assert np.array_equal(before.counts, channel.read_counts(0, 1000))
    assert np.array_equal(after.counts, channel.read_counts(1000))


def test_where_a_clock_was_set_back_the_later_block_wins():
    session = Sample("mef3/pymef_clock").open()
    channel, (earlier, later) = next(
        (channel, pair)
        for channel in session.channels
        for pair in zip(channel.runs, channel.runs[1:], strict=False)
        if pair[1].start_time < pair[0].end_time
    )
    samples = channel.read_samples(later.start_time - SECOND, later.start_time + SECOND)
    after = samples.times() >= later.start_time
    assert (np.diff(samples.times()) > 0).all()
    assert np.array_equal(
        samples.counts[after], channel.read_counts(later.first_sample, later.first_sample + after.sum())
    )
    assert channel.sample_at(later.start_time) == later.first_sample > earlier.first_sample


@pytest.mark.parametrize("name", ["med/enc10", "med/enc11", "mef3/pymef_encrypted", "mef2/data_encrypted"])
def test_passwords_open_what_their_level_allows(name):
    sample = Sample(name)
    for wrong in (None, "wrong", "x" * 100, sample.passwords.get("level_3", "?")):
        with pytest.raises(medio.PasswordError) as refusal:
            medio.open(sample.path, wrong)
        assert list(refusal.value.hints.values()) == list(sample.expected.get("password_hints", {}).values())
    session, full = sample.open(1), sample.open(2)
    assert session.subject is None
    assert session.time_offset == (0 if name.startswith("mef2") else None)
    assert (session.start_time, session.identity) == (full.start_time, full.identity)
    assert [each.locked for each in session.records] == [each.encryption == 2 for each in full.records]
    session.unlock(sample.password)
    assert (session.subject, session.time_offset, session.records) == (full.subject, full.time_offset, full.records)


@pytest.mark.parametrize(
    ("name", "seconds", "before", "after"),
    [
        ("med/plain10", 30, "01:59:59", "03:00:00"),
        ("med/plain11", 25, "02:59:59", "02:00:00"),
        ("mef3/pymef_encrypted", 30, "01:59:59", "03:00:00"),
    ],
)
def test_the_clock_follows_daylight_saving(name, seconds, before, after):
    session = Sample(name).open()
    change = session.start_time - session.start_time % SECOND + seconds * SECOND
    assert [f"{session.clock.local(time):%X}" for time in (change - 1, change)] == [before, after]
    assert change in session.clock.times_at(session.clock.wall(change))


def test_southern_summer_and_northern_daylight_time():
    southern = Sample("med/prty11").open()
    assert (
        southern.clock.wall(southern.start_time) - southern.start_time - southern.time_offset
        == (southern.zone.utc_offset + 3600) * SECOND
    )
    real = Sample("med/var_sf").open()
    assert (f"{real.clock.local(real.start_time):%X}", real.clock.zone_name(real.start_time)) == ("14:22:02", "MDT")


@pytest.mark.parametrize(
    ("name", "channel_end", "segment_end"),
    [("med/plain10", ".ticd", ".tisd"), ("mef3/pymef_encrypted", ".timd", ".segd")],
)
def test_a_channel_a_segment_or_any_file_opens(name, channel_end, segment_end):
    sample = Sample(name)
    whole, folder = sample.open().channel("Fp1").read_counts(), sample.path / f"Fp1{channel_end}"
    (channel,) = medio.open(folder, sample.password).channels
    assert np.array_equal(channel.read_counts(), whole)
    last = max(folder.glob(f"*{segment_end}"))
    part = medio.open(last, sample.password).channel("Fp1").read_counts()
    assert 0 < len(part) < len(whole)
    assert np.array_equal(part, whole[-len(part) :])
    assert medio.open(next(last.glob("*.tdat")), sample.password).path == str(sample.path)


@pytest.mark.parametrize("name", ONE_OF_EACH)
def test_renamed_folders_and_stray_files_do_not_matter_and_opening_never_writes(name, tmp_path):
    sample = Sample(name, tmp_path)
    expected = Counter(sample.open().records)
    sample.path = sample.path.rename(sample.path.with_name(f"Patient Ä 2{sample.path.suffix}"))
    for stray in (".DS_Store", "._Fp1.ticd", "._x.mef", "notes.txt", "Thumbs.db"):
        (sample.path / stray).write_text("stray")
    before = contents(sample.path, hidden=True)
    session = sample.open()
    assert (session.name, Counter(session.records), session.problems) == ("Patient Ä 2", expected, [])
    assert sorted(digest(channel.read_counts()) for channel in session.channels) == sorted(
        each["sha256"] for each in sample.expected["channels"]
    )
    assert contents(sample.path, hidden=True) == before


@pytest.mark.parametrize(
    ("root", "format"),
    [("./other.mefd", tarfile.GNU_FORMAT), (".", tarfile.PAX_FORMAT), ("a" * 120 + "/x.mefd", tarfile.PAX_FORMAT)],
)
def test_archives_of_any_shape_are_read_in_place(root, format, tmp_path):
    sample = Sample("mef3/pymef_plain")
    with tarfile.open(tmp_path / "a.mefd.tar", "w", format=format) as archive:
        archive.add(sample.path, root)
    session = medio.open(tmp_path / "a.mefd.tar")
    assert all(
        digest(session.channel(each["name"]).read_counts()) == each["sha256"] for each in sample.expected["channels"]
    )
    with pytest.raises(medio.ReadOnlyError, match="archive"), session.edit() as edit:
        edit.add(medio.Note(session.start_time, "x"))


def test_what_is_no_recording_is_named_as_such(tmp_path):
    (tmp_path / "empty.medd").mkdir()
    for name in ("text.txt", "text.mef", "text.tar", "x.tar.gz"):
        (tmp_path / name).write_text("hello")
    causes = {
        "gone.medd": "does not exist",
        "empty.medd": "no MED signal",
        "text.txt": "not a MED or MEF",
        "text.mef": "not a MEF 2",
        "text.tar": "not a tar",
        "x.tar.gz": "compressed",
    }
    for name, cause in causes.items():
        with pytest.raises(medio.MedioError, match=cause) as refusal:
            medio.open(tmp_path / name)
        assert name in str(refusal.value)
    with pytest.raises(medio.NotARecordingError, match=r"bare11\.medd"):
        medio.open(DATA / "med")


def test_a_long_index_is_read_in_pages(tmp_path):
    counts = noise(3 * segment.PAGE_BLOCKS * 4 + 3)
    channel = medio.open(write_session(tmp_path / "a.medd", {"A": counts}, rate=4, block_seconds=1)).channel("A")
    assert len(channel.segments[0]._pages) == 2
    edge = segment.PAGE_BLOCKS
    assert np.array_equal(
        channel.read(START + (edge - 2) * SECOND, START + (edge + 2) * SECOND), counts[4 * edge - 8 : 4 * edge + 8]
    )
    assert np.array_equal(channel.read_counts(5, -5), counts[5:-5])
    assert len(channel.runs) == 1


def test_segments_open_lazily_and_open_files_are_bounded(tmp_path, monkeypatch):
    monkeypatch.setattr(files, "OPEN_FILES", 4)
    monkeypatch.delattr(os, "preadv", raising=False)  # As on Windows.
    with Writer(tmp_path / "a.medd", START) as writer:
        channel = writer.add_channel("A", 10)
        for number in range(40):
            writer.start_segment()
            channel.write(np.full(10, number))
    session = medio.open(tmp_path / "a.medd")
    channel = session.channel("A")
    assert channel.read(START + 25 * SECOND, START + 26 * SECOND).tolist() == [25] * 10
    assert sum(each._page_count is not None for each in channel.segments) <= 9
    for number in np.random.default_rng(0).permutation(40).tolist():
        assert channel.read(START + number * SECOND, START + (number + 1) * SECOND).tolist() == [number] * 10
    assert len(session.context.files._handles) == 4


def test_a_dropped_share_is_no_damage_and_reading_resumes(tmp_path):
    sample = Sample("med/plain10", tmp_path / "share")
    channel = sample.open().channel("Fp1")
    shutil.move(tmp_path / "share", tmp_path / "away")
    with pytest.raises(medio.UnavailableError, match="connected"):
        channel.read_counts()
    shutil.move(tmp_path / "away", tmp_path / "share")
    assert digest(channel.read_counts()) == sample.expected["channels"][0]["sha256"]


@pytest.mark.parametrize("name", ["med/plain10", "mef3/pymef_encrypted"])
def test_a_slow_share_gives_the_same_records_and_stamp(name):
    near, far = Sample(name).open(), Sample(name).open()
    near.is_slow_to_reach, far.is_slow_to_reach = False, True
    assert any(record.origin.channel for record in near.records)
    assert [(each, each.origin) for each in far.records] == [(each, each.origin) for each in near.records]
    assert far.signal_stamp() == near.signal_stamp()
