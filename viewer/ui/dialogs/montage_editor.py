"""Building, ordering, colouring, saving and sharing the user's own montages."""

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
    QWidget,
)

from medio import MedioError
from viewer.engine.montage.electrodes import EEG
from viewer.engine.montage.montages import AVERAGE, Derivation, Montages
from viewer.model.user import settings
from viewer.model.view import View
from viewer.ui.widgets.basic import Dialog, button, choose_file, column, form, label, named, row

_AS_RECORDED = "(as recorded)"
_FILTER = ["medtrace montages (*.json)"]


class MontageEditor(Dialog):
    """It starts from the montage on show. A line names electrodes, so it suits any recording that has them."""

    def __init__(self, parent: QWidget, view: View) -> None:
        super().__init__(parent, "Montage editor", "Save and use")
        self._view, self._montages = view, view.montages
        names = [
            each.site
            if each.site and each.short != f"{each.site}-{each.reference}" and not each.reference
            else each.label
            for each in view.montages.electrodes
        ]
        self.name = QLineEdit(view.montage_name if view.montage_name in view.montages.own else "My montage")
        self.active, self.reference = (
            named(QComboBox(maxVisibleItems=24), "Electrode"),
            named(QComboBox(maxVisibleItems=24), "Reference"),
        )
        self.active.addItems(names)
        self.reference.addItems([_AS_RECORDED, AVERAGE, *names])
        self.list = named(QListWidget(), "Derivations")
        self.list.setSelectionMode(QAbstractItemView.SelectionMode.ExtendedSelection)
        self.lines = list(view.montages.definition(view.montage_name))
        if view.montage_name not in view.montages.own:
            self.lines += [
                Derivation(each.label, chain="other") for each in view.montages.electrodes if each.kind != EEG
            ]
        self._show()
        tools = column(
            button("Move &up", lambda: self._move(-1)),
            button("Move &down", lambda: self._move(1)),
            button("&Space above", self._toggle_space, "Start a new chain here, or join the one above"),
            button("&Colour…", self._choose_colour),
            button("Side colou&rs", lambda: self._recolour("")),
            button("Re&move", self._remove),
            button("Remove a&ll", lambda: self._show([])),
            None,
            button("&Import…", lambda: choose_file(self, "Import a montage", _FILTER, self._import)),
            button("&Export…", lambda: choose_file(self, "Export this montage", _FILTER, self._export, "montage")),
            button("Delete saved", self._delete, "Remove the saved montage of this name"),
        )
        adding = row(self.active, label("minus"), self.reference, button("&Add", self._add), None)
        self.run(form(("&Name", self.name)), adding, row(self.list, tools), width=560, height=600)

    def _chosen(self) -> list[int]:
        return sorted(index.row() for index in self.list.selectedIndexes())

    def _show(self, lines: list[Derivation] | None = None, chosen: list[int] | None = None) -> None:
        self.lines = self.lines if lines is None else lines
        self.list.clear()
        for place, line in enumerate(self.lines):
            resolved = self._montages.resolve("", [line])
            item = QListWidgetItem(resolved.traces[0].label if resolved.traces else resolved.notices[0], self.list)
            if QColor(line.colour).isValid():
                item.setData(Qt.ItemDataRole.DecorationRole, QColor(line.colour))
            if place and line.chain != self.lines[place - 1].chain:
                item.setTextAlignment(Qt.AlignmentFlag.AlignBottom)
                item.setSizeHint(self.list.sizeHintForIndex(self.list.indexFromItem(item)) * 1.6)
            item.setSelected(place in (chosen or ()))
        if chosen:
            self.list.scrollToItem(self.list.item(chosen[0]))

    def _add(self) -> None:
        place = self._chosen()[-1] + 1 if self._chosen() else len(self.lines)
        reference = self.reference.currentText() if self.reference.currentIndex() else ""
        self.lines.insert(
            place, Derivation(self.active.currentText(), reference, self.lines[place - 1].chain if place else "")
        )
        self._show(chosen=[place])
        if self.reference.currentIndex() > 1:  # A chain goes on from its last electrode.
            self.active.setCurrentText(reference)

    def _remove(self) -> None:
        self._show([line for place, line in enumerate(self.lines) if place not in self._chosen()])

    def _move(self, direction: int) -> None:
        chosen, lines = self._chosen(), self.lines
        if chosen and chosen[0] + direction >= 0 and chosen[-1] + direction < len(lines):
            for place in chosen[::-direction]:
                own, other = lines[place], lines[place + direction]
                lines[place], lines[place + direction] = (
                    replace(other, chain=own.chain),
                    replace(own, chain=other.chain),
                )
            self._show(chosen=[place + direction for place in chosen])

    def _toggle_space(self) -> None:
        starts = {
            place for place in range(1, len(self.lines)) if self.lines[place].chain != self.lines[place - 1].chain
        } ^ set(self._chosen())
        self._show(
            [
                replace(line, chain=str(sum(0 < start <= place for start in starts)))
                for place, line in enumerate(self.lines)
            ],
            self._chosen(),
        )

    def _choose_colour(self) -> None:
        dialog = QColorDialog(self)
        dialog.colorSelected.connect(lambda colour: self._recolour(colour.name()))
        dialog.open()

    def _recolour(self, colour: str) -> None:
        chosen = self._chosen()
        self._show(
            [replace(line, colour=colour) if place in chosen else line for place, line in enumerate(self.lines)], chosen
        )

    def _import(self, path: Path, _: str) -> None:
        try:
            for name, lines in list(settings.read_montages(path).items())[:1]:
                self.name.setText(name)
                self._show(lines)
        except MedioError as error:
            self.complain(str(error))

    def _export(self, path: Path, _: str) -> None:
        try:
            settings.save_montages({self.name.text().strip(): self.lines}, path)
        except MedioError as error:
            self.complain(str(error))

    def _store(self, own: dict[str, list[Derivation]], shown: str) -> None:
        settings.save_montages(own)
        self._montages.own = own
        self._view.set(
            montage_name=shown, offered=self._montages.offered(), orders=self._view.orders | {shown: []}, first_row=0
        )
        self.accept()

    def _delete(self) -> None:
        own, name = settings.own_montages(), self.name.text().strip()
        if own.pop(name, None) is None:
            return self.complain(f"No montage is saved as “{name}”.")
        try:
            return self._store(
                own, self._montages.default() if self._view.montage_name == name else self._view.montage_name
            )
        except MedioError as error:
            return self.complain(str(error))

    def submit(self) -> None:
        name = self.name.text().strip()
        if not name or Montages([]).knows(name):
            raise MedioError("Give the montage a name of its own.")
        if not self._montages.resolve(name, self.lines).traces:
            raise MedioError("Add at least one derivation that this recording has.")
        self._store(settings.own_montages() | {name: self.lines}, name)
