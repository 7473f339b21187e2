"""Record files and segments that are lost are named, and no mark spoils what could bring them back."""

import shutil
from collections import Counter

import oracles
import pytest
from support import SECOND, START, Sample, add_note, contents, noise, texts

import medio
from medio.med import Writer

HARMS = ["empty", "cut", "zeroed", "missing", "missing with its index"]


def harm(file, how):
    data = file.read_bytes()
    if how.startswith("missing"):
        file.unlink()
        if how != "missing":
            file.with_suffix(".ridx").unlink()
        return
    is_med = data[32:36] == b"rdat"
    first = int.from_bytes(data[1028:1032], "little") if is_med else 24 + int.from_bytes(data[1036:1040], "little")
    kept = data[: 1024 + first]
    file.write_bytes({"empty": b"", "cut": kept, "zeroed": kept.ljust(len(data), b"\0")}[how])


@pytest.mark.parametrize("how", HARMS[:4])
@pytest.mark.parametrize(
    ("name", "pattern"),
    [
        ("med/plain10", "*.recd/*_s0001.rdat"),
        ("med/enc11", "Fp1.ticd/*.rdat"),
        ("mef3/pymef_plain", "*.rdat"),
        ("mef3/pymef_encrypted", "*.timd/*.rdat"),
    ],
)
def test_lost_records_are_reported_until_a_repair_accepts_the_loss(name, pattern, how, tmp_path):
    sample = Sample(name, tmp_path)
    harm(file := sorted(sample.path.glob(pattern))[0], how)
    for _ in ("before a mark", "after it"):
        session = sample.open()
        assert session.records
        assert {problem.file for problem in session.store.problems} == {str(file)} <= {p.file for p in session.problems}
        assert str(file) in [problem.file for problem in medio.verify(session)]
        add_note(sample, "new")
    plan = medio.plan_repair(sample.open())
    assert "lost" in " ".join(plan.steps)
    assert (plan.apply(), texts(sample).count("new")) == ([], 2)


def test_a_lost_table_of_segments_is_made_anew_for_the_reference_library(tmp_path):
    sample = Sample("med/nocrc10", tmp_path)
    harm(sorted(sample.path.glob("*.ticd/*.rdat"))[0], "empty")
    assert medio.plan_repair(sample.path).apply() == []
    tables = Counter(
        each.origin.channel for each in sample.open().records if each.type == "Sgmt" and each.origin.channel
    )
    assert list(tables.values()) == [2, 2]


@pytest.mark.parametrize(("name", "pattern"), [("mef2/plain", "*.maf"), ("mef3/pymef_plain", "*.r[di][ad]?")])
def test_a_file_that_held_our_marks_is_missed_though_no_index_is_left(name, pattern, tmp_path):
    sample = Sample(name, tmp_path)
    add_note(sample, "ours")
    for file in sample.path.glob(pattern):
        file.unlink()
    assert "is missing" in medio.verify(sample.open())[0].message


def test_an_empty_maf_is_reported_and_the_problem_passes_when_it_is_put_back(tmp_path):
    sample = Sample("mef2/plain", tmp_path)
    maf = sample.path / "plain.maf"
    sound = maf.read_bytes()
    maf.write_bytes(b"")
    session = sample.open()
    assert (session.records, "is empty" in session.problems[0].message) == ([], True)
    maf.write_bytes(sound)
    assert (session.store.refresh(), len(session.records), session.problems) == (True, 5, [])


