"""The channel list: search, select, hide, reorder, and mark as bad."""

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QAbstractItemView, QComboBox, QLineEdit, QListWidget, QListWidgetItem, QWidget

from viewer.engine.montage.electrodes import LEFT, RIGHT
from viewer.engine.montage.montages import Trace
from viewer.model.pane.rows import Rows
from viewer.model.pane.trace_list import TraceList
from viewer.ui.widgets.action_lookup import ActionLookup
from viewer.ui.widgets.basic import button, column, named, row
from viewer.ui.widgets.own_keys import OwnKeys

_LABEL = Qt.ItemDataRole.UserRole  # Where an item keeps its trace's label, since its text may say more.


class ChannelsPanel(QWidget):
    def __init__(self, trace_list: TraceList, rows: Rows, actions: ActionLookup) -> None:
        super().__init__()
        self._trace_list, self._rows = trace_list, rows
        self._is_filling = False  # While it is, the list's signals are not the reader's doing.
        self.search = QLineEdit(placeholderText="Search", clearButtonEnabled=True)
        named(self.search, "Search the channels", "Enter selects all that match")
        self.group = named(QComboBox(), "Select by side, lead or kind")
        self.list = named(QListWidget(), "Traces", "Untick to hide; drag to reorder")
        self.list.setSelectionMode(QAbstractItemView.SelectionMode.ExtendedSelection)
        self.list.setDragDropMode(QAbstractItemView.DragDropMode.InternalMove)
        OwnKeys(self.list)
        showing = row(
            button("Only these", self._show_only, "Hide all but the selected traces"),
            button("Show all", actions["show_all_traces"].trigger),
        )
        moving = row(button("Move up", lambda: self._move(-1)), button("Move down", lambda: self._move(1)))
        leaving_out = row(
            button("Hide", actions["hide_traces"].trigger),
            button("Bad or good", actions["toggle_bad"].trigger, "A bad channel stays out of the average"),
        )
        self.setLayout(column(self.search, self.group, self.list, showing, moving, leaving_out, margin=4))

        self.search.textChanged.connect(self._filter)
        self.search.returnPressed.connect(self._select_matches)
        self.group.activated.connect(self._select_group)
        self.list.itemChanged.connect(self._take_tick)
        self.list.itemSelectionChanged.connect(self._take_selection)
        self.list.model().rowsMoved.connect(self._take_order)
        trace_list.changed.connect(self._fill)
        self._fill()

    def _items(self) -> list[QListWidgetItem]:
        return [self.list.item(place) for place in range(self.list.count())]

    def _listed_labels(self) -> list[str]:
        return [item.data(_LABEL) for item in self._items()]

    def _ordered_labels(self) -> list[str]:
        return [trace.label for trace in self._trace_list.ordered]

    def _sides_and_kinds(self, trace: Trace) -> set[str]:
        if trace.side in (LEFT, RIGHT):
            return {trace.kind, f"{trace.side.capitalize()} side"}
        return {trace.kind}

    def _leads(self, trace: Trace) -> set[str]:
        lead = self._trace_list.montages.electrodes[trace.source.channel].lead
        return {f"Lead {lead}"} if lead else set()

    # From the model to the list

    def _fill(self) -> None:
        trace_list = self._trace_list
        self._is_filling = True
        labels = self._ordered_labels()
        if labels != self._listed_labels():
            self.list.clear()
            self.list.addItems(labels)
            self._fill_groups()
        for item, trace in zip(self._items(), trace_list.ordered, strict=True):
            item.setData(_LABEL, trace.label)
            item.setText(f"{trace.label}  (bad)" if trace.source.channel in trace_list.bad else trace.label)
            item.setCheckState(Qt.CheckState.Unchecked if trace.label in trace_list.hidden else Qt.CheckState.Checked)
            item.setSelected(trace.label in trace_list.selected)
        self._filter()
        self._is_filling = False

    def _fill_groups(self) -> None:
        sides_and_kinds: set[str] = set()
        leads: set[str] = set()
        for trace in self._trace_list.ordered:
            sides_and_kinds |= self._sides_and_kinds(trace)
            leads |= self._leads(trace)
        self.group.clear()
        self.group.addItems(["Select…", *sorted(sides_and_kinds), *sorted(leads)])

    def _filter(self) -> None:
        wanted = self.search.text().strip().casefold()
        for item in self._items():
            item.setHidden(wanted not in item.text().casefold())

    # From the reader to the model

    def _select(self, labels: list[str]) -> None:
        self._trace_list.select(labels)
        self._rows.reveal(labels)

    def _select_matches(self) -> None:
        self._select([item.data(_LABEL) for item in self._items() if not item.isHidden()])

    def _select_group(self) -> None:
        group = self.group.currentText()
        traces = self._trace_list.ordered
        self._select([trace.label for trace in traces if group in self._sides_and_kinds(trace) | self._leads(trace)])
        self.group.setCurrentIndex(0)

    def _take_selection(self) -> None:
        if not self._is_filling:
            self._select([item.data(_LABEL) for item in self.list.selectedItems()])

    def _take_tick(self, item: QListWidgetItem) -> None:
        if self._is_filling:
            return
        hidden = self._trace_list.hidden
        if item.checkState() == Qt.CheckState.Checked:
            self._trace_list.set_hidden(hidden - {item.data(_LABEL)})
        else:
            self._trace_list.set_hidden(hidden | {item.data(_LABEL)})

    def _take_order(self) -> None:
        self._trace_list.reorder(self._listed_labels())

    def _show_only(self) -> None:
        trace_list = self._trace_list
        if trace_list.selected:
            others = trace_list.hidden.union(self._ordered_labels()) - trace_list.selected
            trace_list.set_hidden(others, deselect=True)
            self._rows.scroll_to(0)

    def _move(self, direction: int) -> None:
        """Move each selected trace one place up (-1) or down (1), as far as there is room."""
        labels, selected = self._ordered_labels(), self._trace_list.selected
        # Begin at the end that they move towards, so that each makes room for the next.
        places = range(1, len(labels)) if direction < 0 else reversed(range(len(labels) - 1))
        for place in places:
            neighbour = place + direction
            if labels[place] in selected and labels[neighbour] not in selected:
                labels[place], labels[neighbour] = labels[neighbour], labels[place]
        self._trace_list.reorder(labels)
