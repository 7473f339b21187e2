"""Painting where a page has no signal, and why: a gap, the end, damage, a lock, or not read yet."""

from PySide6.QtCore import QRectF, Qt
from PySide6.QtGui import QBrush

from medio import timetext
from viewer.engine.times import AxisTime
from viewer.ui.traces.surface import Surface

_MOST_FAULTS = 2000  # More would only slow the paint.
_FAULT_SHARE_OF_ROW = 0.9
_TALLEST_FAULT = 48
_NARROWEST_FAULT = 2
_LEAST_HEIGHT_FOR_TEXT = 12
_SLIVER_WIDTH = 4  # A fault this narrow is painted strongly, or it would be overlooked.
_FAULT_ALPHA, _SLIVER_ALPHA, _HATCH_ALPHA = 28, 200, 70
_PREVIEW_VEIL_ALPHA = 130


def paint_gaps(surface: Surface) -> None:
    """Paint the gaps, and what lies beyond the end of the recording."""
    for start, end in surface.scene.gaps:
        _paint_blank(surface, start, end, f"No signal for {timetext.duration_text(end - start)}")
    one_pixel = (surface.end - surface.start) // surface.width
    if surface.scene.end_time < surface.end - one_pixel:
        _paint_blank(surface, surface.scene.end_time, surface.end, "End of the recording")


def _paint_blank(surface: Surface, start: AxisTime, end: AxisTime, text: str) -> None:
    band = surface.band(start, end)
    surface.painter.fillRect(band, surface.theme("gap"))
    surface.write_centred(band, text, surface.theme("muted"))


def paint_faults(surface: Surface) -> None:
    """Hatch the stretches of single traces that are damaged or locked."""
    painter, page, theme = surface.painter, surface.page, surface.theme
    height = min(surface.row_spacing * _FAULT_SHARE_OF_ROW, _TALLEST_FAULT)
    for fault in page.faults[:_MOST_FAULTS]:
        colour = "muted" if fault.locked else "damage"
        band = surface.band(fault.start, fault.end)
        top = page.request.rows[fault.row].centre - height / 2
        area = QRectF(band.left(), top, max(band.width(), _NARROWEST_FAULT), height)
        painter.fillRect(area, theme(colour, _FAULT_ALPHA if area.width() > _SLIVER_WIDTH else _SLIVER_ALPHA))
        painter.fillRect(area, QBrush(theme(colour, _HATCH_ALPHA), Qt.BrushStyle.BDiagPattern))
        if height > _LEAST_HEIGHT_FOR_TEXT:
            surface.write_centred(area, "Locked: needs level 2" if fault.locked else "Damaged", theme(colour))


def paint_unread(surface: Surface) -> None:
    """Cover the stretches that are still being computed. A coarse preview shows through."""
    for start, end in surface.page.unread:
        if surface.page.has_stand_in:
            veil, text = surface.theme("gap", _PREVIEW_VEIL_ALPHA), "Coarse preview, being refined…"
        else:
            veil, text = surface.theme("gap"), surface.scene.unread_text
        band = surface.band(start, end)
        surface.painter.fillRect(band, veil)
        surface.write_centred(band, text, surface.theme("text"))