@pytest.mark.parametrize("how", HARMS)
@pytest.mark.parametrize("name", ["med/prty10", "med/prty11"])
def test_no_mark_spoils_the_parity_that_can_restore_a_record_file(name, how, tmp_path):
    sample = Sample(name, tmp_path)
    for number in range(30):  # So that the lost file is the longest under its parity.
        add_note(sample, f"mark {number}")
    expected, file = Counter(sample.open().records), next(sample.path.glob("*.recd/*_s0001.rdat"))
    harm(file, how)
    session = sample.open()
    assert (bool(session.records), [problem.file for problem in session.problems]) == (True, [str(file)])
    with pytest.raises(medio.ReadOnlyError, match="a repair must first"):
        add_note(sample, "in the damaged file")
    session.store.apply([(None, elsewhere := medio.Note(session.end_time - 1, "in another file"))])
    assert medio.plan_repair(sample.path).apply() == []
    assert Counter(sample.open().records) == expected + Counter([elsewhere])
    add_note(sample, "now it goes in")


def three_segments(path, **options):
    with Writer(path, START, **options) as writer:
        channels = [writer.add_channel(name, 100) for name in ("F7", "T7")]
        for number in range(3):
            writer.start_segment(START + number * 10 * SECOND)
            for channel in channels:
                channel.write(noise(1000, number))
    return path


@pytest.mark.parametrize(("number", "has_table"), [(1, True), (2, True), (3, True), (2, False)])
def test_a_lost_segment_folder_is_named_with_its_time(number, has_table, tmp_path):
    path = three_segments(tmp_path / "a.medd")
    shutil.rmtree(folder := path / "T7.ticd" / f"T7_s{number:04}.tisd")
    if not has_table:
        for file in list(path.glob("T7.ticd/T7.r*")):
            file.unlink()
    session, start = medio.open(path), START + (number - 1) * 10 * SECOND
    assert session.records
    for problems in (session.problems, medio.verify(path)):
        found = [(each.file, each.channel, each.start_time, each.end_time) for each in problems]
        assert found == [(str(folder), "T7", start, start + 10 * SECOND)]


@pytest.mark.parametrize("version", ["1.0", "1.1"])
def test_parity_brings_back_a_lost_segment_folder(version, tmp_path):
    path = three_segments(tmp_path / "a.medd", parity=True, version=version)
    sound = contents(path)
    shutil.rmtree(path / "T7.ticd" / "T7_s0002.tisd")
    assert (medio.plan_repair(path).apply(), contents(path)) == ([], sound)


def test_a_lost_mef_3_segment_is_named(tmp_path):
    sample = Sample("mef3/pymef_encrypted", tmp_path)
    shutil.rmtree(next(sample.path.glob("Fp1.timd/*0.segd")))
    assert [(each.channel, "Segment 0" in each.message) for each in medio.verify(sample.open())] == [("Fp1", True)]


def test_the_reference_library_opens_a_session_after_a_mark_went_into_an_emptied_file(tmp_path):
    sample = Sample("med/enc10", tmp_path)
    harm(next(sample.path.glob("*.recd/*_s0001.rdat")), "empty")
    add_note(sample, "new")
    assert "new" in [each.get("text") for each in oracles.dhn_records(sample.path, sample.password)]


def test_the_sessions_lost_pair_is_noticed_once_a_mark_was_saved_elsewhere(tmp_path):
    sample = Sample("med/plain10", tmp_path)
    add_note(sample, "new")
    harm(file := sample.path / "plain10.rdat", "missing with its index")
    assert [problem.file for problem in medio.verify(sample.open())] == [str(file)]
    assert medio.plan_repair(sample.open()).apply() == []


@pytest.mark.parametrize("how", HARMS)
@pytest.mark.parametrize("is_marked_again", [False, True])
def test_a_restore_recovers_from_the_original_what_damage_took(how, is_marked_again, tmp_path):
    sample = Sample("mef3/pymef_plain", tmp_path)
    original = Counter(sample.open().records)
    add_note(sample, "new")
    harm(sample.path / "pymef_plain.rdat", how)
    if is_marked_again:
        add_note(sample, "after the damage")
    store = sample.open().store
    assert "lost to damage come back" in store.plan_restore().summary
    store.restore_originals()
    assert Counter(each for each in sample.open().records if not each.damaged) == original
    assert not store.plan_restore()
