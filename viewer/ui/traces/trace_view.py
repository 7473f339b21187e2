"""The traces: a pyqtgraph view with one item, which paints the page that the engine has drawn."""

import time
from typing import Any

import pyqtgraph as pg
from PySide6.QtCore import QEvent, QLineF, QPointF, QRectF, Qt, QTimer
from PySide6.QtGui import (
    QContextMenuEvent,
    QFontMetricsF,
    QHelpEvent,
    QMouseEvent,
    QPainter,
    QPen,
    QPixmap,
    QResizeEvent,
    QWheelEvent,
)
from PySide6.QtWidgets import QToolTip

from medio import Record
from viewer.engine import compiling
from viewer.engine.signal.feeds import Page
from viewer.model.review import Review
from viewer.model.view import Canvas
from viewer.ui.traces import scenes
from viewer.ui.traces.gestures import Gestures
from viewer.ui.traces.page_painter import AXIS, LANE, PagePainter, Scene, filter_text, mark_title, number
from viewer.ui.widgets.basic import named, tooltip
from viewer.ui.widgets.screens import pixels_per_mm
from viewer.ui.widgets.theme import theme_named

_STALE_MILLISECONDS = 200


class _PageItem(pg.GraphicsObject):
    def __init__(self, view: "TraceView") -> None:
        super().__init__()
        self._paint_all = view.paint_all

    def boundingRect(self) -> QRectF:
        return QRectF(0, 0, 32768, 32768)

    def paint(self, painter: QPainter, *_: Any) -> None:
        self._paint_all(painter)


