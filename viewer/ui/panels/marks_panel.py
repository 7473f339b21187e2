"""The list of marks and other records, with an inspector for the selected one."""

from PySide6.QtCore import QModelIndex, Qt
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

from viewer.model.marks.mark_list import Style
from viewer.model.marks.marks import Marks
from viewer.model.pane.pane import Pane
from viewer.model.tasks import LatestTask, UiQueue
from viewer.model.user.settings import Settings
from viewer.ui.panels.marks_table import (
    ALL_MARKS,
    ALL_RECORDS,
    MarkColumn,
    MarkListing,
    MarksTable,
    Query,
    list_records,
)
from viewer.ui.panels.record_text import record_text
from viewer.ui.traces.trace_view import TraceView
from viewer.ui.widgets.basic import column, label, named, row
from viewer.ui.widgets.own_keys import OwnKeys

# What each column is made wide enough for. The last takes the rest.
_WIDEST_TEXTS = {MarkColumn.TIME: "Day 10 00:00:00", MarkColumn.LENGTH: "1 min 14 s", MarkColumn.TYPE: "Annotation"}


class MarksPanel(QWidget):
    def __init__(self, pane: Pane, marks: Marks, settings: Settings, traces: TraceView, ui_queue: UiQueue) -> None:
        super().__init__()
        self._cursor, self._paging = pane.cursor, pane.paging
        self._marks = marks
        self._traces = traces
        self._lister = LatestTask(ui_queue, self._show_listing)
        self._is_following = False  # While it is, a change of the current row is not the reader's doing.

        self.search = named(QLineEdit(placeholderText="Search", clearButtonEnabled=True), "Search the marks")
        self.kind = named(QComboBox(), "Type of record")
        self.kind.addItems([ALL_MARKS, ALL_RECORDS])
        self.kind.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToContents)
        self.model = MarksTable(pane.cursor, settings)
        self.table = named(QTableView(), "Marks")
        self._set_up_table()
        self.inspector = named(
            QPlainTextEdit(readOnly=True, tabChangesFocus=True, placeholderText="Select a mark to see its fields."),
            "Fields of the selected record",
        )
        self.count = label(muted=True)
        self.setLayout(column(row(self.search, self.kind), self._make_splitter(), self.count, margin=4))

        for signal in (
            self.search.textChanged,
            self.kind.activated,
            self.table.horizontalHeader().sortIndicatorChanged,
            marks.changed,
            pane.timeline.changed,
            pane.cursor.axis_changed,
        ):
            signal.connect(self._list)
        marks.selection_changed.connect(self._follow_selection)
        self.table.selectionModel().currentRowChanged.connect(self._go)
        self.table.clicked.connect(self._clicked)
        self.table.doubleClicked.connect(lambda _: traces.gestures.open_selected())

    def _make_splitter(self) -> QSplitter:
        splitter = QSplitter(Qt.Orientation.Vertical)
        splitter.addWidget(self.table)
        splitter.addWidget(self.inspector)
        splitter.setStretchFactor(0, 3)
        splitter.setStretchFactor(1, 1)
        splitter.setSizes([600, 170])
        return splitter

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
        header.setSortIndicator(MarkColumn.TIME, Qt.SortOrder.AscendingOrder)
        header.setHighlightSections(False)
        header.setDefaultAlignment(Qt.AlignmentFlag.AlignLeft)
        for place, text in _WIDEST_TEXTS.items():
            table.setColumnWidth(place, self.fontMetrics().horizontalAdvance(text) + 10)
        OwnKeys(table)

    # Listing

    def showEvent(self, event: QShowEvent) -> None:
        self._list()

    def _list(self, *_: object) -> None:
        if not self.isVisible():
            return
        header = self.table.horizontalHeader()
        query = Query(
            kind=self.kind.currentText(),
            search=self.search.text(),
            sort_by=MarkColumn(header.sortIndicatorSection()),
            is_descending=header.sortIndicatorOrder() == Qt.SortOrder.DescendingOrder,
        )
        marks = self._marks.all
        self._lister.run(lambda: list_records(marks, query))

    def _show_listing(self, listing: MarkListing) -> None:
        scrolled = self.table.verticalScrollBar().value()
        self.model.set_listing(listing)
        self.table.verticalScrollBar().setValue(scrolled)
        self.kind.addItems([name for name in listing.type_names if self.kind.findText(name) < 0])
        self.count.setText(self._count_text(listing))
        self._follow_selection()

    def _count_text(self, listing: MarkListing) -> str:
        if not self._marks.is_loaded:
            return "Reading the marks…"
        if self.kind.currentText() == ALL_MARKS:
            noun = "mark"
            total = int((listing.marks.styles != Style.HOUSEKEEPING).sum())
        else:
            noun = "record"
            total = len(listing.marks.records)
        if not total:
            return "No marks yet. Drag across a seizure, or press N for a note."
        text = f"1 {noun}" if total == 1 else f"{total:,} {noun}s"
        listed = len(listing.places)
        return f"{listed:,} of {text}" if listed < total else text

    # Selecting

    def _follow_selection(self) -> None:
        record = self._marks.selected
        current = self.table.currentIndex()
        is_current = current.isValid() and self.model.record(current) == record
        if not is_current:
            self._is_following = True
            self.table.setCurrentIndex(self.model.index_of(record))
            self._is_following = False
        self.inspector.setPlainText(record_text(record, self._cursor.axis) if record else "")

    def _go(self, index: QModelIndex) -> None:
        if index.isValid() and not self._is_following:
            record = self.model.record(index)
            self._marks.select(record)
            self._paging.show(record.time)

    def _clicked(self, index: QModelIndex) -> None:
        self._go(index)
        self._traces.setFocus()
