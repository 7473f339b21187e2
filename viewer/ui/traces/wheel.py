"""What the wheel and the trackpad do on the traces: move in time, zoom, and scroll the rows."""

from PySide6.QtCore import Qt
from PySide6.QtGui import QWheelEvent

from viewer.engine.times import AxisTime
from viewer.model.pane.pane import Pane

WHEEL_NOTCH = 120  # Qt counts a wheel's turn in eighths of a degree, and a notch is 15 degrees.
_NOTCHES_PER_PAGE = 10
_ROWS_PER_NOTCH = 3


class Wheel:
    def __init__(self, pane: Pane) -> None:
        self._pane = pane
        self._unused_angle = 0  # A trackpad sends fractions of a notch.

    def turn(self, event: QWheelEvent, time: AxisTime, is_on_labels: bool) -> None:
        """Follow one event. `time` is the one under the pointer, about which it zooms."""
        paging, rows, modifiers = self._pane.paging, self._pane.rows, event.modifiers()
        delta = event.angleDelta()
        is_sideways = abs(delta.x()) > abs(delta.y())
        angle = delta.x() if is_sideways else delta.y()
        asks_for_rows = not is_sideways and (is_on_labels or modifiers & Qt.KeyboardModifier.ShiftModifier)
        if modifiers & Qt.KeyboardModifier.ControlModifier:
            if notches := self._whole_notches(angle):
                paging.zoom(1 if notches > 0 else -1, time)
        elif asks_for_rows and rows.split().scrolls:
            if notches := self._whole_notches(angle):
                rows.scroll_by(-_ROWS_PER_NOTCH * notches)
        else:
            paging.go(paging.start - round(self._pages_turned(event, angle, is_sideways) * paging.duration))

    def _whole_notches(self, angle: int) -> int:
        """How many notches are complete with this angle. The rest is kept for the next event."""
        total = self._unused_angle + angle
        notches = int(total / WHEEL_NOTCH)
        self._unused_angle = total - notches * WHEEL_NOTCH
        return notches

    def _pages_turned(self, event: QWheelEvent, angle: int, is_sideways: bool) -> float:
        """How far back to go, in pages. On a trackpad the traces follow the fingers."""
        pixels = event.pixelDelta()
        is_trackpad = not pixels.isNull() and event.phase() != Qt.ScrollPhase.NoScrollPhase
        if is_trackpad:
            return (pixels.x() if is_sideways else pixels.y()) / self._pane.rows.canvas.width
        return angle / WHEEL_NOTCH / _NOTCHES_PER_PAGE
