"""The extent, gaps and clock of what is being read."""

from support import SECOND, START, Sample

from viewer.model import loading


def test_gaps_and_segments_are_known_once_the_outline_is_set(new_pane, listen):
    timeline = new_pane().timeline
    heard = listen(timeline)
    outline = timeline.read_outline()
    assert (timeline.segments, timeline.signal_length) == ([], 400 * SECOND)
    assert heard() == []

    timeline.set_outline(outline)
    assert heard() == ["changed"]
    assert [segment.start_time for segment in timeline.segments] == [START, START + 300 * SECOND]
    assert timeline.gaps.spans == [(START + 100 * SECOND, START + 300 * SECOND)]
    assert (timeline.length, timeline.signal_length) == (400 * SECOND, 200 * SECOND)


def test_elapsed_time_counts_from_the_first_sample(timeline):
    assert timeline.elapsed(START + 5) == 5
    assert timeline.at(5) == START + 5


def test_a_typed_time_is_read_on_the_recordings_clock(timeline):
    assert timeline.parse_time("8:00:20") == START + 20 * SECOND
    assert timeline.parse_time("+0:45") == START + 45 * SECOND


def test_a_higher_password_brings_the_date_and_forgets_only_what_was_locked(qapp, listen):
    sample = Sample("med/enc10")
    timeline = loading.load(sample.path, sample.passwords["level_1"]).new_pane().timeline
    timeline.recording.add_fault(0, 0, 10, locked=True, key_level=timeline.recording.key_level)
    timeline.recording.add_fault(1, 0, 10, locked=False, key_level=timeline.recording.key_level)
    heard = listen(timeline)
    assert not timeline.clock.knows_date

    timeline.part.unlock(sample.password)
    timeline.take_in_higher_password()
    assert heard() == ["changed"]
    assert timeline.clock.knows_date
    assert [fault.channel for fault in timeline.recording.fault_spans()] == [1]
