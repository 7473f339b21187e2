"""The findings that the reader has still to look at."""

import json
from dataclasses import replace

import pytest
from support import SECOND, START

from medio import Note, Seizure
from viewer.engine.analyses.findings import Finding, Kind, Status
from viewer.model.marks.mark_list import MarkList
from viewer.model.worklist import Worklist


def finding(start, end, confidence, traces=()):
    return Finding(Kind.SEIZURE, start * SECOND, end * SECOND, tuple(traces), confidence)


def at(seconds):
    return START + seconds * SECOND


FIRST, WEAK, STRONGEST = finding(10, 20, 0.6), finding(40, 50, 0.3), finding(70, 80, 0.9)


@pytest.fixture
def worklist(timeline):
    made = Worklist(timeline)
    made.set_findings([FIRST, WEAK, STRONGEST])
    return made


def statuses(worklist):
    return [entry.status for entry in worklist.entries]


def test_a_higher_sensitivity_shows_weaker_findings_too(worklist, listen):
    heard = listen(worklist)
    assert worklist.open == [FIRST, STRONGEST]
    worklist.set_sensitivity(0.8)
    assert (heard(), worklist.open) == (["changed"], [FIRST, WEAK, STRONGEST])
    assert [worklist.rank_of(each) for each in worklist.open] == [2, 3, 1]


def test_news_that_changes_nothing_is_not_passed_on(worklist, listen):
    heard = listen(worklist)
    worklist.set_findings([FIRST, STRONGEST])
    worklist.set_marks(MarkList.of([Note(at(15), "not a seizure")]))
    worklist.set_current(None)
    assert heard() == []


def test_a_finding_is_accepted_for_as_long_as_a_seizure_is_marked_in_it(worklist, listen):
    heard = listen(worklist)
    worklist.set_marks(MarkList.of([Seizure(at(15), at(30))]))
    assert (heard(), statuses(worklist)) == (["changed"], [Status.ACCEPTED, Status.OPEN])
    assert worklist.open == [STRONGEST]
    worklist.set_marks(MarkList.of())
    assert worklist.open == [FIRST, STRONGEST]


def test_a_rejection_can_be_taken_back(worklist, listen):
    heard = listen(worklist)
    worklist.set_current(FIRST)
    assert heard() == ["changed"]
    worklist.reject(FIRST)
    assert (heard(), statuses(worklist), worklist.current) == (
        ["changed", "decided"],
        [Status.REJECTED, Status.OPEN],
        None,
    )
    worklist.take_back_rejection(FIRST)
    assert (heard(), worklist.open) == (["changed", "decided"], [FIRST, STRONGEST])


def test_a_rejection_holds_at_the_next_opening_though_the_edges_have_moved(worklist, timeline):
    worklist.reject(FIRST)
    worklist.set_sensitivity(0.8)
    reopened = Worklist(timeline, json.loads(json.dumps(worklist.saved())))
    reopened.set_findings([finding(12, 23, 0.6), WEAK])
    assert reopened.open == [WEAK]


def test_the_current_finding_stays_current_when_a_later_pass_moves_its_edges(worklist):
    worklist.set_current(FIRST)
    longer = replace(FIRST, end=25 * SECOND)
    worklist.set_findings([longer, STRONGEST])
    assert worklist.current == longer


def test_only_a_finding_on_the_page_is_current_and_one_of_several_must_be_chosen(worklist):
    def current_on(start, end):
        worklist.keep_to_page(at(start), at(end))
        return worklist.current

    assert current_on(0, 100) is None
    assert current_on(5, 15) == FIRST
    assert current_on(0, 100) == FIRST
    assert current_on(20, 30) is None


def test_the_neighbour_is_the_next_open_finding_that_way(worklist):
    assert worklist.neighbour(at(10), 1) == STRONGEST
    assert worklist.neighbour(at(70), -1) == FIRST
    assert worklist.neighbour(at(70), 1) is None


def test_a_click_near_a_findings_or_a_seizures_onset_means_that_onset(worklist):
    worklist.set_marks(MarkList.of([Seizure(at(310), at(320))]))
    assert [worklist.nearest_onset(at(click), 3 * SECOND) for click in (12, 308, 14)] == [at(10), at(310), at(14)]


def test_an_accepted_finding_ends_within_the_recording_and_names_its_channels_in_the_montages_order(worklist, pane):
    traces = {trace.label: trace for trace in pane.traces.ordered}
    last = finding(390, 410, 0.9, [traces["T7-P7"], traces["F7-T7"]])
    assert worklist.as_seizure(last, list(traces)) == Seizure(at(390), at(400), channels=["F7", "T7", "P7"])
