"""Restoring the original marks undoes what medtrace did, and nothing else."""

import shutil
from collections import Counter

import pytest
from support import DATA, ONE_OF_EACH, SECOND, Sample, add_note, contents, texts

import medio
from medio import Note, Seizure


def as_another_program(sample, changes):
    """Writes the record files, and knows nothing of the hidden folder."""
    hidden = sample.path / ".medtrace"
    hidden.mkdir(exist_ok=True)
    aside = hidden.rename(sample.path.with_name("aside"))
    sample.open().store.apply(changes)
    shutil.rmtree(hidden)
    aside.rename(hidden)


@pytest.mark.parametrize("name", ONE_OF_EACH)
def test_what_another_program_did_before_between_and_after_stays(name, tmp_path):
    sample = Sample(name, tmp_path)
    session = sample.open()
    at = session.start_time + SECOND
    as_another_program(sample, [(None, Note(at, "theirs, first"))])
    original = session.records
    changed, deleted, their_deletion = [each for each in original if isinstance(each, Note | Seizure)][:3]
    theirs = [Note(at, "theirs, which we change"), Seizure(at, at + 1, "theirs, last")]
    session.store.apply([(changed, changed.changed(text="ours")), (deleted, None), (None, Seizure(at))])
    as_another_program(sample, [(None, theirs[0]), (their_deletion, None)])
    sample.open().store.apply([(theirs[0], theirs[0].changed(text="ours too"))])
    if name.startswith("med"):
        sample.open().describe_segment(2, "described")
    as_another_program(sample, [(None, theirs[1])])
    store = sample.open().store
    assert (store.plan_restore().is_exact, "3 marks will be removed" in store.plan_restore().summary) == (True, True)
    assert store.restore_originals()
    assert Counter(sample.open().records) == Counter(original + theirs) - Counter([their_deletion])
    assert (medio.verify(sample.open()), bool(store.plan_restore())) == ([], False)


@pytest.mark.parametrize("name", ["med/enc10", "mef3/pymef_encrypted"])
def test_level_1_cannot_restore_over_level_2_marks(name, tmp_path):
    sample = Sample(name, tmp_path)
    add_note(sample, "level 2")
    before = contents(tmp_path, hidden=True)
    for attempt in (sample.open(1).store.plan_restore, sample.open(1).store.restore_originals):
        with pytest.raises(medio.PasswordError, match="level 2 password"):
            attempt()
    assert contents(tmp_path, hidden=True) == before


def marked_by_the_first_release(name, tmp_path):
    sample = Sample(name, tmp_path)
    shutil.copytree(DATA / "marked-1" / sample.path.name, sample.path, dirs_exist_ok=True)
    return sample


@pytest.mark.parametrize("marks_more", [False, True])
@pytest.mark.parametrize("name", ["med/prty10", "mef3/pymef_encrypted", "mef2/plain"])
def test_what_the_first_release_did_is_restored_with_a_warning(name, marks_more, tmp_path):
    sample = marked_by_the_first_release(name, tmp_path)
    assert {"first release", "plain"} <= set(texts(sample))
    if marks_more:
        add_note(sample, "this release")
    assert "other programs may be among these" in sample.open().store.plan_restore().summary
    sample.open().store.restore_originals()
    assert contents(sample.path) == contents(Sample(name).path)
