"""Several people save marks in one recording: their lock, their permissions and their conflicts."""

import errno
import os
import shutil
import subprocess
import sys
import tempfile
import threading
import time
from pathlib import Path

import filelock
import pytest
from support import ONE_OF_EACH, SECOND, Sample, add_note, contents, texts

import medio
import medio.integrity  # Now, since another user may not be able to read Python's own files.
from medio import Note, Seizure
from medio.storage import sharing, vault, write_lock

GROUP, ANNA, BEN, OWNER = 7000, 7001, 7002, 7003
needs_root = pytest.mark.skipif(not hasattr(os, "geteuid") or os.geteuid(), reason="acts as several users")
pytestmark = pytest.mark.filterwarnings("ignore:.*fork.*:DeprecationWarning")


@pytest.fixture
def ward():
    """A folder that other users may enter, which pytest's own are not."""
    with tempfile.TemporaryDirectory() as folder:
        os.chmod(folder, 0o755)
        yield Path(folder)


def shared_sample(name, ward, folder_mode, file_mode=0o660):
    add_note(Sample(name, ward / "warm"), "loads all code while the user is still root")
    sample = Sample(name, ward)
    for path in [sample.path, *sample.path.rglob("*")]:
        os.chown(path, OWNER, GROUP)
        path.chmod(folder_mode if path.is_dir() else file_mode)
    return sample


def as_user(user, work, umask=0o022, groups=(GROUP,)):
    """The exit status: 0 if `work` returned nothing or True, and 99 for a MedioError."""
    if not (child := os.fork()):
        try:
            os.setgroups(groups)
            os.setgid(user)
            os.setuid(user)
            os.umask(umask)
            os._exit(int(work() is False))
        except medio.MedioError as error:
            print(error, flush=True)
            os._exit(99)
        finally:
            os._exit(1)
    return os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])


@needs_root
@pytest.mark.parametrize("folder_mode", [0o770, 0o2770, 0o3770], ids=["plain", "setgid", "sticky"])
@pytest.mark.parametrize("name", [*ONE_OF_EACH, "med/bare11"])
def test_colleagues_and_the_owner_can_all_go_on_after_each_others_saves(name, folder_mode, ward):
    sample, written = shared_sample(name, ward, folder_mode), set()
    for user in (ANNA, BEN, OWNER, ANNA):
        assert as_user(user, lambda: written <= set(texts(sample))) == 0
        assert as_user(user, lambda: add_note(sample, f"note {len(written)}"), umask=0o077) == 0
        written.add(f"note {len(written)}")
    assert as_user(BEN, lambda: medio.verify(sample.open()) == []) == 0
    assert not [path for path in sample.path.rglob("*") if path.stat().st_mode & 0o007]


@needs_root
def test_an_owner_outside_the_group_keeps_the_files(ward):
    sample = shared_sample("mef3/pymef_plain", ward, 0o770)
    assert as_user(ANNA, lambda: add_note(sample, "by Anna")) == 0
    assert as_user(OWNER, lambda: "by Anna" in texts(sample), groups=()) == 0


@needs_root
def test_anyone_can_finish_a_save_that_was_killed_under_a_strict_umask(ward):
    sample = shared_sample("med/plain10", ward, 0o2770)

    def killed():
        vault.Vault._put_in_place = lambda *_: os._exit(9)
        add_note(sample, "by Anna")

    assert as_user(ANNA, killed, umask=0o077) == 9
    assert as_user(BEN, lambda: add_note(sample, "by Ben"), umask=0o077) == 0
    assert {"by Anna", "by Ben"} <= set(texts(sample))


@needs_root
def test_a_save_that_a_sticky_folder_forbids_never_lands_and_stops_nobody(ward):
    sample = shared_sample("med/plain10", ward, 0o3770, file_mode=0o640)
    assert as_user(ANNA, lambda: add_note(sample, "by Anna")) == 99
    assert as_user(OWNER, lambda: add_note(sample, "by the owner")) == 0
    assert ("by Anna" in texts(sample), "by the owner" in texts(sample)) == (False, True)


