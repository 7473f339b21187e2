"""The traces: a pyqtgraph view with one item, which paints the page that the engine has drawn."""

from collections.abc import Callable
from typing import Any

import pyqtgraph as pg
from PySide6.QtCore import QEvent, QPointF, QRectF, Qt, QTimer
from PySide6.QtGui import QContextMenuEvent, QHelpEvent, QMouseEvent, QPainter, QPixmap, QResizeEvent, QWheelEvent
from PySide6.QtWidgets import QToolTip

from medio import Record
from viewer.engine import compiling
from viewer.engine.signal.page_request import Page, Row
from viewer.model.background_pass import BackgroundPass
from viewer.model.file_watch import FileWatch
from viewer.model.marks.marks import Marks
from viewer.model.pane.pages import Pages
from viewer.model.pane.rows import Canvas
from viewer.model.user.settings import Settings
from viewer.model.worklist import Worklist
from viewer.ui.traces import overlays, scenes
from viewer.ui.traces.gestures import Gestures
from viewer.ui.traces.page_painter import PagePainter
from viewer.ui.traces.surface import AXIS, LANE, Scene, Surface
from viewer.ui.traces.wording import filter_text, mark_title, number
from viewer.ui.widgets.basic import named, tooltip
from viewer.ui.widgets.screens import pixels_per_mm
from viewer.ui.widgets.theme import Theme, theme_named

_STALE_MILLISECONDS = 200  # A page that is replaced sooner is not veiled, so that paging does not flicker.
_LEAST_WIDTH, _LEAST_HEIGHT = 320, 160
_LEAST_CANVAS_WIDTH, _LEAST_CANVAS_HEIGHT = 50, 40
_LARGER_THAN_ANY_SCREEN = 32768


class _PageItem(pg.GraphicsObject):
    """Covers the whole view, and leaves its painting to a function."""

    def __init__(self, paint_all: Callable[[QPainter], None]) -> None:
        super().__init__()
        self._paint_all = paint_all

    def boundingRect(self) -> QRectF:
        return QRectF(0, 0, _LARGER_THAN_ANY_SCREEN, _LARGER_THAN_ANY_SCREEN)

    def paint(self, painter: QPainter, *_: Any) -> None:
        self._paint_all(painter)


