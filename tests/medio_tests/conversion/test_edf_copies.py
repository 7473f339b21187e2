"""Other programs read our EDF+, and what it cannot hold is told."""

from datetime import datetime

import numpy as np
import oracles
import pytest
from support import SECOND, Sample, noise, write_session

import medio


@pytest.fixture
def pyedflib():
    oracles.require("pyedflib")
    import pyedflib

    return pyedflib


def test_pyedflib_and_mne_read_our_edf(pyedflib, tmp_path):
    import mne

    signals = {"Fp1": noise(2560), "A very long channel label": noise(2560, 1) + 5000}
    source = medio.open(write_session(tmp_path / "a.medd", signals, factor=0.25, time_offset=1709251200 * SECOND))
    with source.edit() as edit:
        edit.add(medio.Note(source.start_time + 2_500_000, "Zoë woke"))
        edit.add(medio.Seizure(source.start_time + 4 * SECOND, source.start_time + 6_250_000, "staring"))
    span = {"start_time": source.start_time + SECOND // 2, "end_time": source.end_time - SECOND // 2}
    (notice,) = medio.convert(source, tmp_path / "a.edf", **span)
    assert "is named “A very lon~label”" in notice
    expected = np.array(list(signals.values()))[:, 128:-128] * 0.25
    with pyedflib.EdfReader(str(tmp_path / "a.edf")) as reader:
        assert np.allclose([reader.readSignal(0), reader.readSignal(1)], expected, atol=1e-6)
        assert [column.tolist() for column in reader.readAnnotations()] == [
            [2.0, 3.5],
            [-1.0, 2.25],
            ["Zoë woke", "Seizure: staring"],
        ]
        assert reader.getStartdatetime().replace(microsecond=0) == datetime(2024, 3, 1, 8)
    raw = mne.io.read_raw_edf(tmp_path / "a.edf", verbose="error")
    assert np.allclose(raw.get_data() * 1e6, expected, atol=1e-6)
    assert (raw.annotations.onset.tolist(), raw.annotations.duration.tolist()) == ([2.0, 3.5], [0, 2.25])


def test_edf_says_what_it_loses(pyedflib, tmp_path):
    wide = write_session(tmp_path / "a.medd", {"A": noise(256) * 5000})
    assert "loses precision" in medio.convert(wide, tmp_path / "a.edf")[0]
    source = Sample("med/plain10").open()
    notices = " ".join(medio.convert(source, tmp_path / "b.edf"))
    assert "T3 was resampled" in notices
    assert "no gaps" in notices
    with pyedflib.EdfReader(str(tmp_path / "b.edf")) as reader:
        expected = np.nan_to_num(source.channel("Fp1").read(source.start_time, source.end_time))
        assert np.allclose(reader.readSignal(0)[: len(expected) - 1], expected[:-1], atol=1e-6)
        assert "No signal" in reader.readAnnotations()[2]


def test_long_names_keep_their_contact_numbers_in_edf(tmp_path):
    with medio.med.Writer(tmp_path / "a.medd", SECOND) as writer:
        for contact in (1, 2):
            writer.add_channel(f"EEG Left Hippocampus 0{contact}", 100).write(noise(200))
    notices = medio.convert(tmp_path / "a.medd", tmp_path / "a.edf")
    assert (tmp_path / "a.edf").read_bytes()[256:288] == b"EEG Left H~us 01EEG Left H~us 02"
    assert sum("is named" in each for each in notices) == 2
