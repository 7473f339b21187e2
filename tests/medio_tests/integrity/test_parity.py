"""Repair restores files from parity, and only from parity that can be trusted."""

import random

import pytest
from support import SECOND, Sample, contents, flip

import medio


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
        if fault == "stale":
            path.write_bytes(data)
        else:
            flip(path, 1050)
    assert "parity" in medio.verify(sample.path)[0].message
    flip(sample.path / next(each for each in session.records if each == note).origin.file, offset)
    plan = medio.plan_repair(sample.path)
    assert fault in plan.refusals[0]
    plan.apply()
    assert note in sample.open().records
