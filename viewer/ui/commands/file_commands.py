"""Getting things into and out of an open recording."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

from PySide6.QtGui import QGuiApplication, QPagedPaintDevice, QPageLayout
from PySide6.QtWidgets import QDialog

import medio
from medio import Record, Restoration
from medio.toolkit import Progress
from viewer.engine.pages.renderer import Renderer
from viewer.model.marks.saver import SaveState
from viewer.model.view import Canvas
from viewer.ui.commands.command_group import CommandGroup
from viewer.ui.output import sheets
from viewer.ui.traces import scenes
from viewer.ui.widgets.basic import Working, choose_file, tell

_MARK_FILES = {
    "CSV table (*.csv)": "csv",
    "BIDS events (*.tsv)": "bids",
    "SzCORE, with the date (*.tsv)": "szcore",
    "SzCORE, without the date (*.tsv)": "szcore",
    "JSON (*.json)": "json",
}


class FileCommands(CommandGroup):
    """A dialog's module is imported when it is first shown, which keeps the start quick."""

    def connect_signals(self) -> None:
        self.marks.selection_changed.connect(self.update)
        self.marks.state_changed.connect(self.update)

    def update(self) -> None:
        self.actions.refuse("clip_mark", "" if self.marks.selected else "Click a mark to select it first")
        report, refusal = self.marks.report, ""
        if report.cause:
            refusal = f"The recording cannot be written: {report.cause}"
        elif report.state is not SaveState.SAVED:
            refusal = "Changes are still being saved"
        self.actions.refuse("restore_marks", refusal)

    def _work(self, title: str, work: Callable[[Progress], Any], done: Callable[[Any], object]) -> None:
        Working(self.screen, self.review.ui_queue, title, work, done)

    def show_details(self) -> None:
        from viewer.ui.dialogs.file_dialogs import DetailsDialog

        DetailsDialog(self.screen, self.review)

    # The recording

    def export_recording(self, mark: Record | None = None) -> None:
        from viewer.ui.dialogs.export_dialog import ExportDialog

        def start(target: Path, options: dict[str, Any]) -> None:
            records, omissions = self.marks.all.records, self.marks.omissions()

            def done(notices: list[str]) -> None:
                tell(
                    self.screen,
                    "Exported",
                    "\n\n".join([f"{target} is written.", *omissions, *notices[:12]]),
                    ("Open it", lambda: self.screen.open_path(str(target))),
                    cancel="Close",
                )

            self._work(
                "Exporting",
                lambda progress: medio.convert(self.session, target, records=records, progress=progress, **options),
                done,
            )

        ExportDialog(self.screen, self.view, mark, self.once_marks_are_read(start))

    def clip_mark(self) -> None:
        self.export_recording(self.marks.selected)

    # The page

    def _sheet(self, as_lines: bool, canvas: Canvas | None = None) -> sheets.Sheet:
        view = self.view
        sheet = sheets.Sheet.of(view, canvas or view.canvas, view.start, view.duration, as_lines)
        scenes.add_surroundings(sheet.scene, self.review, view.start, view.start + view.duration)
        return sheet

    def _rendering(self, title: str, work: Callable[[Renderer], Any], done: Callable[[Any], object]) -> None:
        def run(_: Progress) -> Any:
            with Renderer(self.review.recording, 64 << 20, self.review.survey) as renderer:
                return work(renderer)

        self._work(title, run, done)

    def save_page(self) -> None:
        def save(path: Path, _: str) -> None:
            sheet = self._sheet(as_lines=path.suffix.lower() == ".pdf")
            self._rendering(
                "Saving the page",
                lambda renderer: sheets.save_sheet(sheet, renderer, path),
                lambda _: self.screen.say(f"The page is in {path}."),
            )

        choose_file(
            self.screen,
            "Save page",
            ["PNG picture (*.png)", "PDF at true scale (*.pdf)"],
            self.once_marks_are_read(save),
            "EEG page",
        )

    def copy_page(self) -> None:
        def done(picture: Any) -> None:
            QGuiApplication.clipboard().setImage(picture)
            self.screen.say("The page is on the clipboard.")

        def copy() -> None:
            self._rendering("Copying the page", self._sheet(as_lines=False).picture, done)

        self.once_marks_are_read(copy)()

    def print_page(self) -> None:
        from PySide6.QtPrintSupport import QPrintDialog, QPrinter

        printer = QPrinter(QPrinter.PrinterMode.HighResolution)
        printer.setPageOrientation(QPageLayout.Orientation.Landscape)
        dialog = QPrintDialog(printer, self.screen)
        dialog.accepted.connect(lambda: self.once_marks_are_read(self.print_on)(printer))
        QDialog.open(dialog)

    def print_on(self, device: QPagedPaintDevice) -> None:
        paper, screen = sheets.paper_canvas(self.view, device.pageLayout()), self.view.canvas
        whole = paper._replace(width=round(screen.width / screen.pixels_per_mm * paper.pixels_per_mm))
        pieces = list(self._sheet(True, whole).pieces(paper.width))
        self._rendering(
            "Printing",
            lambda renderer: sheets.print_sheets(device, [(each, renderer.complete(each.request)) for each in pieces]),
            lambda _: self.screen.say("The page was sent to the printer."),
        )

    def make_report(self) -> None:
        from viewer.ui.dialogs.file_dialogs import ReportDialog
        from viewer.ui.output.report import Report

        def chosen(with_identity: bool, with_text: bool) -> None:
            def save(path: Path, _: str) -> None:
                report = Report(self.review, with_identity, with_text)
                self._work(
                    "Writing the report",
                    lambda progress: report.write(path, progress),
                    lambda _: self.screen.say(f"The report is in {path}."),
                )

            choose_file(self.screen, "Save report", ["PDF (*.pdf)"], self.once_marks_are_read(save), "Seizure report")

        ReportDialog(self.screen, self.session.subject is not None, chosen)

    # The marks

    def import_marks(self) -> None:
        choose_file(
            self.screen,
            "Import marks",
            ["Marks (*.csv *.tsv *.txt *.json)", "All files (*)"],
            lambda path, _: self.once_marks_are_read(self.preview_import)(path),
        )

    def preview_import(self, path: Path) -> None:
        from medio import exchange
        from viewer.ui.dialogs.file_dialogs import ImportDialog

        def show(found: exchange.Import) -> None:
            level = self.screen.marking.signed(medio.Note(0)).encryption
            changes: list[tuple[Record | None, Record | None]] = [
                (None, each.changed(encryption=level)) for each in found.new
            ]
            ImportDialog(
                self.screen,
                self.view,
                found,
                lambda: self.screen.marking.change("import", changes, f"{len(changes):,} marks imported."),
            )

        present = self.marks.all.records
        self._work("Reading the marks", lambda _: exchange.read_marks(self.session, path, present), show)

    def export_marks(self) -> None:
        from medio import exchange

        def save(path: Path, kind: str) -> None:
            records = self.marks.all.records
            format = _MARK_FILES[kind] if f"{path.suffix.lower()})" in kind else None
            omissions = self.marks.omissions()

            def done(count: int) -> None:
                self.screen.say(text := f"{count:,} marks are in {path}, which is not encrypted.")
                if omissions:
                    tell(self.screen, "Not every mark was exported", "\n\n".join([text, *omissions]))

            self._work(
                "Exporting the marks",
                lambda _: exchange.export_marks(
                    self.session, path, format, records, with_date="with the date" in kind, overwrite=True
                ),
                done,
            )

        choose_file(self.screen, "Export marks", list(_MARK_FILES), self.once_marks_are_read(save), "marks")

    def restore_marks(self) -> None:
        from viewer.ui.dialogs.file_dialogs import RestoreDialog

        store = self.session.store

        def planned(restoration: Restoration) -> None:
            if restoration:
                RestoreDialog(self.screen, self.view, restoration, restore)
            else:
                self.screen.say("medtrace has not changed this recording's marks.")

        def restore() -> None:
            self._work("Restoring", lambda _: store.restore_originals(), restored)

        def restored(_: int) -> None:
            self.marks.forget_history()
            self.screen.say("The original marks are back.")

        self._work("Comparing the marks", lambda _: store.plan_restore(), planned)
