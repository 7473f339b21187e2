"""Recordings that grow, or go out of reach, while they are open."""

import shutil

import numpy as np
import pytest
from driver import stored_marks
from PySide6.QtWidgets import QMessageBox
from support import ONE_OF_EACH, SECOND, START, Sample, noise

from medio.med import Writer
from viewer.model.marks.saver import SaveState


def test_a_growing_recording_is_followed(reader, tmp_path):
    with Writer(tmp_path / "a.medd", START, block_seconds=1) as writer:
        channel = writer.add_channel("Cz", 256)
        channel.write(noise(256 * 30))
        reader.open(tmp_path / "a.medd", seconds=10).press("1")
        channel.write(noise(256 * 30))
        reader.until(reader.screen.growing.isVisible)
        reader.trigger("stay_at_end")
        writer.start_segment()
        channel.write(noise(256 * 30))
        reader.until(lambda: reader.paging.start == START + 80 * SECOND)
        reader.settle()
        assert np.isfinite(reader.page.columns[0, 0, :-3]).all()
        assert reader.marks.state == SaveState.WAITING
    reader.until(lambda: reader.marks.state == SaveState.SAVED)
    assert len(stored_marks(tmp_path / "a.medd")) == 1


@pytest.mark.parametrize("name", ONE_OF_EACH)
def test_a_share_that_drops_gives_one_notice_and_keeps_the_marks(name, reader, tmp_path):
    sample = Sample(name, tmp_path / "share")
    reader.open(sample.path, sample.password, seconds=2)
    reader.timeline.part.context.files.close()
    shutil.move(tmp_path / "share", tmp_path / "away")
    reader.press("1", "End")
    note = reader.marks.selected
    reader.until(lambda: reader.screen.unreachable.isVisible() and reader.marks.state == SaveState.WAITING)
    assert not reader.screen.unsaved.isVisible()
    assert reader.window.findChildren(QMessageBox) == []
    assert not sample.path.exists()
    assert len(reader.marks.all.records) == len(sample.expected["records"]) + 1
    shutil.move(tmp_path / "away", tmp_path / "share")
    reader.until(lambda: not reader.screen.unreachable.isVisible() and reader.marks.state == SaveState.SAVED)
    reader.settle()
    assert note in sample.open().records
    assert reader.review.watch.problems() == []
