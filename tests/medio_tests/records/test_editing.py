"""The same editing tests over MED, MEF 3 and MEF 2, and what the other implementations read afterwards."""

import shutil
from collections import Counter

import oracles
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import ALL, ONE_OF_EACH, SECOND, Sample, contents

import medio
from medio import Note, Seizure, Span
from medio.med import parity
from medio.records.types import split_tags, with_tags
from medio.storage.files import Files

WRITABLE = [name for name in ALL if "archive" not in name]


def marks_for(session):
    start, channel = session.start_time, session.channels[0].name
    return [
        Note(start + SECOND, 'Zoë: <b>"dizzy"</b> & 密\nsecond line'),
        Note(start + SECOND, "a span [type: not a tag]", start + 2_500_001),
        Seizure(start + 2 * SECOND, start + 3 * SECOND, "plain"),
        Seizure(start + 2 * SECOND, None),
        Seizure(
            session.end_time - SECOND,
            session.end_time,
            "all [of it]",
            [channel],
            onset_kind="focal",
            classification="Focal impaired consciousness",
            reviewer='Dr "A"; B',
        ),
    ]


def channel_details(marks):
    """What seizures store about their channels beyond the names."""
    seizures = [mark for mark in marks if isinstance(mark, Seizure) and mark.channels]
    keys = ("channels", "timestamps", "marker_name_2")
    return Counter(repr(seizure.fields.get(key)) for seizure in seizures for key in keys)


def add(session, *marks):
    with session.edit() as edit:
        for mark in marks:
            edit.add(mark)


@pytest.mark.parametrize("name", WRITABLE)
def test_marks_are_added_changed_and_removed_and_nothing_else_changes(name, tmp_path):
    sample = Sample(name, tmp_path)
    session, before = sample.open(), contents(tmp_path)
    original, marks = session.records, marks_for(session)
    add(session, *marks)
    assert Counter(sample.open().records) == Counter(session.records) == Counter(original + marks)
    moved = marks[2].changed(time=session.end_time - 2 * SECOND, end_time=session.end_time, text="moved")
    with session.edit() as edit:
        edit.replace(marks[2], moved)
        edit.remove(marks[0])
    reopened = sample.open()
    assert Counter(reopened.records) == Counter([*original, marks[1], moved, *marks[3:]])
    assert {each.origin.stored for each in original} <= {each.origin.stored for each in reopened.records}
    after = contents(tmp_path)
    assert all(after[file] == data for file, data in before.items() if not file.endswith((".rdat", ".ridx", ".maf")))
    assert medio.verify(reopened) == []
    reopened.store.restore_originals()
    assert contents(tmp_path) == before


@pytest.mark.parametrize("name", ONE_OF_EACH)
def test_every_stored_note_and_seizure_can_be_changed_and_removed(name, tmp_path):
    sample = Sample(name, tmp_path)
    session = sample.open()
    editable = [each for each in session.records if isinstance(each, Note | Seizure)]
    with session.edit() as edit:
        for each in editable:
            edit.replace(each, each.changed(text="changed"))
    changed = [each for each in sample.open().records if isinstance(each, Note | Seizure)]
    assert Counter((each.changed(text="changed"), each.origin.channel) for each in editable) == Counter(
        (each, each.origin.channel) for each in changed
    )
    assert channel_details(editable) == channel_details(changed)
    with session.edit() as edit:
        for each in changed:
            edit.remove(each)
    assert not any(isinstance(each, Note | Seizure) for each in sample.open().records)
    assert medio.verify(session) == []


@pytest.mark.parametrize("name", ONE_OF_EACH)
def test_a_refused_or_abandoned_edit_writes_nothing(name, tmp_path):
    session = Sample(name, tmp_path).open()
    before, start = contents(tmp_path), session.start_time
    for bad in (
        Note(start, "a\0b"),
        Note(-1, "x"),
        Seizure(start + 5, start),
        Seizure(start, onset_kind="odd"),
        medio.Record(start, type="SyLg"),
    ):
        with pytest.raises(medio.MedioError):
            add(session, Note(start, "good"), bad)
    with pytest.raises(RuntimeError), session.edit() as edit:
        edit.add(Note(start, "good"))
        raise RuntimeError("The script fails before the edit ends.")
    assert contents(tmp_path) == before


