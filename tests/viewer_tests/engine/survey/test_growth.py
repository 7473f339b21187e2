"""A recording that grows while it is surveyed ends with the same results as one that was whole from the start."""

import numpy as np
import pytest
from support import SECOND, START
from viewer_tests.engine.surveying import page_of, trend_columns

import medio
from medio.med import Writer
from viewer.engine.demo.synthetic import SCALP, SyntheticEeg
from viewer.engine.pages.renderer import Renderer
from viewer.engine.signal.filters import Filter
from viewer.engine.signal.page_request import FilteredSource
from viewer.engine.signal.signals import Recording
from viewer.engine.survey.survey import Survey

NAMES = ("T7", "C3", "C4")
RATE, SECONDS, ONSET = 128, 2000, 420


class GrowingRecording:
    """Three channels, with a seizure in the first."""

    def __init__(self, path, writer):
        scene = SyntheticEeg({name: SCALP[name] for name in NAMES}, RATE, seed=5, with_ecg=False)
        scene.add_seizure(ONSET, 60, SCALP["T7"], (7, 3), 150, spread=0.4)
        values = np.hstack([values for _, values in scene.stretches(0, SECONDS)])
        self.path = path
        self._counts = np.rint(4 * values).astype(np.int32)
        self._channels = [writer.add_channel(name, RATE, units_factor=0.25) for name in NAMES]
        self._written = [0] * len(NAMES)

    def grow_to(self, *seconds, gain=1):
        """Write each channel up to its own second."""
        for place, end in enumerate(seconds):
            if end > self._written[place]:
                counts = self._counts[place, self._written[place] * RATE : end * RATE]
                self._channels[place].write(np.rint(gain * counts).astype(np.int32))
                self._written[place] = end

    def survey(self, folder=None):
        survey = Survey(Recording(medio.open(self.path)), folder, 1 << 26)
        survey.montage = tuple(FilteredSource(trace.source, Filter(1, 30)) for trace in survey.plan.traces)
        return survey


@pytest.fixture
def growing(tmp_path):
    with Writer(tmp_path / "a.medd", START, block_seconds=4) as writer:
        yield GrowingRecording(tmp_path / "a.medd", writer)


@pytest.fixture
def folder(tmp_path):
    return tmp_path / "cache"


def look_at_files(survey):
    assert survey.recording.session.refresh()
    survey.recording.has_grown()
    survey.signals_changed()


def results(survey):
    """Finish and close, and return the findings, the trends and the levels."""
    survey.finish()
    assert (survey.is_complete, survey.progress) == (True, 1)
    columns = (0, 2 * SECOND, SECONDS // 2)
    trends = trend_columns(survey, *columns)
    levels, _ = survey.envelope(survey.montage, survey.montage, *columns)
    survey.close()
    return survey.findings, hash(trends.tobytes()), hash(levels.tobytes())


def assert_nothing_was_missed(survey, growing, folder):
    expected = results(growing.survey())
    assert any(abs(finding.start / SECOND - ONSET) < 20 for finding in expected[0] if finding.confidence > 0.5)
    assert results(survey) == expected
    assert results(growing.survey(folder)) == expected


def test_a_seizure_is_found_however_much_arrives_between_two_looks(growing, folder):
    growing.grow_to(300, 300, 300)
    survey = growing.survey(folder)
    survey.finish()
    growing.grow_to(2000, 2000, 2000)
    look_at_files(survey)
    assert_nothing_was_missed(survey, growing, folder)


def test_growth_between_opening_and_the_start_of_the_survey(growing, folder):
    growing.grow_to(300, 300, 300)
    survey = growing.survey(folder)
    growing.grow_to(2000, 2000, 2000)
    survey.finish()
    look_at_files(survey)
    assert_nothing_was_missed(survey, growing, folder)


def test_a_channel_that_lags_is_searched_when_it_catches_up(growing, folder):
    growing.grow_to(300, 2000, 2000)
    survey = growing.survey(folder)
    survey.finish()
    growing.grow_to(2000, 2000, 2000)
    look_at_files(survey)
    assert_nothing_was_missed(survey, growing, folder)


def test_growth_that_the_window_never_noticed_is_searched_at_the_next_opening(growing, folder):
    growing.grow_to(300, 2000, 2000)
    survey = growing.survey(folder)
    growing.grow_to(2000, 2000, 2000)
    results(survey)
    assert_nothing_was_missed(growing.survey(folder), growing, folder)


def test_growth_that_the_survey_was_not_told_of_is_searched(growing, folder):
    growing.grow_to(300, 300, 300)
    survey = growing.survey(folder)
    survey.finish()
    growing.grow_to(2000, 2000, 2000)
    survey.recording.session.refresh()
    assert_nothing_was_missed(survey, growing, folder)


def test_scores_are_made_again_when_their_baseline_is_complete(growing, folder):
    growing.grow_to(600, 600, 600)
    survey = growing.survey(folder)
    survey.finish()
    assert survey.findings
    growing.grow_to(1100, 1100, 1100, gain=0.3)  # It lowers the baseline of tiles that are not read again.
    look_at_files(survey)
    expected = results(growing.survey())
    assert (results(survey), results(growing.survey(folder))) == (expected, expected)


def test_a_channel_that_ended_long_ago_does_not_have_the_past_read_again(growing, folder, reads):
    growing.grow_to(1900, 100, 1900)
    survey = growing.survey(folder)
    survey.finish()
    growing.grow_to(2000, 100, 2000)
    look_at_files(survey)
    reads.clear()
    survey.finish()
    assert min(reads) > START + 1700 * SECOND
    assert_nothing_was_missed(survey, growing, folder)


def test_a_coarse_page_is_unfinished_until_the_survey_has_taken_in_the_growth(growing):
    growing.grow_to(300, 300, 300)
    survey = growing.survey()
    survey.finish()
    growing.grow_to(400, 400, 400)
    look_at_files(survey)
    renderer, request = Renderer(survey.recording, 1 << 24, survey), page_of(START, 400 * SECOND, survey.montage)
    assert renderer.complete(request).unread == [(START + 300 * SECOND, START + 400 * SECOND)]
    survey.finish()
    assert renderer.complete(request).unread == []
