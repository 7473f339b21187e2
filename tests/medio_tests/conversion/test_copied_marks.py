"""The times within a mark follow it into the copy."""

import struct

import pytest
from support import SECOND, Sample, noise

import medio
from medio.clock import DAY, Zone
from medio.med import Writer, bodies
from medio.records import Origin
from medio.storage.crypto import Keys


def stored_record(kind, version, time, body):
    return bodies.parse(bodies.assemble(kind, version, time, body, 0, Keys()), Origin(""), Keys(), 0)


def test_times_within_marks_follow_a_new_offset_and_the_cut_of_a_clip(tmp_path):
    offset, start = 2**47, 1_559_262_511_768_128  # A stored time above the offset, as in pymef's files.
    entries = [
        {"name": "A", "onset_time": start + SECOND, "offset_time": start + 6 * SECOND},
        {"name": "B", "onset_time": start + 2 * SECOND, "offset_time": start + 5 * SECOND},
    ]
    bands = [start + 3 * SECOND, 0, 0, 0, start + 4 * SECOND, 0, 0, 0]
    with Writer(tmp_path / "a.medd", start, time_offset=offset, zone=Zone(-18000)) as writer:
        for name in "AB":
            writer.add_channel(name, 100).write(noise(1000))
        writer.add_record(
            medio.Seizure(start + SECOND, start + 6 * SECOND, "", ["A", "B"], fields={"channels": entries})
        )
        writer.add_record(stored_record("EDFA", "1.0", start, struct.pack("<q5s", 9 * SECOND, b"long")))
        writer.add_record(stored_record("Epoc", "2.0", start, struct.pack("<qB39x", start + 30 * SECOND, 2)))
        writer.add_record(stored_record("HFOc", "1.2", bands[0], struct.pack("<q8x8q16x", bands[4], *bands)))
    medio.convert(tmp_path / "a.medd", tmp_path / "b.medd", start_time=start + SECOND, end_time=start + 8 * SECOND)
    copy = medio.open(tmp_path / "b.medd")
    found = {each.type: each for each in copy.records}

    def second(time):
        return (time + copy.time_offset - start - offset) / SECOND

    assert copy.start_time < DAY
    assert [(second(found[kind].time), second(found[kind].end_time)) for kind in ("Seiz", "EDFA", "Epoc", "HFOc")] == [
        (1, 6),
        (1, 8),
        (1, 8),
        (3, 4),
    ]
    assert [(second(each["onset_time"]), second(each["offset_time"])) for each in found["Seiz"].fields["channels"]] == [
        (1, 6),
        (2, 5),
    ]
    oscillation = found["HFOc"].fields
    assert (second(oscillation["band_1_start"]), second(oscillation["band_1_end"])) == (3, 4)
    assert oscillation["band_2_start"] == 0


@pytest.mark.parametrize(
    ("name", "entries", "name_field"),
    [("mef3/pymef_encrypted", "channels", "name"), ("mef2/plain", "timestamps", "channel")],
)
def test_each_channels_own_onset_survives_the_way_from_mef(name, entries, name_field, tmp_path):
    source = Sample(name).open()
    medio.convert(source, tmp_path / "a.medd", keep_encryption=False)
    copy = medio.open(tmp_path / "a.medd")
    theirs, ours = (next(each for each in session.records if each.type == "Seiz") for session in (source, copy))
    onsets = {each[name_field]: each["onset"] for each in theirs.fields[entries]}
    assert len(set(onsets.values())) > 1
    assert {each["name"]: each["onset_time"] + copy.time_offset for each in ours.fields["channels"]} == onsets


@pytest.mark.parametrize("onset", [2 * SECOND, 3 * SECOND + 1000])
def test_a_seizure_at_the_start_of_a_clip_begins_at_its_first_sample(onset, tmp_path):
    with Writer(tmp_path / "a.medd", 0) as writer:
        writer.add_channel("A", 100).write(noise(1000))
        writer.add_record(medio.Seizure(onset, 5 * SECOND))
    medio.convert(tmp_path / "a.medd", tmp_path / "b.medd", start_time=3 * SECOND + 1000)
    copy = medio.open(tmp_path / "b.medd")
    assert [each.time for each in copy.records if each.type == "Seiz"] == [copy.channels[0].time_of(0)]


def test_marks_of_mef_3_keep_their_level_and_those_in_clear_get_one_with_a_notice(tmp_path):
    sample = Sample("mef3/pymef_encrypted", tmp_path)
    session = sample.open()
    notes = [medio.Note(session.start_time + SECOND, f"at {level}", encryption=level) for level in range(3)]
    session.store.apply([(None, note) for note in notes])
    notices = medio.convert(session, tmp_path / "b.medd")
    copied = {each.text: each.encryption for each in medio.open(tmp_path / "b.medd", "subject-key").records}
    assert [copied[note.text] for note in notes] == [2, 1, 2]
    assert "Marks that were stored in clear need the level 2 password in the copy." in notices
