"""The trends under the traces, and the controls of the candidates and of the background pass."""

from PySide6.QtCore import QPointF, QRectF, Qt, Signal
from PySide6.QtGui import (
    QHideEvent,
    QMouseEvent,
    QPainter,
    QPaintEvent,
    QPen,
    QPixmap,
    QPolygonF,
    QResizeEvent,
    QShowEvent,
    QWheelEvent,
)
from PySide6.QtWidgets import QSizePolicy, QSlider, QWidget

from medio.clock import SECOND
from viewer.engine.survey.trend_panels import TrendPanels, read_panels
from viewer.model.candidates import DISCLAIMER
from viewer.model.review import Review
from viewer.model.tasks import Latest
from viewer.ui.app.toolbar import StepBox
from viewer.ui.commands.actions import Actions
from viewer.ui.traces import scenes
from viewer.ui.traces.trace_view import TraceView
from viewer.ui.trends.trend_painter import BOTTOM, LEGEND, TOP, TrendPainter
from viewer.ui.widgets.basic import OwnKeys, button, column, configured, label, named, row
from viewer.ui.widgets.theme import Theme, theme_named

_SPANS = {
    0: "Whole recording",
    86400: "24 hours",
    28800: "8 hours",
    7200: "2 hours",
    1800: "30 minutes",
    600: "10 minutes",
    120: "2 minutes",
}


class TrendsView(QWidget):
    def __init__(self, review: Review, traces: TraceView) -> None:
        super().__init__()
        named(self, "Trends", "Click to go there. The wheel zooms.")
        self.setMinimumHeight(150)
        self.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Expanding)
        self.setCursor(Qt.CursorShape.PointingHandCursor)
        self._review, self._traces, self._font = review, traces, scenes.label_font(10)
        self.seconds, self._start, self._wheel = 0, review.session.start_time, 0
        self.panels: TrendPanels | None = None
        self._picture: tuple[Theme, QPixmap] | None = None
        self._reader = Latest(review.courier, self._arrived)
        self.span_box = StepBox("Time shown in the trends", 12, self.set_seconds)
        review.view.changed.connect(self._follow)
        for signal in (review.survey_changed, review.overview_changed):
            signal.connect(self.read)
        for signal in (review.marks.changed, review.candidates_changed):
            signal.connect(self.update)

    @property
    def area(self) -> QRectF:
        return QRectF(
            self._traces.gutter, TOP, self.width() - self._traces.gutter - LEGEND, self.height() - TOP - BOTTOM
        )

    def _span(self) -> tuple[int, int]:
        session, length = (
            self._review.session,
            min(self.seconds * SECOND or self._review.view.length, self._review.view.length),
        )
        start = min(max(self._start, session.start_time), session.end_time - length)
        return start, start + length

    def set_seconds(self, seconds: int, about: int | None = None, place: float = 0.5) -> None:
        self.seconds = seconds
        self._start = (self._review.view.start if about is None else about) - round(place * seconds * SECOND)
        self.read()

    def _follow(self) -> None:
        (start, end), view = self._span(), self._review.view
        if not start <= view.start < end:
            self.set_seconds(self.seconds)
        self.update()

    def _spans(self) -> list[int]:
        return [each for each in _SPANS if each * SECOND < self._review.view.length]

    def read(self) -> None:
        self.span_box.offer(self._spans(), self.seconds, _SPANS.__getitem__)
        if self.isVisible():
            wanted = (
                self._review.survey,
                *self._span(),
                max(10, int(self.area.width())),
                self._review.view.montages.is_scalp,
            )
            self._reader.run(lambda: read_panels(*wanted))

    def _arrived(self, panels: TrendPanels) -> None:
        self.panels, self._picture = panels, None
        self.update()

    def showEvent(self, event: QShowEvent) -> None:
        self.read()

    def resizeEvent(self, event: QResizeEvent) -> None:
        self._picture = None
        self.read()

    def paintEvent(self, event: QPaintEvent) -> None:
        review, theme, panels = self._review, theme_named(self._review.settings.theme), self.panels
        if not self._picture or self._picture[0] is not theme:
            pixmap = QPixmap(self.size() * self.devicePixelRatioF())
            pixmap.setDevicePixelRatio(self.devicePixelRatioF())
            pixmap.fill(theme("paper"))
            if panels:
                with QPainter(pixmap) as painter:
                    TrendPainter(painter, self.area, self._traces.gutter, theme, self._font).paint(
                        panels, scenes.axis_of(review.view)
                    )
            self._picture = theme, pixmap
        with QPainter(self) as painter:
            painter.drawPixmap(0, 0, self._picture[1])
            if panels:
                self._paint_places(painter, panels, theme)

    def _paint_places(self, painter: QPainter, panels: TrendPanels, theme: Theme) -> None:
        review, area, marks = self._review, self.area, self._review.marks.all

        def x_of(time: int) -> float:
            return area.left() + min(max((time - panels.start) / (panels.end - panels.start), -0.1), 1.1) * area.width()

        painter.setClipRect(QRectF(area.left() - 5, 0, area.width() + 10, self.height()))
        for start, end in marks.seizure_spans[:2000].tolist():
            painter.fillRect(QRectF(x_of(start), 2, max(x_of(end) - x_of(start), 3), TOP - 4), theme("seizure"))
        # A frame, since a line would hide the very seizure that is on the page.
        left, right = x_of(review.view.start), x_of(review.view.start + review.view.duration)
        for colour, width in (("paper", 3), ("accent", 1)):
            painter.setPen(QPen(theme(colour), width))
            painter.drawRect(QRectF(left - 5, TOP - 1, right - left + 11, area.height() + 1))
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        painter.setPen(Qt.PenStyle.NoPen)
        painter.setBrush(theme("candidate"))
        for x in (x_of(review.candidates.span_of(each)[0]) for each in review.candidates.open):
            painter.drawPolygon(QPolygonF([QPointF(x - 5, 1), QPointF(x + 5, 1), QPointF(x, TOP - 1)]))

    def _time_at(self, x: float) -> tuple[int, float]:
        start, end = (self.panels.start, self.panels.end) if self.panels else self._span()
        place = min(max((x - self.area.left()) / self.area.width(), 0), 1)
        return start + round(place * (end - start - 1)), place

    def mousePressEvent(self, event: QMouseEvent) -> None:
        start, end = self._span()
        self._review.go_near(self._time_at(event.position().x())[0], 5 * (end - start) / self.area.width())
        self._traces.setFocus()

    def wheelEvent(self, event: QWheelEvent) -> None:
        self._wheel += event.angleDelta().y()
        if abs(self._wheel) >= 120:
            spans = self._spans()
            place = min(max(spans.index(self.seconds) + (1 if self._wheel > 0 else -1), 0), len(spans) - 1)
            self._wheel = 0
            self.set_seconds(spans[place], *self._time_at(event.position().x()))


