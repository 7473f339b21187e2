"""How much of the recording the reader has seen."""

import time
from collections.abc import Iterable

from PySide6.QtCore import QObject, QTimer, Signal

from medio.clock import SECOND
from viewer.engine.intervals import Intervals
from viewer.engine.signal.page_request import Page
from viewer.engine.times import AxisTime, Elapsed
from viewer.model.timeline import Timeline

_LONGEST_PAGE = 60 * SECOND  # On a longer one, nothing can be read.
_SHORTEST_LOOK_SECONDS = 0.15


class Coverage(QObject):
    """A page counts once it has been on show, whole, for a moment."""

    changed = Signal()

    def __init__(self, timeline: Timeline, seen: Iterable[tuple[Elapsed, Elapsed]] = ()) -> None:
        super().__init__()
        self._timeline = timeline
        self._seen = Intervals(seen)
        self._on_show: Page | None = None
        self._shown_at = 0.0
        self._look = QTimer(self, singleShot=True, interval=round(1000 * _SHORTEST_LOOK_SECONDS))
        self._look.timeout.connect(self._count)

    @property
    def spans(self) -> list[tuple[AxisTime, AxisTime]]:
        at = self._timeline.at
        return [(at(start), at(end)) for start, end in self.saved()]

    @property
    def fraction(self) -> float:
        """The share of the time with signal that was seen."""
        timeline = self._timeline
        seen = self._seen.length_within(0, timeline.length)
        for start, end in timeline.gaps.spans:
            seen -= self._seen.length_within(timeline.elapsed(start), timeline.elapsed(end))
        return seen / max(1, timeline.signal_length)

    def saved(self) -> list[tuple[Elapsed, Elapsed]]:
        return [(Elapsed(start), Elapsed(end)) for start, end in self._seen.spans]

    def page_shown(self, page: Page | None) -> None:
        """Another page is on show, or none."""
        if time.monotonic() - self._shown_at > _SHORTEST_LOOK_SECONDS:
            self._count()  # The timer may not have had its turn.
        self._on_show, self._shown_at = page, time.monotonic()
        self._look.start()

    def _count(self) -> None:
        page, self._on_show = self._on_show, None
        if page and not page.unread and page.request.duration <= _LONGEST_PAGE:
            start = self._timeline.elapsed(page.request.start)
            self._seen.add(start, start + page.request.duration)
            self.changed.emit()
