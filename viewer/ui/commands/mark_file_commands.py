"""All the marks at once: importing, exporting, and restoring the originals."""

from pathlib import Path
from typing import NamedTuple

from medio import Change, Restoration
from viewer.model.marks.saver import SaveState
from viewer.ui.commands.command_group import CommandGroup, Workspace
from viewer.ui.commands.mark_commands import MarkCommands
from viewer.ui.widgets.dialog import tell
from viewer.ui.widgets.file_chooser import choose_file


class _Table(NamedTuple):
    """A kind of file that marks can be exported to."""

    format: str  # As `medio.exchange` names it.
    suffix: str
    with_date: bool = False


_TABLES = {
    "CSV table (*.csv)": _Table("csv", ".csv"),
    "BIDS events (*.tsv)": _Table("bids", ".tsv"),
    "SzCORE, with the date (*.tsv)": _Table("szcore", ".tsv", with_date=True),
    "SzCORE, without the date (*.tsv)": _Table("szcore", ".tsv"),
    "JSON (*.json)": _Table("json", ".json"),
}
_IMPORTABLE = ["Marks (*.csv *.tsv *.txt *.json)", "All files (*)"]


class MarkFileCommands(CommandGroup):
    """What only these need is imported on first use, which keeps the start quick."""

    def __init__(self, workspace: Workspace, marking: MarkCommands) -> None:
        super().__init__(workspace)
        self._marking, self._marks, self._part = marking, self.review.marks, self.review.timeline.part
        self.bind({"import_marks": self._import, "export_marks": self._export, "restore_marks": self._plan_restore})
        self._marks.state_changed.connect(self._update)
        self._update()

    def _update(self) -> None:
        if self._marks.cause:
            self.actions.refuse("restore_marks", f"The recording cannot be written: {self._marks.cause}")
        else:
            is_saved = self._marks.state is SaveState.SAVED
            self.actions.allow_if("restore_marks", is_saved, "Changes are still being saved")

    def _import(self) -> None:
        choose_file(self.screen, "Import marks", _IMPORTABLE, self.once_marks_are_read(self._preview_import))

    def _preview_import(self, path: Path, _name_filter: str) -> None:
        from medio import exchange
        from viewer.ui.dialogs.file_dialogs import ImportDialog

        def show(found: exchange.Import) -> None:
            changes: list[Change] = [(None, each.changed(encryption=self._marking.encryption)) for each in found.new]

            def add() -> None:
                self._marking.change("import", changes, f"{len(changes):,} marks imported.")

            ImportDialog(self.screen, self.review.cursor.axis, found, add)

        present = self._marks.all.records
        self.work("Reading the marks", lambda _: exchange.read_marks(self._part, path, present), show)

    def _export(self) -> None:
        choose_file(self.screen, "Export marks", list(_TABLES), self.once_marks_are_read(self._export_to), "marks")

    def _export_to(self, path: Path, name_filter: str) -> None:
        from medio import exchange

        table, records, omissions = _TABLES[name_filter], self._marks.all.records, self._marks.omissions()
        format = table.format if path.suffix.lower() == table.suffix else None  # A typed ending decides.

        def write(_: object) -> int:
            return exchange.export_marks(self._part, path, format, records, table.with_date, overwrite=True)

        def done(count: int) -> None:
            text = f"{count:,} marks are in {path}, which is not encrypted."
            self.say(text)
            if omissions:
                tell(self.screen, "Not every mark was exported", "\n\n".join([text, *omissions]))

        self.work("Exporting the marks", write, done)

    def _plan_restore(self) -> None:
        self.work("Comparing the marks", lambda _: self._part.store.plan_restore(), self._ask_to_restore)

    def _ask_to_restore(self, restoration: Restoration) -> None:
        from viewer.ui.dialogs.file_dialogs import RestoreDialog

        def restore() -> None:
            self.work("Restoring", lambda _: self._part.store.restore_originals(), restored)

        def restored(_: int) -> None:
            self._marks.forget_history()
            self.say("The original marks are back.")

        if restoration:
            RestoreDialog(self.screen, self.review.cursor.axis, restoration, restore)
        else:
            self.say("There is nothing to restore: the marks hold no change that was made with medtrace.")
