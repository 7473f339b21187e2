"""Building, ordering, colouring, saving and sharing the user's own montages."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from PySide6.QtCore import Qt
from PySide6.QtGui import QColor
from PySide6.QtWidgets import (
    QAbstractItemView,
    QColorDialog,
    QComboBox,
    QLineEdit,
    QListWidget,
    QListWidgetItem,
    QVBoxLayout,
    QWidget,
)

from medio import MedioError
from viewer.engine.montage.electrodes import EEG, Electrode
from viewer.engine.montage.montages import AVERAGE, Derivation, Montages
from viewer.model.pane.trace_list import TraceList
from viewer.model.user import settings
from viewer.ui.widgets.basic import button, column, form, label, named, row
from viewer.ui.widgets.dialog import Dialog
from viewer.ui.widgets.file_chooser import choose_file

_NO_REFERENCE = "(as recorded)"
_SPECIAL_REFERENCES = [_NO_REFERENCE, AVERAGE]  # They are listed above the electrodes.
_FILTER = ["medtrace montages (*.json)"]
_CHAIN_START_HEIGHT = 1.6  # Times that of other lines, which leaves a space above.


def _name_of(electrode: Electrode) -> str:
    """What a line calls an electrode: if it can, by its site, which other recordings have too."""
    if electrode.site and not electrode.reference:
        return electrode.site
    return electrode.label


def _lines_on_show(trace_list: TraceList) -> list[Derivation]:
    """The definition of the present montage, with the other channels that a built-in one adds below its EEG."""
    montages, name = trace_list.montages, trace_list.montage_name
    lines = list(montages.definition(name))
    if name not in montages.own:
        lines += [Derivation(each.label, chain="other") for each in montages.electrodes if each.kind != EEG]
    return lines


class MontageEditor(Dialog):
    """Edits a copy of the montage on show. A line names electrodes, so it suits any recording that has them."""

    def __init__(self, parent: QWidget, trace_list: TraceList) -> None:
        super().__init__(parent, "Montage editor", "Save and use")
        self._trace_list, self._montages = trace_list, trace_list.montages
        is_own = trace_list.montage_name in self._montages.own
        self.name = QLineEdit(trace_list.montage_name if is_own else "My montage")
        electrodes = [_name_of(electrode) for electrode in self._montages.electrodes]
        self.active = named(QComboBox(maxVisibleItems=24), "Electrode")
        self.active.addItems(electrodes)
        self.reference = named(QComboBox(maxVisibleItems=24), "Reference")
        self.reference.addItems([*_SPECIAL_REFERENCES, *electrodes])
        self.list = named(QListWidget(), "Derivations")
        self.list.setSelectionMode(QAbstractItemView.SelectionMode.ExtendedSelection)
        self.lines: list[Derivation] = []
        self._set_lines(_lines_on_show(trace_list))
        adding = row(self.active, label("minus"), self.reference, button("&Add", self._add), None)
        self.run(form(("&Name", self.name)), adding, row(self.list, self._make_tools()), width=560, height=600)

    def _make_tools(self) -> QVBoxLayout:
        return column(
            button("Move &up", lambda: self._move(-1)),
            button("Move &down", lambda: self._move(1)),
            button("&Space above", self._toggle_space, "Start a new chain here, or join the one above"),
            button("&Colour…", self._choose_colour),
            button("Side colou&rs", lambda: self._recolour("")),
            button("Re&move", self._remove),
            button("Remove a&ll", lambda: self._set_lines([])),
            None,
            button("&Import…", lambda: choose_file(self, "Import a montage", _FILTER, self._import)),
            button("&Export…", lambda: choose_file(self, "Export this montage", _FILTER, self._export, "montage")),
            button("Delete saved", self._delete, "Remove the saved montage of this name"),
        )

    # The list

    def _chosen(self) -> list[int]:
        """The places of the selected lines, from the top."""
        return sorted(index.row() for index in self.list.selectedIndexes())

    def _chain_starts(self) -> set[int]:
        """The places of the lines that have a space above them."""
        lines = self.lines
        return {place for place in range(1, len(lines)) if lines[place].chain != lines[place - 1].chain}

    def _set_lines(self, lines: list[Derivation], chosen: Sequence[int] = ()) -> None:
        self.lines = lines
        self.list.clear()
        chain_starts = self._chain_starts()
        for place, line in enumerate(lines):
            item = QListWidgetItem(self._text_of(line), self.list)
            if QColor(line.colour).isValid():
                item.setData(Qt.ItemDataRole.DecorationRole, QColor(line.colour))
            if place in chain_starts:
                item.setTextAlignment(Qt.AlignmentFlag.AlignBottom)
                item.setSizeHint(self.list.sizeHintForIndex(self.list.indexFromItem(item)) * _CHAIN_START_HEIGHT)
            item.setSelected(place in chosen)
        if chosen:
            self.list.scrollToItem(self.list.item(chosen[0]))

    def _text_of(self, line: Derivation) -> str:
        """The label of a line's trace, or else why this recording cannot give it."""
        resolved = self._montages.resolve("", [line])
        return resolved.traces[0].label if resolved.traces else resolved.notices[0]

    # Changing the lines

    def _add(self) -> None:
        """Add a line below the selection, or else at the end, in the chain of the line above it."""
        chosen = self._chosen()
        place = chosen[-1] + 1 if chosen else len(self.lines)
        chain = self.lines[place - 1].chain if place else ""
        reference = self.reference.currentText()
        line = Derivation(self.active.currentText(), "" if reference == _NO_REFERENCE else reference, chain)
        self._set_lines([*self.lines[:place], line, *self.lines[place:]], [place])
        if self.reference.currentIndex() >= len(_SPECIAL_REFERENCES):  # A chain goes on from its last electrode.
            self.active.setCurrentText(reference)

    def _remove(self) -> None:
        chosen = self._chosen()
        self._set_lines([line for place, line in enumerate(self.lines) if place not in chosen])

    def _move(self, direction: int) -> None:
        """Move the selected lines one place up (-1) or down (1). The spaces between chains stay where they are."""
        chosen, lines = self._chosen(), list(self.lines)
        if not chosen or chosen[0] + direction < 0 or chosen[-1] + direction >= len(lines):
            return
        for place in sorted(chosen, reverse=direction > 0):  # The foremost makes room for the next.
            moving, neighbour = lines[place], lines[place + direction]
            lines[place] = replace(neighbour, chain=moving.chain)
            lines[place + direction] = replace(moving, chain=neighbour.chain)
        self._set_lines(lines, [place + direction for place in chosen])

    def _toggle_space(self) -> None:
        """Start a chain at each selected line or, if one starts there, join it to the one above."""
        chosen = self._chosen()
        starts = self._chain_starts().symmetric_difference(chosen)
        lines = []
        chain_number = 0
        for place, line in enumerate(self.lines):
            if place > 0 and place in starts:
                chain_number += 1
            lines.append(replace(line, chain=str(chain_number)))
        self._set_lines(lines, chosen)

    def _choose_colour(self) -> None:
        dialog = QColorDialog(self)
        dialog.colorSelected.connect(lambda colour: self._recolour(colour.name()))
        dialog.open()

    def _recolour(self, colour: str) -> None:
        """Colour the selected lines. Without a colour, a trace has that of its side."""
        chosen, lines = self._chosen(), list(self.lines)
        for place in chosen:
            lines[place] = replace(lines[place], colour=colour)
        self._set_lines(lines, chosen)

    # Files

    def _import(self, path: Path, _: str) -> None:
        """Take the first montage of a file."""
        try:
            found = settings.read_montages(path)
        except MedioError as error:
            self.complain(str(error))
            return
        if found:
            name = next(iter(found))
            self.name.setText(name)
            self._set_lines(found[name])

    def _export(self, path: Path, _: str) -> None:
        try:
            settings.save_montages({self.name.text().strip(): self.lines}, path)
        except MedioError as error:
            self.complain(str(error))

    def _save_and_show(self, own: dict[str, list[Derivation]], shown: str) -> None:
        """Make these the user's own montages, show the one that is named, and close."""
        settings.save_montages(own)
        self._trace_list.set_own_montages(own)
        self._trace_list.choose_montage(shown, forget_order=True)
        self.accept()

    def _delete(self) -> None:
        name = self.name.text().strip()
        own = settings.own_montages()
        if name not in own:
            self.complain(f"No montage is saved as “{name}”.")
            return
        del own[name]
        shown = self._trace_list.montage_name
        try:
            self._save_and_show(own, self._montages.default() if shown == name else shown)
        except MedioError as error:
            self.complain(str(error))

    def submit(self) -> None:
        name = self.name.text().strip()
        is_built_in = Montages([]).knows(name)
        if not name or is_built_in:
            raise MedioError("Give the montage a name of its own.")
        if not self._montages.resolve(name, self.lines).traces:
            raise MedioError("Add at least one derivation that this recording has.")
        self._save_and_show(settings.own_montages() | {name: self.lines}, name)
