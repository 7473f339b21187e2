"""The traces on the screen have the size that the toolbar claims."""

import os
import threading

import numpy as np
import pytest
from driver import LANE
from support import SECOND, START, run, write_session

import medio
from medio.med.segment import MedSegment
from medio.storage.files import Files


def test_a_one_sample_spike_has_its_full_height_and_the_ui_thread_reads_nothing(reader, tmp_path, monkeypatch):
    threads = set()

    def noting_the_thread(real):
        def call(*arguments, **options):
            threads.add(threading.current_thread())
            return real(*arguments, **options)

        return call

    counts = np.zeros(7200 * 256)
    counts[1_000_001] = -200
    path = write_session(
        tmp_path / "a.medd", {"Cz": counts}, passwords=medio.med.Passwords("pw", exponent=10), version="1.1"
    )
    for owner, name in (
        (Files, "_read_into"),
        (Files, "stamp"),
        (Files, "names"),
        (MedSegment, "decode_parts"),
        (medio.med.passwords, "_master"),
    ):
        monkeypatch.setattr(owner, name, noting_the_thread(getattr(owner, name)))
    reader.open(path, "pw", lff=0, hff=0)
    reader.press("Right", "S", "T", "L", "W")
    reader.settle()
    assert reader.paging.duration == 7200 * SECOND
    x = reader.point(START + 1_000_001 * SECOND // 256).x()
    dark = np.flatnonzero((reader.picture()[LANE + 5 : -30, x - 2 : x + 3].max(axis=2) < 140).any(axis=1))
    assert np.ptp(dark) == pytest.approx(200 / 7 * reader.pane.rows.canvas.pixels_per_mm, abs=1.5)
    assert threads
    assert threading.main_thread() not in threads


def test_a_sine_has_the_size_and_polarity_that_the_toolbar_claims(reader, tmp_path):
    ratio, times = reader.window.devicePixelRatioF(), np.arange(60 * 1000) / 1000
    assert ratio == float(os.environ.get("QT_SCALE_FACTOR", 1))
    # It starts downwards, and negative is up.
    reader.open(
        write_session(tmp_path / "a.medd", {"Cz": -1000 * np.sin(2 * np.pi * 10 * times)}, rate=1000, factor=0.1),
        lff=0,
        hff=0,
    )
    for size in ((1366, 768), (1000, 600)):
        reader.window.resize(*size)
        reader.qtbot.wait(50)
        reader.settle()
        toolbar, millimetre = reader.screen.toolbar, reader.pane.rows.canvas.pixels_per_mm * ratio
        assert toolbar.sensitivity.currentText() == "7 µV/mm"
        assert toolbar.timebase.currentText() == "30 mm/s"
        assert toolbar.lff.currentText() == "Off"
        left, top = round(reader.screen.traces.gutter * ratio), round((LANE + 5) * ratio)
        ink = reader.picture()[top : -round(110 * ratio), left + 1 : left + round(150 * millimetre)].max(axis=2) < 150
        rows = np.flatnonzero(ink.any(axis=1))
        assert np.ptp(rows) == pytest.approx(200 / 7 * millimetre, abs=1.5 * ratio)
        crests = np.flatnonzero(ink[rows[0] : rows[0] + round(4 * ratio)].any(axis=0))
        centres = np.array([part.mean() for part in np.split(crests, np.flatnonzero(np.diff(crests) > 3) + 1)]) + 1.5
        assert centres == pytest.approx((np.arange(50) + 0.25) * 3 * millimetre, abs=ratio)


def test_the_same_at_a_pixel_ratio_of_2():
    name = f"{__file__}::test_a_sine_has_the_size_and_polarity_that_the_toolbar_claims"
    done = run("pytest", "-q", "-p", "no:cacheprovider", name, env=os.environ | {"QT_SCALE_FACTOR": "2"})
    assert "1 passed" in done.stdout, done.stdout
