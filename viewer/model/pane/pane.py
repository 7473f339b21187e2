"""One view of the signals, and the page that it asks the engine for."""

from PySide6.QtCore import QObject, Signal

from viewer.engine.montage.montages import Montages
from viewer.engine.signal.page_request import FilteredSource, PageRequest, Row
from viewer.engine.times import AxisTime
from viewer.model.pane.paging import Paging
from viewer.model.pane.rows import Rows
from viewer.model.pane.scales import Scales
from viewer.model.pane.trace_list import TraceList
from viewer.model.time_cursor import TimeCursor


class Pane(QObject):
    """It holds four small models. A widget that shows only one of them is handed that one."""

    changed = Signal()  # Anything that its page is made from.

    def __init__(self, cursor: TimeCursor, montages: Montages) -> None:
        super().__init__()
        self.cursor, self.timeline = cursor, cursor.timeline
        self.traces = TraceList(self.timeline, montages)
        self.scales = Scales(self.traces)
        self.rows = Rows(self.traces, self.scales)
        self.paging = Paging(cursor, self.rows)
        self._layout: tuple[tuple[Row, ...], tuple[FilteredSource, ...]] | None = (
            None  # Kept from one page to the next.
        )
        for signal in (self.traces.changed, self.scales.changed, self.rows.changed):
            signal.connect(self._look_changed)
        self.paging.changed.connect(self.changed)

    def _look_changed(self) -> None:
        self._layout = None
        self.changed.emit()

    def request(self, start: AxisTime | None = None) -> PageRequest:
        """What to ask for to get the present page, or the same at another time."""
        canvas = self.rows.canvas
        if self._layout is None:
            self._layout = (
                self.rows.placed(canvas),
                tuple(map(self.scales.filtered_source_of, self.traces.montage.traces)),
            )
        rows, montage = self._layout
        start = self.paging.start if start is None else start
        return PageRequest(start, self.paging.duration, canvas.width, canvas.height, canvas.ratio, rows, montage)
