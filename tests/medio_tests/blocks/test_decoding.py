"""Blocks of several channels in one call."""

import numpy as np
import pytest
from support import ALL, Sample, digest, flip

import medio
from medio import limits
from medio.blocks import decoding
from medio.blocks.segment import plausible
from medio.blocks.table import BLOCK
from medio.codecs.status import BAD_CHECKSUM, NAN
from medio.samples import decode_together


def parts_of(session):
    return [
        (segment, segment.blocks(page))
        for channel in session.channels
        for segment in channel.segments
        for page in range(segment.page_count)
    ]


def decoded(parts):
    return [samples for group in decode_together(parts) for samples in group]


@pytest.mark.parametrize("name", ALL)
def test_all_channels_together_give_the_expected_samples(name):
    sample = Sample(name)
    parts = parts_of(sample.open())
    found = [(segment.channel_name, each.counts) for (segment, _), each in zip(parts, decoded(parts), strict=True)]
    for expected in sample.expected["channels"]:
        counts = np.concatenate([counts for channel, counts in found if channel == expected["name"]])
        # The expected values have MEF 2's own 24-bit codes for NaN and the infinities.
        special = np.abs(counts.astype(np.int64)) >= 2**31 - 1 if "mef2" in name else False
        assert digest(np.where(special, counts - np.sign(counts) * (2**31 - 2**23), counts)) == expected["sha256"]


@pytest.mark.parametrize("name", ["med/plain10", "med/enc10", "mef3/pymef_encrypted", "mef2/data_encrypted"])
def test_damage_stays_in_its_own_channel_and_block(name, tmp_path):
    sample = Sample(name, tmp_path)
    parts = parts_of(sample.open())
    whole, (segment, blocks) = decoded(parts), parts[-1]
    flip(tmp_path / segment.data_path, blocks[0]["offset"] + blocks[0]["length"] - 20)
    found = decoded(parts_of(sample.open()))
    whole[-1].counts[: blocks[0]["count"]], whole[-1].status[0] = NAN, BAD_CHECKSUM
    for ours, expected in zip(found, whole, strict=True):
        assert np.array_equal(ours.counts, expected.counts) and np.array_equal(ours.status, expected.status)


def test_groups_are_bounded(monkeypatch):
    parts = [(segment, blocks[:1]) for segment, blocks in parts_of(Sample("med/plain10").open())]
    assert len(list(decode_together(parts))) == 1
    monkeypatch.setattr(decoding, "_SAMPLES_TOGETHER", 1)
    assert [len(group) for group in decode_together(parts)] == [1] * len(parts)


def test_a_part_beyond_the_limit_is_refused_before_memory_is_taken():
    segment, blocks = parts_of(Sample("med/plain10").open())[0]
    claimed = np.repeat(blocks[:1], 200)
    claimed["count"] = limits.BLOCK_SAMPLES
    with pytest.raises(medio.UnsupportedError, match=f"channel {segment.channel_name} holds more than"):
        decoded([(segment, claimed)])


def test_the_plausible_entries_of_a_table_are_in_file_order():
    blocks = np.zeros(6, BLOCK)
    blocks["offset"], blocks["length"] = [1024, 5720, 2000, 2600, 3112, 6300], 500
    assert blocks["offset"][plausible(blocks, 1024, 56, 10_000)].tolist() == [1024, 5720, 6300]
