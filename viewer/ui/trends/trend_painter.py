"""Painting the trends with their axes, units and colour scales, for the window and for the report."""

import math
from collections.abc import Sequence
from functools import cache

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import QLineF, QPointF, QRectF, Qt
from PySide6.QtGui import QFont, QFontMetricsF, QImage, QPainter, QPen

from viewer.engine.analyses.plots import BLANK, BandPlot, HeatMap, LegendLine, PlotBand
from viewer.engine.survey.trend_panels import TrendPanels
from viewer.model.time_axis import TimeAxis
from viewer.ui.widgets.theme import Theme

# All sizes are logical pixels.
LEGEND, TOP, BOTTOM = 84, 10, 17  # Room for the colour scales, the marks, and the clock.
_GAP, _GAP_AMONG_MANY = 4, 1
_MANY = 5  # From so many images or names in one plot, they stand closer and a dash parts the names.
_CLOCK_SPACING = 70
_TICK_HEIGHT = 11
_LOWEST_IMAGE_WITH_TICKS = 23
# What a name leaves free beside its plot.
_ROOM_BESIDE_IMAGE, _ROOM_BESIDE_IMAGE_WITH_TICKS = 8, 40
_ROOM_BESIDE_BANDS, _ROOM_BESIDE_BANDS_WITH_TICKS = 6, 26
_LEGEND_INDENT = 6
_COLOUR_BAR_WIDTH, _COLOUR_BAR_MARGIN = 8, 3
_LINES_FOR_END_LABELS = 1.6  # Of a colour scale's height. Its legend gets the rest.
_BAND_OVERSAMPLING = 2  # Bands are made this much taller and scaled down, which smooths their edges.
_OPAQUE_BLACK, _TRANSPARENT = 0xFF000000, 0
_ALIGN = Qt.AlignmentFlag


@cache
def _colours(colour_map: str) -> np.ndarray:
    """The ARGB of each colour index."""
    red, green, blue = pg.colormap.get(colour_map).getLookupTable(nPts=BLANK, alpha=False).astype(np.uint32).T
    return np.append(_OPAQUE_BLACK | red << 16 | green << 8 | blue, _TRANSPARENT).astype(np.uint32)


def _highest_of_each(group: int, indices: np.ndarray) -> np.ndarray:
    """The highest colour index in each group of so many rows."""
    one = np.uint8(1)  # Adding it wraps BLANK round to the lowest.
    return np.maximum.reduceat(indices + one, np.arange(0, len(indices), group)) - one


