"""Repair rebuilds a lost index, and closes an interrupted recording."""

import random
import shutil
from pathlib import Path

import numpy as np
import oracles
import pytest
from support import START, Sample, contents, copy, digest, flip, noise

import medio
from medio.med import Writer
from medio.med import header as headers


def interrupt(path, chance):
    """Leave the last segment as a power cut would: no counts, CRCs, terminal entries or Sgmt, and each file cut."""
    for file in [*path.rglob("*.tisd/*_s0002.t*"), *path.glob("*.r[di]*"), *path.glob("*.ticd/*.r[di]*")]:
        data = file.read_bytes()
        header = headers.sealed(headers.changed(data, entries=0, end_time=-(2**63)), 0)
        end = len(data) - headers.ENTRY_BYTES if file.name.endswith("idx") else len(data)
        file.write_bytes(header + data[1024 : end if file.suffix == ".tmet" else chance.randint(1024, end)])


@pytest.mark.parametrize("harm", ["missing", "flipped", "cut"])
@pytest.mark.parametrize(
    "name",
    ["med/plain10", "med/enc11", "mef3/pymef_encrypted", "mef3/meflib_blocks", "mef2/gaps", "mef2/data_encrypted"],
)
def test_a_lost_index_is_rebuilt_in_memory_and_by_repair(name, harm, tmp_path):
    sample = Sample(name, tmp_path)
    session = sample.open()
    expected = [(digest(each.read_counts()), each.runs) for each in session.channels]
    first = session.channels[0].segments[0]
    if "mef2" in name:
        index, at = Path(first.path), first.values["index_offset"]
    else:
        index, at = Path(first.index_path), 1024
    if harm == "flipped":
        flip(index, at + (24 + 9 if "mef2" in name else 1))
    elif harm == "missing" and "mef2" not in name:
        index.unlink()
    else:
        index.write_bytes(index.read_bytes()[: at + 60 if harm == "cut" else at])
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
        complete = {}
        for name, blocks in tables.items():
            size = next(path.rglob(f"{name}_s0002.tdat")).stat().st_size
            is_whole = blocks["offset"] + blocks["length"] <= size
            complete[name] = 1000 + int(blocks["count"][is_whole].sum())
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
