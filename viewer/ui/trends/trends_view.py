"""The plots of the trends, with the seizures, the candidates and the present page on them."""

from PySide6.QtCore import QRectF, Qt
from PySide6.QtGui import QMouseEvent, QPainter, QPaintEvent, QPen, QPixmap, QResizeEvent, QShowEvent, QWheelEvent
from PySide6.QtWidgets import QSizePolicy, QWidget

from medio.clock import SECOND
from viewer.engine.survey.trend_panels import TrendPanels, read_panels
from viewer.engine.times import AxisTime
from viewer.model.background_pass import BackgroundPass
from viewer.model.marks.marks import Marks
from viewer.model.pane.pane import Pane
from viewer.model.tasks import LatestTask, UiQueue
from viewer.model.user.settings import Settings
from viewer.model.worklist import Worklist
from viewer.ui.traces import scenes
from viewer.ui.traces.overview_strip import candidate_triangle
from viewer.ui.traces.trace_view import TraceView
from viewer.ui.traces.wheel import WHEEL_NOTCH
from viewer.ui.trends.trend_painter import BOTTOM, LEGEND, TOP, TrendPainter
from viewer.ui.widgets.basic import named
from viewer.ui.widgets.step_box import StepBox
from viewer.ui.widgets.theme import Theme, theme_named

_WHOLE_RECORDING = 0
_SPAN_NAMES = {  # By their seconds, the longest first.
    _WHOLE_RECORDING: "Whole recording",
    86400: "24 hours",
    28800: "8 hours",
    7200: "2 hours",
    1800: "30 minutes",
    600: "10 minutes",
    120: "2 minutes",
}
_SPAN_BOX_CHARACTERS = 12
_LEAST_HEIGHT = 150
_FEWEST_COLUMNS = 10
_FONT_PIXELS = 10
_SNAP_PIXELS = 5  # A click this near an onset goes to it.

_MOST_SEIZURES = 2000  # More would only slow the paint.
_NARROWEST_SEIZURE = 3
_SEIZURE_INSET = 2
_FRAME_MARGIN = 5  # The page's frame stands this far clear of the page, and may reach as far beyond the plots.
_OUT_OF_SIGHT = 0.1  # What lies beyond the plots is placed no farther off than this share of their width.


def seizure_bar(plots: QRectF, left: float, right: float) -> QRectF:
    """Where a seizure is painted, in the room above the plots."""
    top = plots.top() - TOP + _SEIZURE_INSET
    return QRectF(left, top, max(right - left, _NARROWEST_SEIZURE), TOP - 2 * _SEIZURE_INSET)


