"""The list of marks and other records, with an inspector for the selected one."""

from typing import Any

import numpy as np
from PySide6.QtCore import QAbstractTableModel, QModelIndex, QPersistentModelIndex, Qt
from PySide6.QtGui import QShowEvent
from PySide6.QtWidgets import (
    QAbstractItemView,
    QComboBox,
    QHeaderView,
    QLineEdit,
    QPlainTextEdit,
    QSplitter,
    QTableView,
    QWidget,
)

from medio import Record, describe, timetext
from viewer.model.marks.mark_list import HOUSEKEEPING, MarkList, style_of
from viewer.model.review import Review
from viewer.model.tasks import LatestTask
from viewer.ui.traces import scenes
from viewer.ui.traces.page_painter import STYLE_COLOURS
from viewer.ui.traces.trace_view import TraceView
from viewer.ui.widgets.basic import OwnKeys, column, label, named, row, tooltip
from viewer.ui.widgets.theme import theme_named

MARKS, EVERYTHING = "All marks", "All records"
_COLUMNS = ("Time", "Length", "Type", "Text")
Index = QModelIndex | QPersistentModelIndex


def _listed(
    marks: MarkList, kind: str, search: str, sort_by: int, descending: bool
) -> tuple[MarkList, np.ndarray, list[str]]:
    """The places of the records to list, in order, and the types that exist."""
    names = [describe.type_name(record) for record in marks.records]
    places = np.flatnonzero(
        marks.styles != HOUSEKEEPING if kind == MARKS else [kind in (EVERYTHING, name) for name in names]
    ).tolist()
    if words := search.casefold().split():
        texts = (
            f"{names[place]} {describe.summary(record)} {getattr(record, 'reviewer', '')}".casefold()
            for place, record in ((place, marks.records[place]) for place in places)
        )
        places = [place for place, text in zip(places, texts, strict=True) if all(word in text for word in words)]
    if sort_by:
        lengths = (marks.columns[1] - marks.columns[0]).tolist()
        keys: Any = (
            lengths.__getitem__,
            names.__getitem__,
            lambda place: describe.summary(marks.records[place]).casefold(),
        )
        places.sort(key=keys[sort_by - 1])
    return marks, np.array(places[::-1] if descending else places, np.int64), sorted(set(names))


class _Table(QAbstractTableModel):
    def __init__(self, review: Review) -> None:
        super().__init__()
        self._review = review
        self.marks, self.places = MarkList.of(), np.zeros(0, np.int64)

    def rowCount(self, parent: Index = QModelIndex()) -> int:  # noqa: B008
        return len(self.places)

    def columnCount(self, parent: Index = QModelIndex()) -> int:  # noqa: B008
        return len(_COLUMNS)

    def headerData(self, section: int, orientation: Qt.Orientation, role: int = Qt.ItemDataRole.DisplayRole) -> Any:
        return (
            _COLUMNS[section]
            if role == Qt.ItemDataRole.DisplayRole and orientation == Qt.Orientation.Horizontal
            else None
        )

    def record(self, index: Index) -> Record:
        return self.marks.records[self.places[index.row()]]

    def data(self, index: Index, role: int = Qt.ItemDataRole.DisplayRole) -> Any:
        if role == Qt.ItemDataRole.ForegroundRole and index.column() == 2:
            return theme_named(self._review.settings.theme)(STYLE_COLOURS.get(style_of(self.record(index)), "muted"))
        if role == Qt.ItemDataRole.ToolTipRole:
            return tooltip(describe.summary(self.record(index))[:1000])
        if role != Qt.ItemDataRole.DisplayRole:
            return None
        record = self.record(index)
        if index.column() == 0:
            return scenes.axis_of(self._review.view).typed(record.time)[:-4]
        if index.column() == 1:
            return (
                timetext.duration_text(record.end_time - record.time)
                if record.end_time is not None
                else "open" * (record.type == "Seiz" and not record.locked)
            )
        return describe.type_name(record) if index.column() == 2 else " ".join(describe.summary(record)[:300].split())


def inspect(record: Record, review: Review) -> str:
    axis, origin = scenes.axis_of(review.view), record.origin
    lines = [
        f"{describe.type_name(record)} at {axis.full(record.time, 3)}"
        + ("" if record.end_time is None else f" to {axis.time(record.end_time, 3)}")
    ]
    lines += ["Locked: it needs a higher password."] * record.locked + [
        "Damaged: its checksum is wrong."
    ] * record.damaged
    lines += [text for text in (describe.summary(record),) if text and not record.locked]
    if reviewer := getattr(record, "reviewer", ""):
        lines.append(f"Marked by {reviewer}")
    if origin:
        where = "".join(
            f", {name} {value}"
            for name, value in (("channel", origin.channel), ("segment", origin.segment))
            if value is not None
        )
        lines += [
            "",
            "As stored:",
            f"{record.type} {origin.version}, {origin.level.replace('_', ' ')} level{where}",
            f"file: {origin.file}",
            f"encryption level: {record.encryption}",
        ]
    for name, value in record.fields.items():
        parts = value if isinstance(value, list) and value and isinstance(value[0], dict) else None
        shown = (
            "".join("\n    " + ", ".join(f"{key} {each}" for key, each in part.items()) for part in parts)
            if parts
            else str(value)[:2000]
        )
        lines.append(f"{name.replace('_', ' ')}: {'not set' if value == -(2**63) else shown}")
    return "\n".join(lines)


