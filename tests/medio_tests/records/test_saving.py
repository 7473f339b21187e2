"""A save that fails or is killed at any point leaves the old or the new marks, whole."""

import builtins
import errno
import os
import random
import shutil
import signal
import time
from collections import Counter

import pytest
from support import ONE_OF_EACH, SECOND, Sample

import medio
from medio import Note
from medio.storage.vault import Vault

needs_fork = pytest.mark.skipif(not hasattr(os, "fork"), reason="forks its writers")
pytestmark = pytest.mark.filterwarnings("ignore:.*fork.*:DeprecationWarning")


class PowerCut(BaseException):
    pass


class Saboteur:
    """Fails the n-th file operation. After a power cut every later one fails too, so nothing can tidy up."""

    def __init__(self, patch, fail_at, error):
        self.left, self.error = fail_at, error
        for module, name in (
            (os, "replace"),
            (os, "fsync"),
            (os, "mkdir"),
            (os, "unlink"),
            (os, "chmod"),
            (shutil, "copyfile"),
        ):
            patch.setattr(module, name, self._guarded(getattr(module, name)))
        real_open = builtins.open

        def half_writing_open(path, mode="r", *arguments, **options):
            file = real_open(path, mode, *arguments, **options)
            if "w" in mode and self._strikes():
                file.write(b"half written")
                file.close()
                raise self.error
            return file

        patch.setattr(builtins, "open", half_writing_open)

    def _strikes(self):
        self.left -= 1
        return self.left == -1 or (self.left < 0 and isinstance(self.error, PowerCut))

    def _guarded(self, operation):
        def guarded(*arguments, **options):
            if self._strikes():
                raise self.error
            return operation(*arguments, **options)

        return guarded


@pytest.mark.parametrize(
    "error", [OSError(errno.ENOSPC, "No space left on device"), PowerCut()], ids=["full disk", "power cut"]
)
@pytest.mark.parametrize("name", [*ONE_OF_EACH, "med/bare11"])
def test_a_failure_at_every_file_operation_loses_nothing(name, error, tmp_path):
    outcomes = set()
    for fail_at in range(500):
        sample = Sample(name, tmp_path / str(fail_at))
        session = sample.open()
        old = Counter(session.records)
        moved = [each for each in session.records if isinstance(each, Note)][:1]
        added = [Note(session.start_time + 1, "first"), Note(session.end_time - 1, "last")]
        new, confirmed = old - Counter(moved) + Counter(added), False
        with pytest.MonkeyPatch.context() as patch:
            saboteur = Saboteur(patch, fail_at, error)
            try:
                session.store.apply([(each, None) for each in moved] + [(None, each) for each in added])
                confirmed = True
            except (medio.ReadOnlyError, PowerCut):
                pass
        sample.path.chmod(0o555)
        with pytest.MonkeyPatch.context() as patch:
            patch.setattr(Vault, "recover", lambda _: None)
            without_writing = Counter(sample.open().records)
        sample.path.chmod(0o755)
        reopened = sample.open()
        assert Counter(reopened.records) == without_writing
        allowed = [new] if confirmed else [old, new]
        assert without_writing in allowed
        assert medio.verify(reopened) == []
        outcomes.add((confirmed, without_writing == new))
        shutil.rmtree(tmp_path / str(fail_at))
        if saboteur.left >= 0:
            break
    assert {(False, False), (True, True)} <= outcomes
    # Only a program that was cut off cannot say how its save ended.
    has_landed_unconfirmed = (False, True) in outcomes
    assert has_landed_unconfirmed == isinstance(error, PowerCut)


def fork_writer(sample, texts, confirmations=None):
    """A process that adds one note after another, and confirms each on a pipe."""
    if pid := os.fork():
        return pid
    try:
        session = sample.open()
        for index, text in enumerate(texts):
            with session.edit() as edit:
                edit.add(Note(session.start_time + index % 20 * SECOND, text))
            if confirmations:
                os.write(confirmations, f"{text}\n".encode())
        os._exit(0)
    finally:
        os._exit(1)


@needs_fork
def test_200_kills_lose_no_confirmed_mark(tmp_path):
    chance, samples = random.Random(0), [Sample(name, tmp_path / str(index)) for index, name in enumerate(ONE_OF_EACH)]
    confirmed, interrupted = {sample: set() for sample in samples}, 0
    for kill in range(200):
        sample = samples[kill % len(samples)]
        sample.open().records  # noqa: B018  (compiles the kernels before the fork)
        reader, writer = os.pipe()
        pid = fork_writer(sample, (f"kill {kill} {index}" for index in range(10**6)), writer)
        os.close(writer)
        with os.fdopen(reader) as pipe:
            began, first = time.perf_counter(), pipe.readline()
            time.sleep(chance.random() * min(time.perf_counter() - began, 0.03))
            os.kill(pid, signal.SIGKILL)
            os.waitpid(pid, 0)
            confirmed[sample].update((first + pipe.read()).splitlines())
        assert first
        interrupted += (sample.path / ".medtrace" / "journal.json").exists()
        texts = Counter(each.text for each in sample.open().records if each.text.startswith("kill"))
        assert confirmed[sample] <= texts.keys()
        assert max(texts.values()) == 1
    assert interrupted
    assert all(medio.verify(sample.open()) == [] for sample in samples)


@needs_fork
@pytest.mark.parametrize("name", ONE_OF_EACH)
def test_two_processes_that_add_50_marks_each_leave_100(name, tmp_path):
    sample = Sample(name, tmp_path)
    watcher = sample.open()
    before = len(watcher.records)
    writers = [fork_writer(sample, [f"{who} {index}" for index in range(50)]) for who in "AB"]
    assert [os.waitpid(pid, 0)[1] for pid in writers] == [0, 0]
    assert watcher.store.refresh()
    assert len(watcher.records) == len(sample.open().records) == before + 100
    assert medio.verify(watcher) == []


def test_a_journal_cannot_reach_outside_the_recording(tmp_path):
    sample, outside = Sample("med/plain10", tmp_path), tmp_path / "other.rdat"
    outside.write_text("keep")
    (sample.path / ".medtrace").mkdir()
    (sample.path / ".medtrace" / "journal.json").write_text(
        '{"version": 1, "steps": [{"file": "../other.rdat", "new": null, "before": null}]}'
    )
    session = sample.open()
    assert session.records
    assert outside.read_text() == "keep"
    assert "journal.json is damaged" in session.problems[0].message
