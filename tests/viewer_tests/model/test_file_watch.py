"""Noticing that a recording grows, is out of reach, or is damaged."""

import pytest
from support import SECOND, START, copy, noise

from medio import UnavailableError
from medio.med import Writer
from viewer.model import loading
from viewer.model.file_watch import FileWatch
from viewer.model.tasks import UiQueue


@pytest.fixture
def look(until):
    """Has a watch look once, and waits for its answer."""

    def look_once(watch):
        watch.look_now()
        until(lambda: not watch._looker.is_busy)

    return look_once


def timeline_of(path):
    return loading.load(path, None).new_pane().timeline


def test_a_look_that_finds_nothing_new_says_nothing(timeline, listen, look):
    watch = FileWatch(timeline, UiQueue())
    heard = listen(watch)
    look(watch)
    assert (heard(), watch.problems()) == ([], [])


def test_an_unfinished_recording_is_a_problem_only_until_it_is_seen_to_grow(tmp_path, listen, look):
    with Writer(tmp_path / "a.medd", START, block_seconds=1) as writer:
        channel = writer.add_channel("Cz", 256)
        channel.write(noise(256 * 30))
        timeline = timeline_of(tmp_path / "a.medd")
        watch = FileWatch(timeline, UiQueue())
        look(watch)
        assert not watch.is_growing
        assert any(problem.is_unfinished for problem in watch.problems())

        heard = listen(watch)
        channel.write(noise(256 * 30))
        look(watch)
        assert (heard(), timeline.length) == (["grew", "changed"], 60 * SECOND)
        assert (watch.is_growing, watch.problems()) == (True, [])
        look(watch)
        assert (heard(), watch.is_growing) == ([], True)
    look(watch)
    assert not watch.is_growing
    assert "changed" in heard()


def test_a_recording_is_unreachable_from_the_first_failure_until_a_look_succeeds(gapped_path, tmp_path, listen, look):
    path = copy(gapped_path, tmp_path)
    watch = FileWatch(timeline_of(path), UiQueue())
    heard, errors = listen(watch), []
    watch.failed.connect(errors.append)
    watch.note_unreachable()
    watch.note_unreachable()
    assert heard() == ["changed"]

    away = path.rename(tmp_path / "away")
    look(watch)
    assert (heard(), watch.is_unreachable) == (["failed"], True)
    assert isinstance(errors[0], UnavailableError)
    away.rename(path)
    look(watch)
    assert (heard(), watch.is_unreachable) == (["came_back", "changed"], False)


def test_damaged_blocks_are_problems_and_locked_ones_are_not(timeline, listen, look):
    watch = FileWatch(timeline, UiQueue())
    heard = listen(watch)
    timeline.recording.add_fault(0, START, START + SECOND, locked=False, key_level=timeline.recording.key_level)
    timeline.recording.add_fault(1, START, START + SECOND, locked=True, key_level=timeline.recording.key_level)
    look(watch)
    assert heard() == ["changed"]
    assert [(each.channel, each.start_time) for each in watch.problems()] == [(timeline.channels[0].name, START)]
