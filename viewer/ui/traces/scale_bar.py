"""Painting the bars in a page's corner that show a round amplitude and a round time."""

from bisect import bisect_right
from collections.abc import Sequence

from PySide6.QtCore import QLineF, QPointF, QRectF, Qt
from PySide6.QtGui import QPen

from medio import timetext
from medio.clock import SECOND
from viewer.ui.traces.surface import Surface
from viewer.ui.traces.wording import number

_ROUND_NUMBERS = [step * 10.0**power for power in range(-6, 12) for step in (1, 2, 5)]
_ROUND_DURATIONS = [
    *(microseconds for microseconds in _ROUND_NUMBERS if 1 <= microseconds < SECOND),
    *(seconds * SECOND for seconds in (1, 2, 5, 10, 30, 60, 300, 600, 1800, 3600, 21600)),
]
_LOWEST_PAGE = 120  # On a lower one, the bars would hide too much.
_TALLEST_MM = 16
_BARS_ACROSS_PAGE = 9  # The time's bar may take one part in this many,
_LEAST_ROOM_ACROSS = 130  # or this many pixels if that is more.
_RIGHT_MARGIN, _BOTTOM_MARGIN = 12, 8
_TEXT_HEIGHT, _TEXT_PADDING = 16, 8
_TEXT_OFFSET = QPointF(-4, -3)  # Of its bottom right, from the bars' corner.
_THICKNESS, _HALO_THICKNESS = 2, 6  # The halo parts the bars from the traces behind them.
_HALO_ALPHA = 225


def paint_scale_bar(surface: Surface) -> None:
    painter, usual = surface.painter, surface.scene.usual
    if not usual or surface.height < _LOWEST_PAGE:
        return
    amplitude = _largest_within(_ROUND_NUMBERS, abs(usual.gain), _TALLEST_MM * surface.scene.pixels_per_mm)
    microseconds_per_pixel = surface.page.request.duration / surface.width
    room_across = max(surface.width / _BARS_ACROSS_PAGE, _LEAST_ROOM_ACROSS)
    duration = round(_largest_within(_ROUND_DURATIONS, 1 / microseconds_per_pixel, room_across))

    corner = QPointF(surface.width - _RIGHT_MARGIN, surface.height - _BOTTOM_MARGIN)
    bars = [
        QLineF(corner, corner - QPointF(duration / microseconds_per_pixel, 0)),
        QLineF(corner, corner - QPointF(0, amplitude * abs(usual.gain))),
    ]
    text = f"{number(amplitude)} {usual.trace.units}, {timetext.duration_text(duration)}"
    text_area = QRectF(0, 0, surface.metrics.horizontalAdvance(text) + _TEXT_PADDING, _TEXT_HEIGHT)
    text_area.moveBottomRight(corner + _TEXT_OFFSET)

    halo = surface.theme("paper", _HALO_ALPHA)
    painter.fillRect(text_area, halo)
    for colour, thickness in ((halo, _HALO_THICKNESS), (surface.theme("text"), _THICKNESS)):
        painter.setPen(QPen(colour, thickness, c=Qt.PenCapStyle.FlatCap))
        painter.drawLines(bars)
    painter.drawText(text_area, Qt.AlignmentFlag.AlignCenter, text)


def _largest_within(steps: Sequence[float], pixels_per_unit: float, pixels: float) -> float:
    """The largest of some rising steps that fits in that many pixels. If none does, the smallest."""
    fitting = bisect_right(steps, pixels, key=lambda step: step * pixels_per_unit)
    return steps[max(0, fitting - 1)]
