"""The strip of the whole recording: coverage, nights, segments, marks, what was reviewed, and the present page."""

from collections.abc import Sequence

import numpy as np
from PySide6.QtCore import QLineF, QPointF, QRectF, Qt
from PySide6.QtGui import QColor, QMouseEvent, QPainter, QPaintEvent, QPen, QPixmap, QPolygonF
from PySide6.QtWidgets import QWidget

from medio.clock import DAY, HOUR
from viewer.engine.times import AxisTime
from viewer.model.coverage import Coverage
from viewer.model.file_watch import FileWatch
from viewer.model.marks.mark_list import Style
from viewer.model.marks.marks import Marks
from viewer.model.pane.pane import Pane
from viewer.model.timeline import Timeline
from viewer.model.user.settings import Settings
from viewer.model.worklist import Worklist
from viewer.ui.traces import scenes
from viewer.ui.traces.clock_and_grid import TICK_LENGTH
from viewer.ui.traces.mark_painter import STYLE_COLOURS
from viewer.ui.traces.trace_view import TraceView
from viewer.ui.widgets.basic import named
from viewer.ui.widgets.theme import Theme, theme_named

NIGHT_BEGINS, NIGHT_ENDS = 22 * HOUR, 6 * HOUR
MOST_DAYS = 1000  # A damaged time can make a recording seem to last for centuries.

_LEGEND = (
    "The whole recording; click or drag to go there. Blue: night (22:00 to 06:00). Blank: no signal. Purple: seizures. "
    "Amber: notes. Triangles: candidates. Red: damage. Green line: reviewed."
)
_HEIGHT = 37
_FONT_PIXELS = 10
_LEAST_RIGHT_MARGIN = 8
_SNAP_PIXELS = 4  # A click this near an onset goes to it.

# The bar, and the levels within it, each as top and bottom.
_TOP, _BOTTOM = 4, 22
_WHOLE_BAR = (_TOP, _BOTTOM)
_NOTE_LEVEL = (_TOP, _TOP + 8)
_DAMAGE_LEVEL = (_TOP + 9, _BOTTOM)
_REVIEWED_LEVEL = (_BOTTOM - 3, _BOTTOM)

_NARROWEST_SEIZURE, _NARROWEST_NOTE, _NARROWEST_DAMAGE, _NARROWEST_PAGE = 3, 2, 2, 3
_SEGMENT_ALPHA, _PAGE_ALPHA = 90, 50
_PAGE_FRAME_WIDTH = 2
_TRIANGLE_HALF_WIDTH, _TRIANGLE_HEIGHT = 5, 11
_TICK_LABEL_WIDTH, _TICK_LABEL_HEIGHT = 80, 13
_LEAST_ROOM_RIGHT_OF_TICK = 26  # Half a label's text.
_CAPTION_INDENT, _CAPTION_MARGINS = 6, 8