@pytest.mark.parametrize("name", ["med/enc10", "med/enc11", "mef3/mef3io_encrypted", "mef3/pymef_encrypted"])
def test_marks_take_the_highest_level_and_locked_ones_survive(name, tmp_path):
    sample = Sample(name, tmp_path)
    low, high = sample.open(1), sample.open(2)
    original, time = high.records, high.start_time + SECOND
    marks = [
        Note(time, "second secret"),
        Seizure(time, time + SECOND, "first secret"),
        Note(time, "in clear", encryption=0),
    ]
    add(high, marks[0])
    add(low, *marks[1:])
    assert Counter(sample.open(2).records) == Counter(original + marks)
    assert [next(each.encryption for each in sample.open(2).records if each == mark) for mark in marks] == [2, 1, 0]
    everything = b"".join(contents(tmp_path, hidden=True).values())
    assert b"secret" not in everything
    with pytest.raises(medio.PasswordError), low.edit() as edit:
        edit.remove(next(each for each in low.records if each.locked))
    with pytest.raises(medio.PasswordError):
        add(low, Note(time, "x", encryption=2))


@pytest.mark.parametrize("name", ["med/var_sf", "med/enc10", "med/prty10"])
def test_the_reference_library_lists_our_marks(name, tmp_path):
    sample = Sample(name, tmp_path)
    session = sample.open()
    start, end = session.start_time, session.end_time
    before = oracles.dhn_records(sample.path, sample.password)
    add(
        session,
        Note(end - 777, "Zoë woke"),
        Seizure(start + 1234, start + SECOND),
        Seizure(start + 5678, None, channels=["A"]),
        Span(start + 99, "run", end),
    )
    session.describe_segment(2, "night")
    listed = oracles.dhn_records(sample.path, sample.password)
    found = {each["start_time"]: each for each in listed}
    assert len(listed) == len(before) + 4
    assert found[end - 777]["text"] == "Zoë woke"
    assert [(found[start + at]["type_string"], found[start + at]["version_string"]) for at in (1234, 5678)] == [
        ("Seiz", "1.000"),
        ("Seiz", "2.000"),
    ]
    assert (found[start + 99]["description"], found[start + 99]["end_time"]) == ("run", end - 1)
    assert [
        each["description"] for each in listed if each.get("segment_number") == 2 and each["type_string"] == "Sgmt"
    ] == ["night"]


def test_pymef_and_mef3io_read_our_marks(tmp_path):
    sample = Sample("mef3/mef_3p0", tmp_path)
    session = sample.open()
    start, offset = session.start_time, session.time_offset
    kept, gone, old = (
        Note(start + SECOND, "kept é"),
        Note(start + 2 * SECOND, "gone"),
        Seizure(start + 3 * SECOND, start + 4 * SECOND),
    )
    add(session, kept, gone, old)
    stored = session.records[0].origin.stored
    with session.edit() as edit:
        edit.remove(gone)
        edit.replace(
            old, Seizure(start + 5 * SECOND, start + 9 * SECOND, "changed", ["Left_Central-Ref"], onset_kind="focal")
        )
    assert session.records[0].origin.stored == stored
    for read in (oracles.pymef_records, oracles.mef3io_records):
        note, seizure = read(sample.path, sample.password)
        assert (note["type"], note["time"], note["text"]) == ("Note", offset + start + SECOND, "kept é")
        assert (seizure["type"], seizure["time"]) == ("Seiz", offset + start + 5 * SECOND)
        assert (seizure["earliest_onset"], seizure["latest_offset"], seizure["duration"]) == (
            seizure["time"],
            offset + start + 9 * SECOND,
            4 * SECOND,
        )
        assert (seizure["annotation"], seizure["channels"][0]["name"]) == ("changed", "Left_Central-Ref")


