"""The marks' model and saver, without a window."""

import shutil
import tempfile
from collections import Counter
from pathlib import Path

import pytest
from hypothesis import settings
from hypothesis import strategies as st
from hypothesis.stateful import (
    RuleBasedStateMachine,
    initialize,
    invariant,
    precondition,
    rule,
    run_state_machine_as_test,
)
from marking import marks_of, settled
from support import DATA, ONE_OF_EACH, SECOND, Sample, contents

import medio
from medio import Note, Seizure
from viewer.model import loading
from viewer.model.marks import pending
from viewer.model.marks.saver import SaveState
from viewer.model.pane import remembering
from viewer.model.user import settings as stored
from viewer.model.user import storage


def editable(records):
    return [each for each in records if isinstance(each, Note | Seizure)]


TIMES = st.integers(0, 19).map(lambda second: second * SECOND)
TEXTS = st.sampled_from(["", "same", "é [x]", "a\nb"])


class Editing(RuleBasedStateMachine):
    """The model is a plain list, with the lists before and after it for undo and redo."""

    @initialize(name=st.sampled_from(ONE_OF_EACH))
    def start(self, name):
        self.folder = tempfile.mkdtemp()
        self.sample = Sample(name, self.folder)
        self.session = self.sample.open()
        self.marks, self.plain, self.past, self.future = marks_of(self.session), editable(self.session.records), [], []

    def _edit(self, old, new):
        self.marks.edit("edit", [(old, new)])
        self.past, self.future, self.plain = [*self.past, self.plain], [], [*self.plain, *filter(None, [new])]
        if old:
            self.plain.remove(old)

    @rule(kind=st.sampled_from([Note, Seizure]), at=TIMES, length=st.one_of(st.none(), TIMES), text=TEXTS)
    def add(self, kind, at, length, text):
        at += self.session.start_time
        self._edit(None, kind(at, text=text, end_time=None if length is None else at + length))

    @precondition(lambda self: self.plain)
    @rule(place=st.integers(0, 99), at=TIMES, text=TEXTS, removes=st.booleans())
    def change_or_remove(self, place, at, text, removes):
        old = editable(self.marks.all.records)[place % len(self.plain)]
        self._edit(old, None if removes else old.changed(time=self.session.start_time + at, end_time=None, text=text))

    @rule()
    def undo(self):
        assert bool(self.marks.undo()) == bool(self.past)
        if self.past:
            self.future, self.plain = [*self.future, self.plain], self.past.pop()

    @rule()
    def redo(self):
        assert bool(self.marks.redo()) == bool(self.future)
        if self.future:
            self.past, self.plain = [*self.past, self.plain], self.future.pop()

    @rule()
    def wait(self):
        settled(self.marks)

    @rule()
    def reopen(self):
        assert self.marks.saver.close() == []
        self.session = self.sample.open()
        assert Counter(editable(self.session.records)) == Counter(self.plain)
        self.marks, self.past, self.future = marks_of(self.session), [], []

    @invariant()
    def agrees(self):
        assert Counter(editable(self.marks.all.records)) == Counter(self.plain)

    def teardown(self):
        if hasattr(self, "marks"):
            self.reopen()
            self.marks.saver.close()
            shutil.rmtree(self.folder)


def test_any_sequence_of_edits_agrees_with_a_plain_list(qapp):
    run_state_machine_as_test(Editing, settings=settings(max_examples=40, stateful_step_count=25))


