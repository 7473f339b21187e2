"""Painting the clock beneath a page, and the lines of the seconds behind its traces."""

from PySide6.QtCore import QLineF, QPointF
from PySide6.QtGui import QPen

from medio.clock import SECOND
from viewer.engine.times import AxisTime
from viewer.ui.traces.surface import AXIS, HAIRLINE, Surface

Ticks = list[tuple[AxisTime, str]]

_WIDEST_LABEL = "+00:00:00"
_LABEL_SPACE = 14
TICK_LENGTH = 3
_DAY_INDENT = 6
_DESCENT = 4  # From the labels' baseline to the bottom of the clock.

# In pixels a second. As on EEG paper, seconds are ruled and so are their fifths, while the lines stay 14 pixels apart.
_SECONDS_FROM = 14
_FIFTHS_FROM = 70
_TICKS_FOR_FIFTHS_FROM = 600  # Here the clock's ticks are about as fine, and the lines should agree with them.
_PRINTED_LINE_WIDTH = 0.6  # A printer's hairline would be too thin to see.


def clock_ticks(surface: Surface) -> Ticks:
    """As many labelled times as fit beneath a page."""
    room = surface.metrics.horizontalAdvance(_WIDEST_LABEL) + _LABEL_SPACE
    return surface.scene.axis.labelled_ticks(surface.start, surface.end, surface.width, room)


def paint_clock(surface: Surface, ticks: Ticks) -> None:
    """Paint the frame of the traces, the day, and the ticks with those of their labels that fit."""
    painter, page, theme = surface.painter, surface.page, surface.theme
    right, bottom, gutter = surface.width, surface.height, surface.scene.gutter
    painter.setPen(QPen(theme("border"), HAIRLINE))
    painter.drawLines([QLineF(0, 0, 0, bottom), QLineF(0, bottom, right, bottom), QLineF(0, 0, right, 0)])

    muted = QPen(theme("muted"), HAIRLINE)
    surface.draw_verticals([page.x_of(time) for time, _ in ticks], muted, bottom, bottom + TICK_LENGTH)
    baseline = bottom + AXIS - _DESCENT
    day = surface.scene.axis.day(surface.start)
    painter.drawText(QPointF(_DAY_INDENT - gutter, baseline), day)

    right_of_day = surface.metrics.horizontalAdvance(day) + _LABEL_SPACE - gutter
    painter.setPen(theme("text"))
    for time, text in ticks:
        width = surface.metrics.horizontalAdvance(text)
        left = page.x_of(time) - width / 2
        if right_of_day < left < right - width:
            painter.drawText(QPointF(left, baseline), text)


def paint_grid(surface: Surface, ticks: Ticks) -> None:
    page = surface.page
    line_width = _PRINTED_LINE_WIDTH if page.image is None else HAIRLINE
    coarse, fine = _grid_times(surface, [time for time, _ in ticks])
    for times, colour in ((fine, "fine_grid"), (coarse, "grid")):
        surface.draw_verticals([page.x_of(time) for time in times], QPen(surface.theme(colour), line_width))


def _grid_times(surface: Surface, tick_times: list[AxisTime]) -> tuple[list[AxisTime], list[AxisTime]]:
    """The times of the coarse lines, and of the fine ones."""
    axis = surface.scene.axis
    pixels_per_second = surface.width * SECOND / surface.page.request.duration
    if pixels_per_second < _SECONDS_FROM:
        return tick_times, []
    seconds = axis.ticks(surface.start, surface.end, SECOND)
    if pixels_per_second < _FIFTHS_FROM:
        return seconds, []
    if pixels_per_second > _TICKS_FOR_FIFTHS_FROM:
        return seconds, tick_times
    second_before = surface.start - axis.reading(surface.start) % SECOND
    fifths = [second + fifth * SECOND // 5 for second in (second_before, *seconds) for fifth in (1, 2, 3, 4)]
    return seconds, fifths
