"""Measuring a stretch of one trace."""

import numpy as np
import pytest
from driver import stored_marks
from support import SECOND, START, write_session


def test_a_drag_measures_duration_amplitude_and_frequency_and_marks_nothing(reader, tmp_path):
    reader.open(
        write_session(tmp_path / "a.medd", {"Cz": 50 * np.sin(2 * np.pi * 8 * np.arange(20 * 512) / 512)}, rate=512),
        lff=0,
        hff=0,
        seconds=10,
    )
    reader.press("R")
    reader.settle()
    reader.drag(START + 2 * SECOND, START + 5 * SECOND)
    panel = reader.panel("measure")
    reader.until(lambda: panel.title.text() == "Cz")
    assert float(panel.duration.text()[:-2]) == pytest.approx(3, abs=0.02)
    assert panel.amplitude.text() == "100 µV"
    assert panel.frequency.text() == "8.0 Hz"
    assert stored_marks(tmp_path / "a.medd") == []