@pytest.mark.parametrize("name", ["med/enc11", "mef3/pymef_encrypted", "mef2/data_encrypted"])
def test_marks_wait_encrypted_survive_a_restart_and_go_in_when_they_can(name, qapp, tmp_path, user_folder):
    sample = Sample(name, tmp_path / "share")
    sample.path.chmod(0o555)
    marks = marks_of(session := sample.open())
    first, second = (
        Note(session.start_time + 1, "secret one"),
        Seizure(session.start_time + 2, None, "secret two", [session.channels[0].name]),
    )
    marks.edit("", [(None, first)])
    marks.edit("", [(first, second)])
    assert (settled(marks).state, marks.cause, marks.saver.close()) == (
        SaveState.WAITING,
        "its folder is read-only",
        [],
    )
    assert contents(user_folder)
    assert b"secret" not in b"".join(contents(user_folder).values())
    low = marks_of(sample.open(1))
    assert (second in low.all.records, low.report.found.locked > 0, low.saver.close()) == (False, True, [])
    marks = marks_of(sample.open())
    assert (second in marks.all.records, first in marks.all.records, second in sample.open().records) == (
        True,
        False,
        False,
    )
    sample.path.chmod(0o755)
    settled(marks, lambda: marks.state == SaveState.SAVED).saver.close()
    assert sample.open().records.count(second) == 1
    assert not list(user_folder.rglob("*.json"))


def test_an_edit_that_was_written_just_before_a_crash_is_not_added_twice(qapp, tmp_path, monkeypatch):
    sample = Sample("med/plain10", tmp_path)
    with monkeypatch.context() as patch:
        patch.setattr(pending.PendingFolder, "drop", lambda *_: None)
        marks = marks_of(session := sample.open())
        marks.edit("", [(None, note := Note(session.start_time, "once"))])
        settled(marks).saver.close()
    marks = marks_of(sample.open())
    assert (marks.all.records.count(note), marks.state, marks.saver.close()) == (1, SaveState.SAVED, [])
    assert sample.open().records.count(note) == 1


def test_marks_that_can_be_stored_nowhere_are_said_to_be_at_risk(qapp, tmp_path, user_folder):
    sample = Sample("med/plain10", tmp_path)
    user_folder.write_text("not a folder")
    marks = marks_of(session := sample.open())
    marks.edit("", [(None, Note(session.start_time, "straight in"))])
    assert settled(marks).state == SaveState.SAVED
    sample.path.chmod(0o555)
    marks.edit("", [change := (None, Note(session.start_time, "nowhere"))])
    assert settled(marks).state == SaveState.AT_RISK
    assert [each.edit.changes for each in marks.saver.close()] == [(change,)]


def test_what_version_1_stored_still_opens(qapp, tmp_path, user_folder):
    """The files in tests/data/stored-1 are never made again: every later release must read them."""
    shutil.copytree(DATA / "stored-1", user_folder)
    sample = Sample("med/enc10", tmp_path / "recordings")
    loaded = loading.load(sample.path, sample.password)
    session, pane = loaded.recording.session, loaded.new_pane()
    remembering.restore(pane, loaded.state["view"])
    assert (pane.traces.montage_name, pane.scales.sensitivity) == ("Mine", 15)
    assert (pane.paging.start - session.start_time, pane.paging.duration) == (5 * SECOND, 4 * SECOND)
    assert (pane.traces.ordered[0].colour, stored.Settings.load().quick_labels[0], stored.recent()) == (
        "#112233",
        "Polyspike",
        ["enc10.medd"],
    )
    marks_of(session).saver.close()
    assert (
        Seizure(
            session.start_time + SECOND,
            None,
            "waiting",
            ["Fp1"],
            onset_kind="focal",
            classification="Focal",
            reviewer="AB",
        )
        in sample.open().records
    )


@pytest.mark.parametrize("text", ["{broken", '{"format": "medtrace settings", "version": 99, "data": {}}'])
def test_settings_that_cannot_be_read_are_set_aside_not_overwritten(text, user_folder):
    (path := storage.folder("config") / "settings.json").parent.mkdir(parents=True)
    path.write_text(text)
    stored.Settings.load().save()
    assert [each.read_text() for each in Path(user_folder).rglob("*.unread")] == [text]
    with pytest.raises(medio.MedioError):
        stored.read_montages(path)
