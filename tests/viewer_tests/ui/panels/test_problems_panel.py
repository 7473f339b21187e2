"""Seeing, verifying and repairing damage."""

from driver import LANE, click_button
from PySide6.QtWidgets import QMessageBox
from support import Sample, contents, flip, texts

from viewer.ui.output.report import SeizureReport


def test_damage_is_drawn_listed_verified_and_repaired(reader, tmp_path):
    sample = Sample("med/prty10", tmp_path)
    sound = contents(sample.path)
    flip(next(sample.path.rglob("C3_s0001.tdat")), 2000)
    reader.open(sample.path, montage="as recorded")
    (fault,) = reader.page.faults
    inside = reader.point((fault.start + fault.end) // 2, fault.row)
    assert not reader.page.image[inside.y() - LANE, inside.x() - reader.screen.traces.gutter]
    red, green, _ = reader.picture()[inside.y() - 20 : inside.y() - 12, inside.x() - 5 : inside.x() + 5].mean(
        axis=(0, 1)
    )
    assert red > green + 10
    reader.until(reader.screen.status.problems.isVisible)
    reader.screen.status.problems.click()
    panel = reader.panel("show_problems")
    panel.verify()
    reader.until(lambda: "verified. 1 problem" in panel.summary.text())
    panel.repair()
    reader.until(lambda: hasattr(reader.dialog(), "ok"))
    reader.dialog().ok.click()
    assert "verifies" in reader.dialog(QMessageBox).text()
    reader.settle()
    assert reader.page.faults == []
    assert contents(sample.path) == sound


def test_a_mark_waits_for_the_repair_of_its_damaged_file_and_the_report_names_the_loss(reader, tmp_path):
    sample = Sample("med/prty10", tmp_path)
    expected = sorted([*texts(sample), "Spike"])
    next(sample.path.glob("*.recd/*_s0001.rdat")).write_bytes(b"")
    reader.open(sample.path, seconds=2).press("1")
    reader.until(lambda: "a repair must first" in reader.screen.unsaved.text.text())
    coverage = reader.review.coverage
    report = SeizureReport(reader.pane, reader.marks, reader.worklist, coverage, reader.background, False, False)
    assert "marks may be lost" in report.facts["Not included"]
    click_button(reader.screen.damaged, "Show the problems")
    reader.panel("show_problems").repair()
    reader.until(lambda: hasattr(reader.dialog(), "ok"))
    reader.dialog().ok.click()
    reader.until(lambda: sorted(texts(sample)) == expected)