class TrendsView(QWidget):
    """Shows `seconds` of the recording, and moves on when the page leaves them. The plots begin where the traces do."""

    def __init__(
        self,
        pane: Pane,
        marks: Marks,
        worklist: Worklist,
        background: BackgroundPass,
        settings: Settings,
        traces: TraceView,
        ui_queue: UiQueue,
    ) -> None:
        super().__init__()
        named(self, "Trends", "Click to go there. The wheel zooms.")
        self.setMinimumHeight(_LEAST_HEIGHT)
        self.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Expanding)
        self.setCursor(Qt.CursorShape.PointingHandCursor)
        self._pane = pane
        self._timeline = pane.timeline
        self._marks = marks
        self._worklist = worklist
        self._background = background
        self._settings = settings
        self._traces = traces

        self.seconds = _WHOLE_RECORDING
        self.panels: TrendPanels | None = None
        self.span_box = StepBox("Time shown in the trends", _SPAN_BOX_CHARACTERS, self.set_seconds)
        self._start = pane.timeline.start_time
        self._wheel_angle = 0
        self._font = scenes.label_font(_FONT_PIXELS)
        self._picture: QPixmap | None = None  # Of the plots alone, which do not change with paging.
        self._picture_key: tuple | None = None
        self._reader = LatestTask(ui_queue, self._arrived)

        pane.changed.connect(self._follow_page)
        for signal in (background.changed, pane.timeline.changed):
            signal.connect(self.read)
        for signal in (marks.changed, worklist.changed, pane.cursor.axis_changed):
            signal.connect(self.update)

    @property
    def area(self) -> QRectF:
        """That of the plots, without their labels, legends and clock."""
        gutter = self._traces.gutter
        return QRectF(gutter, TOP, self.width() - gutter - LEGEND, self.height() - TOP - BOTTOM)

    # Which time is shown

    def _span(self) -> tuple[AxisTime, AxisTime]:
        timeline = self._timeline
        if self.seconds == _WHOLE_RECORDING:
            return timeline.start_time, timeline.end_time
        length = min(self.seconds * SECOND, timeline.length)
        start = min(max(self._start, timeline.start_time), timeline.end_time - length)
        return start, start + length

    def _offered_seconds(self) -> list[int]:
        return [seconds for seconds in _SPAN_NAMES if seconds * SECOND < self._timeline.length]

    def set_seconds(self, seconds: int, about: AxisTime | None = None, fraction: float = 0.5) -> None:
        """Show that much, with `about` at a fraction of the width. By default the page is in the middle."""
        if about is None:
            about = self._pane.paging.start
        self.seconds = seconds
        self._start = about - round(fraction * seconds * SECOND)
        self.read()

    def _follow_page(self) -> None:
        start, end = self._span()
        if not start <= self._pane.paging.start < end:
            self.set_seconds(self.seconds)
        self.update()

    def read(self) -> None:
        """Have the panels read anew by a task, unless they are hidden."""
        self.span_box.offer(self._offered_seconds(), self.seconds, lambda seconds: _SPAN_NAMES[seconds])
        if not self.isVisible():
            return
        survey, is_scalp = self._background.survey, self._pane.traces.montages.is_scalp
        start, end = self._span()
        columns = max(_FEWEST_COLUMNS, int(self.area.width()))
        self._reader.run(lambda: read_panels(survey, start, end, columns, is_scalp))

    def _arrived(self, panels: TrendPanels) -> None:
        self.panels = panels
        self._picture = None
        self.update()

    def showEvent(self, event: QShowEvent) -> None:
        self.read()

    def resizeEvent(self, event: QResizeEvent) -> None:
        self._picture = None
        self.read()

    # Painting

    def paintEvent(self, event: QPaintEvent) -> None:
        theme = theme_named(self._settings.theme)
        key = theme, self._traces.gutter, self._pane.cursor.mode
        if self._picture is None or key != self._picture_key:
            self._picture = self._new_picture(theme)
            self._picture_key = key
        with QPainter(self) as painter:
            painter.drawPixmap(0, 0, self._picture)
            if self.panels:
                self._paint_places(painter, self.panels, theme)

    def _new_picture(self, theme: Theme) -> QPixmap:
        picture = QPixmap(self.size() * self.devicePixelRatioF())
        picture.setDevicePixelRatio(self.devicePixelRatioF())
        picture.fill(theme("paper"))
        if self.panels:
            with QPainter(picture) as painter:
                trend_painter = TrendPainter(painter, self.area, self._traces.gutter, theme, self._font)
                trend_painter.paint(self.panels, self._pane.cursor.axis)
        return picture

    def _paint_places(self, painter: QPainter, panels: TrendPanels, theme: Theme) -> None:
        """Paint where the seizures, the page and the candidates are."""
        area, paging = self.area, self._pane.paging

        def x_of(time: AxisTime) -> float:
            fraction = (time - panels.start) / (panels.end - panels.start)
            return area.left() + min(max(fraction, -_OUT_OF_SIGHT), 1 + _OUT_OF_SIGHT) * area.width()

        painter.setClipRect(QRectF(area.left() - _FRAME_MARGIN, 0, area.width() + 2 * _FRAME_MARGIN, self.height()))
        for start, end in self._marks.all.seizure_spans[:_MOST_SEIZURES].tolist():
            painter.fillRect(seizure_bar(area, x_of(start), x_of(end)), theme("seizure"))

        # A frame, since a line would hide the very seizure that is on the page. Its halo shows on any colour.
        left, right = x_of(paging.start), x_of(paging.end)
        frame = QRectF(left - _FRAME_MARGIN, TOP - 1, right - left + 2 * _FRAME_MARGIN + 1, area.height() + 1)
        for pen in (QPen(theme("paper"), 3), QPen(theme("accent"), 1)):
            painter.setPen(pen)
            painter.drawRect(frame)

        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        painter.setPen(Qt.PenStyle.NoPen)
        painter.setBrush(theme("candidate"))
        for finding in self._worklist.open:
            painter.drawPolygon(candidate_triangle(x_of(self._timeline.at(finding.start)), 1, TOP - 1))

    # The mouse

    def _fraction_at(self, x: float) -> float:
        return min(max((x - self.area.left()) / self.area.width(), 0), 1)

    def _time_at(self, x: float) -> AxisTime:
        """The time that is painted there, even while another span is being read."""
        start, end = (self.panels.start, self.panels.end) if self.panels else self._span()
        return start + round(self._fraction_at(x) * (end - start - 1))

    def mousePressEvent(self, event: QMouseEvent) -> None:
        start, end = self._span()
        tolerance = _SNAP_PIXELS * (end - start) / self.area.width()
        self._pane.paging.show(self._worklist.nearest_onset(self._time_at(event.position().x()), tolerance))
        self._traces.setFocus()

    def wheelEvent(self, event: QWheelEvent) -> None:
        self._wheel_angle += event.angleDelta().y()
        if abs(self._wheel_angle) < WHEEL_NOTCH:
            return
        step = 1 if self._wheel_angle > 0 else -1
        self._wheel_angle = 0
        offered = self._offered_seconds()
        place = min(max(offered.index(self.seconds) + step, 0), len(offered) - 1)
        x = event.position().x()
        self.set_seconds(offered[place], self._time_at(x), self._fraction_at(x))
