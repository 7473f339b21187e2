"""The lasting cache and the password levels: what a password cannot read in the recording, it cannot read there."""

import json
import sqlite3
from contextlib import closing, suppress

import numpy as np
import pytest
from cryptography.exceptions import InvalidTag
from cryptography.hazmat.primitives.ciphers.aead import AESGCM
from support import SECOND, START, Sample, noise
from viewer_tests.engine.surveying import page_of, trend_columns

import medio
from medio.med import Passwords, Writer
from viewer.engine.pages.renderer import Renderer
from viewer.engine.signal.filters import Filter
from viewer.engine.signal.page_request import FilteredSource
from viewer.engine.signal.sample_cache import SampleCache
from viewer.engine.signal.signals import Recording
from viewer.engine.signal.stretch import Stretch
from viewer.engine.survey.cache_file import CacheFile
from viewer.engine.survey.survey import Survey
from viewer.ui.dialogs.password_dialog import PasswordDialog

ONE, TWO = "block-one", "block-two"
PUBLIC_KEY = bytes(32)
RATE, PART_SECONDS = 128, 200


def write_parts(path, levels, in_segments=False):
    """Two channels, whose blocks are encrypted at each of those levels in turn."""
    with Writer(path, START, passwords=Passwords(ONE, TWO)) as writer:
        channels = [writer.add_channel(name, RATE) for name in ("A1", "A2")]
        for part, level in enumerate(levels):
            if part and in_segments:
                writer.start_segment()
            writer.block_level = level
            for number, channel in enumerate(channels):
                channel.write(noise(RATE * PART_SECONDS, seed=10 * part + number))
    return path


@pytest.fixture(params=["a channel", "later blocks", "a later segment"])
def partly_level_2(request, tmp_path):
    if request.param == "a channel":
        return Sample("mef3/meflib_blocks").path
    return write_parts(tmp_path / "a.medd", [1, 2, 1], in_segments=request.param == "a later segment")


@pytest.fixture
def all_level_1(tmp_path):
    return write_parts(tmp_path / "a.medd", [1, 1, 1])


@pytest.fixture
def folder(tmp_path):
    return tmp_path / "cache"


def survey_of(path, password, folder):
    survey = Survey(Recording(medio.open(path, password)), folder, 1 << 26)
    survey.montage = tuple(FilteredSource(trace.source, Filter(1, 30)) for trace in survey.plan.traces)
    return survey


def results(survey):
    """Finish and close, and return the trends, the envelopes and the channels that are said to be locked."""
    survey.finish()
    columns = (0, 2 * SECOND, 300)
    shown = trend_columns(survey, *columns), survey.envelope(survey.montage, survey.montage, *columns)[0]
    survey.close()
    return [each.tobytes() for each in shown], {channel for channel, locked in survey.recording.faults if locked}


def readable(folder, key):
    """The values that a key decrypts, in any cache of the folder."""
    values = {}
    for path in folder.glob("*.cache"):
        with closing(sqlite3.connect(path)) as database:
            for name, sealed in database.execute("SELECT name, value FROM entries"):
                with suppress(InvalidTag):
                    values[name] = AESGCM(key).decrypt(sealed[:12], sealed[12:], f"1 {name}".encode())
    return values


def level_1_key(path):
    with medio.open(path, ONE) as session:
        return session.derive_key("cache", 1)


def assert_level_1_learns_nothing(path, folder):
    """Every tile that the level 1 key decrypts must be as a reader with only that password computes it."""
    key, own_folder = level_1_key(path), folder.with_name("level-1-only")
    results(survey_of(path, ONE, own_folder))
    allowed = readable(own_folder, key)
    finest = {name: value for name, value in readable(folder, key).items() if "/0/" in name}
    assert any("/0/" in name for name in allowed)
    assert [name for name, value in finest.items() if value != allowed.get(name)] == []
    assert readable(folder, PUBLIC_KEY) == {}


def before_each_read(monkeypatch, act):
    real = Stretch.read
    monkeypatch.setattr(Stretch, "read", lambda self, channels: (act(), real(self, channels))[1])