class TraceView(pg.GraphicsView):
    """What it paints and what the mouse points at both follow the page on show, never the one still being made."""

    def __init__(self, review: Review) -> None:
        super().__init__(background=None)
        named(self, "EEG traces")
        self.setMinimumSize(320, 160)
        self.setAcceptDrops(False)
        self.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
        self.setCacheMode(self.CacheModeFlag.CacheNone)
        self.viewport().setAttribute(Qt.WidgetAttribute.WA_OpaquePaintEvent)
        self.review, self.label_font = review, scenes.label_font()
        self.gestures = Gestures(self, review)
        self.gutter = 0
        self.chips: list[tuple[QRectF, Record]] = []
        self.painted: Page | None = None
        self._scene: Scene | None = None  # As it was when the page on show was the current one.
        self._labels: tuple[tuple, QPixmap] | None = None
        self._is_stale = False
        self._stale = QTimer(self, singleShot=True, interval=_STALE_MILLISECONDS)
        self._stale.timeout.connect(self._went_stale)
        self.addItem(_PageItem(self))
        review.page_changed.connect(self._page_changed)
        for signal in (review.marks.selection_changed, review.candidates_changed, review.overview_changed):
            signal.connect(self.redraw)

    def redraw(self) -> None:
        self.viewport().update()

    def fit_canvas(self) -> None:
        review, size = self.review, self.viewport().size()
        self.gutter = scenes.gutter_for(review.view, self.label_font)
        colours = theme_named(review.settings.theme).trace_colours
        area = max(50, size.width() - self.gutter), max(40, size.height() - LANE - AXIS)
        canvas = Canvas(*area, self.devicePixelRatioF(), pixels_per_mm(self.screen(), review.settings), colours)
        if canvas != review.view.canvas and self.isVisible():
            review.set_canvas(canvas)

    def _page_changed(self) -> None:
        self.fit_canvas()
        if self.review.is_current or self.review.page is not self.painted:
            self._is_stale = False
            self._stale.stop()
            self.redraw()
        if not self.review.is_current and not self._stale.isActive():
            self._stale.start()

    def _went_stale(self) -> None:
        self._is_stale = not self.review.is_current
        self.redraw()
        if self._is_stale:
            self._stale.start()

    def paint_all(self, painter: QPainter) -> None:
        review, theme, page = self.review, theme_named(self.review.settings.theme), self.review.page
        area = QRectF(self.viewport().rect())
        if page is None or not review.is_current:
            painter.fillRect(area, theme("paper"))
        if page is not None:
            if review.is_current or self._scene is None or page.request.rows == review.view.request().rows:
                self._scene = scenes.plain_scene(review.view, theme, review.view.canvas, self.label_font)
            span = page.time_at(0), page.time_at(page.request.width)
            scene = scenes.add_working_state(scenes.add_surroundings(self._scene, review, *span), review, *span)
            self.gestures.show_in(scene)
            (drawing := PagePainter(painter, page, scene)).paint(self._labels_for(page, scene))
            self.chips, self.painted = drawing.chips, page
            painter.translate(scene.gutter, LANE)
            self._paint_pointers(painter, page, scene)
            self.gestures.paint(painter, page, theme)
            painter.translate(-scene.gutter, -LANE)
        if self._is_stale:
            painter.fillRect(area, theme("paper", 205))
            painter.setFont(self.label_font)
            painter.setPen(theme("text"))
            painter.drawText(
                area,
                Qt.AlignmentFlag.AlignCenter,
                "The recording cannot be read." if review.trouble else compiling.notice() or "Reading…",
            )
            if not review.trouble:
                track = QRectF(area.center().x() - 120, area.center().y() + 18, 240, 4)
                place = abs(time.monotonic() / 2 % 2 - 1) * 180
                painter.fillRect(track, theme("border"))
                painter.fillRect(track.adjusted(place, 0, place - 180, 0), theme("accent"))

    def _labels_for(self, page: Page, scene: Scene) -> QPixmap:
        layout = page.request.rows, page.request.height, page.request.ratio, page.baselines.tolist()
        look = scene.theme, scene.gutter, scene.usual, scene.pixels_per_mm
        key = layout, look, set(scene.selected_traces), set(scene.onset_traces)
        if self._labels is None or self._labels[0] != key:
            self._labels = key, PagePainter.labels_picture(page, scene)
        return self._labels[1]

    def _paint_pointers(self, painter: QPainter, page: Page, scene: Scene) -> None:
        """The cursor, and on the clock the time under the mouse."""
        theme, height, cursor = scene.theme, page.request.height, self.review.view.cursor
        if cursor is not None and 0 <= (x := page.x_of(cursor)) <= page.request.width:
            painter.setPen(QPen(theme("accent"), 1.5))
            painter.drawLine(QLineF(x, 0, x, height))
        if self.gestures.pointer is not None:
            x = self.gestures.pointer
            per_pixel = page.request.duration / page.request.width
            text = scene.axis.time(page.time_at(x), 0 if per_pixel > 500_000 else 3 if per_pixel > 300 else 6)
            width = QFontMetricsF(scene.font).horizontalAdvance(text) + 12
            box = QRectF(min(max(x - width / 2, 0), page.request.width - width), height + 1, width, AXIS - 1)
            painter.fillRect(box.adjusted(-min(width / 3, box.left()), 3, width / 3, 0), theme("paper", 215))
            painter.fillRect(box, theme("muted"))
            painter.setFont(scene.font)
            painter.setPen(theme("paper"))
            painter.drawText(box, Qt.AlignmentFlag.AlignCenter, text)

    def on_page(self, event: QMouseEvent | QWheelEvent) -> QPointF:
        return event.position() - QPointF(self._scene.gutter if self._scene else self.gutter, LANE)

    def _explanation(self, point: QPointF) -> str:
        page, row = self.review.page, self.gestures.row_at(point.y())
        if point.x() < 0 and row and page:
            scale = f"{number(self.review.view.canvas.pixels_per_mm / abs(row.gain))} {row.trace.units}/mm"
            rate = f"sampled at {self.review.view.rate_of(row.trace):g} Hz"
            return (
                f"{row.trace.label}: {scale}, {'negative' if row.gain > 0 else 'positive'} up · "
                f"{filter_text(row.feed.filter)} · {rate}"
            )
        return next((mark_title(record) for chip, record in self.chips if chip.contains(point)), "")

    def viewportEvent(self, event: QEvent) -> bool:
        if isinstance(event, QHelpEvent):
            QToolTip.showText(
                event.globalPos(), tooltip(self._explanation(QPointF(event.pos()) - QPointF(self.gutter, LANE))), self
            )
            return True
        if event.type() == QEvent.Type.DevicePixelRatioChange:
            self.fit_canvas()
        return super().viewportEvent(event)

    def resizeEvent(self, event: QResizeEvent | None) -> None:
        super().resizeEvent(event)
        if hasattr(self, "gestures"):  # The base class resizes while it is being made.
            self.fit_canvas()

    def showEvent(self, event: QEvent) -> None:
        super().showEvent(event)
        self.fit_canvas()

    def keyPressEvent(self, event: QEvent) -> None:
        event.ignore()

    def mousePressEvent(self, event: QMouseEvent) -> None:
        self.setFocus()
        self.gestures.press(self.on_page(event), event.button(), event.modifiers())

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        self.gestures.move(self.on_page(event))

    def mouseReleaseEvent(self, event: QMouseEvent) -> None:
        self.gestures.release(self.on_page(event))

    def mouseDoubleClickEvent(self, event: QMouseEvent) -> None:
        self.gestures.double_click(self.on_page(event))

    def leaveEvent(self, event: QEvent) -> None:
        self.gestures.leave()

    def wheelEvent(self, event: QWheelEvent) -> None:
        self.gestures.wheel(self.on_page(event), event)

    def contextMenuEvent(self, event: QContextMenuEvent) -> None:
        self.gestures.menu_wanted.emit(event.globalPos(), event.pos().x() < self.gutter)
