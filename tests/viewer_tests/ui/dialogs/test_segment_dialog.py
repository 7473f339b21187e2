"""Describing a segment, and who may read that."""

from support import Sample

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