class TraceView(pg.GraphicsView):
    """Shows a pane's page. Painting and the mouse both follow the page on show, never the one still being made."""

    _is_built = False  # The base class sends events while it is being made.

    def __init__(
        self,
        pages: Pages,
        marks: Marks,
        worklist: Worklist,
        background: BackgroundPass,
        watch: FileWatch,
        settings: Settings,
    ) -> None:
        super().__init__(background=None)
        named(self, "EEG traces")
        self.setMinimumSize(_LEAST_WIDTH, _LEAST_HEIGHT)
        self.setAcceptDrops(False)
        self.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
        self.setCacheMode(self.CacheModeFlag.CacheNone)
        self.viewport().setAttribute(Qt.WidgetAttribute.WA_OpaquePaintEvent)
        self._pages = pages
        self._pane = pages.pane
        self._marks = marks
        self._worklist = worklist
        self._background_pass = background  # The base class has a `_background`.
        self._watch = watch
        self._settings = settings

        self.label_font = scenes.label_font()
        self.gestures = Gestures(self, pages, marks, self._marks_labelled_at)
        self.gutter = 0  # The width of the labels.
        self.chips: list[tuple[QRectF, Record]] = []  # Where the marks' labels were last painted.
        self.painted: Page | None = None
        self._scene: Scene | None = None  # As it was when the page on show was the current one.
        self._labels_key: tuple | None = None
        self._labels_picture = QPixmap()
        self._is_stale = False
        self._stale_timer = QTimer(self, singleShot=True, interval=_STALE_MILLISECONDS)
        self._stale_timer.timeout.connect(self._went_stale)
        self.addItem(_PageItem(self._paint_all))

        pages.changed.connect(self._page_changed)
        for signal in (
            marks.selection_changed,
            worklist.changed,
            watch.changed,
            self._pane.timeline.changed,
            self._pane.cursor.axis_changed,
            self.gestures.changed,
        ):
            signal.connect(self.redraw)
        self._is_built = True

    def redraw(self) -> None:
        self.viewport().update()

    def fit_canvas(self) -> None:
        """Tell the pane the size, scale and colours that its pages must have."""
        size = self.viewport().size()
        self.gutter = scenes.gutter_for(self._pane.traces, self.label_font)
        canvas = Canvas(
            width=max(_LEAST_CANVAS_WIDTH, size.width() - self.gutter),
            height=max(_LEAST_CANVAS_HEIGHT, size.height() - LANE - AXIS),
            ratio=self.devicePixelRatioF(),
            pixels_per_mm=pixels_per_mm(self.screen(), self._settings),
            colours=theme_named(self._settings.theme).trace_colours,
        )
        if canvas != self._pane.rows.canvas and self.isVisible():
            self._pages.set_canvas(canvas)

    def _page_changed(self) -> None:
        self.fit_canvas()
        is_current = self._pages.is_current
        if is_current or self._pages.page is not self.painted:
            self._is_stale = False
            self._stale_timer.stop()
            self.redraw()
        if not is_current and not self._stale_timer.isActive():
            self._stale_timer.start()

    def _went_stale(self) -> None:
        self._is_stale = not self._pages.is_current
        self.redraw()
        if self._is_stale:
            self._stale_timer.start()  # It moves the busy bar.

    # Painting

    def _paint_all(self, painter: QPainter) -> None:
        theme, page = theme_named(self._settings.theme), self._pages.page
        area = QRectF(self.viewport().rect())
        if not self._pages.is_current:  # A page that was made for another size may not cover it all.
            painter.fillRect(area, theme("paper"))
        if page is not None:
            self._paint_page(painter, page, self._scene_for(page, theme))
        if self._is_stale:
            self._paint_wait(painter, area, theme)

    def _scene_for(self, page: Page, theme: Theme) -> Scene:
        pane = self._pane
        if self._scene is None or page.request.rows == pane.request().rows:
            self._scene = scenes.plain_scene(pane, theme, pane.rows.canvas, self.label_font)
        scene = self._scene
        start, end = page.time_at(0), page.time_at(page.request.width)
        scenes.add_surroundings(scene, pane.timeline, self._marks, start, end)
        scenes.add_selection(scene, pane.traces, self._marks.selected)
        scenes.add_candidates(scene, self._worklist, start, end)
        is_paused = self._background_pass.is_paused
        scene.unread_text = "Not read yet: the background pass is paused" if is_paused else "Reading…"
        self.gestures.show_in(scene)
        return scene

    def _paint_page(self, painter: QPainter, page: Page, scene: Scene) -> None:
        page_painter = PagePainter(painter, page, scene)
        page_painter.paint(self._labels_for(page, scene))
        self.chips = page_painter.chips
        self.painted = page
        painter.translate(scene.gutter, LANE)
        self._paint_overlays(Surface(painter, page, scene))
        painter.translate(-scene.gutter, -LANE)

    def _labels_for(self, page: Page, scene: Scene) -> QPixmap:
        """The picture of the labels, which is painted anew only if they would look different."""
        layout = page.request.rows, page.request.height, page.request.ratio, page.baselines.tolist()
        look = scene.theme, scene.gutter, scene.usual, scene.pixels_per_mm
        key = layout, look, scene.selected_traces, scene.onset_traces
        if key != self._labels_key:
            self._labels_picture = PagePainter.labels_picture(page, scene)
            self._labels_key = key
        return self._labels_picture

    def _paint_overlays(self, surface: Surface) -> None:
        point, gestures = self._pane.cursor.point, self.gestures
        if point is not None:
            overlays.paint_cursor(surface, point)
        if gestures.pointer is not None:
            overlays.paint_pointer_time(surface, gestures.pointer)
        if gestures.is_measuring and gestures.measurement:
            overlays.paint_measurement(surface, *gestures.measurement)

    def _paint_wait(self, painter: QPainter, area: QRectF, theme: Theme) -> None:
        if self._watch.is_unreachable:
            overlays.paint_veil(painter, area, theme, self.label_font, "The recording cannot be read.")
        else:
            overlays.paint_veil(painter, area, theme, self.label_font, compiling.notice() or "Reading…")
            overlays.paint_busy_bar(painter, area, theme)

    # What is under the mouse

    def _on_page(self, position: QPointF) -> QPointF:
        """A position in the widget, counted from the top left of the traces as they were last painted."""
        gutter = self._scene.gutter if self._scene else self.gutter
        return position - QPointF(gutter, LANE)

    def _marks_labelled_at(self, point: QPointF) -> list[Record]:
        return [record for chip, record in self.chips if chip.contains(point)]

    def _tip_at(self, point: QPointF) -> str:
        row = self.gestures.row_at(point.y())
        if point.x() < 0 and row:
            return self._describe_row(row)
        labelled = self._marks_labelled_at(point)
        return mark_title(labelled[0]) if labelled else ""

    def _describe_row(self, row: Row) -> str:
        trace = row.trace
        scale = f"{number(self._pane.rows.canvas.pixels_per_mm / abs(row.gain))} {trace.units}/mm"
        polarity = "negative up" if row.gain > 0 else "positive up"
        rate = f"sampled at {self._pane.traces.rate_of(trace):g} Hz"
        return f"{trace.label}: {scale}, {polarity} · {filter_text(row.filtered_source.filter)} · {rate}"

    # Qt's events

    def viewportEvent(self, event: QEvent) -> bool:
        if isinstance(event, QHelpEvent):
            tip = self._tip_at(self._on_page(QPointF(event.pos())))
            QToolTip.showText(event.globalPos(), tooltip(tip), self)
            return True
        if event.type() == QEvent.Type.DevicePixelRatioChange:
            self.fit_canvas()
        return super().viewportEvent(event)

    def changeEvent(self, event: QEvent) -> None:
        super().changeEvent(event)
        if self._is_built and event.type() == QEvent.Type.PaletteChange:  # The theme has changed.
            self.fit_canvas()
            self.redraw()

    def resizeEvent(self, event: QResizeEvent | None) -> None:
        super().resizeEvent(event)
        if self._is_built:
            self.fit_canvas()

    def showEvent(self, event: QEvent) -> None:
        super().showEvent(event)
        self.fit_canvas()

    def keyPressEvent(self, event: QEvent) -> None:
        event.ignore()  # Keys belong to the window's commands.

    def mousePressEvent(self, event: QMouseEvent) -> None:
        self.setFocus()
        self.gestures.press(self._on_page(event.position()), event.button(), event.modifiers())

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        self.gestures.move(self._on_page(event.position()))
        self.viewport().setCursor(self.gestures.pointer_shape)

    def mouseReleaseEvent(self, event: QMouseEvent) -> None:
        self.gestures.release(self._on_page(event.position()))

    def mouseDoubleClickEvent(self, event: QMouseEvent) -> None:
        self.gestures.double_click(self._on_page(event.position()))

    def leaveEvent(self, event: QEvent) -> None:
        self.gestures.leave()

    def wheelEvent(self, event: QWheelEvent) -> None:
        self.gestures.wheel(self._on_page(event.position()), event)

    def contextMenuEvent(self, event: QContextMenuEvent) -> None:
        self.gestures.ask_for_menu(event.globalPos(), is_on_labels=event.pos().x() < self.gutter)
