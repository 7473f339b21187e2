"""Every field of a seizure survives every place where one is kept. A new field fails here until it does."""

from dataclasses import fields

import pytest
from support import ONE_OF_EACH, SECOND, Sample

from medio import Record, Seizure, exchange
from viewer.model.marks import edit_files
from viewer.model.marks.unsaved import Unsaved


def full_seizure(session):
    values = {
        "channels": [session.channels[0].name],
        "onset_kind": "focal",
        "classification": "Absence",
        "reviewer": "AB",
    }
    assert values.keys() == {each.name for each in fields(Seizure)} - {each.name for each in fields(Record)}
    return Seizure(session.start_time + SECOND, session.start_time + 2 * SECOND, "Staring", **values)


@pytest.mark.parametrize("name", ONE_OF_EACH)
def test_in_each_format(name, tmp_path):
    sample = Sample(name, tmp_path)
    session = sample.open()
    session.store.apply([(None, seizure := full_seizure(session))])
    assert seizure in sample.open().records


@pytest.mark.parametrize("file_name", ["marks.csv", "marks.json"])
def test_in_an_export(file_name, tmp_path):
    source, target = (Sample("med/plain10", tmp_path / folder).open() for folder in ("source", "target"))
    source.store.apply([(None, seizure := full_seizure(source))])
    exchange.export_marks(source, tmp_path / file_name)
    assert exchange.read_marks(target, tmp_path / file_name).new == [seizure]


def test_in_an_edit_that_waits(tmp_path):
    session = Sample("med/plain10", tmp_path).open()
    edit = session.store.seal([(None, seizure := full_seizure(session))])
    edit_files.write(tmp_path / "edit.json", Unsaved(edit, "seizure", 0), session, edit_files.Label())
    unsaved, _ = edit_files.read(tmp_path / "edit.json", session.identity, [])
    assert unsaved.edit.changes == ((None, seizure),)
