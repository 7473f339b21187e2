"""What comes back when a recording is opened again."""

from support import SECOND, START, Sample

from viewer.engine.analyses.findings import Finding, Kind
from viewer.model import reading_state
from viewer.model.pane.rows import Canvas


def test_the_place_docks_coverage_and_rejections_come_back(open_review, gapped_path, until):
    found = Finding(Kind.SEIZURE, 10 * SECOND, 20 * SECOND, (), 0.9)
    first = open_review(gapped_path)
    assert first.pages.needs_scaling
    first.pane.paging.go(START + 30 * SECOND)
    first.pages.set_canvas(Canvas())
    until(lambda: first.coverage.spans)
    for name, is_open in (("show_marks", True), ("show_trends", True), ("show_marks", False)):
        first.reading_state.set_dock_open(name, is_open)
    first.worklist.reject(found)
    first.close()

    second = open_review(gapped_path)
    second.worklist.set_findings([found])
    assert second.pane.request() == first.pane.request()
    assert second.reading_state.open_docks == ["show_trends"]
    assert second.coverage.spans == [(START + 30 * SECOND, START + 40 * SECOND)]
    assert second.worklist.open == []
    assert not second.pages.needs_scaling


def test_it_is_written_while_the_recording_is_open_but_only_after_a_change(open_review, gapped_path, until):
    review = open_review(gapped_path)
    state, part = review.reading_state, review.timeline.part

    def save():
        state.save_soon()
        until(lambda: not state._writer.is_busy)

    save()
    reading_state.path_of(part).unlink()
    save()
    assert reading_state.read(part) == {}
    review.pane.paging.turn(1)
    save()
    assert reading_state.read(part)["view"]["start"] == 10 * SECOND


def test_a_rejection_is_written_at_once(open_review, gapped_path, until):
    review = open_review(gapped_path)
    review.worklist.reject(Finding(Kind.SEIZURE, 10, 20, (), 0.9))
    until(lambda: reading_state.read(review.timeline.part))
    assert reading_state.read(review.timeline.part)["candidates"]["rejected"] == [[10, 20]]


def test_a_write_that_comes_late_does_not_replace_the_one_at_closing(open_review, gapped_path, monkeypatch):
    review, delayed = open_review(gapped_path), []
    monkeypatch.setattr(review.reading_state._writer, "run", delayed.append)
    review.reading_state.save_soon()
    review.pane.paging.turn(1)
    review.close()
    (write,) = delayed
    write()
    assert reading_state.read(review.timeline.part)["view"]["start"] == 10 * SECOND


def test_that_of_an_encrypted_recording_is_encrypted_and_opens_with_either_password(open_review):
    sample = Sample("med/enc10")
    review = open_review(sample.path, sample.password)
    review.pane.traces.set_hidden(["a confidence"])
    path = reading_state.path_of(review.timeline.part)
    review.close()
    assert "confidence" not in path.read_text()
    for level in (1, 2):
        assert reading_state.read(sample.open(level))["view"]["hidden"] == ["a confidence"]


def test_a_data_folder_that_cannot_be_written_does_not_stop_the_closing(open_review, gapped_path):
    review = open_review(gapped_path)
    folder = reading_state.path_of(review.timeline.part).parent
    folder.parent.mkdir(parents=True, exist_ok=True)
    folder.write_text("A file is in the way.")
    assert review.close() == []
