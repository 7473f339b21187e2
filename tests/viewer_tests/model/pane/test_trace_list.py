"""Which traces a pane has."""

import pytest


@pytest.fixture
def traces(pane):
    return pane.traces


def labels(some_traces):
    return [trace.label for trace in some_traces]


def channel_named(traces, name):
    return next(each.index for each in traces.montages.electrodes if each.label == name)


def test_each_change_is_announced(traces, listen):
    heard = listen(traces)
    traces.offer(["Average"])
    assert heard() == ["offer_changed"]
    traces.choose_montage("Average")
    assert heard() == ["montage_chosen", "changed"]
    for change in (traces.select, traces.set_hidden, traces.reorder, traces.set_bad):
        change([])
        assert heard() == ["changed"], change


def test_switching_goes_round_the_montages_on_offer(traces):
    def after(step):
        traces.switch_montage(step)
        return traces.montage_name

    assert after(1) == "LB-18.1"
    traces.offer(["TB-18.1", "Average", "TB-18.1", "As recorded"])
    assert [after(1), after(-1), after(-1), after(1), after(1)] == [
        "TB-18.1",
        "As recorded",
        "Average",
        "As recorded",
        "TB-18.1",
    ]


def test_each_montage_keeps_the_readers_order_until_it_is_forgotten(traces):
    standard = labels(traces.ordered)
    traces.reorder(["ECG", "F7-T7"])
    traces.choose_montage("Average")
    assert labels(traces.ordered)[-1] == "ECG"
    traces.choose_montage("LB-18.1")
    assert labels(traces.ordered)[:3] == ["ECG", "F7-T7", "Fp1-F7"]
    traces.choose_montage("LB-18.1", forget_order=True)
    assert labels(traces.ordered) == standard


def test_a_hidden_trace_keeps_its_place_and_is_deselected_only_on_request(traces):
    traces.select(["ECG"])
    traces.set_hidden(["ECG"])
    assert labels(traces.ordered) == [*labels(traces.shown), "ECG"]
    assert labels(traces.selected_traces) == ["ECG"]
    traces.set_hidden(["ECG"], deselect=True)
    assert traces.selected_traces == []


def test_another_montage_keeps_selected_only_the_traces_that_it_has(traces):
    traces.select(["F7-T7", "ECG"])
    traces.choose_montage("Average")
    assert traces.selected == {"ECG"}


def test_a_bad_channel_spoils_its_own_traces_and_is_left_out_of_the_average(traces):
    bad = channel_named(traces, "T7")
    traces.set_bad([bad])
    assert labels(filter(traces.is_bad, traces.ordered)) == ["F7-T7", "T7-P7"]
    traces.choose_montage("Average")
    assert labels(filter(traces.is_bad, traces.ordered)) == ["T7-Avg"]
    assert bad not in traces.ordered[0].source.reference


@pytest.mark.parametrize(
    ("montage", "expected"), [("LB-18.1", ["Fp1", "F7"]), ("Average", ["Fp1"]), ("Reference Cz", ["Fp1"])]
)
def test_a_common_reference_is_not_one_of_a_traces_channels(montage, expected, traces):
    traces.choose_montage(montage)
    assert traces.channel_names(traces.ordered[0]) == expected