def _nights(timeline: Timeline) -> list[tuple[AxisTime, AxisTime]]:
    """The nights that touch a recording."""
    clock, start, end = timeline.clock, timeline.start_time, timeline.end_time

    def when_clock_shows(time_of_day: int, midnight: AxisTime) -> AxisTime:
        """The moment of a time of day, also once the clocks have changed and `midnight` is an hour off."""
        guess = midnight + time_of_day
        clock_is_ahead = (clock.wall(guess) - time_of_day + DAY // 2) % DAY - DAY // 2
        return guess - clock_is_ahead

    first_midnight = start - clock.wall(start) % DAY - DAY
    nights = [
        (when_clock_shows(NIGHT_BEGINS, midnight), when_clock_shows(NIGHT_ENDS, midnight + DAY))
        for midnight in range(first_midnight, min(end, start + MOST_DAYS * DAY), DAY)
    ]
    return [(dusk, dawn) for dusk, dawn in nights if dawn > start and dusk < end]


def candidate_triangle(x: float, top: float, bottom: float) -> QPolygonF:
    """The sign of a candidate on an overview, which points down at its onset."""
    return QPolygonF(
        [QPointF(x - _TRIANGLE_HALF_WIDTH, top), QPointF(x + _TRIANGLE_HALF_WIDTH, top), QPointF(x, bottom)]
    )


class OverviewStrip(QWidget):
    """What does not change with paging is kept as a picture, the backdrop. The bar begins where the traces do."""

    def __init__(
        self,
        pane: Pane,
        marks: Marks,
        worklist: Worklist,
        coverage: Coverage,
        watch: FileWatch,
        settings: Settings,
        traces: TraceView,
    ) -> None:
        super().__init__()
        named(self, "Overview of the whole recording", _LEGEND)
        self.setFixedHeight(_HEIGHT)
        self.setAttribute(Qt.WidgetAttribute.WA_OpaquePaintEvent)
        self.setCursor(Qt.CursorShape.PointingHandCursor)
        self._timeline = pane.timeline
        self._cursor = pane.cursor
        self._paging = pane.paging
        self._marks = marks
        self._worklist = worklist
        self._coverage = coverage
        self._watch = watch
        self._settings = settings
        self._traces = traces
        self._font = scenes.label_font(_FONT_PIXELS)
        self._right_margin = _LEAST_RIGHT_MARGIN
        self._backdrop = QPixmap()
        self._backdrop_key: tuple | None = None
        for signal in (pane.changed, coverage.changed, worklist.changed):
            signal.connect(self.update)
        for signal in (pane.timeline.changed, pane.cursor.axis_changed, watch.changed, marks.changed):
            signal.connect(self._drop_backdrop)

    def set_right_margin(self, pixels: int) -> None:
        """Leave room on the right, so that the bar lines up with the trends below it."""
        self._right_margin = max(pixels, _LEAST_RIGHT_MARGIN)
        self.update()

    def _drop_backdrop(self) -> None:
        self._backdrop_key = None
        self.update()

    # Between times and pixels

    @property
    def _bar_width(self) -> float:
        return self.width() - self._traces.gutter - self._right_margin

    def _xs_of(self, times: AxisTime | np.ndarray) -> np.ndarray:
        fractions = np.clip((times - self._timeline.start_time) / self._timeline.length, 0, 1)
        return self._traces.gutter + fractions * self._bar_width

    def _x_of(self, time: AxisTime) -> float:
        return float(self._xs_of(time))

    def _time_at(self, event: QMouseEvent) -> AxisTime:
        """The time under the mouse, but none so late that showing it would leave the page partly empty."""
        fraction = (event.position().x() - self._traces.gutter) / self._bar_width
        time = self._timeline.start_time + round(fraction * self._timeline.length)
        return min(time, self._timeline.end_time - self._paging.duration * 3 // 4)

    def mousePressEvent(self, event: QMouseEvent) -> None:
        tolerance = _SNAP_PIXELS * self._timeline.length / self._bar_width
        self._paging.show(self._worklist.nearest_onset(self._time_at(event), tolerance))

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        self._paging.show(self._time_at(event))

    # Painting

    def paintEvent(self, event: QPaintEvent) -> None:
        theme = theme_named(self._settings.theme)
        layout = self.size(), self.devicePixelRatioF(), self._traces.gutter, self._right_margin
        key = layout, theme, self._worklist.open
        if key != self._backdrop_key:
            self._backdrop = self._new_backdrop(theme)
            self._backdrop_key = key
        with QPainter(self) as painter:
            painter.drawPixmap(0, 0, self._backdrop)
            if reviewed := self._coverage.spans:
                self._fill(painter, reviewed, theme("reviewed"), _REVIEWED_LEVEL)
            self._paint_page_frame(painter, theme)
            self._paint_caption(painter, theme)

    def _fill(
        self,
        painter: QPainter,
        spans: Sequence[tuple[AxisTime, AxisTime]] | np.ndarray,
        colour: QColor,
        level: tuple[int, int] = _WHOLE_BAR,
        narrowest: int = 1,
    ) -> None:
        """Fill spans of time. Those that fall on the same pixels are painted once."""
        top, bottom = level
        xs = np.rint(self._xs_of(np.array(spans, np.int64).reshape(-1, 2)))
        edges = set(map(tuple, xs.tolist()))
        painter.setPen(Qt.PenStyle.NoPen)
        painter.setBrush(colour)
        painter.drawRects([QRectF(left, top, max(right - left, narrowest), bottom - top) for left, right in edges])

    def _paint_page_frame(self, painter: QPainter, theme: Theme) -> None:
        left, right = self._x_of(self._paging.start), self._x_of(self._paging.end)
        page = QRectF(left, _TOP, max(right - left, _NARROWEST_PAGE), _BOTTOM - _TOP)
        painter.setPen(QPen(theme("accent"), _PAGE_FRAME_WIDTH, j=Qt.PenJoinStyle.MiterJoin))
        painter.setBrush(theme("accent", _PAGE_ALPHA))
        painter.drawRect(page.adjusted(0, -_PAGE_FRAME_WIDTH, 0, _PAGE_FRAME_WIDTH))

    def _paint_caption(self, painter: QPainter, theme: Theme) -> None:
        area = QRectF(_CAPTION_INDENT, _TOP, self._traces.gutter - _CAPTION_MARGINS, _BOTTOM - _TOP)
        painter.setFont(self._font)
        painter.setPen(theme("muted"))
        painter.drawText(area, Qt.AlignmentFlag.AlignVCenter, f"{int(100 * self._coverage.fraction)}% reviewed")

    def _new_backdrop(self, theme: Theme) -> QPixmap:
        backdrop = QPixmap(self.size() * self.devicePixelRatioF())
        backdrop.setDevicePixelRatio(self.devicePixelRatioF())
        backdrop.fill(theme("paper"))
        with QPainter(backdrop) as painter:
            self._paint_outline(painter, theme)
            self._paint_marks(painter, theme)
            self._paint_damage(painter, theme)
            self._paint_candidates(painter, theme)
            self._paint_clock(painter, theme)
        return backdrop

    def _paint_outline(self, painter: QPainter, theme: Theme) -> None:
        timeline = self._timeline
        segment_starts = [(segment.start_time, segment.start_time) for segment in timeline.segments[1:]]
        self._fill(painter, [(timeline.start_time, timeline.end_time)], theme("coverage"))
        self._fill(painter, _nights(timeline), theme("night"))
        self._fill(painter, timeline.gaps.spans, theme("paper"))
        self._fill(painter, segment_starts, theme("muted", _SEGMENT_ALPHA))

    def _paint_marks(self, painter: QPainter, theme: Theme) -> None:
        marks = self._marks.all
        for style, colour in reversed(STYLE_COLOURS.items()):
            if style is Style.SEIZURE:
                self._fill(painter, marks.seizure_spans, theme(colour), _WHOLE_BAR, _NARROWEST_SEIZURE)
            else:
                starts = self._one_for_each_pixel(marks.starts[marks.styles == style])
                self._fill(painter, np.column_stack((starts, starts)), theme(colour), _NOTE_LEVEL, _NARROWEST_NOTE)

    def _one_for_each_pixel(self, times: np.ndarray) -> np.ndarray:
        """Some times thinned out, since there may be 100,000."""
        _, firsts = np.unique(self._xs_of(times).astype(int), return_index=True)
        return times[firsts]

    def _paint_damage(self, painter: QPainter, theme: Theme) -> None:
        damage = [
            (problem.start_time, problem.end_time)
            for problem in self._watch.problems()
            if problem.start_time is not None and problem.end_time is not None
        ]
        self._fill(painter, damage, theme("damage"), _DAMAGE_LEVEL, _NARROWEST_DAMAGE)

    def _paint_candidates(self, painter: QPainter, theme: Theme) -> None:
        onsets = [self._timeline.at(finding.start) for finding in self._worklist.open]
        painter.setPen(Qt.PenStyle.NoPen)
        painter.setBrush(theme("candidate"))
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        for x in {self._x_of(onset) // 1 for onset in onsets}:
            painter.drawPolygon(candidate_triangle(x, _TOP, _TOP + _TRIANGLE_HEIGHT))
        painter.setRenderHint(QPainter.RenderHint.Antialiasing, False)

    def _paint_clock(self, painter: QPainter, theme: Theme) -> None:
        start, end = self._timeline.start_time, self._timeline.end_time
        painter.setFont(self._font)
        painter.setPen(theme("muted"))
        for time, text in self._cursor.axis.labelled_ticks(start, end, self._bar_width, _TICK_LABEL_WIDTH):
            x = self._x_of(time)
            painter.drawLine(QLineF(x, _BOTTOM, x, _BOTTOM + TICK_LENGTH))
            if x + _LEAST_ROOM_RIGHT_OF_TICK < self.width():
                area = QRectF(x - _TICK_LABEL_WIDTH / 2, _BOTTOM + 2, _TICK_LABEL_WIDTH, _TICK_LABEL_HEIGHT)
                painter.drawText(area, Qt.AlignmentFlag.AlignCenter, text)
