"""A MED copy has the source's samples, times and segments."""

from functools import partial

import numpy as np
import pytest
from support import ALL, SECOND, START, SYNTHETIC, Sample, calls_made_by, noise

import medio
from medio.clock import DAY
from medio.med import VideoClip, Writer


def marks(session):
    """With true times."""
    offset = session.time_offset or 0
    return sorted(
        (each.time + offset, each.end_time + offset if each.end_time else 0, each.text)
        for each in session.records
        if each.type in ("Note", "Seiz")
    )


def true_runs(session, channel):
    return [(run.start_time + (session.time_offset or 0), run.sample_count) for run in channel.runs]


def everything_in(session, channel):
    """Its values and their true times."""
    samples = channel.read_samples(session.start_time, session.end_time + SECOND)
    return samples.values(), samples.times() + (session.time_offset or 0)


@pytest.mark.parametrize("name", ALL)
def test_every_recording_converts_to_med_without_loss(name, tmp_path):
    sample = Sample(name)
    source = sample.open()
    medio.convert(source, tmp_path / "a.medd")
    copy = medio.open(tmp_path / "a.medd", sample.password)
    assert (copy.is_encrypted, copy.subject) == (source.is_encrypted, source.subject)
    assert copy.clock.wall(copy.start_time) == source.clock.wall(source.start_time)
    assert copy.clock.wall(copy.end_time) == source.clock.wall(source.end_time)
    if name.startswith("med/"):
        assert (copy.time_offset, copy.segments) == (source.time_offset, source.segments)
        assert copy.segment_descriptions() == source.segment_descriptions()
    else:  # The offset is the midnight before, in standard time.
        assert (copy.time_offset + copy.zone.utc_offset * SECOND) % DAY == 0
        assert 0 <= copy.start_time < DAY
    for ours, theirs in zip(copy.channels, source.channels, strict=True):
        assert (ours.name, ours.sample_count) == (theirs.name, theirs.sample_count)
        assert true_runs(copy, ours) == true_runs(source, theirs)
        (values, times), (true_values, true_times) = everything_in(copy, ours), everything_in(source, theirs)
        assert np.array_equal(values, true_values, equal_nan=True)
        assert np.abs(times - true_times).max() <= 0.5e6 / ours.sampling_rate
    assert set(marks(source)) <= set(marks(copy))
    assert medio.verify(copy) == []


@pytest.mark.parametrize("name", [name for name in SYNTHETIC if name.startswith("med/")])
def test_all_descriptions_at_once_are_those_of_each_segment(name):
    session = Sample(name).open()
    one_by_one = {each.number: session.segment_description(each.number) for each in session.segments}
    assert session.segment_descriptions() == {number: text for number, text in one_by_one.items() if text}


def test_mef_channels_are_cut_at_the_same_times(tmp_path):
    source = Sample("mef3/pymef_clock").open()  # Only one of its channels has a second segment.
    medio.convert(source, tmp_path / "a.medd")
    copy = medio.open(tmp_path / "a.medd")
    boundary = copy.start_time + 14_515_000
    for channel in copy.channels:
        before, after = channel.segments
        assert channel.time_of(before.page(0).sample_count - 1) < boundary <= after.span[0] < boundary + 5_100


def test_a_change_of_factor_keeps_its_place(tmp_path):
    """A is still in its first segment when B's second begins."""
    with Writer(tmp_path / "a.medd", START, block_seconds=1) as writer:
        first, second = writer.add_channel("A", 100), writer.add_channel("B", 100)
        first.write(noise(700))
        second.write(noise(500))
        writer.start_segment(START + 5 * SECOND)
        first.info = medio.ChannelInfo("A", 100, units_factor=0.5, acquisition_number=1)
        first.write(noise(300))
        second.write(noise(500))
    medio.convert(tmp_path / "a.medd", tmp_path / "b.medd")
    copy = medio.open(tmp_path / "b.medd")
    assert np.array_equal(copy.channel("A").read(START, START + 10 * SECOND), [*noise(700), *noise(300) * 0.5])
    assert [[each.span[0] - START for each in channel.segments] for channel in copy.channels] == [
        [0, 5 * SECOND, 7 * SECOND]
    ] * 2


def test_a_mark_before_midnight_keeps_its_time_and_one_from_1970_is_moved_with_a_notice(tmp_path):
    source = Sample("mef2/plain").open()
    records = [medio.Note(source.start_time - DAY, "yesterday"), medio.Note(0, "no time")]
    notices = medio.convert(source, tmp_path / "a.medd", records=records)
    copy = medio.open(tmp_path / "a.medd")
    assert marks(copy) == [(copy.time_offset, 0, "no time"), (source.start_time - DAY, 0, "yesterday")]
    assert any("long before the recording" in each for each in notices)


def test_the_work_of_a_conversion_grows_in_step_with_the_segments(tmp_path, monkeypatch):
    monkeypatch.setattr("os.fsync", lambda _: None)
    (film := tmp_path / "film.mp4").write_bytes(bytes(100))
    calls = {}
    for count in (2, 20, 200):  # The first loads the code.
        with Writer(source := tmp_path / f"{count}.medd", START) as writer:
            channel, camera = writer.add_channel("A", 100), writer.add_video("Bed", 25, 160, 48)
            for time in range(START, START + count * SECOND, SECOND):
                writer.start_segment(time, f"From {time}")
                channel.write(noise(100))
                camera.add_file(film, [VideoClip(0, time)], 25, time + SECOND)
                writer.add_record(medio.Note(time, "a note"))
        target = tmp_path / f"copy of {count}.medd"
        calls[count] = calls_made_by(partial(medio.convert, source, target, video=True))
    assert calls[200] < 10.3 * calls[20]
