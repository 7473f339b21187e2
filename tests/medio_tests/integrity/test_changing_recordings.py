"""Files that grow, go or come back while the recording is open."""

import shutil
from pathlib import Path

import numpy as np
import pytest
from support import START, Sample, digest, noise

import medio
from medio.med import Writer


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