def test_a_level_2_opening_stores_nothing_for_level_1(partly_level_2, folder):
    results(survey_of(partly_level_2, TWO, folder))
    assert_level_1_learns_nothing(partly_level_2, folder)


def test_an_unlock_fills_in_what_was_locked_and_keeps_it_from_level_1(partly_level_2, folder):
    survey = survey_of(partly_level_2, ONE, folder)
    survey.finish()
    survey.recording.session.unlock(TWO)
    survey.signals_changed()
    found = results(survey)
    assert_level_1_learns_nothing(partly_level_2, folder)
    assert found == results(survey_of(partly_level_2, TWO, None))


def test_an_unlock_in_the_middle_of_a_tile_is_kept_from_level_1(partly_level_2, folder, monkeypatch):
    monkeypatch.setattr("viewer.engine.survey.survey._SAVE_SECONDS", -1)
    survey = survey_of(partly_level_2, ONE, folder)
    with monkeypatch.context() as patch:
        before_each_read(patch, lambda: survey.recording.session.unlock(TWO))
        found = results(survey)
    assert_level_1_learns_nothing(partly_level_2, folder)
    assert found == results(survey_of(partly_level_2, TWO, None))


def test_each_level_keeps_its_own_results_and_its_own_locked_stretches(partly_level_2, folder, reads):
    first = [results(survey_of(partly_level_2, password, folder)) for password in (ONE, TWO)]
    assert [bool(locked) for _, locked in first] == [True, False]
    assert first[1] == results(survey_of(partly_level_2, TWO, None))
    reads.clear()
    assert [results(survey_of(partly_level_2, password, folder)) for password in (ONE, TWO)] == first
    assert reads == []


def test_without_level_2_signal_a_higher_password_reads_nothing_again(all_level_1, folder, reads):
    first = results(survey_of(all_level_1, ONE, folder))
    reads.clear()
    assert [results(survey_of(all_level_1, password, folder)) for password in (TWO, ONE, TWO)] == [first] * 3
    assert reads == []


def test_without_level_2_signal_an_unlock_reads_nothing_again(all_level_1, folder, reads):
    expected = results(survey_of(all_level_1, TWO, None))
    survey = survey_of(all_level_1, ONE, folder)
    survey.finish()
    reads.clear()
    survey.recording.session.unlock(TWO)
    assert (results(survey), reads) == (expected, [])


def test_a_segment_that_only_level_2_can_open_is_not_left_out_at_level_2(tmp_path, folder):
    path = write_parts(tmp_path / "a.medd", [1, 2, 1], in_segments=True)
    next(path.rglob("A1_s0002.tidx")).unlink()  # Rebuilding it needs the blocks' password.
    results(survey_of(path, ONE, folder))
    assert results(survey_of(path, TWO, folder)) == results(survey_of(path, TWO, None))


@pytest.mark.parametrize("password", [ONE, TWO])
@pytest.mark.parametrize("moment", ["signal_stamp", "derive_key"])
def test_a_lock_while_the_cache_opens_never_leads_to_the_public_key(moment, password, tmp_path, folder, monkeypatch):
    survey = survey_of(write_parts(tmp_path / "a.medd", [0]), password, folder)
    session = survey.recording.session
    real = getattr(session, moment)
    monkeypatch.setattr(session, moment, lambda *arguments: (session.lock(), real(*arguments))[1])
    with pytest.raises(medio.CancelledError):
        survey.finish()
    survey.close()
    assert readable(folder, PUBLIC_KEY) == {}


def test_a_lock_during_the_pass_does_not_store_open_blocks_as_locked(all_level_1, folder, monkeypatch):
    survey = survey_of(all_level_1, ONE, folder)
    with monkeypatch.context() as patch, pytest.raises(medio.CancelledError):
        before_each_read(patch, survey.recording.session.lock)
        survey.finish()
    survey.close()
    assert readable(folder, PUBLIC_KEY) == {}
    assert results(survey_of(all_level_1, ONE, folder)) == results(survey_of(all_level_1, ONE, None))


