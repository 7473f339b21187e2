"""Closing does not wait for a thread that hangs on a share, and neither loses results nor keeps secrets."""

import gc
import subprocess
import sys
import threading
import weakref

import pytest
from support import ROOT, SECOND, START, noise, write_session
from viewer_tests.engine.surveying import page_of

import medio
from medio.med import Passwords
from viewer.engine.analyses.tiles import TILE, TILE_SECONDS
from viewer.engine.pages.pager import Pager
from viewer.engine.pages.renderer import Renderer
from viewer.engine.signal.sample_cache import SampleCache
from viewer.engine.signal.signals import Recording
from viewer.engine.survey.cache_file import CacheFile
from viewer.engine.survey.survey import Survey

PATIENCE = 60  # seconds, after which a wait fails
THIRD_TILE = START + 2 * TILE - 10 * SECOND  # With its margin.


class HangingShare:
    """The first read from a time on hangs, with its samples in hand, until it is released."""

    def __init__(self, monkeypatch, from_time):
        self.has_hung, self._released = threading.Event(), threading.Event()
        self.thread, self._samples = None, []
        real = SampleCache.read

        def read(cache, channels, start_time, *rest):
            found = real(cache, channels, start_time, *rest)
            for samples in found:
                owner = samples.counts if samples.counts.base is None else samples.counts.base
                self._samples.append(weakref.ref(owner))
            if start_time >= from_time and not self.has_hung.is_set():
                self.thread = threading.current_thread()
                self.has_hung.set()
                self._released.wait(PATIENCE)
            return found

        monkeypatch.setattr(SampleCache, "read", read)

    def release(self):
        self._released.set()
        self.thread.join(PATIENCE)
        assert not self.thread.is_alive()

    def samples_in_memory(self):
        gc.collect()
        return sum(reference() is not None for reference in self._samples)


@pytest.fixture
def path(tmp_path):
    return write_session(tmp_path / "a.medd", {"A": noise(64 * 4 * TILE_SECONDS)}, 64, passwords=Passwords("pw"))


@pytest.fixture
def folder(tmp_path):
    return tmp_path / "cache"


def seconds_allowed_for_waiting(close, monkeypatch):
    """The longest that `close` would wait for a thread, by the time limits that it sets."""
    limits, real = [0], threading.Thread.join

    def join(thread, timeout=None):
        limits.append(PATIENCE if timeout is None else timeout)
        real(thread, timeout)

    with monkeypatch.context() as patch:
        patch.setattr(threading.Thread, "join", join)
        close()
    return sum(limits)


def hung_survey(path, folder, monkeypatch):
    """A survey that has finished two tiles, and not saved them."""
    monkeypatch.setattr("viewer.engine.survey.survey._SAVE_SECONDS", PATIENCE)
    share = HangingShare(monkeypatch, THIRD_TILE)
    survey = Survey(Recording(medio.open(path, "pw")), folder, 1 << 26)
    survey.start(lambda: None, print)
    assert share.has_hung.wait(PATIENCE)
    return survey, share


def tiles_read_at_next_opening(path, folder, reads):
    reads.clear()
    survey = Survey(Recording(medio.open(path, "pw")), folder, 1 << 26)
    survey.finish()
    survey.close()
    return [round((start - START) / TILE) for start in reads]


def test_a_hung_survey_is_not_waited_for_and_keeps_nothing_once_it_ends(path, folder, monkeypatch):
    survey, share = hung_survey(path, folder, monkeypatch)
    keys = weakref.ref(survey.recording.session.keys)
    assert seconds_allowed_for_waiting(survey.close, monkeypatch) <= 0.2
    survey.recording.session.lock()
    share.release()
    assert (share.samples_in_memory(), keys(), survey.has_started) == (0, None, False)


def test_reopening_beside_a_hung_survey_gets_its_finished_tiles(path, folder, monkeypatch, reads):
    survey, share = hung_survey(path, folder, monkeypatch)
    survey.close()
    survey.recording.session.lock()
    assert tiles_read_at_next_opening(path, folder, reads) == [2, 3]
    share.release()
    assert tiles_read_at_next_opening(path, folder, reads) == []


def test_reopening_waits_for_a_cache_that_is_still_being_saved(path, folder, monkeypatch, reads):
    survey, share = hung_survey(path, folder, monkeypatch)
    may_save, real_put, real_join = threading.Event(), CacheFile.put, threading.Thread.join
    monkeypatch.setattr(CacheFile, "put", lambda *arguments: may_save.wait(PATIENCE) and real_put(*arguments))
    survey.close()
    survey.recording.session.lock()
    monkeypatch.setattr(threading.Thread, "join", lambda *arguments: may_save.set() or real_join(*arguments))
    assert tiles_read_at_next_opening(path, folder, reads) == [2, 3]
    share.release()


QUITTING = """
import sys, time, pytest
from pathlib import Path
sys.path.insert(0, "tests")
from viewer_tests.engine.test_closing import CacheFile, hung_survey

survey, _ = hung_survey(sys.argv[1], Path(sys.argv[2]), pytest.MonkeyPatch())
real = CacheFile.put
CacheFile.put = lambda *arguments: time.sleep(0.5) or real(*arguments)
survey.close()
survey.recording.session.lock()
"""


def test_quitting_beside_a_hung_survey_saves_its_finished_tiles(path, folder, reads):
    subprocess.run([sys.executable, "-c", QUITTING, path, folder], cwd=ROOT, check=True, timeout=2 * PATIENCE)
    assert tiles_read_at_next_opening(path, folder, reads) == [2, 3]


def test_a_hung_pager_is_not_waited_for_and_keeps_nothing_once_it_ends(path, monkeypatch):
    share, delivered = HangingShare(monkeypatch, START), []
    renderer = Renderer(Recording(medio.open(path, "pw")), 1 << 24)
    pager = Pager(renderer, 1 << 24, threading.Event(), delivered.append, delivered.append)
    request = page_of(START + 10 * SECOND, 10 * SECOND)
    pager.request(request)
    assert share.has_hung.wait(PATIENCE)
    assert seconds_allowed_for_waiting(pager.close, monkeypatch) <= 0.2
    share.release()
    assert (share.samples_in_memory(), delivered, pager.request(request)) == (0, [], None)
