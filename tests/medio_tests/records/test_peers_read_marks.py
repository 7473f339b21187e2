"""Every other reader of a format opens what we marked, and level 1 learns no date from it."""

import json
import shutil
import struct
from collections import Counter
from xml.etree import ElementTree

import oracles
import pytest
from support import DATA, SECOND, Sample, add_note, contents

import medio
from medio import Note, Seizure, Span, cli


def bare_and_full_marks(session, level=None):
    at, names = session.start_time + SECOND, [channel.name for channel in session.channels[:2]]
    details = {"onset_kind": "focal", "classification": "Focal", "reviewer": "AB"}
    marks = [
        Note(at),
        Note(at + 1000, "a span é", at + SECOND),
        Seizure(at + 2000),
        Seizure(at + 3000, at + SECOND),
        Seizure(at + 4000, at + 2 * SECOND, "all of it", names, **details),
    ]
    session.store.apply([(None, mark.changed(encryption=level)) for mark in marks])
    return marks


def mne_annotations(sample):
    script = """import mne
found = mne.io.read_raw_mef(path, password=password).annotations
finish([[each["description"], each["onset"], each["duration"]] for each in found])"""
    return oracles.ask("pymef", sample.path, sample.password, script)


@pytest.mark.parametrize(
    ("name", "level"),
    [("mef3/mef_3p0", None), ("mef3/mef_3p0", 1), ("mef3/pymef_lossy", None), ("mef3/mef3io_encrypted", None)],
)
def test_pymef_mef3io_and_mne_read_marks_with_no_optional_field_and_with_all(name, level, tmp_path):
    sample = Sample(name, tmp_path)
    session = sample.open()
    marks = bare_and_full_marks(session, level)
    assert set(marks) <= set(sample.open().records)
    expected = {(mark.type, mark.time + session.time_offset) for mark in marks}
    for read in (oracles.pymef_records, oracles.mef3io_records):
        found = {(each["type"], each["time"]): each for each in read(sample.path, sample.password)}
        assert expected <= found.keys()
        plain, full = (found["Seiz", mark.time + session.time_offset] for mark in marks[3:])
        assert (plain["duration"], full["annotation"]) == (SECOND - 3000, "all of it [type: Focal]")
        assert [each["name"] for each in full["channels"]] == marks[4].channels
        if read is oracles.mef3io_records or not level:
            assert full["latest_offset"] == marks[4].end_time + session.time_offset
    if name != "mef3/mef3io_encrypted":
        seizures = [each[1:] for each in mne_annotations(sample) if each[0].startswith("Seiz")]
        assert seizures == [pytest.approx(each) for each in ([1.002, 0], [1.003, 0.997], [1.004, 1.996])]


@pytest.mark.parametrize(("name", "level"), [("med/var_sf", None), ("med/enc10", 1), ("med/prty10", None)])
def test_the_med_reference_lists_marks_with_no_optional_field_and_with_all(name, level, tmp_path):
    sample = Sample(name, tmp_path)
    session = sample.open()
    marks = bare_and_full_marks(session, level)
    session.store.apply([(None, span := Span(session.start_time + 77, "", session.end_time))])
    session.describe_segment(2, "private", private=True)
    listed = {(each["type_string"], each["start_time"]) for each in oracles.dhn_records(sample.path, sample.password)}
    assert {(mark.type, mark.time) for mark in (*marks, span)} <= listed


def test_a_plain_xml_parser_finds_the_marks_of_a_maf(tmp_path):
    """No peer that reads MAF can be installed, so this stands in for one."""

    sample = Sample("mef2/plain", tmp_path)
    marks = bare_and_full_marks(sample.open())
    events = ElementTree.parse(sample.path / "plain.maf").iter("Event")
    spans = {(event[0].get("onset"), event[0].get("offset")) for event in events}
    assert {(str(mark.time), mark.end_time and str(mark.end_time)) for mark in marks} <= spans


@pytest.fixture
def crashing(tmp_path):
    """A recording with a plain seizure at level 2, and one with channels at level 1, from the first release."""
    sample = Sample("mef3/pymef_encrypted", tmp_path)
    shutil.copytree(DATA / "marked-1" / sample.path.name, sample.path, dirs_exist_ok=True)
    return sample


@pytest.mark.parametrize("way", ["save", "repair"])
def test_the_first_releases_seizures_are_mended(way, crashing):
    before = Counter(crashing.open().records)
    assert "pymef and MNE crash" in medio.verify(crashing.open(1))[0].message
    if way == "save":
        add_note(crashing, "any mark")
    else:
        assert "needs level 2" in medio.plan_repair(crashing.open(1)).refusals[0]
        assert medio.plan_repair(crashing.open()).apply() == []
    session = crashing.open()
    assert (before <= Counter(session.records), medio.verify(session)) == (True, [])
    assert "plain" in [each.get("annotation") for each in oracles.pymef_records(crashing.path, crashing.password)]
    assert true_times_in(next(each for each in session.records if each.text == "level 1"), session) == []


def true_times_in(record, session):
    """In its header, and in its body as level 1 can decrypt it."""
    stored = record.origin.stored
    clear = stored[:24] + session.context.keys.reveal(stored[24:], record.encryption)
    values = struct.unpack(f"<{len(clear) // 8}q", clear)
    return [value for value in values if 0 <= value - session.time_offset <= session.end_time]


@pytest.mark.parametrize("level", [0, 1])
def test_a_mark_that_level_1_can_open_holds_no_true_time(level, tmp_path):
    sample = Sample("mef3/pymef_encrypted", tmp_path)
    session = sample.open()
    marks = bare_and_full_marks(session, level)
    session.store.apply([(None, Note(0, "at the offset", encryption=level))])
    ours = [each for each in sample.open().records if each in marks or each.text == "at the offset"]
    assert [true_times_in(each, session) for each in ours] == [[]] * 6
    assert set(marks) <= set(sample.open(1).records)


def test_level_1_is_shown_no_true_time_of_other_programs_records(capsys, monkeypatch):
    sample = Sample("mef3/pymef_encrypted")
    monkeypatch.setattr("medio.support.terminal.read_password", lambda *_: "tech-key")
    assert cli.main(["records", "list", str(sample.path), "--json", "--password-stdin"]) == 0
    listed, numbers = capsys.readouterr().out, []
    json.loads(listed, parse_int=lambda text: numbers.append(abs(int(text))))
    assert {"Seiz", "Epoc", "Curs"} <= {each["type"] for each in json.loads(listed)}
    assert not [each for each in numbers if abs(each - sample.expected["recording_time_offset"]) < 10**11]


def test_each_channels_own_onset_survives_an_edit_at_level_1(tmp_path):
    sample = Sample("mef3/pymef_encrypted", tmp_path)
    low, before = sample.open(1), contents(tmp_path)
    seizure = next(each for each in low.records if len(getattr(each, "channels", ())) == 3)
    low.store.apply([(seizure, seizure.changed(text="changed"))])
    entries = next(each for each in sample.open().records if each.text == "changed").fields["channels"]
    assert ([-each["onset"] - seizure.time for each in entries], contents(tmp_path) != before) == (
        [0, 250_000, 500_000],
        True,
    )
