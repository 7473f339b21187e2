"""What the window's saver does with an edit that cannot simply go in. No window is needed."""

import shutil
import struct
import subprocess
import sys
import threading
import time

import pytest
from marking import marks_of, settled
from support import DATA, ONE_OF_EACH, ROOT, SECOND, START, Sample, contents, copy, noise, texts, write_session

import medio
from medio import Note, Seizure
from medio.med import Passwords
from medio.mef3 import header as mef_headers
from medio.storage import vault
from viewer.model.marks import saver, waiting
from viewer.model.marks.saver import SaveState
from viewer.model.user import settings

pytestmark = pytest.mark.usefixtures("qapp")


@pytest.fixture(autouse=True)
def quick_polls(monkeypatch):
    monkeypatch.setattr(saver, "POLL_SECONDS", 0.03)


@pytest.mark.skipif(sys.platform != "linux", reason="forks its readers")
def test_every_confirmed_edit_ends_up_once_in_its_own_recording_or_is_set_aside():
    command = [sys.executable, ROOT / "tests" / "saving_machine.py", "--seeds", "8"]
    done = subprocess.run(command, capture_output=True, text=True, timeout=400)
    assert done.returncode == 0, done.stderr
    seen = {name: int(count) for name, _, count in (line.rpartition(": ") for line in done.stdout.splitlines())}
    assert all(seen[name] for name in ("saved", "set aside", "copy", "kill in a save", "lock", "unlock")), seen


def one_seizure(name, tmp_path):
    sample = Sample(name, tmp_path)
    session = sample.open()
    session.store.apply([(None, Seizure(session.start_time + 123_456, session.start_time + SECOND, "ours"))])
    marks = marks_of(sample.open())
    return sample, marks, next(each for each in marks.all.records if each.text == "ours")


def versions(sample):
    return sorted(text for text in texts(sample) if text.startswith("ours"))


@pytest.mark.parametrize(
    ("choice", "left"),
    [("keep_mine", ["ours, 3"]), ("keep_theirs", ["ours, theirs"]), ("keep_both", ["ours, 3", "ours, theirs"])],
)
@pytest.mark.parametrize("name", ONE_OF_EACH)
def test_two_readers_changes_to_one_mark_need_one_decision_which_survives_a_restart(name, choice, left, tmp_path):
    sample, marks, seizure = one_seizure(name, tmp_path)
    colleague = sample.open().store
    with vault.Vault(sample.path).locked():
        for number in (1, 2, 3):
            old = marks.selected or seizure
            marks.edit("nudge", [(old, old.changed(text=f"ours, {number}"))])
        marks.saver.close(patience=0)
    colleague.apply([(seizure, seizure.changed(time=seizure.time + 500, text="ours, theirs"))])
    settled(marks := marks_of(sample.open()), lambda: marks.report.set_aside).saver.close()
    (unsaved,) = (marks := marks_of(sample.open())).report.set_aside
    (conflict,) = marks.conflicts_of(unsaved)
    assert (conflict.mine.text, conflict.theirs.text, versions(sample)) == ("ours, 3", "ours, theirs", ["ours, theirs"])
    getattr(marks, choice)(unsaved)
    settled(marks).saver.close()
    assert (versions(sample), waiting.everything()) == (left, [])


@pytest.mark.parametrize("name", ONE_OF_EACH)
@pytest.mark.parametrize("neighbour_is", ["stored before", "added by the reader afterwards"])
def test_keeping_mine_removes_no_neighbour_of_a_mark_that_a_colleague_deleted(name, neighbour_is, tmp_path):
    sample, marks, seizure = one_seizure(name, tmp_path)
    neighbour = Seizure(seizure.time + 1000, seizure.end_time, "ours, the neighbour")
    if neighbour_is == "stored before":
        marks.edit("seizure", [(None, neighbour)])
        settled(marks)
    with vault.Vault(sample.path).locked():
        marks.edit("text", [(seizure, seizure.changed(text="ours, mine"))])
        marks.saver.close(patience=0)
    sample.open().store.apply([(seizure, None)])
    settled(marks := marks_of(sample.open()), lambda: marks.report.set_aside)
    if neighbour_is != "stored before":
        marks.edit("seizure", [(None, neighbour)])
    (unsaved,) = settled(marks).report.set_aside
    assert [conflict.theirs for conflict in marks.conflicts_of(unsaved)] == [None]
    marks.keep_mine(unsaved)
    settled(marks).saver.close()
    assert versions(sample) == ["ours, mine", "ours, the neighbour"]


