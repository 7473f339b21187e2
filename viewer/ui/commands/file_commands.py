"""The File menu of an open recording: its details, copies of it, the page as a picture or on paper, and the report."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

from PySide6.QtGui import QGuiApplication, QImage, QPagedPaintDevice, QPageLayout
from PySide6.QtWidgets import QDialog

import medio
from medio import Record
from medio.toolkit import Progress
from viewer.engine.pages.renderer import Renderer
from viewer.model import memory
from viewer.model.pane.rows import Canvas
from viewer.ui.commands.command_group import NO_MARK_SELECTED, CommandGroup, Workspace
from viewer.ui.output import sheets
from viewer.ui.traces import scenes
from viewer.ui.widgets.dialog import tell
from viewer.ui.widgets.file_chooser import choose_file

_MOST_NOTICES = 12
_PAGE_FILES = ["PNG picture (*.png)", "PDF at true scale (*.pdf)"]


class FileCommands(CommandGroup):
    """A dialog's module is imported when it is first shown, which keeps the start quick."""

    def __init__(self, workspace: Workspace, open_path: Callable[[str], None]) -> None:
        super().__init__(workspace)
        self._pane, self._marks, self._open_path = self.review.pane, self.review.marks, open_path
        self.bind(
            {
                "show_details": self._show_details,
                "export_recording": lambda: self._export_recording(None),
                "clip_mark": lambda: self._export_recording(self._marks.selected),
                "save_page": self._save_page,
                "copy_page": self.once_marks_are_read(self._copy_page),
                "print_page": self._print_page,
                "make_report": self._ask_about_report,
            }
        )
        self._marks.selection_changed.connect(self._update)
        self._update()

    def _update(self) -> None:
        self.actions.allow_if("clip_mark", self._marks.selected, NO_MARK_SELECTED)

    # The recording

    def _show_details(self) -> None:
        from viewer.ui.dialogs.file_dialogs import DetailsDialog

        DetailsDialog(self.screen, self.review.timeline)

    def _export_recording(self, mark: Record | None) -> None:
        from viewer.ui.dialogs.export_dialog import ExportDialog

        ExportDialog(self.screen, self._pane, mark, self.once_marks_are_read(self._write_copy))

    def _write_copy(self, target: Path, options: dict[str, Any]) -> None:
        part, records, omissions = self.review.timeline.part, self._marks.all.records, self._marks.omissions()

        def write(progress: Progress) -> list[str]:
            return medio.convert(part, target, records=records, progress=progress, **options)

        def done(notices: list[str]) -> None:
            text = "\n\n".join([f"{target} is written.", *omissions, *notices[:_MOST_NOTICES]])
            tell(self.screen, "Exported", text, ("Open it", lambda: self._open_path(str(target))), cancel="Close")

        self.work("Exporting", write, done)

    # The page

    def _sheet(self, as_lines: bool, canvas: Canvas | None = None) -> sheets.Sheet:
        pane, paging = self._pane, self._pane.paging
        sheet = sheets.Sheet.of(pane, canvas or pane.rows.canvas, paging.start, paging.duration, as_lines)
        scenes.add_surroundings(sheet.scene, pane.timeline, self._marks, paging.start, paging.end)
        return sheet

    def _render(self, title: str, draw: Callable[[Renderer], Any], done: Callable[[Any], object]) -> None:
        def run(_: Progress) -> Any:
            with self.review.background.new_renderer(memory.OUTPUT_BYTES) as renderer:
                return draw(renderer)

        self.work(title, run, done)

    def _save_page(self) -> None:
        choose_file(self.screen, "Save page", _PAGE_FILES, self.once_marks_are_read(self._save_page_as), "EEG page")

    def _save_page_as(self, path: Path, _name_filter: str) -> None:
        sheet = self._sheet(as_lines=path.suffix.lower() == ".pdf")
        self._render(
            "Saving the page",
            lambda renderer: sheets.save_sheet(sheet, renderer, path),
            lambda _: self.say(f"The page is in {path}."),
        )

    def _copy_page(self) -> None:
        def done(picture: QImage) -> None:
            QGuiApplication.clipboard().setImage(picture)
            self.say("The page is on the clipboard.")

        self._render("Copying the page", self._sheet(as_lines=False).picture, done)

    def _print_page(self) -> None:
        from PySide6.QtPrintSupport import QPrintDialog, QPrinter

        printer = QPrinter(QPrinter.PrinterMode.HighResolution)
        printer.setPageOrientation(QPageLayout.Orientation.Landscape)
        dialog = QPrintDialog(printer, self.screen)
        dialog.accepted.connect(lambda: self.once_marks_are_read(self.print_on)(printer))
        QDialog.open(dialog)

    def print_on(self, device: QPagedPaintDevice) -> None:
        """Print the page at true scale, on as many sheets as that takes."""
        paper, screen = sheets.paper_canvas(self._pane, device.pageLayout()), self._pane.rows.canvas
        whole = paper._replace(width=round(screen.width / screen.pixels_per_mm * paper.pixels_per_mm))
        pieces = list(self._sheet(as_lines=True, canvas=whole).pieces(paper.width))

        def draw(renderer: Renderer) -> None:
            sheets.print_sheets(device, [(piece, renderer.complete(piece.request)) for piece in pieces])

        self._render("Printing", draw, lambda _: self.say("The page was sent to the printer."))

    # The report

    def _ask_about_report(self) -> None:
        from viewer.ui.dialogs.file_dialogs import ReportDialog

        def chosen(with_identity: bool, with_text: bool) -> None:
            write = self.once_marks_are_read(lambda path, _: self._write_report(path, with_identity, with_text))
            choose_file(self.screen, "Save report", ["PDF (*.pdf)"], write, "Seizure report")

        ReportDialog(self.screen, self.review.timeline.part.subject is not None, chosen)

    def _write_report(self, path: Path, with_identity: bool, with_text: bool) -> None:
        from viewer.ui.output.report import SeizureReport

        review = self.review
        report = SeizureReport(
            self._pane, self._marks, review.worklist, review.coverage, review.background, with_identity, with_text
        )
        self.work(
            "Writing the report",
            lambda progress: report.write(path, progress),
            lambda _: self.say(f"The report is in {path}."),
        )
