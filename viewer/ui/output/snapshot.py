"""The page as a picture or PDF, without a window."""

from pathlib import Path

from viewer.engine.pages.renderer import Renderer
from viewer.model.marks.mark_list import MarkList
from viewer.model.view import View
from viewer.ui.app.application import application
from viewer.ui.output import sheets


def write_snapshot(view: View, renderer: Renderer, path: Path) -> None:
    application()
    view.set(
        rows_per_page=len(view.ordered),
        canvas=view.canvas._replace(height=max(view.canvas.height, 15 * len(view.ordered))),
    )
    view.autoscale(renderer.complete(view.request()), only_if_unreadable=True)
    sheet = sheets.Sheet.of(view, view.canvas, view.start, view.duration, as_lines=path.suffix.lower() == ".pdf")
    sheet.scene.marks = MarkList.of(view.session.records)
    sheet.scene.gaps = [
        gap for gap in view.session.gaps() if gap[0] < view.start + view.duration and gap[1] > view.start
    ]
    sheets.save_sheet(sheet, renderer, path)