@needs_root
def test_what_the_first_release_took_from_the_group_is_given_back(ward):
    sample = shared_sample("mef3/pymef_plain", ward, 0o770)
    add_note(sample, "first")
    for path in [*sample.path.glob("*.r*"), sample.path / ".medtrace", *(sample.path / ".medtrace").rglob("*")]:
        os.chown(path, ANNA, ANNA)
    assert as_user(BEN, lambda: add_note(sample, "too soon")) == 99
    assert as_user(ANNA, lambda: add_note(sample, "by Anna")) == 0
    assert as_user(BEN, lambda: add_note(sample, "by Ben")) == 0
    assert {"first", "by Anna", "by Ben"} <= set(texts(sample))


@pytest.fixture
def no_system_locks(monkeypatch):
    """As on a share that has none, or between two systems whose locks do not meet."""

    def refuse(*_, **__):
        raise OSError(errno.ENOLCK, "No locks available")

    monkeypatch.setattr(filelock.FileLock, "acquire", refuse)


def test_writers_exclude_each_other_without_the_systems_locks(no_system_locks, tmp_path):
    sample = Sample("med/prty11", tmp_path)

    def write(who):
        session = sample.open()
        for number in range(15):
            session.store.apply([(None, Note(session.start_time + 1, f"{who} {number}"))])

    threads = [threading.Thread(target=write, args=(who,)) for who in "ABC"]
    for thread in threads:
        thread.start()
    for thread in threads:
        thread.join()
    assert {f"{who} {number}" for who in "ABC" for number in range(15)} <= set(texts(sample))
    assert medio.verify(sample.open()) == []


def test_a_living_holder_keeps_the_lock_and_a_dead_ones_is_taken(no_system_locks, tmp_path, monkeypatch):
    monkeypatch.setattr(write_lock, "_BEAT_SECONDS", 0.02)
    monkeypatch.setattr(write_lock, "ABANDONED_SECONDS", 1.0)
    sample = Sample("med/plain10", tmp_path)
    store, claim = sample.open().store, sample.path / ".medtrace" / "writer.lock"
    edit = store.seal([(None, Note(store.records[0].time, "mine"))])
    with vault.Vault(sample.path).locked():
        with pytest.raises(medio.ReadOnlyError, match="another program"):
            store.save([edit], patience=1.3)
        left_by_a_crash = claim.read_bytes()
    claim.write_bytes(left_by_a_crash + b".")
    with pytest.raises(medio.ReadOnlyError, match="another program"):
        store.save([edit], patience=0)
    time.sleep(1)
    assert (store.save([edit], patience=0), claim.exists(), "mine" in texts(sample)) == ({}, False, True)


@pytest.mark.parametrize("moment", ["_prepare", "_publish"])
def test_a_holder_that_slept_through_someone_elses_turn_overwrites_nothing(moment, no_system_locks, tmp_path):
    sample = Sample("med/plain10", tmp_path)
    sleeper = sample.open()
    carry_on = getattr(sleeper.store.vault, moment)

    def after_a_sleep(*arguments):
        setattr(sleeper.store.vault, moment, carry_on)
        (sample.path / ".medtrace" / "writer.lock").unlink()  # As whoever finds it abandoned does.
        add_note(sample, "meanwhile")
        return carry_on(*arguments)

    setattr(sleeper.store.vault, moment, after_a_sleep)
    with pytest.raises(medio.ReadOnlyError):
        sleeper.store.apply([(None, Note(sleeper.start_time + SECOND, "sleeper"))])
    assert ("meanwhile" in texts(sample), "sleeper" in texts(sample), medio.verify(sample.open())) == (True, False, [])


def test_the_first_release_and_this_one_exclude_each_other(tmp_path):
    sample = Sample("med/plain10", tmp_path)
    store, path = sample.open().store, sample.path / ".medtrace" / "lock"
    attempt = [sys.executable, "-c", "import filelock, sys; filelock.FileLock(sys.argv[1], timeout=0).acquire()", path]
    with store.vault.locked():
        assert b"Timeout" in subprocess.run(attempt, capture_output=True).stderr
    with filelock.FileLock(path), pytest.raises(medio.ReadOnlyError, match="another program"):
        store.save([store.seal([(None, Note(0, "x"))])], patience=0.05)