@pytest.mark.parametrize("mine", ["change", "deletion"])
def test_an_undo_after_or_across_a_colleagues_change_makes_no_second_seizure(mine, tmp_path):
    sample, marks, seizure = one_seizure("med/plain10", tmp_path)
    if mine == "change":
        marks.edit("edit", [(seizure, changed := seizure.changed(text="ours, mine"))])
        settled(marks)
        sample.open().store.apply([(changed, changed.changed(text="ours, theirs"))])
    else:
        sample.open().store.apply([(seizure, seizure.changed(text="ours, theirs"))])
        marks.edit("deletion", [(seizure, None)])
    marks.undo()
    settled(marks)
    assert (versions(sample), len(marks.report.set_aside)) == (["ours, theirs"], mine == "change")
    assert mine == "deletion" or not marks.redoable
    marks.saver.close()


@pytest.mark.parametrize("error", [medio.UnsupportedError("No room."), ZeroDivisionError()])
def test_a_refused_edit_is_set_aside_and_holds_up_no_other(error, tmp_path):
    sample, faults = Sample("med/plain10", tmp_path), []
    marks = marks_of(session := sample.open(), faults.append)
    encode = session.store._encode

    def refusing(record, file):
        if record.text.startswith("refused"):
            raise error
        return encode(record, file)

    session.store._encode = refusing
    with vault.Vault(sample.path).locked():
        for text in ("refused one", "fine", "refused two"):
            marks.edit("note", [(None, Note(session.start_time + 1, text))])
    first, second = settled(marks).report.set_aside
    assert ("fine" in texts(sample), [step.title for step in marks.undoable]) == (True, ["note"])
    assert (len(faults), marks.omissions()) == (
        isinstance(error, ZeroDivisionError),
        ["Not saved, and left out: 2 changes."],
    )
    session.store._encode = encode
    marks.retry(first)
    marks.discard(second)
    settled(marks).saver.close()
    assert ([text for text in texts(sample) if "refused" in text], waiting.everything()) == (["refused one"], [])


def test_an_error_that_recurs_or_a_share_that_hangs_is_not_shown_as_saving(tmp_path, monkeypatch):
    monkeypatch.setattr(saver, "_SLOW_SECONDS", 0.1)
    sample, faults, answers = Sample("med/plain10", tmp_path), [], threading.Event()
    marks = marks_of(session := sample.open(), faults.append)
    refresh = session.store.refresh
    session.store.refresh = lambda: 1 / 0
    marks.edit("note", [(None, Note(session.start_time + 1, "patient"))])
    assert (settled(marks).state, marks.cause, len(faults)) == (
        SaveState.WAITING,
        "medtrace met an unexpected error",
        1,
    )
    session.store.refresh = refresh
    settled(marks, lambda: marks.state is SaveState.SAVED)
    session.store.refresh = lambda: answers.wait() and refresh()
    marks.edit("note", [(None, Note(session.start_time + 1, "slow"))])
    assert (settled(marks).state, marks.cause) == (SaveState.WAITING, "it is slow to answer")
    answers.set()
    settled(marks, lambda: marks.state is SaveState.SAVED).saver.close()
    assert {"patient", "slow"} <= set(texts(sample))


def test_a_lock_during_a_slow_save_leaves_nothing_in_clear_and_loses_nothing(tmp_path):
    sample = Sample("med/enc10", tmp_path)
    marks = marks_of(session := sample.open())
    with vault.Vault(sample.path).locked():
        marks.edit("note", [(None, Note(session.start_time + 1, "Mrs Quillon"))])
        time.sleep(0.1)
        assert marks.saver.close(patience=0) == []
        session.lock()
    again = marks_of(sample.open())
    settled(again, lambda: "Mrs Quillon" in texts(sample)).saver.close()
    assert [each.encryption for each in sample.open().records if "Quillon" in each.text] == [2]
    assert b"Quillon" not in b"".join(contents(tmp_path, hidden=True).values())


def leave_waiting(path, password, text="waits"):
    path.chmod(0o555)
    marks = marks_of(session := medio.open(path, password))
    marks.edit("note", [(None, Note(session.start_time + SECOND, text))])
    settled(marks).saver.close()
    path.chmod(0o755)


def taken(marks, bundle):
    marks.saver.take(bundle)
    settled(marks, lambda: not marks.offers and marks.state is SaveState.SAVED).saver.close()
    assert waiting.everything() == []


@pytest.mark.parametrize("name", ONE_OF_EACH)
def test_waiting_marks_go_into_a_copy_only_on_the_readers_word(name, tmp_path):
    ward, backup = Sample(name, tmp_path / "ward"), Sample(name, tmp_path / "backup")
    leave_waiting(ward.path, ward.password)
    marks = marks_of(backup.open())
    (offer,) = marks.offers
    assert (offer.label.path, [each.text for each in offer.marks()]) == (str(ward.path), ["waits"])
    assert "waits" not in [each.text for each in marks.all.records] + texts(backup)
    taken(marks, offer)
    assert ("waits" in texts(backup), "waits" in texts(ward)) == (True, False)


def test_another_spelling_of_the_path_is_the_same_place(tmp_path):
    sample = Sample("med/plain10", tmp_path / "ward")
    leave_waiting(sample.path, None)
    (tmp_path / "link").symlink_to(tmp_path / "ward")
    marks_of(medio.open(tmp_path / "link" / sample.path.name)).saver.close()
    assert "waits" in texts(sample)


