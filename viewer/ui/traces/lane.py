"""The row above the traces, in which marks, candidates and segments get their labels. A label is called a chip."""

from PySide6.QtCore import QRectF, Qt
from PySide6.QtGui import QColor

from viewer.ui.traces.surface import LANE, Surface

_WIDEST_CHIP = 420
_NARROWEST_CHIP = 36  # One cut shorter than this could not be read.
_SPACE_BETWEEN = 2
_SAME_MOMENT = 2  # Chips that begin fewer pixels apart stand side by side.
_PADDING = 12  # Around a whole text.
_TIGHT_PADDING = 9  # Around one that is cut short.
_INDENT = 5
_TINT_ALPHA = 36
_TEXT_FLAGS = Qt.AlignmentFlag.AlignVCenter | Qt.TextFlag.TextSingleLine


class Lane:
    """Chips never overlap: those that come first get the room."""

    def __init__(self, surface: Surface) -> None:
        self._surface = surface
        self._taken: list[tuple[float, float]] = []  # Left and right.

    def add_chip(
        self, x: float, text: str, colour: QColor, *, is_filled: bool = False, widest: float = _WIDEST_CHIP
    ) -> QRectF | None:
        """Paint a chip at or near `x`. Returns its area, or None if there was no room."""
        surface, painter = self._surface, self._surface.painter
        area = self._find_room(max(x, 0), surface.metrics.horizontalAdvance(text) + _PADDING, widest)
        if area is None:
            return None
        self._taken.append((area.left(), area.right() + _SPACE_BETWEEN))
        if is_filled:
            painter.fillRect(area, colour)
            painter.setPen(surface.theme("paper"))
        else:
            painter.fillRect(area, QColor(colour.red(), colour.green(), colour.blue(), _TINT_ALPHA))
            painter.setPen(colour)
        shown = surface.metrics.elidedText(text, Qt.TextElideMode.ElideRight, area.width() - _TIGHT_PADDING)
        painter.drawText(area.adjusted(_INDENT, 0, 0, 0), _TEXT_FLAGS, shown)
        return area

    def _find_room(self, x: float, wanted: float, widest: float) -> QRectF | None:
        page_width, taken = self._surface.width, self._taken
        x = next((right for left, right in taken if abs(left - x) < _SAME_MOMENT), x)
        limit = min([page_width, x + widest, *(left for left, _ in taken if left >= x)])
        if limit == page_width and x + wanted > limit:
            # It would run off the page, so it moves left as far as the chips there allow.
            x = max([limit - min(wanted, widest), *(right for _, right in taken if right <= x)])
        if limit - x < min(wanted, _NARROWEST_CHIP) or any(left <= x < right for left, right in taken):
            return None
        return QRectF(x, 1 - LANE, min(wanted, limit - x), LANE - 2)
