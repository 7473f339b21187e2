"""What a password protects in the source, it protects in the copy."""

import numpy as np
import oracles
import pytest
from support import SECOND, START, Sample, noise, write_session

import medio
from medio.clock import DAY
from medio.med import Passwords, Writer

PASSWORDS = Passwords("one", "two", exponent=10)


def readable_at_level_1(path):
    session = medio.open(path, "one")
    return {each.text for each in session.records} | {session.segment_description(1)}


def test_a_mef_copy_tells_level_1_the_time_of_day_and_not_the_date(tmp_path):
    sample = Sample("mef3/mef3io_encrypted")  # It stores true times.
    source = sample.open()
    medio.convert(source, tmp_path / "a.medd")
    copy = medio.open(tmp_path / "a.medd", sample.passwords["level_1"])
    assert copy.start_time == source.clock.wall(source.start_time) % DAY


def test_a_level_2_span_that_describes_a_segment_stays_at_level_2(tmp_path):
    source = write_session(tmp_path / "a.medd", {"A": noise(2560)}, passwords=PASSWORDS)
    for file in [*source.glob("*.r[di]*"), *source.glob("*.ticd/*.r[di]*")]:  # As if no Sgmt had been written.
        file.unlink()
    medio.open(source, "two").describe_segment(1, "Jane's night")
    assert "Jane's night" not in readable_at_level_1(source)
    medio.convert(source, first := tmp_path / "b.medd", password="two")
    medio.convert(first, second := tmp_path / "c.medd", password="two")  # Now from a Sgmt record at level 2.
    for copy in (first, second):
        assert "Jane's night" not in readable_at_level_1(copy)
        assert medio.open(copy, "two").segment_description(1) == "Jane's night"
    assert oracles.dhn_samples(second, {"A": 2560}, "one") == {"A": noise(2560).tolist()}
    notices = medio.convert(second, tmp_path / "d.medd", password="one")
    assert "Locked descriptions of segments were left out." in notices


@pytest.mark.parametrize("password", ["one", "two"])
def test_repair_keeps_a_level_2_description_and_its_level(password, tmp_path):
    with Writer(path := tmp_path / "a.medd", START, passwords=PASSWORDS) as writer:
        writer.describe_segment("Jane's night", encryption=2)
        writer.add_channel("A", 256).write(noise(2560))
    data = next(path.rglob("*.tdat"))
    data.write_bytes(data.read_bytes()[:-100])
    assert medio.plan_repair(path, password).apply() == []
    assert "Jane's night" not in readable_at_level_1(path)
    assert medio.open(path, "two").segment_description(1) == "Jane's night"


def test_descriptions_in_level_2_metadata_stay_at_level_2(tmp_path):
    options = {"description": "Jane's stay", "passwords": PASSWORDS, "technical_encryption": 2}
    source = write_session(tmp_path / "a.medd", {"A": noise(256)}, **options)
    medio.convert(source, tmp_path / "b.medd", password="two")
    with pytest.raises(medio.PasswordError):
        medio.open(tmp_path / "b.medd", "one")
    assert medio.open(tmp_path / "b.medd", "two").description == "Jane's stay"


@pytest.mark.parametrize("options", [{}, {"deidentify": True, "keep_text": True, "passwords": PASSWORDS}])
def test_marks_at_level_2_or_at_no_stated_level_are_locked_at_level_1(options, tmp_path):
    source = write_session(tmp_path / "a.medd", {"A": noise(256)}, passwords=PASSWORDS)
    records = [medio.Seizure(START, text="secret", encryption=2), medio.Note(START, "secret too")]
    records.append(medio.Note(START, "for all", encryption=1))
    medio.convert(source, tmp_path / "b.medd", password="two", records=records, **options)
    assert readable_at_level_1(tmp_path / "b.medd") == {"", "for all"}


@pytest.mark.parametrize("name", ["med/enc10", "med/enc11", "mef3/pymef_encrypted", "mef2/data_encrypted"])
@pytest.mark.parametrize("level", [1, 2])
def test_a_clip_stays_encrypted(name, level, tmp_path):
    sample = Sample(name)
    source = sample.open(level)
    start, end, channel = source.start_time + 1_234_567, source.start_time + 5 * SECOND, source.channels[1]
    medio.convert(source, tmp_path / "a.medd", start_time=start, end_time=end, channels=[channel.name])
    with pytest.raises(medio.PasswordError):
        medio.open(tmp_path / "a.medd")
    (clip,) = medio.open(tmp_path / "a.medd", sample.passwords[f"level_{level}"]).channels
    assert np.array_equal(clip.read_counts(), channel.read_samples(start, end).counts)
    assert clip.segments[0].block_encryption() == channel.segments[0].block_encryption()