class TrendPainter:
    """Paints whatever plots the trends describe.

    `area` is that of the plots. The labels lie left of it, the legends right, and the clock below.
    """

    def __init__(self, painter: QPainter, area: QRectF, gutter: float, theme: Theme, font: QFont) -> None:
        self._painter = painter
        self._area = area
        self._gutter = gutter
        self._theme = theme
        self._font = font
        self._metrics = QFontMetricsF(font)

    def paint(self, panels: TrendPanels, axis: TimeAxis) -> None:
        self._painter.setFont(self._font)
        total_weight = sum(plot.weight for plot in panels.plots)
        unit = (self._area.height() + _GAP) / max(total_weight, 1)
        top = self._area.top()
        for plot in panels.plots:
            area = QRectF(self._area.left(), top, self._area.width(), plot.weight * unit - _GAP)
            if isinstance(plot, HeatMap):
                self._heat_map(area, plot)
            else:
                self._band_plot(area, plot)
            top += plot.weight * unit
        self._clock(panels, axis)

    def _clock(self, panels: TrendPanels, axis: TimeAxis) -> None:
        area = self._area
        self._painter.setPen(self._theme("text"))
        for time, text in axis.labelled_ticks(panels.start, panels.end, area.width(), _CLOCK_SPACING):
            x = area.left() + (time - panels.start) / (panels.end - panels.start) * area.width()
            self._painter.drawLine(QLineF(x, area.bottom(), x, area.bottom() + 3))
            self._painter.drawText(QRectF(x - 50, area.bottom() + 2, 100, BOTTOM - 2), _ALIGN.AlignCenter, text)

    # Heat maps

    def _heat_map(self, area: QRectF, plot: HeatMap) -> None:
        gap = _GAP if len(plot.images) < _MANY else _GAP_AMONG_MANY
        pitch = (area.height() + gap) / len(plot.images)
        has_room_for_ticks = pitch >= _LOWEST_IMAGE_WITH_TICKS
        room = _ROOM_BESIDE_IMAGE_WITH_TICKS if plot.ticks and has_room_for_ticks else _ROOM_BESIDE_IMAGE
        for place, indices in enumerate(plot.images):
            part = QRectF(area.left(), area.top() + place * pitch, area.width(), pitch - gap)
            self._image(part, indices, plot)
            self._ticks(part, plot.ticks)
        self._names(area, plot.names, room)
        legend = list(plot.legend)
        if plot.range_label and not has_room_for_ticks:
            legend.append(plot.range_label)
        self._colour_scale(area, plot, legend)

    def _image(self, area: QRectF, indices: np.ndarray, plot: HeatMap) -> None:
        rows_per_pixel = math.ceil(len(indices) / max(area.height(), 1))
        if plot.keeps_peaks and rows_per_pixel > 1:
            indices = _highest_of_each(rows_per_pixel, indices)
        pixels = _colours(plot.colour_map)[indices]
        height, width = pixels.shape
        image = QImage(pixels.data, width, height, QImage.Format.Format_ARGB32_Premultiplied)
        self._painter.setRenderHint(QPainter.RenderHint.SmoothPixmapTransform, not plot.keeps_peaks)
        self._painter.drawImage(area, image.copy())

    def _colour_scale(self, area: QRectF, plot: HeatMap, legend: list[str]) -> None:
        bar = QRectF(area.right() + _LEGEND_INDENT, area.top(), _COLOUR_BAR_WIDTH, area.height())
        self._image(bar, np.arange(BLANK, dtype=np.uint8)[::-1, None], plot)
        self._painter.setPen(self._theme("muted"))
        beside = QRectF(bar.right() + _COLOUR_BAR_MARGIN, area.top() - 2, 70, area.height() + 4)
        self._painter.drawText(beside, _ALIGN.AlignTop, plot.high_label)
        self._painter.drawText(beside, _ALIGN.AlignBottom, plot.low_label)
        fitting = max(0, int(area.height() / self._metrics.height() - _LINES_FOR_END_LABELS))
        self._legend(area, [LegendLine(text, "text") for text in legend[:fitting]], beside.left())

    def _names(self, area: QRectF, parts: list[tuple[str, int]], room: float) -> None:
        """Name each part of a plot, given with its number of rows. Parts too low for a name share one, as in LA–LD."""
        row_height = area.height() / sum(rows for _, rows in parts)
        text_height = self._font.pixelSize()
        top, height = area.top(), 0.0
        names: list[str] = []
        for place, (name, rows) in enumerate(parts):
            names.append(name)
            height += rows * row_height
            is_midline = not name
            if height < text_height - 1 and place < len(parts) - 1 and not is_midline:
                continue
            if height >= text_height / 2 and not is_midline:
                text = name if names[0] == name else f"{names[0]}–{name}"
                colour = text.lower() if text in ("Left", "Right") else "text"
                self._name(top, height, text, colour, room)
            top += height
            names, height = [], 0.0
            if len(parts) >= _MANY:
                self._painter.setPen(QPen(self._theme("muted"), 0))
                self._painter.drawLine(QLineF(area.left() - 4, top, area.left(), top))

    # Bands

    def _band_plot(self, area: QRectF, plot: BandPlot) -> None:
        for band in plot.bands:
            self._band(area, band)
        self._painter.setPen(QPen(self._theme("border"), 0))
        self._painter.setBrush(Qt.BrushStyle.NoBrush)
        self._painter.drawRect(area)
        if plot.has_middle_line:
            self._painter.drawLine(QLineF(area.left(), area.center().y(), area.right(), area.center().y()))
        room = _ROOM_BESIDE_BANDS_WITH_TICKS if plot.ticks else _ROOM_BESIDE_BANDS
        self._name(area.top(), area.height(), plot.title, "text", room)
        self._ticks(area, plot.ticks)
        legend = plot.legend if area.height() > plot.short_legend_height else plot.short_legend
        self._legend(area, legend, area.right() + _LEGEND_INDENT)

    def _band(self, area: QRectF, band: PlotBand) -> None:
        height = max(2, round(area.height() * _BAND_OVERSAMPLING))
        rows = (np.arange(height, dtype=np.float32)[::-1, None] + 0.5) / height
        is_inside = (rows >= band.lows - 1 / height) & (rows <= band.highs + 1 / height)
        mask = np.ascontiguousarray(is_inside).view(np.uint8)
        image = QImage(mask.data, mask.shape[1], height, mask.shape[1], QImage.Format.Format_Indexed8)
        image.setColorTable([_TRANSPARENT, self._theme(band.colour, band.opacity).rgba()])
        self._painter.setRenderHint(QPainter.RenderHint.SmoothPixmapTransform)
        self._painter.drawImage(area, image.convertToFormat(QImage.Format.Format_ARGB32_Premultiplied))

    # Text beside a plot

    def _name(self, top: float, height: float, text: str, colour: str, room: float) -> None:
        """Write a name in the gutter, and leave `room` free before the plot."""
        self._painter.setPen(self._theme(colour))
        area = QRectF(self._area.left() - self._gutter + 5, top - 6, self._gutter - room, height + 12)
        shortened = self._metrics.elidedText(text, Qt.TextElideMode.ElideRight, area.width())
        self._painter.drawText(area, _ALIGN.AlignVCenter, shortened)

    def _ticks(self, area: QRectF, ticks: dict[str, float]) -> None:
        """Write values left of a plot, at fractions of its height. A low plot gets only the two ends, or none."""
        if area.height() < 2 * _TICK_HEIGHT:
            return
        shown = list(ticks.items())
        if area.height() < _TICK_HEIGHT * len(shown):
            shown = [shown[0], shown[-1]]
        self._painter.setPen(self._theme("muted"))
        for text, fraction in shown:
            y = min(max(area.bottom() - fraction * area.height(), area.top() + 4), area.bottom() - 4)
            box = QRectF(area.left() - 44, y - 7, 41, 14)
            self._painter.drawText(box, _ALIGN.AlignRight | _ALIGN.AlignVCenter, text)

    def _legend(self, area: QRectF, lines: Sequence[LegendLine], x: float) -> None:
        """Write lines right of a plot, about its middle, if all of them fit."""
        step = self._metrics.height() - 1
        if len(lines) * step > area.height() + 2 * _GAP:
            return
        for place, line in enumerate(lines):
            baseline = area.center().y() + (place - (len(lines) - 1) / 2) * step + 4
            self._painter.setPen(self._theme(line.colour))
            self._painter.drawText(QPointF(x, baseline), line.text)
