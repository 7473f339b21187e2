"""Sensitivities, polarity and filters."""

from types import SimpleNamespace

import pytest

from viewer.engine.montage.electrodes import ECG, EEG


@pytest.fixture
def scales(pane):
    return pane.scales


def rows_of(pane):
    return {row.trace.label: row for row in pane.request().rows}


def page_needing(pane, sensitivity):
    """A page on which every trace would fill the usual 60% of its row at that sensitivity, at 5 pixels a mm."""
    request = pane.request()
    row_mm = request.height / len(request.rows) / 5
    return SimpleNamespace(request=request, amplitudes=lambda: [sensitivity * 0.6 * row_mm] * len(request.rows))


def test_each_change_is_announced_and_alters_the_page_that_is_asked_for(pane, scales, listen):
    heard, pane_heard = listen(scales), listen(pane)
    for change, value in (
        (scales.set_lff, 5),
        (scales.set_hff, 15),
        (scales.set_notch, 50),
        (scales.set_zero_phase, True),
        (scales.set_negative_up, False),
        (scales.set_sensitivity, 20),
        (scales.step_gain, 1),
    ):
        before = pane.request()
        change(value)
        assert (heard(), pane_heard()) == (["changed"], ["changed"]), change
        assert pane.request() != before, change


def test_the_gain_steps_for_the_eeg_alone_and_stops_at_the_end(scales):
    scales.step_gain(1)
    assert (scales.sensitivity, scales.sensitivities[ECG]) == (5, 100)
    scales.set_sensitivity(0.001)
    scales.step_gain(1)
    assert scales.sensitivity == 0.001


def test_a_selected_trace_has_its_own_sensitivity_until_it_is_the_usual_one_again(pane, scales):
    pane.traces.select(["F7-T7"])
    scales.step_gain(-1)
    rows = rows_of(pane)
    assert (rows["F7-T7"].gain, rows["Fp1-F7"].gain) == (5 / 10, 5 / 7)
    scales.step_gain(1)
    assert scales.own_sensitivities == {}


def test_a_filter_is_for_the_kind_of_the_selected_trace(pane, scales):
    pane.traces.select(["ECG"])
    scales.set_hff(35)
    assert (scales.bands[ECG], scales.bands[EEG]) == ((0.5, 35), (1, 70))


def test_a_filter_that_the_rate_does_not_allow_is_said_to_be_lacking(scales):
    assert not scales.lacks_a_filter(scales.main_trace)
    scales.set_hff(200)
    assert scales.lacks_a_filter(scales.main_trace)
    assert scales.filtered_source_of(scales.main_trace).filter.hff == 0


def test_negative_is_up_for_the_eeg_but_never_for_the_ecg(pane, scales):
    def negative_up():
        return {row.trace.kind for row in pane.request().rows if row.gain > 0}

    assert negative_up() == {EEG}
    scales.set_negative_up(False)
    assert negative_up() == set()


def test_autoscale_fits_each_kind_or_else_only_the_selected_traces(pane, scales):
    scales.autoscale(page_needing(pane, 20), 5)
    assert (scales.sensitivities[EEG], scales.sensitivities[ECG]) == (20, 20)
    pane.traces.select(["F7-T7"])
    scales.autoscale(page_needing(pane, 50), 5)
    assert (scales.sensitivities[EEG], scales.own_sensitivities) == (20, {"F7-T7": 50})


def test_the_usual_scale_is_kept_unless_the_traces_would_be_unreadable(pane, scales, listen):
    heard = listen(scales)
    scales.autoscale(page_needing(pane, 30), 5, only_if_unreadable=True)
    assert (heard(), scales.sensitivity) == ([], 7)
    scales.autoscale(page_needing(pane, 70), 5, only_if_unreadable=True)
    assert (heard(), scales.sensitivity) == (["changed"], 70)
