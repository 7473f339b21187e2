"""Who a recording is of and what records it holds, at each password's level."""

import hashlib

import pytest
from support import ALL, Sample

import medio

MED = [name for name in ALL if name.startswith("med/")]
MEF = [name for name in ALL if not name.startswith("med/")]


@pytest.mark.parametrize("name", MED)
def test_med_identity_and_records_match(name):
    sample = Sample(name)
    expected, session = sample.expected, sample.open()
    assert [channel.name for channel in session.channels] == [channel["name"] for channel in expected["channels"]]
    assert session.start_time == expected["session_start_time"]
    assert session.end_time == pytest.approx(expected["session_end_time"] + 1, abs=2000)
    assert session.time_offset == expected["recording_time_offset"]
    assert session.zone.utc_offset == expected["timezone"]["standard_utc_offset"]
    assert vars(session.subject) | {"anonymized_id": session.anonymized_id} == expected["subject"]
    assert len(session.segments) == expected["segment_count"]
    assert len(session.records) == len(expected["records"])
    assert [record.time for record in session.records] == sorted(record["time"] for record in expected["records"])
    ours = [
        {
            **{key: getattr(each.origin, key) for key in ("level", "channel", "segment", "file", "version")},
            "type": each.type,
            "time": each.time,
        }
        | {"encryption_level": each.encryption, "body_bytes": len(each.origin.stored) - 24, "fields": each.fields}
        for each in session.records
    ]
    for record in expected["records"]:
        assert record in ours


@pytest.mark.parametrize("name", MEF)
def test_mef_identity_and_records_match(name):
    sample = Sample(name)
    expected, session = sample.expected, sample.open()
    subject = session.subject
    joined = "\n".join((subject.name_1, subject.name_2, subject.name_3, subject.id, subject.institution))
    assert hashlib.sha256(joined.encode()).hexdigest() == expected["subject_sha256"]
    assert session.time_offset == (expected["recording_time_offset"] or 0)
    assert (session.zone and session.zone.utc_offset) == expected["gmt_offset_seconds"]
    assert len(session.records) == len(expected["records"])
    spelt = {"ampunit_code": "amp_unit_code", "catode": "cathode"}
    for record in expected["records"]:
        place = (
            record["level"],
            record["channel"],
            record["segment"],
            record["type"],
            record["time"],
            record["encryption"],
        )
        (ours,) = [
            each
            for each in session.records
            if (
                each.origin.level,
                each.origin.channel,
                each.origin.segment,
                each.fields.get("label", each.type),
                each.time + session.time_offset,
                each.encryption,
            )
            == place
        ]
        assert {spelt.get(key, key): value for key, value in record["body"].items()}.items() <= ours.fields.items()


@pytest.mark.parametrize("name", ["med/enc10", "med/enc11", "mef3/pymef_encrypted", "mef2/data_encrypted"])
def test_passwords_open_what_their_level_allows(name):
    sample = Sample(name)
    for wrong in (None, "wrong", "x" * 100, sample.passwords.get("level_3", "?")):
        with pytest.raises(medio.PasswordError) as refusal:
            medio.open(sample.path, wrong)
        assert list(refusal.value.hints.values()) == list(sample.expected.get("password_hints", {}).values())
    session, full = sample.open(1), sample.open(2)
    assert session.subject is None
    assert session.time_offset == (0 if name.startswith("mef2") else None)
    assert (session.start_time, session.identity) == (full.start_time, full.identity)
    assert [each.locked for each in session.records] == [each.encryption == 2 for each in full.records]
    session.unlock(sample.password)
    assert (session.subject, session.time_offset, session.records) == (full.subject, full.time_offset, full.records)


@pytest.mark.parametrize("name", ["med/enc10", "med/enc11", "mef3/pymef_encrypted", "mef2/data_encrypted"])
def test_a_wrong_password_is_told_from_a_missing_one(name):
    sample = Sample(name)
    with pytest.raises(medio.PasswordError) as missing:
        medio.open(sample.path)
    assert not isinstance(missing.value, medio.WrongPasswordError)
    with pytest.raises(medio.WrongPasswordError):
        medio.open(sample.path, "wrong")
    with pytest.raises(medio.WrongPasswordError):
        sample.open(1).unlock("wrong")
