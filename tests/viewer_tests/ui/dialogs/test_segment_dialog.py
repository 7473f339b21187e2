"""Describing a segment, and who may read that."""

from support import START, Sample, noise

from medio.med import Writer
from viewer.ui.dialogs.mark_dialogs import SegmentDialog


def test_a_description_typed_at_level_2_stays_there_unless_the_reader_is_told_otherwise(reader, tmp_path):
    sample = Sample("med/enc10", tmp_path)
    public = sample.open(1).segment_description(1)
    reader.open(sample.path, sample.password, seconds=2).press("D")
    reader.answer("Quillon", SegmentDialog)
    reader.settle()
    assert [sample.open(level).segment_description(1) for level in (1, 2)] == [public, "Quillon"]
    reader.press("D")
    dialog = reader.dialog(SegmentDialog)
    dialog.readers.setCurrentIndex(1)
    assert "Anyone with the level 1 password" in dialog.notice.text()
    reader.answer("night", SegmentDialog)
    reader.settle()
    assert [sample.open(level).segment_description(1) for level in (1, 2)] == ["night", "night"]
    reader.press("Ctrl+Z")
    reader.settle()
    assert [sample.open(level).segment_description(1) for level in (1, 2)] == [public, "Quillon"]


def test_a_segment_that_is_still_being_recorded_cannot_be_described(reader, tmp_path):
    with Writer(tmp_path / "a.medd", START, block_seconds=1) as writer:
        writer.add_channel("Cz", 256).write(noise(256 * 30))
        reader.open(tmp_path / "a.medd").press("D")
        assert "not finished" in reader.screen.status.said
        assert not reader.visible(SegmentDialog)
