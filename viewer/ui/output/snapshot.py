"""The page as a picture or PDF, without a window."""

from pathlib import Path

from PySide6.QtWidgets import QApplication

from viewer.engine.pages.renderer import Renderer
from viewer.model.marks.mark_list import MarkList
from viewer.model.pane.pane import Pane
from viewer.ui.output import sheets

_LEAST_ROW_PIXELS = 15


def write_snapshot(pane: Pane, renderer: Renderer, path: Path) -> None:
    """Write a pane's page with all of its traces."""
    if QApplication.instance() is None:
        QApplication(["medtrace"])  # There are no fonts without one. Qt keeps it alive.
    paging, part = pane.paging, pane.timeline.part
    trace_count = len(pane.traces.ordered)
    canvas = pane.rows.canvas._replace(height=max(pane.rows.canvas.height, _LEAST_ROW_PIXELS * trace_count))
    pane.rows.set_rows_per_page(trace_count)
    pane.rows.set_canvas(canvas)
    pane.scales.autoscale(renderer.complete(pane.request()), canvas.pixels_per_mm, only_if_unreadable=True)
    sheet = sheets.Sheet.of(pane, canvas, paging.start, paging.duration, as_lines=path.suffix.lower() == ".pdf")
    sheet.scene.marks = MarkList.of(part.records)
    sheet.scene.gaps = [(start, end) for start, end in part.gaps() if start < paging.end and end > paging.start]
    sheets.save_sheet(sheet, renderer, path)
