"""The marked seizures side by side, aligned at their onsets, in the present montage."""

from PySide6.QtCore import QPointF, Qt, Signal
from PySide6.QtGui import QMouseEvent, QPainter, QPaintEvent, QResizeEvent
from PySide6.QtWidgets import QScrollBar, QSizePolicy, QWidget

from medio import Record, timetext
from medio.clock import SECOND, Clock
from viewer.engine.pages.renderer import Renderer
from viewer.engine.signal.page_request import Page, PageRequest
from viewer.engine.times import AxisTime
from viewer.model.marks.marks import Marks
from viewer.model.pane.pane import Pane
from viewer.model.pane.rows import Canvas
from viewer.model.tasks import LatestTask, UiQueue
from viewer.model.time_axis import TimeAxis, TimeMode
from viewer.model.user.settings import Settings
from viewer.ui.output.sheets import settings_text
from viewer.ui.traces import scenes
from viewer.ui.traces.page_painter import AXIS, LANE, PagePainter
from viewer.ui.widgets.basic import label, named, row
from viewer.ui.widgets.dialog import Dialog
from viewer.ui.widgets.step_box import StepBox
from viewer.ui.widgets.theme import Theme, theme_named

# In seconds: how much of each seizure is shown, and from when after its onset.
_LENGTHS = (3, 5, 10, 15, 20, 30, 60, 120)
_OFFSETS = (-30, -10, -5, -2, 0, 5, 10, 20, 30, 60)
_USUAL_LENGTH, _USUAL_OFFSET = 10, -2

# In pixels.
_HEADING_HEIGHT = 22
_HEADING_BASELINE = 16
_LEAST_COLUMN_WIDTH = 480  # But there are always two columns, or there would be nothing to compare.
_COLUMN_GAP = 6
_LEAST_CANVAS_SIDE = 50

_CACHE_BYTES = 64 << 20


def _signed_seconds(seconds: float, decimals: int = 0) -> str:
    return f"{seconds:+.{decimals}f} s".replace("-", "−")


class _AxisFromOnset(TimeAxis):
    """An axis that reads in seconds before and after its clock's start."""

    def time(self, time: AxisTime, decimals: int = 0) -> str:
        return _signed_seconds(self.reading(time) / SECOND, decimals)

    def day(self, time: AxisTime, short: bool = False) -> str:
        return "From onset"


