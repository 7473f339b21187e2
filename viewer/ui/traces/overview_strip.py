"""The strip of the whole recording: coverage, nights, segments, marks, what was reviewed, and the present page."""

import numpy as np
from PySide6.QtCore import QLineF, QPointF, QRectF, Qt
from PySide6.QtGui import QColor, QMouseEvent, QPainter, QPaintEvent, QPen, QPixmap, QPolygonF
from PySide6.QtWidgets import QWidget

from medio.clock import DAY, HOUR
from viewer.model.marks.mark_list import SEIZURE
from viewer.model.review import Review
from viewer.ui.traces import scenes
from viewer.ui.traces.page_painter import STYLE_COLOURS
from viewer.ui.traces.trace_view import TraceView
from viewer.ui.widgets.basic import named
from viewer.ui.widgets.theme import Theme, theme_named

_NIGHT = (22 * HOUR, 30 * HOUR)
_TOP, _BOTTOM, _RIGHT = 4, 22, 8
_LEGEND = (
    "The whole recording; click or drag to go there. Blue: night (22:00 to 06:00). Blank: no signal. Purple: seizures. "
    "Amber: notes. Triangles: candidates. Red: damage. Green line: reviewed."
)


class OverviewStrip(QWidget):
    def __init__(self, review: Review, traces: TraceView) -> None:
        super().__init__()
        named(self, "Overview of the whole recording", _LEGEND)
        self.setFixedHeight(37)
        self.setAttribute(Qt.WidgetAttribute.WA_OpaquePaintEvent)
        self.setCursor(Qt.CursorShape.PointingHandCursor)
        self._review, self._traces, self._font = review, traces, scenes.label_font(10)
        self._right = _RIGHT
        self._backdrop: tuple[tuple, QPixmap] | None = None
        review.page_changed.connect(self.update)
        for signal in (review.overview_changed, review.marks.changed, review.candidates_changed):
            signal.connect(self._redraw)

    def set_right_margin(self, pixels: int) -> None:
        """So that it lines up with the trends below it."""
        self._right = max(pixels, _RIGHT)
        self.update()

    def _redraw(self) -> None:
        self._backdrop = None
        self.update()

    @property
    def _span(self) -> float:
        return self.width() - self._traces.gutter - self._right

    def _x(self, time: int | np.ndarray) -> np.ndarray:
        view = self._review.view
        return self._traces.gutter + np.clip((time - view.session.start_time) / view.length, 0, 1) * self._span

    def _fill(
        self, painter: QPainter, spans: object, top: float, bottom: float, colour: QColor, least: float = 1
    ) -> None:
        edges = set(map(tuple, np.rint(self._x(np.array(spans, np.int64).reshape(-1, 2))).tolist()))
        painter.setPen(Qt.PenStyle.NoPen)
        painter.setBrush(colour)
        painter.drawRects([QRectF(left, top, max(right - left, least), bottom - top) for left, right in edges])

    def _paint_backdrop(self, painter: QPainter, theme: Theme) -> None:
        review, session, axis = self._review, self._review.session, scenes.axis_of(self._review.view)
        whole, clock, marks = (session.start_time, session.end_time), session.clock, review.marks.all
        self._fill(painter, [whole], _TOP, _BOTTOM, theme("coverage"))
        midnights = range(
            session.start_time - clock.wall(session.start_time) % DAY - DAY,
            min(session.end_time, session.start_time + 1000 * DAY),
            DAY,
        )
        nights = [
            [day + edge - ((clock.wall(day + edge) - edge + DAY // 2) % DAY - DAY // 2) for edge in _NIGHT]
            for day in midnights
        ]
        self._fill(
            painter,
            [night for night in nights if night[1] > whole[0] and night[0] < whole[1]],
            _TOP,
            _BOTTOM,
            theme("night"),
        )
        self._fill(painter, review.view.gaps.spans, _TOP, _BOTTOM, theme("paper"))
        self._fill(painter, [(each.start_time,) * 2 for each in review.segments[1:]], _TOP, _BOTTOM, theme("muted", 90))
        for style, name in reversed(STYLE_COLOURS.items()):
            spans = marks.columns[:2, marks.styles == style].T
            if style != SEIZURE and len(spans):  # Thinned first, since there may be 100,000.
                spans = spans[np.unique(self._x(spans[:, 0]).astype(int), return_index=True)[1]][:, [0, 0]]
            self._fill(
                painter,
                spans,
                _TOP,
                _BOTTOM if style == SEIZURE else _TOP + 8,
                theme(name),
                3 if style == SEIZURE else 2,
            )
        damage = [
            (each.start_time, each.end_time)
            for each in review.problems()
            if each.start_time is not None and each.end_time is not None
        ]
        self._fill(painter, damage, _TOP + 9, _BOTTOM, theme("damage"), 2)
        painter.setBrush(theme("candidate"))
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        for x in {float(self._x(review.candidates.span_of(each)[0])) // 1 for each in review.candidates.open}:
            painter.drawPolygon(QPolygonF([QPointF(x - 5, _TOP), QPointF(x + 5, _TOP), QPointF(x, _TOP + 11)]))
        painter.setRenderHint(QPainter.RenderHint.Antialiasing, False)
        painter.setFont(self._font)
        painter.setPen(theme("muted"))
        for time, text in axis.labelled_ticks(*whole, self._span, 80):
            x = float(self._x(time))
            painter.drawLine(QLineF(x, _BOTTOM, x, _BOTTOM + 3))
            if x + 26 < self.width():
                painter.drawText(QRectF(x - 40, _BOTTOM + 2, 80, 13), Qt.AlignmentFlag.AlignCenter, text)

    def paintEvent(self, event: QPaintEvent) -> None:
        review, view, theme = self._review, self._review.view, theme_named(self._review.settings.theme)
        key = (self.size(), self.devicePixelRatioF(), self._traces.gutter, self._right, theme, view.time_mode)
        if not self._backdrop or self._backdrop[0] != key:
            pixmap = QPixmap(self.size() * self.devicePixelRatioF())
            pixmap.setDevicePixelRatio(self.devicePixelRatioF())
            pixmap.fill(theme("paper"))
            with QPainter(pixmap) as painter:
                self._paint_backdrop(painter, theme)
            self._backdrop = key, pixmap
        with QPainter(self) as painter:
            painter.drawPixmap(0, 0, self._backdrop[1])
            if review.reviewed.spans:
                self._fill(
                    painter,
                    np.array(review.reviewed.spans) + review.recording.origin,
                    _BOTTOM - 3,
                    _BOTTOM,
                    theme("reviewed"),
                )
            left, right = float(self._x(view.start)), float(self._x(view.start + view.duration))
            painter.setPen(QPen(theme("accent"), 2, j=Qt.PenJoinStyle.MiterJoin))
            painter.setBrush(theme("accent", 50))
            painter.drawRect(QRectF(left, _TOP - 2, max(right - left, 3), _BOTTOM - _TOP + 4))
            painter.setFont(self._font)
            painter.setPen(theme("muted"))
            painter.drawText(
                QRectF(6, _TOP, self._traces.gutter - 8, _BOTTOM - _TOP),
                Qt.AlignmentFlag.AlignVCenter,
                f"{int(100 * review.reviewed_fraction())}% reviewed",
            )

    def _time_at(self, event: QMouseEvent) -> int:
        view = self._review.view
        time = view.session.start_time + round((event.position().x() - self._traces.gutter) / self._span * view.length)
        return min(time, view.session.end_time - view.duration * 3 // 4)

    def mousePressEvent(self, event: QMouseEvent) -> None:
        self._review.go_near(self._time_at(event), 4 * self._review.view.length / self._span)

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        self._review.view.show(self._time_at(event))
