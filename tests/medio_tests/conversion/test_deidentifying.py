"""A de-identified copy holds nothing that leads back to its source."""

import struct

import pytest
from support import Sample, contents

import medio
from medio.med import Passwords


def mark_count(session):
    return sum(each.type in ("Note", "Seiz") for each in session.records)


@pytest.mark.parametrize("target", ["a.medd", "a.edf"])
@pytest.mark.parametrize("name", ["med/enc10", "med/enc11", "med/plain10", "mef3/pymef_encrypted", "mef2/plain"])
def test_a_deidentified_copy_holds_no_identifying_value(name, target, tmp_path):
    source = Sample(name).open()
    medio.convert(source, tmp_path / target, deidentify=True, keep_encryption=False)
    words = [
        *vars(source.subject).values(),
        source.name,
        source.anonymized_id,
        source.description,
        *source.hints.values(),
    ]
    words += [text for each in source.records for text in (each.text, getattr(each, "reviewer", ""))]
    words.append(f"{source.clock.local(source.start_time):%d.%m.%y}")
    values = [word.encode() for word in words if len(word) > 3]
    values += [
        struct.pack("<q", time)[2:7] for time in (source.time_offset, source.time_offset + source.start_time) if time
    ]
    values += [uid for at in range(824, 912, 8) if any(uid := source.password_header[at : at + 8])]
    everything = b"".join(name.encode() + data for name, data in contents(tmp_path).items())
    assert [value for value in values if value in everything] == []
    with medio.conversion.open_source(tmp_path / target) as copy:
        assert not copy.clock.knows_date
        assert sum(each.type == "Seiz" for each in copy.records) == sum(each.type == "Seiz" for each in source.records)


def test_deidentifying_an_encrypted_recording_needs_a_choice_of_password(tmp_path):
    source = Sample("med/enc10").open()
    with pytest.raises(medio.PasswordError, match="link"):
        medio.convert(source, tmp_path / "a.medd", deidentify=True)
    medio.convert(source, tmp_path / "a.medd", deidentify=True, keep_text=True, passwords=Passwords("new"))
    assert mark_count(medio.open(tmp_path / "a.medd", "new")) >= mark_count(source)


def test_a_header_text_never_enters_a_deidentified_copy_and_a_bad_start_time_is_told(tmp_path):
    medio.convert(Sample("mef2/plain").path, source := tmp_path / "plain.edf")
    data = bytearray(source.read_bytes())
    data[88:168], data[176:184], data[192:197] = b"MRN998877".ljust(80), b"25.61.00", b"     "
    source.write_bytes(data)
    notices = medio.convert(source, tmp_path / "copy.medd", deidentify=True, keep_text=True)
    assert not any(b"MRN998877" in each for each in contents(tmp_path / "copy.medd").values())
    assert any("start time cannot be read" in each for each in notices)
