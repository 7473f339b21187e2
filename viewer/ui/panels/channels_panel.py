"""The channel list: search, select, hide, reorder, and mark as bad."""

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QAbstractItemView, QComboBox, QLineEdit, QListWidget, QListWidgetItem, QWidget

from viewer.engine.montage.electrodes import LEFT, RIGHT
from viewer.engine.montage.montages import Trace
from viewer.model.view import View
from viewer.ui.commands.actions import Actions
from viewer.ui.widgets.basic import OwnKeys, button, column, named, row

_LABEL = Qt.ItemDataRole.UserRole


class ChannelsPanel(QWidget):
    def __init__(self, view: View, actions: Actions) -> None:
        super().__init__()
        self._view = view
        self._shown: tuple | None = None
        self._is_filling = False
        self.search = named(
            QLineEdit(placeholderText="Search", clearButtonEnabled=True),
            "Search the channels",
            "Enter selects all that match",
        )
        self.group = named(QComboBox(), "Select by side, lead or kind")
        self.list = named(QListWidget(), "Traces", "Untick to hide; drag to reorder")
        self.list.setSelectionMode(QAbstractItemView.SelectionMode.ExtendedSelection)
        self.list.setDragDropMode(QAbstractItemView.DragDropMode.InternalMove)
        OwnKeys(self.list)
        self.setLayout(
            column(
                self.search,
                self.group,
                self.list,
                row(
                    button("Only these", self._show_only, "Hide all but the selected traces"),
                    button("Show all", actions["show_all_traces"].trigger),
                ),
                row(button("Move up", lambda: self._move(-1)), button("Move down", lambda: self._move(1))),
                row(
                    button("Hide", actions["hide_traces"].trigger),
                    button("Bad or good", actions["toggle_bad"].trigger, "A bad channel stays out of the average"),
                ),
                margin=4,
            )
        )
        self.search.textChanged.connect(self._filter)
        self.search.returnPressed.connect(
            lambda: self._select([item.data(_LABEL) for item in self._items() if not item.isHidden()])
        )
        self.group.activated.connect(self._select_group)
        self.list.itemChanged.connect(self._take_ticks)
        self.list.itemSelectionChanged.connect(self._take_selection)
        self.list.model().rowsMoved.connect(lambda: self._reorder([item.data(_LABEL) for item in self._items()]))
        view.changed.connect(self._fill)
        self._fill()

    def _items(self) -> list[QListWidgetItem]:
        return [self.list.item(place) for place in range(self.list.count())]

    def _groups_of(self, trace: Trace) -> set[str]:
        lead = self._view.montages.electrodes[trace.source.channel].lead
        return {
            trace.kind,
            *[f"{trace.side.capitalize()} side"] * (trace.side in (LEFT, RIGHT)),
            *[f"Lead {lead}"] * bool(lead),
        }

    def _fill(self) -> None:
        view = self._view
        state = (view.ordered, frozenset(view.hidden), frozenset(view.bad), frozenset(view.selected))
        if state == self._shown:
            return
        self._shown, self._is_filling = state, True
        if [item.data(_LABEL) for item in self._items()] != [trace.label for trace in view.ordered]:
            self.list.clear()
            self.list.addItems([trace.label for trace in view.ordered])
            self.group.clear()
            self.group.addItems(
                [
                    "Select…",
                    *sorted(
                        {group for trace in view.ordered for group in self._groups_of(trace)},
                        key=lambda name: (name.startswith("Lead"), name),
                    ),
                ]
            )
        for item, trace in zip(self._items(), view.ordered, strict=True):
            item.setData(_LABEL, trace.label)
            item.setText(trace.label + "  (bad)" * (trace.source.channel in view.bad))
            item.setCheckState(Qt.CheckState.Unchecked if trace.label in view.hidden else Qt.CheckState.Checked)
            item.setSelected(trace.label in view.selected)
        self._filter()
        self._is_filling = False

    def _filter(self) -> None:
        for item in self._items():
            item.setHidden(self.search.text().strip().casefold() not in item.text().casefold())

    def _select(self, labels: list[str]) -> None:
        self._view.set(selected=set(labels))
        self._view.reveal(labels)

    def _take_selection(self) -> None:
        if not self._is_filling:
            self._select([item.data(_LABEL) for item in self.list.selectedItems()])

    def _select_group(self) -> None:
        self._select(
            [trace.label for trace in self._view.ordered if self.group.currentText() in self._groups_of(trace)]
        )
        self.group.setCurrentIndex(0)

    def _take_ticks(self, item: QListWidgetItem) -> None:
        if not self._is_filling:
            own = {item.data(_LABEL)}
            self._view.set(
                hidden=self._view.hidden - own
                if item.checkState() == Qt.CheckState.Checked
                else self._view.hidden | own
            )

    def _show_only(self) -> None:
        view = self._view
        if view.selected:
            view.set(
                hidden=(view.hidden | {trace.label for trace in view.ordered}) - view.selected,
                selected=set(),
                first_row=0,
            )

    def _reorder(self, labels: list[str]) -> None:
        self._view.set(orders=self._view.orders | {self._view.montage_name: labels})

    def _move(self, direction: int) -> None:
        labels = [trace.label for trace in self._view.ordered][::-direction]
        for place in range(1, len(labels)):
            if labels[place] in self._view.selected and labels[place - 1] not in self._view.selected:
                labels[place - 1 : place + 1] = labels[place], labels[place - 1]
        self._reorder(labels[::-direction])
