"""Painting the traces' names in the gutter, with how each differs from what the toolbar says."""

import math

from PySide6.QtCore import QPointF, QRectF, Qt
from PySide6.QtGui import QColor, QFont, QFontMetricsF

from viewer.engine.montage.electrodes import EEG, OTHER, OXIMETRY
from viewer.engine.signal.page_request import Row
from viewer.ui.traces.surface import Surface
from viewer.ui.traces.wording import filter_parts, number

_NAME_SHARE_OF_ROW = 0.85
_SMALLEST_NAME_PIXELS = 8
_LEAST_NAME_SPACING = 8.5  # Where rows lie closer, only every so many is named.
_RIGHT_MARGIN = 6
_BOTH_MARGINS = 10

_REMARK_SCALE = 0.82
_SMALLEST_REMARK_PIXELS = 9
_REMARK_HEIGHT = 14
_LEAST_SPACING_FOR_REMARKS = 26  # Closer rows get an asterisk in its place.
_LIFT_FOR_REMARK = 5

_TALLEST_HIGHLIGHT = 32
_HIGHLIGHT_ALPHA = 45
_ONSET_BAR_WIDTH = 4


class LabelPainter:
    def __init__(self, surface: Surface) -> None:
        self._surface = surface
        self._spacing = surface.row_spacing
        usual_pixels = surface.scene.font.pixelSize()
        fitting_pixels = min(usual_pixels, int(self._spacing * _NAME_SHARE_OF_ROW))
        self._name_font = self._font(max(_SMALLEST_NAME_PIXELS, fitting_pixels))
        self._name_metrics = QFontMetricsF(self._name_font)
        self._remark_font = self._font(max(_SMALLEST_REMARK_PIXELS, round(usual_pixels * _REMARK_SCALE)))

    def _font(self, pixels: int) -> QFont:
        font = QFont(self._surface.scene.font)
        font.setPixelSize(pixels)
        return font

    def paint(self) -> None:
        page = self._surface.page
        rows = page.request.rows
        rows_per_name = math.ceil(_LEAST_NAME_SPACING / max(self._spacing, 0.1))
        for index, (row, baseline) in enumerate(zip(rows, page.baselines, strict=True)):
            self._highlight(row)
            if index % rows_per_name == 0:
                has_room_below = self._spacing >= _LEAST_SPACING_FOR_REMARKS or index == len(rows) - 1
                self._write_label(row, self._remark(row, baseline), has_room_below)
        self._surface.painter.setFont(self._surface.scene.font)

    def _highlight(self, row: Row) -> None:
        """Shade a label if its trace is selected, or is one where the selected seizure begins."""
        painter, scene, label = self._surface.painter, self._surface.scene, row.trace.label
        height = min(self._spacing, _TALLEST_HIGHLIGHT)
        area = QRectF(-scene.gutter, row.centre - height / 2, scene.gutter - 1, height)
        if label in scene.selected_traces:
            painter.fillRect(area, scene.theme("accent", _HIGHLIGHT_ALPHA))
        if label in scene.onset_traces:
            painter.fillRect(area, scene.theme("seizure", _HIGHLIGHT_ALPHA))
            area.setWidth(_ONSET_BAR_WIDTH)
            painter.fillRect(area, scene.theme("seizure"))

    def _write_label(self, row: Row, remark: str, has_room_below: bool) -> None:
        if not remark:
            self._write_name(row, row.trace.label)
        elif has_room_below:
            self._write_name(row, row.trace.label, _LIFT_FOR_REMARK)
            self._write_remark(row, remark)
        else:
            self._write_name(row, f"{row.trace.label} *")

    def _write_name(self, row: Row, name: str, lift: float = 0) -> None:
        painter, metrics = self._surface.painter, self._name_metrics
        shown = metrics.elidedText(name, Qt.TextElideMode.ElideMiddle, self._surface.scene.gutter - _BOTH_MARGINS)
        left = -_RIGHT_MARGIN - metrics.horizontalAdvance(shown)
        painter.setFont(self._name_font)
        painter.setPen(QColor.fromRgba(row.colour))
        painter.drawText(QPointF(left, row.centre + metrics.capHeight() / 2 - lift), shown)

    def _write_remark(self, row: Row, remark: str) -> None:
        painter, gutter = self._surface.painter, self._surface.scene.gutter
        area = QRectF(-gutter, row.centre + 1, gutter - _RIGHT_MARGIN, _REMARK_HEIGHT)
        painter.setFont(self._remark_font)
        painter.setPen(self._surface.theme("muted"))
        painter.drawText(area, Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignTop, remark)

    def _remark(self, row: Row, baseline: float) -> str:
        """How a row differs from what the toolbar says. Empty if it does not."""
        scene, units = self._surface.scene, row.trace.units
        if row.trace.kind in (OXIMETRY, OTHER):
            return f"{number(baseline)} {units}"
        usual = scene.usual
        if usual is None:
            return ""
        if abs(row.gain) != abs(usual.gain) or units != usual.trace.units:
            return f"{number(scene.pixels_per_mm / abs(row.gain))} {units}/mm"
        if row.trace.kind == EEG and row.filtered_source.filter != usual.filtered_source.filter:
            usual_parts = filter_parts(usual.filtered_source.filter)
            return next((part for part in filter_parts(row.filtered_source.filter) if part not in usual_parts), "")
        return ""
