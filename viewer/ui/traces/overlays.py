"""Painting what lies over a page on the screen only: the cursor, the pointer's time, a measurement, and a wait."""

import time

from PySide6.QtCore import QLineF, QRectF, Qt
from PySide6.QtGui import QFont, QPainter, QPen

from medio.clock import SECOND
from viewer.engine.signal.page_request import Row
from viewer.engine.times import AxisTime
from viewer.ui.traces.clock_and_grid import TICK_LENGTH
from viewer.ui.traces.surface import AXIS, Surface
from viewer.ui.widgets.theme import Theme

_CURSOR_WIDTH = 1.5

_TIME_PADDING = 12
_FADE_ALPHA = 215
_WHOLE_SECONDS_ABOVE, _MILLISECONDS_ABOVE = SECOND // 2, 300  # In microseconds a pixel.

_MEASURED_ROWS = 1.4  # A trace swings beyond its own row.
_TALLEST_ROW = 60
_MEASURED_ALPHA = 30

_VEIL_ALPHA = 205
_TRACK_WIDTH, _TRACK_HEIGHT, _TRACK_DROP = 240, 4, 18
_RUNNER_WIDTH = 60
_SWEEP_SECONDS = 2


def paint_cursor(surface: Surface, point: AxisTime) -> None:
    x = surface.page.x_of(point)
    if 0 <= x <= surface.width:
        surface.painter.setPen(QPen(surface.theme("accent"), _CURSOR_WIDTH))
        surface.painter.drawLine(QLineF(x, 0, x, surface.height))


def paint_pointer_time(surface: Surface, x: float) -> None:
    """Write the time under the mouse on the clock, and fade the clock's own labels beside it."""
    painter, page, theme = surface.painter, surface.page, surface.theme
    text = surface.scene.axis.time(page.time_at(x), _decimals(page.request.duration / surface.width))
    width = surface.metrics.horizontalAdvance(text) + _TIME_PADDING
    left = min(max(x - width / 2, 0), surface.width - width)
    box = QRectF(left, surface.height + 1, width, AXIS - 1)
    fade = width / 3
    painter.fillRect(box.adjusted(-min(fade, left), TICK_LENGTH, fade, 0), theme("paper", _FADE_ALPHA))
    painter.fillRect(box, theme("muted"))
    painter.setFont(surface.scene.font)
    painter.setPen(theme("paper"))
    painter.drawText(box, Qt.AlignmentFlag.AlignCenter, text)


def _decimals(microseconds_per_pixel: float) -> int:
    """How many decimals of a second the pointer can tell apart."""
    if microseconds_per_pixel > _WHOLE_SECONDS_ABOVE:
        return 0
    if microseconds_per_pixel > _MILLISECONDS_ABOVE:
        return 3
    return 6


def paint_measurement(surface: Surface, measured: Row, start: AxisTime, end: AxisTime) -> None:
    """Frame the stretch that is measured, wherever its trace now lies."""
    painter, page = surface.painter, surface.page
    left, right = max(page.x_of(start), 0), min(page.x_of(end), surface.width)
    if left >= right:
        return
    painter.setPen(QPen(surface.theme("accent"), 1))
    painter.setBrush(surface.theme("accent", _MEASURED_ALPHA))
    for row in page.request.rows:
        if row.filtered_source == measured.filtered_source:
            height = min(surface.height / len(page.request.rows), _TALLEST_ROW) * _MEASURED_ROWS
            painter.drawRect(QRectF(left, row.centre - height / 2, right - left, height))


def paint_veil(painter: QPainter, area: QRectF, theme: Theme, font: QFont, text: str) -> None:
    """Fade a page that is no longer the one asked for, and say why."""
    painter.fillRect(area, theme("paper", _VEIL_ALPHA))
    painter.setFont(font)
    painter.setPen(theme("text"))
    painter.drawText(area, Qt.AlignmentFlag.AlignCenter, text)


def paint_busy_bar(painter: QPainter, area: QRectF, theme: Theme) -> None:
    """Paint a runner beneath the veil's text, which goes to and fro from one paint to the next."""
    track = QRectF(area.center().x() - _TRACK_WIDTH / 2, area.center().y() + _TRACK_DROP, _TRACK_WIDTH, _TRACK_HEIGHT)
    sweeps = time.monotonic() / _SWEEP_SECONDS
    along = abs(sweeps % 2 - 1)  # From 1 to 0 and back.
    left = track.left() + along * (_TRACK_WIDTH - _RUNNER_WIDTH)
    painter.fillRect(track, theme("border"))
    painter.fillRect(QRectF(left, track.top(), _RUNNER_WIDTH, _TRACK_HEIGHT), theme("accent"))