@pytest.mark.parametrize("name", ONE_OF_EACH)
def test_a_script_can_ask_to_be_told_of_a_conflict(name, tmp_path):
    sample = Sample(name, tmp_path)
    mine, theirs = sample.open(), sample.open()
    base = Seizure(mine.start_time + 123_456, mine.start_time + 2 * SECOND, "base")
    mine.store.apply([(None, base)])
    theirs.store.apply([(base, their_version := base.changed(time=base.time + 1000, reviewer="B"))])
    before = contents(tmp_path)
    with pytest.raises(medio.ConflictError) as raised, mine.edit(refuse_conflicts=True) as edit:
        edit.add(Note(base.time, "goes with it"))
        edit.replace(base, my_version := base.changed(text="mine"))
    assert (raised.value.conflicts, contents(tmp_path)) == ([medio.Conflict(base, my_version, their_version)], before)
    with mine.edit() as edit:
        edit.replace(base, my_version)
    assert {my_version, their_version} <= set(sample.open().records)


def test_a_mark_whose_level_someone_raised_is_another_version(tmp_path):
    sample = Sample("med/enc10", tmp_path)
    session = sample.open()
    session.store.apply([(None, note := Note(session.start_time + 1, "x", encryption=1))])
    sample.open().store.apply([(note, note.changed(encryption=2))])
    with pytest.raises(medio.ConflictError), session.edit(refuse_conflicts=True) as edit:
        edit.replace(note, note.changed(text="y"))


@pytest.mark.parametrize(("name", "other"), [("med/enc10", "med/plain10"), ("mef3/pymef_plain", "mef3/pymef_lossy")])
def test_nothing_is_saved_into_another_recording_that_took_the_path(name, other, tmp_path):
    sample, stranger = Sample(name, tmp_path), Sample(other, tmp_path / "other")
    session = sample.open()
    shutil.rmtree(sample.path)
    stranger.path.rename(sample.path)
    before = contents(tmp_path, hidden=True)
    with pytest.raises(medio.ReadOnlyError, match="opened again"):
        session.store.apply([(None, Note(session.start_time, "x"))])
    assert contents(tmp_path, hidden=True) == before


def seizure_at(session, start, end):
    return Seizure(session.start_time + start * SECOND, session.start_time + end * SECOND)


@pytest.mark.parametrize("name", ONE_OF_EACH)
@pytest.mark.parametrize("neighbours_span", [(3, 4), (1, 5), (2, 3)])
@pytest.mark.parametrize("is_neighbour_moved", [False, True])
def test_a_neighbour_is_not_taken_for_a_deleted_marks_new_version(name, neighbours_span, is_neighbour_moved, tmp_path):
    sample = Sample(name, tmp_path)
    mine, theirs = sample.open(), sample.open()
    base, neighbour = seizure_at(mine, 1, 3), seizure_at(mine, *neighbours_span)
    mine.store.apply([(None, base), (None, neighbour)])
    theirs.store.apply([(base, None)])
    if is_neighbour_moved:
        theirs.store.apply([(neighbour, neighbour.changed(time=neighbour.time + 1000))])
    with pytest.raises(medio.ConflictError) as raised, mine.edit(refuse_conflicts=True) as edit:
        edit.remove(base)
    assert raised.value.conflicts == [medio.Conflict(base, None, None)]


def test_a_new_version_is_found_beside_a_neighbour_that_is_nearer(tmp_path):
    sample = Sample("med/plain10", tmp_path)
    mine, theirs = sample.open(), sample.open()
    base, neighbour, moved = seizure_at(mine, 1, 4), seizure_at(mine, 1, 5), seizure_at(mine, 2, 4)
    mine.store.apply([(None, base), (None, neighbour)])
    theirs.store.apply([(base, moved)])
    with pytest.raises(medio.ConflictError) as raised, mine.edit(refuse_conflicts=True) as edit:
        edit.remove(base)
    assert raised.value.conflicts == [medio.Conflict(base, None, moved)]


@pytest.mark.skipif(sys.platform == "win32", reason="has no such permissions")
def test_a_folder_that_turns_read_only_just_before_a_save_leaves_a_usable_lock(tmp_path):
    (folder := tmp_path / ".medtrace").mkdir()
    tmp_path.chmod(0o555)
    sharing.share_like(folder, tmp_path)
    with write_lock.WriteLock(folder, tmp_path).held(1):
        modes = [path.stat().st_mode & 0o777 for path in (folder, folder / "lock", folder / "writer.lock")]
    tmp_path.chmod(0o755)
    assert modes == [0o755, 0o644, 0o644]
