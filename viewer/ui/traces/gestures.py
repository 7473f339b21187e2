"""What the mouse does on the traces. Points count from their top left: x < 0 is on the labels, y < 0 in the lane."""

from collections.abc import Callable
from dataclasses import dataclass
from enum import Enum, auto
from typing import NamedTuple

from PySide6.QtCore import QObject, QPoint, QPointF, Qt, Signal
from PySide6.QtGui import QCursor, QWheelEvent

from medio import Note, Record, Seizure
from viewer.engine.signal.page_request import Page, Row
from viewer.engine.times import AxisTime
from viewer.model.marks.marks import Marks
from viewer.model.pane.pages import Pages
from viewer.ui.traces.surface import Scene
from viewer.ui.traces.wheel import Wheel

_REACH = 6  # How many pixels from a mark's edge the pointer may be to take hold of it.
_LEAST_DRAG = 5  # A press that moves fewer pixels is a click.
_MOST_MARKS_UNDER_POINTER = 200
_SHIFT = Qt.KeyboardModifier.ShiftModifier
_CONTROL = Qt.KeyboardModifier.ControlModifier


class _DragKind(Enum):
    NEW_MARK = auto()
    MOVE_ONSET = auto()
    MOVE_END = auto()
    MOVE_WHOLE = auto()
    MEASURE = auto()
    PAN = auto()


_POINTER_SHAPES = {
    _DragKind.MOVE_ONSET: Qt.CursorShape.SizeHorCursor,
    _DragKind.MOVE_END: Qt.CursorShape.SizeHorCursor,
    _DragKind.MOVE_WHOLE: Qt.CursorShape.OpenHandCursor,
    _DragKind.MEASURE: Qt.CursorShape.CrossCursor,
}


@dataclass
class _Drag:
    """A button that is held down, and how things stood when it was pressed."""

    kind: _DragKind
    point: QPointF
    time: AxisTime
    page_start: AxisTime
    modifiers: Qt.KeyboardModifier
    selected: Record | None
    result: Record | None = None  # The mark as it would be if the button were let go now.
    has_moved: bool = False


class MeasuredSpan(NamedTuple):
    row: Row
    start: AxisTime
    end: AxisTime


