"""The thread that makes pages: first the one on show, then those that the reader will probably want next."""

import threading
from collections.abc import Callable, Sequence

from medio.lru import Lru
from viewer.engine.feeds import Page, PageRequest
from viewer.engine.renderer import Renderer


class Pager:
    """The callbacks run on its own thread. `idle` is set while it has nothing to do."""

    def __init__(
        self,
        renderer: Renderer,
        budget: int,
        idle: threading.Event,
        on_page: Callable[[Page], None],
        on_error: Callable[[Exception], None],
    ) -> None:
        self.idle = idle
        self._renderer, self._on_page, self._on_error = renderer, on_page, on_error
        self._pages = Lru(budget)
        self._wanted: PageRequest | None = None
        self._ahead: list[PageRequest] = []
        self._shown: PageRequest | None = None
        self._stale = self._closed = False
        self._changed = threading.Condition()
        self.idle.set()
        self._thread = threading.Thread(target=self._run, name="pager", daemon=True)
        self._thread.start()

    def request(self, wanted: PageRequest, ahead: Sequence[PageRequest] = ()) -> Page | None:
        """Replace all earlier requests. Returns the page if it is ready; otherwise it comes by the callback."""
        page = None if self._stale else self._pages.get(wanted)
        with self._changed:
            self._shown, self._wanted, self._ahead = wanted, None if page else wanted, list(ahead)
            self.idle.clear()
            self._changed.notify()
        return page

    def invalidate(self) -> None:
        """Drop all that is cached, because the signals or the keys have changed."""
        with self._changed:
            self._stale = True
            self._changed.notify()

    def close(self) -> None:
        with self._changed:
            self._closed = True
            self._changed.notify()
        self._thread.join(2)  # It may be stuck on a share that has dropped.
        self._pages.clear()

    def _next(self) -> tuple[PageRequest, bool] | None:
        with self._changed:
            while not self._closed:
                if self._stale:
                    self._pages.clear()
                    self._renderer.clear()
                    self._stale = False
                if self._wanted:
                    request, self._wanted = self._wanted, None
                    return request, True
                if self._ahead:
                    return self._ahead.pop(0), False
                self.idle.set()
                self._changed.wait()
        self.idle.set()
        return None

    def _run(self) -> None:
        while task := self._next():
            try:
                self._make(*task)
            except Exception as error:
                if task[1]:  # A page ahead that fails is tried again, and reported, when it is wanted.
                    self._on_error(error)
        self._renderer.close()

    def _make(self, request: PageRequest, is_shown: bool) -> None:
        ready = self._pages.get(request)
        if not ready and not is_shown and not self._renderer.is_quick(request):
            return
        for page in (
            [ready] if ready else self._renderer.pages(request, lambda: self._shown == request and not self._closed)
        ):
            if not page.unread and page.image is not None:
                self._pages.put(request, page, page.image.nbytes + page.columns.nbytes)
            if is_shown:
                self._on_page(page)