@pytest.mark.parametrize("name", ["med/prty10", "med/prty11"])
def test_parity_is_rebuilt_exactly_as_the_reference_makes_it(name):
    root, files = Sample(name).path, Files()
    for file, members in parity.groups(files, str(root)).items():
        if file.endswith((".rdat", ".ridx")):
            assert parity.updates(files, str(root), {members[0]: (root / members[0]).read_bytes()}) == {
                file: (root / file).read_bytes()
            }


@pytest.mark.parametrize("name", ["med/enc10", "med/enc11", "med/prty11", "med/bare11"])
def test_a_segments_description_changes_and_its_other_fields_stay(name, tmp_path):
    sample = Sample(name, tmp_path)

    def table(session):
        own = (each for each in session.records if isinstance(each, Span) and each.describes_segment)
        return [(each.origin.file, each.origin.version, each.encryption, {**each.fields, "text": ""}) for each in own]

    before = table(sample.open())
    for text in ("Nacht Ä", "x"):
        sample.open().describe_segment(2, text)
        assert sample.open().segment_description(2) == text
    session = sample.open()
    assert Counter(map(repr, table(session))) == Counter(map(repr, before))
    assert all(
        each.text == "x"
        for each in session.records
        if isinstance(each, Span) and each.describes_segment and each.fields["segment_number"] == 2
    )
    assert medio.verify(session) == []


def test_mef_refuses_what_it_cannot_store(tmp_path):
    session = Sample("mef3/pymef_plain", tmp_path).open()
    with pytest.raises(medio.UnsupportedError, match=r"MEF 3\.0"):
        add(session, Span(session.start_time, "x", session.end_time))


def test_renamed_sessions_keep_one_set_of_record_files(tmp_path):
    med = Sample("med/plain10", tmp_path).path.rename(tmp_path / "new.medd")
    add(session := medio.open(med), Note(session.end_time - 1, "x"))
    assert [path.name for path in med.glob("*.recd")] == ["plain10.recd"]
    mef = Sample("mef3/pymef_plain", tmp_path).path.rename(tmp_path / "new.mefd")
    expected = [*(session := medio.open(mef)).records, Note(session.start_time, "x")]
    add(session, expected[-1])
    assert sorted(path.name for path in mef.glob("*.r*")) == [
        "new.rdat",
        "new.ridx",
        "pymef_plain.rdat.bak",
        "pymef_plain.ridx.bak",
    ]
    assert Counter(medio.open(mef).records) == Counter(session.records) == Counter(expected)


@pytest.mark.parametrize("part", ["Fp1.ticd", "Fp1.ticd/Fp1_s0002.tisd"])
@pytest.mark.parametrize("alone", [True, False])
def test_a_channel_or_segment_opened_alone_takes_marks(part, alone, tmp_path):
    path = Sample("med/plain10", tmp_path).path / part
    path = shutil.move(path, tmp_path) if alone else path
    add(session := medio.open(path), note := Note(session.start_time + 1, "here"))
    assert note in medio.open(path if alone else tmp_path / "plain10.medd").records


def test_a_read_only_recording_is_not_written(tmp_path):
    sample = Sample("med/plain10", tmp_path)
    sample.path.chmod(0o555)
    with pytest.raises(medio.ReadOnlyError, match="read-only"):
        add(session := sample.open(), Note(session.start_time, "x"))
    assert not (sample.path / ".medtrace").exists()


TEXTS = st.one_of(
    st.text(max_size=20),
    st.lists(st.sampled_from(["[", "]", " ", '"', "; ", "type: ", "a", "\\", "duration: 1 s", "\n"])).map("".join),
)


@given(TEXTS, TEXTS)
def test_tags_and_text_come_apart_again(text, value):
    assert split_tags(with_tags(text, type=value)) == (text, {"type": value} if value else {})