class Gestures(QObject):
    """Selects and pages by itself. A change to a mark is only announced, for a command to make.

    `labelled_at` gives the marks whose labels in the lane hold a point.
    """

    drawn = Signal(object)  # A new Seizure or Note.
    moved = Signal(object, object)  # The mark as it was, and as it should be.
    opened = Signal()  # The selected mark was double-clicked.
    onset_trace_picked = Signal(object)  # With the Trace.
    measured = Signal(object, object, object)  # The Row, the start and the end.
    menu_wanted = Signal(QPoint, bool)  # Where on the screen, and whether on the labels.
    changed = Signal()  # The pointer, or what is being dragged.

    def __init__(
        self, parent: QObject, pages: Pages, marks: Marks, labelled_at: Callable[[QPointF], list[Record]]
    ) -> None:
        super().__init__(parent)
        self.pointer: float | None = None  # The mouse's x, while it is over the traces.
        self.pointer_shape = Qt.CursorShape.ArrowCursor
        self.is_measuring = False
        self.measurement: MeasuredSpan | None = None
        self.cursor_leads = False  # Whether the video is on show, so that its frame is where marks go.
        self._pages = pages
        self._pane = pages.pane
        self._marks = marks
        self._labelled_at = labelled_at
        self._wheel = Wheel(pages.pane)
        self._drag: _Drag | None = None
        self._menu_time: AxisTime | None = None
        self._last_screen_point = QPoint()
        self._last_pointer: float | None = None

    # What is where

    def here(self) -> AxisTime:
        """Where a command puts a mark.

        That is the first there is of: the open menu's place, the video's frame, the pointer, the cursor, mid-page.
        """
        if self._menu_time is not None:
            return self._menu_time
        page, point = self._pages.page, self._pane.cursor.point
        if page is None:
            return self._pane.timeline.start_time
        pointer = self.pointer
        if pointer is None and QCursor.pos() == self._last_screen_point:
            pointer = self._last_pointer  # A dialog takes the pointer away without the mouse having moved.
        prefers_point = self.cursor_leads or pointer is None
        if prefers_point and point is not None and -1 <= page.x_of(point) <= page.request.width:
            return point
        return self._time_at(page.request.width / 2 if pointer is None else pointer)

    def row_at(self, y: float) -> Row | None:
        """The nearest row, if there is any."""
        page = self._pages.page
        if page is None:
            return None
        return min(page.request.rows, key=lambda row: abs(row.centre - y), default=None)

    def _time_at(self, x: float) -> AxisTime:
        """The nearest time that is both on the page and in the recording."""
        page, timeline = self._pages.page, self._pane.timeline
        if page is None:
            return timeline.start_time
        time = page.time_at(min(max(x, 0), page.request.width))
        return min(max(time, timeline.start_time), timeline.end_time - 1)

    def _marks_at(self, point: QPointF) -> list[Record]:
        """The marks under a point, the shortest first."""
        if point.y() < 0:
            return self._labelled_at(point)
        marks = self._marks.all
        places = marks.between(self._time_at(point.x() - _REACH), self._time_at(point.x() + _REACH))
        found = [marks.records[place] for place in places[:_MOST_MARKS_UNDER_POINTER]]
        return sorted(found, key=lambda record: (record.end_time or record.time) - record.time)

    def _drag_kind_at(self, point: QPointF) -> _DragKind:
        """What a plain drag from a point would do. Only the selected mark moves, so that none does by accident."""
        if self.is_measuring:
            return _DragKind.MEASURE
        page, record = self._pages.page, self._marks.selected
        if page is None or record is None or self._marks.why_fixed(record):
            return _DragKind.NEW_MARK
        onset_x = page.x_of(record.time)
        from_onset = abs(point.x() - onset_x)
        if record.end_time is None:
            is_on_mark = from_onset <= _REACH
        else:
            end_x = page.x_of(record.end_time)
            if abs(point.x() - end_x) <= min(_REACH, from_onset):
                return _DragKind.MOVE_END
            if from_onset <= _REACH:
                return _DragKind.MOVE_ONSET
            is_on_mark = onset_x < point.x() < end_x and point.y() >= 0
        if is_on_mark or record in self._marks_at(point):
            return _DragKind.MOVE_WHOLE
        return _DragKind.NEW_MARK

    # Pressing

    def press(self, point: QPointF, button: Qt.MouseButton, modifiers: Qt.KeyboardModifier) -> None:
        if self._pages.page is None:
            return
        if point.x() < 0:
            self._press_label(point, button, modifiers)
        elif button == Qt.MouseButton.RightButton:
            self._aim_menu(point)
        elif button == Qt.MouseButton.MiddleButton:
            self._begin_drag(_DragKind.PAN, point, modifiers)
        elif modifiers & _SHIFT:
            self._begin_drag(_DragKind.NEW_MARK, point, modifiers)
        else:
            self._begin_drag(self._drag_kind_at(point), point, modifiers)

    def _press_label(self, point: QPointF, button: Qt.MouseButton, modifiers: Qt.KeyboardModifier) -> None:
        """Select traces as the rows of a list are selected."""
        traces, row = self._pane.traces, self.row_at(point.y())
        if row is None:
            return
        label = row.trace.label
        if button == Qt.MouseButton.RightButton and label in traces.selected:
            return  # The menu is for all that are selected.
        shown = [trace.label for trace in traces.shown]
        if modifiers & _SHIFT and label in shown:
            places = [place for place, each in enumerate(shown) if each == label or each in traces.selected]
            traces.select(shown[places[0] : places[-1] + 1])
        elif modifiers & _CONTROL or traces.selected == {label}:
            traces.select(traces.selected ^ {label})
        else:
            traces.select({label})

    def _begin_drag(self, kind: _DragKind, point: QPointF, modifiers: Qt.KeyboardModifier) -> None:
        time = self._time_at(point.x())
        self._drag = _Drag(kind, point, time, self._pane.paging.start, modifiers, self._marks.selected)

    # The menu

    def _aim_menu(self, point: QPointF) -> None:
        """Have the menu's commands act at a point, and on a mark that is there."""
        self._menu_time = self._time_at(point.x())
        under = self._marks_at(point)
        if self._marks.selected in under:
            self._marks.select(self._marks.selected)
        else:
            self._marks.select(under[0] if under else None)

    def ask_for_menu(self, screen_point: QPoint, is_on_labels: bool) -> None:
        self.menu_wanted.emit(screen_point, is_on_labels)

    def menu_closed(self) -> None:
        self._menu_time = None

    # Moving

    def move(self, point: QPointF) -> None:
        page, drag = self._pages.page, self._drag
        self.pointer = point.x() if page and 0 <= point.x() <= page.request.width else None
        self._last_screen_point = QCursor.pos()
        self._last_pointer = self.pointer
        if drag is None:
            self.pointer_shape = self._pointer_shape_at(point)
            self.changed.emit()
        elif page and (drag.has_moved or abs(point.x() - drag.point.x()) >= _LEAST_DRAG):
            drag.has_moved = True
            self._drag_to(drag, page, point)
            self.changed.emit()

    def _pointer_shape_at(self, point: QPointF) -> Qt.CursorShape:
        if point.x() < 0:
            return Qt.CursorShape.ArrowCursor
        return _POINTER_SHAPES.get(self._drag_kind_at(point), Qt.CursorShape.ArrowCursor)

    def _drag_to(self, drag: _Drag, page: Page, point: QPointF) -> None:
        time = self._time_at(point.x())
        start, end = sorted((drag.time, time))
        if drag.kind is _DragKind.PAN:
            pixels = point.x() - drag.point.x()
            self._pane.paging.go(drag.page_start - round(pixels * page.request.duration / page.request.width))
        elif drag.kind is _DragKind.MEASURE:
            if row := self.row_at(drag.point.y()):
                self.measurement = MeasuredSpan(row, start, end)
        elif drag.kind is _DragKind.NEW_MARK:
            drag.result = Note(start, "", end) if drag.modifiers & _SHIFT else Seizure(start, end)
        elif drag.selected:
            drag.result = self._dragged(drag.selected, drag, time)

    def _dragged(self, record: Record, drag: _Drag, time: AxisTime) -> Record:
        """A mark as it is with the pointer at a time. An edge may be dragged past the other."""
        if drag.kind is _DragKind.MOVE_WHOLE or record.end_time is None:
            timeline = self._pane.timeline
            return shifted(record, time - drag.time, timeline.start_time, timeline.end_time)
        other_edge = record.end_time if drag.kind is _DragKind.MOVE_ONSET else record.time
        return record.changed(time=min(time, other_edge), end_time=max(time, other_edge))

    def show_in(self, scene: Scene) -> None:
        """Have the mark that is being dragged painted in place of the stored one."""
        drag = self._drag
        if drag and drag.result:
            scene.selected = drag.result
            if drag.kind is not _DragKind.NEW_MARK:
                scene.marks = scene.marks.changed([(drag.selected, None)])

    def leave(self) -> None:
        self.pointer = None
        self.changed.emit()

    def wheel(self, point: QPointF, event: QWheelEvent) -> None:
        self._wheel.turn(event, self._time_at(point.x()), is_on_labels=point.x() < 0)

    # Letting go

    def release(self, point: QPointF) -> None:
        drag = self._drag
        if drag is None:
            return
        self._drag = None
        if drag.has_moved:
            self._announce(drag)
        elif drag.kind is not _DragKind.PAN:
            self._click(point, drag.modifiers)
        self.changed.emit()

    def _announce(self, drag: _Drag) -> None:
        """Signal what a drag has made, if anything."""
        if drag.kind is _DragKind.MEASURE:
            if self.measurement:
                self.measured.emit(*self.measurement)
        elif drag.kind is _DragKind.NEW_MARK:
            if drag.result and drag.result.end_time != drag.result.time:
                self.drawn.emit(drag.result)
        elif drag.result and drag.result != drag.selected:
            self.moved.emit(drag.selected, drag.result)

    def cancel(self) -> None:
        self._drag = None
        self.measurement = None

    def _click(self, point: QPointF, modifiers: Qt.KeyboardModifier) -> None:
        selected, row = self._marks.selected, self.row_at(point.y())
        if modifiers & _CONTROL and isinstance(selected, Seizure) and row:
            self.onset_trace_picked.emit(row.trace)
            return
        under = self._marks_at(point)
        if selected in under:  # A second click takes the next of the marks that overlap there.
            self._marks.select(under[(under.index(selected) + 1) % len(under)])
        else:
            self._marks.select(under[0] if under else None)
        if self.cursor_leads and point.y() >= 0:
            self._pane.cursor.set_point(self._time_at(point.x()))

    def double_click(self, point: QPointF) -> None:
        if point.x() >= 0 and self._marks.selected in self._marks_at(point):
            self.open_selected()

    def open_selected(self) -> None:
        """Do what a double click on the selected mark does."""
        self.opened.emit()


def shifted(record: Record, by: int, earliest: AxisTime, latest: AxisTime) -> Record:
    """A mark moved by some microseconds, or as far as its onset stays within a range."""
    time = min(max(record.time + by, earliest), latest - 1)
    if record.end_time is None:
        return record.changed(time=time, end_time=None)
    return record.changed(time=time, end_time=record.end_time + time - record.time)
