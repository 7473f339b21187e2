"""Samples and their times, over MED, MEF 3 and MEF 2."""

from itertools import pairwise

import numpy as np
import pytest
from support import ALL, SECOND, Sample, digest

import medio

MED = [name for name in ALL if name.startswith("med/")]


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
