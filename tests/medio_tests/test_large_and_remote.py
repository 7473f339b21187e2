"""Recordings that are long or lie on a share: little is opened, and an outage is no damage."""

import os
import shutil

import numpy as np
import pytest
from support import SECOND, START, Sample, digest, noise, write_session

import medio
from medio.blocks import segment
from medio.med import Writer
from medio.storage import files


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