class TrendsPanel(QWidget):
    legend_width = Signal(int)  # 0 while it is hidden

    def __init__(self, review: Review, traces: TraceView, actions: Actions) -> None:
        super().__init__()
        self._review, self.view = review, TrendsView(review, traces)
        self.sensitivity = named(
            configured(QSlider(Qt.Orientation.Horizontal), minimum=10, maximum=85),
            "Sensitivity of the candidates",
            "To the right, weaker candidates show too",
        )
        self.sensitivity.setValue(round(100 * review.candidates.sensitivity))
        self.sensitivity.setFixedWidth(100)
        self.sensitivity.setFocusPolicy(Qt.FocusPolicy.TabFocus)
        self.sensitivity.valueChanged.connect(self._set_sensitivity)
        OwnKeys(self.sensitivity, Qt.Key.Key_Left, Qt.Key.Key_Right)
        self.next = button("", actions["go_to_candidate:1"].trigger, "Go to the next possible seizure (C)")
        self.pause = button("", actions["pause_survey"].trigger, "Pause or resume the background pass")
        for each, name in ((self.next, "Next candidate"), (self.pause, "Pause or resume")):
            each.setAccessibleName(name)
            each.setFocusPolicy(Qt.FocusPolicy.TabFocus)
        caution = label(DISCLAIMER, muted=True, wrap=True, scale=0.9)
        controls = row(
            self.view.span_box,
            label("Candidates: fewer"),
            self.sensitivity,
            label("more"),
            self.next,
            caution,
            self.pause,
        )
        controls.setContentsMargins(6, 0, 6, 0)
        controls.setSpacing(8)
        controls.setStretchFactor(caution, 1)
        layout = column(controls, self.view, margin=0)
        layout.setSpacing(2)
        self.setLayout(layout)
        review.survey_changed.connect(self._show)
        review.candidates_changed.connect(self._show)
        self._show()

    def showEvent(self, event: QShowEvent) -> None:
        self.legend_width.emit(LEGEND)

    def hideEvent(self, event: QHideEvent) -> None:
        self.legend_width.emit(0)

    def _set_sensitivity(self, percent: int) -> None:
        self._review.candidates.sensitivity = percent / 100
        self._review.update_candidates()
        self._review.survey_changed.emit()

    def _show(self) -> None:
        survey = self._review.survey
        self.next.setText(f"Next candidate ({len(self._review.candidates.open)})")
        self.pause.setText(f"{'Resume' if survey.is_paused else 'Pause'} at {int(100 * survey.progress)}%")
        self.pause.setVisible(not survey.is_complete)