class MarksPanel(QWidget):
    def __init__(self, review: Review, traces: TraceView) -> None:
        super().__init__()
        self._review, self._traces = review, traces
        self.search = named(QLineEdit(placeholderText="Search", clearButtonEnabled=True), "Search the marks")
        self.kind = named(QComboBox(), "Type of record")
        self.kind.addItems([MARKS, EVERYTHING])
        self.kind.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToContents)
        self.model, self.table = _Table(review), named(QTableView(), "Marks")
        self._set_up_table()
        self.inspector = named(
            QPlainTextEdit(readOnly=True, tabChangesFocus=True, placeholderText="Select a mark to see its fields."),
            "Fields of the selected record",
        )
        self.count = label(muted=True)
        splitter = QSplitter(Qt.Orientation.Vertical)
        for widget, stretch in ((self.table, 3), (self.inspector, 1)):
            splitter.addWidget(widget)
            splitter.setStretchFactor(splitter.count() - 1, stretch)
        splitter.setSizes([600, 170])
        self.setLayout(column(row(self.search, self.kind), splitter, self.count, margin=4))
        self._lister = LatestTask(review.ui_queue, self._listed)
        self._is_following = False
        for signal in (
            self.search.textChanged,
            self.kind.activated,
            self.table.horizontalHeader().sortIndicatorChanged,
            review.marks.changed,
            review.overview_changed,
        ):
            signal.connect(self._list)
        review.marks.selection_changed.connect(self._follow)
        self.table.selectionModel().currentRowChanged.connect(self._go)
        self.table.clicked.connect(self._clicked)
        self.table.doubleClicked.connect(lambda: traces.gestures.opened.emit())

    def _set_up_table(self) -> None:
        table, header = self.table, self.table.horizontalHeader()
        table.setModel(self.model)
        table.setSelectionBehavior(QAbstractItemView.SelectionBehavior.SelectRows)
        table.setSelectionMode(QAbstractItemView.SelectionMode.SingleSelection)
        table.setTabKeyNavigation(False)
        table.setShowGrid(False)
        table.setWordWrap(False)
        table.verticalHeader().hide()
        table.verticalHeader().setSectionResizeMode(QHeaderView.ResizeMode.Fixed)
        table.verticalHeader().setDefaultSectionSize(self.fontMetrics().height() + 7)
        header.setStretchLastSection(True)
        header.setSortIndicatorShown(True)
        header.setSortIndicator(0, Qt.SortOrder.AscendingOrder)
        header.setHighlightSections(False)
        header.setDefaultAlignment(Qt.AlignmentFlag.AlignLeft)
        for place, text in enumerate(("Day 10 00:00:00", "1 min 14 s", "Annotation")):
            table.setColumnWidth(place, self.fontMetrics().horizontalAdvance(text) + 10)
        OwnKeys(table)

    def showEvent(self, event: QShowEvent) -> None:
        self._list()

    def _list(self, *_: object) -> None:
        if self.isVisible():
            header = self.table.horizontalHeader()
            order = header.sortIndicatorSection(), header.sortIndicatorOrder() == Qt.SortOrder.DescendingOrder
            wanted = self._review.marks.all, self.kind.currentText(), self.search.text(), *order
            self._lister.run(lambda: _listed(*wanted))

    def _listed(self, found: tuple[MarkList, np.ndarray, list[str]]) -> None:
        scrolled = self.table.verticalScrollBar().value()
        self.model.beginResetModel()
        self.model.marks, self.model.places, names = found
        self.model.endResetModel()
        self.table.verticalScrollBar().setValue(scrolled)
        self.kind.addItems([name for name in names if self.kind.findText(name) < 0])
        self.count.setText(self._count_text(found[0], len(found[1])))
        self._follow()

    def _count_text(self, marks: MarkList, listed: int) -> str:
        is_marks = self.kind.currentText() == MARKS
        total = int((marks.styles != HOUSEKEEPING).sum()) if is_marks else len(marks.records)
        if not self._review.marks.is_loaded:
            return "Reading the marks…"
        if not total:
            return "No marks yet. Drag across a seizure, or press N for a note."
        return f"{listed:,} of " * (listed < total) + f"{total:,} {'mark' if is_marks else 'record'}{'s' * (total > 1)}"

    def _follow(self) -> None:
        record = self._review.marks.selected
        place = self.model.marks.index_of(record) if record else None
        rows = np.flatnonzero(self.model.places == place)
        current = self.table.currentIndex()
        if not (current.isValid() and self.model.record(current) == record):
            self._is_following = True
            self.table.setCurrentIndex(self.model.index(int(rows[0]), 0) if len(rows) else QModelIndex())
            self._is_following = False
        self.inspector.setPlainText(inspect(record, self._review) if record else "")

    def _go(self, index: QModelIndex) -> None:
        if index.isValid() and not self._is_following:
            self._review.marks.select(record := self.model.record(index))
            self._review.view.show(record.time)

    def _clicked(self, index: QModelIndex) -> None:
        self._go(index)
        self._traces.setFocus()
