"""The rows of the marks panel: which records are listed, in what order, and what each cell says."""

from collections.abc import Callable
from enum import IntEnum
from typing import Any, NamedTuple

import numpy as np
from PySide6.QtCore import QAbstractTableModel, QModelIndex, QPersistentModelIndex, Qt

from medio import Record, describe, timetext
from viewer.model.marks.mark_list import MarkList, Style, style_of
from viewer.model.time_cursor import TimeCursor
from viewer.model.user.settings import Settings
from viewer.ui.traces.page_painter import STYLE_COLOURS
from viewer.ui.widgets.basic import tooltip
from viewer.ui.widgets.theme import theme_named

ALL_MARKS = "All marks"
ALL_RECORDS = "All records"  # With the housekeeping.

# In characters. A record's text can be far longer than is worth laying out.
_LONGEST_CELL = 300
_LONGEST_TOOLTIP = 1000

Index = QModelIndex | QPersistentModelIndex


class MarkColumn(IntEnum):
    """The names are the headings."""

    TIME = 0
    LENGTH = 1
    TYPE = 2
    TEXT = 3


class Query(NamedTuple):
    """What the reader wants listed."""

    kind: str  # ALL_MARKS, ALL_RECORDS or the name of a type.
    search: str
    sort_by: MarkColumn
    is_descending: bool


class MarkListing(NamedTuple):
    """The answer to a query."""

    marks: MarkList
    places: np.ndarray  # For each row, the place of its record in `marks`.
    type_names: list[str]  # Of all the records, listed or not.


def list_records(marks: MarkList, query: Query) -> MarkListing:
    """Filter and sort the records. That is slow for very many, so call it from a task."""
    type_names = [describe.type_name(record) for record in marks.records]
    if query.kind == ALL_MARKS:
        places = np.flatnonzero(marks.styles != Style.HOUSEKEEPING).tolist()
    else:
        places = [place for place, name in enumerate(type_names) if query.kind in (ALL_RECORDS, name)]
    if words := query.search.casefold().split():
        places = [place for place in places if _has_words(marks.records[place], type_names[place], words)]
    if query.sort_by is not MarkColumn.TIME:  # They are in time order already.
        places.sort(key=_sort_key(marks, type_names, query.sort_by))
    if query.is_descending:
        places.reverse()
    return MarkListing(marks, np.array(places, np.int64), sorted(set(type_names)))


def _has_words(record: Record, type_name: str, words: list[str]) -> bool:
    text = f"{type_name} {describe.summary(record)} {getattr(record, 'reviewer', '')}".casefold()
    return all(word in text for word in words)


def _sort_key(marks: MarkList, type_names: list[str], column: MarkColumn) -> Callable[[int], Any]:
    """A function from a record's place to what it is sorted by."""
    if column is MarkColumn.LENGTH:
        starts, ends, _ = marks.columns
        lengths = (ends - starts).tolist()
        return lambda place: lengths[place]
    if column is MarkColumn.TYPE:
        return lambda place: type_names[place]
    return lambda place: describe.summary(marks.records[place]).casefold()


def _length_text(record: Record) -> str:
    if record.end_time is not None:
        return timetext.duration_text(record.end_time - record.time)
    return "open" if record.type == "Seiz" and not record.locked else ""


class MarksTable(QAbstractTableModel):
    """A listing, as Qt's table view asks for it."""

    def __init__(self, cursor: TimeCursor, settings: Settings) -> None:
        super().__init__()
        self._cursor, self._settings = cursor, settings
        self._listing = MarkListing(MarkList.of(), np.zeros(0, np.int64), [])

    def set_listing(self, listing: MarkListing) -> None:
        self.beginResetModel()
        self._listing = listing
        self.endResetModel()

    def record(self, index: Index) -> Record:
        return self._listing.marks.records[self._listing.places[index.row()]]

    def index_of(self, record: Record | None) -> QModelIndex:
        """The first cell of a record's row. It is invalid if the record is not listed."""
        place = self._listing.marks.index_of(record) if record else None
        if place is None:
            return QModelIndex()
        rows = np.flatnonzero(self._listing.places == place)
        return self.index(int(rows[0]), 0) if len(rows) else QModelIndex()

    def rowCount(self, parent: Index = QModelIndex()) -> int:  # noqa: B008
        return len(self._listing.places)

    def columnCount(self, parent: Index = QModelIndex()) -> int:  # noqa: B008
        return len(MarkColumn)

    def headerData(self, section: int, orientation: Qt.Orientation, role: int = Qt.ItemDataRole.DisplayRole) -> Any:
        if role == Qt.ItemDataRole.DisplayRole and orientation == Qt.Orientation.Horizontal:
            return MarkColumn(section).name.capitalize()
        return None

    def data(self, index: Index, role: int = Qt.ItemDataRole.DisplayRole) -> Any:
        if role == Qt.ItemDataRole.DisplayRole:
            return self._cell_text(self.record(index), MarkColumn(index.column()))
        if role == Qt.ItemDataRole.ToolTipRole:
            return tooltip(describe.summary(self.record(index))[:_LONGEST_TOOLTIP])
        if role == Qt.ItemDataRole.ForegroundRole and index.column() == MarkColumn.TYPE:
            theme = theme_named(self._settings.theme)
            return theme(STYLE_COLOURS.get(style_of(self.record(index)), "muted"))
        return None

    def _cell_text(self, record: Record, column: MarkColumn) -> str:
        if column is MarkColumn.TIME:
            return self._cursor.axis.typed(record.time)[: -len(".000")]
        if column is MarkColumn.LENGTH:
            return _length_text(record)
        if column is MarkColumn.TYPE:
            return describe.type_name(record)
        return " ".join(describe.summary(record)[:_LONGEST_CELL].split())
