"""Painting a page with its labels, clock, marks and scale bar: the same for the screen, a picture and a PDF."""

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import QPointF, QRectF, Qt
from PySide6.QtGui import QColor, QImage, QPainter, QPen, QPixmap

from medio import Record
from viewer.engine.signal.page_request import Page
from viewer.ui.traces.clock_and_grid import clock_ticks, paint_clock, paint_grid
from viewer.ui.traces.label_painter import LabelPainter
from viewer.ui.traces.mark_painter import STYLE_COLOURS, MarkPainter
from viewer.ui.traces.missing_signal import paint_faults, paint_gaps, paint_unread
from viewer.ui.traces.scale_bar import paint_scale_bar
from viewer.ui.traces.surface import AXIS, LANE, Scene, Surface
from viewer.ui.traces.wording import filter_text, mark_title, number

__all__ = ["AXIS", "LANE", "STYLE_COLOURS", "PagePainter", "Scene", "filter_text", "mark_title", "number"]

_TRACE_WIDTH_MM = 0.16
_FARTHEST_POINT = 1e5  # Pixels from the page. It keeps the numbers of a wild trace within what a PDF can hold.


class PagePainter:
    """Paints the parts of a page, from the back to the front. The painter's origin is the top left of the whole.

    After `paint`, `chips` is where each mark's label lies, from the top left of the traces.
    """

    def __init__(self, painter: QPainter, page: Page, scene: Scene) -> None:
        self._surface = Surface(painter, page, scene)
        self.chips: list[tuple[QRectF, Record]] = []

    def paint(self, labels: QPixmap | None = None) -> None:
        """Paint it all. `labels` is from `labels_picture`, and spares painting them."""
        surface = self._surface
        painter, gutter = surface.painter, surface.scene.gutter
        whole = QRectF(-gutter, -LANE, gutter + surface.width, LANE + surface.height + AXIS)
        painter.save()
        painter.setFont(surface.scene.font)
        painter.translate(gutter, LANE)
        painter.fillRect(whole, surface.theme("paper"))
        if labels:
            painter.drawPixmap(whole.topLeft(), labels)
        else:
            LabelPainter(surface).paint()
        ticks = clock_ticks(surface)
        paint_clock(surface, ticks)

        painter.setClipRect(QRectF(0, -LANE, surface.width, LANE + surface.height), Qt.ClipOperation.IntersectClip)
        paint_grid(surface, ticks)
        paint_gaps(surface)
        mark_painter = MarkPainter(surface)
        mark_painter.paint()
        self.chips = mark_painter.chips
        if surface.page.image is None:
            self._paint_trace_lines()
        else:
            self._paint_trace_image(surface.page.image)
        paint_faults(surface)
        paint_unread(surface)
        paint_scale_bar(surface)
        painter.restore()

    @staticmethod
    def labels_picture(page: Page, scene: Scene) -> QPixmap:
        """The gutter alone, which stays the same from one page to the next."""
        ratio = page.request.ratio
        picture = QPixmap(round(scene.gutter * ratio), round((LANE + page.request.height + AXIS) * ratio))
        picture.setDevicePixelRatio(ratio)
        picture.fill(scene.theme("paper"))
        with QPainter(picture) as painter:
            painter.translate(scene.gutter, LANE)
            LabelPainter(Surface(painter, page, scene)).paint()
        return picture

    def _paint_trace_image(self, pixels: np.ndarray) -> None:
        painter, ratio = self._surface.painter, self._surface.page.request.ratio
        image = QImage(pixels.data, pixels.shape[1], pixels.shape[0], QImage.Format.Format_ARGB32_Premultiplied)
        image.setDevicePixelRatio(ratio)
        # It must lie on whole device pixels, or it would be blurred.
        corner = painter.deviceTransform().map(QPointF())
        to_whole_pixel = QPointF(round(corner.x()) - corner.x(), round(corner.y()) - corner.y())
        painter.drawImage(to_whole_pixel / ratio, image)

    def _paint_trace_lines(self) -> None:
        surface = self._surface
        painter, page = surface.painter, surface.page
        line_width = _TRACE_WIDTH_MM * surface.scene.pixels_per_mm
        painter.save()
        painter.setClipRect(QRectF(0, 0, surface.width, surface.height), Qt.ClipOperation.IntersectClip)
        painter.setBrush(Qt.BrushStyle.NoBrush)
        for row, (xs, ys) in zip(page.request.rows, page.lines, strict=True):
            near_ys = np.clip(ys, -_FARTHEST_POINT, _FARTHEST_POINT).astype(float)
            painter.setPen(QPen(QColor.fromRgba(row.colour), line_width, j=Qt.PenJoinStyle.RoundJoin))
            painter.drawPath(pg.arrayToQPath(xs, near_ys, connect="finite"))
        painter.restore()
