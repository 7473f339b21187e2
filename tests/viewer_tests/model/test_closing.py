"""Closing a recording neither keeps the window waiting nor loses an edit."""

import threading
from functools import partial

import pytest
from marking import settled
from support import SECOND, Sample, texts

from medio import Note, UnavailableError
from viewer.model.marks import waiting
from viewer.model.marks.pending import PendingFolder

# Only a failing test waits this long.
GIVE_UP_SECONDS = 30


@pytest.fixture
def sample(tmp_path):
    return Sample("med/enc10", tmp_path)


@pytest.fixture
def review(sample, open_review):
    opened = open_review(sample.path, sample.password)
    opened.marks.saver.start()
    settled(opened.marks)
    return opened


def add_note(review):
    review.marks.edit("note", [(None, Note(review.timeline.start_time + SECOND, "last words"))])


def test_closing_does_not_wait_for_a_save_that_hangs_and_its_edit_is_kept(
    review, sample, open_review, monkeypatch, until
):
    part, saver = review.timeline.part, review.marks.saver
    is_hanging, may_end, has_ended = threading.Event(), threading.Event(), threading.Event()

    def hang(*_):
        is_hanging.set()
        may_end.wait(GIVE_UP_SECONDS)
        has_ended.set()
        raise UnavailableError("The share has gone.")

    monkeypatch.setattr(part.store, "save", hang)
    # The saver outwaits the hang, so whatever waits for the saver comes after it.
    monkeypatch.setattr(saver, "close", partial(saver.close, 2 * GIVE_UP_SECONDS))
    add_note(review)
    assert is_hanging.wait(GIVE_UP_SECONDS)
    try:
        assert review.close() == []
        assert not has_ended.is_set()
        assert len(waiting.everything()) == 1
    finally:
        may_end.set()

    until(lambda: part.keys.level == 0)
    assert "last words" not in texts(sample)
    open_review(sample.path, sample.password).marks.saver.start()
    until(lambda: not waiting.everything())
    assert texts(sample).count("last words") == 1


def test_an_edit_made_just_before_closing_reaches_the_recording_before_the_keys_go(review, sample, until):
    add_note(review)
    assert review.close() == []
    until(lambda: review.timeline.part.keys.level == 0)
    assert texts(sample).count("last words") == 1


def test_an_edit_that_can_be_stored_nowhere_is_handed_back(review, monkeypatch):
    def full_disk(*_):
        raise OSError("No space left on device")

    monkeypatch.setattr(PendingFolder, "keep", full_disk)
    monkeypatch.setattr(review.timeline.part.store, "save", full_disk)
    add_note(review)
    (unsaved,) = review.close()
    assert [new.text for _, new in unsaved.edit.changes] == ["last words"]
    assert review.timeline.part.keys.level == 0
