"""The pass over the whole recording that makes the trends and finds the candidates, as the window follows it."""

import threading

from PySide6.QtCore import QObject, QTimer, Signal

from viewer.engine.analyses.findings import Finding
from viewer.engine.pages.renderer import Renderer
from viewer.engine.signal.page_request import PageRequest
from viewer.engine.survey.survey import Survey
from viewer.model.tasks import UiQueue
from viewer.model.timeline import Timeline
from viewer.model.user import storage

_NEWS_MILLISECONDS = 400  # The survey reports every tile, which is far more often than anyone reads.


class BackgroundPass(QObject):
    changed = Signal()  # Its progress, trends or findings, or whether it is paused.
    failed = Signal(object)  # With the error.

    def __init__(self, timeline: Timeline, budget: int, ui_queue: UiQueue) -> None:
        super().__init__()
        self._timeline, self._ui_queue = timeline, ui_queue
        self.may_work = threading.Event()  # The pager clears it while it has a page to make.
        self.survey = Survey(timeline.recording, storage.folder("cache") / "recordings", budget, self.may_work)
        self._has_news = threading.Event()
        self._news = QTimer(self, interval=_NEWS_MILLISECONDS)
        self._news.timeout.connect(self._pass_on_news)

    @property
    def percent(self) -> int:
        return int(100 * self.survey.progress)

    @property
    def is_complete(self) -> bool:
        return self.survey.is_complete

    @property
    def is_paused(self) -> bool:
        return self.survey.is_paused

    @property
    def findings(self) -> list[Finding]:
        return self.survey.findings

    @property
    def has_many_trends(self) -> bool:
        """Whether there is a spectrogram for each of many leads, which needs more room."""
        return self.survey.plan.has_many_groups

    @property
    def searched_labels(self) -> list[str]:
        """Those of the traces that are analysed, in their montage's order."""
        return [trace.label for trace in self.survey.plan.traces]

    def start(self) -> None:
        self.survey.start(self._has_news.set, self._ui_queue.to(self.failed.emit))
        self._news.start()

    def set_paused(self, is_paused: bool) -> None:
        self.survey.pause(is_paused)
        self.changed.emit()

    def attend_to(self, request: PageRequest) -> None:
        """Work first near a page, and make the coarse levels of its montage."""
        self.survey.focus = self._timeline.elapsed(request.start)
        self.survey.montage = request.montage

    def read_again(self) -> None:
        """Take in more signal, or a higher password."""
        self.survey.signals_changed()

    def new_renderer(self, budget: int) -> Renderer:
        """One that takes very long pages from this pass's coarse levels."""
        return Renderer(self._timeline.recording, budget, self.survey)

    def close(self) -> None:
        self._news.stop()
        self.survey.close()

    def _pass_on_news(self) -> None:
        if self._has_news.is_set():
            self._has_news.clear()
            self.changed.emit()
