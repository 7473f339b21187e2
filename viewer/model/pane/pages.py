"""The page that a pane has on show, kept in step with what the pane asks for."""

from PySide6.QtCore import QObject, QTimer, Signal

from viewer.engine.pages.pager import Pager
from viewer.engine.signal.page_request import Page
from viewer.model import memory
from viewer.model.background_pass import BackgroundPass
from viewer.model.pane.pane import Pane
from viewer.model.pane.rows import Canvas
from viewer.model.tasks import UiQueue

_REFINE_MILLISECONDS = 400


class Pages(QObject):
    """`page` may lag behind the pane while the next one is being made."""

    changed = Signal()  # The page on show, or whether it is the current one.
    arrived = Signal(object)  # Another Page is on show.
    failed = Signal(object)  # With the error.

    def __init__(self, pane: Pane, background: BackgroundPass, budget: memory.Budget, ui_queue: UiQueue) -> None:
        super().__init__()
        self.pane = pane
        self.page: Page | None = None
        self.needs_scaling = False  # Whether to fit the next whole page to its rows, if it is unreadable.
        self.can_read = True  # While the recording is out of reach, an unfinished page is not asked for again.
        self._background, self._has_canvas, self._is_closed = background, False, False
        self._pager = Pager(
            background.new_renderer(budget.renderer),
            budget.pages,
            background.may_work,
            ui_queue.to(self._take),
            ui_queue.to(self.failed.emit),
        )
        self._refining = QTimer(self, interval=_REFINE_MILLISECONDS)
        self._refining.timeout.connect(self._refine)
        self._refining.start()
        pane.changed.connect(self._request)

    @property
    def is_current(self) -> bool:
        """Whether the page on show is the one that the controls describe."""
        return self.page is not None and self.page.request == self.pane.request()

    def set_canvas(self, canvas: Canvas) -> None:
        """No page is made before the first call, which tells its size."""
        self._has_canvas = True
        self.pane.rows.set_canvas(canvas)

    def read_again(self) -> None:
        """Drop all that is cached, because the signals or the keys have changed."""
        self._pager.invalidate()
        self._request()

    def autoscale(self, only_if_unreadable: bool = False) -> None:
        if self.page:
            self.pane.scales.autoscale(self.page, self.pane.rows.canvas.pixels_per_mm, only_if_unreadable)

    def close(self) -> None:
        self._is_closed = True
        self._refining.stop()
        self._pager.close()
        self.page = None

    def _request(self) -> None:
        if not self._has_canvas or self._is_closed:
            return
        request = self.pane.request()
        self._background.attend_to(request)
        ahead = [self.pane.request(start) for start in self.pane.paging.likely_next()]
        if ready := self._pager.request(request, ahead):
            self._take(ready)
        else:
            self.changed.emit()

    def _take(self, page: Page) -> None:
        # Pages that were overtaken still show, so that a held key moves the traces, but never replace a newer one.
        if self.is_current and page.request != self.pane.request():
            return
        if page is not self.page:
            self.page = page
            self.arrived.emit(page)
        if self.needs_scaling and not page.unread and page.request.rows:
            self.needs_scaling = False
            self.autoscale(only_if_unreadable=True)
        self.changed.emit()

    def _refine(self) -> None:
        """A long page fills in as the background pass reaches it."""
        if self.page and self.page.unread and self.is_current and self._pager.idle.is_set() and self.can_read:
            self._request()