def test_a_read_that_began_before_an_unlock_leaves_nothing_drawn_as_locked(tmp_path, monkeypatch):
    recording = Recording(medio.open(write_parts(tmp_path / "a.medd", [2]), ONE))
    real = SampleCache.read

    def read_and_then_unlock(*arguments):
        found = real(*arguments)
        recording.session.unlock(TWO)
        recording.forget_locked()
        return found

    renderer = Renderer(recording, 1 << 24)
    with monkeypatch.context() as patch:
        patch.setattr(SampleCache, "read", read_and_then_unlock)
        assert not np.isfinite(renderer.complete(page_of(START, 10 * SECOND)).columns).any()
    assert recording.faults == {}
    page = renderer.complete(page_of(START, 10 * SECOND))
    assert (np.isfinite(page.columns).all(), page.faults) == (True, [])


def test_samples_that_were_cached_as_locked_are_not_served_after_an_unlock(tmp_path):
    recording = Recording(medio.open(write_parts(tmp_path / "a.medd", [2]), ONE))
    renderer = Renderer(recording, 1 << 24)
    assert renderer.complete(page_of(START, 10 * SECOND)).faults
    recording.session.unlock(TWO)
    recording.forget_locked()
    page = renderer.complete(page_of(START + SECOND, 5 * SECOND))
    assert (np.isfinite(page.columns).all(), page.faults) == (True, [])


def test_the_levels_of_the_lower_password_do_not_pass_for_a_finished_page(tmp_path, folder):
    survey = survey_of(write_parts(tmp_path / "a.medd", [1, 2, 1]), ONE, folder)
    request = page_of(START, 3 * PART_SECONDS * SECOND, survey.montage)
    survey.finish()
    renderer = Renderer(survey.recording, 1 << 24, survey)
    assert renderer.complete(request).unread == []
    survey.recording.session.unlock(TWO)
    assert renderer.complete(request).unread
    survey.finish()
    page = renderer.complete(request)
    assert (np.isfinite(page.columns).all(), page.unread, page.faults) == (True, [], [])
    survey.close()


def test_what_is_locked_to_the_present_password_is_not_forgotten(partly_level_2, folder):
    survey = survey_of(partly_level_2, ONE, folder)
    survey.finish()
    survey.recording.forget_locked()
    _, locked_channels = results(survey)
    assert locked_channels


def test_the_caches_of_the_first_release_are_removed_when_any_recording_opens(all_level_1, folder):
    other = Sample("mef3/meflib_blocks")
    old = folder / f"{other.open().identity}.cache"
    with closing(CacheFile(old, level_1_key(other.path))) as file:
        file.put([("trends/0/0", np.ones(8, np.float32).tobytes())])
    journal = old.with_suffix(".cache-journal")
    journal.write_bytes(old.read_bytes())
    results(survey_of(all_level_1, TWO, folder))
    assert (old.exists(), journal.exists()) == (False, False)


def test_entering_the_level_2_password_in_the_window(reader, user_folder):
    path, folder = Sample("mef3/meflib_blocks").path, user_folder / "cache" / "recordings"
    survey = reader.open(path, ONE).background.survey
    reader.until(lambda: survey.is_complete and reader.page.faults)
    key = level_1_key(path)
    before = readable(folder, key)
    assert any(locked for _, locked, _ in json.loads(before["contents"])["faults"])
    reader.trigger("enter_password")
    reader.answer(TWO, PasswordDialog)
    reader.until(lambda: not reader.page.faults)
    level_2_key = reader.timeline.part.derive_key("cache", 2)
    reader.until(lambda: survey.is_complete and (readable(folder, level_2_key) or readable(folder, key) != before))
    reader.window.close_recording()
    reader.until_closed()
    assert readable(folder, key) == before
    (first_tile,) = (name for name in before if name.startswith("line length") and name.endswith("/0/0"))
    assert readable(folder, level_2_key)[first_tile] != before[first_tile]
