"""The marked seizures side by side, aligned at their onsets, in the present montage."""

from PySide6.QtCore import QPointF, Qt
from PySide6.QtGui import QMouseEvent, QPainter, QPaintEvent, QResizeEvent
from PySide6.QtWidgets import QScrollBar, QSizePolicy, QWidget

from medio import Record, timetext
from medio.clock import SECOND, Clock
from viewer.engine.pages.renderer import Renderer
from viewer.engine.signal.feeds import Page, PageRequest
from viewer.model.review import Review
from viewer.model.tasks import LatestTask
from viewer.model.view import ELAPSED
from viewer.ui.app.toolbar import StepBox
from viewer.ui.output.sheets import settings_text
from viewer.ui.traces import scenes
from viewer.ui.traces.page_painter import AXIS, LANE, PagePainter
from viewer.model.time_axis import TimeAxis
from viewer.ui.widgets.basic import Dialog, label, named, row
from viewer.ui.widgets.theme import theme_named

_HEADING, _LEAST_WIDTH = 22, 480


class _FromOnset(TimeAxis):
    def time(self, time: int, decimals: int = 0) -> str:
        return f"{self.reading(time) / SECOND:+.{decimals}f} s".replace("-", "−")

    def day(self, time: int, short: bool = False) -> str:
        return "From onset"


class _Panels(QWidget):
    def __init__(self, dialog: Dialog, review: Review) -> None:
        super().__init__()
        named(self, "Seizures side by side", "Double-click one to go to it")
        self.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Expanding)
        self._dialog, self._review, self._font = dialog, review, scenes.label_font()
        self.seizures, self.seconds, self.offset = review.marks.all.seizures(), 10, -2
        self.pages: list[tuple[int, Page]] = []
        self.scroller = named(QScrollBar(Qt.Orientation.Horizontal), "Further seizures")
        self.scroller.valueChanged.connect(self.read)
        self.rows = named(QScrollBar(), "Scroll through the traces")
        self.rows.actionTriggered.connect(self._scrolled)
        self._first_row: int | None = None  # Until it is set, each seizure shows the traces of its own onset.
        self._which: dict[int, str] = {}
        self._reader = LatestTask(dialog.ui_queue, self._arrived, lambda error: dialog.complain(str(error)))

    @property
    def _columns(self) -> int:
        return min(len(self.seizures), max(2, self.width() // _LEAST_WIDTH))

    def read(self, *_: object) -> None:
        review, view, gutter = self._review, self._review.view, scenes.gutter_for(self._review.view, self._font)
        self.scroller.setRange(0, len(self.seizures) - self._columns)
        self.scroller.setPageStep(self._columns)
        self.scroller.setVisible(len(self.seizures) > self._columns)
        self._canvas = canvas = view.canvas._replace(
            width=max(50, self.width() // self._columns - gutter - 6),
            height=max(50, self.height() - _HEADING - LANE - AXIS),
        )
        scrolling, _pinned, fit = view.split_rows(canvas)
        self.rows.setRange(0, max(0, len(scrolling) - fit))
        self.rows.setPageStep(fit)
        self.rows.setEnabled(len(scrolling) > fit)
        requests = {}
        for place in range(self.scroller.value(), self.scroller.value() + self._columns):
            seizure, first = self.seizures[place], self._first_row
            onset = getattr(seizure, "channels", ()) if first is None else ()
            traces, which = view.traces_around(canvas, onset, view.first_row if first is None else first)
            self._which[place] = which
            start, rows = seizure.time + self.offset * SECOND, view.rows_for(canvas, traces)
            requests[place] = PageRequest(start, self.seconds * SECOND, *canvas[:3], rows)

        def render() -> list[tuple[int, Page]]:
            with Renderer(review.recording, 64 << 20) as renderer:
                return [(place, renderer.complete(request)) for place, request in requests.items()]

        self._reader.run(render)

    def _scrolled(self) -> None:
        self._first_row = self.rows.sliderPosition()
        self.read()

    def _arrived(self, pages: list[tuple[int, Page]]) -> None:
        self.pages = pages
        self.update()

    def resizeEvent(self, event: QResizeEvent) -> None:
        self.read()

    def _heading(self, place: int, seizure: Record) -> str:
        length = "" if seizure.end_time is None else f", {timetext.duration_text(seizure.end_time - seizure.time)}"
        onset, which = scenes.axis_of(self._review.view).full(seizure.time), self._which[place]
        return f"Seizure {place + 1} of {len(self.seizures)}: {onset}{length}" + f" ({which})" * bool(which)

    def paintEvent(self, event: QPaintEvent) -> None:
        review, theme = self._review, theme_named(self._review.settings.theme)
        with QPainter(self) as painter:
            painter.fillRect(self.rect(), theme("paper"))
            for place, page in self.pages:
                scene = scenes.add_surroundings(
                    scenes.plain_scene(review.view, theme, self._canvas, self._font),
                    review,
                    page.time_at(0),
                    page.time_at(page.request.width),
                )
                scene.axis = _FromOnset(Clock(self.seizures[place].time, None), ELAPSED)
                painter.setFont(self._font)
                painter.setPen(theme("text"))
                painter.drawText(QPointF(scene.gutter, _HEADING - 6), self._heading(place, self.seizures[place]))
                painter.translate(0, _HEADING)
                PagePainter(painter, page, scene).paint()
                painter.translate(self.width() // self._columns, -_HEADING)

    def mouseDoubleClickEvent(self, event: QMouseEvent) -> None:
        seizure = self.seizures[
            self.scroller.value() + min(self._columns - 1, int(event.position().x() * self._columns / self.width()))
        ]
        self._review.marks.select(seizure)
        self._review.view.show(seizure.time)
        self._dialog.accept()


class ComparisonDialog(Dialog):
    def __init__(self, parent: QWidget, review: Review) -> None:
        super().__init__(parent, "Seizures side by side")
        self.panels = _Panels(self, review)
        self._length = StepBox("Length", 6, lambda seconds: self._set(seconds, self.panels.offset))
        self._offset = StepBox("Start, from the onset", 6, lambda offset: self._set(self.panels.seconds, offset))
        self._set(self.panels.seconds, self.panels.offset)
        controls = row(
            label("From"), self._offset, label("for"), self._length, None, label(settings_text(review.view), muted=True)
        )
        self.run(
            controls,
            row(self.panels, self.panels.rows),
            self.panels.scroller,
            width=parent.width() - 40,
            height=parent.height() - 30,
        )

    def _set(self, seconds: int, offset: int) -> None:
        self.panels.seconds, self.panels.offset = seconds, offset
        self._length.offer((3, 5, 10, 15, 20, 30, 60, 120), seconds, lambda value: f"{value} s")
        self._offset.offer(
            (-30, -10, -5, -2, 0, 5, 10, 20, 30, 60), offset, lambda value: f"{value:+} s".replace("-", "−")
        )
        if self.isVisible():
            self.panels.read()
