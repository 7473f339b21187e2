"""The gaps of a recording: where they are, and how much work it takes to find them."""

from itertools import groupby

import numpy as np
import pytest
from support import SECOND, START

import medio
from medio.blocks import segment
from medio.channel import Channel
from medio.med import Writer

RATE = 16
ONE_SECOND = np.arange(RATE, dtype=np.int32)


def write_seconds(path, seconds_by_channel, segment_seconds=None):
    """Each channel has samples in the listed seconds only."""
    with Writer(path, START, block_seconds=1) as writer:
        channels = [writer.add_channel(f"A{number}", RATE) for number in range(len(seconds_by_channel))]
        for second in range(max(map(max, seconds_by_channel)) + 1):
            if segment_seconds and second and second % segment_seconds == 0:
                writer.start_segment(START + second * SECOND)
            for channel, seconds in zip(channels, seconds_by_channel, strict=True):
                if second in seconds:
                    channel.write(ONE_SECOND, START + second * SECOND)
    return path


def opened(path, times_rise=True):
    """MEF channels, whose times need not rise, are searched in another way."""
    session = medio.open(path)
    session.channels = [Channel(each.info, each.segments, times_rise) for each in session.channels]
    return session


@pytest.mark.parametrize("times_rise", [True, False])
@pytest.mark.parametrize("seed", range(4))
def test_a_gap_is_where_every_channel_lacks_samples(seed, times_rise, tmp_path, monkeypatch):
    monkeypatch.setattr(segment, "PAGE_BLOCKS", 3)
    present = np.random.default_rng(seed).random((3, 120)) < [[0.5], [0.2], [0.4]]
    present[:, ::40] = present[0, -1] = True
    path = write_seconds(tmp_path / "a.medd", [set(np.flatnonzero(row).tolist()) for row in present], 40)
    empty = [list(run) for has_samples, run in groupby(range(120), present.any(axis=0).item) if not has_samples]
    assert opened(path, times_rise).gaps() == [
        (START + run[0] * SECOND, START + (run[-1] + 1) * SECOND) for run in empty
    ]


@pytest.mark.parametrize("times_rise", [True, False])
def test_each_run_is_looked_at_once_however_many_gaps_there_are(times_rise, tmp_path, monkeypatch):
    session = opened(write_seconds(tmp_path / "a.medd", [range(0, 400, 2)] * 3), times_rise)
    looked_at, real = [], Channel._runs_of

    def counted(pages):
        runs = real(pages)
        looked_at.extend(runs)
        return runs

    monkeypatch.setattr(Channel, "_runs_of", staticmethod(counted))
    assert len(session.gaps()) == 199
    assert len(looked_at) == 3 * 200


@pytest.mark.parametrize(("missing", "most_segments"), [(set(), 0), ({10, 118}, 10)])
def test_other_channels_are_opened_only_around_the_gaps_of_the_first(missing, most_segments, tmp_path):
    seconds = set(range(128))
    session = medio.open(write_seconds(tmp_path / "a.medd", [seconds - missing, seconds], segment_seconds=4))

    def open_segments():
        return sum(each._page_count is not None for each in session.channels[1].segments)

    at_first = open_segments()
    assert session.gaps() == []
    assert open_segments() - at_first <= most_segments
