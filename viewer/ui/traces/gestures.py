"""What the mouse does on the traces."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

from PySide6.QtCore import QObject, QPoint, QPointF, QRectF, Qt, Signal
from PySide6.QtGui import QCursor, QPainter, QPen, QWheelEvent

from medio import Note, Record, Seizure
from viewer.engine.signal.feeds import Page, Row
from viewer.model.review import Review
from viewer.ui.traces.page_painter import Scene
from viewer.ui.widgets.theme import Theme

if TYPE_CHECKING:
    from viewer.ui.traces.trace_view import TraceView

NEW, ONSET, END, WHOLE, MEASURE, PAN = range(6)
_GRIP, _LEAST_DRAG, _WHEEL_NOTCH = 6, 5, 120
_KEY = Qt.KeyboardModifier


@dataclass
class _Drag:
    kind: int
    point: QPointF
    time: int
    modifiers: Qt.KeyboardModifier
    record: Record | None = None
    result: Record | None = None
    has_moved: bool = False


class Gestures(QObject):
    drawn = Signal(object)  # A new Seizure or Note.
    moved = Signal(object, object)
    opened = Signal()
    onset_trace_picked = Signal(object)
    measured = Signal(object, object, object)  # row, start, end
    menu_wanted = Signal(QPoint, bool)  # and whether on the labels

    def __init__(self, widget: "TraceView", review: Review) -> None:
        super().__init__(widget)
        self._widget, self._review = widget, review
        self._drag: _Drag | None = None
        self._wheel = 0
        self._menu_time: int | None = None
        self.pointer: float | None = None
        self._resting: tuple[QPoint, float | None] = QPoint(), None
        self.is_measuring = self.cursor_leads = False
        self.measurement: tuple[Row, int, int] | None = None

    def _time_at(self, x: float) -> int:
        page, session = self._review.page, self._review.session
        time = page.time_at(min(max(x, 0), page.request.width)) if page else session.start_time
        return min(max(time, session.start_time), session.end_time - 1)

    def here(self) -> int:
        """Where a key puts a mark: at the video's frame, else the pointer, else the cursor, else mid-page."""
        page, cursor = self._review.page, self._review.view.cursor
        has_cursor = page and cursor is not None and -1 <= page.x_of(cursor) <= page.request.width
        if self._menu_time is not None:
            return self._menu_time
        # A dialog takes the pointer away without the mouse having moved.
        pointer = self._resting[1] if self.pointer is None and QCursor.pos() == self._resting[0] else self.pointer
        if cursor is not None and has_cursor and (self.cursor_leads or pointer is None):
            return cursor
        return self._time_at(pointer if pointer is not None else page.request.width / 2 if page else 0)

    def menu_closed(self) -> None:
        self._menu_time = None

    def row_at(self, y: float) -> Row | None:
        return min(
            self._review.page.request.rows if self._review.page else (),
            key=lambda row: abs(row.centre - y),
            default=None,
        )

    def _marks_at(self, point: QPointF) -> list[Record]:
        """The shortest first."""
        if point.y() < 0:
            return [record for chip, record in self._widget.chips if chip.contains(point)]
        marks = self._review.marks.all
        found = (
            marks.records[place]
            for place in marks.between(self._time_at(point.x() - _GRIP), self._time_at(point.x() + _GRIP))[:200]
        )
        return sorted(found, key=lambda record: (record.end_time or record.time) - record.time)

    def _grip_at(self, point: QPointF) -> int:
        """Only the selected mark can be dragged, so that none moves by accident."""
        page, record = self._review.page, self._review.marks.selected
        if self.is_measuring:
            return MEASURE
        if page and record and not self._review.marks.why_fixed(record):
            left, right = page.x_of(record.time), page.x_of(record.time if record.end_time is None else record.end_time)
            if record.end_time is not None and abs(point.x() - right) <= min(_GRIP, abs(point.x() - left)):
                return END
            if abs(point.x() - left) <= _GRIP:
                return WHOLE if record.end_time is None else ONSET
            if (left < point.x() < right and point.y() >= 0) or record in self._marks_at(point):
                return WHOLE
        return NEW

    def press(self, point: QPointF, button: Qt.MouseButton, modifiers: Qt.KeyboardModifier) -> None:
        review, row = self._review, self.row_at(point.y())
        if review.page is None:
            return
        if point.x() < 0:
            if row and not (button == Qt.MouseButton.RightButton and row.trace.label in review.view.selected):
                self._pick_trace(row, modifiers)
        elif button == Qt.MouseButton.RightButton:
            self._menu_time, under = self._time_at(point.x()), self._marks_at(point)
            review.marks.select(review.marks.selected if review.marks.selected in under else next(iter(under), None))
        else:
            kind = (
                PAN
                if button == Qt.MouseButton.MiddleButton
                else NEW
                if modifiers & _KEY.ShiftModifier
                else self._grip_at(point)
            )
            self._drag = _Drag(
                kind,
                point,
                review.view.start if kind == PAN else self._time_at(point.x()),
                modifiers,
                review.marks.selected,
            )

    def _pick_trace(self, row: Row, modifiers: Qt.KeyboardModifier) -> None:
        view, label = self._review.view, row.trace.label
        labels = [trace.label for trace in view.ordered if trace.label not in view.hidden]
        if modifiers & _KEY.ShiftModifier and label in labels:
            places = [labels.index(each) for each in (view.selected | {label}).intersection(labels)]
            view.set(selected=set(labels[min(places) : max(places) + 1]))
        else:
            view.set(
                selected=view.selected ^ {label}
                if modifiers & _KEY.ControlModifier or view.selected == {label}
                else {label}
            )
        self._widget.redraw()

    def move(self, point: QPointF) -> None:
        page, drag = self._review.page, self._drag
        self.pointer = point.x() if page and 0 <= point.x() <= page.request.width else None
        self._resting = QCursor.pos(), self.pointer
        if drag and page and (drag.has_moved or abs(point.x() - drag.point.x()) >= _LEAST_DRAG):
            drag.has_moved = True
            self._drag_to(drag, page, point)
            self._widget.redraw()
        elif not drag:
            shapes = {
                ONSET: Qt.CursorShape.SizeHorCursor,
                END: Qt.CursorShape.SizeHorCursor,
                WHOLE: Qt.CursorShape.OpenHandCursor,
                MEASURE: Qt.CursorShape.CrossCursor,
            }
            self._widget.viewport().setCursor(
                shapes.get(self._grip_at(point) if point.x() >= 0 else NEW, Qt.CursorShape.ArrowCursor)
            )
            self._widget.redraw()

    def _drag_to(self, drag: _Drag, page: Page, point: QPointF) -> None:
        time, record, session = self._time_at(point.x()), drag.record, self._review.session
        start, end = sorted((drag.time, time))
        if drag.kind == PAN:
            self._review.view.go(
                drag.time - round((point.x() - drag.point.x()) * page.request.duration / page.request.width)
            )
        elif drag.kind == MEASURE and (row := self.row_at(drag.point.y())):
            self.measurement = row, start, end
        elif drag.kind == NEW:
            drag.result = Note(start, "", end) if drag.modifiers & _KEY.ShiftModifier else Seizure(start, end)
        elif record and record.end_time is not None and drag.kind != WHOLE:
            start, end = sorted((time, record.end_time if drag.kind == ONSET else record.time))
            drag.result = record.changed(time=start, end_time=end)
        elif record:
            drag.result = shifted(record, time - drag.time, session.start_time, session.end_time)

    def release(self, point: QPointF) -> None:
        drag, self._drag = self._drag, None
        if drag is None:
            return
        if not drag.has_moved and drag.kind != PAN:
            self._click(point, drag.modifiers)
        elif drag.kind == MEASURE and self.measurement:
            self.measured.emit(*self.measurement)
        elif drag.result and drag.kind == NEW:
            if drag.result.end_time != drag.result.time:
                self.drawn.emit(drag.result)
        elif drag.result and drag.result != drag.record:
            self.moved.emit(drag.record, drag.result)
        self._widget.redraw()

    def cancel(self) -> None:
        self._drag = self.measurement = None

    def _click(self, point: QPointF, modifiers: Qt.KeyboardModifier) -> None:
        review, under = self._review, self._marks_at(point)
        if (
            modifiers & _KEY.ControlModifier
            and isinstance(review.marks.selected, Seizure)
            and (row := self.row_at(point.y()))
        ):
            return self.onset_trace_picked.emit(row.trace)
        # A second click takes the next of the marks that overlap there.
        following = under.index(review.marks.selected) + 1 if review.marks.selected in under else 0
        review.marks.select(under[following % len(under)] if under else None)
        if self.cursor_leads and point.y() >= 0:
            review.view.set(cursor=self._time_at(point.x()))
        return None

    def double_click(self, point: QPointF) -> None:
        if point.x() >= 0 and self._review.marks.selected in self._marks_at(point):
            self.opened.emit()

    def leave(self) -> None:
        self.pointer = None
        self._widget.redraw()

    def wheel(self, point: QPointF, event: QWheelEvent) -> None:
        view, angle, pixels, modifiers = self._review.view, event.angleDelta(), event.pixelDelta(), event.modifiers()
        sideways = abs(angle.x()) > abs(angle.y())
        amount = angle.x() if sideways else angle.y()
        scrolling, _, fit = view.split_rows()
        on_rows = len(scrolling) > fit and not sideways and (point.x() < 0 or modifiers & _KEY.ShiftModifier)
        if modifiers & _KEY.ControlModifier or on_rows:
            notches = int((self._wheel + amount) / _WHEEL_NOTCH)  # A trackpad sends fractions of a notch.
            self._wheel += amount - notches * _WHEEL_NOTCH
            if notches and modifiers & _KEY.ControlModifier:
                view.zoom(1 if notches > 0 else -1, self._time_at(point.x()))
            elif notches:
                view.scroll_rows(-3 * notches)
        else:
            is_trackpad = not pixels.isNull() and event.phase() != Qt.ScrollPhase.NoScrollPhase
            fraction = (
                (pixels.x() if sideways else pixels.y()) / view.canvas.width
                if is_trackpad
                else amount / _WHEEL_NOTCH / 10
            )
            view.go(view.start - round(fraction * view.duration))

    def show_in(self, scene: Scene) -> None:
        """Have the mark that is being dragged painted in place of the stored one."""
        if self._drag and self._drag.result:
            scene.selected = self._drag.result
            if self._drag.kind != NEW:
                scene.marks = scene.marks.changed([(self._drag.record, None)])

    def paint(self, painter: QPainter, page: Page, theme: Theme) -> None:
        if self.measurement and self.is_measuring:
            row, start, end = self.measurement
            for shown in (each for each in page.request.rows if each.feed == row.feed):
                left, right = max(page.x_of(start), 0), min(page.x_of(end), page.request.width)
                half = min(page.request.height / len(page.request.rows), 60) * 0.7
                if left < right:
                    painter.setPen(QPen(theme("accent"), 1))
                    painter.setBrush(theme("accent", 30))
                    painter.drawRect(QRectF(left, shown.centre - half, right - left, 2 * half))


def shifted(record: Record, by: int, earliest: int, latest: int) -> Record:
    """Moved as far as its onset stays within a range."""
    by = min(max(record.time + by, earliest), latest - 1) - record.time
    return record.changed(time=record.time + by, end_time=None if record.end_time is None else record.end_time + by)
