"""The report's plot of when the seizures came: a row for each day, from midnight to midnight."""

from collections.abc import Sequence
from dataclasses import dataclass

from PySide6.QtCore import QLineF, QPointF, QRectF, Qt
from PySide6.QtGui import QFontMetricsF

from medio import Record
from medio.clock import DAY, HOUR
from viewer.engine.times import AxisTime
from viewer.model.time_axis import TimeAxis
from viewer.ui.output.report_paper import NAME_WIDTH, WIDTH, ReportPaper, TextSize
from viewer.ui.traces.overview_strip import MOST_DAYS, NIGHT_BEGINS, NIGHT_ENDS
from viewer.ui.trends.trend_painter import LEGEND

_TALLEST_ROW, _TALLEST_PLOT = 22.0, 300
_ROOM_FOR_HOURS = 20
_HOURS_BETWEEN_LINES = 2
_HOUR_LABEL_WIDTH, _DAY_LABEL_WIDTH, _LABEL_HEIGHT = 60, NAME_WIDTH - 4, 14
_LEAST_LABEL_SPACING = 11  # Where rows lie closer, only every so many days is named.
_NIGHT_ALPHA = 110
_DOT_SIZE, _DOT_PADDING = 16, 6
_LEAST_DOT_SPACING = 34  # Room for a dot with two numbers.


@dataclass
class _Dot:
    """The seizures, by their numbers, that are too close to tell apart."""

    centre: QPointF
    first: int
    last: int

    @property
    def text(self) -> str:
        return str(self.first) if self.first == self.last else f"{self.first}–{self.last}"


class TimeOfDayPlot:
    def __init__(self, paper: ReportPaper, axis: TimeAxis, end_time: AxisTime) -> None:
        self._paper = paper
        self._axis = axis
        self._days = min(axis.clock.day_number(end_time - 1), MOST_DAYS)
        self._row_height = min(_TALLEST_ROW, _TALLEST_PLOT / self._days)
        self._area = QRectF(NAME_WIDTH, 0, WIDTH - NAME_WIDTH - LEGEND, self._days * self._row_height)

    def write(self, seizures: Sequence[Record]) -> None:
        self._area.moveTop(self._paper.begin_section("By time of day", self._area.height() + _ROOM_FOR_HOURS))
        self._shade_nights()
        self._rule_hours()
        self._name_days()
        for dot in self._dots(seizures):
            self._paint_dot(dot)

    def _x_of(self, time_of_day: int) -> float:
        return self._area.left() + time_of_day / DAY * self._area.width()

    def _y_of(self, row: int) -> float:
        return self._area.top() + (row + 0.5) * self._row_height

    def _shade_nights(self) -> None:
        area = self._area
        for start, end in ((0, NIGHT_ENDS), (NIGHT_BEGINS, DAY)):
            night = QRectF(self._x_of(start), area.top(), (end - start) / DAY * area.width(), area.height())
            self._paper.painter.fillRect(night, self._paper.theme("night", _NIGHT_ALPHA))

    def _rule_hours(self) -> None:
        paper, painter, area = self._paper, self._paper.painter, self._area
        for hour in range(0, 24 + 1, _HOURS_BETWEEN_LINES):
            x = self._x_of(hour * HOUR)
            label = QRectF(x - _HOUR_LABEL_WIDTH / 2, area.bottom() + 2, _HOUR_LABEL_WIDTH, _LABEL_HEIGHT)
            paper.write(label, f"{hour:02}:00", TextSize.SMALL, "muted", Qt.AlignmentFlag.AlignHCenter)
            painter.setPen(paper.rule_pen)
            painter.drawLine(QLineF(x, area.top(), x, area.bottom()))
        painter.setBrush(Qt.BrushStyle.NoBrush)
        painter.drawRect(area)

    def _name_days(self) -> None:
        rows_per_name = 1 + int(_LEAST_LABEL_SPACING / self._row_height)
        for row in range(0, self._days, rows_per_name):
            label = QRectF(0, self._y_of(row) - _LABEL_HEIGHT / 2, _DAY_LABEL_WIDTH, _LABEL_HEIGHT)
            self._paper.write(label, self._axis.day(self._axis.clock.start_time + row * DAY), TextSize.SMALL)

    def _dots(self, seizures: Sequence[Record]) -> list[_Dot]:
        clock = self._axis.clock
        dots: list[_Dot] = []
        for number, seizure in enumerate(seizures, 1):
            row = min(max(clock.day_number(seizure.time), 1), self._days) - 1
            x, y = self._x_of(clock.wall(seizure.time) % DAY), self._y_of(row)
            if dots and y == dots[-1].centre.y() and x - dots[-1].centre.x() <= _LEAST_DOT_SPACING:
                dots[-1].last = number
            else:
                dots.append(_Dot(QPointF(x, y), number, number))
        return dots

    def _paint_dot(self, dot: _Dot) -> None:
        paper, painter = self._paper, self._paper.painter
        text_width = QFontMetricsF(paper.fonts[TextSize.SMALL]).horizontalAdvance(dot.text)
        area = QRectF(0, 0, max(_DOT_SIZE, text_width + _DOT_PADDING), _DOT_SIZE)
        area.moveCenter(dot.centre)
        painter.setPen(Qt.PenStyle.NoPen)
        painter.setBrush(paper.theme("seizure"))
        painter.drawRoundedRect(area, _DOT_SIZE / 2, _DOT_SIZE / 2)
        paper.write(area, dot.text, TextSize.SMALL, "paper", Qt.AlignmentFlag.AlignCenter)