class _SeizureColumns(QWidget):
    """A page for each of as many seizures as fit. Its two scroll bars are for the owner to place.

    A seizure is known by its place in `seizures`.
    """

    chosen = Signal(object)  # With the seizure that was double-clicked.
    failed = Signal(str)

    def __init__(self, pane: Pane, marks: Marks, settings: Settings, ui_queue: UiQueue) -> None:
        super().__init__()
        named(self, "Seizures side by side", "Double-click one to go to it")
        self.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Expanding)
        self._pane = pane
        self._marks = marks
        self._settings = settings
        self._font = scenes.label_font()
        self.seizures = marks.all.seizures()
        self.seconds, self.offset = _USUAL_LENGTH, _USUAL_OFFSET
        self.pages: list[tuple[int, Page]] = []  # Each with its seizure's place.
        self._canvas = pane.rows.canvas  # That of one column.
        self._first_row: int | None = None  # Until it is set, each seizure shows the traces of its own onset.
        self._which_traces: dict[int, str] = {}  # In words, by a seizure's place. It is empty if all fit.
        self._reader = LatestTask(ui_queue, self._arrived, lambda error: self.failed.emit(str(error)))
        self.seizure_bar = named(QScrollBar(Qt.Orientation.Horizontal), "Further seizures")
        self.seizure_bar.valueChanged.connect(self._read)
        self.row_bar = named(QScrollBar(), "Scroll through the traces")
        self.row_bar.actionTriggered.connect(self._rows_scrolled)

    @property
    def _column_count(self) -> int:
        return min(len(self.seizures), max(2, self.width() // _LEAST_COLUMN_WIDTH))

    @property
    def _column_width(self) -> int:
        return self.width() // self._column_count

    def set_span(self, seconds: int, offset: int) -> None:
        self.seconds, self.offset = seconds, offset
        self._read()

    def resizeEvent(self, event: QResizeEvent) -> None:
        self._read()

    def _rows_scrolled(self) -> None:
        self._first_row = self.row_bar.sliderPosition()
        self._read()

    # Reading

    def _read(self, *_: object) -> None:
        self._canvas = self._column_canvas()
        self._fit_scroll_bars()
        first = self.seizure_bar.value()
        requests = {}
        for place in range(first, first + self._column_count):
            requests[place], self._which_traces[place] = self._request_for(self.seizures[place])
        recording = self._pane.timeline.recording

        def render() -> list[tuple[int, Page]]:
            with Renderer(recording, _CACHE_BYTES) as renderer:
                return [(place, renderer.complete(request)) for place, request in requests.items()]

        self._reader.run(render)

    def _column_canvas(self) -> Canvas:
        width = self._column_width - scenes.gutter_for(self._pane.traces, self._font) - _COLUMN_GAP
        height = self.height() - _HEADING_HEIGHT - LANE - AXIS
        return self._pane.rows.canvas._replace(
            width=max(_LEAST_CANVAS_SIDE, width), height=max(_LEAST_CANVAS_SIDE, height)
        )

    def _fit_scroll_bars(self) -> None:
        further_seizures = len(self.seizures) - self._column_count
        self.seizure_bar.setRange(0, further_seizures)
        self.seizure_bar.setPageStep(self._column_count)
        self.seizure_bar.setVisible(further_seizures > 0)
        split = self._pane.rows.split(self._canvas)
        self.row_bar.setRange(0, max(0, len(split.scrolling) - split.fit))
        self.row_bar.setPageStep(split.fit)
        self.row_bar.setEnabled(split.scrolls)

    def _request_for(self, seizure: Record) -> tuple[PageRequest, str]:
        """The page of a seizure, and which of the traces it holds."""
        rows, canvas = self._pane.rows, self._canvas
        if self._first_row is None:
            traces, which = rows.traces_around(canvas, getattr(seizure, "channels", ()), rows.first_row)
        else:
            traces, which = rows.traces_around(canvas, (), self._first_row)
        start = seizure.time + self.offset * SECOND
        duration = self.seconds * SECOND
        return PageRequest(
            start, duration, canvas.width, canvas.height, canvas.ratio, rows.placed(canvas, traces)
        ), which

    def _arrived(self, pages: list[tuple[int, Page]]) -> None:
        self.pages = pages
        self.update()

    # Showing

    def _heading(self, place: int) -> str:
        seizure = self.seizures[place]
        text = f"Seizure {place + 1} of {len(self.seizures)}: {self._pane.cursor.axis.full(seizure.time)}"
        if seizure.end_time is not None:
            text += f", {timetext.duration_text(seizure.end_time - seizure.time)}"
        if self._which_traces[place]:
            text += f" ({self._which_traces[place]})"
        return text

    def paintEvent(self, event: QPaintEvent) -> None:
        theme = theme_named(self._settings.theme)
        with QPainter(self) as painter:
            painter.fillRect(self.rect(), theme("paper"))
            for place, page in self.pages:
                self._paint_column(painter, theme, place, page)
                painter.translate(self._column_width, 0)

    def _paint_column(self, painter: QPainter, theme: Theme, place: int, page: Page) -> None:
        scene = scenes.plain_scene(self._pane, theme, self._canvas, self._font)
        start, end = page.time_at(0), page.time_at(page.request.width)
        scene = scenes.add_surroundings(scene, self._pane.timeline, self._marks, start, end)
        scene.axis = _AxisFromOnset(Clock(self.seizures[place].time, None), TimeMode.ELAPSED)
        painter.setFont(self._font)
        painter.setPen(theme("text"))
        painter.drawText(QPointF(scene.gutter, _HEADING_BASELINE), self._heading(place))
        painter.translate(0, _HEADING_HEIGHT)
        PagePainter(painter, page, scene).paint()
        painter.translate(0, -_HEADING_HEIGHT)

    def mouseDoubleClickEvent(self, event: QMouseEvent) -> None:
        column = int(event.position().x() * self._column_count / self.width())
        place = self.seizure_bar.value() + min(column, self._column_count - 1)
        self.chosen.emit(self.seizures[place])


class ComparisonDialog(Dialog):
    def __init__(self, parent: QWidget, pane: Pane, marks: Marks, settings: Settings) -> None:
        super().__init__(parent, "Seizures side by side")
        self._paging = pane.paging
        self._marks = marks
        self.panels = _SeizureColumns(pane, marks, settings, self.ui_queue)
        self.panels.chosen.connect(self._go_to)
        self.panels.failed.connect(self.complain)
        self._length_box = StepBox("Length", 6, lambda seconds: self._set_span(seconds, self.panels.offset))
        self._offset_box = StepBox(
            "Start, from the onset", 6, lambda offset: self._set_span(self.panels.seconds, offset)
        )
        self._show_span()
        scales = label(settings_text(pane), muted=True)
        self.run(
            row(label("From"), self._offset_box, label("for"), self._length_box, None, scales),
            row(self.panels, self.panels.row_bar),
            self.panels.seizure_bar,
            width=parent.width() - 40,
            height=parent.height() - 30,
        )

    def _set_span(self, seconds: int, offset: int) -> None:
        self.panels.set_span(seconds, offset)
        self._show_span()

    def _show_span(self) -> None:
        self._length_box.offer(_LENGTHS, self.panels.seconds, lambda seconds: f"{seconds} s")
        self._offset_box.offer(_OFFSETS, self.panels.offset, _signed_seconds)

    def _go_to(self, seizure: Record) -> None:
        self._marks.select(seizure)
        self._paging.show(seizure.time)
        self.accept()
