"""What the command line asks of the first page."""

from argparse import Namespace

import pytest
from support import SECOND, START

from medio import MedioError
from viewer.engine.montage.electrodes import ECG, EEG
from viewer.model.pane import remembering
from viewer.model.start_options import StartOptions


def test_without_options_all_stays_as_it_was(pane):
    pane.paging.turn(1)
    pane.scales.set_notch(50)
    before = remembering.saved(pane)
    StartOptions().apply(pane)
    assert remembering.saved(pane) == before


def test_the_arguments_choose_the_place_length_montage_and_filters(pane):
    arguments = Namespace(path="unused", at="8:06:39.9", montage="avg", lff=2, hff=35, notch=60, seconds=5)
    StartOptions.of(arguments).apply(pane)
    request = pane.request()
    assert (request.start, request.duration) == (START + 399_900_000, 5 * SECOND)
    assert pane.traces.montage_name == "Average"
    assert (pane.scales.bands[EEG], pane.scales.notch) == ((2, 35), 60)


def test_a_frequency_is_for_the_eeg_but_0_turns_that_filter_off_everywhere(pane):
    StartOptions(lff=0, hff=35).apply(pane)
    assert (pane.scales.bands[EEG], pane.scales.bands[ECG]) == ((0, 35), (0, 70))


@pytest.mark.parametrize(
    ("options", "complaint"),
    [
        (StartOptions(at="400"), "outside the recording, which lasts 400 s"),
        (StartOptions(montage="odd"), "There is no montage “odd”"),
    ],
)
def test_what_the_recording_does_not_have_is_refused_in_a_sentence(options, complaint, pane):
    before = pane.request()
    with pytest.raises(MedioError, match=complaint):
        options.apply(pane)
    assert pane.request() == before
