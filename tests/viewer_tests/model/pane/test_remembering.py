"""A pane from one opening to the next."""

import json

import pytest
from support import SECOND, START

from viewer.model.pane import remembering
from viewer.model.time_axis import TimeMode

# As version 0.2.0 wrote it, with every value changed from its default.
STORED = {
    "montage_name": "TB-18.1",
    "sensitivities": {"EEG": 10.0, "ECG": 100.0, "EOG": 15.0, "EMG": 10.0, "Oximetry": 2.0, "DC and other": 100.0},
    "bands": {
        "EEG": [1.6, 35.0],
        "ECG": [0.5, 70.0],
        "EOG": [0.3, 35.0],
        "EMG": [10.0, 100.0],
        "Oximetry": [0.0, 0.0],
        "DC and other": [0.0, 0.0],
    },
    "notch": 50.0,
    "zero_phase": True,
    "negative_up": False,
    "own_sensitivities": {"T7-C3": 20.0},
    "orders": {"TB-18.1": ["Fp1-Fp2", "F7-Fp1"]},
    "rows_per_page": 8,
    "first_row": 2,
    "pin_ecg": False,
    "time_mode": "elapsed",
    "skip_gaps": False,
    "start": 42000000,
    "timebase": [20, "s"],
    "hidden": ["ECG"],
    "bad": ["Fp1"],
}


def as_stored(pane):
    return json.loads(json.dumps(remembering.saved(pane)))


def test_what_an_earlier_version_stored_is_restored_and_stored_again_the_same(pane):
    remembering.restore(pane, STORED)
    request = pane.request()
    rows = {row.trace.label: row for row in request.rows}
    assert (request.start, request.duration) == (START + 42 * SECOND, 20 * SECOND)
    assert (len(rows), request.rows[0].trace.label) == (8, "Fp2-F8")
    assert (rows["Fp2-F8"].gain, rows["T7-C3"].gain) == (-5 / 10, -5 / 20)
    assert rows["T7-C3"].filtered_source.filter == (1.6, 35, 50, True)
    assert [trace.label for trace in pane.traces.ordered if pane.traces.is_bad(trace)] == ["Fp1-Fp2", "F7-Fp1"]
    assert pane.cursor.mode is TimeMode.ELAPSED
    assert as_stored(pane) == STORED


def test_nothing_stored_changes_nothing(pane):
    before = as_stored(pane), pane.request()
    remembering.restore(pane, {})
    assert (as_stored(pane), pane.request()) == before


@pytest.mark.parametrize("junk", [None, "junk", ["junk", "junk", "junk"]])
def test_a_junk_value_is_passed_over_and_the_rest_is_restored(junk, new_pane):
    defaults = as_stored(new_pane())
    for name in STORED:
        if name == "hidden" and isinstance(junk, list):
            continue  # Any words could be labels.
        pane = new_pane()
        remembering.restore(pane, STORED | {name: junk})
        assert as_stored(pane) == STORED | {name: defaults[name]}, name
        assert pane.request().rows, name


@pytest.mark.parametrize(
    ("name", "junk"),
    [
        ("bands", {"EEG": 5}),
        ("bands", {"EEG": [1]}),
        ("sensitivities", {"EEG": 0}),
        ("own_sensitivities", {"Fp1": "large"}),
        ("timebase", [0, "mm/s"]),
        ("orders", {"Mine": 3}),
        ("hidden", [["Fp1"]]),
    ],
)
def test_junk_within_a_value_is_passed_over_too(name, junk, new_pane):
    remembering.restore(pane := new_pane(), STORED | {name: junk})
    assert as_stored(pane) == STORED | {name: as_stored(new_pane())[name]}


@pytest.mark.parametrize(("start", "expected"), [(-5, 0), (999 * SECOND, 400 * SECOND - 1)])
def test_a_place_outside_the_recording_is_moved_into_it(start, expected, pane):
    remembering.restore(pane, {"start": start})
    assert pane.paging.start == START + expected


def test_a_montage_that_is_gone_gives_way_to_the_default(pane):
    remembering.restore(pane, {"montage_name": "My deleted montage"})
    assert pane.traces.montage_name == "LB-18.1"