@pytest.mark.parametrize(("name", "pattern"), [("mef3/pymef_encrypted", "*.timd"), ("mef2/data_encrypted", "*.mef")])
def test_waiting_marks_are_offered_after_the_first_channel_is_removed(name, pattern, tmp_path):
    sample = Sample(name, tmp_path)
    leave_waiting(sample.path, sample.password)
    sorted(sample.path.glob(pattern))[0].rename(tmp_path / "removed")
    marks = marks_of(sample.open())
    taken(marks, *marks.offers)
    assert "waits" in texts(sample)


@pytest.mark.parametrize("version", ["1.0", "1.1"])
@pytest.mark.parametrize("former", [Passwords("one", "two", exponent=10), None])
def test_waiting_marks_outlive_a_change_of_passwords(version, former, tmp_path):
    path = write_session(tmp_path / "a.medd", {"A": noise(2000)}, version=version, passwords=former)
    leave_waiting(path, "two")
    shutil.rmtree(path)
    write_session(path, {"A": noise(2000)}, version=version, passwords=Passwords("new", "newer", exponent=10))
    marks = marks_of(session := medio.open(path, "newer"))
    (offer,) = marks.offers
    if former:
        with pytest.raises(medio.PasswordError):
            offer.opened(session, ("one",))
        offer = offer.opened(session, ("two",))
    taken(marks, offer)
    assert [(each.time, each.encryption) for each in medio.open(path, "newer").records if each.text == "waits"] == [
        (START + SECOND, 2)
    ]


def test_no_path_is_kept_for_a_reader_who_keeps_no_recent_list(tmp_path, user_folder):
    sample = Sample("med/plain10", tmp_path / "Quillon")
    sample.path.chmod(0o555)
    marks = marks_of(session := sample.open(), keeps_path=False)
    marks.edit("note", [(None, Note(session.start_time, "waits"))])
    settled(marks).saver.close()
    assert (len(waiting.everything()), b"Quillon" in b"".join(contents(user_folder).values())) == (1, False)
    sample.path.chmod(0o755)
    marks_of(sample.open()).saver.close()
    assert "waits" in texts(sample)


def test_the_first_releases_waiting_marks_are_only_offered_if_a_copy_was_opened_too(tmp_path, user_folder):
    shutil.copytree(DATA / "stored-1", user_folder)
    ward = Sample("med/enc10", tmp_path / "ward")
    settings.remember(str(copy(ward.path, tmp_path / "backup")))
    marks = marks_of(ward.open())
    assert "waiting" not in texts(ward)
    taken(marks, *marks.offers)
    assert texts(ward).count("waiting") == 1


def test_the_first_releases_waiting_mark_is_not_added_again_if_it_went_in(tmp_path, user_folder):
    sample = Sample("med/enc10", tmp_path)
    for _ in range(2):
        shutil.copytree(DATA / "stored-1", user_folder, dirs_exist_ok=True)
        marks_of(sample.open()).saver.close()
        shutil.rmtree(sample.path / ".medtrace", ignore_errors=True)
    assert (texts(sample).count("waiting"), waiting.everything()) == (1, [])


def test_what_version_2_of_the_waiting_marks_stored_still_opens(tmp_path, user_folder):
    """The files in tests/data/stored-2 are never made again. They were made for a recording at another path."""
    shutil.copytree(DATA / "stored-2", user_folder)
    sample = Sample("med/enc10", tmp_path)
    marks = marks_of(sample.open())
    taken(marks, *marks.offers)
    assert [(each.text, each.encryption) for each in sample.open().records if "version 2" in each.text] == [
        ("changed in version 2", 1)
    ]


def test_a_mark_that_waited_at_level_1_keeps_its_time_where_level_2_moves_the_axis(tmp_path):
    sample = Sample("mef3/pymef_encrypted", tmp_path)
    offset = sample.open().time_offset
    for index in sample.path.rglob("*.tidx"):  # Give the blocks true times, which level 1 can only take as they are.
        entries, data = bytearray(index.read_bytes()), bytearray(index.with_suffix(".tdat").read_bytes())
        for at in range(1024, len(entries), 56):
            place, stored = struct.unpack_from("<qq", entries, at)
            struct.pack_into("<q", entries, at + 8, offset - stored)
            struct.pack_into("<q", data, place + 40, offset - stored)
            struct.pack_into("<I", data, place, 0)
        index.write_bytes(mef_headers.with_body(entries[:1024], bytes(entries[1024:])))
        index.with_suffix(".tdat").write_bytes(data)
    assert sample.open(1).start_time == sample.open(2).start_time + offset
    leave_waiting(sample.path, sample.passwords["level_1"])
    marks_of(session := sample.open(2)).saver.close()
    assert [each.time for each in sample.open().records if each.text == "waits"] == [session.start_time + SECOND]
